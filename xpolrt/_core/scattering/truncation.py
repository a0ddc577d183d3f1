"""Split a forward-peaked matrix into a peak of no width and a series that the streams resolve.

The lower half of the moments stays exact. The upper half and the weight of the peak are fitted to the
relative error of the matrix outside the peak, so that the weak backward scattering comes out right.
"""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.scattering.moments import (
    join_moments,
    separate_elements,
    separate_moments,
    series_functions,
)

#: A series that gives F11 back this closely needs no fit.
_RESOLVED = 1e-6


@dataclass(frozen=True)
class Truncated:
    """Both parts of a matrix: ``moments[..., 0, 0] + peak[..., 0]`` is all of its scattering."""

    moments: Array  # (..., order, 6)
    peak: Array  # (..., 4): what goes straight on of I, Q, U, V; less of Q, U, V if the peak depolarizes


def peak_width(orders: int) -> float:
    """The angle, in radians, inside which a series of this length is not asked to fit."""
    return min(6.0 / orders, 1.0)


def exact_orders(orders: int) -> int:
    """How many moments stay exact. An odd count halves the error of upward radiance."""
    return orders // 2 | 1


def fit_angles(orders: int) -> Array:
    """Where `truncate` needs the matrix: one angle inside the peak, then those that it fits."""
    width = peak_width(orders)
    return np.concatenate([[1 / orders], np.linspace(width, np.pi, 4 * orders + 60)])


def truncate(moments: Array, elements: Array) -> Truncated:
    """Fit exact moments (row, order, 6) to exact elements (row, angle, 6) given at `fit_angles`."""
    rows, orders, _ = moments.shape
    kept = exact_orders(orders)
    angle = fit_angles(orders)[1:]
    functions = series_functions(orders, angle)
    series, target = separate_moments(moments), separate_elements(elements)
    inside, target = target[:, 0], target[:, 1:]
    size = np.maximum(target[..., 0], 1e-9)
    weight = 1 / size

    # The series of a peak of weight 1, which passes on as much of Q, U and V as the matrix does near it.
    passed = np.zeros((rows, 6))
    passed[:, :3] = inside[:, :3] / np.maximum(inside[:, :1], 1e-300)
    passed = np.clip(passed, [1, -1, -2, 0, 0, 0], [1, 1, 2, 0, 0, 0])
    spike = (2.0 * np.arange(kept) + 1)[:, None] * passed[:, None]
    spike[:, :2, 2] = 0.0

    fitted = np.zeros_like(series)
    peak = np.zeros(rows)
    for i, d in enumerate(functions):
        free = max(kept, 2 if i >= 2 else 0)
        rest = (target[..., i] - series[:, :kept, i] @ d[:kept]) * weight
        lobe = (spike[..., i] @ d[:kept]) * weight
        q, r = np.linalg.qr(d[free:].T * weight[..., None])
        if i == 0:
            both = np.stack([rest, lobe], axis=-1)
            left = both - q @ (q.mT @ both)
            best = -np.sum(left[..., 0] * left[..., 1], axis=1) / np.sum(left[..., 1] ** 2, axis=1)
            # The rest must keep a positive weight, and a mean cosine above -1.
            peak = np.clip(best, 0.0, np.minimum(0.5 + series[:, 1, 0] / 6, 1.0) * (1 - 1e-6))
        fitted[:, :kept, i] = series[:, :kept, i] - peak[:, None] * spike[..., i]
        fitted[:, free:, i] = np.linalg.solve(r, q.mT @ (rest + peak[:, None] * lobe)[..., None])[..., 0]

    plain = np.stack([series[..., i] @ d for i, d in enumerate(functions)], axis=-1)
    resolved = np.all(np.abs(plain - target) <= _RESOLVED * size[..., None], axis=(1, 2))
    resolved &= np.abs(series[..., 0].sum(axis=1) / np.maximum(inside[:, 0], 1e-300) - 1) < 0.5
    peak = np.where(resolved, 0.0, peak)
    return Truncated(
        moments=np.where(resolved[:, None, None], moments, join_moments(fitted)),
        peak=peak[:, None] * passed[:, [0, 2, 2, 1]] * [1.0, 0.5, 0.5, 1.0],
    )
