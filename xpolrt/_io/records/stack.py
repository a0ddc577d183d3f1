"""Stack files of different casts along `profile`, or of different days along `time`."""

import re
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xpolrt._io.records.merge import completes, merge, together
from xpolrt._io.records.profiles import label_profiles, refuse_sparse
from xpolrt._io.records.quantities import MEASURED, QUANTITIES
from xpolrt._io.records.record import Record, shortlist
from xpolrt._units import unit_of

_HAVE_A_DEFAULT = ("temperature", "salinity", "wind_speed", "solar_zenith")
_NO_LABEL = {"M": np.datetime64("NaT", "ns"), "f": np.nan, "i": -1, "u": 0}


def stack_records(records: Sequence[Record]) -> Record:
    first, more = records[0].path, len(records) - 1
    records = _completed(records)
    stacked = together(records, f"{first} and {more} more" if more else first)
    stacked.stacked = True
    notes = (
        re.sub(r"in \d+ of \d+ profiles", "in the profiles that have it", n) for n in stacked.assumptions
    )
    stacked.assumptions = list(dict.fromkeys(notes))
    names = list(dict.fromkeys(name for record in records for name in record.fields))
    for name in names:
        lacking = [Path(record.path).name for record in records if name not in record.fields]
        if lacking and QUANTITIES[name].role in (*MEASURED, "setting") and name not in _HAVE_A_DEFAULT:
            stacked.doubts[name] = f"{name} is missing in {shortlist(lacking, 4)}, and is NaN there."
    maps = [_is_map(record) for record in records]
    if any(maps) and not all(maps):
        raise stacked.error("maps and casts cannot be stacked together. Open them apart.")
    (_stack_maps if all(maps) else _stack_casts)(stacked, records, names)
    return stacked


def _completed(records: Sequence[Record]) -> list[Record]:
    """Files of one time and place that complete each other, such as a day's products, become one."""
    joined: list[Record] = []
    last: dict[tuple, int] = {}
    for record in records:
        time = record.place("time") if record.composite_day is None else record.composite_day
        places = [] if _is_map(record) else [record.place(name) for name in ("latitude", "longitude")]
        if any(place is None for place in places):
            places = [record.coords.get("station")]
        key = tuple(None if part is None else tuple(part.values.ravel().tolist()) for part in (time, *places))
        if time is not None and key in last and completes(joined[last[key]], record):
            joined[last[key]] = merge([joined[last[key]], record])
        else:
            last[key] = len(joined)
            joined.append(record)
    return joined


def _is_map(record: Record) -> bool:
    places = [record.place(name) for name in ("latitude", "longitude")]
    return len({place.dims for place in places if place is not None and place.ndim == 1}) == 2


def _in_one_unit(records: Sequence[Record], name: str) -> tuple[list[xr.DataArray | None], dict[str, str]]:
    """A field of each file, in the files' unit if they share one, and otherwise in ours."""
    units = {unit_of(record.fields[name]) for record in records if name in record.fields}
    if len(units) > 1:
        fields = [record.take(name) if name in record.fields else None for record in records]
        return fields, {"units": QUANTITIES[name].unit}
    unit = units.pop()
    return [record.fields.get(name) for record in records], {"units": unit} if unit else {}


def _all_bands(stacked: Record, name: str, fields: list[xr.DataArray | None]) -> np.ndarray | None:
    given = [field for field in fields if field is not None]
    spectra = [field.indexes["wavelength"].values for field in given if "wavelength" in field.dims]
    if not spectra:
        return None
    if len(spectra) < len(given) and QUANTITIES[name].role != "setting":
        raise stacked.error(f"{name} has wavelengths in some of these files only. Give them in all.")
    bands = np.unique(np.concatenate(spectra))
    if any(len(spectrum) < len(bands) for spectrum in spectra):
        stacked.uneven_bands.append(name)
    return bands


def _stack_maps(stacked: Record, records: Sequence[Record], names: list[str]) -> None:
    """Lazy fields stay lazy."""
    grid = {name: c for name, c in records[0].coords.items() if c.ndim and not _is_timed(records[0], c)}
    times, days = [], []
    for record in records:
        time = record.composite_day if record.place("time") is None else record.place("time")
        if time is None or time.dtype.kind != "M":
            raise record.error("this map has no time to be stacked by. Give it a time coordinate.")
        same_depths = np.array_equal(record.depth, records[0].depth)  # type: ignore[arg-type]
        if not same_depths or any(
            name not in record.coords or not coord.equals(record.coords[name]) for name, coord in grid.items()
        ):
            raise record.error(f"its grid is not that of {records[0].path}. Stack only maps of one grid.")
        times.append(np.ravel(time.values))
        if record.composite_day is not None:
            days.append(np.broadcast_to(record.composite_day.values, times[-1].shape))
    stamps = np.concatenate(times)
    order = np.argsort(stamps, kind="stable")
    if (twice := np.diff(stamps[order]) == np.timedelta64(0, "s")).any():
        when = np.datetime_as_string(stamps[order][1:][twice][0], "m")
        raise stacked.error(f"two maps give the same product for {when}. Leave one out.")
    if 0 < len(days) < len(records):
        raise stacked.error("only some of these maps are composites. Open those apart.")
    # Whole files are put in order before they are joined, as that keeps the Dask graph small.
    files = np.argsort([time.min() for time in times], kind="stable")
    within = np.argsort(np.concatenate([times[file] for file in files]), kind="stable")
    for name in names:
        fields, attrs = _in_one_unit(records, name)
        bands = _all_bands(stacked, name, fields)
        layers = [
            _dated(record, field, len(time), bands)
            for record, field, time in zip(records, fields, times, strict=True)
        ]
        model = next(layer for layer in layers if layer is not None).isel(time=[0])
        blank = xr.full_like(model, np.nan, dtype=float)
        pieces = [
            blank.isel(time=[0] * len(times[file])) if layers[file] is None else layers[file]
            for file in files
        ]
        values = xr.Variable.concat([piece.transpose(*model.dims) for piece in pieces], "time")  # type: ignore[union-attr]
        values = values if (np.diff(within) > 0).all() else values.isel(time=within)
        coords = {} if bands is None else {"wavelength": bands}
        stacked.fields[name] = xr.DataArray(values.data, coords, values.dims, attrs=attrs)
    stacked.depth = records[0].depth
    stacked.coords = grid | {"time": xr.DataArray(stamps[order], dims="time")}
    if days:
        stacked.composite_day = xr.DataArray(np.concatenate(days)[order], dims="time")


def _is_timed(record: Record, values: xr.DataArray) -> bool:
    time = record.place("time")
    return time is not None and bool(set(time.dims) & set(values.dims))


def _dated(
    record: Record, field: xr.DataArray | None, count: int, bands: np.ndarray | None
) -> xr.Variable | None:
    """A map's field on all the bands, with `time` as its first dimension."""
    if field is None:
        return None
    if bands is not None and "wavelength" not in field.dims:
        field = field.expand_dims(wavelength=bands, axis=-1)
    elif bands is not None and not np.array_equal(field.indexes["wavelength"], bands):
        field = field.reindex(wavelength=bands)
    time = record.place("time")
    own = time.dims if time is not None else ()
    values = xr.Variable(["time" if dim in own else dim for dim in field.dims], field.data)
    return values.set_dims({"time": count, **values.sizes}).transpose("time", ...)


def _stack_casts(stacked: Record, records: Sequence[Record], names: list[str]) -> None:
    """Each file's samples, one after another, padded to the most levels and laid on all the bands."""
    dims, counts = zip(*map(_sample_dim, records), strict=True)
    starts = np.cumsum([0, *counts])
    spans = [slice(start, stop) for start, stop in zip(starts, starts[1:], strict=False)]
    depths = [_depths(record, dim, count) for record, dim, count in zip(records, dims, counts, strict=True)]
    levels = max((depth.shape[1] for depth in depths if depth is not None), default=0)
    if levels:
        if len({record.depth_is_layer_top for record in records if record.depth is not None}) > 1:
            raise stacked.error("some of these files give layers, and others depths. Open those apart.")
        refuse_sparse(stacked, starts[-1] * levels)
        table = np.full((starts[-1], levels), np.nan)
        for span, depth in zip(spans, depths, strict=True):
            if depth is None:
                stacked.assume("Samples without a depth were put at the surface.")
            table[span, : 1 if depth is None else depth.shape[1]] = 0.0 if depth is None else depth
        stacked.depth = xr.DataArray(table, dims=("profile", "level"))

    for name in names:
        fields, attrs = _in_one_unit(records, name)
        bands = _all_bands(stacked, name, fields)
        on_levels = any(field is not None and "level" in field.dims for field in fields)
        sizes = {"profile": int(starts[-1])}
        sizes |= {"level": levels} if levels and (on_levels or QUANTITIES[name].vertical) else {}
        sizes |= {} if bands is None else {"wavelength": len(bands)}
        refuse_sparse(stacked, int(np.prod(list(sizes.values()))))
        table = np.full(tuple(sizes.values()), np.nan)
        for field, dim, span, depth in zip(fields, dims, spans, depths, strict=True):
            if field is not None:
                _insert(table[span], list(sizes), field, dim, 1 if depth is None else depth.shape[1], bands)
        coords = {} if bands is None else {"wavelength": bands}
        stacked.fields[name] = xr.DataArray(table, coords, tuple(sizes), attrs=attrs)

    label_profiles(stacked, _labels(records, dims, spans))
    fixes = np.repeat([record.time_fixes_sun is True for record in records], counts)
    stacked.time_fixes_sun = True if fixes.all() else xr.DataArray(fixes, dims=stacked.coords["file"].dims)


def _sample_dim(record: Record) -> tuple[Hashable | None, int]:
    arrays = [*record.fields.values(), *([] if record.depth is None else [record.depth])]
    sizes = {d: n for values in arrays for d, n in values.sizes.items() if d not in ("level", "wavelength")}
    if len(sizes) > 1 or "layer" in sizes or "stokes" in sizes:
        raise record.error(
            f"its values lie on {' and '.join(map(str, sizes))}, and only casts, samples and maps can "
            "be stacked. Open each file alone, and join them with xarray.concat."
        )
    return next(iter(sizes.items()), (None, 1))


def _depths(record: Record, dim: Hashable | None, count: int) -> np.ndarray | None:
    """Of shape (samples, levels)."""
    if record.depth is not None:
        values = record.depth.transpose(..., "level").values
        return np.broadcast_to(values, (count, values.shape[-1]))
    alone = record.coords.get("sample_depth", record.coords.get("depth"))
    return None if alone is None else np.broadcast_to(alone.values, (count,))[:, None]


def _insert(
    table: np.ndarray,
    dims: list[str],
    field: xr.DataArray,
    dim: Hashable | None,
    levels: int,
    bands: np.ndarray | None,
) -> None:
    """Write one file's field into its own rows of the table, which has these dimensions."""
    own = ["profile" if other == dim else other for other in field.dims]
    values = xr.Variable(own, field.values).set_dims(dims).transpose(*dims).values
    target = table[:, :levels] if "level" in dims else table
    if "wavelength" in own and bands is not None:
        target[..., np.searchsorted(bands, field.indexes["wavelength"].values)] = values
    else:
        target[...] = values


def _labels(
    records: Sequence[Record], dims: Sequence[Hashable | None], spans: list[slice]
) -> dict[str, np.ndarray]:
    """Each sample's coordinates, and the file that it is from."""
    labels: dict[str, np.ndarray] = {}
    for record, dim, span in zip(records, dims, spans, strict=True):
        own = {name: coord.values for name, coord in record.coords.items() if coord.dims in ((), (dim,))}
        own = {
            {"lat": "latitude", "lon": "longitude"}.get(name, name): values for name, values in own.items()
        }
        own["file"] = np.array(", ".join(Path(path).name for path in record.files or [record.path]), object)
        for name, values in own.items():
            if name in ("sample_depth", "depth", "profile"):
                continue
            if name not in labels:
                blank = _NO_LABEL.get(values.dtype.kind, "")
                labels[name] = np.full(
                    spans[-1].stop, blank, dtype=object if isinstance(blank, str) else None
                )
            elif labels[name].dtype.kind != values.dtype.kind:  # a number in one file, and a name in another
                labels[name] = (
                    labels[name].astype(str).astype(object) if labels[name].dtype != object else labels[name]
                )
                values = values.astype(str)
            labels[name][span] = values
    return labels
