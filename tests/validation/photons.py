"""A Monte Carlo count of skylight under a flat surface, in scalar theory. It shares no code with xpolrt.

Photons run backward from the sensor. Each time that one meets the surface, it collects the sky that is
refracted into its direction, and goes on with what is reflected.
"""

import numpy as np

INDEX = 1.34


def turned(direction, angle, around):
    first = np.cross(direction, [0.6, 0.8, 0.0])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    side = first * np.cos(around)[..., None] + np.cross(direction, first) * np.sin(around)[..., None]
    return direction * np.cos(angle)[..., None] + side * np.sin(angle)[..., None]


def cumulative(angle, phase):
    """The share of the scattering inside each angle, in radians."""
    density = phase * np.sin(angle)
    below = np.append(0, np.cumsum(np.diff(angle) * (density[1:] + density[:-1])))
    return below / below[-1]


def reflectance(mu):
    """From below, and the cosine in air."""
    air = np.sqrt(np.maximum(1 - INDEX**2 * (1 - mu**2), 0))
    across, along = (INDEX * mu - air) / (INDEX * mu + air), (mu - INDEX * air) / (mu + INDEX * air)
    return (across**2 + along**2) / 2, air


def skylight(absorption, scattering, angle, phase, depth, polar, azimuth=0.0, sky=None, count=40_000):
    """Radiance at a depth along a direction of travel, in degrees. ``sky(zenith, azimuth)`` is 1 if None."""
    rng, theta = np.random.default_rng(0), np.radians(angle)
    below, polar, azimuth = cumulative(theta, phase), np.radians(polar), np.radians(azimuth)
    travel = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    direction, depth, weight, total = (
        np.tile(travel, (count, 1)),
        np.full(count, depth, float),
        np.ones(count),
        0,
    )
    while len(depth):
        path, mu = rng.exponential(1 / scattering, len(depth)), direction[:, 2].copy()
        meets = path * mu > depth
        reflected, air = reflectance(mu[meets])
        heading = np.degrees(np.arctan2(direction[meets, 1], direction[meets, 0]))
        above = sky(np.degrees(np.arccos(air)), heading) if sky else 1.0
        left = weight[meets] * np.exp(-absorption * depth[meets] / mu[meets])
        total += np.sum(left * (1 - reflected) * INDEX**2 * above)
        weight[meets] *= reflected
        direction[meets, 2] *= -1
        weight, depth = weight * np.exp(-absorption * path), np.abs(depth - path * mu)
        alive = weight > 1e-4
        direction, depth, weight = direction[alive], depth[alive], weight[alive]
        angles = np.interp(rng.random(len(depth)), below, theta), rng.uniform(0, 2 * np.pi, len(depth))
        direction = turned(direction, *angles)
    return total / count


def refracted_sun(zenith, variance, count, rng):
    """Directions and powers of photons under Cox and Munk's facets, unshadowed, for a beam of strength 1."""
    beam = np.array([np.sin(np.radians(zenith)), 0, np.cos(np.radians(zenith))])
    normal = np.column_stack([rng.normal(0, np.sqrt(variance / 2), (count, 2)), np.ones(count)])
    caught = np.maximum(normal @ beam, 0)  # the facet's area as the sun sees it, over its area from above
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    above = normal @ beam
    below = np.sqrt(1 - (1 - above**2) / INDEX**2)
    direction = beam / INDEX + (below - above / INDEX)[:, None] * normal
    return direction, caught * (1 - reflectance(below)[0]) / count


def sunlight(absorption, scattering, angle, phase, depth, zenith, variance, count=3_000_000):
    """Directions and powers of the photons that cross a depth downward. None is reflected from below."""
    rng, theta = np.random.default_rng(0), np.radians(angle)
    below, crossing = cumulative(theta, phase), []
    direction, weight = refracted_sun(zenith, variance, count, rng)
    z = np.zeros(count)
    while len(z):
        path, mu = rng.exponential(1 / scattering, len(z)), direction[:, 2]
        after = z + path * mu
        crosses = (z < depth) & (after >= depth)
        left = weight[crosses] * np.exp(-absorption * (depth - z[crosses]) / mu[crosses])
        crossing.append((direction[crosses], left))
        alive = (after > 0) & (after < depth)
        direction, z, weight = direction[alive], after[alive], (weight * np.exp(-absorption * path))[alive]
        angles = np.interp(rng.random(len(z)), below, theta), rng.uniform(0, 2 * np.pi, len(z))
        direction = turned(direction, *angles)
    return tuple(np.concatenate(part) for part in zip(*crossing, strict=True))
