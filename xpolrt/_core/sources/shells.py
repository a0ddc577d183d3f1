"""The sun's beam in air that lies in curved shells. Scattered light still sees flat layers."""

import numpy as np

from xpolrt._core.layers.waves import Decay
from xpolrt._core.numerics.arrays import Array, sine

EARTH_RADIUS = 6.371e6  # m
#: Under thick air, the beam may brighten downward through a thin shell. It is made to fade at this rate.
_SLOWEST_RATE = 0.1


def _secants(edges: Array, mu: Array, start: int) -> Array:
    """Path over thickness (column, layer, beam) in the shells above an edge, for beams that end on it."""
    radius = EARTH_RADIUS + edges[:, start:, None]
    nearest = radius[:, :1] * sine(mu)[:, None]  # how close the beam's line comes to the Earth's center
    along = np.sqrt((radius - nearest) * (radius + nearest))
    return (radius[:, 1:] + radius[:, :-1]) / (along[:, 1:] + along[:, :-1])


def slant_depth(edges: Array, thickness: Array, mu: Array, start: int = 0) -> Array:
    """Optical path (column, beam) from space to an edge, through layers (column, layer, 1 or beam).

    ``edges`` are heights in meters, and ``mu`` (column, beam) is the sun's cosine at that edge.
    """
    return np.sum(thickness[:, start:] * _secants(edges, mu, start), axis=1)


def curved_decay(edges: Array, thickness: Array, extinction: Array, mu: Array) -> Decay:
    """Of beams (column, light) with a loss per optical depth (column, layer, light).

    It is exact at each layer's lower edge, and exponential above that: the pseudo-spherical approximation.
    """
    thickness, layers = thickness[..., None], range(thickness.shape[1])
    at_lower = np.stack([slant_depth(edges, thickness * extinction, mu, layer) for layer in layers], axis=1)
    at_upper = np.concatenate([at_lower[:, 1:], np.zeros_like(at_lower[:, :1])], axis=1)
    rate = np.maximum((at_lower - at_upper) / np.maximum(thickness, 1e-12), _SLOWEST_RATE)
    return Decay(rate[..., None], np.exp(rate * thickness - at_lower)[..., None], toward=True)
