"""The light field of a block of columns: which modes to solve, and what to read from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xpolrt._core.directions.quads import Quads
from xpolrt._core.field import irradiance
from xpolrt._core.field.column import ModeField, solve_mode
from xpolrt._core.field.radiance import Looks, NadirSight, QuadSight, SensorSight, Sight, UnderwaterSight
from xpolrt._core.field.scene import Discretization, Light, Lighting, Scene, Sea
from xpolrt._core.layers.medium import Levels
from xpolrt._core.numerics.arrays import FLIP, Array, by_layer

IRRADIANCES = frozenset({"Ed", "Eu", "Eod", "Eou", "Eo", "Kd"})
NADIR = frozenset({"Lu", "KLu", "Lu_inelastic"})
SENSOR = frozenset({"Lw", "Lt", "Ltoa", "Rrs", "Rrs_inelastic"})

#: Light that has crossed this optical depth of absorption, there and back, is under 1e-14 of what it was.
_OUT_OF_SIGHT = 16.5
#: Even when all modes are wanted, those whose multiple scattering is under this share of I are not solved.
_ROUNDING = 1e-12
_UNDERFLOW = 1e-290

#: Linear in the light, by name: (column, light, ...).
Fields = dict[str, Array]
Solver = Callable[[Lighting, int], ModeField]


@dataclass(frozen=True)
class Request:
    outputs: frozenset[str]
    depth: Array
    polar: Array  # (look,), in radians
    azimuth: Array  # (look,)
    views: Looks
    tolerance: float
    modes: range  # of these, only the ones that hold light are solved


def within_sight(sea: Sea, depth: float) -> Sea:
    """Drop the layers that light cannot come back from to ``depth`` in any column."""
    water = sea.water
    widths = np.diff(np.maximum(water.edges[:, :-1], depth))
    hidden = np.cumsum(widths * water.absorption[:, :-1], axis=1).min(axis=0, initial=np.inf) > _OUT_OF_SIGHT
    if not hidden.any():
        return sea
    count = np.argmax(hidden) + 1
    return replace(sea, water=water.pick((slice(None), slice(count)), water.edges[:, : count + 1]))


def _sights(lighting: Lighting, request: Request, levels: Levels) -> dict[str, Sight]:
    sights: dict[str, Sight] = {}
    water, always = lighting.scene.water, np.ones((1, 1, 1), bool)
    on_quads = isinstance(water.streams, Quads)
    if "radiance" in request.outputs:
        mu = np.round(np.cos(request.polar), 15)
        # A horizontal ray takes its limit from the water below it, except on the floor.
        on_floor = request.depth >= water.layers.edges[:, -1:]
        upward = (mu < 0) | ((mu == 0) & ~on_floor[..., None])
        looks = Looks(np.abs(mu)[None], request.azimuth[None])
        if on_quads:
            sights["radiance"] = QuadSight(lighting, looks, levels, upward)
        else:
            sights["radiance"] = UnderwaterSight(lighting, looks, True, levels, upward)
    if request.outputs & NADIR:
        nadir = Looks(np.ones((1, 1)), np.zeros((1, 1)))
        sights["nadir"] = (
            QuadSight(lighting, nadir, levels, always) if on_quads else NadirSight(lighting, levels)
        )
    if request.outputs & SENSOR:
        if on_quads:
            sights["sensor"] = QuadSight(lighting, request.views, water.levels(np.zeros(1)), always)
        else:
            sights["sensor"] = SensorSight(
                lighting, request.views, bool(request.outputs & {"Lw", "Lt", "Ltoa"})
            )
    return sights


def _sum_modes(
    lighting: Lighting, zonal: ModeField, sights: dict[str, Sight], request: Request, solve: Solver
) -> dict[str, Array]:
    """Each sight's radiance. It stops at the second mode in a row that adds less than the tolerance."""
    totals = {
        name: sight.direct() + sight.synthesize(0, sight.amplitude(zonal)) for name, sight in sights.items()
    }
    elsewhere = {name: total.copy() for name, total in totals.items()} if request.modes.start else {}
    quiet = dict.fromkeys(sights.keys() - {"nadir"}, 0)
    tolerance = 0.0 if lighting.patterned else max(request.tolerance, _ROUNDING)
    for mode in range(max(request.modes.start, 1), min(request.modes.stop, lighting.mode_count)):
        waiting = [name for name in quiet if quiet[name] < 2 and sights[name].needs(mode)]
        if not waiting:
            continue
        field = solve(lighting, mode)
        for name in waiting:
            amplitude = sights[name].amplitude(field)
            totals[name] += sights[name].synthesize(mode, amplitude)
            small = tolerance and np.all(2 * np.abs(amplitude) <= tolerance * np.abs(totals[name][:, :, :1]))
            quiet[name] = quiet[name] + 1 if small else 0
        del field  # so that the next mode reuses its memory
    return {name: total - elsewhere.get(name, 0.0) for name, total in totals.items()}


def light_field(lighting: Lighting, request: Request, solve: Solver = solve_mode) -> Fields:
    """What is linear in the light. Radiances hold only the request's modes; the rest is always whole."""
    scene, outputs = lighting.scene, request.outputs
    levels = scene.water.levels(request.depth)
    zonal = solve(lighting, 0)
    sights = _sights(lighting, request, levels)
    totals = _sum_modes(lighting, zonal, sights, request, solve)

    by_depth = irradiance.in_water(lighting, zonal, levels) if outputs & (IRRADIANCES | {"KLu"}) else {}
    if "Ed_direct" in outputs:
        by_depth["Ed_direct"] = irradiance.unscattered(lighting, request.depth)
    if isinstance(nadir := sights.get("nadir"), NadirSight | QuadSight):
        by_depth["Lu"] = totals["nadir"][:, :, 0, 0]
        by_depth["Lu_slope"] = nadir.slope(by_depth["Lu"])
    if outputs & {"Kd", "KLu"}:
        by_depth["deep_slope"] = irradiance.deep_rate(lighting, zonal, levels)
    attenuation = by_layer(scene.water.attenuation, levels.points.layer)[..., None]
    fields = {name: (v * attenuation if name.endswith("slope") else v).mT for name, v in by_depth.items()}

    fields["Es"] = irradiance.above_surface(lighting, zonal)
    flip = FLIP[: scene.stokes, None, None]
    if isinstance(sight := sights.get("radiance"), UnderwaterSight | QuadSight):
        radiance = totals["radiance"] * np.where(sight.upward, flip, 1.0)
        fields["radiance"] = radiance.transpose(0, 4, 2, 1, 3)
    if "sensor" in sights:
        sensor = np.broadcast_to(totals["sensor"] * flip, (scene.columns, 3, *totals["sensor"].shape[2:]))
        fields["Lw"], fields["Lt"], fields["Ltoa"] = sensor.transpose(1, 0, 4, 3, 2)
    return fields


def elastic_field(sea: Sea, light: Light, grid: Discretization, request: Request) -> Fields:
    if light.source is None:
        sea = within_sight(sea, request.depth.max(initial=0.0))
    return light_field(Lighting.of(Scene(sea, grid, emits=light.source is not None), light), request)


def physical(stokes: Array, axis: int) -> Array:
    """Keep I from below 0 and the polarization from above 1, where too few streams would take them."""
    intensity, polarized = np.split(stokes, [1], axis=axis)
    intensity = np.maximum(intensity, 0.0)
    size = np.hypot.reduce(polarized, axis=axis, keepdims=True, initial=0.0)
    share = np.divide(intensity, size, out=np.ones_like(size), where=size > intensity)
    return np.concatenate([intensity, polarized * share], axis=axis)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom > 0)


def derive(fields: Fields, request: Request, bottom: Array) -> Fields:
    """The outputs asked for. ``bottom`` (column,) is the floor's depth."""
    outputs, result = request.outputs, dict(fields)
    if "Eo" in outputs:
        result["Eo"] = fields["Eod"] + fields["Eou"]
    for name, part in ("Rrs", "Lw"), ("Rrs_inelastic", "Lw_inelastic"):
        if name in outputs:
            result[name] = _ratio(fields[part][..., 0], fields["Es"][..., None])
    below = (request.depth > bottom[:, None])[:, None]
    for name, of in ("Kd", "Ed"), ("KLu", "Lu"):
        if name in outputs:
            # Light too faint for a float has long been fading at its layer's asymptotic rate.
            faint = (fields[of] < _UNDERFLOW) & (fields["Es"] > 0)[..., None] & (request.depth > 0)
            if name == "KLu":
                faint &= (fields["Ed"] < 1e20 * _UNDERFLOW) & (request.depth < bottom[:, None, None])
            result[name] = (
                np.where(faint, fields["deep_slope"], _ratio(-fields[f"{of}_slope"], fields[of])) + 0.0
            )
    for name in outputs:
        if name == "radiance":
            result[name] = np.where(below[:, :, None, :, None], np.nan, result[name])
        elif name in IRRADIANCES | NADIR | {"Ed_direct"}:
            result[name] = np.where(below, np.nan, result[name])
    return {name: result[name] for name in outputs}
