"""From the tabulated `quantities` of some pixels and their water to outputs, with their slopes.

Arrays are (order, pixel, band). The first order is the value, and the others are its slopes, one for each
of the water's changes.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._tables.contents.quantities import LEAST_KD, kd_noise
from xpolrt._tables.contents.water import Change, Water
from xpolrt._tables.fit import spline
from xpolrt._tables.lookup.conditions import Lights
from xpolrt._tables.lookup.geometry import Geometry, Rows, picked
from xpolrt._variables import OUTPUTS, STOKES

#: In water that scatters this many times what it absorbs, the solver may have to warn of its Kd.
_TURBID = 300
#: Below this u, the solver's Ltoa_water is mostly the rounding of Ltoa.
_FAINT = 1e-5
#: With F34, the solver keeps V within a third of this share of all of Ltoa, but not of the water's part.
_NOISE_OF_V = 3e-5


def _times(first: Array, second: Array) -> Array:
    product = first * second[0]
    product[1:] += first[0] * second[1:]
    return product


def _over(top: Array, bottom: Array) -> Array:
    ratio = top / bottom[0]
    ratio[1:] -= ratio[0] / bottom[0] * bottom[1:]
    return ratio


class Light:
    """The light over and in some ``rows`` of a geometry. NumPy's warnings must be off.

    ``alone`` says that no output but Rrs will be asked for.
    """

    def __init__(
        self,
        geometry: Geometry,
        rows: Rows,
        lights: Lights,
        water: Water,
        changes: Sequence[Change],
        alone: bool,
    ) -> None:
        self._geometry, self._rows, self._lights = geometry, rows, lights
        self._water, self._changes, self._recipe = water, changes, geometry.table.recipe
        self._alone = alone
        self._functions: dict[tuple[str, int], Array] = {}
        self._looked_up: dict[tuple[str, str], Array] = {}

    def output(self, name: str) -> list[Array]:
        """Each Stokes component, or the one value."""
        if name in ("Rrs", "Kd", "rho"):
            dark = ~(self._scale[0] > 0)
            return [np.where(dark, np.nan, self._ratio(name)) if dark.any() else self._ratio(name)]
        components = self._recipe.settings.stokes if "stokes" in OUTPUTS[name].dims else ("",)
        return [_times(self._relative(name, component), self._scale) for component in components]

    def doubtful(self, name: str, accuracy: float) -> Array | None:
        """Where the table cannot keep the accuracy of an output, (pixel, band)."""
        if name == "Kd":
            water, slope = self._water, self._in_water("loss")[0] / self._in_water("Ed")[0]
            scattering = water.parts.seawater + water.parts.particles
            sky = 1 - self._passed("scaled") if self._recipe.air else self._lights.sky_share
            noise = kd_noise(self._recipe, scattering / water.total, water.u, 0.0 if sky is None else sky)
            return (
                (slope < LEAST_KD)
                | (noise > accuracy * slope / 2)
                | (scattering > _TURBID * water.absorption)
            )
        if name == "Ltoa_water" and self._geometry.table.optics.has_f34:
            return self._relative(name, "I")[0] * accuracy < _NOISE_OF_V * self._relative("Ltoa", "I")[0]
        if name == "Ltoa_water":
            return self._water.u < _FAINT
        if name in ("Lsky", "rho") or (name in ("Lt", "Ltoa", "Ltoa_path") and not self._recipe.rough):
            return self._pick(self._geometry.in_aureole(accuracy))
        return None

    # The pieces.

    def _pick(self, array: Array) -> Array:
        return picked(array, self._rows)

    def _with_slopes(self, value: Array, slopes: Sequence[Array | float] = ()) -> Array:
        """No slopes stand for zeros."""
        if not self._changes:
            return value[None]
        return np.stack(np.broadcast_arrays(value, *(slopes or [0.0] * len(self._changes))))

    @cached_property
    def _u(self) -> Array:
        return self._with_slopes(self._water.u, [change.u for change in self._changes])

    def _passed(self, depths: str, up_too: bool = False) -> Array:
        return self._pick(self._geometry.passed(depths, up_too))

    def _glint(self, component: int, above_air: bool) -> Array:
        return self._pick(self._geometry.glint[component]) * self._passed("true", above_air)

    def _by_peak(self, component: int, above_air: bool) -> Array:
        return self._pick(self._geometry.glint_by_peak(above_air, polarized=component > 0))

    def _over_bands(self, kind: str, sums: Array) -> Array:
        """From (pixel, function of the band, 1 or band) to (pixel, band)."""
        if len(self._geometry.table.parts[kind].bands) == 1:
            return sums[:, 0]
        by_band = self._geometry.by_band(kind)
        return np.einsum("pfb,pfb->pb", sums, by_band[self._rows] if len(by_band) > 1 else by_band)

    def _sum(self, kind: str, name: str, slope: int) -> Array:
        """A quantity, or its slope along an axis of the water: (pixel, band)."""
        waters, place = self._geometry.table.parts[kind].waters, self._water.place
        factors = self._geometry.factors(kind, name)[self._rows]
        if self._alone and not self._recipe.air:
            return spline.sum_at(waters, place, factors[:, 0], slope)
        if (kind, slope) not in self._functions:
            self._functions[kind, slope] = spline.functions_at(waters, place, slope).mT
        return self._over_bands(kind, factors @ self._functions[kind, slope])

    def _table(self, kind: str, name: str) -> Array:
        if (kind, name) not in self._looked_up:
            axes = range(3 if self._recipe.own_fraction else 2) if self._changes else ()
            along = [self._sum(kind, name, axis) for axis in axes]
            slopes = [sum(map(np.multiply, along, change.place)) for change in self._changes]
            self._looked_up[kind, name] = self._with_slopes(self._sum(kind, name, spline.VALUE), slopes)
        return self._looked_up[kind, name]

    def _black(self, name: str) -> Array:
        return self._over_bands("black", self._geometry.factors("black", name)[self._rows])

    # The light for an irradiance of 1 on a level surface, above any air.

    def _in_water(self, name: str) -> Array:
        """One of the quantities that the sea has under any sky."""
        kind = "leaving" if name.startswith("Lw") else "below"
        by_sun, share = self._table(kind, name), self._lights.sky_share
        if self._recipe.air:
            return self._passed("scaled") * by_sun + self._passed("gas") * self._table(
                f"diffuse {kind}", name
            )
        if share is None:
            return by_sun
        by_sky = 0.0 if name.endswith((" U", " V")) else self._table(kind, f"sky {name}")
        return by_sun + share * (by_sky - by_sun)

    def _from_air(self, name: str, single: Array | float = 0.0) -> Array:
        """What comes down in air, or is reflected of that: over black water, and of the sea's light."""
        total = self._passed("gas") * _times(self._table("diffuse leaving", name), self._u)
        total[0] += self._passed("gas") * self._black(name) + single
        return total

    @cached_property
    def _es(self) -> Array:
        return self._from_air("Es") if self._recipe.air else self._with_slopes(np.ones((1, 1)))

    @cached_property
    def _scale(self) -> Array:
        """That irradiance, as it really is."""
        level, _, measured = self._lights
        if measured is None:
            return self._with_slopes(level)
        return _over(self._with_slopes(measured * (level > 0) + np.zeros(self._es.shape[1:])), self._es)

    def _relative(self, name: str, component: str = "") -> Array:
        geometry, index = self._geometry, STOKES.index(component or "I")
        match name:
            case "Es":
                return self._es + np.zeros(self._water.shape)
            case "Ed":
                return self._in_water(name)
            case "Lw" | "Eu" | "Lu":
                return _times(self._in_water(f"{name} {component}".strip()), self._u)
            case "Lsky":
                return self._from_air(f"Lsky {component}", self._pick(geometry.beams.sky[index]))
            case "Lt_glint" | "Ltoa_glint":
                return self._with_slopes(self._glint(index, name == "Ltoa_glint"))
            case "reflected":
                sky = self._from_air(f"reflected {component}", self._pick(geometry.beams.reflected[index]))
                return sky + self._with_slopes(self._glint(index, False) * (1 + self._by_peak(index, False)))
            case "Lt":
                return self._relative("reflected", component) + self._relative("Lw", component)
            case "Ltoa_path":
                sharp = self._pick(geometry.beams.path[index]) + self._glint(index, True) * self._by_peak(
                    index, True
                )
                return self._with_slopes(self._black(f"path {component}") + sharp)
            case "Ltoa_water":
                direct = self._passed("scaled", True) * self._table("leaving", f"Lw {component}")
                diffuse = self._passed("gas", True) * self._table("diffuse leaving", f"Ltoa {component}")
                return _times(direct + diffuse, self._u)
            case _:
                water, path, glint = (
                    self._relative(f"Ltoa_{part}", component) for part in ("water", "path", "glint")
                )
                return water + path + glint

    def _ratio(self, name: str) -> Array:
        if name == "Rrs":
            leaving = self._relative("Lw", "I")
            return _over(leaving, self._es) if self._recipe.air else leaving
        if name == "rho":
            return _over(self._relative("reflected", "I"), self._relative("Lsky", "I"))
        total = self._with_slopes(self._water.total, [change.total for change in self._changes])
        return _times(_over(self._in_water("loss"), self._in_water("Ed")), total)
