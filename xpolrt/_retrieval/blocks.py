"""Run a function of pixels over all of them: at once on all cores, lazily, or into a store that resumes."""

import os
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import (
    CONVENTIONS,
    VERSION,
    batch_attributes,
    batch_coordinate,
    unfill_coordinates,
)
from xpolrt._engine.memory import refuse_too_large
from xpolrt._engine.process import solving, worker_count
from xpolrt._engine.regions import Region, cut, regions
from xpolrt._errors import InputError, quietly
from xpolrt._inputs.options import Chunks, whole
from xpolrt._retrieval.light.measured import Measured
from xpolrt._retrieval.variables import FIT, Variables, own_sizes, take
from xpolrt._variables import FORMAT

#: For a block's values and its number of pixels: the outputs, each with FIT first, and with their attributes.
Function = Callable[[Variables, int], Variables]

#: Chunks are made larger than one block rather than be more than so many, up to this many bytes.
_MOST_CHUNKS, _CHUNK_BYTES = 2000, 100e6
_QUIET_SECONDS = 3


@dataclass(frozen=True)
class Where:
    """The arguments that say how a result is delivered."""

    chunks: Chunks
    store: Any
    storage_options: Mapping[str, Any] | None
    progress: bool


@dataclass(frozen=True)
class _Task:
    """Answers a chunk, whose arrays have their batch dimensions first."""

    function: Function
    batch: tuple[str, ...]
    dims: dict[str, tuple]  # of the values that vary from pixel to pixel
    attrs: dict[str, dict]
    constant: Variables
    block: int  # pixels
    one_band: bool

    def __call__(self, *arrays: Array) -> Variables:
        """The first arrays are only there for their lengths, one for each batch dimension."""
        sizes = dict(zip(self.batch, map(len, arrays), strict=False))
        count, values = prod(sizes.values()), dict(self.constant)
        for (name, dims), array in zip(self.dims.items(), arrays[len(sizes) :], strict=True):
            variable = xr.Variable(dims, array)
            own = {dim: size for dim, size in variable.sizes.items() if dim not in sizes}
            rows = variable.set_dims({**sizes, **own}).values.reshape(count, *own.values())
            values[name] = xr.Variable((FIT, *own), rows, self.attrs[name])
        with solving(), quietly():
            parts = [
                self.function(take(values, slice(start, start + self.block)), min(self.block, count - start))
                for start in range(0, max(count, 1), self.block)
            ]
        result = {}
        for name, first in parts[0].items():
            data, own = np.concatenate([part[name].values for part in parts]), own_sizes(first)
            variable = xr.Variable(
                (*sizes, *own), data.reshape((*sizes.values(), *own.values())), first.attrs
            )
            result[name] = _without_band(variable) if self.one_band else variable
        return result


def _without_band(variable: xr.Variable) -> xr.Variable:
    return variable.isel(wavelength=0, missing_dims="ignore")


def run_blocks(
    title: str,
    function: Function,
    block: int,
    values: Variables,
    measured: Measured,
    frame: xr.Dataset,
    where: Where,
    identity: Variables | None = None,
) -> xr.Dataset:
    """The result: the outputs of ``function``, in a ``frame`` that holds the rest of it.

    The function takes at most ``block`` pixels. For pixels that are all NaN, it must give NaN at no cost.
    ``identity`` is what tells its work from another's in a store, if ``values`` are not that.
    """
    batch = measured.batch
    varying = {
        name: value.transpose(*(dim for dim in batch if dim in value.dims), ...)
        for name, value in values.items()
        if set(value.dims) & set(batch) or value.chunks is not None or name.startswith("light ")
    }
    constant = {name: value for name, value in values.items() if name not in varying}
    dims, attrs = {n: v.dims for n, v in varying.items()}, {n: v.attrs for n, v in varying.items()}
    task = _Task(function, tuple(batch), dims, attrs, constant, block, measured.one_band)
    empty = [np.full([1 if d in batch else n for d, n in v.sizes.items()], np.nan) for v in varying.values()]
    example = task(*[np.zeros(1)] * len(batch), *empty)
    shapes = {name: (*batch.values(), *one.shape[len(batch) :]) for name, one in example.items()}

    pixel_bytes = sum(one.nbytes for one in example.values())
    steps, fixed = _steps(batch, varying, where.chunks, block, pixel_bytes, measured.dataset.dims)
    plan = {dim: cut(batch[dim], step) for dim, step in steps.items()}
    lazy = where.chunks is not None or any(value.chunks is not None for value in varying.values())
    if where.store is not None:
        import dask.array as da

        arrays = {name: da.empty(shapes[name], dtype=one.dtype, chunks=-1) for name, one in example.items()}
    elif lazy:
        answers = _lazy_answers(task, varying, plan)
        arrays = {name: _lazy_output(answers, name, one) for name, one in example.items()}
    else:
        remedy = "Pass chunks={...} for a lazy result, or store=... to write it as it is made."
        refuse_too_large("The result", pixel_bytes * prod(batch.values()), remedy)
        arrays = {name: np.empty(shapes[name], one.dtype) for name, one in example.items()}
        _fill(arrays, task, varying, plan, title if where.progress else None)
    outputs = {name: xr.Variable(one.dims, arrays[name], one.attrs) for name, one in example.items()}
    result = _framed(outputs, frame, measured)
    if where.store is None:
        return result
    read = {name: xr.Variable(v.dims, v.data) for name, v in (identity or values).items()}
    return _stored(result, list(outputs), task, varying, read, steps, fixed, where, title)


def _steps(
    batch: dict[str, int], varying: Variables, chunks: Chunks, block: int, pixel_bytes: int, dims: Collection
) -> tuple[dict[str, int], set[str]]:
    """The chunks, and the dimensions that the user set. On the rest, the input's are cut down to size."""
    asked = dict(chunks) if isinstance(chunks, Mapping) else dict.fromkeys(batch, chunks)
    if unknown := set(asked) - set(dims) - {"mode"}:
        raise InputError(f"chunks names {sorted(unknown)}, which measured lacks. Choose from {list(batch)}.")
    steps = {
        dim: max(batch[dim], 1)
        if step == -1
        else whole("chunks", max(step) if isinstance(step, tuple) else step, 1, np.inf)
        for dim, step in asked.items()
        if dim in batch and step not in (None, "auto")
    }
    fixed, total = set(steps), prod(batch.values())
    shared_out = max(-(-total // worker_count()), block // 8, 1)
    room = max(min(block, shared_out), min(total // _MOST_CHUNKS, int(_CHUNK_BYTES // pixel_bytes)))
    room = max(room // prod(steps.values()), 1)
    for dim in reversed([dim for dim in batch if dim not in fixed]):
        given = [max(v.chunksizes[dim]) for v in varying.values() if v.chunks is not None and dim in v.dims]
        steps[dim] = max(min(room, batch[dim], *given), 1)
        room = max(room // steps[dim], 1)
    return {dim: min(steps[dim], max(batch[dim], 1)) for dim in batch}, fixed


def _fill(
    arrays: dict[str, Any],
    task: _Task,
    varying: Variables,
    plan: Mapping[str, tuple[int, ...]],
    bar: str | None,
) -> None:
    from tqdm.auto import tqdm

    def fill(region: Region) -> int:
        lengths = [at.stop - at.start for at in region.values()]
        parts = (value.isel(region, missing_dims="ignore").values for value in varying.values())
        for name, value in task(*map(np.empty, lengths), *parts).items():
            arrays[name][(*region.values(), ...)] = value.values
        return prod(lengths)

    places, total, pool = regions(plan), prod(map(sum, plan.values())), ThreadPoolExecutor(worker_count())
    try:
        with tqdm(total=total, desc=bar, unit="pixel", delay=_QUIET_SECONDS, disable=bar is None) as shown:
            for count in map(fill, places) if len(places) == 1 else pool.map(fill, places):
                shown.update(count)
    finally:
        pool.shutdown(cancel_futures=True)


def _lazy_answers(task: _Task, varying: Variables, plan: Mapping[str, tuple[int, ...]]) -> Any:
    """A Dask array on the batch dimensions whose blocks are the dictionaries of outputs."""
    import dask
    import dask.array as da
    from dask.base import tokenize

    # Each array is followed by the names of its axes, as `blockwise` takes them.
    name = "xpolrt-" + tokenize(os.urandom(16))
    arguments: list[Any] = [dask.delayed(task, name=f"task-{name}", traverse=False), None]
    for dim, lengths in plan.items():
        arguments += [da.arange(sum(lengths), chunks=(lengths,)), (dim,)]
    for key, value in varying.items():
        chunks = tuple(plan.get(str(dim), -1) for dim in value.dims)
        data = (
            da.from_array(value.data, chunks, name=False)
            if value.chunks is None
            else value.data.rechunk(chunks)
        )
        arguments += [data, tuple(dim if dim in plan else f"{key} {dim}" for dim in value.dims)]
    meta = np.empty((0,) * len(plan), object)
    return da.blockwise(
        _Task.__call__, tuple(plan), *arguments, name=name, concatenate=True, align_arrays=False, meta=meta
    )


def _unpack(answer: Variables, name: str) -> Array:
    return answer[name].values


def _lazy_output(answers: Any, name: str, example: xr.Variable) -> Any:
    import dask.array as da

    own = dict(list(example.sizes.items())[answers.ndim :])
    meta = np.empty((0,) * example.ndim, example.dtype)
    batch = example.dims[: answers.ndim]
    return da.blockwise(
        _unpack, example.dims, answers, batch, name, None, new_axes=own, meta=meta, token=name
    )


def _write(target: Any, steps: Mapping[str, int], answer: Variables, index: tuple[int, ...] | None) -> None:
    from xpolrt._sweep.filling import write_block

    write_block(target, steps, answer, dict(zip(steps, index or (), strict=True)))


def _stored(
    result: xr.Dataset,
    outputs: list[str],
    task: _Task,
    varying: Variables,
    read: Variables,
    steps: dict[str, int],
    fixed: set[str],
    where: Where,
    title: str,
) -> xr.Dataset:
    from xpolrt._sweep.filling import Filling, storable
    from xpolrt._sweep.store import SweepStore

    target = SweepStore.at(where.store, where.storage_options)
    filling = Filling(target, storable(result, outputs), outputs, read, steps, fixed)
    answers = partial(_lazy_answers, task, varying, filling.plan)
    return filling.run(answers, partial(_write, target, filling.steps), title if where.progress else None)


def _framed(outputs: Variables, frame: xr.Dataset, measured: Measured) -> xr.Dataset:
    """With the frame's variables and attributes, and those coordinates of the measurements that apply."""
    source = measured.dataset
    shown = _without_band if measured.one_band else lambda variable: variable
    variables = outputs | {str(n): shown(frame.variables[n]) for n in frame.data_vars if n not in outputs}
    coords = {str(name): frame.variables[name] for name in frame.coords}
    used, stacked = {dim for value in variables.values() for dim in value.dims} | {"wavelength"}, {}
    for name, given in source.coords.variables.items():
        if set(given.dims) <= used and name not in coords and name not in outputs:
            if name in source.xindexes and source.xindexes.is_multi(name):
                stacked[str(name)] = given
            elif name not in variables or name in source.dims:
                coords[str(name)] = batch_coordinate(str(name), given)
    variables = {name: value for name, value in variables.items() if name not in coords}
    coords = {name: shown(v.to_base_variable()) for name, v in coords.items() if set(v.dims) <= used}
    attrs = {"Conventions": CONVENTIONS, **frame.attrs, "xpolrt_version": VERSION, "xpolrt_format": FORMAT}
    result = xr.Dataset(variables, coords, attrs)
    for dim in stacked.keys() & set(result.dims):
        result = result.assign_coords(xr.Coordinates.from_pandas_multiindex(source.get_index(dim), dim))
    for name, given in stacked.items():
        result.variables[name].attrs = batch_attributes(name, given)
    unfill_coordinates(result)
    return result
