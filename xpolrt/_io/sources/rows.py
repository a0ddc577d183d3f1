"""From observations in rows to a Record: wide or tall, one sample a row or whole profiles."""

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._io.records.profiles import Layout, codes, depth_from_pressure, join_casts, label_profiles
from xpolrt._io.records.quantities import QUANTITIES, VERTICAL
from xpolrt._io.records.record import Record
from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.sources.fields import fields_of, in_our_unit
from xpolrt._io.sources.header import Header
from xpolrt._io.sources.hidden_axes import turns_back, unnamed_label, warn_of_lost_axes
from xpolrt._io.sources.hints import heed_hints
from xpolrt._io.sources.times import read_times

_GEOMETRY = ("solar_zenith", "view_zenith", "relative_azimuth", "wind_speed", "bottom_depth")
_OF_A_FLOAT = ("platform_number", "cycle_number", "direction")


def read_rows(
    catalog: Catalog, header: Header, *, guessed_encoding: bool = False, profile: np.ndarray | None = None
) -> Record:
    """`profile` numbers each row's profile, where the format itself says which rows belong together."""
    record, count, given = catalog.record, _count(catalog), profile is not None
    times = read_times(catalog, header, count)
    record.time_fixes_sun = times.fix_sun
    place = {"time": times.values} | _position(catalog, header)
    # A float's cycle is one profile, however many sensors it has.
    cycle = {
        name: catalog.labels(name) for name in _OF_A_FLOAT if name in catalog and "cycle_number" in catalog
    }
    if cycle and any(cycle["cycle_number"]):
        profile = codes(*cycle.values())
    labels = {name: catalog.labels(name) for name in ("station", "cast") if name in catalog}
    catalog.casts = _rough_casts(labels, place) if profile is None else profile

    depth = _depth(catalog, place["latitude"])
    if "sample" in catalog and (depth is None or not labels):
        ids = catalog.labels("sample")
        # Beside depths, an id that recurs names a profile; one that does not names a bottle.
        if depth is None or _names_profiles(ids, depth):
            labels["sample"] = ids
        else:
            del record.sources["sample"]
    labels = {name: values for name, values in labels.items() if any(values)}
    if guessed_encoding:
        foreign = any(not text.isascii() for values in labels.values() for text in values if text)
        record.assume(
            "The text is not UTF-8 and was read as cp1252. If names look wrong, pass encoding=.", warn=foreign
        )
    bands = _column(catalog, "wavelength") if "wavelength" in catalog else None
    axes = [axis for axis in (depth, bands) if axis is not None]
    if profile is None:
        if axes and labels:
            _fill_down(record, labels, place)
        elif axes and (unnamed := unnamed_label(catalog, [*axes, *place.values()])) is not None:
            labels = {"station": unnamed}
        profile = _profiles(catalog, labels, place, depth, bands, header)
        if times.clocks_alone and axes and header.has_casts:
            profile = _slow_passes(labels, place, depth, bands, profile)
    if bands is not None:
        record.drop(np.isnan(bands).sum(), "rows without a wavelength", warn=True)

    layout = Layout(record, profile, depth, padded=given)
    for name in catalog.quantities():
        _add_fields(layout, catalog, name, bands)
    if not cycle:
        warn_of_lost_axes(catalog, profile, depth, np.zeros(count) if bands is None else bands)

    coords = {name: layout.first(values) for name, values in place.items() if name != "time" or times.dated}
    for name, values in zip(("station", "cast"), labels.values(), strict=False):
        coords[name] = _first_label(layout, values)
    if "platform_number" in cycle:
        coords["platform"] = _first_label(layout, cycle["platform_number"])
    if cycle:
        numbers = pd.to_numeric(_first_label(layout, cycle["cycle_number"]), errors="coerce")
        coords["cycle"] = np.nan_to_num(numbers, nan=-1).astype(int)
    label_profiles(record, coords)
    _add_header(record, header)
    heed_hints(catalog)
    return catalog.close()


def _rough_casts(labels: dict[str, np.ndarray], place: dict[str, np.ndarray]) -> np.ndarray:
    """Before the depths are known: by time and place where rows share them, and otherwise by day."""
    stamps = codes(*labels.values(), *place.values())
    if 2 * (stamps.max() + 1) <= len(stamps):
        return stamps
    return codes(*labels.values(), place["time"].astype("datetime64[D]").astype("int64"))


def _add_header(record: Record, header: Header) -> None:
    if header.station and "station" not in record.coords:
        record.coords["station"] = xr.DataArray(np.array(header.station, dtype=object))
    if record.depth is None and "sample_depth" not in record.coords and header.depth >= 0:
        record.coords["sample_depth"] = xr.DataArray(header.depth)
    for name, (key, value) in header.values.items():
        if name not in record.fields and (value >= 0 or (name == "relative_azimuth" and value < 0)):
            record.fields[name], record.sources[name] = xr.DataArray(value), [key]
            record.remarks = [remark for remark in record.remarks if remark != key]


def _count(catalog: Catalog) -> int:
    assert catalog.casts is not None, "the catalog is not one of rows"
    return len(catalog.casts)


def _column(catalog: Catalog, name: str) -> np.ndarray:
    """A quantity in our unit, all NaN if the file lacks it."""
    values = in_our_unit(catalog, name)
    return np.full(_count(catalog), np.nan) if values is None or values.ndim > 1 else values.values.copy()


def _first_label(layout: Layout, values: np.ndarray) -> np.ndarray:
    return np.array([text if isinstance(text, str) else "" for text in layout.first(values)], dtype=object)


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


def _names_profiles(ids: np.ndarray, depth: np.ndarray) -> bool:
    return bool(codes(ids, depth).max() > codes(ids).max() or codes(depth).max() < codes(ids).max())


def _position(catalog: Catalog, header: Header) -> dict[str, np.ndarray]:
    position = {}
    for name, default, limit in (("latitude", header.latitude, 90), ("longitude", header.longitude, 360)):
        values = _column(catalog, name)
        if (wild := np.abs(values) > limit).any():
            row = int(wild.argmax())
            cause = f"'{values[row]:g}' is not within ±{limit}. Give decimal degrees."
            raise catalog.error(catalog.heading(name), row, cause)
        position[name] = np.full(len(values), default) if np.isnan(values).all() else values
    return position


def _depth(catalog: Catalog, latitude: np.ndarray) -> np.ndarray | None:
    """From the preferred source, unless another is twice as full."""
    record = catalog.record
    name, values = "", np.full(len(latitude), np.nan)
    for other in filter(catalog.__contains__, VERTICAL):
        known = np.count_nonzero(~np.isnan(values))
        if 2 * known >= len(values):
            break
        if 2 * known < np.count_nonzero(~np.isnan(column := _column(catalog, other))):
            name, values = other, column
    if (
        name == "pressure"
        and not catalog.units[catalog.heading(name)]
        and np.nanmax(np.abs(values - 1000)) < 70
    ):
        text, name = catalog.heading(name).text, ""
        record.assume(
            f"{text!r} is near 1000 throughout, and was taken for the air's. "
            "If it is the sea's, give its unit.",
            warn=True,
        )
    for other in set(VERTICAL) - {name}:
        record.sources.pop(other, None)
    record.depth_is_layer_top = name == "layer_top"
    if name == "pressure":
        return depth_from_pressure(record, values, latitude)
    return values if name else None


def _profiles(
    catalog: Catalog,
    labels: dict[str, np.ndarray],
    place: dict[str, np.ndarray],
    depth: np.ndarray | None,
    bands: np.ndarray | None,
    header: Header,
) -> np.ndarray:
    """The number of the profile, or lone sample, that each row belongs to."""
    nothing = np.zeros(_count(catalog))
    keys = [nothing, *labels.values()]
    geometry = [_column(catalog, name) for name in _GEOMETRY if name in catalog]
    if np.isnat(place["time"]).all():
        # Without a clock, rows under different suns or at different elapsed times are different cases.
        keys += [catalog.labels(name) for name in ("time", "date") if name in catalog]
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
            catalog.record.assume(
                "Rows close in time and place were joined into casts, timed by their first row."
            )
        profile = joined
    band = nothing if bands is None else bands
    if depth is not None and pd.Series(depth).groupby(profile).nunique().max() > 1:
        places = codes(profile, depth, band).max() + 1
        if 2 * places <= len(profile) and not labels:
            catalog.record.assume(
                "Most depths occur more than once, and were averaged. If the rows are of several casts, "
                "add a station or cast column, or point to one with names=.",
                warn=True,
            )
        return profile
    # Without profiles to average into, replicates stay samples of their own.
    replicate = pd.Series(profile).groupby(codes(profile, band)).cumcount().to_numpy()
    if bands is not None and 3 * np.count_nonzero(replicate) <= len(replicate):
        return profile  # a band or two repeated is no second spectrum
    return codes(profile, np.where(np.isnan(band), 0, replicate))


def _slow_passes(
    labels: dict[str, np.ndarray],
    place: dict[str, np.ndarray],
    depth: np.ndarray | None,
    bands: np.ndarray | None,
    profile: np.ndarray,
) -> np.ndarray:
    """However long it took, a station is one profile if its depths never turn back or repeat."""
    station = codes(*labels.values(), place["latitude"], place["longitude"])
    point = codes(station, *(axis for axis in (depth, bands) if axis is not None))
    band = np.zeros(len(station)) if bands is None else bands
    if point.max() + 1 < len(point) or (depth is not None and turns_back(station, band, depth)):
        return profile
    spans = [np.inf] if depth is None else pd.Series(depth).groupby(station).agg(lambda z: z.max() - z.min())
    return station if station.max() < profile.max() and max(spans) >= 1 else profile


def _is_one_pass(labels: dict[str, np.ndarray], depth: np.ndarray, bands: np.ndarray | None) -> bool:
    """Whether few depths recur under a label, as in a cast that logs the sun or seconds on each row."""
    places = codes(depth, *labels.values(), *([] if bands is None else [bands])).max() + 1
    return bool(2 * places > len(depth))


def _add_fields(layout: Layout, catalog: Catalog, name: str, bands: np.ndarray | None) -> None:
    """A quantity, and its uncertainty if it has one."""
    quantity, fields = QUANTITIES[name], fields_of(catalog, name)
    vertical = quantity.vertical
    if name == "Es":  # clouds pass during a cast, so each sample keeps its own
        vertical = bool(np.isfinite(fields[name].values[layout.level >= 0]).any())
    for key, field in fields.items():
        unit = field.attrs.get("units")
        if "wavelength" in field.dims:
            layout.add(key, field.values, unit, field["wavelength"].values, vertical=vertical)
        else:
            layout.add(
                key, field.values, unit, bands if quantity.spectral else None, tall=True, vertical=vertical
            )
        if unit is None and quantity.role in ("iop", "light") and key == name:
            catalog.record.assume(f"{name} has no unit in the file, and was taken to be in {quantity.unit}.")
