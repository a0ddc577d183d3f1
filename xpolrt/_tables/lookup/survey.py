"""How much of a chunk some tables cover, and why not the rest."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from xpolrt._errors import warn
from xpolrt._inputs.chunk import Chunk
from xpolrt._tables.contents.recipe import ANY_WIND, STRONGEST_WIND, Recipe
from xpolrt._tables.contents.water import FRACTION, RATIO, Water
from xpolrt._tables.fit.angles import LOWEST
from xpolrt._tables.lookup.conditions import Conditions
from xpolrt._tables.lookup.flat import FlatChunk
from xpolrt._tables.lookup.pixels import is_deep
from xpolrt._variables import INVALID, MISSING, OUTPUTS

_WHERE_IT_WAVERS = "a table cannot keep the accuracy for some Kd, Ltoa_water, or the sky near the sun"


class Survey(NamedTuple):
    """Shares of all columns. Faulty ones need no solving, and are in neither."""

    covered: list[float]  # by each recipe
    left: float
    reason: str  # the commonest


def survey(chunk: Chunk, recipes: Sequence[Recipe], outputs: Collection[str]) -> Survey:
    flat = FlatChunk(chunk, views=any(OUTPUTS[name].by_view for name in outputs))
    with np.errstate(all="ignore"):
        conditions, water = Conditions(flat.known, recipes), Water(flat.absorption, flat.parts, ())
        tests = {
            "the bottom is in sight": is_deep(flat.absorption, flat.known.get("bottom_depth")),
            "the sun or the sky is polarized": ~flat.polarized,
            f"the sun or the sensor is over {LOWEST:g} degrees from the zenith": conditions.in_view[:, None],
            f"the wind is over {STRONGEST_WIND:g} m/s, or slope_variance is not 0 or from {ANY_WIND[0]} to "
            f"{ANY_WIND[1]:.3f}": conditions.table[:, None] >= 0,
            f"backscattering is 0, or over {RATIO.high:g} times absorption": water.ratio_inside(),
            f"the particles' backscatter fraction is not from {FRACTION.low} to "
            f"{FRACTION.high}": water.fraction_inside(),
            "the air is too thick, or the aerosol differs by more than its amount": conditions.same_air,
        }
    left = ~np.isin(chunk.status(), (MISSING, INVALID)) & np.ones(chunk.shape, bool)
    failed = {}
    for reason, passed in tests.items():
        failing = left & ~flat.restored(np.atleast_2d(passed))
        failed[reason], left = float(failing.mean()), left & ~failing
    table = flat.restored(conditions.table[:, None])
    covered = [float(np.mean(left & (table == number))) for number in range(len(recipes))]
    reason = max(failed, key=failed.__getitem__)
    return Survey(covered, sum(failed.values()), reason if failed[reason] else _WHERE_IT_WAVERS)


def warn_of_slow(which: str, reason: str) -> None:
    warn(f"In spite of accuracy, {which} will be solved exactly, which is slow, because {reason}.")
