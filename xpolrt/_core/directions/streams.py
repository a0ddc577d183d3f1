"""The polar directions on which the equation of transfer is solved."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from xpolrt._core.directions.fresnel import refract
from xpolrt._core.numerics.arrays import GRAZING, Array, Components, shared, sine
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.numerics.quadrature import gauss, gauss_interpolation
from xpolrt._core.numerics.wigner import spherical_functions


@dataclass(frozen=True)
class Harmonics:
    """The spherical functions of one Fourier mode at some directions."""

    values: Array  # (3, column, term, direction): p, r, t
    order: Array  # (term,)
    even: Array  # (term,): whether p is the same in both hemispheres
    #: What kernels have made of them, by Stokes components.
    bases: dict[Components, Any] = field(default_factory=dict, init=False)


@kept(lambda harmonics: 12 * harmonics.values.nbytes)
def _harmonics(mode: int, orders: int, mu: Array) -> Harmonics:
    order = np.arange(mode, orders)
    return Harmonics(spherical_functions(mode, orders, mu), order, (order + mode) % 2 == 0)


@dataclass(frozen=True)
class Streams:
    """Gauss streams of one hemisphere. Cosines ascend, and the weights sum to 1."""

    mu: Array  # (column, stream)
    weight: Array  # (column, stream)
    orders: int  # how many moments they resolve

    @property
    def count(self) -> int:
        return self.mu.shape[-1]

    @cached_property
    def scale(self) -> Array:
        """Radiance times this is the variable in which the equations are symmetric."""
        return np.sqrt(self.weight * self.mu)

    def irradiance(self, scaled: Array) -> Array:
        """Plane irradiance (column, light) from mode 0 of the scaled radiance (column, n, light)."""
        return 2 * np.pi * (self.scale[..., None] * scaled[:, : self.count].real).sum(axis=1)

    def unscaled(self, scaled: Array, stokes: int) -> Array:
        """Radiance (column, stokes, stream, light) from scaled (column, n, light), which may lack some."""
        radiance = (
            scaled.reshape(len(scaled), -1, self.count, scaled.shape[-1]) / self.scale[:, None, :, None]
        )
        if radiance.shape[1] == stokes:
            return radiance
        return np.pad(radiance, ((0, 0), (0, stokes - radiance.shape[1]), (0, 0), (0, 0)))

    def mode_count(self, orders: int) -> int:
        """How many Fourier modes scatter."""
        return orders

    def aliases(self, mode: int) -> list[tuple[int, float]]:
        """The azimuthal harmonics that make up a mode, and the share of each."""
        return [(mode, 1.0)]

    def multiplicity(self, mode: int) -> float:
        """1, or 2 where a mode also stands for its complex conjugate."""
        return 2.0 if mode else 1.0

    def harmonics_at(self, mode: int, orders: int, mu: Array) -> Harmonics:
        """At any directions (column, direction)."""
        return _harmonics(mode, orders, mu)

    def harmonics(self, mode: int, orders: int) -> Harmonics:
        """On the streams."""
        return self.harmonics_at(mode, orders, self.mu)

    def refined(self, factor: int) -> "Streams":
        """A finer rule over the same ranges of direction."""
        return gauss_streams(self.count * factor)

    def interpolation(self, mu: Array) -> Array:
        """Weights (column, direction, stream) that take an even mode from the streams to ``mu``."""
        return gauss_interpolation(self.count, mu)

    def for_mode(self, interpolation: Array, mu: Array, mode: int) -> Array:
        """Adapt `interpolation` to a mode: an odd one is the polar angle's sine times a smooth function."""
        return interpolation * (sine(mu)[..., None] / sine(self.mu)[:, None]) if mode % 2 else interpolation


@dataclass(frozen=True)
class RefractedStreams(Streams):
    """Streams under a surface: a Gauss set that is totally reflected, then those of the air, refracted."""

    index: Array  # (column, 1)
    trapped: int

    def refined(self, factor: int) -> Streams:
        return _refracted(
            self.index, (self.count - self.trapped) * factor, self.trapped * factor, self.orders
        )

    def interpolation(self, mu: Array) -> Array:
        critical = refract(np.zeros(1), self.index)
        trapped = (mu < critical)[..., None]
        outside = gauss_interpolation(self.trapped, np.minimum(mu / critical, 1.0))
        inside = gauss_interpolation(self.count - self.trapped, refract(mu, 1 / self.index))
        return np.concatenate([outside * trapped, inside * ~trapped], axis=-1)

    def scalar_error(self, mu: Array) -> Array:
        """1 / mu less its `interpolation`, among the trapped directions (1 or column, direction)."""
        critical = refract(np.zeros(1), self.index)
        nodes = self.mu[:, None, : self.trapped]
        return (mu < critical) * np.prod(1 - mu[..., None] / nodes, axis=-1) / np.maximum(mu, GRAZING)

    def finest_pattern(self) -> Array:
        """Powers on the trapped streams whose scalar irradiance is 1, and whose other moments vanish."""
        nodes = self.mu[0, : self.trapped]
        return nodes * gauss_interpolation(self.trapped, np.zeros(1))[0]


def gauss_streams(count: int) -> Streams:
    """``count`` Gauss streams in each hemisphere."""
    mu, weight = gauss(count)
    return Streams(mu[None], weight[None], 2 * count)


def _refracted(index: Array, cone: int, trapped: int, orders: int) -> RefractedStreams:
    (air_mu, air_weight), (low_mu, low_weight) = gauss(cone), gauss(trapped)
    critical, mu = refract(np.zeros(1), index), refract(air_mu, index)
    return RefractedStreams(
        mu=np.hstack([critical * low_mu, mu]),
        weight=np.hstack([critical * low_weight, air_weight * air_mu / (index**2 * mu)]),
        orders=orders,
        index=index,
        trapped=trapped,
    )


@kept(lambda sides: 4 * sides[0].mu.nbytes)
def coupled_streams(streams: int, index: Array) -> tuple[Streams, Streams]:
    """The streams of water and of air for refractive indices (column,), either all 1 or all above it."""
    count = streams // 2
    if np.all(index == 1):
        return gauss_streams(count), gauss_streams(count)
    trapped = max(1, round(3 * count / 8))
    orders = max(4, 2 * round(3 * count / 4))
    return _refracted(shared(index)[:, None], count - trapped, trapped, orders), gauss_streams(
        count - trapped
    )
