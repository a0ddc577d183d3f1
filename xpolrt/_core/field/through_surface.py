"""What the surface sends into rays on one side of it. Results are (column, stokes, ray, light)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xpolrt._core.directions.streams import Streams
from xpolrt._core.field.column import ModeField
from xpolrt._core.field.irradiance import above_surface
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.layers.rays import Path, Rays
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.peak.sky_aureole import missed_under_surface
from xpolrt._core.sources.emitters import Pencils
from xpolrt._core.surface.flat import AIR, WATER, FlatSurface
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._core.surface.rough_rays import RoughRays
from xpolrt._core.surface.sky_on_facets import slope_count

_FEW_SLOPES = 4

#: Follows rays on a side through one Fourier mode.
ModeTrace = Callable[[int, Rays], Path]
#: Follows looks on a side, at their azimuths, through the light that the modes leave out.
DirectTrace = Callable[[int, Rays, Array], Path]


class Sent(NamedTuple):
    """What came from the rays' own side of the surface, and what came from the other."""

    reflected: Array
    transmitted: Array


def _to_surface(lighting: Lighting, side: int, mu: Array) -> Rays:
    medium = lighting.scene.media[side]
    return Rays(medium, medium.levels(np.zeros(1)), mu)


class Link(ABC):
    """Joins rays of cosine ``mu`` (column, ray) on one side to the light that the surface gives them."""

    def __init__(self, lighting: Lighting, side: int) -> None:
        self._lighting, self._scene, self._side = lighting, lighting.scene, side

    @abstractmethod
    def _open_in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        """`in_mode` for a surface without foam."""

    @abstractmethod
    def _open_direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        """`direct` for a surface without foam."""

    @abstractmethod
    def shaped_sky(self, ray: Array, azimuth: Array, roughly: bool = False) -> Array:
        """In water, the unscattered light of a shaped sky alone, under a surface without foam."""

    def in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        """In one Fourier mode, given the ``path`` on the rays' own side."""
        sent, foam = self._open_in_mode(field, path, trace), self._scene.foam
        if foam is None:
            return sent
        sent = Sent(*map(foam.open_part, sent))
        if field.mode == 0:
            falling = (
                above_surface(self._lighting, field),
                self._scene.water.streams.irradiance(field.arriving[WATER]),
            )
            for radiance, side in (sent.reflected, self._side), (sent.transmitted, 1 - self._side):
                radiance[:, 0] += (foam.radiance(self._side, lit_from=side) * falling[side])[:, None]
        return sent

    def direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        """Of the light that the modes leave out, for looks along the rays picked."""
        sent, foam = self._open_direct(ray, azimuth, path, trace), self._scene.foam
        return Sent(*map(foam.open_part, sent)) if foam else sent


class FlatLink(Link):
    """Each ray has a mirror image, and a continuation on the other side."""

    def __init__(self, lighting: Lighting, surface: FlatSurface, side: int, mu: Array) -> None:
        super().__init__(lighting, side)
        beyond, self._reflect, transmit = surface.fresnel(side, mu)
        self._transmit = transmit / surface.relative_index(side)[..., None, None] ** 2
        lit = side == AIR or lighting.scene.has_air or lighting.light.sky is not None
        self._other, self._beyond = 1 - side, _to_surface(lighting, 1 - side, beyond) if lit else None

    def _send(self, path: Path, far_side: Path | None, ray: Array | slice) -> Sent:
        reflected = _apply(self._reflect[:, ray], path.at_surface)
        if far_side is None:
            return Sent(reflected, np.zeros_like(reflected))
        return Sent(reflected, _apply(self._transmit[:, ray], far_side.at_surface))

    def _open_in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        return self._send(path, trace(self._other, self._beyond) if self._beyond else None, slice(None))

    def _open_direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        far_side = trace(self._other, self._beyond.pick(ray), azimuth) if self._beyond else None
        return self._send(path, far_side, ray)

    def shaped_sky(self, ray: Array, azimuth: Array, roughly: bool = False) -> Array:
        sky = self._lighting.shaped_sky
        assert sky is not None and self._beyond is not None
        mu = self._beyond.mu[:, ray]
        arriving = (
            sky.at(mu, azimuth, upward=False)[:, 0] * self._scene.media[AIR].transmittance(mu)[..., None]
        )
        return _apply(self._transmit[:, ray], arriving)


def _apply(matrix: Array, radiance: Array) -> Array:
    return (matrix @ radiance.swapaxes(1, 2)).swapaxes(1, 2)


class RoughLink(Link):
    """Rays take their light from the streams and the sun. Those in air look into the water along cones."""

    def __init__(self, lighting: Lighting, surface: RoughSurface, side: int, mu: Array) -> None:
        super().__init__(lighting, side)
        self._rough = RoughRays(surface, side, mu)

    @cached_property
    def _cones(self) -> Rays:
        cones = self._rough.cones
        return _to_surface(self._lighting, WATER, cones.reshape(len(cones), -1))

    def image_of(self, sun: Pencils, ray: Array, azimuth: Array) -> Array:
        """The glint, or in water the refracted sun."""
        assert self._lighting.sun_rays is not None
        return self._rough.sun_image(sun, self._lighting.sun_rays, ray, azimuth)

    def missed_of_sky_aureole(self, ray: Array, azimuth: Array) -> Array:
        """For looks in water. See `missed_under_surface`."""
        lighting = self._lighting
        assert lighting.in_air is not None and lighting.sun is not None
        image = self.image_of(lighting.sun, ray, azimuth)
        missed = missed_under_surface(lighting.in_air, self._rough, ray, azimuth, image)
        return self._scene.foam.open_part(missed) if self._scene.foam else missed

    @cached_property
    def _sky_rays(self) -> tuple[Streams, Rays]:
        """More directions than the air has streams, since those would not follow an aerosol's aureole."""
        fine = self._scene.media[AIR].streams.refined(2)
        return fine, _to_surface(self._lighting, AIR, fine.mu)

    def _from_air(self, field: ModeField, path: Path) -> Array:
        """Of what the air scatters, and of a uniform sky."""
        sky = None if self._lighting.shaped_sky else self._lighting.light.sky
        if sky is None and not field.fields[AIR]:
            return np.zeros_like(path.at_surface)
        fine, rays = self._sky_rays
        far = np.zeros((*path.at_surface.shape[:2], fine.count, path.at_surface.shape[-1]))
        if sky is not None:
            far = far + sky.on_streams(fine, field.mode, upward=False, flux=True)[:, 0]
        arriving = rays.trace(field.shines(AIR, rays.mu, whole=True), far).at_surface
        return self._rough.gather(field.mode, AIR, arriving, fine)

    def _open_in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        from_air = self._from_air(field, path)
        if self._side == AIR:
            return Sent(from_air, self._rough.from_cones(field.mode, trace(WATER, self._cones).at_surface))
        upward = self._scene.water.streams.unscaled(field.arriving[WATER], self._scene.stokes)
        return Sent(self._rough.gather(field.mode, WATER, upward), from_air)

    def shaped_sky(self, ray: Array, azimuth: Array, roughly: bool = False) -> Array:
        sky = self._lighting.shaped_sky
        assert sky is not None
        count = _FEW_SLOPES if roughly else slope_count(sky, reflected=self._side == AIR)
        return self._rough.from_sky(sky, self._scene.media[AIR], ray, azimuth, count)

    def _open_direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        lighting, from_air = self._lighting, np.zeros_like(path.at_surface)
        if lighting.sun:
            from_air = from_air + self.image_of(lighting.sun, ray, azimuth)
        if lighting.shaped_sky:
            from_air = from_air + self.shaped_sky(ray, azimuth)
        if self._side == WATER:
            return Sent(np.zeros_like(from_air), from_air)
        pencils = self._rough.pencils
        mu, azimuth = np.broadcast_arrays(pencils.mu[:, ray], azimuth[..., None] + pencils.azimuth[:, ray])
        below = trace(
            WATER, _to_surface(lighting, WATER, mu.reshape(len(mu), -1)), azimuth.reshape(len(mu), -1)
        )
        return Sent(from_air, self._rough.from_pencils(ray, below.at_surface))


def link(lighting: Lighting, side: int, mu: Array) -> Link:
    surface = lighting.scene.surface
    if isinstance(surface, RoughSurface):
        return RoughLink(lighting, surface, side, mu)
    return FlatLink(lighting, surface, side, mu)
