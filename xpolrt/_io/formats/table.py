"""Plain tables: CSV, TSV, columns between spaces, and the sheets of a workbook."""

import re
from collections.abc import Iterator

from xpolrt._errors import InputError
from xpolrt._io.records.names import Vocabulary
from xpolrt._io.records.quantities import OPTICAL, QUANTITIES
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.sources.columns import Columns
from xpolrt._io.sources.header import header_from
from xpolrt._io.sources.rows import read_rows
from xpolrt._io.text.lines import DELIMITERS, Text, split_line, split_rows
from xpolrt._io.text.values import BLANKS, is_number

Rows = Iterator[tuple[int, list[str]]]

HEADER_WITHIN = 300  # lines
_HEADER_CHARACTERS = 100_000  # so that a large foreign file is refused quickly
_OTHER_AXES = {"stokes", "air_layer", "sky_zenith", "sky_azimuth", "source_polar_angle", "source_azimuth"}
# A fact above the table: "Latitude: 30", "date=2024-05-20" or "Station,7". PANGAEA parts several with stars.
_FACT = re.compile(r'[#!%/" ]*([^\W\d][\w /()\[\]°.-]{0,40}?)"? *[:=,;\t][\s,;"]*([^\t]*?)[\s,;"]*')
_END_OF_PREAMBLE = re.compile(r"(?i)\W*end of header\W*|\s*\*/\s*")  # C-OPS and PANGAEA
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")


def header_score(cells: list[str], names: Vocabulary) -> int:
    """How many of our names a row holds; 0 if it cannot be the header of optical data."""
    headings = [heading for heading in map(names.read, cells) if heading and heading.part == "value"]
    if not any(heading.name in OPTICAL for heading in headings):
        return 0
    return 0 if sum(map(is_number, cells)) > len(headings) else len({(h.name, h.band) for h in headings})


def find_header(text: Text, names: Vocabulary) -> tuple[int, str] | None:
    """Index and delimiter of the line that names the columns, below any titles."""
    best, found = (0, False), None
    budget = _HEADER_CHARACTERS
    ends = (
        index + 1 for index, line in enumerate(text.lines[:5000]) if _END_OF_PREAMBLE.fullmatch(line[:200])
    )
    start = next((end for end in ends if any(text.lines[end : end + 3])), 0)
    for index, line in enumerate(text.lines[start : start + HEADER_WITHIN], start):
        if budget < 0:
            break
        budget -= len(line)
        below = [other for other in text.lines[index + 1 : index + 6] if re.search(r"\d", other)]
        for delimiter in DELIMITERS:
            if delimiter != "," and delimiter not in line:
                continue
            cells = split_line(line.lstrip("#% "), delimiter)
            score = header_score(cells, names)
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
    found = find_header(text, options.names)
    if found is None:
        number, line = next(((n, line) for n, line in enumerate(text.lines, 1) if line.strip()), (1, ""))
        raise no_header(text.path, number, line)
    index, delimiter = found
    names = split_line(text.lines[index].lstrip("#% "), delimiter)
    rows = split_rows(text, index + 1, delimiter)
    record, above = Record(text.path, "table"), text.lines[:index]
    return table_record(record, names, rows, delimiter, options, above, text.guessed_encoding)


def no_header(path: str, number: int, line: str) -> InputError:
    return line_error(
        path,
        number,
        f"{line.strip()[:80]!r} begins no format that is known: not SeaBASS, NOMAD or HydroLight, nor a "
        "table with a column named like absorption, scattering, a440, chlorophyll, Rrs or Ed. If its columns "
        "have other names, say what they hold with names=, as in {'L_up_490': 'Lu490'}.",
    )


def table_record(
    record: Record,
    names: list[str],
    rows: Rows,
    delimiter: str,
    options: Options,
    above: list[str],
    guessed_encoding: bool = False,
) -> Record:
    """The Record of the rows below a header, and of the lines `above` it."""
    if "component" in map(str.lower, names):
        raise record.error("a table cannot hold components. Give their sums, or save the Dataset as NetCDF.")
    if axes := _OTHER_AXES.intersection(map(str.lower, names)):
        raise record.error(
            f"the rows would be averaged over {min(axes)}, which a table cannot hold. Select one value of "
            "it, or save the Dataset as NetCDF."
        )
    units, body = units_and_body(record, names, rows, options.names)
    columns = Columns(record, names, units, body, delimiter, options)
    pieces = (piece for line in above for piece in line[:2000].split(" * "))
    facts = [(fact[1], fact[2]) for piece in pieces if (fact := _FACT.fullmatch(piece[:200])) and fact[2]]
    return read_rows(columns, header_from(record, facts, options), guessed_encoding=guessed_encoding)


def units_and_body(
    record: Record, names: list[str], rows: Rows, vocabulary: Vocabulary
) -> tuple[list[str] | None, list[tuple[int, list[str]]]]:
    """The row of units if there is one, and the rows of data without remarks or a row of totals."""
    body = [row for row in rows if not _is_remark(row[1], names)]
    units = None
    if body and _is_units(body[0][1], names, vocabulary):
        units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in body.pop(0)[1]]
    if len(body) > 1 and _SUMMARY.fullmatch(next(filter(None, body[-1][1]))):
        record.drop(1, f"summary row, on line {body.pop()[0]}")
    return units, body


def _is_remark(cells: list[str], names: list[str]) -> bool:
    """A `#` comment, or the header again, as where files were pasted together."""
    return cells == names or (cells[0].startswith("#") and (len(cells) != len(names) or cells[0][:2] == "# "))


def _is_units(cells: list[str], names: list[str], vocabulary: Vocabulary) -> bool:
    """Whether the row has words but no number below our quantities; 1 is a unit too."""
    measured = [
        cell
        for cell, heading in zip(cells, map(vocabulary.read, names), strict=False)
        if heading
        and heading.part == "value"
        and QUANTITIES[heading.name].unit
        and cell.lower() not in BLANKS
    ]
    if not measured:
        return "-" in cells and not any(map(is_number, cells))
    return set(measured) != {"1"} and not any(is_number(cell) and cell != "1" for cell in measured)
