"""The priors of a block of pixels: those that were stated, and those that a spectrum of Rrs centers."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting.forward import Evaluation
from xpolrt._retrieval.fitting.least_squares import Priors
from xpolrt._retrieval.fitting.problem import Problem
from xpolrt._retrieval.variables import Variables, flat, group, mean_onto, own_sizes, take
from xpolrt._retrieval.waters import water

#: The empirical estimates were made for Rrs in about this geometry.
_USUAL_GEOMETRY = {"solar_zenith": 30.0, "view_zenith": 0.0}
#: In m. Over a bottom that is known to be shallower, they do not hold.
_DEEP = 50.0


def stated_priors(problem: Problem, values: Variables, count: int) -> Priors:
    """Of the parameters, and then of the gains."""
    scene, gains = problem.scene, problem.gains.width
    center, width = (scene.row(group(values, kind), count) for kind in ("center", "width"))
    low, high = (scene.by_unknown([p.limits[side] for p in scene.parameters]) for side in (0, 1))
    stride = np.where(
        scene.by_unknown([p.logarithmic for p in scene.parameters]), np.minimum(width, 1), width
    )

    def joined(own: Array, of_gains: Array | float) -> Array:
        return np.hstack([np.broadcast_to(own, center.shape), np.broadcast_to(of_gains, (count, len(gains)))])

    limits = joined(low, -np.inf), joined(high, np.inf)
    return Priors(joined(center, 0), joined(width, gains), *limits, joined(stride, np.inf))


def centered_priors(
    problem: Problem, stated: Priors, values: Variables, quick: Evaluation, pixels: Array
) -> Priors:
    """With those of the default water centered, for these pixels, on what their Rrs suggests."""
    if not problem.guessed or "bottom_depth" in group(values, "center"):
        return stated
    own = take(values, pixels)
    floor = own.get("known bottom_depth", xr.Variable((), np.inf))
    deep = flat(floor, len(pixels), own_sizes(floor)).min(axis=1) > _DEEP
    priors = _centered(problem, stated, own["light Rrs"], pixels, deep)
    view = own.get("known view_zenith", xr.Variable((), 0.0))
    if not (slanted := (flat(view, len(pixels), own_sizes(view)) > 0).any(axis=1)).any():
        return priors

    # A slanted view can be half again as bright, so the first estimate turns it into the usual one.
    pixels, deep = pixels[slanted], deep[slanted]
    usual = {
        name: xr.Variable((), angle) for name, angle in _USUAL_GEOMETRY.items() if name in quick.given.known
    }
    from_above = Evaluation(
        quick.forward, quick.readings, replace(quick.given, known=quick.given.known | usual)
    )
    unknowns = priors.center[pixels, : problem.scene.size]
    there, here = (each.outputs(unknowns, pixels).values["Rrs"] for each in (from_above, quick))
    with np.errstate(all="ignore"):
        return _centered(problem, priors, take(values, pixels)["light Rrs"] * there / here, pixels, deep)


def _centered(problem: Problem, priors: Priors, rrs: xr.Variable, pixels: Array, deep: Array) -> Priors:
    wavelength, center, width = problem.readings.wavelength, priors.center.copy(), priors.width.copy()
    spectra = flat(mean_onto(rrs, ["wavelength"]), len(pixels), {"wavelength": len(wavelength)})
    guesses = water.guessed_priors(wavelength, spectra, normalizing="scattering" in problem.scene.made)
    for p in problem.scene.parameters:
        if p.name in problem.guessed and p.name in guesses:
            guess, deviation = guesses[p.name]
            usable = deep & np.isfinite(guess)
            center[pixels[usable], p.place.start] = np.clip(guess[usable], *p.limits)
            width[pixels[usable], p.place.start] = deviation[usable]
    return replace(priors, center=center, width=width)
