"""Radiance in any direction, by integrating the source function along it in closed form."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xpolrt._core.layers.medium import Levels, Medium
from xpolrt._core.layers.waves import Waves
from xpolrt._core.numerics.arrays import GRAZING, Array, Components, by_layer, dense, span
from xpolrt._core.numerics.compiling import compiled, compiled_step

#: A source function for some Stokes components. Its rows are (component, ray).
Shine = tuple[Components, Waves]


@compiled_step
def _gain(z: complex) -> complex:
    """(exp(z) - 1) / z for small z."""
    return 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720)))))


@compiled
def _integrate(
    along: Array,
    against: Array,
    rate: Array,
    fading: Array,
    layer: Array,
    length: Array,
    loss: Array,
    through: Array,
    slant: Array,
    with_it: Array,
    against_it: Array,
) -> None:
    """Fill in what a wave of amplitude 1 on entering a segment adds to rays with it and against it."""
    columns, segments, rows = loss.shape
    for c in range(columns):
        for g in range(segments):
            i, h = layer[c, g], length[c, g]
            for r in range(rows):
                nu, passed, path = loss[c, g, r], through[c, g, r], slant[c, r]
                for j in range(rate.shape[2]):
                    k, faded = rate[c, i, j], fading[c, g, j]
                    # The first has a limit where the ray fades as the wave does, as along the beam.
                    z = (nu - k) * h
                    one = h * passed * _gain(z) if abs(z) < 0.01 else (faded - passed) / (nu - k)
                    z = (nu + k) * h
                    two = h * _gain(-z) if abs(z) < 0.01 else (1 - faded * passed) / (nu + k)
                    with_it[c, g, r, j] = along[c, i, r, j] * one * path
                    against_it[c, g, r, j] = against[c, i, r, j] * two * path


@compiled
def _accumulate(emitted: Array, through: Array, out: Array) -> None:
    """Fill in radiance (away or toward, column, node, row, light) from the node where each ray starts."""
    _, columns, segments, rows, lights = emitted.shape
    for c in range(columns):
        for g in range(segments):
            back = segments - 1 - g
            for r in range(rows):
                for s in range(lights):
                    out[0, c, g + 1, r, s] = out[0, c, g, r, s] * through[c, g, r] + emitted[0, c, g, r, s]
                    out[1, c, back, r, s] = (
                        out[1, c, back + 1, r, s] * through[c, back, r] + emitted[1, c, back, r, s]
                    )


@dataclass(frozen=True)
class Path:
    """Radiance from a medium and its far end alone, (column, [depth,] stokes, ray, light)."""

    away: Array
    toward: Array
    at_surface: Array  # traveling toward it


class Rays:
    """Directions of cosine ``mu`` (column, ray), in both hemispheres of a medium."""

    def __init__(self, medium: Medium, levels: Levels, mu: Array) -> None:
        self.medium, self.levels, self.mu = medium, levels, np.maximum(mu, GRAZING)
        self.extinction = medium.extinction(self.mu)
        segments = levels.segments
        self._loss = by_layer(self.extinction, segments.layer) / self.mu[:, None, None]
        self._through = np.exp(-self._loss * segments.length[..., None, None])

    @cached_property
    def reach(self) -> Array:
        """What reaches each level of the light that leaves the surface, (column, depth, stokes, ray, 1)."""
        columns, segments, *rows = self._through.shape
        reach = np.ones((columns, segments + 1, *rows))
        reach[:, 1:] = self._through.cumprod(axis=1)
        return by_layer(reach, self.levels.node)[..., None]

    def pick(self, ray: Array) -> "Rays":
        """Some of the rays, each any number of times."""
        if len(ray) == self.mu.shape[1] == 1:
            return self
        picked = copy(self)
        for name in ("mu", "extinction", "_loss", "_through"):
            setattr(picked, name, getattr(self, name).take(ray, axis=-1))
        vars(picked).pop("reach", None)
        return picked

    def trace(self, shines: list[Shine], far: Array) -> Path:
        """Follow the rays through sources. ``far`` (column, stokes, ray, light) enters at the far end."""
        segments = self.levels.segments
        columns, count, stokes, rays = self._through.shape
        if not shines and not far.any():  # as above a sea without air
            dark = np.zeros(
                (2, columns, self.levels.node.shape[1] + 1, stokes, rays, far.shape[-1]), far.dtype
            )
            return Path(dark[0, :, 1:], dark[1, :, 1:], dark[1, :, 0])
        parts = [(components, self._emitted(components, waves)) for components, waves in shines]
        kind = np.result_type(far, *(part for _, part in parts))
        emitted = np.zeros((2, columns, count, stokes * rays, far.shape[-1]), kind)
        for components, part in parts:
            emitted[:, :, :, span(components, rays)] += part
        nodes = np.zeros((2, columns, count + 1, stokes * rays, far.shape[-1]), kind)
        away, toward = nodes.reshape(2, columns, count + 1, stokes, rays, -1)
        toward[:, -1] = far
        _accumulate(emitted, self._through.reshape(*segments.length.shape, -1), nodes)
        return Path(by_layer(away, self.levels.node), by_layer(toward, self.levels.node), toward[:, 0])

    def _emitted(self, components: Components, waves: Waves) -> Array:
        segments, alike = self.levels.segments, self.levels.alike
        if alike is None:
            return waves.combine(*self._gains(components, waves, slice(None)), segments)
        with_it, against_it = self._gains(components, waves, np.array([group[0] for group in alike]))
        parts = [
            waves.combine(with_it[:, [i]], against_it[:, [i]], segments.pick(group))
            for i, group in enumerate(alike)
        ]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts, axis=2).take(np.argsort(np.concatenate(alike)), axis=2)

    def _gains(self, components: Components, waves: Waves, picked: Array | slice) -> tuple[Array, Array]:
        """What waves add to rays with and against them in some segments: (column, segment, row, wave)."""
        layer, length = (
            dense(self.levels.segments.layer[:, picked]),
            dense(self.levels.segments.length[:, picked]),
        )
        loss, through = (
            dense(v[:, picked, span(components)]).reshape(*layer.shape, -1)
            for v in (self._loss, self._through)
        )
        fading = np.exp(-by_layer(waves.rate, layer) * length[..., None])
        slant = dense(np.concatenate([1 / self.mu] * len(components), axis=1), (len(layer), loss.shape[-1]))
        along, against, rate = map(dense, (waves.along, waves.against, waves.rate))
        with_it, against_it = (np.empty((*loss.shape, rate.shape[2]), along.dtype) for _ in range(2))
        _integrate(along, against, rate, fading, layer, length, loss, through, slant, with_it, against_it)
        return with_it, against_it
