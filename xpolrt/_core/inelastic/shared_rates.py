"""Layers and exponentials that all wavelengths share, so that light can move between them."""

from collections.abc import Sequence

import numpy as np

from xpolrt._core.field.scene import Scene
from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.quadrature import lagrange

# The shared rates are this far apart in asinh(rate * thickness), and this many interpolate. An exponential
# then keeps 1e-3 of its own value over 5 e-folds, and `common_edges` lets none that matters run further.
_STEP, _STENCIL = 0.25, 6


def relayered(layers: Layers, edges: Array) -> tuple[Layers, tuple[Array, Array]]:
    """The same water between finer edges (edge,), and the index that does the same to any (column, layer)."""
    layer = np.sum(layers.edges[:, 1:-1, None] <= edges[:-1], axis=1)
    key = np.arange(len(layer))[:, None], layer
    return layers.pick(key, np.tile(edges, (len(layer), 1))), key


def common_edges(water: Layers, deepest: float) -> Array:
    """Edges for all bands, with thick layers above ``deepest`` cut where the light has faded."""
    bottom = water.edges[0, -1]
    tops = np.unique(water.edges[:, :-1])
    tops = tops[(tops < bottom) | (tops == 0)]
    end = min(deepest, bottom)
    depth = np.append(tops[tops < end], end)
    if len(depth) > 1:
        pieces = relayered(water, depth)[0]
        absorption, scattering = pieces.absorption, sum(part.coefficient for part in pieces.scatterers)
        rate = np.sqrt(absorption * (absorption + 0.5 * scattering))  # near the diffuse attenuation
        # The slowest light matters at all depths. Faster light matters until the slowest outshines it.
        for fading, marks in (
            (rate.min(axis=0), 3.0 * np.arange(1, 240)),
            (np.median(rate, axis=0), 3 * 1.7 ** np.arange(12)),
        ):
            faded = np.append(0.0, np.cumsum(fading * np.diff(depth)))
            tops = np.append(tops, np.interp(marks[marks < faded[-1]], faded, depth))
    return np.append(np.unique(tops), bottom)


class SharedRates:
    """The exponentials that all bands share: rates per meter (layer, node)."""

    def __init__(self, scenes: Sequence[Scene], exciting: Array) -> None:
        waters = [scene.water for scene in scenes]
        absorption = np.vstack([water.coalbedo * water.attenuation for water in waters])[exciting]
        fastest = np.vstack([water.attenuation / water.streams.mu[:, :1] for water in waters])[exciting]
        slowest = np.maximum(absorption.min(axis=0), 1e-6)[
            :, None
        ]  # no light fades slower than by absorption
        self._length = np.clip(waters[0].width[0, :, None], 1e-9, 3 / slowest)
        lowest = np.arcsinh(slowest * self._length)
        self._first = np.maximum(lowest - 2 * _STEP, np.minimum(lowest, _STEP / 2))
        reach = np.max(np.arcsinh(fastest.max(axis=0)[:, None] * self._length) - self._first)
        self.count = max(int(reach / _STEP) + 2, _STENCIL)
        self.values = np.sinh(self._first + _STEP * np.arange(self.count)) / self._length
        self.directions = 2 if np.isfinite(waters[0].width).any() else 1

    def weights(self, rate: Array) -> Array:
        """What makes exponentials of rates (band, layer, wave) from the shared ones: (..., node)."""
        position = (np.arcsinh(rate * self._length) - self._first) / _STEP
        position = np.where(position.real > self.count - 1, self.count - 1, position)
        start = np.clip(position.real.astype(int) - (_STENCIL // 2 - 1), 0, self.count - _STENCIL)
        weights = np.zeros((*rate.shape, self.count), position.dtype)
        stencil = lagrange(np.arange(float(_STENCIL)), (position - start).ravel()).reshape(*rate.shape, -1)
        np.put_along_axis(weights, start[..., None] + np.arange(_STENCIL), stencil, axis=-1)
        return weights
