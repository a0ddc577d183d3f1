"""The last step of both readers: labels, units and the record of what was assumed."""

from collections.abc import Iterable

import xarray as xr

from xpolrt._io.datasets.unused import account
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record

_ATTRS = {name: {"units": q.unit, "long_name": q.meaning} for name, q in QUANTITIES.items() if q.unit}
_ATTRS |= {
    **{QUANTITIES[name].meaning: _ATTRS[name] for name in ("a", "b", "bb")},
    "cdom_absorption": _ATTRS["ag"],
    "phytoplankton_absorption": _ATTRS["aph"],
    "latitude": {"units": "degrees_north", "long_name": "latitude"},
    "longitude": {"units": "degrees_east", "long_name": "longitude"},
    "sample_depth": {"units": "m", "long_name": "where the sample was taken, below the surface"},
}


def finish(record: Record, dataset: xr.Dataset, used: Iterable[str]) -> xr.Dataset:
    """`used` are the Record's fields that went into the Dataset, besides the sun."""
    accounts = account(record, {*used, "solar_zenith"})
    dataset = dataset.assign_coords({name: c.variable for name, c in record.coords.items()})
    dataset = dataset.transpose(..., "depth", "layer", "wavelength", missing_dims="ignore").copy()
    for name, variable in dataset.variables.items():
        variable.attrs = dict(_ATTRS.get(str(name), variable.attrs))
        variable.encoding = {}
    return dataset.assign_attrs(record.attrs() | accounts)


def warn_of_bottom(record: Record, reach: xr.DataArray | float, consequence: str) -> None:
    """Warn where the file's `water_depth` is less than `reach`, in meters."""
    depth = record.take("water_depth")
    if depth.chunks is None and (seen := (depth > 0) & (depth < reach)).any():
        least = float(depth.where(seen).min())
        record.assume(
            f"The bottom, at {least:g} m by {record.sources['water_depth'][0]}, {consequence}. To give it, "
            f"assign bottom_depth and bottom_albedo, as in "
            f".assign(bottom_depth={least:g}, bottom_albedo=0.2).",
            warn=True,
        )
