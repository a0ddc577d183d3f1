"""The one place where partial optical properties become the totals that the solver takes."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xpolrt._io.datasets.recipe import Recipe
from xpolrt._io.datasets.repair import Fields, without_negatives
from xpolrt._io.records.record import Record
from xpolrt._io.records.spectra import covers, regrid
from xpolrt.optics import case1, pure_seawater

_PARTS = {"aph": "phytoplankton_absorption", "ag": "cdom_absorption"}
_WELL_KNOWN = 500.0  # nm; beyond it pure water's absorption is large and well known
_GREEN, _FAR_RED = slice(500.0, 600.0), slice(700.0, 800.0)
_AT_WATER = {"cgp": "c", "bp": "b", "bbp": "bb"}


@dataclass(frozen=True)
class Water:
    """Pure seawater at the samples' own temperature and salinity."""

    temperature: xr.DataArray | float = 20.0
    salinity: xr.DataArray | float = 35.0

    def share(self, name: str, wavelength: np.ndarray) -> xr.DataArray:
        """Its a, b, c or bb."""
        pure = pure_seawater(wavelength, self.temperature, self.salinity)
        a, b = pure["absorption"], pure["scattering"]
        return a if name == "a" else b if name == "b" else a + b if name == "c" else b / 2

    def bridged(self, name: str, values: xr.DataArray, total: bool) -> xr.DataArray:
        """With the bands filled in that a sample lacks between two that it has."""
        water = self.share(name, values["wavelength"].values) if total else 0.0
        return values.fillna(((values - water).interpolate_na("wavelength") + water).clip(min=0))

    def regrid_total(
        self, record: Record, name: str, total: xr.DataArray, wavelength: np.ndarray
    ) -> xr.DataArray:
        """Water's spectrum is too steep to interpolate between bands, so only the rest is."""
        if "wavelength" not in total.dims or np.isin(wavelength, total["wavelength"].values).all():
            return regrid(record, name, total, wavelength)
        rest = total - self.share(name, total["wavelength"].values)
        return (regrid(record, name, rest, wavelength) + self.share(name, wavelength)).clip(min=0)


def totals(
    record: Record, recipe: Recipe, fields: Fields, water: Water, wavelength: np.ndarray | None
) -> Fields:
    """`absorption` with `scattering`, `backscattering` or both, and the parts that fluoresce where known."""
    if wavelength is not None:
        return _Mixer(record, recipe, fields, water, wavelength).totals()
    if not set(recipe.names) <= recipe.with_water:
        raise record.error("pure water must be added, but no wavelength is given. Pass wavelength=, in nm.")
    result = {"absorption": fields["a"], "scattering": fields.get("b"), "backscattering": fields.get("bb")}
    if recipe.scattering == ("c",):
        result["scattering"] = _difference(record, fields["c"] - fields["a"], total=True)
    return {name: values for name, values in result.items() if values is not None}


def _difference(record: Record, scattering: xr.DataArray, *, total: bool) -> xr.DataArray:
    record.assume("Scattering is attenuation minus absorption.")
    label = "attenuation minus absorption"
    return without_negatives(record, "b", scattering, total=total, label=label)


@dataclass(frozen=True)
class _Mixer:
    record: Record
    recipe: Recipe
    fields: Fields
    water: Water
    wavelength: np.ndarray

    def totals(self) -> Fields:
        recipe = self.recipe
        result = self._modeled() if "chlorophyll" in recipe.names else {}
        if "chlorophyll" not in recipe.absorption:
            result = {name: result[name] for name in ("scattering", "backscattering") if name in result}
            result["absorption"] = self._absorption()
        if recipe.scattering not in ((), ("chlorophyll",)):
            result["scattering"] = self._scattering(result["absorption"])
            result.pop("backscattering", None)
        if recipe.backscattering and "backscattering" not in result:
            result["backscattering"] = self._backscattering()
        if "scattering" not in result:
            self.record.assume("No scattering was measured: the solver derives it from backscattering.")
        for name, part in _PARTS.items():
            if name in recipe.names and part not in result:
                result[part] = self._part(name)
        return result

    def _part(self, name: str) -> xr.DataArray:
        return regrid(self.record, name, self.fields[name], self.wavelength)

    def _is_total(self, name: str) -> bool:
        return name in self.recipe.with_water

    def _water(self, name: str) -> xr.DataArray:
        self.record.assume(f"Pure water was added to {name}.")
        return self.water.share(name, self.wavelength)

    def _total(self, name: str) -> xr.DataArray:
        if self._is_total(name):
            return self.water.regrid_total(self.record, name, self.fields[name], self.wavelength)
        return self._part(name) + self._water(_AT_WATER.get(name, name))

    def _absorption(self) -> xr.DataArray:
        names = self.recipe.absorption
        self._check_water(names[0])
        if names == ("a",):
            return self._total("a")
        if names in (("ap",), ("aph", "ad")):
            self.record.assume("No CDOM absorption is given, and none was added.", warn=True)
        return sum(map(self._part, names), xr.DataArray(0.0)) + self._water("a")

    def _check_water(self, name: str) -> None:
        """Files and their users often mistake whether water is included, and toward the red that shows."""
        given = self.fields[name]
        if given.chunks is not None or "wavelength" not in given.dims:
            return
        pure = Water().share("a", given["wavelength"].values)
        if self._is_total(name):
            low = (given < 0.5 * pure).where(given.notnull()).sel(wavelength=slice(_WELL_KNOWN, None))
            if low.count() and (low.mean([dim for dim in low.dims if dim != "wavelength"]) > 0.5).any():
                self.record.assume(
                    "Absorption was taken to include pure water, yet toward the red it is less than half of "
                    "water's own. If it lacks the water, pass includes_water=False.",
                    warn=True,
                )
        elif all(given.sel(wavelength=span).size for span in (_GREEN, _FAR_RED)):
            rise, own = (
                a.sel(wavelength=_FAR_RED).mean("wavelength") - a.sel(wavelength=_GREEN).mean("wavelength")
                for a in (given, pure)
            )
            if 2 * (rise > 0.6 * own).sum() > rise.count():
                self.record.assume(
                    f"Pure water is added to {name}, yet it rises beyond 700 nm as water does. If water is "
                    "in it already, it counts twice: a total needs the name a, and includes_water=True.",
                    warn=True,
                )

    def _scattering(self, absorption: xr.DataArray) -> xr.DataArray:
        name, *others = self.recipe.scattering
        if name in ("b", "bp"):
            return self._total(name)
        if self._is_total(name):
            return _difference(self.record, self._total(name) - absorption, total=True)
        if name == "cp" and others not in (["cg"], ["ag"]):
            particles = self._part(name) - sum(map(self._part, others))
        else:
            rest = absorption - self.water.share("a", self.wavelength)
            particles = sum(map(self._part, others), self._part(name)) - rest
        return _difference(self.record, particles, total=False) + self._water("b")

    def _particle_backscattering(self) -> xr.DataArray:
        (name,) = self.recipe.backscattering
        values = self.fields[name]
        if "wavelength" not in values.dims:
            values = values.expand_dims(wavelength=self.wavelength)
        if not self._is_total(name):
            return values
        return (values - self.water.share("bb", values["wavelength"].values)).clip(min=0)

    def _backscattering(self) -> xr.DataArray:
        (name,) = self.recipe.backscattering
        if covers(self.fields[name], self.wavelength).all():
            return self._total(name)
        self.record.assume("Beyond its measured bands, particle backscattering goes as 1 / wavelength.")
        particles = self._particle_backscattering()
        nearest = np.clip(self.wavelength, *particles["wavelength"].values[[0, -1]])
        particles = regrid(self.record, name, particles, nearest).assign_coords(wavelength=self.wavelength)
        return particles * xr.DataArray(nearest / self.wavelength, dims="wavelength") + self._water("bb")

    def _modeled(self) -> Fields:
        recipe, measured = self.recipe, {}
        if recipe.backscattering and not recipe.scattering:
            measured["particle_backscattering"] = self._particle_backscattering()
            self.record.assume("Scattering follows the measured backscattering, with case1's spectral shape.")
        elif recipe.scattering == ("chlorophyll",):
            self.record.assume("Scattering and backscattering are modeled from chlorophyll by case1.")
        if "chlorophyll" in recipe.absorption:
            self.record.assume("Absorption is modeled from chlorophyll by case1, which adds pure water.")
        if recipe.absorption == ("chlorophyll", "ag"):
            measured["cdom_absorption"] = self.fields["ag"]
            self.record.assume("CDOM absorption is the measured one.")
        model = case1(
            self.fields["chlorophyll"],
            self.wavelength,
            temperature=self.water.temperature,
            salinity=self.water.salinity,
            **measured,
        )
        return {
            name: model[name] for name in ("absorption", "scattering", "backscattering", *_PARTS.values())
        }
