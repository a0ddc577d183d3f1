"""How the forward peak blurs the diffuse light that comes down from the surface.

That light has an edge, at the rim of Snell's window, and a sky may have other sharp features. The streams
would carry them down unblurred. The correction to a look is a sum over rings around it: what the peak sends
into the look from each ring, times how much brighter than the look that ring is at the surface.
"""

from functools import cached_property, lru_cache

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.directions.streams import RefractedStreams, Streams, coupled_streams
from xpolrt._core.numerics.arrays import GRAZING, Array, in_groups, sine
from xpolrt._core.numerics.keeping import MOST_BYTES, kept
from xpolrt._core.peak.small_angles import ANGLES, PeakedMedium, orders_beyond

#: The rings' radii, in radians.
_RINGS = np.append(np.geomspace(1e-3, 0.1, 11)[:-1], np.linspace(0.1, 0.7, 11))
_POINTS = 24  # on each half of a ring
_LOOKS_AT_ONCE = 64


@lru_cache(maxsize=16)
def _ring_weights(resolved: int) -> Array:
    """Takes a series to its integral over each ring, (order, ring). Radiance is linear between rings."""
    nodes = np.concatenate([[0.0], _RINGS, [1.3 * _RINGS[-1]]])
    hats = np.stack([np.interp(ANGLES, nodes, one) for one in np.eye(len(nodes))[1:-1]], axis=1)
    solid_angle = 2 * np.pi * np.sin(ANGLES) * np.gradient(ANGLES)
    return orders_beyond(resolved).at_angles @ (solid_angle[:, None] * hats)


def _around(mu: Array, points: int) -> tuple[Array, Array]:
    """Cosine and azimuth (..., ring, point) on one half of the rings around looks at azimuth 0.

    What lies above the horizon is taken from its mirror image, as total reflection has it.
    """
    turn = np.pi * (np.arange(points) + 0.5) / points
    mu, sin = mu[..., None, None], sine(mu)[..., None, None]
    ahead, radius = np.cos(_RINGS)[:, None], np.sin(_RINGS)[:, None]
    outward, sideways = radius * np.cos(turn), radius * np.sin(turn)
    down = np.minimum(np.abs(mu * ahead - sin * outward), 1.0)
    return down, np.arctan2(sideways, sin * ahead + mu * outward)


class _Rings:
    """Those around rays (column, ray), as the streams under a surface give their radiance."""

    def __init__(self, streams: Streams, mu: Array) -> None:
        self._streams, self._mu, self._on_rings = streams, mu, _around(mu, _POINTS)
        self._interpolation: dict[int, tuple[Array, Array]] = {}
        self._brighter: dict[int, Array] = {}
        self.bytes = 8 * max(len(mu), len(streams.mu)) * mu.shape[1] * len(_RINGS) * streams.count
        self.bytes *= 2 * _POINTS + streams.orders

    def brighter(self, mode: int) -> Array:
        """Takes a mode on the streams to what a ring has beyond its ray: (column, ray, ring, stream)."""
        if mode in self._brighter:
            return self._brighter[mode]
        mu, azimuth = self._on_rings
        if mode % 2 not in self._interpolation:
            self._interpolation[mode % 2] = self._from_streams(mu, mode), self._from_streams(self._mu, mode)
        on_rings, on_rays = self._interpolation[mode % 2]
        mean = (np.cos(mode * azimuth)[..., None, :] @ on_rings)[..., 0, :] / _POINTS
        brighter = mean - on_rays[:, :, None]
        if self.bytes < MOST_BYTES / 2:
            self._brighter[mode] = brighter
        return brighter

    def _from_streams(self, mu: Array, mode: int) -> Array:
        flat = mu.reshape(len(mu), -1)
        weights = self._streams.for_mode(self._streams.interpolation(flat), flat, mode)
        return weights.reshape(len(weights), *mu.shape[1:], -1)


@kept(lambda rings: rings.bytes)
def _rings_of(streams: int, index: Array, mu: Array) -> _Rings:
    return _Rings(coupled_streams(streams, index)[0], mu)


class Blur:
    """For downward rays (column, ray) at the places of a medium."""

    def __init__(self, peaked: PeakedMedium, mu: Array) -> None:
        self._mu = np.maximum(mu, GRAZING)
        paths = peaked.vertical.slanted(self._mu)
        exact, truncated = paths.left()
        # Light that is never scattered stays in its look, and has no part in the rings.
        missed = (exact - np.exp(-paths.depth - paths.peak)) - (truncated - np.exp(-paths.depth))
        #: (column, ray, place, ring)
        self._weights = (missed * (paths.peak > 0) @ _ring_weights(peaked.medium.streams.orders)).swapaxes(
            1, 2
        )
        self._streams = peaked.medium.streams

    @cached_property
    def _rings(self) -> _Rings:
        assert isinstance(self._streams, RefractedStreams)
        return _rings_of(2 * self._streams.count, self._streams.index[:, 0], self._mu)

    def in_mode(self, mode: int, radiance: Array) -> Array:
        """From radiance (column, stokes, stream, light) to (column, place, stokes, ray, light)."""
        columns, stokes, streams, lights = radiance.shape
        by_ring = self._rings.brighter(mode) @ radiance.swapaxes(1, 2).reshape(columns, 1, streams, -1)
        blurred = self._weights @ by_ring
        return blurred.reshape(*blurred.shape[:3], stokes, lights).transpose(0, 2, 3, 1, 4)

    def of_pattern(self, pattern: Pattern, ray: Array, azimuth: Array) -> Array:
        """From light that is tabulated under the surface, to (column, place, stokes, look, light)."""
        parts = []
        for looks in in_groups(np.arange(len(ray)), _LOOKS_AT_ONCE):
            own_mu, own_azimuth = self._mu[:, ray[looks]], azimuth[:, looks]
            mu, turned = _around(own_mu, _POINTS // 2)
            mu, heading = np.broadcast_arrays(
                mu[..., None], own_azimuth[..., None, None, None] + turned[..., None] * [1, -1]
            )
            on_rings = pattern.at(mu.reshape(len(mu), -1), heading.reshape(len(mu), -1), upward=False)[:, 0]
            on_rings = on_rings.reshape(*on_rings.shape[:2], len(looks), len(_RINGS), _POINTS, -1).mean(
                axis=4
            )
            brighter = on_rings - pattern.at(own_mu, own_azimuth, upward=False)[:, 0, :, :, None]
            parts.append((self._weights[:, None, ray[looks]] @ brighter).transpose(0, 3, 1, 2, 4))
        return np.concatenate(parts, axis=3)
