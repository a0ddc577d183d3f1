"""Raman scattering and fluorescence, as a source that follows the exciting light with depth.

In a layer the exciting light is a sum of exponentials, with other rates at every wavelength. Each is
interpolated, in its rate, between a few dozen exponentials that all wavelengths share. Those are then a
source like the beam's first scattering, and the light that they make excites in its turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xpolrt._core.field.column import Column, ModeField, decays_of, solve_mode
from xpolrt._core.field.lighting import Light, Lighting
from xpolrt._core.field.request import Fields, Request
from xpolrt._core.field.scene import Discretization, Scene, Sea
from xpolrt._core.field.solution import light_field
from xpolrt._core.inelastic.shared_rates import SharedRates
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.rays import Shine
from xpolrt._core.layers.stack import Source
from xpolrt._core.layers.waves import Decay, Waves
from xpolrt._core.numerics.arrays import Array, Components
from xpolrt._core.sources.emitters import Emitter, series_source
from xpolrt._core.surface.flat import WATER

#: Shifting is repeated until the source changes by less than this share.
_SETTLED = 1e-3
_MOST_SHIFTS = 30
#: Emission has moments up to order 2, and so these Fourier modes.
ORDERS = 3


@dataclass(frozen=True)
class Process:
    """Emission = ``exchange`` (emitted, exciting) @ (``coefficient`` (band, layer) * exciting light)."""

    exchange: Array
    coefficient: Array
    moments: Array  # (order, 6) of the matrix by which it scatters

    @cached_property
    def matrix(self) -> Array:
        """Between the terms (order, Stokes component) of a series, where there are any."""
        matrix = np.zeros((len(self.moments), 4, len(self.moments), 4))
        for order, (*alpha, beta, _) in enumerate(self.moments):
            matrix[order, :, order] = np.diag(alpha)
            matrix[order, 0, order, 1] = matrix[order, 1, order, 0] = -beta
        return matrix.reshape(4 * len(self.moments), -1) if len(self.moments) > 1 else matrix[0, :1, 0, :1]


def _slots(kernel: Kernel) -> list[tuple[Array, Array]]:
    """For the even and the odd part: the kernel's terms that emission has, and their places in a series."""
    labels = (kernel.labels(parity) for parity in (0, 1))
    return [
        (np.flatnonzero(order < ORDERS), (4 * order + component)[order < ORDERS])
        for order, component in labels
    ]


class _Glow(Emitter):
    """Emission per meter, as ``series`` (away or toward, band, layer, order * stokes, node)."""

    def __init__(self, scene: Scene, rates: SharedRates) -> None:
        attenuation = scene.water.attenuation[..., None, None]
        rate = rates.values[:, None] / attenuation
        start = np.broadcast_to(1 / attenuation, rate.shape)
        self.decays = [Decay(rate, start, toward) for toward in (False, True)[: rates.directions]]
        self.series: Array = np.zeros(0)

    def sources(self, kernel: Kernel) -> list[Source]:
        slots, result = _slots(kernel), []
        for decay, values in zip(self.decays, self.series, strict=True):
            series = [
                np.zeros((*values.shape[:2], basis.shape[1], values.shape[3]), values.dtype)
                for basis in kernel.stream_basis
            ]
            for part, (terms, places) in zip(series, slots, strict=True):
                part[:, :, terms] = values[:, :, places]
            result.append(series_source(kernel, decay, series))
        return result

    def direct(self, mu: Array, azimuth: Array) -> list[Shine]:
        return []


class _GlowLighting(Lighting):
    """Only the inelastic source shines, in the modes and components of the light that excites it."""

    def __init__(self, elastic: Lighting, glow: _Glow, modes: int) -> None:
        super().__init__(elastic.scene, Light(1), ([], [glow]))
        self._elastic, self.mode_count = elastic, min(modes, elastic.mode_count)

    def components(self, mode: int, f34: bool = True) -> Components:
        return self._elastic.components(mode, f34)


class _Bands:
    """Neighboring wavelengths that are solved as one block. If memory allows, it keeps its decomposition."""

    def __init__(self, elastic: Lighting, rates: SharedRates, modes: int, keep: bool) -> None:
        self.elastic, self.glow, self._rates, self._keep = elastic, _Glow(elastic.scene, rates), rates, keep
        self.glowing = _GlowLighting(elastic, self.glow, modes)
        self._column: Column | None = None
        self._weights: dict[int, tuple[Array, Array]] = {}

    def solve(self, lighting: Lighting, mode: int) -> ModeField:
        column = self._column
        if column is None or column.mode != mode:
            air, water = decays_of(self.elastic)
            column = Column(
                self.elastic.scene, mode, self.elastic.components(mode), (air, water + self.glow.decays)
            )
            self._column, self._weights = column if self._keep else None, {}
        return column.solve(lighting)

    def _on_nodes(self, rate: Array, values: Array) -> Array:
        """From (band, layer, row, wave) to (band, layer, row, node)."""
        if any(rate is decay.rates for decay in self.glow.decays):
            return values
        if id(rate) not in self._weights:  # holding on to the array keeps its id its own
            self._weights[id(rate)] = (
                rate,
                self._rates.weights(rate * self.elastic.scene.water.attenuation[..., None]),
            )
        return values @ self._weights[id(rate)][1]

    def excitation(self, field: ModeField, with_beam: bool) -> Array:
        """The series of the light itself, shaped as that of `_Glow`."""
        rates, sun, parts = self._rates, self.elastic.underwater, []
        for one in field.fields[WATER]:
            kernel = one.stack.kernel
            (even, even_places), (odd, odd_places) = _slots(kernel)
            rows = [
                0.5 * basis[:, None, terms]
                for basis, terms in zip(kernel.stream_basis, (even, odd), strict=True)
            ]
            waves = one.waves(
                [
                    np.concatenate([rows[0], 0 * rows[1]], axis=2),
                    np.concatenate([0 * rows[0], rows[1]], axis=2),
                ]
            )
            for decay, series in sun.projections(kernel) if sun and with_beam else ():
                along = np.concatenate([series[0][:, even], series[1][:, odd]], axis=1)[:, None]
                waves.append(Waves.of(decay, along, along))
            for wave in waves:
                for direction, amplitude in enumerate((wave.away, wave.toward)[: rates.directions]):
                    if amplitude is not None:
                        values = wave.along * amplitude.reshape(*wave.rate.shape[:2], 1, -1)
                        parts.append(
                            (direction, np.append(even_places, odd_places), self._on_nodes(wave.rate, values))
                        )
        shape = (rates.directions, *self.elastic.scene.water.shape, 4 * ORDERS, rates.count)
        total = np.zeros(shape, np.result_type(*(values for *_, values in parts)))
        for direction, places, values in parts:
            total[direction][:, :, places] += values
        if not self._keep:
            self._weights = {}
        return total


class Spectrum:
    """One water under one light, at all wavelengths, in blocks of them. All have the same layer edges."""

    def __init__(
        self,
        blocks: Sequence[tuple[Sea, Light]],
        grid: Discretization,
        processes: Sequence[Process],
        keep: bool,
    ) -> None:
        self._processes = processes
        scenes = [Scene(sea, grid, emits=True) for sea, _ in blocks]
        exciting = np.any([process.exchange.any(axis=0) for process in processes], axis=0)
        self._rates = SharedRates(scenes, exciting | ~exciting.any())
        lightings = [Lighting.of(scene, light) for scene, (_, light) in zip(scenes, blocks, strict=True)]
        modes = min(
            max(len(process.moments) for process in processes), max(one.mode_count for one in lightings)
        )
        self._blocks = [_Bands(lighting, self._rates, modes, keep) for lighting in lightings]
        self._keep, self._ends = keep, np.cumsum([scene.columns for scene in scenes])[:-1]
        self._series: dict[int, Array] = {}
        self._fields: dict[tuple[int, int], ModeField] = {}
        widths = np.minimum(scenes[0].water.width[0, :, None], 1e30)
        self._at_edges = np.stack(
            [np.ones_like(self._rates.values), np.exp(-self._rates.values * widths)], axis=-1
        )

    def _shifted(self, fields: Sequence[Array]) -> Array:
        light = np.concatenate(fields, axis=1)
        total = np.zeros_like(light)
        for process in self._processes:
            terms = len(process.matrix)
            absorbed = (process.matrix @ light[:, :, :, :terms]) * process.coefficient[..., None, None]
            emitted = process.exchange @ absorbed.reshape(*absorbed.shape[:2], -1)
            total[:, :, :, :terms] += emitted.reshape(absorbed.shape)
        return total

    def _size(self, series: Array) -> Array:
        """Of a source at both edges of each layer, (band, layer, edge)."""
        values = series @ self._at_edges
        return np.abs(values[0] + values[1:, ..., ::-1].sum(axis=0)).max(axis=2)

    def _field(self, index: int, mode: int, series: Array | None) -> ModeField:
        block = self._blocks[index]
        if series is None:
            return block.solve(block.elastic, mode)
        block.glow.series = np.split(series, self._ends, axis=1)[index]
        return block.solve(block.glowing, mode)

    def _settle(self, mode: int) -> None:
        """Find the mode's source, with light that is shifted any number of times."""

        def emission(series: Array | None) -> Array:
            excitations = []
            for index, block in enumerate(self._blocks):
                field = self._field(index, mode, series)
                excitations.append(block.excitation(field, with_beam=series is None))
                if self._keep:
                    self._fields[mode, series is not None] = field
            return self._shifted(excitations)

        series = first = emission(None)
        for _ in range(_MOST_SHIFTS):
            following = first + emission(series)
            if mode == 0:
                size = self._size(following)
                self._allowed = _SETTLED * (size + 1e-6 * size.max(axis=0))
            if np.all(self._size(following - series) <= self._allowed):
                break
            series = following
        self._series[mode] = series

    def fields(self, request: Request) -> Fields:
        """Elastic and inelastic light together, and the inelastic parts of Lu and Lw."""
        results = []
        for index, block in enumerate(self._blocks):

            def solve(lighting: Lighting, mode: int, index: int = index, block: _Bands = block) -> ModeField:
                if mode >= block.glowing.mode_count:
                    return solve_mode(lighting, mode)
                if mode not in self._series:
                    self._settle(mode)
                glowing = lighting is block.glowing
                return self._fields.get((mode, glowing)) or self._field(
                    index, mode, self._series[mode] if glowing else None
                )

            elastic = light_field(block.elastic, request, solve)
            inelastic = light_field(block.glowing, replace(request, tolerance=0.0), solve)
            total = {
                name: values + inelastic[name] * (name != "deep_slope") for name, values in elastic.items()
            }
            results.append(
                total | {f"{name}_inelastic": inelastic[name] for name in ("Lu", "Lw") if name in inelastic}
            )
        return {name: np.concatenate([result[name] for result in results]) for name in results[0]}
