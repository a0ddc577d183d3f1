"""What a file says once for all its rows."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Options, Record
from xpolrt._io.text import values as parse
from xpolrt._units import convert

_LONGEST_VISIT = np.timedelta64(3, "h")
_WIDEST_STATION = 1.0  # degrees
_CONDITIONS = ("solar_zenith", "view_zenith", "relative_azimuth", "wind_speed", "water_depth", "bottom_depth")
_WITH_UNIT = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*(\D.{0,20})?")
_HEMISPHERE = re.compile(r"(?i)([-+]?[\d.]+)\s*(?:°|deg(?:rees?)?)?\s*([nsew])?")


@dataclass(frozen=True)
class Header:
    """A column takes precedence over any of it."""

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    timed: bool = False  # whether `start` has a time of day
    zone: str | None = None
    latitude: float = np.nan
    longitude: float = np.nan
    depth: float = np.nan
    station: str | None = None
    has_casts: bool = True
    values: dict[str, tuple[str, float]] = field(default_factory=dict)  # by quantity: its key, in our unit

    @property
    def time(self) -> np.datetime64 | None:
        """The one time that may stand for all rows."""
        if self.start is None or not self.timed:
            return None
        return self.start if self.end is None or self.end - self.start <= _LONGEST_VISIT else None


def middle(low: float, high: float) -> float:
    """Between two bounds in degrees, if they are close enough to be one station's."""
    span = (high - low + 180) % 360 - 180
    return low + span / 2 if abs(span) <= _WIDEST_STATION else np.nan


def header_from(record: Record, facts: Iterable[tuple[str, str]], options: Options) -> Header:
    """From keys and values in the columns' vocabulary. A key with several values says nothing of all rows."""
    found: dict[str, dict[str, str]] = {}
    for key, value in facts:
        heading = options.names.read(key)
        name = heading.name if heading and heading.part == "value" else key.lower()
        # 54.1 and 54.100000 are one value.
        found.setdefault(name, {})[re.sub(r"^([-+]?\d+\.\d+?)0+$", r"\1", value.strip())] = key
        if key not in record.remarks:
            record.remarks.append(key)
    single = {name: next(iter(values.items())) for name, values in found.items() if len(values) == 1}

    def used(*names: str) -> None:
        keys = [single[name][1] for name in names if name in single]
        record.remarks = [key for key in record.remarks if key not in keys]

    header, place = Header(), [single.get(name, ("", ""))[0] for name in ("latitude", "longitude")]
    latitude, longitude = map(_degrees, place)
    if abs(latitude) <= 90 and abs(longitude) <= 360:
        header = replace(header, latitude=latitude, longitude=longitude)
        used("latitude", "longitude")
    stamp = " ".join(single[name][0] for name in ("date", "time") if name in single)
    with suppress(ValueError):
        if stamp:
            (start,), timed = parse.times([stamp], options.day_first, lambda *_: ValueError())
            # Beside no position, it may well be when the file was exported.
            header = replace(header, start=start, timed=timed and not np.isnan(header.latitude))
            used("date", "time")
    for name, (text, key) in single.items():
        header.values.update(conditions(key, text, options))
        if name == "elevation" and (meters := re.fullmatch(r"-(\d+(?:\.\d*)?) ?m?", text)):
            header.values["water_depth"] = (key, float(meters[1]))
    return header


def conditions(key: str, text: str, options: Options) -> dict[str, tuple[str, float]]:
    """A header's fact as an entry of `Header.values`, if it gives an angle, the wind or the sea floor."""
    heading, given = options.names.read(key.lstrip("/")), _WITH_UNIT.fullmatch(text)
    if not heading or heading.part != "value" or heading.name not in _CONDITIONS or not given:
        return {}
    name = "water_depth" if heading.name == "bottom_depth" else heading.name  # it has no albedo beside it
    value = xr.DataArray(float(given[1]), attrs={"units": given[2] or heading.unit})
    try:
        return (
            {}
            if parse.is_fill(value.values)
            else {name: (key, float(convert(value, QUANTITIES[name].unit, key)))}
        )
    except InputError:
        return {}


def _degrees(text: str) -> float:
    if match := _HEMISPHERE.fullmatch(text):
        with suppress(ValueError):
            return float(match[1]) * (-1 if (match[2] or "n").lower() in "sw" else 1)
    return np.nan
