"""The level sea surface. With a refractive index of 1 it is no surface at all."""

from functools import cached_property

import numpy as np

from xpolrt._core.directions.fresnel import reflection, refract, transmission
from xpolrt._core.directions.rotation import IN_MERIDIAN
from xpolrt._core.directions.streams import Streams
from xpolrt._core.numerics.arrays import FLIP, Array, Components, span
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.sources.emitters import Beams, Pencils

AIR, WATER = 0, 1


@kept(lambda arrays: sum(array.nbytes for array in arrays))
def _fresnel(mu: Array, index: Array) -> tuple[Array, Array, Array]:
    reflected = FLIP[:, None] * IN_MERIDIAN.matrix(reflection(mu, index))
    return refract(mu, index), reflected, IN_MERIDIAN.matrix(transmission(mu, index))


class Surface:
    """An index (column, 1), and streams on both sides.

    Each kind has an ``operator(mode, components)``, (column, n, n). It takes the scaled radiance that arrives
    to that which leaves, with the air's streams first.
    """

    def __init__(self, index: Array, air: Streams, water: Streams, stokes: int) -> None:
        self.index, self.streams, self.stokes = index, (air, water), stokes
        self.refracts = bool((index != 1).any())

    def relative_index(self, side: int) -> Array:
        """That of the other side, for light that comes from ``side``."""
        return self.index if side == AIR else 1 / self.index

    def arrange(self, blocks: Array, components: Components) -> Array:
        """From (column, stream, stream, 4, 4) on the streams of both sides to the layout of the operator."""
        air = self.streams[AIR].count
        sides, picked = (slice(None, air), slice(air, None)), span(components)
        rows = [[blocks[:, to, of, picked, picked].transpose(0, 3, 1, 4, 2) for of in sides] for to in sides]
        return np.block([[b.reshape(len(b), b.shape[1] * b.shape[2], -1) for b in row] for row in rows])


class FlatSurface(Surface):
    def __init__(self, index: Array, air: Streams, water: Streams, stokes: int) -> None:
        super().__init__(index, air, water, stokes)
        self._operators: dict[Components, Array] = {}

    def fresnel(self, side: int, mu: Array) -> tuple[Array, Array, Array]:
        """For rays (column, ray) on a side: the cosine on the other, and the matrices for power."""
        index, picked = self.relative_index(side), slice(self.stokes)
        beyond, reflected, transmitted = _fresnel(mu, index)
        return beyond, reflected[..., picked, picked], transmitted[..., picked, picked]

    @cached_property
    def _blocks(self) -> Array:
        air, water = self.streams
        _, air_reflected, transmitted = self.fresnel(AIR, air.mu)
        count = air.count + water.count
        blocks = np.zeros((len(self.index), count, count, self.stokes, self.stokes))
        above, below = np.arange(air.count), np.arange(air.count, count)
        blocks[:, above, above] = air_reflected
        blocks[:, below, below] = self.fresnel(WATER, water.mu)[1]
        index = self.index[..., None, None]
        # Radiance gains the square of the index going down, and `Streams.scale` takes one power back.
        blocks[:, below[-air.count :], above] = transmitted * index
        blocks[:, above, below[-air.count :]] = transmitted / index
        return blocks

    def operator(self, mode: int, components: Components) -> Array:
        if components not in self._operators:
            self._operators[components] = self.arrange(self._blocks, components)
        return self._operators[components]

    def split(self, sun: Pencils) -> tuple[Beams | None, Beams]:
        mu, reflected, transmitted = self.fresnel(AIR, sun.mu[..., 0])
        mu = mu if self.refracts else sun.mu[..., 0]
        stokes = sun.stokes.mT
        below = Pencils(
            mu[..., None], sun.azimuth, (transmitted @ stokes).mT * (sun.mu / mu[..., None])[..., None]
        )
        mirrored = Beams(Pencils(sun.mu, sun.azimuth, (reflected @ stokes).mT)) if self.refracts else None
        return mirrored, Beams(below)
