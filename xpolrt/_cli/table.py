"""A result as rows, printed or in a CSV file."""

import sys
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._variables import INPUTS

MOST_PRINTED_ROWS, MOST_CSV_ROWS = 100_000, 5_000_000

STOKES_DIMS = ("stokes", "stokes_in")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_size(result: xr.Dataset, most: int) -> None:
    if (rows := prod(size for dim, size in result.sizes.items() if dim not in STOKES_DIMS)) > most:
        raise InputError(
            f"The table would have {rows:,} rows, and the limit is {most:,}. "
            "Write a .nc or .zarr file with -o, or ask for fewer outputs, depths or wavelengths."
        )


def _frame(result: xr.Dataset, with_labels: bool) -> pd.DataFrame:
    """A row for each point, and a column for each output and Stokes component: Lw_Q, or vbrdf_QI."""
    columns: dict[str, xr.DataArray] = {}
    for name, array in result.data_vars.items():
        parts = {"": array}
        for dim in STOKES_DIMS:
            if dim in array.dims:
                parts = {
                    f"{suffix or '_'}{label}": part.sel({dim: label}, drop=True)
                    for suffix, part in parts.items()
                    for label in array[dim].values
                }
        columns |= {f"{name}{suffix}": part for suffix, part in parts.items()}
    flat = xr.Dataset(columns)
    dims = list(dict.fromkeys(dim for array in columns.values() for dim in array.dims))
    labels = [name for name in flat.coords if name not in dims and with_labels]
    frame = (flat.to_dataframe(dims) if dims else flat.expand_dims("row").to_dataframe()).reset_index()
    names = [*dims, *labels, *columns]
    return frame[names].set_axis([_heading(flat[name]) for name in names], axis="columns")


def _heading(array: xr.DataArray) -> str:
    name = str(array.name)
    unit = array.attrs.get("units", INPUTS[name].unit if name in INPUTS else None)
    return f"{name} ({unit})" if unit and name != "status" else name


def print_table(result: xr.Dataset) -> None:
    frame = _frame(result, with_labels=False)
    text = frame.to_string(index=False, float_format=lambda value: f"{value + 0:.5g}")
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first."""
    cell = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    risky = isinstance(cell, str) and (
        cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{cell}" if risky else cell


def write_csv(result: xr.Dataset, path: Path) -> None:
    frame = _frame(result, with_labels=True)
    for name in frame.columns:
        if frame[name].dtype.kind in "OSUT":
            frame[name] = frame[name].map(_as_text)
    frame.rename(columns=_as_text).to_csv(path, index=False, encoding="utf-8")
