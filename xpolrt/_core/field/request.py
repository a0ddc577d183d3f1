"""What is wanted of the light field."""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.numerics.arrays import Array

# The outputs, by where they are read.
IRRADIANCES = frozenset({"Ed", "Eu", "Eod", "Eou", "Eo", "Kd"})
NADIR = frozenset({"Lu", "KLu", "Lu_inelastic"})
SENSOR = frozenset({"Lw", "Lt", "Ltoa", "Rrs", "Rrs_inelastic"})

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
    polar: Array  # (look,), in radians
    azimuth: Array  # (look,)
    views: Looks
    tolerance: float
    modes: range  # of these, only the ones that hold light are solved
