"""NetCDF files of Australia's Integrated Marine Observing System: casts, moorings and ship radiometry."""

import xarray as xr

from xpolrt._io.formats.observations import read_observations
from xpolrt._io.records.record import Options, Record

# The first that a file has is used. Of a mooring's three stages, rtc is the one with every correction.
_STAGES = {
    "a": ("rtc_data_a", "ac9_a_corr", "acs_a_corr", "tsc_data_a", "cal_data_a"),
    "c": ("rtc_data_c", "ac9_c_corr", "acs_c_corr", "tsc_data_c", "cal_data_c"),
}
# PRES has the air's weight in it, and `profile` only counts.
_NAMES = {"WAVELENGTH_a": "wavelength", "WAVELENGTH_c": "wavelength", "PRES": None, "profile": None}


def is_imos(dataset: xr.Dataset) -> bool:
    credit = " ".join(
        str(dataset.attrs.get(key, "")) for key in ("Conventions", "project", "naming_authority")
    )
    return "IMOS" in credit or any(name in dataset for name in _STAGES["a"])


def read_imos(path: str, dataset: xr.Dataset, options: Options) -> Record:
    # The long names of the casts say "total", but a(650) in them is a tenth of pure water's.
    record = Record(path, "IMOS", includes_water={"a": False, "c": False})
    names = dict(_NAMES)
    for name, stages in _STAGES.items():
        if key := next((key for key in stages if key in dataset), None):
            names[key] = name
            if key.startswith(("tsc", "cal")):
                record.assume(f"{name} is {key}, which lacks the scattering correction.", warn=name == "a")
    if "TIME" in dataset.variables and dataset["TIME"].dtype.kind == "M":
        dataset = dataset.assign(TIME=dataset["TIME"].dt.round("ms").variable)  # stored as fractions of days
    series = "TIME" in dataset.dims and dataset.attrs.get("featureType") != "profile"
    read_observations(record, dataset, options.with_names(names), one_a_row=series)
    if "HEIGHT_water_sensor" in dataset.variables and "sample_depth" not in record.coords:
        record.coords["sample_depth"] = xr.DataArray(-float(dataset["HEIGHT_water_sensor"].mean()))
        record.sources["depth"] = ["HEIGHT_water_sensor"]
        record.ignored.remove("HEIGHT_water_sensor")
    return record
