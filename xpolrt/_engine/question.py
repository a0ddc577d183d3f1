"""What a method asks of the solver, and how one chunk of the inputs answers it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from types import MappingProxyType
from typing import Any

import numpy as np

from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._engine.process import solving
from xpolrt._inputs.block import NO_SURFACE, Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.faults import Faults
from xpolrt._inputs.gather import Inputs, Layout
from xpolrt._inputs.options import Settings
from xpolrt._inputs.structure import MATRICES
from xpolrt._variables import INVALID, MISSING, OUTPUTS
from xpolrt.optics._particles import ANGLES

#: Working memory of one block, in bytes. More would leave the cache, and less would show Python's overhead.
BLOCK_BYTES = 48e6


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
        return OUTPUTS[name].dims


@dataclass(frozen=True)
class Work:
    """Everything but the values that a worker needs to answer a chunk."""

    question: Question
    layout: Layout
    dims: dict[str, tuple[str, ...]]  # the batch dimensions of each input
    layers: int  # of water and air together
    column_bytes: int  # of the matrices and the source that each column has of its own
    sky_bytes: int  # for each light of each column

    @classmethod
    def of(cls, question: Question, inputs: Inputs) -> "Work":
        layout, variables = inputs.layout, inputs.variables
        dims = {name: tuple(dim for dim in layout.batch if dim in v.dims) for name, v in variables.items()}
        air = max((v.sizes.get("air_layer", 0) for v in variables.values()), default=0)
        matrices = sum(
            inputs.own_size(name) * (6 * len(ANGLES) if name == "aerosol_asymmetry" else 1)
            for name in (*MATRICES, "aerosol_moments", "aerosol_asymmetry")
            if dims.get(name)
        )
        source = inputs.own_size("source")
        if source and variables["source"].sizes["layer"] == 1:
            source *= layout.layers
        sky = inputs.own_size("sky_radiance")
        return cls(question, layout, dims, layout.layers + air, 150 * matrices + 40 * source, 40 * sky)

    def block_shape(self, lights: int, views: int) -> tuple[int, int, int]:
        """How many columns, lights and views are solved at once."""

        def size(lights: int, views: int) -> float:
            solver = self.question.working_bytes(self.layers, lights, views)
            return solver + self.column_bytes + lights * self.sky_bytes

        most = max(4 * BLOCK_BYTES, 1.5 * size(1, 1))
        while size(lights, views) > most:
            lights, views = (-(-lights // 2), views) if lights > views else (lights, -(-views // 2))
        return max(1, int(BLOCK_BYTES / size(lights, views))), max(lights, 1), max(views, 1)

    def __call__(
        self, values: Mapping[str, Array], labels: Mapping[str, Array], modes: range
    ) -> dict[str, Array]:
        """Outputs with all batch axes, in the layout's order; of length 1 along views unless `by_view`."""
        question, layout = self.question, self.layout
        given = {
            name: np.expand_dims(
                array, [i for i, dim in enumerate(layout.batch) if dim not in self.dims[name]]
            )
            for name, array in values.items()
        }
        with np.errstate(all="ignore"):
            faults = Faults(layout, self.dims, labels, mask=question.settings.on_invalid == "mask")
            chunk = Chunk(
                layout, given, tuple(len(labels[dim]) for dim in layout.batch), question.roles, faults
            )
            question.check(chunk)
        kinds = (layout.columns, layout.lights, layout.views)
        sizes = [prod(len(labels[dim]) for dim in dims) for dims in kinds]
        status = np.broadcast_to(chunk.status(), chunk.shape)
        faulty = np.isin(status, (MISSING, INVALID)).reshape(sizes)
        # A faulty view of its own dimension leaves the light in the water good.
        shared = np.isin(chunk.status(views=not layout.views), (MISSING, INVALID))
        shared_shape = chunk.shape[: len(layout.columns + layout.lights)] + (1,) * len(layout.views)
        shared = np.broadcast_to(shared, shared_shape).reshape(*sizes[:2], 1)

        result = {
            name: np.full(
                (*sizes[:2], sizes[2] if OUTPUTS[name].by_view else 1, *question.own_shape(name, modes)),
                np.nan,
            )
            for name in question.outputs
        }
        with solving():
            for block in self._blocks(chunk, np.flatnonzero(~shared.all(axis=(1, 2))), sizes):
                for name, array in question.answer(block, modes).items():
                    views = block.views if OUTPUTS[name].by_view else np.zeros(1, int)
                    shape = (len(block.columns), len(block.lights), len(views), *result[name].shape[3:])
                    array = array.reshape(shape)
                    if len(modes) == question.settings.modes:
                        array = question.finish(array, name)
                    result[name][np.ix_(block.columns, block.lights, views)] = array
        for name, array in result.items():
            by_view = OUTPUTS[name].by_view
            array[faulty if by_view else shared] = np.nan
            result[name] = array.reshape((*(chunk.shape if by_view else shared_shape), *array.shape[3:]))
        return result | {"status": status.copy()}

    def _blocks(self, chunk: Chunk, columns: Array, sizes: list[int]) -> Iterator[Block]:
        """Blocks whose columns have one kind of surface, and about as many layers."""
        if not len(columns):
            return
        most = self.block_shape(*sizes[1:])
        whole = Block(chunk, columns, np.arange(sizes[1]), np.arange(sizes[2]))
        if self.question.together:
            count = chunk.shape[self.layout.batch.index(self.question.together)]
            groups = list(columns.reshape(-1, count))
            most = (count, 1, most[2])
        else:
            kind = np.zeros(len(columns), int)
            if "refractive_index" in chunk.values:
                kind = (whole.get("refractive_index") >= NO_SURFACE) * (1 + (whole.get("wind_speed") > 0))
            order = np.argsort(whole.layer_count, kind="stable")
            groups = [columns[order][kind[order] == one] for one in np.unique(kind)]
        for group in groups:
            parts = (
                in_groups(items, size)
                for items, size in zip((group, whole.lights, whole.views), most, strict=True)
            )
            for picked in product(*parts):
                yield Block(chunk, *picked)


def pieces(count: int, needed: float, fixed: float = 0.0) -> list[Array]:
    """The positions of ``count`` items that take ``needed`` bytes of one column, in groups that fit.

    ``fixed`` is what the column takes anyway. Each group solves it again, so none is made smaller than that.
    """
    return in_groups(np.arange(count), max(int(count * max(8 * BLOCK_BYTES, fixed) / max(needed, 1)), 1))
