"""The mean, over a layer, of the product of two exponentials that each fade from one of its edges."""

from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array, dense
from xpolrt._core.numerics.compiling import compiled, compiled_step


class Overlaps(NamedTuple):
    """Each is (column, layer, first, second)."""

    opposite: Array  # where the two fade from opposite edges
    same: Array


@compiled_step
def _is_small(z: complex) -> bool:
    return z.real * z.real + z.imag * z.imag < 0.01


@compiled_step
def _mean(z: complex) -> complex:
    """Of exp(-z t) for t from 0 to 1, for small z."""
    tail = 1 / 120 - z * (1 / 720 - z * (1 / 5040 - z * (1 / 40320 - z * (1 / 362880 - z * (1 / 3628800)))))
    return 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * tail)))


@compiled_step
def _moment(z: complex) -> complex:
    """The same of t exp(-z t)."""
    tail = 1 / 144 - z * (1 / 840 - z * (1 / 5760 - z * (1 / 45360 - z * (1 / 403200 - z * (1 / 3991680)))))
    return 1 / 2 - z * (1 / 3 - z * (1 / 8 - z * (1 / 30 - z * tail)))


@compiled
def _fill(
    first: Array,
    second: Array,
    first_faded: Array,
    second_faded: Array,
    weighted: bool,
    opposite: Array,
    same: Array,
) -> None:
    """From the e-folds (layer, wave) by which each fades across a layer, and what is then left of it."""
    for layer in range(len(first)):
        for i in range(first.shape[1]):
            one, left = first[layer, i], first_faded[layer, i]
            for j in range(second.shape[1]):
                z, other_left = one - second[layer, j], second_faded[layer, j]
                opposite[layer, i, j] = other_left * _mean(z) if _is_small(z) else (other_left - left) / z
                z = one + second[layer, j]
                same[layer, i, j] = _mean(z) if _is_small(z) else (1 - left * other_left) / z
            if weighted:
                for j in range(second.shape[1]):
                    z, other_left = one - second[layer, j], second_faded[layer, j]
                    mean = opposite[layer, i, j]
                    opposite[layer, i, j] = other_left * _moment(z) if _is_small(z) else (mean - left) / z
                    z, mean = one + second[layer, j], same[layer, i, j]
                    same[layer, i, j] = _moment(z) if _is_small(z) else (mean - left * other_left) / z


def overlaps(first: Array, second: Array, thickness: Array, weighted: bool = False) -> Overlaps:
    """For rates (column, layer, wave). If ``weighted``, times how far through the layer the first is."""
    kind = np.result_type(first, second)
    one, other = (
        dense((rate * thickness[..., None]).astype(kind, copy=False)).reshape(thickness.size, -1)
        for rate in (first, second)
    )
    opposite, same = np.empty((2, thickness.size, one.shape[1], other.shape[1]), kind)
    _fill(one, other, np.exp(-one), np.exp(-other), weighted, opposite, same)
    return Overlaps(*(mean.reshape(*thickness.shape, *mean.shape[1:]) for mean in (opposite, same)))
