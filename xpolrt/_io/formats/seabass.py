"""NASA SeaBASS files: `/key=value` lines between `/begin_header` and `/end_header`, then rows."""

import re

import numpy as np
import xarray as xr

from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.text import values as parse
from xpolrt._io.text.columns import Columns
from xpolrt._io.text.lines import DELIMITERS, Text, split_line, split_rows
from xpolrt._io.text.rows import Header, read_rows

_DECLARED = {"comma": ",", "space": " ", "tab": "\t", "semicolon": ";"}
_NOT_CASTS = ("flow_thru", "mooring", "drifter", "above_water")
_LONGEST_VISIT = np.timedelta64(3, "h")
_WIDEST_STATION = 1.0  # degrees


def is_seabass(text: Text) -> bool:
    return any(_bare(line).lower().startswith(("/begin_header", "/fields=")) for line in text.lines[:100])


def _bare(line: str) -> str:
    """A header line without the quotes and empty cells that a spreadsheet adds."""
    return line.replace('"', "").strip().rstrip(",;\t ")


class _Keys:
    """The header's values, with the lines that they stand on."""

    def __init__(self, text: Text) -> None:
        self.path = text.path
        self.entries: dict[str, tuple[int, str]] = {}
        for number, line in enumerate(map(_bare, text.lines), 1):
            if line.lower().startswith("/end_header"):
                self.end = number
                break
            key, equals, value = line.partition("=")
            if equals and key.startswith("/"):
                self.entries[key[1:].strip().lower()] = (number, value.strip())
        else:
            last = max(number for number, line in enumerate(text.lines, 1) if line.strip())
            raise line_error(text.path, last, "the file ends before /end_header. It may be cut short.")

    def text(self, key: str) -> str:
        value = re.sub(r"\s*\[\w*\]$", "", self.entries.get(key, (0, ""))[1])
        absent = value.lower() in parse.BLANKS or re.fullmatch(r"-9{3,}(\.[09]*)?", value)
        return "" if absent and key != "missing" else value

    def items(self, key: str) -> list[str]:
        value = self.entries.get(key, (0, ""))[1]
        return [item.strip() for item in re.split(r"[,;\t]", value)] if value else []

    def number(self, key: str) -> float:
        try:
            return parse.number(self.text(key).replace(",", "."), ".")
        except ValueError as error:
            raise line_error(self.path, self.entries[key][0], f"in /{key}, {error}") from None

    def measured(self, key: str) -> float:
        value = self.number(key)
        return np.nan if value == self.number("missing") else value

    def time(self, which: str, day_first: bool | None) -> np.datetime64 | None:
        date, clock = self.text(f"{which}_date"), self.text(f"{which}_time")
        if not date or not clock:
            return None
        line = self.entries[f"{which}_date"][0]
        return parse.times([f"{date} {clock}"], day_first, lambda _, why: line_error(self.path, line, why))[
            0
        ][0]

    def middle(self, low: str, high: str) -> float:
        start, end = self.measured(low), self.measured(high)
        span = (end - start + 180) % 360 - 180
        return start + span / 2 if abs(span) <= _WIDEST_STATION else np.nan


def read_seabass(text: Text, options: Options) -> Record:
    keys = _Keys(text)
    names, units = keys.items("fields"), keys.items("units")
    if not names:
        raise line_error(text.path, keys.end, "the header ends without a /fields line to name the columns.")
    if units and len(units) != len(names):
        raise line_error(
            text.path, keys.entries["units"][0], f"/units lists {len(units)} units for {len(names)} fields."
        )
    record = Record(text.path, "SeaBASS", includes_water=True)
    delimiter = _delimiter(text, keys, len(names))
    columns = Columns(record, names, units, split_rows(text, keys.end, delimiter), delimiter, options)
    columns.missing.append(keys.number("missing"))
    for key in ("below_detection_limit", "above_detection_limit"):
        columns.beyond_detection.append(keys.number(key))

    start, end = keys.time("start", options.day_first), keys.time("end", options.day_first)
    header = Header(
        time=start if start is None or end is None or end - start <= _LONGEST_VISIT else None,
        latitude=keys.middle("south_latitude", "north_latitude"),
        longitude=keys.middle("west_longitude", "east_longitude"),
        depth=keys.measured("measurement_depth"),
        station=keys.text("station") or None,
        has_casts=keys.text("data_type").lower() not in _NOT_CASTS,
    )
    read_rows(columns, header, text.guessed_encoding)
    if "wind_speed" not in record.fields and keys.measured("wind_speed") >= 0:
        record.fields["wind_speed"] = xr.DataArray(keys.measured("wind_speed"))
    return record


def _delimiter(text: Text, keys: _Keys, width: int) -> str:
    """The declared delimiter, unless the file was saved again with another."""
    declared = _DECLARED.get(keys.text("delimiter").lower(), ",")
    first = next((line for line in text.lines[keys.end :] if _bare(line)[:1] not in ("", "!")), "")
    for delimiter in (declared, *DELIMITERS):
        cells = split_line(first, delimiter)
        if len(cells) >= width and not any(cells[width:]):
            return delimiter
    return declared
