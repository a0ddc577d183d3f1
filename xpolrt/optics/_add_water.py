"""Add pure seawater to coefficients that were measured or modeled without it."""

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._units import convert, plain_coordinates, unit_of
from xpolrt.optics import _particles, _seawater
from xpolrt.optics._labeled import described, string_labels
from xpolrt.optics._water import pure_seawater

_TOTALS = ("absorption", "scattering", "attenuation", "backscattering")
_PARTS = ("phytoplankton_absorption", "cdom_absorption")
_SHAPES = ("scattering_matrix", "scattering_moments")
_WIDEST_ANGLE_STEP = 20.0


def add_water(ds: xr.Dataset) -> xr.Dataset:
    """A copy of `ds` with pure seawater added, at its `wavelength`, `temperature` and `salinity`.

    Water goes into `absorption`, and into whichever of `scattering`, `attenuation` and `backscattering` are
    there. If `ds` has a matrix or moments, water's scattering becomes a `component` of its own, "water",
    with the Rayleigh matrix; `attenuation` is then turned into `scattering`.

    The result has the attribute `includes_water = "yes"`, and a Dataset that has it is refused.
    """
    _check(ds)
    ds = plain_coordinates(ds)
    for name in _TOTALS:
        if name in ds.dims:  # a swept coefficient: its labels stay, under another name
            ds = ds.rename({name: f"{name}_without_water"})
            ds[name] = ds[f"{name}_without_water"].variable.to_base_variable()
    ds = ds.reset_coords([name for name in _TOTALS if name in ds.coords])
    ds = ds.assign(
        {name: convert(ds[name], "m^-1", name).variable for name in _TOTALS + _PARTS if name in ds.data_vars}
    )

    pure = pure_seawater(ds["wavelength"], ds.get("temperature", 20.0), ds.get("salinity", 35.0))
    absorption, scattering = pure["absorption"].variable, pure["scattering"].variable
    water = dict(zip(_TOTALS, (absorption, scattering, absorption + scattering, scattering / 2), strict=True))

    shape = next((name for name in _SHAPES if name in ds), None)
    if shape is not None:
        ds = _scattering_by_component(ds, shape)
    if "component" in ds.dims:
        ds = _with_water_component(ds, shape)
    for name in _TOTALS:
        if name in ds:
            share = water[name]
            if "component" in ds[name].dims:
                # Water is missing where the rest is, so that NaN still pads a short profile.
                present = ds[name].variable.notnull().all("component")
                share = (share * (ds["component"] == "water").variable).where(present)
            ds[name] = described(ds[name] + xr.DataArray(share), name).variable
    return ds.unify_chunks().assign_attrs(includes_water="yes")


def _check(ds: xr.Dataset) -> None:
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"add_water takes a Dataset with absorption and wavelength, not {type(ds).__name__}."
        )
    labeled = "component" in ds.coords and "water" in np.atleast_1d(ds["component"].values).tolist()
    if labeled or str(ds.attrs.get("includes_water")).lower() in ("yes", "true", "1"):
        sign = "has a component named 'water'" if labeled else "has the attribute includes_water = 'yes'"
        raise InputError(
            f"The Dataset {sign}, so add_water would count pure water twice. "
            "Solve it as it is, or remove that mark if its coefficients lack the water."
        )
    for name in ("absorption", "wavelength"):
        if name not in ds.variables:
            raise InputError(f"add_water needs {name}, which the Dataset lacks. Add it.")
    for name in ("wavelength", "temperature", "salinity"):
        if name in ds.variables and "component" in ds[name].dims:
            raise InputError(f"{name} varies along component, but the components share one water. Give one.")
    shapes = [name for name in _SHAPES if name in ds]
    if not shapes:
        return
    for pair in (_SHAPES, (shapes[0], "backscattering"), ("scattering", "attenuation")):
        if all(name in ds.variables for name in pair):
            raise InputError(f"{pair[0]} and {pair[1]} contradict each other. Drop one of them.")
    if "scattering" not in ds.variables and "attenuation" not in ds.variables:
        raise InputError(
            f"{shapes[0]} needs scattering or attenuation, to weigh it against water's. Add one."
        )


def _scattering_by_component(ds: xr.Dataset, shape: str) -> xr.Dataset:
    """The Dataset with `scattering` on a `component` dimension, and no `attenuation`."""
    if "attenuation" in ds:
        absorption = ds["absorption"]
        if "component" not in ds["attenuation"].dims and "component" in absorption.dims:
            absorption = absorption.sum("component", skipna=False)
        elif "component" in ds["attenuation"].dims and "component" not in absorption.dims:
            raise InputError(
                "attenuation is given by component and absorption is not. Give scattering instead."
            )
        ds = ds.assign(scattering=ds["attenuation"] - absorption).drop_vars("attenuation")
    if "component" in ds["scattering"].dims:
        return ds
    if "component" in ds[shape].dims:
        raise InputError(f"{shape} is given by component and scattering is not. Give each one's scattering.")
    if "component" not in ds.dims:
        label = ds["component"].item() if "component" in ds.coords else "particles"
        ds = ds.drop_vars("component", errors="ignore").assign_coords(component=string_labels([label]))
    else:
        label = "particles"
        ds = _with_component(ds, label)
    return ds.assign(scattering=ds["scattering"].where(ds["component"] == str(label), 0.0))


def _with_component(ds: xr.Dataset, label: str) -> xr.Dataset:
    """The Dataset with this component, empty if it is new. All labels become strings."""
    labels = string_labels(ds["component"].values)
    if len(set(labels)) < labels.size:
        raise InputError(f"component has repeated labels, {list(labels)}. Give each component its own.")
    ds = ds.assign_coords(component=labels)
    if label in labels:
        return ds
    return ds.reindex(
        component=string_labels([*labels, label]), fill_value=dict.fromkeys(_TOTALS + _PARTS, 0.0)
    )


def _with_water_component(ds: xr.Dataset, shape: str | None) -> xr.Dataset:
    if shape is None:
        return _with_component(ds, "water")
    # The solver normalizes each component's table, so its unit does not matter.
    given = convert(ds[shape], (shape == "scattering_matrix" and unit_of(ds[shape])) or "1", shape)
    if shape == "scattering_matrix":
        given = complete(given, "element", _particles.ELEMENTS)
        rayleigh = xr.Variable(("scattering_angle", "element"), _rayleigh_on_angles_of(given))
    else:
        given = at_least_three_orders(complete(given, "coefficient", _particles.COEFFICIENTS))
        moments = _particles.rayleigh_moments(_seawater.DEPOLARIZATION)
        rayleigh = xr.Variable(
            ("order", "coefficient"), np.pad(moments, [(0, given.sizes["order"] - 3), (0, 0)])
        )
    axes = [dim for dim in rayleigh.dims if dim != "scattering_angle"]
    ds = ds.drop_vars(shape).drop_dims(axes, errors="ignore")
    ds = _with_component(ds.assign({shape: given.variable}), "water")
    mixed = ds[shape].where(ds["component"] != "water", xr.DataArray(rayleigh))
    ds[shape] = described(mixed.transpose("component", ...), shape).variable
    return ds.assign_coords({dim: given[dim].variable for dim in axes})


def complete(table: xr.DataArray, dim: str, labels: tuple[str, ...]) -> xr.DataArray:
    """The table with all six labels in order. Without `dim` it is the first. Those left out are zero."""
    if dim not in table.dims:
        table = table.drop_vars(dim, errors="ignore").expand_dims({dim: [labels[0]]}, axis=-1)
    elif dim not in table.coords and table.sizes[dim] == len(labels):
        table = table.assign_coords({dim: list(labels)})
    else:
        given = list(string_labels(table[dim].values))
        # As in the solver: a diagonal element that is left out is more likely forgotten than zero.
        needed = ["F11", "F22", "F33", "F44"] if dim == "element" and len(given) > 1 else [labels[0]]
        if len(set(given)) < len(given) or not set(needed) <= set(given) <= set(labels):
            raise InputError(
                f"{dim} of {table.name} is {given}. Label it from {labels}, once each, including {needed}."
            )
    table = table.reindex({dim: list(labels)}, fill_value=0.0)
    return table.assign_coords({dim: string_labels(labels)})


def at_least_three_orders(moments: xr.DataArray) -> xr.DataArray:
    if "order" not in moments.dims:
        raise InputError("scattering_moments has no dimension named order. Rename its dimension.")
    orders = moments["order"].values
    if not np.array_equal(np.sort(orders), np.arange(orders.size)):
        raise InputError(f"order of scattering_moments is {orders}. It must count from 0 without gaps.")
    return moments.assign_coords(order=orders).reindex(order=np.arange(max(orders.size, 3)), fill_value=0.0)


def _rayleigh_on_angles_of(matrix: xr.DataArray) -> np.ndarray:
    if "scattering_angle" not in matrix.dims or "scattering_angle" not in matrix.coords:
        raise InputError("scattering_matrix needs a scattering_angle dimension with its coordinate. Add it.")
    angles = convert(matrix["scattering_angle"], "degree", "scattering_angle").values
    step = np.diff(np.sort([0, *angles, 180])).max()
    if step > _WIDEST_ANGLE_STEP:
        warn(
            f"scattering_angle leaves a gap of {step:g} degrees, too wide to hold water's Rayleigh matrix "
            "accurately. Give the matrix on more angles, from 0 to 180."
        )
    return _particles.rayleigh_matrix(_seawater.DEPOLARIZATION, angles)
