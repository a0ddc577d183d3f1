"""What tells one sweep's work from another's."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import dask
import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._units import unit_of

#: The length of the chunks along each batch dimension. Zarr's are regular.
Steps = Mapping[str, int]


def chunk_shape(variable: Any, steps: Steps) -> tuple[int, ...]:
    return tuple(steps.get(dim, max(size, 1)) for dim, size in variable.sizes.items())


def _digest(values: Array) -> Array:
    """Of the values alone, whatever their type and byte order. It has one element, as a block of digests."""
    content: Any
    if values.dtype.kind in "mM":
        content = values.astype(f"<{values.dtype.kind}8[ns]").tobytes()
    elif values.dtype.kind in "fiub":
        numbers = np.asarray(values, "<f8", order="C")
        if (missing := np.isnan(numbers)).any():  # NaN has many bit patterns
            numbers = np.where(missing, np.nan, numbers)
        content = numbers.reshape(-1).data
        if values.dtype.kind in "iu" and (np.abs(numbers) >= 2**53).any():  # too long for a float
            content = numbers.tobytes() + values.astype("<i8").tobytes()
    else:
        content = json.dumps([str(value) for value in values.flat]).encode()
    return np.full((1,) * values.ndim, hashlib.sha256(content).hexdigest(), "S64")


def fingerprint(
    variables: Mapping[str, xr.Variable], outputs: Iterable[str], steps: Steps, beside: Any = None
) -> str:
    """Of these variables' dimensions, units and values, lazy or not. It reads them one chunk at a time.

    ``beside`` is a Dask array that is computed in the same pass.

    This is part of the format: any change here would refuse the stores that exist.
    """
    described, digests = {}, {}
    for name, given in variables.items():
        variable = given.to_base_variable().transpose(*sorted(given.dims, key=str))
        data, shape = getattr(variable.data, "magnitude", variable.data), chunk_shape(variable, steps)
        described[name] = [list(variable.sizes.items()), unit_of(given), str(given.attrs.get("positive"))]
        if not variable.size:
            continue
        if dask.is_dask_collection(data):
            meta = np.empty((0,) * data.ndim, "S64")
            digests[name] = data.rechunk(shape).map_blocks(_digest, chunks=(1,) * data.ndim, meta=meta)
        else:
            values, counts = np.asarray(data), -(-np.array(variable.shape, int) // np.array(shape, int))
            digests[name] = [_digest(values[_region(index, shape)]) for index in np.ndindex(*counts)]
    lazy = {name: array for name, array in digests.items() if dask.is_dask_collection(array)}
    digests |= dask.compute(lazy, beside)[0]
    total = hashlib.sha256(json.dumps([described, sorted(outputs)], sort_keys=True).encode())
    for name in sorted(digests):
        total.update(np.asarray(digests[name], "S64").tobytes())
    return total.hexdigest()


def _region(index: Iterable[int], shape: Iterable[int]) -> tuple[Any, ...]:
    return (*(slice(i * step, (i + 1) * step) for i, step in zip(index, shape, strict=True)), ...)
