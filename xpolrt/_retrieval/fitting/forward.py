"""The light that the unknowns of a fit would make, and its slopes: asked of `solve` and of `jacobian`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import labeled
from xpolrt._engine.question import Question
from xpolrt._engine.run import outputs_at_once
from xpolrt._engine.work import Work
from xpolrt._errors import quietly
from xpolrt._inputs.gather import Inputs
from xpolrt._methods.jacobian import analytic
from xpolrt._methods.jacobian.question import IN_TABLES, Jacobian
from xpolrt._methods.jacobian.variables import variables_of
from xpolrt._methods.solve import pose, with_tables
from xpolrt._retrieval.light.readings import Readings
from xpolrt._retrieval.variables import Variables, flat, own_sizes, take
from xpolrt._retrieval.waters.model import COEFFICIENTS
from xpolrt._retrieval.waters.scene import UNKNOWN, Given, Scene, slopes_of
from xpolrt._variables import INPUTS, INVALID

#: Inputs of these roles are read only with `inelastic`.
INELASTIC_ROLES = ("raman", "chlorophyll", "cdom", "inelastic")


_DEPTHS_PER_UNKNOWN = 5


class Answer(NamedTuple):
    values: Variables  # by output
    slopes: dict[str, Variables]  # by output, then by input
    invalid: Array  # (pixel,)


def ask(
    ds: xr.Dataset, count: int, outputs: list[str], inputs: list[str], options: Mapping[str, Any], tables: Any
) -> Answer:
    """On this thread alone, since blocks of pixels are what runs in parallel."""
    with quietly():
        light, gathered = pose(ds, outputs=outputs, **{"on_invalid": "mask", **options})
        question = Jacobian(light, variables_of(inputs, gathered, light.roles), gathered) if inputs else light
        found = _answered(question.with_shortcut(tables) if tables else question, gathered).variables
    refused = found["status"] == INVALID
    return Answer(
        {name: found[name] for name in outputs},
        {name: {by: found[f"d_{name}_d_{by}"] for by in inputs} for name in outputs},
        np.asarray(flat(refused, count, own_sizes(refused)).any(axis=1)),
    )


def _answered(question: Question, inputs: Inputs) -> xr.Dataset:
    whole: dict[str, tuple[int, ...]] = {dim: (size,) for dim, size in inputs.sizes.items()}
    return labeled(question, inputs, outputs_at_once(Work.of(question, inputs), inputs, whole))


@dataclass(frozen=True)
class Forward:
    """One way to solve a scene: quickly for the steps of a fit, or as the user asked."""

    scene: Scene
    options: dict[str, Any]
    #: Where the scene has more wavelengths than were measured, the positions of those that were.
    bands: Array | None = None
    tables: Any = field(default=None, repr=False)

    def solve(
        self, water: Variables, given: Given, count: int, readings: Readings, inputs: list[str]
    ) -> Answer:
        ds = self.scene.dataset(self.scene.inputs(water, given.known))
        answer = ask(ds, count, readings.names, inputs, self.options | readings.options, self.tables)
        if self.bands is None:
            return answer
        return answer._replace(values={n: v.isel(wavelength=self.bands) for n, v in answer.values.items()})

    def with_tables(self, whole: xr.Dataset, readings: Readings, repeats: int, progress: bool) -> "Forward":
        """With tables for its `accuracy`, if they pay for so many solutions of the ``whole``."""
        if any(self.inputs_changed(p.changes, p.of_model) - set(IN_TABLES) for p in self.scene.parameters):
            return self
        question, inputs = pose(
            whole, outputs=readings.names, on_invalid="mask", **self.options, **readings.options
        )
        return replace(self, tables=with_tables(question, inputs, repeats, progress).shortcut)

    def by_differences(self, readings: Readings) -> list[bool]:
        """For each parameter, whether it changes an input that has no analytic derivative.

        Those cost as much for each depth of the light, so with few unknowns and many depths differences win.
        """
        depth = self.scene.coords.get("depth", xr.Variable("depth", [0.0]))
        dear = len(readings.options.get("depth", ())) > _DEPTHS_PER_UNKNOWN * self.scene.size
        if dear or self.options.get("inelastic") or self.options.get("grid") or (np.diff(depth) <= 0).any():
            return [True] * len(self.scene.parameters)
        return [
            bool(self.inputs_changed(p.changes, p.of_model) - set(analytic.INPUTS))
            for p in self.scene.parameters
        ]

    def inputs_changed(self, changes: frozenset[str], of_model: bool) -> set[str]:
        names = changes & self.scene.made if of_model else changes
        return {name for name in names if name in INPUTS and INPUTS[name].role not in INELASTIC_ROLES}


class Evaluation:
    """A `Forward` for one block of pixels."""

    def __init__(self, forward: Forward, readings: Readings, given: Given) -> None:
        self.forward, self.readings, self.given = forward, readings, given
        scene, differences = forward.scene, forward.by_differences(readings)
        self._differences = np.flatnonzero(scene.by_unknown(differences))
        chained = [p for p, different in zip(scene.parameters, differences, strict=True) if not different]
        names = {name for p in chained for name in forward.inputs_changed(p.changes, p.of_model)}
        if scene.model and any(
            p.of_model for p in chained
        ):  # an effect may begin away from the prior's center
            names |= scene.model.varying & scene.made & set(COEFFICIENTS)
        self._inputs = sorted(names)

    def solve(self, water: Variables, pixels: Array, inputs: list[str]) -> Answer:
        return self.forward.solve(water, self.given.at(pixels), len(pixels), self.readings, inputs)

    def outputs(self, unknowns: Array, pixels: Array) -> Answer:
        return self.solve(self.forward.scene.water(unknowns, self.given.at(pixels)), pixels, [])

    def light(self, unknowns: Array, pixels: Array) -> Array:
        """(pixel, reading)."""
        return self._row(self.outputs(unknowns, pixels).values, len(pixels))

    def with_slopes(self, unknowns: Array, width: Array, pixels: Array) -> tuple[Array, Array, Array]:
        """The light, its slopes (pixel, unknown, reading), and whether the solver refused each pixel."""
        count, size = unknowns.shape
        arguments = Given({}, take(self.given.arguments, pixels))
        water, moved, step = self.forward.scene.nudged(unknowns, width, arguments)
        answer = self.solve(water, pixels, self._inputs)
        light, slopes = self._row(answer.values, count), np.zeros((count, size, self.readings.size))

        changes = slopes_of(water, {name: moved[name] for name in self._inputs}, step)
        for one in self.readings.each:
            for name, change in changes.items():
                total = _chained(self.readings.picked(one, answer.slopes[one.name][name]), change)
                slopes[..., one.place] += flat(total, count, {UNKNOWN: size, **one.sizes}).reshape(
                    count, size, -1
                )

        if (chosen := self._differences).size:
            trials = {
                name: xr.Variable(value.dims[1:], np.concatenate(value.values[chosen]), value.attrs)
                for name, value in moved.items()
            }
            other = self.solve(water | trials, np.tile(pixels, len(chosen)), [])
            apart = self._row(other.values, len(chosen) * count).reshape(len(chosen), count, -1) - light
            slopes[:, chosen] = (apart / step[chosen, :, None]).transpose(1, 0, 2)
        return light, slopes, answer.invalid

    def _row(self, outputs: Variables, count: int) -> Array:
        picked = {one.name: self.readings.picked(one, outputs[one.name]) for one in self.readings.each}
        return self.readings.row(picked, count)


def _chained(by_input: xr.Variable, by_unknown: xr.Variable) -> xr.Variable:
    """The chain rule, summed over the layers and components of the input."""
    dims = ["layer" if dim == "depth" else dim for dim in by_unknown.dims]
    # A change is NaN in the padding below a short profile, where the light's derivative is 0.
    inner = [dim for dim in dims if dim in ("layer", "component")]
    if not inner:
        return by_input * by_unknown
    change = xr.DataArray(np.nan_to_num(by_unknown.values), dims=dims)
    return xr.dot(xr.DataArray(by_input), change, dim=inner, optimize=True).variable
