"""Whitecaps: a share of the surface that is a thin Lambertian sheet, and absorbs nothing.

What foam does not reflect of the light from above goes into the water. By reciprocity it then lets out
that share over the index squared of the light from below, and reflects the rest.
"""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.directions.streams import Streams
from xpolrt._core.numerics.arrays import Array, Components
from xpolrt._core.surface.flat import AIR, WATER


@dataclass(frozen=True)
class Foam:
    """Each is (column,)."""

    cover: Array
    albedo: Array
    index: Array

    def radiance(self, to: int, lit_from: int) -> Array:
        """The mean radiance (column, 1) sent to a side, for a plane irradiance of 1 from a side."""
        passed = (1 - self.albedo) / (self.index**2 if lit_from == WATER else 1)
        share = 1 - passed if to == lit_from else passed
        return (self.cover * share / np.pi)[:, None]

    def open_part(self, values: Array) -> Array:
        """Light (column, ...) that meets the surface, less what meets the foam."""
        return values * (1 - self.cover).reshape(-1, *(1,) * (values.ndim - 1))

    def on_streams(self, streams: tuple[Streams, Streams], components: Components, lit_from: int) -> Array:
        """`radiance` in mode 0, scaled and laid out as the surface's operator: (column, n)."""
        sides = [self._uniform(streams[to], components) * self.radiance(to, lit_from) for to in (AIR, WATER)]
        return np.hstack(sides)

    def operator(self, streams: tuple[Streams, Streams], components: Components) -> Array:
        """What it adds to mode 0 of the surface's operator."""
        blocks = []
        for side in AIR, WATER:
            to_irradiance = 2 * np.pi * self._uniform(streams[side], components)
            blocks.append(self.on_streams(streams, components, side)[:, :, None] * to_irradiance[:, None])
        return np.concatenate(blocks, axis=-1)

    @staticmethod
    def _uniform(streams: Streams, components: Components) -> Array:
        """An unpolarized radiance of 1, scaled."""
        return np.pad(streams.scale, ((0, 0), (0, (len(components) - 1) * streams.count)))
