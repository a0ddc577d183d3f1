"""Aerosols with their whole scattering matrix, for `clear_sky`."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._units import convert, wavelength_nm
from xpolrt.optics import _shettle_fenn
from xpolrt.optics._labeled import evaluate
from xpolrt.optics._particles import SPHERE_ANGLES
from xpolrt.optics._scatterers import matrix_axes, tabulate

AEROSOLS = tuple(_shettle_fenn.MODELS)
_CROSS_SECTIONS = ("scattering_cross_section", "absorption_cross_section")
_WIDEST_STEP = 1.25  # from one wavelength to the next, over which a fine aerosol is off by 1 %
_ROUNDING = 1e-6  # of a wavelength, as a share


class Aerosol(NamedTuple):
    matrix: xr.DataArray  # on aerosol_angle and element
    albedo: xr.DataArray
    relative_depth: xr.DataArray  # over the optical depth at 550 nm


def aerosol_optics(aerosol: Any, wavelength: xr.DataArray, humidity: xr.DataArray) -> Aerosol:
    """Of a model of Shettle and Fenn, a list of those, or a result of `spheres`."""
    if isinstance(aerosol, xr.Dataset):
        matrix, albedo, depth = _of_spheres(aerosol, wavelength)
    elif isinstance(aerosol, list | tuple) and aerosol:
        each = [_of_model(name, wavelength, humidity) for name in aerosol]
        labels = xr.DataArray(np.array(aerosol, dtype=object), dims="aerosol")
        matrix, albedo, depth = (xr.concat(part, labels) for part in zip(*each, strict=True))
    else:
        matrix, albedo, depth = _of_model(aerosol, wavelength, humidity)
    return Aerosol(matrix.rename(scattering_angle="aerosol_angle"), albedo, depth)


def _of_model(name: Any, wavelength: xr.DataArray, humidity: xr.DataArray) -> tuple[xr.DataArray, ...]:
    if not isinstance(name, str) or name not in AEROSOLS:
        raise InputError(f"aerosol is {name!r}. Choose one of {AEROSOLS}, or give a result of spheres.")
    model = partial(_shettle_fenn.aerosol, name)
    return tabulate(model, [humidity, wavelength], matrix_axes(SPHERE_ANGLES), numbers=2)


def _of_spheres(spheres: xr.Dataset, wavelength: xr.DataArray) -> tuple[xr.DataArray, ...]:
    for name in ("scattering_matrix", *_CROSS_SECTIONS, "wavelength"):
        if name not in spheres.variables:
            raise InputError(f"aerosol lacks {name}. Give a result of spheres, or one of {AEROSOLS}.")
    if spheres.attrs.get("medium") == "water":
        warn("aerosol holds spheres that were computed in water. Give spheres medium_index=1.")
    scattering, absorption = (convert(spheres[name], "um^2", name) for name in _CROSS_SECTIONS)
    extinction = scattering + absorption
    known = wavelength_nm(spheres["wavelength"], "wavelength of aerosol").variable

    if "extinction_cross_section_550" in spheres:
        at_550 = convert(spheres["extinction_cross_section_550"], "um^2", "extinction_cross_section_550")
    else:
        remedy = "Include 550 nm, where aerosol_optical_depth_550 is given."
        at_550 = evaluate(np.exp, _at(np.log(extinction), known, xr.DataArray(550.0), remedy))
    remedy = "Give spheres the wavelengths of the sky."
    matrix, albedo, log_extinction = (
        _at(array, known, wavelength, remedy)
        for array in (spheres["scattering_matrix"], scattering / extinction, np.log(extinction))
    )
    return matrix, albedo, evaluate(np.divide, evaluate(np.exp, log_extinction), at_550)


def _at(array: Any, known: xr.Variable, wanted: xr.DataArray, remedy: str) -> xr.DataArray:
    """An array at the `known` wavelengths, interpolated in the logarithm of the wavelength."""
    if known.sizes == wanted.sizes and np.allclose(known.values, wanted.values, _ROUNDING, equal_nan=True):
        return array.drop_vars("wavelength", errors="ignore").assign_coords(wanted.coords)
    if known.ndim > 1:
        raise InputError(f"The wavelengths of aerosol have {known.ndim} dimensions. {remedy}")
    grid, order = np.unique(known.values, return_index=True)
    asked = wanted.values
    if (beyond := (asked < grid[0] * (1 - _ROUNDING)) | (asked > grid[-1] * (1 + _ROUNDING))).any():
        raise InputError(
            f"aerosol is known from {grid[0]:g} to {grid[-1]:g} nm, and not at {asked[beyond][0]:g}. {remedy}"
        )
    dim = known.dims[0] if known.ndim else "wavelength"
    array = array.drop_vars(
        [name for name, coord in array.coords.items() if name == dim or dim in coord.dims]
    )
    array = array if dim in array.dims else array.expand_dims({dim: known.size})
    position = np.asarray(np.interp(np.log(asked), np.log(grid), np.arange(grid.size)))
    between = np.floor(position[np.abs(position - np.round(position)) > 1e-4]).astype(int)
    if (wide := between[grid[between + 1] > _WIDEST_STEP * grid[between]]).size:
        warn(f"aerosol is interpolated between {grid[wide[0]]:g} and {grid[wide[0] + 1]:g} nm. {remedy}")
    below, above = (
        array.isel({dim: xr.Variable(wanted.dims, order[side(np.nan_to_num(position)).astype(int)])})
        for side in (np.floor, np.ceil)
    )
    return below + (above - below) * xr.DataArray(position % 1, wanted.coords, wanted.dims)
