"""The light field of a block of columns, and its derivatives. Each mode is decomposed once for both."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xpolrt._core.derivatives import points
from xpolrt._core.derivatives.changes import Change, Changes, Floor
from xpolrt._core.derivatives.probes import AirProbe, Probe, SensorProbe, UnderwaterProbe
from xpolrt._core.derivatives.products import with_products
from xpolrt._core.derivatives.sights import SightSlopes
from xpolrt._core.derivatives.streams import Mode
from xpolrt._core.derivatives.sublayers import Sublayers, off_limits
from xpolrt._core.field import irradiance
from xpolrt._core.field.circular import Amplitudes, CircularShortcut
from xpolrt._core.field.column import Column, ModeField, decays_of
from xpolrt._core.field.lighting import Light, Lighting
from xpolrt._core.field.radiance import ALL_UPWARD
from xpolrt._core.field.request import BY_DIRECTION, STOKES_AT_SENSOR, Fields, Looks, Request
from xpolrt._core.field.scene import Discretization, Scene, Sea
from xpolrt._core.field.solution import QUIET_MODES, elastic_field, light_field, mode_tolerance, within_sight
from xpolrt._core.numerics.arrays import Array

#: The readings that each output needs, where that is not only itself.
_READINGS = {
    "Eo": ("Eod", "Eou"),
    "absorbed": ("Eod", "Eou"),
    "Kd": ("Ed", "Ed_slope"),
    "KLu": ("Lu", "Lu_source"),
    "Rrs": ("Lw", "Es"),
    "rho": ("Lw", "Lt", "Lsky"),
    "Ltoa_water": ("Ltoa",),
}
_AT_SENSOR = ("Lw", "Lt", "Ltoa", "Lsky")


def field_and_slopes(
    sea: Sea, light: Light, grid: Discretization, request: Request, changes: Sequence[Change]
) -> tuple[Fields, Fields]:
    """As `elastic_field`, for one group of looks, and the derivatives of what the outputs need.

    These have two more axes, for the change and the layer. Those that are 0 may be left out.
    """
    seen = sea if light.source is not None else within_sight(sea, request.depth.max(initial=0.0))
    sublayers = Sublayers(seen.water, request.depth)
    water = sublayers.of(seen.water)
    workable, cut_light = off_limits(water), light
    if light.source is not None:
        cut_light = replace(light, source=replace(light.source, values=sublayers.pick(light.source.values)))
    lighting = Lighting.of(Scene(replace(sea, water=workable), grid, light.source is not None), cut_light)
    cut_changes = [one if isinstance(one, Floor) else sublayers.of(one) for one in changes]

    slopes = _Slopes(lighting, request, Changes(lighting.scene.water, cut_changes, light.count))
    if workable is water:
        fields = light_field(lighting, request, slopes.solve, partial(slopes.solve, f34=False))
    else:
        fields = elastic_field(sea, light, grid, request)
    found = {name: sublayers.summed(values) for name, values in slopes.finished(fields).items()}
    if seen is not sea:
        found = {name: _with_hidden_layers(values, sea, changes) for name, values in found.items()}
    return fields, found


def _with_hidden_layers(slopes: Array, sea: Sea, changes: Sequence[Change]) -> Array:
    """The deepest layers are out of sight, and so is the floor. Their derivatives are 0."""
    seen = slopes.shape[-1]
    whole = np.zeros((*slopes.shape[:-1], sea.water.absorption.shape[1]))
    whole[..., :seen] = slopes * np.array([[not isinstance(one, Floor)] for one in changes])
    return whole


class _Slopes:
    """Gathers the derivatives while the modes are solved."""

    def __init__(self, lighting: Lighting, request: Request, changes: Changes) -> None:
        self._lighting, self._request, self._changes = lighting, request, changes
        scene = lighting.scene
        self._levels = scene.water.levels(request.depth)
        self._readings = {name for output in request.outputs for name in _READINGS.get(output, (output,))}
        if not scene.has_air:
            self._readings.discard("Es")
        self._places = [place for place in _AT_SENSOR if place in self._readings]
        self._sights = self._make_sights()
        self._quiet = dict.fromkeys(self._sights, 0)
        has_f34 = not all(medium.symmetric for medium in scene.media)
        self._tolerance = mode_tolerance(lighting, request)
        self._circular = (
            CircularShortcut(self._tolerance) if request.tolerance and self._tolerance and has_f34 else None
        )
        self._next_mode = 0
        self._modes: dict[tuple[int, bool], Mode] = {}
        self._at_depths: Fields = {}

    def _make_sights(self) -> dict[str, SightSlopes]:
        scene, request, sights = self._lighting.scene, self._request, {}

        def add(name: str, probe: Probe, stokes: int, places: Array | slice = slice(None)) -> None:
            sights[name] = SightSlopes(probe, self._lighting, self._changes, places, stokes)

        def dark() -> Lighting:
            return Lighting(scene, Light(1))

        if self._places:
            polarized = bool(request.outputs & STOKES_AT_SENSOR)
            sensor = SensorProbe(dark(), request.views, request.outputs, polarized)
            places = np.array([sensor.places.index(place) for place in self._places])
            add("sensor", sensor, scene.stokes if polarized else 1, places)
        if "Lu" in self._readings:
            add("Lu", UnderwaterProbe(dark(), Looks.vertical(), self._levels, ALL_UPWARD), 1)
        if request.outputs & BY_DIRECTION:
            (picked,), floor = request.groups, scene.water.layers.edges[:, -1]
            looks = request.looks(picked)
            if "radiance" in request.outputs:
                upward = request.upward_in_water(picked, floor)
                add("radiance", UnderwaterProbe(dark(), looks, self._levels, upward), scene.stokes)
            if "air_radiance" in request.outputs:
                upward = request.upward_in_air(picked)
                add("air_radiance", AirProbe(dark(), looks, request.altitude, upward), scene.stokes)
        return sights

    def _waiting(self, mode: int) -> list[str]:
        return [
            name
            for name, sight in self._sights.items()
            if self._quiet[name] < QUIET_MODES and sight.probe.needs(mode) and not (mode and name == "Lu")
        ]

    def solve(self, _: Lighting, number: int, f34: bool = True) -> ModeField:
        """A mode for the light field. The derivatives take it in first, and any that the field skipped."""
        self._catch_up(number + 1)
        return self._mode(number, f34).field

    def _mode(self, number: int, f34: bool = True) -> Mode:
        """Only the latest is kept, with F34 and without."""
        self._modes = {key: mode for key, mode in self._modes.items() if key[0] == number}
        if (number, f34) not in self._modes:
            lighting = self._lighting
            column = Column(
                lighting.scene, number, lighting.components(number, f34), decays_of(lighting), f34
            )
            self._modes[number, f34] = Mode(column, column.solve(lighting), lighting, self._changes)
        return self._modes[number, f34]

    def _catch_up(self, stop: int) -> None:
        for number in range(self._next_mode, stop):
            if number == 0:
                self._read_points(self._mode(0))
            if waiting := self._waiting(number):
                self._take_in(number, {name: self._sights[name] for name in waiting})
            self._next_mode = number + 1

    def _take_in(self, number: int, sights: dict[str, SightSlopes]) -> None:
        def read(f34: bool) -> Amplitudes:
            return {name: sight.amplitude(self._mode(number, f34)) for name, sight in sights.items()}

        largest = {name: sight.largest() for name, sight in sights.items() if number}
        if number and self._circular:
            amplitudes = self._circular.amplitudes(partial(read, True), partial(read, False), largest)
        else:
            amplitudes = read(True)
        for name, amplitude in amplitudes.items():
            sights[name].add(number, amplitude)
            small = (
                number
                and self._tolerance
                and np.all(np.abs(amplitude) <= self._tolerance / 2 * largest[name])
            )
            self._quiet[name] = self._quiet[name] + 1 if small else 0

    def _read_points(self, mode: Mode) -> None:
        places = self._levels.points
        self._at_depths = points.point_slopes(mode, sorted(self._readings & points.NAMES), places)
        if self._request.outputs & {"Kd", "KLu"}:
            rate = irradiance.deep_rate(self._lighting, mode.field, self._levels)
            self._at_depths["deep_slope"] = points.deep_rate_slopes(mode, rate, places)

    def finished(self, fields: Fields) -> Fields:
        """Shaped as the ``fields``, with axes for the change and the layer."""
        self._catch_up(min(self._request.modes.stop, self._lighting.mode_count))
        totals = {name: sight.total() for name, sight in self._sights.items()}
        if "Lu" in totals:
            self._at_depths["Lu"] = totals.pop("Lu")[:, :, 0, 0].swapaxes(1, 2)
        layer = self._levels.points.layer
        at_depths = with_products(
            self._at_depths, fields, self._lighting, self._changes, self._request, layer
        )

        # c: column, s: light, p: place, k: Stokes component, v: look or view, x: change, l: layer
        found = {name: np.einsum("clpxs->cspxl", slopes) for name, slopes in at_depths.items()}
        if "Es" in found:
            found["Es"] = found["Es"][:, :, 0]
        if "sensor" in totals:
            found |= dict(zip(self._places, np.einsum("cpkvlxs->pcsvkxl", totals.pop("sensor")), strict=True))
        return found | {name: np.einsum("cpkvlxs->cskpvxl", total) for name, total in totals.items()}
