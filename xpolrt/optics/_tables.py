"""The published tables in `data/`."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]


@cache
def table(name: str) -> FloatArray:
    """The columns of a table, shape (column, row), read-only."""
    return _columns(_rows(name))


@cache
def named_tables(name: str) -> dict[str, FloatArray]:
    """The same of a table whose first column holds names: the other columns of each name's rows."""
    rows = [row.split(",", 1) for row in _rows(name)]
    return {key: _columns([rest for first, rest in rows if first == key]) for key in dict(rows)}


def _rows(name: str) -> list[str]:
    text = resources.files(__package__).joinpath("data", f"{name}.csv").read_text(encoding="utf-8")
    return text.splitlines()[1:]


def _columns(rows: list[str]) -> FloatArray:
    columns = np.loadtxt(rows, delimiter=",").T.copy()
    columns.flags.writeable = False
    return columns
