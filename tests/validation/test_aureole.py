"""Downward radiance near the sun in forward-peaked water, against photons that are followed one by one."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.matrices import fournier_forand, gauss
from tests.validation.measure import within
from tests.validation.photons import cumulative, turned

ABSORPTION, SCATTERING, SUN = 0.1, 0.5, np.radians(25)
DEPTHS = np.array([1.0, 4.0, 12.0])
RINGS = np.radians([0.27, 0.6, 1.5, 3, 6, 12, 24, 48])
ANGLE = np.append(np.geomspace(1e-5, 10, 2000, endpoint=False), np.linspace(10, 180, 1000))
PHASE = fournier_forand(ANGLE, 0.0183)
BEAM = np.array([np.sin(SUN), 0, np.cos(SUN)])


@pytest.fixture(scope="module")
def counted(count=400_000):
    """The scattered flux down through each depth, in each ring around the beam."""
    rng, theta = np.random.default_rng(0), np.radians(ANGLE)
    below = cumulative(theta, PHASE)
    direction, depth, weight = np.tile(BEAM, (count, 1)), np.zeros(count), np.ones(count)
    flux = np.zeros((len(DEPTHS), len(RINGS) - 1))
    while len(depth):
        path = rng.exponential(1 / SCATTERING, len(depth))
        after, away = depth + path * direction[:, 2], np.arccos(np.minimum(direction @ BEAM, 1))
        for row, level in zip(flux, DEPTHS, strict=True):
            crosses = (depth < level) & (after >= level)
            left = np.exp(-ABSORPTION * (level - depth[crosses]) / direction[crosses, 2])
            row += np.histogram(away[crosses], RINGS, weights=weight[crosses] * left)[0]
        weight = weight * np.exp(-ABSORPTION * path)
        alive = (after > 0) & (after < DEPTHS[-1] + 5) & (weight > 1e-3)
        direction, depth, weight = direction[alive], after[alive], weight[alive]
        angle = np.interp(rng.random(len(depth)), below, theta)
        direction = turned(direction, angle, rng.uniform(0, 2 * np.pi, len(depth)))
    return flux * BEAM[2] / count


def solved(streams):
    """The same flux, from the radiance on a grid that crowds around the beam."""
    steps = np.append(0, np.geomspace(0.1, 50, 60))
    polar = np.unique(np.clip(np.degrees(SUN) + np.append(-steps, steps), 0, 90))
    azimuth = np.unique(np.append(np.minimum(2.4 * steps, 180), np.arange(30, 181, 6)))
    water = {"absorption": ABSORPTION, "scattering": SCATTERING, "refractive_index": 1.0}
    matrix = xr.DataArray(PHASE, coords={"scattering_angle": ANGLE})
    ds = xr.Dataset({**water, "scattering_matrix": matrix, "solar_zenith": np.degrees(SUN)})
    options = {"polar_angle": polar, "azimuth": azimuth, "streams": streams, "stokes": "I"}
    radiance = xpolrt.solve(ds, outputs="radiance", depth=DEPTHS, **options).radiance.squeeze("stokes")
    flux = []
    for inner, outer in zip(RINGS[:-1], RINGS[1:], strict=True):
        (angle, weight), around = gauss(8, inner, outer), np.linspace(0, 2 * np.pi, 48, endpoint=False)
        x, y, z = np.moveaxis(turned(BEAM, angle[:, None], around[None]), -1, 0)
        at = {"polar_angle": np.arccos(z), "azimuth": np.abs(np.arctan2(y, x))}
        values = np.exp(np.log(radiance).interp({k: (("i", "j"), np.degrees(v)) for k, v in at.items()}))
        flux.append(2 * np.pi * (values.to_numpy() * z).mean(axis=-1) @ (weight * np.sin(angle)))
    return np.transpose(flux)


def test_aureole(counted):
    """The limits are the noise of the count."""
    error = solved(streams=32) / counted - 1
    within("Aureole, 1.5 to 48 degrees from the beam", error[:, 2:], 0.03)
    within("Aureole, 0.27 to 1.5 degrees from the beam", error[:, :2], 0.06)


@pytest.mark.parametrize("wind", [0.0, pytest.param(5.0, marks=pytest.mark.slow)])
def test_downward_radiance_has_converged_at_default_streams(wind):
    water = {"absorption": ABSORPTION, "scattering": SCATTERING, "solar_zenith": 35.0, "wind_speed": wind}
    ds = xr.Dataset(water, coords={"wavelength": 500.0})
    polar = np.append(np.arange(0, 90, 5), 25.3 + np.array([-2, -1, 0, 1, 2]))
    options = {"depth": DEPTHS, "polar_angle": polar, "azimuth": [0, 10, 30, 180], "stokes": "I"}
    default, fine = (xpolrt.solve(ds, outputs="radiance", streams=n, **options).radiance for n in (32, 96))
    within(f"Downward radiance, wind {wind}, 32 against 96 streams", default / fine - 1, 0.02)
