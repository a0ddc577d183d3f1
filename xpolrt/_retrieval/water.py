"""The water that `invert` fits unless it is given a model, and what is known of it beforehand."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xpolrt import optics
from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval import first_guess
from xpolrt._retrieval.prior import Prior
from xpolrt._retrieval.variables import Variables
from xpolrt.optics import _case1, _seawater

#: Each parameter's unit and description.
PARAMETERS = {
    "chlorophyll": ("mg m^-3", "chlorophyll concentration"),
    "dissolved_and_detrital_absorption_440": ("m^-1", "absorption of dissolved matter and detritus at 440 nm"),
    "dissolved_and_detrital_slope": ("nm^-1", "exponential slope of that absorption"),
    "particle_backscattering_550": ("m^-1", "backscattering of particles at 550 nm"),
    "particle_backscattering_slope": ("1", "exponent with which that backscattering falls"),
    "sand_cover": ("1", "share of the bottom that is sand, the rest being seagrass"),
    "bottom_brightness": ("1", "factor on the albedo of that bottom"),
}
#: The parameters that make each input.
_MADE_OF = {
    "absorption": {
        "chlorophyll": Prior(0.5, 10),
        "dissolved_and_detrital_absorption_440": Prior(0.03, 10),
        "dissolved_and_detrital_slope": Prior(0.016, spread=0.002),
    },
    "backscattering": {
        "particle_backscattering_550": Prior(0.003, 5),
        "particle_backscattering_slope": Prior(1.0, spread=0.6),
    },
    "bottom_albedo": {"sand_cover": Prior(0.5, spread=0.5), "bottom_brightness": Prior(1.0, 1.2)},
}
#: In m. Over a bottom that is known to be shallower, Rrs does not center the priors.
DEEP = 50.0
LIMITS = {
    "chlorophyll": (1e-3, 1e3),
    "dissolved_and_detrital_absorption_440": (0.0, 1e3),
    "dissolved_and_detrital_slope": (0.005, 0.03),
    "particle_backscattering_550": (0.0, 1e2),
    "particle_backscattering_slope": (-1.0, 4.0),
    "sand_cover": (0.0, 1.0),
    "bottom_brightness": (0.0, 1.5),
}
#: The standard deviations of the priors that a spectrum of Rrs centers, in the logarithm where they have one.
_GUESSED_WIDTHS = {
    "chlorophyll": 2.5,
    "dissolved_and_detrital_absorption_440": 2.5,
    "dissolved_and_detrital_slope": 0.002,
    "particle_backscattering_550": 0.2,
    "particle_backscattering_slope": 0.2,
}
#: What the fixed spectral shapes miss, as a share of each part, beyond what the fit's covariance holds.
_SHAPE_ERROR = {
    "chlorophyll": 0.3,
    "phytoplankton_absorption": 0.0,
    "dissolved_and_detrital_absorption": 0.0,
    "particle_backscattering": 0.0,
}


@dataclass(frozen=True)
class Water:
    """Seawater, phytoplankton of Bricaud et al. (1998), an exponential absorber, and particles."""

    makes: frozenset[str]  # those of absorption, backscattering and bottom_albedo that are not known

    @classmethod
    def without(cls, given: Collection[str]) -> "Water":
        wanted = {"absorption", "backscattering", *(["bottom_albedo"] if "bottom_depth" in given else [])}
        if {"scattering_matrix", "scattering_moments"} & set(given):
            wanted.remove("backscattering")
        return cls(frozenset(wanted - set(given)))

    def priors(self) -> dict[str, Prior]:
        """For water of which no spectrum of Rrs says more."""
        return {n: p for made, each in _MADE_OF.items() if made in self.makes for n, p in each.items()}

    def __call__(
        self, wavelength: xr.DataArray, temperature: Any = 20.0, salinity: Any = 35.0, **given: Any
    ) -> Variables:
        band, p = wavelength.variable, {name: xr.DataArray(value).variable for name, value in given.items()}
        state = band, *(xr.DataArray(value).variable for value in (temperature, salinity))
        made = {}
        if "absorption" in self.makes:
            living = _each(_case1._phytoplankton_absorption, p["chlorophyll"], band)
            shape = np.exp(p["dissolved_and_detrital_slope"] * (440 - band))
            dead = p["dissolved_and_detrital_absorption_440"] * shape
            made["absorption"] = living + dead + _each(_seawater.absorption, *state)
            made |= {"phytoplankton_absorption": living, "dissolved_and_detrital_absorption": dead}
        if "backscattering" in self.makes:
            shape = np.exp(p["particle_backscattering_slope"] * np.log(550 / band))
            made["particle_backscattering"] = particles = p["particle_backscattering_550"] * shape
            made["backscattering"] = particles + _each(_seawater.scattering, *state) / 2
        if "bottom_albedo" in self.makes:
            sand, grass = (optics.bottom(k, band.values)["bottom_albedo"].variable for k in ("sand", "seagrass"))
            mixed = p["sand_cover"] * sand + (1 - p["sand_cover"]) * grass
            made["bottom_albedo"] = (p["bottom_brightness"] * mixed).clip(max=1)
        return made


def _each(function: Any, *arguments: xr.Variable) -> xr.Variable:
    return xr.apply_ufunc(function, *arguments)


def guessed_priors(wavelength: Array, rrs: Array) -> dict[str, tuple[Array, float]]:
    """Each parameter's center for these spectra, (pixel, band), and its width. NaN where there is no guess."""
    guess = first_guess.quasi_analytical(wavelength, rrs)
    centers = {
        "chlorophyll": np.log(first_guess.chlorophyll(wavelength, rrs)),
        "dissolved_and_detrital_absorption_440": np.log(guess.absorption_440 / 2),
        "dissolved_and_detrital_slope": guess.absorption_slope,
        "particle_backscattering_550": np.log(guess.backscattering_550),
        "particle_backscattering_slope": guess.backscattering_slope,
    }
    return {name: (center, _GUESSED_WIDTHS[name]) for name, center in centers.items()}


def shape_errors(values: Variables) -> Variables:
    """The model's own error in what it reports, as standard deviations."""
    errors = {name: share * values[name] for name, share in _SHAPE_ERROR.items() if name in values}
    absorbers = [errors[n] for n in ("phytoplankton_absorption", "dissolved_and_detrital_absorption") if n in errors]
    if absorbers:
        errors["absorption"] = (absorbers[0] ** 2 + absorbers[1] ** 2) ** 0.5
        at_440 = "dissolved_and_detrital_absorption_440"
        errors[at_440] = _SHAPE_ERROR["dissolved_and_detrital_absorption"] * values[at_440]
    if "particle_backscattering_550" in values:
        errors["backscattering"] = errors["particle_backscattering"]
        at_550 = "particle_backscattering_550"
        errors[at_550] = _SHAPE_ERROR["particle_backscattering"] * values[at_550]
    return errors
