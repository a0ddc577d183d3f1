"""A batch gives what its columns give alone, however it is arranged."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.cases import METHODS, assert_same, assert_same_one_by_one, sea, solve
from xpolrt import optics
from xpolrt._engine import memory

RANGES = {
    "absorption": (0.02, 0.3),
    "scattering": (0.2, 0.6),
    "backscattering": (0.004, 0.01),
    "temperature": (0, 30),
    "bottom_depth": (2, 20),
    "bottom_albedo": (0, 1),
    "refractive_index": (1.3, 1.4),
    "rayleigh_optical_depth": (0, 0.3),
    "aerosol_optical_depth": (0, 0.3),
    "aerosol_asymmetry": (0.3, 0.7),
    "solar_zenith": (0, 80),
    "solar_irradiance": (1, 2),
    "surface_irradiance": (1, 2),
    "view_zenith": (0, 70),
    "relative_azimuth": (-180, 180),
}


@pytest.mark.parametrize("seed", range(2))
def test_any_input_on_any_dimensions(seed):
    rng, variables = np.random.default_rng(seed), {}
    for name, limits in RANGES.items():
        free = "abc" if "zenith" in name or "azimuth" in name or "irradiance" in name else "a"
        dims = tuple(rng.permutation(list(free))[: rng.integers(3)].tolist())
        variables[name] = (dims, rng.uniform(*limits, (2,) * len(dims)))
    ds = sea(**variables)
    assert_same_one_by_one(ds, list(ds.dims))


@pytest.mark.parametrize(
    "variables",
    [
        {"wind_speed": ("a", [0, 3, 9, 3]), "refractive_index": ("a", [1.34, 1, 1.33, 1.36])},
        {"wind_speed": 5, "solar_zenith": ("a", [0, 50, 95]), "view_zenith": ("a", [30, 0, 60])},
        {"wind_speed": ("a", [2, 7]), "solar_zenith": ("b", [10, 60]), "view_zenith": ("c", [0, 40])},
        {"bottom_depth": ("a", [0, 3, np.inf]), "bottom_albedo": ("b", [0, 0.5])},
        {"scattering": ("a", [0, 0.001, 2]), "absorption": ("b", [0, 30]), "bottom_depth": 20},
        {"diffuse_fraction": ("a", [0, 0.4, 1]), "surface_irradiance": 2, "solar_zenith": ("b", [20, 100])},
        {"source": ("a", [0, 1e-3]), "solar_irradiance": ("b", [0, 1]), "sky_radiance": ("b", [0.1, 0])},
        {"rayleigh_optical_depth": (("a", "air_layer"), [[0, 0], [0.1, 0.2]]), "absorption": ("b", [1, 2])},
        {
            "solar_irradiance": (("a", "stokes"), [[1, 0, 0, 0], [1, 0.3, 0.4, 0.5]]),
            "absorption": ("b", [0.1, 0.2]),
            "view_zenith": 30,
        },
    ],
    ids=lambda variables: "+".join(variables),
)
def test_columns_of_different_kinds(variables):
    ds = sea(**variables)
    assert_same_one_by_one(ds, sorted(set(ds.dims) & set("abc")), tolerance=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_profiles_of_different_lengths(method):
    nan = np.nan
    ds = sea(
        absorption=(("layer", "a"), [[0.1, 0.2, 0.05], [0.3, 0.1, nan], [0.02, nan, nan]]),
        layer_top=(("a", "layer"), [[0, 1, 4], [0, 2.5, nan], [0, nan, nan]]),
        bottom_depth=("b", [3.5, np.inf]),
        bottom_albedo=0.3,
    )

    def without_vectors(ds):  # their signs are arbitrary
        return METHODS[method](ds).drop_vars("eigenvector", errors="ignore")

    assert_same_one_by_one(ds, ["a", "b"], without_vectors)


def test_matrices_by_column_layer_and_component():
    asymmetry = xr.DataArray(np.linspace(0, 0.9, 8).reshape(2, 2, 2), dims=("component", "layer", "a"))
    ds = sea(scattering=(("b", "component"), [[0.1, 0.3], [0.2, 0]]), layer_top=("layer", [0, 2]))
    assert_same_one_by_one(ds.merge(optics.henyey_greenstein(asymmetry)), ["a", "b"])


def test_small_blocks_change_nothing(monkeypatch):
    ds = sea(
        absorption=("a", [0.1, 0.2, 0.3]),
        solar_zenith=("b", [10, 40, 70]),
        view_zenith=("c", [0, 20, 50]),
        bottom_depth=5,
    )
    expected = solve(ds), METHODS["vbrdf"](ds)
    monkeypatch.setattr(memory, "BLOCK_BYTES", 1e-3)
    assert_same(solve(ds), expected[0])
    assert_same(METHODS["vbrdf"](ds), expected[1])


def test_swept_coordinates_come_out_again_and_water_lacks_the_views():
    ds = sea(solar_zenith=None).assign_coords(
        solar_zenith=[10, 50], view_zenith=[0, 30, 60], wind_speed=[0, 4], relative_azimuth=[90]
    )
    light = solve(ds, outputs=["Rrs", "Ed"])
    assert set(light.Rrs.dims) == set(light.status.dims) == set(ds.dims)
    assert set(light.Ed.dims) == {"solar_zenith", "wind_speed", "depth"}
    assert all(light[dim].equals(ds[dim]) for dim in ds.dims)


@pytest.mark.filterwarnings("error")
def test_labels_of_any_kind():
    labels = {"time": pd.date_range("2024-01-01", periods=2, tz="UTC"), "station": ["north", "south"]}
    ds = sea(absorption=(("time", "station"), [[0.1, 0.2], [0.3, 0.4]]), wavelength=None)
    ds = ds.assign_coords(**labels, wavelength=("wavelength", [0.45, 0.55], {"units": "um"}))
    light = solve(ds)
    assert light.Rrs.dims == ("time", "station", "wavelength")
    for chunks in None, {"cast": 2}:
        stacked = solve(ds.stack(cast=("station", "wavelength")), chunks=chunks).unstack()
        assert stacked.wavelength.units == "um"
        assert_same(stacked, light)


@pytest.mark.parametrize("chunks", [None, "auto"])
@pytest.mark.parametrize("name", ["absorption", "solar_zenith", "view_zenith"])
@pytest.mark.parametrize("size", [0, 1])
def test_dimensions_of_no_or_one_value(name, size, chunks):
    light = solve(sea(**{name: ("a", np.full(size, 20.0))}), chunks=chunks).compute()
    alone = solve(sea(**{name: 20.0}))
    assert light.Rrs.sizes == {"a": size}
    expected = alone.map(lambda x: x.expand_dims(a=size) if "a" in light[x.name].dims else x)
    assert_same(light, expected)


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_batch(method):
    assert METHODS[method](sea(absorption=("a", np.zeros(0)))).status.shape == (0,)


def test_each_output_alone_equals_its_part_of_all():
    ds = sea(view_zenith=("a", [0, 40]), relative_azimuth=60, rayleigh_optical_depth=0.1, bottom_depth=8)
    everything = solve(ds)
    for name in everything:
        assert_same(solve(ds, outputs=name), everything[list({name, "status"})])


def test_depths_in_any_order():
    ds = sea(bottom_depth=10)
    expected = solve(ds, depth=[0, 3, 10, 12]).sel(depth=[12, 3, 0, 3, 10])
    assert_same(solve(ds, depth=[12, 3, 0, 3, 10]), expected)
