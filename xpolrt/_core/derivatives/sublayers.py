"""The water as derivatives need it: cut where light is read, and kept off the limits that lose precision."""

from dataclasses import replace

import numpy as np

from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import Array, by_layer

#: Every scatterer has at least this share of the attenuation, so that the solver keeps the modes and the
#: Stokes components that it would fill.
_LEAST_SCATTERING = 1e-20
#: Without absorption a rate k is 0, and the overlaps of its waves cancel to 1 part in k squared. This much
#: absorption, over the square of the optical depth, changes the light about as much as rounding then does.
_LEAST_ABSORPTION = 1e-8
_LEAST_ABSORPTION_WITHOUT_END = 1e-14


class Sublayers:
    """Layers with an edge at each of some depths. One beyond the floor is taken on it."""

    def __init__(self, water: Layers, depth: Array) -> None:
        tops, floor = water.edges[:, :-1], water.edges[:, -1:]
        cuts = np.minimum(np.unique(depth), floor)
        cuts = cuts[:, ~(cuts[..., None] == tops[:, None]).any(axis=-1).all(axis=0)]
        tops = np.hstack([tops, cuts])
        order = np.argsort(tops, axis=1, kind="stable")
        self._edges = np.hstack([np.take_along_axis(tops, order, axis=1), floor])
        self._count, self._position = water.absorption.shape[1], np.argsort(order, axis=1)
        #: The layer that each is a part of, (column, sublayer).
        self.layer = np.cumsum(order < self._count, axis=1) - 1

    def of(self, layers: Layers) -> Layers:
        return layers.pick((np.arange(len(self.layer))[:, None], self.layer), self._edges)

    def pick(self, values: Array) -> Array:
        """From (column, layer, ...)."""
        return by_layer(values, self.layer)

    def summed(self, values: Array) -> Array:
        """From (column, ..., sublayer) to (column, ..., layer)."""
        values = np.moveaxis(values, -1, 1)
        total, column = by_layer(values, self._position[:, : self._count]), np.arange(len(values))
        for cut in self._position[:, self._count :].T:
            total[column, self.layer[column, cut]] += values[column, cut]
        return np.moveaxis(total, 1, -1)


def off_limits(water: Layers) -> Layers:
    """With a trace of absorption and of every scatterer. It is the same object if it has them already."""
    scattering = sum((part.coefficient for part in water.scatterers), np.zeros(water.absorption.shape))
    width = np.diff(water.edges)
    optical_depth = np.sum(scattering * np.where(np.isinf(width), 0.0, width), axis=1, keepdims=True)
    share = np.minimum(
        _LEAST_ABSORPTION / np.maximum(optical_depth, 1.0) ** 2,
        np.where(np.isinf(width), _LEAST_ABSORPTION_WITHOUT_END, 1.0),
    )
    absorption, trace = (
        share * scattering,
        _LEAST_SCATTERING * np.maximum(water.absorption + scattering, 1e-30),
    )
    if (water.absorption >= absorption).all() and all(part.coefficient.all() for part in water.scatterers):
        return water
    parts = (
        replace(part, coefficient=np.where(part.coefficient == 0, trace, part.coefficient))
        for part in water.scatterers
    )
    return Layers(water.edges, np.maximum(water.absorption, absorption), tuple(parts))
