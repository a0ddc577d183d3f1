"""Seas drawn at random, with every feature of the water, the surface and the air."""

import numpy as np
import xarray as xr

from xpolrt import optics


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def random_sea(seed, slope_variances=(0.0, 0.008, 0.06)):
    """The input, and the options that say where its light is wanted. Few slopes share their tables."""
    rng = np.random.default_rng(seed)
    layers, wavelength = rng.integers(1, 4), rng.uniform(380, 750)
    absorption, particles = log_uniform(rng, 0.02, 2, layers), log_uniform(rng, 0.03, 10, layers)
    seawater = float(optics.case1(0.0, wavelength).scattering)
    reach = 1 / np.mean(absorption + 0.3 * particles)
    ds = xr.Dataset(
        {
            "absorption": ("layer", absorption),
            "scattering": ("layer", particles + seawater),
            "backscattering": ("layer", particles * log_uniform(rng, 0.005, 0.04, layers) + seawater / 2),
            "layer_top": ("layer", np.append(0, np.sort(rng.uniform(0, 2 * reach, layers - 1)))),
            "solar_zenith": rng.uniform(0, 88),
            "slope_variance": rng.choice(slope_variances),
        },
        {"wavelength": wavelength, "view_zenith": [0.0, 25, 50, 70], "relative_azimuth": [0.0, 40, 135, 180]},
    )
    if rng.random() < 0.4:
        ds = ds.assign(bottom_depth=3 * reach, bottom_albedo=rng.uniform(0, 0.6))
    if rng.random() < 0.3:
        ds["whitecap_fraction"] = rng.uniform(0, 0.1)
    match rng.choice(["none", "uniform", "shaped", "air", "air"]):
        case "uniform":
            ds["diffuse_fraction"] = rng.uniform(0.05, 0.9)
        case "shaped":
            nodes = {"sky_zenith": np.linspace(0, 90, 10), "sky_azimuth": np.linspace(0, 180, 7)}
            ds["sky_radiance"] = xr.DataArray(log_uniform(rng, 0.01, 0.1, (10, 7)), nodes)
            ds["solar_irradiance"] = 1.0
        case "air":
            haze = {
                "aerosol_optical_depth_550": log_uniform(rng, 0.01, 0.8),
                "angstrom_exponent": rng.uniform(0, 2),
            }
            ds = ds.assign(optics.clear_sky(wavelength, **haze))
    where = {
        "depth": reach * np.array([0, 0.1, 1, 2.9]),
        "polar_angle": np.arange(2.0, 180, 5),
        "azimuth": [0.0, 10, 40, 120, 180],
        "altitude": [0, 3000] if "air_layer_top" in ds else [0],
    }
    return ds, where
