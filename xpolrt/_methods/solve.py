"""`solve`: its options, checked and put as a question."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xpolrt._engine.run import run
from xpolrt._errors import InputError, warn
from xpolrt._inputs import axes, options
from xpolrt._inputs.directions import Directions
from xpolrt._inputs.gather import Inputs, gather
from xpolrt._inputs.options import Chunks, QuadGrid, Settings
from xpolrt._inputs.structure import OPTICAL_DEPTHS
from xpolrt._methods import inelastic as shifted
from xpolrt._methods.light_field import LightField, roles_with
from xpolrt._variables import COORDINATES, INELASTIC_PARTS, LIGHT_FIELD, ON_REQUEST

_ACCURACY_RANGE = (1e-3, 0.1)


def pose(
    ds: xr.Dataset,
    *,
    outputs: Any = None,
    depth: Any = None,
    polar_angle: Any = None,
    azimuth: Any = None,
    streams: Any = None,
    stokes: Any = None,
    mode_tolerance: Any = None,
    on_invalid: Any = None,
    facets: Any = None,
    grid: Any = None,
    inelastic: Any = None,
    altitude: Any = None,
    directions: Any = None,
    accuracy: Any = None,
) -> tuple[LightField, Inputs]:
    """Check the options of `solve`, and gather its inputs."""
    settings = Settings.of(streams, stokes, grid, on_invalid, facets)
    processes = options.choices("inelastic", inelastic, shifted.PROCESSES)
    offered = [*LIGHT_FIELD, *(INELASTIC_PARTS if processes else ())]
    asked = (
        offered if outputs is None else options.choices("outputs", outputs, [*offered, *ON_REQUEST, "status"])
    )
    inputs = gather(ds, roles_with(processes))
    if grid and (processes or any(name in inputs.variables for name in OPTICAL_DEPTHS)):
        raise InputError(
            "A QuadGrid is for elastic water alone. Drop the air and `inelastic`, or drop `grid`."
        )
    if grid and (in_air := [name for name in asked if name in ON_REQUEST and name != "absorbed"]):
        raise InputError(f"A QuadGrid is for water alone, and gives no {in_air[0]}. Drop one of them.")
    if processes:
        inputs = shifted.check_inputs(inputs, processes)
    sampled = depth is None and "depth" in ds.variables and ds.variables["depth"].dims == ("depth",)
    samples = np.unique(axes.numbers(inputs.dataset, "depth")) if sampled else [0.0]
    coords = {
        "stokes": np.array(settings.stokes, object),
        "depth": options.numbers("depth", depth, "m", 0, np.inf, samples),
        "altitude": options.numbers("altitude", altitude, "m", 0, np.inf, 0.0),
    }
    if coords["altitude"].any() and "air_radiance" not in asked:
        warn("altitude is for air_radiance alone, and changes no other output. Name that in outputs.")
    elif coords["altitude"].any() and "air_layer_top" not in inputs.variables:
        raise InputError(
            "An altitude above 0 needs air, and the heights of its layers. Add air_layer_top, in m; "
            "xpolrt.optics.clear_sky gives it."
        )
    looks = Directions.of(polar_angle, azimuth, directions)
    if shared := sorted({*looks.sizes, *looks.labels} & set(map(str, ds.coords)) - set(COORDINATES)):
        raise InputError(f"directions and the input both have {shared[0]!r}. Rename one of them.")
    tolerance = options.number("mode_tolerance", mode_tolerance, "1", 0, 1, 1e-5)
    names = [name for name in asked if name != "status"]
    question = LightField(settings, names, coords, looks, tolerance, processes, inputs)
    if accuracy is not None:
        question.accuracy = options.number("accuracy", accuracy, "1", *_ACCURACY_RANGE)
        question.attrs = {**question.attrs, "accuracy": question.accuracy}
    return question, inputs


def with_tables(
    question: LightField, inputs: Inputs, repeats: float = 1, progress: bool = True
) -> LightField:
    """With tables for its shortcut, if it has an `accuracy` and they pay for ``repeats`` solutions."""
    if question.accuracy is None or not question.outputs:
        return question
    from xpolrt._tables.choice import tables_for

    tables = tables_for(question, inputs, question.tolerance, repeats, progress)
    return question if tables is None else question.with_shortcut(tables)


def solve(
    ds: xr.Dataset,
    *,
    outputs: str | Iterable[str] | None = None,
    depth: ArrayLike | None = None,
    polar_angle: ArrayLike | None = None,
    azimuth: ArrayLike | None = None,
    streams: int | None = 32,
    stokes: str | None = "IQUV",
    mode_tolerance: float | None = 1e-5,
    chunks: Chunks = None,
    on_invalid: str | None = "raise",
    facets: str | None = "conserving",
    grid: QuadGrid | None = None,
    inelastic: str | Iterable[str] | None = None,
    altitude: ArrayLike | None = None,
    directions: xr.Dataset | None = None,
    accuracy: float | None = None,
) -> xr.Dataset:
    """The polarized light field in and above the water.

    Parameters
    ----------
    ds
        Optical properties, boundaries and light. It is not changed.
    outputs
        Which of radiance, Ed, Eu, Eod, Eou, Eo, Ed_direct, Lu, Kd, KLu, Es, Lw, Rrs, Lt and Ltoa to give, and
        with ``inelastic`` Rrs_inelastic and Lu_inelastic. All of those by default. Only where they are
        named: absorbed, Lsky, rho, Lt_glint, Ltoa_glint, Ltoa_water, Ltoa_path and air_radiance. Only the
        work that they need is done.
    depth
        In meters, positive down. By default the input's samples, else 0.
    polar_angle, azimuth
        The directions of travel of ``radiance``, in degrees: 0 is straight down, and along the sunbeam's
        heading. By default 0 to 180, by 10 and by 15.
    streams
        Polar directions in water, both hemispheres together. At most 256.
    stokes
        "IQUV", "IQU", or "I" for scalar theory.
    mode_tolerance
        Fourier modes stop when they change the outputs by less than this share of I. 0 sums all.
    chunks
        Sizes for ``wavelength``, ``mode`` and any batch dimension. With it, or with Dask-backed input, the
        result is lazy.
    on_invalid
        "raise", or "mask" for NaN and a status in each bad column.
    facets
        For a rough surface: "conserving", or "single" for one bounce with no shadowing, as in benchmarks.
    grid
        A `QuadGrid` in place of Gauss streams, for water with no surface.
    inelastic
        Any of "raman", "chlorophyll" and "cdom".
    altitude
        In meters, for ``air_radiance``. By default 0, just above the surface. Others need ``air_layer_top``.
    directions
        In place of ``polar_angle`` and ``azimuth``: a Dataset that has them on dimensions of its own, such as
        a camera's pixels. A NaN there gives NaN.
    accuracy
        The error that you accept against the same call without it, as a share of I: 0.001 to 0.1. A large
        batch of deep, homogeneous water is then looked up in a table, which is built once and kept. The
        attribute ``table_error`` is the worst error that the table's check found.

    Returns
    -------
    The outputs and ``status``, on the input's batch dimensions and their own.

    Raises
    ------
    InputError
        For input that cannot be solved. Lazy values are checked when they are computed.
    """
    question, inputs = pose(
        ds,
        outputs=outputs,
        depth=depth,
        polar_angle=polar_angle,
        azimuth=azimuth,
        streams=streams,
        stokes=stokes,
        mode_tolerance=mode_tolerance,
        on_invalid=on_invalid,
        facets=facets,
        grid=grid,
        inelastic=inelastic,
        altitude=altitude,
        directions=directions,
        accuracy=accuracy,
    )
    return run(with_tables(question, inputs), inputs, chunks)
