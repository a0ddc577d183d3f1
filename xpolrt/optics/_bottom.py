"""The albedo of sea floors, from measured spectra."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import convert, wavelength_nm
from xpolrt.optics._labeled import dataset, evaluate, parameter, string_labels
from xpolrt.optics._tables import FloatArray, table

#: The columns of the table, after its wavelengths.
BOTTOMS = ("sand", "coral", "coralline_algae", "macroalgae", "seagrass")
_SUM_TOLERANCE = 0.011  # lets three shares of 0.33 pass


def bottom(kind: Any, wavelength: Any) -> xr.Dataset:
    """`bottom_albedo` at `wavelength` in nm, of sand, coral, coralline_algae, macroalgae or seagrass.

    `kind` is a name, a list or DataArray of names, or a mapping of names to their shares of the area, which
    add up to 1. Lists lie along the dimension `bottom`. The spectra run from 380 to 800 nm, and are held
    beyond. The solver also needs `bottom_depth`.
    """
    spectral = wavelength_nm(wavelength).rename("wavelength")
    if isinstance(kind, Mapping):
        if not kind:
            raise InputError(f"The bottom has no shares. Give some for any of {BOTTOMS}.")
        columns = [_column(name) for name in kind]
        shares = [_share(value, name) for name, value in kind.items()]
        albedo = evaluate(partial(_mixed_albedo, columns), *shares, spectral)
    else:
        albedo = evaluate(_albedo, _columns(kind), spectral)
    return dataset(bottom_albedo=albedo)


def _column(name: Any) -> int:
    if not isinstance(name, str) or name not in BOTTOMS:
        shown = str(name) if isinstance(name, str) else name
        raise InputError(f"The bottom {shown!r} is not known. Choose from {BOTTOMS}.")
    return 1 + BOTTOMS.index(name)


def _columns(names: Any) -> xr.DataArray:
    """The table's column for each name. In an array, a name that is NaN gives NaN."""
    if isinstance(names, list | tuple | np.ndarray) and np.ndim(names) == 1:
        names = xr.DataArray(np.array(names, dtype=object), {"bottom": string_labels(names)}, "bottom")
    if not isinstance(names, xr.DataArray):
        return xr.DataArray(float(_column(names)))
    return evaluate(_look_up, names)


def _look_up(names: np.ndarray) -> FloatArray:
    columns = [np.nan if name != name else _column(name) for name in np.ravel(names).tolist()]
    return np.array(columns, dtype=float).reshape(np.shape(names))


def _share(value: Any, name: str) -> xr.DataArray:
    label = f"the share of {name}"
    if not isinstance(value, xr.DataArray | xr.Variable) and (share := convert(value, "1", label)).ndim == 1:
        value = share.rename({share.dims[0]: "bottom"})  # shares belong together, and make no grid
    return parameter(value, label, "1", 0, 1)


def _albedo(column: FloatArray, wavelength: FloatArray) -> FloatArray:
    spectra = table("bottom_albedo")
    albedo = np.full(np.broadcast_shapes(np.shape(column), np.shape(wavelength)), np.nan)
    for number in range(1, len(spectra)):
        np.copyto(albedo, np.interp(wavelength, spectra[0], spectra[number]), where=column == number)
    return albedo


def _mixed_albedo(columns: list[int], *arguments: FloatArray) -> FloatArray:
    *shares, wavelength = arguments
    total = np.asarray(sum(shares))
    wrong = np.abs(total - 1) > _SUM_TOLERANCE
    if wrong.any():
        raise InputError(f"The bottom's shares add up to {total[wrong].flat[0]:g}. They must add up to 1.")
    spectra = table("bottom_albedo")
    albedos = [np.interp(wavelength, spectra[0], spectra[column]) for column in columns]
    return sum(share * albedo for share, albedo in zip(shares, albedos, strict=True)) / total
