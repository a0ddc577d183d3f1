"""Where the power of a ray goes at a rough surface, and the factors that make it add up to 1."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from xpolrt._core.directions.streams import Streams, coupled_streams
from xpolrt._core.numerics.arrays import GRAZING, Array, dense
from xpolrt._core.numerics.keeping import MOST_BYTES, kept
from xpolrt._core.surface.facets import Bounce, Facets, bounce, fine_slopes
from xpolrt._core.surface.flat import AIR, WATER

#: The factors are linear in the zenith angle between these, on each side.
ZENITHS = np.radians(np.arange(0, 91, 1.5))
#: Reciprocity takes a mode's matrix to its transpose, times these signs.
RECIPROCAL = np.outer([1, 1, 1, -1], [1, 1, 1, -1])

_Made = TypeVar("_Made")

_BLOCK = np.array([0, 0, 1, 1])
_ODD = (_BLOCK[:, None] - _BLOCK).ravel()  # the sign of the sine in each element that is odd in azimuth


def _position(mu: Array) -> tuple[Array, Array]:
    """The node of `ZENITHS` below each direction, and how far it is to the next."""
    position = np.arccos(mu) / ZENITHS[1]
    low = np.minimum(position.astype(int), len(ZENITHS) - 2)
    return low, position - low


def factor_at(factors: Array, mu: Array) -> Array:
    """From one side's factors (ray, zenith) to directions (ray, facet)."""
    ray, (low, share) = np.arange(len(factors))[:, None], _position(mu)
    return factors[ray, low] * (1 - share) + factors[ray, low + 1] * share


class Lobes:
    """The reflected and the refracted lobe of rays (ray,) that come from one side. Pairs are (air, water).

    With ``factors`` (ray, side, zenith) the facets are shadowed and scaled to conserve energy.
    """

    def __init__(
        self,
        side: int,
        mu: Array,
        index: Array,
        variance: Array,
        streams: int,
        factors: Array | None,
        keep: bool = False,
    ) -> None:
        relative = index if side == AIR else 1 / index
        self.sea = Facets(
            np.maximum(mu, GRAZING)[:, None], relative[:, None], variance[:, None], factors is not None
        )
        self.factors = factors
        self.streams = coupled_streams(streams, index)[::-1]
        self.samples = [
            bounce(self.sea, fine_slopes(self.sea, to == side, streams), to == side) for to in (AIR, WATER)
        ]
        #: The rays' own factors, (ray, 1), and the product with those of the facets' outgoing rays.
        self.own, self._scale = np.ones((len(mu), 1)), [np.ones_like(sample.mu) for sample in self.samples]
        if factors is not None:
            outgoing = [factor_at(factors[:, to], sample.mu) for to, sample in enumerate(self.samples)]
            passed = np.hstack([s.matrix[..., 0, 0] * f for s, f in zip(self.samples, outgoing, strict=True)])
            self.own = 1 / passed.sum(axis=1, keepdims=True)
            self._scale = [self.own * factor for factor in outgoing]
        self._shares: dict[tuple[int, ...], Array] = {}
        #: If the lobes are kept, so is what has been made of them, by its name.
        self._made: dict[Hashable, Any] | None = {} if keep else None

    def made(self, name: Hashable, make: Callable[[], _Made]) -> _Made:
        if self._made is None:
            return make()
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]

    def power(self, to: int) -> Array:
        """What each facet passes on of unpolarized light, (ray, facet)."""
        return self.samples[to].matrix[..., 0, 0] * self._scale[to]

    @cached_property
    def _parts(self) -> list[tuple[Array, Array]]:
        """The elements that are even in azimuth, and those that are odd, (ray, element, facet) each."""
        parts = []
        for sample, scale in zip(self.samples, self._scale, strict=True):
            flat = sample.matrix.reshape(*scale.shape, 16).mT
            parts.append(
                (
                    flat[:, _ODD == 0] * scale[:, None],
                    flat[:, _ODD != 0] * (_ODD[_ODD != 0, None] * scale[:, None]),
                )
            )
        return [(dense(even), dense(odd)) for even, odd in parts]

    def project(self, to: int, mode: int, shares: Array) -> Array:
        """A lobe's mode, shared among nodes by (ray, facet, node): (ray, node, 4, 4), in real numbers."""
        result, (even, odd) = np.zeros((len(self.own), 16, shares.shape[-1])), self._parts[to]
        if mode:
            wave = (self.samples[to].heading ** mode)[:, None]
            even, result[:, _ODD != 0] = even * wave.real, (odd * wave.imag) @ shares
        result[:, _ODD == 0] = even @ shares
        return result.mT.reshape(len(result), -1, 4, 4)

    def on_streams(self, to: int, mode: int, streams: Streams | None = None) -> Array:
        """`project` for a side's streams, or for others there."""
        nodes, mu = streams or self.streams[to], self.samples[to].mu
        if (key := (to, nodes.count, mode % 2)) not in self._shares:
            self._shares[key] = nodes.for_mode(nodes.interpolation(mu), mu, mode)
        return self.project(to, mode, self._shares[key])


def lobes_of(
    side: int, mu: Array, index: Array, variance: Array, streams: int, factors: Array | None
) -> Lobes:
    """Those of a few rays are kept for the next water."""
    few = len(mu) * _bytes_of_a_ray(streams) < MOST_BYTES / 2 and (factors is None or len(factors) == 1)
    return (_kept_lobes if few else Lobes)(side, mu, index, variance, streams, factors)


def _bytes_of_a_ray(streams: int) -> float:
    """With all its modes."""
    return 400 * streams**2


@kept(lambda lobes: len(lobes.own) * _bytes_of_a_ray(2 * lobes.streams[WATER].count))
def _kept_lobes(*arguments: Any) -> Lobes:
    return Lobes(*arguments, keep=True)  # type: ignore[misc]


def _power_by_zenith(sample: Bounce) -> Array:
    """The power of unpolarized light that goes to each of `ZENITHS`, (ray, zenith)."""
    (low, share), power = _position(sample.mu), sample.matrix[..., 0, 0]
    passed, ray = np.zeros((len(low), len(ZENITHS))), np.arange(len(low))[:, None]
    np.add.at(passed, (ray, low), power * (1 - share))
    np.add.at(passed, (ray, low + 1), power * share)
    return passed


@lru_cache(maxsize=1024)
def conserving_factors(index: float, variance: float) -> Array:
    """The s (side, zenith) for which s(in) x the integral of facets(in, out) s(out) is 1."""
    mu, rows = np.maximum(np.cos(ZENITHS), GRAZING)[:, None], []
    for side, relative in enumerate((index, 1 / index)):
        sea = Facets(mu, np.full_like(mu, relative), np.full_like(mu, variance), shadowed=True)
        rows.append(
            [
                _power_by_zenith(bounce(sea, fine_slopes(sea, to == side, 32), to == side))
                for to in (AIR, WATER)
            ]
        )
    power: Array = np.block(rows)
    factor = np.ones(2 * len(ZENITHS))
    for _ in range(50):  # Newton's method, in ln s
        scaled = factor[:, None] * power * factor
        passed = scaled.sum(axis=1)
        if np.abs(passed - 1).max() < 1e-13:
            break
        factor *= np.exp(np.clip(np.linalg.solve(scaled + np.diag(passed), 1 - passed), -0.3, 0.3))
    return factor.reshape(2, -1)
