"""Scattering matrices and moments, on NumPy arrays.

Matrices have shape (..., angle, element), with F11 = 4 pi times the phase function. Angles are in degrees.
"""

import numpy as np
from numpy.typing import ArrayLike

from xpolrt._errors import InputError
from xpolrt.optics._tables import FloatArray, table

ELEMENTS = ("F11", "F12", "F22", "F33", "F34", "F44")
COEFFICIENTS = ("alpha1", "alpha2", "alpha3", "alpha4", "beta1", "beta2")
POLARIZATIONS = ("voss_fry", "rayleigh", "none")
BACKSCATTER_FRACTION_RANGE = (0.0005, 0.5)
PETZOLD_BACKSCATTER_FRACTION = 0.0183

# Thirty steps a decade and then half degrees: both pass through Petzold's angles.
ANGLES = np.concatenate([10.0 ** (np.arange(-120, 21) / 30), np.arange(10, 361) / 2])
ANGLES.flags.writeable = False

# Round numbers, 3 to 10 % apart in the diffraction peak of large spheres, and closer again in their glory.
_DECADE = np.concatenate([np.arange(1, 2, 0.1), np.arange(2, 5, 0.2), np.arange(5, 10, 0.5)])
_FORWARD = [np.arange(0, 0.01, 0.001), 0.01 * _DECADE, 0.1 * _DECADE, _DECADE]
_BACKWARD = [np.arange(175, 179, 0.25), np.linspace(179, 179.85, 18), np.linspace(179.9, 180, 6)]
SPHERE_ANGLES = np.concatenate([*_FORWARD, np.arange(10, 175, 0.5), *_BACKWARD]).round(6)
SPHERE_ANGLES.flags.writeable = False


def rayleigh_moments(depolarization: ArrayLike) -> FloatArray:
    """Moments of the matrix of Hansen and Travis (1974), shape (..., 3, 6) on (order, COEFFICIENTS)."""
    linear, circular = _rayleigh_factors(np.asarray(depolarization, dtype=np.float64))
    moments = np.zeros((*linear.shape, 3, 6))
    moments[..., 0, 0] = 1
    moments[..., 1, 3] = 1.5 * circular
    moments[..., 2, 0] = linear / 2
    moments[..., 2, 1] = 3 * linear
    moments[..., 2, 4] = np.sqrt(1.5) * linear
    return moments


def rayleigh_matrix(depolarization: float, angles: FloatArray = ANGLES) -> FloatArray:
    """The matrix of Hansen and Travis (1974), shape (angle, 6)."""
    linear, circular = _rayleigh_factors(np.asarray(depolarization, dtype=np.float64))
    c = np.cos(np.radians(angles))
    f22 = 0.75 * linear * (1 + c**2)
    f12 = -0.75 * linear * (1 - c**2)
    return np.stack([f22 + 1 - linear, f12, f22, 1.5 * linear * c, 0 * c, 1.5 * circular * c], axis=-1)


def fournier_forand_matrix(
    backscatter_fraction: ArrayLike, polarization: str = "voss_fry", angles: FloatArray = ANGLES
) -> FloatArray:
    """Fournier-Forand in the one-parameter family of Mobley, Sundman and Boss (2002)."""
    slope = junge_slope(backscatter_fraction)[..., None]
    phase = fournier_forand_phase(family_index(slope), slope, angles)
    return 4 * np.pi * phase[..., None] * reduced_matrix(polarization, angles)


def henyey_greenstein_matrix(asymmetry: ArrayLike, polarization: str = "none") -> FloatArray:
    """Henyey-Greenstein on ANGLES."""
    g = np.asarray(asymmetry, dtype=np.float64)[..., None]
    # 1 + g^2 - 2 g cos(angle), in a form that keeps its digits in the forward peak.
    distance_squared = (1 - g) ** 2 + 4 * g * np.sin(np.radians(ANGLES) / 2) ** 2
    return ((1 - g**2) / distance_squared**1.5)[..., None] * reduced_matrix(polarization)


def petzold_matrix(polarization: str = "voss_fry") -> FloatArray:
    """Petzold's average particle on ANGLES: straight lines in log-log, and a power law below 0.1 degree."""
    angles, measured = table("petzold")
    exponent = -1.346
    fine = np.geomspace(angles[0], 180, 20001)

    def phase(at: FloatArray) -> FloatArray:
        inside = np.exp(np.interp(np.log(at), np.log(angles), np.log(measured)))
        return inside * np.minimum(at / angles[0], 1) ** exponent

    peak = measured[0] * np.radians(angles[0]) ** 2 / (2 + exponent)
    mean = (peak + np.trapezoid(phase(fine) * np.sin(np.radians(fine)), np.radians(fine))) / 2
    return (phase(ANGLES) / mean)[:, None] * reduced_matrix(polarization)


def reduced_matrix(polarization: str, angles: FloatArray = ANGLES) -> FloatArray:
    """Each element over F11, shape (angle, 6)."""
    if not isinstance(polarization, str) or polarization not in POLARIZATIONS:
        raise InputError(f"polarization is {polarization!r}. Choose one of {POLARIZATIONS}.")
    if polarization == "voss_fry":
        return _voss_fry(np.radians(angles))
    if polarization == "rayleigh":
        matrix = rayleigh_matrix(0.0, angles)
        return matrix / matrix[:, :1]
    return np.tile(np.eye(6)[0], (angles.size, 1))


def family_index(slope: FloatArray) -> FloatArray:
    """The particles' index relative to water that Mobley, Sundman and Boss (2002) tie to a Junge slope."""
    return 1.01 + 0.1542 * (slope - 3)


def junge_slope(backscatter_fraction: ArrayLike) -> FloatArray:
    """The slope, from 3 to 5, at which the family has this backscatter fraction. NaN passes."""
    fraction = np.asarray(backscatter_fraction, dtype=np.float64)
    slope = 4 + 0 * fraction
    for step in 0.5 ** np.arange(1, 46):
        too_high = fournier_forand_backscatter(family_index(slope), slope) > fraction
        slope = slope + np.where(too_high, -step, step)
    return np.asarray(slope)


def fournier_forand_backscatter(index: FloatArray, slope: FloatArray) -> FloatArray:
    """The share of Fournier-Forand scattering that goes beyond 90 degrees."""
    v, x = (3 - slope) / 2, 2 / (3 * (index - 1) ** 2)
    return (1 - x**-v) / (2 * (1 - x))


def fournier_forand_phase(index: FloatArray, slope: FloatArray, angles: FloatArray) -> FloatArray:
    """The phase function in 1/sr, of Fournier and Forand (1994) and Fournier and Jonasz (1999)."""
    v = (3 - slope) / 2
    s = np.sin(np.radians(angles) / 2) ** 2
    backward = 4 / (3 * (index - 1) ** 2)
    x = backward * s
    u, power = 1 - x, x**v
    # The published form is 0/0 at x = 1. All of that lies in this remainder of the binomial series of x^v.
    near = np.abs(u) < 1e-3
    series = v * (v - 1) / 2 * (1 - (v - 2) * u / 3 * (1 - (v - 3) * u / 4))
    remainder = np.where(near, series, (power - 1 + v * u) / np.where(near, 1, u) ** 2)
    weight = (backward**-v - 1) / (backward - 1)
    correction = weight * (3 * (1 - 2 * s) ** 2 - 1) / 4
    return ((remainder - (v + x * remainder) / s) / power + correction) / (4 * np.pi)


def _rayleigh_factors(depolarization: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Delta, and Delta times Delta prime, of Hansen and Travis (1974)."""
    return 2 * (1 - depolarization) / (2 + depolarization), 2 * (1 - 2 * depolarization) / (
        2 + depolarization
    )


def _voss_fry_fit(angle: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """m12, m22 and m33 of Voss and Fry (1984), as Kokhanovsky (2003) fitted them, for radians."""
    strength, c = 0.66, np.cos(angle)
    forward, shifted = 25.6 * np.exp(-4 * angle), np.cos(angle - 0.25) ** 2
    return (
        -strength * (1 - c**2) / (1 + strength * c**2),
        (strength * (1 + shifted) + forward) / (1 + strength * shifted + forward),
        (2 * strength * c + forward) / (1 + strength * c**2 + forward),
    )


def _voss_fry(angle: FloatArray) -> FloatArray:
    """The fit, bent to meet the symmetries that any matrix has at 0 and 180 degrees.

    Without them, exact backscatter would depend on an arbitrary reference plane.
    """
    m12, m22, m33 = _voss_fry_fit(angle)
    _, end22, end33 = _voss_fry_fit(np.array([0, np.pi]))
    forward, backward = np.cos(angle / 2) ** 8, np.sin(angle / 2) ** 8
    m22 = m22 + forward * (end33[0] - end22[0]) - backward * (end22[1] + end33[1])
    m44 = m33 + backward * (1 - m22)
    return np.stack([np.ones_like(angle), m12, m22, m33, np.zeros_like(angle), m44], axis=-1)
