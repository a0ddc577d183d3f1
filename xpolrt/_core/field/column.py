"""One Fourier mode of a whole column: the stacks of air and water, joined through the surface.

Each stack says what it sends back to the surface: difference = Z sum + offset, where the sum and the
difference are those of the light that leaves the surface and the light that arrives at it. The surface
says leaving = S arriving + emitted. Together they are one linear system for the sum,

    ((1 + S) Z + 1 - S) sum = 2 emitted - (1 + S) offset
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.scene import Scene
from xpolrt._core.layers.kernel import Kernel, coupled_groups
from xpolrt._core.layers.rays import Shine
from xpolrt._core.layers.stack import Field, Stack
from xpolrt._core.layers.waves import Decay
from xpolrt._core.numerics.arrays import Array, Components, span
from xpolrt._core.surface.flat import AIR, WATER


@dataclass(frozen=True)
class ModeField:
    """The solution of one mode. Pairs are indexed by `AIR` and `WATER`."""

    mode: int
    components: Components
    fields: tuple[list[Field], list[Field]]  # one for each group of components, that of I first
    arriving: tuple[Array, Array]  # scaled radiance (column, n, light) that travels toward the surface there
    entering_water: Array  # the same, for the diffuse light that the surface sends down
    floor: Array  # (column, light): the floor's radiance

    def shines(self, side: int, mu: Array, whole: bool = False) -> list[Shine]:
        """The source function in directions (column, ray). See `Field.source_function` for ``whole``."""
        if not self.fields[side]:
            return []
        medium = self.fields[side][0].stack.kernel.medium
        harmonics = medium.streams.harmonics_at(self.mode, medium.orders, mu)
        if not harmonics.order.size:  # nothing is scattered into so high a mode
            return []
        result: list[Shine] = []
        for field in self.fields[side]:
            kernel = field.stack.kernel
            result += [
                (kernel.components, waves) for waves in field.source_function(kernel.basis(harmonics), whole)
            ]
        return result


class _Part(NamedTuple):
    """A stack, and where its streams stand among the unknowns of the system."""

    side: int
    stack: Stack
    rows: slice


class Column:
    """One mode of a scene, decomposed and patched: ready for any light whose sources have these decays."""

    def __init__(
        self, scene: Scene, mode: int, components: Components, decays: Sequence[list[Decay]], f34: bool = True
    ) -> None:
        self.scene, self.mode, self.components, self._f34 = scene, mode, components, f34
        self._surface = scene.surface_operator(mode, components)
        # The surface has rows for the air's streams, then the water's. Without air, those are no unknowns.
        self._air_rows = len(components) * scene.media[AIR].streams.count
        self._air_unknowns = self._air_rows if scene.has_air else 0
        self._parts = [part for side in scene.sides for part in self._parts_of(side, decays[side])]

        known = self._air_rows - self._air_unknowns
        surface = self._surface[:, known:, known:]
        identity = np.eye(surface.shape[-1])
        self._one_plus_surface = identity + surface
        self._system = np.empty((scene.columns, *identity.shape))
        for _, stack, rows in self._parts:
            np.matmul(self._one_plus_surface[:, :, rows], stack.impedance, out=self._system[:, :, rows])
        self._system += identity - surface

    def _parts_of(self, side: int, decays: list[Decay]) -> list[_Part]:
        medium = self.scene.media[side]
        harmonics = medium.streams.harmonics(self.mode, medium.orders)
        first, albedo = (self._air_unknowns, self.scene.albedo) if side == WATER else (0, None)
        parts = []
        for group in coupled_groups(self.components, self.mode, medium.symmetric or not self._f34):
            stack = Stack(Kernel(medium, self.mode, group, harmonics), decays, albedo)
            rows = span(group, medium.streams.count)
            parts.append(_Part(side, stack, slice(first + rows.start, first + rows.stop)))
        return parts

    def solve(self, lighting: Lighting, steps: Sequence[Array] = ()) -> ModeField:
        """``steps`` are sources at the edges of the water's layers, for each group. See `Stack.carry`."""
        sky = lighting.sky(self.mode, self.components)
        floor_shines = self.mode == 0 and self.scene.albedo.any()
        dark = np.zeros((self.scene.columns, lighting.light.count))
        beam_on_floor = lighting.beam_on_floor() if floor_shines else dark
        in_water = iter(steps)
        halves = [
            part.stack.carry(
                [source for one in lighting.emitters[part.side] for source in one.sources(part.stack.kernel)],
                self._entering(part, sky, beam_on_floor),
                next(in_water, None) if part.side == WATER else None,
            )
            for part in self._parts
        ]
        offset = np.concatenate([half.offset for half in halves], axis=1)
        total = np.linalg.solve(
            self._system, 2 * self._emitted(lighting, sky) - self._one_plus_surface @ offset
        )

        fields: tuple[list[Field], list[Field]] = ([], [])
        for part, half in zip(self._parts, halves, strict=True):
            fields[part.side].append(half.field(total[:, part.rows]))
        difference = np.concatenate(
            [stack.impedance @ total[:, rows] for _, stack, rows in self._parts], axis=1
        )
        arriving = (total - difference - offset) / 2
        from_air = arriving[:, : self._air_unknowns] if self.scene.has_air else sky
        from_water = arriving[:, self._air_unknowns :]
        entering_water = total[:, self._air_unknowns :] - from_water

        floor = dark
        if floor_shines:
            diffuse = self.scene.water.streams.irradiance(fields[WATER][0].leaving)
            floor = self.scene.albedo[:, None] / np.pi * (diffuse + beam_on_floor)
        return ModeField(self.mode, self.components, fields, (from_air, from_water), entering_water, floor)

    def lit_from_below(self) -> ModeField:
        """The air and the surface over black water. Each light is a unit that comes up on one stream."""
        columns, first = self.scene.columns, self._air_unknowns
        size = self._system.shape[-1] - first
        # Black water has difference = sum - 2 arriving, so its part of the system is twice the identity.
        total: Array = np.broadcast_to(self._one_plus_surface[:, :, first:], (columns, first + size, size))
        in_air, from_air = [], np.zeros((columns, self._air_rows, size))
        if self.scene.has_air:
            system = self._system.copy()
            system[:, :, first:] = 2 * np.eye(first + size)[:, first:]
            total = np.linalg.solve(system, 2 * total)
        for side, stack, rows in self._parts:
            if side == AIR:
                in_air.append(stack.carry([], 0 * total[:, rows]).field(total[:, rows]))
                from_air[:, rows] = (total[:, rows] - stack.impedance @ total[:, rows]) / 2
        upward = np.broadcast_to(np.eye(size), (columns, size, size))
        arriving, entering = (from_air, upward), total[:, first:] - upward
        return ModeField(
            self.mode, self.components, (in_air, []), arriving, entering, np.zeros((columns, size))
        )

    def _entering(self, part: _Part, sky: Array, beam_on_floor: Array) -> Array:
        """At the far end: the sky above the air, or the floor's reflection of the beam."""
        kernel = part.stack.kernel
        streams = kernel.medium.streams
        if part.side == AIR:
            return sky[:, span(kernel.components, streams.count)]
        entering = np.zeros((self.scene.columns, len(kernel.components) * streams.count, sky.shape[-1]))
        if kernel.components[0] == 0 and beam_on_floor.any():
            reflected = self.scene.albedo[:, None] * beam_on_floor
            entering[:, : streams.count] = streams.scale[..., None] * reflected[:, None] / np.pi
        return entering

    def _emitted(self, lighting: Lighting, sky: Array) -> Array:
        """What the surface sends into the unknown streams of the light that is known: sky and sun."""
        scene, sun = self.scene, lighting.sun
        if not scene.has_air:
            emitted = self._surface[:, self._air_rows :, : self._air_rows] @ sky
        else:
            emitted = np.zeros((scene.columns, self._system.shape[-1], sky.shape[-1]))
            if sun and lighting.sun_rays:
                glint = lighting.sun_rays.spill(self.mode, self.components, lighting.on_open_water(sun))
                emitted = np.concatenate([glint, emitted[:, self._air_rows :]], axis=1)
        if scene.foam and sun and self.mode == 0:
            by_foam = scene.foam.on_streams(scene.surface.streams, self.components, lit_from=AIR)
            emitted = emitted + by_foam[:, -emitted.shape[1] :, None] * lighting.beam_on_surface()[:, None]
        return emitted


def decays_of(lighting: Lighting) -> list[list[Decay]]:
    return [[decay for emitter in side for decay in emitter.decays] for side in lighting.emitters]


def solve_mode(lighting: Lighting, mode: int, f34: bool = True) -> ModeField:
    return Column(lighting.scene, mode, lighting.components(mode, f34), decays_of(lighting), f34).solve(
        lighting
    )
