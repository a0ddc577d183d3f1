"""From a Record to measured light, under the names and units of the solver's outputs."""

from contextlib import suppress

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.datasets.finish import finish
from xpolrt._io.datasets.sun import solar_zenith
from xpolrt._io.records.profiles import refuse_sparse
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record
from xpolrt._units import convert, unit_of

_CONDITIONS = ("wind_speed", "view_zenith", "relative_azimuth")
# In our units. The sun gives at most 2.2 W m^-2 nm^-1, and a white floor turns that into 0.7 per steradian.
_BRIGHTEST = {"Ed": 5.0, "Es": 5.0, "Eu": 2.5, "Lu": 0.7, "Lw": 0.7}


def radiometry_dataset(record: Record) -> xr.Dataset:
    relative = _take_relative(record)
    light = {name: record.take(name) for name in record.fields if QUANTITIES[name].role == "light"}
    if "Rrs" not in light:
        light |= _reflectance(record, light) or _reflectance(record, relative)
    if relative and not light:
        raise record.error(
            f"its light ({', '.join(relative)}) is relative, not in watts, and it has no Rrs or Kd. Give "
            "the light's unit, or solve with a solar_irradiance."
        )
    if not light:
        raise record.error(
            f"there is no radiometry (Ed, Eu, Lu, Kd, Es, Lw or Rrs). It has {record.inventory()}."
        )
    record.warn_of_flags(list(light))
    _check_brightness(record, light)
    _put_on_depths(record, light)
    variables = dict(zip(light, xr.align(*light.values(), join="outer"), strict=True))
    if (zenith := solar_zenith(record)) is not None:
        variables["solar_zenith"] = zenith
    variables |= {name: record.take(name) for name in _CONDITIONS if name in record.fields}
    dataset = xr.Dataset(variables)
    dims = set(dataset.dims)
    if record.format == "xpolrt":  # without the axes of the outputs that were left behind
        record.coords = {name: coord for name, coord in record.coords.items() if set(coord.dims) <= dims}
    return finish(record, dataset)


def _take_relative(record: Record) -> dict[str, xr.DataArray]:
    """Move out of the record the light that is a share of the sun's, so that it never passes for watts."""
    relative = {}
    for name, values in list(record.fields.items()):
        if (unit := QUANTITIES[name].relative_unit) and unit_of(values):
            with suppress(InputError):
                relative[name] = convert(values, unit, name)
                del record.fields[name]
    if relative:
        record.assume(f"Left out, as relative light that is not in watts: {', '.join(relative)}.")
    return relative


def _reflectance(record: Record, light: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    if not {"Lw", "Es"} <= set(light):
        return {}
    leaving = light["Lw"].sel(stokes="I", drop=True) if "stokes" in light["Lw"].dims else light["Lw"]
    record.assume("Rrs is Lw over Es.")
    return {"Rrs": leaving / light["Es"].where(light["Es"] > 0)}


def _check_brightness(record: Record, light: dict[str, xr.DataArray]) -> None:
    """Light without a unit is often in uW/cm^2/nm, a hundred times the number in ours."""
    for name, most in _BRIGHTEST.items():
        values = light.get(name)
        if values is None or values.chunks is not None or unit_of(record.fields[name]):
            continue
        if (values > most).any():
            record.warn(
                f"{name} has no unit and reaches {float(values.max()):g}, too much for daylight in "
                f"{QUANTITIES[name].unit}. Give its unit in the file, as in 'Ed490 (uW/cm^2/nm)'."
            )


def _put_on_depths(record: Record, light: dict[str, xr.DataArray]) -> None:
    """Give the fields that were measured under water one `depth` dimension, NaN where a profile has none."""
    depth = record.depth
    if depth is None and "sample_depth" in record.coords:
        depth = record.coords["sample_depth"].expand_dims("level", axis=-1)
        light |= {name: light[name].expand_dims("level") for name in light if QUANTITIES[name].vertical}
    names = [name for name in light if "level" in light[name].dims]
    if depth is None or not names:
        return
    if depth.ndim == 1:
        light |= {name: light[name].rename(level="depth").assign_coords(depth=depth.values) for name in names}
        if record.format != "xpolrt":
            used = np.any([_any_by(light[name], ("depth",)) for name in names], axis=0)
            light |= {name: light[name].isel(depth=used) for name in names}
        return
    used = np.any([_any_by(light[name], depth.dims) for name in names], axis=0) & depth.notnull().values
    depths, column = np.unique(depth.values[used], return_inverse=True)
    for name in names:
        values = light[name].transpose(*depth.dims, ...)
        shape = (len(depth), len(depths), *values.shape[2:])
        refuse_sparse(record, int(np.prod(shape)))
        spread = np.full(shape, np.nan)
        spread[np.nonzero(used)[0], column] = values.values[used]
        dims = (depth.dims[0], "depth", *values.dims[2:])
        light[name] = xr.DataArray(spread, {**values.coords, "depth": depths}, dims)


def _any_by(values: xr.DataArray, dims: tuple) -> np.ndarray:
    return values.notnull().any([dim for dim in values.dims if dim not in dims]).transpose(*dims).values
