"""What `invert` takes and gives. Few streams keep it quick: the light is made with the same ones."""

import pickle

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.retrieval.cases import BANDS, COAST, measure
from xpolrt import InputError, InputWarning, Prior, optics

FEW = {"streams": 8, "stokes": "IQU"}
TRUTH = {"chlorophyll": 2.0, "cdom_absorption": 0.2, "sediment": 3.0}
WATER = optics.case2(wavelength=BANDS, **TRUTH).assign(solar_zenith=40.0)

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")


def precise(measured, share=0.002):
    names = [name for name in measured if name in xpolrt._variables.OUTPUTS]
    return measured.assign({f"{name}_uncertainty": share * abs(measured[name]).max() for name in names})


def assert_found(fit, truth, rtol=0.02):
    assert (fit.status == 0).all()
    for name, value in truth.items():
        np.testing.assert_allclose(fit[name], value, rtol=rtol, err_msg=name)


@pytest.fixture(scope="module")
def spectrum():
    return measure(WATER, **FEW)


@pytest.fixture(scope="module")
def default_fit(spectrum):
    return spectrum.polrt.invert(**FEW)


def test_default_water_holds_the_truth_and_its_parts_add_up(default_fit):
    fit, pure = default_fit, optics.pure_seawater(BANDS)
    for name in ("absorption", "backscattering", "phytoplankton_absorption"):
        assert (abs(fit[name] - WATER[name]) < 3 * fit[f"{name}_uncertainty"]).all()
    parts = fit.phytoplankton_absorption + fit.dissolved_and_detrital_absorption + pure.absorption
    np.testing.assert_allclose(fit.absorption, parts)
    np.testing.assert_allclose(fit.backscattering, fit.particle_backscattering + pure.scattering / 2)
    assert fit.status == 0 and fit.chi_square < 2
    assert fit.status.flag_meanings.split()[5] == "did_not_converge"


def test_result_is_solved_and_stored_as_it_is(default_fit, tmp_path):
    solved = default_fit.polrt.solve(outputs="Rrs", **FEW)
    np.testing.assert_allclose(solved.Rrs, default_fit.Rrs_fit, rtol=1e-9)
    assert len(solved.status.flag_meanings.split()) == 5
    assert all({"units", "long_name"} <= set(value.attrs) for value in default_fit.values())
    default_fit.to_netcdf(tmp_path / "fit.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "fit.nc"), default_fit)


def test_own_model_finds_its_parameters(spectrum):
    fit = xpolrt.invert(precise(spectrum), optics.case2, COAST, **FEW)
    assert_found(fit, TRUTH | {"absorption": WATER.absorption, "scattering": WATER.scattering})
    assert fit.chlorophyll.units == "mg m^-3" and fit.particle_backscattering_uncertainty.dims == (
        "wavelength",
    )


def test_model_for_plain_numbers_and_held_values(spectrum):
    def model(wavelength, chlorophyll, cdom_absorption, sediment, label):
        water = optics.case2(float(chlorophyll), wavelength.values, float(cdom_absorption), sediment)
        assert label == "coast"
        return {
            name: ("wavelength", water[name].values)
            for name in ("absorption", "scattering", "backscattering")
        }

    held = {"chlorophyll": Prior(1.0, spread=5), "cdom_absorption": 0.2, "sediment": 3.0, "label": "coast"}
    assert_found(xpolrt.invert(precise(spectrum), model, held, **FEW), {"chlorophyll": 2.0})


def test_a_bad_pixel_spoils_only_itself(spectrum, default_fit):
    rrs = np.tile(spectrum.Rrs.values, (8, 1))
    rrs[1], rrs[2, 3:], rrs[3], rrs[4, 0], rrs[5, 1] = np.nan, np.nan, -rrs[3], -1e-3, np.nan
    rrs[6] = [0.001, 0.03, 0.0005, 0.02, 0.0001, 0.02, 0.001]
    sun = np.array([40.0] * 7 + [100.0])
    measured = xr.Dataset(
        {
            "Rrs": (("y", "x", "wavelength"), rrs.reshape(2, 4, -1)),
            "solar_zenith": (("y", "x"), sun.reshape(2, 4)),
        },
        {"wavelength": BANDS, "x": list("abcd")},
    )
    fit = xpolrt.invert(measured.transpose("wavelength", "x", "y"), **FEW).stack(pixel=["y", "x"])
    assert fit.status.values[[0, 1, 2, 3, 4, 5, 7]].tolist() == [0, 1, 1, 1, 0, 0, 3]
    np.testing.assert_allclose(fit.absorption.isel(pixel=0), default_fit.absorption, rtol=1e-6)
    assert (
        fit.absorption.isel(pixel=[1, 2, 3, 7]).isnull().all() and fit.Rrs_fit.isel(pixel=5).notnull().all()
    )
    assert fit.chi_square[6] > 20 * fit.chi_square[0] and fit.chi_square[4] > 20 * fit.chi_square[0]


def test_a_fit_that_runs_out_of_steps_says_so(spectrum, monkeypatch):
    monkeypatch.setattr("xpolrt._retrieval.fitting.least_squares._MOST_STEPS", 1)
    monkeypatch.setattr("xpolrt._retrieval.fitting.fit._MOST_CORRECTIONS", 1)
    assert xpolrt.invert(precise(spectrum), optics.case2, COAST, **FEW).status == 5


def test_views_and_stokes_are_one_fit():
    seen = WATER.assign(view_zenith=("view", [10.0, 50.0]), relative_azimuth=90.0).isel(wavelength=[1, 4, 6])
    measured = precise(measure(seen, ["Lw", "Es"], **FEW).sel(stokes=["Q", "I"]), 0.001)
    fit = xpolrt.invert(measured.drop_vars("Es_uncertainty"), optics.case2, COAST, **FEW)
    assert_found(fit, TRUTH, 0.03)
    xr.testing.assert_allclose(fit.Lw_fit.transpose(*measured.Lw.dims), measured.Lw, atol=1e-5)
    solved = fit.polrt.solve(outputs="Lw", **FEW).Lw.sel(stokes=["Q", "I"])
    np.testing.assert_allclose(solved.transpose(*fit.Lw_fit.dims), fit.Lw_fit, rtol=1e-6)


@pytest.mark.parametrize("unit, gain", [("W m^-2 nm^-1", 0.4), ("counts", 3e4)])
def test_profile_by_depth_under_an_unknown_sky(unit, gain):
    truth = xr.DataArray([0.2, 1.5, 0.4], {"depth": [5.0, 15.0, 25.0]})
    water = optics.case1(truth, [443, 555]).assign(solar_zenith=30.0)
    measured = measure(water, "Ed", depth=np.arange(0, 36, 3.0), **FEW)
    measured["Ed"] = (gain * measured.Ed).assign_attrs(units=unit)
    measured["Ed_uncertainty"] = 0.002 * measured.Ed
    fit = xpolrt.invert(measured, optics.case1, {"chlorophyll": Prior(xr.ones_like(truth))}, **FEW)
    assert_found(fit, {"chlorophyll": truth})
    solved = fit.polrt.solve(outputs="Ed", depth=measured.depth, **FEW).Ed * fit.get("Ed_gain", 1)
    np.testing.assert_allclose(solved, measured.Ed, rtol=2e-3)
    np.testing.assert_allclose(fit.Ed_fit.transpose(..., "measured_depth"), solved, rtol=1e-6)


@pytest.mark.slow
def test_casts_with_their_own_depths_and_a_changing_sky():
    depths, chlorophyll = np.array([[1.0, 4.0, 9.0], [2.0, 7.0, np.nan]]), [0.3, 3.0]
    cloud, casts = xr.DataArray([1.0, 0.5, 0.8], dims="level"), []
    for depth, value in zip(depths, chlorophyll, strict=True):
        water = optics.case1(value, [443, 555]).assign(solar_zenith=30.0)
        light = measure(water, ["Ed", "Lu", "Es"], depth=np.nan_to_num(depth, nan=20), **FEW).swap_dims(
            depth="level"
        )
        casts.append((light[["Ed", "Lu", "Es"]] * cloud).drop_vars("depth"))
    measured = xr.concat(casts, "profile").assign_coords(depth=(("profile", "level"), depths))
    measured = measured.where(measured.depth.notnull()).assign(solar_zenith=30.0)
    fit = xpolrt.invert(measured, optics.case1, {"chlorophyll": Prior(1.0)}, **FEW)
    assert_found(fit, {"chlorophyll": chlorophyll})
    assert (fit.polrt.solve(outputs="Rrs", **FEW).status == 0).all()


def test_solver_inputs_need_no_model():
    water = WATER[["absorption", "backscattering", "solar_zenith"]].isel(wavelength=[1, 4])
    measured = precise(measure(water, ["Rrs", "Kd"], **FEW).squeeze("depth", drop=True))
    ones = xr.ones_like(water.absorption)
    fit = xpolrt.invert(
        measured, parameters={"absorption": Prior(0.1 * ones), "backscattering": Prior(0.01 * ones)}, **FEW
    )
    assert_found(fit, water[["absorption", "backscattering"]])
    assert "chlorophyll" not in fit and fit.attrs["model"] == "none"


@pytest.mark.slow
def test_air_and_wind_as_parameters():
    scene = WATER.isel(wavelength=[1, 6]).assign(view_zenith=("view", [25.0, 45.0]), wind_speed=7.0)
    sky = optics.clear_sky(scene.wavelength)
    sky = sky.drop_vars("air_layer_top").sum("air_layer").assign(aerosol_optical_depth=0.25)
    measured = precise(measure(scene, "Ltoa", sky, **FEW).sel(stokes="I"))
    asked = TRUTH | {"wind_speed": Prior(4.0, 2), "aerosol_optical_depth": Prior(0.1, 3)}
    assert_found(
        xpolrt.invert(measured, optics.case2, asked, **FEW), {"wind_speed": 7, "aerosol_optical_depth": 0.25}
    )


@pytest.mark.slow
def test_share_at_the_end_of_a_models_range():
    def reef(wavelength, chlorophyll, sand):
        floor = optics.bottom({"sand": sand, "coral": 1 - sand}, wavelength)
        return optics.case1(chlorophyll, wavelength).merge(floor)

    measured = precise(measure(reef(BANDS, 0.3, 1.0).assign(solar_zenith=30.0, bottom_depth=4.0), **FEW))
    measured["Rrs"] *= 1.002
    asked = {"chlorophyll": Prior(1.0), "sand": Prior(0.5, spread=0.5), "bottom_depth": Prior(10.0)}
    fit = xpolrt.invert(measured, reef, asked, **FEW)
    assert_found(fit, {"chlorophyll": 0.3, "sand": 1.0, "bottom_depth": 4.0}, 0.05)
    assert fit.bottom_flag == 0


@pytest.mark.slow
def test_inelastic_light_is_excited_outside_the_measured_bands():
    wide = np.union1d(np.arange(300.0, 680, 10), BANDS)
    water = optics.case1(0.05, wide).assign(solar_zenith=30.0, bandwidth=0.0)
    sky = optics.clear_sky(wide, bandwidth=10).drop_vars("bandwidth")
    measured = measure(water, sky=sky, inelastic="raman", **FEW).sel(wavelength=BANDS)
    asked = {"chlorophyll": Prior(0.3)}
    fit = xpolrt.invert(measured, optics.case1, asked, inelastic="raman", **FEW)
    elastic = xpolrt.invert(measured, optics.case1, asked, **FEW)
    assert_found(fit, {"chlorophyll": 0.05}, 0.05)
    assert fit.chi_square < 0.1 * elastic.chi_square and fit.wavelength.size == BANDS.size


def test_lazy_input_computes_nothing_at_the_call(spectrum, default_fit):
    measured = spectrum.expand_dims(time=3).chunk(time=2, wavelength=3)

    def refuse(*_, **__):
        raise AssertionError("computed")

    import dask

    with dask.config.set(scheduler=refuse):
        lazy = xpolrt.invert(measured, **FEW)
    assert lazy.absorption.chunks is not None
    found = pickle.loads(pickle.dumps(lazy)).isel(time=2).compute()
    xr.testing.assert_allclose(found, default_fit)


def test_units_and_labels(spectrum, default_fit):
    measured = spectrum.assign_coords(wavelength=("wavelength", BANDS / 1000, {"units": "um"}))
    measured = measured.assign(solar_zenith=((), np.radians(40), {"units": "radian"})).isel(
        wavelength=slice(None, None, -1)
    )
    fit = xpolrt.invert(measured.expand_dims(a=["x"], b=[1]).stack(pixel=["a", "b"]), **FEW)
    np.testing.assert_allclose(fit.absorption[0, ::-1], default_fit.absorption, rtol=1e-6)
    assert fit.wavelength.units == "um" and fit.unstack().status.dims == ("a", "b")
    assert xpolrt.invert(spectrum.expand_dims(none=0), **FEW).absorption.shape == (0, 7)


def test_missing_sun_is_said_and_invalid_input_is_refused_or_masked(spectrum):
    with pytest.warns(InputWarning, match="taken as 30"):
        assert xpolrt.invert(spectrum.drop_vars("solar_zenith"), chunks=1).solar_zenith == 30
    granule = spectrum.assign(view_zenith=40).assign_attrs(assumptions="a standard Rrs has been normalized")
    with pytest.warns(InputWarning, match="normalized already"):
        xpolrt.invert(granule, chunks=1)
    windy = spectrum.assign(wind_speed=("station", [-9999.0, np.nan]))
    with pytest.raises(InputError, match="wind_speed"):
        xpolrt.invert(windy, **FEW)
    assert xpolrt.invert(windy, on_invalid="mask", **FEW).status.values.tolist() == [2, 1]


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda m: xpolrt.invert(m.Rrs), "Give an xarray Dataset"),
        (lambda m: xpolrt.invert(m.rename(Rrs="reflectance")), "no light to fit"),
        (lambda m: xpolrt.invert(m.assign(Rrs=m.Rrs.assign_attrs(units="kg"))), "Rrs has the unit"),
        (lambda m: xpolrt.invert(m, parameters={"chl": Prior(1)}), "choose from"),
        (lambda m: xpolrt.invert(m, optics.case2), "needs chlorophyll"),
        (lambda m: xpolrt.invert(m, lambda wavelength: 1.0), "must return a Dataset"),
        (lambda m: xpolrt.invert(m.merge(WATER)), "nothing to fit"),
        (lambda m: xpolrt.invert(m, together="time"), "together names"),
        (lambda m: xpolrt.invert(m, streams=3), "streams"),
        (lambda m: xpolrt.invert(m, accuracy=5), "accuracy"),
        (lambda m: Prior(0.0), "spread instead"),
        (lambda m: Prior(1.0, 1), "above 1"),
        (lambda m: Prior(1.0, 3, spread=1), "not both"),
        (lambda m: Prior([1.0, 2.0]), "unnamed"),
    ],
)
def test_bad_calls(spectrum, call, words):
    with pytest.raises(InputError, match=words):
        call(spectrum)


@pytest.mark.slow
def test_accuracy_takes_a_table_and_changes_little(spectrum):
    many = spectrum.expand_dims(pixel=3000).assign(solar_zenith=("pixel", np.linspace(20, 60, 3000)))
    many = many.assign(diffuse_fraction=0.2)
    quick, exact = xpolrt.invert(many, accuracy=0.01), xpolrt.invert(many.isel(pixel=[0, -1]))
    assert 0 < quick.attrs["table_error"] < 0.01 and (quick.status == 0).all()
    np.testing.assert_allclose(quick.absorption[[0, -1]], exact.absorption, rtol=0.02)
