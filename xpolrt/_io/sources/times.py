"""The one reading of the time of a file's rows, from whichever columns and header facts give it."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.sources.fields import in_our_unit
from xpolrt._io.sources.header import Header
from xpolrt._io.sources.quality import ruled_out
from xpolrt._io.text import values as parse

_NUMERIC_DATE = re.compile(r"[2-7]\d{4}([.,]\d+)?|(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")
_NOT_UTC = re.compile(r"(?i:local|(?<![\d:])[+-]\d)|\b(LT|(?!GMT|UT)[A-Z]{2,3}T)\b")
_ZONE = re.compile(r"(?i)(time[ _]?zone|tz|(utc|gmt)[ _]?offset)\b.*")
_IS_UTC = re.compile(r"(?i)(utc|gmt|ut|z)?[-+]?[0:.]*")
_DAY, _HALF_DAY, _NO_TIME = np.timedelta64(24, "h"), np.timedelta64(12, "h"), np.timedelta64(0, "s")
_ARGO_EPOCH = "days since 1950-01-01"
_ANY_DAY = np.datetime64("2000-01-01", "ns")


@dataclass(frozen=True)
class Times:
    values: np.ndarray  # UTC, NaT where unknown
    fix_sun: bool = False
    dated: bool = True  # False for clocks on a day that is not known: they only order the rows
    clocks_alone: bool = False  # whether the rows have no date of their own


def read_times(catalog: Catalog, header: Header, count: int) -> Times:
    record = catalog.record
    times = _from_columns(catalog, header) or Times(np.full(count, parse.NOT_A_TIME))
    if "time" in catalog and (bad := ruled_out(catalog, "time")) is not None:
        times = replace(times, values=np.where(bad, parse.NOT_A_TIME, times.values))
    zones = [catalog.units[catalog.heading(name)] for name in ("time", "date", "hour") if name in catalog]
    visit = header.time if times.dated and not times.fix_sun else None
    if visit is not None and (np.isnat(times.values) | (times.values == visit.astype("datetime64[D]"))).all():
        times = Times(np.full(count, visit, "datetime64[ns]"), fix_sun=True)
        zones.append(header.zone)
    if times.clocks_alone:
        zones.append(header.zone)
    for text in catalog.columns_to_check() if times.fix_sun else ():
        if _ZONE.fullmatch(text):
            catalog.use("time", text)
            given = set(parse.strings(catalog.raw(text).values)) - {""}
            zones += [
                f"local time ({text} is {zone})" for zone in sorted(given) if not _IS_UTC.fullmatch(zone)
            ][:1]
    for zone in zones:
        if zone and " since " not in zone and _NOT_UTC.search(zone):
            times = replace(times, fix_sun=False)
            record.assume(f"Times are in {zone}, not UTC, so they do not fix the sun.", warn=True)
    return times


def _from_columns(catalog: Catalog, header: Header) -> Times | None:
    if (stamps := _decoded(catalog)) is not None:
        catalog.use("time", catalog.heading("time").text)
        return Times(possible(catalog, stamps), fix_sun=True)
    cells = _with_colons(catalog, _cells(catalog, "time"))
    filled = set(filter(None, cells))
    if filled and all(map(parse.is_number, filled)) and not all(map(_NUMERIC_DATE.fullmatch, filled)):
        if "date" in catalog or "year" in catalog:
            raise catalog.error(
                catalog.heading("time"), 0, f"{cells[0]!r} is no time of day. Write it like 19:30:00."
            )
        catalog.record.assume("The time column holds plain numbers, and only tells the rows apart.")
        return None
    if filled and not any(map(parse.is_clock, filled)):
        whole = _parsed(catalog, "time", cells)
        if whole.fix_sun or "hour" not in catalog:
            return whole
        return Times(whole.values + _hours(catalog), fix_sun=True)

    clocks = None
    if filled:
        clocks = _parsed(catalog, "time", [cell and f"2000-01-01 {cell}" for cell in cells]).values - _ANY_DAY
    elif "hour" in catalog:
        clocks = _hours(catalog)
    days = _days(catalog, header)
    if clocks is None or np.isnat(clocks).all():
        return days
    if days is not None:
        return Times(days.values.astype("datetime64[D]") + clocks, fix_sun=True)
    return _on_the_headers_days(catalog, clocks, header)


def _with_colons(catalog: Catalog, cells: list[str]) -> list[str]:
    """Clocks such as 83000, where the unit says that they are hhmmss or hhmm."""
    unit = (catalog.units[catalog.heading("time")] or "").lower() if cells else ""
    if unit not in ("hhmm", "hhmmss"):
        return cells
    return [":".join(re.findall("..", cell.zfill(len(unit)))) if cell.isdigit() else cell for cell in cells]


def _decoded(catalog: Catalog) -> np.ndarray | None:
    """Times that are stored as such, or as a count from an epoch."""
    if "time" not in catalog:
        return None
    heading = catalog.heading("time")
    stamps, unit = catalog.raw(heading.text).values, catalog.units[heading] or ""
    if stamps.dtype.kind == "M":
        return stamps
    if " since " not in unit and heading.alias != "juld":
        return None
    cells = _cells(catalog, "time")
    if not all(map(parse.is_number, filter(None, cells))):
        return None
    counts = parse.numbers([cell.replace(",", ".") for cell in cells], ".", partial(catalog.error, heading))
    if " since " not in unit:
        if not (counts > 366).any():
            return None  # days of some year
        unit = _ARGO_EPOCH
    try:
        stamps = xr.decode_cf(xr.Dataset({"time": ("row", counts, {"units": unit})}))["time"].values
    except (ValueError, OverflowError):
        stamps = counts
    if stamps.dtype.kind != "M":
        raise catalog.error(heading, 0, f"{cells[0]!r} {unit} is no possible date. Correct it or its unit.")
    return stamps


def possible(catalog: Catalog, stamps: np.ndarray) -> np.ndarray:
    """Decoded times, unless one is of a year in which nothing was measured."""
    years = stamps[~np.isnat(stamps)].astype("datetime64[Y]").astype(int) + 1970
    if (wild := years[(years < parse.YEARS[0]) | (years > parse.YEARS[1])]).size:
        raise catalog.error(
            catalog.heading("time"), 0, f"a time is in the year {wild[0]}. Correct its units."
        )
    return stamps.astype("datetime64[ns]")


def _cells(catalog: Catalog, name: str) -> list[str]:
    return [cell or "" for cell in catalog.labels(name)] if name in catalog else []


def _parsed(catalog: Catalog, name: str, cells: list[str]) -> Times:
    return Times(
        *parse.times(cells, catalog.options.day_first, partial(catalog.error, catalog.heading(name)))
    )


def _part(catalog: Catalog, name: str, low: float, high: float, meaning: str) -> np.ndarray:
    """A column of hours, days or the like; 0 if there is none."""
    if (column := in_our_unit(catalog, name)) is None:
        return np.zeros(1)
    values = column.values
    if (wild := (values < low) | (values > high)).any():
        row = int(wild.argmax())
        raise catalog.error(catalog.heading(name), row, f"'{values[row]:g}' is {meaning}.")
    return values


def _hours(catalog: Catalog) -> np.ndarray:
    hours = _part(catalog, "hour", 0, 24, "no hour of the day")
    minutes = np.nan_to_num(_part(catalog, "minute", 0, 60, "no minute of an hour"))
    seconds = np.nan_to_num(_part(catalog, "second", 0, 61, "no second of a minute"))
    return ((hours * 3600 + minutes * 60 + seconds) * 1e3).round().astype("timedelta64[ms]").astype("m8[ns]")


def _days(catalog: Catalog, header: Header) -> Times | None:
    """From a date, or from a year with a month and day or a day of the year. The year may be the header's."""
    if any(dates := _cells(catalog, "date")):
        return _parsed(catalog, "date", dates)
    by_month = "month" in catalog and "day" in catalog
    if not (by_month or "sdy" in catalog) or ("year" not in catalog and header.start is None):
        return None
    if by_month:
        months, days = _part(catalog, "month", 1, 12, "no month"), _part(catalog, "day", 1, 31.999, "no day")
        years = _years(catalog, header, (months - 1) * 30.4 + days)
        parts = np.column_stack([years, months, np.floor(days)])
        dates = ["" if np.isnan(row).any() else "{:.0f}-{:02.0f}-{:02.0f}".format(*row) for row in parts]
        return _parsed(catalog, "day", dates)
    days = _part(catalog, "sdy", 1, 366.999, "no day of a year")
    years = _years(catalog, header, days)
    first = _parsed(catalog, "sdy", ["" if np.isnan(year) else f"{year:.0f}-01-01" for year in years]).values
    values = first + np.floor(days - 1).astype("timedelta64[D]")
    if (late := values.astype("datetime64[Y]") > first.astype("datetime64[Y]")).any():
        raise catalog.error(catalog.heading("sdy"), int(late.argmax()), "366 is no day of that year.")
    return Times(values)


def _years(catalog: Catalog, header: Header, day_of_year: np.ndarray) -> np.ndarray:
    if "year" in catalog or header.start is None:
        return _part(catalog, "year", *parse.YEARS, "not a four-digit year")
    new_year = header.start.astype("datetime64[Y]")
    catalog.record.assume("The rows have no year, and take the header's.")
    return new_year.astype(int) + 1970.0 + (day_of_year + 3 < (header.start - new_year) / _DAY)


def _on_the_headers_days(catalog: Catalog, clocks: np.ndarray, header: Header) -> Times:
    """Clocks without a date. Each time that they fall back by more than half a day, midnight has passed."""
    known = ~np.isnat(clocks)
    midnights = np.zeros(len(clocks), dtype=int)
    midnights[known] = np.cumsum(np.diff(clocks[known], prepend=clocks[known][:1]) < -_HALF_DAY)
    start, end = header.start, header.end
    if start is None:
        catalog.record.assume("The times of day have no date, and only tell the casts apart.")
        return Times(_ANY_DAY + clocks + midnights * _DAY, dated=False, clocks_alone=True)
    first_day = start.astype("datetime64[D]")
    values = first_day + clocks
    if end is not None and end < start:
        end = end + _DAY  # a header that gives one date for both sides of midnight
    last_day = first_day if end is None else end.astype("datetime64[D]")
    if end is None:
        late_start = header.timed and values[known][0] < start - _HALF_DAY
        values = values + (midnights + late_start) * _DAY
    elif last_day > first_day and end - start < _DAY:
        # The period holds each clock once, in whatever order the rows are.
        margin = (_DAY - (end - start)) / 2
        values = np.where(values < start - margin, values + _DAY, values)
    elif last_day > first_day:
        midnights[known] = np.cumsum(np.diff(clocks[known], prepend=clocks[known][:1]) < _NO_TIME)
        values = values + midnights * _DAY
        if first_day + midnights.max() * _DAY != last_day:
            catalog.record.assume(
                f"The rows have no date, and their times do not show on which day from {first_day} to "
                f"{last_day} each lies, so they do not fix the sun. Add a date column.",
                warn=True,
            )
            return Times(values, dated=False, clocks_alone=True)
    catalog.record.assume("The rows have a time of day alone, and take the header's date.")
    return Times(values.astype("datetime64[ns]"), fix_sun=True, clocks_alone=True)
