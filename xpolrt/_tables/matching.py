"""Which tables could serve a call, from the names and dimensions of its inputs and a few of their values."""

from collections.abc import Collection, Iterator
from itertools import product

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.question import Question
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.structure import MATRICES, OPTICAL_DEPTHS, WAVES
from xpolrt._tables.contents.air import AEROSOL, Air
from xpolrt._tables.contents.recipe import ANY_WIND, FLAT, GRADES, IN_AIR, IN_WATER, LEAVING, Recipe
from xpolrt._tables.lookup.conditions import variance_of
from xpolrt._units import WAVELENGTH_RANGE
from xpolrt._variables import INPUTS, OUTPUTS, OWN_DIMS

_SURFACE = ("refractive_index", "whitecap_fraction", "whitecap_albedo")
_INDEX_RANGE = (1.2, 1.5)
#: An aerosol that varies by pixel is tabulated from 0 to the first of these amounts that is enough.
AMOUNTS = (0.5, 1.0, 2.0)
#: Bands whose molecules or gases have a greater optical depth are too dark for a table.
THICKEST_AIR = 2.0
_ABSURD_DEPTH = 100.0


class NoTable(Exception):
    """Why none covers a call."""


def _at_hand(variable: xr.Variable) -> Array | None:
    """The values, unless they are lazy and many."""
    return variable.values if variable.chunks is None or variable.size == 1 else None


def _only_value(values: Array | None) -> float | None:
    """If all that are not missing are the same."""
    if values is None:
        return None
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    return float(least) if least == most else None


def _check_kind(question: Question, outputs: Collection[str], inputs: Inputs) -> None:
    variables, has_air = inputs.variables, any(name in inputs.variables for name in OPTICAL_DEPTHS)
    offered = LEAVING + IN_WATER + IN_AIR * has_air
    if others := [name for name in outputs if name not in offered]:
        raise NoTable(f"no table holds {others[0]} here. Name only outputs among {', '.join(offered)}")
    if set(outputs) & set(IN_WATER) and question.coords["depth"].tolist() != [0]:
        raise NoTable("tables hold the light just below the surface alone. Ask for depth=0")
    sky = variables.get("sky_radiance")
    for found, why in (
        (question.settings.grid, "it is on a QuadGrid"),
        ("inelastic" in question.roles, "it has inelastic light"),
        (inputs.layout.layers > 1, "the water has layers"),
        (variables.keys() & MATRICES, "the water has a scattering matrix of its own"),
        ("source" in variables, "the water holds a source"),
        (
            sky is not None and sky.sizes["sky_zenith"] * sky.sizes["sky_azimuth"] > 1,
            "the sky is not uniform",
        ),
        (sky is not None and has_air, "there is a sky_radiance above the air"),
    ):
        if found:
            raise NoTable(why)


def _surface(inputs: Inputs) -> dict[str, float]:
    surface = {}
    for name in _SURFACE:
        given = inputs.variables.get(name)
        value = INPUTS[name].default if given is None else _only_value(_at_hand(given))
        if value is None:
            raise NoTable(f"{name} varies. Give one value")
        low, high = _INDEX_RANGE if name == "refractive_index" else (0, 1)
        if not low <= value <= high:
            raise NoTable(f"{name} is not between {low} and {high}")
        surface[name] = value
    return surface


def _variances(inputs: Inputs) -> list[tuple[float, float]]:
    waves = {name: _at_hand(v) for name, v in inputs.variables.items() if name in WAVES}
    if any(values is None for values in waves.values()):
        return [ANY_WIND, FLAT]
    variance = _only_value(variance_of(waves))  # type: ignore[arg-type]
    if variance is None or not 0 <= variance <= INPUTS["slope_variance"].high:
        return [ANY_WIND, FLAT]
    return [(variance, variance)]


def _air(inputs: Inputs) -> Air | None:
    given = {name: variable for name, variable in inputs.variables.items() if INPUTS[name].role == "air"}
    if not given:
        return None
    spectral, amounts = inputs.variables["wavelength"], (0.0, 0.0)
    if AEROSOL in given:
        given[AEROSOL], amounts = _aerosol(given[AEROSOL], spectral)
    for name, variable in given.items():
        by_band = spectral.dims if spectral.ndim == 1 and name != "air_layer_top" else ()
        if others := [dim for dim in variable.dims if dim not in OWN_DIMS and dim not in by_band]:
            if any(inputs.sizes[str(dim)] > 1 for dim in others):
                raise NoTable(
                    f"{name} varies along {others[0]!r}. Only the aerosol's amount may vary by pixel"
                )
            given[name] = variable.isel(dict.fromkeys(others, 0))
    arrays = {name: v.values.reshape(-1, *v.shape[-len(INPUTS[name].dims) :]) for name, v in given.items()}
    count = max(map(len, arrays.values()))
    wavelength = spectral.values if count > 1 else np.full(1, np.nan)
    if len(np.unique(wavelength)) < count:
        raise NoTable("the air varies along a dimension on which wavelength repeats")

    good = ~((wavelength < WAVELENGTH_RANGE[0]) | (wavelength > WAVELENGTH_RANGE[1]))
    for name, values in arrays.items():
        known = values[..., :1, :1] if name == "aerosol_moments" else values  # NaN may pad a series
        good &= ~np.isnan(known).reshape(len(values), -1).any(axis=1)
        if name in OPTICAL_DEPTHS and name != AEROSOL:
            good &= values.sum(axis=1) <= THICKEST_AIR
    bands = np.flatnonzero(good & (count == 1 or ~np.isnan(wavelength)))
    if not bands.size:
        raise NoTable(f"the air is missing, or its optical depth is over {THICKEST_AIR:g}")
    bands = bands[np.argsort(wavelength[bands])]
    arrays = {name: values[bands] if len(values) > 1 else values for name, values in arrays.items()}
    axes = {dim: values for dim, values in inputs.layout.axes.items() if dim == "aerosol_angle"}
    return Air(wavelength[bands], arrays, axes, amounts)


def _aerosol(depth: xr.Variable, spectral: xr.Variable) -> tuple[xr.Variable, tuple[float, float]]:
    """That of an amount of 1, and the range of amounts. It reads all of the optical depths, lazy or not."""
    pixels = [dim for dim in depth.dims if dim not in OWN_DIMS and dim not in spectral.dims]
    varies = any(depth.sizes[dim] > 1 for dim in pixels)
    most = depth.max(pixels).compute() if pixels else depth.compute()
    if pixels and (most > _ABSURD_DEPTH).any():  # a fill value, perhaps
        most = depth.where(depth <= _ABSURD_DEPTH).max(pixels).compute()
    top = float(np.fmax.reduce(most.values.sum(axis=-1), axis=None))
    if not top > 0:
        return most, (0.0, 0.0)
    enough = next((amount for amount in AMOUNTS if amount >= top), AMOUNTS[-1])
    return most / top, (0.0, enough) if varies else (top, top)


def recipes_for(
    question: Question, outputs: Collection[str], inputs: Inputs, accuracy: float
) -> list[Recipe]:
    """The cheapest to build: one for each kind of surface that the inputs may have."""
    _check_kind(question, outputs, inputs)
    variables, grade = inputs.variables, [grade for grade in GRADES if grade.accuracy <= accuracy][-1]
    given = variables.keys()
    own_fraction = "backscattering" in given and not given.isdisjoint({"scattering", "attenuation"})
    seen = "view_zenith" in given and any(OUTPUTS[name].by_view for name in outputs)
    nadir = not seen or _only_value(_at_hand(variables["view_zenith"])) == 0
    surface, air = _surface(inputs), _air(inputs)
    in_water, in_air = (
        air is None or not set(outputs).isdisjoint(IN_WATER),
        not set(outputs).isdisjoint(IN_AIR),
    )
    return [
        Recipe(grade, question.settings, surface, variance, own_fraction, nadir, air, in_water, in_air)
        for variance in _variances(inputs)
    ]


def and_wider(recipe: Recipe) -> Iterator[Recipe]:
    """The recipe, and then those that cover all that it does."""
    least, most = recipe.variance
    variances = dict.fromkeys([recipe.variance, *[ANY_WIND] * (ANY_WIND[0] <= least and most <= ANY_WIND[1])])
    airs = [recipe.air]
    if air := recipe.air:
        airs += [air.up_to(amount) for amount in AMOUNTS if amount > air.amounts[1] > 0]
    fractions, in_waters, in_airs = (
        dict.fromkeys([flag, True]) for flag in (recipe.own_fraction, recipe.in_water, recipe.in_air)
    )
    for variance, own_fraction, nadir, air, in_water, in_air in product(
        variances, fractions, dict.fromkeys([recipe.nadir, False]), airs, in_waters, in_airs
    ):
        yield Recipe(
            recipe.grade,
            recipe.settings,
            recipe.surface,
            variance,
            own_fraction,
            nadir,
            air,
            in_water,
            in_air,
        )
