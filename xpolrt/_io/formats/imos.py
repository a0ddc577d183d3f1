"""NetCDF files of Australia's Integrated Marine Observing System: casts, moorings and ship radiometry."""

import numpy as np
import xarray as xr

from xpolrt._io.formats.netcdf import rejected_flags, strings, without_flagged
from xpolrt._io.records.profiles import Layout, label_profiles
from xpolrt._io.records.record import Options, Record
from xpolrt._units import convert

# The first that a file has is used. Of a mooring's three stages, rtc is the one with every correction.
_VARIABLES = {
    "a": ("rtc_data_a", "ac9_a_corr", "acs_a_corr", "tsc_data_a", "cal_data_a"),
    "c": ("rtc_data_c", "ac9_c_corr", "acs_c_corr", "tsc_data_c", "cal_data_c"),
    "ag": ("ag",),
    "ap": ("ap",),
    "aph": ("aph",),
    "ad": ("ad",),
    "Rrs": ("rrs", "Rrs"),
    "temperature": ("TEMP",),
    "salinity": ("PSAL",),
    "solar_zenith": ("sza",),
    "wind_speed": ("windspeed",),
}


def is_imos(dataset: xr.Dataset) -> bool:
    credit = " ".join(
        str(dataset.attrs.get(key, "")) for key in ("Conventions", "project", "naming_authority")
    )
    return "IMOS" in credit or any(name in dataset for name in _VARIABLES["a"])


def read_imos(path: str, dataset: xr.Dataset, options: Options) -> Record:
    # The long names of the casts say "total", but a(650) in them is a tenth of pure water's.
    record = Record(path, "IMOS", includes_water=False)
    reject = rejected_flags(record, options)
    dataset = dataset.assign(TIME=dataset["TIME"].dt.round("ms").variable)  # stored as fractions of days
    if "row_size" in dataset:
        rows, coords = "obs", _ragged_coords(dataset)
        profile = np.repeat(np.arange(dataset.sizes["profile"]), dataset["row_size"].values.astype(int))
    elif "TIME" in dataset.dims:
        rows, profile = "TIME", np.arange(dataset.sizes["TIME"])
        coords = {
            name: dataset[name.upper()].broadcast_like(dataset["TIME"]).values
            for name in ("time", "latitude", "longitude")
            if name.upper() in dataset.variables
        }
    else:
        raise record.error("this IMOS file is neither a set of casts nor a time series, and is not read.")
    layout = Layout(record, profile, _depth(dataset, rows))

    for name, candidates in _VARIABLES.items():
        key = next((key for key in candidates if key in dataset), None)
        if key is None:
            continue
        if key.startswith(("tsc", "cal")):
            record.assume(f"{name} is {key}, which lacks the scattering correction.", warn=name == "a")
        variable = dataset[key].transpose(rows, ...)
        values = variable.values.astype(float)
        if (flags := f"{key}_quality_control") in dataset:
            bad = np.isin(dataset[flags].transpose(*variable.dims).values, [int(flag) for flag in reject])
            values = without_flagged(record, name, values, bad)
            record.assume(f"Quality flags that were rejected: {', '.join(reject) or 'none'}.")
        bands = _decimal(convert(dataset[variable.dims[1]], "nm", "wavelength")) if values.ndim > 1 else None
        layout.add(name, values, variable.attrs.get("units"), bands)
    if not record.fields:
        record.ignored += [str(name) for name in dataset.data_vars]
    label_profiles(record, coords)
    if "HEIGHT_water_sensor" in dataset.variables and "sample_depth" not in record.coords:
        record.coords["sample_depth"] = xr.DataArray(-float(dataset["HEIGHT_water_sensor"].mean()))
    return record


def _ragged_coords(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    station = dataset["station_index"].values.astype(int)
    station = station - min(station.min(), 1)  # IMOS counts from 1, and CF from 0
    return {
        "time": dataset["TIME"].values,
        "latitude": _decimal(dataset["LATITUDE"])[station],
        "longitude": _decimal(dataset["LONGITUDE"])[station],
        "station": strings(dataset["station_name"].values)[station],
    }


def _depth(dataset: xr.Dataset, rows: str) -> np.ndarray | None:
    if "DEPTH" not in dataset.variables or dataset["DEPTH"].dims != (rows,):
        return None
    return _decimal(convert(dataset["DEPTH"], "m", "DEPTH"))


def _decimal(values: xr.DataArray) -> np.ndarray:
    """Single-precision labels as they were typed, so that 0.6 and 440.7 can be selected."""
    return values.values.astype(np.float32).astype(str).astype(float)
