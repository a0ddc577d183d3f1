"""Carry labeled arguments to the NumPy models, and their results back into Datasets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import convert
from xpolrt.optics._tables import FloatArray

_DESCRIPTIONS = {
    "absorption": ("m^-1", "absorption coefficient"),
    "scattering": ("m^-1", "scattering coefficient"),
    "attenuation": ("m^-1", "beam attenuation coefficient"),
    "backscattering": ("m^-1", "backscattering coefficient"),
    "phytoplankton_absorption": ("m^-1", "absorption coefficient of phytoplankton"),
    "cdom_absorption": ("m^-1", "absorption coefficient of colored dissolved organic matter"),
    "scattering_matrix": ("1", "scattering matrix"),
    "scattering_moments": ("1", "expansion coefficients of the scattering matrix"),
    "scattering_cross_section": ("um^2", "scattering cross section of one particle"),
    "absorption_cross_section": ("um^2", "absorption cross section of one particle"),
    "mean_volume": ("um^3", "mean volume of one particle"),
    "bottom_albedo": ("1", "albedo of the bottom"),
    "temperature": ("degC", "water temperature"),
    "salinity": ("g kg^-1", "salinity"),
    "refractive_index": ("1", "refractive index of seawater relative to air"),
    "solar_irradiance": ("W m^-2 nm^-1", "solar irradiance normal to the beam, above the air"),
    "solar_zenith": ("degree", "solar zenith angle"),
    "solar_azimuth": ("degree", "solar azimuth, clockwise from north"),
    "earth_sun_distance": ("au", "distance from the Earth to the sun"),
    "bandwidth": ("nm", "width of the band"),
    "air_layer_top": ("m", "height of the top of the layer of air"),
    "rayleigh_optical_depth": ("1", "optical depth of molecular scattering"),
    "aerosol_optical_depth": ("1", "optical depth of aerosol"),
    "gas_optical_depth": ("1", "optical depth of ozone absorption"),
    "air_depolarization": ("1", "depolarization ratio of air"),
    "aerosol_albedo": ("1", "single-scattering albedo of aerosol"),
    "aerosol_matrix": ("1", "scattering matrix of aerosol"),
    "aerosol_asymmetry": ("1", "mean cosine of aerosol scattering"),
}


def parameter(
    value: Any, name: str, unit: str, low: float = 0.0, high: float = np.inf, dimension: str | None = None
) -> xr.DataArray:
    """An argument in `unit`, checked against its range, at once or when Dask computes it. NaN passes.

    A bare 1-D array gets a dimension and a coordinate, called `name` unless `dimension` is given.
    """
    array = convert(value, unit, name)
    if not isinstance(value, xr.DataArray | xr.Variable) and "dim_0" in array.dims:
        if array.ndim > 1:
            raise InputError(f"{name} has {array.ndim} unnamed dimensions. Pass a DataArray that names them.")
        dimension = dimension or name
        array = array.rename(dim_0=dimension)
        if array.chunks is None:
            array = array.assign_coords({dimension: (dimension, array.data, {"units": unit})})
    check = partial(_checked, variable=name, unit=unit, low=low, high=high, dims=array.dims)
    # Labels go in as arguments, so that under Dask each block knows its own.
    labels = [xr.Variable(dim, array[dim].values) for dim in array.dims]
    checked = xr.apply_ufunc(check, array.variable, *labels, dask="parallelized", output_dtypes=[float])
    return array.copy(data=checked.data)


def evaluate(model: Callable[..., Any], *arguments: xr.DataArray, outputs: int = 1) -> Any:
    """An elementwise NumPy model of arguments that broadcast by name: a DataArray, or a tuple of them."""
    return xr.apply_ufunc(
        model,
        *aligned(*arguments),
        output_core_dims=[()] * outputs,
        dask="parallelized",
        output_dtypes=[float] * outputs,
        keep_attrs="override",  # coordinates keep their units
    )


def aligned(*arguments: xr.DataArray) -> tuple[xr.DataArray, ...]:
    """The arguments, checked to have the same labels on the dimensions that they share."""
    # A scalar wavelength left on one argument by `.sel` must not displace the wavelengths asked for.
    spectral = [argument for argument in arguments if argument.name == "wavelength"]
    if spectral:
        arguments = tuple(
            item if item is spectral[0] else _without_scalar_wavelength(item) for item in arguments
        )
    try:
        return xr.align(*arguments, join="exact", copy=False)
    except ValueError as error:
        raise InputError(
            f"The arguments differ along a dimension that they share: {error}. "
            "Interpolate them to the same labels, or rename the dimension of one."
        ) from None


def described(array: xr.DataArray, name: str) -> xr.DataArray:
    """The array with the unit and long name of the solver input `name`, and no other attribute."""
    result = array.copy(deep=False)
    result.attrs = dict(zip(("units", "long_name"), _DESCRIPTIONS[name], strict=True))
    result.encoding = {}
    return result.rename(name)


def dataset(**variables: xr.DataArray) -> xr.Dataset:
    """A Dataset of described variables. Of coordinates with one name, the first variable's is kept."""
    coords = {
        name: coord.variable for array in reversed(variables.values()) for name, coord in array.coords.items()
    }
    return xr.Dataset(
        {name: described(array, name).variable for name, array in variables.items()},
        {name: coord for name, coord in coords.items() if name not in variables},
    ).unify_chunks()


def string_labels(labels: Any) -> np.ndarray:
    """An object array, since Zarr 3 has no stable string of fixed width."""
    return np.array([str(label) for label in labels], dtype=object)


def _without_scalar_wavelength(array: xr.DataArray) -> xr.DataArray:
    scalar = "wavelength" in array.coords and array.coords["wavelength"].ndim == 0
    return array.drop_vars("wavelength") if scalar else array


def _checked(
    values: FloatArray, *labels: np.ndarray, variable: str, unit: str, low: float, high: float, dims: tuple
) -> FloatArray:
    values = np.asarray(values)
    bad = (values < low) | (values > high) | np.isinf(values)
    if not bad.any():
        return values
    first = np.unravel_index(np.argmax(bad), bad.shape)
    place = ", ".join(f"{dim}={along.flat[i]}" for dim, along, i in zip(dims, labels, first, strict=True))
    suffix = "" if unit == "1" else f" {unit}"
    allowed = f"finite and at least {low:g}" if np.isinf(high) else f"from {low:g} to {high:g}"
    raise InputError(
        f"{variable} is {values[first]:g}{suffix}{' at ' + place if place else ''}, but must be "
        f"{allowed}{suffix}. Check its unit, and set missing values to NaN."
    )
