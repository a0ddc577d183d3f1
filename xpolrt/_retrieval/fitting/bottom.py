"""The depth of a bottom. Dark, shallow water looks much like deep water, so one start is not enough."""

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting.least_squares import Priors, State
from xpolrt._retrieval.variables import FIT, Variables
from xpolrt._retrieval.waters.scene import Parameter, Scene

#: In m. The first start is the prior's center, and in the last the bottom is held out of sight.
_STARTS, _OUT_OF_SIGHT = (1.5, 5.0, 15.0), 5000.0
#: The bottom is seen if it lowers the cost by this much: three standard deviations.
_SEEN = 9.0
#: Its depth is known if one standard deviation is at most this share of it.
_KNOWN = 0.1
KNOWN, UNCERTAIN, NOT_SEEN = range(3)
FLAG_MEANINGS = "depth_known depth_uncertain bottom_not_seen"


def _depth(scene: Scene) -> Parameter | None:
    return next((p for p in scene.parameters if p.name == "bottom_depth" and not p.sizes), None)


def starts(scene: Scene, priors: Priors) -> tuple[Array, Priors]:
    """The unknowns of each trial and its priors: all pixels at the first start, then all at the next."""
    if (depth := _depth(scene)) is None:
        return priors.center.copy(), priors
    count, column = len(priors.center), depth.place.start
    depths = np.array([*_STARTS, _OUT_OF_SIGHT])
    priors = priors.at(np.tile(np.arange(count), 1 + len(depths)))
    unknowns = priors.center.copy()
    others = np.repeat(np.log(depths) if depth.logarithmic else depths, count)
    center, reach = priors.center[count:, column], 2 * priors.width[count:, column]
    unknowns[count:, column] = np.clip(others, center - reach, center + reach)
    for held in (unknowns, priors.center, priors.low, priors.high):
        held[-count:, column] = others[-1]
    return unknowns, priors


def choose(
    scene: Scene, state: State, priors: Priors, count: int, pixels: Array
) -> tuple[Array, Array, Array]:
    """For these of ``count`` pixels: the best trial, the covariance that rivals add, and the evidence."""
    size = scene.size
    if (depth := _depth(scene)) is None:
        return pixels, np.zeros((1, 1, 1)), np.zeros((len(pixels), 2))
    trials = np.arange(len(state.cost)).reshape(-1, count)[:, pixels]  # (start, pixel)
    shallow, deep, column = trials[:-1], trials[-1], depth.place.start
    cost = np.minimum(state.cost, 1e300)
    best = shallow[cost[shallow].argmin(axis=0), np.arange(len(pixels))]
    likelihood = np.exp((cost[best] - cost[shallow]) / 2)
    apart = (state.unknowns[shallow] - state.unknowns[best])[..., :size]
    rivals = np.einsum("sp,spu,spv->puv", likelihood / likelihood.sum(axis=0), apart, apart)
    for_depth = ((state.unknowns - priors.center)[best, column] / priors.width[best, column]) ** 2
    evidence = cost[deep] - (cost[best] - for_depth)
    return best, rivals, np.stack([evidence, priors.width[best, column]], axis=1)


def report(scene: Scene, found: Array, unknowns: Array, covariance: Array) -> Variables:
    """`bottom_flag`. For a bottom that is not seen, it raises the depth's variance to the prior's."""
    if (depth := _depth(scene)) is None:
        return {}
    column, (evidence, width) = depth.place.start, found.T
    unseen = ~(evidence > _SEEN)
    covariance[unseen, column, column] = np.maximum(covariance[unseen, column, column], width[unseen] ** 2)
    allowed = _KNOWN * (1 if depth.logarithmic else unknowns[:, column])
    flag = np.select([unseen, covariance[:, column, column] > allowed**2], [NOT_SEEN, UNCERTAIN], KNOWN)
    attrs = {"long_name": "how well the bottom is seen", "units": "1"}
    attrs |= {"flag_values": np.arange(3.0), "flag_meanings": FLAG_MEANINGS}  # type: ignore[dict-item]
    return {"bottom_flag": xr.Variable(FIT, flag.astype(float), attrs)}
