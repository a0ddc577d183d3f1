"""Downward radiance within a few degrees of the sun.

The streams count light that the forward peak scatters as part of the beam, however often that happens. So
they keep it in an aureole that is too narrow: at depth, several times too bright at its center. Near the
beam all paths are about equally long, and then each Legendre order l of the radiance simply fades as
exp(-(c - b g_l) path), for the exact matrix and for the truncated one alike. Their difference is the
correction. It is 0 for a matrix that the streams resolve.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from xpolrt._core.directions.rotation import Turn, turn
from xpolrt._core.layers.medium import Medium
from xpolrt._core.layers.rays import Rays
from xpolrt._core.numerics.arrays import Array, by_layer, sine
from xpolrt._core.numerics.wigner import wigner
from xpolrt._core.scattering.matrices import FINE_ORDERS, SUN_RADIUS
from xpolrt._core.scattering.truncation import peak_width
from xpolrt._core.sources.emitters import Sunlight

_ORDER = np.arange(FINE_ORDERS)
_WEIGHT = (2 * _ORDER + 1) / (4 * np.pi) * np.exp(-18 * (_ORDER / FINE_ORDERS) ** 4)  # tapered, not to ring
_DEPTHS_AT_ONCE = 256
_UNCHANGED = np.array([1.0, 0, 1, 1, 0, 1])


class _Paths(NamedTuple):
    """Optical paths along the beam, (column, depth, 1 or order)."""

    depth: Array  # as the streams see it
    peak: Array
    exact: Array  # of b g_l
    truncated: Array


def _down_to(medium: Medium, layer: Array, inside: Array, values: Array) -> Array:
    """The integral over optical depth of (column, layer, ...), to points ``inside`` their ``layer``."""
    whole = values[:, :-1] * medium.thickness[:, :-1, None]
    tops = np.concatenate([np.zeros_like(values[:, :1]), np.cumsum(whole, axis=1)], axis=1)
    return by_layer(tops, layer) + by_layer(values, layer) * inside[..., None]


def _legendre(angle: Array, disk: bool) -> Array:
    """(column, order, look), with the mean over the sun's disk inside it if ``disk``."""
    values = wigner(0, 0, FINE_ORDERS, np.cos(angle))
    if disk and (angle < SUN_RADIUS).any():
        edge = np.append(1.0, wigner(0, 0, FINE_ORDERS + 1, np.cos([SUN_RADIUS])))
        mean = (edge[:-2] - edge[2:]) / ((2 * _ORDER + 1) * (1 - np.cos(SUN_RADIUS)))
        values = np.where(angle[:, None] < SUN_RADIUS, mean[:, None], values)
    return values


def _share_of_single(paths: _Paths, angle: Array, single: Array) -> Array:
    """A pencil's correction over its ``single`` scattering, which then adds how the looks slant."""
    _, peak, exact, truncated = paths
    series = np.exp(np.minimum(exact - peak, 600)) - np.exp(-peak) * (1 + exact)
    series[..., : truncated.shape[-1]] -= np.exp(np.minimum(truncated, 600)) - 1 - truncated
    multiple = (series * _WEIGHT) @ _legendre(angle, disk=True)
    return np.expm1(-peak) + np.divide(multiple, single, out=np.zeros_like(single), where=single * peak > 0)


class Aureole:
    """The correction for one sunlight, along downward looks (column, look)."""

    def __init__(self, sun: Sunlight, mu: Array, azimuth: Array) -> None:
        self._sun, pencils = sun, sun.beams.pencils
        # A rough surface's lobe is taken as round, with its own center and variance, (column, light, 1).
        self._mu, self._variance = pencils.mu, np.zeros_like(pencils.mu)
        if sun.beams.cones:
            power = pencils.stokes[..., 0] + 1e-300
            share = power / power.sum(axis=-1, keepdims=True)
            parts = sine(pencils.mu) * np.cos(pencils.azimuth), pencils.mu
            self._mu = np.cos(np.arctan2(*(np.sum(share * v, axis=-1, keepdims=True) for v in parts)))
            off_center = turn(self._mu, pencils.mu, pencils.azimuth).angle
            self._variance = np.sum(share * off_center**2, axis=-1, keepdims=True) / 2
        angle = turn(self._mu, mu[:, None], azimuth[:, None]).angle
        inner = min(peak_width(sun.medium.streams.orders), 0.25) + 3 * np.sqrt(self._variance)
        inner = np.minimum(inner, 0.4 * np.arcsin(self._mu))  # stay clear of the horizon
        #: How much of the correction applies, (column, light, look). It fades out beyond the peak.
        self.window = np.clip(2 - angle / inner, 0, 1)

    def correction(self, near: Array, rays: Rays, azimuth: Array, image: Array | None) -> Array:
        """For the looks picked: (column, depth, stokes, look, light). ``image`` is a rough surface's."""
        medium, points = self._sun.medium, rays.levels.points
        zonal = sum(
            part.coefficient[..., None] * part.matrices.zonal(part.index) for part in medium.layers.scatterers
        )
        per_depth = (
            np.ones((*medium.shape, 1)),
            medium.peak[..., None],
            zonal / medium.attenuation[..., None],
            medium.moments[..., 0] / (2 * _ORDER[: medium.orders] + 1),
        )
        result = rays.trace(self._sun.direct(rays.mu, azimuth), np.zeros((1, 1, 1, self._mu.shape[1]))).away
        for start in range(0, result.shape[1], _DEPTHS_AT_ONCE):
            some = slice(start, start + _DEPTHS_AT_ONCE)
            down_to = partial(_down_to, medium, points.layer[:, some], points.before[:, some])
            vertical = [down_to(values) for values in per_depth]
            for light in range(result.shape[-1]):
                mu, once = self._mu[:, light, None], result[:, some, ..., light]
                change, paths = (
                    turn(mu[:, 0], rays.mu, azimuth),
                    _Paths(*(values / mu for values in vertical)),
                )
                if image is None:
                    single = down_to(medium.exact_matrix(change.angle)[..., 0]) / (4 * np.pi * mu)
                    once *= _share_of_single(paths, change.angle, single)[:, :, None]
                else:  # in place of the pencils' correction, which is too coarse here
                    dimmed = (
                        image[:, some, ..., light] * np.expm1(-vertical[1] / rays.mu[:, None])[:, :, None]
                    )
                    once[:] = (self._spread_lobe(paths, change, light) + dimmed - once) * (paths.peak > 0)[
                        ..., None
                    ]
                # Where the look's path and the beam's differ by several e-folds, they are not equal enough.
                once *= np.exp(-((vertical[0] / rays.mu[:, None] - paths.depth) ** 2) / 9)[:, :, None]
        return result * self.window[..., near].mT[:, None, None]

    def _spread_lobe(self, paths: _Paths, change: Turn, light: int) -> Array:
        """The scattered light that the series misses around a lobe, (column, depth, stokes, look)."""
        depth, peak, exact, truncated = paths
        series = np.exp(exact - peak - depth) - np.exp(-peak - depth)
        series[..., : truncated.shape[-1]] -= np.exp(truncated - depth) - np.exp(-depth)
        blur = np.exp(-0.5 * _ORDER * (_ORDER + 1) * self._variance[:, light, None])
        spread = (series * blur * _WEIGHT) @ _legendre(change.angle, disk=False)
        beam = self._sun.beams.pencils.stokes[:, light].sum(axis=1)[:, None, :, None]
        matrix = change.matrix(np.broadcast_to(_UNCHANGED, (*change.angle.shape, 6)))
        return spread[:, :, None] * (matrix[..., : beam.shape[2], : beam.shape[2]] @ beam)[..., 0].mT[:, None]
