"""Complex eigenvectors of real matrices, kept in real numbers.

They come in conjugate pairs, which are neighbors. A pair u + iv and u - iv spans what u and v span, so all
products and inverses can be taken in that real basis, in a fourth of the time, and joined afterward.
"""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.numerics.arrays import Array


@dataclass(frozen=True)
class Conjugates:
    #: (..., n): the way from each eigenvalue to its conjugate, which is 1, -1, or 0 for a real one.
    step: Array

    def __getitem__(self, key: object) -> "Conjugates":
        return Conjugates(self.step[key])  # type: ignore[call-overload]

    def columns(self, matrices: Array) -> Array:
        """For matrices (..., x, n) that take amplitudes of eigenvectors: from the real basis to theirs."""
        joined = matrices.astype(complex, copy=False)
        self._join(joined.mT, 1.0, 1j)
        return joined

    def rows(self, matrices: Array) -> Array:
        """The same, for matrices (..., n, x) that give amplitudes. Complex ones are changed in place."""
        joined = matrices.astype(complex, copy=False)
        self._join(joined, 0.5, -0.5j)
        return joined

    def _join(self, rows: Array, of_first: float, of_second: complex) -> None:
        *matrix, first = np.nonzero(self.step > 0)
        u, v = of_first * rows[(*matrix, first)], of_second * rows[(*matrix, first + 1)]
        rows[(*matrix, first)], rows[(*matrix, first + 1)] = u + v, u - v
