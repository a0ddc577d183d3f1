"""A CSV file that ``solve`` or ``vbrdf`` wrote, as a result again.

The readers of measured light cannot do this: a result has Stokes columns, batch dimensions of any name, and
perhaps units that are relative to the sun.
"""

import re
from itertools import product
from math import prod
from pathlib import Path

import pandas as pd
import xarray as xr

from xpolrt._cli.table import MOST_CSV_ROWS, STOKES_DIMS
from xpolrt._variables import OUTPUTS, STOKES

_HEADING = re.compile(r"(.*?)(?: \((.*)\))?", re.S)
_OF_THE_WATER = ("depth", "polar_angle", "azimuth")
_OF_THE_SENSOR = ("view_zenith", "relative_azimuth")


def read_result(path: Path) -> xr.Dataset | None:
    """None if the file is not laid out as `write_csv` leaves it."""
    try:
        return _result(path)
    except (OSError, ValueError):
        return None


def _result(path: Path) -> xr.Dataset | None:
    headings = pd.read_csv(path, nrows=0).columns
    parts = [(match[1], match[2]) for heading in headings if (match := _HEADING.fullmatch(heading))]
    names, units = [name for name, _ in parts], dict(parts)
    known = {column for name in OUTPUTS for column in _columns(name)}
    labels = [name for name in names if name not in known]
    values = names[len(labels) :]
    if "status" not in values or not all(
        name == "status" or name in known and units[name] for name in values
    ):
        return None
    frame = pd.read_csv(path, header=0, names=names, converters=dict.fromkeys(labels, str))
    frame[values] = frame[values].astype(float)
    for name in labels:
        frame[name] = _labels(frame[name], units[name])
    # The dimensions come first, so they are the fewest leading columns that tell the rows apart.
    count = next((n for n in range(1, len(labels) + 1) if not frame.duplicated(labels[:n]).any()), 0)
    dims = labels[:count]
    if not dims or prod(frame[dim].nunique() for dim in dims) > MOST_CSV_ROWS:
        return None
    flat = frame.set_index(dims)[values].to_xarray()
    for name in labels[count:]:
        if frame[name].nunique(dropna=False) == 1:
            flat.coords[name] = frame[name].to_numpy()[0]
            if name in (*_OF_THE_WATER, "wavelength"):
                flat = flat.expand_dims(name)
    for name in labels:
        if name in flat.coords and units[name]:
            flat[name].attrs["units"] = units[name]
    outputs = {name: _output(flat, name, units) for name in OUTPUTS if set(_columns(name)) & set(values)}
    return xr.Dataset(outputs)


def _columns(name: str) -> dict[str, dict[str, str]]:
    """The columns that an output can have, each with its Stokes labels."""
    dims = [dim for dim in STOKES_DIMS if dim in OUTPUTS[name].dims]
    return {
        f"{name}_{''.join(labels)}".rstrip("_"): dict(zip(dims, labels, strict=True))
        for labels in product(STOKES, repeat=len(dims))
    }


def _labels(cells: pd.Series, unit: str | None) -> pd.Series:
    if cells.name == "time" and cells.str.match(r"\d{4}-\d\d-\d\d|$").all():
        return pd.to_datetime(cells, format="ISO8601")
    counted = cells.name != "station" and cells.str.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?").all()
    if unit or counted:
        return pd.to_numeric(cells)
    return cells.str.replace(r"^'(?=\s*[=+\-@])", "", regex=True).astype(object)


def _output(flat: xr.Dataset, name: str, units: dict[str, str | None]) -> xr.DataArray:
    entry = OUTPUTS[name]
    columns = {column: labels for column, labels in _columns(name).items() if column in flat}
    pieces = [
        flat[column].expand_dims({dim: [label] for dim, label in labels.items()}).to_dataset(name=name)
        for column, labels in columns.items()
    ]
    array = xr.merge(pieces, join="outer", compat="no_conflicts")[name]
    # A table repeats each output along the dimensions that it lacks.
    for dim in (*_OF_THE_WATER, *_OF_THE_SENSOR):
        if dim in array.dims and dim not in entry.dims:
            first = array.isel({dim: 0}, drop=True)
            if dim in _OF_THE_WATER or (not entry.by_view and first.broadcast_equals(array.drop_vars(dim))):
                array = first
    return array.assign_attrs(units=units[next(iter(columns))] or "1", long_name=entry.long_name)
