"""`invert`: the water that fits measured light."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._inputs.options import Chunks
from xpolrt._retrieval.blocks import Where, run_blocks
from xpolrt._retrieval.fitting.parameters import Setup
from xpolrt._retrieval.fitting.problem import Problem, placed, pose_problem, solver_options
from xpolrt._retrieval.light.measured import ARBITRARY, Measured
from xpolrt._retrieval.report import Report, described
from xpolrt._retrieval.variables import Variables
from xpolrt._variables import INPUTS

#: The fitted light's depths, where the water has others.
_LIGHT_DEPTH = "measured_depth"


def invert(
    measured: xr.Dataset,
    model: Callable[..., Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    together: str | Iterable[str] | None = None,
    model_error: bool | None = None,
    chunks: Chunks = None,
    store: str | os.PathLike[str] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """The water that fits measured light, with its uncertainty.

    Parameters
    ----------
    measured
        Any outputs of `solve`, such as ``Rrs``, ``Kd``, ``Ed`` or ``radiance``, as `open_radiometry` returns
        them. All are fitted together, each weighted by its ``_uncertainty`` or a default. NaN is skipped.
        Any input of `solve` in it is known. Without a sky it gets a clear one.
    model
        A function of ``wavelength`` and the parameters, by name, that returns inputs of `solve`, such as
        `optics.case2`. The default has phytoplankton, dissolved and detrital matter, and particles.
    parameters
        For each name, a `Prior` to fit it or a value to hold it. A name may be an argument of the model, or
        an input of `solve` such as ``bottom_depth``.
    together
        The dimensions along which the measurements are of one water. By default those of the view, where they
        are named like ``view`` or ``view_zenith``. Bands, depths, directions and `stokes` always are.
    model_error
        Whether the model's own error is added to a given ``_uncertainty``. By default it is for the default
        model, and is not for yours.
    chunks
        Sizes for any batch dimensions. With it, or with Dask-backed input, the result is lazy.
    store, storage_options
        A Zarr store to write the result to as it is made, as for `sweep`. Run again, it does what is missing.
    progress
        Whether a fit that takes some seconds shows a progress bar.
    options
        Those of `solve`, such as ``accuracy`` and ``inelastic``. ``outputs`` chooses which light is fitted.

    Returns
    -------
    A Dataset that can be solved as it is: the water, each parameter, their ``_uncertainty``, the fitted light
    as ``Rrs_fit`` and its like, ``chi_square`` per degree of freedom, and ``status``, where 5 is "did not
    converge". With ``bottom_depth`` fitted, ``bottom_flag`` is 0 only where that depth is well known.

    Raises
    ------
    InputError
        For input that cannot be fitted. Bad light never raises: it spoils its own pixel.
    """
    options = solver_options("invert", options)
    sorted_out = Measured.of(placed(measured, options), together)
    problem, setup, values = pose_problem(sorted_out, model, parameters, model_error, options, progress)
    if not problem.scene.parameters:
        raise InputError(
            "There is nothing to fit. Give parameters a Prior, or drop the absorption and backscattering "
            "that measured holds, which are taken as known."
        )
    sorted_out, renamed = _with_own_depth(sorted_out, problem)
    units = {name: "1" if unit == ARBITRARY else unit for name, unit in sorted_out.units.items()}
    where = Where(chunks, store, storage_options, progress)
    block = 1 if "own depth" in values else problem.pixels_at_once()
    report, frame = Report(problem, units, renamed), _frame(problem, setup, sorted_out)
    return run_blocks(
        "invert", report, block, values, sorted_out, frame, where, identity(problem, setup, values)
    )


def _with_own_depth(measured: Measured, problem: Problem) -> tuple[Measured, dict[str, str]]:
    """`depth` in the result must be the water's, so that it can be solved. The light's gets another name."""
    ds, water = measured.dataset, problem.scene.coords.get("depth")
    if "depth" not in ds.variables:
        return measured, {}
    ragged = ds["depth"].dims not in ((), ("depth",))
    if ragged or (water is not None and not np.array_equal(water, ds["depth"])):
        return replace(measured, dataset=ds.rename(depth=_LIGHT_DEPTH)), {"depth": _LIGHT_DEPTH}
    return measured, {}


def _frame(problem: Problem, setup: Setup, measured: Measured) -> xr.Dataset:
    """What the fit does not change: the known inputs, the sky, and the constants of the model."""
    scene, constant = problem.scene, {}
    if scene.model:
        constant = {n: v for n, v in scene.model.example.items() if n in scene.made - scene.model.varying}
    inputs = {name: described(name, value) for name, value in (scene.sky | constant | setup.known).items()}
    coords = {name: labels for name, labels in scene.coords.items() if name != "wavelength"}
    if "depth" in coords:
        coords["depth"] = xr.Variable(
            "depth", coords["depth"].data, {"units": "m", "positive": "down"} | coords["depth"].attrs
        )
    fitted = [name for name in problem.readings.names if name not in problem.skipped]
    attrs = {
        "fitted_light": " ".join(fitted),
        "fitted_parameters": " ".join(p.name for p in scene.parameters),
    }
    attrs |= {"includes_water": "yes"} if problem.is_default else {}
    return xr.Dataset(inputs, coords, {**attributes(problem), **attrs})


def attributes(problem: Problem) -> dict[str, Any]:
    model = problem.scene.model
    name = (
        "none"
        if model is None
        else "default"
        if problem.is_default
        else getattr(model.function, "__name__", "own")
    )
    return {**problem.attrs, "model": name, "model_error": "yes" if problem.model_error else "no"}


def identity(problem: Problem, setup: Setup, values: Variables) -> Variables:
    """For a store's fingerprint, and so part of its format.

    What was computed counts to single precision, and a user's model is known by what it returns. The default
    priors do not count, so that a later release can finish the work.
    """
    scene, found = problem.scene, {}
    for key, value in values.items():
        kind, _, name = key.partition(" ")
        if kind not in ("center", "width") or name not in setup.guessed:
            found[key] = value if kind == "light" else value.astype(np.float32)
    found |= {f"factor {p.name}": xr.Variable((), p.logarithmic) for p in scene.parameters}
    found |= {f"guessed {name}": xr.Variable((), 1) for name in setup.guessed}
    found |= {f"relative {one.name}": xr.Variable((), one.relative) for one in problem.readings.each}
    if scene.model and not problem.is_default:
        found |= {f"model {n}": v.astype(np.float32) for n, v in scene.model.example.items() if n in INPUTS}
    return found
