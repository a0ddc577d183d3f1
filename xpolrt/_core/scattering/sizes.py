"""Size distributions of spheres, and the sizes at which to sample them.

A sphere's scattering ripples with its size parameter x, with resonances too narrow to resolve. The error of
a sum over sizes is therefore a noise, and each stretch of sizes is sampled according to its share of the
light. Samples are the midpoints of cells of width 2^-level in ln x. Those are the same for all wavelengths
and distributions, which so share their spheres, while none's result depends on the others.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.quadrature import panels
from xpolrt._core.scattering.mie import Scattered, scatter

LARGEST_SIZE_PARAMETER = 20_000
#: The noise that one stretch may add, as a share of F11.
NOISE = 2e-4
_STRETCH = 0.25  # in ln x
_FEWEST_CELLS = 16  # in a stretch
_SMOOTH_CELLS = 1000  # spread over all stretches by their shares
_MOST_TERMS = 8e6  # of Mie's series, over all the sizes of one distribution
_POPULATIONS_AT_ONCE = 256


@dataclass(frozen=True)
class Sizes:
    """A distribution. Radii are in any one unit, and stand as their logarithms."""

    density: Callable[[Array], Array]  # dN / d ln r, in any scale
    knots: Array  # ascending: the two ends, and any kinks between
    reach: float  # the largest radius that cannot be left out; not a logarithm

    @classmethod
    def tabulated(cls, radius: Array, number: Array) -> "Sizes":
        """From dN/dr at ascending radii: power laws between them, and straight lines next to a zero."""
        filled = np.flatnonzero(number)
        used = slice(max(filled[0] - 1, 0), filled[-1] + 2)
        radius, number = radius[used], number[used] / number.max()
        knots, logarithm = np.log(radius), np.log(np.where(number > 0, number, 1.0))

        def density(at: Array) -> Array:
            r, by_a_zero = np.exp(at), np.interp(at, knots, number == 0) > 0
            return r * np.where(
                by_a_zero, np.interp(r, radius, number), np.exp(np.interp(at, knots, logarithm))
            )

        return cls(density, knots, radius[-1])

    @classmethod
    def power_law(cls, slope: float, smallest: float, largest: float) -> "Sizes":
        return cls.tabulated(np.array([smallest, largest]), np.array([1, (largest / smallest) ** -slope]))

    @classmethod
    def lognormal(cls, median: float, width: float, smallest: float = 0, largest: float = np.inf) -> "Sizes":
        center, width = np.log(median), max(width, 1e-9)
        # Weighting by r^p moves the peak up by p width^2, and the smallest spheres scatter as r^6.
        ends = np.exp(center + np.array([-6 * width, 6 * width**2 + 6 * width]))
        reach = np.exp(center + 2 * width**2 + 3.7 * width)  # all but 1e-4 of the area
        knots = np.log(np.clip(ends, smallest, largest))
        return cls(lambda at: np.exp(-(((at - center) / width) ** 2) / 2), knots, min(reach, largest))

    @cached_property
    def coarse(self) -> tuple[Array, Array]:
        """ln r and numbers that integrate what is smooth in size."""
        edges = np.union1d(self.knots, np.linspace(self.knots[0], self.knots[-1], 200))
        at, weight = panels(edges, 4)
        return at, weight * self.density(at)

    @cached_property
    def total(self) -> float:
        return float(self.coarse[1].sum())

    @property
    def mean_volume(self) -> float:
        at, number = self.coarse
        return float(4 / 3 * np.pi * (number @ np.exp(3 * at)) / self.total)


def scatter_by_sizes(
    index: complex, sizes: Sequence[Sizes], wavenumber: Array, angle: Array, noise: float = NOISE
) -> Scattered:
    """One mean particle of each distribution, at its wavenumber. Cross sections are in its radii's unit."""
    parts = []
    for start in range(0, len(sizes), _POPULATIONS_AT_ONCE):
        some = slice(start, start + _POPULATIONS_AT_ONCE)
        samples = [_samples(*pair, index, noise) for pair in zip(sizes[some], wavenumber[some], strict=True)]
        at, number = (np.concatenate(part) for part in zip(*samples, strict=True))
        population = np.repeat(np.arange(len(samples)), [len(own) for own, _ in samples])
        shared, position = np.unique(at, return_inverse=True)
        parts.append(scatter(index, np.exp(shared), csc_array((number, (population, position))), angle))
    matrix, scattering, absorption = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Scattered(matrix, scattering / wavenumber**2, absorption / wavenumber**2)


def _samples(sizes: Sizes, wavenumber: float, index: complex, noise: float) -> tuple[Array, Array]:
    """ln x, and the share of the particles that each stands for."""
    shift = np.log(wavenumber)
    edges, share = _stretches(sizes, shift, index)
    wanted = np.diff(edges) / _cell_counts(edges, share, noise)
    steps = 2.0 ** np.round(np.log2(wanted))
    starts = [
        np.maximum(np.arange(np.floor(low / step), np.ceil(high / step)) * step, low)
        for low, high, step in zip(edges[:-1], edges[1:], steps, strict=True)
    ]
    cells = np.concatenate([*starts, edges[-1:]])
    middle = (cells[1:] + cells[:-1]) / 2
    number = np.diff(cells) * sizes.density(middle - shift) / sizes.total
    return middle[number > 0], number[number > 0]


def _stretches(sizes: Sizes, shift: float, index: complex) -> tuple[Array, Array]:
    """Their edges in ln x, and roughly each one's share of the scattering. A faint tail is left out."""
    at, number = sizes.coarse
    x = np.exp(at + shift)
    efficiency = np.minimum(2, 2 * abs(index - 1) ** 2 * x**4 / (1 + x**2))
    light = number * x**2 * efficiency
    light /= light.sum()
    forward = light * (1 + x**2)  # at an angle of 0
    matters = (np.cumsum(light) < 1 - 1e-6) | (np.cumsum(forward) < (1 - 1e-3) * forward.sum())

    low, high = sizes.knots[[0, -1]] + shift
    first_faint = at[min(int(matters.sum()) + 1, at.size - 1)] + shift
    high = min(high, np.ceil(first_faint / _STRETCH) * _STRETCH, np.log(LARGEST_SIZE_PARAMETER))
    inner = np.arange(np.floor(low / _STRETCH) + 1, np.ceil(high / _STRETCH)) * _STRETCH
    edges = np.concatenate([[low], inner[(inner > low + 1e-12) & (inner < high - 1e-12)], [high]])
    return edges, np.diff(np.interp(edges, at + shift, np.cumsum(light) - light / 2, left=0, right=1))


def _cell_counts(edges: Array, share: Array, noise: float) -> Array:
    """How many samples each stretch needs.

    N samples that are more than 1 apart in x are independent, and leave a noise of share / sqrt(N). Closer
    ones miss only the resonances narrower than their step, which leave share * step / sqrt(length).
    """
    x = np.exp(edges)
    for_ripples = np.minimum((share / noise) ** 2, share / noise * np.sqrt(np.diff(x)))
    for_ripples *= min(1, _MOST_TERMS / (for_ripples @ x[1:]))
    return np.maximum(for_ripples, _FEWEST_CELLS + _SMOOTH_CELLS * share)
