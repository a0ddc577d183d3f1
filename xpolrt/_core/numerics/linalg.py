"""Compiled linear algebra for stacks of small matrices.

At the sizes that the solver meets, 16 to 64, LAPACK spends most of its time on overhead. These loops are
the textbook methods (Golub and Van Loan 2013, sections 4.2, 8.3 and 8.7), arranged so that the innermost
one always runs along a row.
"""

import numpy as np
from numba.extending import register_jitable

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import ALLOCATING, compiled, compiled_step

EPSILON = np.finfo(float).eps


@register_jitable(**ALLOCATING)
def multiply(a: Array, b: Array, product: Array) -> None:
    """Fill in the matrix product, by BLAS."""
    np.dot(a, b, product)


@compiled_step
def _tridiagonalize(a: Array, diagonal: Array, off: Array, p: Array) -> None:
    """By Householder reflections. Overwrites ``a`` with the Q for which a = Q.T @ tridiagonal @ Q."""
    n = len(a)
    for i in range(n - 1, 0, -1):
        v, size = a[i], 0.0
        diagonal[i], off[i - 1] = v[i], v[i - 1]
        for j in range(i - 1):
            size += v[j] * v[j]
        if size < 1e-280:
            v[i] = 0.0
            continue
        norm = -np.copysign(np.sqrt(size + v[i - 1] * v[i - 1]), v[i - 1])
        beta = 1 / (norm * (norm - v[i - 1]))
        off[i - 1], v[i - 1], v[i] = norm, v[i - 1] - norm, beta
        along = 0.0
        for k in range(i):
            total, row = 0.0, a[k]
            for j in range(i):
                total += row[j] * v[j]
            p[k] = beta * total
            along += p[k] * v[k]
        along *= 0.5 * beta
        for k in range(i):
            p[k] -= along * v[k]
        for k in range(i):
            vk, pk, row = v[k], p[k], a[k]
            for j in range(i):
                row[j] -= vk * p[j] + pk * v[j]
    diagonal[0], off[n - 1], a[0, 0] = a[0, 0], 0.0, 1.0
    for i in range(1, n):
        v, beta = a[i], a[i, i]
        if beta != 0:
            for k in range(i):
                total, row = 0.0, a[k]
                for j in range(i):
                    total += row[j] * v[j]
                total *= beta
                for j in range(i):
                    row[j] -= total * v[j]
        for k in range(i):
            a[k, i] = v[k] = 0.0
        v[i] = 1.0


@compiled_step
def _diagonalize(d: Array, e: Array, vectors: Array) -> bool:
    """Implicit QL steps on a tridiagonal matrix, applied to the rows of ``vectors``."""
    n = len(d)
    for low in range(n):
        for step in range(100):
            high = low
            while high < n - 1 and abs(e[high]) > EPSILON * (abs(d[high]) + abs(d[high + 1])):
                high += 1
            if high == low:
                break
            if step == 99:
                return False
            g = (d[low + 1] - d[low]) / (2 * e[low])
            g = d[high] - d[low] + e[low] / (g + np.copysign(np.sqrt(g * g + 1), g))
            sin, cos, shift = 1.0, 1.0, 0.0
            for i in range(high - 1, low - 1, -1):
                f, b, below = sin * e[i], cos * e[i], d[i + 1] - shift
                if abs(f) + abs(g) < 1e-140:  # no rotation, rather than 0 over 0
                    f, g = 0.0, 1e-140
                # Each rotation waits for the one before, so the root and the division go side by side.
                inverse, e[i + 1] = 1 / (f * f + g * g), np.sqrt(f * f + g * g)
                turned, scale = ((d[i] - below) * f + 2 * g * b) * inverse, e[i + 1] * inverse
                sin, cos, shift = f * scale, g * scale, f * turned
                d[i + 1], g = below + shift, g * turned - b
                upper, lower = vectors[i], vectors[i + 1]
                for j in range(n):
                    x, y = upper[j], lower[j]
                    upper[j], lower[j] = cos * x - sin * y, sin * x + cos * y
            d[low] -= shift
            e[low], e[high] = g, 0.0
    return True


@compiled_step
def subtract_rows(row: Array, factors: Array, a: Array, start: int, stop: int) -> None:
    """row -= factors[start:stop] @ a[start:stop], four rows at a time to spare loads and stores."""
    k = start
    while k + 4 <= stop:
        f0, f1, f2, f3 = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range(a.shape[1]):
            row[j] -= f0 * a[k, j] + f1 * a[k + 1, j] + f2 * a[k + 2, j] + f3 * a[k + 3, j]
        k += 4
    while k < stop:
        f0 = factors[k]
        for j in range(a.shape[1]):
            row[j] -= f0 * a[k, j]
        k += 1


@compiled_step
def _cholesky(b: Array, u: Array, row: Array, column: Array) -> bool:
    """Fill ``u`` so that b = u.T @ u. False if b is not positive definite."""
    n = len(b)
    for i in range(n):
        for k in range(i):
            column[k] = u[k, i]
        for j in range(n):
            row[j] = b[i, j]
        subtract_rows(row, column, u, 0, i)
        if not row[i] > 0:
            return False
        scale = 1 / np.sqrt(row[i])
        for j in range(n):
            u[i, j] = row[j] * scale
        for j in range(i):
            u[i, j] = 0.0
    return True


def symmetric_pencil(a: Array, b: Array) -> tuple[bool, Array, Array, Array]:
    """Eigenvalues and eigenvectors X of b @ a, and inverse(X).T, for stacks of symmetric matrices.

    The vectors overwrite ``a`` and ``b``, unless it fails, as where a ``b`` is not positive definite.
    Repeated eigenvalues do no harm.
    """
    count, n, _ = a.shape
    values, (off, work) = np.empty((count, n)), (np.empty(n) for _ in range(2))
    upper, half, vectors = (np.empty((n, n)) for _ in range(3))
    return _pencil(a, b, values, off, work, upper, half, vectors), values, a, b


@compiled
def _pencil(
    a: Array, b: Array, values: Array, off: Array, work: Array, upper: Array, half: Array, vectors: Array
) -> bool:
    """The loop of `symmetric_pencil`. The arguments after ``values`` are room to work in."""
    count, n, _ = a.shape
    for index in range(count):
        x, y = a[index], b[index]
        if not _cholesky(y, upper, work, off):
            return False
        multiply(upper, x, half)
        multiply(half, upper.T, vectors)
        _tridiagonalize(vectors, values[index], off, work)
        if not _diagonalize(values[index], off, vectors):
            return False
        for i in range(n):
            for j in range(n):
                y[i, j] = vectors[j, i]
        multiply(upper.T, y, x)
        for i in range(n - 1, -1, -1):
            subtract_rows(y[i], upper[i], y, i + 1, n)
            scale = 1 / upper[i, i]
            for j in range(n):
                y[i, j] *= scale
    return True


@register_jitable(**ALLOCATING)
def invert_definite(a: Array) -> None:
    """Invert in place, with no pivoting: it must be a diagonal times a positive definite matrix."""
    n = len(a)
    pivots, factors = np.empty((4, n)), np.empty((n, 4))
    pivots[:] = 0.0
    for first in range(0, n, 4):  # Gauss-Jordan: four pivots among themselves, then on all rows at once
        count = min(4, n - first)
        for p in range(count):
            for j in range(n):
                pivots[p, j] = a[first + p, j]
        for p in range(count):
            scale = 1 / pivots[p, first + p]
            for j in range(n):
                pivots[p, j] *= scale
            pivots[p, first + p] = scale
            for k in range(count):
                if k != p:
                    factor = pivots[k, first + p]
                    for j in range(n):
                        pivots[k, j] -= factor * pivots[p, j]
                    pivots[k, first + p] = -factor * scale
        factors[:] = 0.0
        for p in range(count):
            for k in range(n):
                factors[k, p], a[k, first + p] = a[k, first + p], 0.0
        for k in range(n):
            f0, f1, f2, f3 = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
            for j in range(n):
                a[k, j] -= f0 * pivots[0, j] + f1 * pivots[1, j] + f2 * pivots[2, j] + f3 * pivots[3, j]
        for p in range(count):
            for j in range(n):
                a[first + p, j] = pivots[p, j]
