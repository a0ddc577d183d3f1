"""The light field."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xpolrt._core.field.derived import derive, physical
from xpolrt._core.field.lighting import Light
from xpolrt._core.field.request import SENSOR, Request
from xpolrt._core.field.solution import elastic_field
from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.memory import groups_that_fit
from xpolrt._engine.question import Question
from xpolrt._engine.run import run
from xpolrt._errors import InputError
from xpolrt._inputs import axes, options
from xpolrt._inputs.block import NO_SURFACE, Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs, gather
from xpolrt._inputs.options import Chunks, QuadGrid, Settings
from xpolrt._inputs.structure import OPTICAL_DEPTHS
from xpolrt._methods import inelastic as shifted
from xpolrt._methods.footprint import Footprint
from xpolrt._variables import INELASTIC_PARTS, LIGHT_FIELD

#: An inelastic source takes about the memory of this many suns.
_GLOW_AS_LIGHTS = 2


class LightField(Question):
    def __init__(
        self,
        settings: Settings,
        outputs: list[str],
        coords: dict[str, Array],
        tolerance: float,
        processes: list[str],
        inputs: Inputs,
    ) -> None:
        self.settings, self.outputs, self.coords, self.tolerance = settings, outputs, coords, tolerance
        self.processes, self.roles = processes, _roles(processes)
        self.together = "wavelength" if processes else None
        self.attrs = {
            "mode_tolerance": tolerance,
            "facets": settings.facets,
            "inelastic": " ".join(processes) or "none",
        }
        self._footprint = Footprint.of(settings, outputs, coords, inputs)

    def check(self, chunk: Chunk) -> None:
        if self.settings.grid:
            index = chunk.values["refractive_index"]
            why = "a QuadGrid is for water with no surface. Set refractive_index to 1."
            chunk.faults.refuse("refractive_index", index, index >= NO_SURFACE, why)
        if self.processes:
            shifted.check_chunk(chunk)

    def finish(self, array: Array, name: str) -> Array:
        dims = self.own_dims(name)
        if dims[:1] == ("stokes",):
            return physical(array, axis=-len(dims))
        return np.maximum(array, 0.0) if name in ("Rrs", "Lu") else array

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        return self._footprint.bytes(layers, lights, views)

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        # What does not depend on the view is answered with the first views, even if there are none.
        wanted = frozenset(
            name
            for name in self.outputs
            if (len(block.views) if name in SENSOR else not block.views[:1].any())
        )
        if not wanted:
            return {}
        polar, azimuth = np.meshgrid(self.coords["polar_angle"], self.coords["azimuth"], indexing="ij")
        polar, azimuth = np.radians(polar.ravel()), np.radians(azimuth.ravel() % 360)
        request = Request(wanted, self.coords["depth"], polar, azimuth, block.looks(), self.tolerance, modes)
        if "radiance" not in wanted:
            return self._fields(block, request)
        layers = int(block.layer_count.max())
        fixed = self._footprint.without_directions().bytes(layers, 1, 1)
        parts = []
        for looks in groups_that_fit(len(polar), self.working_bytes(layers, 1, 1) - fixed, fixed):
            parts.append(self._fields(block, replace(request, polar=polar[looks], azimuth=azimuth[looks])))
            request = replace(request, outputs=frozenset({"radiance"}))
        return parts[0] | {"radiance": np.concatenate([part["radiance"] for part in parts], axis=-1)}

    def _fields(self, block: Block, request: Request) -> dict[str, Array]:
        grid = self.settings.discretization()
        light_of = partial(self._light, request=replace(request, outputs=frozenset({"Es"}), modes=range(1)))
        if self.processes:
            size = partial(self.working_bytes, lights=_GLOW_AS_LIGHTS, views=len(block.views))
            fields = shifted.solve_spectrum(block, self.processes, light_of, size, grid, request)
        else:
            fields = elastic_field(block.sea, light_of(block), grid, request)
        return derive(fields, request, block.get("bottom_depth"))

    def _light(self, block: Block, request: Request) -> Light:
        """With sun and sky scaled so that Es is the measured one, if there is one."""
        grid, sea, light = self.settings.discretization(), block.sea, block.light(len(self.settings.stokes))
        if not block.has("surface_irradiance"):
            return light
        target = block.by_light("surface_irradiance")
        if sea.air is None:
            found = light.irradiance(grid, sea.index)
        else:  # the air sends some of the sea's light down again
            found = elastic_field(sea, replace(light, source=None), grid, request)["Es"]
            if light.source is not None:
                glow = elastic_field(sea, Light(light.count, source=light.source), grid, request)["Es"]
                target = np.maximum(target - glow, 0.0)
        return light.scaled(np.divide(target, found, out=np.zeros_like(target), where=found > 0))


def _roles(processes: list[str]) -> frozenset[str]:
    return frozenset({"water", "source", "surface", "air", "light", "view", *processes})


def pose(
    ds: xr.Dataset,
    *,
    outputs: Any = None,
    depth: Any = None,
    polar_angle: Any = None,
    azimuth: Any = None,
    streams: Any = None,
    stokes: Any = None,
    mode_tolerance: Any = None,
    on_invalid: Any = None,
    facets: Any = None,
    grid: Any = None,
    inelastic: Any = None,
) -> tuple[LightField, Inputs]:
    """Check the options of `solve`, and gather its inputs."""
    settings = Settings.of(streams, stokes, grid, on_invalid, facets)
    processes = options.choices("inelastic", inelastic, shifted.PROCESSES)
    offered = [*LIGHT_FIELD, *(INELASTIC_PARTS if processes else ())]
    asked = offered if outputs is None else options.choices("outputs", outputs, [*offered, "status"])
    inputs = gather(ds, _roles(processes))
    if grid and (processes or any(name in inputs.variables for name in OPTICAL_DEPTHS)):
        raise InputError(
            "A QuadGrid is for elastic water alone. Drop the air and `inelastic`, or drop `grid`."
        )
    if processes:
        inputs = shifted.check_inputs(inputs, processes)
    sampled = depth is None and "depth" in ds.variables and ds.variables["depth"].dims == ("depth",)
    samples = np.unique(axes.numbers(inputs.dataset, "depth")) if sampled else [0.0]
    coords = {
        "stokes": np.array(settings.stokes, object),
        "depth": options.numbers("depth", depth, "m", 0, np.inf, samples),
        "polar_angle": options.numbers("polar_angle", polar_angle, "degree", 0, 180, np.arange(0, 181, 10)),
        "azimuth": options.numbers("azimuth", azimuth, "degree", -720, 720, np.arange(0, 181, 15)),
    }
    tolerance = options.number("mode_tolerance", mode_tolerance, "1", 0, 1, 1e-5)
    names = [name for name in asked if name != "status"]
    return LightField(settings, names, coords, tolerance, processes, inputs), inputs


def solve(
    ds: xr.Dataset,
    *,
    outputs: str | Iterable[str] | None = None,
    depth: ArrayLike | None = None,
    polar_angle: ArrayLike | None = None,
    azimuth: ArrayLike | None = None,
    streams: int | None = 32,
    stokes: str | None = "IQUV",
    mode_tolerance: float | None = 1e-5,
    chunks: Chunks = None,
    on_invalid: str | None = "raise",
    facets: str | None = "conserving",
    grid: QuadGrid | None = None,
    inelastic: str | Iterable[str] | None = None,
) -> xr.Dataset:
    """The polarized light field in and above the water.

    Parameters
    ----------
    ds
        Optical properties, boundaries and light. It is not changed.
    outputs
        Which of radiance, Ed, Eu, Eod, Eou, Eo, Ed_direct, Lu, Kd, KLu, Es, Lw, Rrs, Lt and Ltoa to give, and
        with ``inelastic`` Rrs_inelastic and Lu_inelastic. All by default. Only the work they need is done.
    depth
        In meters, positive down. By default the input's samples, else 0.
    polar_angle, azimuth
        The directions of travel of ``radiance``, in degrees: 0 is straight down, and along the sunbeam's
        heading. By default 0 to 180, by 10 and by 15.
    streams
        Polar directions in water, both hemispheres together. At most 256.
    stokes
        "IQUV", "IQU", or "I" for scalar theory.
    mode_tolerance
        Fourier modes stop when they change the outputs by less than this share of I. 0 sums all.
    chunks
        Sizes for ``wavelength``, ``mode`` and any batch dimension. With it, or with Dask-backed input, the
        result is lazy.
    on_invalid
        "raise", or "mask" for NaN and a status in each bad column.
    facets
        For a rough surface: "conserving", or "single" for one bounce with no shadowing, as in benchmarks.
    grid
        A `QuadGrid` in place of Gauss streams, for water with no surface.
    inelastic
        Any of "raman", "chlorophyll" and "cdom".

    Returns
    -------
    The outputs and ``status``, on the input's batch dimensions and their own.

    Raises
    ------
    InputError
        For input that cannot be solved. Lazy values are checked when they are computed.
    """
    question, inputs = pose(
        ds,
        outputs=outputs,
        depth=depth,
        polar_angle=polar_angle,
        azimuth=azimuth,
        streams=streams,
        stokes=stokes,
        mode_tolerance=mode_tolerance,
        on_invalid=on_invalid,
        facets=facets,
        grid=grid,
        inelastic=inelastic,
    )
    return run(question, inputs, chunks)
