"""What a table gives for some pixels whatever their water. Each factor is found when needed, and kept."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._tables.contents import glint
from xpolrt._tables.contents.beams import Beams
from xpolrt._tables.contents.table import Table
from xpolrt._tables.fit.angles import LOWEST, azimuth_functions, zenith_functions
from xpolrt._tables.fit.axes import chebyshev
from xpolrt._tables.lookup.conditions import Conditions

Rows = Array | slice


def picked(array: Array, rows: Rows) -> Array:
    """Some pixels of an array (..., 1 or pixel, band)."""
    return array[..., rows, :] if array.shape[-2] > 1 else array


class Geometry:
    def __init__(self, table: Table, conditions: Conditions, pixels: Rows) -> None:
        self.table, self._band = table, picked(conditions.band, pixels)
        self._sun, self._view = (np.minimum(z[pixels], LOWEST) for z in (conditions.sun, conditions.view))
        self._azimuth, self._variance = conditions.azimuth[pixels], conditions.variance[pixels]
        self._amount = conditions.amount[pixels]
        self._kept: dict[tuple[str, ...], Array] = {}

    def _once(self, key: tuple[str, ...], make: Callable[[], Array]) -> Array:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def factors(self, kind: str, name: str) -> Array:
        """Those of a quantity: (pixel, function of the band, function of the water)."""
        return self._once((kind, name), lambda: self._factors(kind, name))

    def _factors(self, kind: str, name: str) -> Array:
        recipe, part = self.table.recipe, self.table.parts[kind]
        expansion = part.expansions[name]
        suns, views, modes, winds, amounts = expansion.counts
        by_azimuth = azimuth_functions(
            (self._azimuth % 360).astype(np.float32), modes, name.endswith((" U", " V"))
        )
        # On the vertical, the solver drops the other modes, and with them the error of its sums over facets.
        by_azimuth[np.ix_(np.arange(modes) != 2 * name.endswith((" Q", " U")), self._view == 0)] = 0
        return expansion.at(
            zenith_functions(self._sun.astype(np.float32), suns),
            zenith_functions(self._view.astype(np.float32), views),
            by_azimuth,
            chebyshev(np.sqrt(self._variance).astype(np.float32), *recipe.wind_ends, winds),
            chebyshev(self._amount.astype(np.float32), *recipe.amount_ends(kind), amounts),
        ).reshape(len(self._sun), part.bands.shape[1], -1)

    def by_band(self, kind: str) -> Array:
        """The functions of the band: (1 or pixel, function, band)."""
        return self._once((kind,), lambda: np.ascontiguousarray(self.table.parts[kind].bands[self._band].mT))

    @cached_property
    def beams(self) -> Beams:
        return Beams(self.table.optics, self._sun, self._view, self._azimuth, self._amount, self._band)

    def passed(self, depths: str, up_too: bool = False) -> Array:
        """`Beams.passed`, for the optical depths of this name."""
        return self._once(
            (depths, str(up_too)), lambda: self.beams.passed(getattr(self.table.optics, depths), up_too)
        )

    def glint_by_peak(self, up_too: bool, polarized: bool) -> Array:
        return self._once(
            ("peak", str((up_too, polarized))), lambda: self.beams.glint_by_peak(up_too, polarized)
        )

    def in_aureole(self, accuracy: float) -> Array:
        return self._once(("aureole",), lambda: self.beams.in_aureole(accuracy))

    @cached_property
    def glint(self) -> Array:
        """(stokes, pixel, 1). That of a flat sea is a beam, and no part of any radiance."""
        recipe = self.table.recipe
        if not recipe.rough:
            return np.zeros((len(recipe.settings.stokes), 1, 1))
        return glint.glint(
            recipe, self.table.own_factors, self._sun, self._view, self._azimuth, self._variance
        )
