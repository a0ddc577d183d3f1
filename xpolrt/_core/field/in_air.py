"""Radiance in the air: at altitudes, and as a sensor above the water sees it."""

from collections.abc import Collection

import numpy as np

from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.radiance import TracedSight
from xpolrt._core.field.request import Looks
from xpolrt._core.field.through_surface import RoughLink, Sent
from xpolrt._core.layers.rays import Path, Rays
from xpolrt._core.numerics.arrays import FLIP, Array
from xpolrt._core.surface.flat import AIR


class AirSight(TracedSight):
    """At heights above the surface, in the unit of the air's edges."""

    def __init__(self, lighting: Lighting, looks: Looks, height: Array, upward: Array) -> None:
        levels = lighting.scene.media[AIR].levels(np.append(0.0, height))
        super().__init__(lighting, looks, AIR, levels, upward, polarized=True)

    def _report(self, rays: Rays, path: Path, sent: Sent | None, ray: Array | slice) -> Array:
        return super()._report(rays, path, sent, ray)[:, 1:]


class SensorSight(TracedSight):
    """Its places are the outputs named in ``places``."""

    def __init__(self, lighting: Lighting, looks: Looks, outputs: Collection[str], polarized: bool) -> None:
        air = lighting.scene.media[AIR]
        self.places = ["Lw", "Lt", "Ltoa", *(["Lsky"] if {"Lsky", "rho"} & set(outputs) else [])]
        upward = np.array([place != "Lsky" for place in self.places])[None, :, None]
        surface_and_top = air.levels(
            np.array([0.0, air.layers.edges.max()] if lighting.scene.has_air else [0.0])
        )
        super().__init__(lighting, looks, AIR, surface_and_top, upward, polarized)

    def _report(self, rays: Rays, path: Path, sent: Sent | None, ray: Array | slice) -> Array:
        assert sent is not None
        above_surface = sent.reflected + sent.transmitted
        found = {
            "Lw": sent.transmitted,
            "Lt": above_surface,
            "Ltoa": path.away[:, -1] + rays.reach[:, -1] * above_surface,
            "Lsky": path.at_surface,
        }
        return np.array([found[place] for place in self.places]).swapaxes(0, 1)[:, :, :, ray]

    def glint(self) -> Array:
        """Sunlight that is reflected once and never scattered, above the surface and above the air.

        That of a flat sea is a beam, and no part of any radiance.
        """
        scene, sun = self.scene, self.lighting.unscattered_sun
        glint = np.zeros((scene.columns, scene.stokes, len(self.ray), self.lighting.light.count))
        if sun is not None and isinstance(self._link, RoughLink):
            glint += self._link.image_of(self.lighting.on_open_water(sun), self.ray, self.azimuth)
        depth = scene.media[AIR].true_thickness.sum(axis=1, keepdims=True)
        passed = np.exp(-depth / self._rays.mu[:, self.ray])[:, None, :, None]
        return np.stack([glint, glint * passed], axis=1) * FLIP[: scene.stokes, None, None]
