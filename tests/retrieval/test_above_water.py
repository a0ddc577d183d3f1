"""`normalize` and `remove_glint`."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.retrieval.cases import measure
from xpolrt import InputError, InputWarning, optics

FEW = {"streams": 8, "stokes": "IQU"}
BANDS = [412.0, 443.0, 490.0, 555.0]
SEEN = {"solar_zenith": 50.0, "view_zenith": 40.0, "relative_azimuth": 135.0}
WATER = optics.case1(0.5, BANDS).assign(SEEN)


@pytest.fixture(scope="module")
def above():
    return measure(WATER.assign(wind_speed=4.0), ["Lt", "Lsky", "Es", "Lw", "Rrs", "rho"], **FEW)


def test_normalize_to_several_geometries(above):
    rrs = xr.concat([above.Rrs, above.Rrs * [1, 1, 1, np.nan]], "station")
    measured = above.assign(Rrs=rrs, Rrs_uncertainty=0.01 * rrs)
    found = measured.polrt.normalize(None, [0, 40], 135, **FEW)
    good = found.isel(station=0)
    np.testing.assert_allclose(good.brdf_factor.sel(normalized_view_zenith=40), 1, rtol=1e-5)
    np.testing.assert_allclose(
        good.Rrs_uncertainty.sel(normalized_view_zenith=40), 0.01 * above.Rrs, rtol=1e-3
    )
    truth = measure(WATER.assign(view_zenith=0.0, wind_speed=4.0), **FEW).Rrs
    np.testing.assert_allclose(good.Rrs.sel(normalized_view_zenith=0), truth, rtol=0.015)
    assert found.status.values.tolist() == [0, 1] and found.solar_zenith == 50


def test_normalized_result_states_its_new_geometry(above):
    found = xpolrt.normalize(above[["Lw", "Es", *SEEN]], chunks=1, **FEW)
    assert [found[name] for name in SEEN] == [0, 0, 0] and found.Rrs.chunks
    views = xpolrt.normalize(above.drop_vars("view_zenith").expand_dims(view_zenith=[20, 40]), chunks=1)
    assert views.view_zenith.values.tolist() == [20, 40] and views.normalized_view_zenith == 0


def test_glint_under_its_own_sky_leaves_the_true_stokes_vector(above):
    measured = above.drop_vars(["Lw", "Rrs", "rho"]).merge(optics.clear_sky(BANDS))
    found = measured.polrt.remove_glint(**FEW)
    for name in ("Rrs", "rho", "Lw"):
        np.testing.assert_allclose(found[name], above[name], rtol=2e-3, atol=1e-5, err_msg=name)


def test_glint_over_a_flat_sea_under_an_overcast_is_fresnels():
    sky = xr.DataArray([0.1, 0.1], {"wavelength": [450.0, 650.0]})
    measured = xr.Dataset({"Lt": 0.05 * sky, "Lsky": sky, "Es": np.pi * sky, **SEEN, "wind_speed": 0.0})
    measured["Es"] = measured.Es * xr.DataArray([1, np.nan, 1], dims="time")
    found = xpolrt.remove_glint(measured.assign(solar_zenith=("time", [50, 50, 95])), **FEW)
    np.testing.assert_allclose(found.rho[0], 0.0253, rtol=0.03)
    assert found.status.values.tolist() == [0, 1, 3] and found.Rrs[1:].isnull().all()


def test_what_is_missing_is_said(above):
    with pytest.warns(InputWarning) as caught:
        found = xpolrt.remove_glint(above[["Lt", "Lsky", "Es", "solar_zenith"]], chunks=1)
    assert len(caught) == 2 and found.view_zenith == 40
    for call, dropped, words in (
        (xpolrt.remove_glint, ["Lsky"], "Lsky is missing"),
        (xpolrt.remove_glint, ["solar_zenith"], "sun is missing"),
        (xpolrt.normalize, ["solar_zenith"], "sun is missing"),
        (xpolrt.normalize, ["Rrs", "Lw", "Lt"], "needs Rrs"),
    ):
        with pytest.raises(InputError, match=words):
            call(above.drop_vars(dropped))
    with pytest.raises(InputError, match="from 0 to 90"):
        xpolrt.normalize(above, 95)
