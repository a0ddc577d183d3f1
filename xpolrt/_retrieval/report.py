"""The variables of a result of `invert`, for one block of pixels."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting.fit import NOT_CONVERGED, Fit, fit_block
from xpolrt._retrieval.fitting.problem import Problem
from xpolrt._retrieval.light.readings import follows_sky
from xpolrt._retrieval.variables import FIT, Variables, flat, own_sizes, shaped, spread_out
from xpolrt._retrieval.waters import water as default
from xpolrt._retrieval.waters.model import COEFFICIENTS, PARTS
from xpolrt._retrieval.waters.scene import UNKNOWN, Scene, slopes_of
from xpolrt._variables import INPUTS, OUTPUTS, STATUS_MEANINGS
from xpolrt.optics import _seawater
from xpolrt.optics._particles import PETZOLD_BACKSCATTER_FRACTION

CHI_SQUARE = "sum of the squared residuals in standard deviations, per degree of freedom"
_LONG_NAMES = {
    **{name: f"{name} coefficient" for name in COEFFICIENTS},
    "phytoplankton_absorption": "absorption coefficient of phytoplankton",
    "dissolved_and_detrital_absorption": "absorption coefficient of dissolved matter and detritus",
    "particle_backscattering": "backscattering coefficient of particles",
}


def status_variable(status: Array) -> xr.Variable:
    attrs = {"long_name": "status of the fit", "units": "1", "standard_name": "status_flag"}
    flags = {"flag_values": np.arange(NOT_CONVERGED + 1, dtype=np.int8)}
    return xr.Variable(FIT, status, attrs | flags | {"flag_meanings": f"{STATUS_MEANINGS} did_not_converge"})


def described(name: str, value: xr.Variable) -> xr.Variable:
    """A solver input or a part of one, with its unit and description."""
    unit = INPUTS[name].unit if name in INPUTS else "m^-1"
    if name == "solar_irradiance":  # which may be relative
        unit = value.attrs.get("units", unit)
    words = _LONG_NAMES.get(name, name.replace("_", " "))
    return xr.Variable(value.dims, value.data, {"long_name": words, "units": "1" if unit == "any" else unit})


@dataclass(frozen=True)
class Report:
    problem: Problem
    units: dict[str, str]  # of the measured light
    renamed: dict[str, str]  # dimensions of the fitted light

    def __call__(self, values: Variables, count: int) -> Variables:
        fit = fit_block(self.problem, values, count)
        found = _water(self.problem, fit) | fit.bottom | self._light(fit)
        found["chi_square"] = xr.Variable(FIT, fit.chi_square, {"long_name": CHI_SQUARE, "units": "1"})
        result = {name: spread_out(value, fit.pixels, count) for name, value in found.items()}
        for name, value in result.items():
            value.attrs = found[name].attrs
        return result | {"status": status_variable(fit.status)}

    def _light(self, fit: Fit) -> Variables:
        problem, found = self.problem, {}
        amounts = [one for one in problem.readings.each if follows_sky(one.name) and one.name != "Es"]
        for one in problem.readings.each:
            sizes = {self.renamed.get(str(dim), dim): size for dim, size in one.sizes.items()}
            light = shaped(fit.light[:, one.place], sizes)
            if one.name in self.units and (one.name != "Es" or problem.scaled_by_sky):
                light.attrs = {
                    "long_name": f"fitted {OUTPUTS[one.name].long_name}",
                    "units": self.units[one.name],
                }
                found[f"{one.name}_fit"] = light
            if one.relative and problem.gains.pattern[:, one.place].any():
                gain = shaped(fit.gain[:, one.place], sizes)
                gain = gain.isel({dim: 0 for dim in sizes if dim != "wavelength"})
                gain.attrs = {"long_name": f"measured over solved {one.name}", "units": "1"}
                found[f"{one.name}_gain"] = gain
            rescaled = problem.scaled_by_sky or problem.gains.pattern[:, one.place].any()
            above_air = any(name.startswith("Ltoa") for name in problem.readings.names)
            if (
                one.name == "Es"
                and rescaled
                and not above_air
                and not any(other.relative for other in amounts)
            ):
                # A band without a measured Es can still be solved for its ratios.
                found["surface_irradiance"] = described(
                    "surface_irradiance", xr.Variable(light.dims, light.fillna(1.0).data)
                )
        return found


def _water(problem: Problem, fit: Fit) -> Variables:
    """The parameters, and all that they make, each with its standard deviation."""
    scene = problem.scene
    water, moved, step = scene.nudged(fit.unknowns, fit.width, fit.given)
    water, moved = (_with_parts(scene, each, fit.given.known, water) for each in (water, moved))
    moved = {
        name: value.transpose(UNKNOWN, FIT, ...) for name, value in moved.items() if UNKNOWN in value.dims
    }
    water = {name: water[name].transpose(*value.dims[1:]) for name, value in moved.items()}
    values = {name: described(name, value) for name, value in water.items()}
    deviations = {
        name: deviation(slope, fit.covariance) for name, slope in slopes_of(water, moved, step).items()
    }

    variance = np.einsum("puu->pu", fit.covariance)
    for p in scene.parameters:
        if p.of_model and p.name in values and values[p.name].ndim > 1 + len(p.sizes):
            values[f"{p.name}_spectrum"], deviations[f"{p.name}_spectrum"] = (
                values[p.name],
                deviations[p.name],
            )
        values[p.name] = p.value(fit.unknowns)
        values[p.name].attrs = p.attrs
        deviations[p.name] = shaped(np.sqrt(variance[:, p.place]), p.sizes) * (
            values[p.name] if p.logarithmic else 1
        )
    if problem.is_default and problem.model_error:
        for name, error in default.shape_errors(values, xr.Variable(FIT, fit.worst_misfit)).items():
            deviations[name] = (deviations[name] ** 2 + error**2) ** 0.5

    found = {}
    for name, value in values.items():
        words = f"standard deviation of {value.attrs['long_name']}"
        found[name] = value
        found[f"{name}_uncertainty"] = deviations[name].transpose(*value.dims)
        found[f"{name}_uncertainty"].attrs = {"long_name": words, "units": value.attrs["units"]}
    return found


def deviation(slopes: xr.Variable, covariance: Array) -> xr.Variable:
    """The standard deviation of a quantity with these slopes, on (UNKNOWN, FIT, ...)."""
    sizes = {dim: size for dim, size in own_sizes(slopes).items() if dim != UNKNOWN}
    count, size = covariance.shape[:2]
    rows = flat(slopes, count, {UNKNOWN: size, **sizes}).reshape(
        count, size, int(np.prod(list(sizes.values())))
    )
    return shaped(np.sqrt(np.maximum(np.einsum("pue,pue->pe", rows, covariance @ rows), 0)), sizes)


def _with_parts(scene: Scene, made: Variables, known: Variables, rest: Variables) -> Variables:
    """With what follows from the model's outputs: the default matrix's backscattering, and the parts."""
    every = known | rest | made
    if {"scattering_matrix", "scattering_moments"} & set(every) or any(
        "component" in v.dims for v in every.values()
    ):
        return made
    state = [every.get(name, xr.Variable((), INPUTS[name].default)) for name in ("temperature", "salinity")]
    pure = xr.apply_ufunc(_seawater.scattering, scene.coords["wavelength"], *state)
    if "backscattering" not in every:
        total = every["scattering"] if "scattering" in every else every["attenuation"] - every["absorption"]
        of_water = xr.ufuncs.minimum(pure, total)
        made = made | {"backscattering": of_water / 2 + PETZOLD_BACKSCATTER_FRACTION * (total - of_water)}
    # Only a model that names its seawater, as `case1` does, is sure to hold just that.
    if {"temperature", "salinity", PARTS[0], "absorption", "backscattering"} <= scene.made:
        seawater = xr.apply_ufunc(_seawater.absorption, scene.coords["wavelength"], *state)
        others = (every["absorption"] - seawater - every[PARTS[0]]).clip(min=0)
        made = {PARTS[1]: others, PARTS[2]: every["backscattering"] - pure / 2} | made
    return made
