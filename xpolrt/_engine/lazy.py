"""Answer a question as Dask arrays: one task a chunk, which gives all outputs."""

import os
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.plan import Plan
from xpolrt._engine.work import Work
from xpolrt._inputs.gather import Inputs


class _Task:
    """Answers a chunk from Dask's positional blocks: the modes, then the inputs, then the labels."""

    def __init__(self, work: Work) -> None:
        self.work = work

    def __call__(self, modes: Array, *blocks: Array) -> dict[str, Array]:
        count = len(self.work.dims)
        values = dict(zip(self.work.dims, blocks[:count], strict=True))
        labels = dict(zip(self.work.layout.batch, blocks[count:], strict=True))
        return self.work(values, labels, range(modes[0], modes[-1] + 1))


def _call(task: _Task, *blocks: Array) -> dict[str, Array]:
    return task(*blocks)


def _chunked(variable: xr.Variable, plan: Plan) -> Any:
    """As a Dask array. One in memory is not hashed, which would outlast all the rest."""
    import dask.array as da

    chunks = tuple(plan.get(str(dim), -1) for dim in variable.dims)
    if variable.chunks is None:
        return da.from_array(variable.data, chunks, name=False)
    return variable.data.rechunk(chunks)


def lazy_answers(work: Work, inputs: Inputs, plan: Plan) -> Any:
    """A Dask array on (batch..., mode) whose blocks are the dictionaries of outputs."""
    import dask
    import dask.array as da
    from dask.base import tokenize

    batch = inputs.layout.batch
    # Each array is followed by the names of its axes, as `blockwise` takes them.
    arguments: list[Any] = [da.from_array(np.arange(sum(plan["mode"])), (plan["mode"],)), ("mode",)]
    for name, variable in inputs.variables.items():
        own_axes = (f"{name} {i}" for i in range(variable.ndim - len(work.dims[name])))
        arguments += [_chunked(variable, plan), (*work.dims[name], *own_axes)]
    for dim in batch:
        if dim in inputs.dataset.xindexes:
            arguments += [da.from_array(inputs.labels(dim), (plan[dim],), name=False), (dim,)]
        else:
            arguments += [da.arange(inputs.sizes[dim], chunks=(plan[dim],)), (dim,)]
    name = "xpolrt-" + tokenize(os.urandom(16))
    meta = np.empty((0,) * (len(batch) + 1), object)
    task: Any = _Task(work)
    if work.question.shortcut:  # which is large, and so goes into the graph once
        task, arguments = _call, [dask.delayed(task, name=f"{name}-task", traverse=False), None, *arguments]
    return da.blockwise(
        task, (*batch, "mode"), *arguments, name=name, concatenate=True, align_arrays=False, meta=meta
    )


def _unpack(answer: dict[str, Array], name: str, new_axis: int | None) -> Array:
    return answer[name] if new_axis is None else np.expand_dims(answer[name], new_axis)


def _output(work: Work, answers: Any, plan: Plan, name: str) -> Any:
    """One output of the answers, summed over the chunks of modes unless it has that dimension."""
    import dask.array as da

    question, layout = work.question, work.layout
    entry, own_dims = question.entry(name), question.own_dims(name)
    axes, mode_axis, keeps_modes = (*layout.batch, "mode"), len(layout.batch), "mode" in own_dims

    # Along the dimensions on which the output does not depend, the first chunk has all of it.
    constant = [] if entry.by_view else list(layout.views)
    if not entry.by_mode and not keeps_modes:
        constant.append("mode")
    if any(len(plan[dim]) > 1 for dim in constant):
        answers = answers.blocks[tuple(slice(1) if dim in constant else slice(None) for dim in axes)]

    own_axes = {f"own {dim}": question.size(dim) for dim in own_dims if dim != "mode"}
    array = da.blockwise(
        _unpack,
        (*axes, *own_axes),
        *(answers, axes),
        *(name, None),
        *(None if keeps_modes else mode_axis, None),
        new_axes=own_axes,
        adjust_chunks=dict.fromkeys(constant if keeps_modes else [*constant, "mode"], 1),
        meta=np.empty((0,) * (len(axes) + len(own_axes)), entry.dtype),
        token=name,
    )
    if keeps_modes:
        return array
    if array.shape[mode_axis] == 1:
        return array[(slice(None),) * mode_axis + (0,)]
    total = array.sum(axis=mode_axis)
    return total.map_blocks(question.finish, name, meta=total._meta)


def lazy_outputs(work: Work, inputs: Inputs, plan: Plan) -> dict[str, Any]:
    answers = lazy_answers(work, inputs, plan)
    return {name: _output(work, answers, plan, name) for name in [*work.question.outputs, "status"]}
