"""NetCDF files of observations, which are read as a table is: flat, padded, or in CF's ragged arrays."""

import re
from dataclasses import replace
from math import prod

import numpy as np
import xarray as xr

from xpolrt._io.formats.netcdf import EAGER_BYTES, is_ours
from xpolrt._io.records.names import Heading
from xpolrt._io.records.quantities import VERTICAL
from xpolrt._io.records.record import Options, Record
from xpolrt._io.sources.header import Header, header_from, middle
from xpolrt._io.sources.rows import read_rows
from xpolrt._io.sources.variables import Variables
from xpolrt._io.text import values as parse
from xpolrt._variables import OWN_DIMS

_CONTEXT = ("time", "latitude", "station", "cast", "cycle_number")


def are_observations(variables: Variables) -> bool:
    """False for arrays whose dimensions already say how they lie, such as a saved Dataset or an image."""
    dataset, vertical, dims = variables.dataset, _vertical(variables), variables.sample_dims()
    if is_ours(dataset) or OWN_DIMS.intersection(dims) - {"depth"}:
        return False
    if dataset.nbytes > EAGER_BYTES and (vertical is None or vertical.text in dataset.dims):
        return False
    if _tall_dims(variables) or _ragged(dataset):
        return True
    if not variables.has_own_names():
        return vertical is not None or len(dims) <= 1
    if vertical is None:
        return False
    if vertical.text not in ("depth", "layer_top"):
        # With no unit and no axis of its own, a pressure may be the air's.
        return vertical.text != "pressure" or "pressure" in dataset.dims or bool(variables.units[vertical])
    labeled = any(dim in dataset.indexes for dim in variables.dims(vertical))
    return not labeled and any(name in variables for name in _CONTEXT)


def read_observations(
    record: Record, dataset: xr.Dataset, options: Options, *, one_a_row: bool = False
) -> Record:
    """`one_a_row` makes each row a sample of its own, unless the file's layout says otherwise."""
    dataset, profile = _unragged(dataset)
    variables = Variables(record, dataset, options)
    vertical = _vertical(variables)
    down = list(variables.dims(vertical)) if vertical else []
    dims = list(dict.fromkeys([*variables.sample_dims(), *down, *_tall_dims(variables)]))
    places = (variables.heading(name) for name in ("station", "latitude") if name in variables)
    moves = down and any(variables.dims(place) == (down[-1],) for place in places)
    if down and not moves:  # the other dimensions count the profiles
        dims = [*(dim for dim in dims if dim != down[-1]), down[-1]]
        if (count := prod(dataset.sizes[dim] for dim in dims[:-1])) > 1 or "N_PROF" in dims:
            profile = np.repeat(np.arange(count), dataset.sizes[down[-1]])
    variables.as_rows(dims)
    if one_a_row and profile is None:
        profile = np.arange(prod(dataset.sizes[dim] for dim in dims))
    return read_rows(variables, attribute_header(variables), profile=profile)


def _vertical(variables: Variables) -> Heading | None:
    headings = (heading for name in VERTICAL for heading in variables.headings(name))
    return next((heading for heading in headings if variables.dims(heading)), None)


def _tall_dims(variables: Variables) -> list:
    """The dimension of wavelength, if it counts observations that each have a band of their own."""
    others = [heading for name in (*VERTICAL, *_CONTEXT) for heading in variables.headings(name)]
    return [dim for dim in variables.spectral if any(variables.dims(other) == (dim,) for other in others)]


def _ragged(dataset: xr.Dataset) -> dict[str, str]:
    """The variables that lay out a ragged array, with the dimension that each one counts or points into."""
    usual = {"row_size": "obs", "station_index": "station"}
    found = {}
    for key, variable in dataset.variables.items():
        dim = variable.attrs.get(
            "sample_dimension", variable.attrs.get("instance_dimension", usual.get(str(key)))
        )
        if dim in dataset.dims and variable.ndim == 1 and variable.dims != (dim,):
            found[str(key)] = str(dim)
    return found


def _unragged(dataset: xr.Dataset) -> tuple[xr.Dataset, np.ndarray | None]:
    """With every variable on the observations, and the profile of each of those."""
    profile, layout = None, _ragged(dataset)
    counts = [key for key in layout if key == "row_size" or "sample_dimension" in dataset[key].attrs]
    for key in sorted(layout, key=counts.__contains__):
        values, (own,) = dataset[key].values.astype(int), dataset[key].dims
        if key in counts:
            profile = np.repeat(np.arange(len(values)), values)
            dim, index = own, xr.Variable(layout[key], profile)
        else:
            dim, index = layout[key], xr.Variable(own, values - min(values.min(), 1))  # IMOS counts from 1
        dataset = dataset.drop_vars(key).drop_indexes(dim, errors="ignore").isel({dim: index})
    return dataset, profile


def coverage(record: Record, dataset: xr.Dataset) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """The period that the attributes give."""

    def stamp(key: str) -> np.datetime64 | None:
        if not (text := str(dataset.attrs.get(key, "")).strip()):
            return None
        record.remarks = [remark for remark in record.remarks if remark != key]
        text = re.sub(r"^(\d{4}-\d\d)$", r"\1-01", text)  # a month
        (time,), _ = parse.times([text], None, lambda _, why: record.error(f"in the attribute {key}, {why}"))
        return None if np.isnat(time) else time

    first = "isodate" if "isodate" in dataset.attrs else "time_coverage_start"  # the former is ACOLITE's
    return stamp(first), stamp("time_coverage_end")


def attribute_header(variables: Variables) -> Header:
    """What the attributes give of the time and place, where no variable does."""
    record, attrs = variables.record, variables.dataset.attrs
    facts = [(str(key), str(value)) for key, value in attrs.items()]
    header = header_from(record, facts, variables.options)
    if not any(name in variables for name in ("time", "date", "year")):
        start, end = coverage(record, variables.dataset)
        if start is not None:
            timed = start != start.astype("datetime64[D]") or (end is not None and end > start)
            header = replace(header, start=start, end=end, timed=bool(timed))
    bounds = [
        [attrs.get(f"geospatial_{axis}_{side}", "") for side in ("min", "max")] for axis in ("lat", "lon")
    ]
    if np.isnan(header.latitude) and all(isinstance(b, float | np.floating) for pair in bounds for b in pair):
        header = replace(header, latitude=middle(*bounds[0]), longitude=middle(*bounds[1]))
    return header
