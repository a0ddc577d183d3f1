"""Fit one block of pixels.

The steps use a quick solution. Where they end, the exact one is solved, and its difference from the quick one
is carried as a correction while the steps go on. The fit is done when that moves it no further.
"""

from dataclasses import dataclass, replace

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting import bottom
from xpolrt._retrieval.fitting.centering import centered_priors, stated_priors
from xpolrt._retrieval.fitting.errors import Observations, observations
from xpolrt._retrieval.fitting.forward import Evaluation
from xpolrt._retrieval.fitting.least_squares import SETTLED, Priors, State, minimize, residuals, unsettled
from xpolrt._retrieval.fitting.modeled import Modeled
from xpolrt._retrieval.fitting.problem import Problem
from xpolrt._retrieval.light.readings import Readings
from xpolrt._retrieval.variables import Variables, flat, group, own_sizes, take
from xpolrt._retrieval.waters.scene import Given
from xpolrt._variables import INVALID, MISSING, NO_SUN, SOLVED

NOT_CONVERGED = 5
_MOST_CORRECTIONS = 8
#: The first steps end when they gain less than this, if corrections are to follow.
_ROUGHLY = 0.05
#: Where corrections go on and on, they must at least gain less than this.
_CLOSE = 0.5


@dataclass(frozen=True)
class Fit:
    """``status`` is for the whole block. The other arrays are for the ``pixels`` that were fitted."""

    status: Array
    pixels: Array
    given: Given
    unknowns: Array  # (pixel, unknown), without the gains
    width: Array  # of their priors
    covariance: Array  # (pixel, unknown, unknown)
    light: Array  # (pixel, reading), as it was measured: with the gains
    gain: Array  # (pixel, reading)
    chi_square: Array
    worst_misfit: Array  # the same, of the measured output that fits worst
    bottom: Variables


def fit_block(problem: Problem, values: Variables, count: int) -> Fit:
    readings, given = problem.readings, Given(group(values, "known"), group(values, "argument"))
    if "own depth" in values:  # a block is then one pixel
        readings = readings.at_depths(take(values, 0)["own depth"])
    light = _light_to_fit(problem, readings, group(values, "light"), count)
    priors = stated_priors(problem, values, count)
    status = _status_beforehand(problem, readings, light, priors, given, count)
    pixels = np.flatnonzero(status == SOLVED)
    if not pixels.size:
        return _nothing(problem, status, given)
    uncertainty = readings.row(group(values, "uncertainty"), count)
    seen = observations(
        readings, light[pixels], uncertainty[pixels], problem.model_error, problem.fluorescence
    )
    sky = values["light Es"].where(values["light Es"] > 0) if problem.scaled_by_sky else None
    quick = Evaluation(problem.quick, readings, given)

    priors = centered_priors(problem, priors, values, quick, pixels)

    # A pixel has several trials where the bottom is sought.
    starts, own_priors = bottom.starts(problem.scene, priors.at(pixels))
    of_trial = np.tile(np.arange(len(pixels)), len(starts) // len(pixels))
    modeled = Modeled(problem, quick, sky, pixels[of_trial], own_priors.width)
    state, own_seen = _first_state(modeled, starts, seen.at(of_trial), own_priors)
    invalid = modeled.invalid[: len(pixels)]
    if problem.raises and invalid.any() and "attenuation" not in given.known:
        _raise_for(problem, readings, given, starts[: len(pixels)][invalid][:1], pixels[invalid][:1])
    status[
        pixels[~_has_enough(problem, readings, np.where(own_seen.precision > 0, 1.0, np.nan))[: len(pixels)]]
    ] = MISSING
    status[pixels[invalid]] = INVALID
    going = np.flatnonzero(status[pixels[of_trial]] == SOLVED)
    converged = np.zeros(len(starts), bool)
    converged[going] = minimize(
        modeled, state, own_seen, own_priors, going, _ROUGHLY if problem.exact else SETTLED
    )

    kept = np.flatnonzero(status[pixels] == SOLVED)
    if not kept.size:
        return _nothing(problem, status, given)
    best, rivals, evidence = bottom.choose(problem.scene, state, own_priors, len(pixels), kept)
    state, seen, priors, converged = (
        state.at(best),
        own_seen.at(best),
        priors.at(pixels[kept]),
        converged[best],
    )
    pixels = pixels[kept]
    modeled = Modeled(problem, quick, sky, pixels, priors.width)
    if problem.exact is not None:
        converged &= _correct(modeled, Evaluation(problem.exact, readings, given), state, seen, priors)
    status[pixels[~converged | ~np.isfinite(state.cost)]] = NOT_CONVERGED

    size, covariance = problem.scene.size, state.covariance(priors)
    # The priors hold some unknowns, and each that the light decides takes a degree of freedom.
    decided = (1 - np.einsum("puu->pu", covariance) / priors.width**2).sum(axis=1)
    freedom = np.maximum(np.count_nonzero(seen.precision, axis=1) - decided, 1)
    squares, used = residuals(state.light, seen)[0] ** 2, seen.precision > 0
    chi_square = squares.sum(axis=1) / freedom
    means = [
        squares[:, one.place].sum(axis=1) / np.maximum(used[:, one.place].sum(axis=1), 1)
        for one in readings.each
    ]
    worst = np.max(means, axis=0) * used.sum(axis=1) / freedom
    covariance = covariance[:, :size, :size] * _excess(chi_square, freedom)[:, None, None] + rivals
    unknowns, width, gain = state.unknowns[:, :size], priors.width[:, :size], modeled.gain(state.unknowns)
    found = bottom.report(problem.scene, evidence, unknowns, covariance)
    return Fit(
        status,
        pixels,
        given.at(pixels),
        unknowns,
        width,
        covariance,
        state.light,
        gain,
        chi_square,
        worst,
        found,
    )


def _nothing(problem: Problem, status: Array, given: Given) -> Fit:
    size, none, light = problem.scene.size, np.zeros(0, int), np.zeros((0, problem.readings.size))
    unknowns, covariance = np.zeros((0, size)), np.zeros((0, size, size))
    found = bottom.report(problem.scene, np.zeros((0, 2)), unknowns, covariance)
    return Fit(
        status,
        none,
        given.at(none),
        unknowns,
        unknowns,
        covariance,
        light,
        light,
        np.zeros(0),
        np.zeros(0),
        found,
    )


def _light_to_fit(problem: Problem, readings: Readings, light: Variables, count: int) -> Array:
    """(pixel, reading). Rrs is made from Lw or Lt, so where it has a value their I is not counted."""
    light = {name: value for name, value in light.items() if name not in problem.skipped}
    for one in readings.each:
        if one.name in ("Lw", "Lt") and "Rrs" in light and set(own_sizes(light["Rrs"])) <= set(one.sizes):
            light[one.name] = light[one.name].where(light["Rrs"].isnull() | (one.picks["stokes"] > 0))
    row = readings.row(light, count)
    return np.where(np.abs(row) < 1e20, row, np.nan)


def _has_enough(problem: Problem, readings: Readings, light: Array) -> Array:
    """Whether enough readings hold some light."""
    polarized = np.isfinite(light) & (readings.component() > 0)
    return np.count_nonzero((light > 0) | polarized, axis=1) >= max(problem.fewest_readings, 1)


def _status_beforehand(
    problem: Problem, readings: Readings, light: Array, priors: Priors, given: Given, count: int
) -> Array:
    ready = _has_enough(problem, readings, light) & np.isfinite(priors.center + priors.width).all(axis=1)
    status = np.where(ready & (priors.width > 0).all(axis=1), SOLVED, MISSING).astype(np.int8)
    if "solar_zenith" in given.known and not {"sky_radiance", "source"} & set(given.known):
        sun = flat(given.known["solar_zenith"], count, own_sizes(given.known["solar_zenith"]))
        status[((sun >= 90) & (sun <= 180)).all(axis=1)] = NO_SUN
    return status


def _first_state(
    modeled: Modeled, starts: Array, seen: Observations, priors: Priors
) -> tuple[State, Observations]:
    """With the gains at their best, and without the readings that the model has no value for."""
    unknowns = np.clip(starts, priors.low, priors.high)
    light, slopes = modeled(unknowns, np.arange(len(starts)))
    there = np.isfinite(light)
    seen = replace(
        seen,
        precision=seen.precision * there,
        weight=seen.weight * there,
        logarithmic=seen.logarithmic & there,
    )
    if len((gains := modeled.problem.gains).width):
        usable = seen.logarithmic & (light > 0)
        misfit = np.where(usable, seen.target - np.log(np.where(usable, light, 1)), 0)
        weighted = gains.pattern * (usable * seen.precision**2)[:, None]
        normal = weighted @ gains.pattern.T + np.diag(gains.width**-2.0)
        unknowns[:, modeled.size :] = np.linalg.solve(normal, weighted @ misfit[..., None])[..., 0]
        gain = modeled.gain(unknowns)
        light, slopes = light * gain, slopes * gain[:, None]
    return State.of(unknowns, light, slopes, seen, priors), seen


def _raise_for(problem: Problem, readings: Readings, given: Given, unknowns: Array, pixels: Array) -> None:
    """Let the solver say what is wrong."""
    strict = replace(problem.quick, options=problem.quick.options | {"on_invalid": "raise"})
    Evaluation(strict, readings, given).outputs(unknowns[:, : problem.scene.size], pixels)


def _correct(modeled: Modeled, exact: Evaluation, state: State, seen: Observations, priors: Priors) -> Array:
    """Move the state to where the exact light fits best, and return whether each pixel got there."""
    count, size = len(state.cost), modeled.size
    modeled.ratio, modeled.offset = np.ones(state.light.shape), np.zeros(state.light.shape)
    active, converged = np.arange(count), np.ones(count, bool)
    for left in reversed(range(_MOST_CORRECTIONS)):
        now = state.at(active)
        solved = exact.light(now.unknowns[:, :size], modeled.pixels[active])
        light, _ = modeled.as_measured(solved, now.slopes[:, :size], now.unknowns, active)
        with np.errstate(all="ignore"):
            to_measured = modeled.gain(now.unknowns) * modeled.sky_ratio(solved, active)
            ratio = np.where(seen.logarithmic[active] & (light > 0) & (now.light > 0), light / now.light, 1)
            modeled.offset[active] = (
                np.nan_to_num((light - ratio * now.light) / to_measured) + ratio * modeled.offset[active]
            )
        modeled.ratio[active] *= ratio
        state.put(
            active,
            State.of(now.unknowns, light, now.slopes * ratio[:, None], seen.at(active), priors.at(active)),
        )
        if not left:
            converged[active[unsettled(state.at(active), priors.at(active), _CLOSE)]] = False
            break
        active = active[unsettled(state.at(active), priors.at(active))]
        before = state.cost[active]
        converged[active] = minimize(modeled, state, seen, priors, active)
        if not (active := active[state.cost[active] < before]).size:
            break
    return converged


def _excess(chi_square: Array, freedom: Array) -> Array:
    """The misfit over what the stated errors allow 19 times in 20, if more: they were that much too small."""
    from scipy.special import chdtri

    return np.fmax(chi_square * freedom / chdtri(freedom, 0.05), 1)
