"""The compiled loops of `stack.py`, which has their equations. Both go from the far end to the surface.

``diagonals`` are k t, q and c, (3, column, layer, n).
"""

from collections.abc import Callable

import numba
import numpy as np
from numba.extending import overload

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import ALLOCATING, compiled, compiled_step
from xpolrt._core.numerics.linalg import invert_definite, multiply


@compiled
def carry_z(
    z: Array,
    m: Array,
    surface: Array,
    inward: Array,
    outward_transposed: Array,
    diagonals: Array,
    conjugate: Array,
    endless: Array,
    half: Array,
) -> None:
    """From the last layer's ``z``, fill in Z at each far edge and at the ``surface``, and m = (1 + q z)^-1.

    The matrices are real. ``conjugate`` is `Conjugates.step`, and is read only if the diagonals are complex.
    ``surface`` starts as zeros, and ``half`` (n, n) is room to work in.
    """
    columns, layers, n, _ = z.shape
    for column in range(columns):
        near = surface[column]
        for layer in range(layers - 1, -1, -1):
            far, step = z[column, layer], m[column, layer]
            kt, q, c = diagonals[0, column, layer], diagonals[1, column, layer], diagonals[2, column, layer]
            if layer < layers - 1:
                multiply(inward[column, layer], near, half)
                multiply(half, outward_transposed[column, layer].T, far)
            if layer == layers - 1 and endless[column]:  # deep water: Z = k, the paper's E+ (E-)^-1
                for i in range(n):
                    for j in range(n):
                        far[i, j] = step[i, j] = 0.0
            else:
                _find_m(far, q, conjugate[column, layer], step)
                multiply(far, step, near)
            _to_near_edge(near, kt, c, conjugate[column, layer])


# Without F34, the diagonals are real.


def _find_m(z: Array, q: Array, conjugate: Array, m: Array) -> None:
    for i in range(len(z)):
        for j in range(len(z)):
            m[i, j] = q[i] * z[i, j]
        m[i, i] += 1.0
    invert_definite(m)


def _to_near_edge(z: Array, kt: Array, c: Array, conjugate: Array) -> None:
    """z becomes k t + c z c."""
    for i in range(len(z)):
        for j in range(len(z)):
            z[i, j] *= c[i] * c[j]
        z[i, i] += kt[i]


# With it, a diagonal d acts on the real basis as a matrix: Re d on its diagonal, Im d at the conjugate.


def _find_m_with_conjugates(z: Array, q: Array, conjugate: Array, m: Array) -> None:
    for i in range(len(z)):
        for j in range(len(z)):
            m[i, j] = q[i].real * z[i, j] + q[i].imag * z[i + conjugate[i], j]
        m[i, i] += 1.0
    inverse = np.linalg.inv(m)
    for i in range(len(z)):
        for j in range(len(z)):
            m[i, j] = inverse[i, j]


def _to_near_edge_with_conjugates(z: Array, kt: Array, c: Array, conjugate: Array) -> None:
    _scale_rows(z, c, conjugate, 1.0)
    _scale_rows(z.T, c, conjugate, -1.0)
    for i in range(len(z)):
        z[i, i] += kt[i].real
        z[i, i + conjugate[i]] += kt[i].imag * abs(conjugate[i])


@compiled_step
def _scale_rows(z: Array, d: Array, conjugate: Array, sign: float) -> None:
    """By the diagonal ``d``, or with a ``sign`` of -1 by its transpose."""
    for i in range(len(z)):
        own, mixed = d[i].real, sign * d[i].imag
        if conjugate[i] == 0:
            for j in range(len(z)):
                z[i, j] *= own
        elif conjugate[i] > 0:
            for j in range(len(z)):
                z[i, j], z[i + 1, j] = (
                    own * z[i, j] + mixed * z[i + 1, j],
                    own * z[i + 1, j] - mixed * z[i, j],
                )


def _by_diagonal(real: Callable[..., None], with_conjugates: Callable[..., None]) -> None:
    """In compiled code, a call of ``real`` takes the other where its second argument is complex."""

    @overload(real, jit_options=ALLOCATING, strict=False)
    def choose(*types: numba.types.Array) -> Callable[..., None]:
        return with_conjugates if isinstance(types[1].dtype, numba.types.Complex) else real


_by_diagonal(_find_m, _find_m_with_conjugates)
_by_diagonal(_to_near_edge, _to_near_edge_with_conjugates)


@compiled
def carry_y(
    y: Array, added: Array, near: Array, spare: Array, m: Array, inward: Array, diagonals: Array
) -> None:
    """The loop of `Stack.to_surface`, which fills in ``near``. It takes (1 + Z q)^-1 as q^-1 m q."""
    columns, layers, n, lights = y.shape
    for column in range(columns):
        carried = near[column]
        for layer in range(layers - 1, -1, -1):
            far, q, c = y[column, layer], diagonals[1, column, layer], diagonals[2, column, layer]
            if layer < layers - 1:
                multiply(inward[column, layer], carried, spare)
            for i in range(n):
                for s in range(lights):
                    far[i, s] += spare[i, s] if layer < layers - 1 else 0.0
                    spare[i, s] = q[i] * far[i, s]
            multiply(m[column, layer], spare, carried)
            for i in range(n):
                share = c[i] / q[i]
                for s in range(lights):
                    carried[i, s] = share * carried[i, s] + added[column, layer, i, s]
