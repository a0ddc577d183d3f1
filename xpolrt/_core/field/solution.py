"""The light field of a block of columns: which modes to solve, and what to read from them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from cachetools import cached

from xpolrt._core.directions.quads import Quads
from xpolrt._core.field import irradiance
from xpolrt._core.field.circular import Amplitudes, CircularShortcut
from xpolrt._core.field.column import ModeField, solve_mode
from xpolrt._core.field.in_air import AirSight, SensorSight
from xpolrt._core.field.in_water import UnderwaterSight
from xpolrt._core.field.lighting import Light, Lighting
from xpolrt._core.field.quad_sight import QuadSight
from xpolrt._core.field.radiance import NadirSight, Sight
from xpolrt._core.field.request import (
    BY_BLACK_WATER,
    BY_DIRECTION,
    GLINT,
    IRRADIANCES,
    NADIR,
    SENSOR,
    STOKES_AT_SENSOR,
    Fields,
    Looks,
    Request,
)
from xpolrt._core.field.scene import Discretization, Scene, Sea
from xpolrt._core.layers.medium import Levels
from xpolrt._core.numerics.arrays import Array, by_layer

#: Light that has crossed this optical depth of absorption, there and back, is under 1e-14 of what it was.
_OUT_OF_SIGHT = 16.5
#: Even when all modes are wanted, those whose multiple scattering is under this share of I are not solved.
_ROUNDING = 1e-12
#: A sight is complete after this many modes in a row that add less than the tolerance.
QUIET_MODES = 2

Solver = Callable[[Lighting, int], ModeField]


def elastic_field(sea: Sea, light: Light, grid: Discretization, request: Request) -> Fields:
    if light.source is None:
        sea = within_sight(sea, request.depth.max(initial=0.0))
    lighting = Lighting.of(Scene(sea, grid, emits=light.source is not None), light)
    return light_field(lighting, request, solve_mode, partial(solve_mode, f34=False))


def black_water_field(sea: Sea, light: Light, grid: Discretization, request: Request) -> Fields:
    """What the parts of Ltoa need besides the light field."""
    if not request.outputs & BY_BLACK_WATER:
        return {}
    only_ltoa = replace(request, outputs=frozenset({"Ltoa"}), depth=np.zeros(1), groups=())
    return {"Ltoa_black": elastic_field(sea.black(), replace(light, source=None), grid, only_ltoa)["Ltoa"]}


def light_field(
    lighting: Lighting, request: Request, solve: Solver, without_f34: Solver | None = None
) -> Fields:
    """What is linear in the light. Radiances hold only the request's modes; the rest is always whole."""
    levels = lighting.scene.water.levels(request.depth)
    zonal = solve(lighting, 0)
    fields = {"Es": irradiance.above_surface(lighting, zonal), **_by_depth(lighting, zonal, request, levels)}

    sights = {"sensor": _sensor_sight(lighting, request)} if request.outputs & SENSOR else {}
    if request.keep_modes:
        solve, without_f34 = _kept(solve), without_f34 and _kept(without_f34)
    for looks in request.groups or [np.zeros(0, int)]:
        sights |= _sights_by_direction(lighting, request, looks, levels)
        totals = _sum_modes(lighting, zonal, sights, request, solve, without_f34)
        if "sensor" in sights:
            fields |= _at_sensor(sights["sensor"], totals["sensor"], request)
        for name in BY_DIRECTION & set(sights):
            radiance = sights[name].unflipped(totals[name]).transpose(0, 4, 2, 1, 3)
            if name not in fields:
                fields[name] = np.full((*radiance.shape[:-1], len(request.polar)), np.nan)
            fields[name][..., looks] = radiance
        sights = {}
    return fields


def _kept(solve: Solver) -> Solver:
    return cached({}, key=lambda _, mode: mode)(solve)


def _at_sensor(sight: Sight, radiance: Array, request: Request) -> Fields:
    """Each (column, light, view, stokes)."""
    by_place = sight.unflipped(radiance).transpose(1, 0, 4, 3, 2)
    if not isinstance(sight, SensorSight):  # on quads there is no surface and no air
        return dict.fromkeys(("Lw", "Lt", "Ltoa"), by_place[0])
    fields = dict(zip(sight.places, by_place, strict=True))
    if request.outputs & {*GLINT, "Ltoa_path"}:
        fields |= dict(zip(GLINT, sight.glint().transpose(1, 0, 4, 3, 2), strict=True))
    return fields


def within_sight(sea: Sea, depth: float) -> Sea:
    """Drop the layers that light cannot come back from to ``depth`` in any column."""
    water = sea.water
    if water.absorption.shape[1] == 1:
        return sea
    widths = np.diff(np.maximum(water.edges[:, :-1], depth))
    hidden = np.cumsum(widths * water.absorption[:, :-1], axis=1).min(axis=0, initial=np.inf) > _OUT_OF_SIGHT
    if not hidden.any():
        return sea
    count = np.argmax(hidden) + 1
    return replace(sea, water=water.pick((slice(None), slice(count)), water.edges[:, : count + 1]))


def _by_depth(lighting: Lighting, zonal: ModeField, request: Request, levels: Levels) -> Fields:
    """What mode 0 alone gives in the water, (column, light, depth). Slopes are per meter."""
    outputs, water = request.outputs, lighting.scene.water
    found: Fields = {}
    if outputs & (IRRADIANCES | {"KLu"}):
        found |= irradiance.in_water(lighting, zonal, levels)
    if "absorbed" in outputs:
        absorption = by_layer(water.layers.absorption, levels.points.layer)[..., None]
        found["absorbed"] = absorption * (found["Eod"] + found["Eou"])
    if "Ed_direct" in outputs:
        found["Ed_direct"] = irradiance.unscattered(lighting, request.depth)
    if outputs & NADIR:
        on_quads = isinstance(water.streams, Quads)
        nadir = QuadSight(lighting, Looks.vertical(), levels) if on_quads else NadirSight(lighting, levels)
        found["Lu"] = nadir.first_terms(zonal)[:, :, 0, 0]
        found["Lu_slope"] = nadir.slope(found["Lu"])
    if outputs & {"Kd", "KLu"}:
        found["deep_slope"] = irradiance.deep_rate(lighting, zonal, levels)
    if not found:
        return found
    per_meter = by_layer(water.attenuation, levels.points.layer)[..., None]
    return {name: (v * per_meter if name.endswith("slope") else v).mT for name, v in found.items()}


def _sensor_sight(lighting: Lighting, request: Request) -> Sight:
    water = lighting.scene.water
    if isinstance(water.streams, Quads):
        return QuadSight(lighting, request.views, water.levels(np.zeros(1)))
    return SensorSight(lighting, request.views, request.outputs, bool(request.outputs & STOKES_AT_SENSOR))


def _sights_by_direction(
    lighting: Lighting, request: Request, picked: Array, levels: Levels
) -> dict[str, Sight]:
    sights: dict[str, Sight] = {}
    water, looks = lighting.scene.water, request.looks(picked)
    if "air_radiance" in request.outputs:
        sights["air_radiance"] = AirSight(lighting, looks, request.altitude, request.upward_in_air(picked))
    if "radiance" in request.outputs:
        upward = request.upward_in_water(picked, water.layers.edges[:, -1])
        kind = QuadSight if isinstance(water.streams, Quads) else UnderwaterSight
        sights["radiance"] = kind(lighting, looks, levels, upward)
    return sights


def mode_tolerance(lighting: Lighting, request: Request) -> float:
    """The share of I under which a mode is quiet. Under a pattern of light, a later one may matter again."""
    return 0.0 if lighting.patterned else max(request.tolerance, _ROUNDING)


def _is_small(amplitude: Array, total: Array, tolerance: float) -> bool:
    """Whether a mode and its conjugate add less than this share of I. The first place mostly settles it."""
    places = [slice(1), slice(1, None)] if total.shape[1] > 1 else [slice(1)]
    return tolerance > 0 and all(
        (np.abs(amplitude[:, some]) <= tolerance / 2 * np.abs(total[:, some, :1])).all() for some in places
    )


def _sum_modes(
    lighting: Lighting,
    zonal: ModeField,
    sights: dict[str, Sight],
    request: Request,
    solve: Solver,
    without_f34: Solver | None,
) -> dict[str, Array]:
    """Each sight's radiance, in the request's modes."""
    totals = {name: sight.first_terms(zonal) for name, sight in sights.items()}
    # A request that starts at a later mode needs the first terms only to judge what is small.
    not_wanted = {name: total.copy() for name, total in totals.items()} if request.modes.start else {}
    tolerance = mode_tolerance(lighting, request)
    quiet, circular = dict.fromkeys(sights, 0), CircularShortcut(tolerance)
    if tolerance <= _ROUNDING or all(medium.symmetric for medium in lighting.scene.media):
        without_f34 = None

    def read(solver: Solver, mode: int, names: list[str]) -> Amplitudes:
        field = solver(lighting, mode)  # dropped on return, so that the next mode reuses its memory
        return {name: sights[name].amplitude(field) for name in names}

    if not any(sight.needs(2) for sight in sights.values()) and not request.modes.start:  # I on the vertical
        return totals
    for mode in range(max(request.modes.start, 1), min(request.modes.stop, lighting.mode_count)):
        waiting = [name for name, sight in sights.items() if quiet[name] < QUIET_MODES and sight.needs(mode)]
        if not waiting:
            continue
        if without_f34 is None:
            amplitudes = read(solve, mode, waiting)
        else:
            exact, quick = (partial(read, solver, mode, waiting) for solver in (solve, without_f34))
            amplitudes = circular.amplitudes(exact, quick, totals)
        for name, amplitude in amplitudes.items():
            totals[name] += sights[name].synthesize(mode, amplitude)
            quiet[name] = quiet[name] + 1 if _is_small(amplitude, totals[name], tolerance) else 0
    return {name: total - not_wanted.get(name, 0.0) for name, total in totals.items()}
