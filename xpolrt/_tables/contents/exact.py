"""The solver on plain arrays: each of some seas under every sun, view and azimuth."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from xpolrt._core.field.column import solve_mode
from xpolrt._core.field.derived import derive
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.request import Fields, Request
from xpolrt._core.field.scene import Scene
from xpolrt._core.field.solution import black_water_field, elastic_field, light_field
from xpolrt._core.layers.medium import Medium
from xpolrt._core.layers.rays import Shine
from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._core.sources.emitters import Sunlight
from xpolrt._core.surface.flat import AIR, WATER
from xpolrt._core.surface.rough_rays import lobe_sizes
from xpolrt._engine.memory import BLOCK_BYTES
from xpolrt._engine.process import solving
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.faults import Faults
from xpolrt._inputs.gather import Layout
from xpolrt._tables.contents import water
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.fit.angles import Angles
from xpolrt._variables import INPUTS

#: Any would do: the water is described by its place in the table.
_WAVELENGTH = 550.0
_STEPS_PER_ORDER = 150
_ROLES = frozenset({"water", "surface", "air", "light", "view"})


class Case(NamedTuple):
    """A sea and its air."""

    water: tuple[float, ...] | None  # its place in the table; None for black water
    variance: float
    band: int | None  # None for no air
    amount: float


class _ManyAngles(Medium):
    """Water whose matrices are interpolated, where they are wanted at a million angles.

    That halves a build. It is wrong in the forward peak, which no light that leaves the sea has just met.
    """

    def exact_matrix(self, angle: Array) -> Array:
        return self._interpolated(super().exact_matrix, angle)

    def truncated_matrix(self, angle: Array) -> Array:
        return self._interpolated(super().truncated_matrix, angle)

    def _interpolated(self, matrix: Callable[[Array], Array], angle: Array) -> Array:
        steps = _STEPS_PER_ORDER * self.streams.orders
        if len(angle) > 1 or angle.size < 2 * steps:
            return matrix(angle)
        nodes, place = matrix(np.linspace(0, np.pi, steps + 1)[None]), angle[0] * (steps / np.pi)
        below = place.astype(int).clip(0, steps - 1)
        values = np.diff(nodes, axis=2).take(below, axis=2)
        values *= (place - below)[:, None]
        values += nodes.take(below, axis=2)
        return values


class _InModesAlone(Sunlight):
    def direct(self, mu: Array, azimuth: Array) -> list[Shine]:
        return []


def inputs_of(recipe: Recipe, cases: Sequence[Case]) -> dict[str, Array]:
    """Each (1 or case, own...), for cases that all have water or not, and all air or not."""
    plain = {name: np.array([value]) for name, value in recipe.surface.items()}
    plain["slope_variance"], plain["wavelength"] = (
        np.array([c.variance for c in cases]),
        np.array([_WAVELENGTH]),
    )
    air = {}
    if recipe.air and cases[0].band is not None:
        band = np.array([case.band for case in cases])
        air = recipe.air.of(band, np.array([case.amount for case in cases]))
        plain["wavelength"] = np.nan_to_num(recipe.air.wavelength[band], nan=_WAVELENGTH)
    if cases[0].water is None:
        plain |= {"absorption": np.ones(1), "scattering": np.zeros(1)}
    else:
        pure = water.pure_scattering(plain)
        plain |= water.inputs_at(np.array([case.water for case in cases]), pure, recipe.own_fraction)
    return air | {name: v.reshape(-1, *(1,) * len(INPUTS[name].dims)) for name, v in plain.items()}


def block_of(recipe: Recipe, cases: Sequence[Case], angles: Angles, sky: bool = False) -> Block:
    """With ``sky``, one more light follows the suns: a uniform sky with no sun."""
    views, azimuths = np.meshgrid(angles.views, angles.azimuths, indexing="ij")
    values = {name: array[:, None, None] for name, array in inputs_of(recipe, cases).items()}
    values |= {"view_zenith": views.reshape(1, 1, -1), "relative_azimuth": azimuths.reshape(1, 1, -1)}
    values["solar_zenith"] = np.array(angles.suns + angles.suns[-1:] * sky)[None, :, None]
    if sky:
        values["diffuse_fraction"] = np.append(np.zeros(len(angles.suns)), 1.0)[None, :, None]
        values["surface_irradiance"] = np.ones((1, 1, 1))
    layout = Layout(("case",), ("sun",), ("view",), None, 1, recipe.air.axes if recipe.air else {})
    shape = len(cases), len(angles.suns) + sky, views.size
    labels = dict(zip(layout.batch, map(np.arange, shape), strict=True))
    with np.errstate(all="ignore"):
        chunk = Chunk(layout, values, shape, _ROLES, Faults(layout, {}, labels, mask=False))
    return Block(chunk, *labels.values())


def bytes_of(recipe: Recipe, case: Case, angles: Angles, modes: int | None) -> float:
    """Roughly, the working memory that one case takes."""
    settings = recipe.settings
    pencils = lobe_sizes(settings.streams)[1] ** 2 if recipe.rough and case.water and not modes else 1
    layers = 1 + (0 if recipe.air is None or case.band is None else recipe.air.layers)
    matrices = 400 * layers * (len(settings.stokes) * settings.streams / 2) ** 2
    return matrices + 400 * prod(angles.shape) * (pencils**2 + 2 * layers)


def fields(
    recipe: Recipe, cases: Sequence[Case], angles: Angles, outputs: set[str], modes: int | None
) -> Fields:
    """What is linear in the light: each (case, light, view, azimuth, stokes), or of length 1 along some.

    With ``modes``, only so many are summed, and a rough sea's single scattering is left as they have it.
    That serves for differences, in which the rest cancels. Without air, the last light is a uniform sky.

    The aerosol's aureole is not widened: that ends abruptly some degrees from the sun, and would spoil a
    series at all angles. Where it matters, a table does not cover the column.
    """
    grid, whole, parts = recipe.settings.discretization(), block_of(recipe, cases, angles, not recipe.air), []
    pieces = np.ceil(len(cases) * bytes_of(recipe, cases[0], angles, modes) / (4 * BLOCK_BYTES))
    with solving():
        for lights in in_groups(whole.lights, int(np.ceil(len(whole.lights) / pieces))):
            block = Block(whole.chunk, whole.columns, lights, whole.views)
            scene = Scene(block.sea, grid)
            if recipe.rough and not modes:
                scene.media = scene.media[AIR], _ManyAngles(block.water, scene.water.streams, grid.stokes)
            lighting = Lighting.of(scene, block.light(grid.stokes))
            lighting.in_air = None
            if recipe.rough and modes and (sun := lighting.underwater):
                lighting.emitters[WATER][:] = [_InModesAlone(sun.medium, sun.beams)]
            request = _request(recipe, block, outputs, 0.0)
            parts.append(light_field(lighting, replace(request, modes=request.modes[:modes]), solve_mode))
    return _by_angle({name: np.concatenate([part[name] for part in parts], 1) for name in parts[0]}, angles)


def outputs(recipe: Recipe, case: Case, angles: Angles, sky: bool, tolerance: float) -> Fields:
    """The recipe's outputs as `solve` gives them, shaped as `fields` are."""
    grid, block = recipe.settings.discretization(), block_of(recipe, [case], angles, sky)
    request, light = _request(recipe, block, set(recipe.outputs), tolerance), block.light(grid.stokes)
    with solving():
        found = elastic_field(block.sea, light, grid, request) | black_water_field(
            block.sea, light, grid, request
        )
    return _by_angle(derive(found, request, block.get("bottom_depth")), angles)


def _request(recipe: Recipe, block: Block, outputs: set[str], tolerance: float) -> Request:
    return Request(frozenset(outputs), np.zeros(1), block.looks(), tolerance, range(recipe.settings.modes))


def _by_angle(found: Fields, angles: Angles) -> Fields:
    def shaped(array: Array) -> Array:
        by_view = array.ndim > 2 and array.shape[2] > 1
        return array.reshape(*array.shape[:2], *(angles.shape[1:] if by_view else (1, 1)), -1)

    return {name: shaped(array) for name, array in found.items()}
