"""A CSV file that ``solve`` or ``vbrdf`` wrote, as a result again.

The readers of measured light cannot do this: a result has Stokes columns, batch dimensions of any name, and
perhaps units that are relative to the sun.
"""

import re
from collections.abc import Sequence
from functools import partial
from itertools import product
from math import prod
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._cli.table import MOST_CSV_ROWS, STOKES_DIMS
from xpolrt._errors import InputError
from xpolrt._io.formats.table import HEADER_WITHIN, units_and_body
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.text import values as parse
from xpolrt._io.text.lines import DELIMITERS, Text, read_text, split_line, split_rows
from xpolrt._units import recased
from xpolrt._variables import COORDINATES, INPUTS, OUTPUTS, STOKES

_MOST_BYTES = 2_000_000_000  # more than the longest table that is written
_HEADING = re.compile(r"(.*?)(?: \((.*)\))?", re.S)
_GUARD = re.compile(r"^'(?=\s*[=+@-])")
_OF_THE_WATER = ("depth", "polar_angle", "azimuth", "altitude")
_OF_THE_SENSOR = ("view_zenith", "relative_azimuth")


def read_result(path: Path, options: Options | None = None) -> xr.Dataset | None:
    """None if the file is not laid out as `write_csv` leaves it, or a spreadsheet saves that."""
    options = options or Options()
    try:
        text = read_text(str(path), options.encoding, _MOST_BYTES)
    except (OSError, InputError):  # the readers say what is wrong
        return None
    for index, line in enumerate(text.lines[:HEADER_WITHIN]):
        for delimiter in DELIMITERS[:-1] if "status" in line.lower() else ():
            cells = split_line(line, delimiter)
            if units := _headings(cells):
                return _result(_frame(text, index, delimiter, cells, units, options), units)
    return None


def _headings(cells: list[str]) -> dict[str, str | None] | None:
    """Each column's name and unit, if the row is the header of a result."""
    outputs = {column for name in OUTPUTS for column in _columns(name)}
    spellings = {name.lower(): name for name in (*outputs, *INPUTS, *COORDINATES, "time", "station")}
    matches = (_HEADING.fullmatch(cell) for cell in cells if cell)
    units = {spellings.get(m[1].lower(), m[1]): m[2] and recased(m[2]) for m in matches if m}
    values = [name for name in units if name in outputs]
    is_result = (
        "status" in values and len(values) > 1 and all(units[name] or name == "status" for name in values)
    )
    return units if is_result and len(units) == sum(map(bool, cells)) else None


def _frame(
    text: Text, index: int, delimiter: str, cells: list[str], units: dict[str, str | None], options: Options
) -> pd.DataFrame:
    rows = split_rows(text, index + 1, delimiter)
    _, body = units_and_body(Record(text.path, "table"), cells, rows, options.names)
    width = max(position for position, cell in enumerate(cells) if cell) + 1
    for line, row in body:
        if len(row) < width or any(row[len(cells) :]):
            raise line_error(text.path, line, f"found {len(row)} values for {width} columns. Write it again.")
    if not body:
        raise InputError(f"{text.path}: there are no rows below the header. The file may be cut short.")
    filled = (column for cell, *column in zip(cells, *(row for _, row in body), strict=False) if cell)
    columns = dict(zip(units, filled, strict=True))
    decimal = options.decimal or parse.decimal_mark(
        (columns[name] for name in units if units[name]), delimiter
    )

    def complain(name: str, row: int, cause: str) -> Exception:
        return line_error(text.path, body[row][0], f"in the column {name!r}, {cause}")

    frame = {}
    for name, column in columns.items():
        if units[name] or name == "status" or (name != "station" and _are_counts(column)):
            frame[name] = parse.numbers(column, decimal, partial(complain, name))
        elif name == "time" and not all(map(parse.is_number, column)):
            frame[name], _ = parse.times(column, options.day_first, partial(complain, name))
        else:
            frame[name] = np.array([_GUARD.sub("", cell) for cell in column], dtype=object)
        if not units[name] and name not in ("status", "station") and _are_counts(column, whole=True):
            frame[name] = frame[name].astype(int)
    return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in frame.items()})


def _are_counts(cells: Sequence[str], whole: bool = False) -> bool:
    pattern = r"-?(0|[1-9]\d*)" + ("" if whole else r"([.,]\d+)?")
    return all(re.fullmatch(pattern, cell) for cell in set(cells))


def _result(frame: pd.DataFrame, units: dict[str, str | None]) -> xr.Dataset | None:
    outputs = {column for name in OUTPUTS for column in _columns(name)}
    labels, values = (
        [name for name in units if name not in outputs],
        [name for name in units if name in outputs],
    )
    frame = frame.drop_duplicates()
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
    given = [name for name in OUTPUTS if set(_columns(name)) & set(values)]
    return xr.Dataset({name: _output(flat, name, units) for name in given})


def _columns(name: str) -> dict[str, dict[str, str]]:
    """The columns that an output can have, each with its Stokes labels."""
    dims = [dim for dim in STOKES_DIMS if dim in OUTPUTS[name].dims]
    return {
        f"{name}_{''.join(labels)}".rstrip("_"): dict(zip(dims, labels, strict=True))
        for labels in product(STOKES, repeat=len(dims))
    }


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
