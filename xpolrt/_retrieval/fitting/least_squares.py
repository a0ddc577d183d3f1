"""Levenberg-Marquardt for many small problems at once, each with Gaussian priors and limits."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting.errors import Observations

#: For unknowns (problem, unknown) and the problems' numbers: the light (problem, reading), and its slopes
#: (problem, unknown, reading).
Evaluate = Callable[[Array, Array], tuple[Array, Array]]

#: A fit has converged when a further step would lower its cost by less than this: 0.03 standard deviations.
SETTLED = 1e-3
#: Where no step helps, as at a kink of the model, this is close enough.
_CLOSE = 0.5
_MOST_STEPS, _MOST_FAILURES = 60, 6
#: A residual beyond this many standard deviations counts by its size, not by its square (Huber's loss).
_OUTLIER = 3.0
#: The longest step, in the logarithm of a value or in standard deviations of its prior, whichever is less.
_STRIDE = 1.5


@dataclass(frozen=True)
class Priors:
    """Each is (problem, unknown). An unknown with a factor is the logarithm of its value."""

    center: Array
    width: Array
    low: Array
    high: Array
    stride: Array  # the scale of a step; infinite for an unknown that may take any

    def at(self, problems: Array) -> "Priors":
        return Priors(*(getattr(self, field.name)[problems] for field in fields(self)))


@dataclass
class State:
    """Where each problem stands. Gradient and curvature are of half the cost, in the priors' widths."""

    unknowns: Array
    light: Array
    slopes: Array
    cost: Array
    gradient: Array
    curvature: Array

    @classmethod
    def of(cls, unknowns: Array, light: Array, slopes: Array, seen: Observations, priors: Priors) -> "State":
        residual, per_light = residuals(light, seen)
        with np.errstate(all="ignore"):
            size = np.abs(residual)
            trust = np.minimum(_OUTLIER / size, 1)
            loss = size**2 * trust * (2 - trust)
            root = np.sqrt(seen.weight * trust)
            scaled = np.where(seen.precision[:, None] > 0, slopes, 0) * (per_light * root)[:, None]
            scaled *= priors.width[..., None]
            offset = (unknowns - priors.center) / priors.width
            cost = np.einsum("pr,pr->p", seen.weight, loss) + np.einsum("pu,pu->p", offset, offset)
            gradient = np.einsum("pur,pr->pu", scaled, residual * root) + offset
            curvature = scaled @ scaled.transpose(0, 2, 1) + np.eye(unknowns.shape[1])
            failed = ~np.isfinite(cost + np.einsum("puu->p", curvature))
        cost[failed], gradient[failed], curvature[failed] = np.inf, 0, np.eye(unknowns.shape[1])
        return cls(unknowns, light, slopes, cost, gradient, curvature)

    def at(self, problems: Array) -> "State":
        return State(*(getattr(self, field.name)[problems] for field in fields(self)))

    def put(self, problems: Array, other: "State") -> None:
        for field in fields(self):
            getattr(self, field.name)[problems] = getattr(other, field.name)

    def covariance(self, priors: Priors) -> Array:
        return _solve(self.curvature, None) * priors.width[:, :, None] * priors.width[:, None]


def residuals(light: Array, seen: Observations) -> tuple[Array, Array]:
    """In standard deviations, and their slopes against the light. Both are 0 for a skipped reading."""
    light = np.where(seen.precision > 0, light, 1.0)
    positive = np.maximum(light, 1e-150)
    residual = (np.where(seen.logarithmic, np.log(positive), light) - seen.target) * seen.precision
    return residual, np.where(seen.logarithmic, seen.precision / positive, seen.precision)


def _solve(matrix: Array, vector: Array | None) -> Array:
    """Or the inverse. The diagonal is raised by a rounding error, so that no matrix is singular."""
    matrix = matrix * (1 + 1e-13 * np.eye(matrix.shape[-1]))
    return np.linalg.inv(matrix) if vector is None else np.linalg.solve(matrix, vector[..., None])[..., 0]


def _free_system(state: State, problems: Array, priors: Priors) -> tuple[Array, Array]:
    """Curvature and gradient, without the unknowns that press against a limit."""
    unknowns, gradient, curvature = (
        state.unknowns[problems],
        state.gradient[problems],
        state.curvature[problems],
    )
    held = ((unknowns <= priors.low) & (gradient > 0)) | ((unknowns >= priors.high) & (gradient < 0))
    if held.any():
        free = ~held
        curvature = np.where(free[:, :, None] & free[:, None], curvature, np.eye(free.shape[1]))
        gradient = gradient * free
    return curvature, gradient


def unsettled(state: State, priors: Priors, least: float = SETTLED) -> Array:
    """The problems that a further step would improve."""
    curvature, gradient = _free_system(state, np.arange(len(state.cost)), priors)
    return np.flatnonzero(np.einsum("pu,pu->p", gradient, _solve(curvature, gradient)) > least)


def minimize(
    evaluate: Evaluate,
    state: State,
    seen: Observations,
    priors: Priors,
    problems: Array,
    least: float = SETTLED,
) -> Array:
    """Improve the state of these ``problems`` in place. Returns whether each converged."""
    converged = np.zeros(len(state.cost), bool)
    damping, failures = np.zeros(len(state.cost)), np.zeros(len(state.cost), int)
    active = problems[np.isfinite(state.cost[problems])]
    for _ in range(_MOST_STEPS):
        own = priors.at(active)
        curvature, gradient = _free_system(state, active, own)
        step = -_solve(curvature, gradient)
        gain, stuck = -np.einsum("pu,pu->p", gradient, step), failures[active] >= _MOST_FAILURES
        converged[active] = gain < _CLOSE
        if not (going := (gain > least) & ~stuck).any():
            break
        active, own = active[going], own.at(going)
        step, damping[active] = _damped(curvature[going], gradient[going], step[going], damping[active], own)

        unknowns = np.clip(state.unknowns[active] + step * own.width, own.low, own.high)
        trial = State.of(unknowns, *evaluate(unknowns, active), seen.at(active), own)
        better = trial.cost < state.cost[active]
        state.put(active[better], trial.at(better))
        # After a failure, the damping must be enough to halve the step that failed.
        along = np.einsum("pu,puv,pv->p", step, curvature[going], step) / np.einsum("pu,pu->p", step, step)
        eased = np.where(damping[active] > 0.1, damping[active] / 5, 0)
        damping[active] = np.where(better, eased, np.maximum(5 * damping[active], along))
        failures[active] = np.where(better, 0, failures[active] + 1)
    return converged[problems]


def _damped(
    curvature: Array, gradient: Array, step: Array, damping: Array, priors: Priors
) -> tuple[Array, Array]:
    """The step under this damping, or under as much more as keeps it within a stride; and that damping."""
    redo = np.flatnonzero(damping > 0)
    for _ in range(60):
        limited = np.isfinite(priors.stride[redo]) * damping[redo, None]
        step[redo] = -_solve(curvature[redo] + limited[..., None] * np.eye(step.shape[1]), gradient[redo])
        if not (
            redo := np.flatnonzero((np.abs(step) * priors.width > _STRIDE * priors.stride).any(axis=1))
        ).size:
            break
        damping[redo] = np.maximum(3 * damping[redo], 1)
    return step, damping
