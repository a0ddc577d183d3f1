"""Turn arrays into a Dataset that NetCDF, Zarr and pint all take as it is."""

import re
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._engine.question import Question
from xpolrt._errors import InputError
from xpolrt._inputs.gather import Inputs, Layout, is_same_unit
from xpolrt._units import unit_of
from xpolrt._variables import COORDINATES, FORMAT, INPUTS, RELATIVE, STATUS_MEANINGS

VERSION = version("xpolrt")
CONVENTIONS = "CF-1.11"
# pint knows neither of CF's spellings, and the standard name says the same.
_GEOGRAPHIC = {"north": "latitude", "n": "latitude", "east": "longitude", "e": "longitude"}


def check_names(question: Question, inputs: Inputs) -> None:
    own_dims = {dim for name in question.outputs for dim in question.own_dims(name)}
    # A batch of altitudes is fine where no output has its own.
    needed = {*own_dims, *question.coords.keys() - {"altitude"}, *question.outputs, "mode", "status"}
    needed |= {*question.other_sizes, *question.other_coords}
    if taken := [dim for dim in inputs.sizes if dim in needed]:
        raise InputError(
            f"The input has a batch dimension {taken[0]!r}, a name that the result needs. Rename it."
        )


def _storable(value: Any) -> bool:
    with suppress(ValueError):  # a ragged list
        return isinstance(value, str) or (np.ndim(value) <= 1 and np.asarray(value).dtype.kind in "iuf")
    return False


def _unit_attributes(name: str, unit: str | None) -> dict[str, str]:
    """A coordinate's unit as pint reads it. Its values stay, so that the result aligns with the input."""
    if name in INPUTS and INPUTS[name].unit != "any" and is_same_unit(unit, INPUTS[name].unit):
        return {"units": INPUTS[name].unit}
    if unit is None:
        return {}
    if " since " in unit:  # a time that was not decoded
        return {"units": unit}
    if unit.lower().startswith("degree") and (axis := _GEOGRAPHIC.get(unit.lower().split("_")[-1])):
        return {"units": "degree", "standard_name": axis}
    import pint

    for spelling in unit, re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", unit):
        with suppress(Exception):  # pint's parser raises errors of many kinds
            pint.get_application_registry().Unit(spelling)
            return {"units": spelling}
    return {"units_as_given": unit}


def batch_attributes(name: str, variable: xr.Variable) -> dict[str, Any]:
    kept = {
        key: value
        for key, value in variable.attrs.items()
        if _storable(value) and key not in ("bounds", "units") and not str(key).startswith("_")
    }
    return kept | _unit_attributes(name, unit_of(variable))


def batch_coordinate(name: str, given: xr.Variable) -> xr.Variable:
    # An index cannot be changed, so it may be shared with the input.
    deep = not isinstance(given, xr.IndexVariable)
    variable = given.astype(object) if given.dtype.kind == "U" else given.copy(deep=deep)
    variable.attrs, variable.encoding = batch_attributes(name, given), {}
    return variable


def _own_coordinate(name: str, values: Any) -> xr.Variable:
    unit, long_name = COORDINATES[name]
    attrs = {"long_name": long_name} | ({"units": unit} if unit else {})
    if name == "depth":
        attrs |= {"standard_name": "depth", "positive": "down", "axis": "Z"}
    if name == "altitude":
        attrs |= {"standard_name": "height", "positive": "up"}
    return xr.Variable("stream" if name in ("mu", "weight") else name, values, attrs)


def output_variable(question: Question, layout: Layout, name: str, array: Any) -> xr.Variable:
    variable = xr.Variable((*layout.batch, *question.own_dims(name)), array)
    return (
        variable.isel(dict.fromkeys(layout.views, 0))
        if layout.views and not question.entry(name).by_view
        else variable
    )


def labeled(question: Question, inputs: Inputs, arrays: Mapping[str, Any]) -> xr.Dataset:
    """From arrays as `Work` gives them. Batch dimensions come first, in the order that the user had them."""
    layout, variables = inputs.layout, {}
    for name, array in arrays.items():
        entry = question.entry(name)
        attrs: dict[str, Any] = {"long_name": entry.long_name}
        attrs["units"] = entry.unit if inputs.absolute else RELATIVE.get(entry.unit, entry.unit)
        if entry.standard_name and attrs["units"] == entry.unit:
            attrs["standard_name"] = entry.standard_name
        if name == "status":
            attrs |= {"flag_values": np.arange(5, dtype=np.int8), "flag_meanings": STATUS_MEANINGS}
        variable = output_variable(question, layout, name, array)
        variable.attrs = attrs
        first = [dim for dim in inputs.sizes if dim in variable.dims]
        if "mode" in variable.dims and layout.vertical in variable.dims:
            first.append(str(layout.vertical))
        in_order = list(variable.dims[: len(first)]) == first
        variables[name] = variable if in_order else variable.transpose(*first, ...)

    used = {dim for variable in variables.values() for dim in variable.dims}
    coords = {
        name: _own_coordinate(name, values)
        for name, values in question.coords.items()
        if name in used - set(inputs.sizes) or name in ("mu", "weight")
    }
    for name, given in question.other_coords.items():
        coords[name] = batch_coordinate(name, given)
        if name in COORDINATES:
            coords[name].attrs = _own_coordinate(name, [0]).attrs
    source, stacked = inputs.dataset, {}
    taken = {*coords, *variables, "depth", "layer", "stokes", "layer_top"}
    for key in source.coords:
        variable = source.variables[key]
        if set(variable.dims) <= set(inputs.sizes) and key not in taken:
            if key in source.xindexes and source.xindexes.is_multi(key):
                stacked[str(key)] = variable
            else:
                coords[str(key)] = batch_coordinate(str(key), variable)
    attrs = {
        "Conventions": CONVENTIONS,
        **question.settings.attributes(),
        **question.attrs,
        "xpolrt_version": VERSION,
        "xpolrt_format": FORMAT,
    }
    # `Dataset` itself would align and merge them, which shows in a small call.
    result = xr.Coordinates(variables | coords).to_dataset().reset_coords(list(variables))
    result.attrs = attrs
    for dim in stacked.keys() & inputs.sizes.keys():
        result = result.assign_coords(xr.Coordinates.from_pandas_multiindex(source.get_index(dim), dim))
    for name, variable in stacked.items():
        result.variables[name].attrs = batch_attributes(name, variable)
    unfill_coordinates(result)
    return result


def unfill_coordinates(result: xr.Dataset) -> None:
    """CF wants no ``_FillValue`` on a coordinate, but xarray writes one for any float unless told not to."""
    for name in result.coords:
        if (variable := result.variables[name]).dtype.kind == "f":
            variable.encoding["_FillValue"] = None
