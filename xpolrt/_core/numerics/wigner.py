"""Wigner's d functions, in which both the scattering matrix and its Fourier modes are expanded."""

import math

import numpy as np

from xpolrt._core.numerics.arrays import Array, compiled, dense


@compiled
def _recur(m: int, n: int, orders: int, x: Array) -> Array:
    # Mishchenko, Travis and Lacis (2002), equations B.22 to B.24.
    d = np.zeros((orders, x.size))
    first = max(abs(m), abs(n))
    if first >= orders:
        return d
    minus, plus = abs(m - n), abs(m + n)
    scale = math.exp(0.5 * (math.lgamma(2 * first + 1) - math.lgamma(minus + 1) - math.lgamma(plus + 1)))
    if n < m and minus % 2:
        scale = -scale
    for i in range(x.size):
        d[first, i] = scale * math.sqrt(0.5 - 0.5 * x[i]) ** minus * math.sqrt(0.5 + 0.5 * x[i]) ** plus
    for order in range(first, orders - 1):
        if order == 0:
            d[1] = x
            continue
        up = order + 1.0
        scale = 1.0 / (order * math.sqrt((up * up - m * m) * (up * up - n * n)))
        back = up * math.sqrt(float(order * order - m * m) * (order * order - n * n)) * scale
        slope = (2 * order + 1) * order * up * scale
        shift = (2 * order + 1) * m * n * scale
        for i in range(x.size):
            d[order + 1, i] = (slope * x[i] - shift) * d[order, i] - back * d[order - 1, i]
    return d


def wigner(m: int, n: int, orders: int, cosine: Array) -> Array:
    """d(l; m, n) for l below ``orders``, shape (..., order, direction) for (..., direction)."""
    d = _recur(m, n, orders, dense(np.clip(cosine, -1.0, 1.0)).ravel())
    return np.moveaxis(d.reshape(orders, *cosine.shape), 0, -2)


def spherical_functions(mode: int, orders: int, mu: Array) -> Array:
    """The functions p, r, t of one Fourier mode, shape (3, ..., order, direction), from order |mode| on."""
    p, plus, minus = (wigner(mode, n, orders, mu)[..., abs(mode) :, :] for n in (0, 2, -2))
    return np.stack([p, 0.5 * (plus + minus), 0.5 * (plus - minus)])
