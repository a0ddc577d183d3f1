"""How a sight depends on the light that leaves the water, found by showing it one unit of each kind.

So the surface, the foam and the air count just as the solver has them, and nothing here knows how.
"""

import numpy as np

from xpolrt._core.field.column import ModeField
from xpolrt._core.field.in_air import AirSight, SensorSight
from xpolrt._core.field.in_water import UnderwaterSight
from xpolrt._core.field.lighting import Light
from xpolrt._core.field.radiance import TracedSight
from xpolrt._core.layers.rays import Path, Rays
from xpolrt._core.numerics.arrays import Array, Components
from xpolrt._core.surface.flat import AIR, WATER
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._core.surface.rough_rays import lobe_sizes


class Probe(TracedSight):
    """A sight of a scene with no light of its own. Results are (column, place, stokes, look, probe)."""

    #: The cosines (column, ray or look, part) and the azimuths of the rays last followed through the water.
    traced: tuple[Array, Array | None] | None = None
    _parts = 0  # how many rays in water each of the sight's has; 0 while they are dark

    def of_streams(self, lit_from_below: ModeField) -> Array:
        """In one mode, for each stream that arrives at the surface."""
        self.lighting.light, self._parts = Light(lit_from_below.floor.shape[1]), 0
        return self.amplitude(lit_from_below)

    def of_rays(self, mode: int, components: Components) -> Array:
        """In one mode, for each Stokes component and cone of the rays that arrive at the surface."""
        cones, _ = self._lobe_sizes()
        self.lighting.light, self._parts = Light(self.scene.stokes * cones), cones
        shape = (self.scene.columns, self.lighting.light.count)
        air, water = (
            np.zeros((shape[0], len(components) * medium.streams.count, shape[1]))
            for medium in self.scene.media
        )
        return self.amplitude(ModeField(mode, components, ([], []), (air, water), water, np.zeros(shape)))

    def of_direct_rays(self) -> Array:
        """As `of_rays`, for the light that the modes leave out, and the pencils that carry it."""
        _, across = self._lobe_sizes()
        self.lighting.light, self._parts = Light(self.scene.stokes * across**2), across**2
        return self.direct()

    def _lobe_sizes(self) -> tuple[int, int]:
        surface = self.scene.surface
        return lobe_sizes(surface.count) if self.side == AIR and isinstance(surface, RoughSurface) else (1, 1)

    def _trace_mode(self, field: ModeField, side: int, rays: Rays) -> Path:
        return self._units(rays, None) if side == WATER else super()._trace_mode(field, side, rays)

    def _trace_direct(self, side: int, rays: Rays, azimuth: Array) -> Path:
        return self._units(rays, azimuth) if side == WATER else super()._trace_direct(side, rays, azimuth)

    def _units(self, rays: Rays, azimuth: Array | None) -> Path:
        """The sight's rays do not mix, so all of them are probed at once."""
        at_surface, stokes, parts = self._dark(rays), self.scene.stokes, self._parts
        if parts:
            self.traced = rays.mu.reshape(len(rays.mu), -1, parts), azimuth
            units = np.eye(stokes * parts).reshape(stokes, parts, -1)
            at_surface += np.tile(units, (1, rays.mu.shape[1] // parts, 1))
        dark = np.zeros((len(at_surface), rays.levels.node.shape[1], *at_surface.shape[1:]))
        return Path(dark, dark, at_surface)


class SensorProbe(Probe, SensorSight):
    pass


class AirProbe(Probe, AirSight):
    pass


class UnderwaterProbe(Probe, UnderwaterSight):
    pass
