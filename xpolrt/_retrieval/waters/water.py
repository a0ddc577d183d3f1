"""The water that `invert` fits unless it is given a model, and what is known of it beforehand."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xpolrt import optics
from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.variables import Variables
from xpolrt._retrieval.waters import first_guess
from xpolrt._retrieval.waters.prior import Prior
from xpolrt.optics import _case1, _seawater
from xpolrt.optics._particles import PETZOLD_BACKSCATTER_FRACTION

#: Each parameter's unit and description.
PARAMETERS = {
    "chlorophyll": ("mg m^-3", "chlorophyll concentration"),
    "dissolved_and_detrital_absorption_440": (
        "m^-1",
        "absorption of dissolved matter and detritus at 440 nm",
    ),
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
    "chlorophyll": 1.1,
    "dissolved_and_detrital_absorption_440": 0.3,
    "dissolved_and_detrital_slope": 0.002,
    "particle_backscattering_550": 0.06,
    "particle_backscattering_slope": 0.3,
}
#: The error of QAA's empirical absorption, as a share of it. It widens the backscattering's prior.
_EMPIRICAL_ERROR = 0.35
_NORMALIZING_WIDTHS = {"particle_backscattering_550": 0.3, "particle_backscattering_slope": 0.6}
#: The share of the absorption at 440 nm, less seawater's, that is expected of dissolved matter and detritus.
_DISSOLVED_SHARE = 0.6
#: What the fixed spectral shapes miss in real water, as a share of each part. It was estimated on every
#: second NOMAD station. It shows in the misfit too, and so it counts by half at a chi-square of 1.
_SHAPE_ERROR = {
    "phytoplankton_absorption": 0.4,
    "dissolved_and_detrital_absorption": 0.7,
    "particle_backscattering": 0.8,
}
#: The scatter of chlorophyll about the absorption that Bricaud's spectra give it, as a share.
_PIGMENT_ERROR = 0.3


@dataclass(frozen=True)
class Water:
    """Seawater, phytoplankton of Bricaud et al. (1998), an exponential absorber, and particles."""

    makes: frozenset[str]  # those of absorption, backscattering and bottom_albedo that are not known
    #: Whether it also makes `scattering`. Light hardly depends on that, but its pattern in direction does.
    scatters: bool = False

    @classmethod
    def without(cls, given: Collection[str], scatters: bool) -> "Water":
        wanted = {"absorption", "backscattering", *(["bottom_albedo"] if "bottom_depth" in given else [])}
        if {"scattering_matrix", "scattering_moments"} & set(given):
            wanted.remove("backscattering")
        makes = frozenset(wanted - set(given))
        return cls(makes, scatters and {"absorption", "backscattering"} <= makes)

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
        if self.scatters:
            fraction = _each(_backscatter_fraction, p["chlorophyll"], p["particle_backscattering_550"])
            made["scattering"] = particles / fraction + _each(_seawater.scattering, *state)
        if "bottom_albedo" in self.makes:
            sand, grass = (
                optics.bottom(k, band.values)["bottom_albedo"].variable for k in ("sand", "seagrass")
            )
            mixed = p["sand_cover"] * sand + (1 - p["sand_cover"]) * grass
            made["bottom_albedo"] = (p["bottom_brightness"] * mixed).clip(max=1)
        return made


def _backscatter_fraction(chlorophyll: Array, at_550: Array) -> Array:
    """That of Case 1 water, for the backscattering that goes with the chlorophyll; Petzold's for the rest."""
    ratio = _case1._modeled_backscattering(chlorophyll, np.asarray(550.0)) / at_550
    living = (1 + ratio**-8.0) ** -0.125  # the lesser of the ratio and 1, without a kink
    return 1 / (
        living / _case1._backscatter_fraction(chlorophyll) + (1 - living) / PETZOLD_BACKSCATTER_FRACTION
    )


def _each(function: Any, *arguments: xr.Variable) -> xr.Variable:
    return xr.apply_ufunc(function, *arguments)


def guessed_priors(wavelength: Array, rrs: Array, normalizing: bool) -> dict[str, tuple[Array, Array]]:
    """Each parameter's center for these spectra, (pixel, band), and its width. NaN without a guess."""
    guess, pigment = first_guess.quasi_analytical(wavelength, rrs), first_guess.chlorophyll(wavelength, rrs)
    centers = {
        "chlorophyll": np.log(pigment),
        "dissolved_and_detrital_absorption_440": np.log(_DISSOLVED_SHARE * guess.absorption_440),
        "dissolved_and_detrital_slope": guess.absorption_slope,
        "particle_backscattering_550": np.log(guess.backscattering_550),
        "particle_backscattering_slope": guess.backscattering_slope,
    }
    widths = {name: np.full(len(rrs), width) for name, width in _GUESSED_WIDTHS.items()}
    name = "particle_backscattering_550"
    widths[name] = np.hypot(widths[name], _EMPIRICAL_ERROR * guess.empirical_share)
    if normalizing:
        # The factor hangs on the particles' backscattering in the blue, where QAA and Case 1 differ.
        blue, red = (_case1._modeled_backscattering(pigment, np.asarray(band)) for band in (400.0, 800.0))
        of_case1 = np.log2(blue / red)
        centers["particle_backscattering_slope"] = (guess.backscattering_slope + of_case1) / 2
        widths |= {name: np.full(len(rrs), width) for name, width in _NORMALIZING_WIDTHS.items()}
    return {name: (center, widths[name]) for name, center in centers.items()}


def shape_errors(values: Variables, chi_square: xr.Variable) -> Variables:
    """The model's own error in what it reports, as standard deviations."""
    counts = chi_square**3 / (1 + chi_square**3)
    living, dead, particles = (counts * share for share in _SHAPE_ERROR.values())
    shares = {
        "chlorophyll": (living**2 + _PIGMENT_ERROR**2) ** 0.5,
        "phytoplankton_absorption": living,
        **dict.fromkeys(("dissolved_and_detrital_absorption", "dissolved_and_detrital_absorption_440"), dead),
        **dict.fromkeys(("particle_backscattering", "particle_backscattering_550"), particles),
    }
    errors = {name: share * values[name] for name, share in shares.items() if name in values}
    if "dissolved_and_detrital_absorption" in errors and "phytoplankton_absorption" in errors:
        parts = errors["phytoplankton_absorption"], errors["dissolved_and_detrital_absorption"]
        errors["absorption"] = (parts[0] ** 2 + parts[1] ** 2) ** 0.5
    if "particle_backscattering" in errors:
        errors["backscattering"] = errors["particle_backscattering"]
    return errors
