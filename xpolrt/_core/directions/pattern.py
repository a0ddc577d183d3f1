"""Stokes vectors tabulated over direction, as of the sky or of an internal source."""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.directions.streams import Streams
from xpolrt._core.numerics.arrays import FLIP, PHASE, Array


def _bracket(nodes: Array, x: Array) -> list[tuple[Array, Array]]:
    """The two nodes around each x, with their weights. Beyond the ends, the end holds."""
    position = np.interp(x, nodes, np.arange(len(nodes)))
    low = position.astype(int)
    return [(low, low + 1 - position), (np.minimum(low + 1, len(nodes) - 1), position - low)]


@dataclass(frozen=True)
class Pattern:
    """Linear in polar angle and in azimuth. Angles are those of travel, ascending, in radians."""

    values: Array  # (column, layer, light, polar angle, azimuth, stokes)
    polar: Array
    azimuth: Array  # within one turn

    @property
    def symmetric(self) -> bool:
        """Whether it is the same at all azimuths."""
        return bool(np.all(self.values == self.values[..., :1, :]))

    def at(self, mu: Array, azimuth: Array, upward: bool) -> Array:
        """In directions (column, look): (column, layer, stokes, look, light), upward U and V flipped."""
        turned = self.azimuth[0] + (azimuth - self.azimuth[0]) % (2 * np.pi)
        around = np.append(self.azimuth, self.azimuth[0] + 2 * np.pi)
        column = np.arange(len(self.values))[:, None]
        total: Array = np.zeros(())
        for i, u in _bracket(self.polar, np.arccos(-mu if upward else mu)):
            for j, v in _bracket(around, turned):
                total = (
                    total
                    + self.values[column, :, :, i, j % len(self.azimuth)] * (u * v)[..., None, None, None]
                )
        return (total * FLIP[: total.shape[-1]] if upward else total).transpose(0, 2, 4, 1, 3)

    def _harmonic(self, k: int) -> Array:
        """Weights over azimuth that give the exact Fourier coefficient of the broken line."""
        ahead = np.diff(self.azimuth, append=self.azimuth[0] + 2 * np.pi)
        behind = np.roll(ahead, 1)
        if k == 0:
            return (ahead + behind) / (4 * np.pi)
        wave = np.exp(-1j * k * self.azimuth)
        return ((wave - np.roll(wave, -1)) / ahead + (wave - np.roll(wave, 1)) / behind) / (2 * np.pi * k**2)

    def on_streams(self, streams: Streams, mode: int, upward: bool, flux: bool) -> Array:
        """One mode, (column, layer, stokes, stream, light).

        It is projected on the streams rather than sampled, which keeps the irradiance (if ``flux``) or
        the integral over directions of a pattern that is finer than they are.
        """
        harmonic = sum(share * self._harmonic(k) for k, share in streams.aliases(mode))
        values = np.moveaxis(self.values, -1, 2) @ harmonic / PHASE[: self.values.shape[-1], None, None]
        if np.abs(values.imag).max() <= 1e-14 * np.abs(self.values).max():
            values = values.real
        if upward:
            values = values * FLIP[: values.shape[2], None, None]
        if len(self.polar) == 1 and mode == 0:
            return np.repeat(values.mT, streams.count, axis=-2)
        fine = streams.refined(max(4, 640 // streams.count))
        polar = np.arccos(-fine.mu if upward else fine.mu)
        hats = sum(np.eye(len(self.polar))[i] * u[..., None] for i, u in _bracket(self.polar, polar))
        share = streams.interpolation(fine.mu) * (fine.weight * (fine.mu if flux else 1))[..., None]
        share = streams.for_mode(share / share.sum(axis=1, keepdims=True), fine.mu, mode)
        return (share.mT @ hats)[:, None, None] @ values.mT
