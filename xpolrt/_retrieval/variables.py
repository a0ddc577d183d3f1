"""Dictionaries of xarray Variables whose pixels lie along one dimension."""

from collections.abc import Collection, Hashable, Mapping
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array

FIT = "fit"
Variables = dict[str, xr.Variable]


def take(variables: Mapping[str, xr.Variable], pixels: Array | slice | int) -> Variables:
    return {name: v.isel({FIT: pixels}) if FIT in v.dims else v for name, v in variables.items()}


def flat(variable: xr.Variable, count: int, sizes: Mapping[Any, int]) -> Array:
    """As (pixel, element), broadcast to ``count`` pixels and to these sizes, in their order."""
    return variable.set_dims({FIT: count, **sizes}).values.reshape(count, prod(sizes.values()))


def shaped(array: Array, sizes: Mapping[Any, int]) -> xr.Variable:
    """The inverse of `flat`."""
    return xr.Variable((FIT, *sizes), array.reshape(len(array), *sizes.values()))


def own_sizes(variable: xr.Variable) -> dict[Hashable, int]:
    return {dim: size for dim, size in variable.sizes.items() if dim != FIT}


def spread_out(variable: xr.Variable, pixels: Array, count: int) -> xr.Variable:
    """The values of these ``pixels`` among ``count``, with NaN for the others."""
    sizes = own_sizes(variable)
    values = np.full((count, prod(sizes.values())), np.nan)
    values[pixels] = flat(variable, len(pixels), sizes)
    return shaped(values, sizes)


def group(variables: Mapping[str, xr.Variable], kind: str) -> Variables:
    """Those whose names `grouped` gave this kind."""
    return {name.partition(" ")[2]: v for name, v in variables.items() if name.partition(" ")[0] == kind}


def grouped(**kinds: Mapping[str, xr.Variable]) -> Variables:
    """Several dictionaries in one, so that they are cut into blocks together."""
    return {f"{kind} {name}": v for kind, variables in kinds.items() for name, v in variables.items()}


def mean_onto(variable: xr.Variable, kept: Collection[Hashable]) -> xr.Variable:
    """The mean of the numbers along a pixel's other dimensions, without a warning where there are none."""
    if not (dims := [dim for dim in own_sizes(variable) if dim not in kept]):
        return variable
    count = variable.notnull().sum(dims)
    return variable.sum(dims) / count.where(count > 0)
