"""The outputs that are given on request, and `directions`: in batches, lazily, in a sweep, and refused."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.cases import assert_same, assert_same_one_by_one, sea, solve
from xpolrt import InputError, InputWarning
from xpolrt._variables import ON_REQUEST

SCENE = sea(
    absorption=("station", [0.05, 0.2, 0.1]),
    slope_variance=("station", [0.02, 0.0, 0.021]),
    whitecap_fraction=("station", [0.01, 0.0, 0.0]),
    solar_zenith=("sun", [20.0, 70.0]),
    view_zenith=("view", [10.0, 50.0]),
    rayleigh_optical_depth=("air_layer", [0.1, 0.05]),
    aerosol_optical_depth=("air_layer", [0.0, 0.1]),
    air_layer_top=("air_layer", [20e3, 2e3]),
)
ASKED = {"outputs": list(ON_REQUEST), "altitude": [0, 500]}
CAMERA = xr.Dataset(
    {
        "polar_angle": (("y", "x"), [[10.0, 100, np.nan], [170, 10, 45]]),
        "azimuth": ("x", [-30.0, 0, 200]),
    },
    {"y": [1, 2]},
)


def on_request(ds, **options):
    return solve(ds, **ASKED, **options)


@pytest.fixture(scope="module")
def light():
    return on_request(SCENE)


def test_they_are_given_only_where_named():
    assert not set(ON_REQUEST) & set(solve(SCENE.isel(station=0, sun=0)))


def test_batches():
    assert_same_one_by_one(SCENE.isel(view=0), ["station", "sun"], on_request, 1e-7)


def test_lazily(light):
    lazy = on_request(SCENE.chunk(station=1), chunks={"mode": 2})
    assert all(variable.chunks for variable in lazy.values())
    assert_same(lazy.compute(), light, 1e-7)


def test_in_a_sweep(tmp_path):
    options = {
        "outputs": ["air_radiance", "rho", "Ltoa_path"],
        "altitude": 500,
        "directions": CAMERA,
        "streams": 8,
    }
    stored = xpolrt.sweep(SCENE, tmp_path / "light.zarr", chunks={"station": 2}, progress=False, **options)
    assert_same(stored.compute(), xpolrt.solve(SCENE, **options), 1e-4)
    assert stored.polar_angle.dims == ("y", "x")
    with pytest.raises(InputError):  # other directions are another sweep
        xpolrt.sweep(
            SCENE,
            tmp_path / "light.zarr",
            chunks={"station": 2},
            progress=False,
            **options | {"directions": CAMERA + 1},
        )


@pytest.mark.parametrize("name", ["radiance", "air_radiance"])
def test_directions_pick_from_the_grid(name):
    ds, options = (
        SCENE.isel(station=0, sun=1),
        {"outputs": name, "depth": 2, "streams": 8, "mode_tolerance": 0},
    )
    image = xpolrt.solve(ds, directions=CAMERA, **options)[name]
    grid = xpolrt.solve(ds, polar_angle=[10, 45, 100, 170], azimuth=CAMERA.azimuth, **options)[name]
    expected = grid.sel(polar_angle=CAMERA.polar_angle.fillna(10), azimuth=CAMERA.azimuth)
    expected = expected.where(CAMERA.polar_angle.notnull()).transpose(*image.dims)
    np.testing.assert_allclose(image, expected, rtol=1e-9, atol=1e-15)


def test_evenly_spaced_depths_equal_single_ones():
    ds = sea(absorption=("layer", [0.1, 0.2]), layer_top=("layer", [0.0, 2.03]))
    depth = np.linspace(0, 8, 81)
    assert_same(solve(ds, depth=depth).isel(depth=[3, 70]), solve(ds, depth=depth[[3, 70]]), 1e-10)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"wind_speed": 3.0}, {}, "slope_variance"),
        ({"air_layer_top": ("air_layer", [2e3, 20e3])}, {}, "air_layer_top"),
        ({"whitecap_fraction": 5.0}, {}, "whitecap_fraction"),
        ({"air_layer_top": None}, {"outputs": "air_radiance", "altitude": 100}, "air_layer_top"),
        ({}, {"directions": CAMERA, "azimuth": 0}, "one or the other"),
        ({}, {"directions": CAMERA.rename(x="station")}, "station"),
        ({}, {"directions": CAMERA + 100}, "polar_angle"),
        ({}, {"directions": CAMERA.polar_angle}, "Dataset"),
    ],
)
def test_refusals(change, options, words):
    ds = SCENE.drop_vars(change, errors="ignore").assign({k: v for k, v in change.items() if v is not None})
    with pytest.raises(InputError, match=words):
        xpolrt.solve(ds, streams=4, **options)


@pytest.mark.parametrize(
    ("name", "meant"),
    [("aerosol_scattering_matrix", "aerosol_matrix"), ("windspeed", "wind_speed"), ("SZA", "solar_zenith")],
)
def test_a_variable_that_seems_meant_for_the_solver(name, meant):
    ds = sea(solar_zenith=None, sky_radiance=1.0, **{name: 1.0})
    with pytest.warns(InputWarning, match=f"{name}.*{meant}"):
        solve(ds, outputs="Rrs")


def test_an_aerosol_series_that_xarray_has_cut():
    orders = np.arange(100)
    series = xr.DataArray((2 * orders + 1) * 0.8**orders, {"order": orders})
    ds = xpolrt.optics.rayleigh().assign(sea(aerosol_optical_depth=0.1))
    ds["aerosol_moments"] = series.expand_dims(coefficient=["alpha1"])
    with pytest.warns(InputWarning, match="aerosol_order"):
        solve(ds, outputs="Ltoa")


def test_work_that_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("xpolrt._engine.memory._free_bytes", lambda: 6e9)
    layers = np.arange(10_000.0)
    with pytest.raises(InputError, match="10,000 layers with 256 streams would take"):
        xpolrt.solve(sea(absorption=("layer", 0.1 + 1e-6 * layers), layer_top=("layer", layers)), streams=256)


def test_plots(light):
    one = SCENE.isel(station=0, sun=0)
    aloft = light.air_radiance.isel(station=0, sun=0, stokes=0)
    assert xpolrt.plot.profile(aloft).axes[0].get_ylabel() == "altitude (m)"
    for directions, kind in (CAMERA, "rectilinear"), (CAMERA.isel(y=0), "polar"):
        image = xpolrt.solve(one, outputs="radiance", directions=directions, streams=4).radiance
        assert xpolrt.plot.polar(image, "dolp").axes[0].name == kind


def test_names_that_would_collide():
    assert solve(sea(absorption=("altitude", [0.1, 0.2])), outputs="Rrs").Rrs.dims == ("altitude",)
    with pytest.raises(InputError, match="both have 'wavelength'"):
        xpolrt.solve(sea(), directions=CAMERA.rename(x="wavelength"))
    with pytest.warns(InputWarning, match="air_radiance alone"):
        solve(SCENE, outputs="Lt", altitude=3000)


def test_one_layer_of_air_in_place_of_the_clear_skys():
    depths = {"rayleigh_optical_depth": 0.1, "aerosol_optical_depth": 0.1, "gas_optical_depth": 0.0}
    ds = sea().assign(xpolrt.optics.clear_sky(550)).assign(depths)
    assert_same(solve(ds, outputs="Es"), solve(ds.drop_vars("air_layer_top"), outputs="Es"))
