"""How much working memory one column of `solve` takes, which sets how many are solved at once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from xpolrt._core.field.request import SENSOR
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.scattering.matrices import FINE_ORDERS
from xpolrt._core.surface.rough_rays import lobe_sizes
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Settings

_GEOMETRY = ("wind_speed", "refractive_index", "solar_zenith", "view_zenith")


@dataclass(frozen=True)
class Footprint:
    """An estimate, good to a factor of about 2."""

    streams: int
    stokes: int
    size: int  # of the largest matrices
    depths: int
    rays: int  # in water
    looks: int
    aureole: bool
    sensor: bool
    rough: bool
    own_facets: bool  # whether each column has lobes of its own

    @classmethod
    def of(
        cls, settings: Settings, outputs: Collection[str], coords: Mapping[str, Array], inputs: Inputs
    ) -> "Footprint":
        variables, stokes = inputs.variables, len(settings.stokes)
        zonal = not {"radiance", "Lw", "Lt", "Ltoa"} & set(outputs) and "view_zenith" not in variables
        rays = len(coords["polar_angle"]) if "radiance" in outputs else 0
        dims = {dim for name in _GEOMETRY if name in variables for dim in variables[name].dims}
        return cls(
            streams=settings.streams,
            stokes=stokes,
            size=min(stokes, 2 if zonal else 4) * settings.streams // 2,
            depths=len(coords["depth"]),
            rays=1 + rays,
            looks=1 + rays * len(coords["azimuth"]),
            aureole="radiance" in outputs and "solar_zenith" in variables,
            sensor=bool(SENSOR & set(outputs)),
            rough="wind_speed" in variables,
            own_facets=bool(dims & set(inputs.layout.columns)),
        )

    def without_directions(self) -> "Footprint":
        return replace(self, rays=1, looks=1)

    def bytes(self, layers: int, lights: int, views: int) -> float:
        views *= self.sensor
        cones, across = lobe_sizes(self.streams) if self.rough else (1, 1)
        pencils = across**2
        rays, looks = self.rays + views * cones, max(self.looks, views * pencils)
        segments, waves = layers + self.depths - 1, self.size + 2 * lights * cones
        in_modes = waves * (96 * layers * self.size + 48 * segments * self.stokes * rays)
        scattered_once = 40 * (layers + segments) * (self.stokes + 1) * looks * lights * pencils
        results = 64 * self.depths * self.stokes * (self.looks + views) * lights
        aureole = self.aureole * 48 * FINE_ORDERS * max(layers, self.depths)
        facets = 0
        if self.rough and self.own_facets:
            count = 6 * (5 + self.streams // 16) * (10 + self.streams // 16)
            facets = (self.rays + views + lights) * count * (400 + 8 * self.streams)
        return max(in_modes, scattered_once, aureole) + results + facets + 100 * layers * self.streams
