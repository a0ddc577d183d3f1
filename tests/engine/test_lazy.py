"""Dask: the call computes nothing, and chunks do not change the answer."""

import pickle

import dask
import numpy as np
import pint_xarray  # noqa: F401
import pytest

from tests.cases import METHODS, assert_same, sea, solve
from xpolrt import InputError
from xpolrt._engine.work import Work

CAST = sea(
    absorption=(("depth", "wavelength"), [[0.1, 0.2, 0.3], [0.2, 0.1, 0.05], [0.1, 0.1, np.nan]]),
    depth=("depth", [4.0, 1.0, 9.0]),
    wavelength=("wavelength", [440.0, 500.0, 560.0]),
    solar_zenith=("sun", [20.0, 60.0]),
    view_zenith=("view", [0.0, 30.0, 50.0]),
    relative_azimuth=70.0,
)


def forbid(*args, **kwargs):
    raise AssertionError("Something was computed.")


@pytest.mark.parametrize("method", METHODS)
def test_the_call_computes_nothing_and_gives_the_eager_answer(method):
    ds = CAST.assign_coords(band=("wavelength", [1, 2, 3])).chunk(depth=1, wavelength=2)
    with dask.config.set(scheduler=forbid):
        lazy = METHODS[method](ds.pint.quantify(), chunks={"mode": 3})
    assert all(values.chunksizes["wavelength"] == (2, 1) for values in lazy.values())
    found, expected = pickle.loads(pickle.dumps(lazy)).compute(), METHODS[method](CAST)
    assert all(found[name].dims == expected[name].dims for name in expected)
    assert_same(found, expected)


@pytest.mark.parametrize(
    "chunks",
    [{"sun": 1}, {"view": 2, "mode": 5}, {"wavelength": (1, 2), "depth": (3,)}, {"depth": -1}, 2, "auto", {}],
    ids=str,
)
def test_any_chunks(chunks):
    lazy = solve(CAST, chunks=chunks)
    assert lazy.Rrs.chunks
    assert_same(lazy.compute(), solve(CAST))


@pytest.mark.parametrize(
    "variables",
    [
        {"wind_speed": 6, "rayleigh_optical_depth": 0.1, "surface_irradiance": 1.0},
        {"solar_zenith": None, "wind_speed": 6, "sky_radiance": ("sky_azimuth", [3, 1, 2])},
    ],
    ids=["air", "sky"],
)
def test_modes_in_chunks_over_a_rough_sea(variables):
    ds = sea(view_zenith=40, relative_azimuth=30, sky_azimuth=("sky_azimuth", [0, 50, 200]), **variables)
    assert_same(solve(ds, chunks={"mode": 3}).compute(), solve(ds))


def test_each_chunk_is_solved_once_for_all_outputs(monkeypatch, tmp_path):
    calls, answer = [], Work.__call__
    monkeypatch.setattr(Work, "__call__", lambda *args: calls.append(1) or answer(*args))
    lazy = solve(CAST, chunks={"wavelength": 1, "view": 2})
    lazy.compute()
    assert len(calls) == 6
    lazy.to_zarr(tmp_path / "light.zarr", consolidated=False)
    assert len(calls) == 12
    lazy.Ed.isel(wavelength=0).compute()
    assert len(calls) == 13


def test_a_column_is_not_split():
    with pytest.raises(InputError, match="stays together"):
        solve(CAST, chunks={"depth": 1})


def test_a_lazy_result_does_not_follow_later_changes_to_the_input():
    ds = CAST.copy(deep=True)
    lazy = solve(ds, chunks={})
    ds["absorption"] *= 2
    assert_same(lazy.compute(), solve(CAST))
