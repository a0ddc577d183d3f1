"""Readings of mode 0 at single depths: irradiances, and what the slopes of Ed and Lu are made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xpolrt._core.derivatives.streams import Mode, Sheets
from xpolrt._core.field import irradiance
from xpolrt._core.field.lighting import Light, Lighting
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.medium import Places
from xpolrt._core.numerics.arrays import Array, by_layer
from xpolrt._core.sources.emitters import BeamDecay

_VERTICAL = np.ones((1, 1))


@dataclass(frozen=True)
class _Reading:
    """At the top of each layer: weights (column, layer, 1, n) of the streams, and what each beam adds."""

    of_sum: Array
    of_difference: Array
    beams: Sequence[tuple[BeamDecay, Array]] = ()  # for a strength of 1, (column, layer, light * few)


def _irradiance(mode: Mode, scalar: bool, upward: bool) -> _Reading:
    rows = irradiance.stream_weights(mode.groups[0].field)[:, :, int(scalar), None]
    if upward or (sun := mode.lighting.underwater) is None:
        return _Reading(rows, -rows if upward else rows)
    beams = sun.beams.amplitude(0)[..., 0].real * (1 if scalar else sun.beams.mu)
    return _Reading(rows, rows, [(sun.beam_decays[0], beams.reshape(len(beams), 1, -1))])


def _slope_of_ed(mode: Mode, kernel: Kernel) -> _Reading:
    """Per optical depth, from the equation of transfer."""
    group, ed = mode.groups[0], _irradiance(mode, scalar=False, upward=False)
    beams = [
        (decay, -weight * decay.rate_in(kernel.medium).reshape(*kernel.medium.shape, -1))
        for decay, weight in ed.beams
    ]
    for source in group.beams(kernel):
        assert isinstance(source.decay, BeamDecay)
        beams.append((source.decay, 2 * (ed.of_sum @ (source.on_streams[0] + source.on_streams[1]))[:, :, 0]))
    scattered = group.rows(kernel, [terms @ ed.of_sum[:, 0].mT for terms in kernel.stream_basis])
    even, odd = (2 * rows - ed.of_sum * kernel.loss()[:, :, None] for rows in scattered)
    return _Reading(even, odd, beams)


def _source_of_lu(mode: Mode, kernel: Kernel) -> _Reading:
    """The light that is scattered straight up, per optical depth."""
    group, sun = mode.groups[0], mode.lighting.underwater
    basis = kernel.basis(mode.harmonics(_VERTICAL))
    beams = group.beams_along(kernel, basis)
    if sun is not None:
        beams += sun.scattered_once(kernel.medium, _VERTICAL, 0 * _VERTICAL)
    even, odd = (rows[:, :, :1] for rows in group.rows(kernel, basis))
    return _Reading(even, -odd, [(decay, waves.against[:, :, 0]) for decay, waves in beams])


def _above_surface(mode: Mode) -> _Reading:
    """What the air sends down again of the light that arrives at the surface from below."""
    probes, size = mode.lit_from_below, mode.groups[0].flip.size
    dark = Lighting(mode.lighting.scene, Light(probes.floor.shape[1]))
    rows = irradiance.above_surface(dark, probes)[:, None, None, :size] / 2
    return _Reading(rows, -rows)


#: Whether each is scalar, and whether it is upward.
_IRRADIANCES = {"Ed": (False, False), "Eu": (False, True), "Eod": (True, False), "Eou": (True, True)}
#: These are linear in the water where they are read, too.
_OF_THE_WATER: dict[str, Callable[[Mode, Kernel], _Reading]] = {
    "Ed_slope": _slope_of_ed,
    "Lu_source": _source_of_lu,
}
NAMES = frozenset({"Es", *_IRRADIANCES, *_OF_THE_WATER})


def point_slopes(mode: Mode, names: Sequence[str], points: Places) -> dict[str, Array]:
    """Of some of `NAMES`, each read at points on the tops of layers; but Es only at the surface."""
    if not names:
        return {}
    readings, layers = [], []
    for name in names:
        layers.append(np.zeros_like(points.layer[:, :1]) if name == "Es" else points.layer)
        if name in _OF_THE_WATER:
            readings.append(_OF_THE_WATER[name](mode, mode.groups[0].kernel))
        else:
            readings.append(_above_surface(mode) if name == "Es" else _irradiance(mode, *_IRRADIANCES[name]))

    through_streams = mode.of_sheets(_sheets(mode, readings, layers)).real
    parts = np.split(through_streams, np.cumsum([layer.shape[1] for layer in layers])[:-1], axis=2)
    result, changes = {}, mode.changes
    for name, reading, layer, slopes in zip(names, readings, layers, parts, strict=True):
        above = np.arange(changes.water.shape[1])[:, None] < layer[:, None]
        for decay, weight in reading.beams:
            slopes = slopes + changes.dimming(
                decay, above[..., None] * _of_beam(decay, weight, layer)[:, None]
            )
        if name in _OF_THE_WATER:
            values = [_value(mode, _OF_THE_WATER[name](mode, one), points) for one in mode.groups[0].kernels]
            slopes = slopes + changes.in_place(layer, np.stack(values, axis=2))
        result[name] = slopes
    return result


def _sheets(mode: Mode, readings: Sequence[_Reading], layers: Sequence[Array]) -> Sheets:
    water = mode.changes.water
    size = len(mode.field.components) * water.streams.count

    def picked(rows: Array, layer: Array) -> Array:
        weights = by_layer(np.broadcast_to(rows[:, :, 0], (*water.shape, rows.shape[-1])), layer)
        return np.pad(weights, ((0, 0), (0, 0), (0, size - weights.shape[-1]))).mT

    pairs = list(zip(readings, layers, strict=True))
    return Sheets(
        np.hstack(layers),
        np.concatenate([picked(reading.of_sum, layer) for reading, layer in pairs], axis=-1),
        np.concatenate([picked(reading.of_difference, layer) for reading, layer in pairs], axis=-1),
    )


def _of_beam(decay: BeamDecay, weight: Array, layer: Array) -> Array:
    """(column, reading, light * few)"""
    return by_layer(weight.real * decay.start.reshape(decay.rates.shape), layer)


def _value(mode: Mode, reading: _Reading, points: Places) -> Array:
    """(column, depth, light)"""
    waves = mode.groups[0].field.waves([reading.of_sum, reading.of_difference])
    total = np.sum([one.at(points)[0, :, :, 0].real for one in waves], axis=0)
    for decay, weight in reading.beams:
        total = total + _of_beam(decay, weight, points.layer).reshape(*total.shape, -1).sum(axis=-1)
    return total


def deep_rate_slopes(mode: Mode, rate: Array, points: Places) -> Array:
    """Of `irradiance.deep_rate`, which is the ``rate`` of the slowest eigenmode or of the slowest beam."""
    group, stack, changes = mode.groups[0], mode.groups[0].field.stack, mode.changes
    change = by_layer(group.rate_slopes(np.argmin(stack.rate.real, axis=-1)), points.layer)[..., None]
    if (sun := mode.lighting.underwater) is not None:
        decay = sun.beam_decays[0]
        steepest = np.argmin(decay.rate, axis=-1)[:, :, None, :, None]
        of_beam = np.take_along_axis(changes.beam_rates(decay), steepest, axis=-1)[..., 0]
        is_beam = rate == by_layer(decay.rate.min(axis=-1), points.layer)
        change = np.where(is_beam[:, :, None], by_layer(of_beam, points.layer), change)
    return changes.in_place(points.layer, change)
