"""The vector bidirectional reflectance distribution function."""

from dataclasses import replace
from math import prod

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xpolrt._core.directions.quads import Quads
from xpolrt._core.field.lighting import Light, Sun
from xpolrt._core.field.request import Looks, Request
from xpolrt._core.field.scene import Discretization, Sea
from xpolrt._core.field.solution import elastic_field
from xpolrt._core.numerics.arrays import GRAZING, Array
from xpolrt._engine.memory import groups_that_fit
from xpolrt._engine.question import Question
from xpolrt._engine.run import run
from xpolrt._errors import InputError
from xpolrt._inputs import options
from xpolrt._inputs.block import Block
from xpolrt._inputs.gather import gather
from xpolrt._inputs.options import Chunks, QuadGrid, Settings

_ANGLES = ("incident_zenith", "view_zenith", "relative_azimuth")


def _reflected(sea: Sea, mu: Array, grid: Discretization, request: Request) -> Array:
    """Shape (column, incident, stokes in, look, stokes)."""
    columns, stokes = len(sea.albedo), grid.stokes
    beams = (np.eye(stokes) / mu[:, None, None]).reshape(-1, stokes)
    light = Light(
        len(beams), Sun(np.repeat(mu, stokes)[None], np.broadcast_to(beams, (columns, *beams.shape)))
    )
    return elastic_field(sea, light, grid, request)["Lw"].reshape(columns, len(mu), stokes, -1, stokes)


class Reflectance(Question):
    """Lw under beams of each Stokes component in turn, each with a plane irradiance of 1."""

    outputs = ["vbrdf"]

    def __init__(
        self, settings: Settings, angles: dict[str, Array], depth: float, above_surface: bool
    ) -> None:
        self.settings, self.depth, self.above_surface = settings, depth, above_surface
        self.roles = frozenset({"water", "surface"} if above_surface else {"water"})
        stokes = np.array(settings.stokes, object)
        self.coords = {"stokes": stokes, "stokes_in": stokes, **angles}
        self.attrs = {"depth": depth, "above_surface": int(above_surface), "facets": settings.facets}

    def _beam_bytes(self, layers: int, looks: int) -> float:
        return (4e4 if self.above_surface else 6e3) * layers * (looks + self.settings.streams / 4)

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        beams, *looks = (len(self.coords[name]) for name in _ANGLES)
        return super().working_bytes(layers, 1, 1) + beams * self._beam_bytes(layers, prod(looks))

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        grid, sea = self.settings.discretization(spread_beams=True), block.sea
        sea = replace(sea, water=sea.water.between(self.depth, np.inf))
        incident, view = (
            np.maximum(np.cos(np.radians(self.coords[name])), GRAZING)
            for name in ("incident_zenith", "view_zenith")
        )
        if isinstance(grid.quads, Quads):
            incident = grid.quads.mu[0, grid.quads.containing(incident)]
        view, azimuth = np.meshgrid(view, np.radians(self.coords["relative_azimuth"] % 360), indexing="ij")
        view, azimuth, layers = view.reshape(1, -1), azimuth.reshape(1, -1), sea.water.absorption.size
        parts = []
        for some in groups_that_fit(view.size, self._beam_bytes(layers, view.size)):
            looks = Looks(view[:, some], azimuth[:, some])
            request = Request(frozenset({"Lw"}), np.zeros(1), looks, 0.0, modes)
            beams = groups_that_fit(len(incident), len(incident) * self._beam_bytes(layers, len(some)))
            parts.append(np.hstack([_reflected(sea, incident[few], grid, request) for few in beams]))
        result = np.concatenate(parts, axis=3).transpose(0, 4, 2, 1, 3)
        result[block.get("bottom_depth") < self.depth] = np.nan
        return {"vbrdf": result}


def vbrdf(
    ds: xr.Dataset,
    incident_zenith: ArrayLike,
    view_zenith: ArrayLike,
    relative_azimuth: ArrayLike,
    depth: float | None = 0.0,
    above_surface: bool | None = False,
    *,
    streams: int | None = 32,
    stokes: str | None = "IQUV",
    grid: QuadGrid | None = None,
    chunks: Chunks = None,
    on_invalid: str | None = "raise",
    facets: str | None = "conserving",
) -> xr.Dataset:
    """The vector BRDF, in sr-1, of all that lies below a depth.

    Upward S is the integral over solid angle of vbrdf x downward S x cos(incident_zenith), so that a
    Lambertian floor has albedo / pi.

    Parameters
    ----------
    incident_zenith, view_zenith, relative_azimuth
        In degrees; each becomes a dimension. A relative azimuth of 0 is forward, 180 backward.
    depth
        In meters. Below the bottom the result is NaN.
    above_surface
        If true, the angles are in air, and the result is the light that leaves the water through the
        surface, without glint. The air is left out.
    streams, stokes, grid, chunks, on_invalid, facets
        As for `solve`.
    """
    settings = Settings.of(streams, stokes, grid, on_invalid, facets)
    angles = {
        "incident_zenith": options.numbers("incident_zenith", incident_zenith, "degree", 0, 90),
        "view_zenith": options.numbers("view_zenith", view_zenith, "degree", 0, 90),
        "relative_azimuth": options.numbers("relative_azimuth", relative_azimuth, "degree", -720, 720),
    }
    level = options.number("depth", depth, "m", 0, np.inf, 0.0)
    if above_surface and (level or grid):
        raise InputError(
            "above_surface=True looks through the surface, so it takes no depth and no QuadGrid. Drop them."
        )
    question = Reflectance(settings, angles, level, bool(above_surface))
    return run(question, gather(ds, question.roles), chunks)
