"""Series in the sun's zenith, the view's zenith and the azimuth between them.

Fourier mode m is even or odd in each zenith angle, as m is. So it needs only the Chebyshev polynomials of
that parity, and nodes on one side of the vertical.
"""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.numerics.arrays import Array

#: The greatest zenith angle of sun and view, in degrees.
LOWEST = 75.0


@dataclass(frozen=True)
class Angles:
    """Every sun with every view and azimuth, in degrees."""

    suns: tuple[float, ...]
    views: tuple[float, ...]
    azimuths: tuple[float, ...]

    @classmethod
    def nodes(cls, zeniths: int, azimuths: int, nadir: bool) -> "Angles":
        """At nadir, Q and U need the modes up to 2."""
        zenith = tuple(LOWEST * np.cos((np.arange(zeniths) + 0.5) * np.pi / (2 * zeniths)))
        count = 3 if nadir else azimuths
        return cls(zenith, (0.0,) if nadir else zenith, tuple((np.arange(count) + 0.5) * 180 / count))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.suns), len(self.views), len(self.azimuths)

    def to_the_ends(self) -> "Angles":
        """With the outermost `nodes` moved to the ends of their ranges, where a series errs most."""

        def moved(nodes: tuple[float, ...], first: float, last: float) -> tuple[float, ...]:
            return (first, *nodes[1:-1], last) if len(nodes) > 3 else nodes

        return Angles(moved(self.suns, LOWEST, 0), moved(self.views, LOWEST, 0), moved(self.azimuths, 0, 180))

    def flat(self) -> list[Array]:
        """The three angles of each combination."""
        return [angle.ravel() for angle in np.meshgrid(self.suns, self.views, self.azimuths, indexing="ij")]


def zenith_functions(zenith: Array, count: int) -> Array:
    """Chebyshev polynomials (degree, point)."""
    return np.cos(np.arange(count, dtype=zenith.dtype)[:, None] * np.arccos(zenith / LOWEST))


def azimuth_functions(azimuth: Array, count: int, odd: bool) -> Array:
    """Cosines, or for what is ``odd`` in the azimuth sines: (mode, point)."""
    return (np.sin if odd else np.cos)(np.arange(count, dtype=azimuth.dtype)[:, None] * np.radians(azimuth))


class Series:
    """Between values at the nodes and coefficients, for a quantity of some ``shape`` (sun, view, azimuth).

    That has length 1 where the quantity is constant. Both kinds of array end in the flattened shape.
    """

    def __init__(self, angles: Angles, shape: tuple[int, ...], odd: bool) -> None:
        self._shape, modes = shape, np.arange(shape[2]) + odd
        self._by_azimuth = azimuth_functions(np.array(angles.azimuths[: shape[2]]), modes[-1] + 1, odd)[modes]
        self._by_zenith, degrees = [], []
        for nodes, count in (angles.suns, shape[0]), (angles.views, shape[1]):
            degree = (2 * np.arange(count) + modes[:, None] % 2) * (count > 1)  # (mode, term)
            self._by_zenith.append(zenith_functions(np.array(nodes[:count]), 2 * count)[degree])
            degrees.append(degree.T)
        #: The sun's degree, the view's degree and the mode of each coefficient.
        self.terms = np.stack(np.broadcast_arrays(degrees[0][:, None], degrees[1], modes), -1).reshape(-1, 3)

    def _along_zeniths(self, array: Array, sun: Array, view: Array) -> Array:
        by_mode = np.moveaxis(array.reshape(-1, *self._shape), -1, 1)
        return np.moveaxis(sun.mT.astype(array.dtype) @ by_mode @ view.astype(array.dtype), 1, -1)

    def coefficients(self, values: Array) -> Array:
        modes = values.reshape(-1, self._shape[2]) @ np.linalg.inv(self._by_azimuth)
        return self._along_zeniths(modes, *map(np.linalg.inv, self._by_zenith)).reshape(values.shape)

    def values(self, coefficients: Array) -> Array:
        modes = self._along_zeniths(coefficients, *self._by_zenith).reshape(-1, self._shape[2])
        return (modes @ self._by_azimuth.astype(modes.dtype)).reshape(coefficients.shape)
