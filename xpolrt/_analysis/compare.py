"""A result beside measurements, with bias and scatter by band."""

import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._units import convert, plain_coordinates, unit_of

#: In nm. Absorption bands and the steps in water's spectrum hide in wider gaps.
WIDEST_GAP = 25.0
SCALES = ("Es", "fit")

_PREFERRED = ("Rrs", "Ed", "Lu", "Eu", "Kd", "Lw", "Lt", "Lsky", "Es")
_EXPONENTIAL = frozenset({"Ed", "Eu", "Eod", "Eou", "Eo", "Ed_direct", "Lu", "Lu_inelastic"})
_ABOVE_WATER = ("Rrs", "Es", "Lw", "Lt", "Lsky", "Ltoa")
_LIGHT = _EXPONENTIAL | {"Es", "Lw", "Lt", "Lsky", "Ltoa", "radiance"}
_STEADY = 0.1  # the change in Es during a cast that passes without a warning
_AXES = {"depth": "m", "wavelength": "nm"}


def compare(
    result: xr.Dataset, measured: xr.Dataset, variable: str | None = None, *, scale: str | None = None
) -> xr.Dataset:
    """Put a result on the measured depths and wavelengths, and say how well the two agree in each band.

    Light in the water is interpolated in its logarithm, and all else linearly. Nothing is extrapolated:
    measurements beyond the result are left out, with a warning. Other dimensions are matched by label.

    Parameters
    ----------
    result, measured
        From `solve` and from `open_radiometry`, or any two Datasets with those names.
    variable
        By default the first of Rrs, Ed, Lu, Eu, Kd, Lw, Lt, Lsky and Es that both have. Of a Stokes vector,
        I is taken unless the measurement has ``stokes`` too.
    scale
        For light that was not solved under the measured sky. "Es" multiplies the result by measured over
        modeled ``Es``. "fit" multiplies each profile and band by its median ratio, so that only the shape
        with depth is compared, and the biases are NaN. Both follow an ``Es`` that changed during a cast.

    Returns
    -------
    In memory: ``modeled`` and ``measured`` in one unit; and by band the ``count`` of pairs, ``bias`` and
    ``scatter`` (mean and standard deviation of modeled minus measured), and in percent ``relative_bias``
    and ``relative_scatter`` (median and half the 16 to 84 % range of that difference over the measurement,
    where that is positive).
    """
    name = _shared_variable(result, measured, variable)
    if scale is not None and (scale not in SCALES or name not in _LIGHT):
        raise InputError(
            f"scale is {scale!r} for {name}. It may be 'Es' or 'fit', for an irradiance or a radiance."
        )
    modeled, observed = _paired(result, measured, name)
    passing = _passing_clouds(measured, observed) if name in _EXPONENTIAL else 1.0
    if scale is None:
        if (change := float(abs(xr.DataArray(passing) - 1).max())) > _STEADY:
            warn(f"The measured Es strays by {change:.0%} during the cast. Pass scale='Es' to follow it.")
        if name in _LIGHT and _is_relative(modeled) != _is_relative(observed):
            raise InputError(
                f"{name} is in {unit_of(modeled)!r} and measured in {unit_of(observed)!r}: one is "
                "relative to the sun. Solve under a clear sky, or with solar_irradiance or "
                "surface_irradiance; or set scale to 'Es' for a measured Es, or to 'fit' for shapes alone."
            )
        unit = unit_of(modeled) or unit_of(observed)
        observed = convert(observed, unit, f"measured {name}") if unit else observed
    elif scale == "fit":
        modeled = modeled * passing
        unit, modeled = unit_of(observed), modeled * _fitted_factor(modeled, observed, name)
    else:
        if "Es" not in result or "Es" not in measured:
            raise InputError("scale='Es' needs Es both in the result and as measured. Add it, or use 'fit'.")
        unit = "W m^-2 nm^-1" + (" sr^-1" if name.startswith(("L", "radiance")) else "")
        modeled_sky, sky = _paired(result, measured, "Es")
        if not _is_relative(modeled):
            modeled, modeled_sky = convert(modeled, unit, name), convert(modeled_sky, "W m^-2 nm^-1", "Es")
        modeled = modeled * convert(sky, "W m^-2 nm^-1", "measured Es") / modeled_sky.where(modeled_sky > 0)
        observed = convert(observed, unit, f"measured {name}")
    comparison = _statistics(modeled, observed, name, unit)
    if scale == "fit":  # the fit took the bias away
        for key in ("bias", "relative_bias"):
            comparison[key] = comparison[key].where(False)
    return comparison.assign_attrs(variable=name, scale=scale or "none")


def _passing_clouds(measured: xr.Dataset, observed: xr.DataArray) -> xr.DataArray | float:
    """Each sample's Es over the mean of its cast; 1 where that is not known."""
    if "Es" not in measured or "depth" not in measured["Es"].coords or not measured["Es"]["depth"].ndim:
        return 1.0
    sky = _plain(measured["Es"], "measured Es")
    sky = sky.where(sky > 0)
    return (sky / sky.mean(sky["depth"].dims[-1:])).reindex_like(observed).fillna(1.0).compute()


def _shared_variable(result: xr.Dataset, measured: xr.Dataset, variable: str | None) -> str:
    if not isinstance(result, xr.Dataset) or not isinstance(measured, xr.Dataset):
        raise InputError("compare takes two Datasets: one from solve, and one from open_radiometry.")
    for name in _PREFERRED if variable is None else (variable,):
        if name in result.data_vars and name in measured.data_vars:
            return name
    raise InputError(
        f"The result has {list(result)} and the measurements have {list(measured)}, so they do not share "
        f"{'any light' if variable is None else repr(variable)}. Ask solve for an output that was measured."
    )


def _is_relative(light: xr.DataArray) -> bool:
    """Whether light is per unit of sunlight. Bare numbers are taken as absolute, as in the inputs."""
    if unit_of(light) is None:
        return False
    sample = xr.DataArray(1.0, attrs={"units": unit_of(light)})
    for unit in ("1", "sr^-1"):
        try:
            convert(sample, unit, "light")
        except InputError:
            continue
        return True
    return False


def _plain(array: xr.DataArray, name: str) -> xr.DataArray:
    """Without quantities, with depth in m and wavelength in nm."""
    unit, array = unit_of(array), plain_coordinates(array)
    array = array.copy(data=getattr(array.data, "magnitude", array.data), deep=False)
    for axis, axis_unit in _AXES.items():
        if axis in array.coords:
            array = array.assign_coords({axis: convert(array[axis], axis_unit, axis).variable})
        elif axis in array.dims:
            raise InputError(f"{name} has a {axis} dimension with no labels. Assign them, in {axis_unit}.")
    array.attrs = {"units": unit} if unit else {}
    return array


def _paired(result: xr.Dataset, measured: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    modeled, observed = _plain(result[name], name), _plain(measured[name], f"measured {name}")
    attrs = modeled.attrs
    if "stokes" in modeled.dims and "stokes" not in observed.dims:
        modeled = modeled.sel(stokes=observed.coords.get("stokes", "I"), drop=True)
    modeled, observed = _aligned(modeled, observed)
    observed = observed.compute()
    for axis in _AXES:
        # A depth left by selecting also clings to what is measured above the water.
        above_water = name in _ABOVE_WATER
        if axis not in modeled.coords or (axis == "depth" and above_water):
            if axis == "depth" and axis in observed.dims and not above_water:
                raise InputError(f"The result's {name} has no depth. Solve it at the measured depths.")
            continue
        if modeled[axis].ndim == 0:
            modeled = modeled.expand_dims(axis)
        elif axis not in modeled.dims:
            raise InputError(f"The result's {axis} lies on {modeled[axis].dims}. Make it a dimension.")
        if axis in observed.coords:
            modeled = _interpolated(modeled, axis, observed, name)
        elif modeled.sizes[axis] == 1:
            modeled = modeled.isel({axis: 0}, drop=True)
        else:
            raise InputError(
                f"The measured {name} has no {axis}, and the result has {modeled.sizes[axis]}. "
                f"Assign the measured {axis}, or select one of the result's."
            )
    # Labels such as time and latitude are the measurement's where both have them.
    twice = [key for key in modeled.coords if key in observed.coords and key not in modeled.dims]
    modeled = modeled.drop_vars(twice).compute()
    modeled.attrs = attrs
    return modeled, observed


def _aligned(modeled: xr.DataArray, observed: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    for dim in modeled.dims:  # one station of many
        if dim not in _AXES and dim in modeled.xindexes and dim in observed.coords and not observed[dim].ndim:
            observed = observed.expand_dims([dim])
    for dim in observed.dims:
        if dim not in _AXES and dim in observed.xindexes and dim in modeled.coords and not modeled[dim].ndim:
            modeled = modeled.expand_dims([dim])
    try:
        left, right = xr.align(modeled, observed, join="inner", exclude=list(_AXES))
    except ValueError as error:
        raise InputError(f"The result and the measurements cannot be matched by label: {error}") from None
    for dim, size in right.sizes.items():
        if not size:
            raise InputError(f"The result and the measurements share no {dim}. Give both the same labels.")
        if size < min(observed.sizes[dim], modeled.sizes.get(dim, 0)):
            warn(f"Only {size} of {observed.sizes[dim]} measured labels of {dim} are in the result.")
    for own in set(left.dims) - set(right.dims) - set(_AXES):
        for other in set(right.dims) - set(left.dims) - set(_AXES):
            if left.sizes[own] == right.sizes[other] > 1:
                warn(f"Each {own} is compared with every {other}. To pair them, give both one name.")
    return left, right


def _interpolated(modeled: xr.DataArray, axis: str, observed: xr.DataArray, name: str) -> xr.DataArray:
    grid, first = np.unique(modeled[axis].values, return_index=True)
    wanted, unit = observed[axis].variable.to_base_variable(), _AXES[axis]
    position = np.interp(wanted.values, grid, np.arange(grid.size))
    nearest = np.rint(np.nan_to_num(position)).astype(int)
    # Labels that went through single precision still count as the same.
    on_node = np.isclose(wanted.values, grid[nearest], rtol=1e-6, atol=1e-9)
    inside = on_node | ((wanted.values > grid[0]) & (wanted.values < grid[-1]))
    position = np.where(inside & ~on_node, position, nearest)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)

    def along(values: np.ndarray) -> xr.Variable:
        return xr.Variable(wanted.dims, values)

    present = observed.notnull().variable
    if lost := int((present & along(~inside)).sum()):
        span = f"The result's {axis} runs from {grid[0]:g} to {grid[-1]:g} {unit}"
        remedy = f"Solve at the measured {axis}s."
        if lost == present.sum():
            raise InputError(f"{span}, and no measured {name} lies within that. {remedy}")
        warn(f"{span}: {lost} measured values of {name} lie outside and are left out. {remedy}")
    gap = float((present * along(grid[above] - grid[below])).max())
    if axis == "wavelength" and gap > WIDEST_GAP:
        warn(f"{name} is interpolated across {gap:g} nm, which is rough. Solve at the measured wavelengths.")

    bare = modeled.drop_vars([key for key, labels in modeled.coords.items() if axis in labels.dims])
    low, high = (bare.isel({axis: along(first[index])}) for index in (below, above))
    share = along(position - below)
    values = low + share * (high - low)
    if name in _EXPONENTIAL:
        positive = (low > 0) & (high > 0)
        curved = low.where(positive) ** (1 - share) * high.where(positive) ** share
        values = curved.where(positive, values)
    values = values.where(along(inside))
    return values.assign_coords({axis: wanted}) if axis in observed.dims else values


def _fitted_factor(modeled: xr.DataArray, observed: xr.DataArray, name: str) -> xr.DataArray:
    if "depth" not in observed.coords or observed["depth"].size < 2:
        raise InputError(f"scale='fit' compares shapes with depth, and the measured {name} is no profile.")
    ratio, down = observed.where(observed > 0) / modeled.where(modeled > 0), observed["depth"].dims[-1]
    return _quantile(ratio, 0.5, [down]).where(ratio.count([down]) > 1)


def _quantile(values: xr.DataArray, share: float, dims: list[Hashable]) -> xr.DataArray:
    if not dims:
        return values
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        return values.quantile(share, dims, skipna=True).drop_vars("quantile")


def _statistics(modeled: xr.DataArray, observed: xr.DataArray, name: str, unit: str | None) -> xr.Dataset:
    modeled, observed = xr.align(modeled, observed, join="inner")
    difference = modeled - observed
    difference = difference.where(np.isfinite(difference))
    if not difference.count():
        raise InputError(f"No measured {name} has a modeled value beside it. See the result's status.")
    over = [dim for dim in observed.dims if dim not in ("wavelength", "stokes")]
    count = difference.notnull().sum(over)
    bias = difference.sum(over) / count.where(count > 0)
    scatter = (((difference - bias) ** 2).sum(over) / (count - 1).where(count > 1)) ** 0.5
    percent = 100 * difference / observed.where(observed > 0)
    spread = (_quantile(percent, 0.84, over) - _quantile(percent, 0.16, over)) / 2
    parts = {
        "modeled": (modeled.broadcast_like(observed).transpose(..., *observed.dims), unit, f"modeled {name}"),
        "measured": (observed, unit, f"measured {name}"),
        "count": (count, "1", "number of pairs"),
        "bias": (bias, unit, f"mean of modeled minus measured {name}"),
        "scatter": (scatter, unit, f"standard deviation of modeled minus measured {name}"),
        "relative_bias": (_quantile(percent, 0.5, over), "percent", "median relative difference"),
        "relative_scatter": (
            spread.where(percent.notnull().sum(over) > 1),
            "percent",
            "half the 16 to 84 % range of the relative difference",
        ),
    }
    comparison = xr.Dataset({key: values for key, (values, _, _) in parts.items()}).drop_encoding()
    for key, (_, its_unit, long_name) in parts.items():
        comparison[key].attrs = {"long_name": long_name} | ({"units": its_unit} if its_unit else {})
    for axis in set(_AXES) & set(comparison.coords):
        comparison[axis].attrs = {"units": _AXES[axis]}
    return comparison
