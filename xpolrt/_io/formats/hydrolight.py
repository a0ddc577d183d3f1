"""HydroLight's standard-format ac and bb files.

Ten lines of free text, or a header that ends with `\\end_header`; the count of wavelengths and the
wavelengths; then for each depth either a and c, or bb. A negative depth or `\\end_data` ends the data.
"""

import re
from functools import partial

import numpy as np

from xpolrt._io.records.profiles import Layout, label_profiles
from xpolrt._io.records.quantities import WHOLE
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.text import values as parse
from xpolrt._io.text.lines import Text

_HEADER_LINES = 10
_Row = tuple[int, list[str]]


def is_hydrolight(text: Text) -> bool:
    return _wavelength_line(text) is not None


def _cells(line: str) -> list[str]:
    """Fortran's list input parts numbers at commas as well as at blanks; a spreadsheet may not."""
    line = line.replace('"', "").strip().rstrip(",;")
    cells = re.split(r"[\s;]+", line)
    decimal_commas = len(cells) > 1 and "." not in line and all(map(parse.is_number, cells))
    decimal_commas &= not any(cell.endswith(",") for cell in cells)
    return list(filter(None, cells if decimal_commas else re.split(r"[\s;,]+", line)))


def _wavelength_line(text: Text) -> int | None:
    """Index of the line that holds a count and then wavelengths, where the data begin."""
    ends = [index for index, line in enumerate(text.lines[:200]) if "\\end_header" in line.lower()]
    start = ends[0] + 1 if ends else _HEADER_LINES
    for index in range(start, min(start + 20, len(text.lines))):
        cells = _cells(text.lines[index])
        if not cells or not all(map(parse.is_number, cells)):
            continue
        # Rows of numbers above it would make this line one more row of some table.
        above = [_cells(line) for line in text.lines[max(index - 3, 0) : index]]
        if not ends and any(len(row) == len(cells) and all(map(parse.is_number, row)) for row in above):
            return None
        count, *bands = (float(re.sub(r"\D", "", re.split("[.,eE]", cell)[0]) or 0) for cell in cells)
        is_count = cells[0].isdigit() and count >= max(len(bands), 1)
        return index if is_count and (bands or ends) and all(200 <= band <= 2000 for band in bands) else None
    return None


def read_hydrolight(text: Text, options: Options) -> Record:
    start = _wavelength_line(text) or 0
    rows, closed = [], False
    for number, line in enumerate(text.lines[start:], start + 1):
        if closed := "\\end_data" in line.lower():
            break
        if cells := _cells(line):
            rows.append((number, cells))
    count = int(rows[0][1][0])
    decimal = options.decimal or parse.decimal_mark((cells for _, cells in rows), " ")
    record = Record(text.path, "HydroLight", includes_water=dict.fromkeys(WHOLE, False))
    bands, position = _take(record, rows, 0, count + 1, decimal)
    if position == len(rows):
        raise line_error(text.path, rows[-1][0], "no data follow the wavelengths. The file may be cut short.")

    width = _width(rows[position:], count)
    table = []
    while position < len(rows):
        if re.match(r"[-−][0.,]*[1-9]", rows[position][1][0]):
            closed = True
            break
        values, position = _take(record, rows, position, width, decimal)
        table.append(values)
    if not table:
        raise line_error(text.path, rows[position][0], "the first depth is negative, which ends the data.")
    if not closed:
        record.warn(f"line {rows[-1][0]} is the last, and no negative depth ends the data. Is it cut short?")

    data = np.array(table)
    layout = Layout(record, np.zeros(len(data), dtype=int), data[:, 0])
    names = ("a", "c") if width > count + 1 else ("bb",)
    for name, block in zip(names, np.split(data[:, 1:], len(names), axis=1), strict=True):
        layout.add(name, np.where(parse.is_fill(block), np.nan, block), "1/m", bands[1:])
        record.sources[name] = [name]
    record.sources["depth"] = ["depth"]
    return label_profiles(record, {"latitude": np.array([np.nan])})


def _width(rows: list[_Row], count: int) -> int:
    """Values for each depth: a bb file has a line end after 1 + count of them, and after each multiple."""
    ends = set(np.cumsum([len(cells) for _, cells in rows]).tolist())
    short = count + 1
    return short if short in ends and (2 * short - 1 not in ends or 2 * short in ends) else 2 * count + 1


def _take(
    record: Record, rows: list[_Row], position: int, width: int, decimal: str | None
) -> tuple[np.ndarray, int]:
    """The next `width` numbers, which may run over several lines but must end with one."""

    def complain(line: int, _: int, cause: str) -> Exception:
        return line_error(record.path, line, cause)

    first = rows[position][0]
    values: list[float] = []
    while len(values) < width and position < len(rows):
        line, cells = rows[position]
        if values and len(values) + len(cells) > width:
            break
        values.extend(parse.numbers(cells, decimal, partial(complain, line)))
        position += 1
    if len(values) != width:
        raise line_error(
            record.path, first, f"found {len(values)} numbers, not {width}. The file may be cut short."
        )
    if np.isinf(values).any():
        raise line_error(record.path, first, "a number is not finite. Correct it.")
    return np.array(values), position
