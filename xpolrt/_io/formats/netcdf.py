"""What the readers of NetCDF files and Zarr stores share: opening, decoding and unpacking."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.record import Record
from xpolrt._io.text.values import is_fill

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
EAGER_BYTES = 100_000_000

_TILE = 256  # pixels along each side of a chunk


@contextmanager
def intact(path: str) -> Iterator[None]:
    """Turn what the libraries raise for a damaged file into a message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, KeyError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path}: the file is cut short, damaged, or not laid out as its format says "
            f"({type(error).__name__}: {error}). Download or export it again."
        ) from error


def open_raw(path: str, group: str | None = None) -> xr.Dataset:
    """The variables as they are stored."""
    with open(path, "rb") as file:
        if file.read(4) not in SIGNATURES[:2]:
            return xr.open_dataset(path, engine="netcdf4", group=group, decode_cf=False)
        # The netCDF library pads a truncated classic file with zeros, where SciPy notices the loss.
        if os.path.getsize(path) > EAGER_BYTES:
            return xr.open_dataset(path, engine="scipy", decode_cf=False)
        file.seek(0)
        with xr.open_dataset(file, engine="scipy", decode_cf=False) as dataset:
            return dataset.load()


def decoded(path: str, raw: xr.Dataset) -> xr.Dataset:
    """With fill values, packing, characters and times understood. Nothing but the labels is read yet."""
    try:
        return xr.decode_cf(raw, decode_timedelta=False)
    except (ValueError, OverflowError):
        units = {key: str(values.attrs.get("units")) for key, values in raw.variables.items()}
        times = [f"{key} ({unit})" for key, unit in units.items() if " since " in unit]
        xr.decode_cf(raw, decode_timedelta=False, decode_times=False)  # raises if the fault is elsewhere
        raise InputError(
            f"{path}: {' or '.join(times)} gives no possible date. Correct its values or its units."
        ) from None


def is_ours(dataset: xr.Dataset) -> bool:
    """Whether a reader or the solver of this package made it."""
    return bool({"xpolrt_format", "source_format"} & set(dataset.attrs))


def in_memory_if_small(dataset: xr.Dataset, lazy: bool = False) -> xr.Dataset:
    """Without the file's packing and chunks, which would corrupt or break a later write."""
    if lazy or dataset.nbytes > EAGER_BYTES:
        labels = {name: v for name, v in dataset.variables.items() if v.dtype.kind not in "iuf" or not v.ndim}
        for variable in labels.values():
            variable.load()
        dataset = dataset.drop_encoding()
        arrays = dataset.drop_vars([name for name in labels if name not in dataset.dims]).chunk("auto")
        dataset.update({name: v for name, v in arrays.variables.items() if name not in dataset.dims})
    else:
        with dataset:
            dataset = dataset.load().drop_encoding()
    words = {name: c.astype(object) for name, c in dataset.coords.items() if c.dtype.kind in "UT"}
    return dataset.assign_coords(words)


def tiled(variable: xr.Variable) -> xr.Variable:
    """Lazy, with each pixel's spectrum in one chunk."""
    chunks = {
        dim: -1 if str(dim).startswith("wavelength") else 1 if dim == "time" else _TILE
        for dim in variable.dims
    }
    return xr.DataArray(variable.to_base_variable()).chunk(chunks).variable


def unpacked(record: Record, raw: xr.Dataset, key: str, masked: xr.Variable | None = None) -> xr.Variable:
    """A variable's physical values, lazily, and NaN outside its valid range and where `masked`."""
    stored = raw.variables[key]
    attrs = stored.attrs
    low, high = attrs.get("valid_range", (attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)))
    # By way of text, a single-precision 0.05 stays 0.05; its rounding error would show in a small Rrs.
    scale, offset = float(str(attrs.get("scale_factor", 1))), float(str(attrs.get("add_offset", 0)))
    bounds = [bound for bound in (low, high) if np.isfinite(bound)]
    whole = all(float(bound).is_integer() for bound in bounds)
    if stored.dtype.kind == "f" and "scale_factor" not in attrs:
        # xarray keeps a packed range on values that it has unpacked, where it would rule them all out.
        if whole and ((low >= 1 and high >= 255) or high < 0):
            record.assume(f"The valid range of {key} is that of packed values, and was not applied.")
            low, high = -np.inf, np.inf
    elif "scale_factor" in attrs and all(np.asarray(b).dtype.kind == "f" and abs(b) < 255 for b in bounds):
        low, high = sorted(((low - offset) / scale, (high - offset) / scale))  # it was in physical units
    fills = [fill for name in ("_FillValue", "missing_value") for fill in np.ravel(attrs.get(name, []))]
    unpack = partial(_physical, low=low, high=high, fills=fills, scale=scale, offset=offset)
    lazy = tiled(stored).data
    # One pass for all of it: a tile of spectra is 90 MB once it is unpacked.
    applies = masked is not None and set(masked.dims) <= set(stored.dims)
    mask = (
        masked.set_dims(stored.dims).transpose(*stored.dims).data if masked is not None and applies else False
    )
    values = lazy.map_blocks(unpack, mask, dtype=float, chunks=lazy.chunks, meta=np.empty((0,) * lazy.ndim))
    return xr.Variable(stored.dims, values)


def _physical(
    stored: Any, masked: Any, low: float, high: float, fills: list, scale: float, offset: float
) -> np.ndarray:
    stored = np.asarray(stored)
    missing = (stored < low) | (stored > high) | masked
    for fill in fills:
        missing |= stored == fill
    if stored.dtype.kind == "f" and np.isinf(high):
        missing |= is_fill(stored)
    values = stored.astype(float)
    if (scale, offset) != (1, 0):
        values *= scale
        values += offset
    np.putmask(values, missing, np.nan)
    return values
