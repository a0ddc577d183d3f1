"""Pure seawater, on NumPy arrays that broadcast: wavelength in nm, temperature in degC, salinity in g/kg."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from xpolrt._core.numerics.keeping import kept
from xpolrt.optics._tables import FloatArray, table

DEPOLARIZATION = 0.039  # Farinato and Rowell (1976)

_TABLE_TEMPERATURE = 22.0
_BOLTZMANN = 1.3806503e-23
_AVOGADRO = 6.022141793e23
_MOLAR_MASS = 0.018
_INDEX_PER_SALINITY = (1.779e-4, -1.05e-6, 1.6e-8)


def absorption(wavelength_nm: ArrayLike, temperature: ArrayLike, salinity: ArrayLike) -> FloatArray:
    """Absorption in 1/m, from the IOCCG (2018) table with its temperature and salinity slopes."""
    wavelength, t, s = _floats(wavelength_nm, temperature, salinity)
    grid, fresh, _, per_degree, per_salinity = table("water_absorption")
    return (
        np.interp(wavelength, grid, fresh)
        + np.interp(wavelength, grid, per_degree) * (t - _TABLE_TEMPERATURE)
        + np.interp(wavelength, grid, per_salinity) * s
    )


def refractive_index(wavelength_nm: ArrayLike, temperature: ArrayLike, salinity: ArrayLike) -> FloatArray:
    """The index relative to air, of Quan and Fry (1995)."""
    wavelength, t, s = _floats(wavelength_nm, temperature, salinity)
    dispersion = (
        15.868 + 0.01155 * s - 0.00423 * t + (1.1455e6 / wavelength - 4382) / wavelength
    ) / wavelength
    return 1.31405 + polyval(t, _INDEX_PER_SALINITY) * s - 2.02e-6 * t**2 + dispersion


def scattering(wavelength_nm: ArrayLike, temperature: ArrayLike, salinity: ArrayLike) -> FloatArray:
    """Scattering in 1/m by fluctuations of density and of salt, of Zhang, Hu and He (2009)."""
    return _scattering(*_floats(wavelength_nm, temperature, salinity)).copy()


@kept(lambda values: values.nbytes)
def _scattering(wavelength: FloatArray, t: FloatArray, s: FloatArray) -> FloatArray:
    air = _air_index(wavelength)
    index = refractive_index(wavelength, t, s) * air
    index_per_salinity = (polyval(t, _INDEX_PER_SALINITY) + 0.01155 / wavelength) * air
    excess = index**2 - 1
    density_derivative = excess * (1 + 2 / 3 * (index**2 + 2) * (excess / (3 * index)) ** 2)

    of_density = _BOLTZMANN * (t + 273.15) * density_derivative**2 / (2 * _bulk_modulus(t, s))
    of_salt = 2 * (index * index_per_salinity) ** 2 * s * _MOLAR_MASS / _AVOGADRO
    of_salt = of_salt / (_density(t, s) * -_activity_slope(t, s))
    cabannes = (6 + 6 * DEPOLARIZATION) / (6 - 7 * DEPOLARIZATION)
    at_right_angle = np.pi**2 * (wavelength * 1e-9) ** -4 * (of_density + of_salt) * cabannes
    return 8 * np.pi / 3 * at_right_angle * (2 + DEPOLARIZATION) / (1 + DEPOLARIZATION)


def _floats(*values: ArrayLike) -> list[FloatArray]:
    return [np.asarray(value, dtype=np.float64) for value in values]


def _air_index(wavelength: FloatArray) -> FloatArray:
    """Ciddor (1996)."""
    wavenumber_squared = (1000 / wavelength) ** 2
    return 1 + 1e-8 * (5792105 / (238.0185 - wavenumber_squared) + 167917 / (57.362 - wavenumber_squared))


def _bulk_modulus(t: FloatArray, s: FloatArray) -> FloatArray:
    """In Pa, at the surface."""
    return 1e5 * (
        polyval(t, (19652.21, 148.4206, -2.327105, 1.360477e-2, -5.155288e-5))
        + polyval(t, (54.6746, -0.603459, 1.09987e-2, -6.167e-5)) * s
        + polyval(t, (7.944e-2, 1.6483e-2, -5.3009e-4)) * s**1.5
    )


def _density(t: FloatArray, s: FloatArray) -> FloatArray:
    """In kg/m^3, at the surface."""
    return (
        polyval(t, (999.842594, 6.793952e-2, -9.09529e-3, 1.001685e-4, -1.120083e-6, 6.536332e-9))
        + polyval(t, (0.824493, -4.0899e-3, 7.6438e-5, -8.2467e-7, 5.3875e-9)) * s
        + polyval(t, (-5.72466e-3, 1.0227e-4, -1.6546e-6)) * s**1.5
        + 4.8314e-4 * s**2
    )


def _activity_slope(t: FloatArray, s: FloatArray) -> FloatArray:
    """The derivative of the logarithm of water's activity by salinity."""
    return (
        polyval(t, (-5.58651e-4, 2.40452e-7, -3.12165e-9, 2.40808e-11))
        + 1.5 * polyval(t, (1.79613e-5, -9.9422e-8, 2.08919e-9, -1.39872e-11)) * s**0.5
        + 2 * polyval(t, (-2.31065e-6, -1.37674e-9, -1.93316e-11)) * s
    )
