"""Answer a question chunk by chunk: at once on all cores, or lazily as Dask arrays."""

import os
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import check_names, labeled
from xpolrt._engine.plan import Plan, automatic_steps, plan_chunks
from xpolrt._engine.process import worker_count
from xpolrt._engine.question import Question, Work
from xpolrt._errors import InputError
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks
from xpolrt._variables import OUTPUTS


def _labels(inputs: Inputs, dim: str) -> Array:
    if dim in inputs.dataset.xindexes:
        return inputs.dataset.get_index(dim).to_numpy()
    return np.arange(inputs.sizes[dim])


class _Task:
    """Answers a chunk from Dask's positional blocks."""

    def __init__(self, work: Work) -> None:
        self.work = work

    def __call__(self, modes: Array, *blocks: Array) -> dict[str, Array]:
        count = len(self.work.dims)
        values = dict(zip(self.work.dims, blocks[:count], strict=True))
        labels = dict(zip(self.work.layout.batch, blocks[count:], strict=True))
        return self.work(values, labels, range(modes[0], modes[-1] + 1))


def _chunked(variable: xr.Variable, plan: Plan) -> Any:
    """As a Dask array. One in memory is not hashed, which would outlast all the rest."""
    import dask.array as da

    chunks = tuple(plan.get(str(dim), -1) for dim in variable.dims)
    return (
        variable.data.rechunk(chunks)
        if variable.chunks is not None
        else da.from_array(variable.data, chunks, name=False)
    )


def lazy_answers(work: Work, inputs: Inputs, plan: Plan) -> Any:
    """A Dask array on (batch..., mode) whose blocks are the dictionaries of outputs."""
    import dask.array as da
    from dask.base import tokenize

    batch = inputs.layout.batch
    arguments: list[Any] = [da.from_array(np.arange(sum(plan["mode"])), (plan["mode"],)), ("mode",)]
    for name, variable in inputs.variables.items():
        own = (f"{name} {i}" for i in range(variable.ndim - len(work.dims[name])))
        arguments += [_chunked(variable, plan), (*work.dims[name], *own)]
    for dim in batch:
        if dim in inputs.dataset.xindexes:
            arguments += [da.from_array(_labels(inputs, dim), (plan[dim],), name=False), (dim,)]
        else:
            arguments += [da.arange(inputs.sizes[dim], chunks=(plan[dim],)), (dim,)]
    name = "xpolrt-" + tokenize(os.urandom(16))
    meta = np.empty((0,) * (len(batch) + 1), object)
    return da.blockwise(
        _Task(work), (*batch, "mode"), *arguments, name=name, concatenate=True, align_arrays=False, meta=meta
    )


def _unpack(answer: dict[str, Array], name: str, axis: int | None) -> Array:
    return answer[name] if axis is None else np.expand_dims(answer[name], axis)


def _lazy(work: Work, inputs: Inputs, plan: Plan) -> dict[str, Any]:
    import dask.array as da

    question, layout = work.question, inputs.layout
    answers, rank, result = lazy_answers(work, inputs, plan), len(layout.batch), {}
    for name in [*question.outputs, "status"]:
        entry, dims = OUTPUTS[name], question.own_dims(name)
        once = [dim for dim in layout.views if not entry.by_view] + (
            [] if entry.by_mode or "mode" in dims else ["mode"]
        )
        index = (*layout.batch, "mode")
        needed = answers
        if any(len(plan[dim]) > 1 for dim in once):
            needed = answers.blocks[tuple(slice(1) if dim in once else slice(None) for dim in index)]
        own = {f"own {dim}": len(question.coords[dim]) for dim in dims if dim != "mode"}
        array = da.blockwise(
            _unpack,
            (*index, *own),
            needed,
            index,
            name,
            None,
            None if "mode" in dims else rank,
            None,
            new_axes=own,
            adjust_chunks=dict.fromkeys(once + ([] if "mode" in dims else ["mode"]), 1),
            meta=np.empty((0,) * (rank + 1 + len(own)), np.int8 if name == "status" else float),
            token=name,
        )
        if "mode" not in dims and array.shape[rank] > 1:
            array = array.sum(axis=rank)
            array = array.map_blocks(question.finish, name, meta=array._meta)
        elif "mode" not in dims:
            array = array[(slice(None),) * rank + (0,)]
        result[name] = array
    return result


def output_shapes(question: Question, inputs: Inputs) -> dict[str, tuple[int, ...]]:
    layout, shapes = inputs.layout, {}
    for name in [*question.outputs, "status"]:
        batch = [
            inputs.sizes[dim] if OUTPUTS[name].by_view or dim not in layout.views else 1
            for dim in layout.batch
        ]
        shapes[name] = (*batch, *question.own_shape(name, range(question.settings.modes)))
    return shapes


def _part(array: Array, leading: list[slice]) -> Array:
    """A view, even of an array with no axes."""
    index: tuple[Any, ...] = (*leading, ...)
    return array[index]


def _eager(work: Work, inputs: Inputs, plan: Plan) -> dict[str, Array]:
    import psutil

    question, layout = work.question, inputs.layout
    modes, shapes = range(question.settings.modes), output_shapes(question, inputs)
    needed = 8 * sum(map(prod, shapes.values()))
    if needed > 1e8 and needed > (free := 0.8 * psutil.virtual_memory().available):
        raise InputError(
            f"The result would take {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. Ask for fewer "
            "outputs, pass chunks={...} for a lazy result, or write it to a store with sweep."
        )
    result = {name: np.empty(shape, np.int8 if name == "status" else float) for name, shape in shapes.items()}
    labels = {dim: _labels(inputs, dim) for dim in layout.batch}
    data = {name: variable.values for name, variable in inputs.variables.items()}

    def fill(region: dict[str, slice]) -> None:
        values = {
            name: _part(array, [region[dim] for dim in work.dims[name]]) for name, array in data.items()
        }
        for name, array in work(values, {dim: labels[dim][region[dim]] for dim in region}, modes).items():
            dims = layout.batch if OUTPUTS[name].by_view else layout.columns + layout.lights
            _part(result[name], [region[dim] for dim in dims])[...] = array

    regions = [
        dict(zip(layout.batch, parts, strict=True))
        for parts in product(*(_slices(plan[dim]) for dim in layout.batch))
    ]
    if len(regions) == 1 or _threads() == 1:
        for region in regions:
            fill(region)
    else:
        import dask.threaded

        tasks = {f"chunk-{i}": (lambda region=region: fill(region),) for i, region in enumerate(regions)}
        dask.threaded.get(tasks, list(tasks), num_workers=_threads())
    return result


def _slices(lengths: tuple[int, ...]) -> list[slice]:
    ends = np.cumsum(lengths).tolist()
    return [slice(end - length, end) for end, length in zip(ends, lengths, strict=True)]


def _threads() -> int:
    """How many threads Dask's settings allow."""
    import dask.config

    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return worker_count()


def run(question: Question, inputs: Inputs, chunks: Chunks) -> xr.Dataset:
    check_names(question, inputs)
    work = Work.of(question, inputs)
    lazy = chunks is not None or inputs.lazy
    plan = plan_chunks(work, inputs, chunks, automatic_steps(work, inputs.sizes, 16 if lazy else _threads()))
    return labeled(question, inputs, (_lazy if lazy else _eager)(work, inputs, plan))
