"""What a method asks of the solver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.options import Settings
from xpolrt._variables import OUTPUTS, Output


class Question(ABC):
    """A method with its options. It travels to the workers, so it holds none of the inputs."""

    settings: Settings
    roles: frozenset[str] = frozenset({"water"})  # of the inputs that it reads
    outputs: list[str]
    coords: dict[str, Array]  # of its outputs' own dimensions
    attrs: Mapping[str, Any] = MappingProxyType({})
    #: A batch dimension whose columns depend on each other, and so stay in one block.
    together: str | None = None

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

    def own_shape(self, name: str, modes: range) -> tuple[int, ...]:
        return tuple(len(modes if dim == "mode" else self.coords[dim]) for dim in self.own_dims(name))

    def own_dims(self, name: str) -> tuple[str, ...]:
        return self.entry(name).dims

    def entry(self, name: str) -> Output:
        """An output's unit, description and kind."""
        return OUTPUTS[name]
