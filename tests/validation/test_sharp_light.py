"""Light with edges and narrow lobes, at default streams, against photon counts and direct integrals."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation import photons
from tests.validation.matrices import fournier_forand, gauss
from tests.validation.measure import within
from tests.validation.photons import INDEX

ANGLE = np.append(np.geomspace(1e-5, 10, 2000, endpoint=False), np.linspace(10, 180, 1000))
SUN = 40.0


def peaked_water(absorption, scattering, phase, **variables):
    matrix = xr.DataArray(phase, coords={"scattering_angle": ANGLE})
    return xr.Dataset(
        {"absorption": absorption, "scattering": scattering, "scattering_matrix": matrix, **variables}
    )


def scalar_radiance(ds, **options):
    return xpolrt.solve(ds, outputs="radiance", stokes="I", **options).radiance.squeeze("stokes")


@pytest.mark.parametrize(
    ("absorption", "scattering", "fraction", "depth"),
    [
        (0.3, 1.0, 0.0183, 0.5),
        pytest.param(0.3, 1.0, 0.0183, 3.0, marks=pytest.mark.slow),
        pytest.param(0.5, 0.3, 0.005, 1.0, marks=pytest.mark.slow),
        pytest.param(0.5, 2.0, 0.04, 0.1, marks=pytest.mark.slow),
    ],
)
def test_edge_of_snells_window(absorption, scattering, fraction, depth):
    phase, polar = fournier_forand(ANGLE, fraction), [47.0, 48.5, 50.0, 54.0]
    ds = peaked_water(absorption, scattering, phase, sky_radiance=1.0)
    solved = scalar_radiance(ds, depth=depth, polar_angle=polar, azimuth=0).values.ravel()
    count = 1_000_000 if absorption > scattering else 60_000  # few are scattered in dark water
    counted = [
        photons.skylight(absorption, scattering, ANGLE, phase, depth, one, count=count) for one in polar
    ]
    within(f"Snell's edge, a {absorption}, b {scattering}, {depth} m", solved / counted - 1, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("zenith", "polar"), [(60, [30, 35, 40, 45]), (85, [44, 47, 50, 55])])
def test_refracted_sun_under_wind(zenith, polar):
    """In the open sea at an optical depth of 1, as the mean within a degree of each direction."""
    sea, radius = xpolrt.optics.case1(0.5, 490.0), np.radians(1.0)
    absorption, scattering, molecules = float(sea.absorption), float(sea.scattering), 0.0028
    share = molecules / scattering
    particles = fournier_forand(ANGLE, (float(sea.backscattering) - molecules / 2) / (scattering - molecules))
    phase = (1 - share) * particles + share * 0.06225 * (1 + 0.835 * np.cos(np.radians(ANGLE)) ** 2)
    depth, variance = 1 / (absorption + scattering), 0.003 + 0.00512 * 5
    direction, power = photons.sunlight(absorption, scattering, ANGLE, phase, depth, zenith, variance)

    axes = np.stack([np.sin(np.radians(polar)), np.zeros(len(polar)), np.cos(np.radians(polar))], axis=1)
    counted = (power / direction[:, 2]) @ (direction @ axes.T > np.cos(radius)) / (np.pi * radius**2)
    away, weight = gauss(3, 0, radius)
    x, y, z = np.stack(
        [photons.turned(axis, away[:, None], np.arange(8)[None] * np.pi / 4).T for axis in axes], 1
    )
    dims = ("axis", "around", "away")
    looks = xr.Dataset({"polar_angle": (dims, np.arccos(z)), "azimuth": (dims, np.arctan2(y, x))}).map(
        np.degrees
    )
    ds = peaked_water(absorption, scattering, phase, solar_zenith=zenith, wind_speed=5.0)
    radiance = scalar_radiance(ds, depth=depth, directions=looks, facets="single").mean("around")
    solved = radiance.values[0] @ (weight * away) / (weight @ away)
    within(f"Refracted sun at {zenith} degrees against photons", solved / counted - 1, 0.03)


def sharp_sky(zenith, azimuth):
    """With an aureole 100 times as bright, that falls by e in 3 degrees."""
    zenith, azimuth, sun = np.radians(zenith), np.radians(azimuth), np.radians(SUN)
    cosine = np.cos(zenith) * np.cos(sun) + np.sin(zenith) * np.sin(sun) * np.cos(azimuth)
    return 1 + 100 * np.exp(-np.degrees(np.arccos(np.clip(cosine, -1, 1))) / 3)


def labeled_sky():
    grid = xr.Dataset(coords={"sky_zenith": np.arange(0, 90.1, 0.5), "sky_azimuth": np.arange(0, 180.1, 0.5)})
    return sharp_sky(grid.sky_zenith, grid.sky_azimuth)


def over_slopes(polar, azimuth, wind, in_water):
    """The sky's radiance in a direction of travel, summed over a fine grid of Cox and Munk's slopes."""
    steps = np.linspace(-4, 4, 301)
    along, across = np.meshgrid(steps, steps)
    weight = np.exp(-(along**2) - across**2).ravel() * (steps[1] - steps[0]) ** 2 / np.pi
    slopes = np.sqrt(0.003 + 0.00512 * wind) * np.stack([along.ravel(), across.ravel()], axis=1)
    normal = np.column_stack([slopes, np.ones(len(slopes))])  # z points down
    polar, azimuth = np.radians(polar), np.radians(azimuth)
    look = np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    seen = np.maximum(normal @ look / look[2], 0)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    cosine = np.abs(normal @ look)
    if in_water:
        reflected, above = photons.reflectance(cosine)
        arriving, share = (
            INDEX * look + (above - INDEX * cosine)[:, None] * normal,
            (1 - reflected) * INDEX**2,
        )
    else:
        arriving = look + 2 * cosine[:, None] * normal
        share = photons.reflectance(np.sqrt(1 - (1 - cosine**2) / INDEX**2))[0]
    x, y, z = arriving.T
    sky = sharp_sky(np.degrees(np.arccos(np.clip(z, 0, 1))), np.degrees(np.arctan2(y, x))) * (z > 0)
    return np.sum(weight * seen * share * sky)


@pytest.mark.parametrize("wind", [2.0, 5.0])
def test_sharp_sky_under_wind(wind):
    views, polar, azimuths = [10.0, 30, 40, 55], [5.0, 20, 28, 33, 45], [0.0, 15, 90, 180]
    sea = {"absorption": 0.1, "scattering": 0.0, "wind_speed": wind, "wavelength": 500.0}
    ds = xr.Dataset(
        {**sea, "sky_radiance": labeled_sky()}, {"view_zenith": views, "relative_azimuth": azimuths}
    )
    options = {"stokes": "I", "facets": "single", "polar_angle": polar, "azimuth": azimuths}
    light = xpolrt.solve(ds, outputs=["Lt", "radiance"], **options).squeeze()
    reflected = [[over_slopes(180 - view, azimuth, wind, False) for azimuth in azimuths] for view in views]
    refracted = [[over_slopes(one, azimuth, wind, True) for azimuth in azimuths] for one in polar]
    within(f"Sharp sky at {wind:g} m/s, Lt", light.Lt / reflected - 1, 0.01)
    within(f"Sharp sky at {wind:g} m/s, in water", light.radiance / refracted - 1, 0.03)


@pytest.mark.slow
def test_sharp_sky_in_scattering_water():
    phase, looks = fournier_forand(ANGLE, 0.0183), [(28.7, 0), (33, 0), (28.7, 25), (50, 0)]
    ds = peaked_water(0.3, 1.0, phase, sky_radiance=labeled_sky())
    polar, azimuth = np.transpose(looks)
    directions = xr.Dataset({"polar_angle": ("look", polar), "azimuth": ("look", azimuth)})
    solved = scalar_radiance(ds, depth=1.5, directions=directions).values[0]
    counted = [photons.skylight(0.3, 1.0, ANGLE, phase, 1.5, *look, sky=sharp_sky) for look in looks]
    within("Sharp sky at 1.5 m in scattering water, against photons", solved / counted - 1, 0.03)
