"""All but the water of some pixels and bands, and which table, if any, covers each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.surface.facets import slope_variance
from xpolrt._inputs.block import NO_WAVES
from xpolrt._inputs.structure import PIXEL_GEOMETRY
from xpolrt._tables.contents.air import AEROSOL
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.fit.angles import LOWEST

#: These may vary both by pixel and by band.
SPECTRAL = (
    *("wavelength", "temperature", "salinity", "bottom_depth", AEROSOL),
    *("solar_irradiance", "surface_irradiance", "diffuse_fraction", "sky_radiance"),
)
NO_TABLE = -1
#: Single precision, and radians, miss the ends of a range by a little.
_SLACK = 1 + 1e-6


class Lights(NamedTuple):
    """Each broadcasts to (pixel, band)."""

    level: Array  # the irradiance of sun and sky on a level surface, above any air
    sky_share: Array | None
    measured: Array | None  # the Es to which they are scaled


def variance_of(known: Mapping[str, Array]) -> Array:
    """The mean square slope."""
    wind = known.get("wind_speed", np.zeros((1, 1)))
    variance = known["slope_variance"] if "slope_variance" in known else slope_variance(wind) * (wind != 0)
    return np.where(np.abs(variance) < NO_WAVES, 0.0, variance)


def _within(values: Array, least: float, most: float) -> Array:
    return (values * _SLACK >= least) & (values <= most * _SLACK)


class Conditions:
    """The geometry is (pixel,). NumPy's warnings must be off."""

    def __init__(self, given: Mapping[str, Array], recipes: Sequence[Recipe]) -> None:
        known = {name: np.atleast_2d(given[name]) for name in (*PIXEL_GEOMETRY, *SPECTRAL) if name in given}
        self.known, self.count = known, max(map(len, known.values()))

        def by_pixel(values: Array) -> Array:
            return np.broadcast_to(values, (self.count, 1))[:, 0]

        sun, self.view, self.azimuth = (by_pixel(known.get(name, np.zeros(1))) for name in PIXEL_GEOMETRY[:3])
        self.sun, self.variance = np.where(sun >= 90, 0.0, sun), by_pixel(variance_of(known))
        self.lights = self._lights()

        self.band, amount = np.zeros((1, 1), int), np.zeros((1, 1))
        #: Whether the table has the air, (1 or pixel, band).
        self.same_air: Array = np.ones((1, 1), bool)
        if air := recipes[0].air:
            self.band, amount, self.same_air = air.find(known)
        self.amount = by_pixel(amount)

        #: Whether the sun and the sensor are high enough.
        self.in_view = (self.sun >= 0) & (self.sun <= LOWEST * _SLACK) & (np.abs(self.azimuth) <= 720)
        self.in_view &= (self.view >= 0) & (self.view <= LOWEST * _SLACK)
        self.table = np.full(self.count, NO_TABLE)
        for number, recipe in enumerate(recipes):
            fits = _within(self.variance, *recipe.variance) & _within(self.amount, *recipe.amounts)
            self.table[fits & self.in_view & ((self.view == 0) | (not recipe.nadir))] = number

    def _lights(self) -> Lights:
        """As a `Block` makes them."""
        known, zenith = self.known, self.known.get("solar_zenith", np.full((1, 1), 90.0))
        direct = np.cos(np.radians(zenith)) * (zenith < 90) * known.get("solar_irradiance", 1.0)
        share, measured, diffuse = known.get("diffuse_fraction"), known.get("surface_irradiance"), None
        if "sky_radiance" in known:
            diffuse = np.pi * known["sky_radiance"]
        elif share is not None and measured is not None:
            direct, diffuse = (direct > 0) * (1 - share), share
        elif share is not None:
            diffuse = direct * share / (1 - share)
        if diffuse is None:
            return Lights(direct, None, measured)
        level = direct + diffuse
        return Lights(level, np.where(level > 0, diffuse / level, 0.0), measured)
