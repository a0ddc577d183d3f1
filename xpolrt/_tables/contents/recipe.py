"""All that decides what a table holds, how finely it is made, and what it costs."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xpolrt._core.surface.facets import slope_variance
from xpolrt._inputs.options import Settings
from xpolrt._tables.contents.air import Air
from xpolrt._tables.fit.angles import Angles

IN_WATER = ("Ed", "Eu", "Lu", "Kd")
LEAVING = ("Rrs", "Lw", "Es")
IN_AIR = ("Lsky", "rho", "Lt", "Ltoa", "Lt_glint", "Ltoa_glint", "Ltoa_water", "Ltoa_path")

STRONGEST_WIND = 20.0
#: Ranges of the mean square slope.
FLAT, ANY_WIND = (0.0, 0.0), (0.003, float(slope_variance(np.array(STRONGEST_WIND))))
#: The folders and files whose code makes a table's numbers.
_SOURCES = ("_core", "_tables", "_inputs", "_variables.py", "optics/_particles.py", "optics/_seawater.py")


class Grade(NamedTuple):
    """How finely a table is made."""

    accuracy: float
    waters: tuple[int, int, int]  # nodes along the water's three axes
    # Nodes for each order of the solver's series, whose ripples its radiances have.
    zeniths: float
    azimuths: float
    smooth_azimuths: int  # for the light that air and water both scatter, which needs few modes


GRADES = (
    Grade(1e-3, (14, 7, 6), 0.7, 1.0, 14),
    Grade(3e-3, (12, 6, 5), 0.65, 0.91, 11),
    Grade(1e-2, (10, 6, 4), 0.58, 0.83, 8),
)


@dataclass(frozen=True, eq=False)
class Recipe:
    grade: Grade
    settings: Settings
    surface: dict[str, float]  # its inputs other than the wind
    variance: tuple[float, float]  # the least and the most mean square slope
    own_fraction: bool  # whether the particles' backscatter fraction varies
    nadir: bool  # whether the sensor always looks straight down
    air: Air | None = None
    in_water: bool = True  # whether it holds the outputs `IN_WATER`
    in_air: bool = False  # and those `IN_AIR`

    @property
    def outputs(self) -> tuple[str, ...]:
        return LEAVING + IN_WATER * self.in_water + IN_AIR * self.in_air

    @property
    def kinds(self) -> tuple[str, ...]:
        """Its parts, besides those of the table `without_air`. See `quantities`."""
        return (
            ("black", "diffuse leaving", *["diffuse below"] * self.in_water)
            if self.air
            else ("leaving", "below")
        )

    @property
    def rough(self) -> bool:
        return self.variance != FLAT

    @property
    def wind_ends(self) -> tuple[float, float]:
        """The first and the last node of the wind's axis, which is the root mean square slope."""
        return self.variance[1] ** 0.5, self.variance[0] ** 0.5

    @property
    def amounts(self) -> tuple[float, float]:
        """The least and the most aerosol."""
        return self.air.amounts if self.air else (0.0, 0.0)

    def amount_ends(self, kind: str) -> tuple[float, float]:
        """The same for the aerosol's axis. A sparse grid sees most at the first node.

        Over black water, the faint light of clean air must be right. In the sea's light, the bands
        differ most in haze.
        """
        least, most = self.amounts
        return (least, most) if kind == "black" else (most, least)

    def without_air(self) -> "Recipe":
        return replace(self, air=None, in_water=True, in_air=False)

    @cached_property
    def fine_angles(self) -> Angles:
        water, _ = self.settings.discretization().streams_of(np.array([self.surface["refractive_index"]]))
        orders, grade = max(water.orders, 18), self.grade
        return Angles.nodes(ceil(grade.zeniths * orders), ceil(grade.azimuths * orders), self.nadir)

    @cached_property
    def smooth_angles(self) -> Angles:
        return Angles.nodes(len(self.fine_angles.suns) - 2, self.grade.smooth_azimuths, self.nadir)

    @cached_property
    def key(self) -> str:
        """It changes with the recipe, and with the solver's source."""
        settings = self.settings.streams, self.settings.stokes, self.settings.facets
        plain = self.grade, settings, sorted(self.surface.items()), self.variance
        digest = hashlib.sha256(
            repr((_source(), plain, self.own_fraction, self.nadir, self.outputs)).encode()
        )
        if self.air:
            digest.update(repr((self.air.digest, self.air.amounts)).encode())
        return digest.hexdigest()[:32]


@cache
def _source() -> str:
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for name in _SOURCES:
        for path in [package / name] if name.endswith(".py") else sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
