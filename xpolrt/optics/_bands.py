"""The bands that the wavelengths of a grid stand for."""

import numpy as np

from xpolrt.optics._tables import FloatArray

#: In nm. Wavelengths with a wider gap are a sensor's bands, and stand for themselves alone.
_WIDEST_STEP = 25.0


def is_spectrum(wavelength: FloatArray) -> bool:
    """Whether ascending wavelengths are so close that their bands meet."""
    return bool((np.diff(wavelength) <= _WIDEST_STEP * (1 + 1e-5)).all())


def band_edges(wavelength: FloatArray) -> FloatArray:
    """Edges at the midpoints of two or more ascending wavelengths. The end bands are symmetric."""
    middle = (wavelength[1:] + wavelength[:-1]) / 2
    return np.concatenate([[2 * wavelength[0] - middle[0]], middle, [2 * wavelength[-1] - middle[-1]]])
