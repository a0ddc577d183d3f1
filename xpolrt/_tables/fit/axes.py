"""Axes on which each added node corrects the interpolation through the nodes before it.

Function k of an axis is 0 at the earlier nodes, 1 at node k, and about 1 at most elsewhere. So its
coefficient is the error that node k removes.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from xpolrt._core.numerics.arrays import Array

MOST_NODES = 18
#: The coefficient of a polynomial is expected to be at most this share of the one before.
_POLYNOMIAL_DECAY = 0.5


@dataclass(frozen=True)
class Axis:
    nodes: Array  # (node,): values, or positions among the candidates of a `skeleton`
    at_nodes: Array  # (node, function)
    decay: Array  # (function,): the expected size of each coefficient over that of the one before
    #: (node, function): orthogonal functions, of which the first k span what the first k above do. Their
    #: coefficients are smaller, so the finished approximation is made of these.
    orthogonal: Array


@cache
def _leja() -> Array:
    """Nodes on 0 to 1, starting at 0. Each lies where the polynomial with the earlier as roots is largest."""
    candidates, nodes = (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2, [0.0]
    while len(nodes) < MOST_NODES:
        size = np.prod(np.abs(candidates[:, None] - nodes), axis=1)
        nodes.append(candidates[np.argmax(size.round(14))])
    return np.array(nodes)


def chebyshev(x: Array, first: float, last: float, count: int) -> Array:
    """Chebyshev's polynomials (degree, point) between two ends."""
    between = np.clip(2 * (x - first) / ((last - first) or 1.0) - 1, -1, 1)
    return np.cos(np.arange(count, dtype=x.dtype)[:, None] * np.arccos(between))


def polynomials(first: float, last: float) -> Axis:
    """Newton's polynomials between two ends. If those are equal, there is one node."""
    x = _leja()[: 1 if first == last else None]
    values = np.cumprod(np.hstack([np.ones((len(x), 1)), x[:, None] - x[:-1]]), axis=1)
    plain = chebyshev(x, 0.0, 1.0, len(x)).T
    return Axis(
        first + (last - first) * x, values / np.diag(values), np.full(len(x), _POLYNOMIAL_DECAY), plain
    )


def skeleton(values: Array, sizes: Array, tolerance: float) -> tuple[Axis, Array]:
    """The few candidates of which all are mixtures, and the orthogonal functions at every candidate.

    ``values`` (candidate, feature) are matched within ``tolerance`` of their ``sizes``. This is a QR
    decomposition with pivoting.
    """
    by_feature = np.exp(np.log(sizes).mean(axis=0))
    by_candidate = (sizes / by_feature).min(axis=1, keepdims=True)
    left = values / by_feature / by_candidate
    weight = by_feature * by_candidate / sizes
    picked: list[int] = []
    functions, errors = [], []
    while (error := np.abs(left * weight).max()) > tolerance or not picked:
        pick = int(np.argmax(np.sum(left**2, axis=1)))
        function = left @ left[pick] / (left[pick] @ left[pick])
        left = left - np.outer(function, left[pick])
        picked.append(pick)
        functions.append(function)
        errors.append(error)
    mixing = np.array(functions).T * by_candidate / by_candidate[picked].T
    orthogonal = (
        np.linalg.qr(np.array(functions).T).Q * np.sqrt(len(values)) * by_candidate / by_candidate[picked[0]]
    )
    decay = np.minimum(np.array(errors) / np.array([errors[0], *errors[:-1]]), 1.0)
    return Axis(np.array(picked), np.tril(mixing[picked]), decay, orthogonal[picked]), orthogonal
