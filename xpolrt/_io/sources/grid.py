"""From variables to a Record that keeps the file's own dimensions: maps, swaths, and saved Datasets."""

import re
from functools import partial

import numpy as np
import xarray as xr

from xpolrt._io.records.profiles import depth_from_pressure
from xpolrt._io.records.quantities import QUANTITIES, SHAPES
from xpolrt._io.records.record import Record
from xpolrt._io.sources.fields import fields_of, in_our_unit
from xpolrt._io.sources.times import possible
from xpolrt._io.sources.variables import Variables
from xpolrt._io.text import values as parse
from xpolrt._units import convert

_RENAMED = ("time", "latitude", "longitude", "depth", "layer_top")


def read_grid(variables: Variables) -> Record:
    record, dataset = variables.record, variables.dataset
    for name in variables.quantities():
        if name not in dataset.dims:
            record.fields |= {
                key: _with_bands(variables, key, f) for key, f in fields_of(variables, name).items()
            }
    level = _vertical_dim(variables)
    labels = {variables.heading(name).text: name for name in _RENAMED if name in variables}
    taken = {text for texts in record.sources.values() for text in texts}
    taken |= {heading.text for heading in variables.headings("wavelength")}
    for key, variable in dataset.variables.items():
        text = str(key)
        is_label = key in dataset.dims or (text not in taken and (key in dataset.coords or text in labels))
        if is_label and not {level, *variables.spectral} & set(variable.dims):
            name = labels.get(text, text)
            # Dimensions keep their names, and so do lat and lon.
            own = key in dataset.dims or (key in dataset.coords and text in ("lat", "lon"))
            record.coords[text if own else name] = _label(variables, name, text)
            variables.use(name, text)
            if (
                key in dataset.dims
                and not variables.options.names.read(text)
                and not variables.is_inert(text)
            ):
                record.strangers.append(text)
    if level is not None:
        order = np.argsort(record.depth.values, kind="stable")  # type: ignore[union-attr]
        for name, values in record.fields.items():
            if level in values.dims:
                values = values.rename({level: "level"})
                record.fields[name] = values if (np.diff(order) > 0).all() else values.isel(level=order)
        record.depth = record.depth.isel(level=order)  # type: ignore[union-attr]
    if shapes := [name for name in SHAPES if name in dataset.variables]:
        record.warn(
            f"{', '.join(shapes)} is read only beside absorption and scattering. Assign it afterward."
        )
    return variables.close()


def _with_bands(variables: Variables, name: str, field: xr.DataArray) -> xr.DataArray:
    """A field that has no wavelengths of its own takes the file's."""
    quantity = QUANTITIES[name]
    if not quantity.spectral or "wavelength" in field.dims:
        return field
    if "wavelength" in variables:
        axis = variables.heading("wavelength")
        bands = variables.wavelengths(axis)
        if bands.ndim and quantity.role != "iop":
            return field
        variables.use("wavelength", axis.text)
    else:
        attrs = variables.dataset.variables[variables.record.sources[name][0]].attrs
        bands = np.array(attrs.get("radiation_wavelength", attrs.get("wavelength", "")))
        if bands.dtype.kind not in "iuf" or bands.size != 1:
            return field
    return field.expand_dims(wavelength=np.atleast_1d(bands).astype(float), axis=-1)


def _vertical_dim(variables: Variables) -> str | None:
    """The dimension that is depth or pressure, whose meters go to the Record."""
    record = variables.record
    for name in ("depth", "pressure"):
        if name in variables and variables.heading(name).text in variables.dataset.dims:
            values = np.asarray(in_our_unit(variables, name))
            if name == "pressure":
                values = depth_from_pressure(record, values, np.array(np.nan))
            record.depth = xr.DataArray(values, dims="level")
            return variables.heading(name).text
    return None


def _label(variables: Variables, name: str, text: str) -> xr.DataArray:
    label = xr.DataArray(variables.dataset.variables[text].to_base_variable())
    if name == "time" and label.dtype.kind == "M" and label.chunks is None:
        possible(variables, label.values)
    elif name == "time" and not label.dims and isinstance(label.item(), str):
        return _typed_time(variables, label)
    elif name in ("depth", "layer_top") or (name in QUANTITIES and QUANTITIES[name].role == "setting"):
        return convert(label, QUANTITIES[name].unit, name)  # the result labels these with our units
    return label


def _typed_time(variables: Variables, label: xr.DataArray) -> xr.DataArray:
    """A time that is stored as text, perhaps with its date apart. Text that holds no date stays text."""
    stamp = label.item()
    if parse.is_clock(stamp) and "date" in variables and not variables.dims(variables.heading("date")):
        stamp = f"{variables.labels('date').item()} {stamp}"
    if not re.search(r"\d{4}", stamp):
        return label
    (time,), variables.record.time_fixes_sun = parse.times(
        [stamp], variables.options.day_first, partial(variables.error, variables.heading("time"))
    )
    return xr.DataArray(time)
