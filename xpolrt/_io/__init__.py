"""Read the files that ocean people have. A format's reader gives a Record, and a Record gives a Dataset."""

import os
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.datasets.iops import iop_dataset
from xpolrt._io.datasets.radiometry import radiometry_dataset
from xpolrt._io.formats.detect import read
from xpolrt._io.formats.native import is_solver_input, native_iops, read_native
from xpolrt._io.records.merge import merge
from xpolrt._io.records.record import Options, Record
from xpolrt._units import wavelength_nm

__all__ = ["open_iops", "open_radiometry"]

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def open_iops(
    path: Paths,
    wavelength: Any = None,
    includes_water: bool | None = None,
    *,
    reject: Iterable[str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> xr.Dataset:
    """Read a file as total optical properties, ready for `solve`.

    The format is told from the content: SeaBASS, NOMAD, BGC-Argo, IMOS, NASA Level 2 or 3, HydroLight's ac
    and bb files, a table (CSV, TSV, xlsx), or NetCDF or Zarr in xpolrt's names. The attributes
    `assumptions` and `dropped` of the result say what was added, modeled or left out.

    Parameters
    ----------
    path
        A file, or a list of files that complete each other, such as an ac file and its bb file.
    wavelength
        Wavelengths in nm, within the measured span. By default the file's own, or 400 to 700 by 10 for
        chlorophyll alone.
    includes_water
        Whether a, b, c and bb include pure water. Overrides the format's convention, and is required for
        a table with those short names.
    reject
        Quality flags that rule a value out, in place of the defaults: numbers for Argo and IMOS (3, 4, 9),
        names for NASA Level 2 (ATMFAIL, LAND, HILT, CLDICE, NAVFAIL).
    encoding
        The code page of a text file that is not Unicode, such as "cp1251".
    decimal
        "." or ",", for a table whose numbers could be read either way.
    day_first
        Whether 01/02/2024 is in February, for a table whose dates could be read either way.

    Raises
    ------
    InputError
        If the file is damaged, foreign or ambiguous, or lacks absorption or scattering.
    """
    if includes_water not in (None, True, False):
        raise InputError(f"includes_water is {includes_water!r}. Give True, False or None.")
    includes_water = None if includes_water is None else bool(includes_water)
    bands = None if wavelength is None else _bands(wavelength)
    opened = _open(path, _options(reject, encoding, decimal, day_first))
    name, content = opened[0]
    if len(opened) == 1 and isinstance(content, xr.Dataset) and is_solver_input(content):
        return native_iops(name, content, bands, includes_water)
    return iop_dataset(_record(opened), bands, includes_water)


def open_radiometry(
    path: Paths,
    *,
    reject: Iterable[str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> xr.Dataset:
    """Read measured `Ed`, `Eu`, `Lu`, `Kd`, `Es`, `Lw` and `Rrs`, in the units of `solve`'s outputs.

    Formats and options are those of `open_iops`, and one file's samples get the same dimension from both.
    Values stay as measured: negative ones are kept, and gaps are NaN.
    """
    return radiometry_dataset(_record(_open(path, _options(reject, encoding, decimal, day_first))))


def _options(
    reject: Iterable[str | int] | None, encoding: str | None, decimal: str | None, day_first: bool | None
) -> Options:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
    if isinstance(reject, str | int):
        reject = str(reject).replace(",", " ").split()
    flags = None if reject is None else tuple(str(flag).upper() for flag in reject)
    return Options(encoding, decimal, day_first, flags)


def _bands(wavelength: Any) -> np.ndarray:
    bands = np.unique(wavelength_nm(wavelength).values)
    if not bands.size or np.isnan(bands).any():
        raise InputError("wavelength is empty or holds NaN. Give wavelengths in nm, or leave it out.")
    return bands


def _open(path: Paths, options: Options) -> list[tuple[str, Record | xr.Dataset]]:
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(item, str | os.PathLike) for item in paths):
        raise InputError(f"path is {path!r:.80}. Give the name of a file, or a list of names.")
    names = [os.path.expanduser(item) for item in paths]
    return [(name, read(name, options)) for name in names]


def _record(opened: list[tuple[str, Record | xr.Dataset]]) -> Record:
    return reduce(
        merge, (read_native(name, got) if isinstance(got, xr.Dataset) else got for name, got in opened)
    )
