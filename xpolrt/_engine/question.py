"""What a method asks of the solver."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from copy import copy
from types import MappingProxyType
from typing import Any, Protocol, Self

import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.options import Settings
from xpolrt._variables import OUTPUTS, Output


class Shortcut(Protocol):
    """A quick way to the outputs of some columns, within the accuracy that the caller accepts."""

    @property
    def attrs(self) -> Mapping[str, Any]: ...

    def of_chunk(self, chunk: Chunk, outputs: Collection[str], slopes: bool = False) -> Any:
        """The outputs as ``values``, and where those hold as ``covered``."""

    def warn_if_slow(self, chunk: Chunk, count: int) -> None:
        """Before so many of the chunk's columns are solved without it."""


class Question(ABC):
    """A method with its options. It travels to the workers, so it holds none of the inputs."""

    settings: Settings
    roles: frozenset[str] = frozenset({"water"})  # of the inputs that it reads
    outputs: list[str]
    coords: dict[str, Array]  # of its outputs' own dimensions
    #: Own dimensions that are not in `coords`, and the coordinates on them.
    other_sizes: Mapping[str, int] = MappingProxyType({})
    other_coords: Mapping[str, xr.Variable] = MappingProxyType({})
    attrs: Mapping[str, Any] = MappingProxyType({})
    #: A batch dimension whose columns depend on each other, and so stay in one block.
    together: str | None = None
    #: Whether the Fourier modes may be solved in chunks, and summed afterward.
    splits_modes = True
    #: The error that the caller accepts, if any.
    accuracy: float | None = None
    shortcut: Shortcut | None = None

    def with_shortcut(self, shortcut: Shortcut) -> Self:
        quick = copy(self)
        quick.shortcut, quick.splits_modes, quick.attrs = shortcut, False, {**self.attrs, **shortcut.attrs}
        return quick

    def quick_answer(self, chunk: Chunk) -> tuple[dict[str, Array], Array]:
        """By the shortcut: the outputs on the chunk's batch axes, and where they hold."""
        assert self.shortcut is not None
        found = self.shortcut.of_chunk(chunk, self.outputs)
        return found.values, found.covered

    @abstractmethod
    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        """The outputs, each (column, light, view, ...) or reshapable to it, with 1 view unless `by_view`."""

    def check(self, chunk: Chunk) -> None:  # noqa: B027
        """Refuse values that this method alone cannot take."""

    def finish(self, array: Array, name: str) -> Array:
        """The last step for an output, once all of its Fourier modes are summed."""
        return array

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        """Roughly, for one column."""
        return 160.0 * layers * (len(self.settings.stokes) * self.settings.streams / 2) ** 2

    def least_bytes(self, layers: int) -> float:
        """The same, where the work is cut as finely as it can be."""
        return Question.working_bytes(self, layers, 1, 1)

    def own_shape(self, name: str, modes: range) -> tuple[int, ...]:
        return tuple(len(modes) if dim == "mode" else self.size(dim) for dim in self.own_dims(name))

    def size(self, dim: str) -> int:
        return self.other_sizes[dim] if dim in self.other_sizes else len(self.coords[dim])

    def own_dims(self, name: str) -> tuple[str, ...]:
        return self.entry(name).dims

    def entry(self, name: str) -> Output:
        """An output's unit, description and kind."""
        return OUTPUTS[name]
