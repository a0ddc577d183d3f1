"""From a table's columns to a Record: wide or tall, one sample a row or whole profiles."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._io.records.profiles import Layout, codes, depth_from_pressure, join_casts, label_profiles
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record, line_error
from xpolrt._io.text.columns import Columns

_GEOMETRY = ("solar_zenith", "view_zenith", "relative_azimuth", "wind_speed", "bottom_depth")
_LIKE_DEPTH = re.compile(r"(?i)depth|tiefe|profond|profund|diepte|djup|dyb")
_OTHER_DEPTH = re.compile(r"(?i)water|bot|secchi|optical|mix|max|euphotic|sample_depth")


@dataclass(frozen=True)
class Header:
    """What a file says once for all its rows. A column takes precedence."""

    time: np.datetime64 | None = None
    latitude: float = np.nan
    longitude: float = np.nan
    depth: float = np.nan
    station: str | None = None
    has_casts: bool = True


def read_rows(columns: Columns, header: Header, guessed_encoding: bool) -> Record:
    record = columns.record
    place = _place(columns, header)
    depth = _depth(columns, place["latitude"])
    names = ["station", "cast", "sample"] if depth is None else ["station", "cast"]
    labels = {name: columns.labels(name) for name in names if name in columns}
    if depth is not None and "sample" in columns and not labels:
        # An id that recurs names a profile; one that does not names a bottle.
        ids = columns.labels("sample")
        labels = {"sample": ids} if _names_profiles(ids, depth) else {}
    labels = {name: values for name, values in labels.items() if any(values)}
    if guessed_encoding:
        foreign = any(not text.isascii() for values in labels.values() for text in values if text)
        record.assume(
            "The text is not UTF-8 and was read as cp1252. If names look wrong, pass encoding=.", warn=foreign
        )
    bands = columns.numbers("wavelength") if "wavelength" in columns else None
    if depth is not None or bands is not None:
        if labels:
            _fill_down(record, labels, place)
        else:
            labels = _unnamed_label(columns, [v for v in (depth, bands) if v is not None], place)
    if bands is not None:
        record.drop(np.isnan(bands).sum(), "rows without a wavelength", warn=True)

    layout = Layout(record, _profiles(columns, labels, place, depth, bands, header), depth)
    for name in columns.headings:
        if QUANTITIES[name].role != "place":
            _add_field(layout, columns, name, bands)

    coords = {name: layout.first(values) for name, values in place.items()}
    for name, values in zip(("station", "cast"), labels.values(), strict=False):
        coords[name] = np.array(
            [text if isinstance(text, str) else "" for text in layout.first(values)], object
        )
    label_profiles(record, coords)
    if header.station and "station" not in record.coords:
        record.coords["station"] = xr.DataArray(np.array(header.station, dtype=object))
    if record.depth is None and "sample_depth" not in record.coords and header.depth >= 0:
        record.coords["sample_depth"] = xr.DataArray(header.depth)
    return record


def _fill_down(record: Record, labels: dict[str, np.ndarray], place: dict[str, np.ndarray]) -> None:
    """Spreadsheets often name a station on its first row only."""
    unnamed = np.all([pd.isna(values) for values in labels.values()], axis=0)
    if unnamed[0] or not unnamed.any():
        return
    above = np.maximum.accumulate(np.where(unnamed, 0, np.arange(len(unnamed))))
    # A row with a position of its own is another place.
    follows = unnamed & (np.isnan(place["latitude"]) | (place["latitude"] == place["latitude"][above]))
    for values in (*labels.values(), *place.values()):
        values[:] = np.where(follows & pd.isna(values), values[above], values)
    if follows.any():
        record.assume("Rows without a station belong to the station above them.")


def _unnamed_label(
    columns: Columns, axes: list[np.ndarray], place: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """A column of another name that tells apart the rows which would otherwise be taken for replicates."""
    count = len(axes[0])
    if 4 * (codes(*axes, *place.values()).max() + 1) > 3 * count:
        return {}
    for name, cells in columns.unknown.items():
        values = np.array(cells, dtype=object)
        if 2 * len(set(cells)) <= count and codes(values, *axes, *place.values()).max() + 1 == count:
            columns.record.assume(f"The column {name!r} names the stations.")
            columns.record.ignored.remove(name)
            return {"station": values}
    return {}


def _names_profiles(ids: np.ndarray, depth: np.ndarray) -> bool:
    return bool(codes(ids, depth).max() > codes(ids).max() or codes(depth).max() < codes(ids).max())


def _place(columns: Columns, header: Header) -> dict[str, np.ndarray]:
    record = columns.record
    time, record.time_fixes_sun = columns.times()
    if not record.time_fixes_sun and header.time is not None:
        same_day = np.isnat(time) | (time == header.time.astype("datetime64[D]"))
        if same_day.all():
            time, record.time_fixes_sun = np.full(len(time), header.time, "datetime64[ns]"), True
    for name in ("time", "date", "hour"):
        zone = columns.units[columns.headings[name][0]] if name in columns else None
        if zone and re.search(r"(?i:local|[+-]\d)|\b(LT|(?!GMT|UT)[A-Z]{2,3}T)\b", zone):
            record.time_fixes_sun = False
            record.assume(f"Times are in {zone}, not UTC, so they do not fix the sun.", warn=True)
    place = {"time": time}
    for name, default in (("latitude", header.latitude), ("longitude", header.longitude)):
        values = columns.numbers(name)
        place[name] = np.full(len(time), default) if np.isnan(values).all() else values
    return place


def _depth(columns: Columns, latitude: np.ndarray) -> np.ndarray | None:
    for name in ("layer_top", "depth", "pressure"):
        values = columns.numbers(name)
        if not np.isnan(values).all():
            columns.record.depth_is_layer_top = name == "layer_top"
            return depth_from_pressure(columns.record, values, latitude) if name == "pressure" else values
    for text in columns.record.ignored:
        if len(columns.lines) > 1 and _LIKE_DEPTH.search(text) and not _OTHER_DEPTH.search(text):
            columns.record.warn(
                f"the column {text!r} is ignored, so the rows are separate waters. If they are the depths "
                "of a profile, name it depth."
            )
    return None


def _profiles(
    columns: Columns,
    labels: dict[str, np.ndarray],
    place: dict[str, np.ndarray],
    depth: np.ndarray | None,
    bands: np.ndarray | None,
    header: Header,
) -> np.ndarray:
    """The number of the profile, or lone sample, that each row belongs to."""
    nothing = np.zeros(len(columns.lines))
    keys = [nothing, *labels.values()]
    geometry = [columns.numbers(name) for name in _GEOMETRY if name in columns]
    if np.isnat(place["time"]).all():
        # Without a clock, rows under different suns or at different elapsed times are different cases.
        keys += [columns.labels(name) for name in ("time", "date") if name in columns]
        keys += geometry
        if depth is not None and codes(*keys).max() == codes(*keys, depth).max():
            keys = [nothing, *labels.values()] if _is_one_pass(labels, depth, bands) else keys
    elif geometry:
        # So are rows of one time, depth and band that only their geometry tells apart, as in a sweep.
        point = [*keys, *place.values(), *(axis for axis in (depth, bands) if axis is not None)]
        if 2 * (codes(*point).max() + 1) <= codes(*point, *geometry).max() + 1:
            keys += geometry
    label = codes(*keys)
    profile = codes(label, *place.values())
    if depth is not None and header.has_casts:
        joined = join_casts(profile, label, depth, place)
        if joined.max() < profile.max():
            columns.record.assume(
                "Rows close in time and place were joined into casts, timed by their first row."
            )
        profile = joined
    band = nothing if bands is None else bands
    if depth is not None and pd.Series(depth).groupby(profile).nunique().max() > 1:
        places = codes(profile, depth, band).max() + 1
        if 2 * places <= len(profile) and not labels:
            columns.record.assume(
                "Most depths occur more than once, and were averaged. If the rows are of several casts, "
                "add a station or cast column.",
                warn=True,
            )
        return profile
    # Without profiles to average into, replicates stay samples of their own.
    replicate = pd.Series(profile).groupby(codes(profile, band)).cumcount().to_numpy()
    if bands is not None and 3 * np.count_nonzero(replicate) <= len(replicate):
        return profile  # a band or two repeated is no second spectrum
    return codes(profile, np.where(np.isnan(band), 0, replicate))


def _is_one_pass(labels: dict[str, np.ndarray], depth: np.ndarray, bands: np.ndarray | None) -> bool:
    """Whether few depths recur under a label, as in a cast that logs the sun or seconds on each row."""
    places = codes(depth, *labels.values(), *([] if bands is None else [bands])).max() + 1
    return bool(2 * places > len(depth))


def _add_field(layout: Layout, columns: Columns, name: str, bands: np.ndarray | None) -> None:
    record, headings = columns.record, columns.headings[name]
    wide = [heading for heading in headings if heading.band is not None]
    if wide and len(wide) < len(headings):
        record.ignored += [heading.text for heading in headings if heading.band is None]
    headings = wide or headings
    read = [columns.read(heading) for heading in headings]
    beyond = [np.isin(values, columns.beyond_detection) for values in read]
    record.drop(np.count_nonzero(beyond), f"values of {name} beyond a detection limit")
    read = [np.where(mask, np.nan, values) for mask, values in zip(beyond, read, strict=True)]
    unit = columns.units[headings[0]]
    given = {columns.units[heading] for heading in headings}
    if len(given) > 1:
        # A unit written on the first column only may be meant for all.
        if None in given and any(columns.converted(heading, np.ones(1))[0] != 1 for heading in headings):
            raise line_error(
                record.path, columns.lines[0], f"only some columns of {name} have a unit. Give it for all."
            )
        read = [columns.converted(heading, values) for heading, values in zip(headings, read, strict=True)]
        unit = QUANTITIES[name].unit
    if unit is None and QUANTITIES[name].role != "setting":
        record.assume(f"{name} has no unit in the file, and was taken to be in {QUANTITIES[name].unit}.")
    if wide:
        layout.add(name, np.column_stack(read), unit, np.array([heading.band for heading in wide]))
    else:
        layout.add(name, read[0], unit, bands if QUANTITIES[name].spectral else None, tall=True)
