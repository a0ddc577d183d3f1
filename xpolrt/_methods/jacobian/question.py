"""The question that `jacobian` puts to the solver."""

from dataclasses import replace

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.question import Question
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._methods.jacobian.differences import Differences
from xpolrt._methods.jacobian.variables import Variable, coordinates
from xpolrt._methods.light_field import LightField
from xpolrt._variables import RELATIVE, Output


class Jacobian(Question):
    splits_modes = False

    def __init__(self, field: LightField, variables: list[Variable], inputs: Inputs) -> None:
        self.field, self.variables, self._absolute = field, variables, inputs.absolute
        self.settings, self.roles, self.coords = field.settings, field.roles, field.coords
        self.attrs, self.together = field.attrs, field.together
        #: The output and the input of each derivative.
        self.pairs = {one.derivative_name(name): (name, one) for name in field.outputs for one in variables}
        self.outputs = [*field.outputs, *self.pairs]
        sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
        self.other_sizes = {**field.other_sizes, **sizes}
        self.other_coords = {**field.other_coords, **coordinates(sizes, inputs)}

    def entry(self, name: str) -> Output:
        if name not in self.pairs:
            return self.field.entry(name)
        output, variable = self.pairs[name]
        entry = self.field.entry(output)
        return replace(
            entry,
            unit=variable.derivative_unit(
                entry.unit if self._absolute else RELATIVE.get(entry.unit, entry.unit)
            ),
            long_name=f"derivative of {output} with respect to {variable.name}",
            standard_name=None,
        )

    def own_dims(self, name: str) -> tuple[str, ...]:
        if name not in self.pairs:
            return self.field.own_dims(name)
        output, variable = self.pairs[name]
        return (*self.field.own_dims(output), *variable.sizes)

    def check(self, chunk: Chunk) -> None:
        for variable in self.variables:
            variable.check(chunk)
        self.field.check(chunk)

    def finish(self, array: Array, name: str) -> Array:
        return array if name in self.pairs else self.field.finish(array, name)

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        return self.field.working_bytes(layers, lights, views)

    def least_bytes(self, layers: int) -> float:
        return self.field.least_bytes(layers)

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        result = self.field.answer(block, modes)
        differences = Differences(self.field, list(result), block, modes)
        for variable in self.variables:
            for name, slopes in differences.of(variable).items():
                shape = (*slopes.shape[:-1], variable.sizes.get("component", 1))
                result[variable.derivative_name(name)] = np.broadcast_to(slopes, shape)
        return result
