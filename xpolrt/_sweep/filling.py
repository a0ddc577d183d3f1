"""Fill a store with a result, block by block, doing only what an earlier run left missing."""

import json
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import CONVENTIONS, unfill_coordinates
from xpolrt._engine.plan import Plan
from xpolrt._engine.regions import cut
from xpolrt._errors import InputError, InputWarning
from xpolrt._sweep import store as stored
from xpolrt._sweep.fingerprint import Steps, chunk_shape, fingerprint
from xpolrt._sweep.writing import each_block

#: Attributes that say nothing about the values in a store.
_DESCRIPTIVE = ("Conventions", "xpolrt_version", "table_error")


def storable(result: xr.Dataset, outputs: Collection[str]) -> xr.Dataset:
    """Without stacked indexes. Of all but the outputs, only arrays of numbers stay lazy."""
    result = result.reset_index(
        [d for d in result.dims if d in result.xindexes and result.xindexes.is_multi(d)]
    )
    for name, variable in result.variables.items():
        if (
            name not in outputs
            and variable.chunks is not None
            and not (variable.ndim and variable.dtype.kind in "fiu")
        ):
            variable.load()
    return result


def write_block(
    target: stored.SweepStore, steps: Steps, variables: Mapping[str, xr.Variable], at: Mapping[Any, int]
) -> None:
    """``at`` is the block's number along each dimension."""
    target.write(variables, {d: slice(i * steps[d], (i + 1) * steps[d]) for d, i in at.items() if d in steps})


def _write_given(
    target: stored.SweepStore, steps: Steps, name: str, dims: tuple, values: Array, index: tuple
) -> None:
    write_block(target, steps, {name: xr.Variable(dims, values)}, dict(zip(dims, index, strict=True)))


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


class Filling:
    """One run on a store, which must be new, empty, or hold this same work. Making it writes nothing.

    ``template`` is the result, with any values for its ``outputs``; ``read`` is all that they follow from.
    Along the dimensions that are not ``fixed``, the chunks of an earlier run replace ``steps``.
    ``checks`` makes a Dask array, or None, that is computed before a new store is begun.
    """

    def __init__(
        self,
        target: stored.SweepStore,
        template: xr.Dataset,
        outputs: list[str],
        read: Mapping[str, xr.Variable],
        steps: Steps,
        fixed: Collection[str],
        checks: Callable[[Plan], Any] = lambda _: None,
    ) -> None:
        record = target.record()
        earlier = json.loads(record.get(stored.CHUNKS, "{}"))
        self.steps = {dim: step if dim in fixed else earlier.get(dim, step) for dim, step in steps.items()}
        self.target, self.template, self.outputs = target, template, outputs
        self.plan = {dim: cut(template.sizes[dim], step) for dim, step in self.steps.items()}

        labels = {f"label {k}": xr.Variable(v.dims, v.data) for k, v in template.coords.variables.items()}
        if earlier.keys() == steps.keys() or not record:  # else the fingerprint tells what is wrong
            template.attrs[stored.CHUNKS] = json.dumps(self.steps, sort_keys=True)
        self.state = record.get(stored.STATE, stored.CREATING)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # they come again
            beside = checks(self.plan) if self.is_new else None
            template.attrs[stored.FINGERPRINT] = fingerprint({**read, **labels}, outputs, self.steps, beside)
        other = _difference(record, template.attrs)
        if other or not (self.is_new or target.holds(template, self.steps)):
            raise InputError(
                f"{target.address} holds a sweep with {other or 'arrays that were changed since'}. "
                "It is left as it is. Choose another store, or remove it."
            )

    @property
    def is_new(self) -> bool:
        return bool(self.state == stored.CREATING)

    def run(
        self,
        answers: Callable[[], Any],
        write: Callable[..., None],
        bar: str | None,
        stages: Callable[[Array], Iterable[Array]] = lambda missing: [missing],
    ) -> xr.Dataset:
        """Call ``write(block, index)`` for each missing block of the Dask array that ``answers`` makes.

        ``bar`` is the title of a progress bar, and ``stages`` splits the mask of blocks into those that must
        be written one after the other. Returns the store, opened lazily.
        """
        from tqdm.auto import tqdm

        target, counts = self.target, {dim: len(lengths) for dim, lengths in self.plan.items()}
        if self.is_new:
            self._create()
        missing = ~target.finished(self.outputs, counts)
        if missing.any():
            if self.state == stored.COMPLETE:  # and has lost files since
                target.mark(stored.UNFINISHED)
            blocks, done = answers(), missing.size - int(missing.sum())
            with tqdm(total=missing.size, initial=done, unit="chunk", desc=bar, disable=bar is None) as shown:
                for wanted in stages(missing):
                    each_block(blocks, write, np.reshape(wanted, blocks.numblocks), shown.update)
            if not target.finished(self.outputs, counts).all():
                raise OSError(
                    f"Chunks did not reach {target.address}. Choose a store that all workers share."
                )
        if missing.any() or self.state != stored.COMPLETE:
            target.mark(stored.COMPLETE)
        result = target.open()
        result.attrs.setdefault("Conventions", CONVENTIONS)  # a store of an earlier version has none
        unfill_coordinates(result)
        return result[[*self.template.data_vars, *result.coords]]

    def _create(self) -> None:
        with self.target.creating(self.template, self.steps):
            for name, given in self.template.variables.items():
                if name not in self.outputs and given.chunks is not None and given.size:
                    values = given.data.rechunk(chunk_shape(given, self.steps))
                    write = partial(_write_given, self.target, self.steps, str(name), given.dims)
                    each_block(values, write, np.ones(values.numblocks, bool))
