"""One Fourier mode of a whole column: the stacks of air and water, joined through the surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xpolrt._core.field.scene import Lighting, Scene
from xpolrt._core.layers.kernel import Kernel, coupled_groups
from xpolrt._core.layers.rays import Shine
from xpolrt._core.layers.stack import Field, Stack
from xpolrt._core.layers.waves import Profile
from xpolrt._core.numerics.arrays import Array, Components, span
from xpolrt._core.surface.flat import AIR, WATER


@dataclass(frozen=True)
class ModeField:
    """The solution of one mode. Pairs are (air, water)."""

    mode: int
    components: Components
    fields: tuple[list[Field], list[Field]]
    arriving: tuple[Array, Array]  # scaled radiance (column, n, light) that travels toward the surface there
    floor: Array  # (column, light): the floor's radiance

    def shines(self, side: int, mu: Array, whole: bool = False) -> list[Shine]:
        """The source function in directions (column, ray). See `Field.waves` for ``whole``."""
        result: list[Shine] = []
        harmonics = None
        for field in self.fields[side]:
            kernel = field.stack.kernel
            harmonics = harmonics or kernel.medium.streams.harmonics_at(self.mode, kernel.medium.orders, mu)
            if harmonics.order.size:
                basis = kernel.basis(harmonics)
                result += [
                    (kernel.components, waves) for waves in field.waves(kernel.rows(basis), basis, whole)
                ]
        return result


class Column:
    """One mode of a scene, decomposed and patched: ready for any light whose sources have these profiles."""

    def __init__(
        self, scene: Scene, mode: int, components: Components, profiles: Sequence[list[Profile]]
    ) -> None:
        self.scene, self.mode, self.components = scene, mode, components
        self.stacks: tuple[list[Stack], list[Stack]] = ([], [])
        for side in scene.sides:
            medium = scene.media[side]
            harmonics = medium.streams.harmonics(mode, medium.orders)
            for group in coupled_groups(components, mode, medium.symmetric):
                kernel = Kernel(medium, mode, group, harmonics)
                self.stacks[side].append(
                    Stack(kernel, profiles[side], scene.albedo if side == WATER else None)
                )

        # With S the surface, leaving = S arriving + emitted, on the streams of the sides that have a stack.
        self._air = len(components) * scene.media[AIR].streams.count
        self._first = 0 if AIR in scene.sides else self._air
        self._surface = scene.surface.operator(mode, components)
        inner = self._surface[:, self._first :, self._first :]
        identity = np.eye(inner.shape[-1])
        self._plus = identity + inner
        self._system = np.empty((scene.columns, *identity.shape))
        for stack, place in self._places():
            np.matmul(self._plus[:, :, place], stack.impedance, out=self._system[:, :, place])
        self._system += identity - inner

    def _places(self) -> list[tuple[Stack, slice]]:
        result = []
        for side in self.scene.sides:
            for stack in self.stacks[side]:
                place = span(stack.kernel.components, stack.kernel.medium.streams.count)
                shift = side * self._air - self._first
                result.append((stack, slice(place.start + shift, place.stop + shift)))
        return result

    def solve(self, lighting: Lighting) -> ModeField:
        scene, mode, water = self.scene, self.mode, self.scene.water.streams
        sky = lighting.sky(mode, self.components)
        beam = lighting.beam_on_floor() if mode == 0 else np.zeros_like(sky[:, 0].real)
        sweeps = []
        for side in scene.sides:
            for stack in self.stacks[side]:
                kernel = stack.kernel
                if side == AIR:
                    entering = sky[:, span(kernel.components, kernel.medium.streams.count)]
                else:
                    entering = np.zeros((scene.columns, stack.rate.shape[-1], sky.shape[-1]))
                    if kernel.components[0] == 0:
                        entering[:, : water.count] = (
                            water.scale[..., None] * (scene.albedo[:, None] * beam)[:, None] / np.pi
                        )
                sources = [
                    source for emitter in lighting.emitters[side] for source in emitter.sources(kernel)
                ]
                sweeps.append(stack.sweep(sources, entering))

        offset = np.concatenate([sweep.offset for sweep in sweeps], axis=1)
        emitted = np.zeros_like(offset)
        if AIR not in scene.sides:
            emitted = self._surface[:, self._air :, : self._air] @ sky
        elif lighting.sun and lighting.sun_crossing:
            glint = lighting.sun_crossing.spill(mode, self.components, lighting.sun)
            emitted = np.concatenate([glint, emitted[:, self._air :]], axis=1)
        total = np.linalg.solve(self._system, 2 * emitted - self._plus @ offset)

        fields = [
            sweep.field(total[:, place]) for sweep, (_, place) in zip(sweeps, self._places(), strict=True)
        ]
        difference = np.concatenate(
            [stack.impedance @ total[:, place] for stack, place in self._places()], axis=1
        )
        arriving = (total - difference - offset) / 2
        in_air, split = len(self.stacks[AIR]), self._air - self._first
        floor = np.zeros_like(beam)
        if mode == 0:
            diffuse = water.irradiance(fields[in_air].leaving)
            floor = scene.albedo[:, None] / np.pi * (diffuse + beam)
        return ModeField(
            mode,
            self.components,
            (fields[:in_air], fields[in_air:]),
            (arriving[:, :split] if in_air else sky, arriving[:, split:]),
            floor,
        )


def profiles_of(lighting: Lighting) -> list[list[Profile]]:
    return [[profile for emitter in side for profile in emitter.profiles] for side in lighting.emitters]


def solve_mode(lighting: Lighting, mode: int) -> ModeField:
    return Column(lighting.scene, mode, lighting.components(mode), profiles_of(lighting)).solve(lighting)
