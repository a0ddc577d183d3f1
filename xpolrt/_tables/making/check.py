"""Compare a table with exact solutions that it was not made from, most of them where it is weakest."""

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._tables.contents import exact
from xpolrt._tables.contents.air import AEROSOL
from xpolrt._tables.contents.exact import Case
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.contents.table import Table
from xpolrt._tables.fit.angles import LOWEST, Angles
from xpolrt._tables.lookup.tables import Tables
from xpolrt._tables.making.tasks import Tasks

_CASES = 96
_MODE_TOLERANCE = 1e-5  # the default of `solve`
_WATER_INPUTS = ("absorption", "scattering", "backscattering")
#: Glint fainter than this is 0 to single precision.
_NO_LIGHT = 1e-30


def _draw(recipe: Recipe, number: int, rng: np.random.Generator) -> tuple[Case, Angles]:
    def toward_ends(count: int) -> Array:
        return np.clip(1.2 * rng.beta(0.7, 0.7, count) - 0.1, 0, 1)

    def between(least: float, most: float) -> float:
        return least + (most - least) * float(toward_ends(1)[0])

    variance = between(*np.sqrt(recipe.variance)) ** 2
    band, amount = None, 0.0
    if recipe.air:  # in turns, so that as many bands as can be are seen
        count = len(recipe.air.wavelength)
        band, amount = round(number * (count - 1) / (_CASES - 1)), between(*recipe.air.amounts)
    # One view mirrors a sun. So the glint's center is among them, and exact backscatter too.
    suns = LOWEST * toward_ends(4)
    views = (0.0,) if recipe.nadir else (suns[0], *LOWEST * toward_ends(3))
    angles = Angles(tuple(suns), views, (0.0, 180.0, *rng.uniform(0, 360, 2)))
    return Case(tuple(toward_ends(3)), variance, band, amount), angles


def _looked_up(
    tables: Tables, recipe: Recipe, case: Case, angles: Angles, sky: bool
) -> dict[str, tuple[Array, Array]]:
    """Each output (sun, view, azimuth, stokes or 1), and where it is covered."""
    inputs, geometry = exact.inputs_of(recipe, [case]), [angle[:, None] for angle in angles.flat()]
    known = dict(zip(("solar_zenith", "view_zenith", "relative_azimuth"), geometry, strict=True))
    known |= {"slope_variance": np.array(case.variance), "wavelength": inputs["wavelength"]}
    if sky:
        known |= {
            "diffuse_fraction": np.array(1.0),
            "surface_irradiance": np.array(np.cos(np.radians(angles.suns[-1]))),
        }
    if AEROSOL in inputs:
        known[AEROSOL] = inputs[AEROSOL][None]
    water = {key: inputs[key].reshape(1, 1) for key in _WATER_INPUTS if key in inputs}
    pixels, found = tables.at(known), {}
    for name in recipe.outputs:
        light = pixels.light([name], slopes=False, rows=None, **water)
        found[name] = light.values[name].reshape(*angles.shape, -1), light.covered.reshape(*angles.shape, 1)
    return found


def worst_errors(table: Table, tasks: Tasks) -> dict[str, float]:
    """Of each output, as a share of its own I."""
    recipe, rng = table.recipe, np.random.default_rng(0)
    draws, sky = [_draw(recipe, number, rng) for number in range(_CASES)], recipe.air is None
    answers = tasks(exact.outputs, [(*draw, sky, _MODE_TOLERANCE) for draw in draws])
    tables, errors = Tables((table,), recipe.grade.accuracy), dict.fromkeys(recipe.outputs, 0.0)
    for (case, angles), answer in zip(draws, answers, strict=True):
        for by_sky in {False, sky}:
            for name, (values, covered) in _looked_up(tables, recipe, case, angles, by_sky).items():
                wanted = answer[name][0, -1:] if by_sky else answer[name][0, : len(angles.suns)]
                error = np.abs(values - wanted) / np.maximum(np.abs(wanted[..., :1]), _NO_LIGHT)
                worst = np.nan_to_num(error, nan=np.inf).max(where=covered, initial=0.0)
                errors[name] = max(errors[name], float(worst))
    return errors
