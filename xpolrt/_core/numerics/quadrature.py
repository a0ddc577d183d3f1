"""Gauss rules, and interpolation through their nodes."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_hermite, roots_legendre

from xpolrt._core.numerics.arrays import Array


@lru_cache(maxsize=128)
def gauss(count: int) -> tuple[Array, Array]:
    """Ascending Gauss nodes on 0 to 1, and weights that sum to 1."""
    nodes, weights = roots_legendre(count)
    return 0.5 + 0.5 * nodes, weights / weights.sum()


@lru_cache(maxsize=128)
def hermite(count: int) -> tuple[Array, Array]:
    """Gauss nodes and weights for the weight function exp(-x^2)."""
    return roots_hermite(count)


def panels(edges: Array, count: int) -> tuple[Array, Array]:
    """A Gauss rule of ``count`` nodes between each two neighboring edges, along the last axis."""
    nodes, weights = gauss(count)
    width = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + width * nodes).reshape(shape), (width * weights).reshape(shape)


def gauss_interpolation(count: int, x: Array) -> Array:
    """The Lagrange polynomials of the Gauss nodes at ``x``, shape (..., node)."""
    nodes, weights = gauss(count)
    coefficients = legvander(2 * nodes - 1, count - 1) * (2 * np.arange(count) + 1) * weights[:, None]
    return legvander(2 * x - 1, count - 1) @ coefficients.T


def lagrange(nodes: Array, x: Array) -> Array:
    """The Lagrange polynomials of a few nodes (..., node) at ``x`` (..., point): (..., point, node)."""
    count = nodes.shape[-1]
    others = np.array([[j for j in range(count) if j != i] for i in range(count)], dtype=int)
    gaps = np.prod(nodes[..., None] - nodes[..., others], axis=-1)
    return np.prod((x[..., None] - nodes[..., None, :])[..., others], axis=-1) / gaps[..., None, :]


def nodes_of(x: Array, weight: Array, count: int) -> Array:
    """The Gauss nodes (..., node) of a distribution given by weighted points (..., point)."""
    weight = weight / weight.sum(axis=-1, keepdims=True)
    jacobi = np.zeros((*x.shape[:-1], count, count))
    before, now, link = np.zeros_like(x), np.sqrt(weight), np.zeros((*x.shape[:-1], 1))
    for i in range(count):  # Lanczos
        center = np.sum(x * now**2, axis=-1, keepdims=True)
        jacobi[..., i, i], jacobi[..., i, i - 1] = center[..., 0], link[..., 0]
        following = (x - center) * now - link * before
        link = np.linalg.norm(following, axis=-1, keepdims=True)
        before, now = now, following / link
    return np.linalg.eigvalsh(jacobi)
