"""Build a table: sample each part, shorten its series, and check the whole."""

from dataclasses import replace
from math import prod

import numpy as np
from tqdm.auto import tqdm

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.process import solving
from xpolrt._tables.contents import glint
from xpolrt._tables.contents.beams import AirOptics
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.contents.table import Part, Table
from xpolrt._tables.fit import spline
from xpolrt._tables.fit.angles import Series
from xpolrt._tables.fit.expansion import Expansion, shortest
from xpolrt._tables.making.check import worst_errors
from xpolrt._tables.making.sampling import AMOUNT, BAND, WATER, WIND, Sampled, Sampler
from xpolrt._tables.making.tasks import Tasks

#: The share of the accuracy that shortening a series may cost. Over black water, little else costs any.
_SHORTENING, _SHORTENING_OF_BLACK = 0.3, 0.45
#: The splines have this many intervals for each node of the water.
_INTERVALS = 2.5


def _expansion(sampled: Sampled, features: slice, name: str, water_functions: int, error: float) -> Expansion:
    samples, points = sampled.samples, sampled.samples.points
    series, at_ends = (
        Series(angles, sampled.shapes[name], odd=name.endswith((" U", " V")))
        for angles in (sampled.angles, sampled.angles.to_the_ends())
    )
    pairs, pair = np.unique(points[:, [WIND, AMOUNT]], axis=0, return_inverse=True)
    used, component = np.unique(points[:, BAND] * water_functions + points[:, WATER], return_inverse=True)
    coefficients = np.zeros((len(series.terms), len(pairs), len(used)), np.float32)
    coefficients[:, pair, component] = series.coefficients(samples.coefficients[:, features].astype(float)).T
    terms = np.hstack([np.repeat(series.terms, len(pairs), axis=0), np.tile(pairs, (len(series.terms), 1))])

    at = [axis.orthogonal[samples.probes[:, i]] for i, axis in enumerate(samples.axes)]
    by_pair = at[WIND][:, pairs[:, 0]] * at[AMOUNT][:, pairs[:, 1]]
    by_component = at[BAND][:, used // water_functions] * at[WATER][:, used % water_functions]
    functions = (by_pair[:, :, None] * by_component[:, None]).reshape(len(by_pair), -1).astype(np.float32)
    allowed = error * samples.sizes[:, features]

    def acceptable(dropped: Array) -> bool:
        return bool(
            (np.abs(at_ends.values(functions @ dropped.reshape(len(series.terms), -1).T)) <= allowed).all()
        )

    expansion = shortest(terms, coefficients.reshape(len(terms), -1), acceptable)
    vectors = np.zeros((len(expansion.vectors), sampled.bands.shape[1] * water_functions), np.float32)
    vectors[:, used] = expansion.vectors
    return expansion._replace(vectors=vectors)


def _part(sampled: Sampled, accuracy: float) -> Part:
    waters = np.zeros((0, 0, 1, 0, 1), np.float32)
    if sampled.waters is not None:
        intervals = tuple(round(_INTERVALS * count) if count > 1 else 1 for count in sampled.waters.shape[:3])
        waters = spline.fitted(sampled.waters, intervals)
    expansions, start, share = {}, 0, _SHORTENING_OF_BLACK if sampled.waters is None else _SHORTENING
    for name, shape in sampled.shapes.items():
        features, start = slice(start, start + prod(shape)), start + prod(shape)
        with solving():
            expansions[name] = _expansion(
                sampled, features, name, spline.function_count(waters), share * accuracy
            )
    return Part(waters, sampled.bands.astype(np.float32), expansions)


def build(recipe: Recipe, airless: Table | None, progress: bool) -> Table:
    """A table under air rests on the ``airless`` one."""
    what = f"table for {'a rough' if recipe.rough else 'a flat'} sea{' under air' if recipe.air else ''}"
    # Minutes of quick updates would flood a log.
    with tqdm(total=1, unit="task", desc=what, disable=not progress, mininterval=2) as bar:
        tasks, parts = Tasks(recipe, bar), dict(airless.parts) if airless else {}
        optics = AirOptics(recipe) if recipe.air else None
        for kind in recipe.kinds:
            parts[kind] = _part(Sampler(kind, tasks, optics).sampled(), recipe.grade.accuracy)
        own_factors = glint.own_factors(recipe) if recipe.in_air and recipe.rough else np.zeros(0)
        table = Table(recipe, parts, own_factors, {})
        return replace(table, errors=worst_errors(table, tasks))
