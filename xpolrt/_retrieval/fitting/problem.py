"""Everything about a fit that is the same for all pixels, checked before any of them is solved."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, quietly
from xpolrt._inputs import options as checked
from xpolrt._methods.solve import pose
from xpolrt._retrieval.fitting.errors import Gains
from xpolrt._retrieval.fitting.forward import INELASTIC_ROLES, Forward
from xpolrt._retrieval.fitting.parameters import Setup, set_up
from xpolrt._retrieval.light.measured import ARBITRARY, Measured, missing_sky
from xpolrt._retrieval.light.readings import Readings, follows_sky
from xpolrt._retrieval.variables import FIT, Variables, grouped
from xpolrt._retrieval.waters.scene import Scene
from xpolrt._units import convert
from xpolrt._variables import INPUTS, OUTPUTS, OWN_DIMS

#: The options of `solve` that say where light is wanted, which here is where it was measured.
_PLACES = {"depth": "m", "polar_angle": "degree", "azimuth": "degree", "altitude": "m"}
#: These hardly depend on the water, and are fitted only for the sake of the air or the surface.
_OF_THE_SKY = ("Lsky", "rho", "Lt_glint", "Ltoa_glint", "Ltoa_path")
#: The steps of a fit take at most so many streams, and so many for a field of radiance.
_QUICK_STREAMS, _QUICK_FOR_RADIANCE = 12, 24
#: In nm: the wavelengths that are added to excite inelastic light.
_EXCITING = np.arange(300.0, 1000.0, 15.0)
_FEWEST_READINGS = 4
#: A fit without tables takes about as long as so many exact solutions.
_SOLUTIONS = 6


@dataclass(frozen=True)
class Problem:
    """It travels to the workers, and holds none of the pixels' values."""

    readings: Readings
    quick: Forward
    exact: Forward | None  # None where the quick one is all that was asked for
    gains: Gains
    skipped: frozenset[str]  # light that is modeled, but not fitted
    scaled_by_sky: bool  # whether a measured Es scales the light
    guessed: frozenset[str]
    is_default: bool
    model_error: bool
    fluorescence: bool
    raises: bool  # for a known input that is invalid
    attrs: dict[str, Any]

    @property
    def scene(self) -> Scene:
        return self.quick.scene

    @property
    def fewest_readings(self) -> int:
        return min(len(self.scene.parameters), _FEWEST_READINGS)

    def pixels_at_once(self) -> int:
        """Enough to outweigh the cost of a call, and few enough for a second or two and little memory."""
        layers = max(len(self.scene.coords.get(dim, [0])) for dim in ("depth", "layer"))
        bands = len(self.readings.wavelength)
        numbers = (1 + self.scene.size + len(self.gains.width)) * max(self.readings.size, bands * layers)
        most = 400_000 // numbers
        return max(1, most if self.quick.tables else min(most, 1500 // (bands * layers)))


def solver_options(caller: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := set(options) - set(inspect.signature(pose).parameters):
        raise TypeError(f"{caller}() got an unexpected keyword argument {min(unknown)!r}")
    return {name: value for name, value in options.items() if value is not None}


def placed(ds: Any, options: dict[str, Any]) -> Any:
    """The measurements, with the depths and directions that only the options give. It takes those out."""
    places = {name: options.pop(name) for name in _PLACES if name in options}
    if isinstance(directions := options.pop("directions", None), xr.Dataset):
        places |= {name: directions[name] for name in _PLACES if name in directions.variables}
    for name, value in places.items():
        if isinstance(ds, xr.Dataset) and name not in ds.variables:
            values = convert(value, _PLACES[name], name)
            if values.dims == ("dim_0",):
                values = values.rename(dim_0=name) if name in ds.dims else values.squeeze()
            if not set(values.dims) <= set(ds.dims):
                raise InputError(f"{name} has several values, but the light does not lie along it. Give one.")
            ds = ds.assign_coords({name: values.variable})
    return ds


def pose_problem(
    measured: Measured,
    model: Callable[..., Any] | None,
    parameters: Mapping[str, Any] | None,
    model_error: bool | None,
    options: dict[str, Any],
    progress: bool,
    normalizing: bool = False,
) -> tuple[Problem, Setup, Variables]:
    """With the values of all pixels, as `grouped` names them."""
    if model_error not in (None, True, False):
        raise InputError(f"model_error is {model_error!r}. Give True, False or None.")
    setup, options = set_up(measured, model, parameters, normalizing), dict(options)
    names, skipped = _light_to_model(measured, setup, options.pop("outputs", None))
    readings = Readings.of(measured, names)
    on_invalid = checked.choice("on_invalid", options.pop("on_invalid", None), ("raise", "mask"))

    exact = _with_excitation(Forward(setup.scene, options), setup)
    question, _ = pose(
        whole_scene(exact.scene, setup, measured.batch), outputs=names, **options, **readings.options
    )
    _check_dimensions(readings, setup, measured)
    if max(readings.component()) >= len(question.settings.stokes):
        raise InputError(
            f"The light has Stokes components beyond {''.join(question.settings.stokes)}. Drop `stokes`."
        )
    quick = Forward(setup.scene, _quick_options(options, readings, question.settings.streams))
    if options.get("inelastic") and any(map(_only_inelastic, setup.scene.parameters)):
        quick = replace(exact, options=quick.options | {"inelastic": options["inelastic"]})

    final: Forward | None = exact
    attrs = {**question.settings.attributes(), **question.attrs, "on_invalid": on_invalid}
    if question.accuracy is not None and not quick.options.get("inelastic") and setup.scene.parameters:
        elastic = Forward(
            setup.scene, {name: value for name, value in options.items() if name != "inelastic"}
        )
        tabled = elastic.with_tables(
            whole_scene(setup.scene, setup, measured.batch), readings, _SOLUTIONS, progress
        )
        if tabled.tables:
            quick, final, attrs = tabled, exact if question.processes else None, attrs | tabled.tables.attrs

    amounts = [name for name in names if follows_sky(name) and name != "Es"]
    in_one_unit = {
        measured.is_relative(name) for name in (*amounts, "Es") if measured.units.get(name) != ARBITRARY
    }
    scaled = "Es" in names and measured.units.get("Es", ARBITRARY) != ARBITRARY and len(in_one_unit) == 1
    lights = {"solar_irradiance", "surface_irradiance", "sky_radiance", "source"}
    lit = bool(lights & {*setup.known, *setup.center, *setup.scene.made}) and not any(
        map(measured.is_relative, amounts)
    )
    arbitrary = {name for name in names if measured.units.get(name) == ARBITRARY and name != "Es"}
    problem = Problem(
        readings,
        quick,
        final,
        Gains.of(readings, scaled or lit, arbitrary),
        skipped,
        scaled,
        setup.guessed if "Rrs" in names and "Rrs" not in arbitrary else frozenset(),
        setup.is_default,
        setup.is_default if model_error is None else bool(model_error),
        "chlorophyll" in question.processes,
        on_invalid == "raise",
        attrs,
    )
    ds = measured.dataset
    ragged = (
        "depth" in readings.options
        and "depth" in ds.variables
        and set(ds["depth"].dims) & set(measured.batch)
    )
    values = grouped(
        light={name: measured.light[name] for name in names if name in measured.light},
        uncertainty={name: value for name, value in measured.uncertainty.items() if name in names},
        known=setup.known,
        argument=setup.arguments,
        center=setup.center,
        width=setup.width,
        own={"depth": convert(ds["depth"], "m", "depth").variable} if ragged else {},
    )
    return problem, setup, values


def whole_scene(scene: Scene, setup: Setup, batch: Mapping[str, int]) -> xr.Dataset:
    """The inputs of all pixels, with a stand-in for the water: for checks, and for choosing tables."""
    water = (
        {name: value for name, value in scene.model.example.items() if name in scene.made}
        if scene.model
        else {}
    )
    for p in scene.parameters:
        if not p.of_model:
            center = setup.center[p.name]
            water[p.name] = xr.ufuncs.exp(center) if p.logarithmic else center
    inputs = scene.inputs(water, setup.known)
    if "absorption" in inputs and inputs["absorption"].chunks is None:
        inputs["absorption"] = inputs["absorption"].set_dims({**batch, **inputs["absorption"].sizes})
    return scene.dataset(inputs)


def _light_to_model(measured: Measured, setup: Setup, asked: Any) -> tuple[list[str], frozenset[str]]:
    """The outputs to solve for, and those of them that are not fitted."""
    names = list(measured.light) if asked is None else checked.choices("outputs", asked, list(measured.light))
    changed = {name for p in setup.scene.parameters for name in p.changes if name in INPUTS}
    if all(INPUTS[name].role not in ("air", "surface", "light", "view") for name in changed):
        names = [name for name in names if name not in _OF_THE_SKY]
    if "Rrs" in names:  # which was made from these, and says all that their I does
        names = [name for name in names if name not in ("Lw", "Lt") or "stokes" in measured.light[name].dims]
    if not (names := [name for name in names if name != "Es"]):
        raise InputError(f"{', '.join(measured.light)} says nothing of the water. Add Rrs, Lw, Kd, Ed or Lu.")
    if any(map(follows_sky, names)):
        return [*names, "Es"], frozenset({"Es"})
    return names, frozenset()


def _check_dimensions(readings: Readings, setup: Setup, measured: Measured) -> None:
    inputs = {
        **setup.known,
        **{p.name: setup.center[p.name] for p in setup.scene.parameters if not p.of_model},
    }
    for one in readings.each:
        for name, value in inputs.items():
            extra = set(value.dims) - {*OWN_DIMS, *measured.batch, *one.sizes}
            if extra and (INPUTS[name].role != "view" or OUTPUTS[one.name].by_view):
                raise InputError(f"{name} varies along {extra.pop()!r}, but {one.name} does not. Select one.")
        for name in ("polar_angle", "azimuth", "altitude"):
            if name in OUTPUTS[one.name].dims and name in measured.dataset.dims and name not in one.sizes:
                raise InputError(f"{one.name} does not lie along {name!r}. Select one value of it.")
        if "depth" in one.sizes and "depth" not in OUTPUTS[one.name].dims:
            raise InputError(f"{one.name} has no depth, but lies along it. Average it, or select one value.")
    if FIT in setup.scene.coords:
        raise InputError(f"The dimension {FIT!r} has a name that the fit needs. Rename it.")


def _quick_options(options: dict[str, Any], readings: Readings, streams: int) -> dict[str, Any]:
    most = _QUICK_FOR_RADIANCE if "radiance" in readings.names else _QUICK_STREAMS
    quick = {name: value for name, value in options.items() if name not in ("inelastic", "accuracy")}
    if quick.get("stokes", "IQUV") == "IQUV" and max(readings.component()) < 3:
        quick["stokes"] = "IQU"
    return quick | {"streams": min(streams, most), "mode_tolerance": 1e-3}


def _only_inelastic(parameter: Any) -> bool:
    roles = {INPUTS[name].role for name in parameter.changes if name in INPUTS}
    return bool(roles) and roles <= set(INELASTIC_ROLES)


def _with_excitation(forward: Forward, setup: Setup) -> Forward:
    """With the wavelengths that excite inelastic light, unless an input is tied to the measured ones."""
    scene = forward.scene
    tied = any(
        "wavelength" in v.dims
        for v in (*setup.known.values(), *setup.arguments.values(), *setup.center.values())
    )
    if not forward.options.get("inelastic") or scene.model is None or tied:
        return forward
    measured = scene.model.wavelength
    apart = np.abs(_EXCITING[:, None] - measured).min(axis=1) > (_EXCITING[1] - _EXCITING[0]) / 2
    wavelength = np.union1d(measured, _EXCITING[apart & (measured.max() > _EXCITING)])
    bands = np.searchsorted(wavelength, measured)
    try:
        with quietly():
            model = scene.model.at(wavelength)
    except (ValueError, LookupError):  # a model that is tabulated on the measured bands
        return forward
    sky = missing_sky(wavelength, {*setup.known, *scene.made, *setup.center})
    if "bandwidth" in scene.sky:
        sky["bandwidth"] = scene.sky["bandwidth"]
    coords = scene.coords | {"wavelength": xr.Variable("wavelength", wavelength, {"units": "nm"})}
    return replace(forward, scene=replace(scene, model=model, sky=sky, coords=coords), bands=bands)
