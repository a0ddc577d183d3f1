"""Excel workbooks (xlsx): the first sheet that holds a table of optical data."""

import warnings
import zipfile
import zlib
from typing import Any

from xpolrt._errors import InputError
from xpolrt._io.formats.table import HEADER_WITHIN, header_score, no_header, table_record
from xpolrt._io.records.record import Options, Record
from xpolrt._io.text.lines import SIZE_LIMIT, refuse_large


def read_workbook(path: str, options: Options) -> Record:
    try:
        sheets = _sheets(path)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f"{path}: this archive is cut short, or is no xlsx workbook ({error}).") from None
    tables = []
    for title, rows in sheets.items():
        scores = [header_score(cells, options.names) for _, cells in rows[:HEADER_WITHIN]]
        if any(scores):
            start = scores.index(max(scores))
            tables.append((title, rows[start:], [",".join(cells) for _, cells in rows[:start]]))
    if not tables:
        number, cells = next((rows[0] for rows in sheets.values() if rows), (1, []))
        raise no_header(path, number, ", ".join(cells))
    title, ((_, names), *body), above = tables[0]
    record = Record(path, "xlsx")
    if len(tables) > 1:
        record.assume(f"Of {len(tables)} sheets with optical data, only {title!r} was read.", warn=True)
    record.remarks += [f"the sheet {other}" for other in sheets if other != title]
    width = max(len(cells) for _, cells in tables[0][1])
    padded = ((number, cells + [""] * (width - len(cells))) for number, cells in body)
    return table_record(record, names + [""] * (width - len(names)), padded, "\t", options, above)


def _sheets(path: str) -> dict[str, list[tuple[int, list[str]]]]:
    import openpyxl

    # A cell takes about four times the room in a workbook's XML that it takes in CSV.
    with zipfile.ZipFile(path) as archive:
        refuse_large(path, sum(member.file_size for member in archive.infolist()), 4 * SIZE_LIMIT)
    # Given an open file, openpyxl does not judge it by its extension.
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store a wrong extent
            rows = ([_cell(value) for value in row] for row in sheet.iter_rows(values_only=True))
            sheets[sheet.title] = [row for row in enumerate(rows, 1) if any(row[1])]
        return sheets


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else repr(value)
    return "" if value is None else str(value).strip()
