"""Decide whether tables serve a call: those at hand, or those that are worth building."""

import warnings
from dataclasses import replace
from math import prod

import numpy as np
import xarray as xr

from xpolrt._engine.question import Question
from xpolrt._engine.work import Work
from xpolrt._errors import InputError, InputWarning
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.structure import WAVES
from xpolrt._tables import cache, costs
from xpolrt._tables.contents.air import AEROSOL
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.contents.table import Table
from xpolrt._tables.lookup.flat import WATER_INPUTS
from xpolrt._tables.lookup.survey import Survey, survey, warn_of_slow
from xpolrt._tables.lookup.tables import Tables
from xpolrt._tables.matching import NoTable, and_wider, recipes_for
from xpolrt._variables import INPUTS

#: So many columns, and of those so many bands, are looked at before the run.
_SAMPLE, _SAMPLED_BANDS = 5000, 8
#: What stands in for lazy values there. Other inputs are left to their defaults.
_STAND_INS = {
    **{"absorption": 0.05, "scattering": 5.0, "attenuation": 5.05, "backscattering": 0.09},
    **{"solar_zenith": 30.0, "wind_speed": 5.0, "slope_variance": 0.03, "surface_irradiance": 1.0},
}
#: A lazy wind is taken to be 0 in this share of the pixels.
_CALM_SHARE = 0.01


def _sample(question: Question, inputs: Inputs) -> Chunk:
    """Some columns from all over the inputs. It computes nothing that is lazy but the wavelengths."""
    spectral, sizes = inputs.variables["wavelength"].dims, inputs.sizes
    counts, room, rng = {}, float(_SAMPLE), np.random.default_rng(0)
    for left, dim in zip(
        range(len(sizes), 0, -1), sorted(sizes, key=lambda d: (d not in spectral, sizes[d])), strict=True
    ):
        most = _SAMPLED_BANDS if dim in spectral and left > 1 else max(int(room ** (1 / left)), 1)
        counts[dim] = min(sizes[dim], most)
        room /= counts[dim]
    picks = {dim: np.sort(rng.choice(sizes[dim], count, replace=False)) for dim, count in counts.items()}

    lazy = {name for name, variable in inputs.variables.items() if variable.chunks and variable.size > 1}
    lazy = (lazy | (set(WATER_INPUTS) if lazy & set(WATER_INPUTS) else set())) - {"wavelength"}
    variables = {}
    for name, variable in inputs.variables.items():
        if name in lazy and name in _STAND_INS:
            own = INPUTS[name].dims
            variables[name] = xr.Variable(own, np.full((1,) * len(own), _STAND_INS[name]))
        elif name not in lazy and (INPUTS[name].role != "air" or name == AEROSOL):
            variables[name] = variable.isel(picks, missing_dims="ignore")
    work = Work.of(question, replace(inputs, variables=variables))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they come again
        return work.checked({name: variable.values for name, variable in variables.items()}, picks, mask=True)


def _surveyed(question: Question, inputs: Inputs, recipes: list[Recipe]) -> Survey:
    found = survey(_sample(question, inputs), recipes, question.outputs)
    waves = [inputs.variables[name] for name in WAVES if name in inputs.variables]
    if len(recipes) > 1 and waves[0].chunks:
        return found._replace(covered=[found.covered[0], _CALM_SHARE * found.covered[0]])
    return found


def _table(recipe: Recipe, saved: float, progress: bool) -> Table | None:
    """One that is at hand, or else one that takes less time to build than it saves."""
    for wider in and_wider(recipe):
        if table := cache.kept(wider):
            return table
    cost = costs.of_building(recipe)
    if recipe.air and not cache.kept(recipe.without_air()):
        cost += costs.of_building(recipe.without_air())
    return cache.kept_or_built(recipe, progress) if saved > cost else None


def _tables(question: Question, inputs: Inputs, seconds: float, progress: bool) -> Tables | None:
    """``seconds`` is what the exact solution would take."""
    assert question.accuracy is not None
    accuracy, outputs = question.accuracy, tuple(question.outputs)
    recipes = recipes_for(question, outputs, inputs, accuracy)
    found, tables = _surveyed(question, inputs, recipes), []
    left, reason = found.left, found.reason
    for recipe, share in zip(recipes, found.covered, strict=True):
        table = _table(recipe, share * seconds, progress) if share else None
        if table and (failed := [name for name in outputs if not table.serves(name, accuracy)]):
            table, left = None, left + share
            reason = f"the table's error in {failed[0]} came near it. Accept more, or leave that output out"
        tables += [table] if table else []
    if warned := left * seconds > costs.SLOW:
        warn_of_slow(f"about {100 * left:.3g} % of the columns", reason)
    slow_count = np.inf if warned else prod(inputs.sizes.values()) / seconds * costs.QUICK
    return Tables(tuple(tables), accuracy, outputs, slow_count) if tables else None


def tables_for(
    question: Question, inputs: Inputs, mode_tolerance: float, repeats: float, progress: bool
) -> Tables | None:
    """For a question that has an `accuracy`, and would be answered ``repeats`` times."""
    seconds = repeats * costs.of_solving(question.settings, question.outputs, inputs)
    if seconds < costs.QUICK or question.accuracy is None:
        return None
    try:
        if mode_tolerance > question.accuracy / 10:
            raise NoTable("mode_tolerance is over a tenth of it. Leave that out")
        return _tables(question, inputs, seconds, progress)
    except NoTable as reason:
        if seconds > costs.SLOW:
            warn_of_slow("every column", str(reason))
    except InputError:
        pass  # the air is invalid; the solver says where, or masks it
    return None
