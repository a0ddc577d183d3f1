"""Cut batch dimensions into regions, and take those from arrays."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from xpolrt._core.numerics.arrays import Array

#: A place along each batch dimension.
Region = dict[str, slice]


def cut(size: int, step: int) -> tuple[int, ...]:
    return (step,) * (size // step) + ((size % step,) if size % step or not size else ())


def filled(
    sizes: Mapping[str, int], dims: Sequence[str], room: float, whole: str | None = None
) -> dict[str, int]:
    """Even steps along ``dims`` whose product fits the room. The last dimension gets the most."""
    steps, taken = {}, 1
    for dim in reversed(dims):
        most = sizes[dim] if dim == whole else int(room / taken)
        pieces = -(-sizes[dim] // max(most, 1))
        steps[dim] = max(-(-sizes[dim] // max(pieces, 1)), 1)
        taken *= steps[dim]
    return steps


def regions(lengths: Mapping[str, tuple[int, ...]]) -> list[Region]:
    def places(along: tuple[int, ...]) -> list[slice]:
        ends = np.cumsum(along).tolist()
        return [slice(end - length, end) for end, length in zip(ends, along, strict=True)]

    return [dict(zip(lengths, place, strict=True)) for place in product(*map(places, lengths.values()))]


def part(array: Array, region: Region, dims: tuple[str, ...]) -> Array:
    """A view along the leading ``dims``, even of an array with no axes."""
    index: tuple[Any, ...] = (*(region[dim] for dim in dims), ...)
    return array[index]
