"""NASA ocean color files of Level 2 and mapped Level 3 (PACE, MODIS, VIIRS). Pixels are read lazily."""

import re

import numpy as np
import xarray as xr

from xpolrt._io.formats.netcdf import open_netcdf
from xpolrt._io.records.record import Options, Record
from xpolrt._io.records.spectra import MODEL_BANDS

# The flags under which a pixel has no retrieval worth the name. Level 3 is screened by more.
FAILURES = ("ATMFAIL", "LAND", "HILT", "CLDICE", "NAVFAIL")

_TILE = 256  # pixels along each side of a chunk
_SPECTRA = ("Rrs", "Kd", "a", "bb", "aph", "adg", "bbp")
_BAND = re.compile(rf"({'|'.join(_SPECTRA)})_(\d{{3,4}})(?:_giop|_qaa|_gsm)?")
_SLOPES = {"adg": ("adg_s", "adg_s_giop"), "bbp": ("bbp_s", "bbp_s_giop")}


def is_level2(groups: set[str]) -> bool:
    return "geophysical_data" in groups


def is_level3(dataset: xr.Dataset) -> bool:
    products = any(name == "chlor_a" or name in _SPECTRA or _BAND.fullmatch(str(name)) for name in dataset)
    described = "palette" in dataset or "L3" in str(dataset.attrs.get("processing_level", ""))
    named = "chlor_a" in dataset or any(_BAND.fullmatch(str(name)) for name in dataset)
    return {"lat", "lon"} <= set(dataset.dims) and (described or (products and named))


def read_level2(path: str, groups: set[str], options: Options) -> Record:
    def group(name: str) -> xr.Dataset:
        if name not in groups:
            return xr.Dataset()
        return open_netcdf(path, group=name, mask_and_scale=False, decode_times=False)

    record = Record(path, "NASA Level 2", includes_water=True)
    data, navigation, sensor = map(group, ("geophysical_data", "navigation_data", "sensor_band_parameters"))
    for dim in map(str, data.dims):
        if dim.startswith("wavelength") and dim not in data.variables:
            data = data.assign_coords({dim: sensor[dim].values})
    _read_products(record, data)
    pixels = next((variable.dims[:2] for variable in data.values() if variable.ndim > 1), ())
    for name in ("latitude", "longitude"):
        if name in navigation.variables:
            # MODIS and VIIRS name the same pixels after their control points here.
            record.coords[name] = xr.DataArray(_unpacked(navigation[name]).data, dims=pixels)
    record.coords["time"] = _line_times(path, group("scan_line_attributes"), pixels[:1])
    if "solz" in data:
        record.fields["solar_zenith"] = _unpacked(data["solz"])
    if "l2_flags" in data:
        _apply_flags(record, _tiled(data["l2_flags"]), options)
    return record


def read_level3(path: str) -> Record:
    data = open_netcdf(path, mask_and_scale=False)
    record = Record(path, "NASA Level 3", includes_water=True, time_fixes_sun=False)
    _read_products(record, data)
    for name, unit in (("lat", "degrees_north"), ("lon", "degrees_east")):
        record.coords[name] = xr.DataArray(data[name].values, dims=name, attrs={"units": unit})
    start, end = (_time(data.attrs.get(f"time_coverage_{side}")) for side in ("start", "end"))
    if not np.isnat(start):
        record.composite_day = (start if np.isnat(end) else start + (end - start) / 2).astype("datetime64[D]")
    return record


def _read_products(record: Record, data: xr.Dataset) -> None:
    bands: dict[str, dict[float, xr.DataArray]] = {}
    for key in map(str, data.data_vars):
        spectral = [dim for dim in data[key].dims if str(dim).startswith("wavelength")]
        if key in _SPECTRA and spectral:
            values = _unpacked(data[key]).rename({spectral[0]: "wavelength"})
            record.fields[key] = values.assign_coords(wavelength=data[spectral[0]].values.astype(float))
        elif match := _BAND.fullmatch(key):
            bands.setdefault(match[1], {}).setdefault(float(match[2]), _unpacked(data[key]))
        elif key == "chlor_a":
            record.fields["chlorophyll"] = _unpacked(data[key])
        elif key not in ("l2_flags", "palette", "solz"):
            record.ignored.append(key)
    for name, layers in bands.items():
        if name not in record.fields:
            stacked = xr.concat(list(layers.values()), "wavelength").assign_coords(wavelength=list(layers))
            record.fields[name] = stacked.transpose(..., "wavelength").chunk(wavelength=-1)
    for name, keys in _SLOPES.items():
        key = next((key for key in keys if key in data), "")
        if key and name in record.fields and record.fields[name].sizes["wavelength"] == 1:
            _extend(record, name, _unpacked(data[key]))
            record.ignored.remove(key)


def _extend(record: Record, name: str, slope: xr.DataArray) -> None:
    """A spectrum from one band and a slope, by the laws of the GIOP model (Werdell et al. 2013)."""
    bands = record.fields["aph"]["wavelength"].values if "aph" in record.fields else MODEL_BANDS
    wavelength = xr.DataArray(bands, {"wavelength": bands})
    one = record.fields[name]
    anchor = one["wavelength"].item()
    shape = np.exp(-slope * (wavelength - anchor)) if name == "adg" else (anchor / wavelength) ** slope
    record.fields[name] = (one.squeeze("wavelength", drop=True) * shape).assign_attrs(one.attrs)
    record.assume(f"{name} is from its value at {anchor:g} nm and the file's spectral slope.")


def _tiled(variable: xr.DataArray) -> xr.DataArray:
    chunks = {dim: -1 if str(dim).startswith("wavelength") else _TILE for dim in variable.dims}
    return xr.DataArray(variable.chunk(chunks).data, dims=variable.dims, attrs=variable.attrs)


def _unpacked(variable: xr.DataArray) -> xr.DataArray:
    """Physical values. The valid range is in packed units, so it is applied before the scale."""
    packed, attrs = _tiled(variable), variable.attrs
    low, high = attrs.get("valid_range", (attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)))
    valid = (packed >= low) & (packed <= high) & (packed != attrs.get("_FillValue", np.nan))
    # By way of text, a single-precision 0.05 stays 0.05; its rounding error would show in a small Rrs.
    scale, offset = float(str(attrs.get("scale_factor", 1))), float(str(attrs.get("add_offset", 0)))
    values = packed.astype(float).where(valid) * scale + offset
    return xr.DataArray(
        values.data, dims=values.dims, attrs={"units": attrs["units"]} if "units" in attrs else {}
    )


def _apply_flags(record: Record, flags: xr.DataArray, options: Options) -> None:
    meanings = str(flags.attrs.get("flag_meanings", "")).split()
    masks = np.atleast_1d(flags.attrs.get("flag_masks", 1 << np.arange(len(meanings))))
    bits = dict(zip(meanings, masks.tolist(), strict=False))
    reject = [flag for flag in FAILURES if flag in bits] if options.reject is None else options.reject
    for flag in reject:
        if flag not in bits:
            raise record.error(f"reject holds {flag!r}, but this file's flags are {', '.join(bits)}.")
    good = (flags.astype(np.int64) & sum({bits[flag] for flag in reject})) == 0
    for name, values in record.fields.items():
        record.fields[name] = values.where(good).assign_attrs(values.attrs)
    record.coords["l2_flags"] = xr.DataArray(
        flags.data, dims=flags.dims, attrs={"flag_meanings": " ".join(meanings)}
    )
    record.assume(f"Pixels with these flags are masked, and no others: {', '.join(reject) or 'none'}.")


def _line_times(path: str, lines: xr.Dataset, dims: tuple) -> xr.DataArray:
    if {"year", "day", "msec"} <= set(lines.variables):
        year, day, milliseconds = (lines[name].values.astype(np.int64) for name in ("year", "day", "msec"))
        time = (year - 1970).astype("datetime64[Y]") + (day - 1).astype("timedelta64[D]")
        time = time + milliseconds.astype("timedelta64[ms]")
        time[(year < 1900) | (day < 0) | (milliseconds < 0)] = np.datetime64("NaT")
        return xr.DataArray(time.astype("datetime64[ns]"), dims=dims)
    if "time" in lines.variables:
        return xr.DataArray(xr.decode_cf(lines[["time"]])["time"].values, dims=dims)
    with open_netcdf(path) as root:
        return xr.DataArray(_time(root.attrs.get("time_coverage_start")))


def _time(text: object) -> np.datetime64:
    return np.datetime64(str(text or "NaT").removesuffix("Z"), "ns")
