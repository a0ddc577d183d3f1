"""What the surface reflects into the sensor, for one block of pixels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.directions.fresnel import reflection
from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting.forward import ask
from xpolrt._retrieval.haze import HAZE, under_measured_haze
from xpolrt._retrieval.report import status_variable
from xpolrt._retrieval.variables import FIT, Variables, flat, group, own_sizes, shaped, spread_out, take
from xpolrt._variables import INPUTS, INVALID, MISSING, NO_SUN, OUTPUTS, SOLVED, STOKES

LIGHT = ("Lt", "Lsky", "Es")
#: The share of each correction that is taken as its standard deviation. Sun glint comes in flashes.
_OF_SKY, _OF_GLINT = 0.05, 0.5
_SOLVED_FOR = ["Lt", "Lw", "Lsky", "Lt_glint", "Es"]
_SHARES = ("reflected", "glint", "sky")


@dataclass(frozen=True)
class Reflection:
    scene: Variables  # what is not known: the water, and the sky
    labels: Variables
    wavelength: Array  # that was measured
    options: dict[str, Any]
    raises: bool
    stokes: list[str]  # the labels of the measured light's dimension, if it has one
    unit: str

    def __call__(self, values: Variables, count: int) -> Variables:
        known, sizes = group(values, "known"), {"wavelength": len(self.wavelength)}
        light = {name: value.where(np.isfinite(value)) for name, value in group(values, "light").items()}
        total, sky, es = (
            shaped(flat(self._component(light[name], "I"), count, sizes), sizes) for name in LIGHT
        )
        es = es.where(es > 0)
        status = np.where(np.isfinite(total + sky + es).values.any(axis=1), SOLVED, MISSING).astype(np.int8)
        if "solar_zenith" in known and "sky_radiance" not in known:
            sun = flat(known["solar_zenith"], count, {})[:, 0]
            status[(sun >= 90) & (sun <= 180)] = NO_SUN

        pixels, none = np.flatnonzero(status == SOLVED), np.zeros((0, len(self.wavelength), len(STOKES)))
        shares = dict.fromkeys(_SHARES, xr.Variable((FIT, "wavelength", "stokes"), none))
        if pixels.size:
            shares, invalid = self._shares(take(known, pixels), (sky / es).values[pixels])
            status[pixels[np.isnan(shares["reflected"].values[..., 0]).all(axis=1)]] = MISSING
            status[pixels[invalid]] = INVALID
        shares = {name: spread_out(share, pixels, count) for name, share in shares.items()}
        from_sky, glint = shares["reflected"] * sky, shares["glint"] * es
        if "stokes" in light["Lsky"].dims and "Q" in self.stokes and from_sky.sizes["stokes"] > 1:
            excess = self._component(light["Lsky"], "Q") - shares["sky"].isel(stokes=1) * sky
            from_sky = from_sky + excess.fillna(0) * _mirrored_q(known, from_sky.sizes["stokes"])

        reflected = (from_sky + glint).isel(stokes=0)
        rho, rrs = reflected / sky.where(sky > 0), (total - reflected) / es
        variance = (_OF_SKY * from_sky.isel(stokes=0)) ** 2 + (_OF_GLINT * glint.isel(stokes=0)) ** 2
        for name, slope in ("Lt", 1.0), ("Lsky", rho), ("Es", rrs):
            if f"uncertainty {name}" in values:
                variance = (
                    variance + (slope * self._component(values[f"uncertainty {name}"], "I").fillna(0)) ** 2
                )
        wanted = [STOKES.index(label) for label in self.stokes] if "stokes" in light["Lt"].dims else 0
        found = {
            "Rrs": rrs,
            "Rrs_uncertainty": (variance**0.5 / es).where(rrs.notnull()),
            "Lw": -(from_sky + glint).isel(stokes=wanted) + light["Lt"],
            "rho": rho,
            "Lt_glint": glint.isel(stokes=wanted),
        }
        return {name: self._described(name, value) for name, value in found.items()} | {
            "status": status_variable(status)
        }

    def _component(self, light: xr.Variable, label: str) -> xr.Variable:
        return light.isel(stokes=self.stokes.index(label), missing_dims="ignore")

    def _described(self, name: str, value: xr.Variable) -> xr.Variable:
        entry = OUTPUTS[name.removesuffix("_uncertainty")]
        words = entry.long_name if name in OUTPUTS else f"standard deviation of {entry.long_name}"
        unit = self.unit if name.startswith("L") else entry.unit
        return xr.Variable(value.dims, value.data, {"long_name": words, "units": unit})

    def _shares(self, known: Variables, sky_over_es: Array) -> tuple[Variables, Array]:
        """Reflected and direct skylight over I of Lsky, and glint over Es; and the invalid pixels."""
        # A fixed station repeats its angles and its wind, and each setting is solved once.
        count = len(sky_over_es)
        columns = [flat(value, count, own_sizes(value)) for value in known.values() if FIT in value.dims]
        settings = np.hstack([np.zeros((count, 1)), *columns])
        _, distinct, setting = np.unique(settings, axis=0, return_index=True, return_inverse=True)
        ds = xr.Dataset(self.scene | take(known, distinct), self.labels)
        options = self.options | {"on_invalid": "raise" if self.raises else "mask"}
        solved, _, invalid = ask(ds, len(distinct), _SOLVED_FOR, [], options, None)
        solved = take(
            {n: v.set_dims({FIT: len(distinct), **v.sizes}) for n, v in solved.items()}, setting.ravel()
        )

        sky = solved["Lsky"].isel(stokes=0)
        with np.errstate(all="ignore"):
            shares = {
                "reflected": ((solved["Lt"] - solved["Lw"] - solved["Lt_glint"]) / sky).where(sky != 0, 0),
                "glint": solved["Lt_glint"] / solved["Es"],
                "sky": solved["Lsky"] / sky,
            }
            if HAZE in sky.dims:
                nodes = self.labels["wavelength"].values
                shares = under_measured_haze(shares, sky / solved["Es"], nodes, self.wavelength, sky_over_es)
        shares = {name: share.transpose(FIT, "wavelength", "stokes") for name, share in shares.items()}
        return shares, invalid[setting.ravel()]


def _mirrored_q(known: Variables, components: int) -> xr.Variable:
    """What a level facet makes of a unit of Q, by Stokes component. It serves for a small correction."""

    def element(zenith: Array, index: Array, which: int) -> Array:
        return reflection(np.cos(np.radians(zenith)), index)[..., which]

    index = known.get("refractive_index", xr.Variable((), INPUTS["refractive_index"].default))
    with np.errstate(all="ignore"):
        into_i, into_q = (xr.apply_ufunc(element, known["view_zenith"], index, which) for which in (1, 2))
    along = xr.Variable("stokes", np.arange(components))
    return into_i * (along == 0) + into_q * (along == 1)
