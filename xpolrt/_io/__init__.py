"""Read the files that ocean people have. A format's reader gives a Record, and a Record gives a Dataset."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._io.datasets.iops import iop_dataset
from xpolrt._io.datasets.radiometry import radiometry_dataset
from xpolrt._io.datasets.recipe import IncludesWater
from xpolrt._io.formats.detect import read
from xpolrt._io.formats.native import native_iops
from xpolrt._io.records.merge import merge
from xpolrt._io.records.names import Vocabulary, understand
from xpolrt._io.records.quantities import WHOLE
from xpolrt._io.records.record import Options, Record
from xpolrt._io.records.stack import stack_records
from xpolrt._units import wavelength_nm

__all__ = ["open_iops", "open_radiometry"]

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def open_iops(
    path: Paths,
    wavelength: Any = None,
    includes_water: bool | Iterable[str] | None = None,
    *,
    names: Mapping[str, str | None] | None = None,
    stack: bool = False,
    reject: Iterable[str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> xr.Dataset:
    """Read a file as total optical properties, ready for `solve`.

    The format is told from the content: SeaBASS, NOMAD, BGC-Argo, IMOS, NASA Level 2 or 3, HydroLight's ac
    and bb files, a table (CSV, TSV, xlsx), or NetCDF or Zarr. The attributes `assumptions`, `dropped`,
    `used` and `unused` of the result say what was added, modeled, read or left out.

    Parameters
    ----------
    path
        A file, or a list of files that complete each other, such as an ac file and its bb file.
    wavelength
        Wavelengths in nm, within the measured span. By default the file's own, or 400 to 700 by 10 for
        chlorophyll alone.
    includes_water
        Whether a, b, c and bb include pure water. Overrides the format's convention, and is required for
        a table with those short names. A list names those that do, such as ``["bb"]``.
    names
        The file's names for things that the reader knows, such as
        ``{"tiefe": "depth", "L_up_490": "Lu490"}``. None leaves a column out.
    stack
        Whether the files of a list are different casts or days, to lie along `profile` or `time`.
    reject
        Quality flags that rule a value out, in place of the defaults: codes (3, 4, 9), or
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
    water = _water(includes_water)
    bands = None if wavelength is None else _bands(wavelength)
    options, files = _options(reject, encoding, decimal, day_first, names, stack), _files(path)
    content = _read(files, options, whole=len(files) == 1 and not stack)
    if isinstance(content, xr.Dataset):
        return native_iops(files[0], content, bands, water)
    return iop_dataset(content, bands, water)


def open_radiometry(
    path: Paths,
    *,
    names: Mapping[str, str | None] | None = None,
    stack: bool = False,
    reject: Iterable[str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> xr.Dataset:
    """Read measured `Ed`, `Eu`, `Lu`, `Kd`, `Es`, `Lw`, `Lt`, `Lsky` and `Rrs`, in `solve`'s units.

    Where the file has them, `Rrs_uncertainty` and its like come too, and the sun, the view and the wind.
    Formats and options are those of `open_iops`, and one file's samples get the same dimension from both.
    Values stay as measured: negative ones are kept, and gaps are NaN. `Es` lies on `depth` if it changed
    during a cast.
    """
    record = _read(_files(path), _options(reject, encoding, decimal, day_first, names, stack), whole=False)
    assert isinstance(record, Record)
    return radiometry_dataset(record)


def _options(
    reject: Iterable[str | int] | None,
    encoding: str | None,
    decimal: str | None,
    day_first: bool | None,
    names: Mapping[str, str | None] | None,
    stack: bool,
) -> Options:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
    if not isinstance(stack, bool | np.bool_):
        raise InputError(f"stack is {stack!r:.80}. Give True or False.")
    if isinstance(reject, str | int):
        reject = str(reject).replace(",", " ").split()
    flags = None if reject is None else tuple(str(flag).upper() for flag in reject)
    return Options(encoding, decimal, day_first, flags, Vocabulary(names), bool(stack))


def _water(includes_water: Any) -> IncludesWater:
    listed = includes_water.replace(",", " ").split() if isinstance(includes_water, str) else includes_water
    if isinstance(listed, list | tuple | set | frozenset):
        headings = [understand(str(name)) for name in listed]
        if all(heading and heading.name in WHOLE and not heading.band for heading in headings):
            return frozenset(heading.name for heading in headings if heading)
    elif np.ndim(listed) == 0 and listed in (None, True, False):
        return None if listed is None else bool(listed)
    raise InputError(
        f"includes_water is {includes_water!r:.80}. Give True, False or None, or list those of a, b, c "
        "and bb that include it."
    )


def _bands(wavelength: Any) -> np.ndarray:
    bands = np.unique(wavelength_nm(wavelength).values)
    if not bands.size or np.isnan(bands).any():
        raise InputError("wavelength is empty or holds NaN. Give wavelengths in nm, or leave it out.")
    return bands


def _files(path: Paths) -> list[str]:
    paths: list[Any] = list(path) if isinstance(path, Iterable) and not isinstance(path, str) else [path]
    if not paths or not all(isinstance(item, str | os.PathLike) for item in paths):
        raise InputError(f"path is {path!r:.80}. Give the name of a file, or a list of names.")
    return [os.path.expanduser(item) for item in paths]


def _read(files: list[str], options: Options, whole: bool) -> Record | xr.Dataset:
    contents = [read(file, options, whole) for file in files]
    if unmet := options.names.unmet():
        warn(f"names has {', '.join(map(repr, unmet))}, but {files[0]} has nothing of that name.")
    records = [content for content in contents if isinstance(content, Record)]
    if not records:
        return contents[0]
    return stack_records(records) if options.stack else merge(records)
