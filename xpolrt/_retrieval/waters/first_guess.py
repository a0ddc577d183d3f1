"""Empirical estimates from a spectrum of Rrs, which center the priors of the default water.

Spectra are (pixel, band), in 1/sr. A pixel whose bands do not allow an estimate gets NaN.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from xpolrt._core.numerics.arrays import Array
from xpolrt.optics import _seawater

_OC3 = (0.2515, -2.3798, 1.5823, -0.6372, -0.5692)  # O'Reilly et al. (1998), version 6 for SeaWiFS
_REACH = 25.0  # nm from an algorithm's band to the nearest measured one
_SEA = (20.0, 35.0)


class Guess(NamedTuple):
    absorption_440: Array  # without seawater's
    absorption_slope: Array  # of dissolved matter and detritus
    backscattering_550: Array  # of particles
    backscattering_slope: Array
    empirical_share: Array  # of the absorption from which the backscattering follows; the rest is seawater's


def near(wavelength: Array, rrs: Array, wanted: float, reach: float = _REACH) -> tuple[Array, Array]:
    """Each pixel's nearest band that holds a value: its wavelength, and that value."""
    band, value = np.full(len(rrs), wanted), np.full(len(rrs), np.nan)
    distance = np.abs(wavelength - wanted)
    for index in np.argsort(distance)[: np.count_nonzero(distance <= reach)][::-1]:
        there = np.isfinite(rrs[:, index])
        band[there], value[there] = wavelength[index], rrs[there, index]
    return band, value


def chlorophyll(wavelength: Array, rrs: Array) -> Array:
    """In mg/m^3, from the ratio of blue to green."""
    blue, cyan, green = (near(wavelength, rrs, wanted)[1] for wanted in (443.0, 490.0, 555.0))
    with np.errstate(all="ignore"):
        return 10 ** polyval(np.clip(np.log10(np.fmax(blue, cyan) / green), -0.4, 1.1), _OC3)


def quasi_analytical(wavelength: Array, rrs: Array) -> Guess:
    """The first steps of QAA version 6 (Lee, Carder and Arnone 2002, with later coefficients)."""
    (at_blue, blue), (_, cyan), (at_green, green) = (near(wavelength, rrs, w) for w in (443.0, 490.0, 555.0))
    at_red, red = near(wavelength, rrs, 667.0, 14.0)
    with np.errstate(all="ignore"):
        blue, cyan, green = (np.where(value > 0, value, np.nan) for value in (blue, cyan, green))
        red = np.where(red > 0, red, 1.27 * green**1.47 + 0.00018 * (cyan / green) ** -3.19)
        below_blue, below_cyan, below_green, below_red = map(_below, (blue, cyan, green, red))

        color = np.log10((below_blue + below_cyan) / (below_green + 5 * below_red**2 / below_cyan))
        turbid = red >= 0.0015
        reference = np.where(turbid, at_red, at_green)
        added = np.where(
            turbid, 0.39 * (red / (blue + cyan)) ** 1.14, 10 ** polyval(color, (-1.146, -1.366, -0.469))
        )
        absorption = _seawater.absorption(reference, *_SEA) + added
        total = absorption * _backscattering_over_absorption(np.where(turbid, below_red, below_green))
        particles = total - _pure_backscattering(reference)

        ratio = below_blue / below_green
        slope = 2 * (1 - 1.2 * np.exp(-0.9 * ratio))
        in_blue = particles * (reference / at_blue) ** slope + _pure_backscattering(at_blue)
        absorbers = in_blue / _backscattering_over_absorption(below_blue) - _seawater.absorption(
            at_blue, *_SEA
        )
        at_550 = particles * (reference / 550) ** slope
        return Guess(
            np.where(absorbers > 0, absorbers, np.nan),
            0.015 + 0.002 / (0.6 + ratio),
            np.where(at_550 > 0, at_550, np.nan),
            slope,
            added / absorption,
        )


def _pure_backscattering(wavelength: Array) -> Array:
    bands, index = np.unique(wavelength, return_inverse=True)
    return _seawater.scattering(bands, *_SEA)[index] / 2


def _below(rrs: Array) -> Array:
    return rrs / (0.52 + 1.7 * rrs)


def _backscattering_over_absorption(below: Array) -> Array:
    linear, quadratic = 0.089, 0.1245
    share = (np.sqrt(linear**2 + 4 * quadratic * below) - linear) / (2 * quadratic)
    return share / (1 - share)
