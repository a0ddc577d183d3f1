"""How one chunk of the inputs answers a question: checked, cut into blocks, solved and masked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._engine import memory
from xpolrt._engine.process import solving
from xpolrt._engine.question import Question
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.faults import Faults
from xpolrt._inputs.gather import Inputs, Layout
from xpolrt._inputs.structure import AEROSOL_MATRICES, MATRICES
from xpolrt._variables import INVALID, MISSING
from xpolrt.optics._particles import ANGLES

# Bytes of working memory for each number of a matrix, and of a pattern of light.
_PER_MATRIX_VALUE, _PER_PATTERN_VALUE = 150, 40


class Counts(NamedTuple):
    """How many there are along the batch dimensions of each kind."""

    columns: int
    lights: int
    views: int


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
        air_layers = max((v.sizes.get("air_layer", 0) for v in variables.values()), default=0)

        matrix_values = sum(inputs.own_size(name) for name in MATRICES + AEROSOL_MATRICES if dims.get(name))
        if dims.get("aerosol_asymmetry"):  # each becomes a table of six elements
            matrix_values += inputs.own_size("aerosol_asymmetry") * 6 * len(ANGLES)
        source_values = inputs.own_size("source")
        if source_values and variables["source"].sizes["layer"] == 1:
            source_values *= layout.layers
        layers = layout.layers + air_layers
        memory.refuse_too_large(
            f"Solving {layers:,} layers with {question.settings.streams} streams",
            question.least_bytes(layers),
            "Bin the profile, take fewer streams or depths, or ask for irradiances alone.",
        )
        return cls(
            question,
            layout,
            dims,
            layers=layers,
            column_bytes=_PER_MATRIX_VALUE * matrix_values + _PER_PATTERN_VALUE * source_values,
            sky_bytes=_PER_PATTERN_VALUE * inputs.own_size("sky_radiance"),
        )

    def bytes_of_a_column(self, lights: int, views: int) -> float:
        solver = self.question.working_bytes(self.layers, lights, views)
        return solver + self.column_bytes + lights * self.sky_bytes

    def block_counts(self, lights: int, views: int) -> Counts:
        """How many columns, and how many of these lights and views, are solved at once."""
        most_bytes = max(4 * memory.BLOCK_BYTES, 1.5 * self.bytes_of_a_column(1, 1))
        while self.bytes_of_a_column(lights, views) > most_bytes:
            if lights > views:
                lights = (lights + 1) // 2
            else:
                views = (views + 1) // 2
        columns = int(memory.BLOCK_BYTES / self.bytes_of_a_column(lights, views))
        return Counts(max(columns, 1), max(lights, 1), max(views, 1))

    def __call__(
        self, values: Mapping[str, Array], labels: Mapping[str, Array], modes: range
    ) -> dict[str, Array]:
        """Outputs with all batch axes, in the layout's order; of length 1 along views unless `by_view`."""
        layout, question = self.layout, self.question
        chunk = self._checked(values, labels)
        kinds = (layout.columns, layout.lights, layout.views)
        counts = Counts(*(prod(len(labels[dim]) for dim in dims) for dims in kinds))

        status = np.broadcast_to(chunk.status(), chunk.shape)
        # A faulty view of its own dimension leaves the light in the water good.
        shape_without_views = chunk.shape[: len(layout.columns + layout.lights)] + (1,) * len(layout.views)
        status_in_water = np.broadcast_to(chunk.status(views=not layout.views), shape_without_views)
        faulty_at_sensor, faulty_in_water = _is_faulty(status), _is_faulty(status_in_water)

        solvable = ~faulty_in_water.reshape(counts.columns, counts.lights).all(axis=1)
        result = self._solved(chunk, np.flatnonzero(solvable), counts, modes)
        for name, array in result.items():
            faulty = faulty_at_sensor if question.entry(name).by_view else faulty_in_water
            result[name] = array.reshape((*faulty.shape, *question.own_shape(name, modes)))
            result[name][faulty] = np.nan
        return result | {"status": status.copy()}

    def _checked(self, values: Mapping[str, Array], labels: Mapping[str, Array]) -> Chunk:
        batch, question = self.layout.batch, self.question
        given = {
            name: np.expand_dims(
                array, [axis for axis, dim in enumerate(batch) if dim not in self.dims[name]]
            )
            for name, array in values.items()
        }
        with np.errstate(all="ignore"):
            faults = Faults(self.layout, self.dims, labels, mask=question.settings.on_invalid == "mask")
            chunk = Chunk(
                self.layout, given, tuple(len(labels[dim]) for dim in batch), question.roles, faults
            )
            question.check(chunk)
        return chunk

    def _solved(self, chunk: Chunk, columns: Array, counts: Counts, modes: range) -> dict[str, Array]:
        """Each output as (column, light, view, ...), with NaN in the columns that are not named."""
        question, result = self.question, {}
        for name in question.outputs:
            views = counts.views if question.entry(name).by_view else 1
            shape = (counts.columns, counts.lights, views, *question.own_shape(name, modes))
            result[name] = np.full(shape, np.nan)
        has_all_modes = len(modes) == question.settings.modes
        with solving():
            for block in self._blocks(chunk, columns, counts):
                for name, array in question.answer(block, modes).items():
                    picked = block.views if question.entry(name).by_view else np.zeros(1, int)
                    shape = (len(block.columns), len(block.lights), len(picked))
                    array = array.reshape(*shape, *question.own_shape(name, modes))
                    place = np.ix_(block.columns, block.lights, picked)
                    result[name][place] = question.finish(array, name) if has_all_modes else array
        return result

    def _blocks(self, chunk: Chunk, columns: Array, counts: Counts) -> Iterator[Block]:
        """Blocks whose columns have one kind of surface, and about as many layers."""
        if not len(columns):
            return
        most = self.block_counts(counts.lights, counts.views)
        whole = Block(chunk, columns, np.arange(counts.lights), np.arange(counts.views))
        if self.question.together:
            length = chunk.shape[self.layout.batch.index(self.question.together)]
            groups, most = list(columns.reshape(-1, length)), Counts(length, 1, most.views)
        else:
            by_layer_count = np.argsort(whole.layer_count, kind="stable")
            columns, surface = columns[by_layer_count], whole.surface_kind[by_layer_count]
            groups = [columns[surface == kind] for kind in np.unique(surface)]
        lights, views = in_groups(whole.lights, most.lights), in_groups(whole.views, most.views)
        for group in groups:
            for picked in product(in_groups(group, most.columns), lights, views):
                yield Block(chunk, *picked)


def _is_faulty(status: Array) -> Array:
    return (status == MISSING) | (status == INVALID)
