"""Words on a figure. None of them goes through matplotlib's math parser, so users' text stays text."""

import re
import textwrap
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import plain_coordinates, unit_of
from xpolrt._variables import COORDINATES, INPUTS

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_USUAL_UNITS = {name: entry.unit for name, entry in INPUTS.items()} | {
    name: unit for name, (unit, _) in COORDINATES.items()
}
_SELF_EVIDENT = ("wavelength", "stokes")


def plain(field: xr.DataArray, caller: str) -> xr.DataArray:
    """Without quantities."""
    if not isinstance(field, xr.DataArray):
        raise InputError(f"plot.{caller} draws one variable, such as light.Ed, not a {type(field).__name__}.")
    if not field.size or field.dtype.kind not in "biuf":
        raise InputError(f"{field.name or 'The array'} holds no numbers to draw.")
    unit, field = unit_of(field), plain_coordinates(field)
    field = field.copy(data=getattr(field.data, "magnitude", field.data), deep=False)
    return field.assign_attrs(units=unit) if unit else field


def unit_text(array: xr.DataArray) -> str:
    """As it is printed: m⁻¹. Empty for a pure number."""
    unit = unit_of(array) or (_USUAL_UNITS.get(str(array.name)) if array.name in array.coords else None)
    if unit in (None, "1", "dimensionless"):
        return ""
    unit = re.sub(
        r"(?<=[A-Za-z])(?:\^| ?\*\* ?)?(-?\d)\b", lambda power: power[1].translate(_RAISED), str(unit)
    )
    return {"degree": "°", "degrees": "°", "percent": "%"}.get(unit, unit)


def axis_label(array: xr.DataArray, name: Hashable | None = None) -> str:
    words = str(name or array.name or array.attrs.get("long_name", ""))
    unit = unit_text(array) or ("dimensionless" if unit_of(array) else "")
    return f"{words} ({unit})".strip() if unit else words


def value_label(coordinate: xr.DataArray) -> str:
    """Of a scalar coordinate: "440 nm", "depth 5 m", or a station's name."""
    value = coordinate.values
    if value.dtype.kind == "M":
        return np.datetime_as_string(value, "s").item().replace("T", " ").removesuffix(":00")
    if value.dtype.kind not in "iuf":
        return str(value.item())
    unit = unit_text(coordinate)
    number = f"{value.item():.6g}" if value.dtype.kind == "f" else str(value.item())
    amount = f"{number}{unit if unit == '°' else ' ' + unit}".strip()
    return amount if coordinate.name in _SELF_EVIDENT else f"{coordinate.name} {amount}"


def point_label(field: xr.DataArray, names: Iterable[Hashable]) -> str:
    return ", ".join(value_label(field[name]) for name in names)


def title(field: xr.DataArray) -> str:
    """What was selected: the scalar coordinates, without those that only say where a station lies."""
    skipped = ("latitude", "longitude", "spatial_ref")
    names = [name for name, labels in field.coords.items() if not labels.ndim and name not in skipped]
    return textwrap.fill(point_label(field, names), 50)  # matplotlib's own wrapping parses math


def legend(ax: Any, handles: list[Any], labels: list[str]) -> None:
    # matplotlib leaves out a label that starts with an underscore, so the words go in afterwards.
    box = ax.legend(handles, ["-"] * len(labels), fontsize="small", frameon=False)
    for text, words in zip(box.get_texts(), labels, strict=True):
        text.set(text=words, **AS_TEXT)
