"""Inelastic scattering in batches and chunks."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.cases import assert_same, assert_same_one_by_one, solve
from xpolrt import optics

pytestmark = pytest.mark.filterwarnings("ignore:The .* emission at:xpolrt.InputWarning")

WAVELENGTH = [400.0, 460.0, 540.0, 680.0]
CHLOROPHYLL = xr.DataArray([[0.2, 1.0], [2.0, np.nan]], dims=("a", "depth"), coords={"depth": [1, 5]})
SCENE = xr.merge([optics.case1(CHLOROPHYLL, WAVELENGTH), optics.clear_sky(WAVELENGTH)]).assign(
    solar_zenith=("b", [20.0, 60.0]), view_zenith=30.0
)
shifted = partial(solve, inelastic=["raman", "chlorophyll", "cdom"], streams=4, stokes="IQU")


@pytest.fixture(scope="module")
def light():
    return shifted(SCENE)


def test_a_batch_of_spectra():
    assert_same_one_by_one(SCENE, ["a", "b"], shifted, 1e-6)


def test_wavelengths_in_any_order_or_unit(light):
    order = [3, 0, 2, 1]
    ds = SCENE.isel(wavelength=order)
    ds["wavelength"] = ("wavelength", ds.wavelength.values / 1000, {"units": "um"})
    assert_same(shifted(ds), light.isel(wavelength=order), 1e-6)


def test_chunks(light):
    assert_same(shifted(SCENE.chunk(wavelength=1), chunks={"a": 1, "mode": 2}).compute(), light, 1e-6)


@pytest.mark.parametrize(("name", "dim"), [("absorption", "a"), ("solar_irradiance", "b")])
def test_a_fault_at_one_wavelength_flags_its_whole_spectrum(light, name, dim):
    ds = SCENE.assign({name: SCENE[name].where((SCENE[dim] == 1) | (SCENE.wavelength != 460), -1)})
    masked = shifted(ds, on_invalid="mask")
    assert (masked.status.isel({dim: 0}) == 2).all() and masked.Rrs.isel({dim: 0}).isnull().all()
    assert_same(masked.isel({dim: 1}), light.isel({dim: 1}), 1e-6)


def test_the_inelastic_part_is_what_is_added(light):
    elastic = shifted(SCENE, inelastic=None)
    np.testing.assert_allclose(light.Lu - light.Lu_inelastic, elastic.Lu, rtol=1e-6)
    assert (light.Rrs_inelastic.sel(wavelength=680) > 0).all()


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (SCENE.drop_vars("solar_irradiance"), "Add solar_irradiance"),
        (SCENE.drop_vars("cdom_absorption"), "needs cdom_absorption"),
        (SCENE.isel(wavelength=0), "wavelength as a dimension"),
        (SCENE.isel(wavelength=[0, 1, 1]), "repeats"),
    ],
)
def test_refusals(ds, message):
    with pytest.raises(xpolrt.InputError, match=message):
        shifted(ds, chunks={})


def test_bands_that_lack_their_excitation_are_named():
    with pytest.warns(xpolrt.InputWarning, match="raman emission at 400"):
        shifted(SCENE, inelastic="raman", chunks={})
