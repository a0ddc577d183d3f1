"""NetCDF files and Zarr stores that are the solver's input already, and pass through whole."""

import numpy as np
import xarray as xr

from xpolrt._io.datasets.recipe import IncludesWater, holds_water
from xpolrt._io.datasets.totals import Water
from xpolrt._io.formats.netcdf import is_ours
from xpolrt._io.formats.observations import are_observations
from xpolrt._io.records.names import Heading, Vocabulary
from xpolrt._io.records.quantities import QUANTITIES, SHAPES, SOLVER_NAMES, WHOLE
from xpolrt._io.records.record import Options, Record
from xpolrt._io.records.spectra import regrid
from xpolrt._io.sources.variables import Variables
from xpolrt._units import convert, wavelength_nm
from xpolrt._variables import INPUTS, OWN_DIMS
from xpolrt.optics import add_water

_COEFFICIENTS = {long: short for long, short in SOLVER_NAMES.items() if short in WHOLE}
_LONG_NAMES = {short: long for long, short in SOLVER_NAMES.items()}
_LIGHTS = {"solar_zenith", "sky_radiance", "source", "diffuse_fraction"}


def as_solver_input(path: str, dataset: xr.Dataset, options: Options) -> xr.Dataset | None:
    """None where something must first be understood, made from parts, or modeled from chlorophyll."""
    renamed = _renamed(dataset, options.names)
    names = set(renamed.variables)
    given = names & {"scattering", "attenuation", "backscattering"}
    parts = [
        heading for key in names if (heading := options.names.read(str(key))) and heading.part == "value"
    ]
    scattering = {"b", "c", "bb", "bp", "bbp", "cgp", "chlorophyll"} & {heading.name for heading in parts}
    if "absorption" not in names or (scattering and not given):
        return None
    beyond_a_record = names & set(SHAPES) or OWN_DIMS.intersection(renamed.dims) - {"depth", "layer"}
    if is_ours(dataset) or beyond_a_record:
        return renamed
    plain = dataset.drop_vars(
        [key for key, v in dataset.variables.items() if key == "wavelength" and v.ndim > 1]
    )
    unlabeled = "wavelength" in plain.dims and "wavelength" not in plain.variables
    if unlabeled or not _needs_reading(variables := Variables(Record(path, ""), plain, options)):
        return renamed
    for name in set(variables.quantities()) & set(INPUTS) - names:
        # Among the solver's own names, this is a slip that `solve` would not forgive.
        if (text := variables.heading(name).text).lower() == name.replace("_", ""):
            variables.record.warn(f"{text!r} was read as {name}, which is how the solver spells it.")
    return None


def _solver_name(heading: Heading) -> str | None:
    if heading.name in ("depth", "layer_top", "wavelength") or QUANTITIES[heading.name].role == "setting":
        return heading.name
    return _LONG_NAMES.get(heading.name)


def _renamed(dataset: xr.Dataset, names: Vocabulary) -> xr.Dataset:
    """With the solver's names for the variables that the user has named."""
    dataset = dataset.drop_vars([key for key in dataset.variables if names.leaves_out(str(key))])
    for key in list(dataset.variables):
        heading = names.read(str(key))
        if not heading or heading.rank >= 0 or heading.band or heading.part != "value":
            continue
        name = _solver_name(heading)
        if name and name != key and (heading.name not in WHOLE or heading.alias == name):
            dataset = dataset.drop_vars(name, errors="ignore").rename({key: name})
            if heading.unit:
                dataset[name] = dataset[name].assign_attrs(units=heading.unit)
    return dataset


def _needs_reading(variables: Variables) -> bool:
    """Whether the solver would overlook something in it: another name for an input, a flag, or a time."""
    dataset = variables.dataset
    names = set(dataset.variables)
    for heading in variables.units:
        name = _solver_name(heading)
        if heading.part == "flag" or heading.adjusted:
            if name in names:
                return True
        elif (
            name
            and name not in names
            and heading.part == "value"
            and heading.name not in _LONG_NAMES
            or heading.rank < 0
        ):
            return True
    placed = all(name in variables for name in ("time", "latitude", "longitude"))
    if placed and not _LIGHTS & names and variables.heading("latitude").text in dataset.data_vars:
        return True
    return are_observations(variables)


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
    path: str, dataset: xr.Dataset, wavelength: np.ndarray | None, includes_water: IncludesWater
) -> xr.Dataset:
    """A Dataset that is the solver's input already. It is changed only as the arguments ask."""
    record = Record(path, "xpolrt")
    earlier = str(dataset.attrs.get("assumptions", "none"))
    record.assumptions += [] if earlier == "none" else earlier.split("\n")
    if includes_water is None and str(dataset.attrs.get("includes_water")).lower() in ("no", "false", "0"):
        includes_water = False
    present = [name for name in _COEFFICIENTS if name in dataset.variables]
    lacking = [name for name in present if holds_water(includes_water, _COEFFICIENTS[name]) is False]
    if wavelength is not None:
        dataset = _at_wavelengths(record, dataset, wavelength, lacking)
    if lacking == present:
        dataset = add_water(dataset)
        record.assume("Pure water was added, as includes_water says.")
    elif lacking:
        if "component" in dataset.dims or set(SHAPES) & set(dataset.variables):
            raise record.error("beside components or a matrix, includes_water must be True or False.")
        whole = {name: dataset[name] for name in present if name not in lacking}
        dataset = add_water(dataset).assign(whole)
        record.assume(f"Pure water was added to {' and '.join(lacking)}, as includes_water says.")
    else:
        record.assume("The coefficients include pure water, as their names say; none was added on opening.")
    return dataset.assign_attrs(
        {**record.attrs(), **dataset.attrs, "assumptions": record.attrs()["assumptions"]}
    )


def _at_wavelengths(
    record: Record, dataset: xr.Dataset, wavelength: np.ndarray, without_water: list[str]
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
        if name in _COEFFICIENTS and name not in without_water and "component" not in values.dims:
            total = convert(values, "m^-1", str(name))
            result[name] = Water(**state).regrid_total(record, _COEFFICIENTS[str(name)], total, wavelength)
            result[name].attrs = values.attrs | {"units": "m^-1"}
        else:
            result[name] = regrid(record, str(name), values, wavelength).assign_attrs(values.attrs)
    return result
