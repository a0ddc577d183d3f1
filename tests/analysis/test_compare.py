"""Comparison with measurements and band averages, against closed forms."""

import warnings

import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr
from dask.callbacks import Callback

from xpolrt import InputError, InputWarning, band_average, compare

ABSOLUTE = "W m^-2 nm^-1"


def light(depth, wavelength, factor=1.0, units=ABSOLUTE):
    """Exponential in depth, with an attenuation that is linear in wavelength."""
    ds = xr.Dataset(coords={"depth": np.array(depth, float), "wavelength": np.array(wavelength, float)})
    ds["Ed"] = (factor * np.exp(-ds.depth * (ds.wavelength - 300) / 1000)).assign_attrs(units=units)
    ds["Es"] = (factor * xr.ones_like(ds.wavelength)).assign_attrs(units=units)
    return ds


def stations(values, names):
    coords = {"station": list(names), "wavelength": [443.0]}
    return xr.Dataset({"Rrs": (("station", "wavelength"), np.c_[values], {"units": "1/sr"})}, coords)


@pytest.mark.parametrize("seed", range(4))
def test_exponential_light_is_interpolated_exactly_in_any_order(seed):
    random = np.random.default_rng(seed)
    model = light(random.permutation([0, 7, 30, 60]), random.permutation(np.arange(400, 501, 20)))
    measured = light(random.uniform(0, 60, 9), random.uniform(400, 500, 3))
    match = compare(model.chunk(), measured)
    xr.testing.assert_allclose(match.modeled, match.measured, rtol=1e-12, atol=0)
    assert (match["count"] == 9).all()


def test_statistics_of_stations_matched_by_label():
    match = compare(stations([4, 1, 2, 9], "cabx"), stations([1, 1, 2], "abc")).squeeze()
    assert (match["count"], match.bias, match.scatter, match.relative_bias) == (3, 1, 1, 100)
    assert match.relative_scatter == pytest.approx((100 - 32) / 2)
    assert compare(stations([4, 1], "ab"), stations([2], "a").squeeze()).bias.item() == 2
    with pytest.raises(InputError, match="share no station"):
        compare(stations([1], "a"), stations([1], "b"))
    with pytest.warns(InputWarning, match="Each station is compared with every sample"):
        compare(stations([1, 2], "ab"), stations([1, 2], "ab").rename(station="sample"))


def test_units_are_converted():
    measured = light([1, 2], [410], 100 / 1.1, "uW/cm^2/nm")
    measured = measured.assign_coords(wavelength=("wavelength", np.float32([0.41]), {"units": "um"}))
    match = compare(light([0, 5], [410]).pint.quantify(), measured)
    assert match.relative_bias.item() == pytest.approx(10)
    assert match.measured.units == match.modeled.units


def test_nothing_is_extrapolated():
    with pytest.warns(InputWarning, match="0 to 5 m: 1 measured values"):
        match = compare(light([0, 5], [440]), light([2, 5, 6], [440]))
    assert match.modeled.isnull().values.ravel().tolist() == [False, False, True]
    with pytest.raises(InputError, match="no measured Ed lies within"):
        compare(light([0, 5], [440]).squeeze(), light([2], [441]))
    with pytest.warns(InputWarning, match="across 100 nm"):
        compare(light([0], [400, 500]), light([0], [450]))


def test_a_missing_neighbor_does_not_spoil_an_exact_match():
    model = light([0, 5, 10], [440])
    assert compare(model.where(model.depth < 10), light([5, 7], [440]), "Ed")["count"].item() == 1


def test_depths_along_another_dimension():
    measured = light([1, 4, 4], [440]).swap_dims(depth="obs")
    match = compare(light([0, 5], [440]), measured)
    assert match["count"].item() == 3
    assert abs(match.bias.item()) < 1e-15


def test_relative_light_needs_a_scale():
    model, measured = light([0, 9], [440, 450], 0.8, "1"), light([1, 3, 8], [445], 150, "uW/cm^2/nm")
    with pytest.raises(InputError, match="relative to the sun"):
        compare(model, measured)
    by_sky, fitted = compare(model, measured, scale="Es"), compare(model, measured, scale="fit")
    np.testing.assert_allclose(by_sky.modeled, measured.Ed / 100)
    np.testing.assert_allclose(by_sky.measured, measured.Ed / 100)
    np.testing.assert_allclose(fitted.modeled, measured.Ed)
    assert fitted.bias.isnull().all()
    with pytest.raises(InputError, match="no profile"):
        compare(model, measured.isel(depth=[0]), scale="fit")


def test_intensity_is_taken_and_the_models_own_dimensions_stay():
    model = xr.Dataset({"Lw": (("wind_speed", "stokes"), [[2, 9], [3, 9]])}, {"stokes": ["I", "Q"]})
    assert compare(model, xr.Dataset({"Lw": ("time", [1, 1, 1])})).bias.values.tolist() == [1, 2]


def spectrum(function, wavelength):
    wavelength = np.array(wavelength, float)
    return xr.DataArray(function(wavelength), {"wavelength": wavelength}, attrs={"units": "sr^-1"})


@pytest.mark.parametrize(("shape", "variance"), [("gaussian", 400 / np.log(256)), ("boxcar", 400 / 12)])
def test_a_parabola_averages_to_the_variance_of_the_band(shape, variance):
    parabola = spectrum(lambda x: (x - 500) ** 2, np.arange(400, 600, 0.1))
    mean = band_average(parabola, center=500, width=20, shape=shape)
    assert mean.item() == pytest.approx(variance, rel=2e-4)
    assert mean.units == "sr^-1"


@pytest.mark.parametrize("seed", range(4))
def test_a_line_averages_to_the_centroid_on_any_grid(seed):
    line = spectrum(lambda x: x, [400, 600, *np.random.default_rng(seed).uniform(400, 600, 90)])
    curves = xr.DataArray(
        [[0, 7, 0, np.nan], [np.nan, 0, 1, 0]], {"channel": ["=a", "b"], "wavelength": [440, 441, 460, 461]}
    )
    mean = band_average(line, curves)
    np.testing.assert_allclose([mean, mean.wavelength], [[447, 454]] * 2)  # a triangle's is its corners' mean
    assert mean.band.values.tolist() == ["=a", "b"]


def test_uncovered_bands_are_nan():
    flat = spectrum(np.ones_like, np.arange(400, 701, 5))
    with pytest.warns(InputWarning, match="does not cover the bands at 402, 865 nm"):
        mean = band_average(flat.where(flat.wavelength != 600), center=[402, 500, 600, 865], width=10)
    np.testing.assert_allclose(mean, [np.nan, 1, np.nan, np.nan])
    with pytest.warns(InputWarning, match="rough"):
        band_average(flat[::10], center=520, width=10)


def test_a_lazy_dataset_stays_lazy_and_ratios_are_ratios_of_means():
    grid = np.arange(400, 501, 2)
    ds = xr.Dataset({"Es": spectrum(lambda x: x - 390, grid), "Lw": spectrum(lambda x: 2 + np.sin(x), grid)})
    ds = ds.assign(Rrs=ds.Lw / ds.Es, status=(ds.wavelength == 470).astype("int8"))
    ds = ds.expand_dims(time=2).assign(wind=3)
    with Callback(start=lambda _: pytest.fail("computed")), warnings.catch_warnings():
        warnings.simplefilter("error")
        mean = band_average(ds.chunk(wavelength=7, time=1), center=[420, 470], width=[10, 15])
    assert mean.Rrs.chunks and mean.wind == 3
    xr.testing.assert_allclose(mean.Rrs, mean.Lw / mean.Es)
    assert mean.status.values.tolist() == [[0, 1]] * 2


@pytest.mark.parametrize(
    "bands",
    [
        {},
        {"center": 450},
        {"center": 450, "width": 0},
        {"center": [450, 460], "width": [1, 2, 3]},
        {"center": 0.45, "width": 0.01},
        {"center": 450, "width": 5, "shape": "round"},
        {"response": spectrum(lambda x: -x, [440, 450])},
    ],
)
def test_bad_bands_are_refused(bands):
    with pytest.raises(InputError):
        band_average(spectrum(np.ones_like, range(400, 500)), **bands)
