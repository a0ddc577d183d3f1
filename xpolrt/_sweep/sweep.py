"""`solve`, written to a store by the workers, with only the missing chunks done."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import check_names, labeled, output_variable
from xpolrt._engine.lazy import lazy_answers
from xpolrt._engine.plan import automatic_steps, plan_chunks
from xpolrt._engine.question import Question
from xpolrt._engine.work import Work
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks
from xpolrt._methods.solve import pose, with_tables
from xpolrt._variables import OWN_DIMS

if TYPE_CHECKING:
    from xpolrt._sweep.fingerprint import Steps
    from xpolrt._sweep.store import SweepStore

#: A sweep is cut into at least this many chunks, unless they would be too small to be efficient.
_TASKS = 64


def _write(
    store: "SweepStore", steps: "Steps", work: Work, answer: Mapping[str, Array], index: tuple[int, ...]
) -> None:
    from xpolrt._sweep.filling import write_block

    at = dict(zip(work.layout.batch, index[:-1], strict=True))
    first_view = not any(at[dim] for dim in work.layout.views)
    names = [name for name in answer if first_view or work.question.entry(name).by_view]
    write_block(
        store, steps, {n: output_variable(work.question, work.layout, n, answer[n]) for n in names}, at
    )


def _first_views_first(work: Work, missing: Array) -> list[Array]:
    """The first views bring the outputs that all views share. No other's status may come before those."""
    first = np.zeros_like(missing)
    first[tuple(0 if dim in work.layout.views else slice(None) for dim in work.layout.batch)] = True
    return [missing & first, missing & ~first]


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
    """The result without its values."""
    import dask.array as da

    empty = {
        name: da.empty(shape, dtype=np.int8 if name == "status" else float, chunks=-1)
        for name, shape in work.shapes(inputs.sizes).items()
    }
    return labeled(work.question, inputs, empty)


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
    from xpolrt._sweep.filling import Filling, storable
    from xpolrt._sweep.store import SweepStore

    if unknown := set(options) - set(inspect.signature(pose).parameters):
        raise TypeError(f"sweep() got an unexpected keyword argument {min(unknown)!r}")
    question, inputs = pose(ds, **options)
    check_names(question, inputs)
    work = Work.of(with_tables(question, inputs, progress=progress), inputs)
    template = _template(work, inputs)
    outputs, modes = [str(name) for name in template], {"mode": (question.settings.modes,)}
    # The inputs as they were given, so that the fingerprint does not hang on how a version lays them out.
    read = {
        f"input {k}": v for k, v in inputs.dataset.variables.items() if k in {*inputs.variables, *OWN_DIMS}
    }
    filling = Filling(
        SweepStore.at(store, storage_options),
        storable(template, outputs),
        outputs,
        read,
        *_steps(work, inputs, chunks),
        checks=lambda plan: _checks(work, inputs, plan | modes),
    )
    return filling.run(
        partial(lazy_answers, work, inputs, filling.plan | modes),
        partial(_write, filling.target, filling.steps, work),
        "sweep" if progress else None,
        partial(_first_views_first, work),
    )
