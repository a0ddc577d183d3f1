"""Light that meets one facet of a sea with Gaussian slopes (Cox and Munk 1954).

It always comes from above here, heading along x: light from below is its mirror image, which the flipped
signs of upward U and V already account for. ``index`` is the far side's over the near side's, and
``variance`` is the mean square slope of both axes together.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfc

from xpolrt._core.directions.fresnel import reflection, refract, transmission
from xpolrt._core.directions.rotation import turn
from xpolrt._core.numerics.arrays import FLIP, GRAZING, Array, sine
from xpolrt._core.numerics.quadrature import hermite, panels

#: Slopes are followed this far, in units of the root of the variance. 1e-7 of the facets lie beyond.
_REACH = 3.75


def slope_variance(wind_speed: Array) -> Array:
    return 0.003 + 0.00512 * wind_speed


def hidden(mu: Array, variance: Array) -> Array:
    """Smith's (1967) Lambda: of the facets that face a ray, the area in shadow over the area lit."""
    y = np.maximum(mu, GRAZING) / np.sqrt(variance * np.maximum(1 - mu**2, 1e-30))
    return 0.5 * (np.exp(-(y**2)) / (y * np.sqrt(np.pi)) - erfc(y))


@dataclass(frozen=True)
class Facets:
    """The sea that each of some rays meets; (ray, 1) each."""

    mu: Array
    index: Array
    variance: Array
    shadowed: bool

    def pick(self, ray: Array) -> "Facets":
        return Facets(self.mu[ray], self.index[ray], self.variance[ray], self.shadowed)

    def visible(self, mu_out: Array) -> Array:
        """The share of the light that meets no second facet (Sancer 1969), or 1 without shadowing."""
        if not self.shadowed:
            return np.ones_like(mu_out)
        return 1 / (1 + hidden(self.mu, self.variance) + hidden(mu_out, self.variance))

    def matrix(self, elements: Array, mu_out: Array, azimuth: Array, reflected: bool) -> Array:
        matrix = turn(self.mu, -mu_out if reflected else mu_out, azimuth).matrix(elements)
        return matrix * FLIP[:, None] if reflected else matrix


@dataclass(frozen=True)
class Bounce:
    """Where a ray's power goes, by sampled facets, (ray, facet) each."""

    mu: Array
    azimuth: Array
    matrix: Array  # (..., 4, 4): the share of the ray's power

    @cached_property
    def heading(self) -> Array:
        return np.exp(1j * self.azimuth)


def bounce(sea: Facets, slopes: tuple[Array, Array, Array], reflected: bool) -> Bounce:
    """Reflect or refract on facets with slopes along and across the ray, and their probabilities."""
    along, across, probability = slopes
    tilt = np.sqrt(1 + along**2 + across**2)
    facing = np.maximum(sea.mu + along * sine(sea.mu), 0.0)
    cosine = np.maximum(facing / tilt, GRAZING)
    # The outgoing direction is the incoming one times `kept`, plus the facet's normal times `push`.
    kept = 1.0 if reflected else 1 / sea.index
    push = (-2 * cosine if reflected else refract(cosine, sea.index) - cosine * kept) / tilt
    down = kept * sea.mu + push
    mu = np.clip(-down if reflected else down, 0.0, 1.0)
    azimuth = np.arctan2(push * across, kept * sine(sea.mu) + push * along)
    share = probability * facing / sea.mu * (mu > 0) * sea.visible(mu)
    elements = (reflection if reflected else transmission)(cosine, sea.index) * share[..., None]
    return Bounce(mu, azimuth, sea.matrix(elements, mu, azimuth, reflected))


def coarse_slopes(sea: Facets, count: int) -> tuple[Array, Array, Array]:
    """A Gauss-Hermite rule of ``count`` by ``count`` facets."""
    nodes, weights = hermite(count)
    size = np.sqrt(sea.variance)
    return (
        size * np.repeat(nodes, count),
        size * np.tile(nodes, count),
        np.outer(weights, weights).ravel() / np.pi,
    )


def fine_slopes(sea: Facets, reflected: bool, streams: int) -> tuple[Array, Array, Array]:
    """A rule over the facets on one side of the ray, doubled, for light that the streams resolve."""
    across = 5 + streams // 16
    nodes, weights = hermite(2 * across)
    return _in_panels(sea, reflected, nodes[across:], weights[across:], 10 + streams // 16)


def even_slopes(sea: Facets, reflected: bool, count: int) -> tuple[Array, Array, Array]:
    """The same for light with sharp features: about 3 x ``count`` evenly spaced slopes along each axis."""
    step = _REACH / (1.5 * count)
    nodes = np.arange(step / 2, _REACH, step)
    return _in_panels(sea, reflected, nodes, step * np.exp(-(nodes**2)), count)


def _in_panels(
    sea: Facets, reflected: bool, nodes: Array, weights: Array, count: int
) -> tuple[Array, Array, Array]:
    """From a rule across the ray. Along it, three panels of ``count`` slopes lie between the breaks.

    The integrand breaks where a facet turns away, where the outgoing ray meets the horizon, and at total
    reflection.
    """
    size, mu, sin = np.sqrt(sea.variance), sea.mu, sine(sea.mu)
    across = size * nodes
    low, high = -_REACH * size + 0 * across, _REACH * size + 0 * across

    def horizon(radius: Array) -> Array:
        return (sin - np.sqrt(np.maximum(radius**2 - (across * mu) ** 2, 0.0))) / mu

    stretch = np.sqrt(1 + across**2)
    middle = np.arctan2(sin, mu / stretch)
    critical = np.sqrt(np.maximum(1 - sea.index**2, 0.0))
    half = np.arccos(np.minimum(critical / np.hypot(mu / stretch, sin), 1.0))
    opens, closes = (stretch * np.tan(np.clip(middle + sign * half, -1.5, 1.5)) for sign in (-1, 1))
    if reflected:
        low, breaks = np.clip(horizon(np.ones(1)), low, high), [opens, closes]
    else:
        low, high, breaks = np.clip(opens, low, high), np.clip(closes, low, high), [horizon(sea.index), high]
    evenly = [low + (high - low) * share for share in (1 / 3, 2 / 3)]
    inner = [np.where((low < at) & (at < high), at, other) for at, other in zip(breaks, evenly, strict=True)]
    along, weight = panels(np.sort(np.stack([low, *inner, high], axis=-1)), count)
    probability = (
        2 * weights[:, None] * weight * np.exp(-((along / size[..., None]) ** 2)) / (np.pi * size[..., None])
    )
    across = np.broadcast_to(across[..., None], along.shape)
    return along.reshape(len(mu), -1), across.reshape(len(mu), -1), probability.reshape(len(mu), -1)


def beam_radiance(sea: Facets, mu: Array, azimuth: Array, reflected: bool) -> Array:
    """Exact radiance (..., 4, 4) of the glint or the refraction of a beam of normal irradiance 1."""
    index, sign = (1.0, -1.0) if reflected else (sea.index, 1.0)
    sin_in, sin_out = sine(sea.mu), sine(mu)
    # The normal of the one facet that joins the two directions lies along this vector.
    x, y = index * sin_out * np.cos(azimuth) - sin_in, index * sin_out * np.sin(azimuth)
    z = sign * (sign * index * mu - sea.mu)
    size = np.sqrt(x**2 + y**2 + z**2)
    cosine = (sign * x * sin_in + z * sea.mu) / size
    possible = (z > 0) & (cosine > 0)
    upright, cosine = np.where(possible, z / size, 1.0), np.clip(cosine, GRAZING, 1.0)
    density = possible * np.exp((1 - 1 / upright**2) / sea.variance) / (np.pi * sea.variance * upright**4)
    if reflected:
        elements = reflection(cosine, sea.index) / 4
    else:
        spread = cosine * refract(cosine, sea.index) * (sea.index / size) ** 2
        elements = transmission(cosine, sea.index) * spread[..., None]
    return sea.matrix(elements * (density * sea.visible(mu) / mu)[..., None], mu, azimuth, reflected)
