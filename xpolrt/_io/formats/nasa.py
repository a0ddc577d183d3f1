"""NASA's Level-2 ocean color swaths (PACE, MODIS, VIIRS). Pixels are read lazily."""

from functools import partial

import numpy as np
import xarray as xr

from xpolrt._io.formats.netcdf import open_raw, tiled, unpacked
from xpolrt._io.formats.observations import coverage
from xpolrt._io.records.quantities import WHOLE
from xpolrt._io.records.record import Options, Record
from xpolrt._io.sources.grid import read_grid
from xpolrt._io.sources.variables import Variables
from xpolrt._io.text.values import NOT_A_TIME, YEARS

# The flags under which a pixel has no retrieval worth the name. Level 3 is screened by more.
FAILURES = ("ATMFAIL", "LAND", "HILT", "CLDICE", "NAVFAIL")

# These are read here, or are ancillary: the pressure is the air's.
_NOT_PRODUCTS = dict.fromkeys(("l2_flags", "sola", "sena", "pressure", "windangle", "flags_iop", "qual_sst"))


def is_level2(groups: set[str]) -> bool:
    return "geophysical_data" in groups


def read_level2(path: str, groups: set[str], options: Options) -> Record:
    def group(name: str) -> xr.Dataset:
        return open_raw(path, name) if name in groups else xr.Dataset()

    record = Record(path, "NASA Level 2", includes_water=dict.fromkeys(WHOLE, True), normalized=True)
    data, navigation, sensor, lines = map(
        group, ("geophysical_data", "navigation_data", "sensor_band_parameters", "scan_line_attributes")
    )
    for dim in map(str, data.dims):
        if dim.startswith("wavelength") and dim not in data.variables:
            data = data.assign_coords({dim: sensor[dim].values})
    masked = _flagged(record, tiled(data.variables["l2_flags"]), options) if "l2_flags" in data else None
    unpack = partial(unpacked, record, data, masked=masked)
    read_grid(Variables(record, data, options.with_names(_NOT_PRODUCTS), unpack))
    pixels = next((variable.dims[:2] for variable in data.values() if variable.ndim > 1), ())
    for name in ("latitude", "longitude"):
        if name in navigation.variables:
            # MODIS and VIIRS name the same pixels after their control points here.
            record.coords[name] = xr.DataArray(unpacked(record, navigation, name).data, dims=pixels)
            record.sources[name] = [name]
    with open_raw(path) as root:
        record.remarks += map(str, root.attrs)
        record.coords["time"] = _line_times(record, root, lines, pixels[:1])
    if "relative_azimuth" not in record.fields and "sena" in data and "sola" in data:
        azimuth = (unpack("sena") - unpack("sola") - 180) % 360
        record.fields["relative_azimuth"] = xr.DataArray(azimuth)
        record.sources["relative_azimuth"] = ["sena", "sola"]
    used = {text for texts in record.sources.values() for text in texts}
    record.ignored = [text for text in record.ignored if text not in used]
    record.remarks += [str(key) for other in (navigation, sensor, lines) for key in other if key not in used]
    return record


def _flagged(record: Record, flags: xr.Variable, options: Options) -> xr.Variable:
    """The pixels that have a rejected flag."""
    meanings = str(flags.attrs.get("flag_meanings", "")).split()
    masks = np.atleast_1d(flags.attrs.get("flag_masks", 1 << np.arange(len(meanings))))
    bits = dict(zip(meanings, masks.tolist(), strict=False))
    reject = [flag for flag in FAILURES if flag in bits] if options.reject is None else options.reject
    for flag in reject:
        if flag not in bits:
            raise record.error(f"reject holds {flag!r}, but this file's flags are {', '.join(bits)}.")
    record.coords["l2_flags"] = xr.DataArray(
        flags.data, dims=flags.dims, attrs={"flag_meanings": " ".join(meanings)}
    )
    record.sources["flag"] = ["l2_flags"]
    record.assume(f"Pixels with these flags are masked, and no others: {', '.join(reject) or 'none'}.")
    return (flags.astype(np.int64) & sum({bits[flag] for flag in reject})) != 0


def _line_times(record: Record, root: xr.Dataset, lines: xr.Dataset, dims: tuple) -> xr.DataArray:
    if {"year", "day", "msec"} <= set(lines.variables):
        record.sources["time"] = ["year", "day", "msec"]
        year, day, milliseconds = (lines[name].values.astype(np.int64) for name in record.sources["time"])
        known = (year >= YEARS[0]) & (year <= YEARS[1]) & (day >= 1) & (day <= 366) & (milliseconds >= 0)
        time = (year - 1970).astype("datetime64[Y]") + (day - 1).astype("timedelta64[D]")
        time = (time + milliseconds.astype("timedelta64[ms]")).astype("datetime64[ns]")
        return xr.DataArray(np.where(known, time, NOT_A_TIME), dims=dims)
    if "time" in lines.variables:
        record.sources["time"] = ["time"]
        return xr.DataArray(xr.decode_cf(lines[["time"]])["time"].values, dims=dims)
    start, _ = coverage(record, root)
    return xr.DataArray(NOT_A_TIME if start is None else start)
