"""The derivatives of radiance along some looks: of its direct part, then of each Fourier mode."""

import numpy as np

from xpolrt._core.derivatives.antenna import Antenna, Importance
from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.derivatives.peak import PeakSlopes
from xpolrt._core.derivatives.probes import Probe
from xpolrt._core.derivatives.responses import Scattered
from xpolrt._core.derivatives.streams import Mode, Sheets
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.radiance import ALL_UPWARD, TracedSight
from xpolrt._core.field.request import Looks
from xpolrt._core.layers.medium import Medium
from xpolrt._core.numerics.arrays import Array, distinct
from xpolrt._core.surface.flat import WATER


class SightSlopes:
    """Of the sight that a probe stands for, at the ``places`` picked, in its first ``stokes`` components."""

    def __init__(
        self, probe: Probe, lighting: Lighting, changes: Changes, places: Array | slice, stokes: int
    ) -> None:
        self.probe, self._lighting, self._changes = probe, lighting, changes
        self._places, self._stokes, scene = places, stokes, lighting.scene
        looks = len(probe.ray)
        self._upward = np.broadcast_to(probe.upward[:, :, 0, :, 0], (*probe.upward.shape[:2], looks))
        # Within a mode, looks along one ray and into one hemisphere are alike.
        self._first, self._alike = distinct(probe.ray, self._upward.reshape(-1, looks).T.astype(int))
        self._in_water = probe.side == WATER
        self._from_surface, self._peak = None, None
        if self._in_water and not self._upward.all():
            down, surface = Looks(probe.mu[:, probe.ray], probe.azimuth), scene.water.levels(np.zeros(1))
            self._from_surface = TracedSight(lighting, down, WATER, surface, ~ALL_UPWARD, polarized=True)
            if probe.levels.points.layer.any():
                self._peak = PeakSlopes(lighting, down, probe.levels, self._upward, changes)
        self._reads_streams = bool(self._from_surface if self._in_water else scene.has_air or scene.foam)
        self._antenna: Antenna | None = None
        #: (column, place, stokes, look, layer * change * light)
        self._total = self._direct() + self._peak.of_direct() if self._peak else self._direct()

    def _by_look(self, values: Array, looks: Array | slice) -> Array:
        """From a probe's result to (column, look, reading, probe)."""
        values = values[:, self._places, : self._stokes][:, :, :, looks].transpose(0, 3, 1, 2, 4)
        values = np.broadcast_to(values, (self._lighting.scene.columns, *values.shape[1:]))
        return values.reshape(*values.shape[:2], -1, values.shape[-1])

    def _by_place(self, slopes: Array, looks: int) -> Array:
        """From slopes to the shape of the total."""
        columns, layers, _, changes, lights = slopes.shape
        slopes = slopes.reshape(columns, layers, looks, -1, self._stokes, changes * lights)
        return slopes.transpose(0, 3, 4, 2, 1, 5).reshape(
            columns, -1, self._stokes, looks, layers * changes * lights
        )

    def _importance(self, antenna: Antenna, at_surface: Array, looks: Array | slice) -> Importance:
        stokes = self._lighting.scene.stokes
        importance = antenna.at_surface(at_surface.reshape(*at_surface.shape[:3], stokes, -1))
        if not self._in_water:
            return importance
        edge = self.probe.levels.points.layer
        return importance + antenna.at_edges(edge, self._upward[:, :, looks], self._stokes)

    def _direct(self) -> Array:
        lighting, changes, all_looks = self._lighting, self._changes, slice(None)
        weights = self._by_look(self.probe.of_direct_rays(), all_looks)
        columns, looks, readings, _ = weights.shape
        if self.probe.traced is None:  # skylight on its way down
            size = changes.water.shape[1] * len(changes.media) * changes.lights
            return np.zeros((columns, readings // self._stokes, self._stokes, looks, size))
        mu, azimuth = self.probe.traced
        antenna, sun = Antenna(changes, mu), lighting.underwater
        assert azimuth is not None

        def scattered(medium: Medium) -> Scattered:
            glowing = [one for one in lighting.emitters[WATER] if one is not sun and medium is changes.water]
            return Scattered(
                [waves for one in glowing for _, waves in one.direct(antenna.mu, azimuth)],
                sun.scattered_once(medium, antenna.mu, azimuth) if sun else [],
            )

        slopes = antenna.slopes(
            self._importance(antenna, weights, all_looks),
            tuple(range(lighting.scene.stokes)),
            scattered(changes.water),
            [scattered(medium) for medium in changes.media],
            floor=None,
            sent=self._from_surface.direct()[:, 0] if self._from_surface else None,
        )
        return self._by_place(slopes, looks)

    def amplitude(self, mode: Mode) -> Array:
        """One mode's Fourier coefficient, shaped as the total."""
        amplitude = self._by_place(self._in_mode(mode), len(self._first))[:, :, :, self._alike]
        return amplitude + self._peak.in_mode(mode.field) if self._peak else amplitude

    def add(self, mode: int, amplitude: Array) -> None:
        if missing := self._lighting.scene.stokes - self._stokes:
            amplitude = np.pad(amplitude, ((0, 0), (0, 0), (0, missing), (0, 0), (0, 0)))
        self._total += self.probe.synthesize(mode, amplitude)[:, :, : self._stokes]

    def largest(self) -> Array:
        """Of each derivative so far, in any layer and Stokes component. It broadcasts to the total."""
        size = self._with_layers(np.abs(self._total).max(axis=2, keepdims=True))
        return np.broadcast_to(size.max(axis=4, keepdims=True), size.shape).reshape(*size.shape[:4], -1)

    def _in_mode(self, mode: Mode) -> Array:
        probe, field, first, sheets = self.probe, mode.field, self._first, None
        if self._reads_streams:
            weights = self._by_look(probe.of_streams(mode.lit_from_below), first)
            upward = weights.reshape(len(weights), -1, weights.shape[-1]).mT / 2
            sheets = Sheets(np.zeros((len(upward), upward.shape[-1]), int), upward, -upward)
        weights = self._by_look(probe.of_rays(field.mode, field.components), first)
        if probe.traced is None:
            if sheets:
                return mode.of_sheets(sheets)
            water, changes = self._changes.water, self._changes
            return np.zeros((*water.shape, len(first) * weights.shape[2], len(changes.media), changes.lights))
        if self._antenna is None:
            self._antenna = Antenna(self._changes, probe.traced[0][:, probe.ray[first]])
        sent = self._from_surface.amplitude(field)[:, 0][:, :, first] if self._from_surface else None
        return mode.of_rays(self._antenna, self._importance(self._antenna, weights, first), sheets, sent)

    def _with_layers(self, values: Array) -> Array:
        changes = self._changes
        return values.reshape(*values.shape[:-1], changes.water.shape[1], len(changes.media), changes.lights)

    def total(self) -> Array:
        """(column, place, stokes, look, layer, change, light), with the true signs of U and V."""
        signs = self.probe.unflipped(np.ones((1, 1, self._lighting.scene.stokes, 1, 1)))[:, :, : self._stokes]
        return self._with_layers(self._total * (signs[:, self._places] if signs.shape[1] > 1 else signs))
