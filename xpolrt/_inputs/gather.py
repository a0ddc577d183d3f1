"""Gather the inputs of a Dataset in standard units and layout, without computing any of their values."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import prod

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._inputs import axes, structure
from xpolrt._inputs.unused import warn_of_unused
from xpolrt._units import convert, plain_coordinates, unit_of, wavelength_nm
from xpolrt._variables import INPUTS, LABELS, MOST_LAYERS, OWN_DIMS


@dataclass(frozen=True)
class Layout:
    """What every chunk needs to know about the whole.

    Batch dimensions are of three kinds. Along ``lights`` only the sun or sky changes, and along ``views``
    only the sensor, so both share the work done for one of the ``columns``.
    """

    columns: tuple[str, ...]
    lights: tuple[str, ...]
    views: tuple[str, ...]
    vertical: str | None
    layers: int
    axes: dict[str, Array]  # the values along the inputs' own dimensions
    shared_order: bool = False  # whether the moments of water and aerosol came on one dimension

    @property
    def batch(self) -> tuple[str, ...]:
        return self.columns + self.lights + self.views


@dataclass(frozen=True)
class Inputs:
    """Each variable has its batch dimensions in the layout's order, then all that `INPUTS` allows it."""

    layout: Layout
    variables: dict[str, xr.Variable]
    sizes: dict[str, int]  # of the batch dimensions, in the order that the user had them
    dataset: xr.Dataset  # for its coordinates
    absolute: bool  # whether the light has physical units

    @cached_property
    def lazy(self) -> bool:
        return any(map(_is_lazy, self.variables.values()))

    def labels(self, dim: str) -> Array:
        """Those along a batch dimension, or its positions."""
        if dim in self.dataset.xindexes:
            return self.dataset.get_index(dim).to_numpy()
        return np.arange(self.sizes[dim])

    def own_size(self, name: str) -> int:
        """How many numbers an input holds for one column, once a chunk has completed its labels."""
        if name not in self.variables:
            return 0
        sizes = self.variables[name].sizes
        return prod(len(LABELS[dim]) if dim in LABELS else sizes[dim] for dim in INPUTS[name].dims)

    def with_last(self, dim: str) -> "Inputs":
        """The same, with one of the column dimensions changing fastest."""
        layout = replace(self.layout, columns=(*(d for d in self.layout.columns if d != dim), dim))
        variables = {name: _ordered(variable, layout) for name, variable in self.variables.items()}
        return replace(self, layout=layout, variables=variables)


def _is_lazy(variable: xr.Variable) -> bool:
    # Asking for the chunks is slow.
    return not isinstance(variable._data, np.ndarray) and variable.chunks is not None


def _ordered(variable: xr.Variable, layout: Layout) -> xr.Variable:
    batch = tuple(dim for dim in layout.batch if dim in variable.dims)
    return variable if variable.dims[: len(batch)] == batch else variable.transpose(*batch, ...)


def _needed(ds: xr.Dataset, roles: Collection[str]) -> list[str]:
    present = set(ds.variables)
    names = [name for name, entry in INPUTS.items() if name in present and entry.role in roles]
    unused = set()
    if any(matrix in names for matrix in structure.MATRICES):
        unused |= {"temperature", "salinity"}
    if not any(name in names for name in structure.OPTICAL_DEPTHS):
        unused |= {name for name in names if INPUTS[name].role == "air"}
    layered = {name for name in names if "air_layer" in ds.variables[name].dims}
    if "air_layer_top" in layered and layered.isdisjoint(structure.OPTICAL_DEPTHS):
        unused.add("air_layer_top")  # of layers that have been replaced by one
    if "layer_top" in names and not ds.variables["layer_top"].ndim:
        unused.add("layer_top")  # left by selecting one layer
    return [name for name in names if name not in unused]


@lru_cache(maxsize=256)
def is_same_unit(found: str | None, unit: str) -> bool:
    """Whether values in the unit that was found need no converting."""
    try:
        return convert(xr.DataArray([0.0, 1.0], attrs={"units": found}), unit, "").values.tolist() == [0, 1]
    except InputError:
        return False


def _converted(ds: xr.Dataset, name: str, relative_sun: bool) -> xr.Variable:
    variable, unit = ds.variables[name], INPUTS[name].unit
    # Making DataArrays would take a tenth of a small call.
    if (
        name != "aerosol_moments"
        and unit != "any"
        and type(data := variable.data) is np.ndarray
        and data.dtype.kind in "iuf"
        and is_same_unit(unit_of(variable), unit)
    ):
        return xr.Variable(variable.dims, data.astype(float, copy=False), fastpath=True)
    array = xr.DataArray(variable.to_base_variable(), name=name)
    if unit == "any":
        array = xr.DataArray(getattr(variable.data, "magnitude", variable.data), dims=variable.dims)
    converted = convert(
        array, "1" if unit == "any" or (relative_sun and name == "solar_irradiance") else unit, name
    )
    renamed = {"order": "aerosol_order"} if name == "aerosol_moments" else {}
    return xr.Variable([renamed.get(str(dim), dim) for dim in converted.dims], converted.data)


def _with_own_dims(variable: xr.Variable, own: tuple[str, ...]) -> xr.Variable:
    if set(own).isdisjoint(variable.dims):  # which `set_dims` does slowly
        return xr.Variable((*variable.dims, *own), variable.data[(..., *(None,) * len(own))], fastpath=True)
    return variable.set_dims((*(dim for dim in variable.dims if dim not in own), *own))


def _check_wavelength(ds: xr.Dataset, needed_by: str | None) -> None:
    if "wavelength" not in ds.variables:
        if needed_by:
            raise InputError(
                f"wavelength is missing, and {needed_by} needs it. Add it as a coordinate, in nm."
            )
    elif unit_of(ds.variables["wavelength"]) is None and not _is_lazy(ds.variables["wavelength"]):
        values = _converted(ds, "wavelength", relative_sun=False).values
        small = values[values < 10]
        if small.size and (small := small[(small > 0) & (small != np.round(small))]).size:
            wavelength_nm(small)  # raises, and asks for the unit


def gather(ds: xr.Dataset, roles: Collection[str]) -> Inputs:
    """The inputs that have one of these roles."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"The input is a {type(ds).__name__}. Give an xarray Dataset.")
    ds = plain_coordinates(ds)
    warn_of_unused(ds, roles)
    names = _needed(ds, roles)
    structure.check_water(ds, names)
    if "light" in roles:
        structure.check_light(names)
    vertical = structure.vertical_dimension(ds, names)
    if (count := max(ds.sizes[vertical] if vertical else 1, ds.sizes.get("air_layer", 1))) > MOST_LAYERS:
        raise InputError(
            f"There are {count} layers, and at most {MOST_LAYERS:,} are solved. Bin the profile first."
        )
    needed_by = "inelastic scattering" if "inelastic" in roles else None
    if not any(matrix in names for matrix in structure.MATRICES):
        needed_by = "the seawater in the default scattering matrix"
    _check_wavelength(ds, needed_by)

    radiometric = {"solar_irradiance", "sky_radiance", "source", "surface_irradiance"} & set(names)
    only_sun = radiometric == {"solar_irradiance"}
    relative_sun = only_sun and unit_of(ds["solar_irradiance"]) in ("1", "dimensionless")
    values: dict[str, Array] = {}
    layers = ds.sizes[vertical] if vertical else 1
    if vertical == "depth":
        depth = axes.numbers(ds, "depth")
        downward = np.argsort(depth, kind="stable")
        values["depth"], layers = depth[downward], len(np.unique(depth))

    variables = {}
    for name in names:
        variable, own = _converted(ds, name, relative_sun), INPUTS[name].dims
        for dim in variable.dims:
            if dim in OWN_DIMS and ("layer" if dim == "depth" else dim) not in own:
                remedy = f"Select one value, as with .isel({dim}=0)."
                if (name, dim) == ("aerosol_matrix", "scattering_angle"):
                    remedy = "Give it angles of its own, by .rename(scattering_angle='aerosol_angle')."
                raise InputError(f"{name} cannot vary along {dim!r}. {remedy}")
            if dim in OWN_DIMS and not variable.sizes[dim]:
                raise InputError(f"{name} is empty along {dim!r}. Give at least one value.")
        if "depth" in variable.dims:
            variable = variable.isel(depth=downward) if (np.diff(downward) < 0).any() else variable
            variable = xr.Variable(
                ["layer" if dim == "depth" else dim for dim in variable.dims], variable.data
            )
        variable = axes.standardize(ds, name, variable, own, values)
        variables[name] = _with_own_dims(variable, own)

    def dims_of(*wanted: str) -> list[str]:
        having = sorted((n for n in names if not wanted or INPUTS[n].role in wanted), key="wavelength".__eq__)
        return list(
            dict.fromkeys(str(d) for name in having for d in variables[name].dims if d not in OWN_DIMS)
        )

    batch, light, view = dims_of(), dims_of("light"), dims_of("view")
    medium = dims_of(*(set(roles) - {"light", "view"}))
    # What the air varies along comes first, so that neighboring columns share one air.
    columns = list(dict.fromkeys([*dims_of("air"), *medium, *(dim for dim in light if dim in view)]))
    others = [tuple(dim for dim in dims if dim not in columns) for dims in (light, view)]
    on_order = [name for name in names if "order" in ds.variables[name].dims]
    layout = Layout(tuple(columns), others[0], others[1], vertical, layers, values, len(on_order) > 1)
    if "wavelength" in variables and not needed_by:  # only a label then, which may hold anything
        variables["wavelength"] = xr.full_like(variables["wavelength"], 550.0)
    variables = {name: _ordered(variable, layout) for name, variable in variables.items()}
    return Inputs(
        layout, variables, {dim: ds.sizes[dim] for dim in batch}, ds, bool(radiometric) and not relative_sun
    )
