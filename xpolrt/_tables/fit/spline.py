"""Functions on a cube as quadratic splines: quick to look up, and with continuous slopes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import float32, void
from numba.extending import intrinsic
from numpy.polynomial.chebyshev import chebvander

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import compiled, compiled_step
from xpolrt._tables.fit.alignment import aligned, aligned_zeros

#: The value, rather than the slope along axis 0, 1 or 2.
VALUE = -1
#: The processor works on so many numbers at once, so the functions are padded to a multiple.
_LANES = 8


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
    return aligned(in_groups.swapaxes(2, 3))


def function_count(spline: Array) -> int:
    return spline.shape[2] * spline.shape[4]


def functions_at(spline: Array, place: Array, slope: int = VALUE) -> Array:
    """(pixel, band, function), at places (axis, pixel, band) from 0 to 1. Others give finite nonsense."""
    functions = np.empty((*place.shape[1:], function_count(spline)), np.float32)
    no_factors = no_sums = np.empty((0, 0), np.float32)
    _look_up(spline, place, slope, *_room_for_knots(place), functions, no_factors, no_sums)
    return functions


def sum_at(spline: Array, place: Array, factors: Array, slope: int = VALUE) -> Array:
    """`functions_at` times ``factors`` (pixel, function), summed. It is quicker where one sum is wanted."""
    sums = np.empty(place.shape[1:], np.float32)
    functions = aligned_zeros((1, place.shape[2], function_count(spline)))
    _look_up(spline, place, slope, *_room_for_knots(place), functions, np.ascontiguousarray(factors), sums)
    return sums


def _room_for_knots(place: Array) -> tuple[Array, Array]:
    """For what `_weigh` finds in one pixel: (axis, band) and (axis, knot, band)."""
    bands = place.shape[2]
    return np.empty((3, bands), np.int32), np.empty((3, 3, bands), np.float32)


@compiled_step
def _weigh(places: Array, knots: int, slope: bool, first: Array, weights: Array) -> None:
    """For each place on one axis, the first of the three knots that count, and their weights.

    In a loop of its own, the processor does this for several places at once.
    """
    count, zero, half, one = float32(knots - 2), float32(0), float32(0.5), float32(1)
    lows, middles, highs = weights[0], weights[1], weights[2]
    total = zero if slope else one
    for i in range(len(places)):
        x = min(places[i], one) * count if places[i] > float32(-0.01) else zero
        first[i] = max(min(x, count - half), zero)  # rounded down
        t = x - float32(first[i])
        low = count * (t - one) if slope else half * (one - t) * (one - t)
        high = count * t if slope else half * t * t
        lows[i], middles[i], highs[i] = low, total - low - high, high


@intrinsic
def _blend(_: Any, values: Any, start: Any, steps: Any, weights: Any, out: Any, at: Any) -> Any:
    """For the `_LANES` numbers from ``at`` on, in flat arrays:

        out[at] = the sum over i, j, k < 3 of  x[i] y[j] z[k] values[start + (i, j, k) . steps]

    It is spelled out for the compiler, which by itself often takes one lane at a time, five times as slowly.
    """

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes, each_first = ir.VectorType(ir.FloatType(), _LANES), ir.VectorType(ir.IntType(32), _LANES)(None)
        _, start, steps, weights, _, at = arguments
        source, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 4)
        )

        def lanes_at(array: Any, position: Any) -> Any:
            return builder.bitcast(builder.gep(array, [position]), lanes.as_pointer())

        def blended(axis: int, position: Any) -> Any:
            if axis == 3:
                return builder.load(lanes_at(source, position), align=4)
            total = None
            for knot in range(3):
                weight = builder.insert_element(
                    lanes(None), builder.extract_value(weights, [axis, knot]), ir.IntType(32)(0)
                )
                term = builder.fmul(
                    builder.shuffle_vector(weight, weight, each_first),
                    blended(axis + 1, position),
                    flags=["contract"],
                )
                total = term if total is None else builder.fadd(total, term, flags=["contract"])
                position = builder.add(position, builder.extract_value(steps, axis))
            return total

        builder.store(blended(0, start), lanes_at(target, at), align=4)

    return void(values, start, steps, weights, out, at), code


@compiled
def _look_up(
    spline: Array,
    place: Array,
    slope: int,
    first: Array,
    weights: Array,
    functions: Array,
    factors: Array,
    sums: Array,
) -> None:
    """Where ``sums`` are wanted, ``functions`` holds one pixel after the other."""
    x_knots, y_knots, groups, z_knots, _ = spline.shape
    _, pixels, bands = place.shape
    knots, group_step = (x_knots, y_knots, z_knots), z_knots * _LANES
    steps = (y_knots * groups * group_step, groups * group_step, _LANES)
    for pixel in range(pixels):
        for axis in range(3):
            _weigh(place[axis, pixel], knots[axis], slope == axis, first[axis], weights[axis])
        at = 0 if len(sums) else pixel * bands * groups * _LANES
        for band in range(bands):
            x = weights[0, 0, band], weights[0, 1, band], weights[0, 2, band]
            y = weights[1, 0, band], weights[1, 1, band], weights[1, 2, band]
            z = weights[2, 0, band], weights[2, 1, band], weights[2, 2, band]
            start = first[0, band] * steps[0] + first[1, band] * steps[1] + first[2, band] * steps[2]
            for _ in range(groups):
                _blend(spline, start, steps, (x, y, z), functions, at)  # type: ignore[call-arg]
                start, at = start + group_step, at + _LANES
        for band in range(bands if len(sums) else 0):
            total = float32(0)
            for function in range(groups * _LANES):
                total += factors[pixel, function] * functions[0, band, function]
            sums[pixel, band] = total
