"""`accuracy` against the same call without it."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.tables.scenes import scene, worst_errors
from xpolrt._methods.solve import pose, with_tables

pytestmark = [pytest.mark.usefixtures("any_batch"), pytest.mark.filterwarnings("ignore:Kd just below")]

WATER = ["Rrs", "Lw", "Es", "Ed", "Eu", "Lu", "Kd"]
AIR = [*WATER, "Lsky", "rho", "Lt", "Ltoa", "Lt_glint", "Ltoa_glint", "Ltoa_water", "Ltoa_path"]
BANDS = [412.0, 555.0, 700.0]
FEW = {"streams": 12}


def both(ds, outputs=WATER, accuracy=1e-2, **options):
    options = FEW | {"outputs": outputs} | options
    found, exact = xpolrt.solve(ds, accuracy=accuracy, **options), xpolrt.solve(ds, **options)
    assert found.attrs["accuracy"] == accuracy and 0 < found.attrs["table_error"] < accuracy
    xr.testing.assert_identical(found.status, exact.status)
    errors = worst_errors(found, exact)
    assert 0 < max(errors.values()) < accuracy, errors
    return found, exact


@pytest.fixture(scope="module")
def water():
    return scene(20, BANDS)


@pytest.mark.parametrize("dropped", [[], ["scattering"], ["backscattering"]])
def test_each_way_to_give_the_water(water, dropped):
    both(water.drop_vars(dropped))


def test_attenuation_components_and_one_depth_sample(water):
    halves = xr.concat([water.absorption / 2] * 2, "component")
    ds = water.assign(
        attenuation=water.absorption + water.scattering, absorption=halves.expand_dims(depth=[0.0])
    )
    both(ds.drop_vars("scattering"))


def test_water_that_hardly_scatters(water):
    both(water.assign(absorption=water.backscattering * 1e8))


@pytest.mark.parametrize(
    "light",
    [
        {"diffuse_fraction": ("wavelength", [0.6, 0.2, 0.0])},
        {"diffuse_fraction": ("wavelength", [1.0, 0.2, 0.0]), "surface_irradiance": 1.3},
        {"sky_radiance": ("wavelength", [0.1, 0.02, 0.0]), "solar_irradiance": 1.8},
        {"surface_irradiance": ("wavelength", [1.0, 0.0, 2.0])},
    ],
)
def test_uniform_skies_and_the_night(water, light):
    both(water.assign(**light, solar_zenith=water.solar_zenith.where(water.pixel != 3, 100)))


def test_overcast(water):
    both(water.drop_vars("solar_zenith").assign(diffuse_fraction=1.0, surface_irradiance=0.4))


@pytest.mark.parametrize("outputs", [WATER, ["Ed", "Kd"]])
def test_suns_and_views_on_dimensions_of_their_own(water, outputs):
    views = {"view_zenith": ("view", [0.0, 50.0, 85.0, np.nan]), "relative_azimuth": ("side", [0.0, 110.0])}
    ds = water.isel(pixel=slice(3)).assign(solar_zenith=("sun", [10.0, 60.0]), **views)
    both(ds.transpose("wavelength", ...), outputs)


def test_what_no_table_covers_is_solved_exactly(water):
    ds = water.isel(pixel=slice(10)).copy(deep=True)
    ds["bottom_depth"] = ("pixel", np.full(10, np.inf))
    ds["solar_irradiance"] = (("pixel", "stokes"), np.tile([1.0, 0.0], (10, 1)))
    ds.solar_zenith[0], ds.view_zenith[1], ds.bottom_depth[2], ds.solar_irradiance[3, 1] = 82, 80, 1e-3, 0.5
    ds.absorption[4], ds.absorption[5] = ds.backscattering[4] / 50, 0
    ds.absorption[6], ds.scattering[6], ds.backscattering[6] = 1, 0.4, 0.1
    ds.absorption[7, 0], ds.absorption[8], ds.solar_zenith[9] = np.nan, -1, np.nan
    found, exact = both(ds.assign(bottom_albedo=0.3), on_invalid="mask")
    xr.testing.assert_allclose(found.isel(pixel=slice(7)), exact.isel(pixel=slice(7)), rtol=1e-4)
    assert found.status[7:].values.tolist() == [[1, 0, 0], [2, 2, 2], [1, 1, 1]]


def test_lazy_chunks_and_pieces_change_nothing(water, monkeypatch):
    ds = water.assign(
        absorption=water.absorption.where(water.pixel != 4), view_zenith=1.05 * water.view_zenith
    )
    options = {"outputs": WATER, "accuracy": 1e-2, **FEW}
    whole = xpolrt.solve(ds, **options)
    monkeypatch.setattr("xpolrt._engine.work.QUICK_COLUMNS", 7)
    lazy = xpolrt.solve(ds.chunk(pixel=8, wavelength=2), **options)
    assert lazy.Rrs.chunks == ((8, 8, 4), (2, 1)) and lazy.attrs == whole.attrs
    assert max(worst_errors(lazy.compute(), whole).values()) < 1e-5


def test_a_sweep_records_its_accuracy(water, tmp_path):
    options = {"outputs": ["Rrs", "Kd"], "progress": False, **FEW}
    stored = xpolrt.sweep(water, tmp_path / "a.zarr", accuracy=1e-2, chunks={"pixel": 8}, **options)
    assert (
        0
        < max(worst_errors(stored.load(), xpolrt.solve(water, outputs=["Rrs", "Kd"], **FEW)).values())
        < 1e-2
    )
    assert stored.attrs["table_error"] > 0
    xpolrt.sweep(water, tmp_path / "b.zarr", **options)
    for store, accuracy in ("a.zarr", None), ("a.zarr", 0.02), ("b.zarr", 0.01):
        with pytest.raises(xpolrt.InputError, match="other options: accuracy"):
            xpolrt.sweep(water, tmp_path / store, accuracy=accuracy, **options)


def check_slopes(ds, outputs, names):
    """Against differences of the exact solver, as a share of I for a change of the input by its own size."""
    tables = with_tables(*pose(ds, outputs=outputs, accuracy=1e-2, **FEW)).shortcut
    spectral = ds.transpose("pixel", "wavelength", ...)
    known = {
        name: v.values[:, None] if v.dims == ("pixel",) else v.values
        for name, v in spectral.variables.items()
    }
    rows, ds = np.array([4, 1, 4]), ds.isel(pixel=[4, 1, 4])
    light = tables.at(known).light(
        outputs, slopes=True, rows=rows, **{name: ds[name].values for name in names}
    )
    assert light.covered.all()
    for name in names:
        more, less = (
            xpolrt.solve(ds.assign({name: ds[name] * f}), outputs=outputs, **FEW) for f in (1.001, 0.999)
        )
        for output in outputs:
            high, low = (
                r[output].transpose("pixel", "wavelength", ...).values.reshape(3, 3, -1) for r in (more, less)
            )
            slope = light.slopes[output][name].reshape(3, 3, -1) * ds[name].values[..., None]
            assert np.abs((slope - (high - low) / 0.002) / high[..., :1]).max() < 0.02, (output, name)


@pytest.mark.parametrize("others", [["scattering", "backscattering"], ["backscattering"], ["attenuation"]])
def test_slopes(water, others):
    sea = xpolrt.optics.case1(xr.DataArray(np.geomspace(0.05, 5, 20), dims="pixel"), BANDS)
    sea["attenuation"] = sea.absorption + sea.scattering
    ds = water.drop_vars(["scattering", "backscattering"]).assign(
        **{name: sea[name] for name in ["absorption", *others]}, diffuse_fraction=0.3
    )
    check_slopes(ds, ["Rrs", "Lw", "Ed", "Kd"], ["absorption", *others])


@pytest.mark.slow
@pytest.mark.parametrize("accuracy, options", [(1e-3, {}), (1e-2, {"stokes": "I"})])
def test_other_grades_and_scalar_theory(water, accuracy, options):
    both(water.drop_vars("scattering"), accuracy=accuracy, **options)


@pytest.mark.slow
def test_wind_by_pixel_with_calm_and_storm():
    ds = scene(20, BANDS, wind=(0, 20)).drop_vars("scattering")
    ds.wind_speed[:3] = [0, 0, 30]
    both(ds)
    both(ds.drop_vars("wind_speed").assign(slope_variance=0.004 * ds.wind_speed).chunk(pixel=10))


def under_air(amount, **inputs):
    sky = xpolrt.optics.clear_sky(BANDS, aerosol_optical_depth_550=amount)
    return scene(20, BANDS).drop_vars("scattering").merge(sky).assign(inputs)


@pytest.mark.slow
def test_air_whose_aerosol_varies_by_pixel():
    ds = under_air(xr.DataArray(np.linspace(0, 0.4, 20), dims="pixel"))
    ds.aerosol_optical_depth.loc[{"wavelength": 555, "pixel": 7}] *= 0.5  # not of the table's shape
    found, _ = both(ds, AIR)
    xr.testing.assert_allclose(found.Ltoa, found.Ltoa_water + found.Ltoa_path + found.Ltoa_glint, atol=1e-7)
    both(ds.assign(surface_irradiance=1.2).chunk(pixel=10, wavelength=1), AIR)


@pytest.mark.slow
def test_air_over_waves_and_foam():
    ds = under_air(0.15, wind_speed=6.0, whitecap_fraction=0.02)
    both(ds, AIR[:3] + AIR[7:])
    check_slopes(
        ds.assign(aerosol_optical_depth=ds.aerosol_optical_depth.expand_dims(pixel=20)),
        ["Rrs", "Ltoa"],
        ["absorption", "backscattering"],
    )
