"""What the surface sends into rays on one side of it. Results are (column, stokes, ray, light)."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xpolrt._core.directions.streams import Streams
from xpolrt._core.field.column import ModeField
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.layers.rays import Path, Rays
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.surface.flat import AIR, WATER, FlatSurface
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._core.surface.rough_rays import RoughRays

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


class FlatLink:
    """Each ray has a mirror image, and a continuation on the other side."""

    def __init__(self, lighting: Lighting, surface: FlatSurface, side: int, mu: Array) -> None:
        beyond, self._reflect, transmit = surface.fresnel(side, mu)
        self._transmit = transmit / surface.relative_index(side)[..., None, None] ** 2
        lit = side == AIR or lighting.scene.has_air or lighting.light.sky is not None
        self._other, self._beyond = 1 - side, _to_surface(lighting, 1 - side, beyond) if lit else None

    def _send(self, path: Path, far_side: Path | None, ray: Array | slice) -> Sent:
        reflected = _apply(self._reflect[:, ray], path.at_surface)
        if far_side is None:
            return Sent(reflected, np.zeros_like(reflected))
        return Sent(reflected, _apply(self._transmit[:, ray], far_side.at_surface))

    def in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        """The reflected and the transmitted light, given the ``path`` on the rays' own side."""
        return self._send(path, trace(self._other, self._beyond) if self._beyond else None, slice(None))

    def direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        """The same for looks along the rays picked."""
        return self._send(
            path, trace(self._other, self._beyond.pick(ray), azimuth) if self._beyond else None, ray
        )


def _apply(matrix: Array, radiance: Array) -> Array:
    return (matrix @ radiance.swapaxes(1, 2)).swapaxes(1, 2)


class RoughLink:
    """Rays take their light from the streams and the sun. Those in air look into the water along cones."""

    def __init__(self, lighting: Lighting, surface: RoughSurface, side: int, mu: Array) -> None:
        self._lighting, self._side, self._rough = lighting, side, RoughRays(surface, side, mu)

    @cached_property
    def _cones(self) -> Rays:
        cones = self._rough.cones
        return _to_surface(self._lighting, WATER, cones.reshape(len(cones), -1))

    def sun_image(self, ray: Array, azimuth: Array) -> Array:
        sun, sun_rays = self._lighting.sun, self._lighting.sun_rays
        assert sun is not None and sun_rays is not None
        return self._rough.sun_image(sun, sun_rays, ray, azimuth)

    @cached_property
    def _sky(self) -> tuple[Streams, Rays]:
        """More directions than the air has streams, since those would not follow an aerosol's aureole."""
        fine = self._lighting.scene.media[AIR].streams.refined(2)
        return fine, _to_surface(self._lighting, AIR, fine.mu)

    def _from_sky(self, field: ModeField, path: Path) -> Array:
        sky = self._lighting.light.sky
        if sky is None and not field.fields[AIR]:
            return np.zeros_like(path.at_surface)
        fine, rays = self._sky
        far = np.zeros((*path.at_surface.shape[:2], fine.count, path.at_surface.shape[-1]))
        if sky is not None:
            far = far + sky.on_streams(fine, field.mode, upward=False, flux=True)[:, 0]
        arriving = rays.trace(field.shines(AIR, rays.mu, whole=True), far).at_surface
        return self._rough.gather(field.mode, AIR, arriving, fine)

    def in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        if self._side == AIR:
            below = trace(WATER, self._cones).at_surface
            return Sent(self._from_sky(field, path), self._rough.from_cones(field.mode, below))
        scene, scaled = self._lighting.scene, field.arriving[WATER]
        upward = np.zeros(
            (scene.columns, scene.stokes, scene.water.streams.count, scaled.shape[-1]), scaled.dtype
        )
        upward[:, : len(field.components)] = scaled.reshape(scene.columns, -1, *upward.shape[2:])
        upward /= scene.water.streams.scale[:, None, :, None]
        return Sent(self._rough.gather(field.mode, WATER, upward), self._from_sky(field, path))

    def direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        lighting, rough = self._lighting, self._rough
        image = self.sun_image(ray, azimuth) if lighting.sun else np.zeros_like(path.at_surface)
        if self._side == WATER:
            return Sent(np.zeros_like(image), image)
        mu, azimuth = np.broadcast_arrays(
            rough.pencils.mu[:, ray], azimuth[..., None] + rough.pencils.azimuth[:, ray]
        )
        below = trace(
            WATER, _to_surface(lighting, WATER, mu.reshape(len(mu), -1)), azimuth.reshape(len(mu), -1)
        )
        return Sent(image, rough.from_pencils(ray, below.at_surface))


class NoLink:
    """For rays that are wanted only on their way to the surface."""

    def in_mode(self, field: ModeField, path: Path, trace: ModeTrace) -> Sent:
        return Sent(np.zeros_like(path.at_surface), np.zeros_like(path.at_surface))

    def direct(self, ray: Array, azimuth: Array, path: Path, trace: DirectTrace) -> Sent:
        return Sent(np.zeros_like(path.at_surface), np.zeros_like(path.at_surface))


def link(lighting: Lighting, side: int, mu: Array) -> FlatLink | RoughLink:
    surface = lighting.scene.surface
    if isinstance(surface, RoughSurface):
        return RoughLink(lighting, surface, side, mu)
    return FlatLink(lighting, surface, side, mu)
