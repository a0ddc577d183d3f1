"""Functions on a cube as quadratic splines: quick to look up, and with continuous slopes."""

import numpy as np
from numba import float32, uint64
from numpy.polynomial.chebyshev import chebvander

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import compiled, compiled_step

#: For `look_up`: the value, rather than the slope along axis 0, 1 or 2.
VALUE = -1
#: The processor works on so many numbers at once, so the functions are padded to a multiple.
_LANES = 8


def lobatto(count: int) -> Array:
    """Chebyshev's nodes on 0 to 1, with both ends."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def fitted(values: Array, intervals: tuple[int, ...]) -> Array:
    """The spline (knot, knot, knot, function) of the polynomial through values at `lobatto` nodes."""
    for axis, count in enumerate(intervals):
        nodes, x = values.shape[axis], np.linspace(0, 1, 6 * count + 1)
        polynomials = chebvander(2 * x - 1, nodes - 1) @ np.linalg.inv(
            chebvander(2 * lobatto(nodes) - 1, nodes - 1)
        )
        distance = np.abs(x[:, None] * count + 0.5 - np.arange(count + 2))
        splines = np.where(distance < 0.5, 0.75 - distance**2, np.maximum(1.5 - distance, 0) ** 2 / 2)
        matrix = np.linalg.lstsq(splines, polynomials)[0]
        values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
    padding = [(0, 0)] * 3 + [(0, -values.shape[-1] % _LANES)]
    return np.ascontiguousarray(np.pad(values, padding), np.float32)


def look_up(spline: Array, place: Array, factors: Array, slope: int = VALUE) -> Array:
    """The sum (pixel, band) of the functions times ``factors`` (pixel, 1 or band, function).

    ``place`` (axis, pixel, band) runs from 0 to 1. Anything else gives a finite number without meaning.
    """
    result = np.empty(place.shape[1:], np.float32)
    _look_up(spline, place, np.ascontiguousarray(factors), slope, result)
    return result


@compiled_step
def _weights(place: float, knots: int, slope: bool) -> tuple[int, float, float, float]:
    """The first of the three knots that count, and their weights."""
    count, half, one = float32(knots - 2), float32(0.5), float32(1)
    x = min(place, one) * count if place > float32(-0.01) else float32(0)
    first = max(int(min(x, count - half)), 0)
    t = x - float32(first)
    if slope:
        return uint64(first), count * (t - one), count * (one - t - t), count * t
    low, high = half * (one - t) * (one - t), half * t * t
    return uint64(first), low, one - low - high, high


@compiled_step
def _line(spline: Array, i: int, j: int, k: int, r: int, z0: float, z1: float, z2: float) -> float:
    return z0 * spline[i, j, k, r] + z1 * spline[i, j, k + uint64(1), r] + z2 * spline[i, j, k + uint64(2), r]


@compiled
def _look_up(spline: Array, place: Array, factors: Array, slope: int, out: Array) -> None:
    one, two = uint64(1), uint64(2)
    for pixel in range(out.shape[0]):
        for band in range(out.shape[1]):
            i, x0, x1, x2 = _weights(place[0, pixel, band], spline.shape[0], slope == 0)
            j, y0, y1, y2 = _weights(place[1, pixel, band], spline.shape[1], slope == 1)
            k, z0, z1, z2 = _weights(place[2, pixel, band], spline.shape[2], slope == 2)
            factor, total = factors[pixel, band if factors.shape[1] > 1 else 0], float32(0)
            # Written out, so that the loop over the functions is the innermost, and runs in parallel lanes.
            for r in range(spline.shape[3]):
                first = (
                    y0 * _line(spline, i, j, k, r, z0, z1, z2)
                    + y1 * _line(spline, i, j + one, k, r, z0, z1, z2)
                    + y2 * _line(spline, i, j + two, k, r, z0, z1, z2)
                )
                second = (
                    y0 * _line(spline, i + one, j, k, r, z0, z1, z2)
                    + y1 * _line(spline, i + one, j + one, k, r, z0, z1, z2)
                    + y2 * _line(spline, i + one, j + two, k, r, z0, z1, z2)
                )
                third = (
                    y0 * _line(spline, i + two, j, k, r, z0, z1, z2)
                    + y1 * _line(spline, i + two, j + one, k, r, z0, z1, z2)
                    + y2 * _line(spline, i + two, j + two, k, r, z0, z1, z2)
                )
                total += factor[r] * (x0 * first + x1 * second + x2 * third)
            out[pixel, band] = total
