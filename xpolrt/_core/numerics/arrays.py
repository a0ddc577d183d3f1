"""Array types, and the few array operations that several steps share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Components = tuple[int, ...]

#: The signs that an upward Stokes vector takes inside a Fourier mode.
FLIP = np.array([1.0, 1.0, -1.0, -1.0])
#: A Fourier coefficient is ``PHASE * s``, with s real for light that has no U or V of its own.
PHASE = np.array([1.0, 1.0, -1.0j, -1.0j])
#: Stands for the cosine of a horizontal direction, where paths have no end.
GRAZING = 1e-9


def dense(array: Array, shape: tuple[int, ...] | None = None) -> Array:
    """A contiguous, writable array: the one layout that the compiled loops are built for."""
    if shape is not None and array.shape != shape:
        return np.broadcast_to(array, shape).copy()
    return array if array.flags.c_contiguous and array.flags.writeable else array.copy()


def distinct(*arrays: Array) -> tuple[Array, Array]:
    """Where each distinct row first stands, and for every row which of those it equals."""
    count = len(arrays[0])
    if count == 1:
        return np.zeros(1, int), np.zeros(1, int)
    rows = np.concatenate([array.reshape(count, -1) for array in arrays], axis=1)
    keys = dense(rows).view(np.dtype((np.void, rows.shape[1] * rows.itemsize)))
    _, first, inverse = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    return first, inverse


def shared(values: Array) -> Array:
    """The first row alone if all are equal, so that what follows from it is computed once."""
    return values[:1] if len(values) == 1 or np.all(values == values[:1]) else values


def in_groups(items: Array, most: int) -> list[Array]:
    """Cut into the fewest groups, of nearly equal length, that hold at most so many each."""
    return np.array_split(items, max(-(-len(items) // most), 1))


def by_layer(array: Array, layer: Array) -> Array:
    """Pick from (column, layer, ...) the layers named by (column, place)."""
    if len(layer) == 1:  # the same, several times as fast
        return array[:1].take(layer[0], axis=1)
    return array[np.arange(len(layer))[:, None], layer]


def span(components: Components, size: int = 1) -> slice:
    """Where neighboring Stokes components stand in a vector that has ``size`` entries for each."""
    return slice(components[0] * size, (components[-1] + 1) * size)


def in_mode_basis(stokes: Array) -> Array:
    """Divide Stokes components, on the last axis, by `PHASE`; real where that is possible."""
    result = stokes / PHASE[: stokes.shape[-1]]
    return result if result.imag.any() else result.real


def sine(cosine: Array) -> Array:
    return np.sqrt(np.maximum((1.0 - cosine) * (1.0 + cosine), 0.0))
