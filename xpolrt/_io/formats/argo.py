"""BGC-Argo profile files: synthetic or by sensor, of one cycle or many, multispectral or hyperspectral."""

import numpy as np
import xarray as xr

from xpolrt._io.formats.observations import read_observations
from xpolrt._io.records.record import Options, Record
from xpolrt._io.text.values import strings

_SAME_BAND = 0.05  # nm


def is_argo(dataset: xr.Dataset) -> bool:
    return {"N_PROF", "N_LEVELS"} <= set(dataset.dims) and "PRES" in dataset.variables


def read_argo(path: str, dataset: xr.Dataset, options: Options) -> Record:
    record = Record(path, "BGC-Argo")
    own = set(dataset.variables)
    dataset = _with_data_modes(dataset)
    for key in [str(key) for key in dataset.data_vars if str(key).endswith("_SPECTRUM_WAVELENGTHS")]:
        dataset = _on_one_axis(record, dataset, key)
    names: dict[str, str | None] = {
        str(key): "wavelength" for key in dataset.variables if str(key).endswith("_WAVELENGTHS")
    }
    read_observations(record, dataset, options.with_names(names))
    made = {key for key in dataset.variables if key not in own}
    record.ignored = [text for text in record.ignored if text not in made]
    for name, texts in record.sources.items():
        record.sources[name] = list(dict.fromkeys("PARAMETER_DATA_MODE" if t in made else t for t in texts))
    if record.depth is None and "sample_depth" not in record.coords:
        raise record.error(f"no level has a usable pressure; it has {record.inventory()}.")
    return record


def _with_data_modes(dataset: xr.Dataset) -> xr.Dataset:
    """With each parameter's data mode in a variable of its own, as argopy has it."""
    if not {"PARAMETER_DATA_MODE", "STATION_PARAMETERS"} <= set(dataset.variables):
        return dataset
    listed, modes = (strings(dataset[key].values) for key in ("STATION_PARAMETERS", "PARAMETER_DATA_MODE"))
    adjusted = (modes == "A") | (modes == "D")
    return dataset.drop_vars(["PARAMETER_DATA_MODE", "STATION_PARAMETERS"]).assign(
        {
            f"{key}_DATA_MODE": ("N_PROF", np.where(((listed == key) & adjusted).any(axis=1), "A", "R"))
            for key in dataset.variables
            if f"{key}_ADJUSTED" in dataset.variables
        }
    )


def _on_one_axis(record: Record, dataset: xr.Dataset, key: str) -> xr.Dataset:
    """A spectrometer's wavelengths, which are repeated on each level, as the axis of its spectra."""
    given = dataset.variables[key]
    spectra = given.values.reshape(-1, given.shape[-1])
    bands = np.fmax.reduce(spectra)
    if (np.abs(spectra - bands) > _SAME_BAND).any():
        raise record.error(f"{key} changes between levels or profiles. Split the file where it does.")
    # Two spectrometers of one size share a dimension in the file, but not their bands.
    known, dim = ~np.isnan(bands), given.dims[-1]
    own = {
        name: variable.isel({dim: known}).to_base_variable()
        for name, variable in dataset.variables.items()
        if str(name).startswith(key.removesuffix("_WAVELENGTHS")) and dim in variable.dims
    }
    for variable in own.values():
        variable.dims = tuple(f"{key}_axis" if other == dim else other for other in variable.dims)
    return dataset.assign(own | {key: xr.Variable(f"{key}_axis", bands[known], given.attrs)})
