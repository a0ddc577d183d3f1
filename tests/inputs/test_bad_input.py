"""Statuses, masks, messages and refusals."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.cases import METHODS, assert_same, sea, solve
from xpolrt import InputError, InputWarning, optics

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LAYERED = sea(
    absorption=("layer", [0.1, 0.2]),
    layer_top=("layer", [0.0, 2.0]),
    backscattering=0.005,
    temperature=15.0,
    bottom_depth=9.0,
    bottom_albedo=0.2,
    source=1e-4,
    refractive_index=1.33,
    wind_speed=0.0,
    rayleigh_optical_depth=0.1,
    aerosol_optical_depth=0.1,
    aerosol_asymmetry=0.5,
    solar_irradiance=1.0,
    sky_radiance=0.1,
    surface_irradiance=1.0,
    view_zenith=20.0,
    relative_azimuth=30.0,
)
SAMPLED = sea(
    absorption=("depth", [0.1, 0.2, 0.3]),
    depth=("depth", [1, 1, 4]),
    scattering=None,
    attenuation=0.5,
    diffuse_fraction=0.2,
).merge(optics.rayleigh())
TABLE = sea().merge(optics.petzold())
CASES = [
    *((LAYERED, name) for name in [*LAYERED, "wavelength"]),
    *((SAMPLED, name) for name in ("absorption", "attenuation", "diffuse_fraction", "scattering_moments")),
    (TABLE, "scattering_matrix"),
]


@pytest.mark.parametrize(("ds", "name"), CASES, ids=[name for _, name in CASES])
def test_a_bad_value_spoils_its_own_column_alone(ds, name):
    good = ds.variables[name].to_base_variable()
    values = xr.Variable.concat([good * 0 + np.nan, good, good * 0 - 9999, good * 0 - np.inf], "a")
    light = solve(ds.assign({name: values}), on_invalid="mask")
    assert light.status.values.tolist() == [1, 0, 2, 2]
    assert_same(light.isel(a=1), solve(ds))
    for output in light.drop_vars("status").values():
        assert "a" not in output.dims or output.isel(a=[0, 2, 3]).isnull().all()
    with pytest.raises(InputError, match=f"{name} is -9999.* at a=2.*on_invalid='mask'"):
        solve(ds.assign({name: values[:3]}))


@pytest.mark.parametrize("chunks", [None, {"a": 1}])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_masks(method, chunks):
    ds = sea(absorption=("a", [np.nan, 0.05, np.inf]))
    result = METHODS[method](ds, on_invalid="mask", chunks=chunks).compute()
    assert result.status.values.tolist() == [1, 0, 2]
    assert_same(result.isel(a=1), METHODS[method](sea()))
    assert all(values.isnull().all() for values in result.drop_vars("status").isel(a=[0, 2]).values())


def test_a_message_gives_the_labels():
    absorption = xr.DataArray(
        [[0.1, 0.1], [0.1, -2]], coords={"station": ["north", "south"], "depth": [5, 2]}
    )
    expected = r"absorption is -2 m\^-1 at station='south', depth=2, but it must be at least 0"
    with pytest.raises(InputError, match=expected):
        solve(sea(absorption=absorption))
    lazy = solve(sea(absorption=absorption), chunks={"station": 1})
    with pytest.raises(InputError, match=expected):
        lazy.compute()


def test_at_night_other_light_is_still_solved():
    night = solve(sea(solar_zenith=90, solar_irradiance=1, sky_radiance=0.1))
    assert night.status == 3
    assert_same(
        night.drop_vars("status"), solve(sea(solar_zenith=None, sky_radiance=0.1)).drop_vars("status")
    )


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"absorption": None}, "absorption is missing"),
        ({"scattering": None}, "scattering is missing"),
        ({"wavelength": None}, "wavelength is missing"),
        ({"wavelength": 1200}, "between 300 and 1000 nm"),
        ({"absorption": 9.97e36}, "fill value"),
        ({"wind_speed": -1}, "between 0 and 50"),
        ({"solar_zenith": None}, "no light"),
        ({"attenuation": 1}, "scattering and attenuation are both given"),
        ({"scattering": None, "attenuation": 0.01}, "less than absorption"),
        ({"backscattering": 0.01, "scattering_moments": ("order", [1.0])}, "both given"),
        ({"sky_radiance": 1}, "needs solar_irradiance"),
        ({"source": 1}, "needs solar_irradiance"),
        ({"diffuse_fraction": 1}, "needs surface_irradiance"),
        ({"diffuse_fraction": 0.1, "gas_optical_depth": 0.1}, "both given"),
        ({"surface_irradiance": 1, "solar_irradiance": 0}, "no light to scale"),
        ({"absorption": 0, "source": 1, "solar_zenith": None}, "without limit"),
        ({"absorption": ((), 1, {"units": "m"})}, "absorption has the unit 'm'"),
        ({"solar_irradiance": ((), 1, {"units": "W m-2 nm-1 sr-1"})}, "cannot be converted"),
        ({"absorption": "clear"}, "real numbers"),
        ({"absorption": ("layer", [1, 2])}, "needs layer_top"),
        ({"layer_top": ("layer", [1, 2])}, "must start at 0"),
        ({"layer_top": ("layer", [0, 2, 1])}, "Sort the layers"),
        ({"absorption": ("depth", [1, 2])}, "'depth' has no values"),
        ({"absorption": ("depth", [1, 2]), "depth": ("depth", [0, -1])}, "positive down"),
        ({"solar_zenith": ("depth", [1, 2]), "depth": ("depth", [0, 1])}, "cannot vary along 'depth'"),
        ({"rayleigh_optical_depth": ("air_layer", [1, 2]), "gas_optical_depth": 1}, "not on 'air_layer'"),
        ({"rayleigh_optical_depth": ("level", [1, 2])}, "ds.rename({'level': 'air_layer'})"),
        ({"absorption": ("azimuth", [1, 2])}, "a name that the result needs"),
    ],
)
def test_refusals(variables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve(sea(**variables))


@pytest.mark.parametrize(
    "option",
    [
        {"streams": 258},
        {"streams": 7},
        {"streams": np.nan},
        {"stokes": "IQ"},
        {"outputs": ["Rrs", "rrs"]},
        {"outputs": "Lu_inelastic"},
        {"depth": [-1]},
        {"depth": []},
        {"polar_angle": 181},
        {"mode_tolerance": -1},
        {"on_invalid": "ignore"},
        {"facets": "flat"},
        {"grid": 4},
        {"inelastic": "brillouin"},
        {"chunks": {"profile": 1}},
        {"chunks": {"mode": 0}},
        {"chunks": "large"},
        {"chunks": [2]},
    ],
    ids=str,
)
def test_bad_options_are_refused_by_name_even_when_lazy(option):
    with pytest.raises(InputError, match=next(iter(option)).removesuffix("s")):
        solve(sea().chunk(), **option)


def test_too_many_layers_and_too_large_a_result():
    with pytest.raises(InputError, match="10,000"):
        solve(sea(layer_top=("layer", np.arange(10_001))), chunks={})
    huge = sea(absorption=("a", np.ones(100_000)), scattering=("b", np.ones(100_000)))
    with pytest.raises(InputError, match="chunks.*sweep"):
        solve(huge)


@pytest.mark.parametrize(
    ("dim", "name", "attrs"),
    [
        ("DEPTH", "DEPTH", {}),
        ("z", "z", {}),
        ("pressure", "pressure", {}),
        ("k", "k", {"axis": "Z"}),
        ("k", "k", {"positive": "down"}),
        ("depth_m", "depth_m", {}),
        ("obs", "depth", {}),
        ("obs", "DEPTH", {}),
        ("obs", "layer_top", {}),
        ("layer_top", "layer_top", {}),
    ],
)
def test_a_profile_is_never_taken_for_a_batch(dim, name, attrs):
    ds = sea(absorption=(dim, [0.1, 0.2]), **{name: (dim, [0.0, 2.0], attrs)})
    with pytest.raises(InputError, match="separate oceans") as refusal:
        solve(ds)
    mend = re.search(r"use (ds\.\S.*?\))[;,] ", str(refusal.value))[1]
    assert solve(eval(mend)).Rrs.dims == ()


@pytest.mark.parametrize(
    "extra",
    [
        {"pressure": ("a", [1013, 990], {"units": "hPa"})},
        {"h": ("a", [50, 90], {"positive": "down", "standard_name": "sea_floor_depth_below_sea_surface"})},
        {"absorption_qc": ("a", [1, 1]), "solar_azimuth": 3, "notes": "text"},
    ],
)
def test_other_variables_are_ignored(extra):
    ds = sea(absorption=("a", [0.1, 0.2]))
    with warnings.catch_warnings(action="error"):
        assert_same(solve(ds.assign(extra)), solve(ds))


@pytest.mark.parametrize(("name", "meant"), [("absorbtion", "absorption"), ("windspeed", "wind_speed")])
def test_a_near_miss_warns_at_the_callers_line(name, meant):
    ds = sea(**{name: 1.0})
    for call in xpolrt.solve, lambda ds, **options: ds.polrt.asymptotic(**options):
        with pytest.warns(InputWarning, match=f"{name}.*{meant}") as caught:
            call(ds, streams=4)
        assert caught[0].filename == __file__


def test_a_scalar_is_not_blamed_on_the_chunk_that_met_it():
    ds = xpolrt.optics.case1(1.0, [440, 550]).assign(solar_zenith=-5.0)
    with pytest.raises(xpolrt.InputError, match="solar_zenith is -5 degree, but"):
        xpolrt.solve(ds, outputs="Rrs", chunks={"wavelength": 1}).compute()
