"""What the tables hold: the solver's answers, less what is sharp and divided by what is steep.

They fall into parts, which `light` puts together again.

    leaving, below    above and below the surface under no air, lit by the sun or by a uniform sky
    black             the air over black water, less the aerosol's single scattering and the glint
    diffuse ...       what the sea adds under air, less what it would make of the unscattered beams alone

Radiances that the water sends up are divided by u = bb / (a + bb). "loss" is Kd Ed / (a + bb).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from xpolrt._core.field.request import Fields
from xpolrt._core.numerics.arrays import Array
from xpolrt._tables.contents import exact
from xpolrt._tables.contents.beams import AirOptics, Beams
from xpolrt._tables.contents.exact import Case
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.contents.water import RATIO
from xpolrt._tables.fit.angles import Angles
from xpolrt._variables import STOKES

#: Kd passes through 0 in bright water under a high sun. Below this share of a + bb it is not covered.
LEAST_KD = 0.3
_KD_NOISE = 1.1e-3
_BRIGHT = 0.3
_NO_LIGHT = 1e-12


class Quantity(NamedTuple):
    """Each (sun, view, azimuth), of length 1 where it is constant."""

    values: Array
    size: Array  # against which an error counts


Quantities = dict[str, Quantity]


@dataclass(frozen=True)
class Sample:
    """One case at some angles."""

    recipe: Recipe
    optics: AirOptics | None
    case: Case
    angles: Angles

    @cached_property
    def u(self) -> float:
        assert self.case.water is not None
        ratio = float(RATIO.value(np.array(self.case.water[0])))
        return ratio / (1 + ratio)

    @cached_property
    def beams(self) -> Beams:
        assert self.optics is not None
        sun, view, azimuth = self.angles.flat()
        amount, band = np.full(len(sun), self.case.amount), np.array([[self.case.band]])
        return Beams(self.optics, sun, view, azimuth, amount, band)

    def shaped(self, values: Array) -> Array:
        """From one of the `beams`' radiances to (sun, view, azimuth, stokes)."""
        whole = np.broadcast_to(values[..., 0], (len(values), prod(self.angles.shape)))
        return whole.T.reshape(*self.angles.shape, -1)

    def whole_glint(self, unscattered: Array, up_too: bool) -> Array:
        """With what the aerosol's peak passes on."""
        by_peak = [self.beams.glint_by_peak(up_too, name != "I") for name in self.recipe.settings.stokes]
        return unscattered * (1 + self.shaped(np.array(by_peak)))

    def passed(self, depths: str, up_too: bool = False) -> Array:
        shares = self.shaped(self.beams.passed(getattr(self.optics, depths), up_too)[None])
        return shares if up_too else shares[:, :1, :1]


def solved(
    recipe: Recipe, cases: Sequence[Case], angles: Angles, modes: int | None, below: bool
) -> list[Fields]:
    """The fields of each case, for a sun whose irradiance on a level surface is 1 above the air."""
    wanted = {"Es"} if cases[0].water is None else {"Kd", "Lu"} if below else {"Lw"}
    if recipe.in_air and cases[0].band is not None and not below:
        wanted |= {"Ltoa", "Lsky", "Ltoa_glint"}
    found = exact.fields(recipe, cases, angles, wanted, modes)
    falling = np.cos(np.radians(angles.suns)).reshape(-1, 1, 1, 1) if recipe.air else found["Es"]
    found = {name: values / falling for name, values in found.items()}
    if below:
        inputs = exact.inputs_of(recipe, cases)
        absorption, scattering = (
            inputs[name].reshape(-1, 1, 1, 1, 1) for name in ("absorption", "scattering")
        )
        ratio = RATIO.value(np.array([case.water for case in cases])[:, 0]).reshape(-1, 1, 1, 1, 1)
        total = absorption * (1 + ratio)
        found["loss"] = -found["Ed_slope"] / total
        noise = kd_noise(recipe, scattering / total, ratio / (1 + ratio))
        found["least_loss"] = found["Ed"] * (LEAST_KD + 0.2 * noise / recipe.grade.accuracy)
    return [{name: values[i] for name, values in found.items()} for i in range(len(cases))]


def kd_noise(recipe: Recipe, scattering: Array, u: Array, sky_share: Array | float = 0.0) -> Array:
    """How far the solver's own Kd wavers from wind to wind. It and ``scattering`` are over a + bb."""
    return (
        (recipe.variance[0] < recipe.variance[1])
        * _KD_NOISE
        * np.maximum(np.sqrt(scattering) * u, 1.2 * sky_share)
    )


def _by_component(name: str, values: Array, size: Array) -> Quantities:
    """From Stokes vectors, or from values (..., 1) that are none."""
    size = np.broadcast_to(np.maximum(size[..., 0], _NO_LIGHT), values.shape[:-1])
    labels = STOKES[: values.shape[-1]] if values.shape[-2] > 1 else ("",)
    return {f"{name} {label}".strip(): Quantity(values[..., i], size) for i, label in enumerate(labels)}


def _of_sea(sample: Sample, values: Fields, whole: Fields, scale: Array | float = 1.0) -> Quantities:
    """Those that the fields have. Errors count against the ``whole`` light."""
    found: Quantities = {}
    for name, divisor in ("Lw", sample.u), ("Eu", sample.u), ("Lu", sample.u), ("Ed", 1.0), ("loss", 1.0):
        if name in values:
            size = np.maximum(whole[name], whole["least_loss"]) if name == "loss" else whole[name]
            found |= _by_component(name, values[name] / (divisor * scale), size / (divisor * scale))
    return found


def _airless(sample: Sample, fields: Fields) -> Quantities:
    found = {}
    for name, (values, size) in _of_sea(sample, fields, fields).items():
        found[name] = Quantity(values[:-1], size[:-1])
        if not name.endswith((" U", " V")):
            found[f"sky {name}"] = Quantity(values[-1:, :, :1], size[-1:, :, :1])
    return found


def _black(sample: Sample, black: Fields) -> Quantities:
    gas, beams = sample.passed("gas"), sample.beams
    found = _by_component("Es", black["Es"] / gas, black["Es"] / gas)
    if sample.recipe.in_air:
        sky = black["Lsky"] - sample.shaped(beams.sky)
        reflected = (
            black["Lt"] - sample.whole_glint(black["Lt_glint"], False) - sample.shaped(beams.reflected)
        )
        smooth = black["Ltoa"] - sample.whole_glint(black["Ltoa_glint"], True) - sample.shaped(beams.path)
        found |= _by_component("Lsky", sky / gas, black["Lsky"] / gas)
        found |= _by_component("reflected", reflected / gas, black["Lt"] / gas)
        found |= _by_component("path", smooth, black["Ltoa"] - black["Ltoa_glint"])
    return found


def _diffuse(sample: Sample, both: Fields, airless: Fields) -> Quantities:
    passed = sample.passed("scaled")
    rest = {name: both[name] - passed * values for name, values in airless.items()}
    return _of_sea(sample, rest, both, sample.passed("gas"))


def _diffuse_leaving(sample: Sample, both: Fields, airless: Fields, black: Fields) -> Quantities:
    found, gas = _diffuse(sample, both, airless), sample.passed("gas")
    returned = {"Es": (both["Es"], black["Es"])}
    if sample.recipe.in_air:
        returned |= {
            "Lsky": (both["Lsky"], black["Lsky"]),
            "reflected": (both["Lt"] - both["Lw"], black["Lt"]),
        }
        above, scale = both["Ltoa"] - black["Ltoa"], sample.u * sample.passed("gas", up_too=True)
        diffuse = above - sample.passed("scaled", up_too=True) * airless["Lw"]
        found |= _by_component("Ltoa", diffuse / scale, above / scale)
    # What the air sends down again of the sea's light hardly counts in dark water. But errors there
    # reach the bright.
    for name, (whole, over_black) in returned.items():
        found |= _by_component(
            name, (whole - over_black) / (sample.u * gas), whole / (max(sample.u, _BRIGHT) * gas)
        )
    return found


class Kind(NamedTuple):
    quantities: Callable[..., Quantities]  # of a `Sample`, and the fields of its case and of the `others`
    others: Callable[[Case], list[Case]] = lambda _: []


def _airless_case(case: Case) -> Case:
    return case._replace(band=None, amount=0.0)


KINDS = {
    "leaving": Kind(_airless),
    "below": Kind(_airless),
    "black": Kind(_black),
    "diffuse leaving": Kind(_diffuse_leaving, lambda case: [_airless_case(case), case._replace(water=None)]),
    "diffuse below": Kind(_diffuse, lambda case: [_airless_case(case)]),
}
