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

_Weights = tuple[float, float, float]


def lobatto(count: int) -> Array:
    """Chebyshev's nodes on 0 to 1, with both ends."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def fitted(values: Array, intervals: tuple[int, ...]) -> Array:
    """The spline of the polynomial through values (node, node, node, function) at `lobatto` nodes.

    Its axes are (knot, knot, group of functions, knot, function), so that a lookup reads few places.
    """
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
    in_groups = np.pad(values, padding).reshape(*values.shape[:3], -1, _LANES)
    return np.ascontiguousarray(in_groups.swapaxes(2, 3), np.float32)


def function_count(spline: Array) -> int:
    return spline.shape[2] * spline.shape[4]


def look_up(spline: Array, place: Array, factors: Array, slope: int = VALUE) -> Array:
    """The sum (pixel, band) of the functions times ``factors`` (pixel, 1 or band, function).

    ``place`` (axis, pixel, band) runs from 0 to 1. Anything else gives a finite number without meaning.
    """
    result = np.empty(place.shape[1:], np.float32)
    knots = spline.shape[0], spline.shape[1], spline.shape[3]
    _look_up(spline.ravel(), knots, place, np.ascontiguousarray(factors), slope, result)
    return result


@compiled_step
def _weights(place: float, knots: int, slope: bool) -> tuple[int, _Weights]:
    """The first of the three knots that count, and their weights."""
    count, half, one = float32(knots - 2), float32(0.5), float32(1)
    x = min(place, one) * count if place > float32(-0.01) else float32(0)
    first = max(int(min(x, count - half)), 0)
    t = x - float32(first)
    if slope:
        return uint64(first), (count * (t - one), count * (one - t - t), count * t)
    low, high = half * (one - t) * (one - t), half * t * t
    return uint64(first), (low, one - low - high, high)


@compiled_step
def _plane(values: Array, at: int, step: int, y: _Weights, z: _Weights) -> float:
    """The sum over three by three knots, of which the first is ``at`` that position."""
    one, two = uint64(_LANES), uint64(2 * _LANES)
    middle, last = at + step, at + step + step
    return (
        y[0] * (z[0] * values[at] + z[1] * values[at + one] + z[2] * values[at + two])
        + y[1] * (z[0] * values[middle] + z[1] * values[middle + one] + z[2] * values[middle + two])
        + y[2] * (z[0] * values[last] + z[1] * values[last + one] + z[2] * values[last + two])
    )


@compiled
def _look_up(
    values: Array, knots: tuple[int, int, int], place: Array, factors: Array, slope: int, out: Array
) -> None:
    # Positions are unsigned, since Numba would otherwise test each for counting from the end.
    lanes, groups = uint64(_LANES), uint64(factors.shape[2] // _LANES)
    group_step = lanes * uint64(knots[2])
    y_step = group_step * groups
    x_step = y_step * uint64(knots[1])
    for pixel in range(out.shape[0]):
        for band in range(out.shape[1]):
            i, x = _weights(place[0, pixel, band], knots[0], slope == 0)
            j, y = _weights(place[1, pixel, band], knots[1], slope == 1)
            k, z = _weights(place[2, pixel, band], knots[2], slope == 2)
            factor, total = factors[pixel, band if factors.shape[1] > 1 else 0], float32(0)
            for group in range(groups):
                for lane in range(lanes):
                    at = i * x_step + j * y_step + group * group_step + k * lanes + lane
                    total += factor[group * lanes + lane] * (
                        x[0] * _plane(values, at, y_step, y, z)
                        + x[1] * _plane(values, at + x_step, y_step, y, z)
                        + x[2] * _plane(values, at + x_step + x_step, y_step, y, z)
                    )
            out[pixel, band] = total
