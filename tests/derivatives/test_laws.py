"""Closed forms, laws that derivatives obey, and the limits at which exponentials coincide."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.benchmarks import derivatives, peers
from tests.derivatives.seas import errors, random_sea
from tests.validation.measure import within

RAYLEIGH = xpolrt.optics.rayleigh().scattering_moments
COEFFICIENTS = ["absorption", "scattering"]


def layers(absorption, scattering, tops, **others):
    given = {"absorption": absorption, "scattering": scattering, "layer_top": tops}
    variables = {
        name: ("layer", np.broadcast_to(values, len(tops)).astype(float)) for name, values in given.items()
    }
    return xr.Dataset({**variables, "scattering_moments": RAYLEIGH, "solar_zenith": 30.0, **others})


def assert_close(found, expected, share=1e-6):
    found, expected = np.broadcast_arrays(found, expected)
    within("Share of the largest entry", (found - expected) / max(np.abs(expected).max(), 1e-300), share)


def test_water_that_does_not_scatter():
    absorption, width, albedo = np.array([0.1, 0.3, 0.05]), np.array([1.0, 2.0, 3.0]), 0.4
    ds = layers(
        absorption,
        0,
        [0, 1, 3],
        bottom_depth=6.0,
        bottom_albedo=albedo,
        refractive_index=1.0,
        view_zenith=50.0,
    )
    found = ds.polrt.jacobian(["Rrs", "Ed", "Kd"], ["absorption", "bottom_albedo", "bottom_depth"], depth=[2])
    sun, view = np.cos(np.radians([30, 50]))
    path = 1 / sun + 1 / view
    rrs, ed = albedo / np.pi * np.exp(-path * absorption @ width), sun * np.exp(-0.4 / sun)
    assert_close(found.d_Rrs_d_absorption, -rrs * path * width)
    assert_close(found.d_Rrs_d_bottom_albedo, rrs / albedo)
    assert_close(found.d_Rrs_d_bottom_depth, -rrs * path * absorption[-1])
    assert_close(found.d_Ed_d_absorption[0], -ed / sun * np.array([1, 1, 0]))
    assert_close(found.d_Kd_d_absorption[0], [0, 1 / sun, 0])


def test_the_first_scatterers_scatter_once():
    absorption, edges = 0.2, np.array([0, 1, 3, np.inf])
    ds = layers(absorption, 0, edges[:-1], refractive_index=1.0, view_zenith=50.0, relative_azimuth=70.0)
    sun, view = np.radians([30, 50])
    cosine = np.sin(sun) * np.sin(view) * np.cos(np.radians(70)) - np.cos(sun) * np.cos(view)
    rate = absorption * (1 / np.cos(sun) + 1 / np.cos(view))
    per_layer = -np.diff(np.exp(-rate * edges)) / rate / (np.cos(sun) * np.cos(view))
    found = ds.polrt.jacobian("Rrs", "scattering", streams=8)
    assert found.Rrs == 0
    assert_close(found.d_Rrs_d_scattering, 3 / (16 * np.pi) * (1 + cosine**2) * per_layer)


@pytest.mark.parametrize(("kind", "surface"), [("both", "rough"), ("f34", "flat")])
def test_slices_add_up_to_their_layer(kind, surface):
    whole = random_sea(6, kind, surface)
    tops = whole.layer_top.values
    sliced = whole.isel(layer=[0, 0, 0, 1, 1, 2]).assign_coords(
        layer_top=("layer", [0, 1e-3, 0.7, tops[1], tops[1] + 0.5, tops[2]])
    )
    outputs, inputs = (
        ["Lw", "Kd", "KLu"],
        [name for name in (*COEFFICIENTS, "backscattering") if name in whole],
    )
    one, many = (
        ds.polrt.jacobian(outputs, inputs, streams=8, depth=[0.3, 6], mode_tolerance=0)
        for ds in (whole, sliced)
    )
    for name in one:
        if name.startswith("d_"):
            assert_close(
                np.add.reduceat(many[name].values, [0, 3, 5], many[name].get_axis_num("layer")), one[name]
            )


def test_scaling_all_coefficients_is_scaling_the_depth():
    ds = random_sea(7).isel(layer=0)
    # Seawater does not scale with the others, so it is left out.
    ds = ds.drop_vars("backscattering").merge(xpolrt.optics.henyey_greenstein(0.9))
    found = ds.polrt.jacobian("Lw", [*COEFFICIENTS, "bottom_depth"], streams=8, mode_tolerance=0)
    scaled = sum(ds[name] * found[f"d_Lw_d_{name}"] for name in COEFFICIENTS)
    assert_close(scaled, ds.bottom_depth * found.d_Lw_d_bottom_depth, 1e-9)


def one_sided(ds, output, name, step, **options):
    """Second-order differences for each layer, toward larger values."""
    steps = (
        step
        * xr.DataArray([0, 1, 2], dims="step")
        * xr.DataArray(np.eye(ds.sizes["layer"]), dims=("moved", "layer"))
    )
    light = xpolrt.solve(ds.assign({name: ds[name] + steps}), outputs=output, mode_tolerance=0, **options)[
        output
    ]
    return xr.dot(light, xr.DataArray([-1.5, 2, -0.5], dims="step") / step).transpose(..., "moved")


@pytest.mark.parametrize("absorption", [0, 1e-12, 1e-7])
def test_albedo_1(absorption):
    ds = layers(
        absorption, [0.2, 2.0, 0.01], [0, 3, 8], bottom_depth=10.0, bottom_albedo=0.5, view_zenith=40.0
    )
    options = {"streams": 8, "depth": [4]}
    found = ds.polrt.jacobian(["Lw", "Eo", "Kd"], COEFFICIENTS, **options)
    for output in "Lw", "Eo", "Kd":
        for name, step in ("absorption", 1e-5), ("scattering", 1e-4):
            assert_close(found[f"d_{output}_d_{name}"], one_sided(ds, output, name, step, **options), 1e-4)


def test_albedo_1_in_deep_water():
    """All light comes back however much is scattered. Absorption takes it away as its square root."""
    found = layers(0, [0.2, 0.5], [0, 3], refractive_index=1.0).polrt.jacobian("Eu", COEFFICIENTS, streams=8)
    assert found.Eu == pytest.approx(np.cos(np.radians(30))) and (abs(found.d_Eu_d_scattering) < 1e-6).all()
    near, deep = found.d_Eu_d_absorption[0].values
    assert -30 < near < -6 and -np.inf < deep < -1e6


@pytest.mark.parametrize("width", [0, 1e-12])
def test_a_layer_of_no_thickness(width):
    options = {"streams": 8, "depth": [0, 5], "polar_angle": [30, 150], "azimuth": [0]}
    with_it = layers([0.05, 3, 0.1], [0.2, 7, 0.4], [0, 2, 2 + width])
    found, expected = (
        ds.polrt.jacobian(["Rrs", "Kd", "radiance"], COEFFICIENTS, **options)
        for ds in (with_it, with_it.isel(layer=[0, 2]))
    )
    for name in expected:
        if name.startswith("d_"):
            assert_close(found[name].isel(layer=[0, 2]), expected[name], 1e-9)
            assert (abs(found[name].isel(layer=1)) <= 10 * width).all()


def test_a_layer_with_nothing_in_it():
    ds = layers([0.05, 0, 0.1], [0.2, 0, 0.4], [0, 2, 4], view_zenith=30.0)
    found = ds.polrt.jacobian(["Lw", "Kd"], COEFFICIENTS, streams=8, depth=[3])
    for output in "Lw", "Kd":
        for name in COEFFICIENTS:
            assert_close(
                found[f"d_{output}_d_{name}"], one_sided(ds, output, name, 1e-5, streams=8, depth=[3]), 1e-5
            )


@pytest.mark.parametrize("absorption", [200.0, 1e-3])
def test_optical_depth_1e4(absorption):
    """At its far end, light is too faint for a float, or has diffused all the way."""
    ds = layers(
        [0.05, absorption, 0.1],
        [0.2, 1000 - absorption, 0.3],
        [0, 2, 12],
        bottom_depth=15.0,
        bottom_albedo=0.3,
    )
    inputs = [*COEFFICIENTS, "bottom_albedo", "bottom_depth"]
    found = errors(ds, ["Rrs", "Kd", "KLu", "Eo"], inputs, step=1e-4, streams=8, depth=[1, 2.001, 11, 13])
    within("Optical depth 1e4, against differences", list(found.values()), 1e-4)


@pytest.mark.parametrize("scattering", [0.2, 1e-9])
@pytest.mark.parametrize("beside", [0, 1e-9])
def test_sun_and_sensor_on_a_stream(scattering, beside):
    mu = xpolrt.eigenmodes(layers(0.05, 0.2, [0]), streams=8).mu.values[2] + beside
    zenith = np.degrees(np.arccos(mu))
    ds = layers([0.05, 0.1], scattering, [0, 3], bottom_depth=10.0, bottom_albedo=0.2, refractive_index=1.0)
    on, near = (
        ds.assign(solar_zenith=angle, view_zenith=angle).polrt.jacobian(
            ["Lw", "Kd"], COEFFICIENTS, streams=8, depth=[4]
        )
        for angle in (zenith, zenith + xr.DataArray([-0.01, 0.01], dims="side"))
    )
    for name in on:
        assert_close(on[name], near[name].mean("side"), 1e-5)


def test_sun_and_sensor_on_an_eigenvalue():
    ds = layers(0.05, 0.2, [0], bottom_depth=10.0, refractive_index=1.0)
    rates = xpolrt.eigenmodes(ds, streams=8, stokes="I").decay_rate.sel(mode=0).values.ravel() / 0.25
    zenith = np.degrees(np.arccos(1 / rates[rates > 1][0]))
    on, near = (
        ds.assign(solar_zenith=angle, view_zenith=angle).polrt.jacobian(
            "Rrs", COEFFICIENTS, streams=8, stokes="I"
        )
        for angle in (zenith, zenith + xr.DataArray([-0.01, 0.01], dims="side"))
    )
    for name in on:
        assert_close(on[name], near[name].mean("side"), 1e-3)


@pytest.mark.slow
def test_peer_case_against_sasktran2():
    pytest.importorskip("sasktran2")
    case = peers.draw(1)
    error = derivatives.disagreement(derivatives.with_xpolrt(case)(), derivatives.with_sasktran2(case)())
    within("Peer case, derivatives against sasktran2's", error, 1e-6)
