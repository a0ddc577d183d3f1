"""Answer a question chunk by chunk: at once on all cores, or lazily."""

from functools import partial
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import check_names, labeled
from xpolrt._engine.lazy import lazy_outputs
from xpolrt._engine.memory import refuse_too_large
from xpolrt._engine.plan import Plan, automatic_steps, plan_chunks
from xpolrt._engine.process import worker_count
from xpolrt._engine.question import Question
from xpolrt._engine.work import Work
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks

#: A chunk's place along each batch dimension.
Region = dict[str, slice]

_LAZY_TASKS = 16  # at least, where the user leaves the chunks open


def run(question: Question, inputs: Inputs, chunks: Chunks) -> xr.Dataset:
    check_names(question, inputs)
    work = Work.of(question, inputs)
    lazy = chunks is not None or inputs.lazy
    steps = automatic_steps(work, inputs.sizes, _LAZY_TASKS if lazy else _threads())
    plan = plan_chunks(work, inputs, chunks, steps)
    outputs = lazy_outputs(work, inputs, plan) if lazy else _outputs_at_once(work, inputs, plan)
    return labeled(question, inputs, outputs)


def output_shapes(question: Question, inputs: Inputs) -> dict[str, tuple[int, ...]]:
    layout, shapes = inputs.layout, {}
    for name in [*question.outputs, "status"]:
        constant = () if question.entry(name).by_view else layout.views
        batch = [1 if dim in constant else inputs.sizes[dim] for dim in layout.batch]
        shapes[name] = (*batch, *question.own_shape(name, range(question.settings.modes)))
    return shapes


def _outputs_at_once(work: Work, inputs: Inputs, plan: Plan) -> dict[str, Array]:
    question, layout = work.question, inputs.layout
    shapes = output_shapes(question, inputs)
    remedy = "Ask for fewer outputs, pass chunks={...} for a lazy result, or write it to a store with sweep."
    refuse_too_large("The result", 8 * sum(map(prod, shapes.values())), remedy)
    result = {name: np.empty(shape, question.entry(name).dtype) for name, shape in shapes.items()}
    labels = {dim: inputs.labels(dim) for dim in layout.batch}
    data = {name: variable.values for name, variable in inputs.variables.items()}

    def fill(region: Region) -> None:
        values = {name: _part(array, region, work.dims[name]) for name, array in data.items()}
        own_labels = {dim: labels[dim][place] for dim, place in region.items()}
        for name, array in work(values, own_labels, range(question.settings.modes)).items():
            dims = layout.batch if question.entry(name).by_view else layout.columns + layout.lights
            _part(result[name], region, dims)[...] = array

    regions = _regions(plan, layout.batch)
    if len(regions) == 1 or _threads() == 1:
        for region in regions:
            fill(region)
    else:
        import dask.threaded

        tasks = {f"chunk-{i}": (partial(fill, region),) for i, region in enumerate(regions)}
        dask.threaded.get(tasks, list(tasks), num_workers=_threads())
    return result


def _regions(plan: Plan, batch: tuple[str, ...]) -> list[Region]:
    def places(lengths: tuple[int, ...]) -> list[slice]:
        ends = np.cumsum(lengths).tolist()
        return [slice(end - length, end) for end, length in zip(ends, lengths, strict=True)]

    return [dict(zip(batch, place, strict=True)) for place in product(*(places(plan[dim]) for dim in batch))]


def _part(array: Array, region: Region, dims: tuple[str, ...]) -> Array:
    """A view along the leading ``dims``, even of an array with no axes."""
    index: tuple[Any, ...] = (*(region[dim] for dim in dims), ...)
    return array[index]


def _threads() -> int:
    """How many threads Dask's settings allow."""
    import dask.config

    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return worker_count()
