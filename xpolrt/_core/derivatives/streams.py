"""The importance of the light on the streams in one Fourier mode, and the slopes that follow from it.

Importance solves the transposed equations of `groups`, with the reading as their source. Transposing only
flips the sign of V, in the water, the air and the surface alike. So the light's own `Column` solves for it.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from xpolrt._core.derivatives.antenna import Antenna, Importance
from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.derivatives.groups import Group
from xpolrt._core.derivatives.responses import AWAY
from xpolrt._core.directions.streams import Harmonics
from xpolrt._core.field.column import Column, ModeField
from xpolrt._core.field.lighting import Light, Lighting
from xpolrt._core.layers.stack import FAR, NEAR, Field, Source
from xpolrt._core.layers.waves import Decay
from xpolrt._core.numerics.arrays import Array, by_layer, span
from xpolrt._core.surface.flat import WATER

#: The least relative distance between a ray's rate and a rate k. It is wider than the sun's, since the
#: rounding that each amplifies is multiplied.
_RESONANCE = 1e-5
_SUM, _DIFFERENCE = 0, 1


@dataclass(frozen=True)
class Sheets:
    """Readings of the streams at the tops of layers (column, reading), with weights (column, n, reading)."""

    layer: Array
    of_sum: Array
    of_difference: Array


class _RaysAsSources:
    """Rays read the streams all along their way. This is the importance that fades as each of them does."""

    def __init__(self, group: Group, antenna: Antenna, importance: Importance, basis: list[Array]) -> None:
        self._group, self._importance, stack = group, importance, group.field.stack
        rate = antenna.rate(group.components)
        while (
            close := (np.abs(rate[..., None] - stack.rate[:, :, None]) < _RESONANCE * rate[..., None])
        ).any():
            rate = np.where(close.any(axis=-1), rate * (1 + 2 * _RESONANCE), rate)
        factor = 2 * antenna.slant(group.components) * group.flip
        on_streams = [(rows * factor).mT for rows in group.kernel.rows(basis)]
        self._rate = rate
        self._solution = stack.particular(Source(Decay(rate[..., None], np.ones(())), on_streams))

    def steps(self) -> Array:
        """Its values at the layers' edges, as `Stack.carry` takes them."""
        a, b = self._solution.a, self._solution.b
        faded = np.exp(-self._rate * self._group.kernel.medium.thickness[..., None])[..., None]
        both = np.concatenate([a, b], axis=2).mT
        total: Array = np.zeros(())
        for side in self._importance.weights:
            at_edges = np.stack(
                [self._importance.of(side, self._group.components, v) for v in (both, both * faded)]
            )
            steps = np.stack(np.split(at_edges.mT, 2, axis=-2))
            if side == AWAY:  # its importance fades toward the surface, as a mirror image of the other
                steps = steps[:, ::-1]
                steps[_DIFFERENCE] *= -1
            total = total + steps
        return total

    def slopes(self) -> Array:
        group = self._group
        response = group.response(self._rate, (self._solution.a, self._solution.b))
        return response.slopes(partial(self._importance.weigh, group.components))


class Mode:
    """One Fourier mode of the light, ready to say how the changes alter any readings of it."""

    def __init__(self, column: Column, field: ModeField, lighting: Lighting, changes: Changes) -> None:
        self.column, self.field, self.lighting, self.changes = column, field, lighting, changes

    @cached_property
    def groups(self) -> list[Group]:
        return [Group(part, self.lighting, self.changes) for part in self.field.fields[WATER]]

    @cached_property
    def lit_from_below(self) -> ModeField:
        return self.column.lit_from_below()

    def harmonics(self, mu: Array) -> Harmonics:
        water = self.changes.water
        return water.streams.harmonics_at(self.field.mode, water.orders, mu)

    def of_sheets(self, sheets: Sheets) -> Array:
        """The slopes of readings of the streams."""
        steps = [self._steps(group, sheets) for group in self.groups]
        return self._through_streams(steps, np.zeros(sheets.layer.shape))

    def of_rays(
        self, antenna: Antenna, importance: Importance, sheets: Sheets | None, sent: Array | None
    ) -> Array:
        """The slopes of readings of rays, and perhaps of the streams too. ``sent`` is for the antenna."""
        harmonics, steps, slopes = self.harmonics(antenna.mu), [], np.zeros(())
        for group in self.groups:
            basis = group.kernel.basis(harmonics)
            scattered = group.along(group.kernel, basis)
            changed = [scattered if one is group.kernel else group.along(one, basis) for one in group.kernels]
            slopes = slopes + antenna.slopes(
                importance, group.components, scattered, changed, self.field.floor, sent
            )
            sources = _RaysAsSources(group, antenna, importance, basis)
            slopes = slopes + sources.slopes()
            steps.append(sources.steps() + self._steps(group, sheets) if sheets else sources.steps())
        return slopes + self._through_streams(steps, antenna.on_floor(importance))

    def _steps(self, group: Group, sheets: Sheets) -> Array:
        """Across a sheet, S* falls by 4 times the weight of D, and D* rises by 4 times that of S."""
        modes, rows = group.field.stack.modes, span(group.components, self.changes.water.streams.count)
        column, reading = np.ogrid[: len(sheets.layer), : sheets.layer.shape[1]]
        on_top = (sheets.layer == sheets.layer[:, :1]).all()
        jumps = []
        for inverse, weights, sign in (
            (modes.x_inverse, sheets.of_difference, 4),
            (modes.y_inverse, sheets.of_sum, -4),
        ):
            weights = sign * group.flip[:, None] * weights[:, rows]
            if on_top:  # of one layer, whose matrix need not be copied for each reading
                jumps.append((by_layer(inverse, sheets.layer[:, :1])[:, 0] @ weights).mT)
            else:
                jumps.append((by_layer(inverse, sheets.layer) @ weights.mT[..., None])[..., 0])
        steps = np.zeros((2, 2, *group.field.stack.rate.shape, sheets.layer.shape[1]), np.result_type(*jumps))
        for part, jump in zip((_SUM, _DIFFERENCE), jumps, strict=True):
            steps[part, NEAR][column, sheets.layer, :, reading] = jump
        return steps

    def _through_streams(self, steps: list[Array], on_floor: Array) -> Array:
        """From the sources of importance, and that of the floor's radiance along rays, (column, reading)."""
        scene, zonal = self.lighting.scene, self.field.mode == 0
        if zonal and scene.albedo.any():  # the rays that end on the floor read the streams that fall on it
            modes, streams = self.groups[0].field.stack.modes, scene.water.streams
            weights = 4 * streams.scale[..., None] * (scene.albedo[:, None] * on_floor)[:, None]
            steps[0][_SUM, FAR, :, -1] -= modes.x_inverse[:, -1, :, : streams.count] @ weights
            steps[0][_DIFFERENCE, FAR, :, -1] += modes.y_inverse[:, -1, :, : streams.count] @ weights
        importance = self.column.solve(Lighting(scene, Light(on_floor.shape[1])), steps).fields[WATER]

        slopes = np.zeros(())
        for group, waves in zip(self.groups, importance, strict=True):
            slopes = slopes + group.eigenmodes_response.slopes(partial(_weigh_eigenmodes, waves))
        if zonal:
            on_floor = on_floor.real + scene.water.streams.irradiance(importance[0].leaving) / (4 * np.pi)
            slopes = slopes + self._of_floor(on_floor / np.pi)
        return slopes

    def _of_floor(self, reflected: Array) -> Array:
        """The floor's slopes, from the importance (column, reading) of the irradiance that it reflects."""
        lighting, changes, scene = self.lighting, self.changes, self.lighting.scene
        falling = scene.water.streams.irradiance(self.groups[0].field.leaving) + lighting.beam_on_floor()
        slopes = np.zeros((*scene.water.shape, reflected.shape[1], len(changes.media), changes.lights))
        slopes[:, -1] = reflected[..., None, None] * changes.is_albedo[:, None] * falling[:, None, None]
        if lighting.underwater is not None and scene.albedo.any():
            beams = lighting.underwater.on_far_end().reshape(scene.columns, 1, 1, -1)
            beyond = (scene.albedo[:, None] * reflected)[:, None, :, None] * beams
            slopes += changes.dimming(lighting.underwater.beam_decays[0], beyond)
        return slopes


def _weigh_eigenmodes(importance: Field, values: Array) -> Array:
    """The waves of importance that fade toward the surface take in the light that travels away from it."""
    away, toward = values
    return importance.toward.mT @ away + importance.away.mT @ toward
