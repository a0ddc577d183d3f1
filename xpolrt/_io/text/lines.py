"""The one place where a file's bytes become lines of text, and a line becomes cells."""

import codecs
import csv
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

from xpolrt._errors import InputError
from xpolrt._io.records.record import line_error

SIZE_LIMIT = 100_000_000  # bytes
_LONGEST_LINE = 1_000_000
DELIMITERS = (",", ";", "\t", "|", " ")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\ufeff\u200b]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Between spaces, a unit in brackets belongs to the name before it.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^\d)\]][^)\]]{0,40}[)\]]| [(\[]1/\w+[)\]])?)')


@dataclass(frozen=True)
class Text:
    path: str
    lines: list[str]
    guessed_encoding: bool = False


def refuse_large(path: str, size: int, limit: int = SIZE_LIMIT) -> None:
    if size > limit:
        raise InputError(
            f"{path}: {size / 1e6:.0f} MB of text is more than the limit of {limit / 1e6:.0f} MB. "
            "Split the file, or save it as NetCDF or Zarr."
        )


def read_text(path: str, encoding: str | None) -> Text:
    """The file's lines, whatever its byte-order mark and line ends."""
    refuse_large(path, os.path.getsize(path))
    with open(path, "rb") as file:
        raw = file.read()
    encoding = encoding or _marked_encoding(raw)
    try:
        content = raw.decode(encoding) if encoding else raw.decode(errors="surrogateescape")
    except LookupError:
        raise InputError(f"encoding is {encoding!r}, which is not known. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise line_error(
            path, line, f"this is not {encoding} text: the file is cut short, or needs another encoding=."
        ) from None
    if control := _BINARY.search(content, 0, 8192):
        raise line_error(
            path,
            content.count("\n", 0, control.start()) + 1,
            "this is binary data of a kind that is not read. Save it as CSV, xlsx, NetCDF or Zarr.",
        )
    # Byte by byte, so that a UTF-8 file with one line pasted from Windows survives too.
    content, strays = _STRAY_BYTE.subn(
        lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), content
    )
    content = _INVISIBLE.sub("", content)
    if not content.strip():
        raise InputError(f"{path}: the file is empty. Export or download it again.")
    lines = re.split(r"\r*\n|\r", content)
    for number, length in enumerate(map(len, lines), 1):
        if length > _LONGEST_LINE:
            raise line_error(path, number, f"a line of {length:,} characters is no row of a table.")
    return Text(path, ["" if line.startswith("```") else line for line in lines], strays > 0)


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero half of each ASCII character.
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > 0.4 * len(raw[:400]) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def split_rows(
    text: Text, start: int, delimiter: str, stop: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Line number and trimmed cells of each row that is neither blank nor a `!` comment."""
    lines = text.lines[start:stop]
    if delimiter == " ":
        for number, line in enumerate(lines, start + 1):
            cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line.strip())]
            if _holds_data(cells):
                yield number, cells
        return
    # A quotation mark in a comment must not open a cell.
    kept = ("\n" if line.startswith(("!", "/!")) else line + "\n" for line in lines)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True)
    number = start + 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if _holds_data(cells):
                yield number, cells
            number = start + reader.line_num + 1
    except csv.Error:
        raise line_error(
            text.path, number, "a cell never ends. Close its quotation mark, if this file is a table."
        ) from None


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(split_rows(Text("", [line]), 0, delimiter), (0, []))[1]
    except InputError:
        return []


def _holds_data(cells: list[str]) -> bool:
    return any(cells) and not cells[0].startswith(("!", "/!"))
