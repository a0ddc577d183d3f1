"""Whitecaps, slopes that are given outright, and where the light is absorbed."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.cases import depth_quadrature, water
from tests.validation.matrices import gauss, rayleigh
from tests.validation.measure import share_of_intensity, within

OCEAN = xr.Dataset({"absorption": 0.05, "scattering": 0.3}, coords={"wavelength": 500.0})
SENSOR = {"view_zenith": [0.0, 30.0, 60.0], "relative_azimuth": [20.0, 135.0]}


@pytest.mark.parametrize("surface", [{}, {"wind_speed": 8.0, "whitecap_fraction": 0.1}])
def test_absorbed_is_the_loss_of_net_flux(surface):
    layers = {"absorption": ("layer", [0.1, 0.4]), "layer_top": ("layer", [0.0, 3.0])}
    ds = OCEAN.assign(solar_zenith=50.0, diffuse_fraction=0.3, **layers, **surface)
    depth, weight = np.hstack([depth_quadrature(0, 3), depth_quadrature(3, 10)])
    absorbed = xpolrt.solve(ds, outputs="absorbed", depth=depth).absorbed
    light = xpolrt.solve(ds, outputs=["Ed", "Eu"], depth=[0, 10])
    lost = -(light.Ed - light.Eu).diff("depth")
    within("absorbed over depth against the loss of net flux", absorbed.values @ weight / lost - 1, 1e-4)


@pytest.mark.parametrize("wind", [0.0, 15.0])
@pytest.mark.parametrize("air", [{}, {"rayleigh_optical_depth": 0.2}])
def test_lossless_sea_with_whitecaps_returns_all_of_the_skylight(wind, air):
    mu, weight = gauss(32)
    sea = {"bottom_depth": 5.0, "bottom_albedo": 1.0, "wind_speed": wind, "whitecap_fraction": 0.2}
    ds = water(0.0, 0.3, rayleigh(), sky_radiance=1.0, **sea, **air)
    light = xpolrt.solve(
        ds.assign_coords(view_zenith=np.degrees(np.arccos(mu))), outputs=["Ltoa", "Ed", "Eu"]
    )
    within(
        "Skylight returned with whitecaps", 2 * light.Ltoa.sel(stokes="I").values @ (mu * weight) - 1, 1e-4
    )
    within("Net flux under whitecaps, over Ed", 1 - light.Eu / light.Ed, 1e-6)


def test_energy_of_the_sun_with_whitecaps():
    """What does not go down into the water goes up into the sky."""
    mu, weight = gauss(48)
    ds = OCEAN.assign(solar_zenith=40.0, wind_speed=15.0, whitecap_fraction=0.1, whitecap_albedo=0.5)
    views = {"view_zenith": np.degrees(np.arccos(mu)), "relative_azimuth": np.linspace(0, 180, 61)}
    light = xpolrt.solve(ds.assign_coords(views), outputs=["Lt", "Es", "Ed", "Eu"], stokes="I").squeeze()
    upward = 2 * np.pi * (light.Lt.integrate("relative_azimuth") / 180).values @ (mu * weight)
    within("Energy of the sun with whitecaps", (upward + light.Ed - light.Eu) / light.Es - 1, 1e-4)


def test_foam_over_black_water_is_lambertian():
    foam = {"whitecap_fraction": 0.3, "whitecap_albedo": 0.4}
    ds = OCEAN.assign(scattering=0.0, solar_zenith=50.0, **foam).assign_coords(SENSOR)
    light = xpolrt.solve(ds, outputs=["Lt", "Es"], streams=8)
    np.testing.assert_allclose(light.Lt.sel(stokes="I") / light.Es, 0.3 * 0.4 / np.pi, rtol=1e-9)
    np.testing.assert_allclose(light.Lt.sel(stokes=["Q", "U", "V"]), 0, atol=1e-15)


def test_slope_variance_is_that_of_cox_and_munk():
    ds = OCEAN.assign(solar_zenith=50.0).assign_coords(SENSOR)
    by_wind, by_slopes = (
        xpolrt.solve(ds.assign(waves), outputs="Lt", streams=12).Lt
        for waves in ({"wind_speed": 5.0}, {"slope_variance": 0.003 + 0.00512 * 5})
    )
    within("slope_variance against its wind, share of I", share_of_intensity(by_slopes, by_wind), 1e-10)


def test_slope_variance_is_continuous_down_to_a_flat_sea():
    ds = OCEAN.assign(solar_zenith=85.0).assign_coords(slope_variance=[0, 2e-7, 1e-5])
    rrs = xpolrt.solve(ds, outputs="Rrs").Rrs
    within("Rrs at slope variances up to 1e-5 against flat, sun at 85 degrees", rrs / rrs[0] - 1, 2e-3)
