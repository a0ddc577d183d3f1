"""Eigenvalues and eigenvectors of stacks of small real matrices that are not symmetric.

This is LAPACK's method, Francis's steps on a Hessenberg matrix (Golub and Van Loan 2013, sections 7.4 to
7.6), in about half of its time. The matrix T and the rotation Q, for which the original is Q.T @ T @ Q,
lie side by side in one array, so that each reflection is one long loop along its rows.
"""

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import compiled, compiled_step
from xpolrt._core.numerics.linalg import EPSILON, subtract_rows

#: For larger matrices, LAPACK's blocked steps are as quick.
_LARGEST = 192
#: Loops over a multiple of this many numbers leave none to be done one by one.
_LANES = 16
_MOST_STEPS = 60  # for one eigenvalue, which usually takes two


def general_eigen(matrices: Array) -> tuple[Array, Array]:
    """Complex eigenvalues (matrix, n), and real columns (matrix, n, n).

    Conjugate eigenvalues are neighbors, the one above the real axis first. Their columns are the real and
    the imaginary part of its eigenvector.
    """
    count, n, _ = matrices.shape
    if n <= _LARGEST:
        width = -(-n // _LANES) * _LANES
        values, triangular = np.empty((count, n), complex), np.empty((count, n, n))
        rotations = np.empty((count, n, n))
        padded = 2 * width + _LANES  # rows a power of 2 apart would crowd each other out of the cache
        room = np.empty((n, padded)), np.empty(width), np.empty(padded)
        if _decompose(matrices, values, triangular, rotations, *room):
            return values, rotations.mT @ triangular
    values, vectors = np.linalg.eig(matrices)
    return values.astype(complex), np.where(values.imag[:, None] < 0, -vectors.imag, vectors.real)


@compiled
def _decompose(
    matrices: Array, values: Array, triangular: Array, rotations: Array, both: Array, v: Array, row: Array
) -> bool:
    """Fill in the eigenvalues, the eigenvectors of T, and Q. The other arguments are room to work in."""
    count, n, _ = matrices.shape
    for index in range(count):
        for i in range(n):
            for j in range(both.shape[1]):
                both[i, j] = 0.0
            for j in range(n):
                both[i, j] = matrices[index, i, j]
            both[i, len(v) + i] = 1.0
        _to_hessenberg(both, v, row)
        if not _to_triangular(both, values[index]):
            return False
        _back_substitute(both, values[index], triangular[index])
        _normalize(triangular[index], values[index], v)
        for i in range(n):
            for j in range(n):
                rotations[index, i, j] = both[i, len(v) + j]
    return True


@compiled_step
def _to_hessenberg(both: Array, v: Array, row: Array) -> None:
    """Clear T below its subdiagonal, column by column, with the reflections 1 - beta v v.T."""
    n = len(both)
    for k in range(1, n - 1):
        size = 0.0
        for i in range(len(v)):
            v[i] = both[i, k - 1] if k < i < n else 0.0
            size += v[i] * v[i]
        if size < 1e-280:
            continue
        first = both[k, k - 1]
        norm = -np.copysign(np.sqrt(size + first * first), first)
        beta, v[k] = 1 / (norm * (norm - first)), first - norm
        for j in range(len(row)):
            row[j] = 0.0
        subtract_rows(row, v, both, k, n)
        for i in range(n):
            own, factor, along = both[i], beta * v[i], 0.0
            if i >= k:
                for j in range(len(row)):
                    own[j] += factor * row[j]
                own[k - 1] = norm if i == k else 0.0
            for j in range(len(v)):
                along += own[j] * v[j]
            along *= beta
            for j in range(len(v)):
                own[j] -= along * v[j]


@compiled_step
def _to_triangular(both: Array, values: Array) -> bool:
    """Split eigenvalues off the end, until only conjugate pairs have a number below T's diagonal."""
    t, last, steps = both, len(both) - 1, 0
    while last >= 0:
        first = last
        while first > 0 and abs(t[first, first - 1]) > EPSILON * (
            abs(t[first, first]) + abs(t[first - 1, first - 1])
        ):
            first -= 1
        if first > 0:
            t[first, first - 1] = 0.0
        if first == last:
            values[last], last, steps = t[last, last], last - 1, 0
            continue
        steps += 1
        if steps > _MOST_STEPS:
            return False
        # The last 2 x 2 block has the eigenvalues: its last diagonal entry + half +- sqrt(square).
        half = (t[last - 1, last - 1] - t[last, last]) / 2
        product = t[last - 1, last] * t[last, last - 1]
        square = half * half + product
        if first == last - 1 and square < 0:
            values[first] = complex(t[last, last] + half, np.sqrt(-square))
            values[last] = complex(t[last, last] + half, -np.sqrt(-square))
            last, steps = last - 2, 0
            continue
        if first == last - 1:  # its eigenvector
            x, y, z = half + np.copysign(np.sqrt(square), half), t[last, first], 0.0
        else:  # the first column of (T - one eigenvalue) (T - the other)
            if steps % 10 == 0:  # other shifts, to get out of a cycle
                half, product = abs(t[last, last - 1]), -(t[last - 1, last - 2] ** 2)
            a, below = t[first, first] - t[last, last], t[first + 1, first]
            x = a * (a - 2 * half) - product + t[first, first + 1] * below
            y = below * (a + t[first + 1, first + 1] - t[last, last] - 2 * half)
            z = below * t[first + 2, first + 1]
        _chase(both, first, last, x, y, z)
        if first == last - 1:
            t[last, first] = 0.0
    return True


@compiled_step
def _chase(both: Array, first: int, last: int, x: float, y: float, z: float) -> None:
    """Reflect (x, y, z) onto the first axis, and chase the bulge that this makes down T's diagonal."""
    for k in range(first, last):
        third = min(k + 2, last)  # at the end there is none, and its share is 0
        if k > first:
            x, y, z = both[k, k - 1], both[k + 1, k - 1], both[third, k - 1] if k + 2 <= last else 0.0
        if abs(y) + abs(z) < 1e-140:
            continue
        norm = np.copysign(np.sqrt(x * x + y * y + z * z), x)
        p0, p1, p2, v1, v2 = (x + norm) / norm, y / norm, z / norm, y / (x + norm), z / (x + norm)
        start = k // _LANES * _LANES
        one, two, three = both[k, start:], both[k + 1, start:], both[third, start:]
        for j in range(len(one)):
            a, b, c = one[j], two[j], three[j]
            along = a + v1 * b + v2 * c
            three[j] = c - p2 * along
            two[j] = b - p1 * along
            one[j] = a - p0 * along
        if k > first:
            both[k, k - 1], both[k + 1, k - 1], both[third, k - 1] = -norm, 0.0, 0.0
        for i in range(min(k + 3, last) + 1):
            a, b, c = both[i, k], both[i, k + 1], both[i, third]
            along = a + v1 * b + v2 * c
            both[i, third] = c - p2 * along
            both[i, k + 1] = b - p1 * along
            both[i, k] = a - p0 * along


@compiled_step
def _back_substitute(t: Array, values: Array, vectors: Array) -> None:
    """The eigenvectors of T, from their last row up. Repeated eigenvalues are taken as a rounding apart."""
    n = len(t)
    end = n
    while end > 0:
        lower = end - 1
        upper = lower - 1 if values[lower].imag < 0 else lower
        for i in range(upper, end):
            for j in range(n):
                vectors[i, j] = 0.0
            subtract_rows(vectors[i], t[i], vectors, end, n)
        j = end
        while j < n:
            value, paired = values[j], values[j].imag > 0
            least = EPSILON * abs(value.real) + 1e-140
            a, d = t[upper, upper] - value, t[lower, lower] - value
            top = complex(vectors[upper, j], vectors[upper, j + 1] if paired else 0.0)
            if upper == lower:
                top = bottom = _over(top, a, least)
            else:
                bottom = complex(vectors[lower, j], vectors[lower, j + 1] if paired else 0.0)
                b, c = t[upper, lower], t[lower, upper]
                scale = _over(1 + 0j, a * d - b * c, least * (least + abs(b) + abs(c)))
                top, bottom = (d * top - b * bottom) * scale, (a * bottom - c * top) * scale
            vectors[upper, j], vectors[lower, j] = top.real, bottom.real
            if paired:
                vectors[upper, j + 1], vectors[lower, j + 1] = top.imag, bottom.imag
            j += 1 + paired
        if upper == lower:
            vectors[upper, upper] = 1.0
        else:
            vectors[upper, upper] = t[upper, lower]
            vectors[lower, upper] = (t[lower, lower] - t[upper, upper]) / 2
            vectors[lower, lower] = values[upper].imag
        end = upper


@compiled_step
def _over(numerator: complex, denominator: complex, least: float) -> complex:
    """Their quotient, with ``least`` in place of a smaller denominator."""
    square = denominator.real**2 + denominator.imag**2
    if square <= least * least:
        return numerator * (1 / least)
    return numerator * denominator.conjugate() * (1 / square)


@compiled_step
def _normalize(vectors: Array, values: Array, scale: Array) -> None:
    """To a length of 1. Two conjugates share their columns, and so their scale."""
    n = len(vectors)
    for j in range(n):
        scale[j] = 0.0
    for i in range(n):
        for j in range(n):
            scale[j] += vectors[i, j] ** 2
    for j in range(n):
        if values[j].imag > 0:
            scale[j] = scale[j + 1] = scale[j] + scale[j + 1]
        scale[j] = 1 / np.sqrt(scale[j])
    for i in range(n):
        for j in range(n):
            vectors[i, j] *= scale[j]
