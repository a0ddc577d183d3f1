"""Wigner's d functions, in which both the scattering matrix and its Fourier modes are expanded."""

import math

import numpy as np

from xpolrt._core.numerics.arrays import Array, dense
from xpolrt._core.numerics.compiling import compiled


@compiled
def _recur(m: int, n: int, first: int, x: Array, d: Array) -> None:
    """Fill ``d`` (order, x) from order ``first`` on: Mishchenko, Travis and Lacis (2002), B.22 to B.24."""
    minus, plus = abs(m - n), abs(m + n)
    scale = math.exp(0.5 * (math.lgamma(2 * first + 1) - math.lgamma(minus + 1) - math.lgamma(plus + 1)))
    if n < m and minus % 2:
        scale = -scale
    for i in range(x.size):
        d[first, i] = scale * math.sqrt(0.5 - 0.5 * x[i]) ** minus * math.sqrt(0.5 + 0.5 * x[i]) ** plus
    for order in range(first, len(d) - 1):
        if order == 0:
            for i in range(x.size):
                d[1, i] = x[i]
            continue
        up = order + 1.0
        scale = 1.0 / (order * math.sqrt((up * up - m * m) * (up * up - n * n)))
        back = up * math.sqrt(float(order * order - m * m) * (order * order - n * n)) * scale
        slope = (2 * order + 1) * order * up * scale
        shift = (2 * order + 1) * m * n * scale
        for i in range(x.size):
            d[order + 1, i] = (slope * x[i] - shift) * d[order, i] - back * d[order - 1, i]


def wigner(m: int, n: int, orders: int, cosine: Array) -> Array:
    """d(l; m, n) for l below ``orders``, shape (..., order, direction) for (..., direction)."""
    d, first = np.zeros((orders, cosine.size)), max(abs(m), abs(n))
    if first < orders:
        _recur(m, n, first, dense(np.clip(cosine, -1.0, 1.0)).ravel(), d)
    return d.reshape(orders, *cosine.shape).transpose(*range(1, cosine.ndim), 0, cosine.ndim)


def spherical_functions(mode: int, orders: int, mu: Array) -> Array:
    """The functions p, r, t of one Fourier mode, shape (3, ..., order, direction), from order |mode| on."""
    p, plus, minus = (wigner(mode, n, orders, mu)[..., abs(mode) :, :] for n in (0, 2, -2))
    return np.stack([p, 0.5 * (plus + minus), 0.5 * (plus - minus)])
