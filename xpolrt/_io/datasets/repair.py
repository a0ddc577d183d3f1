"""The one treatment of negative readings, and the one treatment of gaps in a profile."""

import numpy as np
import xarray as xr

from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record

Fields = dict[str, xr.DataArray]

_TOTAL_NOISE = 0.005  # 1/m; pure water lifts a total by about this much at the least
_RELATIVE_NOISE = 0.1


def without_negatives(
    record: Record, name: str, values: xr.DataArray, *, total: bool, label: str = ""
) -> xr.DataArray:
    """Noise below zero becomes zero. What lies further below is a gap, or in a total an error."""
    quantity = QUANTITIES[name]
    label = label or quantity.meaning
    noise = min(quantity.noise, _TOTAL_NOISE) if total else quantity.noise
    limit = f"-{noise:g} {quantity.unit}"
    wrong = values < -noise
    if "wavelength" in values.dims and not total:
        # In turbid water the scattering correction errs in proportion to the signal.
        wrong = wrong & (values < -_RELATIVE_NOISE * values.fillna(0).max("wavelength"))
        limit += " and a tenth of their spectrum's peak"
    if values.chunks is not None:
        record.assume(f"Negative values of {label} are set to 0, and are missing if below {limit}.")
    elif total and wrong.any():
        raise record.error(
            f"{label} is {float(values.min()):g} {quantity.unit}{_place(record, values)}, but a "
            "total cannot be negative. Correct it or leave it empty; if pure water is not in it, pass "
            "includes_water=False."
        )
    else:
        record.drop(int(wrong.sum()), f"values of {label} below {limit}", warn=True)
        if small := int(((values < 0) & ~wrong).sum()):
            record.assume(f"{small} slightly negative values of {label} were set to 0.")
    return values.where(~wrong).clip(min=0)


def _place(record: Record, values: xr.DataArray) -> str:
    index = dict(zip(values.dims, np.unravel_index(np.nanargmin(values.values), values.shape), strict=True))
    labels = {str(name): coord for name, coord in values.coords.items()} | record.coords
    if record.depth is not None:
        labels["depth"] = record.depth
    found = [
        f"{name} {labels[name].isel(index, missing_dims='ignore').values}"
        for name in ("station", "time", "depth", "wavelength")
        if name in labels
    ]
    return f" at {', '.join(found)}" if found else ""


def close_gaps(
    record: Record, fields: Fields, optical: list[str], absorbing: list[str]
) -> tuple[Fields, xr.DataArray | None]:
    """The fields and depths on the levels that are kept, with each gap filled.

    A level is kept if one of the `optical` fields was measured on it, down to the last measurement of the
    `absorbing` ones.
    """
    depth = record.depth
    if depth is None or any(fields[name].chunks is not None for name in optical):
        return fields, depth
    depth = depth.broadcast_like(_measured(fields, optical, depth)).transpose(..., "level")
    deepest = depth.where(_measured(fields, absorbing, depth)).fillna(-np.inf).max("level")
    measured = _measured(fields, optical, depth) & depth.notnull()
    keep = (measured & (depth <= deepest)).transpose(*depth.dims)
    record.drop(int((depth.notnull() & ~measured).sum()), "levels without an optical value")
    record.drop(int((measured & ~keep).sum()), f"levels below the last value of {' and '.join(absorbing)}")

    # Move the kept levels of each profile to its top.
    count = max(int(keep.sum("level").max()), 1)
    order = xr.DataArray(np.argsort(~keep.values, axis=-1, kind="stable")[..., :count], dims=depth.dims)

    def compact(values: xr.DataArray) -> xr.DataArray:
        return values.where(keep).rename(level="source").isel(source=order)

    result = dict(fields)
    for name, values in fields.items():
        if "level" in values.dims:
            result[name] = compact(fill_gaps(record, name, values, depth, keep))
    return result, compact(depth)


def fill_gaps(
    record: Record, name: str, values: xr.DataArray, depth: xr.DataArray, wanted: xr.DataArray
) -> xr.DataArray:
    """Linear in depth between the neighbors, and the nearest value at either end."""
    if values.chunks is not None or not (holes := values.isnull() & wanted).any():
        return values
    filled = xr.apply_ufunc(
        _fill,
        values,
        depth,
        input_core_dims=[["level"], ["level"]],
        output_core_dims=[["level"]],
        vectorize=True,
    )
    if gaps := int((holes & filled.notnull()).sum()):
        record.assume(f"{gaps} gaps in {name} were filled from the neighboring depths.")
    return filled


def _measured(fields: Fields, names: list[str], depth: xr.DataArray) -> xr.DataArray:
    anywhere = xr.zeros_like(depth, dtype=bool)
    for name in names:
        present = fields[name].notnull()
        anywhere = anywhere | (present.any("wavelength") if "wavelength" in present.dims else present)
    return anywhere


def _fill(values: np.ndarray, depth: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values + depth)
    if known.all() or not known.any():
        return values
    return np.where(known, values, np.interp(depth, depth[known], values[known]))
