"""What is wanted of the light field."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xpolrt._core.numerics.arrays import Array

# The outputs, by where they are read.
IRRADIANCES = frozenset({"Ed", "Eu", "Eod", "Eou", "Eo", "Kd", "absorbed"})
NADIR = frozenset({"Lu", "KLu", "Lu_inelastic"})
GLINT = ("Lt_glint", "Ltoa_glint")
BY_BLACK_WATER = frozenset({"Ltoa_water", "Ltoa_path"})
STOKES_AT_SENSOR = frozenset({"Lw", "Lt", "Ltoa", "Lsky", *GLINT, *BY_BLACK_WATER})
SENSOR = STOKES_AT_SENSOR | {"Rrs", "Rrs_inelastic", "rho"}
BY_DIRECTION = frozenset({"radiance", "air_radiance"})

#: Linear in the light, by name: (column, light, ...).
Fields = dict[str, Array]


@dataclass(frozen=True)
class Looks:
    """Directions of travel (column, look): the unsigned cosine, and the azimuth in radians."""

    mu: Array
    azimuth: Array

    @classmethod
    def vertical(cls) -> "Looks":
        return cls(np.ones((1, 1)), np.zeros((1, 1)))


@dataclass(frozen=True)
class Request:
    outputs: frozenset[str]
    depth: Array
    views: Looks
    tolerance: float
    modes: range  # of these, only the ones that hold light are solved
    # For the outputs by direction: the looks (look,) in radians, and the heights in air.
    polar: Array = field(default_factory=lambda: np.zeros(0))
    azimuth: Array = field(default_factory=lambda: np.zeros(0))
    altitude: Array = field(default_factory=lambda: np.zeros(1))
    groups: Sequence[Array] = ()  # the positions of the looks that are solved at once; others are NaN
    keep_modes: bool = False  # whether the modes' solutions are kept from one group to the next

    def _cosines(self, picked: Array) -> Array:
        return np.round(np.cos(self.polar[picked]), 15)

    def looks(self, picked: Array) -> Looks:
        return Looks(np.abs(self._cosines(picked))[None], self.azimuth[None, picked])

    def upward_in_air(self, picked: Array) -> Array:
        """(1, 1, look)"""
        return (self._cosines(picked) < 0)[None, None]

    def upward_in_water(self, picked: Array, floor: Array) -> Array:
        """(column, depth, look). A horizontal ray takes its limit from below, except on the floor."""
        mu, on_floor = self._cosines(picked), self.depth >= floor[:, None]
        return (mu < 0) | ((mu == 0) & ~on_floor[..., None])
