"""What is known of a parameter before the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import convert, plain_coordinates, unit_of

_FACTOR = 10


@dataclass(frozen=True, eq=False)
class Prior:
    """A parameter for `invert` to fit, and what is known of it beforehand.

    Parameters
    ----------
    value
        The likeliest value, where the fit starts. A DataArray may vary along the measurements' batch
        dimensions. Along any other dimension, such as ``depth`` or ``wavelength``, each element is fitted.
    factor
        For a positive quantity: one standard deviation is this factor up or down.
    spread
        In place of ``factor``, for any quantity: one standard deviation, in the unit of ``value``.
    """

    value: Any
    factor: Any = _FACTOR
    spread: Any = None

    def __post_init__(self) -> None:
        if self.spread is not None and not (self.factor is None or self.factor is _FACTOR):
            raise InputError("A Prior has a factor or a spread, not both. Give one.")
        center = labeled(self.value, None, "A Prior's value")
        if self.spread is not None:
            _require(labeled(self.spread, None, "A Prior's spread"), 0, "spread", "Give one above 0.")
            _require(center, -np.inf, "value", "Give a finite one.")
        else:
            remedy = "Give one above 1. To hold a parameter, give its value without a Prior."
            _require(self._factor(), 1, "factor", remedy)
            _require(center, 0, "value", "A factor is for a positive quantity. Give a spread instead.")

    def _factor(self) -> xr.DataArray:
        return labeled(_FACTOR if self.factor is None else self.factor, "1", "A Prior's factor")


def center_and_width(prior: Prior, unit: str | None, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean and standard deviation of the value in ``unit``; with a factor, those of its logarithm."""
    center = labeled(prior.value, unit, name)
    if prior.spread is None:
        return xr.ufuncs.log(center), xr.ufuncs.log(prior._factor())
    spread = labeled(prior.spread, None, name)
    spread.attrs["units"] = unit_of(prior.spread) or unit_of(prior.value)
    # As a difference, since a temperature's unit has an offset.
    zero = xr.DataArray(0.0, attrs=spread.attrs)
    return center, labeled(spread, unit, name) - labeled(zero, unit, name)


def labeled(value: Any, unit: str | None, name: str) -> xr.DataArray:
    """As floats in ``unit``, or without one in the value's own."""
    if not isinstance(value, xr.DataArray | xr.Variable) and np.ndim(getattr(value, "magnitude", value)):
        raise InputError(f"{name} has unnamed dimensions. Give a DataArray, such as one on 'depth'.")
    if unit is not None:
        return convert(value, unit, name)
    if isinstance(value, xr.DataArray | xr.Variable):
        array = plain_coordinates(xr.DataArray(value))
        value = xr.DataArray(getattr(array.data, "magnitude", array.data), array.coords, array.dims)
    return convert(getattr(value, "magnitude", value), "1", name)


def _require(array: xr.DataArray, above: float, what: str, remedy: str) -> None:
    """NaN in an array passes, and spoils its own pixel."""
    if array.chunks is None:
        values = array.values
        bad = (values <= above) | np.isinf(values) | (np.isnan(values) & (not array.ndim))
        if bad.any():
            raise InputError(f"A Prior's {what} is {values[bad].flat[0]:g}. {remedy}")
