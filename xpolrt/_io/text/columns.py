"""The columns of a table of text cells, found by name and read as numbers, labels and times."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.quantities import ALIASES, QUANTITIES, Heading, understand
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.text import values as parse
from xpolrt._units import convert

_COMPANION = re.compile(r"(?i)_(sd|se|unc|std|err(or)?|flag|qc|bincount)\b")
_NUMERIC_DATE = re.compile(r"[2-7]\d{4}([.,]\d+)?|(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")
_MOST_UNKNOWN = 8  # columns kept in case one of them names the profiles
_ANY_VALUE = ("relative_azimuth", "bottom_depth")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_LONG_NAMES = ["absorption", "scattering", "attenuation", "backscattering", "chlorophyll", "wavelength"]
_LONG_NAMES += [name for name, quantity in QUANTITIES.items() if quantity.role == "setting"]
_LONG_NAMES.remove("source")  # an everyday word
# A spreadsheet would run these as formulas, so a careful writer puts an apostrophe first.
_GUARD = re.compile(r"^'(?=\s*[=+@-])")


def _recased(unit: str) -> str:
    """The unit of a header that was put in one letter case: no column of ours is in megawatts."""
    if unit.isupper() and unit != "K" and not unit.endswith("T"):  # a time zone stays as it is
        unit = unit.lower()
    return re.sub(r"(?<![a-z])([uμµm]?)w(?![a-z])", r"\1W", unit)


def _unit(name: str, unit: str) -> str | None:
    """A column's unit as `convert` reads it, or None if it has none."""
    if unit.lower() in ("-", "none") and QUANTITIES[name].relative_unit:
        return QUANTITIES[name].relative_unit  # light said to have no unit is not in watts
    if name == "pressure" and unit.lower() == "db":
        return "dbar"
    return None if unit.lower() in parse.BLANKS else _recased(unit)


class Columns:
    """The columns that we know, by quantity. `rows` pairs each line number with its cells."""

    def __init__(
        self,
        record: Record,
        names: Sequence[str],
        units: Sequence[str] | None,
        rows: Iterable[tuple[int, list[str]]],
        delimiter: str,
        options: Options,
    ) -> None:
        self.record, self.options = record, options
        self.missing = list(parse.USUAL_FILL)
        self._parsed: dict[Heading, np.ndarray] = {}
        self.beyond_detection: list[float] = []
        self.headings: dict[str, list[Heading]] = {}
        self.units: dict[Heading, str | None] = {}
        positions = self._find(names, units)
        self.lines: list[int] = []
        unknown = [index for index, name in enumerate(names) if name and understand(name) is None][
            :_MOST_UNKNOWN
        ]
        kept = []
        width = max(index for index, name in enumerate(names) if name) + 1
        for line, cells in rows:
            if len(cells) < width or any(cells[len(names) :]):
                cause = "The file may be cut short" if len(cells) < width else "Check the separators"
                raise line_error(
                    record.path, line, f"found {len(cells)} values for {width} columns. {cause}."
                )
            self.lines.append(line)
            kept.append([cells[index] for index in (*positions.values(), *unknown)])
        if not kept:
            raise record.error("there are no rows of data below the header. The file may be cut short.")
        by_column = list(zip(*kept, strict=True))
        self.cells = dict(zip(positions, by_column, strict=False))
        self.unknown = dict(
            zip((names[index] for index in unknown), by_column[len(positions) :], strict=True)
        )
        numeric = (cells for heading, cells in self.cells.items() if QUANTITIES[heading.name].unit)
        self.decimal = options.decimal or parse.decimal_mark(numeric, delimiter)

    def _find(self, names: Sequence[str], units: Sequence[str] | None) -> dict[Heading, int]:
        best: dict[tuple[str, float | None], tuple[Heading, int]] = {}
        for index, text in enumerate(names):
            heading = understand(text)
            if heading is None:
                self._ignore(text)
                continue
            unit = heading.unit or (units[index] if units and index < len(units) else None)
            if heading.name == "pressure" and (unit or "").lower() in ("hpa", "mb", "mbar", "millibar"):
                self.record.ignored.append(text)  # a barometer's
                continue
            if heading.name == "source" and "w" not in (unit or "").lower():
                self.record.ignored.append(text)  # where the data came from
                continue
            self.units[heading] = _unit(heading.name, unit or "")
            rival = best.setdefault((heading.name, heading.band), (heading, index))[0]
            if rival is not heading:
                if rival.alias == heading.alias:
                    raise self.record.error(
                        f"two columns, {rival.text!r} and {text!r}, have one meaning. Rename one."
                    )
                if ALIASES[heading.alias] < ALIASES[rival.alias]:
                    best[heading.name, heading.band] = (heading, index)
                self.record.ignored.append(max(heading, rival, key=lambda h: ALIASES[h.alias]).text)
        for heading, _ in best.values():
            self.headings.setdefault(heading.name, []).append(heading)
        return dict(best.values())

    def _ignore(self, text: str) -> None:
        if not text:
            return
        self.record.ignored.append(text)
        stem = re.split(r"[(\[\d]", text[:60].lower())[0].strip(" _")
        for close in difflib.get_close_matches(stem, _LONG_NAMES, 1, 0.88):
            if close not in stem or (close == stem and not _COMPANION.search(text)):
                self.record.warn(f"the column {text!r} is ignored. If it holds {close}, name it so.")

    def __contains__(self, name: str) -> bool:
        return name in self.headings

    def error(self, heading: Heading, row: int, cause: str) -> InputError:
        return line_error(self.record.path, self.lines[row], f"in the column {heading.text!r}, {cause}")

    def read(self, heading: Heading) -> np.ndarray:
        """One column as numbers in its own unit, NaN where missing."""
        if heading not in self._parsed:
            complain = partial(self.error, heading)
            self._parsed[heading] = parse.numbers(self.cells[heading], self.decimal, complain)
        values = self._parsed[heading]
        if heading.name != "bottom_depth":
            self.refuse(heading, np.isinf(values), "is not finite. Correct it, or leave the cell empty.")
        missing = np.isin(values, self.missing)
        if QUANTITIES[heading.name].role != "place" and heading.name not in _ANY_VALUE:
            missing |= parse.is_fill(values) & ~np.isin(values, self.beyond_detection)
        return np.where(missing, np.nan, values)

    def refuse(self, heading: Heading, bad: np.ndarray, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise self.error(heading, row, f"{self.cells[heading][row]!r} {cause}")

    def converted(self, heading: Heading, values: np.ndarray) -> np.ndarray:
        unit = self.units[heading]
        try:
            given = xr.DataArray(values, attrs={"units": unit} if unit else {})
            return convert(given, QUANTITIES[heading.name].unit, f"the column {heading.text!r}").values
        except InputError as error:
            raise self.record.error(str(error)) from None

    def numbers(self, name: str) -> np.ndarray:
        """A quantity in our unit, all NaN if the table lacks it."""
        if name not in self:
            return np.full(len(self.lines), np.nan)
        heading = self.headings[name][0]
        values = self.read(heading)
        unit = (self.units[heading] or "").lower()
        if name in ("latitude", "longitude"):
            limit = 90 if name == "latitude" else 360
            self.refuse(heading, np.abs(values) > limit, f"is not within ±{limit}. Give decimal degrees.")
            if re.fullmatch(r"(decimal[ _])?(deg(rees?)?|°|dd)?[ _]*(n|e|north|east)?", unit):
                return values
        return self.converted(heading, values) if QUANTITIES[name].unit else values

    def labels(self, name: str) -> np.ndarray:
        """A column as text, None where blank."""
        cells = self.cells[self.headings[name][0]]
        blank = {"", *(f"{value:g}" for value in self.missing)}
        return np.array(
            [None if c in blank else unicodedata.normalize("NFC", _GUARD.sub("", c)) for c in cells],
            dtype=object,
        )

    def times(self) -> tuple[np.ndarray, bool]:
        """UTC of each row, and whether the table gives a time of day."""
        none = np.full(len(self.lines), np.datetime64("NaT", "ns"))
        text = {name: self._time_cells(name) for name in ("date", "time") if name in self}
        clock = text.get("time")
        if clock is not None and any(clock):
            filled = set(filter(None, clock))
            elapsed_only = all(map(parse.is_number, filled)) and not all(map(_NUMERIC_DATE.fullmatch, filled))
            if elapsed_only and "date" not in text and "year" not in self:
                self.record.assume("The time column holds plain numbers, and only tells the rows apart.")
                return none, False
            if elapsed_only:
                heading = self.headings["time"][0]
                raise self.error(heading, 0, f"{clock[0]!r} is no time of day. Write it like 19:30:00.")
            if not any(map(parse.is_clock, filled)):
                return self._parse_times("time", clock)
        dates = text.get("date") or self._calendar_dates()
        if dates is None:
            return none, False
        if clock is None and "hour" in self:
            day, _ = self._parse_times("date" if "date" in text else "year", dates)
            minutes, seconds = (np.nan_to_num(self.numbers(name)) for name in ("minute", "second"))
            elapsed = self.numbers("hour") * 3600 + minutes * 60 + seconds
            self.refuse(self.headings["hour"][0], (elapsed < 0) | (elapsed > 86400), "is no hour of the day.")
            return day + (elapsed * 1e3).round().astype("timedelta64[ms]"), True
        if clock is not None:
            # A spreadsheet keeps a date as its midnight.
            days = [re.sub(r"[ T]00:00:00$", "", date) for date in dates]
            dates = [f"{day} {time}".strip() if day else "" for day, time in zip(days, clock, strict=True)]
        return self._parse_times("date" if "date" in text else "year", dates)

    def _time_cells(self, name: str) -> list[str]:
        return ["" if cell is None or cell.lower() in parse.BLANKS else cell for cell in self.labels(name)]

    def _calendar_dates(self) -> list[str] | None:
        if all(name in self for name in _CALENDAR[:3]):
            parts = np.column_stack([self.numbers(name) for name in _CALENDAR[:3]])
            return ["" if np.isnan(row).any() else "{:.0f}-{:.0f}-{:.0f}".format(*row) for row in parts]
        if "year" in self and "sdy" in self:
            pairs = np.column_stack([self.numbers("year"), self.numbers("sdy")])
            self.refuse(self.headings["sdy"][0], np.abs(pairs[:, 1] - 184) > 183, "is no day of a year.")
            self.refuse(
                self.headings["year"][0], np.abs(pairs[:, 0] - 2000) > 200, "is not a four-digit year."
            )
            return [
                "" if np.isnan(year + day) else str(np.datetime64(f"{year:.0f}-01-01") + int(day) - 1)
                for year, day in pairs
            ]
        return None

    def _parse_times(self, name: str, cells: list[str]) -> tuple[np.ndarray, bool]:
        return parse.times(cells, self.options.day_first, partial(self.error, self.headings[name][0]))
