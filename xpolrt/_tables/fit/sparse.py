"""A sparse grid that grows where the function is not yet matched.

A point has one index for each axis. Its *surplus* is the function there, less what the points at lower
indices interpolate. Only the neighbors of points with a large surplus are sampled.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._tables.fit.axes import Axis

Point = tuple[int, ...]
#: The values (point, feature) at some points, and the sizes against which their errors count.
Sample = Callable[[list[Point]], tuple[Array, Array]]

#: A surplus may be small by chance. It counts as at least this share of what was expected.
_TRUST = 0.25
_PROBES = frozenset(round(1.035**power) for power in range(300))


@dataclass(frozen=True)
class Samples:
    axes: Sequence[Axis]
    points: Array  # (point, axis)
    coefficients: Array  # (point, feature): of the products of the axes' orthogonal functions
    probes: Array  # (probe, axis): some of the points, among them the first, which are the extremes
    sizes: Array  # (probe, feature)


def _products(matrices: Sequence[Array], rows: Array, columns: Array) -> Array:
    """Of one matrix for each axis, between two sets of points."""
    product = np.ones((len(rows), len(columns)))
    for axis, matrix in enumerate(matrices):
        product *= matrix[np.ix_(rows[:, axis], columns[:, axis])]
    return product


def _moved(point: Point, axis: int, step: int) -> Point:
    return (*point[:axis], point[axis] + step, *point[axis + 1 :])


def _parents(point: Point) -> Iterator[tuple[int, Point]]:
    return ((axis, _moved(point, axis, -1)) for axis, index in enumerate(point) if index)


def _next_points(axes: Sequence[Axis], found: dict[Point, float], tolerance: float) -> dict[Point, float]:
    """Those whose surplus is expected to matter, with that expectation, and any that they rest on."""
    wanted: dict[Point, float] = {}

    def add(point: Point, expected: float) -> None:
        if point not in found and point not in wanted:
            wanted[point] = expected
            for _, parent in _parents(point):
                add(parent, expected)

    neighbors = {
        _moved(point, i, 1)
        for point in found
        for i, axis in enumerate(axes)
        if point[i] + 1 < len(axis.nodes)
    }
    for point in sorted(neighbors - found.keys()):
        # A parent that was not sampled was expected to be a little under the tolerance.
        guesses = [
            found.get(parent, tolerance / 2) * axes[i].decay[point[i]] for i, parent in _parents(point)
        ]
        if (expected := float(np.prod(guesses) ** (1 / len(guesses)))) > tolerance:
            add(point, expected)
    return wanted


def grow(axes: Sequence[Axis], sample: Sample, tolerance: float, first: Sequence[Point]) -> Samples:
    """Start from the ``first`` points, which must include all that lie below any of them."""
    found: dict[Point, float] = {}
    surplus: list[Array] = []
    sizes: dict[Point, Array] = {}
    wanted = dict.fromkeys(first, 0.0)
    while wanted:
        points = sorted(wanted)
        for point, value, size in zip(points, *sample(points), strict=True):
            known = np.array(list(found), int).reshape(-1, len(axes))
            weights = _products([axis.at_nodes for axis in axes], np.array([point]), known)[0]
            for earlier in np.flatnonzero((known <= point).all(axis=1)):
                value = value - weights[earlier] * surplus[earlier]
            surplus.append(value.astype(np.float32))
            if len(surplus) in _PROBES:
                sizes[point] = size.astype(np.float32)
            found[point] = max(float(np.abs(value / size).max()), _TRUST * wanted[point])
        wanted = _next_points(axes, found, tolerance)
    known = np.array(list(found))
    changes = [np.triu(np.linalg.solve(axis.orthogonal, axis.at_nodes)) for axis in axes]
    coefficients = np.array(surplus)
    del surplus
    change = _products(changes, known, known).astype(np.float32)
    for features in np.array_split(coefficients, 16, axis=1):  # in place, since they may fill much memory
        features[...] = change @ features
    return Samples(axes, known, coefficients, np.array(list(sizes)), np.array(list(sizes.values())))
