"""Put the dimensions that an input has of its own, such as angles and Stokes components, in standard form."""

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._units import convert, unit_of
from xpolrt._variables import LABELS

#: For each numeric dimension: its unit, and the least and the greatest value.
_NUMBERS = {
    "depth": ("m", 0, 2e4),
    "scattering_angle": ("degree", 0, 180),
    "aerosol_angle": ("degree", 0, 180),
    "sky_zenith": ("degree", 0, 90),
    "source_polar_angle": ("degree", 0, 180),
    "sky_azimuth": ("degree", -360, 360),
    "source_azimuth": ("degree", -360, 360),
}
_MOST_ORDERS = 20_000
ORDERS, MATRIX_ANGLES = ("order", "aerosol_order"), ("scattering_angle", "aerosol_angle")


def numbers(ds: xr.Dataset, dim: str) -> Array:
    """The checked values along a numeric dimension, in its standard unit."""
    unit, low, high = _NUMBERS[dim]
    if dim not in ds.variables or ds.variables[dim].dims != (dim,):
        raise InputError(
            f"The dimension {dim!r} has no values. Add them, in {unit}: ds.assign_coords({dim}=...)."
        )
    values = convert(ds[dim], unit, dim).values
    if dim == "depth" and str(ds[dim].attrs.get("positive")).lower() == "up":
        raise InputError("depth is marked positive='up'. Give it positive down, and drop that attribute.")
    # Radians that were rounded come out a little beyond the end.
    if (bad := ~((values >= low) & (values <= high * (1 + 1e-4)))).any() or not values.size:
        found = f"holds {values[bad][0]:g} {unit}" if values.size else "is empty"
        down = ", positive down" if dim == "depth" else ""
        raise InputError(
            f"{dim} {found}, but must run from {low:g} to {high:g} {unit}{down}. Correct or drop it."
        )
    return np.minimum(values, high)


def _take(variable: xr.Variable, dim: str, index: Array) -> xr.Variable:
    """Pick along a dimension, with zeros where the index is -1."""
    if np.array_equal(index, np.arange(variable.sizes[dim])):
        return variable
    picked = variable.isel({dim: np.maximum(index, 0)})
    return picked.where(xr.Variable(dim, index >= 0), 0.0) if (index < 0).any() else picked


def _by_label(ds: xr.Dataset, name: str, variable: xr.Variable, dim: str) -> xr.Variable:
    """The labels in their order, with zeros for those left out. Each chunk adds the trailing ones itself."""
    labels, given = LABELS[dim], [LABELS[dim][0]]
    if dim not in variable.dims:
        variable = variable.set_dims((*variable.dims, dim))
    elif dim in ds.variables:
        known = {label.lower(): label for label in labels}
        texts = [
            value.decode() if isinstance(value, bytes) else str(value) for value in ds.variables[dim].values
        ]
        given = [known.get(text.strip().lower(), text) for text in texts]
    elif dim == "stokes" or variable.sizes[dim] == len(labels):
        given = list(labels[: variable.sizes[dim]])
    if (
        len(given) != variable.sizes[dim]
        or len(set(given) & set(labels)) < len(given)
        or labels[0] not in given
    ):
        found = f"the labels {given}" if dim in ds.variables else "no labels"
        raise InputError(
            f"{name} has {found} on {dim!r}. "
            f"Label it with {labels[0]} and any of {list(labels[1:])}, once each."
        )
    if dim == "element" and len(given) > 1 and (lacking := {"F22", "F33", "F44"} - set(given)):
        raise InputError(f"{name} lacks {sorted(lacking)}. Add them: for spheres, F22 = F11 and F44 = F33.")
    kept = labels[: max(map(labels.index, given)) + 1]
    return _take(variable, dim, np.array([given.index(label) if label in given else -1 for label in kept]))


def _by_order(ds: xr.Dataset, name: str, variable: xr.Variable, dim: str) -> xr.Variable:
    labeled_by = dim if dim in ds.variables[name].dims else "order"
    order = ds.variables[labeled_by].values if labeled_by in ds.variables else np.arange(variable.sizes[dim])
    whole = order.dtype.kind in "iuf" and np.all(order == np.round(order)) and len(set(order)) == len(order)
    if not whole or not len(order) or order.min() != 0 or order.max() > _MOST_ORDERS:
        raise InputError(
            f"The orders of {name} must be different whole numbers from 0 to at most {_MOST_ORDERS}."
        )
    index = np.full(int(order.max()) + 1, -1)
    index[order.astype(int)] = np.arange(len(order))
    return _take(variable, dim, index)


def _by_angle(ds: xr.Dataset, name: str, variable: xr.Variable, dim: str) -> tuple[xr.Variable, Array]:
    angle = numbers(ds, dim)
    if len(np.unique(angle)) < len(angle):
        raise InputError(f"{dim} of {name} repeats a value. Give each angle once.")
    if dim in MATRIX_ANGLES and (len(angle) < 3 or angle.max() < 120):
        hint = " If these are radians, say so: attrs={'units': 'radian'}." if unit_of(ds[dim]) is None else ""
        raise InputError(
            f"{name} has {len(angle)} angles up to {angle.max():g} degrees. "
            f"It needs at least 3, out to 120 or more.{hint}"
        )
    if dim.endswith("azimuth"):
        angle = np.round(angle, 9) % 360  # rounded first, or a hair below 0 would become 360
    angle, index = np.unique(angle, return_index=True)
    return _take(variable, dim, index), np.radians(angle)


def standardize(
    ds: xr.Dataset, name: str, variable: xr.Variable, dims: tuple[str, ...], axes: dict[str, Array]
) -> xr.Variable:
    """Sort and complete a variable along its own ``dims``, and enter the angles, in radians, in ``axes``."""
    for dim in dims:
        if dim in LABELS:
            variable = _by_label(ds, name, variable, dim)
        elif dim in ORDERS + MATRIX_ANGLES and dim not in variable.dims:
            raise InputError(
                f"{name} needs the dimension {dim!r}; it has {variable.dims}. Rename the right one."
            )
        elif dim in ORDERS:
            variable = _by_order(ds, name, variable, dim)
        elif dim in _NUMBERS and dim in variable.dims:
            variable, axes[dim] = _by_angle(ds, name, variable, dim)
    return variable
