"""Radiance on a grid of quads, where the paper's discrete solution is read as it is."""

import numpy as np

from xpolrt._core.directions.quads import Quads
from xpolrt._core.field.column import ModeField
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.radiance import ALL_UPWARD, Sight
from xpolrt._core.field.request import Looks
from xpolrt._core.layers.medium import Levels
from xpolrt._core.numerics.arrays import Array, span
from xpolrt._core.surface.flat import WATER


class QuadSight(Sight):
    """The average over the quad that holds each look."""

    def __init__(self, lighting: Lighting, looks: Looks, levels: Levels, upward: Array = ALL_UPWARD) -> None:
        quads = lighting.scene.water.streams
        assert isinstance(quads, Quads)
        super().__init__(lighting, Looks(looks.mu, quads.center(looks.azimuth)), upward)
        self.quads, self.levels = quads, levels
        self._slope: Array = np.zeros(())

    def _dark(self, looks: int) -> Array:
        return np.zeros((*self.levels.node.shape, self.scene.stokes, looks, self.lighting.light.count))

    def direct(self) -> Array:
        return self._dark(len(self.ray))

    def amplitude(self, field: ModeField) -> Array:
        pick = self.quads.interpolation(self.mu) / (2 * self.quads.scale)
        down, up = (self._dark(self.mu.shape[1]).astype(complex) for _ in range(2))
        for part in field.fields[WATER]:
            components = part.stack.kernel.components
            rows = np.stack([np.kron(np.eye(len(components)), one) for one in pick])[:, None]
            for waves in part.waves([rows, rows]):
                for total, values in zip((down, up), waves.at(self.levels.points), strict=True):
                    picked = total[:, :, span(components)]
                    picked += values.reshape(picked.shape)
                if field.mode == 0 and components[0] == 0:
                    _, slope_up = waves.at(self.levels.points, slope=True)
                    self._slope = self._slope + slope_up[:, :, 0].real
        return np.where(self.upward, up[:, :, :, self.ray], down[:, :, :, self.ray])

    def slope(self, radiance: Array) -> Array:
        """As `NadirSight.slope`, for the first look."""
        return self._slope
