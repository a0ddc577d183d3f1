"""The aerosol models of Shettle and Fenn (1979), on NumPy arrays.

Their index changes with wavelength and humidity, so no two of those share their spheres. Each model is
therefore computed at the corners of a lattice, as they are needed, and interpolated.
"""

from functools import cache
from itertools import product

import numpy as np

from xpolrt._core.scattering.sizes import Sizes, scatter_by_sizes
from xpolrt._errors import warn
from xpolrt.optics._particles import SPHERE_ANGLES
from xpolrt.optics._tables import FloatArray, named_tables

#: Each model's components, and their shares by number.
MODELS = {
    "maritime": {"small_rural": 0.99, "oceanic": 0.01},
    "coastal": {"small_rural": 0.995, "oceanic": 0.005},
    "tropospheric": {"small_rural": 1.0},
    "rural": {"small_rural": 0.999875, "large_rural": 0.000125},
    "urban": {"small_urban": 0.999875, "large_urban": 0.000125},
}
# The report's own values, and enough between them that no radius or wavelength steps by over 11 %.
_WAVELENGTHS = np.array(
    [300, 318, 337.1, 367, 400, 442, 488, 514.5, 550, 590, 632.8, 694.3, 745, 800, 860, 925, 990, 1060]
)
_HUMIDITIES = np.array([0, 25, 50, 60, 70, 72, 74, 76, 78, 80, 85, 90, 92.5, 95, 96, 97, 98, 98.3, 98.6, 99])
_NOISE = 5e-4


def aerosol(model: str, humidity: FloatArray, wavelength: FloatArray) -> tuple[FloatArray, ...]:
    """The matrix (..., angle, 6), the albedo, and the extinction over that at 550 nm."""
    if np.any(humidity > _HUMIDITIES[-1]):
        warn(f"The {model} aerosol is tabulated up to a relative_humidity of 99 %, and is held there.")
    humidity, wavelength = np.broadcast_arrays(humidity, wavelength)
    known = ~np.isnan(humidity + wavelength)
    matrix = np.zeros((*known.shape, SPHERE_ANGLES.size, 6))
    albedo, log_extinction = np.zeros(known.shape), np.zeros(known.shape)
    by_humidity = _weights(_HUMIDITIES, humidity)
    by_wavelength = _weights(np.log(_WAVELENGTHS), np.log(wavelength))
    for row, column in product(by_humidity, by_wavelength):
        weight = by_humidity[row] * by_wavelength[column]
        if (near := weight > 0).any():
            own_matrix, scattering, extinction = _mixture(model, _HUMIDITIES[row], _WAVELENGTHS[column])
            at_550 = _mixture(model, _HUMIDITIES[row], 550.0)[-1]
            matrix[near] += weight[near][:, None, None] * own_matrix
            albedo[near] += weight[near] * scattering / extinction
            log_extinction[near] += weight[near] * np.log(extinction / at_550)
    matrix[~known] = albedo[~known] = log_extinction[~known] = np.nan
    return matrix, np.minimum(albedo, 1), np.exp(log_extinction)


def _weights(nodes: FloatArray, at: FloatArray) -> dict[int, FloatArray]:
    """The weights of linear interpolation, for each node that has any."""
    weights = (np.asarray(np.interp(at, nodes, unit)) for unit in np.eye(nodes.size))
    return {node: weight for node, weight in enumerate(weights) if (weight > 0).any()}


def _mixture(model: str, humidity: float, wavelength: float) -> tuple[FloatArray, float, float]:
    """The matrix, and the cross sections of scattering and extinction."""
    matrix, scattering, extinction = np.zeros((SPHERE_ANGLES.size, 6)), 0.0, 0.0
    for name, share in MODELS[model].items():
        own_matrix, scattered, absorbed = _component(name, humidity, wavelength)
        matrix += share * scattered * own_matrix
        scattering += share * scattered
        extinction += share * (scattered + absorbed)
    return matrix / scattering, scattering, extinction


@cache
def _component(name: str, humidity: float, wavelength: float) -> tuple[FloatArray, float, float]:
    humidities, medians, log10_widths = named_tables("shettle_fenn_sizes")[name]
    median, log10_width = (np.interp(humidity, humidities, column) for column in (medians, log10_widths))
    _, wavelengths, real, imaginary = named_tables("shettle_fenn_indices")[name].reshape(
        4, humidities.size, -1
    )
    by_humidity = [np.interp(wavelength, wavelengths[0], row) for row in real + 1j * imaginary]
    light = scatter_by_sizes(
        complex(np.interp(humidity, humidities, by_humidity)),
        [Sizes.lognormal(float(median), float(log10_width) * np.log(10))],
        np.array([2 * np.pi / (wavelength / 1000)]),
        np.radians(SPHERE_ANGLES),
        _NOISE,
    )
    return light.matrix[0], light.scattering[0], light.absorption[0]
