"""The rough surface, the coupled air and a patterned sky, where no table reaches."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation import doubling
from tests.validation.cases import layered, water
from tests.validation.doubling import STOKES, Layer
from tests.validation.matrices import gauss, random_particles, rayleigh
from tests.validation.measure import share_of_intensity, within

OCEAN = xr.Dataset({"absorption": 0.05, "scattering": 0.3}, coords={"wavelength": 500.0})
SENSOR = {"view_zenith": [0.0, 30.0, 60.0], "relative_azimuth": [0.0, 90.0, 135.0]}
MU, WEIGHT = gauss(48, 0, 1)


def test_lossless_sea_under_a_uniform_sky():
    ds = water(0.0, 0.3, rayleigh(), sky_radiance=1.0, bottom_depth=5.0, bottom_albedo=1.0)
    light = xpolrt.solve(ds.assign_coords(wind_speed=[1.0, 5, 10, 15]), outputs=["Ed", "Eu"], depth=[0, 2, 5])
    within("Lossless sea, winds 1 to 15, net flux over Ed", 1 - light.Eu / light.Ed, 1e-6)
    within("Lossless sea, winds 1 to 15, Ed against pi n^2 L", light.Ed / (np.pi * 1.34**2) - 1, 0.01)


def test_rrs_comes_to_the_flat_surface_as_wind_falls():
    ds = OCEAN.assign_coords(wind_speed=[0, 0.001, 0.1, 0.5], solar_zenith=[0.0, 30, 60], **SENSOR)
    rrs = xpolrt.solve(ds, outputs=["Rrs"]).Rrs
    within("Rrs at winds up to 0.5 against flat", rrs / rrs.sel(wind_speed=0, drop=True) - 1, 0.01)


@pytest.mark.parametrize("wind", [0.5, 5.0, 15.0])
def test_default_streams_are_enough_at_any_wind(wind):
    ds = OCEAN.assign(wind_speed=wind, solar_zenith=40.0, rayleigh_optical_depth=0.15).assign_coords(SENSOR)
    default, fine = (xpolrt.solve(ds, outputs=["Lw", "Lt"], streams=streams) for streams in (32, 64))
    for name in ["Lw", "Lt"]:
        error = share_of_intensity(default[name], fine[name])
        within(f"Wind {wind}, {name}, 32 against 64 streams, share of I", error, 5e-3)


def sky(zenith, azimuth):
    """Radiance (zenith, azimuth, stokes), lopsided and polarized. Angles are in degrees."""
    zenith, azimuth = np.broadcast_arrays(np.radians(zenith)[:, None], np.radians(azimuth))
    tilt = np.sin(zenith)
    linear = 0.3 * tilt**2 * np.exp(2j * azimuth + 0.4j)
    return np.stack(
        [1 + 0.5 * tilt * np.cos(azimuth - 0.8), linear.real, linear.imag, 0.1 * np.cos(zenith)], -1
    )


def test_patterned_sky_against_a_sum_of_beams():
    sea = [Layer(1.0, 0.8, random_particles(np.random.default_rng(9), f34=True, terms=2))]
    zenith, around = np.linspace(0, 90, 91), np.arange(0.0, 360, 2)
    pattern = xr.DataArray(
        sky(zenith, around), {"sky_zenith": zenith, "sky_azimuth": around, "stokes": STOKES}
    )
    azimuth, polar = np.arange(0.0, 360, 30), [110, 150, 180]
    radiance = xpolrt.solve(
        layered(sea, sky_radiance=pattern), depth=[0], polar_angle=polar, azimuth=azimuth
    ).radiance

    mu, weight = gauss(10)
    beams = np.degrees(np.arccos(mu))
    response = doubling.solve(sea, beams, polar, azimuth, index=1.34, streams=12).radiance.isel(depth=[0])
    # Light seen at an azimuth from the sun travels at that azimuth from the sunbeam.
    shares = sky(beams, azimuth) * (weight * 2 * np.pi / len(azimuth))[:, None, None]
    expected = sum(
        (response.roll(azimuth=turn) * xr.DataArray(shares[:, turn], dims=("beam", "stokes_in"))).sum(
            ["beam", "stokes_in"]
        )
        for turn in range(len(azimuth))
    )
    within("Patterned sky against a sum of beams, share of I", share_of_intensity(radiance, expected), 1e-3)


def over_hemisphere(radiance, zenith, azimuth):
    """Plane irradiance from I on Gauss zeniths, and on even azimuths from 0 to 180 degrees."""
    mean = radiance.sel(stokes="I").integrate(azimuth) / 180
    return 2 * np.pi * (mean * xr.DataArray(MU * WEIGHT, dims=zenith)).sum(zenith)


@pytest.mark.parametrize(
    "air", [{}, {"rayleigh_optical_depth": 0.2, "aerosol_optical_depth": 0.2, "aerosol_albedo": 1.0}]
)
def test_lossless_rough_sea_returns_all_of_the_sunlight(air):
    sea = {"absorption": 0.0, "bottom_depth": 5.0, "bottom_albedo": 1.0, "wind_speed": 10.0}
    views = {"view_zenith": np.degrees(np.arccos(MU)), "relative_azimuth": np.linspace(0, 180, 61)}
    ds = OCEAN.assign(solar_zenith=55.0, **sea, **air).assign_coords(views)
    returned = over_hemisphere(xpolrt.solve(ds, outputs="Ltoa").Ltoa, *views) / np.cos(np.radians(55))
    within(f"Sunlight returned by a lossless rough sea, {'with' if air else 'no'} air", returned - 1, 3e-4)


def test_radiance_under_a_rough_surface_adds_up_to_ed():
    angles = {"polar_angle": np.degrees(np.arccos(MU)), "azimuth": np.linspace(0, 180, 121)}
    ds = OCEAN.assign(solar_zenith=55.0, wind_speed=15.0, rayleigh_optical_depth=0.2)
    light = xpolrt.solve(ds, outputs=["radiance", "Ed"], depth=[0, 2, 10], stokes="I", **angles)
    within(
        "Ed from radiance under a rough surface",
        over_hemisphere(light.radiance, *angles) / light.Ed - 1,
        0.01,
    )


@pytest.mark.parametrize(("wind", "limit"), [(0.5, 0.01), (7.0, 0.001)])
def test_hazy_sky_in_a_rough_surface(wind, limit):
    air = {"rayleigh_optical_depth": 0.02, "aerosol_optical_depth": 0.1}
    views = {"view_zenith": [0.0, 10, 45, 60], "relative_azimuth": [0.0, 10, 30, 180]}
    ds = OCEAN.assign(absorption=5.0, solar_zenith=60.0, wind_speed=wind, **air).assign_coords(views)
    default, fine = (xpolrt.solve(ds, outputs="Lt", stokes="I", streams=n).Lt for n in (32, 48))
    within(f"Hazy sky, wind {wind}, Lt, 32 against 48 streams", default / fine - 1, limit)
    np.testing.assert_allclose(default.sel(view_zenith=0), default.sel(view_zenith=0).mean(), rtol=1e-4)
