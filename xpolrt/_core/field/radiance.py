"""Stokes radiance in the directions asked for: exact single scattering, plus a sum of Fourier modes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xpolrt._core.directions.quads import Quads
from xpolrt._core.field.column import ModeField
from xpolrt._core.field.scene import Lighting
from xpolrt._core.field.through_surface import NoLink, RoughLink, link
from xpolrt._core.layers.medium import Levels
from xpolrt._core.layers.rays import Path, Rays, Shine
from xpolrt._core.numerics.arrays import PHASE, Array, by_layer, shared, span
from xpolrt._core.sources.aureole import Aureole
from xpolrt._core.surface.flat import AIR, WATER


@dataclass(frozen=True)
class Looks:
    """Directions of travel (column, look): the unsigned cosine, and the azimuth in radians."""

    mu: Array
    azimuth: Array


class Sight(ABC):
    """Radiance along some looks, as (column, place, stokes, look, light), upward U and V flipped."""

    def __init__(self, lighting: Lighting, looks: Looks, polarized: bool) -> None:
        self.lighting, self.scene = lighting, lighting.scene
        self.azimuth = shared(looks.azimuth)
        # Looks that differ only in azimuth share a ray.
        self.mu, self.ray = np.unique(shared(looks.mu), axis=1, return_inverse=True)
        self._polarized = polarized

    def needs(self, mode: int) -> bool:
        """On the vertical, I has only mode 0, and Q and U only mode 2."""
        return mode == 0 or bool((self.mu < 1).any()) or (mode == 2 and self._polarized)

    @abstractmethod
    def direct(self) -> Array:
        """The light that the modes leave out."""

    @abstractmethod
    def amplitude(self, field: ModeField) -> Array:
        """One mode's Fourier coefficient, for each look."""

    def synthesize(self, mode: int, amplitude: Array) -> Array:
        """What a mode, and its conjugate, add to the radiance."""
        # On the vertical this is exact for rays. It also drops a rough surface's quadrature error, and
        # averages over the ring of quads around the pole.
        on_axis = np.array([mode == 0, mode == 2, mode == 2, mode == 0])[: self.scene.stokes, None]
        present = on_axis | (self.mu[:, None, self.ray] < 1)
        wave = present * PHASE[: self.scene.stokes, None] * np.exp(1j * mode * self.azimuth)[:, None]
        wave = self.scene.water.streams.multiplicity(mode) * wave[:, None, ..., None]
        return (amplitude * wave).real if np.iscomplexobj(amplitude) else amplitude * wave.real


class TracedSight(Sight):
    """Found by following rays through the source function, and through the surface."""

    def __init__(
        self,
        lighting: Lighting,
        looks: Looks,
        polarized: bool,
        side: int,
        levels: Levels,
        leaving: bool = True,
    ) -> None:
        super().__init__(lighting, looks, polarized)
        self.side, self.levels = side, levels
        self._rays = Rays(self.scene.media[side], levels, self.mu)
        self._link = link(lighting, side, self._rays.mu) if leaving else NoLink()

    @abstractmethod
    def _report(
        self, rays: Rays, path: Path, reflected: Array, transmitted: Array, ray: Array | slice
    ) -> Array:
        """The sight's places, for the rays picked."""

    def _trace(self, rays: Rays, shines: list[Shine], far: Array) -> Path:
        return rays.trace(shines, far)

    def _dark(self, rays: Rays) -> Array:
        return np.zeros((self.scene.columns, self.scene.stokes, rays.mu.shape[1], self.lighting.light.count))

    def amplitude(self, field: ModeField) -> Array:
        def trace(side: int, rays: Rays) -> Path:
            far = self._dark(rays)
            if side == WATER:
                far[:, 0] = field.floor[:, None]
            return self._trace(rays, field.shines(side, rays.mu), far)

        path = trace(self.side, self._rays)
        return self._report(self._rays, path, *self._link.in_mode(field, path, trace), self.ray)

    def direct(self) -> Array:
        emitters, sky = self.lighting.emitters, self.lighting.light.sky

        def trace(side: int, rays: Rays, azimuth: Array) -> Path:
            far = self._dark(rays)
            if side == AIR and sky is not None:
                far += sky.at(rays.mu, azimuth, upward=False)[:, 0]
            return self._trace(
                rays, [shine for one in emitters[side] for shine in one.direct(rays.mu, azimuth)], far
            )

        rays = self._rays.pick(self.ray)
        path = trace(self.side, rays, self.azimuth)
        return self._report(rays, path, *self._link.direct(self.ray, self.azimuth, path, trace), slice(None))


class UnderwaterSight(TracedSight):
    """At depths in the water. ``upward`` is (column, depth, look), or broadcasts to it."""

    def __init__(
        self, lighting: Lighting, looks: Looks, polarized: bool, levels: Levels, upward: Array
    ) -> None:
        super().__init__(lighting, looks, polarized, WATER, levels, leaving=not upward.all())
        self.upward = upward[:, :, None, :, None]

    def _report(
        self, rays: Rays, path: Path, reflected: Array, transmitted: Array, ray: Array | slice
    ) -> Array:
        down = path.away + rays.reach * (reflected + transmitted)[:, None]
        return np.where(self.upward, path.toward[:, :, :, ray], down[:, :, :, ray])

    def direct(self) -> Array:
        radiance, sun, water = super().direct(), self.lighting.underwater, self.scene.water
        if sun is None or not water.peak.any() or self.upward.all():
            return radiance
        aureole = Aureole(sun, self.mu[:, self.ray], self.azimuth)
        near = np.flatnonzero(aureole.window.any(axis=(0, 1)) & ~self.upward.all(axis=(0, 1, 2, 4)))
        if near.size:
            rays, azimuth, image = self._rays.pick(self.ray[near]), self.azimuth[:, near], None
            if isinstance(self._link, RoughLink):
                image = rays.reach * self._link.sun_image(self.ray[near], azimuth)[:, None]
            radiance[:, :, :, near] += (
                aureole.correction(near, rays, azimuth, image) * ~self.upward[:, :, :, near]
            )
        return radiance


class NadirSight(UnderwaterSight):
    """I traveling straight up, and its derivative."""

    def __init__(self, lighting: Lighting, levels: Levels) -> None:
        super().__init__(
            lighting, Looks(np.ones((1, 1)), np.zeros((1, 1))), False, levels, np.ones((1, 1, 1), bool)
        )
        self._source: Array = np.zeros(())

    def _trace(self, rays: Rays, shines: list[Shine], far: Array) -> Path:
        for components, waves in shines:
            if rays.medium is self.scene.water and components[0] == 0:
                self._source = self._source + waves.at(self.levels.points)[1, :, :, 0].real
        return rays.trace(shines, far)

    def slope(self, radiance: Array) -> Array:
        """d(radiance) / d(optical depth) from the equation of transfer, (column, depth, light)."""
        return by_layer(self._rays.extinction[:, :, 0], self.levels.points.layer) * radiance - self._source


class SensorSight(TracedSight):
    """Going up in air. Its places are Lw, Lt and Ltoa."""

    def __init__(self, lighting: Lighting, looks: Looks, polarized: bool) -> None:
        air = lighting.scene.media[AIR]
        super().__init__(lighting, looks, polarized, AIR, air.levels(air.layers.edges[0, -1:]))

    def _report(
        self, rays: Rays, path: Path, reflected: Array, transmitted: Array, ray: Array | slice
    ) -> Array:
        total = reflected + transmitted
        top = path.away[:, 0] + rays.reach[:, 0] * total
        return np.stack(np.broadcast_arrays(transmitted, total, top), axis=1)[:, :, :, ray]


class QuadSight(Sight):
    """The average over the quad that holds each look, read from the paper's discrete solution."""

    def __init__(self, lighting: Lighting, looks: Looks, levels: Levels, upward: Array) -> None:
        quads = lighting.scene.water.streams
        assert isinstance(quads, Quads)
        super().__init__(lighting, Looks(looks.mu, quads.center(looks.azimuth)), True)
        self.quads, self.levels, self.upward = quads, levels, upward[:, :, None, :, None]
        self._slope: Array = np.zeros(())

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return (*self.levels.node.shape, self.scene.stokes, len(self.ray), self.lighting.light.count)

    def direct(self) -> Array:
        return np.zeros(self._shape)

    def amplitude(self, field: ModeField) -> Array:
        pick = self.quads.interpolation(self.mu) / (2 * self.quads.scale)
        both = np.zeros((2, *self._shape[:3], self.mu.shape[1], self._shape[-1]), complex)
        for part in field.fields[WATER]:
            components = part.stack.kernel.components
            rows = np.stack([np.kron(np.eye(len(components)), one) for one in pick])[:, None]
            for waves in part.waves([rows, rows]):
                both[:, :, :, span(components)] += waves.at(self.levels.points).reshape(
                    both[:, :, :, span(components)].shape
                )
                if field.mode == 0 and components[0] == 0:
                    self._slope = self._slope + waves.at(self.levels.points, slope=True)[1, :, :, 0].real
        return np.where(self.upward, both[1][:, :, :, self.ray], both[0][:, :, :, self.ray])

    def slope(self, radiance: Array) -> Array:
        """As `NadirSight.slope`, for the first look."""
        return self._slope
