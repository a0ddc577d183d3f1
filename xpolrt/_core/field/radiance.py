"""Stokes radiance in the directions asked for: exact single scattering, plus a sum of Fourier modes.

A *look* is a direction of travel. Looks that differ only in azimuth share a *ray*, along which each mode is
followed once. A *sight* is a set of looks at some places, such as depths.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial

import numpy as np

from xpolrt._core.field.column import ModeField
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.request import Looks
from xpolrt._core.field.through_surface import Sent, link
from xpolrt._core.layers.medium import Levels
from xpolrt._core.layers.rays import Path, Rays, Shine
from xpolrt._core.numerics.arrays import FLIP, PHASE, Array, by_layer, shared
from xpolrt._core.peak.aureole import Aureole
from xpolrt._core.peak.small_angles import PeakedMedium
from xpolrt._core.surface.flat import AIR, WATER

ALL_UPWARD = np.ones((1, 1, 1), bool)
#: An aerosol whose forward peak has less optical depth changes its own aureole by no more than that.
_FAINT_PEAK = 2e-3


def _rays_of(mu: Array) -> tuple[Array, Array]:
    return (mu, np.zeros(1, int)) if mu.shape[1] == 1 else np.unique(mu, axis=1, return_inverse=True)


class Sight(ABC):
    """Radiance along some looks, as (column, place, stokes, look, light), upward U and V flipped.

    ``upward`` is (column, place, look), or broadcasts to it. Unless ``polarized``, only I has to be right.
    """

    def __init__(self, lighting: Lighting, looks: Looks, upward: Array, polarized: bool = True) -> None:
        self.lighting, self.scene = lighting, lighting.scene
        self.azimuth = shared(looks.azimuth)
        #: The rays' cosines (column, ray), and the ray of each look.
        self.mu, self.ray = _rays_of(shared(looks.mu))
        self.upward = upward[:, :, None, :, None]
        self._polarized, self._slanted = polarized, bool((self.mu < 1).any())

    def needs(self, mode: int) -> bool:
        """On the vertical, I has only mode 0, and Q and U only mode 2."""
        return mode == 0 or self._slanted or (mode == 2 and self._polarized)

    @abstractmethod
    def direct(self) -> Array:
        """The light that the modes leave out."""

    @abstractmethod
    def amplitude(self, field: ModeField) -> Array:
        """One mode's Fourier coefficient, for each look."""

    def first_terms(self, zonal: ModeField) -> Array:
        """The direct light and mode 0."""
        return self.direct() + self.synthesize(0, self.amplitude(zonal))

    def synthesize(self, mode: int, amplitude: Array) -> Array:
        """What a mode, and its conjugate, add to the radiance."""
        stokes = self.scene.stokes
        # On the vertical this is exact for rays. It also drops a rough surface's quadrature error, and
        # averages over the ring of quads around the pole.
        on_vertical = np.array([mode == 0, mode == 2, mode == 2, mode == 0])[:stokes, None]
        present = on_vertical | (self.mu[:, None, self.ray] < 1)
        wave = present * PHASE[:stokes, None] * np.exp(1j * mode * self.azimuth)[:, None]
        wave = self.scene.water.streams.multiplicity(mode) * wave[:, None, ..., None]
        return (amplitude * wave).real if np.iscomplexobj(amplitude) else amplitude * wave.real

    def unflipped(self, radiance: Array) -> Array:
        """With the true signs of U and V."""
        return radiance * np.where(self.upward, FLIP[: self.scene.stokes, None, None], 1.0)


class TracedSight(Sight):
    """Found by following rays through the source function on one ``side``, and through the surface."""

    def __init__(
        self, lighting: Lighting, looks: Looks, side: int, levels: Levels, upward: Array, polarized: bool
    ) -> None:
        super().__init__(lighting, looks, upward, polarized)
        self.side, self.levels = side, levels
        self._rays = Rays(self.scene.media[side], levels, self.mu)
        #: Which looks travel away from the surface, and so carry what it sends.
        leaving = self.upward if side == AIR else ~self.upward
        self._leaving = leaving[:1, :1] if (leaving == leaving[:1, :1]).all() else leaving
        self._link = link(lighting, side, self._rays.mu) if self._leaving.any() else None

    def _report(self, rays: Rays, path: Path, sent: Sent | None, ray: Array | slice) -> Array:
        """The radiance at the sight's places, for the rays picked."""
        if sent is None:
            return path.toward[:, :, :, ray]
        away = path.away + rays.reach * (sent.reflected + sent.transmitted)[:, None]
        if isinstance(ray, slice):
            return np.where(self._leaving, away, path.toward)
        if self._leaving.shape[:2] == (1, 1):  # the same at all places, so that one pass picks from both
            both = np.concatenate([path.toward, away], axis=3)
            return both.take(ray + away.shape[3] * self._leaving.ravel(), axis=3)
        return np.where(self._leaving, away.take(ray, axis=3), path.toward.take(ray, axis=3))

    def _trace(self, rays: Rays, shines: list[Shine], far: Array) -> Path:
        return rays.trace(shines, far)

    def _dark(self, rays: Rays) -> Array:
        return np.zeros((self.scene.columns, self.scene.stokes, rays.mu.shape[1], self.lighting.light.count))

    def _trace_mode(self, field: ModeField, side: int, rays: Rays) -> Path:
        far = self._dark(rays)
        if side == WATER:
            far[:, 0] = field.floor[:, None]
        return self._trace(rays, field.shines(side, rays.mu), far)

    def _trace_direct(self, side: int, rays: Rays, azimuth: Array) -> Path:
        far, sky = self._dark(rays), self.lighting.light.sky
        if side == AIR and sky is not None:
            far += sky.at(rays.mu, azimuth, upward=False)[:, 0]
        shines = [shine for one in self.lighting.emitters[side] for shine in one.direct(rays.mu, azimuth)]
        path = self._trace(rays, shines, far)
        return self._with_aureole_in_air(path, rays, azimuth) if side == AIR else path

    def _with_aureole_in_air(self, path: Path, rays: Rays, azimuth: Array) -> Path:
        """The first level of rays in air is the surface."""
        sun, air = self.lighting.in_air, rays.medium
        if sun is None:
            return path
        strength = np.clip(np.sum(air.peak * air.thickness, axis=1) / _FAINT_PEAK - 1, 0, 1)
        if not strength.any():
            return path
        aureole = Aureole(sun, rays.mu, azimuth)
        if (near := np.flatnonzero(aureole.window.any(axis=(0, 1)))).size:
            rays, azimuth = rays.pick(near), azimuth[:, near]
            peaked = PeakedMedium(air, rays.levels.points, from_far_end=True)
            change = aureole.correction(near, peaked, rays.mu, azimuth, aureole.single(rays, azimuth), None)
            path.toward[:, :, :, near] += change * strength[:, None, None, None, None]
        return replace(path, at_surface=path.toward[:, 0])

    def amplitude(self, field: ModeField) -> Array:
        path = self._trace_mode(field, self.side, self._rays)
        sent = self._link.in_mode(field, path, partial(self._trace_mode, field)) if self._link else None
        return self._report(self._rays, path, sent, self.ray)

    def direct(self) -> Array:
        rays = self._rays.pick(self.ray)
        path = self._trace_direct(self.side, rays, self.azimuth)
        sent = self._link.direct(self.ray, self.azimuth, path, self._trace_direct) if self._link else None
        return self._report(rays, path, sent, slice(None))


class NadirSight(TracedSight):
    """I traveling straight up in the water, and its derivative."""

    def __init__(self, lighting: Lighting, levels: Levels) -> None:
        super().__init__(lighting, Looks.vertical(), WATER, levels, ALL_UPWARD, polarized=False)
        self._source: Array = np.zeros(())

    def _trace(self, rays: Rays, shines: list[Shine], far: Array) -> Path:
        for components, waves in shines:
            if components[0] == 0:
                _, upward = waves.at(self.levels.points)
                self._source = self._source + upward[:, :, 0].real
        return rays.trace(shines, far)

    def slope(self, radiance: Array) -> Array:
        """d(radiance) / d(optical depth) from the equation of transfer, (column, depth, light)."""
        return by_layer(self._rays.extinction[:, :, 0], self.levels.points.layer) * radiance - self._source
