"""Depth samples, layers and components, against the same water stated plainly."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.cases import assert_same, sea, solve
from xpolrt import optics

nan = np.nan


def sampled(depth, absorption, **variables):
    return sea(absorption=("depth", absorption), depth=("depth", depth), **variables)


@pytest.mark.parametrize(
    ("depth", "absorption"),
    [
        ([1, 3, 7], [0.1, 0.3, 0.05]),
        ([7, 1, 3], [0.05, 0.1, 0.3]),
        ([3, 1, 3, 7, 3], [0.2, 0.1, 0.4, 0.05, nan]),
        ([1, 3, 7, 9, 11], [0.1, 0.3, 0.05, nan, nan]),
        ([1, 3, 7, 16, 17, 18], [0.1, 0.3, 0.05, 9, nan, -9999]),
    ],
    ids=["plain", "unsorted", "repeated", "padded", "below the bottom"],
)
def test_samples_stand_for_the_layers_between_midpoints(depth, absorption):
    layers = sea(absorption=("layer", [0.1, 0.3, 0.05]), layer_top=("layer", [0, 2, 5]), bottom_depth=15)
    ds = sampled(depth, absorption, bottom_depth=15)
    assert_same(solve(ds), solve(layers))
    assert_same(solve(ds.chunk(depth=2)).compute(), solve(layers))


def test_output_is_at_the_samples_and_nan_below_the_bottom():
    ds = sampled([700, 100, 100, 300], [0.1] * 4, bottom_depth=5)
    ds["depth"].attrs["units"] = "cm"
    for given in ds, ds.drop_indexes("depth"):
        light = solve(given, depth=None)
        assert light.depth.values.tolist() == [1, 3, 7]
        assert light.Ed.isnull().values.tolist() == [False, False, True]
        assert light.status == 0


@pytest.mark.parametrize("absorption", [[nan, 0.1, 0.1], [0.1, nan, 0.1], [nan] * 3])
def test_a_gap_is_missing_input(absorption):
    light = solve(sampled([1, 2, 3], absorption))
    assert light.status == 1 and light.Rrs.isnull()


def test_a_selected_sample_or_layer_is_homogeneous_water():
    layers = sea(absorption=("layer", [0.1, 0.3]), layer_top=("layer", [0, 2]))
    for ds in sampled([1, 3], [0.1, 0.3]).sel(depth=3), layers.isel(layer=1):
        assert_same(solve(ds), solve(sea(absorption=0.3)))


def test_components_without_matrices_are_summed():
    parts = sea(
        absorption=("component", [0.02, 0.03]),
        scattering=("component", [0.15, 0.05]),
        backscattering=("component", [0.001, 0.003]),
    )
    assert_same(solve(parts), solve(sea(backscattering=0.004)))


def test_components_mix_their_moments_by_scattering():
    order = np.arange(6)
    moments = (2 * order + 1) * np.array([[0.1], [0.4]]) ** order
    parts = sea(scattering=("component", [0.15, 0.05]), scattering_moments=(("component", "order"), moments))
    mixed = sea(scattering_moments=("order", [0.75, 0.25] @ moments))
    assert_same(solve(parts), solve(mixed))


def test_attenuation_stands_for_scattering():
    assert_same(solve(sea(scattering=None, attenuation=0.25)), solve(sea()))


def test_backscattering_alone_means_the_usual_particles():
    water = optics.pure_seawater(550.0).scattering.item()
    back = water / 2 + 0.0183 * (0.2 - water)
    assert_same(solve(sea(scattering=None, backscattering=back)), solve(sea()))


def test_backscattering_that_cannot_be_matched_warns():
    with pytest.warns(xpolrt.InputWarning, match=r"backscattering is 0.15 m\^-1 at a=1.*0.0005 and 0.5"):
        solve(sea(backscattering=("a", [0.004, 0.15])))


def test_add_water_keeps_the_matrices_apart_as_the_default_does():
    particles = sampled([1, 3, 5], [0.1, 0.2, nan])
    apart = optics.add_water(particles.merge(optics.fournier_forand(0.0183)))
    assert_same(solve(apart), solve(optics.add_water(particles)), 1e-4)


def test_labels_of_matrices_and_patterns_in_any_order():
    table = optics.fournier_forand(0.02)
    ds = sea().merge(table)
    backward = ds.isel(element=slice(None, None, -1), scattering_angle=slice(None, None, -1))
    assert_same(solve(backward.transpose()), solve(ds))


@pytest.mark.parametrize(
    "azimuth", [[0, 90, 180], [180, -90, 0, 90, -180], [-1e-14, 90, 180, 270, 360], [180, 90, -1e-14]]
)
def test_a_sky_on_half_of_the_azimuths_is_mirrored(azimuth):
    def sky(azimuth):
        around = np.radians(azimuth)
        stokes = [2 + np.cos(around), 0.3 * np.cos(around), 0.5 * np.sin(around)]
        radiance = xr.DataArray(stokes, coords={"stokes": ["I", "Q", "U"], "sky_azimuth": azimuth})
        return sea(solar_zenith=None, sky_radiance=radiance)

    assert_same(solve(sky(azimuth)), solve(sky([0, 90, 180, 270])))


@pytest.mark.parametrize("sky", [{"diffuse_fraction": 0.3}, {"rayleigh_optical_depth": 0.2}, {}])
def test_es_equals_the_measured_one(sky):
    light = solve(sea(surface_irradiance=("a", [1.5, 0.2]), **sky))
    np.testing.assert_allclose(light.Es, [1.5, 0.2], rtol=1e-9)
