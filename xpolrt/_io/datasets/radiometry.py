"""From a Record to measured light, under the names and units of the solver's outputs."""

from contextlib import suppress

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.datasets.finish import finish, warn_of_bottom
from xpolrt._io.datasets.repair import fill_gaps
from xpolrt._io.datasets.sun import solar_zenith
from xpolrt._io.records.profiles import refuse_sparse
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record
from xpolrt._io.records.spectra import covers, regrid
from xpolrt._units import convert, unit_of
from xpolrt._variables import STOKES

_CONDITIONS = (
    *("wind_speed", "slope_variance", "whitecap_fraction", "whitecap_albedo"),
    *("view_zenith", "relative_azimuth"),
    *("bottom_depth", "bottom_albedo", "bandwidth"),
)
_IN_WATER = ("Ed", "Eu", "Lu", "Kd")
_SHALLOW = 20.0  # m; without the water's attenuation, a bottom above this may be in sight
_SPARSE = 2_000_000  # values, beyond which stacked profiles keep their own depths
# In our units. The sun gives at most 2.2 W m^-2 nm^-1, and a white floor turns that into 0.7 per steradian.
_BRIGHTEST = {"Ed": 5.0, "Es": 5.0, "Eu": 2.5, "Lu": 0.7, "Lw": 0.7}


def radiometry_dataset(record: Record) -> xr.Dataset:
    relative = _take_relative(record)
    light = {name: record.take(name) for name in record.fields if QUANTITIES[name].role == "light"}
    light = {name: values for name, values in light.items() if values.chunks or values.notnull().any()}
    for name in list(light):
        if f"{name}_uncertainty" in record.fields:
            light[f"{name}_uncertainty"] = record.take(f"{name}_uncertainty")
    used = list(light)
    _collapse_steady_sky(record, light)
    if "Rrs" not in light and "subsurface_rrs" in record.fields:
        below = record.take("subsurface_rrs")
        light["Rrs"] = 0.52 * below / (1 - 1.7 * below)
        record.assume(
            "rrs is the ratio below the surface, and Rrs is 0.52 rrs / (1 - 1.7 rrs) (Lee et al. 2002)."
        )
        used.append("subsurface_rrs")
    if "Rrs" not in light or 2 * _band_count(light["Rrs"]) < min(
        _band_count(light.get(n)) for n in ("Lw", "Es")
    ):
        if "Rrs" not in light and not {"Lw", "Es"} <= set(light) and {"Lw", "Es"} <= set(relative):
            used += ["Lw", "Es"]
        for name, values in (_reflectance(record, light) or _reflectance(record, relative)).items():
            light[name] = light[name].combine_first(values) if name in light else values
    if relative and not light:
        raise record.error(
            f"its light ({', '.join(relative)}) is relative, not in watts, and it has no Rrs or Kd. Give "
            "the light's unit, or solve with a solar_irradiance."
        )
    if not light:
        raise record.error(
            f"there is no radiometry (Ed, Eu, Lu, Kd, Es, Lw, Lt, Lsky or Rrs). It has {record.inventory()}."
        )
    record.warn_of_flags(list(light))
    _check_brightness(record, light)
    _check_side_of_surface(record, light)
    _put_on_depths(record, light)
    variables = dict(zip(light, xr.align(*light.values(), join="outer"), strict=True))
    if (zenith := solar_zenith(record)) is not None:
        variables["solar_zenith"] = zenith
    dataset = xr.Dataset(variables)
    conditions = _conditions(record, dataset)
    dataset = dataset.assign(conditions)
    if record.normalized and "view_zenith" in conditions:
        record.assume(
            "view_zenith is the sensor's, but a standard Rrs has been normalized to a view straight down."
        )
    if "water_depth" in record.fields and "bottom_depth" not in conditions:
        warn_of_bottom(record, _SHALLOW, "may be in sight")
    dims = set(dataset.dims)
    if record.format == "xpolrt":  # without the axes of the outputs that were left behind
        record.coords = {name: coord for name, coord in record.coords.items() if set(coord.dims) <= dims}
    return finish(record, dataset, [*used, *conditions])


def _conditions(record: Record, dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """The solver's inputs that say how the light was measured, on the light's bands."""
    conditions = {}
    for name in filter(record.fields.__contains__, _CONDITIONS):
        values = record.take(name)
        if "wavelength" in values.dims and "wavelength" in dataset.dims:
            if not covers(values, dataset["wavelength"].values).all():
                continue
            values = regrid(record, name, values, dataset["wavelength"].values)
        conditions[name] = values
    return conditions


def _band_count(values: xr.DataArray | None) -> int:
    return 0 if values is None else values.sizes.get("wavelength", 1)


def _collapse_steady_sky(record: Record, light: dict[str, xr.DataArray]) -> None:
    """Es lies on depth only where it changed during a cast."""
    sky = light.get("Es")
    if sky is None or "level" not in sky.dims or record.format == "xpolrt" or sky.chunks:
        return
    first = sky.fillna(-np.inf).max("level")
    changes = bool((abs(sky - first) > 1e-9 * abs(first)).any())
    if changes and any(name in light for name in _IN_WATER):
        record.assume("Es changes during the cast, and each depth keeps its own.")
        if record.depth is not None:  # a deck sensor may log on rows of its own
            light["Es"] = fill_gaps(record, "Es", sky, record.depth, record.depth.notnull())
        return
    for name in filter(light.__contains__, ("Es", "Es_uncertainty")):
        if "level" in light[name].dims:
            light[name] = (
                first.where(np.isfinite(first)) if name == "Es" and not changes else light[name].mean("level")
            )
    if changes:
        record.assume("Values of Es at one station were averaged.")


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
    leaving = light["Lw"]
    if "stokes" in leaving.dims:
        leaving = leaving.assign_coords(stokes=record.coords.get("stokes", STOKES)).sel(stokes="I", drop=True)
    record.assume("Rrs is Lw over Es.")
    sky = (
        light["Es"].mean("level")
        if "level" in light["Es"].dims and "level" not in leaving.dims
        else light["Es"]
    )
    sky = sky.where(sky > 0)
    result = {"Rrs": leaving / sky}
    if "Lw_uncertainty" in light and "stokes" not in light["Lw"].dims:
        of_sky = light.get("Es_uncertainty", xr.DataArray(0.0))
        of_sky = of_sky.mean("level") if "level" in of_sky.dims and "level" not in sky.dims else of_sky
        result["Rrs_uncertainty"] = (
            light["Lw_uncertainty"] ** 2 + (result["Rrs"] * of_sky) ** 2
        ) ** 0.5 / sky
        record.assume("Rrs_uncertainty takes the errors of Lw and Es as independent.")
    return result


def _check_brightness(record: Record, light: dict[str, xr.DataArray]) -> None:
    """Light without a unit is often in uW/cm^2/nm, a hundred times the number in ours."""
    for name, most in _BRIGHTEST.items():
        values = light.get(name)
        if values is None or values.chunks is not None:
            continue
        if not (unit := unit_of(record.fields[name])) and (values > most).any():
            record.warn(
                f"{name} has no unit and reaches {float(values.max()):g}, too much for daylight in "
                f"{QUANTITIES[name].unit}. Give its unit in the file, as in 'Ed490 (uW/cm^2/nm)'."
            )
        elif unit and record.format == "BGC-Argo" and (values > 4 * most).any():  # beyond any wave's focus
            remedy = {record.sources[name][0]: f"{name} (uW/cm^2/nm)"}
            record.warn(
                f"{name} reaches {float(values.max()):g} {QUANTITIES[name].unit}, too much for daylight. "
                f"If the file's unit is wrong, give it, as in names={remedy}."
            )


def _check_side_of_surface(record: Record, light: dict[str, xr.DataArray]) -> None:
    """Above-water radiometers often call the irradiance in air Ed."""
    is_result = record.format == "xpolrt" or record.has_status
    in_air = record.above_water or "Lt" in light or "Lsky" in light
    if in_air and "Ed" in light and "Es" not in light and record.depth is None and not is_result:
        record.assume(
            "Ed is taken as under water, though the other light was measured above it. If it is the "
            "irradiance in air, pass names={'Ed': 'Es'}.",
            warn=True,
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
    in_water = [name for name in names if name in _IN_WATER] or names
    if depth.ndim == 1:
        light |= {name: light[name].rename(level="depth").assign_coords(depth=depth.values) for name in names}
        if record.format != "xpolrt":
            used = np.any([_any_by(light[name], ("depth",)) for name in in_water], axis=0)
            light |= {name: light[name].isel(depth=used) for name in names}
        return
    used = np.any([_any_by(light[name], depth.dims) for name in in_water], axis=0) & depth.notnull().values
    depths, column = np.unique(depth.values[used], return_inverse=True)
    grid = len(depth) * len(depths) * max(_band_count(light[name]) for name in names)
    if record.stacked and grid > _SPARSE and len(depths) > 4 * used.sum(axis=1).max():
        _keep_own_depths(record, light, names, depth.where(used))
        return
    for name in names:
        values = light[name].transpose(*depth.dims, ...)
        shape = (len(depth), len(depths), *values.shape[2:])
        refuse_sparse(record, int(np.prod(shape)))
        spread = np.full(shape, np.nan)
        spread[np.nonzero(used)[0], column] = values.values[used]
        dims = (depth.dims[0], "depth", *values.dims[2:])
        light[name] = xr.DataArray(spread, {**values.coords, "depth": depths}, dims)


def _keep_own_depths(
    record: Record, light: dict[str, xr.DataArray], names: list[str], depth: xr.DataArray
) -> None:
    """On the union of their depths, many profiles would take room as the square of their number."""
    order = np.argsort(depth.values, axis=1)[:, : int(depth.count("level").max())]  # NaN comes last
    index = xr.DataArray(order, dims=depth.dims)
    for name in names:
        light[name] = light[name].where(depth.notnull()).rename(level="source").isel(source=index)
    record.coords["depth"] = depth.rename(level="source").isel(source=index)
    record.assume("The profiles share few depths, so each keeps its own, in the coordinate depth on level.")


def _any_by(values: xr.DataArray, dims: tuple) -> np.ndarray:
    return values.notnull().any([dim for dim in values.dims if dim not in dims]).transpose(*dims).values
