"""The eigen solution of one Fourier mode in homogeneous layers.

With u = sqrt(weight mu) s, the sum and the difference of the two hemispheres obey

    d(difference)/dx = -A sum,    d(sum)/dx = -B difference

which is the paper's step from 8M to 4M. With sum = X a and difference = Y b, where X holds the
eigenvectors of B A, they become da/dx = -b and db/dx = -k^2 a.
"""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.linalg import symmetric_pencil
from xpolrt._core.numerics.schur import general_eigen


@dataclass(frozen=True)
class Eigenmodes:
    """Rates k (column, layer, n), and matrices (column, layer, n, n). Complex where F34 is not 0."""

    rate: Array
    x: Array
    y: Array
    x_inverse: Array
    y_inverse: Array
    symmetric: bool


def _general(a: Array, b: Array) -> list[Array]:
    """Complex vectors come in conjugate pairs, so only their real and imaginary parts are inverted."""
    squares, parts = general_eigen(b @ a)
    pairing = np.sign(squares.imag).astype(int)  # the way to each one's conjugate: next, none or previous
    inverse = np.linalg.inv(parts)
    x_inverse, y_inverse = (_paired(one, -0.5j, 0.5, pairing) for one in (inverse, inverse @ b))
    # Y is B^-1 X, and also A X / k^2, which is quicker unless a k is near 0.
    y, divisor = (
        (a @ parts, squares[:, None]) if np.abs(squares).min() > 0.1 else (np.linalg.solve(b, parts), 1.0)
    )
    x, y = (_paired(one.mT, 1j, 1.0, pairing).mT for one in (parts, y))
    return [squares, x, y * (1 / divisor), x_inverse, y_inverse]


def _paired(rows: Array, imaginary: complex, real: float, pairing: Array) -> Array:
    """Join each two rows u, v of a pair into ``real`` u + ``imaginary`` v, and its conjugate."""
    result = rows.astype(complex)
    layer, first = np.nonzero(pairing > 0)
    result[layer, first] = real * rows[layer, first] + imaginary * rows[layer, first + 1]
    result[layer, first + 1] = result[layer, first].conj()
    return result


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
    if kernel.mode == 0 and kernel.components[0] == 0:
        _refine_slowest(squares, x, y, kernel)
    if symmetric:
        return Eigenmodes(np.sqrt(np.maximum(squares, 0.0)), x, y, y.mT, x.mT, symmetric=True)
    return Eigenmodes(np.sqrt(squares), x, y, inverses[0], inverses[1], symmetric=False)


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
