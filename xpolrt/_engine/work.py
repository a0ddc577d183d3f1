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
from xpolrt._engine.regions import Region, cut, filled, part, regions
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.faults import Faults
from xpolrt._inputs.gather import Inputs, Layout
from xpolrt._inputs.structure import AEROSOL_MATRICES, MATRICES, PIXEL_GEOMETRY
from xpolrt._variables import INVALID, MISSING
from xpolrt.optics._particles import ANGLES

# Bytes of working memory for each number of a matrix, and of a pattern of light.
_PER_MATRIX_VALUE, _PER_PATTERN_VALUE = 150, 40
#: The columns and the geometries that a shortcut takes at once, so that its arrays stay in the cache.
QUICK_COLUMNS, _QUICK_PIXELS = 2e5, 8e3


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
        if self.question.shortcut is None:
            return self._answered(values, labels, modes)
        sizes = {dim: len(labels[dim]) for dim in self.layout.batch}
        steps = self.quick_steps(sizes, QUICK_COLUMNS, _QUICK_PIXELS)
        if steps == sizes:
            return self._answered(values, labels, modes)
        result = self.empty(sizes)
        for region in regions({dim: cut(size, steps[dim]) for dim, size in sizes.items()}):
            self.fill(result, values, labels, region)
        return result

    def quick_steps(self, sizes: Mapping[str, int], columns: float, pixels: float = np.inf) -> dict[str, int]:
        """Pieces of so many columns and geometries. What shares a geometry stays together if it can."""
        by_pixel = {dim for name in PIXEL_GEOMETRY for dim in self.dims.get(name, ())}
        spectral = self.dims.get("wavelength", ())
        order = sorted(sizes, key=lambda dim: (dim not in by_pixel, dim in spectral))
        steps = filled(sizes, [dim for dim in order if dim not in by_pixel], columns)
        room = min(columns / prod(steps.values()), pixels)
        steps |= filled(sizes, [dim for dim in order if dim in by_pixel], room)
        return {dim: steps[dim] for dim in sizes}

    def shapes(self, sizes: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
        """Of the outputs, for batch dimensions of these sizes."""
        question, layout, shapes = self.question, self.layout, {}
        for name in [*question.outputs, "status"]:
            constant = () if question.entry(name).by_view else layout.views
            batch = [1 if dim in constant else sizes[dim] for dim in layout.batch]
            shapes[name] = (*batch, *question.own_shape(name, range(question.settings.modes)))
        return shapes

    def empty(self, sizes: Mapping[str, int]) -> dict[str, Array]:
        shapes = self.shapes(sizes)
        return {name: np.empty(shape, self.question.entry(name).dtype) for name, shape in shapes.items()}

    def fill(
        self,
        result: dict[str, Array],
        values: Mapping[str, Array],
        labels: Mapping[str, Array],
        region: Region,
    ) -> None:
        """Answer one region of the inputs, with all modes, into its place in the result."""
        layout, question = self.layout, self.question
        own_values = {name: part(array, region, self.dims[name]) for name, array in values.items()}
        own_labels = {dim: labels[dim][place] for dim, place in region.items()}
        for name, array in self(own_values, own_labels, range(question.settings.modes)).items():
            dims = layout.batch if question.entry(name).by_view else layout.columns + layout.lights
            part(result[name], region, dims)[...] = array

    def _answered(
        self, values: Mapping[str, Array], labels: Mapping[str, Array], modes: range
    ) -> dict[str, Array]:
        question = self.question
        chunk = self.checked(values, labels, mask=question.settings.on_invalid == "mask")
        status = chunk.status()
        # A faulty view of its own dimension leaves the light in the water good.
        faulty_view = _is_faulty(status)
        faulty_light = _is_faulty(chunk.status(views=False)) if self.layout.views else faulty_view

        if not question.outputs:
            result = {}
        elif question.shortcut is None or not prod(chunk.shape):
            result = self._solved(chunk, ~faulty_light, modes)
        else:
            result = self._by_shortcut(chunk, ~faulty_light, modes)
        for name, array in result.items():
            if (faulty := faulty_view if question.entry(name).by_view else faulty_light).any():
                array[np.broadcast_to(faulty, array.shape[: faulty.ndim])] = np.nan
        return result | {"status": np.full(chunk.shape, status)}

    def _on_batch_axes(self, chunk: Chunk, name: str, array: Array, modes: range) -> Array:
        """An output with an axis for each batch dimension, of length 1 along views unless `by_view`."""
        constant = () if self.question.entry(name).by_view else self.layout.views
        batch = (
            1 if dim in constant else size for dim, size in zip(self.layout.batch, chunk.shape, strict=True)
        )
        return array.reshape((*batch, *self.question.own_shape(name, modes)))

    def _by_shortcut(self, chunk: Chunk, good: Array, modes: range) -> dict[str, Array]:
        """What it does not cover of the ``good`` places is solved."""
        question = self.question
        assert question.shortcut is not None
        found, covered = question.quick_answer(chunk)
        result = {name: self._on_batch_axes(chunk, name, array, modes) for name, array in found.items()}
        if covered.all() or not (left := ~covered & good).any():
            return result
        question.shortcut.warn_if_slow(chunk, int(np.count_nonzero(left)))
        views = tuple(range(left.ndim - len(self.layout.views), left.ndim))
        for name, exact in self._solved(chunk, left, modes).items():
            where = left if question.entry(name).by_view else left.any(axis=views, keepdims=True)
            where = np.broadcast_to(where, exact.shape[: left.ndim])
            result[name][where] = exact[where]
        return result

    def checked(self, values: Mapping[str, Array], labels: Mapping[str, Array], mask: bool) -> Chunk:
        batch, question = self.layout.batch, self.question
        given = {
            name: array[(*(slice(None) if dim in self.dims[name] else None for dim in batch), ...)]
            for name, array in values.items()
        }
        with np.errstate(all="ignore"):
            faults = Faults(self.layout, self.dims, labels, mask)
            chunk = Chunk(
                self.layout, given, tuple(len(labels[dim]) for dim in batch), question.roles, faults
            )
            question.check(chunk)
        return chunk

    def _solved(self, chunk: Chunk, wanted: Array, modes: range) -> dict[str, Array]:
        """The outputs of the columns that have a ``wanted`` light or view, and NaN for the others."""
        question, layout, result = self.question, self.layout, {}
        sizes = dict(zip(layout.batch, chunk.shape, strict=True))
        kinds = (layout.columns, layout.lights, layout.views)
        counts = Counts(*(prod(sizes[dim] for dim in dims) for dims in kinds))
        in_column = wanted.any(axis=tuple(range(len(layout.columns), wanted.ndim)))
        columns = (
            np.full(chunk.shape[: len(layout.columns)], in_column & (counts.lights > 0)).ravel().nonzero()[0]
        )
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
                    place = block.columns[:, None, None], block.lights[:, None], picked
                    result[name][place] = question.finish(array, name) if has_all_modes else array
        return {name: self._on_batch_axes(chunk, name, array, modes) for name, array in result.items()}

    def _blocks(self, chunk: Chunk, columns: Array, counts: Counts) -> Iterator[Block]:
        """Blocks whose columns have one kind of surface, and about as many layers."""
        if not len(columns):
            return
        whole = Block(chunk, columns, np.arange(counts.lights), np.arange(counts.views))
        if counts == (1, 1, 1):
            yield whole
            return
        most = self.block_counts(counts.lights, counts.views)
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
