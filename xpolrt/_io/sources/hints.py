"""Columns that are no input of the solver, but whose values cast doubt on what is read."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.text.values import is_fill, strings, ungrouped_number

_TILT = re.compile(r"(?i)(tilt|pitch|roll)(?![a-z])")
_MOST_TILT = 10.0  # degrees, which change the irradiance of a sun at 30 degrees by a tenth
_ELEVATION = re.compile(r"(?i)elevation *[(\[]m[)\]]")  # PANGAEA's is negative for the sea floor


def heed_hints(catalog: Catalog) -> None:
    record = catalog.record
    for text, angle in _numbers(catalog, _TILT):
        # A sensor that looks down may report 180 degrees, and one that leans back 359.
        if count := np.count_nonzero(np.abs((angle + 90) % 180 - 90) > _MOST_TILT):
            doubt = (
                f"{text!r} is not used, but is over {_MOST_TILT:g} degrees in {count} of {len(angle)} rows, "
                "whose light is then wrong. Drop those rows, or give it None in names=."
            )
            if light := next(filter(record.fields.__contains__, ("Ed", "Es", "Lu", "Lt")), None):
                record.doubts.setdefault(light, doubt)
    for text, height in _numbers(catalog, _ELEVATION):
        if (height < 0).any() and "water_depth" not in record.fields:
            record.fields["water_depth"] = xr.DataArray(-height[height < 0].max())
            catalog.use("water_depth", text)


def _numbers(catalog: Catalog, pattern: re.Pattern[str]) -> Iterator[tuple[str, np.ndarray]]:
    """The columns that are not understood and have such a name, with NaN for what is no number."""
    for text in filter(pattern.search, catalog.columns_to_check()):
        cells = catalog.raw(text).values.ravel()
        values = (
            cells.astype(float) if cells.dtype.kind in "iuf" else np.array([*map(_number, strings(cells))])
        )
        yield text, np.where(is_fill(values), np.nan, values)


def _number(cell: str) -> float:
    try:
        return ungrouped_number(cell)
    except ValueError:
        return np.nan
