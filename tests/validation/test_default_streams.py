"""The default streams against many: each output is within its documented bound, or is warned of."""

import warnings

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.measure import within
from tests.validation.random_seas import random_sea

#: As in docs/validation.md.
BOUNDS = {
    **dict.fromkeys(["Ed", "Eu", "Eo", "Lu", "Es", "Lt", "Ltoa", "Lsky", "rho"], 0.005),
    **dict.fromkeys(["Rrs", "Lw", "Ltoa_water"], 0.01),
    **dict.fromkeys(["Kd", "KLu", "radiance", "air_radiance"], 0.03),
}


def solve_and_listen(ds, **options):
    """The light, and what it was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xpolrt.InputWarning)
        light = xpolrt.solve(ds, **options)
    return light, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "seed", [2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 13))]
)
def test_random_seas(seed):
    ds, where = random_sea(seed)
    options = {"outputs": list(BOUNDS), "stokes": "I", "mode_tolerance": 1e-4, **where}
    default, warned = solve_and_listen(ds, **options)
    fine = xpolrt.solve(ds, streams=64, **options)
    for name, bound in BOUNDS.items():
        if name not in warned.split() and fine[name].max() > 0:
            error = (default[name] - fine[name]) / np.maximum(abs(fine[name]), 1e-6 * fine[name].max())
            within(f"Random sea {seed}, {name}, 32 against 64 streams", error.fillna(0), bound)
            assert default[name].isnull().equals(fine[name].isnull())


@pytest.mark.slow
def test_downward_radiance_and_kd_under_wind():
    waters = {
        "absorption": [0.041, 0.1, 0.5],
        "scattering": [0.256, 2, 0.25],
        "backscattering": [0.0034, 0.037, 0.004],
    }
    ds = xr.Dataset({name: ("water", values) for name, values in waters.items()})
    ds = ds.assign(wind_speed=10.0).assign_coords(wavelength=490.0, solar_zenith=[0.0, 30, 60, 80])
    where = {
        "depth": [0, 0.2, 1, 3, 10],
        "polar_angle": np.arange(0, 90, 2.5),
        "azimuth": [0, 5, 20, 90, 180],
    }
    default, fine = (
        xpolrt.solve(ds, outputs=["radiance", "Kd"], stokes="I", streams=n, **where) for n in (32, 96)
    )
    for name in "radiance", "Kd":
        within(
            f"Wind 10, sun to 80 degrees, {name}, 32 against 96 streams", default[name] / fine[name] - 1, 0.03
        )


def test_kd_under_waves_in_very_turbid_water():
    ds = xr.Dataset({"absorption": 0.1, "scattering": 100.0, "solar_zenith": 30.0, "wind_speed": 5.0})
    ds = ds.assign_coords(wavelength=550.0)
    default, fine = (solve_and_listen(ds, outputs="Kd", streams=n)[0] for n in (32, 96))
    within("Kd at 0 m for b / a of 1000, 32 against 96 streams", default.Kd / fine.Kd - 1, 0.03)


SEA = xr.Dataset(
    {"absorption": 0.1, "scattering": 0.5, "solar_zenith": 30.0, "wind_speed": 5.0, "wavelength": 550.0}
)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scattering": 500.0}, "Kd just below the surface"),
        ({"solar_zenith": 85.0}, "radiance at polar angles of 50 to 100 degrees and KLu"),
        ({"absorption": ("layer", [0.02, 2.0]), "layer_top": ("layer", [0.0, 1.0])}, "85 to 95 degrees"),
    ],
)
def test_what_is_not_resolved_is_warned_of(change, words):
    assert not solve_and_listen(SEA, streams=16, polar_angle=30, azimuth=0)[1]
    warned = solve_and_listen(SEA.assign(change), streams=16, polar_angle=30, azimuth=0)[1]
    assert words in warned and "streams=64" in warned
    assert not solve_and_listen(SEA.assign(change), streams=16, outputs="Rrs")[1]


def test_spheres_of_one_size_and_a_calm_sea_under_haze_are_warned_of():
    optics, behind = xpolrt.optics, {"solar_zenith": 40.0, "view_zenith": 40.0, "relative_azimuth": 180.0}
    cells = optics.spheres(550, 1.05, optics.lognormal(1, 0.4)).assign(scattering=1.0)
    ds = optics.mix(optics.pure_seawater(550), cells).assign(behind)
    quick = {"stokes": "I", "polar_angle": 0, "azimuth": 0}
    warned = solve_and_listen(ds, outputs=["radiance", "Rrs"], **quick)[1]
    assert "radiance may be off" in warned and "Rrs may be off" in warned
    assert not solve_and_listen(ds.assign(view_zenith=20.0), outputs="Rrs", **quick)[1]

    calm = SEA.drop_vars("wind_speed").assign(
        aerosol_optical_depth=0.1, slope_variance=1e-4, view_zenith=30.0
    )
    assert "mirror image" in solve_and_listen(calm, outputs="Ltoa_path", streams=8)[1]
    assert not solve_and_listen(calm.assign(view_zenith=10.0), outputs="Ltoa_path", streams=8)[1]
