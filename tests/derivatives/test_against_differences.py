"""The derivatives are those of `solve` as it is, with every feature and every way to give the water."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.derivatives.seas import SURFACES, errors, random_sea
from tests.validation.measure import within
from xpolrt.optics._particles import PETZOLD_BACKSCATTER_FRACTION

pytestmark = pytest.mark.filterwarnings("ignore:.*streams:xpolrt.InputWarning")

IN_WATER = ["Ed", "Eu", "Eod", "Eou", "Eo", "Lu", "Kd", "KLu", "radiance"]
AT_SENSOR = ["Rrs", "Lw", "Lt", "Ltoa"]
OTHERS = [
    "Es",
    "Ed_direct",
    "absorbed",
    "Lsky",
    "rho",
    "Ltoa_water",
    "Ltoa_path",
    "Ltoa_glint",
    "air_radiance",
]
WHERE = {"depth": [0, 2.5, 6, 20], "polar_angle": [0, 25, 50, 70, 90, 130, 180], "azimuth": [5, 200]}
WATER = ("absorption", "scattering", "attenuation", "backscattering", "bottom_albedo", "bottom_depth")


def assert_within(found, bound):
    for name, error in found.items():
        assert error < bound, name
    within(f"Against differences, at worst {max(found, key=found.get)}", list(found.values()), bound)


def of_the_water(ds):
    return [name for name in WATER if name in ds]


@pytest.mark.parametrize(
    ("kind", "surface", "light", "air", "bottom", "outputs"),
    [
        ("both", "flat", "sun", False, True, IN_WATER + AT_SENSOR),
        ("attenuation", "rough", "measured", False, False, IN_WATER + AT_SENSOR),
        ("backscattering", "foam", "measured", True, True, ["Kd", *AT_SENSOR, *OTHERS]),
        ("rayleigh", "rough", "source", True, True, IN_WATER + AT_SENSOR),
        ("f34", "none", "polarized", False, True, ["Lw", "KLu", "radiance"]),
    ],
)
def test_against_central_differences(kind, surface, light, air, bottom, outputs):
    ds = random_sea(1, kind, surface, light, air, bottom)
    assert_within(errors(ds, outputs, of_the_water(ds), streams=8, **WHERE), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_seas_against_central_differences(seed):
    rng = np.random.default_rng([15, seed])
    kind = ["both", "attenuation", "backscattering", "scattering", "rayleigh", "f34"][seed % 6]
    surface, light = list(SURFACES)[seed % 4], ["sun", "polarized", "measured", "sky", "source"][seed % 5]
    ds = random_sea(seed, kind, surface, light, air=rng.random() < 0.5, bottom=rng.random() < 0.7)
    options = {"streams": 12, "stokes": "IQUV" if kind == "f34" else rng.choice(["IQUV", "IQU", "I"])}
    assert_within(errors(ds, IN_WATER + AT_SENSOR, of_the_water(ds), **options, **WHERE), 1e-4)


def test_on_a_node_of_the_particles_table():
    """Petzold's backscatter fraction is one, and the slope there is the mean of both sides."""
    ds = random_sea(2)
    seawater = xpolrt.optics.pure_seawater(ds.wavelength).scattering
    ds["backscattering"] = seawater / 2 + PETZOLD_BACKSCATTER_FRACTION * (ds.scattering - seawater)
    assert_within(errors(ds, ["Rrs", "Kd"], ["scattering", "backscattering"], streams=8, stokes="I"), 1e-4)


def test_water_that_the_default_matrix_cannot_match():
    """The particles' fraction is at its lowest, at its highest, and there are no particles."""
    ds = random_sea(2).assign(
        scattering=("layer", [0.3, 0.3, 1e-3]), backscattering=("layer", [1e-4, 0.2, 5e-4])
    )
    with pytest.warns(xpolrt.InputWarning, match="does not fit"):
        assert_within(errors(ds, ["Rrs", "Kd"], ["scattering", "backscattering"], streams=8), 1e-4)


def test_many_suns_and_views_at_once():
    ds = random_sea(2, "scattering", "rough").assign(
        solar_zenith=("sun", [0.0, 50.0]),
        view_zenith=("view", [0.0, 40.0, 40.0]),
        relative_azimuth=("view", [0, 10, 135]),
    )
    assert_within(errors(ds, ["Rrs", "Lt", "KLu"], ["absorption", "scattering"], streams=8, depth=[1]), 1e-4)


@pytest.mark.slow
def test_the_other_inputs():
    ds = random_sea(3, "backscattering", "foam", air=True).assign(
        temperature=("layer", [20.0, 15.0, 4.0]), salinity=30.0, refractive_index=1.35, aerosol_albedo=0.9
    )
    others = [
        "temperature",
        "salinity",
        "wind_speed",
        "whitecap_fraction",
        "refractive_index",
        "solar_zenith",
    ]
    others += ["view_zenith", "relative_azimuth", "aerosol_optical_depth", "aerosol_albedo"]
    assert_within(errors(ds, ["Ltoa", "Rrs", "Ed"], others, step=1e-4, streams=6, stokes="IQU"), 1e-3)


@pytest.mark.slow
def test_at_the_end_of_an_inputs_range():
    """The differences inside are then one-sided."""
    ds = random_sea(4, "rayleigh", air=True).assign(
        view_zenith=0.0, aerosol_albedo=1.0, whitecap_fraction=0.0
    )
    found = xpolrt.jacobian(ds, "Ltoa", ["view_zenith", "aerosol_albedo", "whitecap_fraction"], streams=6)
    for name, step in ("view_zenith", 1e-4), ("aerosol_albedo", -1e-6), ("whitecap_fraction", 1e-6):
        moved = ds.assign({name: ds[name] + xr.DataArray([0, step], dims="step")})
        expected = xpolrt.solve(moved, outputs="Ltoa", streams=6, mode_tolerance=0).Ltoa.diff("step") / step
        np.testing.assert_allclose(
            found[f"d_Ltoa_d_{name}"], expected[0], atol=1e-4 * abs(expected).max().item()
        )


@pytest.mark.slow
def test_on_a_quad_grid():
    ds = random_sea(5, "rayleigh", "none")
    grid = xpolrt.QuadGrid([0, 0.3, 0.7, 1], 4)
    assert_within(errors(ds, ["Lw", "Kd"], of_the_water(ds), grid=grid, depth=[1]), 1e-4)


@pytest.mark.filterwarnings("ignore::xpolrt.InputWarning")
def test_with_inelastic_light_each_band_moves_alone():
    wavelength = np.array([400.0, 440, 480, 520, 560])
    ds = xpolrt.optics.case1(0.1, wavelength).assign(
        solar_zenith=30.0, solar_irradiance=("wavelength", np.ones(5), {"units": "W m-2 nm-1"})
    )
    options = {"inelastic": "raman", "streams": 6, "stokes": "I"}
    found = xpolrt.jacobian(ds, ["Rrs", "Rrs_inelastic"], ["absorption", "solar_zenith"], **options)
    step = 1e-5 * ds.absorption * xr.DataArray(np.eye(5), dims=("band", "wavelength"))
    moved = ds.assign(absorption=ds.absorption + xr.DataArray([1, -1], dims="sign") * step)
    light = xpolrt.solve(moved, outputs=["Rrs", "Rrs_inelastic"], **options)
    for name in "Rrs", "Rrs_inelastic":
        change = (light[name].isel(sign=0) - light[name].isel(sign=1)).transpose("band", "wavelength")
        np.testing.assert_allclose(
            found[f"d_{name}_d_absorption"], np.diag(change) / (2e-5 * ds.absorption), rtol=1e-3
        )
    together = errors(ds, ["Rrs_inelastic"], ["solar_zenith"], step=1e-4, **options)
    assert_within(together, 1e-4)
