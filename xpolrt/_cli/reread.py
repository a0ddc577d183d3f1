"""A CSV file that ``solve`` or ``vbrdf`` wrote, as a result again.

The readers of measured light cannot do this: a result has Stokes columns, batch dimensions of any name, and
perhaps units that are relative to the sun.
"""

import re
import unicodedata
from functools import partial
from itertools import product
from math import prod
from pathlib import Path

import pandas as pd
import xarray as xr

from xpolrt._cli.table import MOST_CSV_ROWS, STOKES_DIMS
from xpolrt._errors import InputError, warn
from xpolrt._io.formats.table import HEADER_WITHIN, units_and_body
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.text import values as parse
from xpolrt._io.text.lines import DELIMITERS, Text, read_text, split_line, split_rows
from xpolrt._units import recased
from xpolrt._variables import COORDINATES, INPUTS, OUTPUTS, STOKES

_EDITABLE_BYTES = 20_000_000  # a longer table is taken to be as it was written, and is read the fast way
_OF_A_SAMPLE = ("time", "latitude", "longitude", "sample_depth")
_HEADING = re.compile(r"(.*?)(?: \((.*)\))?", re.S)
_GUARD = re.compile(r"^'(?=\s*[=+@-])")
_OF_THE_WATER = ("depth", "polar_angle", "azimuth", "altitude")
_OF_THE_SENSOR = ("view_zenith", "relative_azimuth")


def read_result(path: Path, options: Options | None = None) -> xr.Dataset | None:
    """None if the file is not laid out as `write_csv` leaves it, or a spreadsheet saves that."""
    options = options or Options()
    try:
        if path.stat().st_size > _EDITABLE_BYTES:
            return _as_written(path, options)
        text = read_text(str(path), options.encoding)
    except (OSError, ValueError):  # the readers say what is wrong
        return None
    for index, line in enumerate(text.lines[:HEADER_WITHIN]):
        for delimiter in DELIMITERS[:-1] if "status" in line.lower() else ():
            cells = split_line(line, delimiter)
            if units := _headings(cells):
                if text.guessed_encoding and not options.encoding:
                    warn(f"{path} is not UTF-8 and was read as cp1252. If names look wrong, give --encoding.")
                return _result(path, _frame(text, index, delimiter, cells, units, options), units)
    return None


def _as_written(path: Path, options: Options) -> xr.Dataset | None:
    if not (units := _headings(list(pd.read_csv(path, nrows=0).columns))):
        return None
    labels = [name for name in units if not units[name] and name != "status"]
    frame = pd.read_csv(path, header=0, names=list(units), converters=dict.fromkeys(labels, str))
    for name in labels:
        frame[name] = _labels(name, frame[name].tolist(), options, lambda _, cause: InputError(cause))
    return _result(path, frame, units)


def _headings(cells: list[str]) -> dict[str, str | None] | None:
    """Each column's name and unit, if the row is the header of a result."""
    outputs = _output_columns()
    known = (*outputs, *INPUTS, *COORDINATES, *_OF_A_SAMPLE, "station")
    spellings = {name.lower(): name for name in known}
    units = {}
    for cell in filter(None, cells):
        if match := _HEADING.fullmatch(unicodedata.normalize("NFKC", cell)):
            name = spellings.get(match[1].lower().replace(" ", "_"), match[1])
            units[name] = match[2] and recased(match[2])
    values = [name for name in units if name in outputs and name != "status"]
    is_result = "status" in units and all(units[name] for name in values)
    return units if is_result and values and len(units) == sum(map(bool, cells)) else None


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
    numeric = [name for name in units if units[name] or name == "status"]
    decimal = options.decimal or parse.decimal_mark((columns[name] for name in numeric), delimiter)

    def complain(name: str, row: int, cause: str) -> Exception:
        return line_error(text.path, body[row][0], f"in the column {name!r}, {cause}")

    return pd.DataFrame(
        {
            name: parse.numbers(column, decimal, partial(complain, name))
            if name in numeric
            else _labels(name, column, options, partial(complain, name))
            for name, column in columns.items()
        }
    )


def _labels(name: str, cells: list[str], options: Options, complain: parse.Complaint) -> pd.Series:
    """A column without a unit: times, counts or names."""
    distinct = set(cells)
    if name != "station" and all(re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?", cell) for cell in distinct):
        return pd.to_numeric(pd.Series([cell.replace(",", ".") for cell in cells]))
    if name == "time" and all(not cell or re.search(r"\d{4}|\d[/.]\d+[/.]\d", cell) for cell in distinct):
        return pd.Series(parse.times(cells, options.day_first, complain)[0])
    return pd.Series([_GUARD.sub("", cell) for cell in cells], dtype=object)


def _result(path: Path, frame: pd.DataFrame, units: dict[str, str | None]) -> xr.Dataset | None:
    outputs = _output_columns()
    labels = [name for name in units if name not in outputs]
    values = [name for name in units if name in outputs]
    if list(units)[0] in outputs:  # the columns were moved, so their order says nothing
        labels.sort(key=lambda name: _OF_A_SAMPLE.index(name) if name in _OF_A_SAMPLE else -1)
    frame = frame.drop_duplicates()
    # The dimensions come first, so they are the fewest leading columns that tell the rows apart.
    count = next((n for n in range(1, len(labels) + 1) if not frame.duplicated(labels[:n]).any()), 0)
    dims = labels[:count]
    if blank := [dim for dim in dims if dim in ("wavelength", *_OF_THE_WATER) and frame[dim].isna().any()]:
        raise InputError(f"{path}: a row has no {blank[0]}. Fill it in, or write the table again.")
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


def _output_columns() -> set[str]:
    return {column for name in OUTPUTS for column in _columns(name)}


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
