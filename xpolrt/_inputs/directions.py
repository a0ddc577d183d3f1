"""The directions in which radiance is wanted: a grid of two angles, or any set, such as a camera's pixels."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._inputs import options
from xpolrt._units import convert, plain_coordinates
from xpolrt._variables import COORDINATES, OWN_DIMS

#: The limits of each angle, in degrees.
_ANGLES = {"polar_angle": (0, 180), "azimuth": (-720, 720)}


@dataclass(frozen=True)
class Directions:
    sizes: dict[str, int]
    labels: dict[str, xr.Variable]  # the two angles, and any other coordinates on these dimensions

    @classmethod
    def of(cls, polar_angle: Any, azimuth: Any, directions: Any) -> "Directions":
        if directions is None:
            return _usual_grid() if polar_angle is None and azimuth is None else _grid(polar_angle, azimuth)
        if polar_angle is not None or azimuth is not None:
            raise InputError("directions replaces polar_angle and azimuth. Give one or the other.")
        if not isinstance(directions, xr.Dataset) or not set(_ANGLES) <= set(directions.variables):
            raise InputError("directions must be a Dataset that has polar_angle and azimuth, in degrees.")
        directions = plain_coordinates(directions)
        labels = {name: _checked(directions, name) for name in _ANGLES}
        sizes = {str(dim): size for angle in labels.values() for dim, size in angle.sizes.items()}
        if taken := sorted(set(sizes) & (OWN_DIMS | set(COORDINATES)) - set(_ANGLES)):
            raise InputError(f"directions lies on {taken[0]!r}, a name that the result needs. Rename it.")
        others = directions.coords.variables.items()
        return cls(
            sizes, {str(name): v for name, v in others if v.dims and set(v.dims) <= set(sizes)} | labels
        )

    def flat(self) -> tuple[Array, Array]:
        """Polar angle and azimuth of each, in radians. NaN marks one that is not wanted."""
        polar, azimuth = (self.labels[name].set_dims(self.sizes).values.ravel() for name in _ANGLES)
        return np.radians(polar), np.radians(azimuth % 360)


def _grid(polar_angle: Any, azimuth: Any) -> Directions:
    defaults = np.arange(0, 181, 10), np.arange(0, 181, 15)
    labels = {
        name: xr.Variable(name, options.numbers(name, given, "degree", *_ANGLES[name], default))
        for name, given, default in zip(_ANGLES, (polar_angle, azimuth), defaults, strict=True)
    }
    return Directions({name: len(values) for name, values in labels.items()}, labels)


@cache
def _usual_grid() -> Directions:
    return _grid(None, None)


def _checked(directions: xr.Dataset, name: str) -> xr.Variable:
    angle = convert(directions[name], "degree", f"{name} of directions").compute()
    values, known = angle.values.copy(), angle.notnull().values
    if not known.any():
        raise InputError(f"{name} of directions holds no number. Give at least one direction.")
    values[known] = options.numbers(name, values[known], "degree", *_ANGLES[name])
    return xr.Variable(angle.dims, values)
