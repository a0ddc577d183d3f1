"""The sun and a cloudless marine atmosphere as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import wavelength_nm
from xpolrt.optics import _atmosphere
from xpolrt.optics._bands import band_edges
from xpolrt.optics._labeled import dataset, evaluate, parameter
from xpolrt.optics._sun import earth_sun_distance, sun_position
from xpolrt.optics._tables import FloatArray

# The share of each constituent above 16 km, from 16 to 2 km, and below 2 km. Each layer is then made a
# uniform shell whose middle is the center of mass of its molecules, for a scale height of about 7 km.
_LAYER_TOPS = (33e3, 12e3, 2e3)
_AIR_SHARES = (0.10, 0.68, 0.22)
_OZONE_SHARES = (1.0, 0.0, 0.0)
_AEROSOL_SHARES = (0.0, 0.0, 1.0)
_WIDEST_SPECTRAL_STEP = 25.0


def clear_sky(
    wavelength: Any,
    *,
    surface_pressure: Any = _atmosphere.STANDARD_PRESSURE,
    ozone: Any = 300.0,
    aerosol_optical_depth_550: Any = 0.1,
    angstrom_exponent: Any = _atmosphere.ANGSTROM_EXPONENT,
    relative_humidity: Any = _atmosphere.RELATIVE_HUMIDITY,
    air_mass_type: Any = _atmosphere.AIR_MASS_TYPE,
    bandwidth: Any = None,
    time: Any = None,
    latitude: Any = None,
    longitude: Any = None,
) -> xr.Dataset:
    """Sunlight and cloudless air at `wavelength` in nm, so that the solver's outputs have absolute units.

    Returns `solar_irradiance` (ASTM G173-03), the optical depths of air (Bodhaine et al. 1999), marine
    aerosol (Gregg and Carder 1990) and ozone on three `air_layer`, the heights of those, and how air and
    aerosol scatter.
    Ozone is the only gas that absorbs: oxygen, water vapor and nitrogen dioxide are left out.

    `surface_pressure` is in hPa, `ozone` in Dobson units and `relative_humidity` in percent.
    `air_mass_type` runs from 1 (open ocean) to 10 (continental).

    The solar spectrum is full of lines, so it is averaged over `bandwidth`, in nm; 0 samples it. By default,
    three or more wavelengths with no gap above 25 nm are a spectrum, whose bands meet at the midpoints.
    Other wavelengths are sampled. A `bandwidth` that is given is returned too, for `inelastic`.

    `time` scales the sunlight by the Earth's distance from the sun; with `latitude` and `longitude` it also
    gives `solar_zenith`.
    """
    if (latitude is None) != (longitude is None) or (latitude is not None and time is None):
        raise InputError(
            "The sun's position needs time, latitude and longitude. Give all three, or time alone."
        )
    spectral = wavelength_nm(wavelength).rename("wavelength")
    pressure = parameter(surface_pressure, "surface_pressure", "hPa", 300, 1100)
    column = parameter(ozone, "ozone", "DU", 0, 1000)
    aerosol = parameter(aerosol_optical_depth_550, "aerosol_optical_depth_550", "1")
    exponent = parameter(angstrom_exponent, "angstrom_exponent", "1", -2, 4)
    humidity = parameter(relative_humidity, "relative_humidity", "percent", 0, 100)
    air_mass = parameter(air_mass_type, "air_mass_type", "1", 1, 10)

    variables = {
        "solar_irradiance": _sunlight(spectral, bandwidth),
        "air_layer_top": _layers(_LAYER_TOPS),
        "rayleigh_optical_depth": evaluate(_air_depth, _layers(_AIR_SHARES), spectral, pressure),
        "aerosol_optical_depth": evaluate(
            _aerosol_depth, _layers(_AEROSOL_SHARES), spectral, aerosol, exponent
        ),
        "gas_optical_depth": evaluate(_ozone_depth, _layers(_OZONE_SHARES), spectral, column),
        "air_depolarization": evaluate(_atmosphere.air_depolarization, spectral),
        "aerosol_albedo": evaluate(_atmosphere.aerosol_albedo, air_mass, humidity),
        "aerosol_asymmetry": evaluate(_atmosphere.aerosol_asymmetry, exponent),
    }
    if bandwidth is not None:
        variables["bandwidth"] = parameter(bandwidth, "bandwidth", "nm", 0, 200).drop_vars(
            "bandwidth", errors="ignore"
        )
        if "bandwidth" in variables["bandwidth"].dims:  # swept, and so a coordinate already
            del variables["bandwidth"]
    if time is not None:
        variables["earth_sun_distance"] = distance = earth_sun_distance(time)
        variables["solar_irradiance"] = evaluate(_at_distance, variables["solar_irradiance"], distance)
    if latitude is not None:
        variables["solar_zenith"] = sun_position(time, latitude, longitude)["solar_zenith"]
    return dataset(**variables)


def _layers(shares: tuple[float, ...]) -> xr.DataArray:
    labels = ("air_layer", np.arange(len(shares)), {"long_name": "layer of air, top first"})
    return xr.DataArray(np.array(shares), {"air_layer": labels}, "air_layer")


def _sunlight(wavelength: xr.DataArray, bandwidth: Any) -> xr.DataArray:
    if bandwidth is None and wavelength.ndim == 1:
        # A band's edges depend on its neighbors, which a Dask block must therefore hold.
        if wavelength.chunks:
            return evaluate(_sunlight_on_grid, wavelength.chunk(-1)).chunk(wavelength.chunksizes)
        return evaluate(_sunlight_on_grid, wavelength)
    width = parameter(0.0 if bandwidth is None else bandwidth, "bandwidth", "nm", 0, 200)
    return evaluate(_sunlight_in_bands, wavelength, width)


def _sunlight_on_grid(wavelength: FloatArray) -> FloatArray:
    grid, position = np.unique(wavelength, return_inverse=True)
    if grid.size < 3 or not (np.diff(grid) <= _WIDEST_SPECTRAL_STEP * (1 + 1e-5)).all():
        return _atmosphere.solar_irradiance(wavelength, wavelength)
    edges = band_edges(grid)
    return _atmosphere.solar_irradiance(edges[:-1], edges[1:])[position]


def _sunlight_in_bands(wavelength: FloatArray, width: FloatArray) -> FloatArray:
    return _atmosphere.solar_irradiance(wavelength - width / 2, wavelength + width / 2)


def _at_distance(irradiance: FloatArray, distance: FloatArray) -> FloatArray:
    return irradiance / distance**2


def _air_depth(share: FloatArray, wavelength: FloatArray, pressure: FloatArray) -> FloatArray:
    return share * _atmosphere.rayleigh_optical_depth(wavelength) * pressure / _atmosphere.STANDARD_PRESSURE


def _aerosol_depth(
    share: FloatArray, wavelength: FloatArray, at_550: FloatArray, exponent: FloatArray
) -> FloatArray:
    return share * at_550 * (wavelength / 550) ** -exponent


def _ozone_depth(share: FloatArray, wavelength: FloatArray, dobson_units: FloatArray) -> FloatArray:
    if np.any((dobson_units > 0) & (dobson_units < 1)):
        raise InputError("ozone is under 1 Dobson unit, as if it were in atm-cm. Give 0.3 atm-cm as 300.")
    return share * _atmosphere.ozone_absorption(wavelength) * dobson_units / 1000
