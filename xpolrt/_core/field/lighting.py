"""The light that falls on a scene: as given, and as the beams and sources that it makes in each medium."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.field.scene import Discretization, Scene
from xpolrt._core.numerics.arrays import GRAZING, Array, Components, shared, span
from xpolrt._core.sources.emitters import Beams, Emission, Emitter, Pencils, Sunlight
from xpolrt._core.sources.shells import slant_depth
from xpolrt._core.surface.flat import AIR, WATER, FlatSurface
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._core.surface.rough_rays import RoughRays


@dataclass(frozen=True)
class Sun:
    """Above the air."""

    mu: Array  # (column, light)
    irradiance: Array  # (column, light, stokes), normal to the beam

    @property
    def plane_irradiance(self) -> Array:
        return self.mu * self.irradiance[..., 0]


@dataclass(frozen=True)
class Light:
    """``count`` illuminations of each column."""

    count: int
    sun: Sun | None = None
    sky: Pattern | None = None
    source: Pattern | None = None

    def irradiance(self, grid: Discretization, index: Array) -> Array:
        """Plane irradiance (column, light) of sun and sky, on the streams above a sea of this index."""
        total = np.zeros((len(index), self.count)) if self.sun is None else self.sun.plane_irradiance
        if self.sky is not None:
            streams = grid.streams_of(index)[1]
            radiance = self.sky.on_streams(streams, 0, upward=False, flux=True)[:, 0, 0]
            total = total + streams.irradiance(streams.scale[..., None] * radiance)
        return total

    def scaled(self, factor: Array) -> "Light":
        """With sun and sky times a factor (column, light)."""
        sun = self.sun and Sun(self.sun.mu, self.sun.irradiance * factor[..., None])
        sky = self.sky and replace(self.sky, values=self.sky.values * factor[:, None, :, None, None, None])
        return replace(self, sun=sun, sky=sky)


@dataclass
class Lighting:
    """A `Light` in a scene."""

    scene: Scene
    light: Light
    emitters: tuple[list[Emitter], list[Emitter]] = field(default_factory=lambda: ([], []))
    sun: Pencils | None = None  # as it reaches the surface
    in_air: Sunlight | None = None
    underwater: Sunlight | None = None

    @classmethod
    def of(cls, scene: Scene, light: Light) -> "Lighting":
        self = cls(scene, light)
        if light.source is not None:
            self.emitters[WATER].append(Emission(scene.water, light.source, light.count))
        if light.sun is not None:
            mu = np.maximum(shared(light.sun.mu), GRAZING)[..., None]
            self.sun = Pencils(mu, np.zeros((1, *mu.shape[1:])), light.sun.irradiance[:, :, None])
            if scene.has_air:
                self.in_air = above = Sunlight(
                    scene.media[AIR], Beams(self.sun, toward=True, curved=scene.curved)
                )
                self.emitters[AIR].append(above)
                self.sun = Pencils(mu, self.sun.azimuth, self.sun.stokes * above.transmitted())
            mirrored, refracted = self.split(self.sun)
            if mirrored is not None and scene.has_air:
                self.emitters[AIR].append(Sunlight(scene.media[AIR], mirrored))
            self.underwater = Sunlight(scene.water, refracted)
            self.emitters[WATER].append(self.underwater)
        return self

    @cached_property
    def sun_rays(self) -> RoughRays | None:
        """The sun on a rough surface."""
        if self.sun is None or not isinstance(self.scene.surface, RoughSurface):
            return None
        return RoughRays(self.scene.surface, AIR, self.sun.mu[..., 0])

    def on_open_water(self, sun: Pencils) -> Pencils:
        """The part of the sun that does not fall on foam."""
        return replace(sun, stokes=self.scene.foam.open_part(sun.stokes)) if self.scene.foam else sun

    @cached_property
    def unscattered_sun(self) -> Pencils | None:
        """What reaches the surface of the sun without being scattered, not even by the aerosol's peak."""
        if self.sun is None or self.light.sun is None or not self.scene.has_air:
            return self.sun
        air, mu = self.scene.media[AIR], self.sun.mu[..., 0]
        if self.scene.curved:
            path = slant_depth(air.layers.edges, air.true_thickness[..., None], mu)
        else:
            path = air.true_thickness.sum(axis=1, keepdims=True) / mu
        return replace(self.sun, stokes=(self.light.sun.irradiance * np.exp(-path)[..., None])[:, :, None])

    def split(self, sun: Pencils) -> tuple[Beams | None, Beams]:
        """The beams that the sun makes at the surface, in air and in water. Glint goes to the streams."""
        sun = self.on_open_water(sun)
        if isinstance(self.scene.surface, FlatSurface):
            return self.scene.surface.split(sun)
        assert self.sun_rays is not None
        return None, self.sun_rays.refracted_beams(sun)

    @cached_property
    def _patterns(self) -> list[Pattern]:
        return [pattern for pattern in (self.light.sky, self.light.source) if pattern is not None]

    @cached_property
    def patterned(self) -> bool:
        """Whether the sky or a source varies with azimuth. Any mode may then matter, however high."""
        return not all(pattern.symmetric for pattern in self._patterns)

    @cached_property
    def shaped_sky(self) -> Pattern | None:
        """The sky if it is not uniform. It may then be finer than the streams, so rays take it directly."""
        sky = self.light.sky
        return sky if sky is not None and sky.polar.size * sky.azimuth.size > 1 else None

    @cached_property
    def mode_count(self) -> int:
        """How many Fourier modes hold light that the rays do not get directly."""
        source = self.light.source
        if source is not None and not source.symmetric and isinstance(self.scene.surface, RoughSurface):
            return self.scene.water.streams.orders
        slanted = self.sun is not None and ((self.sun.mu < 1).any() or self.sun.stokes[..., 1:3].any())
        return self.scene.mode_count if slanted or self.patterned else 1

    def components(self, mode: int, f34: bool = True) -> Components:
        """The Stokes components that a mode holds."""
        given = [pattern.values for pattern in self._patterns] + ([self.sun.stokes] if self.sun else [])
        scene, count = self.scene, 4
        if not any(values[..., 2:].any() for values in given):
            # Total reflection turns U into V, as does F34.
            circular = scene.surface.refracts or (f34 and not all(medium.symmetric for medium in scene.media))
            count = 2 if mode == 0 else 3 + circular
        return tuple(range(min(count, scene.stokes)))

    def sky(self, mode: int, components: Components) -> Array:
        """Scaled radiance (column, n, light) that comes in above the air."""
        streams = self.scene.media[AIR].streams
        radiance = np.zeros((self.scene.columns, len(components), streams.count, self.light.count))
        if self.light.sky is not None:
            values = self.light.sky.on_streams(streams, mode, upward=False, flux=True)[:, 0, span(components)]
            radiance = radiance + values * streams.scale[:, None, :, None]
        return radiance.reshape(self.scene.columns, -1, self.light.count)

    def beam_on_surface(self) -> Array:
        """Plane irradiance (column, light) of the sun's beam."""
        if self.sun is None:
            return np.zeros((self.scene.columns, self.light.count))
        return (self.sun.mu * self.sun.stokes[..., 0])[..., 0]

    def beam_on_floor(self) -> Array:
        """Plane irradiance (column, light) of the sunlight that reaches the floor unscattered."""
        if self.underwater is None:
            return np.zeros((self.scene.columns, self.light.count))
        return self.underwater.on_far_end().sum(axis=-1)
