"""Scattering matrices, as tables or as series, and their mixtures in the layers of a column."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from xpolrt._core.numerics.arrays import Array, dense, in_groups
from xpolrt._core.numerics.compiling import compiled
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.numerics.quadrature import panels
from xpolrt._core.numerics.wigner import wigner
from xpolrt._core.scattering.moments import expand, sum_series
from xpolrt._core.scattering.truncation import Truncated, fit_angles, truncate

SUN_RADIUS = np.radians(0.27)
#: This many orders resolve the sun's disk.
FINE_ORDERS = 2048
_TINY_ANGLE = 1e-7
_ROWS_AT_ONCE = 64


class Matrices(ABC):
    """A library of scattering matrices, each normalized to a mean F11 of 1."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._fits: dict[int, tuple[Array, Truncated]] = {}
        self._zonal: dict[int, Array] = {}

    @abstractmethod
    def elements(self, index: Array, angle: Array) -> Array:
        """Matrices (column, layer) at angles (column, angle), shape (column, layer, angle, 6)."""

    @abstractmethod
    def _truncate(self, rows: Array, orders: int) -> Truncated: ...

    @abstractmethod
    def _fine_moments(self, rows: Array) -> Array:
        """alpha1 (row, order), to `FINE_ORDERS`."""

    @abstractmethod
    def _forward_share(self, rows: Array, angle: float) -> Array:
        """Each element's integral over the cone inside a very small angle, (row, 6)."""

    def truncated(self, index: Array, orders: int) -> Truncated:
        """The fit of the matrices named. Each is made when first asked for, and kept."""
        if orders not in self._fits:
            empty = Truncated(np.zeros((self.count, orders, 6)), np.zeros((self.count, 4)))
            self._fits.setdefault(orders, (np.zeros(self.count, bool), empty))
        done, fits = self._fits[orders]
        missing = index[~done[index]]
        missing = np.unique(missing) if missing.size else missing
        for start in range(0, missing.size, _ROWS_AT_ONCE):
            rows = missing[start : start + _ROWS_AT_ONCE]
            fit = self._truncate(rows, orders)
            fits.moments[rows], fits.peak[rows] = fit.moments, fit.peak
            done[rows] = True
        return Truncated(fits.moments[index], fits.peak[index])

    def zonal(self, index: Array, weights: Array) -> Array:
        """The Legendre polynomials' means over the matrices named, times ``weights`` (`FINE_ORDERS`, x)."""
        rows, inverse = np.unique(index, return_inverse=True)
        missing = np.array([row for row in rows if row not in self._zonal], int)
        for start in range(0, missing.size, _ROWS_AT_ONCE):
            some = missing[start : start + _ROWS_AT_ONCE]
            self._zonal.update(
                zip(some, self._fine_moments(some) / (2 * np.arange(FINE_ORDERS) + 1), strict=True)
            )
        return (np.stack([self._zonal[row] for row in rows]) @ weights)[inverse.reshape(index.shape)]

    def _rows(self, rows: Array, angle: Array) -> Array:
        return self.elements(rows[None], angle[None])[0]

    @cached_property
    def sun_disk(self) -> Array:
        """Each matrix's mean over the sun's disk, (matrix, 6). It does not depend on a reference plane."""
        rows = np.arange(self.count)
        angle, weight = panels(np.geomspace(_TINY_ANGLE, SUN_RADIUS, 24), 4)
        total = (0.5 * weight * np.sin(angle)) @ self._rows(rows, angle)
        mean = (total + self._forward_share(rows, _TINY_ANGLE)) / np.sin(SUN_RADIUS / 2) ** 2
        mean[:, [1, 4]] = 0.0
        mean[:, 2:4] = mean[:, 2:4].mean(axis=1, keepdims=True)
        return mean


class Series(Matrices):
    """Matrices given by their moments (matrix, order, 6)."""

    def __init__(self, moments: Array) -> None:
        super().__init__(len(moments))
        used = np.flatnonzero(moments.any(axis=(0, 2)))[-1] + 1
        self.moments = moments[:, :used] / moments[:, :1, :1]
        self.moments[:, :2, [1, 2, 4, 5]] = 0.0  # these orders have no functions
        self._lengths: Array = used - np.argmax(np.abs(self.moments[:, ::-1]).max(axis=2) > 0, axis=1)

    @cached_property
    def _convergent(self) -> Array:
        """The moments, tapered where a long series stops short of its forward peak and would ring."""
        order = np.arange(self.moments.shape[1])
        long = np.flatnonzero(self._lengths > 64)
        if not long.size:
            return self.moments
        tapered = self.moments[long] * np.exp(-36 * (order / self._lengths[long, None]) ** 8)[..., None]
        angle = np.linspace(0.5, np.pi, 257)
        raw, smooth = (sum_series(moments, angle)[..., 0] for moments in (self.moments[long], tapered))
        rings = np.mean(np.abs(raw - smooth) > 0.02 * np.abs(smooth), axis=1) > 0.25
        moments = self.moments.copy()
        moments[long[rings]] = tapered[rings]
        return moments

    def elements(self, index: Array, angle: Array) -> Array:
        if len(angle) == 1 and index.size > 1:
            rows, inverse = np.unique(index, return_inverse=True)
            return sum_series(self._convergent[rows], angle[0])[inverse.reshape(index.shape)]
        return sum_series(self._convergent[index], angle)

    def _forward_share(self, rows: Array, angle: float) -> Array:
        return self._rows(rows, np.zeros(1))[:, 0] * angle**2 / 4

    def _fine_moments(self, rows: Array) -> Array:
        moments = self._convergent[rows, :FINE_ORDERS, 0]
        return np.pad(moments, ((0, 0), (0, FINE_ORDERS - moments.shape[1])))

    def _truncate(self, rows: Array, orders: int) -> Truncated:
        moments, peak = np.zeros((len(rows), orders, 6)), np.zeros((len(rows), 4))
        moments[:, : self.moments.shape[1]] = self.moments[rows, :orders]
        long = self._lengths[rows] > orders
        if long.any():
            fit = truncate(moments[long], self._rows(rows[long], fit_angles(orders)))
            moments[long], peak[long] = fit.moments, fit.peak
        return Truncated(moments, peak)


@compiled
def _look_up(cubics: Array, index: Array, interval: Array, offset: Array, shift: Array, out: Array) -> None:
    """Fill ``out`` (column, layer, angle, 6) from the cubic of each angle's interval."""
    for column in range(index.shape[0]):
        row = column if interval.shape[0] > 1 else 0
        for layer in range(index.shape[1]):
            matrix = index[column, layer]
            for i in range(interval.shape[1]):
                c, x, value = cubics[matrix, interval[row, i]], offset[row, i], out[column, layer, i]
                for element in range(6):
                    value[element] = ((c[0, element] * x + c[1, element]) * x + c[2, element]) * x + c[
                        3, element
                    ]
                value[0] = np.exp(value[0] + shift[matrix])
                for element in range(1, 6):
                    value[element] *= value[0]


class Table(Matrices):
    """Matrices given as elements (matrix, angle, 6), in any scale, at ascending angles in radians.

    ln F11 and the ratios to F11 are monotone cubics in ln angle. Below the first angle F11 is a power
    law. Above the last one everything is held.
    """

    def __init__(self, angle: Array, elements: Array) -> None:
        super().__init__(len(elements))
        self._angle = angle
        self._knee = angle[1] if angle[0] == 0 else 0.0
        values = np.concatenate([np.log(elements[..., :1]), elements[..., 1:] / elements[..., :1]], axis=-1)
        self._knots = self._coordinate(angle)
        cubics = PchipInterpolator(self._knots, values, axis=1).c.transpose(2, 1, 0, 3)
        below = np.zeros((self.count, 1, 4, 6))
        below[:, 0, 3] = values[:, 0]
        self.exponent = np.zeros(self.count)
        if not self._knee:
            self.exponent = (values[:, 1, 0] - values[:, 0, 0]) / (self._knots[1] - self._knots[0])
            below[:, 0, 2, 0] = self.exponent
        self._cubics = dense(np.concatenate([below, cubics], axis=1))
        self._shift = np.zeros(self.count)
        rows = in_groups(np.arange(self.count), _ROWS_AT_ONCE)
        self._shift = -np.log(np.concatenate([self._moments(part, 1)[:, 0, 0] for part in rows]))

    def _coordinate(self, angle: Array) -> Array:
        # A table that starts at 0 is smooth there: its coordinate is even in the angle, then logarithmic.
        return np.log(np.hypot(np.clip(angle, 1e-300, self._angle[-1]), self._knee))

    def elements(self, index: Array, angle: Array) -> Array:
        x = self._coordinate(np.maximum(angle, _TINY_ANGLE))
        interval = np.minimum(np.searchsorted(self._knots, x, side="right"), len(self._knots) - 1)
        offset = x - self._knots[np.maximum(interval - 1, 0)]
        elements = np.empty((*index.shape, angle.shape[1], 6))
        _look_up(self._cubics, dense(index), dense(interval), dense(offset), self._shift, elements)
        return elements

    def _forward_share(self, rows: Array, angle: float) -> Array:
        edge = self._rows(rows, np.array([angle]))[:, 0]
        return edge * angle**2 / (2 * (2 + self.exponent[rows, None]))

    def _sampled(self, rows: Array, steps: int) -> tuple[Array, Array, Array]:
        """Elements, angles and weights over the sphere, with ``steps`` panels besides the table's."""
        edges = [self._angle, np.geomspace(_TINY_ANGLE, 0.1, 40), np.linspace(0, np.pi, steps)]
        angle, weight = panels(np.unique(np.clip(np.concatenate(edges), _TINY_ANGLE, np.pi)), 4)
        elements = np.hstack([self._rows(rows, angle), self._forward_share(rows, _TINY_ANGLE)[:, None]])
        return elements, np.append(angle, 0.0), np.append(0.5 * weight * np.sin(angle), 1.0)

    def _moments(self, rows: Array, orders: int) -> Array:
        return expand(*self._sampled(rows, 2 * max(orders, 32)), orders)

    def _fine_moments(self, rows: Array) -> Array:
        elements, angle, weight = self._sampled(rows, FINE_ORDERS)
        values, total = elements[..., 0] * weight, np.zeros((len(rows), FINE_ORDERS))
        for start in range(0, len(angle), 256):
            part = slice(start, start + 256)
            total += values[:, part] @ wigner(0, 0, FINE_ORDERS, np.cos(angle[part])).T
        return total / total[:, :1] * (2 * np.arange(FINE_ORDERS) + 1)

    def _truncate(self, rows: Array, orders: int) -> Truncated:
        moments = self._moments(rows, orders)
        return truncate(moments / moments[:, :1, :1], self._rows(rows, fit_angles(orders)))


@dataclass(frozen=True)
class Scatterer:
    """One kind of scatterer in every layer: which matrix it has there, and its scattering coefficient."""

    matrices: Matrices
    index: Array  # (column, layer)
    coefficient: Array  # (column, layer)

    def elements(self, angle: Array, unit: Array) -> Array:
        """The matrix at (column, angle) times the coefficient over ``unit``: (column, layer, angle, 6)."""
        weight = (self.coefficient / unit)[..., None, None]
        if self.index.size == 1:  # as in a loop over single waters
            return weight * _kept_elements(self.matrices, self.index, angle)
        values = _elements(self.matrices, self.index, angle)
        values *= weight
        return values


def _elements(matrices: Matrices, index: Array, angle: Array) -> Array:
    values, in_disk = matrices.elements(index, angle), angle < SUN_RADIUS
    if in_disk.any():
        np.copyto(values, matrices.sun_disk[index][:, :, None], where=in_disk[:, None, :, None])
    return values


# What is kept also holds on to its matrices.
_kept_elements = kept(lambda values: values.nbytes + 1e6)(_elements)
