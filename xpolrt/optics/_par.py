"""Photosynthetically available radiation from a spectrum of irradiance."""

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._units import convert, plain_coordinates, unit_of
from xpolrt.optics._bands import band_edges
from xpolrt.optics._tables import FloatArray

_START, _STOP = 400.0, 700.0
_LONGEST_REACH = 5.0  # nm from the last wavelength to the end of the range
_WIDEST_STEP = 50.0
# Micromoles of photons in a joule, per nm of wavelength: 1e6 * 1e-9 / (h c N_A).
_PHOTONS = 1e-3 / (6.62607015e-34 * 299792458 * 6.02214076e23)


def par(result: xr.Dataset, irradiance: str = "Eo") -> xr.DataArray:
    """Photons from 400 to 700 nm in umol/(m^2 s), from a result in absolute units.

    From the scalar irradiance `Eo` this is `PAR` proper. Any other is named apart: `irradiance="Ed"` gives
    `PAR_Ed`, the smaller figure that a flat sensor reports. The integral is by trapezoids.
    """
    if not isinstance(result, xr.Dataset) or irradiance not in result:
        raise InputError(f"par needs a Dataset with {irradiance}. Ask solve for that output.")
    result = plain_coordinates(result)
    if unit_of(result[irradiance]) in ("1", "dimensionless"):
        raise InputError(
            f"{irradiance} is dimensionless, so it holds no count of photons. Solve with solar_irradiance "
            "or surface_irradiance in absolute units, as optics.clear_sky gives."
        )
    energy = convert(result[irradiance], "W m^-2 nm^-1", irradiance)
    if "wavelength" not in result.variables or result["wavelength"].ndim != 1:
        raise InputError(f"PAR needs {irradiance} on a wavelength coordinate that covers 400 to 700 nm.")
    wavelength = convert(result["wavelength"], "nm", "wavelength")
    (dim,) = wavelength.dims
    weights = _weights(wavelength.values)
    # Wavelengths of no weight are left out, so that a NaN there does no harm.
    used = np.flatnonzero(weights)
    photons = energy.isel({dim: used}, missing_dims="ignore") * xr.DataArray(weights[used], dims=[dim])
    total = photons.sum([dim], skipna=False).rename("PAR" if irradiance == "Eo" else f"PAR_{irradiance}")
    total.attrs = {"units": "umol m^-2 s^-1", "long_name": f"photon flux of {irradiance} from 400 to 700 nm"}
    return total


def _weights(wavelength: FloatArray) -> FloatArray:
    """What each wavelength's irradiance adds to PAR. The wavelengths may come in any order."""
    order = np.argsort(wavelength)
    grid = wavelength[order]
    if grid.size < 2 or not (np.diff(grid) > 0).all():
        raise InputError("PAR needs wavelengths that cover 400 to 700 nm, without repeats or NaN.")
    edges = band_edges(grid)
    first, last = max(edges[0], grid[0] - _LONGEST_REACH), min(edges[-1], grid[-1] + _LONGEST_REACH)
    if first > _START + 1e-3 or last < _STOP - 1e-3:
        raise InputError(
            f"wavelength runs from {grid[0]:g} to {grid[-1]:g} nm, but PAR needs 400 to 700 nm. "
            "Solve on wavelengths that cover that range."
        )
    nodes = np.unique(np.clip([_START, *grid, _STOP], _START, _STOP))
    if (step := np.diff(nodes).max()) > _WIDEST_STEP:
        warn(f"wavelength has a gap of {step:g} nm, so PAR is rough. Solve every 10 nm or closer.")
    at_nodes = _PHOTONS * nodes * np.diff(np.clip(band_edges(nodes), _START, _STOP))
    position = np.interp(nodes, grid, np.arange(grid.size))
    weights = np.zeros(grid.size)
    np.add.at(weights, order[np.floor(position).astype(int)], at_nodes * (1 - position % 1))
    np.add.at(weights, order[np.ceil(position).astype(int)], at_nodes * (position % 1))
    return weights
