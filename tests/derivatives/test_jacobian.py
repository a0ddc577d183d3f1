"""What `jacobian` returns, how it is batched, and what it refuses."""

import pickle

import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

import xpolrt
from tests.cases import assert_same, assert_same_one_by_one, sea
from tests.derivatives.seas import random_sea
from xpolrt._methods.jacobian import differences, footprint

QUICK = {"streams": 6, "depth": [0, 3, 12], "mode_tolerance": 0}
INPUTS = ["absorption", "scattering", "bottom_depth", "bottom_albedo", "solar_zenith"]


def jacobian(ds, outputs=("Rrs", "Kd"), inputs=INPUTS, **options):
    return ds.polrt.jacobian(outputs, inputs, **{**QUICK, **options})


@pytest.mark.filterwarnings("ignore:.*streams:xpolrt.InputWarning")
def test_the_outputs_are_those_of_solve():
    ds, outputs = random_sea(0, surface="rough", air=True), ["Rrs", "Ltoa", "Kd", "Lu", "radiance"]
    where = {"polar_angle": [20, 160], "azimuth": [40]}
    found, expected = (
        jacobian(ds, outputs, "absorption", **where),
        xpolrt.solve(ds, outputs=outputs, **QUICK, **where),
    )
    assert_same(found[list(expected)], expected, 1e-11)
    assert found.attrs == expected.attrs
    assert found.d_radiance_d_absorption.dims == (*expected.radiance.dims, "layer")


def test_f34_is_left_out_of_the_modes_in_which_it_hardly_matters():
    ds, options = random_sea(0, "f34").isel(layer=0), {"streams": 12, "mode_tolerance": 1e-3}
    found, whole = (
        xpolrt.jacobian(ds, "Lw", "scattering", **options | more) for more in ({}, {"mode_tolerance": 0})
    )
    assert_same(found[["Lw"]], xpolrt.solve(ds, outputs="Lw", **options)[["Lw"]], 1e-12)
    assert_same(found, whole, 1e-3)


def test_names_dimensions_and_units(tmp_path):
    ds = random_sea(0, "f34", air=True).assign_coords(component=["cells", "silt"], layer=["a", "b", "c"])
    ds["solar_irradiance"] = (), 1.0, {"units": "W m-2 nm-1"}
    inputs = ["absorption", "scattering", "bottom_depth", "view_zenith", "aerosol_optical_depth"]
    found = xpolrt.jacobian(ds, ["Rrs", "Kd", "Ed"], inputs, streams=4, stokes="I")
    assert len(found) == 3 + 3 * len(inputs) + 1
    assert {name: (found[name].dims, found[name].units) for name in found if name.startswith("d_Rrs")} == {
        "d_Rrs_d_absorption": (("layer",), "sr^-1 m"),
        "d_Rrs_d_scattering": (("layer", "component"), "sr^-1 m"),
        "d_Rrs_d_bottom_depth": ((), "sr^-1 m^-1"),
        "d_Rrs_d_view_zenith": ((), "sr^-1 degree^-1"),
        "d_Rrs_d_aerosol_optical_depth": (("air_layer",), "sr^-1"),
    }
    assert (found.d_Kd_d_absorption.units, found.d_Ed_d_absorption.units) == ("1", "W m^-1 nm^-1")
    assert list(found.component) == ["cells", "silt"] and list(found.layer) == ["a", "b", "c"]
    assert (found.layer_top == ds.layer_top).all()
    found.pint.quantify()
    found.to_netcdf(tmp_path / "found.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "found.nc"), found)


def test_samples_count_as_layers_in_order_of_depth():
    cast = sea(absorption=("depth", [0.3, 0.1, 0.2, 0.2]), depth=[8.0, 0.0, 2.0, 2.0])
    as_layers = sea(absorption=("layer", [0.1, 0.2, 0.3]), layer_top=("layer", [0.0, 1, 5]))
    found = jacobian(cast)
    assert_same(found, jacobian(as_layers))
    assert list(found.layer_depth) == [0, 2, 8] and list(found.layer_top) == [0, 1, 5]


def test_an_input_without_depth_changes_in_all_layers():
    ds = sea(absorption=("layer", [0.1, 0.2]), layer_top=("layer", [0.0, 1]))
    everywhere, each = jacobian(ds), jacobian(ds.assign(scattering=("layer", [0.2, 0.2])))
    xr.testing.assert_allclose(everywhere.d_Kd_d_scattering, each.d_Kd_d_scattering.sum("layer"))


def test_components_that_are_summed_have_the_derivative_of_their_sum():
    found = jacobian(sea(absorption=("component", [0.02, 0.03]), scattering=("component", [0.15, 0.05])))
    expected = jacobian(sea())
    for name in "d_Kd_d_absorption", "d_Kd_d_scattering":
        np.testing.assert_allclose(found[name], np.stack([expected[name]] * 2, axis=-1), rtol=1e-9)


def test_each_column_has_its_own_derivative():
    """With short columns, floors above and below the layers, and inputs that lack some dimensions."""
    ds = sea(
        absorption=(("station", "layer"), [[0.1, 0.2, 0.3], [0.05, 0.4, np.nan], [0.1, 0.1, 0.2]]),
        scattering=("layer", [0.2, 0.5, 0.3]),
        layer_top=("layer", [0.0, 2, 5]),
        bottom_depth=("station", [np.inf, 12.0, 1.5]),
        bottom_albedo=0.3,
        solar_zenith=("sun", [10.0, 40.0]),
        view_zenith=("view", [0.0, 50.0]),
    )
    assert_same_one_by_one(ds, ["station"], jacobian, 1e-7)
    assert_same_one_by_one(ds.isel(station=[1]), ["sun", "view"], lambda part: jacobian(part, "Rrs"), 1e-7)
    found = jacobian(ds, "Rrs").isel(sun=1, view=1)
    assert ((found.d_Rrs_d_absorption == 0) == [[0, 0, 0], [0, 0, 1], [0, 1, 1]]).all()
    assert found.d_Rrs_d_bottom_albedo[0] == 0 == found.d_Rrs_d_bottom_depth[0]


def test_layers_out_of_sight_have_no_say():
    ds = sea(absorption=("layer", [0.1, 5.0, 0.1]), layer_top=("layer", [0.0, 2, 20]), bottom_depth=30.0)
    found = jacobian(ds, "Rrs", depth=[0])
    assert (found.d_Rrs_d_absorption[:2] < 0).all() and found.d_Rrs_d_absorption[2] == 0
    assert found.d_Rrs_d_bottom_depth == 0 == found.d_Rrs_d_bottom_albedo


def test_lazy_and_with_the_status_of_solve():
    ds = sea(absorption=("x", [0.05, np.nan, -1, 0.1]), solar_zenith=("x", [30, 30, 30, 95.0]))
    lazy = jacobian(ds, on_invalid="mask", chunks={"x": 2})
    assert lazy.d_Rrs_d_absorption.chunks == ((2, 2),)
    found = pickle.loads(pickle.dumps(lazy)).compute()
    assert_same(found, jacobian(ds, on_invalid="mask"))
    expected = xpolrt.solve(ds, outputs=["Rrs", "Kd"], on_invalid="mask", **QUICK)
    assert list(found.status) == list(expected.status) == [0, 1, 2, 3]
    for name in INPUTS:
        assert (found[f"d_Rrs_d_{name}"].isnull() == expected.Rrs.isnull()).all()


@pytest.mark.filterwarnings("ignore:.*streams:xpolrt.InputWarning")
def test_reading_in_passes_changes_nothing(monkeypatch):
    ds = random_sea(1, "scattering")
    directions = xr.Dataset(
        {"polar_angle": ("pixel", [20, np.nan, 160, 100]), "azimuth": ("pixel", [0, 0, 40, 9])}
    )
    asked = (ds, ["Rrs", "Kd", "radiance"], ["absorption", "bottom_depth"])
    at_once = jacobian(*asked, directions=directions, depth=[3, 0])
    assert (at_once.d_radiance_d_absorption.isnull() == directions.polar_angle.isnull()).all()
    monkeypatch.setattr(
        footprint.SlopesFootprint, "bytes", lambda self, *_: 1e9 * (self.depths * self.solution.looks) ** 3
    )
    assert_same(jacobian(*asked, directions=directions, depth=[3, 0]), at_once, 1e-7)


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("wavelength", "every other input"),
        ("scattering_matrix", "a shape"),
        ("layer_top", "where the other inputs hold"),
        ("sky_radiance", "linear in it"),
        ("backscattering", "does not give it"),
        ("aerosol_albedo", "no air"),
        ("quantum_yield", "inelastic='chlorophyll'"),
        ("absorbtion", "Did you mean 'absorption'"),
        ("chlorophyll", "chain rule"),
        (None, "no input of solve"),
    ],
)
def test_what_has_no_derivative_is_refused_by_name(name, why):
    with pytest.raises(xpolrt.InputError, match=f"with respect to {name!r}: .*{why}"):
        xpolrt.jacobian(sea(), "Rrs", name)


@pytest.mark.parametrize(("name", "values"), [("wind_speed", [0.0, 5.0]), ("refractive_index", [1.0, 1.34])])
def test_no_derivative_where_the_surface_changes_its_kind(name, values):
    ds = sea(**{name: ("x", values)})
    with pytest.raises(xpolrt.InputError, match=f"{name} is .* at x=0.* no derivative"):
        jacobian(ds, "Rrs", name)
    found = jacobian(ds, "Rrs", name, on_invalid="mask")
    assert list(found.status) == [2, 0] and list(found[f"d_Rrs_d_{name}"].isnull()) == [True, False]


@pytest.mark.parametrize(
    ("outputs", "inputs"), [("K_inf", "absorption"), ("status", "absorption"), ("Rrs", [])]
)
def test_something_must_be_asked(outputs, inputs):
    with pytest.raises(xpolrt.InputError, match="outputs|inputs"):
        xpolrt.jacobian(sea(), outputs, inputs)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match=r"jacobian\(\) got .* 'depths'"):
        xpolrt.jacobian(sea(), "Rrs", "absorption", depths=[0])


def test_many_differences_are_warned_of(monkeypatch):
    monkeypatch.setattr(differences, "_MANY_SOLUTIONS", 3)
    with pytest.warns(
        xpolrt.InputWarning, match="gas_optical_depth go by differences here, and take 4 solutions"
    ):
        xpolrt.jacobian(
            sea(gas_optical_depth=("air_layer", [0.1, 0.2])), "Rrs", "gas_optical_depth", streams=4
        )


def test_a_sun_that_has_set_has_no_slope():
    ds = sea(solar_zenith=("sun", [90.0, 90.005, 90.01]), rayleigh_optical_depth=0.1, air_layer_top=8e3)
    assert not ds.polrt.jacobian("Es", "solar_zenith", streams=4).d_Es_d_solar_zenith.any()
