"""The sky's aureole, as it is seen through a rough surface.

The facets take the sky from the air's truncated series, and count the light of the aerosol's peak as part of
the sun. The refracted sun is narrow, so both would show on its flanks.
"""

import numpy as np

from xpolrt._core.directions.rotation import turn
from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._core.peak.small_angles import ANGLES, PeakedMedium, position
from xpolrt._core.sources.emitters import Sunlight
from xpolrt._core.surface.facets import Bounce
from xpolrt._core.surface.rough_rays import RoughRays

_SLOPES = 8  # for `even_slopes`
#: Their sample resolves orders up to this over the root of the slopes' variance.
_FINEST = 20.0
_DARK = 1e-100
_LOOKS_AT_ONCE = 50_000 // (10 * _SLOPES**2)


def missed_under_surface(sun: Sunlight, rough: RoughRays, ray: Array, azimuth: Array, image: Array) -> Array:
    """What looks along these rays miss just below the surface, shaped as the sun's ``image``.

    That is (column, stokes, look, light). Orders that are finer than the facets' sample only dim the image.
    """
    air, beam = sun.medium, sun.beams.pencils
    peaked = PeakedMedium(air, air.levels(np.zeros(1)).points, from_far_end=True)
    exact, truncated = (part[:, 0] for part in peaked.vertical.slanted(beam.mu[..., 0]).left())
    finest = np.minimum(_FINEST / np.sqrt(rough.surface.variance), peaked.orders.values[-1] / 2)
    missed, passed = peaked.orders.resolved_part(exact, truncated, finest[:, None])  # (column, light, order)
    unscattered = np.maximum(truncated[..., -1:], _DARK)
    at_surface = (beam.stokes * sun.transmitted())[..., 0, :1]  # more than that, where the air is curved
    by_angle = missed / unscattered @ peaked.orders.at_angles * at_surface

    change = image * (passed / unscattered - 1)[:, None, None, :, 0]
    for looks in in_groups(np.arange(len(ray)), _LOOKS_AT_ONCE):
        rays, own = np.unique(ray[looks], return_inverse=True)
        facets = rough.toward_sky(rays, _SLOPES)
        facets = Bounce(
            facets.mu[:, own], facets.azimuth[:, own], facets.matrix[..., 0, : air.stokes][:, own]
        )
        for light in range(image.shape[-1]):
            arguments = by_angle[:, light], beam.mu[:, light, :, None], facets, azimuth[:, looks, None]
            change[:, :, looks, light] += _sum_over_facets(*arguments)
    return change


def _sum_over_facets(by_angle: Array, sun_mu: Array, facets: Bounce, azimuth: Array) -> Array:
    """Radiance (column, stokes, look) from an unpolarized halo (column, angle) around the sun."""
    stokes, weights = facets.matrix.shape[-1], np.zeros(())
    for side in 1, -1:  # each facet stands for its mirror image too
        at = position(turn(sun_mu, facets.mu, azimuth + side * facets.azimuth).angle)
        share = 0.5 * facets.matrix * np.array([1, 1, side, side])[:stokes]
        weights = weights + _by_angle(at, np.broadcast_to(share, (*at.shape, stokes)))
    return (weights @ by_angle[:, None, :, None])[..., 0]


def _by_angle(at: Array, share: Array) -> Array:
    """Gather shares (column, look, facet, stokes) at their angles: (column, stokes, look, angle)."""
    columns, looks, _ = at.shape
    size, above = columns * looks * len(ANGLES), at % 1
    low = (at.astype(int) + len(ANGLES) * np.arange(columns * looks).reshape(columns, looks, 1)).ravel()
    parts = [
        np.bincount(low, (one * (1 - above)).ravel(), size)
        + np.bincount(low + 1, (one * above).ravel(), size)
        for one in np.moveaxis(share, -1, 0)
    ]
    return np.reshape(parts, (-1, columns, looks, len(ANGLES))).swapaxes(0, 1)
