"""Single directions at a rough surface: the sun's, and those in which radiance is wanted.

The sun and a sensor in air are treated alike, each as the other run backward, so results are reciprocal.
"""

from functools import cached_property

import numpy as np
from cachetools import cached

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.directions.streams import Streams
from xpolrt._core.layers.medium import Medium
from xpolrt._core.numerics.arrays import GRAZING, Array, Components, distinct, in_groups, in_mode_basis, sine
from xpolrt._core.numerics.quadrature import lagrange, nodes_of
from xpolrt._core.sources.emitters import Beams, Cones, Lobe, Pencils
from xpolrt._core.surface.facets import Bounce, Facets, beam_radiance, bounce, coarse_slopes, even_slopes
from xpolrt._core.surface.flat import AIR, WATER
from xpolrt._core.surface.lobes import RECIPROCAL, factor_at, lobes_of
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._core.surface.sky_on_facets import sum_over_facets

_FACETS_AT_ONCE = 100_000


def lobe_sizes(streams: int) -> tuple[int, int]:
    """How many cones stand for a refracted lobe, and how many pencils along each of its two axes."""
    return min(4 + streams // 24, 10), min(2 + streams // 24, 7)


class RoughRays:
    """Rays (column, ray) on one side of a rough surface, joined to all that they exchange light with."""

    def __init__(self, surface: RoughSurface, side: int, mu: Array) -> None:
        self.surface, self.side = surface, side
        mu, index, variance = np.broadcast_arrays(mu, surface.index, surface.variance)
        first, self._inverse = distinct(mu.ravel(), index.ravel(), variance.ravel())
        self._shape, factors = mu.shape, surface.factors
        if factors is not None and len(factors) > 1:
            factors = factors[first // mu.shape[1]]
        self._lobes = lobes_of(
            side, mu.ravel()[first], index.ravel()[first], variance.ravel()[first], surface.count, factors
        )
        self._reciprocal = RECIPROCAL[: surface.stokes, : surface.stokes]
        self._cone_count, self._few = lobe_sizes(surface.count)

    def _spread(self, values: Array) -> Array:
        return values.take(self._inverse, axis=0).reshape(*self._shape, *values.shape[1:])

    def _matrices(self, values: Array) -> Array:
        return self._spread(values[..., : self.surface.stokes, : self.surface.stokes])

    def gather(self, mode: int, side: int, radiance: Array, streams: Streams | None = None) -> Array:
        """Radiance (column, stokes, ray, light) along the rays, from that on streams that come to a side."""
        stokes = self.surface.stokes

        def backward() -> Array:
            """(ray, stokes along it, stokes * stream)"""
            matrix = self._lobes.on_streams(side, mode, streams)[..., :stokes, :stokes] * self._reciprocal
            return matrix.transpose(0, 3, 2, 1).reshape(len(matrix), stokes, -1)

        rows = self._spread(self._lobes.made(("backward", side, mode, radiance.shape[1:3]), backward))
        rows = rows.swapaxes(1, 2).reshape(len(rows), stokes * self._shape[1], -1)
        gathered = rows @ radiance.reshape(len(radiance), -1, radiance.shape[-1])
        gain = self.surface.index[..., None, None] ** (2 * (self.side - side))
        return gain * gathered.reshape(*radiance.shape[:2], self._shape[1], -1)

    def spill(self, mode: int, components: Components, sun: Pencils) -> Array:
        """The glint of beams along the rays, as scaled radiance (column, n, light) on the air's streams."""
        beam = in_mode_basis(sun.stokes * sun.mu[..., None]) / (2 * np.pi)
        reflected = self._lobes.made(("glint", mode), lambda: self._lobes.on_streams(AIR, mode))
        radiance = (self._matrices(reflected) @ beam[..., None])[..., components, 0]
        radiance = radiance / self.surface.streams[AIR].scale[:, None, :, None]
        return radiance.transpose(0, 3, 2, 1).reshape(len(beam), -1, beam.shape[1])

    @cached_property
    def _cones(self) -> tuple[Array, Array]:
        """The refracted lobe as a Gauss rule over its own cosines, and each facet's share in them."""

        def rule() -> tuple[Array, Array]:
            mu = self._lobes.samples[WATER].mu
            nodes = nodes_of(mu, self._lobes.power(WATER), self._cone_count)
            return nodes, lagrange(nodes, mu)

        return self._lobes.made("cones", rule)

    @cached_property
    def cones(self) -> Array:
        """The cosines (column, ray, cone) in water that stand for the lobes of rays in air."""
        return self._spread(self._cones[0])

    def _lobe(self) -> Lobe:
        sample, (_, shares) = self._lobes.samples[WATER], self._cones
        normal = self._lobes.power(WATER) / np.maximum(sample.mu, GRAZING)
        share = shares * (normal / normal.sum(axis=1, keepdims=True))[..., None]
        return Lobe(self._spread(sample.mu), self._spread(sample.azimuth), self._spread(share))

    def _into_cones(self, mode: int) -> Array:
        def projected() -> Array:
            nodes, shares = self._cones
            if mode % 2:
                shares = shares * sine(self._lobes.samples[WATER].mu)[..., None] / sine(nodes)[:, None]
            return self._lobes.project(WATER, mode, shares)

        return self._matrices(self._lobes.made(("cones", mode), projected))

    def from_cones(self, mode: int, radiance: Array) -> Array:
        """Radiance (column, stokes, ray, light) in air, from that along the `cones`."""
        matrix = self._into_cones(mode) * self._reciprocal / self.surface.index[..., None, None, None] ** 2
        return _backward(matrix, radiance)

    @cached_property
    def pencils(self) -> Bounce:
        """A coarse sample (column, ray, few) of the lobes in water, with the whole of their power."""

        def sample() -> Bounce:
            sea = self._lobes.sea
            few = bounce(sea, coarse_slopes(sea, self._few), reflected=False)
            share = self._lobes.power(WATER).sum(axis=1) / few.matrix[..., 0, 0].sum(axis=1)
            return Bounce(few.mu, few.azimuth, few.matrix * share[:, None, None, None])

        few = self._lobes.made("pencils", sample)
        matrix = self._matrices(few.matrix)
        return Bounce(self._spread(np.maximum(few.mu, GRAZING)), self._spread(few.azimuth), matrix)

    @property
    def blur(self) -> Array:
        """The usual angle (column, 1) between two rays of one of the `pencils`: 0.4 of their spacing."""
        spread = np.sqrt(self.surface.variance / 2) * (1 - 1 / self.surface.index)
        return 0.4 * np.pi * spread / np.sqrt(self._few)

    def from_pencils(self, ray: Array, radiance: Array) -> Array:
        """As `from_cones`, for looks along these rays, and not in a Fourier mode."""
        matrix = (
            self.pencils.matrix[:, ray] * self._reciprocal / self.surface.index[..., None, None, None] ** 2
        )
        return _backward(matrix, radiance)

    def toward_sky(self, rays: Array, count: int) -> Bounce:
        """Some rays run backward, by `even_slopes`: (column, ray, facet) each.

        The matrices take the sky's Stokes vector, on their first axis, to the ray's.
        """
        which, reflected = self._inverse.reshape(self._shape)[:, rays], self.side == AIR
        picked, factors = which.ravel(), self._lobes.factors
        sea = self._lobes.sea.pick(picked)
        sample = bounce(sea, even_slopes(sea, reflected, count), reflected)
        scale = self._lobes.own[picked] * sea.index ** (0 if reflected else -2)
        if factors is not None:
            scale = scale * factor_at(factors[picked % len(factors), AIR], sample.mu)
        parts = sample.mu, sample.azimuth, sample.matrix * RECIPROCAL * scale[..., None, None]
        return Bounce(*(part.reshape(*which.shape, *part.shape[1:]) for part in parts))

    def from_sky(self, sky: Pattern, air: Medium, ray: Array, azimuth: Array, count: int) -> Array:
        """Looks' radiance (column, stokes, look, light) from a sky above the air."""
        columns = air.shape[0]
        result = np.zeros((columns, self.surface.stokes, len(ray), sky.values.shape[2]))
        for rays in in_groups(np.unique(ray), max(_FACETS_AT_ONCE // (5 * count**2 * columns), 1)):
            facets = self.toward_sky(rays, count)
            mu = facets.mu
            passed = air.transmittance(mu.reshape(len(mu), -1)).reshape(columns, -1, *mu.shape[1:])
            looks = np.flatnonzero(np.isin(ray, rays))
            position = np.searchsorted(rays, ray[looks])
            result[:, :, looks] = sum_over_facets(
                sky, mu, facets.azimuth, facets.matrix, passed, position, azimuth[:, looks]
            )
        return result

    def refracted_beams(self, sun: Pencils) -> Beams:
        """What beams along the rays become in the water."""
        incoming, few = sun.stokes * sun.mu[..., None], self.pencils
        beam = in_mode_basis(incoming)[..., None]

        @cached({})
        def amplitude(mode: int) -> Array:
            return (self._into_cones(mode) @ beam)[..., 0] / self.cones[..., None]

        stokes = (few.matrix @ incoming[..., None])[..., 0] / few.mu[..., None]
        return Beams(
            Pencils(few.mu, few.azimuth, stokes),
            cones=Cones(self.cones, amplitude, self._lobe),
            blur=self.blur,
        )

    def sun_image(self, sun: Pencils, sun_rays: "RoughRays", ray: Array, azimuth: Array) -> Array:
        """The glint, or in water the refracted sun, along looks: (column, stokes, look, light)."""
        surface, stokes = self.surface, self.surface.stokes
        mu = self._spread(self._lobes.sea.mu[:, 0])[:, ray, None]
        sea = Facets(sun.mu.mT, surface.index[..., None], surface.variance[..., None], surface.conserving)
        matrix = beam_radiance(sea, mu, azimuth[..., None], reflected=self.side == AIR)[..., :stokes, :stokes]
        factor = self._spread(self._lobes.own)[:, ray] * sun_rays._spread(sun_rays._lobes.own).mT
        return ((matrix @ sun.stokes[:, None].mT)[..., 0] * factor[..., None]).transpose(0, 3, 1, 2)


def _backward(matrix: Array, radiance: Array) -> Array:
    """Transposed matrices (column, ray, part, stokes, stokes) times radiance, summed over the parts."""
    _, rays, parts, stokes, _ = matrix.shape
    radiance = radiance.reshape(len(radiance), stokes, rays, parts, -1).transpose(0, 2, 3, 1, 4)
    product = matrix.reshape(len(matrix), rays, -1, stokes).mT @ radiance.reshape(
        len(radiance), rays, parts * stokes, -1
    )
    return product.swapaxes(1, 2)
