"""Rough times in seconds, on one core. They decide whether a table pays, and whether a run is slow."""

from collections.abc import Collection
from math import prod

from xpolrt._core.field.request import BY_DIRECTION, SENSOR, STOKES_AT_SENSOR
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Settings
from xpolrt._tables.contents.recipe import Recipe

#: An exact solution that takes longer than this is worth a warning, and one that is shorter not even a file.
SLOW, QUICK = 10.0, 1.0


def _by_size(settings: Settings) -> float:
    return (settings.streams / 32) ** 2.5 * (len(settings.stokes) / 4)


def of_solving(settings: Settings, outputs: Collection[str], inputs: Inputs) -> float:
    """All of the inputs, exactly."""
    layout, variables, outputs = inputs.layout, inputs.variables, set(outputs)
    slanted = outputs & BY_DIRECTION or (outputs & SENSOR and "view_zenith" in variables)
    rough = "wind_speed" in variables or "slope_variance" in variables
    air_layers = max(variable.sizes.get("air_layer", 0) for variable in variables.values())
    column = 2.2e-3 if slanted else 4e-4 if outputs & STOKES_AT_SENSOR else 1.3e-4
    column *= _by_size(settings) * (1.4 if rough else 1) * (layout.layers + 1.3 * air_layers)
    columns = prod(inputs.sizes[dim] for dim in layout.columns)
    return columns * column + prod(inputs.sizes.values()) * (1e-4 if rough and slanted else 3e-6)


def of_building(recipe: Recipe) -> float:
    """Without the airless table on which one under air rests."""
    any_wind = recipe.variance[0] < recipe.variance[1]
    seconds = (50.0 if any_wind else 15.0 if recipe.rough else 4.0) * (2 if recipe.own_fraction else 1)
    if recipe.air:
        bands, any_amount = len(recipe.air.wavelength), recipe.air.amounts[0] < recipe.air.amounts[1]
        seconds *= (1 + 0.1 * min(bands, 10)) * (1.4 if any_amount else 1) * (1 + recipe.air.layers) / 4
        seconds += 0.06 * bands * (1 + recipe.air.layers)
    by_grade = (3e-3 / recipe.grade.accuracy) ** 0.5
    # With few streams, Python's own time is most of it.
    by_size = max(_by_size(recipe.settings), 0.4)
    return 1.0 + seconds * by_size * by_grade / (8 if recipe.nadir else 1)
