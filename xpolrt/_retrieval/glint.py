"""`remove_glint`: the light that leaves the water, from radiometers above it."""

from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._inputs.options import Chunks
from xpolrt._inputs.structure import AEROSOL_SHAPES, WAVES
from xpolrt._methods.solve import pose
from xpolrt._retrieval.blocks import Where, run_blocks
from xpolrt._retrieval.fitting.problem import solver_options
from xpolrt._retrieval.haze import HAZE, HAZES
from xpolrt._retrieval.light.measured import ARBITRARY, SKIES, VIEW, Measured, missing_sky, missing_sun
from xpolrt._retrieval.reflection import LIGHT, Reflection
from xpolrt._retrieval.report import described
from xpolrt._retrieval.variables import Variables, grouped
from xpolrt._variables import INPUTS, OWN_DIMS, STOKES

_CUSTOMARY_VIEW = {"view_zenith": 40.0, "relative_azimuth": 135.0}
#: The surface reflects the same over any water, so a dark one stands in.
_DARK_WATER = {"absorption": 1.0, "backscattering": 0.02}
#: What the surface reflects changes slowly with wavelength, and is solved at so many.
_NODES = 5
#: Waves reflect the sky by its polarization, which real aerosols add to, and the default one does not.
_AEROSOL = "tropospheric"


def remove_glint(
    measured: xr.Dataset,
    *,
    chunks: Chunks = None,
    store: Any = None,
    storage_options: Any = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """`Rrs`, `Lw` and `rho` from `Lt`, `Lsky` and `Es`, for any sun and view.

    The solver gives the skylight that the waves reflect as a share of ``Lsky``, and the sun's glint as a
    share of ``Es``. Each is scaled to the measured one, and taken from ``Lt``.

    Parameters
    ----------
    measured
        With ``solar_zenith``, ``view_zenith``, ``relative_azimuth`` and ``wind_speed``. Without a sky of its
        own it gets a cloudless one, as hazy as ``Lsky`` over ``Es`` says.
    chunks, store, storage_options, progress
        As for `invert`.
    options
        Those of `solve`. ``streams`` is 16 unless given.

    Returns
    -------
    ``Rrs`` with its ``Rrs_uncertainty``, ``Lw``, ``rho``, the sun's part ``Lt_glint``, ``status``, and the
    known inputs; so it can go to `normalize` or `invert`. ``rho`` is (``Lt`` - ``Lw``) / ``Lsky``.
    """
    options = solver_options("remove_glint", options)
    if isinstance(measured, xr.Dataset) and (lacking := [name for name in LIGHT if name not in measured]):
        raise InputError(f"remove_glint needs Lt, Lsky and Es, and {lacking[0]} is missing.")
    light = Measured.of(measured, together=())
    kinds = {(light.is_relative(name), light.units[name] == ARBITRARY) for name in LIGHT}
    if len(kinds) > 1:
        raise InputError(
            f"Lt, Lsky and Es have units of different kinds, {light.units}. Calibrate all three."
        )
    for name in LIGHT:
        if extra := set(light.light[name].dims) - {*light.batch, "wavelength", "stokes"}:
            raise InputError(
                f"{name} lies along {extra.pop()!r}. Select one value, or rename that dimension."
            )
    known = light.known | missing_sun(light, light.known, None) | _assumed(light.known)
    above = {n: v for n, v in known.items() if INPUTS[n].role in ("air", "surface", "light", "view")}
    raises = options.pop("on_invalid", "raise") != "mask"
    # Inelastic light comes from the water, and the surface does not reflect it.
    options = {"streams": 16} | {n: v for n, v in options.items() if n not in ("outputs", "inelastic")}
    stokes = [STOKES.index(label) for label in light.stokes()] if "stokes" in light.light["Lt"].dims else None
    if "I" not in light.stokes():
        raise InputError(f"stokes has {light.stokes()}, but I is needed.")

    ds, seen = light.dataset, light.wavelength
    labels = {
        str(d): ds[d].variable.to_base_variable()
        for v in above.values()
        for d in v.dims
        if d in OWN_DIMS and d in ds
    }
    own_sky = bool(set(SKIES) & set(above)) or any(
        "wavelength" in above[n].dims for n in above if INPUTS[n].role != "light"
    )
    nodes = seen if own_sky else np.unique(np.geomspace(seen.min(), seen.max(), min(_NODES, len(seen))))
    if not own_sky:
        above = {n: v for n, v in above.items() if n not in ("solar_irradiance", "surface_irradiance")}
    scene = missing_sky(
        nodes, above, aerosol=None if own_sky or set(above) & set(AEROSOL_SHAPES) else _AEROSOL
    ) | {name: xr.Variable((), value) for name, value in _DARK_WATER.items()}
    if not own_sky:
        scene["aerosol_optical_depth"] = xr.Variable(HAZE, HAZES) * _share_by_layer(scene)
    labels["wavelength"] = xr.Variable("wavelength", nodes)
    question, _ = pose(xr.Dataset(scene | above, labels), outputs="Lt", **options)
    if max(stokes or [0]) >= len(question.settings.stokes):
        raise InputError(
            f"Lt has Stokes components beyond {''.join(question.settings.stokes)}. Drop `stokes`."
        )

    unit = "1" if light.units["Lt"] == ARBITRARY else light.units["Lt"]
    work = Reflection(scene, labels, seen, options, raises, light.stokes(), unit)
    values = grouped(
        light={name: light.light[name] for name in LIGHT},
        uncertainty={name: value for name, value in light.uncertainty.items() if name in LIGHT},
        known=above,
    )
    own = {n: v for n, v in labels.items() if n != "wavelength"}
    attrs = {**question.settings.attributes(), **question.attrs, "on_invalid": "raise" if raises else "mask"}
    frame = xr.Dataset({name: described(name, value) for name, value in known.items()}, own, attrs)
    block = max(1, 400 // (len(nodes) * (1 if own_sky else len(HAZES))))
    return run_blocks(
        "glint", work, block, values, light, frame, Where(chunks, store, storage_options, progress)
    )


def _share_by_layer(sky: Variables) -> xr.Variable:
    depth = sky["aerosol_optical_depth"].isel(wavelength=0)
    return depth / depth.sum()


def _assumed(known: Variables) -> Variables:
    assumed = {name: _CUSTOMARY_VIEW[name] for name in VIEW if name not in known}
    if assumed:
        taken = " and ".join(f"{name} as {value:g}" for name, value in assumed.items())
        warn(f"The sensor's direction is missing. It is taken as is the custom: {taken} degrees.")
    if not set(WAVES) & set(known):
        warn("wind_speed is missing, so the surface is taken as flat. Waves reflect more: add the wind.")
    return {name: xr.Variable((), value) for name, value in assumed.items()}
