"""The last step of both readers: labels, units and the record of what was assumed."""

import xarray as xr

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


def finish(record: Record, dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.assign_coords({name: c.variable for name, c in record.coords.items()})
    dataset = dataset.transpose(..., "depth", "layer", "wavelength", missing_dims="ignore").copy()
    for name, variable in dataset.variables.items():
        variable.attrs = dict(_ATTRS.get(str(name), variable.attrs))
        variable.encoding = {}
    return dataset.assign_attrs(record.attrs())
