"""How much working memory one column of `solve` takes, which sets how many are solved at once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from xpolrt._core.field.in_water import MOST_SKY_NODES
from xpolrt._core.field.request import BY_DIRECTION, SENSOR, STOKES_AT_SENSOR
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.peak.small_angles import ANGLES
from xpolrt._core.surface.rough_rays import lobe_sizes
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Settings
from xpolrt._inputs.structure import WAVES

_GEOMETRY = (*WAVES, "refractive_index", "solar_zenith", "view_zenith")
#: The fewest and the most directions at which a shaped sky is tabulated under the surface.
_SKY_UNDER_SURFACE = (110 * 180, prod(MOST_SKY_NODES))


@dataclass(frozen=True)
class Footprint:
    """An estimate, good to a factor of about 2."""

    streams: int
    stokes: int
    size: int  # of the largest matrices
    places: int  # depths, and altitudes
    rays: int
    looks: int
    peak: bool  # whether looks are corrected for the forward peak
    sky_nodes: int  # under the surface
    sensor: bool
    rough: bool
    own_facets: bool  # whether each column has lobes of its own

    @classmethod
    def of(
        cls,
        settings: Settings,
        outputs: Collection[str],
        coords: Mapping[str, Array],
        polar: Array,
        inputs: Inputs,
    ) -> "Footprint":
        """``polar`` holds the polar angle of every look."""
        variables, stokes, outputs = inputs.variables, len(settings.stokes), set(outputs)
        zonal = not (BY_DIRECTION | STOKES_AT_SENSOR) & outputs and "view_zenith" not in variables
        dims = {dim for name in _GEOMETRY if name in variables for dim in variables[name].dims}
        below_surface = "radiance" in outputs and bool(coords["depth"].any())
        sky = inputs.own_size("sky_radiance") * below_surface
        return cls(
            streams=settings.streams,
            stokes=stokes,
            size=min(stokes, 2 if zonal else 4) * settings.streams // 2,
            places=len(coords["depth"]) + ("air_radiance" in outputs) * len(coords["altitude"]),
            rays=1 + (len(np.unique(polar)) if polar.size else 0),
            looks=1 + len(polar),
            peak=below_surface or "air_radiance" in outputs,
            sky_nodes=int(np.clip(2 * sky, *_SKY_UNDER_SURFACE)) if sky > 4 else 0,
            sensor=bool(SENSOR & outputs),
            rough=any(name in variables for name in WAVES),
            own_facets=bool(dims & set(inputs.layout.columns)),
        )

    def without_directions(self) -> "Footprint":
        return replace(self, rays=1, looks=1)

    def kept_modes(self, layers: int) -> float:
        """The bytes that the solutions of all of one column's modes take."""
        return 60 * self.streams * layers * self.size**2

    def bytes(self, layers: int, lights: int, views: int) -> float:
        views *= self.sensor
        cones, across = lobe_sizes(self.streams) if self.rough else (1, 1)
        pencils = across**2
        rays, looks = self.rays + views * cones, max(self.looks, views * pencils)
        segments, waves = layers + self.places - 1, self.size + 2 * lights * cones
        in_modes = waves * (96 * layers * self.size + 48 * segments * self.stokes * rays)
        scattered_once = 40 * (layers + segments) * (self.stokes + 1) * looks * lights * pencils
        results = 64 * self.places * self.stokes * (self.looks + views) * lights

        # Up to a third of the looks lie near the sun, and a fourth of the rays near the window's edge.
        # What follows from the geometry alone counts only where each column has its own, or fills a block.
        near_sun = self.looks / 3 if self.own_facets else max(self.looks / 3 - 200, 0)
        near_edge = self.rays / 4 if self.own_facets else max(self.rays / 4 - 30, 0)
        aureole = len(ANGLES) * 8 * (self.places + near_sun * self.rough * 2 * cones)
        blur = self.rays * 1000 * self.places + near_edge * 12_000 * self.streams
        sky = self.sky_nodes * self.stokes * (24 * lights + 8 * self.stokes)
        facets = 0
        if self.rough:  # unless each column has its own, they count only where one column fills a block
            count = 6 * (5 + self.streams // 16) * (10 + self.streams // 16)
            sampled = self.rays + views + lights if self.own_facets else max(self.rays - 200, 0)
            facets = sampled * count * (400 + 8 * self.streams)
        largest_step = max(in_modes, scattered_once, self.peak * max(aureole, sky))
        return largest_step + results + self.peak * blur + facets + 100 * layers * self.streams
