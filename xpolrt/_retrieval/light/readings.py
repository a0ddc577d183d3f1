"""The measured light of one pixel as one row of numbers, and the same row from the solver's outputs."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._retrieval.light.measured import VIEW, Measured
from xpolrt._retrieval.variables import Variables, flat
from xpolrt._units import convert
from xpolrt._variables import OUTPUTS, OWN_DIMS, RELATIVE, STOKES

_ANGLES = ("polar_angle", "azimuth")


def follows_sky(name: str) -> bool:
    """Whether an output grows with Es, as a ratio such as Rrs does not."""
    return OUTPUTS[name].unit in RELATIVE and not name.startswith("Ltoa")


@dataclass(frozen=True)
class Reading:
    """One measured output."""

    name: str
    sizes: dict[Hashable, int]  # of its dimensions within a pixel
    place: slice  # in the row
    picks: Variables  # the positions along the output's `depth` and `stokes` that were measured
    relative: bool  # whether it is in relative units


@dataclass(frozen=True)
class Readings:
    each: tuple[Reading, ...]
    wavelength: Array
    options: dict[str, Any]  # those of `solve` that say where the light is wanted
    vertical: Hashable  # the measurements' own dimension of depth

    @classmethod
    def of(cls, measured: Measured, names: Collection[str]) -> "Readings":
        ds, each, start = measured.dataset, [], 0
        vertical = ds["depth"].dims[-1] if "depth" in ds.variables and ds["depth"].ndim else "depth"
        for name in names:
            sizes = {**_sizes(measured, name), "wavelength": len(measured.wavelength)}
            picks = _stokes_pick(measured, name)
            place = slice(start, start := start + prod(sizes.values()))
            each.append(Reading(name, sizes, place, picks, measured.is_relative(name)))
        readings = cls(tuple(each), measured.wavelength, _directions(ds, names), vertical)
        if vertical in ds.dims and "depth" not in ds.variables:
            raise InputError("The dimension depth has no values. Add them as a coordinate, in m.")
        if "depth" not in ds.variables or set(ds["depth"].dims) & set(measured.batch):
            return readings.at_depths(xr.Variable(vertical, np.zeros(ds.sizes.get(vertical, 1))))
        return readings.at_depths(convert(ds["depth"], "m", "depth").variable)

    def at_depths(self, depth: xr.Variable) -> "Readings":
        """Light without a depth is just below the surface, and so is that from a hair above it."""
        if (depth.values < -1).any():
            raise InputError(f"depth reaches {np.nanmin(depth.values):g} m. Give it as positive down.")
        values, asked = np.maximum(np.nan_to_num(depth.values), 0), {}
        for one in self.each:
            if "depth" in OUTPUTS[one.name].dims:
                own = self.vertical in one.sizes or not depth.ndim
                asked[one.name] = xr.Variable(depth.dims, values) if own else xr.Variable((), 0.0)
        if not asked:
            return self
        depths = np.unique(np.concatenate([at.values.ravel() for at in asked.values()]))
        picks = {
            name: {"depth": at.copy(data=np.searchsorted(depths, at.values))} for name, at in asked.items()
        }
        each = tuple(replace(one, picks=one.picks | picks.get(one.name, {})) for one in self.each)
        return replace(self, each=each, options=self.options | {"depth": depths})

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.each]

    @property
    def size(self) -> int:
        return self.each[-1].place.stop

    def row(self, variables: Mapping[str, xr.Variable], count: int) -> Array:
        """(pixel, reading), of variables that lie as the measured ones do. NaN for any that is absent."""
        absent = xr.Variable((), np.nan)
        return np.hstack([flat(variables.get(one.name, absent), count, one.sizes) for one in self.each])

    def picked(self, one: Reading, output: xr.Variable) -> xr.Variable:
        """The solver's output, or a derivative of it, where it was measured."""
        for dim, index in one.picks.items():
            output = output.isel({dim: index})
        return output

    def along(self, dim: Hashable, values: Array, absent: float) -> Array:
        """For each reading of the row, the value of its place along a dimension."""
        return np.concatenate(
            [
                flat(xr.Variable(dim, values) if dim in one.sizes else xr.Variable((), absent), 1, one.sizes)[
                    0
                ]
                for one in self.each
            ]
        )

    def component(self) -> Array:
        """For each reading of the row, the position of its Stokes component. 0 is I."""
        none = xr.Variable((), 0)
        return np.concatenate([flat(one.picks.get("stokes", none), 1, one.sizes)[0] for one in self.each])


def _sizes(measured: Measured, name: str) -> dict[Hashable, int]:
    """Es is wanted wherever the sun differs, whether or not it was measured."""
    if name != "Es":
        return {dim: size for dim, size in measured.light[name].sizes.items() if dim not in measured.batch}
    inputs = [value for key, value in measured.known.items() if key not in VIEW]
    return {d: n for v in inputs for d, n in v.sizes.items() if d not in measured.batch and d not in OWN_DIMS}


def _stokes_pick(measured: Measured, name: str) -> Variables:
    """Light without `stokes` is I."""
    if "stokes" not in OUTPUTS[name].dims:
        if name in measured.light and "stokes" in measured.light[name].dims:
            raise InputError(f"{name} has no Stokes components. Select I, or give them as Lw or radiance.")
        return {}
    index = np.array([STOKES.index(label) for label in measured.stokes()])
    if "stokes" in measured.light[name].dims:
        return {"stokes": xr.Variable("stokes", index)}
    return {"stokes": xr.Variable((), 0 if "stokes" in measured.dataset.dims else index[0])}


def _directions(ds: xr.Dataset, names: Collection[str]) -> dict[str, Any]:
    if not (fields := [name for name in ("radiance", "air_radiance") if name in names]):
        return {}
    if lacking := [name for name in _ANGLES if name not in ds.variables]:
        raise InputError(f"{fields[0]} needs its directions of travel. Add {lacking[0]}, in degrees.")
    angles = {name: convert(ds[name], "degree", name).variable for name in _ANGLES}
    options: dict[str, Any] = {name: angle.values for name, angle in angles.items()}
    if any(angle.dims not in ((), (name,)) for name, angle in angles.items()):
        options = {"directions": xr.Dataset(angles)}
    if "air_radiance" in names and "altitude" in ds.variables:
        options["altitude"] = convert(ds["altitude"], "m", "altitude").values
    return options
