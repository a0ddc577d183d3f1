"""The sky's radiance, the radiance aloft, and the parts of what a sensor sees."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation import doubling
from tests.validation.cases import edges, labeled_moments, layered, random_layers, table
from tests.validation.doubling import Layer
from tests.validation.matrices import ELEMENTS, elements, random_particles, rayleigh
from tests.validation.measure import share_of_intensity, within

OCEAN = xr.Dataset({"absorption": 0.05, "scattering": 0.3}, coords={"wavelength": 500.0})
VIEWS, AZIMUTHS = np.array([0.0, 30.0, 60.0]), [0.0, 90.0, 135.0]
SENSOR = {"view_zenith": VIEWS, "relative_azimuth": AZIMUTHS}
HAZE = {"rayleigh_optical_depth": 0.15, "aerosol_optical_depth": 0.2, "solar_zenith": 40.0}


def test_layered_air_against_doubling():
    rng = np.random.default_rng(8)
    sea, aerosol = random_layers(rng, 1, f34=True), random_particles(rng, f34=True)
    molecular, hazy, gas = np.array([[0.15, 0.1], [0.02, 0.3], [0.03, 0.0]])
    molecules = np.pad(rayleigh(0.0279), ((0, len(aerosol) - 3), (0, 0)))
    air = [
        Layer(total, (clear + haze) / total, (clear * molecules + haze * aerosol) / (clear + haze))
        for total, clear, haze in zip(molecular + hazy + gas, molecular, 0.9 * hazy, strict=True)
    ]
    ds = layered(sea, solar_zenith=55.0, bottom_albedo=0.2).assign(
        air_layer_top=("air_layer", [2.0, 1.0]),  # so low that the Earth is flat
        rayleigh_optical_depth=("air_layer", molecular),
        aerosol_optical_depth=("air_layer", hazy),
        gas_optical_depth=("air_layer", gas),
        aerosol_albedo=0.9,
        aerosol_moments=labeled_moments(aerosol),
    )
    angles = {"polar_angle": [0, 30, 70, 120, 160], "azimuth": AZIMUTHS}
    outputs = ["radiance", "Es", "Lt", "Ltoa", "Lsky"]
    light = xpolrt.solve(ds.assign_coords(SENSOR), outputs=outputs, depth=edges(ds), **angles)
    aloft = xpolrt.solve(
        ds, outputs="air_radiance", altitude=[2, 1, 0], polar_angle=[*VIEWS, *180 - VIEWS], azimuth=AZIMUTHS
    ).air_radiance.rename(altitude="height", polar_angle="view_zenith")

    expected = doubling.lit_by(
        doubling.solve(sea, 55, **angles, index=1.34, floor=0.2, air=air, view_zenith=VIEWS)
    )
    up, down = (expected[name].rename(azimuth="relative_azimuth") for name in ("upward", "downward"))
    pairs = {
        "Ltoa": (light.Ltoa, up[0]),
        "Lt": (light.Lt, up[-1]),
        "Lsky": (light.Lsky, down[-1]),
        "radiance": (light.radiance, expected.radiance),
        "air_radiance, downward": (aloft.isel(view_zenith=slice(3)), expected.downward),
        "air_radiance, upward": (aloft.isel(view_zenith=slice(3, None)), expected.upward),
    }
    for name, pair in pairs.items():
        within(f"Layered air against doubling, {name}, share of I", share_of_intensity(*pair), 1e-4)
    within("Layered air against doubling, Es", light.Es / expected.Es - 1, 1e-4)


def test_altitude_inside_a_layer_equals_an_edge_there():
    options = {"outputs": "air_radiance", "altitude": [3.0, 50.0], "polar_angle": [20, 100], "azimuth": 70}
    whole = OCEAN.assign(HAZE).assign(air_layer_top=10.0, wind_speed=4.0)
    shares = xr.DataArray([0.7, 0.3], dims="air_layer")
    split = whole.assign({name: whole[name] * shares for name in HAZE if name != "solar_zenith"})
    split["air_layer_top"] = ("air_layer", [10.0, 3.0])
    one, two = (xpolrt.solve(ds, streams=12, **options).air_radiance for ds in (whole, split))
    within("Air split at the altitude, share of I", share_of_intensity(one, two), 1e-5)
    assert (one.sel(altitude=50, polar_angle=20) == 0).all()  # space is black


@pytest.fixture(scope="module")
def parts():
    ds = OCEAN.assign(HAZE).assign(wind_speed=6.0).assign_coords(SENSOR)
    names = ["Lw", "Lt", "Lsky", "rho", "Ltoa", "Lt_glint", "Ltoa_glint", "Ltoa_water", "Ltoa_path"]
    return ds, xpolrt.solve(ds, outputs=names, streams=16)


def test_parts_of_ltoa(parts):
    ds, light = parts
    total = light.Ltoa_glint + light.Ltoa_water + light.Ltoa_path
    within("The parts of Ltoa against their sum, share of I", share_of_intensity(total, light.Ltoa), 1e-12)
    black = xpolrt.solve(ds.assign(absorption=1e7), outputs="Ltoa", streams=16).Ltoa
    error = share_of_intensity(light.Ltoa - light.Ltoa_water, black)
    within("Ltoa less its water part against black water, share of I", error, 1e-4)
    intensity = light.sel(stokes="I")
    np.testing.assert_allclose(light.rho, (intensity.Lt - intensity.Lw) / intensity.Lsky, rtol=1e-12)


def test_glint_is_that_of_cox_and_munk(parts):
    ds, _ = parts
    light = xpolrt.solve(ds, outputs=["Lt_glint", "Ltoa_glint"], facets="single", streams=8).sel(stokes="I")
    sun, view, azimuth = np.radians(40), np.radians(light.view_zenith), np.radians(light.relative_azimuth)
    incident = np.arccos(np.cos(sun) * np.cos(view) - np.sin(sun) * np.sin(view) * np.cos(azimuth)) / 2
    upright = (np.cos(sun) + np.cos(view)) / (2 * np.cos(incident))
    variance = 0.003 + 0.00512 * 6
    density = np.exp((1 - upright**-2) / variance) / (np.pi * variance)
    fresnel = xr.apply_ufunc(lambda mu: doubling.fresnel(mu, 1.34)[0][0, 0], np.cos(incident), vectorize=True)
    glint = np.exp(-0.35 / np.cos(sun)) * fresnel * density / (4 * np.cos(view) * upright**4)
    within("Lt_glint against its closed form", light.Lt_glint / glint - 1, 1e-9)
    within(
        "Ltoa_glint against its closed form",
        light.Ltoa_glint / glint / np.exp(-0.35 / np.cos(view)) - 1,
        1e-9,
    )


def test_rho_of_a_calm_sea_is_fresnels():
    ds = OCEAN.assign(HAZE).assign_coords(view_zenith=[10.0, 40.0, 70.0], relative_azimuth=135.0)
    rho = xpolrt.solve(ds, outputs="rho", stokes="I", streams=12).rho
    np.testing.assert_allclose(
        rho, [doubling.fresnel(mu, 1.34)[0][0, 0] for mu in np.cos(np.radians(ds.view_zenith.values))], 1e-9
    )


def test_aerosol_matrix_equals_its_moments():
    moments, angle = random_particles(np.random.default_rng(3), f34=True), np.linspace(0, 180, 721)
    matrix = xr.DataArray(
        7 * np.stack(elements(moments, np.cos(np.radians(angle))), axis=-1),
        {"aerosol_angle": angle, "element": ELEMENTS},
    )
    ds = OCEAN.assign(HAZE).assign_coords(SENSOR)
    by_matrix, by_moments = (
        xpolrt.solve(ds.assign(given), outputs="Ltoa").Ltoa
        for given in (
            {"aerosol_matrix": matrix},
            {"aerosol_moments": labeled_moments(moments).rename(order="aerosol_order")},
        )
    )
    within(
        "An aerosol's matrix against its moments, share of I", share_of_intensity(by_matrix, by_moments), 1e-4
    )


def test_air_mass_of_kasten_and_young():
    zenith = np.array([0.0, 40, 60, 70, 75, 80, 83, 85])
    sky = xpolrt.optics.clear_sky(490.0, ozone=0, aerosol_optical_depth_550=0)
    ds = sky.assign(absorption=1.0, scattering=0.0, refractive_index=1.0).assign_coords(solar_zenith=zenith)
    beam = xpolrt.solve(ds, outputs="Ed_direct", streams=4).Ed_direct.squeeze()
    passed = beam / (ds.solar_irradiance * np.cos(np.radians(ds.solar_zenith)))
    published = 1 / (
        np.cos(np.radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364
    )  # Appl. Opt. 28, 4735
    mass = -np.log(passed) / ds.rayleigh_optical_depth.sum()
    within("Air mass to 85 degrees against Kasten and Young 1989", mass / published - 1, 0.03)


@pytest.mark.parametrize(("year", "stokes"), [(1999, "I"), (2015, "IQU")])
def test_rho_beside_mobleys_tables(year, stokes):
    """They were made for other skies and slopes, so this reports the gap, and only keeps it from growing."""
    rows = table("mobley_rho").query(f"table == {year}").drop(columns="table")
    published = rows.set_index(list(rows.columns[:-1])).rho.to_xarray().sel(wind_speed=[0, 4, 10])
    sky = xpolrt.optics.clear_sky(550.0, aerosol_optical_depth_550=0.1 if year == 1999 else 0.0)
    ds = sky.assign(absorption=1.0, scattering=0.01).assign_coords(published.coords)
    gap = xpolrt.solve(ds, outputs="rho", stokes=stokes, streams=24).rho / published - 1
    for wind in gap.wind_speed.values:
        median = float(gap.sel(wind_speed=wind).median())
        within(f"rho against Mobley {year} at {wind:g} m/s, median of {median:+.3f}", median, 0.25)
