"""The eigen solution of one Fourier mode in homogeneous layers.

With u = sqrt(weight mu) s, the sum and the difference of the two hemispheres obey

    d(difference)/dx = -A sum,    d(sum)/dx = -B difference

which is the paper's step from 8M to 4M. With sum = X a and difference = Y b, where X holds the
eigenvectors of B A, they become da/dx = -b and db/dx = -k^2 a.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.conjugates import Conjugates
from xpolrt._core.numerics.linalg import symmetric_pencil
from xpolrt._core.numerics.schur import general_eigen


class Basis(NamedTuple):
    """X, Y and their inverses, (column, layer, n, n) each."""

    x: Array
    y: Array
    x_inverse: Array
    y_inverse: Array


@dataclass(frozen=True)
class Eigenmodes:
    """Rates k (column, layer, n), and the matrices of a `Basis`. They are complex where F34 is not 0."""

    rate: Array
    x: Array
    y: Array
    x_inverse: Array
    y_inverse: Array
    real: Basis  # the same, or else the real and the imaginary parts of each pair of conjugates
    conjugates: Conjugates | None  # unless the eigenproblem is symmetric


def _general(a: Array, b: Array) -> list[Array]:
    """The squares of k, and the real `Basis`."""
    squares, x = general_eigen(b @ a)
    x_inverse = np.linalg.inv(x)
    if np.abs(squares).min() <= 0.1:
        return [squares, x, np.linalg.solve(b, x), x_inverse, x_inverse @ b]
    # Y is B^-1 X, and also A X / k^2, which is quicker unless a k is near 0.
    y, divisor = a @ x, 1 / squares
    matrix, one = np.nonzero(squares.imag)
    of_conjugate = y[matrix, :, one + np.sign(squares.imag[matrix, one]).astype(int)]
    y *= divisor.real[:, None]
    y[matrix, :, one] -= divisor.imag[matrix, one, None] * of_conjugate
    return [squares, x, y, x_inverse, x_inverse @ b]


def decompose(kernel: Kernel) -> Eigenmodes:
    """Solve the eigenproblem of every layer. Identical layers, in any column, are solved once."""
    medium = kernel.medium
    first, inverse = medium.kinds
    repeats = len(first) < len(inverse)
    picked, symmetric = first if repeats else None, medium.symmetric or not {2, 3} <= set(kernel.components)
    if symmetric:
        symmetric, *parts = symmetric_pencil(*kernel.operators(picked))
    # Moments that no particles can have, or that the streams do not resolve, may leave A or B indefinite.
    if not symmetric or parts[0].min() < -1e-5:
        symmetric, parts = False, _general(*kernel.operators(picked))
    squares, x, y, *inverses = (
        (part[inverse] if repeats else part).reshape(*medium.shape, *part.shape[1:]) for part in parts
    )
    if symmetric:
        real = basis = Basis(x, y, y.mT, x.mT)
        conjugates = None
    else:
        real, conjugates = Basis(x, y, *inverses), Conjugates(np.sign(squares.imag).astype(int))
        basis = Basis(*map(conjugates.columns, (x, y)), *map(conjugates.rows, inverses))
    if kernel.mode == 0 and kernel.components[0] == 0:
        _refine_slowest(squares, basis.x, basis.y, kernel)
    return Eigenmodes(np.sqrt(np.maximum(squares, 0.0) if symmetric else squares), *basis, real, conjugates)


def _refine_slowest(squares: Array, x: Array, y: Array, kernel: Kernel) -> None:
    """Take a small k, which rounding would swamp, from Gershun's law. It is then 0 without absorption."""
    medium = kernel.medium
    if medium.coalbedo.min() >= 1e-2:
        return
    slowest = np.argmin(np.abs(squares), axis=-1)
    column, layer = np.nonzero((np.min(np.abs(squares), axis=-1) < 1e-2) & (medium.coalbedo < 1e-2))
    which, streams = slowest[column, layer], medium.streams
    scale, mu = (v[column if len(v) > 1 else [0]] for v in (streams.scale, streams.mu))
    scalar = np.sum(scale / mu * x[column, layer, : streams.count, which], axis=-1)
    net = np.sum(scale * y[column, layer, : streams.count, which], axis=-1)
    # A mode of polarization alone can be the slowest, and carries no energy.
    carries = np.abs(net) > 1e-3 * np.linalg.norm(y[column, layer, :, which], axis=-1)
    column, layer = column[carries], layer[carries]
    squares[column, layer, which[carries]] = medium.coalbedo[column, layer] * scalar[carries] / net[carries]
