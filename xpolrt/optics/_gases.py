"""The bands of oxygen and water vapor, on NumPy arrays. Wavelengths are in nm.

Each gas has a band model, for the mean transmission exp(-t) of a narrow interval that holds many lines:

    oxygen, as in LOWTRAN 7:        t = (C u p^n)^a
    water vapor, as in 6S (Goody):  t = S u / sqrt(1 + S u / (B p))

u is the amount along the path and p the relative pressure. The lines saturate, so t grows more slowly than
u, and a band has an optical depth only for one length of path.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from xpolrt.optics._atmosphere import STANDARD_PRESSURE, solar_irradiance
from xpolrt.optics._tables import FloatArray, table

#: That of the ASTM G173 spectra: a sun 48 degrees from the zenith.
USUAL_AIR_MASS = 1.5
_OXYGEN_COLUMN = 0.20946 * 7.995e5  # atm-cm: its share by volume of the air's 7,995 m at 0 degC
_OXYGEN_SATURATION, _OXYGEN_BROADENING, _OXYGEN_COOLING = 0.5641, 0.9353, 0.1936  # a, n, and that of T0 / T
_VAPOR_SCALE_HEIGHT = 2.0  # km
_WAVENUMBERS = np.arange(17_650, 9_079, -2.5)  # cm^-1: they hold the edges of both tables' intervals
_NARROWEST = 1e-3  # nm


class _Intervals(NamedTuple):
    """The constants are means over the height of a standard atmosphere."""

    edges: FloatArray  # nm, ascending
    oxygen: FloatArray  # C u of the vertical column
    strength: FloatArray  # S, in 1/cm
    overlap: FloatArray  # B


def air_mass(solar_zenith: FloatArray) -> FloatArray:
    """Of Kasten and Young (1989); held below the horizon."""
    zenith = np.minimum(solar_zenith, 90)
    return 1 / (np.cos(np.radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364)


def band_depths(
    start: FloatArray, stop: FloatArray, vapor: FloatArray, pressure: FloatArray, mass: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The vertical optical depths of oxygen and of `vapor` cm of water, for a surface pressure in hPa.

    They let through as much of the sunlight from `start` to `stop` as the lines do, at this air mass.
    """
    edges, oxygen, strength, overlap = _intervals()
    stop = np.maximum(stop, start + _NARROWEST)
    relative = pressure / STANDARD_PRESSURE
    oxygen_path = mass * relative ** (1 + _OXYGEN_BROADENING)
    first, last = (np.searchsorted(edges[1:-1], np.nan_to_num(end)) for end in (start, stop))
    lost_to_oxygen = lost = 0.0 * (start + vapor + pressure + mass)
    for offset in range(np.max(last - first, initial=0) + 1):
        interval = np.minimum(first + offset, last)
        low, high = np.clip(edges[interval], start, stop), np.clip(edges[interval + 1], start, stop)
        sunlight = solar_irradiance(low, high) * (high - low) * (first + offset <= last)
        of_oxygen = (oxygen[interval] * oxygen_path) ** _OXYGEN_SATURATION
        weak = strength[interval] * vapor * mass
        of_water = weak / np.sqrt(1 + weak / (overlap[interval] * relative))
        lost_to_oxygen = lost_to_oxygen - sunlight * np.expm1(-of_oxygen)
        lost = lost - sunlight * np.expm1(-of_oxygen - of_water)
    total = solar_irradiance(start, stop) * (stop - start)
    oxygen_depth, depth = (
        -np.log(np.maximum(1 - part / total, 1e-12)) / mass for part in (lost_to_oxygen, lost)
    )
    return oxygen_depth, depth - oxygen_depth


@cache
def _intervals() -> _Intervals:
    # The US Standard Atmosphere of 1976, with its lower stratosphere continued upward.
    height = np.arange(0.025, 60, 0.05)  # km
    temperature = 288.15 - 6.5 * np.minimum(height, 11)
    pressure = (temperature / 288.15) ** 5.2559 * np.exp(-np.maximum(height - 11, 0) / 6.3416)

    centers, logarithm = table("oxygen_bands")
    scaling = pressure**_OXYGEN_BROADENING * (273.15 / temperature) ** _OXYGEN_COOLING
    column = _OXYGEN_COLUMN * np.average(scaling, weights=pressure / temperature)
    oxygen = _on_intervals(centers, 5, column * 10**logarithm)

    # The approximation of Curtis and Godson, with each constant's law of temperature.
    centers, strength, overlap, *laws = table("water_vapor_bands")
    warming, vapor = temperature - 250, np.exp(-height / _VAPOR_SCALE_HEIGHT)
    stronger, wider = (
        np.exp(np.outer(linear, warming) + np.outer(quadratic, warming**2))
        for linear, quadratic in (laws[:2], laws[2:])
    )
    stronger, wider = np.average(stronger, 1, vapor), np.average(wider * pressure, 1, vapor)
    return _Intervals(
        1e7 / _WAVENUMBERS,
        oxygen,
        _on_intervals(centers, 10, strength * stronger),
        _on_intervals(centers, 10, overlap * wider / stronger, elsewhere=1.0),
    )


def _on_intervals(
    centers: FloatArray, width: float, values: FloatArray, elsewhere: float = 0.0
) -> FloatArray:
    """A table's values, each for an interval of this width in cm^-1, between the `_WAVENUMBERS`."""
    middle = (_WAVENUMBERS[1:] + _WAVENUMBERS[:-1]) / 2
    row = np.minimum(np.searchsorted(centers + width / 2, middle), centers.size - 1)
    return np.where(np.abs(centers[row] - middle) < width / 2, values[row], elsewhere)
