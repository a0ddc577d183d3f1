"""From the unknowns of a fit to the solver's inputs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import prod

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.variables import FIT, Variables, flat, shaped, take
from xpolrt._retrieval.waters.model import Model
from xpolrt._variables import INPUTS

#: Of the logarithm, or of the value's own size.
_STEP = 1e-3
#: The dimension of derivatives, with an entry for each unknown.
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Parameter:
    """Each of its elements is one unknown: the value, or with a factor its logarithm."""

    name: str
    sizes: dict[Hashable, int]
    place: slice  # among the unknowns
    logarithmic: bool
    of_model: bool  # else it is a solver input
    attrs: dict[str, str]
    limits: tuple[float, float] = (-np.inf, np.inf)  # of the unknown
    changes: frozenset[str] = frozenset()  # what it has an effect on

    def value(self, unknowns: Array) -> xr.Variable:
        own = unknowns[:, self.place]
        return shaped(np.exp(own) if self.logarithmic else own, self.sizes)


def steps(logarithmic: Array | bool, unknowns: Array, width: Array) -> Array:
    """For differences."""
    return _STEP * np.where(logarithmic, 1.0, np.clip(np.abs(unknowns), 1e-2 * width, width))


@dataclass(frozen=True)
class Given:
    """What is known of a block of pixels."""

    known: Variables  # solver inputs
    arguments: Variables  # the model's, besides those that are fitted

    def at(self, pixels: Array) -> "Given":
        return Given(take(self.known, pixels), take(self.arguments, pixels))


@dataclass(frozen=True)
class Scene:
    parameters: tuple[Parameter, ...]
    model: Model | None
    made: frozenset[str]  # those of the model's outputs that nothing known replaces
    sky: Variables
    coords: Variables  # of the inputs' own dimensions, and `wavelength`

    @property
    def size(self) -> int:
        return sum(prod(parameter.sizes.values()) for parameter in self.parameters)

    def row(self, variables: Mapping[str, xr.Variable], count: int) -> Array:
        """(pixel, unknown), from a Variable for each parameter."""
        return np.hstack(
            [np.empty((count, 0)), *(flat(variables[p.name], count, p.sizes) for p in self.parameters)]
        )

    def by_unknown(self, values: list) -> Array:
        """From one value for each parameter."""
        return np.repeat(values, [prod(p.sizes.values()) for p in self.parameters])

    def water(self, unknowns: Array, given: Given) -> Variables:
        """The solver's inputs that are fitted or come from the model, and the parts that it names."""
        values = {p.name: p.value(unknowns) for p in self.parameters if not p.of_model}
        if self.model is None:
            return values
        arguments = given.arguments | {p.name: p.value(unknowns) for p in self.parameters if p.of_model}
        return {n: v for n, v in self.model(arguments, len(unknowns)).items() if n in self.made} | values

    def nudged(self, unknowns: Array, width: Array, given: Given) -> tuple[Variables, Variables, Array]:
        """The `water`; that with each unknown moved in turn, on (UNKNOWN, FIT); and those steps."""
        count, size = unknowns.shape
        step = steps(self.by_unknown([p.logarithmic for p in self.parameters]), unknowns, width)
        step = np.where(
            unknowns + step > self.by_unknown([p.limits[1] for p in self.parameters]), -step, step
        ).T
        trials = np.repeat(unknowns[None], 1 + size, axis=0)
        trials[1 + np.arange(size), :, np.arange(size)] += step
        repeated = Given({}, take(given.arguments, np.tile(np.arange(count), 1 + size)))
        water, moved = self.water(trials.reshape((1 + size) * count, size), repeated), {}
        for name, value in water.items():
            if FIT in value.dims:
                value = value.transpose(FIT, ...)
                values = value.values.reshape(1 + size, count, *value.shape[1:])
                water[name] = xr.Variable(value.dims, values[0], value.attrs)
                moved[name] = xr.Variable((UNKNOWN, *value.dims), values[1:], value.attrs)
        return water, moved, step

    def inputs(self, water: Variables, known: Variables) -> Variables:
        return {name: value for name, value in (self.sky | known | water).items() if name in INPUTS}

    def dataset(self, inputs: Variables) -> xr.Dataset:
        used = {dim for value in inputs.values() for dim in value.dims} | {"wavelength"}
        return xr.Dataset(inputs, {name: labels for name, labels in self.coords.items() if name in used})


def slopes_of(water: Variables, moved: Variables, step: Array) -> Variables:
    """From what `Scene.nudged` returns: the derivatives on (UNKNOWN, FIT)."""
    return {
        name: xr.Variable(
            value.dims,
            (value.values - water[name].values) / step.reshape(*step.shape, *[1] * (value.ndim - 2)),
        )
        for name, value in moved.items()
    }
