"""Plain tables: CSV, TSV, columns between spaces, and the sheets of a workbook."""

import re
from collections.abc import Iterator

from xpolrt._errors import InputError
from xpolrt._io.records.quantities import QUANTITIES, WHOLE, understand
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.text.columns import Columns
from xpolrt._io.text.lines import DELIMITERS, Text, split_line, split_rows
from xpolrt._io.text.rows import Header, read_rows
from xpolrt._io.text.values import BLANKS, is_number

Rows = Iterator[tuple[int, list[str]]]

HEADER_WITHIN = 300  # lines
_HEADER_CHARACTERS = 100_000  # so that a large foreign file is refused quickly
_OTHER_AXES = {"stokes", "air_layer", "sky_zenith", "sky_azimuth", "source_polar_angle", "source_azimuth"}
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")


def header_score(cells: list[str]) -> int:
    """How many of our names a row holds; 0 if it cannot be the header of optical data."""
    headings = [heading for heading in map(understand, cells) if heading]
    if not any(QUANTITIES[heading.name].role in ("iop", "light") for heading in headings):
        return 0
    return 0 if sum(map(is_number, cells)) > len(headings) else len({(h.name, h.band) for h in headings})


def find_header(text: Text) -> tuple[int, str] | None:
    """Index and delimiter of the line that names the columns, below any titles."""
    best, found = (0, False), None
    budget = _HEADER_CHARACTERS
    for index, line in enumerate(text.lines[:HEADER_WITHIN]):
        if budget < 0:
            break
        budget -= len(line)
        below = [other for other in text.lines[index + 1 : index + 6] if re.search(r"\d", other)]
        for delimiter in DELIMITERS:
            if delimiter != "," and delimiter not in line:
                continue
            cells = split_line(line.lstrip("#% "), delimiter)
            score = header_score(cells)
            if not score:
                continue
            # A title may hold our words too, but no rows of its shape follow it.
            fits = any(len(split_line(other, delimiter)) == len(cells) for other in below)
            if (fits or delimiter != " ") and (score, fits) > best:
                best, found = (score, fits), (index, delimiter)
        if found and index > found[0] + 30:
            break
    return found


def read_table(text: Text, options: Options) -> Record:
    found = find_header(text)
    if found is None:
        number, line = next(((n, line) for n, line in enumerate(text.lines, 1) if line.strip()), (1, ""))
        raise no_header(text.path, number, line)
    index, delimiter = found
    names = split_line(text.lines[index].lstrip("#% "), delimiter)
    rows = split_rows(text, index + 1, delimiter)
    return table_record(Record(text.path, "table"), names, rows, delimiter, options, text.guessed_encoding)


def no_header(path: str, number: int, line: str) -> InputError:
    return line_error(
        path,
        number,
        f"{line.strip()[:80]!r} begins no format that is known: not SeaBASS, NOMAD or HydroLight, nor a "
        "table with a column named like absorption, scattering, a440, chlorophyll, Rrs or Ed.",
    )


def table_record(
    record: Record, names: list[str], rows: Rows, delimiter: str, options: Options, guessed_encoding: bool
) -> Record:
    """The Record of the rows below a header."""
    if "component" in map(str.lower, names):
        raise record.error("a table cannot hold components. Give their sums, or save the Dataset as NetCDF.")
    if axes := _OTHER_AXES.intersection(map(str.lower, names)):
        raise record.error(
            f"the rows would be averaged over {min(axes)}, which a table cannot hold. Select one value of "
            "it, or save the Dataset as NetCDF."
        )
    units, body = units_and_body(record, names, rows)
    columns = Columns(record, names, units, body, delimiter, options)
    # Our own long names are totals by definition; a, b, c and bb are written both ways in the field.
    whole = [heading for name in WHOLE for heading in columns.headings.get(name, [])]
    if all(heading.alias == QUANTITIES[heading.name].meaning for heading in whole):
        record.includes_water = True
    read_rows(columns, Header(), guessed_encoding)
    for name in ("aph", "ag"):
        if name in record.fields and columns.headings[name][0].alias.endswith("_absorption"):
            record.fluorescent.append(name)
    return record


def units_and_body(
    record: Record, names: list[str], rows: Rows
) -> tuple[list[str] | None, list[tuple[int, list[str]]]]:
    """The row of units if there is one, and the rows of data without remarks or a row of totals."""
    body = [row for row in rows if not _is_remark(row[1], names)]
    units = None
    if body and _is_units(body[0][1], names):
        units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in body.pop(0)[1]]
    if len(body) > 1 and _SUMMARY.fullmatch(next(filter(None, body[-1][1]))):
        record.drop(1, f"summary row, on line {body.pop()[0]}")
    return units, body


def _is_remark(cells: list[str], names: list[str]) -> bool:
    """A `#` comment, or the header again, as where files were pasted together."""
    return cells == names or (cells[0].startswith("#") and (len(cells) != len(names) or cells[0][:2] == "# "))


def _is_units(cells: list[str], names: list[str]) -> bool:
    """Whether the row has words but no number below our quantities; 1 is a unit too."""
    measured = [
        cell
        for cell, heading in zip(cells, map(understand, names), strict=False)
        if heading and QUANTITIES[heading.name].unit and cell.lower() not in BLANKS
    ]
    if not measured:
        return "-" in cells and not any(map(is_number, cells))
    return set(measured) != {"1"} and not any(is_number(cell) and cell != "1" for cell in measured)
