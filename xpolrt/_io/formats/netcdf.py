"""What the readers of NetCDF files share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.record import Options, Record

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# Argo and IMOS number their flags alike: probably bad, bad, missing.
BAD_FLAGS = ("3", "4", "9")


@contextmanager
def intact(path: str) -> Iterator[None]:
    """Turn what the libraries raise for a damaged file into a message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: the file is cut short, damaged, or not laid out as its format says "
            f"({type(error).__name__}: {error}). Download or export it again."
        ) from error


def open_netcdf(path: str, **options: Any) -> xr.Dataset:
    with open(path, "rb") as file:
        if file.read(4) not in SIGNATURES[:2]:
            return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, **options)
        # The netCDF library pads a truncated classic file with zeros, where SciPy notices the loss.
        file.seek(0)
        with xr.open_dataset(file, engine="scipy", decode_timedelta=False, **options) as dataset:
            return dataset.load()


def strings(values: np.ndarray) -> np.ndarray:
    """Characters, bytes or numbers as trimmed text; a fill value becomes empty."""

    def text(value: Any) -> str:
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.0f}"
        return str(value).strip("\x00 ")

    return np.frompyfunc(text, 1, 1)(np.atleast_1d(values)).reshape(np.shape(values))


def rejected_flags(record: Record, options: Options) -> tuple[str, ...]:
    flags = BAD_FLAGS if options.reject is None else options.reject
    for flag in flags:
        if not (len(flag) == 1 and flag.isdigit()):
            raise record.error(f"reject holds {flag!r}, but this format's flags are the numbers 0 to 9.")
    return flags


def without_flagged(record: Record, name: str, values: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """`values` with NaN where `bad`, and the loss on record."""
    present = ~np.isnan(values)
    lost, total = np.sum(bad & present), present.sum()
    record.drop(lost, f"of {total} values of {name} for their quality flags")
    if 2 * lost > total:
        record.mostly_flagged.append(name)
    return np.where(bad, np.nan, values)
