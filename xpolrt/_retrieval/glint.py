"""`remove_glint`: the light that leaves the water, from radiometers above it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError, warn
from xpolrt._inputs.options import Chunks
from xpolrt._inputs.structure import AEROSOL_SHAPES
from xpolrt._methods.solve import pose
from xpolrt._retrieval.blocks import Where, run_blocks
from xpolrt._retrieval.forward import ask
from xpolrt._retrieval.measured import ARBITRARY, SKIES, VIEW, Measured, missing_sky, missing_sun
from xpolrt._retrieval.problem import solver_options
from xpolrt._retrieval.report import described, status_variable
from xpolrt._retrieval.variables import (
    FIT,
    Variables,
    flat,
    group,
    grouped,
    own_sizes,
    shaped,
    spread_out,
    take,
)
from xpolrt._variables import INPUTS, INVALID, MISSING, NO_SUN, OUTPUTS, OWN_DIMS, SOLVED, STOKES

_LIGHT = ("Lt", "Lsky", "Es")
_CUSTOMARY_VIEW = {"view_zenith": 40.0, "relative_azimuth": 135.0}
#: The surface reflects the same over any water, so a dark one stands in.
_DARK_WATER = {"absorption": 1.0, "backscattering": 0.02}
#: What the surface reflects changes slowly with wavelength, and is solved at so many.
_NODES = 5
#: Waves reflect the sky by its polarization, which real aerosols add to, and the default one does not.
_AEROSOL = "tropospheric"
#: The aerosol's optical depths that are solved. The last hides the sun, as an overcast does.
_HAZES = np.array([0.0, 0.1, 0.4, 4.0])
#: The hazes among which the measured sky is sought: optical depths at 550 nm, and Angstrom exponents.
_DEPTHS, _EXPONENTS = np.geomspace(0.005, 4, 60), np.linspace(0, 2, 9)
#: The error of the clear sky's Lsky / Es, as a share; and what is usual for ln depth and for the exponent.
_SKY_ERROR, _USUAL_DEPTH, _USUAL_EXPONENT = 0.05, (np.log(0.1), 1.5), (0.8, 0.7)
#: The share of each correction that is taken as its standard deviation. Sun glint comes in flashes.
_OF_SKY, _OF_GLINT = 0.05, 0.5
_HAZE = "haze"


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
    if isinstance(measured, xr.Dataset) and (lacking := [name for name in _LIGHT if name not in measured]):
        raise InputError(f"remove_glint needs Lt, Lsky and Es, and {lacking[0]} is missing.")
    light = Measured.of(measured, together=())
    kinds = {(light.is_relative(name), light.units[name] == ARBITRARY) for name in _LIGHT}
    if len(kinds) > 1:
        raise InputError(
            f"Lt, Lsky and Es have units of different kinds, {light.units}. Calibrate all three."
        )
    for name in _LIGHT:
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
    if "stokes" in light.dataset.dims and "I" not in light.stokes():
        raise InputError(f"stokes has {light.stokes()}, but I is needed.")
    first = light.stokes().index("I") if "stokes" in light.dataset.dims else 0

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
        scene["aerosol_optical_depth"] = xr.Variable(_HAZE, _HAZES) * _share_by_layer(scene)
    labels["wavelength"] = xr.Variable("wavelength", nodes)
    question, _ = pose(xr.Dataset(scene | above, labels), outputs="Lt", **options)
    if max(stokes or [0]) >= len(question.settings.stokes):
        raise InputError(
            f"Lt has Stokes components beyond {''.join(question.settings.stokes)}. Drop `stokes`."
        )

    unit = "1" if light.units["Lt"] == ARBITRARY else light.units["Lt"]
    work = _Glint(scene, labels, seen, options, raises, stokes, first, unit)
    values = grouped(
        light={name: light.light[name] for name in _LIGHT},
        uncertainty={name: value for name, value in light.uncertainty.items() if name in _LIGHT},
        known=above,
    )
    own = {n: v for n, v in labels.items() if n != "wavelength"}
    attrs = {**question.settings.attributes(), **question.attrs, "on_invalid": "raise" if raises else "mask"}
    frame = xr.Dataset({name: described(name, value) for name, value in known.items()}, own, attrs)
    block = max(1, 400 // (len(nodes) * (1 if own_sky else len(_HAZES))))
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
    if not {"wind_speed", "slope_variance"} & set(known):
        warn("wind_speed is missing, so the surface is taken as flat. Waves reflect more: add the wind.")
    return {name: xr.Variable((), value) for name, value in assumed.items()}


@dataclass(frozen=True)
class _Glint:
    scene: Variables  # what is not known: the water, and the sky
    labels: Variables
    wavelength: Array  # that was measured
    options: dict[str, Any]
    raises: bool
    stokes: list[int] | None  # the components of Lt, if it has them
    first: int  # where I stands among those
    unit: str

    def __call__(self, values: Variables, count: int) -> Variables:
        known, sizes = group(values, "known"), {"wavelength": len(self.wavelength)}
        light = {name: value.where(np.isfinite(value)) for name, value in group(values, "light").items()}
        total, sky, es = (shaped(flat(self._intensity(light[name]), count, sizes), sizes) for name in _LIGHT)
        es = es.where(es > 0)
        status = np.where(np.isfinite(total + sky + es).values.any(axis=1), SOLVED, MISSING).astype(np.int8)
        if "solar_zenith" in known and "sky_radiance" not in known:
            sun = flat(known["solar_zenith"], count, {})[:, 0]
            status[(sun >= 90) & (sun <= 180)] = NO_SUN

        pixels = np.flatnonzero(status == SOLVED)
        shares = {
            name: shaped(np.zeros((0, len(self.wavelength), 4)), {**sizes, "stokes": 4})
            for name in ("sky", "sun")
        }
        if pixels.size:
            shares, invalid = self._shares(take(known, pixels), (sky / es).values[pixels])
            status[pixels[np.isnan(shares["sky"].values[..., 0]).all(axis=1)]] = MISSING
            status[pixels[invalid]] = INVALID
        from_sky, glint = (spread_out(shares[n], pixels, count) * by for n, by in (("sky", sky), ("sun", es)))
        reflected = (from_sky + glint).isel(stokes=0)
        wanted = 0 if self.stokes is None else self.stokes

        errors = {
            name: self._intensity(value).fillna(0) for name, value in group(values, "uncertainty").items()
        }
        rho, rrs = reflected / sky.where(sky > 0), (total - reflected) / es
        variance = (_OF_SKY * from_sky.isel(stokes=0)) ** 2 + (_OF_GLINT * glint.isel(stokes=0)) ** 2
        for name, slope in ("Lt", 1.0), ("Lsky", rho), ("Es", rrs):
            variance = variance + (slope * errors.get(name, 0.0)) ** 2
        found = {
            "Rrs": rrs,
            "Rrs_uncertainty": variance**0.5 / es + 0 * rrs,
            "Lw": -(from_sky + glint).isel(stokes=wanted) + light["Lt"],
            "rho": rho,
            "Lt_glint": glint.isel(stokes=wanted),
        }
        for name, value in found.items():
            entry = OUTPUTS[name.removesuffix("_uncertainty")]
            words = entry.long_name if name in OUTPUTS else f"standard deviation of {entry.long_name}"
            value.attrs = {"long_name": words, "units": self.unit if name.startswith("L") else entry.unit}
        return found | {"status": status_variable(status)}

    def _intensity(self, light: xr.Variable) -> xr.Variable:
        return light.isel(stokes=self.first, missing_dims="ignore")

    def _shares(self, known: Variables, sky_over_es: Array) -> tuple[Variables, Array]:
        """Reflected skylight over Lsky, and glint over Es, (pixel, band, stokes); and the invalid pixels."""
        # A fixed station repeats its angles and its wind, and each setting is solved once.
        count = len(sky_over_es)
        settings = np.hstack(
            [np.zeros((count, 1)), *(flat(v, count, own_sizes(v)) for v in known.values() if FIT in v.dims)]
        )
        _, distinct, setting = np.unique(settings, axis=0, return_index=True, return_inverse=True)
        ds, outputs = (
            xr.Dataset(self.scene | take(known, distinct), self.labels),
            ["Lt", "Lw", "Lsky", "Lt_glint", "Es"],
        )
        options = self.options | {"on_invalid": "raise" if self.raises else "mask"}
        solved, _, invalid = ask(ds, len(distinct), outputs, [], options, None)

        sky = solved["Lsky"].isel(stokes=0)
        with np.errstate(all="ignore"):
            ratios = {
                "sky": ((solved["Lt"] - solved["Lw"] - solved["Lt_glint"]) / sky).where(sky != 0, 0),
                "sun": solved["Lt_glint"] / solved["Es"],
                "seen": sky / solved["Es"],
            }
        ratios = {
            n: v.set_dims({FIT: len(distinct), **v.sizes}).isel({FIT: setting.ravel()})
            for n, v in ratios.items()
        }
        if _HAZE in sky.dims:
            ratios = _under_the_measured_haze(
                ratios, self.labels["wavelength"].values, self.wavelength, sky_over_es
            )
        return {
            name: ratios[name].transpose(FIT, "wavelength", "stokes") for name in ("sky", "sun")
        }, invalid[setting.ravel()]


def _under_the_measured_haze(
    ratios: Variables, nodes: Array, wavelength: Array, measured: Array
) -> Variables:
    """From ratios on nodes and hazes to those on the measured bands, under the haze that makes Lsky / Es."""
    depth = _DEPTHS[:, None, None] * (nodes / 550) ** -_EXPONENTS[:, None]
    # The ratios are nearly linear in the direct beam's transmission.
    between = _interpolation(
        -np.exp(-_HAZES), -np.exp(-np.minimum(depth, _HAZES[-1])).reshape(-1, len(nodes))
    )
    to_bands = _interpolation(np.log(nodes), np.log(wavelength))  # (band, node)
    with np.errstate(all="ignore"):
        seen = np.log(ratios["seen"].transpose(FIT, "wavelength", _HAZE).values)
        misfit = np.einsum("pnh,cnh->pcn", seen, between) @ to_bands.T - np.log(measured)[:, None]
    usable = np.isfinite(misfit)
    cost = (
        (np.where(usable, misfit, 0) ** 2).sum(axis=2)
        / np.maximum(usable.sum(axis=2), 1)
        * len(nodes)
        / _SKY_ERROR**2
    )
    unusual = ((np.log(_DEPTHS)[:, None] - _USUAL_DEPTH[0]) / _USUAL_DEPTH[1]) ** 2
    cost += (unusual + ((_EXPONENTS - _USUAL_EXPONENT[0]) / _USUAL_EXPONENT[1]) ** 2).ravel()
    likelihood = np.exp((cost.min(axis=1, keepdims=True) - cost) / 2)
    weights = np.einsum("pc,cnh->pnh", likelihood / likelihood.sum(axis=1, keepdims=True), between)
    found = {}
    for name in ("sky", "sun"):
        at_nodes = np.einsum(
            "pnhs,pnh->pns", ratios[name].transpose(FIT, "wavelength", _HAZE, "stokes").values, weights
        )
        found[name] = xr.Variable((FIT, "wavelength", "stokes"), to_bands @ at_nodes)
    return found


def _interpolation(nodes: Array, wanted: Array) -> Array:
    """The weights of the values at ascending nodes, on a last axis, in a smooth curve through them."""
    from scipy.interpolate import make_interp_spline

    if len(nodes) == 1:
        return np.ones((*wanted.shape, 1))
    return make_interp_spline(nodes, np.eye(len(nodes)), k=min(3, len(nodes) - 1))(wanted)
