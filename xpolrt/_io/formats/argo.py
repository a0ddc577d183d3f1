"""BGC-Argo profile files, with one profile or many."""

import re

import numpy as np
import xarray as xr

from xpolrt._io.formats.netcdf import rejected_flags, strings, without_flagged
from xpolrt._io.records.profiles import Layout, depth_from_pressure, label_profiles
from xpolrt._io.records.record import Options, Record

_PLAIN = {"CHLA": "chlorophyll", "TEMP": "temperature", "PSAL": "salinity"}
_BANDED = {"BBP": "bbp", "DOWN_IRRADIANCE": "Ed", "UP_RADIANCE": "Lu"}
_UNUSED = ("CDOM", "DOWNWELLING_PAR", "CP660")


def is_argo(dataset: xr.Dataset) -> bool:
    return {"N_PROF", "N_LEVELS"} <= set(dataset.dims) and "PRES" in dataset.variables


class _Parameters:
    """Each parameter as Argo says to use it: adjusted where its data mode is A or D, and screened by flag."""

    def __init__(self, dataset: xr.Dataset, record: Record, reject: tuple[str, ...]) -> None:
        self.dataset, self.record, self.reject = dataset, record, reject

    def read(self, parameter: str, name: str) -> np.ndarray:
        values, bad = self._version(parameter)
        if f"{parameter}_ADJUSTED" in self.dataset:
            better, better_bad = self._version(f"{parameter}_ADJUSTED")
            adjusted = self._is_adjusted(parameter, better)[:, None]
            values, bad = np.where(adjusted, better, values), np.where(adjusted, better_bad, bad)
            if adjusted.any():
                count = f"{adjusted.sum()} of {adjusted.size}"
                self.record.assume(f"{parameter} is the adjusted one in {count} profiles.")
        return without_flagged(self.record, name, values, bad).ravel()

    def per_profile(self, variable: str, flags: str) -> np.ndarray:
        values = self.dataset[variable]
        return values.where(~self._flagged(flags, values.shape)).values

    def _version(self, variable: str) -> tuple[np.ndarray, np.ndarray]:
        values = self.dataset[variable].values.astype(float)
        return values, self._flagged(f"{variable}_QC", values.shape)

    def _flagged(self, variable: str, shape: tuple[int, ...]) -> np.ndarray:
        if variable not in self.dataset:
            return np.zeros(shape, dtype=bool)
        return np.isin(strings(self.dataset[variable].values).astype(str), self.reject)

    def _is_adjusted(self, parameter: str, adjusted: np.ndarray) -> np.ndarray:
        if not {"PARAMETER_DATA_MODE", "STATION_PARAMETERS"} <= set(self.dataset.variables):
            return np.any(~np.isnan(adjusted), axis=1)
        listed = strings(self.dataset["STATION_PARAMETERS"].values) == parameter
        modes = strings(self.dataset["PARAMETER_DATA_MODE"].values).astype(str)
        return np.any(listed & np.isin(modes, ("A", "D")), axis=1)


def read_argo(path: str, dataset: xr.Dataset, options: Options) -> Record:
    record = Record(path, "BGC-Argo", ignored=[name for name in _UNUSED if name in dataset])
    parameters = _Parameters(dataset, record, rejected_flags(record, options))
    record.assume(f"Quality flags that were rejected: {', '.join(parameters.reject) or 'none'}.")
    coords = {
        "time": parameters.per_profile("JULD", "JULD_QC"),
        "latitude": parameters.per_profile("LATITUDE", "POSITION_QC"),
        "longitude": parameters.per_profile("LONGITUDE", "POSITION_QC"),
    }
    if "PLATFORM_NUMBER" in dataset:
        coords["platform"] = strings(dataset["PLATFORM_NUMBER"].values)
    if "CYCLE_NUMBER" in dataset:
        coords["cycle"] = dataset["CYCLE_NUMBER"].fillna(-1).values.astype(int)

    profile = np.repeat(np.arange(dataset.sizes["N_PROF"]), dataset.sizes["N_LEVELS"])
    depth = depth_from_pressure(record, parameters.read("PRES", "pressure"), coords["latitude"][profile])
    if np.isnan(depth).all():
        raise record.error(f"no level has a usable pressure; it has {record.inventory()}.")
    layout = Layout(record, profile, depth, padded=True)
    for parameter, name in _PLAIN.items():
        if parameter in dataset:
            layout.add(name, parameters.read(parameter, name), dataset[parameter].attrs.get("units"))
    for prefix, name in _BANDED.items():
        found = [str(key) for key in dataset.data_vars if re.fullmatch(rf"{prefix}\d{{3}}", str(key))]
        if found:
            values = np.column_stack([parameters.read(key, f"{name} at {key[-3:]} nm") for key in found])
            bands = np.array([float(key[-3:]) for key in found])
            layout.add(name, values, dataset[found[0]].attrs.get("units"), bands)
    return label_profiles(record, coords)
