"""The goals of docs/retrieval.md, on fewer streams and cases than the benchmark takes."""

import numpy as np
import pytest

import xpolrt
from tests.retrieval import cases

pytestmark = pytest.mark.slow
FEW = {"streams": 12, "stokes": "IQU"}


def test_own_spectra_are_unbiased_and_their_deviations_hold():
    for name, errors in cases.own_spectra(250, **FEW).items():
        assert abs(errors.mean()) < 0.2 and 0.60 <= np.mean(abs(errors) < 1) <= 0.76, name


def test_ioccg_spectra_beside_qaa():
    light, truth = cases.ioccg()
    scores = cases.scores(xpolrt.invert(light, **FEW), light.Rrs, truth)
    assert (scores["rms"] < scores["rms of QAA"]).all() and scores["within"].between(0.55, 0.80).all()


def test_nomad_stations_beside_qaa():
    light, truth = cases.nomad()
    scores = cases.scores(xpolrt.invert(light, outputs="Rrs", **FEW), light.Rrs, truth)
    assert (scores["rms"] <= scores["rms of QAA"])[["a", "aph", "adg"]].all() and (
        scores["within"] > 0.5
    ).all()


def test_attenuation_of_the_float():
    np.testing.assert_allclose(cases.float_attenuation().sel(wavelength=[380, 412]), 1, rtol=0.1)


def test_radiance_of_lake_pend_oreille():
    fit, residual = cases.tyler()
    assert fit.status == 0 and residual <= 0.15


def test_depth_of_a_bottom_is_right_or_flagged():
    fit = cases.shallow([1.0, 3.0, 8.0, 15.0, 200.0], np.arange(400, 701, 25.0))
    assert ((abs(fit.bottom_depth / fit.true_depth - 1) < 0.1) | (fit.bottom_flag > 0)).all()
    assert (fit.bottom_flag.sel(true_depth=200) == 2).all() and (fit.bottom_flag.sel(true_depth=3) < 2).all()
    np.testing.assert_allclose(fit.sand_cover.sel(true_depth=3), [1, 0], atol=0.15)


@pytest.mark.parametrize("name, sun", [("case1 0.5", 0.0), ("Petzold 2", 30.0), ("minerals 0.2", 30.0)])
def test_normalize(name, sun):
    water = cases.waters_to_normalize(cases.BANDS[:5])[name]
    geometry = {"solar_zenith": 45.0, "view_zenith": 40.0, "relative_azimuth": 135.0}
    found = cases.normalized(water, geometry, sun, **FEW)
    assert abs(found.error).max() < 0.03 < abs(found.untouched).max()


def test_remove_glint_under_an_aerosol_that_it_is_not_told():
    geometry = {"solar_zenith": 40.0, "view_zenith": 40.0, "relative_azimuth": 135.0, "wind_speed": 5.0}
    found = cases.glint(geometry, [400, 490, 555, 750], aerosol="maritime", aerosol_optical_depth_550=0.25)
    assert abs(found.error).max() < 5e-5 < abs(found.error_of_constant).max()


def test_remove_glint_takes_the_skys_measured_polarization():
    geometry = {"solar_zenith": 40.0, "view_zenith": 40.0, "relative_azimuth": 135.0, "wind_speed": 5.0}
    found = cases.glint(geometry, [400, 555], polarized=True, aerosol_optical_depth_550=0.25)
    assert abs(found.error).max() < 5e-5
