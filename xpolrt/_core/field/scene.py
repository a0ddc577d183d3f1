"""Everything that is solved together: the sea, the air above it, and the light that falls on them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.directions.streams import Streams, coupled_streams
from xpolrt._core.layers.medium import Layers, Medium
from xpolrt._core.numerics.arrays import GRAZING, Array, Components, shared, span
from xpolrt._core.sources.emitters import Beams, Emission, Emitter, Pencils, Sunlight
from xpolrt._core.surface.flat import AIR, WATER, FlatSurface
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._core.surface.rough_rays import Crossing


@dataclass(frozen=True)
class Discretization:
    streams: int
    stokes: int  # how many components: 1, 3 or 4
    conserving: bool = True  # see `RoughSurface`
    quads: Streams | None = None

    def streams_of(self, index: Array) -> tuple[Streams, Streams]:
        """Those of the water, and of the air."""
        return (self.quads, self.quads) if self.quads else coupled_streams(self.streams, index)


@dataclass(frozen=True)
class Sea:
    """Columns whose surfaces are of one kind: none, flat or rough."""

    water: Layers
    albedo: Array  # (column,)
    index: Array  # (column,)
    wind: Array  # (column,)
    air: Layers | None = None  # from the surface up


@dataclass(frozen=True)
class Light:
    """``count`` illuminations of each column."""

    count: int
    sun: tuple[Array, Array] | None = None  # cosine (column, light) and irradiance (column, light, stokes)
    sky: Pattern | None = None
    source: Pattern | None = None

    def irradiance(self, grid: Discretization, index: Array) -> Array:
        """Plane irradiance (column, light) of sun and sky, on the streams above a sea of this index."""
        total = np.zeros((len(index), self.count)) if self.sun is None else self.sun[0] * self.sun[1][..., 0]
        if self.sky is not None:
            streams = grid.streams_of(index)[1]
            radiance = self.sky.on_streams(streams, 0, upward=False, flux=True)[:, 0, 0]
            total = total + streams.irradiance(streams.scale[..., None] * radiance)
        return total

    def scaled(self, factor: Array) -> "Light":
        """With sun and sky times a factor (column, light)."""
        sun = self.sun and (self.sun[0], self.sun[1] * factor[..., None])
        sky = self.sky and replace(self.sky, values=self.sky.values * factor[:, None, :, None, None, None])
        return replace(self, sun=sun, sky=sky)


class Scene:
    """A `Sea` on its streams. ``media`` holds the air, perhaps of no thickness, and the water."""

    def __init__(self, sea: Sea, grid: Discretization, emits: bool = False) -> None:
        self.albedo, self.stokes, self.columns = sea.albedo, grid.stokes, len(sea.albedo)
        water, air = grid.streams_of(sea.index)
        vacuum = Layers(np.zeros((self.columns, 2)), np.zeros((self.columns, 1)), ())
        self.media = Medium(sea.air or vacuum, air, grid.stokes), Medium(sea.water, water, grid.stokes, emits)
        self.sides = (WATER,) if sea.air is None else (AIR, WATER)
        index = shared(sea.index)[:, None]
        self.surface: FlatSurface | RoughSurface = FlatSurface(index, air, water, grid.stokes)
        if self.surface.refracts and sea.wind.any():
            self.surface = RoughSurface(
                index, air, water, grid.stokes, shared(sea.wind)[:, None], grid.conserving
            )

    @property
    def water(self) -> Medium:
        return self.media[WATER]

    @property
    def mode_count(self) -> int:
        """How many Fourier modes scatter."""
        return self.water.streams.mode_count(max(medium.orders for medium in self.media))


@dataclass
class Lighting:
    """A `Light` in a scene."""

    scene: Scene
    light: Light
    emitters: tuple[list[Emitter], list[Emitter]] = field(default_factory=lambda: ([], []))
    sun: Pencils | None = None  # as it reaches the surface
    underwater: Sunlight | None = None

    @classmethod
    def of(cls, scene: Scene, light: Light) -> "Lighting":
        self = cls(scene, light)
        if light.source is not None:
            self.emitters[WATER].append(Emission(scene.water, light.source, light.count))
        if light.sun is not None:
            mu = np.maximum(shared(light.sun[0]), GRAZING)[..., None]
            self.sun = Pencils(mu, np.zeros((1, *mu.shape[1:])), light.sun[1][:, :, None])
            if AIR in scene.sides:
                above = Sunlight(scene.media[AIR], Beams(self.sun, toward=True))
                self.emitters[AIR].append(above)
                self.sun = Pencils(mu, self.sun.azimuth, self.sun.stokes * above.transmitted())
            mirrored, refracted = self.split(self.sun)
            if mirrored is not None and AIR in scene.sides:
                self.emitters[AIR].append(Sunlight(scene.media[AIR], mirrored))
            self.underwater = Sunlight(scene.water, refracted)
            self.emitters[WATER].append(self.underwater)
        return self

    @cached_property
    def sun_crossing(self) -> Crossing | None:
        """The sun on a rough surface."""
        if self.sun is None or not isinstance(self.scene.surface, RoughSurface):
            return None
        return Crossing(self.scene.surface, AIR, self.sun.mu[..., 0])

    def split(self, sun: Pencils) -> tuple[Beams | None, Beams]:
        """The beams that the sun makes at the surface, in air and in water. Glint goes to the streams."""
        if isinstance(self.scene.surface, FlatSurface):
            return self.scene.surface.split(sun)
        assert self.sun_crossing is not None
        return None, self.sun_crossing.refracted_beams(sun)

    @cached_property
    def _patterns(self) -> list[Pattern]:
        return [pattern for pattern in (self.light.sky, self.light.source) if pattern is not None]

    @cached_property
    def patterned(self) -> bool:
        """Whether the sky or a source varies with azimuth. Any mode may then matter, however high."""
        return not all(pattern.symmetric for pattern in self._patterns)

    @cached_property
    def mode_count(self) -> int:
        """How many Fourier modes hold light that the rays do not get directly."""
        if self.patterned and isinstance(self.scene.surface, RoughSurface):
            return self.scene.water.streams.orders
        slanted = self.sun is not None and ((self.sun.mu < 1).any() or self.sun.stokes[..., 1:3].any())
        return self.scene.mode_count if slanted or self.patterned else 1

    def components(self, mode: int) -> Components:
        """The Stokes components that a mode holds."""
        given = [pattern.values for pattern in self._patterns] + ([self.sun.stokes] if self.sun else [])
        scene, count = self.scene, 4
        if not any(values[..., 2:].any() for values in given):
            # Total reflection turns U into V, as does F34.
            circular = scene.surface.refracts or not all(medium.symmetric for medium in scene.media)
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

    def beam_on_floor(self) -> Array:
        """Plane irradiance (column, light) of the sunlight that reaches the floor unscattered."""
        if self.underwater is None:
            return np.zeros((self.scene.columns, self.light.count))
        beams = self.underwater.beams
        return np.sum(beams.mu * (beams.amplitude(0).real * self.underwater.transmitted())[..., 0], axis=-1)
