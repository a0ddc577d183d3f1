"""Derivatives by differences, from solutions of a block with one input moved a little.

They are central, or of second order and one-sided at the end of an input's range.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import warn
from xpolrt._inputs.block import NO_SURFACE, NO_WAVES, Block
from xpolrt._methods.jacobian.coefficients import COEFFICIENTS, changes_of_water
from xpolrt._methods.jacobian.variables import Variable
from xpolrt._methods.light_field import LightField
from xpolrt._variables import INPUTS
from xpolrt.optics._inelastic import redistribution

#: A step is this share of the input's value, or of the least size for its unit.
_STEP = 1e-4
_LEAST_SIZE = {"m^-1": 1e-3, "degree": 10.0, "degC": 10.0, "g/kg": 10.0, "m": 0.1, "m s^-1": 0.1}
_LEAST_SIZE_OF_OTHERS = 1e-2
#: Two solutions may stop at different Fourier modes, and what that leaves out is divided by the step.
_MODE_TOLERANCE = 1e-9
_MANY_SOLUTIONS = 1000
#: Where the ranges are narrower than those of `solve`, which goes on beyond them with a jump.
_SMOOTH_RANGE = {
    "solar_zenith": (0.0, 90.0),
    "refractive_index": (NO_SURFACE, np.inf),
    "slope_variance": (NO_WAVES, np.inf),
    "diffuse_fraction": (0.0, 1 - 1e-12),
}


@dataclass(frozen=True)
class _Move:
    """One way in which an input of a block moves. Numbers are (column, light or view), or broadcast to it."""

    name: str
    where: Array | bool  # in which layers, of water or of air
    water: Layers | None  # what one unit does to the water, if that is all it does
    step: Array
    side: Array  # 0 for a central difference, else the side that has room


@dataclass(frozen=True)
class _Moved(Block):
    """A block whose input has moved by ``amount``. It may have fewer columns than the ``whole``."""

    whole: Block
    move: _Move
    amount: Array

    @classmethod
    def of(cls, block: Block, move: _Move, amount: Array) -> "_Moved":
        return cls(block.chunk, block.columns, block.lights, block.views, block, move, amount)

    @cached_property
    def _rows(self) -> Array:
        return np.flatnonzero(np.isin(self.whole.columns, self.columns))

    @cached_property
    def _shift(self) -> Array:
        return (self.amount * self.move.where)[self._rows]

    def _moved(self, name: str, values: Array) -> Array:
        if name != self.move.name or self.move.water is not None:
            return values
        return values + (self._shift if values.ndim > 1 else self._shift[:, 0])

    def get(self, name: str) -> Array:
        return self._moved(name, super().get(name))

    def by_layer(self, name: str) -> Array:
        return self._moved(name, super().by_layer(name))

    def by_light(self, name: str) -> Array:
        return self._moved(name, super().by_light(name))

    def by_view(self, name: str) -> Array:
        return self._moved(name, super().by_view(name))

    @cached_property
    def layer(self) -> Array:
        return self.whole.layer[self._rows]

    @cached_property
    def water(self) -> Layers:
        water, change = super().water, self.move.water
        if change is None:
            return water
        return water.plus(change.pick((self._rows, slice(None)), water.edges), self._shift)


class Differences:
    """For one block. Arrays are (column, light, view, the output's own dimensions as one)."""

    def __init__(self, field: LightField, outputs: list[str], block: Block, modes: range) -> None:
        self._field, self._block, self._modes = copy(field), block, modes
        self._field.outputs, self._field.tolerance = outputs, min(field.tolerance, _MODE_TOLERANCE)

    def of(self, variable: Variable) -> dict[str, Array]:
        """Each output's derivatives, with two more axes: layer and component, each perhaps of length 1."""
        changes = changes_of_water(self._block, variable.name) if variable.name in COEFFICIENTS else [None]
        groups = self._independent_columns(variable.name)
        if (count := 2 * len(groups) * len(changes) * max(variable.layers, 1)) > _MANY_SOLUTIONS:
            warn(
                f"The derivatives for {variable.name} go by differences here, and take {count:,} solutions. "
                "Take fewer layers or wavelengths, or leave out `inelastic`."
            )
        slopes = [
            [self._slope(self._move(variable.name, where, change), groups) for change in changes]
            for where in self._layers(variable)
        ]
        return {
            name: np.moveaxis(np.array([[one[name] for one in row] for row in slopes]), (0, 1), (-2, -1))
            for name in slopes[0][0]
        }

    def _layers(self, variable: Variable) -> Iterator[Array | bool]:
        if not variable.layers:
            yield True
        for index in range(variable.layers):
            in_water = "layer" in variable.sizes
            yield (self._block.layer if in_water else np.arange(variable.layers)[None]) == index

    def _move(self, name: str, where: Array | bool, water: Layers | None) -> _Move:
        block, entry = self._block, INPUTS[name]
        if entry.role in ("light", "view"):
            value = block.by_light(name) if entry.role == "light" else block.by_view(name)
        else:
            value = block.by_layer(name) if "layer" in entry.dims else block.get(name)
            value = value.reshape(len(value), *value.shape[1:2] or (1,), -1).sum(axis=-1)  # of all components
            value = np.sum(value * where, axis=1, keepdims=True) if np.ndim(where) else value[:, :1]
        size = np.where(np.isfinite(value), np.abs(value), 0.0)
        step = _STEP * np.maximum(size, _LEAST_SIZE.get(entry.unit, _LEAST_SIZE_OF_OTHERS))

        if water is not None:
            below, above = (self._has_room(water, sign * step * where) for sign in (-2, 2))
        else:
            low, high = _SMOOTH_RANGE.get(name, (entry.low, entry.high))
            below, above = value - step > low, value + step <= high
        if name == "solar_zenith":  # a sun that has set must not rise
            below &= value < 90
        if name == "bottom_depth":  # it must not rise above a depth at which light is wanted
            height = value - self._field.coords["depth"]
            below &= ~((height >= 0) & (height <= step)).any(axis=1, keepdims=True)
        return _Move(name, where, water, step, np.where(below & above, 0, np.where(below, -1, 1)))

    def _has_room(self, change: Layers, amount: Array) -> Array:
        """Whether the water stays physical, (column, 1)."""
        moved = self._block.water.plus(change, amount)
        scattering = sum(part.coefficient for part in moved.scatterers)
        return np.minimum(moved.absorption, scattering).min(axis=1, keepdims=True) >= 0

    def _slope(self, move: _Move, groups: list[Array]) -> dict[str, Array]:
        slopes: dict[str, Array] = {}
        central = move.side == 0
        for columns in groups:
            near, far = (
                self._solved(_Moved.of(self._block, move, steps * move.step * columns))
                for steps in (np.where(central, 1, move.side), np.where(central, -1, 2 * move.side))
            )
            for name in near:
                slope = self._difference(name, move, near[name], far[name])
                slopes[name] = np.where(columns[..., None, None], slope, slopes.get(name, 0.0))
        return slopes

    def _difference(self, output: str, move: _Move, near: Array, far: Array) -> Array:
        of_sensor = INPUTS[move.name].role == "view"
        if of_sensor and not self._field.entry(output).by_view:
            return 0.0 * near
        step, side = (np.expand_dims(v, (1, 3) if of_sensor else (2, 3)) for v in (move.step, move.side))
        change = near - far
        if side.any():
            change = np.where(side == 0, change, side * (4 * near - far - 3 * self._unmoved[output]))
        return change / (2 * step)

    def _independent_columns(self, name: str) -> list[Array]:
        """Masks (column, 1) of those that may move together, since none of them shines into another."""
        block, processes = self._block, self._field.processes
        count = len(block.columns)
        if not processes or block.chunk.values[name].shape[block.chunk.layout.batch.index("wavelength")] == 1:
            return [np.ones((count, 1), bool)]
        wavelength = block.get("wavelength")
        order = np.argsort(wavelength)
        width = block.get("bandwidth")[order] if block.has("bandwidth") else None
        reach = np.eye(count) + np.any(
            [redistribution(p, wavelength[order], width) != 0 for p in processes], 0
        )
        for _ in range(count.bit_length()):  # light that is shifted any number of times
            reach = np.sign(reach @ reach)
        coupled, group = (reach + reach.T) > 0, np.zeros(count, int)
        for band in range(count):
            taken = group[:band][coupled[band, :band]]
            group[band] = np.setdiff1d(np.arange(band + 1), taken)[0]
        return [(group[np.argsort(order)] == one)[:, None] for one in np.unique(group)]

    @cached_property
    def _unmoved(self) -> dict[str, Array]:
        return self._solved(self._block)

    def _solved(self, block: Block) -> dict[str, Array]:
        field = self._field
        return {
            name: values.reshape(
                len(block.columns),
                len(block.lights),
                len(block.views) if field.entry(name).by_view else 1,
                -1,
            )
            for name, values in field.answer(block, self._modes).items()
        }
