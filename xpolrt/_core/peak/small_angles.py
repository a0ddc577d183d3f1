"""The small-angle approximation: what the streams miss of repeated scattering by the forward peak.

Near one direction all paths are about equally long. Each Legendre order l of the radiance then simply fades
as exp(-(c - b g_l) path), for the exact matrix and for the truncated one alike. Their difference, summed
over the orders, is a correction by angle. It is 0 for a matrix that the streams resolve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from xpolrt._core.layers.medium import Medium, Places
from xpolrt._core.numerics.arrays import Array, by_layer
from xpolrt._core.numerics.wigner import wigner
from xpolrt._core.scattering.matrices import FINE_ORDERS, SUN_RADIUS
from xpolrt._core.scattering.moments import ALPHA1
from xpolrt._core.scattering.truncation import exact_orders

#: Corrections are tabulated at these angles, in radians, and are linear in the logarithm between them.
ANGLES = np.geomspace(SUN_RADIUS / 8, 1.5, 512)
_LOG_STEP = np.log(ANGLES[1] / ANGLES[0])
_ORDER = np.arange(FINE_ORDERS)
_ORDER_STEP = 1.12
LARGEST_EXPONENT = 600


def position(angle: Array) -> Array:
    """Where angles stand among `ANGLES`, as a fractional index."""
    return np.clip(np.log(np.maximum(angle, ANGLES[0]) / ANGLES[0]) / _LOG_STEP, 0, len(ANGLES) - 1.000001)


class Orders:
    """The orders at which a series is computed: all that the streams have, then ever fewer."""

    def __init__(self, resolved: int) -> None:
        count = int(np.log(FINE_ORDERS / resolved) / np.log(_ORDER_STEP)) + 2
        higher = np.unique(np.geomspace(resolved, FINE_ORDERS - 1, count).round())
        self.values, self._exact = np.append(np.arange(resolved), higher), exact_orders(resolved)
        #: (order, fine order): a spline through the higher ones.
        self._to_all = np.zeros((len(self.values), FINE_ORDERS))
        self._to_all[:resolved, :resolved] = np.eye(resolved)
        spline = CubicSpline(np.log(higher), np.eye(len(higher)))
        self._to_all[resolved:, resolved:] = spline(np.log(_ORDER[resolved:])).T
        #: (fine order, order): by least squares, so that the ripple of a glory does not pass for a peak.
        self.from_all = np.linalg.solve(self._to_all @ self._to_all.T, self._to_all).T

    def resolved_part(self, exact: Array, truncated: Array, finest: Array) -> tuple[Array, Array]:
        """What the streams miss of orders up to about ``finest``, and what is left beyond (..., 1)."""
        weight = self.resolved(finest)
        beyond = np.sum(exact * -np.diff(weight, append=0.0), axis=-1, keepdims=True)
        return (exact - beyond) * weight - (truncated - truncated[..., -1:]), beyond

    def resolved(self, finest: Array) -> Array:
        """A weight (..., order) that falls from 1 to 0 about ``finest`` (..., 1)."""
        # The orders that the streams have exactly must cancel theirs.
        return np.exp(-np.maximum(self.values**4 - self._exact**4, 0) / finest**4)

    def _summed(self, functions: Array) -> Array:
        taper = np.exp(-18 * (_ORDER / FINE_ORDERS) ** 4)  # or the series would ring
        return self._to_all @ (((2 * _ORDER + 1) / (4 * np.pi) * taper)[:, None] * functions)

    @cached_property
    def at_angles(self) -> Array:
        """Takes a series to radiance at `ANGLES` from a beam: (order, angle)."""
        return self._summed(wigner(0, 0, FINE_ORDERS, np.cos(ANGLES)))

    @cached_property
    def on_sun_disk(self) -> Array:
        """Takes a series to its mean over the sun's disk: (order, 1)."""
        at_rim = np.append(1.0, wigner(0, 0, FINE_ORDERS + 1, np.cos([SUN_RADIUS])))
        mean = (at_rim[:-2] - at_rim[2:]) / ((2 * _ORDER + 1) * (1 - np.cos(SUN_RADIUS)))
        return self._summed(mean[:, None])


orders_beyond = lru_cache(maxsize=16)(Orders)


@dataclass(frozen=True)
class Paths:
    """Optical paths (..., 1 or order) from where light enters a medium."""

    depth: Array  # as the streams see it
    peak: Array  # of what they count as not scattered
    exact: Array  # of b g_l
    truncated: Array

    def slanted(self, mu: Array) -> "Paths":
        """From vertical ones to (column, place, direction, ...), for cosines (column, direction)."""
        parts = (self.depth, self.peak, self.exact, self.truncated)
        return Paths(*(part[:, :, None] / mu[:, None, :, None] for part in parts))

    def left(self) -> tuple[Array, Array]:
        """What is left of each order of the light: in truth, and as the streams have it."""
        return np.exp(self.exact - self.peak - self.depth), np.exp(self.truncated - self.depth)

    def missed_beyond_single(self) -> Array:
        """Their difference, without the light that is scattered once or never, and over exp(-depth)."""
        exact = np.exp(np.minimum(self.exact - self.peak, LARGEST_EXPONENT)) - np.exp(-self.peak) * (
            1 + self.exact
        )
        return exact - (np.exp(np.minimum(self.truncated, LARGEST_EXPONENT)) - 1 - self.truncated)


def _loss(medium: Medium) -> Array:
    """It is 1, written as the sum of what it is made of."""
    return medium.coalbedo[..., None] + medium.moments[:, :, :1, ALPHA1]


class PeakedMedium:
    """A medium, on the way to some points from the surface or, if ``from_far_end``, from the other end."""

    def __init__(self, medium: Medium, points: Places, from_far_end: bool = False) -> None:
        self.medium, self._points, self._from_far_end = medium, points, from_far_end
        self.orders = orders_beyond(medium.streams.orders)

    def integral(self, of: Callable[[Medium], Array]) -> Array:
        """Over optical depth, from what is linear in a medium (column, layer, x) to (column, place, x)."""
        values, thickness, points = of(self.medium), self.medium.thickness[..., None], self._points
        none = np.zeros_like(values[:, :1])
        if self._from_far_end:
            beyond = np.cumsum((values * thickness)[:, :0:-1], axis=1)[:, ::-1]
            crossed, inside = np.concatenate([beyond, none], axis=1), points.after
        else:
            before = np.cumsum(values[:, :-1] * thickness[:, :-1], axis=1)
            crossed, inside = np.concatenate([none, before], axis=1), points.before
        return by_layer(crossed, points.layer) + by_layer(values, points.layer) * inside[..., None]

    @cached_property
    def vertical(self) -> Paths:
        return Paths(
            depth=self.integral(_loss),
            peak=self.integral(lambda medium: medium.peak[..., None]),
            exact=self.integral(self._exact),
            truncated=self.integral(self._truncated),
        )

    @cached_property
    def depth_and_peak(self) -> Array:
        """The true optical depth, (column, place, 1)."""
        return self.integral(lambda medium: _loss(medium) + medium.peak[..., None])

    def _truncated(self, medium: Medium) -> Array:
        truncated = np.zeros((*medium.shape, len(self.orders.values)))
        truncated[..., : medium.orders] = medium.moments[..., ALPHA1] / (2 * _ORDER[: medium.orders] + 1)
        return truncated

    def _exact(self, medium: Medium) -> Array:
        exact = self._truncated(medium) + medium.peak[..., None]
        # The orders below these fade the slowest, so that at depth their rounding would outshine the light.
        fitted = slice(exact_orders(medium.streams.orders), None)
        exact[..., fitted] = sum(
            (part.coefficient / medium.attenuation)[..., None]
            * part.matrices.zonal(part.index, self.orders.from_all[:, fitted])
            for part in medium.layers.scatterers
        )
        return exact
