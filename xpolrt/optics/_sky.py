"""The sun and a cloudless marine atmosphere as a Dataset."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._units import convert, unit_of, wavelength_nm
from xpolrt.optics import _atmosphere, _gases
from xpolrt.optics._aerosols import aerosol_optics
from xpolrt.optics._bands import band_edges, is_spectrum
from xpolrt.optics._labeled import dataset, evaluate, parameter
from xpolrt.optics._sun import earth_sun_distance, sun_position
from xpolrt.optics._tables import FloatArray

# The share of each constituent above 16 km, from 16 to 2 km, and below 2 km. Each layer is then made a
# uniform shell whose middle is the center of mass of its molecules, for a scale height of about 7 km.
_LAYER_TOPS = (33e3, 12e3, 2e3)
_AIR_SHARES = (0.10, 0.68, 0.22)
_OZONE_SHARES = (1.0, 0.0, 0.0)
_AEROSOL_SHARES = (0.0, 0.0, 1.0)
_VAPOR_SHARES = (0.0, 0.37, 0.63)  # for a scale height of 2 km


def clear_sky(
    wavelength: Any,
    *,
    surface_pressure: Any = _atmosphere.STANDARD_PRESSURE,
    ozone: Any = 300.0,
    aerosol_optical_depth_550: Any = 0.1,
    angstrom_exponent: Any = _atmosphere.ANGSTROM_EXPONENT,
    relative_humidity: Any = _atmosphere.RELATIVE_HUMIDITY,
    air_mass_type: Any = _atmosphere.AIR_MASS_TYPE,
    aerosol: Any = None,
    water_vapor: Any = None,
    bandwidth: Any = None,
    solar_zenith: Any = None,
    time: Any = None,
    latitude: Any = None,
    longitude: Any = None,
) -> xr.Dataset:
    """Sunlight and cloudless air at `wavelength` in nm, so that the solver's outputs have absolute units.

    Returns `solar_irradiance` (ASTM G173-03), the optical depths of air (Bodhaine et al. 1999), marine
    aerosol (Gregg and Carder 1990) and ozone on three `air_layer`, the heights of those, and how air and
    aerosol scatter.

    `surface_pressure` is in hPa, `ozone` in Dobson units and `relative_humidity` in percent.
    `air_mass_type` runs from 1 (open ocean) to 10 (continental).

    `aerosol` replaces that marine aerosol, which depolarizes, by spheres and their `aerosol_matrix`. It is
    "maritime", "coastal", "tropospheric", "rural" or "urban" (Shettle and Fenn 1979), which swell with
    `relative_humidity`, or a result of `spheres`. Its amount is still `aerosol_optical_depth_550`.

    Ozone is the only gas that absorbs, unless `water_vapor` is given, in cm of precipitable water. That
    brings in its bands and oxygen's, as means over the same bands as the sunlight. They saturate,
    so their optical depths hold for one sun: that of `solar_zenith`, or of the time and place, or else one at
    48 degrees.

    The solar spectrum is full of lines, so it is averaged over `bandwidth`, in nm; 0 samples it. By default,
    three or more wavelengths with no gap above 25 nm are a spectrum, whose bands meet at the midpoints.
    Other wavelengths are sampled. For `inelastic`, a `bandwidth` that is given is returned too.

    `time` scales the sunlight by the Earth's distance from the sun; with `latitude` and `longitude` it also
    gives `solar_zenith`.
    """
    if (latitude is None) != (longitude is None) or (latitude is not None and time is None):
        raise InputError(
            "The sun's position needs time, latitude and longitude. Give all three, or time alone."
        )
    if latitude is not None and solar_zenith is not None:
        raise InputError("solar_zenith and the place each set the sun. Give one of them.")
    spectral = wavelength_nm(wavelength).rename("wavelength")
    pressure = parameter(surface_pressure, "surface_pressure", "hPa", 300, 1100)
    column = parameter(ozone, "ozone", "DU", 0, 1000)
    at_550 = parameter(aerosol_optical_depth_550, "aerosol_optical_depth_550", "1")
    exponent = parameter(angstrom_exponent, "angstrom_exponent", "1", -2, 4)
    humidity = parameter(relative_humidity, "relative_humidity", "percent", 0, 100)
    air_mass = parameter(air_mass_type, "air_mass_type", "1", 1, 10)

    bands = _bands(spectral, bandwidth)

    if aerosol is None:
        aerosol_depth = evaluate(_angstrom_law, _layers(_AEROSOL_SHARES), spectral, at_550, exponent)
        scattering = {
            "aerosol_albedo": evaluate(_atmosphere.aerosol_albedo, air_mass, humidity),
            "aerosol_asymmetry": evaluate(_atmosphere.aerosol_asymmetry, exponent),
        }
    else:
        _warn_if_set("angstrom_exponent", angstrom_exponent, _atmosphere.ANGSTROM_EXPONENT)
        _warn_if_set("air_mass_type", air_mass_type, _atmosphere.AIR_MASS_TYPE)
        if isinstance(aerosol, xr.Dataset):
            _warn_if_set("relative_humidity", relative_humidity, _atmosphere.RELATIVE_HUMIDITY)
        matrix, albedo, relative_depth = aerosol_optics(aerosol, spectral, humidity)
        aerosol_depth = evaluate(_aerosol_depth, _layers(_AEROSOL_SHARES), relative_depth, at_550)
        scattering = {"aerosol_albedo": albedo, "aerosol_matrix": matrix}

    variables = {
        "solar_irradiance": evaluate(_atmosphere.solar_irradiance, *bands),
        "air_layer_top": _layers(_LAYER_TOPS),
        "rayleigh_optical_depth": evaluate(_air_depth, _layers(_AIR_SHARES), spectral, pressure),
        "aerosol_optical_depth": aerosol_depth,
        "gas_optical_depth": evaluate(_ozone_depth, _layers(_OZONE_SHARES), spectral, column),
        "air_depolarization": evaluate(_atmosphere.air_depolarization, spectral),
        **scattering,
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
    elif solar_zenith is not None:
        variables["solar_zenith"] = parameter(solar_zenith, "solar_zenith", "degree", 0, 180)
    if water_vapor is not None:
        gases = _band_gases(water_vapor, bands, pressure, variables.get("solar_zenith"))
        total = evaluate(np.add, variables["gas_optical_depth"], gases)
        sky = dataset(**variables | {"gas_optical_depth": total})
        sky["gas_optical_depth"].attrs["long_name"] = "optical depth of ozone, oxygen and water vapor"
        return sky
    return dataset(**variables)


def _warn_if_set(name: str, value: Any, default: float) -> None:
    if not isinstance(value, int | float) or value != default:
        warn(f"{name} has no effect on this aerosol, whose particles set its optics. Leave it out.")


def _band_gases(
    water_vapor: Any, bands: tuple[xr.DataArray, ...], pressure: xr.DataArray, sun: xr.DataArray | None
) -> xr.DataArray:
    """The optical depth of oxygen and water vapor in each layer."""
    vapor = parameter(_as_depth_of_water(water_vapor), "water_vapor", "cm", 0, 10)
    mass = xr.DataArray(_gases.USUAL_AIR_MASS) if sun is None else evaluate(_gases.air_mass, sun)
    depths = evaluate(_gases.band_depths, *bands, vapor, pressure, mass, outputs=2)
    return evaluate(_shared_out, _layers(_AIR_SHARES), _layers(_VAPOR_SHARES), *depths)


def _as_depth_of_water(water_vapor: Any) -> Any:
    """Weather models give a mass per area, and 1 g/cm^2 of vapor condenses to 1 cm."""
    if unit_of(water_vapor) is not None:
        with suppress(InputError):
            return convert(water_vapor, "g cm^-2", "water_vapor").assign_attrs(units="cm")
    return water_vapor


def _shared_out(
    of_air: FloatArray, of_vapor: FloatArray, oxygen: FloatArray, vapor: FloatArray
) -> FloatArray:
    return of_air * oxygen + of_vapor * vapor


def _layers(shares: tuple[float, ...]) -> xr.DataArray:
    labels = ("air_layer", np.arange(len(shares)), {"long_name": "layer of air, top first"})
    return xr.DataArray(np.array(shares), {"air_layer": labels}, "air_layer")


def _bands(wavelength: xr.DataArray, bandwidth: Any) -> tuple[xr.DataArray, ...]:
    """Where the band of each wavelength starts and stops."""
    if bandwidth is None and wavelength.ndim == 1:
        # A band's edges depend on its neighbors, which a Dask block must therefore hold.
        if wavelength.chunks:
            ends = evaluate(_bands_of_grid, wavelength.chunk(-1), outputs=2)
            return tuple(end.chunk(wavelength.chunksizes) for end in ends)
        return evaluate(_bands_of_grid, wavelength, outputs=2)
    width = parameter(0.0 if bandwidth is None else bandwidth, "bandwidth", "nm", 0, 200)
    return evaluate(_bands_of_width, wavelength, width, outputs=2)


def _bands_of_grid(wavelength: FloatArray) -> tuple[FloatArray, FloatArray]:
    grid, position = np.unique(wavelength, return_inverse=True)
    if grid.size < 3 or not is_spectrum(grid):
        return wavelength, wavelength
    edges = band_edges(grid)
    return edges[:-1][position], edges[1:][position]


def _bands_of_width(wavelength: FloatArray, width: FloatArray) -> tuple[FloatArray, FloatArray]:
    return wavelength - width / 2, wavelength + width / 2


def _at_distance(irradiance: FloatArray, distance: FloatArray) -> FloatArray:
    return irradiance / distance**2


def _air_depth(share: FloatArray, wavelength: FloatArray, pressure: FloatArray) -> FloatArray:
    return share * _atmosphere.rayleigh_optical_depth(wavelength) * pressure / _atmosphere.STANDARD_PRESSURE


def _angstrom_law(
    share: FloatArray, wavelength: FloatArray, at_550: FloatArray, exponent: FloatArray
) -> FloatArray:
    return share * at_550 * (wavelength / 550) ** -exponent


def _aerosol_depth(share: FloatArray, relative_depth: FloatArray, at_550: FloatArray) -> FloatArray:
    return share * at_550 * relative_depth


def _ozone_depth(share: FloatArray, wavelength: FloatArray, dobson_units: FloatArray) -> FloatArray:
    if np.any((dobson_units > 0) & (dobson_units < 1)):
        raise InputError("ozone is under 1 Dobson unit, as if it were in atm-cm. Give 0.3 atm-cm as 300.")
    return share * _atmosphere.ozone_absorption(wavelength) * dobson_units / 1000
