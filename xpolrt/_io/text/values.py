"""The one place where cells become numbers and times. What could be read two ways is refused."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

# Builds the error for a row's index and a cause, so that this file need not know about lines.
Complaint = Callable[[int, str], Exception]

BLANKS = {"", "-", "--", "na", "n/a", "nan", "-nan", "nat", "null", "none", "missing", "nd", "n.d."}
BLANKS |= {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv", "<na>", "—", "–"}

# No optical or geographic quantity takes these values, and files use them without saying so.
USUAL_FILL = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -32767.0, 99999.0, 999999.0)
# These could be a longitude or a depth, but no measurement of the water or its light.
_MEASURED_FILL = (*USUAL_FILL, -99.0, -99.9, -99.99, -8888.0, -7777.0, -32768.0, 9999.0, 9999.9, 9999.99)
_LEAST_FILL = min(map(abs, _MEASURED_FILL))
_HUGE_FILL = 1e19  # 1e20, 1e35, and the 9.97e36 of a NetCDF cell that was never written

NOT_A_TIME = np.datetime64("NaT", "ns")
YEARS = (1800, 2200)

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|[t\s,_]+)(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(am|pm)?"
    r"\s*(?:z|\[?(?:utc|gmt)\]?)?\s*(?:([-+])(\d\d?):?(\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{8})[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?z?")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_MONTH_NAME = re.compile(r"(?P<day>\d\d?)[-./ ]*(?P<month>[a-z]{3,9})[-./, ]*(?P<year>\d{4}|\d\d)")
_MONTH_NAME_DAY = re.compile(r"(?P<month>[a-z]{3,9})[-./ ]*(?P<day>\d\d?)[-./, ]+(?P<year>\d{4})")
_YEAR_MONTH_NAME = re.compile(r"(?P<year>\d{4})[-./ ]*(?P<month>[a-z]{3,9})[-./ ]*(?P<day>\d\d?)")
_WEEKDAY_OR_ORDINAL = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+|(?<=\d)(?:st|nd|rd|th)\b")
_YEAR_AFTER_CLOCK = re.compile(r"(.*[a-z].*) (\d\d?:\d\d:\d\d(?: utc| gmt)?) (\d{4})")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def is_fill(values: Any) -> Any:
    """Where a measured quantity holds a fill value that its file did not declare. Lazy values stay lazy."""
    if not isinstance(values, np.ndarray | np.generic):
        return values.map_blocks(is_fill, dtype=bool, meta=np.empty((0,) * values.ndim, bool))
    fill = np.asarray(np.abs(values) >= _LEAST_FILL)  # few values are, so the rest is cheap
    large: np.ndarray = np.asarray(values)[fill]
    fill[fill.copy()] = np.isin(large, _MEASURED_FILL) | ((abs(large) > _HUGE_FILL) & np.isfinite(large))
    return fill


def strings(values: np.ndarray) -> np.ndarray:
    """Characters, bytes or numbers as trimmed text; a fill value becomes empty."""

    def text(value: Any) -> str:
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        if isinstance(value, float | np.floating):
            return f"{value:.15g}"
        return str(value).strip("\x00 ")

    flat = np.ravel(values)
    index, distinct = pd.factorize(flat.astype(object) if flat.dtype.kind in "SUT" else flat)
    return np.array([*map(text, distinct), ""], dtype=object)[index].reshape(np.shape(values))


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> str | None:
    """The decimal mark that the cells prove, "." or ","; None if they leave it open or show both."""
    columns = list(columns)
    if not any("," in "".join(column) for column in columns):
        return "."
    cells = set().union(*columns)
    proven = {mark for mark in ".," if any(_own_mark(_tidy(c)) == mark for c in cells if mark in c)}
    if not proven and delimiter == ";" and not any("." in cell for cell in cells):
        return ","
    return proven.pop() if len(proven) == 1 else None


def numbers(cells: Sequence[str], decimal: str | None, complain: Complaint) -> np.ndarray:
    """A column as floats, NaN where a cell is blank."""
    joined = "".join(cells)
    if decimal and "_" not in joined and (decimal == "." or "." not in joined):
        try:  # at once, where every cell is plain
            return np.array([cell.replace(decimal, ".") or "nan" for cell in cells], dtype=float)
        except ValueError:
            pass
    values = {}
    for cell in dict.fromkeys(cells):
        try:
            values[cell] = number(cell, decimal)
        except ValueError as error:
            raise complain(cells.index(cell), str(error)) from None
    return np.array([values[cell] for cell in cells], dtype=float)


def number(cell: str, decimal: str | None = None) -> float:
    """One cell as a float. Raises ValueError with the cause and the remedy."""
    if cell.strip().lower() in BLANKS:
        return np.nan
    text = _tidy(cell)
    if text.lstrip("+-") in ("inf", "infinity"):
        return float(text)
    own = _own_mark(text)
    if "." in text or "," in text:
        if own is None and (decimal is None or decimal not in text):
            raise ValueError(
                f"{cell!r} could hold a decimal mark or a thousands mark. "
                "Write it without a thousands mark, and pass decimal='.' or decimal=','."
            )
        mark = own or decimal or "."
        grouping = "," if mark == "." else "."
        whole, _, fraction = text.partition(mark)
        if _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        text = f"{whole}.{fraction}" if mark in text else whole
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{cell[:40]!r} is not a number. Correct it, or leave the cell empty.")
    return float(text)


def ungrouped_number(cell: str) -> float:
    """`number` for what needs no thousands mark, so that a comma or a point is its decimal mark."""
    return number(cell.replace(",", "."), ".")


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?", _tidy(cell)))


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-").replace("–", "-")
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    text = re.sub(r"(?<=[\d.])d(?=[-+]?\d+$)", "e", text)  # Fortran's exponent
    return re.sub(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", r"-\1\2", text)


def _own_mark(text: str) -> str | None:
    """The decimal mark that one number shows by itself: 1,234 shows none, but 0,234 and 1,234.5 do."""
    marks = [character for character in text if character in ".,"]
    if not marks:
        return None
    if _GROUPED[marks[-1]].fullmatch(text):
        return None if len(marks) == 1 else {".": ",", ",": "."}[marks[-1]]
    return marks[-1]


def times(cells: Sequence[str], day_first: bool | None, complain: Complaint) -> tuple[np.ndarray, bool]:
    """A column of dates as UTC, and whether they come with a time of day."""
    first_rows: dict[str, int] = {}
    for row, cell in enumerate(cells):
        first_rows.setdefault(cell, row)
    parts = {cell: _split_clock(cell) for cell in first_rows if cell.lower() not in BLANKS}
    if day_first is None:
        day_first = _day_order(date for date, _ in parts.values())
    parsed = {}
    for cell, (date, clock) in parts.items():
        try:
            parsed[cell] = _date(date, day_first) + _time_of_day(clock)
        except ValueError as error:
            raise complain(first_rows[cell], f"{cell[:40]!r} {error}") from None
    timed = {cell for cell, time in parsed.items() if parts[cell][1] or time.time() != datetime.min.time()}
    if any(parts[cell][1] for cell in timed):
        parsed = {cell: parsed[cell] for cell in timed}  # among times, a bare date is not midnight
    return np.array([parsed.get(cell) for cell in cells], dtype="datetime64[ns]"), bool(timed)


def is_clock(cell: str) -> bool:
    date, clock = _split_clock(cell)
    return clock is not None and not date


def _split_clock(cell: str) -> tuple[str, re.Match[str] | None]:
    text = unicodedata.normalize("NFKC", cell[:80]).strip().lower()
    text = re.sub(r"^(\d{4}-?\d\d-?\d\d)z$", r"\1", _WEEKDAY_OR_ORDINAL.sub("", text))
    if late := _YEAR_AFTER_CLOCK.fullmatch(text):
        text = f"{late[1]} {late[3]} {late[2]}"
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"
    clock = _CLOCK.search(text)
    return (text[: clock.start()], clock) if clock else (text, None)


def _day_order(dates: Iterable[str]) -> bool | None:
    """Whether the day comes first, if a date such as 31/01/2024 or 1.2.2024 settles it for its column."""
    found = [match for match in map(_YEAR_LAST.fullmatch, dates) if match]
    if any(int(match[1]) > 12 for match in found):
        return True
    if any(int(match[3]) > 12 for match in found):
        return False
    return True if any(match[2] == "." for match in found) else None


def _date(text: str, day_first: bool | None) -> datetime:
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    named = (
        _DAY_MONTH_NAME.fullmatch(text) or _MONTH_NAME_DAY.fullmatch(text) or _YEAR_MONTH_NAME.fullmatch(text)
    )
    if (match := _YEAR_FIRST.fullmatch(text)) and len(text) >= 8:
        year, month, day = int(match[1]), int(match[3]), int(match[4])
    elif match := _YEAR_LAST.fullmatch(text):
        month, day, year = int(match[1]), int(match[3]), int(match[4])
        if day_first is None and day != month:
            raise ValueError("could have the day or the month first. Pass day_first=True or False.")
        if day_first:
            month, day = day, month
    elif named and named["month"][:3] in _MONTHS:
        year, month, day = int(named["year"]), _MONTHS.index(named["month"][:3]) + 1, int(named["day"])
    else:
        raise ValueError("is not a date. Write it like 2024-05-20 19:30:00.")
    if year < 100 and not _YEAR_FIRST.fullmatch(text):
        year += 1900 if year >= 69 else 2000
    try:
        if YEARS[0] <= year <= YEARS[1]:
            return datetime(year, month, day)
    except ValueError:
        pass
    raise ValueError("is no day of the calendar from 1800 to 2200. Write it like 2024-05-20.")


def _time_of_day(clock: re.Match[str] | None) -> timedelta:
    if clock is None:
        return timedelta()
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61 or (clock[4] and hour > 12):
        raise ValueError("has no valid time of day. Write it like 19:30:00.")
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "pm" else 0)
    zone = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) + (zone if clock[5] == "-" else -zone)
