"""`normalize`: Rrs as it would be under another sun, seen from another direction."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._inputs.options import Chunks
from xpolrt._retrieval.blocks import Where, run_blocks
from xpolrt._retrieval.fitting.fit import Fit, fit_block
from xpolrt._retrieval.fitting.forward import Evaluation, Forward
from xpolrt._retrieval.fitting.problem import Problem, pose_problem, solver_options, whole_scene
from xpolrt._retrieval.glint import remove_glint
from xpolrt._retrieval.invert import attributes, identity
from xpolrt._retrieval.light.measured import ARBITRARY, VIEW, Measured
from xpolrt._retrieval.report import CHI_SQUARE, described, status_variable
from xpolrt._retrieval.variables import FIT, Variables, group, grouped, own_sizes, spread_out, take
from xpolrt._retrieval.waters.scene import Given
from xpolrt._units import convert
from xpolrt._variables import INPUTS, OUTPUTS
from xpolrt.optics import _seawater

_GEOMETRY = ("solar_zenith", *VIEW)
_INDEX = 1.34
#: The particles' matrix is not known, and its logarithm is uncertain in two ways: by this slope for each
#: radian of scattering angle, and by a peak like Petzold's at 180 degrees, of this height and width.
_SLOPE, _PEAK, _PEAK_WIDTH = 0.06, 0.1, 0.25
#: The share of the correction itself that is uncertain.
_OF_CORRECTION = 0.1


def normalize(
    measured: xr.Dataset,
    solar_zenith: Any = 0,
    view_zenith: Any = 0,
    relative_azimuth: Any = 0,
    *,
    model: Callable[..., Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    together: str | Iterable[str] | None = None,
    chunks: Chunks = None,
    store: Any = None,
    storage_options: Any = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """`Rrs` as it would be in another geometry: by default under a zenith sun, seen from straight above.

    It fits a water as `invert` does, and solves that in both geometries.

    Parameters
    ----------
    measured
        With ``Rrs``, ``solar_zenith`` and the view. ``Lw`` with ``Es`` will do, and so will what
        `remove_glint` takes.
    solar_zenith, view_zenith, relative_azimuth
        The geometry that is wanted, in degrees. None keeps the measured angle. A DataArray may vary from
        pixel to pixel, and a list makes a dimension such as ``normalized_view_zenith``.
    model, parameters, together, chunks, store, storage_options, progress, options
        As for `invert`.

    Returns
    -------
    ``Rrs`` and ``Rrs_uncertainty`` in that geometry; ``brdf_factor``, which is that over the measured one,
    and ``brdf_factor_uncertainty``; the fit's ``chi_square`` and ``status``; and the known inputs, with the
    new angles.
    """
    options = solver_options("normalize", options)
    options.pop("outputs", None)
    light = Measured.of(_reflectance(measured, progress, options), together)
    wanted = dict(zip(_GEOMETRY, (solar_zenith, view_zenith, relative_azimuth), strict=True))
    angles = {name: _angle(value, name, light) for name, value in wanted.items() if value is not None}
    target = {name: xr.Variable(angle.dims, angle.data) for name, angle in angles.items()}
    problem, setup, values = pose_problem(
        light, model, parameters, None, options | {"outputs": "Rrs"}, progress, True
    )
    if fitted := {p.name for p in problem.scene.parameters} & set(target):
        raise InputError(f"{fitted.pop()} is fitted, and so cannot be set. Pass None for it.")

    there = here = problem.exact or problem.quick
    if here.tables:
        whole = whole_scene(setup.scene, replace(setup, known=setup.known | target), light.batch)
        there = replace(here, tables=None).with_tables(whole, problem.readings, 1, progress)
    new = {
        str(d): angle[d].variable
        for angle in angles.values()
        for d in angle.dims
        if d not in light.dataset.dims and d in angle.coords
    }
    # The factor hardly depends on the water, so the quick fit will do, unless it lacks inelastic light.
    work = _Normalized(
        problem if options.get("inelastic") else replace(problem, exact=None), here, there, light.units["Rrs"]
    )

    # An angle that is a dimension goes on labeling the measurements.
    names = {name: f"normalized_{name}" if name in light.dataset.dims else name for name in target}
    inputs = {name: described(name, value) for name, value in setup.known.items() if name not in target}
    inputs |= {
        names[name]: described(name, value) for name, value in target.items() if names[name] not in new
    }
    own = {name: labels for name, labels in problem.scene.coords.items() if name != "wavelength"}
    old = [name for name in target if name in light.dataset.coords and name not in light.dataset.dims]
    light = replace(light, dataset=light.dataset.drop_vars(old))
    frame, where = (
        xr.Dataset(inputs, own | new, attributes(problem)),
        Where(chunks, store, storage_options, progress),
    )
    values |= grouped(target=target)
    return run_blocks(
        "normalize",
        work,
        problem.pixels_at_once(),
        values,
        light,
        frame,
        where,
        identity(problem, setup, values),
    )


def _reflectance(ds: Any, progress: bool, options: Mapping[str, Any]) -> Any:
    """The measurements with Rrs as their only light."""
    if not isinstance(ds, xr.Dataset):
        return ds
    if "Rrs" not in ds and {"Lw", "Es"} <= set(ds):
        light = Measured.of(ds)
        leaving = light.light["Lw"].isel(stokes=light.stokes().index("I"), missing_dims="ignore")
        ds = ds.assign(Rrs=(leaving / light.light["Es"].where(light.light["Es"] > 0)))
    elif "Rrs" not in ds and "Lt" in ds:
        ds = remove_glint(ds, progress=progress, **options)
    if "Rrs" not in ds:
        raise InputError(
            f"normalize needs Rrs; or Lw and Es; or Lt, Lsky and Es. There is only {list(ds.data_vars)}."
        )
    return ds.drop_vars(
        [n for n in ds.data_vars if str(n).removesuffix("_uncertainty") in set(OUTPUTS) - {"Rrs"}]
    )


def _angle(value: Any, name: str, light: Measured) -> xr.DataArray:
    angle = convert(value, "degree", name)
    if angle.dims == ("dim_0",) and not isinstance(value, xr.DataArray):
        dim = f"normalized_{name}"
        angle = xr.DataArray(angle.data, {dim: (dim, angle.data, {"units": "degree"})}, dim)
    low, high = INPUTS[name].low, 89.999 if name == "solar_zenith" else INPUTS[name].high
    if angle.chunks is None and ((angle < low) | (angle > high) | (angle.isnull() & (not angle.ndim))).any():
        raise InputError(f"{name} to normalize to must be from {low:g} to {np.ceil(high):g} degrees.")
    for along, size in angle.sizes.items():
        if light.dataset.sizes.get(along, size) != size:
            raise InputError(f"{name} has {size} values along {along!r}, unlike the measurements.")
    return angle


@dataclass(frozen=True)
class _Normalized:
    problem: Problem
    here: Forward  # for the measured geometry
    there: Forward
    unit: str

    def __call__(self, values: Variables, count: int) -> Variables:
        fit, target = fit_block(self.problem, values, count), group(values, "target")
        sizes = self.problem.readings.each[0].sizes | {
            d: n for v in target.values() for d, n in own_sizes(v).items()
        }
        factor = share = xr.Variable(FIT, np.zeros(0))
        if fit.pixels.size:
            moved = replace(fit.given, known=fit.given.known | take(target, fit.pixels))
            with np.errstate(all="ignore"):
                factor = self._rrs(self.there, fit, moved) / self._rrs(self.here, fit, fit.given)
                share = self._doubt(fit, moved, factor)
        factor, share = (
            spread_out(v.set_dims({FIT: len(fit.pixels), **sizes}), fit.pixels, count)
            for v in (factor, share)
        )

        rrs, unit = factor * values["light Rrs"], "1" if self.unit == ARBITRARY else self.unit
        found = {"Rrs": (rrs, OUTPUTS["Rrs"].long_name, unit)}
        if "uncertainty Rrs" in values:
            error = ((factor * values["uncertainty Rrs"]) ** 2 + (rrs * share) ** 2) ** 0.5
            found["Rrs_uncertainty"] = (error, f"standard deviation of {OUTPUTS['Rrs'].long_name}", unit)
        found["brdf_factor"] = (factor, "normalized over measured Rrs", "1")
        found["brdf_factor_uncertainty"] = (
            factor * share,
            "standard deviation of normalized over measured Rrs",
            "1",
        )
        found["chi_square"] = (
            spread_out(xr.Variable(FIT, fit.chi_square), fit.pixels, count),
            CHI_SQUARE,
            "1",
        )
        result = {
            n: xr.Variable(v.dims, v.data, {"long_name": words, "units": u})
            for n, (v, words, u) in found.items()
        }
        return result | {"status": status_variable(fit.status)}

    def _rrs(self, forward: Forward, fit: Fit, given: Given) -> xr.Variable:
        evaluation = Evaluation(forward, self.problem.readings, given)
        return evaluation.outputs(fit.unknowns, np.arange(len(fit.pixels))).values["Rrs"]

    def _doubt(self, fit: Fit, moved: Given, factor: xr.Variable) -> xr.Variable:
        """The factor's standard deviation, as a share of it."""
        scene = self.problem.scene
        water = fit.given.known | scene.water(fit.unknowns, fit.given)
        particles = xr.Variable((), 1.0)
        if "backscattering" in water and set(water["backscattering"].dims) <= {FIT, "wavelength"}:
            pure = xr.Variable(
                "wavelength", _seawater.scattering(self.problem.readings.wavelength, 20, 35) / 2
            )
            particles = (1 - pure / water["backscattering"]).clip(0, 1)
        there, here = _scattering_angle(moved.known), _scattering_angle(fit.given.known)
        peak = xr.ufuncs.exp((there - np.pi) / _PEAK_WIDTH) - xr.ufuncs.exp((here - np.pi) / _PEAK_WIDTH)
        of_matrix = particles**2 * ((_SLOPE * (there - here)) ** 2 + (_PEAK * peak) ** 2)
        return (of_matrix + (_OF_CORRECTION * xr.ufuncs.log(factor)) ** 2) ** 0.5


def _scattering_angle(known: Variables) -> xr.Variable:
    """In water and in radians, from the sun's beam to the sensor."""

    def angle(sun: Array, view: Array, azimuth: Array) -> Array:
        sines = [np.sin(np.radians(zenith)) / _INDEX for zenith in (sun, view)]
        cosine = sines[0] * sines[1] * np.cos(np.radians(azimuth)) - np.sqrt(
            (1 - sines[0] ** 2) * (1 - sines[1] ** 2)
        )
        return np.arccos(np.clip(cosine, -1, 1))

    return xr.apply_ufunc(angle, *(known.get(name, xr.Variable((), 0.0)) for name in _GEOMETRY))
