"""Radiance at depths in the water, with what the forward peak does to the light that comes down."""

from functools import cached_property

import numpy as np

from xpolrt._core.directions.fresnel import refract
from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.field.column import ModeField
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.radiance import TracedSight
from xpolrt._core.field.request import Looks
from xpolrt._core.field.through_surface import RoughLink, link
from xpolrt._core.layers.medium import Levels
from xpolrt._core.layers.rays import Rays
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.peak.aureole import Aureole
from xpolrt._core.peak.blur import Blur
from xpolrt._core.peak.small_angles import PeakedMedium
from xpolrt._core.scattering.truncation import peak_width
from xpolrt._core.surface.flat import AIR, WATER

#: The blur of the window's edge is whole within the first of these angles from it, and ends at the second.
_EDGE_REACH = (0.35, 0.5)
# Where a shaped sky is tabulated under the surface, in radians. The polar angles crowd toward the edge.
_SKY_POLAR_STEP, _SKY_AZIMUTH_STEP, _FROM_EDGE = (
    np.radians(1.0),
    np.radians(2.0),
    np.geomspace(2e-4, 0.015, 6),
)
MOST_SKY_NODES = (200, 720)


def _with_own_nodes(own: Array, step: float, end: float, most: int) -> Array:
    """At most so many of a pattern's own nodes, and even steps from 0 wherever those are farther apart."""
    own, even = own[:: -(-len(own) // most)], np.arange(0, end - step / 2, step)
    return np.union1d(own, even[np.abs(even[:, None] - own).min(axis=1) > step / 2])


class UnderwaterSight(TracedSight):
    def __init__(self, lighting: Lighting, looks: Looks, levels: Levels, upward: Array) -> None:
        super().__init__(lighting, looks, WATER, levels, upward, polarized=True)
        self._peaked = PeakedMedium(self.scene.water, levels.points)
        below_surface = levels.points.layer.any() or levels.points.before.any()
        #: The looks that the peak changes.
        self._downward = ~self.upward.all(axis=(0, 1, 2, 4)) & bool(
            below_surface and self.scene.water.peak.any()
        )

    def direct(self) -> Array:
        return self.corrected(super().direct())

    def amplitude(self, field: ModeField) -> Array:
        return self.corrected_in_mode(super().amplitude(field), field)

    def corrected(self, radiance: Array) -> Array:
        """Add what the forward peak does to the direct light."""
        if self._downward.any() and self.lighting.underwater is not None:
            self._add_aureole(radiance)
        if self.lighting.in_air is not None and self.scene.media[AIR].peak.any():
            self._add_sky_aureole(radiance)
        if self._downward.any() and self.lighting.shaped_sky is not None:
            self._add_blur_of_sky(radiance)
        return radiance

    def corrected_in_mode(self, amplitude: Array, field: ModeField) -> Array:
        """Add what it does to a mode."""
        if self._edge is None:
            return amplitude
        blur, looks, ray, window = self._edge
        change = blur.in_mode(field.mode, self._entering(field))[:, :, :, ray] * window
        amplitude = amplitude.astype(np.result_type(amplitude, change), copy=False)
        amplitude[:, :, :, looks] += change
        return amplitude

    @cached_property
    def _around_sun(self) -> Aureole:
        assert self.lighting.underwater is not None
        return Aureole(self.lighting.underwater, self.mu[:, self.ray], self.azimuth)

    def _add_aureole(self, radiance: Array) -> None:
        assert self.lighting.sun is not None
        aureole = self._around_sun
        near = np.flatnonzero(aureole.window.any(axis=(0, 1)) & self._downward)
        if not near.size:
            return
        rays, azimuth, image = self._rays.pick(self.ray[near]), self.azimuth[:, near], None
        once, reach = self._scattered_once_and_reach(aureole, rays, azimuth)
        if isinstance(self._link, RoughLink):
            sun = self.lighting.on_open_water(self.lighting.sun)
            image = reach * self._link.image_of(sun, self.ray[near], azimuth)[:, None]
        change = aureole.correction(near, self._peaked, rays.mu, azimuth, once, image)
        radiance[:, :, :, near] += change * ~self.upward[:, :, :, near]

    def _add_sky_aureole(self, radiance: Array) -> None:
        # A flat surface passes on the aureole of the air's own rays.
        if not isinstance(self._link, RoughLink):
            return
        sun = self._around_sun
        reach = peak_width(self.scene.media[AIR].streams.orders) + 4 * sun.spread
        window = np.clip(3 - 2 * sun.angle / reach, 0, 1)
        near = np.flatnonzero(window.any(axis=(0, 1)) & ~self.upward.all(axis=(0, 1, 2, 4)))
        if not near.size:
            return
        missed = self._link.missed_of_sky_aureole(self.ray[near], self.azimuth[:, near])
        missed *= window[..., near].mT[:, None]
        # It is as much above 0 as below, so it is gone once the water has scattered it at all.
        paths = self._peaked.depth_and_peak
        unscattered = np.exp(-paths / self._rays.mu[:, None, self.ray[near]])[:, :, None, :, None]
        radiance[:, :, :, near] += missed[:, None] * unscattered * ~self.upward[:, :, :, near]

    def _scattered_once_and_reach(self, aureole: Aureole, rays: Rays, azimuth: Array) -> tuple[Array, Array]:
        """With the paths of ``_peaked``, this is all that the corrections know of the water."""
        return aureole.single(rays, azimuth), rays.reach

    @property
    def _critical_angle(self) -> Array:
        return np.arccos(refract(np.zeros(1), self.scene.surface.index))

    @cached_property
    def _edge(self) -> tuple[Blur, Array, Array, Array] | None:
        """The blur for the rays near the window's edge, their looks, those looks' rays, and its weight."""
        if not self._downward.any() or not self.scene.surface.refracts:
            return None
        distance = np.abs(np.arccos(self.mu[:, self.ray]) - self._critical_angle)
        window = np.interp(distance, _EDGE_REACH, [1.0, 0.0])
        looks = np.flatnonzero(window.any(axis=0) & self._downward)
        if not looks.size:
            return None
        rays, ray = np.unique(self.ray[looks], return_inverse=True)
        weight = window[:, None, None, looks, None] * ~self.upward[:, :, :, looks]
        return Blur(self._peaked, self.mu[:, rays]), looks, ray, weight

    def _entering(self, field: ModeField) -> Array:
        """The mode's radiance just below the surface on the streams, without that of a shaped sky."""
        scene, scaled = self.scene, field.entering_water
        if self.lighting.shaped_sky is not None:
            air, count = scene.media[AIR], len(field.components)
            passed = air.transmittance(air.streams.mu)[:, :count].reshape(scene.columns, -1, 1)
            sky = passed * self.lighting.sky(field.mode, field.components)
            refracted = (
                scene.surface.operator(field.mode, field.components)[:, sky.shape[1] :, : sky.shape[1]] @ sky
            )
            scaled = scaled - (scene.foam.open_part(refracted) if scene.foam else refracted)
        return scene.water.streams.unscaled(scaled, scene.stokes)

    def _add_blur_of_sky(self, radiance: Array) -> None:
        looks = np.flatnonzero(self._downward)
        rays, ray = np.unique(self.ray[looks], return_inverse=True)
        change = Blur(self._peaked, self.mu[:, rays]).of_pattern(
            self._sky_under_surface(), ray, self.azimuth[:, looks]
        )
        # Toward the horizon, paths at small angles to each other are no longer equally long.
        slanted = np.clip(self.mu[:, self.ray[looks]] / 0.2 - 1, 0, 1)[:, None, None, :, None]
        radiance[:, :, :, looks] += change * slanted * ~self.upward[:, :, :, looks]

    def _nodes_under_surface(self) -> tuple[Array, Array]:
        """Polar angles and azimuths: even steps, the sky's own nodes as refracted, and those at the edge."""
        sky = self.lighting.shaped_sky
        assert sky is not None
        refracted = np.arccos(refract(np.cos(sky.polar), self.scene.surface.index[:1]))[0]
        edges = np.unique(self._critical_angle)[[0, -1], None] + np.append(-_FROM_EDGE, [0, *_FROM_EDGE])
        polar = _with_own_nodes(refracted, _SKY_POLAR_STEP, np.pi / 2, MOST_SKY_NODES[0])
        azimuth = _with_own_nodes(sky.azimuth % (2 * np.pi), _SKY_AZIMUTH_STEP, 2 * np.pi, MOST_SKY_NODES[1])
        return np.union1d(polar, np.minimum(edges, np.pi / 2)), azimuth

    def _sky_under_surface(self) -> Pattern:
        polar, azimuths = self._nodes_under_surface()
        ray, azimuth = np.meshgrid(np.arange(len(polar)), azimuths, indexing="ij")
        through = link(self.lighting, WATER, np.cos(polar)[None])
        values = through.shaped_sky(ray.ravel(), azimuth.reshape(1, -1), roughly=True)
        values = self.scene.foam.open_part(values) if self.scene.foam else values
        values = values.reshape(*values.shape[:2], *ray.shape, -1).transpose(0, 4, 2, 3, 1)
        return Pattern(values[:, None], polar, azimuths)
