"""Radiance within some degrees of the sun's beam.

The streams keep the light that the peak scatters in an aureole that is too narrow: at depth, several times
too bright at its center. This widens it again.
"""

import numpy as np

from xpolrt._core.directions.rotation import turn
from xpolrt._core.layers.rays import Rays
from xpolrt._core.numerics.arrays import Array, dense, sine
from xpolrt._core.numerics.compiling import compiled
from xpolrt._core.peak.small_angles import ANGLES, LARGEST_EXPONENT, Paths, PeakedMedium, position
from xpolrt._core.scattering.matrices import SUN_RADIUS
from xpolrt._core.scattering.moments import F11
from xpolrt._core.scattering.truncation import peak_width
from xpolrt._core.sources.emitters import Cones, Sunlight

_UNCHANGED = np.array([1.0, 0, 1, 1, 0, 1])  # the elements of a matrix that passes light on as it is
#: A lobe's sample resolves orders up to this over its width, and the fine orders reach no further than that.
_ORDERS_PER_WIDTH, _HIGHEST_ORDER = 3.5, 1000
_UNEQUAL_PATHS = 10.0


class Aureole:
    """The correction for one sunlight, along looks (column, look) in the hemisphere of its beam."""

    def __init__(self, sun: Sunlight, mu: Array, azimuth: Array) -> None:
        self._sun, pencils = sun, sun.beams.pencils
        # The center of a rough surface's lobe, and its variance along one axis: (column, light, 1).
        self._mu, variance = pencils.mu, np.zeros_like(pencils.mu)
        if sun.beams.cones:
            power = pencils.stokes[..., 0] + 1e-300
            share = power / power.sum(axis=-1, keepdims=True)
            parts = sine(pencils.mu) * np.cos(pencils.azimuth), pencils.mu
            self._mu = np.cos(np.arctan2(*(np.sum(share * v, axis=-1, keepdims=True) for v in parts)))
            off_center = turn(self._mu, pencils.mu, pencils.azimuth).angle
            variance = np.sum(share * off_center**2, axis=-1, keepdims=True) / 2
        angle = turn(self._mu, mu[:, None], azimuth[:, None]).angle
        #: The angle from the beam's center, (column, light, look), and the lobe's width.
        self.angle, self.spread = angle, np.sqrt(variance)
        width = min(peak_width(sun.medium.streams.orders), 0.25)
        if sun.beams.cones:  # as far out as its few pencils would show the ripple of the truncated series
            outer = np.minimum(2 * width + 16 * self.spread, ANGLES[-1])
            inner = 0.8 * outer
        elif sun.beams.toward:  # in air, where the sun may be low
            inner = np.minimum(width, 0.4 * np.arcsin(self._mu))
            outer = 2 * inner
        else:
            inner, outer = 0.8 * ANGLES[-1:], ANGLES[-1:]
        #: How much of the correction applies, (column, light, look). It fades out beyond the peak.
        self.window = np.clip((outer - angle) / (outer - inner), 0, 1)

    def single(self, rays: Rays, azimuth: Array) -> Array:
        """The sun's single scattering at the rays' levels, (column, place, stokes, look, light)."""
        path = rays.trace(self._sun.direct(rays.mu, azimuth), np.zeros((1, 1, 1, self._mu.shape[1])))
        return path.toward if self._sun.beams.toward else path.away

    def correction(
        self, near: Array, peaked: PeakedMedium, mu: Array, azimuth: Array, once: Array, image: Array | None
    ) -> Array:
        """For the looks picked, from the light that is scattered ``once``, and shaped as that.

        ``image`` is the light of a rough surface's lobe, as the streams let it reach the places.
        """
        sun, lights, result = self._sun, self._mu.shape[1], once.copy()
        for light in range(lights):
            center, single = self._mu[:, light], result[..., light]
            if sun.beams.cones is None or image is None:
                single *= _share_of_single(peaked, center, mu, azimuth)[:, :, None]
            else:  # in place of the pencils' correction, which is too coarse here
                around = self._around_lobe(peaked, sun.beams.cones, light, mu, azimuth, image[..., light])
                single[:] = (around - single) * (peaked.vertical.peak > 0)[..., None]
            # Where the look's path and the beam's differ by many e-folds, they are not equal enough.
            difference = peaked.vertical.depth * (1 / np.maximum(mu, 0.2) - 1 / center)[:, None]
            single *= np.exp(-(difference**2) / _UNEQUAL_PATHS**2)[:, :, None]
        return result * self.window[..., near].mT[:, None, None]

    def _around_lobe(
        self, peaked: PeakedMedium, cones: Cones, light: int, mu: Array, azimuth: Array, image: Array
    ) -> Array:
        """What the streams miss, (column, place, stokes, look): spread over each ray of the lobe, and summed.

        Orders that are finer than the lobe's sample do not spread it, and only dim its exact image.
        """
        lobe, orders = cones.lobe(), peaked.orders
        ray_mu, ray_azimuth, share = lobe.mu[:, light], lobe.azimuth[:, light], lobe.share[:, light]
        across = np.sqrt(np.sum(share.sum(axis=-1) * (sine(ray_mu) * np.sin(ray_azimuth)) ** 2, axis=-1))
        finest = np.minimum(_ORDERS_PER_WIDTH / across, _HIGHEST_ORDER)[:, None]
        vertical = peaked.vertical
        exact, truncated = vertical.slanted(cones.mu[:, light]).left()  # (column, place, cone, order)
        missed, _ = orders.resolved_part(exact, truncated, finest[:, None, None])
        by_angle = _angles_to_lobe(ray_mu, ray_azimuth, share, mu, azimuth)
        spread = missed.swapaxes(1, 2) @ (by_angle @ orders.at_angles.T).mT  # (column, cone, place, look)
        spread = np.sum(spread * _slant(vertical, cones.mu[:, light], mu), axis=1)

        beam = self._sun.beams.pencils.stokes[:, light].sum(axis=1)[:, None, :, None]
        change, stokes = turn(self._mu[:, light], mu, azimuth), beam.shape[2]
        carried = (
            change.matrix(np.broadcast_to(_UNCHANGED, (*change.angle.shape, 6)))[..., :stokes, :stokes] @ beam
        )
        at_finest = -np.diff(orders.resolved(finest), append=0.0)  # averages a series where that weight falls
        lost = (vertical.exact @ at_finest[..., None] - vertical.peak) / mu[:, None]
        return (
            spread[:, :, None] * carried[..., 0].mT[:, None]
            + image * np.expm1(np.minimum(lost, LARGEST_EXPONENT))[:, :, None]
        )


def _share_of_single(peaked: PeakedMedium, beam: Array, mu: Array, azimuth: Array) -> Array:
    """A pencil's correction (column, place, look) over its single scattering, which knows how looks slant."""
    angle, paths, orders = turn(beam, mu, azimuth).angle, peaked.vertical.slanted(beam), peaked.orders
    series, peak = paths.missed_beyond_single()[:, :, 0], paths.peak[:, :, 0]
    table, at = series @ orders.at_angles, position(angle)[:, None]
    low, high = (np.take_along_axis(table, at.astype(int) + step, axis=-1) for step in (0, 1))
    multiple = np.where(angle[:, None] < SUN_RADIUS, series @ orders.on_sun_disk, low + at % 1 * (high - low))
    single = peaked.integral(lambda one: one.exact_matrix(angle)[..., F11]) / (4 * np.pi * beam[..., None])
    return np.expm1(-peak) + np.divide(multiple, single, out=np.zeros_like(single), where=single * peak > 0)


def _slant(vertical: Paths, beam: Array, mu: Array) -> Array:
    """Single scattering along looks, over what it is along beams: (column, beam, place, look)."""
    beam, mu = beam[:, :, None, None], mu[:, None, None]
    gained = np.clip(vertical.depth[:, None] * (1 / beam - 1 / mu), -50, 50)
    return beam / mu * np.divide(np.expm1(gained), gained, out=np.ones_like(gained), where=gained != 0)


@compiled
def _deposit(at: Array, share: Array, out: Array) -> None:
    for column in range(len(at)):
        for look in range(at.shape[1]):
            for ray in range(at.shape[2]):
                low = int(at[column, look, ray])
                above = at[column, look, ray] - low
                for cone in range(share.shape[2]):
                    weight = 0.5 * share[column % len(share), ray, cone]
                    out[column, cone, look, low] += weight * (1 - above)
                    out[column, cone, look, low + 1] += weight * above


def _angles_to_lobe(ray_mu: Array, ray_azimuth: Array, share: Array, mu: Array, azimuth: Array) -> Array:
    """The share of a lobe that lies at each of `ANGLES` from each look: (column, cone, look, angle)."""
    columns = max(len(ray_mu), len(mu), len(azimuth))
    result = np.zeros((columns, share.shape[-1], mu.shape[1], len(ANGLES)))
    along, sideways = (sine(mu) * np.cos(azimuth))[..., None], (sine(mu) * np.sin(azimuth))[..., None]
    in_plane = mu[..., None] * ray_mu[:, None] + along * (sine(ray_mu) * np.cos(ray_azimuth))[:, None]
    for side in 1, -1:
        cosine = in_plane + side * sideways * (sine(ray_mu) * np.sin(ray_azimuth))[:, None]
        _deposit(dense(position(np.arccos(np.clip(cosine, -1, 1)))), dense(share), result)
    return result
