"""NOMAD, the NASA bio-Optical Marine Algorithm Data set (Werdell and Bailey 2005): one station a row."""

import re

from xpolrt._io.formats.table import find_header, units_and_body
from xpolrt._io.records.quantities import WHOLE
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.sources.columns import Columns
from xpolrt._io.sources.header import Header
from xpolrt._io.sources.rows import read_rows
from xpolrt._io.text.lines import Text, split_line, split_rows

# The file states its units only in the prose of its comments.
_UNITS = {"es": "uW/cm^2/nm", "lw": "uW/cm^2/nm/sr", "kd": "1/m", "chl": "mg/m^3", "chl_a": "mg/m^3"}
_UNITS |= dict.fromkeys(("a", "ap", "ad", "ag", "bb"), "1/m")


def is_nomad(text: Text) -> bool:
    """By its first comment, or by its own columns where the comments were cut off."""
    head = [line.lower() for line in text.lines[:120]]
    return any(re.match(r"\W*!\s*nomad\b", line) or ("oisst" in line and "etopo2" in line) for line in head)


def read_nomad(text: Text, options: Options) -> Record:
    options = options.with_names({"flag": None})  # it says what was measured, and not how well
    found = find_header(text, options.names)
    if found is None:
        raise line_error(
            text.path, len(text.lines), "the file ends before the column names. It may be cut short."
        )
    index, delimiter = found
    names = split_line(text.lines[index], delimiter)
    units = [_UNITS.get(name.lower().rstrip("0123456789"), "") for name in names]
    record = Record(text.path, "NOMAD", includes_water=dict.fromkeys(WHOLE, True))
    _, body = units_and_body(record, names, split_rows(text, index + 1, delimiter), options.names)
    columns = Columns(record, names, units, body, delimiter, options)
    return read_rows(columns, Header(), guessed_encoding=text.guessed_encoding)
