"""How the changes alter the corrections for forward peaks, in the radiance that comes down.

At a depth, those are closed forms in the optical paths from the surface, in the single scattering there, and
in the light that enters. The last is read like any other light. The first two are moved a little along
their derivatives for each layer and change, and each result counts as one more place of the sight. So the
cost grows only as the number of derivatives does.
"""

from collections.abc import Callable

import numpy as np

from xpolrt._core.derivatives.antenna import Antenna
from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.derivatives.responses import Scattered
from xpolrt._core.field.column import ModeField
from xpolrt._core.field.in_water import UnderwaterSight
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.request import Looks
from xpolrt._core.layers.medium import Levels, Medium, Places
from xpolrt._core.layers.rays import Rays
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.peak.aureole import Aureole
from xpolrt._core.peak.small_angles import PeakedMedium
from xpolrt._core.scattering.moments import ALPHA1

#: In optical depth. The corrections' curvature and their rounding then both cost about 1e-6.
_STEP = 1e-6


class _Moves:
    """For each depth, one place as it is, and one for each layer and change."""

    def __init__(self, changes: Changes, points: Places) -> None:
        sizes = [
            np.abs([one.coalbedo, one.moments[:, :, 0, ALPHA1], one.peak]).sum(axis=0)
            for one in changes.media
        ]
        size = np.stack(sizes, axis=-1) * changes.extent
        # The peak must not shrink, since it may be 0.
        sign = np.where(np.stack([one.peak for one in changes.media], axis=-1) < 0, -1.0, 1.0)
        above = np.arange(changes.water.shape[1]) < points.layer[..., None]
        #: How much of each change is made, (column, depth, layer, change).
        self._amount = above[..., None] * np.divide(sign * _STEP, size, out=0 * size, where=size > 0)[:, None]
        self.count = 1 + size[0].size

    def made(self, values: Array, slopes: Array) -> Array:
        """At the places, from (column, depth, ...) and slopes (column, depth or 1, layer, change, ...)."""
        moved = np.expand_dims(self._amount, tuple(range(4, slopes.ndim))) * slopes
        moved = moved.reshape(*moved.shape[:2], -1, *moved.shape[4:]) + values[:, :, None]
        return np.concatenate([values[:, :, None], moved], axis=2).reshape(len(values), -1, *values.shape[2:])

    def slopes(self, values: Array) -> Array:
        """From radiance at the places to (column, depth, stokes, look, layer * change * light)."""
        values = values.reshape(*self._amount.shape[:2], self.count, *values.shape[2:])
        amount = self._amount.reshape(*self._amount.shape[:2], -1, 1, 1, 1)
        slopes = (values[:, :, 1:] - values[:, :, :1]) * np.divide(
            1, amount, out=0 * amount, where=amount != 0
        )
        return np.moveaxis(slopes, 2, 4).reshape(*values.shape[:2], *values.shape[3:5], -1)


class _MovedPaths(PeakedMedium):
    def __init__(self, changes: Changes, points: Places, moves: _Moves) -> None:
        super().__init__(changes.water, points)
        self._changes, self._moves = changes, moves

    def integral(self, of: Callable[[Medium], Array]) -> Array:
        slopes = np.stack([of(one) for one in self._changes.media], axis=2) * self._changes.extent[..., None]
        return self._moves.made(super().integral(of), slopes[:, None])


class PeakSlopes(UnderwaterSight):
    """Results are (column, depth, stokes, look, layer * change * light)."""

    def __init__(
        self, lighting: Lighting, looks: Looks, levels: Levels, upward: Array, changes: Changes
    ) -> None:
        super().__init__(lighting, looks, levels, upward)
        self._changes, self._moves = changes, _Moves(changes, levels.points)
        self._peaked = _MovedPaths(changes, levels.points, self._moves)
        self.upward = self.upward.repeat(self._moves.count, axis=1)

    def of_direct(self) -> Array:
        return self._moves.slopes(self.corrected(self._nothing()))

    def in_mode(self, field: ModeField) -> Array | float:
        return (
            0.0 if self._edge is None else self._moves.slopes(self.corrected_in_mode(self._nothing(), field))
        )

    def _nothing(self) -> Array:
        scene, places = self.scene, self.levels.node.shape[1] * self._moves.count
        return np.zeros((scene.columns, places, scene.stokes, len(self.ray), self.lighting.light.count))

    def _scattered_once_and_reach(self, aureole: Aureole, rays: Rays, azimuth: Array) -> tuple[Array, Array]:
        changes, sun, stokes = self._changes, self.lighting.underwater, self.scene.stokes
        assert sun is not None
        once, reach = super()._scattered_once_and_reach(aureole, rays, azimuth)
        antenna, edge = Antenna(changes, rays.mu[..., None]), self.levels.points.layer
        importance = antenna.at_edges(edge, np.zeros((*edge.shape, rays.mu.shape[1]), bool), stokes)
        scattered, *changed = (
            Scattered([], sun.scattered_once(one, rays.mu, azimuth))
            for one in (changes.water, *changes.media)
        )
        slopes = antenna.slopes(importance, tuple(range(stokes)), scattered, changed, floor=None, sent=None)
        slopes = slopes.reshape(*slopes.shape[:2], -1, edge.shape[1], stokes, *slopes.shape[3:])
        dimmed = -np.moveaxis(antenna.lost, -1, 2)[:, None, ..., None] * reach[:, :, None, None]
        return self._moves.made(once, slopes.transpose(0, 3, 1, 5, 4, 2, 6)), self._moves.made(reach, dimmed)
