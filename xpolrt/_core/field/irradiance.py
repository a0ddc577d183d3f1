"""Plane and scalar irradiances, which need only I of mode 0."""

import numpy as np

from xpolrt._core.field.column import ModeField
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.layers.medium import Levels
from xpolrt._core.layers.stack import Field
from xpolrt._core.numerics.arrays import Array, by_layer
from xpolrt._core.surface.flat import AIR, WATER


def stream_weights(part: Field) -> Array:
    """Take twice a hemisphere's scaled radiance to its plane and its scalar irradiance: (column, 1, 2, n)."""
    streams = part.stack.kernel.medium.streams
    rows = np.zeros((len(streams.mu), 1, 2, part.away.shape[2]))
    rows[:, 0, :, : streams.count] = np.pi * np.stack([streams.scale, streams.scale / streams.mu], axis=1)
    return rows


def in_water(lighting: Lighting, field: ModeField, levels: Levels) -> dict[str, Array]:
    """Ed, Eu, Eod, Eou, and Ed's derivative in optical depth, each (column, depth, light)."""
    part, points = field.fields[WATER][0], levels.points
    rows = stream_weights(part)
    waves = part.waves([rows, rows])
    down, up = np.sum([wave.at(points) for wave in waves], axis=0).real
    slope = np.sum([wave.at(points, slope=True) for wave in waves], axis=0).real[0, :, :, 0]
    plane, scalar = down[:, :, 0], down[:, :, 1]
    if (sun := lighting.underwater) is not None:
        normal, mu = sun.irradiance(points), sun.beams.mu[:, None]
        plane, scalar = plane + np.sum(normal * mu, axis=-1), scalar + np.sum(normal, axis=-1)
        slope = slope - np.sum(normal * mu * by_layer(sun.decays[0].rate, points.layer), axis=-1)
    # Where there is no light at all, rounding leaves a difference of either sign.
    values = {"Ed": plane, "Eu": up[:, :, 0], "Eod": scalar, "Eou": up[:, :, 1]}
    return {name: np.maximum(value, 0.0) for name, value in values.items()} | {"Ed_slope": slope}


def unscattered(lighting: Lighting, depth: Array, plane: bool = True) -> Array:
    """The part of Ed, or of Eod, that was never scattered, not even by the peak: (column, depth, light)."""
    scene = lighting.scene
    if lighting.unscattered_sun is None:
        return np.zeros((scene.columns, len(depth), lighting.light.count))
    _, beams = lighting.split(lighting.unscattered_sun)
    fading = np.exp(-scene.water.true_optical_depth(depth)[..., None, None] / beams.mu[:, None])
    return np.sum((beams.amplitude(0)[..., 0].real * (beams.mu if plane else 1))[:, None] * fading, axis=-1)


def above_surface(lighting: Lighting, field: ModeField) -> Array:
    """Es, (column, light)."""
    return lighting.scene.media[AIR].streams.irradiance(field.arriving[AIR]) + lighting.beam_on_surface()


def deep_rate(lighting: Lighting, field: ModeField, levels: Levels) -> Array:
    """The rate per optical depth at which light fades in the end, at levels: (column, depth, light)."""
    rate = field.fields[WATER][0].stack.rate.real.min(axis=-1)[..., None]
    if lighting.underwater is not None:
        beam = lighting.underwater.decays[0].rate.min(axis=-1)
        only_beam = (lighting.scene.water.moments[..., 0, :1] == 0) & (lighting.light.sky is None)
        rate = np.where(only_beam, beam, np.minimum(rate, beam))
    return by_layer(rate, levels.points.layer)
