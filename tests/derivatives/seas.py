"""Seas with all features, and central differences of `solve` to hold their derivatives against."""

from itertools import product

import numpy as np
import xarray as xr

import xpolrt
from tests.validation.cases import labeled_moments, stokes_vector
from tests.validation.matrices import random_particles

OWN_DIMS = ("layer", "air_layer", "component")
SURFACES = {
    "none": {"refractive_index": 1.0},
    "flat": {},
    "rough": {"wind_speed": 6.0},
    "foam": {"wind_speed": 9.0, "whitecap_fraction": 0.1},
}


def by_layer(rng, low, high, count=3):
    return "layer", np.exp(rng.uniform(np.log(low), np.log(high), count))


def water(rng, kind):
    """Three layers, with the scattering given in one of the ways that `solve` takes."""
    ds = xr.Dataset(
        {"absorption": by_layer(rng, 0.02, 0.4), "scattering": by_layer(rng, 0.05, 1.0)},
        coords={"layer_top": ("layer", np.append(0, np.cumsum(rng.uniform(1, 3, 2)))), "wavelength": 490.0},
    )
    backscattering = 0.002 + ds.scattering * rng.uniform(0.005, 0.03, 3)
    if kind == "both":
        return ds.assign(backscattering=backscattering)
    if kind == "backscattering":
        return ds.drop_vars("scattering").assign(backscattering=backscattering)
    if kind == "attenuation":
        return ds.drop_vars("scattering").assign(
            attenuation=ds.absorption + ds.scattering, backscattering=backscattering
        )
    if kind == "rayleigh":  # most of its eigenvalues repeat
        return ds.assign(scattering_moments=xpolrt.optics.rayleigh(depolarization=0.0).scattering_moments)
    if kind == "f34":
        moments = [random_particles(rng, f34=True) for _ in range(2)]
        orders = max(map(len, moments))
        moments = [np.pad(each, ((0, orders - len(each)), (0, 0))) for each in moments]
        share = xr.DataArray(rng.uniform(0.2, 0.8, (3, 2)), dims=("layer", "component"))
        return ds.assign(
            scattering=ds.scattering * share, scattering_moments=labeled_moments(moments, "component")
        )
    return ds


def random_sea(seed, kind="both", surface="flat", light="sun", air=False, bottom=True):
    rng = np.random.default_rng(seed)
    ds = water(rng, kind).assign(
        **SURFACES[surface],
        solar_zenith=rng.uniform(10, 70),
        view_zenith=rng.uniform(10, 60),
        relative_azimuth=rng.uniform(20, 160),
    )
    if bottom:
        ds = ds.assign(bottom_depth=rng.uniform(7, 9), bottom_albedo=rng.uniform(0.1, 0.6))
    if air:
        ds["rayleigh_optical_depth"] = "air_layer", rng.uniform(0.05, 0.15, 2)
        ds["aerosol_optical_depth"] = "air_layer", rng.uniform(0.02, 0.2, 2)
    if light == "polarized":
        ds["solar_irradiance"] = stokes_vector([1.2, 0.3, -0.4, 0.5])
    if light == "measured":
        ds = ds.assign(surface_irradiance=0.9, **({} if air else {"diffuse_fraction": 0.3}))
    if light == "sky":
        ds["solar_irradiance"] = 1.0
        coords = {"sky_zenith": [0, 40, 90], "sky_azimuth": [0, 100, 200]}
        ds["sky_radiance"] = xr.DataArray(rng.uniform(0.05, 0.3, (3, 3)), coords=coords)
    if light == "source":
        ds = ds.assign(source=by_layer(rng, 0.002, 0.01), surface_irradiance=0.9)
    return ds


def central_differences(ds, outputs, name, step=1e-5, **options):
    """Each output's derivative, shaped as `jacobian` gives it. All the moved seas are one batch."""
    given = ds[name]
    dims = [dim for dim in OWN_DIMS if dim in given.dims]
    shape = [given.sizes[dim] for dim in dims]
    places = list(product(*map(range, shape)))
    which = xr.DataArray(np.eye(len(places)).reshape((-1, *shape)), dims=("moved", *dims))
    steps = step * abs(given) * which
    moved = ds.assign({name: given + xr.DataArray([1, -1], dims="sign") * steps})
    light = xpolrt.solve(moved, outputs=outputs, **{**options, "mode_tolerance": 0})
    result = {}
    for output in outputs:
        values = light[output] + 0 * steps.sum(dims) * xr.DataArray([1, 1], dims="sign")
        slope = ((values.isel(sign=0) - values.isel(sign=1)) / (2 * steps.sum(dims))).transpose(..., "moved")
        result[output] = xr.DataArray(
            slope.values.reshape((*slope.shape[:-1], *shape)), dims=(*slope.dims[:-1], *dims)
        )
    return result


def errors(ds, outputs, inputs, step=1e-5, **options):
    """Of each derivative, as a share of its largest entry."""
    found, result = xpolrt.jacobian(ds, outputs, inputs, **options), {}
    for name in inputs:
        for output, expected in central_differences(ds, outputs, name, step, **options).items():
            ours = found[f"d_{output}_d_{name}"]
            expected = expected.transpose(*ours.dims).values
            assert np.array_equal(np.isnan(ours), np.isnan(expected)), ours.name
            if np.isnan(expected).all():
                continue
            # Differences carry the rounding of the output itself, over their step.
            rounding = 1e-11 / step * float(abs(found[output]).max() / abs(ds[name]).min())
            result[ours.name] = np.nanmax(abs(ours.values - expected)) / (
                np.nanmax(abs(expected)) + rounding + 1e-300
            )
    return result
