"""Coastal water and sea floors."""

import numpy as np
import pint
import pytest
import xarray as xr

from xpolrt import InputError, optics

GRID = [412.0, 440.0, 443.0, 555.0, 700.0]


def test_without_sediment_it_is_case1_with_that_cdom():
    expected = optics.case1(2.0, GRID, cdom_absorption=0.3)
    xr.testing.assert_identical(optics.case2(2.0, GRID, 0.3), expected)
    assert expected.cdom_absorption.sel(wavelength=440) == pytest.approx(0.3)
    assert np.allclose(optics.case2(0, GRID).absorption, optics.pure_seawater(GRID).absorption)


def test_sediment_is_babins():
    added = optics.case2(1, GRID, sediment=10) - optics.case2(1, GRID)
    assert added.absorption.sel(wavelength=443) == pytest.approx(0.31)
    assert added.absorption.sel(wavelength=555) == pytest.approx(0.31 * np.exp(-0.0123 * 112))
    assert np.allclose(added.scattering, 5.1 * 555 / np.array(GRID))
    assert np.allclose(added.backscattering, 0.014 * added.scattering)
    assert not added.phytoplankton_absorption.any()


def test_sediment_takes_units_a_slope_and_a_fraction():
    amount = pint.Quantity(0.01, "g/L")
    water = optics.case2(1, GRID, 0, amount, sediment_slope=0, sediment_backscatter_fraction=0.03)
    added = water - optics.case2(1, GRID)
    assert np.allclose(added.scattering, 5.1)
    assert np.allclose(added.backscattering, 0.153)


def test_lists_make_a_grid_that_solves():
    water = optics.case2([0.5, 5], 555, [0.1, 0.5], [0, 3, 30], temperature=[5, 25])
    assert set(water.absorption.dims) == {"chlorophyll", "cdom_at_440", "sediment", "temperature"}
    Rrs = water.assign(solar_zenith=30).polrt.solve(outputs="Rrs", stokes="I", streams=8).Rrs
    assert (Rrs.diff("sediment") > 0).all()
    assert (Rrs.diff("cdom_at_440") < 0).all()


def test_negative_sediment_is_refused():
    with pytest.raises(InputError, match="sediment is -1"):
        optics.case2(1, GRID, sediment=-1)


@pytest.mark.parametrize(
    ("kind", "at_550"),
    {
        "sand": 0.2683,
        "coral": 0.1034,
        "coralline_algae": 0.1577,
        "macroalgae": 0.0474,
        "seagrass": 0.0419,
    }.items(),
)
def test_bottoms_are_the_tables(kind, at_550):
    assert optics.bottom(kind, 550).bottom_albedo == pytest.approx(at_550)


def test_bottoms_are_interpolated_and_held():
    albedo = optics.bottom("sand", [300, 382.5, 1000]).bottom_albedo
    assert np.allclose(albedo, [0.1616, (0.1616 + 0.1548) / 2, 0.4011])


def test_bottoms_mix_by_area():
    pure = optics.bottom(["sand", "seagrass"], GRID).bottom_albedo
    assert list(pure.bottom) == ["sand", "seagrass"]
    mixed = optics.bottom({"sand": [1, 0.25], "seagrass": [0, 0.75]}, GRID).bottom_albedo
    assert np.allclose(mixed, [pure[0], 0.25 * pure[0] + 0.75 * pure[1]])


def test_a_map_of_names():
    names = xr.DataArray(np.array(["coral", np.nan, "sand"], dtype=object), dims="x")
    for given in names, names.chunk(2):
        np.testing.assert_allclose(optics.bottom(given, 550).bottom_albedo, [0.1034, np.nan, 0.2683])


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("mud", "'mud' is not known.*sand"),
        (0.3, "0.3 is not known"),
        (["sand", "Coral"], "'Coral' is not known"),
        ({}, "no shares"),
        ({"sand": 0.5, "coral": 0.3}, "add up to 0.8"),
        ({"sand": 70, "coral": 30}, "share of sand is 70"),
    ],
)
def test_bad_bottoms_are_refused(kind, message):
    with pytest.raises(InputError, match=message):
        optics.bottom(kind, GRID)
