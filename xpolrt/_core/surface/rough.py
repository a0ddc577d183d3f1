"""The wind-roughened surface, as operators on the streams.

Facets are integrated over their slopes, and each outgoing ray is shared among the streams by the
polynomials that interpolate between them. So no lobe is too narrow for the streams, and what the facets
conserve, the operator conserves. It is tabulated over wind and index, and built once for a whole sweep.
"""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np
from cachetools import LRUCache, cached

from xpolrt._core.directions.streams import RefractedStreams, Streams, coupled_streams
from xpolrt._core.numerics.arrays import Array, Components, in_groups
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.numerics.quadrature import lagrange
from xpolrt._core.surface.flat import AIR, WATER, Surface
from xpolrt._core.surface.lobes import RECIPROCAL, Lobes, conserving_factors

# The table's nodes: geometric in the slope variance, and in index^2 - 1 from an index of 1.34.
_VARIANCE_STEP, _INDEX_STEP, _INDEX_NODE = 0.35, 0.035, 1.34**2 - 1
_CACHE_BYTES = 2**28


def _etendue(air: Streams, water: Streams, index: Array) -> Array:
    """The power that each stream carries when the air's radiance is 1 and the water's the index squared."""
    below = water.scale**2 * index**2
    return np.hstack([np.broadcast_to(air.scale**2, (len(below), air.count)), below])


def _run_of(mode: int, streams: int) -> range:
    """The modes that are built together: 0 alone, or so many others that 16 nodes fit in the cache."""
    count = min(max(_CACHE_BYTES // (16 * 128 * streams**2), 2), 23)
    first = mode - (mode - 1) % count
    return range(first, first + count) if mode else range(1)


def _for_scalar_irradiance(water: RefractedStreams, unresolved: Array) -> Array:
    """What makes the scalar irradiance under the surface right, as well as the plane one: (mode, out, in).

    Polynomials cannot interpolate 1 / mu, so the light that each stream sends down would miss ``unresolved``
    of it. In very turbid water, Kd at the surface multiplies that a hundredfold. It is put back by the one
    pattern on the trapped streams that changes no lower moment, and by its transpose, for reciprocity.
    """
    pattern, first = np.zeros(unresolved.shape[1]), water.count - water.trapped
    pattern[first : first + water.trapped] = water.finest_pattern()
    put_back = pattern[:, None] * unresolved[:, None]
    return put_back + put_back.mT


@cached(LRUCache(_CACHE_BYTES, getsizeof=lambda power: power.nbytes), condition=threading.Condition())
def _power(index: float, variance: float, streams: int, conserving: bool, modes: range) -> Array:
    """From stream to stream of either side, (mode, out, in, 4, 4)."""
    factors = conserving_factors(index, variance)[None] if conserving else None
    sides = coupled_streams(streams, np.array([index]))[::-1]
    water, parts, unresolved = sides[WATER], [], []
    assert isinstance(water, RefractedStreams)
    for side, coarse in enumerate(sides):
        fine = coarse.refined(2)
        share = (
            coarse.interpolation(fine.mu) * (fine.scale**2 * (index**2 if side == WATER else 1))[..., None]
        )
        power = np.zeros((len(modes), sides[AIR].count + sides[WATER].count, coarse.count, 4, 4))
        unresolved.append(np.zeros((len(modes), coarse.count)))
        for rays in in_groups(np.arange(fine.count), max(1024 // streams, 4)):
            mu = fine.mu[0, rays]
            lobes = Lobes(side, mu, np.full_like(mu, index), np.full_like(mu, variance), streams, factors)
            missed = water.scalar_error(lobes.samples[WATER].mu) * lobes.power(WATER)
            for i, mode in enumerate(modes):
                incoming = coarse.for_mode(share[:, rays], mu[None], mode)[0]
                unresolved[-1][i] += (
                    np.sum(missed * np.cos(mode * lobes.samples[WATER].azimuth), axis=1) @ incoming
                )
                outgoing = np.hstack([lobes.on_streams(to, mode) for to in (AIR, WATER)])
                power[i] += np.tensordot(incoming, outgoing, (0, 0)).swapaxes(0, 1)
        parts.append(power)
    power = np.concatenate(parts, axis=2)
    conserved = power[0, :, :, 0, 0].sum(axis=0)
    power = 0.5 * (power + power.transpose(0, 2, 1, 4, 3) * RECIPROCAL)
    if conserving:  # without shadowing, radiance has no bound at the horizon
        power[..., 0, 0] += _for_scalar_irradiance(water, np.hstack(unresolved))
    if not modes.start:  # making it exactly reciprocal moved a little energy between neighboring streams
        power[0, :, :, 0, 0] += np.diag(conserved - power[0, :, :, 0, 0].sum(axis=0))
    return power


class RoughSurface(Surface):
    """Facets with mean square slopes (column, 1).

    If ``conserving`` they are shadowed, and the energy that one bounce loses is given back by a factor for
    each direction, the same for light that comes and that goes.
    """

    def __init__(
        self, index: Array, air: Streams, water: Streams, stokes: int, variance: Array, conserving: bool
    ) -> None:
        super().__init__(index, air, water, stokes)
        self.index, self.variance = np.broadcast_arrays(index, variance)
        self.count, self.conserving = 2 * water.count, conserving

    @cached_property
    def _nodes(self) -> dict[tuple[int, int], Array]:
        """The weight (column,) of each node of the table: cubic in ln variance, linear in index squared."""
        x = np.log(self.variance[:, 0]) / _VARIANCE_STEP
        left = np.floor(x).astype(int) - 1
        by_variance = lagrange(np.arange(4.0), x - left)
        excess = (self.index[:, 0] ** 2 - 1) / _INDEX_NODE
        low = np.floor(np.log(excess) / _INDEX_STEP + 1e-9).astype(int)
        upper = np.round(np.maximum(excess * np.exp(-_INDEX_STEP * low) - 1, 0) / np.expm1(_INDEX_STEP), 13)
        nodes: dict[tuple[int, int], Array] = {}
        for i, j in {*zip(low.tolist(), left.tolist(), strict=True)}:
            here = (low == i) & (left == j)
            for step, by_index in enumerate([1 - upper, upper]):
                for shift in range(4 if by_index[here].any() else 0):
                    weight = nodes.setdefault((i + step, j + shift), np.zeros(len(x)))
                    weight += here * by_index * by_variance[:, shift]
        return dict(sorted(nodes.items()))

    def _interpolated(self, at_node: Callable[[float, float], Array]) -> Array:
        values = [
            at_node(np.sqrt(1 + _INDEX_NODE * np.exp(_INDEX_STEP * i)), np.exp(_VARIANCE_STEP * j))
            for i, j in self._nodes
        ]
        return np.tensordot(np.stack(list(self._nodes.values())), np.stack(values), (0, 0))

    @cached_property
    def factors(self) -> Array | None:
        """(column, side, zenith)"""
        return self._interpolated(conserving_factors) if self.conserving else None

    def operator(self, mode: int, components: Components) -> Array:
        if len(self.index) == 1:
            return _operator_of_one_sea(
                self.index, self.variance, self.count, self.conserving, mode, components
            )
        return self.interpolated_operator(mode, components)

    def interpolated_operator(self, mode: int, components: Components) -> Array:
        air, water = self.streams
        run = _run_of(mode, self.count)
        power = self._interpolated(
            lambda *node: _power(*node, self.count, self.conserving, run)[mode - run.start]
        )
        root = np.sqrt(_etendue(air, water, self.index))
        index = np.where(np.arange(root.shape[1]) < air.count, 1.0, self.index)
        return self.arrange(
            power * ((index / root)[:, :, None] / (index * root)[:, None])[..., None, None], components
        )


@kept(lambda operator: operator.nbytes)
def _operator_of_one_sea(
    index: Array, variance: Array, streams: int, conserving: bool, mode: int, components: Components
) -> Array:
    water, air = coupled_streams(streams, index[:, 0])
    return RoughSurface(index, air, water, 4, variance, conserving).interpolated_operator(mode, components)
