"""Size distributions as Datasets of their parameters, and their way to the NumPy `Sizes`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xpolrt._core.scattering.sizes import Sizes
from xpolrt._errors import InputError
from xpolrt._units import convert
from xpolrt.optics._labeled import aligned, evaluate, parameter
from xpolrt.optics._tables import FloatArray

RADIUS_RANGE = (1e-5, 1e4)  # um
#: For each parameter: its unit, range and long name.
_PARAMETERS = {
    "slope": ("1", -5, 15, "exponent by which dN/dr falls with the radius"),
    "median": ("um", *RADIUS_RANGE, "median radius"),
    "width": ("1", 0, 2, "standard deviation of the natural logarithm of the radius"),
    "smallest": ("um", *RADIUS_RANGE, "smallest radius"),
    "largest": ("um", *RADIUS_RANGE, "largest radius"),
}
_POWER_LAW = ("slope", "smallest", "largest")
_LOGNORMAL = ("median", "width", "smallest", "largest")


def power_law(slope: Any, smallest: Any, largest: Any) -> xr.Dataset:
    """Sizes for `spheres`: dN/dr goes as r^-`slope`, between two radii in um. In the sea it is about 4."""
    return _distribution(slope=slope, smallest=smallest, largest=largest)


def lognormal(median: Any, width: Any, smallest: Any = None, largest: Any = None) -> xr.Dataset:
    """Sizes for `spheres`: dN/dln r goes as exp(-ln(r / `median`)^2 / (2 `width`^2)), with radii in um.

    `width` is the natural logarithm of the geometric standard deviation; 0 gives spheres of one size.
    `smallest` and `largest` cut off the tails.
    """
    ends = {"smallest": smallest, "largest": largest}
    return _distribution(median=median, width=width, **{k: end for k, end in ends.items() if end is not None})


class Distribution(NamedTuple):
    """Arrays that broadcast, and the function that makes `Sizes` of one element of each."""

    arguments: list[xr.DataArray]
    own_dims: list[list[str]]  # of each argument; such a dimension is passed whole
    build: Callable[..., Sizes]


def distribution(sizes: Any) -> Distribution:
    """From the result of `power_law` or `lognormal`, or from a measured dN/dr."""
    if isinstance(sizes, xr.DataArray) and "radius" in sizes.dims:
        return _measured(sizes)
    for names, required, build in (_POWER_LAW, 3, Sizes.power_law), (_LOGNORMAL, 2, Sizes.lognormal):
        if isinstance(sizes, xr.Dataset) and set(names[:required]) <= set(sizes.variables):
            given = _ordered(_checked({name: sizes[name] for name in names if name in sizes.variables}))
            uncut = {"smallest": xr.DataArray(0.0), "largest": xr.DataArray(np.inf)}
            return Distribution([(uncut | given)[name] for name in names], [[]] * len(names), build)
    raise InputError(
        "sizes must be a result of power_law or lognormal, or a DataArray of dN/dr on the dimension "
        "'radius'. For spheres of one radius, use lognormal(radius, 0)."
    )


def _distribution(**given: Any) -> xr.Dataset:
    checked = _checked(given)
    _ordered(checked)
    for name, array in checked.items():
        array.attrs = {"units": _PARAMETERS[name][0], "long_name": _PARAMETERS[name][-1]}
    # A list is its own coordinate.
    swept = {name: array.variable for name, array in checked.items() if array.dims == (name,)}
    others = {name: array.drop_vars(name, errors="ignore") for name, array in checked.items()}
    return xr.Dataset({name: array for name, array in others.items() if name not in swept}, swept)


def _checked(given: dict[str, Any]) -> dict[str, xr.DataArray]:
    checked = {name: parameter(value, name, *_PARAMETERS[name][:3]) for name, value in given.items()}
    return dict(zip(checked, aligned(*checked.values()), strict=True))


def _ordered(radii: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The same, checked to be in order: at once, or when Dask computes them."""
    checked = dict(radii)
    for pair in ("smallest", "largest"), ("smallest", "median"), ("median", "largest"):
        if set(pair) <= set(checked):
            checked[pair[1]] = evaluate(partial(_in_order, pair), *(checked[name] for name in pair))
    return checked


def _in_order(names: tuple[str, str], lower: FloatArray, upper: FloatArray) -> FloatArray:
    lower, upper = np.broadcast_arrays(lower, upper)
    if (bad := lower >= upper).any():
        raise InputError(
            f"{names[0]} is {lower[bad][0]:g} um, but must be below {names[1]}, {upper[bad][0]:g} um."
        )
    return upper


def _measured(sizes: xr.DataArray) -> Distribution:
    if "radius" not in sizes.coords:
        raise InputError("The dimension 'radius' of sizes has no values. Add them, in um.")
    radius = parameter(sizes["radius"], "radius", "um", *RADIUS_RANGE).values
    order = np.argsort(radius)
    if radius.size < 2 or not (np.diff(radius[order]) > 0).all():
        raise InputError("sizes needs two or more radii, without repeats or NaN.")
    # Only the shape counts, so any unit will do.
    plain = sizes.copy(data=getattr(sizes.data, "magnitude", sizes.data)).drop_attrs(deep=False)
    number = parameter(convert(plain, "1", "sizes"), "sizes", "1").isel(radius=order)
    if number.chunks:
        number = number.chunk(radius=-1)
    return Distribution([number], [["radius"]], partial(_tabulated, radius[order]))


def _tabulated(radius: FloatArray, number: FloatArray) -> Sizes:
    if not number.any():
        raise InputError("sizes is 0 at every radius. Where there are no particles, make it NaN.")
    return Sizes.tabulated(radius, number)
