"""The question that `solve` puts to the solver."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from xpolrt._core.field.derived import derive
from xpolrt._core.field.lighting import Light
from xpolrt._core.field.request import BY_BLACK_WATER, BY_DIRECTION, GLINT, SENSOR, Fields, Request
from xpolrt._core.field.solution import black_water_field, elastic_field
from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.memory import groups_that_fit, is_small
from xpolrt._engine.question import Question
from xpolrt._inputs.block import NO_SURFACE, Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.directions import Directions
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Settings
from xpolrt._methods import inelastic
from xpolrt._methods.clipping import in_words, physical
from xpolrt._methods.footprint import Footprint
from xpolrt._methods.resolution import warn_of_unresolved

#: An inelastic source takes about the memory of this many suns.
_GLOW_AS_LIGHTS = 2
#: These are no plain sums over the Fourier modes.
_NEED_ALL_MODES = {"rho", *GLINT, *BY_BLACK_WATER}
_NEVER_NEGATIVE = {"Rrs", "Lu", "Lw", "Lt", "Ltoa", "Lsky", *BY_DIRECTION}


def roles_with(processes: list[str]) -> frozenset[str]:
    """Those of the inputs that the light field needs, with these inelastic processes."""
    shifting = ["inelastic", *processes] if processes else []
    return frozenset({"water", "source", "surface", "air", "light", "view", *shifting})


class LightField(Question):
    def __init__(
        self,
        settings: Settings,
        outputs: list[str],
        coords: dict[str, Array],
        directions: Directions,
        tolerance: float,
        processes: list[str],
        inputs: Inputs,
    ) -> None:
        self.settings, self.outputs, self.coords, self.tolerance = settings, outputs, coords, tolerance
        self.processes, self.roles = processes, roles_with(processes)
        self.together = "wavelength" if processes else None
        self.splits_modes = not _NEED_ALL_MODES & set(outputs)
        self.attrs = {
            "mode_tolerance": tolerance,
            "facets": settings.facets,
            "inelastic": " ".join(processes) or "none",
        }
        self._directions = directions
        self._polar = self._azimuth = np.zeros(0)
        if BY_DIRECTION & set(outputs):
            self.other_sizes, self.other_coords = directions.sizes, directions.labels
            self._polar, self._azimuth = directions.flat()
        self._footprint = Footprint.of(settings, outputs, coords, self._polar, inputs)

    def own_dims(self, name: str) -> tuple[str, ...]:
        dims = super().own_dims(name)
        return (*dims[:-2], *self._directions.sizes) if name in BY_DIRECTION else dims

    def check(self, chunk: Chunk) -> None:
        if self.settings.grid:
            index, foam = chunk.values["refractive_index"], chunk.values["whitecap_fraction"]
            why = "a QuadGrid is for water with no surface."
            chunk.faults.refuse(
                "refractive_index", index, index >= NO_SURFACE, f"{why} Set refractive_index to 1."
            )
            chunk.faults.refuse("whitecap_fraction", foam, foam > 0, f"{why} Drop it.")
        if self.processes:
            inelastic.check_chunk(chunk)

    def finish(self, array: Array, name: str) -> Array:
        if name not in _NEVER_NEGATIVE:
            return array
        dims = self.own_dims(name)
        batch = array.shape[: array.ndim - len(dims)]
        stokes = len(self.settings.stokes) if "stokes" in dims else 1
        looks = len(self._polar) if name in BY_DIRECTION else 1
        places = prod(array.shape[len(batch) :]) // (stokes * looks)

        def describe(changed: Array) -> str:
            return in_words(self._polar[changed], self._azimuth[changed]) if name in BY_DIRECTION else ""

        return physical(array.reshape(*batch, stokes, places, looks), name, describe).reshape(array.shape)

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        return self._footprint.bytes(layers, lights, views)

    def least_bytes(self, layers: int) -> float:
        return self._footprint.without_directions().bytes(layers, 1, 1)

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        request = self.request(block, modes)
        if not request.outputs:
            return {}
        warn_of_unresolved(block, request, self.settings.discretization())
        return derive(self._fields(block, request), request, block.get("bottom_depth"))

    def request(self, block: Block, modes: range) -> Request:
        # What does not depend on the view is answered with the first views, even if there are none.
        has_views, has_first_view = len(block.views) > 0, not block.views[:1].any()
        wanted = frozenset(name for name in self.outputs if (has_views if name in SENSOR else has_first_view))
        depth, altitude = self.coords["depth"], self.coords["altitude"]
        request = Request(
            wanted, depth, block.looks(), self.tolerance, modes, self._polar, self._azimuth, altitude
        )
        if not wanted & BY_DIRECTION:
            return request
        # Looks of one cosine share a ray, and so belong in one group.
        known = np.flatnonzero(~np.isnan(self._polar + self._azimuth))
        by_ray = known[np.argsort(np.round(np.abs(np.cos(self._polar[known])), 15), kind="stable")]
        layers = int(block.layer_count.max()) + block.air_layer_count
        fixed = self.least_bytes(layers)
        groups = groups_that_fit(len(by_ray), self.working_bytes(layers, 1, 1) - fixed, fixed)
        keep_modes = len(groups) > 1 and is_small(self._footprint.kept_modes(layers))
        return replace(request, groups=[by_ray[group] for group in groups], keep_modes=keep_modes)

    def _fields(self, block: Block, request: Request) -> Fields:
        grid = self.settings.discretization()
        if not self.processes:
            light = self.light(block)
            fields = elastic_field(block.sea, light, grid, request)
            return fields | black_water_field(block.sea, light, grid, request)
        size = partial(self.working_bytes, lights=_GLOW_AS_LIGHTS, views=len(block.views))
        fields = inelastic.solve_spectrum(block, self.processes, self.light, size, grid, request)
        if request.outputs & BY_BLACK_WATER:
            fields |= black_water_field(block.sea, self.light(block), grid, request)
        return fields

    def light(self, block: Block) -> Light:
        """With sun and sky scaled so that Es is the measured one, if there is one."""
        grid, sea, light = self.settings.discretization(), block.sea, block.light(len(self.settings.stokes))
        if not block.has("surface_irradiance"):
            return light
        target = block.by_light("surface_irradiance")
        if sea.air is None:
            found = light.irradiance(grid, sea.index)
        else:  # the air sends some of the sea's light down again
            only_es = Request(frozenset({"Es"}), np.zeros(1), block.looks(), 0.0, range(1))
            found = elastic_field(sea, replace(light, source=None), grid, only_es)["Es"]
            if light.source is not None:
                glow = elastic_field(sea, Light(light.count, source=light.source), grid, only_es)["Es"]
                target = np.maximum(target - glow, 0.0)
        return light.scaled(np.divide(target, found, out=np.zeros_like(target), where=found > 0))
