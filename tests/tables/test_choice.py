"""When a table is used, and what is said where none can be."""

import warnings

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.tables.scenes import scene
from xpolrt._tables import cache, costs


@pytest.fixture
def no_building(monkeypatch):
    monkeypatch.setattr(cache, "build", lambda *_: pytest.fail("a table was built"))


def large(**inputs):
    """Lazy, and far too slow to solve exactly."""
    water = {"absorption": ("pixel", da.full(10**7, 0.05, chunks=10**6)), "backscattering": 0.004}
    return xr.Dataset(water | {"solar_zenith": 30.0} | inputs, {"wavelength": 490.0})


@pytest.mark.parametrize("accuracy", [0, 9e-4, 0.2, np.nan, "fine", [0.01, 0.02]])
def test_accuracy_is_checked(accuracy):
    with pytest.raises(xpolrt.InputError, match="accuracy"):
        xpolrt.solve(large(), accuracy=accuracy)


def test_a_small_batch_is_just_solved(no_building):
    ds = scene(3, [490.0])
    with warnings.catch_warnings(action="error"):
        found = xpolrt.solve(ds, outputs="Rrs", accuracy=0.1)
    xr.testing.assert_equal(found, xpolrt.solve(ds, outputs="Rrs"))
    assert found.attrs["accuracy"] == 0.1 and "table_error" not in found.attrs


@pytest.mark.parametrize(
    "inputs, options, reason",
    [
        ({}, {"outputs": None}, "no table holds radiance"),
        ({}, {"outputs": "Ltoa"}, "no table holds Ltoa"),
        ({}, {"outputs": "Ed", "depth": 5}, "just below the surface"),
        ({}, {"mode_tolerance": 0.01}, "mode_tolerance"),
        ({"layer_top": ("layer", [0.0, 5.0])}, {}, "layers"),
        ({"refractive_index": ("case", [1.33, 1.34])}, {}, "refractive_index varies"),
        ({"rayleigh_optical_depth": ("day", [0.1, 0.2])}, {}, "rayleigh_optical_depth varies along 'day'"),
        ({"bottom_depth": 10.0}, {}, "the bottom is in sight"),
        ({"solar_zenith": 80.0}, {}, "over 75 degrees"),
    ],
)
def test_a_slow_run_says_why_before_it_starts(no_building, inputs, options, reason):
    def never(*_, **__):
        pytest.fail("something was computed")

    with (
        dask.config.set(scheduler=never),
        pytest.warns(xpolrt.InputWarning, match=f"solved exactly.*{reason}"),
    ):
        xpolrt.solve(large(**inputs), accuracy=0.01, **{"outputs": "Rrs"} | options)


def test_lazy_values_that_no_table_covers_warn_when_they_are_met(monkeypatch):
    bright = xr.DataArray(da.full(2000, 1e-5, chunks=20), dims="pixel")
    monkeypatch.setattr(costs, "of_building", lambda recipe: 0.0)
    monkeypatch.setattr(costs, "QUICK", 1e-4)
    with warnings.catch_warnings(action="error"):
        lazy = xpolrt.solve(
            large().drop_vars("absorption").assign(absorption=bright),
            outputs="Rrs",
            accuracy=0.01,
            streams=12,
        )
    with pytest.warns(xpolrt.InputWarning, match="some of the columns .* over 20 times absorption"):
        assert lazy.Rrs[:20].notnull().all()


def test_a_table_that_fails_its_check_is_not_used(monkeypatch):
    monkeypatch.setattr("xpolrt._tables.contents.table._MARGIN", 1e-6)
    with pytest.warns(xpolrt.InputWarning, match="the table's error in Rrs"):
        found = xpolrt.solve(large(), outputs="Rrs", accuracy=0.01, streams=12)
    assert "table_error" not in found.attrs
