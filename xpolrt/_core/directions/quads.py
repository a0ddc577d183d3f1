"""The paper's own discretization: radiance and phase matrix as averages over quads.

The finite Fourier transform of the quad-averaged phase matrix is taken term by term in its series.
Averaging over a quad's azimuths multiplies harmonic k by sinc(k / N), and the transform over N quads
folds every harmonic k = m (mod N) into mode m. Averaging over its cosines replaces each spherical
function by its mean. What the series leaves in the forward peak stays in its quad.
"""

from dataclasses import dataclass, replace

import numpy as np

from xpolrt._core.directions.streams import Harmonics, Streams
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.quadrature import panels
from xpolrt._core.numerics.wigner import spherical_functions

#: Resolves the matrix down to about a degree, well inside any practical quad.
_ORDERS = 128


@dataclass(frozen=True)
class Quads(Streams):
    edges: Array  # (stream + 1,)
    azimuths: int
    spread_beams: bool  # whether a beam fills its quad, or keeps its own direction

    def mode_count(self, orders: int) -> int:
        return self.azimuths // 2 + 1

    def aliases(self, mode: int) -> list[tuple[int, float]]:
        reach = max(self.orders, self.azimuths)
        folded = [k for k in range(1 - reach, reach) if (k - mode) % self.azimuths == 0]
        return [(k, float(np.sinc(k / self.azimuths))) for k in sorted(folded, key=abs)]

    def multiplicity(self, mode: int) -> float:
        return 1.0 if 2 * mode % self.azimuths == 0 else 2.0

    def _folded(self, mode: int, orders: int, mu: Array, averaging: Array | None) -> Harmonics:
        values, order, even = [], [], []
        for k, share in self.aliases(mode):
            functions = spherical_functions(k, orders, mu)
            values.append(functions if averaging is None else share * functions @ averaging)
            order.append(np.arange(abs(k), orders))
            even.append((order[-1] + k) % 2 == 0)
        return Harmonics(np.concatenate(values, axis=-2), np.concatenate(order), np.concatenate(even))

    def harmonics_at(self, mode: int, orders: int, mu: Array) -> Harmonics:
        if not self.spread_beams:
            return self._folded(mode, orders, mu, None)
        averages = self.harmonics(mode, orders)
        return replace(averages, values=np.moveaxis(averages.values[:, 0][..., self.containing(mu)], 2, 1))

    def harmonics(self, mode: int, orders: int) -> Harmonics:
        # In the angle, unlike in its cosine, every spherical function is smooth.
        edges = np.arccos(self.edges)
        angle, weight = panels(edges, 10 + int(orders * np.max(-np.diff(edges)) / 2))
        averaging = (weight * np.sin(angle))[:, None] * self.interpolation(np.cos(angle))
        return self._folded(mode, orders, np.cos(angle)[None], averaging / averaging.sum(axis=0))

    def refined(self, factor: int) -> Streams:
        mu, weight = panels(self.edges, factor)
        return Streams(mu[None], weight[None], self.orders)

    def containing(self, mu: Array) -> Array:
        """The quad that holds each cosine."""
        return np.clip(np.searchsorted(self.edges, mu + 1e-14, side="right") - 1, 0, self.count - 1)

    def center(self, azimuth: Array) -> Array:
        """The azimuth, in radians, at the center of the quad that holds each one given."""
        step = 2 * np.pi / self.azimuths
        return step * np.round(azimuth / step)

    def interpolation(self, mu: Array) -> Array:
        return np.eye(self.count)[self.containing(mu)]

    def for_mode(self, interpolation: Array, mu: Array, mode: int) -> Array:
        return interpolation


def quad_streams(edges: Array, azimuths: int, spread_beams: bool = False) -> Quads:
    mu = 0.5 * (edges[1:] + edges[:-1])
    return Quads(mu[None], np.diff(edges)[None], _ORDERS, edges, azimuths, spread_beams)
