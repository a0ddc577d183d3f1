"""`solve`, written to a store by the workers, with only the missing chunks done."""

import inspect
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import CONVENTIONS, check_names, labeled, output_variable, unfill_coordinates
from xpolrt._engine.lazy import lazy_answers
from xpolrt._engine.plan import automatic_steps, plan_chunks
from xpolrt._engine.question import Question
from xpolrt._engine.regions import cut
from xpolrt._engine.work import Work
from xpolrt._errors import InputError, InputWarning
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks
from xpolrt._methods.solve import pose, with_tables
from xpolrt._sweep.writing import each_block
from xpolrt._variables import OWN_DIMS

if TYPE_CHECKING:
    from xpolrt._sweep.fingerprint import Steps
    from xpolrt._sweep.store import SweepStore

#: A sweep is cut into at least this many chunks, unless they would be too small to be efficient.
_TASKS = 64
#: Attributes that say nothing about the values in a store.
_DESCRIPTIVE = ("Conventions", "xpolrt_version", "table_error")


@dataclass(frozen=True)
class _Writer:
    store: "SweepStore"
    steps: "Steps"

    def _place(self, dims: tuple[Any, ...], index: tuple[int, ...]) -> dict[str, slice]:
        return {
            d: slice(i * self.steps[d], (i + 1) * self.steps[d]) for d, i in zip(dims, index, strict=True)
        }

    def coordinate(self, name: str, dims: tuple[Any, ...], values: Array, index: tuple[int, ...]) -> None:
        self.store.write({name: xr.Variable(dims, values)}, self._place(dims, index))

    def answer(self, work: Work, answer: Mapping[str, Array], index: tuple[int, ...]) -> None:
        place = self._place(work.layout.batch, index[:-1])
        first_view = all(place[dim].start == 0 for dim in work.layout.views)
        names = [name for name in answer if first_view or work.question.entry(name).by_view]
        self.store.write(
            {name: output_variable(work.question, work.layout, name, answer[name]) for name in names}, place
        )


class _Check(Question):
    """Refuses what another question would, and solves nothing."""

    def __init__(self, question: Question) -> None:
        self.question, self.settings, self.roles = question, question.settings, question.roles
        self.outputs, self.coords, self.together = [], question.coords, question.together

    def check(self, chunk: Chunk) -> None:
        self.question.check(chunk)

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        return 1.0

    def least_bytes(self, layers: int) -> float:
        return 1.0

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        return {}


def _nothing(answer: Any) -> Array:
    return np.zeros((1,) * answer["status"].ndim + (1,), bool)


def _checks(work: Work, inputs: Inputs, plan: dict[str, tuple[int, ...]]) -> Any:
    """A Dask array that raises for a bad value. The sweep that one stopped could not go on."""
    if work.question.settings.on_invalid != "raise":
        return None
    checked = lazy_answers(replace(work, question=_Check(work.question)), inputs, plan)
    return checked.map_blocks(_nothing, chunks=(1,) * checked.ndim, meta=np.empty((0,) * checked.ndim, bool))


def _steps(work: Work, inputs: Inputs, chunks: Chunks) -> tuple[dict[str, int], set[str]]:
    """The chunks, and the dimensions that the user set. On the rest, the input's are cut down to size."""
    plan = plan_chunks(work, inputs, chunks, {dim: max(size, 1) for dim, size in inputs.sizes.items()})
    given = {dim: max(*plan[dim], 1) for dim in work.layout.batch}
    asked = chunks if isinstance(chunks, Mapping) else dict.fromkeys(given, chunks)
    fixed = {dim for dim in given if asked.get(dim) not in (None, "auto")}
    tasks = 1 if fixed else -(-_TASKS // prod(len(plan[dim]) for dim in given))
    automatic = automatic_steps(work, given, tasks)
    return {dim: given[dim] if dim in fixed else automatic[dim] for dim in given}, fixed


def _template(work: Work, inputs: Inputs) -> xr.Dataset:
    """The result without its values. Of the coordinates, only arrays of numbers stay lazy."""
    import dask.array as da

    empty = {
        name: da.empty(shape, dtype=np.int8 if name == "status" else float, chunks=-1)
        for name, shape in work.shapes(inputs.sizes).items()
    }
    result = labeled(work.question, inputs, empty)
    result = result.reset_index(
        [d for d in result.dims if d in result.xindexes and result.xindexes.is_multi(d)]
    )
    for variable in result.coords.variables.values():
        if variable.chunks is not None and not (variable.ndim and variable.dtype.kind in "fiu"):
            variable.load()
    return result


def _difference(record: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """The first of the attributes that a store has otherwise. A later version may go on with its work."""
    if record:  # no accuracy is an option like any other
        record, wanted = ({"accuracy": "None", **attrs} for attrs in (record, wanted))
    for name, value in wanted.items():
        if name not in _DESCRIPTIVE and not np.array_equal(record.get(name, value), value):
            if name == "xpolrt_fingerprint":
                return "other inputs, coordinates or outputs"
            return f"other options: {name.removeprefix('xpolrt_')} is {record[name]} there, and {value} here"
    return None


def sweep(
    ds: xr.Dataset,
    store: str | os.PathLike[str],
    *,
    chunks: Chunks = None,
    progress: bool = True,
    storage_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """`solve`, written chunk by chunk to Zarr. Run again after a crash, it does only what is missing.

    It runs on the ``dask.distributed`` client if there is one, and else on local threads.

    Parameters
    ----------
    store
        A path or an fsspec URL that all workers can reach. It must be new, empty, or hold this same sweep.
    chunks
        Sizes for any batch dimensions. The others get the input's, cut down to a few seconds of work.
    progress
        Whether to show a progress bar.
    storage_options
        For fsspec, such as credentials.
    options
        Those of `solve`.

    Returns
    -------
    The store, opened lazily. Until it is complete, its attribute ``xpolrt_sweep`` says "unfinished", and
    what is missing has NaN and status 4.

    Raises
    ------
    InputError
        For input that cannot be solved, or a store that holds something else. Nothing is written then.
    """
    from tqdm.auto import tqdm

    from xpolrt._sweep import store as stored
    from xpolrt._sweep.fingerprint import chunk_shape, fingerprint

    if unknown := set(options) - set(inspect.signature(pose).parameters):
        raise TypeError(f"sweep() got an unexpected keyword argument {min(unknown)!r}")
    question, inputs = pose(ds, **options)
    check_names(question, inputs)
    work = Work.of(with_tables(question, inputs, progress=progress), inputs)
    template = _template(work, inputs)
    target, outputs = stored.SweepStore.at(store, storage_options), [str(name) for name in template]
    record, (steps, fixed) = target.record(), _steps(work, inputs, chunks)
    earlier = json.loads(record.get(stored.CHUNKS, "{}"))
    steps = {dim: step if dim in fixed else earlier.get(dim, step) for dim, step in steps.items()}
    plan = {dim: cut(inputs.sizes[dim], step) for dim, step in steps.items()}
    counts = {dim: len(lengths) for dim, lengths in plan.items()}
    plan["mode"] = (question.settings.modes,)

    # The inputs as they were given, so that the fingerprint does not hang on how a version lays them out.
    read = {
        f"input {k}": v for k, v in inputs.dataset.variables.items() if k in {*inputs.variables, *OWN_DIMS}
    }
    read |= {f"label {k}": xr.Variable(v.dims, v.data) for k, v in template.coords.variables.items()}
    if earlier.keys() == steps.keys() or not record:  # else the fingerprint tells what is wrong
        template.attrs[stored.CHUNKS] = json.dumps(steps, sort_keys=True)
    state = record.get(stored.STATE, stored.CREATING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they come again
        checks = _checks(work, inputs, plan) if state == stored.CREATING else None
        template.attrs[stored.FINGERPRINT] = fingerprint(read, outputs, steps, beside=checks)
    other = _difference(record, template.attrs)
    if other or not (state == stored.CREATING or target.holds(template, steps)):
        raise InputError(
            f"{target.address} holds a sweep with {other or 'arrays that were changed since'}. "
            "It is left as it is. Choose another store, or remove it."
        )

    writer = _Writer(target, steps)
    if state == stored.CREATING:
        with target.creating(template, steps):
            for name, label in template.coords.variables.items():
                if label.chunks is not None and label.size:
                    values = label.data.rechunk(chunk_shape(label, steps))
                    write = partial(writer.coordinate, str(name), label.dims)
                    each_block(values, write, np.ones(values.numblocks, bool))

    missing = ~target.finished(outputs, counts)[..., None]
    if missing.any():
        if state == stored.COMPLETE:  # and has lost files since
            target.mark(stored.UNFINISHED)
        answers, first = lazy_answers(work, inputs, plan), np.zeros_like(missing)
        # The first views bring the outputs that all views share. No other's status may come before those.
        first[tuple(0 if dim in work.layout.views else slice(None) for dim in counts)] = True
        done = missing.size - int(missing.sum())
        with tqdm(total=missing.size, initial=done, unit="chunk", desc="sweep", disable=not progress) as bar:
            for wanted in missing & first, missing & ~first:
                each_block(answers, partial(writer.answer, work), wanted, bar.update)
        if not target.finished(outputs, counts).all():
            raise OSError(f"Chunks did not reach {target.address}. Choose a store that all workers share.")
    if missing.any() or state != stored.COMPLETE:
        target.mark(stored.COMPLETE)
    result = target.open()
    result.attrs.setdefault("Conventions", CONVENTIONS)  # a store of an earlier version has none
    unfill_coordinates(result)
    return result[[*outputs, *result.coords]]
