"""What puts light into a medium: the first scattering of beams, and internal emission."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.directions.rotation import Turn, turn
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.medium import Medium, Places
from xpolrt._core.layers.rays import Shine
from xpolrt._core.layers.stack import Source
from xpolrt._core.layers.waves import Decay, Waves
from xpolrt._core.numerics.arrays import FLIP, Array, Components, by_layer, in_mode_basis, span
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.scattering.truncation import peak_width
from xpolrt._core.sources.shells import curved_decay


class Emitter(ABC):
    """Rays get an emitter's light either through the Fourier modes or, exactly, from `direct`."""

    decays: list[Decay]

    @abstractmethod
    def sources(self, kernel: Kernel) -> list[Source]:
        """Its source function in the kernel's mode and Stokes components."""

    @abstractmethod
    def direct(self, mu: Array, azimuth: Array) -> list[Shine]:
        """The part of its source function, in directions (column, look), that the modes leave out."""


def series_source(kernel: Kernel, decay: Decay, series: list[Array], exact: bool = False) -> Source:
    on_streams = [basis.mT[:, None] @ z for basis, z in zip(kernel.stream_basis, series, strict=True)]
    return Source(decay, on_streams, series, exact)


@dataclass(frozen=True)
class Pencils:
    """A few parallel beams for each light, (column, light, few): irradiance normal to them, on entering."""

    mu: Array
    azimuth: Array
    stokes: Array  # (..., stokes)


@dataclass(frozen=True)
class Lobe:
    """A fine sample (column, light, facet) of one half of a lobe, which stands for its mirror image too."""

    mu: Array
    azimuth: Array
    share: Array  # (..., cone): of the lobe's irradiance normal to the rays, by the cone that stands for it


@dataclass(frozen=True)
class Cones:
    """A lobe as a few cones around the vertical, each with its own Fourier series."""

    mu: Array  # (column, light, few)
    amplitude: Callable[[int], Array]  # of a mode, (column, light, few, stokes)
    lobe: Callable[[], Lobe]


@dataclass(frozen=True)
class Beams:
    """Unscattered sunlight in a medium: one pencil, or the lobe that a rough surface makes of it.

    A lobe has ``cones``. Its ``pencils`` are a coarse sample, which serves to correct its single scattering.
    """

    pencils: Pencils
    toward: bool = False
    curved: bool = False  # whether they come toward the surface through curved shells
    cones: Cones | None = None
    blur: Array | float = 0.0  # (column, 1): the angle that each of a lobe's pencils is wide

    @property
    def mu(self) -> Array:
        return self.cones.mu if self.cones else self.pencils.mu

    def amplitude(self, mode: int) -> Array:
        return self.cones.amplitude(mode) if self.cones else in_mode_basis(self.pencils.stokes)


@dataclass(frozen=True, kw_only=True)
class BeamDecay(Decay):
    """Of straight beams with cosines (column, light, few), for one group of Stokes components."""

    mu: Array
    component: int

    def rate_in(self, medium: Medium) -> Array:
        """What its rate would be in other layers."""
        return _rates(medium, self.mu)[:, :, self.component]


class BeamWaves(NamedTuple):
    """A source that beams make, and how they fade."""

    decay: BeamDecay
    waves: Waves


def _rates(medium: Medium, mu: Array) -> Array:
    """Of beams (column, light, few), per optical depth: (column, layer, stokes, light, few)."""
    extinction = medium.extinction(mu.reshape(len(mu), -1))
    return extinction.reshape(*extinction.shape[:3], *mu.shape[1:]) / mu[:, None, None]


def _fade(medium: Medium, mu: Array, toward: bool, curved: bool = False) -> list[BeamDecay]:
    """The decay of beams of strength 1, for each of the medium's `fading_groups`."""
    rates, decays = _rates(medium, mu), []
    for component, *_ in medium.fading_groups:
        rate = rates[:, :, component]
        if curved:
            loss = (rate * mu[:, None])[..., 0]
            in_shells = curved_decay(medium.layers.edges, medium.thickness, loss, mu[..., 0])
            rate, start = in_shells.rate, in_shells.start
        elif medium.shape[1] == 1:
            start = np.ones(rate.shape)
        else:
            across = (rate * medium.thickness[..., None, None])[:, :: -1 if toward else 1]
            start = np.ones(rate.shape)
            start[:, 1:] = np.exp(-across[:, :-1].cumsum(axis=1))
            start = start[:, :: -1 if toward else 1]
        decays.append(BeamDecay(rate, start, toward, mu=mu, component=component))
    return decays


@kept(lambda change: 5 * change.angle.nbytes)
def _into_looks(pencil_mu: Array, pencil_azimuth: Array, mu: Array, azimuth: Array) -> Turn:
    """The turns from pencils into looks, (column, layer, hemisphere, look, pencil)."""
    mu_in, azimuth_in = (v.reshape(len(v), 1, 1, 1, -1) for v in (pencil_mu, pencil_azimuth))
    both = np.stack([mu, -mu], axis=1)[:, None, :, :, None]
    return turn(mu_in, both, azimuth[:, None, None, :, None] - azimuth_in)


class Sunlight(Emitter):
    """Beams on their way through a medium."""

    def __init__(self, medium: Medium, beams: Beams) -> None:
        self.medium, self.beams = medium, beams
        self.beam_decays = _fade(medium, beams.mu, beams.toward, beams.curved)
        self.decays = list(self.beam_decays)

    @cached_property
    def _pencil_decays(self) -> list[BeamDecay]:
        beams = self.beams
        return _fade(self.medium, beams.pencils.mu, beams.toward) if beams.cones else self.beam_decays

    def on_far_end(self) -> Array:
        """The plane irradiance (column, light, few) of each beam that has crossed the medium."""
        return self.beams.mu * (self.beams.amplitude(0).real * self.transmitted())[..., 0]

    def transmitted(self) -> Array:
        """The share of each Stokes component that crosses the medium, (column, light, few, stokes)."""
        parts = []
        for group, decay in zip(self.medium.fading_groups, self.decays, strict=True):
            near, far = decay.at_edges(self.medium.thickness)
            parts += [near[:, 0] if decay.toward else far[:, -1]] * len(group)
        return np.stack(parts, axis=-1)

    def irradiance(self, points: Places) -> Array:
        """Normal to each beam, going away from the surface: (column, depth, light, few)."""
        rate, start = (by_layer(v, points.layer) for v in (self.decays[0].rate, self.decays[0].start))
        return (
            self.beams.amplitude(0)[:, None, ..., 0].real
            * start
            * np.exp(-rate * points.before[..., None, None])
        )

    def sources(self, kernel: Kernel) -> list[Source]:
        return self.scattered(kernel, self.projections(kernel))

    def scattered(self, kernel: Kernel, projections: list[tuple[BeamDecay, list[Array]]]) -> list[Source]:
        """What a kernel, of this medium or of a change of it, makes of the beams."""
        return [
            series_source(kernel, decay, kernel.weigh(series), exact=self.beams.cones is None)
            for decay, series in projections
        ]

    def projections(self, kernel: Kernel) -> list[tuple[BeamDecay, list[Array]]]:
        """The beams themselves as series (column, term, light * few) in the kernel's basis."""
        medium, mu = self.medium, self.beams.mu.reshape(len(self.beams.mu), -1)
        amplitude = self.beams.amplitude(kernel.mode)[..., span(kernel.components)] / (4 * np.pi)
        amplitude = amplitude.reshape(len(amplitude), 1, mu.shape[1], -1).mT
        if not amplitude.any():
            return []
        basis = kernel.basis(medium.streams.harmonics_at(kernel.mode, medium.orders, mu))
        basis = [at.reshape(*at.shape[:2], *amplitude.shape[2:]) for at in basis]
        result = []
        for group, decay in zip(medium.fading_groups, self.beam_decays, strict=True):
            present = [i for i, c in enumerate(kernel.components) if c in group and amplitude[:, :, i].any()]
            if present:
                series = [reduce(add, (at[:, :, i] * amplitude[:, :, i] for i in present)) for at in basis]
                result.append((decay, series))
        return result

    def direct(self, mu: Array, azimuth: Array) -> list[Shine]:
        return [(_all(self.medium), waves) for _, waves in self.scattered_once(self.medium, mu, azimuth)]

    def scattered_once(self, medium: Medium, mu: Array, azimuth: Array) -> list[BeamWaves]:
        """By the exact matrix of this medium, or of a change of it. For a lobe, only what the series misses.

        That correction leaves out the forward peak, which counts as part of the lobe, and where a few
        pencils cannot stand for it.
        """
        pencils = self.beams.pencils
        if not medium.moments.any():
            return []
        stokes = pencils.stokes.reshape(len(pencils.stokes), 1, 1, 1, -1, medium.stokes) / (4 * np.pi)
        change = _into_looks(pencils.mu, pencils.azimuth, mu, azimuth)
        angle = change.angle.reshape(len(change.angle), -1)
        if self.beams.cones is None:
            elements = medium.exact_matrix(angle)
        else:
            angle = np.pi - np.hypot(np.pi - angle, self.beams.blur)  # or a glory would be hit head-on
            outside = np.clip(2 * angle / peak_width(medium.streams.orders) - 1, 0, 1)
            elements = medium.exact_matrix(angle)
            elements -= medium.truncated_matrix(angle)
            elements *= outside[:, None, :, None]
        elements = elements.reshape(*medium.shape, *change.angle.shape[2:], 6)

        result = []
        for group, decay in zip(self.medium.fading_groups, self._pencil_decays, strict=True):
            present = [c for c in group if stokes[..., c].any()]
            if present:
                shine = np.zeros((2, *medium.shape, medium.stokes, *elements.shape[3:5]))
                for c in present:
                    for i, value in enumerate(change.column(elements, c)[: medium.stokes]):
                        shine[:, :, :, i] += (value * stokes[..., c]).transpose(2, 0, 1, 3, 4)
                shine[1] *= FLIP[: medium.stokes, None, None]
                along, against = shine.reshape(2, *medium.shape, -1, shine.shape[-1])
                result.append(BeamWaves(decay, Waves.of(decay, along, against)))
        return result


def _all(medium: Medium) -> Components:
    return tuple(range(medium.stokes))


class Emission(Emitter):
    """An internal source, in radiance per meter, that is constant through each layer of water."""

    def __init__(self, medium: Medium, pattern: Pattern, lights: int) -> None:
        self.medium, self.pattern = medium, pattern
        shape = (*medium.shape, lights, 1)
        self.decays = [
            Decay(np.zeros(shape), np.broadcast_to(1 / medium.attenuation[..., None, None], shape))
        ]

    def _rows(self, values: Array) -> Array:
        shape = (*self.medium.shape, *values.shape[2:4], self.decays[0].rate.shape[2])
        return np.broadcast_to(values, shape).reshape(*self.medium.shape, -1, shape[-1])

    def sources(self, kernel: Kernel) -> list[Source]:
        streams = self.medium.streams
        down, up = (
            self.pattern.on_streams(streams, kernel.mode, upward, flux=False)[:, :, span(kernel.components)]
            * (0.5 * streams.scale / streams.mu)[:, None, None, :, None]
            for upward in (False, True)
        )
        return [Source(self.decays[0], [self._rows(down + up), self._rows(down - up)])]

    def direct(self, mu: Array, azimuth: Array) -> list[Shine]:
        down, up = (self._rows(self.pattern.at(mu, azimuth, upward)) for upward in (False, True))
        return [(_all(self.medium), Waves.of(self.decays[0], down, up))]
