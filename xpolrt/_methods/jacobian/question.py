"""The question that `jacobian` puts to the solver."""

from dataclasses import replace
from math import prod

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.question import Question
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._methods.jacobian import analytic
from xpolrt._methods.jacobian.differences import Differences
from xpolrt._methods.jacobian.footprint import SlopesFootprint
from xpolrt._methods.jacobian.variables import Variable, coordinates
from xpolrt._methods.light_field import LightField
from xpolrt._variables import RELATIVE, Output

#: Derivatives take more steps than a solution, so Python's overhead would show in blocks of the usual size.
_LARGER_BLOCKS = 2
#: The inputs for which tables give derivatives. They cover only water whose floor is out of sight.
IN_TABLES = ("absorption", "scattering", "attenuation", "backscattering", *analytic.FLOOR)


class Jacobian(Question):
    splits_modes = False

    def __init__(self, field: LightField, variables: list[Variable], inputs: Inputs) -> None:
        self.field, self.variables, self._absolute = field, variables, inputs.absolute
        self.settings, self.roles, self.coords = field.settings, field.roles, field.coords
        self.attrs, self.together, self.accuracy = field.attrs, field.together, field.accuracy
        #: The output and the input of each derivative.
        self.pairs = {one.derivative_name(name): (name, one) for name in field.outputs for one in variables}
        self.outputs = [*field.outputs, *self.pairs]
        sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
        self.other_sizes = {**field.other_sizes, **sizes}
        self.other_coords = {**field.other_coords, **coordinates(sizes, inputs)}

        elastic_on_streams = not field.processes and not field.settings.grid
        self._analytic = [one for one in variables if elastic_on_streams and one.name in analytic.INPUTS]
        changes = sum(
            one.sizes.get("component", 1) if one.name == "scattering" else 1 for one in self._analytic
        )
        by_depth = any("depth" in field.own_dims(name) for name in field.outputs)
        depths, altitudes = len(field.coords["depth"]) if by_depth else 1, len(field.coords["altitude"])
        self._footprint = SlopesFootprint(
            field._footprint, frozenset(field.outputs), changes, depths, altitudes
        )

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
        solver = self.field.working_bytes(layers, lights, views)
        if self._analytic:
            solver = self._footprint.bytes(layers, lights, views) / _LARGER_BLOCKS
        results = sum(
            prod(self.own_shape(name, range(0))) * (views if self.entry(name).by_view else 1)
            for name in self.pairs
        )
        return solver + 32 * lights * results

    def least_bytes(self, layers: int) -> float:
        return (
            self._footprint.least().bytes(layers, 1, 1) if self._analytic else self.field.least_bytes(layers)
        )

    def quick_answer(self, chunk: Chunk) -> tuple[dict[str, Array], Array]:
        assert self.shortcut is not None
        found = self.shortcut.of_chunk(chunk, self.field.outputs, slopes=True)
        result = dict(found.values)
        for name, (output, variable) in self.pairs.items():
            is_hidden = variable.name in analytic.FLOOR
            slopes = 0.0 * found.values[output] if is_hidden else found.slopes[output][variable.name]
            components = variable.sizes.get("component", 1)
            result[name] = slopes if components == 1 else np.repeat(slopes[..., None], components, axis=-1)
        return result, found.covered

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        if self._analytic:
            result = analytic.answer(self.field, self._analytic, self._footprint, block, modes)
        else:
            result = self.field.answer(block, modes)
        differences = Differences(
            self.field, [name for name in result if name not in self.pairs], block, modes
        )
        for variable in self.variables:
            if variable not in self._analytic:
                result |= {variable.derivative_name(name): v for name, v in differences.of(variable).items()}
        for name in self.pairs.keys() & result.keys():  # components that are summed all have one derivative
            components = self.pairs[name][1].sizes.get("component", 1)
            result[name] = np.broadcast_to(result[name], (*result[name].shape[:-1], components))
        return result
