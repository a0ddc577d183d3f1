"""NASA SeaBASS files: `/key=value` lines between `/begin_header` and `/end_header`, then rows.

Its match-up tables put a `#` before each of those lines, and name the columns on a line without one.
"""

import re

import numpy as np

from xpolrt._io.records.quantities import WHOLE
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.sources.columns import Columns
from xpolrt._io.sources.header import Header, conditions, middle
from xpolrt._io.sources.rows import read_rows
from xpolrt._io.text import values as parse
from xpolrt._io.text.lines import DELIMITERS, Text, split_line, split_rows

_DECLARED = {"comma": ",", "space": " ", "tab": "\t", "semicolon": ";"}
_NOT_CASTS = ("flow_thru", "mooring", "drifter", "above_water")
# Keys about the sea and the sky, as against the file's bookkeeping.
_CONDITIONS = re.compile(r"depth|cloud|wind|wave|sky|angle|zenith|azimuth|flag|bottom")
_GEOMETRY = re.compile(r"angle|zenith|azimuth|bottom")
# The satellite's half of a match-up, such as aqua_senz.
_SATELLITE = re.compile(r"(?i)(?!insitu_)([a-z0-9]+)_(rrs\d{3}|chlor_a|senz|solz|tdiff)")


def is_seabass(text: Text) -> bool:
    return any(_bare(line).lower().startswith(("/begin_header", "/fields=")) for line in text.lines[:100])


def _bare(line: str) -> str:
    """A header line without the quotes and empty cells that a spreadsheet adds."""
    return re.sub(r"^#\s*(?=[/!])", "", line.replace('"', "").strip().rstrip(",;\t "))


class _Keys:
    """The header's values, with the lines that they stand on."""

    def __init__(self, text: Text) -> None:
        self.path = text.path
        self.entries: dict[str, tuple[int, str]] = {}
        self.consulted: set[str] = set()
        self.loose: list[tuple[int, str]] = []  # lines that are neither a key nor a comment
        for number, line in enumerate(map(_bare, text.lines), 1):
            if line.lower().startswith("/end_header"):
                self.end = number
                break
            key, equals, value = line.partition("=")
            if equals and key.startswith("/"):
                self.entries[key[1:].strip().lower()] = (number, value.strip())
            elif line[:1] not in ("", "/", "!", "#"):
                self.loose.append((number, line))
        else:
            last = max(number for number, line in enumerate(text.lines, 1) if line.strip())
            raise line_error(text.path, last, "the file ends before /end_header. It may be cut short.")

    def text(self, key: str) -> str:
        self.consulted.add(key)
        value = re.sub(r"\s*\[\w*\]$", "", self.entries.get(key, (0, ""))[1])
        absent = value.lower() in parse.BLANKS or re.fullmatch(r"-9{3,}(\.[09]*)?", value)
        return "" if absent and key != "missing" else value

    def items(self, key: str) -> list[str]:
        self.consulted.add(key)
        value = self.entries.get(key, (0, ""))[1]
        return [item.strip() for item in re.split(r"[,;\t]", value)] if value else []

    def number(self, key: str) -> float:
        try:
            return parse.ungrouped_number(self.text(key))
        except ValueError as error:
            raise line_error(self.path, self.entries[key][0], f"in /{key}, {error}") from None

    def measured(self, key: str) -> float:
        value = self.number(key)
        return np.nan if value == self.number("missing") else value

    def time(self, which: str, day_first: bool | None) -> np.datetime64 | None:
        """Without a clock, the start is its day's first moment, and the end its last."""
        date, clock = self.text(f"{which}_date"), self.text(f"{which}_time")
        if not date:
            return None
        line = self.entries[f"{which}_date"][0]
        stamp = f"{date} {clock or ('00:00' if which == 'start' else '23:59:59')}"
        (time,), _ = parse.times([stamp], day_first, lambda _, why: line_error(self.path, line, why))
        return time

    def header(self, options: Options) -> Header:
        start, end = self.time("start", options.day_first), self.time("end", options.day_first)
        if start is not None and end is not None and not self.text("end_time"):
            end = None if end.astype("datetime64[D]") == start.astype("datetime64[D]") else end
        zone = re.search(r"\[(.*)\]", self.entries.get("start_time", (0, ""))[1])
        return Header(
            start=start,
            end=end,
            timed=bool(self.text("start_time")),
            zone=zone[1] if zone else None,
            latitude=middle(self.measured("south_latitude"), self.measured("north_latitude")),
            longitude=middle(self.measured("west_longitude"), self.measured("east_longitude")),
            depth=self.measured("measurement_depth"),
            station=self.text("station") or None,
            has_casts=self.text("data_type").lower() not in _NOT_CASTS,
            values={"wind_speed": ("/wind_speed", self.measured("wind_speed"))} | self._conditions(options),
        )

    def _conditions(self, options: Options) -> dict[str, tuple[str, float]]:
        found: dict[str, tuple[str, float]] = {}
        for key in self.unused():
            found |= conditions(key, self.entries[key[1:]][1], options)
        return found

    def unused(self) -> list[str]:
        """The keys that have a value and were not asked for."""
        absent = (*parse.BLANKS, self.text("missing"))
        left = {key: value for key, (_, value) in self.entries.items() if key not in self.consulted}
        return [f"/{key}" for key, value in left.items() if value.lower() not in absent]


def read_seabass(text: Text, options: Options) -> Record:
    keys = _Keys(text)
    names, units, start = keys.items("fields"), keys.items("units"), keys.end
    if not names and text.lines[keys.end - 1].lstrip('"').startswith("#"):
        below = [
            (number, line) for number, line in enumerate(text.lines[start : start + 5], start + 1) if line
        ]
        for number, line in keys.loose[-1:] or below[:1]:
            names, start = [name.strip() for name in re.split(r"[,;\t]", _bare(line))], max(number, start)
    if not names:
        raise line_error(text.path, keys.end, "the header ends without a /fields line to name the columns.")
    if units and len(units) != len(names):
        raise line_error(
            text.path, keys.entries["units"][0], f"/units lists {len(units)} units for {len(names)} fields."
        )
    record = Record(text.path, "SeaBASS", includes_water=dict.fromkeys(WHOLE, True))
    record.above_water = keys.text("data_type").lower() == "above_water"
    sensors = tuple({f"{match[1]}_" for match in map(_SATELLITE.fullmatch, names) if match})
    if sensors and any(name.lower().startswith("insitu_") for name in names):
        unnamed = [name for name in names if name.startswith(sensors) and not options.names.read(name)]
        options = options.with_names(dict.fromkeys(unnamed))
        record.assume("Of a match-up, the insitu_ columns are read. names= can choose the satellite's.")
    options = options.with_names({name: "sdy" for name in names if name.lower() == "jd"})
    delimiter = _delimiter(text, keys, start, len(names))
    columns = Columns(record, names, units, split_rows(text, start, delimiter), delimiter, options)
    columns.missing.append(keys.number("missing"))
    columns.below_detection = keys.number("below_detection_limit")
    columns.above_detection = keys.number("above_detection_limit")
    read_rows(columns, keys.header(options), guessed_encoding=text.guessed_encoding)
    used = {text for texts in record.sources.values() for text in texts}
    for key in keys.unused():
        if key not in used:
            (record.ignored if _CONDITIONS.search(key) else record.remarks).append(key)
            if _GEOMETRY.search(key):
                record.strangers.append(key)
    return record


def _delimiter(text: Text, keys: _Keys, start: int, width: int) -> str:
    """The declared delimiter, unless the file was saved again with another."""
    declared = _DECLARED.get(keys.text("delimiter").lower(), ",")
    first = next((line for line in text.lines[start:] if _bare(line)[:1] not in ("", "!")), "")
    for delimiter in (declared, *DELIMITERS):
        cells = split_line(first, delimiter)
        if len(cells) >= width and not any(cells[width:]):
            return delimiter
    return declared
