"""Maps on latitude and longitude: NASA's Level 3, OC-CCI, ERDDAP's grids and their like."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._io.formats.netcdf import in_memory_if_small, is_ours, unpacked
from xpolrt._io.formats.observations import coverage
from xpolrt._io.records.quantities import WHOLE
from xpolrt._io.records.record import Options, Record
from xpolrt._io.sources.grid import read_grid
from xpolrt._io.sources.variables import Variables

_COMPOSITE = re.compile(r"(?i)\bL[34]|level\W?[34]")
_YEAR = np.timedelta64(31_556_952, "s")
_SURFACE = ("altitude", "zlev")  # ERDDAP's axes of one point


def is_map(variables: Variables) -> bool:
    return all(
        name in variables and variables.heading(name).text in variables.dataset.dims
        for name in ("latitude", "longitude")
    )


def read_map(found: Variables, raw: xr.Dataset, options: Options) -> Record:
    """A satellite's product is read lazily, and a map in the solver's names as any saved Dataset is."""
    path, dataset = found.record.path, found.dataset
    level3 = "palette" in dataset or bool(_COMPOSITE.search(str(dataset.attrs.get("processing_level"))))
    product = not is_ours(dataset) and (level3 or not found.has_own_names())
    if product:
        record = Record(path, "NASA Level 3" if "lat" in dataset.dims else "Level 3", normalized=True)
        record.includes_water = dict.fromkeys(WHOLE, True)
        if {"aph", "adg"} <= set(found.quantities()):
            options = options.with_names({"atot": None})  # OC-CCI's sum of those two and water
        flat = {dim: 0 for dim in _SURFACE if dataset.sizes.get(dim) == 1}
        record.ignored += flat
        dataset, raw = (ds.isel(flat, drop=True) for ds in (dataset, raw))
        variables = Variables(record, dataset, options, partial(unpacked, record, raw))
    else:
        variables = Variables(Record(path, "xpolrt"), in_memory_if_small(dataset, options.stack), options)
    record = read_grid(variables)
    if product:
        for name, unit in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
            record.coords[variables.heading(name).text].attrs = {"units": unit}
    if not is_ours(dataset):
        _date(record, variables, product, level3)
    return record


def _season(period: Any) -> Any:
    """A climatology's period runs over many years, but only the same few weeks of each."""
    return np.where(period > 1.01 * _YEAR, period % _YEAR, period)[()]


def _date(record: Record, variables: Variables, product: bool, level3: bool) -> None:
    """Say which day each composite stands for: by the time axis, and only without one by the attributes."""
    dataset, time = variables.dataset, record.place("time")
    if time is None or time.dtype.kind != "M":
        several = time is not None and time.size > 1
        start, end = coverage(record, dataset) if product and not several else (None, None)
        if start is not None:
            middle = start if end is None else start + _season(end - start) / 2
            record.composite_day = xr.DataArray(middle.astype("datetime64[D]").astype("datetime64[ns]"))
        return
    day = time.dt.floor("D")
    clock = (time - day) / np.timedelta64(1, "h")
    nominal = bool((clock == 0).all() or (product and (clock == 12).all()))
    if (level3 or nominal) and len(np.unique(day)) == day.size:
        bounds = dataset.variables.get(time.attrs.get("bounds", ""))
        if bounds is not None and bounds.dtype.kind == "M" and bounds.shape == (*time.shape, 2):
            first, last = bounds.values[..., 0], bounds.values[..., 1]
            day = day.copy(data=first + _season(last - first) / 2).dt.floor("D")
        record.composite_day = xr.DataArray(day.values, dims=time.dims)
    time.attrs.pop("bounds", None)
