"""The light far down in homogeneous water, where only the slowest eigenmode is left."""

import numpy as np

from xpolrt._core.directions.quads import Quads
from xpolrt._core.directions.streams import Streams
from xpolrt._core.layers.eigenmodes import decompose
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.medium import Layers, Medium
from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._core.numerics.quadrature import panels


def _slowest(layers: Layers, streams: Streams, stokes: int, mu: Array) -> tuple[Array, dict[str, Array]]:
    medium = Medium(layers, streams, stokes)
    kernel = Kernel(medium, 0, (0, 1)[:stokes], streams.harmonics(0, medium.orders))
    modes, columns = decompose(kernel), np.arange(medium.shape[0])
    which = np.argmin(modes.rate.real[:, 0], axis=-1)
    rate = modes.rate[columns, 0, which].real
    total, net = modes.x[columns, 0, :, which], modes.y[columns, 0, :, which] * rate[:, None]
    count, scale = streams.count, streams.scale[0]
    down = np.pi * (total + net)[:, :count] @ scale
    total, net = (total / down[:, None]).real, (net / down[:, None]).real

    sign = np.where(mu < 0, -1.0, 1.0)
    if isinstance(streams, Quads):
        quad = streams.containing(np.abs(mu))
        even, odd = (v.reshape(len(v), -1, count)[..., quad] / (2 * scale[quad]) for v in (total, net))
        radiance = even + sign * odd
    else:
        rows = kernel.rows(kernel.basis(streams.harmonics_at(0, medium.orders, np.abs(mu)[None])))
        even, odd = (
            (row[:, 0] @ v[..., None]).reshape(len(v), -1, len(mu))
            for row, v in zip(rows, (total, net), strict=True)
        )
        # The mode cannot fade faster than its steepest stream, which stands in for the vertical.
        loss = medium.extinction(np.abs(mu)[None])[:, 0, :2] - rate[:, None, None] * np.minimum(mu, 1 - 1e-10)
        radiance = (even + sign * odd) / np.maximum(loss, 1e-12)
    return rate, {
        "K_inf": rate * medium.attenuation[:, 0],
        "R_inf": np.maximum(np.pi * (total - net)[:, :count] @ scale, 0.0),
        "mean_cosine_inf": (net[:, :count] @ scale) / (total[:, :count] @ (scale / streams.mu[0])),
        "radiance_inf": np.pad(radiance, ((0, 0), (0, stokes - radiance.shape[1]), (0, 0))),
    }


def asymptotic_field(layers: Layers, streams: Streams, stokes: int, mu: Array) -> dict[str, Array]:
    """For the last layer, with radiance (column, stokes, direction) at signed cosines ``mu``, for Ed = 1."""
    layers = layers.pick((slice(None), slice(-1, None)), np.tile([0.0, np.inf], (len(layers.edges), 1)))
    rate, result = _slowest(layers, streams, stokes, mu)
    # Radiance goes as 1 / (1 - k mu). Where little is scattered, that peak is narrower than the streams
    # are apart, and they would make it negative. Such columns get more streams around the vertical.
    sharp = np.flatnonzero(rate * (1 + 8 * (1 - streams.mu.max())) > 1)
    if sharp.size and not isinstance(streams, Quads):
        wide = panels(np.array([0, 0.9]), streams.count)
        near = panels(np.append(1 - np.geomspace(0.1, 1e-9, 9), 1), 6 + streams.count // 8)
        nodes, weights = np.hstack([wide, near])
        graded = Streams(nodes[None], weights[None], streams.orders)
        for part in in_groups(sharp, 16):
            _, better = _slowest(layers.pick((part, slice(None)), layers.edges[part]), graded, stokes, mu)
            for name, values in better.items():
                result[name][part] = values
    return result
