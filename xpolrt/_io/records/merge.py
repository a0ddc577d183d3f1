"""Join files that describe one water, such as HydroLight's ac and bb files or two satellite products."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain

import numpy as np
import xarray as xr

from xpolrt._io.records.quantities import QUANTITIES, WHOLE
from xpolrt._io.records.record import Record

# Further apart than a ship drifts, or stays, at one station.
_SAME_PLACE = 5.0  # km
_SAME_VISIT = np.timedelta64(6, "h")
_KM_PER_DEGREE = 111.2
_COUNTED = re.compile(r"(\d+)(?: of (\d+))? (.*)", re.S)


def merge(records: Sequence[Record]) -> Record:
    return reduce(_merge_two, records)


def together(records: Sequence[Record], path: str) -> Record:
    """A Record with no values yet, but with all that these have noted."""

    def distinct(name: str) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(getattr(record, name) for record in records)))

    lists = ("fluorescent", "ignored", "strangers", "remarks", "assumptions", "mostly_flagged")
    joined = Record(path, " and ".join(dict.fromkeys(record.format for record in records)))
    joined = replace(joined, **{name: distinct(name) for name in lists}, dropped=_summed(records))  # type: ignore[arg-type]
    sources: dict[str, dict[str, None]] = {}
    for record in records:
        joined.files += record.files or [record.path]
        joined.doubts |= record.doubts
        joined.normalized |= record.normalized
        joined.above_water |= record.above_water
        joined.depth_is_layer_top |= record.depth_is_layer_top
        for name, texts in record.sources.items():
            sources.setdefault(name, {}).update(dict.fromkeys(texts))
    joined.sources = {name: list(texts) for name, texts in sources.items()}
    for name in WHOLE:
        said = {record.includes_water.get(name) for record in records if name in record.fields}
        if said in ({True}, {False}):
            joined.includes_water[name] = bool(said.pop())
        elif {True, False} <= said:
            raise joined.error(f"pure water is in the {name} of some of these files only. Open those apart.")
    return joined


def _summed(records: Sequence[Record]) -> list[str]:
    """Each kind of loss once, with its counts added up."""
    counts: dict[str, list[int]] = {}
    for line in chain.from_iterable(record.dropped for record in records):
        if match := _COUNTED.fullmatch(line):
            lost, total = counts.get(match[3], (0, 0))
            counts[match[3]] = [lost + int(match[1]), total + int(match[2] or 0)]
    return [f"{lost}{f' of {total}' if total else ''} {what}" for what, (lost, total) in counts.items()]


def completes(first: Record, second: Record) -> bool:
    """Whether neither file gives what the other has measured."""
    return not any(_clashes(name, values, first) for name, values in second.fields.items())


def _clashes(name: str, values: xr.DataArray, record: Record) -> bool:
    if name not in record.fields or QUANTITIES[name].role == "setting" or name == "water_depth":
        return False
    earlier = record.fields[name]
    both = "wavelength" in earlier.dims and "wavelength" in values.dims
    return not both or bool(np.intersect1d(earlier["wavelength"], values["wavelength"]).size)


def _merge_two(first: Record, second: Record) -> Record:
    merged = together((first, second), f"{first.path} and {second.path}")
    merged.coords = second.coords | first.coords
    merged.time_fixes_sun = (first if first.place("time") is not None else second).time_fixes_sun
    merged.composite_day = second.composite_day if first.composite_day is None else first.composite_day
    if _samples(first) != _samples(second) or any(
        not coord.equals(second.coords[name])
        for name, coord in first.coords.items()
        if coord.ndim and coord.chunks is None and name in second.coords
    ):
        raise merged.error(
            "these files do not hold the same stations or pixels. Open each alone, or pass stack=True."
        )
    for name, values in second.fields.items():
        if _clashes(name, values, first):
            raise merged.error(
                f"both files give {name}. Join only files that complete each other; for different casts or "
                "days, pass stack=True."
            )
    if differences := _differences(first, second):
        merged.assume(
            f"The files were joined as one water, but are {' and '.join(differences)}. The first one's "
            "time and place are used. For different casts or days, pass stack=True.",
            warn=True,
        )

    depths = [record.depth for record in (first, second) if record.depth is not None]
    if len(depths) == 2 and not depths[0].equals(depths[1]):
        if depths[0].ndim > 1 or first.depth_is_layer_top or second.depth_is_layer_top:
            raise merged.error("only single profiles can be joined if their depths differ. Open each alone.")
        merged.depth = xr.DataArray(np.union1d(*depths), dims="level")
    elif depths:
        merged.depth = depths[0]
    merged.fields = _on_levels(first, merged.depth)
    for name, values in _on_levels(second, merged.depth).items():
        if name not in merged.fields:
            merged.fields[name] = values
        elif QUANTITIES[name].role != "setting" and "wavelength" in values.dims:
            merged.fields[name] = xr.concat([merged.fields[name], values], "wavelength")
    return merged


def _differences(first: Record, second: Record) -> list[str]:
    """How far apart two files are, in words, where that is too far for one water."""

    def pair(name: str) -> list[np.ndarray] | None:
        both = [record.place(name) for record in (first, second)]
        if name == "time" and first.composite_day is not None and second.composite_day is not None:
            both = [first.composite_day, second.composite_day]
        values = [place.values for place in both if place is not None and place.chunks is None]
        return values if len(values) == 2 and values[0].shape == values[1].shape else None

    found = []
    latitude, longitude, time, station = map(pair, ("latitude", "longitude", "time", "station"))
    if latitude and longitude and latitude[0].shape == longitude[0].shape:
        east = ((longitude[0] - longitude[1] + 180) % 360 - 180) * np.cos(np.radians(latitude[0]))
        distance = _KM_PER_DEGREE * np.nan_to_num(np.hypot(latitude[0] - latitude[1], east)).max()
        if distance > _SAME_PLACE:
            found.append(f"of other places ({distance:,.0f} km apart)")
    elif station and not station[0].ndim and station[0] != station[1]:
        found.append(f"of other stations ({station[0]} and {station[1]})")
    if time and time[0].dtype.kind == time[1].dtype.kind == "M":
        timed = first.time_fixes_sun is True and second.time_fixes_sun is True
        one, other = (np.ravel(t if timed else t.astype("datetime64[D]")) for t in time)
        if (apart := np.abs(one - other) > _SAME_VISIT).any():
            stamps = [np.datetime_as_string(t[apart][0], "m" if timed else "D") for t in (one, other)]
            found.append(f"of other times ({stamps[0]} and {stamps[1]})")
    return found


def _samples(record: Record) -> dict:
    sizes = {dim: size for values in record.fields.values() for dim, size in values.sizes.items()}
    return {dim: size for dim, size in sizes.items() if dim not in ("level", "wavelength")}


def _on_levels(record: Record, depth: xr.DataArray | None) -> dict[str, xr.DataArray]:
    fields = {name: record.take(name) for name in record.fields}
    if record.depth is None or depth is None or record.depth.equals(depth):
        return fields
    return {
        name: values.assign_coords(level=record.depth.values).reindex(level=depth.values).drop_vars("level")
        if "level" in values.dims
        else values
        for name, values in fields.items()
    }
