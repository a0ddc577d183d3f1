"""Functions of depth that are sums of exponentials in each layer: everything that the solver produces."""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from xpolrt._core.layers.medium import Places
from xpolrt._core.numerics.arrays import Array, by_layer


@dataclass(frozen=True)
class Decay:
    """How sources fade through the layers. Each light has its own few; shape (column, layer, light, few)."""

    rate: Array
    start: Array  # the value at the edge that it fades from
    toward: bool = False  # whether it fades toward the surface, from each layer's far edge

    @cached_property
    def rates(self) -> Array:
        """(column, layer, light * few)"""
        return self.rate.reshape(*self.rate.shape[:2], -1)

    @cached_property
    def least_rate(self) -> float:
        return self.rate.min(initial=np.inf)

    def at_edges(self, thickness: Array) -> tuple[Array, Array]:
        """Its values at each layer's near and far edge."""
        end = self.start * np.exp(-self.rate * thickness[..., None, None])
        return (end, self.start) if self.toward else (self.start, end)


def _product(weights: Array, values: Array) -> Array:
    """Their matrix product. Where all places (..., place, row, wave) have one matrix, it is a single one."""
    if values.shape[-1] == 1 and weights.ndim == values.ndim == 4 and weights.shape[1] == 1 < values.shape[1]:
        return (values[..., 0] @ weights[:, 0].mT)[..., None]
    return weights @ values


def sum_by_light(weights: Array, values: Array) -> Array:
    """Weigh a decay's values (..., light, few) by (..., row, light * few), giving (..., row, light)."""
    weights = weights.reshape(*weights.shape[:-1], *values.shape[-2:])
    if values.shape[-1] == 1:
        return weights[..., 0] * values[..., None, :, 0]
    if values.shape[-2] == 1:
        return _product(weights[..., 0, :], values.mT)
    return np.einsum("...rsk,...sk->...rs", weights, values)


@dataclass(frozen=True)
class Waves:
    """Some rows of quantities, in both hemispheres, as a sum of exponentials.

    A wave fades either away from the surface or toward it. It gives ``along`` in the hemisphere of that
    same direction, and ``against`` in the other. Amplitudes stand at the edge that it fades from. They
    are (column, layer, wave, light) if the lights share the waves, else as in a `Decay`.
    """

    along: Array  # (column, layer, row, wave)
    against: Array
    rate: Array  # (column, layer, wave)
    away: Array | None
    toward: Array | None
    shared: bool = False

    @classmethod
    def of(cls, decay: Decay, along: Array, against: Array) -> "Waves":
        away, toward = (None, decay.start) if decay.toward else (decay.start, None)
        return cls(along, against, decay.rates, away, toward)

    @classmethod
    def of_parts(cls, decay: Decay, even: Array, odd: Array) -> "Waves":
        """From what is the same in both hemispheres, and what changes sign."""
        return cls.of(decay, even + odd, even - odd)

    def amplitudes(self, places: Places, slope: bool = False) -> list[tuple[bool, Array]]:
        """For each direction of fading: whether it is toward, and the amplitudes on entering the places."""
        rate = by_layer(self.rate, places.layer)
        result = []
        for toward, start, distance in (False, self.away, places.before), (True, self.toward, places.after):
            if start is not None:
                start = by_layer(start, places.layer)
                factor = np.exp(-rate * distance[..., None])
                if slope:
                    factor = factor * (rate if toward else -rate)
                result.append(
                    (toward, start * (factor[..., None] if self.shared else factor.reshape(start.shape)))
                )
        return result

    def combine(self, along: Array, against: Array, places: Places, slope: bool = False) -> Array:
        """Sum with weights (column, place, row, wave): (away or toward, column, place, row, light)."""
        return self._summed(along, against, self.amplitudes(places, slope))

    def at_edges(self, along: Array, against: Array) -> Array:
        """As `combine`, with whole layers as the places."""
        starts = (False, self.away), (True, self.toward)
        return self._summed(along, against, [(toward, v) for toward, v in starts if v is not None])

    def _summed(self, along: Array, against: Array, amplitudes: list[tuple[bool, Array]]) -> Array:
        product = _product if self.shared else sum_by_light
        parts = []
        for toward, amplitude in amplitudes:
            pair = [product(along, amplitude), product(against, amplitude)]
            parts.append(np.array(pair[::-1] if toward else pair))
        return reduce(add, parts)

    def at(self, points: Places, slope: bool = False) -> Array:
        """Values at points, or their derivatives in optical depth, shaped as from `combine`."""
        return self.combine(
            by_layer(self.along, points.layer), by_layer(self.against, points.layer), points, slope
        )
