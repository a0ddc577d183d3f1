"""Keep results physical where too few streams would not, and say so."""

from collections.abc import Callable

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import warn

#: A change is rounding if it is under this share of the value's own I, or of the brightest I beside it.
_OF_ITSELF, _OF_BRIGHTEST = 1e-3, 1e-6
_OF_NOTHING = 1e-14


def physical(values: Array, name: str, describe: Callable[[Array], str]) -> Array:
    """Stokes vectors (..., stokes, place, look) with I of at least 0 and a polarization of at most 1.

    ``describe`` says in words which of the looks (look,) were changed.
    """
    intensity, polarized = values[..., :1, :, :], values[..., 1:, :, :]
    size = np.sqrt((polarized**2).sum(axis=-3, keepdims=True))
    excess = size - intensity
    if not (excess > 0).any():
        return values
    brightest = np.fmax.reduce(intensity, axis=-1, keepdims=True)
    if (changed := excess > _OF_ITSELF * np.abs(intensity) + _OF_BRIGHTEST * brightest + _OF_NOTHING).any():
        looks = changed.reshape(-1, changed.shape[-1]).any(axis=0)
        warn(
            f"{name} came out negative or over 100 % polarized{describe(looks)}, and was clipped. The "
            "streams do not resolve the light there: raise `streams` until it no longer changes."
        )
    intensity = np.maximum(intensity, 0.0)
    share = np.divide(intensity, size, out=np.ones_like(size), where=size > intensity)
    return np.concatenate([intensity, polarized * share], axis=-3)


def in_words(polar: Array, azimuth: Array) -> str:
    """The span of some directions, given in radians."""

    def span(angle: Array) -> str:
        low, high = (f"{np.degrees(end):.3g}" for end in (angle.min(), angle.max()))
        return low if low == high else f"{low} to {high}"

    return f" at polar angles {span(polar)} and azimuths {span(azimuth)} degrees"
