"""NetCDF files and Zarr stores in xpolrt's own names."""

import numpy as np
import xarray as xr

from xpolrt._io.datasets.totals import Water
from xpolrt._io.records.quantities import QUANTITIES, WHOLE
from xpolrt._io.records.record import Record
from xpolrt._io.records.spectra import regrid
from xpolrt._io.text.values import is_fill
from xpolrt._units import convert, wavelength_nm
from xpolrt.optics import add_water

_EAGER_BYTES = 100_000_000
_COEFFICIENTS = {"absorption": "a", "scattering": "b", "attenuation": "c", "backscattering": "bb"}
_LONG_NAMES = _COEFFICIENTS | {"cdom_absorption": "ag", "phytoplankton_absorption": "aph"}
_PLACES = ("time", "latitude", "longitude", "depth", "layer_top")


def in_memory_if_small(dataset: xr.Dataset) -> xr.Dataset:
    """Without the file's packing and chunks, which would corrupt or break a later write."""
    if dataset.nbytes > _EAGER_BYTES:
        return dataset.chunk("auto").drop_encoding()
    with dataset:
        dataset = dataset.load().drop_encoding()
    labels = {name: c.astype(object) for name, c in dataset.coords.items() if c.dtype.kind in "UT"}
    return dataset.assign_coords(labels)


def is_solver_input(dataset: xr.Dataset) -> bool:
    """False where the scattering must first be made from parts, or modeled from chlorophyll."""
    names = set(dataset.variables)
    given = names & {"scattering", "attenuation", "backscattering"}
    parts = names & {"b", "c", "bb", "bp", "bbp", "cgp", "chlorophyll"}
    return "absorption" in names and bool(given or not parts)


def read_native(path: str, dataset: xr.Dataset) -> Record:
    """Measured light, or the ingredients of a water such as `chlorophyll`."""
    record = Record(path, "xpolrt")
    names = {name: name for name in QUANTITIES if QUANTITIES[name].role != "place"}
    for long, short in _LONG_NAMES.items():
        if long in dataset.variables:
            names[long] = names.pop(short)
    if not set(WHOLE) & set(names) & set(dataset.variables):
        record.includes_water = True
    dataset = _on_wavelength_axis(record, dataset)
    if "depth" in dataset.dims and "depth" in dataset.coords:
        dataset = dataset.sortby("depth")
        record.depth = xr.DataArray(convert(dataset["depth"], "m", "depth").values, dims="level")
        dataset = dataset.drop_vars("depth").rename(depth="level")
    for key, values in dataset.variables.items():
        if key in names and key not in dataset.dims and values.dtype.kind in "iuf":
            name, field = names[str(key)], dataset[key]
            if QUANTITIES[name].role != "setting":
                field = field.where(~field.copy(data=is_fill(field.data))).assign_attrs(field.attrs)
            if QUANTITIES[name].spectral and "wavelength" in field.coords and not field["wavelength"].ndim:
                field = field.expand_dims("wavelength", axis=-1)
            elif (
                QUANTITIES[name].spectral and QUANTITIES[name].role == "iop" and "wavelength" in dataset.dims
            ):
                field = field.broadcast_like(dataset["wavelength"]).assign_attrs(field.attrs)
            record.fields[name] = field.reset_coords(drop=True)
        elif key in dataset.data_vars and key not in _PLACES:
            record.ignored.append(str(key))
        elif key != "wavelength" and not {"wavelength", "level"} & set(values.dims):
            record.coords[str(key)] = xr.DataArray(values.to_base_variable())
    for name in filter(record.coords.__contains__, (*names.values(), "depth", "layer_top")):
        # The result labels these with our units.
        record.coords[name] = convert(record.coords[name], QUANTITIES[name].unit, name)
        if name in dataset.dims:
            labels = {name: record.coords[name].values}
            record.fields = {
                key: field.assign_coords(labels) if name in field.dims else field
                for key, field in record.fields.items()
            }
    if shapes := [name for name in record.ignored if name.endswith(("_matrix", "_moments"))]:
        record.warn(
            f"{', '.join(shapes)} is read only beside absorption and scattering. Assign it afterward."
        )
    return record


def _on_wavelength_axis(record: Record, dataset: xr.Dataset) -> xr.Dataset:
    """With `wavelength` as a coordinate in nm, and as a dimension unless it is a scalar."""
    if "wavelength" not in dataset.variables:
        if "wavelength" in dataset.dims:
            raise record.error("the dimension wavelength has no values. Save it with its coordinate, in nm.")
        return dataset
    wavelength = convert(dataset["wavelength"], "nm", "wavelength").variable.to_base_variable()
    if wavelength.ndim > 1:
        raise record.error(f"wavelength lies on {wavelength.dims}. Give all samples one set of wavelengths.")
    dataset = dataset.assign_coords(wavelength=wavelength)
    return dataset.swap_dims({dim: "wavelength" for dim in wavelength.dims if dim != "wavelength"})


def native_iops(
    path: str, dataset: xr.Dataset, wavelength: np.ndarray | None, includes_water: bool | None
) -> xr.Dataset:
    """A Dataset that is the solver's input already. It is changed only as the arguments ask."""
    record = Record(path, "xpolrt")
    earlier = str(dataset.attrs.get("assumptions", "none"))
    record.assumptions += [] if earlier == "none" else earlier.split("\n")
    if includes_water is None and str(dataset.attrs.get("includes_water")).lower() in ("no", "false", "0"):
        includes_water = False
    if wavelength is not None:
        dataset = _at_wavelengths(record, dataset, wavelength, includes_water is not False)
    if includes_water is False:
        dataset = add_water(dataset)
        record.assume("Pure water was added, as includes_water says.")
    else:
        record.assume("The coefficients include pure water, as their names say; none was added on opening.")
    return dataset.assign_attrs(
        {**record.attrs(), **dataset.attrs, "assumptions": record.attrs()["assumptions"]}
    )


def _at_wavelengths(
    record: Record, dataset: xr.Dataset, wavelength: np.ndarray, with_water: bool
) -> xr.Dataset:
    labels = wavelength_nm(wavelength)["wavelength"]
    dataset = _on_wavelength_axis(record, dataset)
    if "wavelength" not in dataset.coords:
        return dataset.assign_coords(wavelength=labels)
    if "wavelength" not in dataset.dims:
        dataset = dataset.expand_dims("wavelength")
    dataset = dataset.sortby("wavelength")
    state = {
        name: convert(dataset[name], QUANTITIES[name].unit, name)
        for name in ("temperature", "salinity")
        if name in dataset.variables
    }
    result = dataset.drop_dims("wavelength").assign_coords(wavelength=labels)
    for name, values in dataset.data_vars.items():
        if "wavelength" not in values.dims:
            continue
        if name in _COEFFICIENTS and with_water and "component" not in values.dims:
            total = convert(values, "m^-1", str(name))
            result[name] = Water(**state).regrid_total(record, _COEFFICIENTS[str(name)], total, wavelength)
            result[name].attrs = values.attrs | {"units": "m^-1"}
        else:
            result[name] = regrid(record, str(name), values, wavelength).assign_attrs(values.attrs)
    return result
