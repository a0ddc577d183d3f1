"""Reflection and refraction at a plane. ``index`` is that of the far side over that of the near side."""

import numpy as np

from xpolrt._core.numerics.arrays import Array


def refract(cosine: Array, index: Array) -> Array:
    """The cosine beyond the plane, or 0 where the ray is totally reflected."""
    return np.sqrt(np.maximum(index**2 - 1 + cosine**2, 0.0)) / index


def reflection(cosine: Array, index: Array) -> Array:
    """The six elements (..., 6) of the reflectance, in the plane of incidence."""
    beyond = np.sqrt((index**2 - 1 + cosine**2).astype(complex))  # the index times the cosine there
    parallel = (index**2 * cosine - beyond) / (index**2 * cosine + beyond)
    across = (cosine - beyond) / (cosine + beyond)
    p, s, both = np.abs(parallel) ** 2, np.abs(across) ** 2, parallel * across.conj()
    return np.stack([(p + s) / 2, (p - s) / 2, (p + s) / 2, both.real, both.imag, both.real], axis=-1)


def transmission(cosine: Array, index: Array) -> Array:
    """The six elements (..., 6) of the transmittance for power, in the plane of incidence."""
    beyond = index * refract(cosine, index)
    p = 4 * index**2 * cosine * beyond / (index**2 * cosine + beyond) ** 2
    s = 4 * cosine * beyond / (cosine + beyond) ** 2
    both = np.sqrt(p * s)
    return np.stack([(p + s) / 2, (p - s) / 2, (p + s) / 2, both, np.zeros_like(p), both], axis=-1)
