"""A sweep equals `solve`, in a store that any reader opens."""

import uuid
import warnings

import cloudpickle
import dask
import dask.array as da
import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xpolrt

QUICK = {"streams": 4, "mode_tolerance": 0, "outputs": ["Rrs", "Ed"]}


def sea(**variables):
    usual = {"absorption": ("x", np.linspace(0.05, 0.5, 5)), "scattering": 0.2, "solar_zenith": 30.0}
    return xr.Dataset(usual | variables).merge(xpolrt.optics.rayleigh(0.039))


def sweep(ds, store, **options):
    return xpolrt.sweep(ds, store, progress=False, **QUICK | options)


def assert_as_solved(found, ds, **options):
    expected = xpolrt.solve(ds.compute(), **QUICK | options)
    xr.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-14)
    assert list(found) == list(expected) and found.status.dtype == np.int8
    assert found.attrs["xpolrt_sweep"] == "complete" and found.attrs.items() >= expected.attrs.items()
    for name, variable in expected.variables.items():
        np.testing.assert_equal(found[name].attrs, variable.attrs)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def store(tmp_path):
    return tmp_path / "light.zarr"


def test_all_outputs_open_plainly_and_can_be_written_on(store, tmp_path):
    ds = sea(bottom_depth=8.0).assign_coords(x=list("abcde"))
    options = {"outputs": None, "depth": [0, 3, 12], "polar_angle": [20, 160], "azimuth": [40]}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = sweep(ds, store, chunks={"x": 3}, **options)
        plain = xr.open_zarr(store)
    assert_as_solved(found, ds, **options)
    xr.testing.assert_identical(plain, found)
    plain.to_netcdf(tmp_path / "copy.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "copy.nc"), found)
    part = found[["Lw", "status"]].isel(x=[0, 3, 4]).compute()
    part.to_zarr(tmp_path / "copy.zarr", consolidated=False)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "copy.zarr", consolidated=False), part)


def scene():
    """With irregular chunks that differ among the variables."""
    values = np.random.default_rng(0).uniform(0.05, 1, (4, 3, 5))
    lazy = [da.from_array(array, ((1, 2), (2, 1, 2))) for array in values[1:]]
    ds = sea(
        absorption=(("y", "x"), da.from_array(values[0], ((2, 1), 5))), scattering=(("x", "y"), lazy[0].T)
    )
    time = pd.date_range("2024-05-01", periods=3, freq="37s").to_numpy()
    return ds.assign_coords(
        lat=(("y", "x"), lazy[1]), lon=(("x", "y"), lazy[2].T), time=("y", da.from_array(time, 2))
    )


GRIDS = {
    "solar_zenith": ("sun", [10.0, 60.0, 95.0]),
    "view_zenith": ("view", [0.0, 25.0, 50.0]),
    "relative_azimuth": ("turn", [30.0, 140.0]),
}
CASES = {
    "no batch": (lambda: sea(absorption=0.1), {}),
    "suns and views": (lambda: sea(absorption=("x", [0.1, 0.2]), **GRIDS), {"chunks": {"sun": 2, "view": 2}}),
    "lazy scene": (scene, {}),
    "times": (lambda: sea().assign_coords(x=pd.date_range("2024", periods=5), ship="Tara"), {"chunks": 3}),
    "profiles": (
        lambda: sea(
            scattering=(("depth", "x"), np.linspace(0.1, 1, 15).reshape(3, 5)), depth=[4, 0, 9]
        ).chunk(depth=1, x=3),
        {},
    ),
    "masks": (
        lambda: sea(absorption=("x", [np.nan, np.nan, -1, 0.1, 0.2])),
        {"chunks": {"x": 2}, "on_invalid": "mask"},
    ),
    "inelastic": (
        lambda: sea(absorption=("x", [0.1, 0.2]), solar_irradiance=1.0, wavelength=np.arange(400.0, 521, 20)),
        {"chunks": {"x": 1, "wavelength": 2}, "inelastic": "raman", "outputs": ["Rrs", "Rrs_inelastic"]},
    ),
    "no columns": (lambda: sea(absorption=("x", np.zeros(0))), {}),
    "no views": (lambda: sea(view_zenith=("view", np.zeros(0))), {}),
    "modes": (sea, {"chunks": {"mode": 1, "x": (1, 4)}}),
}


@pytest.mark.filterwarnings("ignore::xpolrt.InputWarning")
@pytest.mark.parametrize("case", CASES)
def test_equal_to_solve(case, store):
    make, options = CASES[case]
    found = sweep(make(), store, **options)
    options = {name: value for name, value in options.items() if name != "chunks"}
    assert_as_solved(found, make(), **options)
    before = contents(store)
    sweep(make().compute() if make().absorption.chunks else make().chunk(), store, **options)
    assert contents(store) == before


def test_a_stacked_dimension_is_stored_as_its_levels(store):
    ds = sea(scattering=("y", [0.1, 0.3])).assign_coords(x=list("abcde"), y=[7, 9]).stack(pixel=["x", "y"])
    assert_as_solved(sweep(ds, store, chunks={"pixel": 6}).set_index(pixel=["x", "y"]), ds)


@pytest.mark.parametrize("protocol", ["memory", "file"])
def test_urls(protocol, store):
    url = f"memory://{uuid.uuid4().hex}/light.zarr" if protocol == "memory" else f"file://{store}"
    assert_as_solved(sweep(sea(), url, chunks={"x": 3}), sea())
    system, path = fsspec.url_to_fs(url)
    system.rm(f"{path}/Rrs/c/1")
    assert_as_solved(sweep(sea(), url), sea())
    assert xr.open_zarr(url).Rrs.notnull().all()
    with pytest.raises(xpolrt.InputError, match="other inputs"):
        sweep(sea(scattering=0.3), url)
    with pytest.raises(xpolrt.InputError, match="not a sweep"):
        sweep(sea(), f"{url}/Rrs/c")
    system.rm(path, recursive=True)


def test_the_progress_bar_counts_chunks(store, capsys):
    sea().polrt.sweep(store, chunks={"x": 2}, **QUICK)
    assert "3/3" in capsys.readouterr().err


def test_other_work_is_refused_and_changes_nothing(store):
    ds = sea().assign_coords(x=np.arange(5) + 2**60)
    sweep(ds, store, chunks={"x": 2})
    before, absorption = contents(store), ds.absorption
    others = [
        (ds.assign(absorption=absorption.where(ds.x != ds.x[-1], np.nextafter(0.5, 1))), {}, "other inputs"),
        (ds.assign(absorption=absorption.assign_attrs(units="cm-1")), {}, "other inputs"),
        (ds.assign(absorption=absorption.copy(data=absorption.values[::-1])).chunk(x=2), {}, "other inputs"),
        (ds.assign(wind_speed=3.0), {}, "other inputs"),
        (ds.assign(xpolrt.optics.rayleigh(0.1)), {}, "other inputs"),
        (ds.assign_coords(x=ds.x + 1), {}, "coordinates"),
        (ds.rename(x="y"), {}, "other inputs"),
        (ds.isel(x=slice(4)), {}, "other inputs"),
        (ds, {"outputs": ["Rrs", "Eu"]}, "outputs"),
        (ds, {"depth": [1]}, "coordinates"),
        (ds, {"streams": 6}, "streams is 4 there, and 6 here"),
        (ds, {"stokes": "I"}, "stokes"),
        (ds, {"mode_tolerance": 1e-3}, "mode_tolerance"),
        (ds, {"facets": "single"}, "facets"),
        (ds, {"on_invalid": "mask"}, "on_invalid"),
        (ds, {"chunks": {"x": 3}}, "chunks"),
    ]
    for other, options, message in others:
        with pytest.raises(xpolrt.InputError, match=message):
            sweep(other, store, **options)
    sweep(ds.assign(solar_zenith=30, note="not an input"), store, chunks={"x": 2})
    assert contents(store) == before


def test_other_own_coordinates_and_grids_are_refused(store):
    ds = sea(absorption=("depth", [0.1, 0.2]), depth=[0.0, 4.0], refractive_index=1.0)
    options = {"streams": None, "outputs": ["Ed"], "depth": [3], "grid": xpolrt.QuadGrid([0, 0.5, 1], 4)}
    sweep(ds, store, **options)
    for other, grid in (ds.assign_coords(depth=[0.0, 5.0]), [0, 0.5, 1]), (ds, [0, 0.5 + 1e-9, 1]):
        with pytest.raises(xpolrt.InputError, match="holds a sweep with other"):
            sweep(other, store, **options | {"grid": xpolrt.QuadGrid(grid, 4)})


def test_what_is_not_this_sweep_is_left_alone(tmp_path):
    for name, file in [("notes", "a.txt"), ("download", "a.partial"), ("broken", "zarr.json")]:
        (tmp_path / name).mkdir()
        (tmp_path / name / file).write_text("mine")
    xpolrt.solve(sea(), **QUICK).to_zarr(tmp_path / "result", consolidated=False)
    sweep(sea(), tmp_path / "sweep").isel(x=[1, 2]).to_zarr(tmp_path / "part", consolidated=False)
    before = contents(tmp_path)
    for name in "notes", "notes/a.txt", "download", "broken", "result", "part":
        with pytest.raises(xpolrt.InputError, match="Choose another"):
            sweep(sea(), tmp_path / name)
    assert contents(tmp_path) == before
    (tmp_path / "empty").mkdir()
    assert_as_solved(sweep(sea(), tmp_path / "empty"), sea())


def test_bad_input_is_refused_before_anything_is_written(store):
    bad = sea(absorption=("x", [0.1, 0.2, 0.3, -0.4]))
    for ds in bad, bad.chunk(x=1):
        with pytest.raises(xpolrt.InputError, match=r"absorption.*-0\.4"):
            sweep(ds, store, chunks={"x": 1})
    with pytest.raises(xpolrt.InputError, match="Zarr cannot hold"):
        sweep(sea().assign_coords(note=("x", [{}, 1, "a", None, 2.0])), store)
    with pytest.raises(xpolrt.InputError, match="without a slash"):
        sweep(sea().assign_coords({"a/b": 1}), store)
    with pytest.raises(xpolrt.InputError, match="chunks names"):
        sweep(sea(), store, chunks={"z": 1})
    with pytest.raises(TypeError, match="stream"):
        sweep(sea(), store, stream=4)
    assert not store.exists()
    for address in None, "", "nonesuch://light.zarr":
        with pytest.raises(xpolrt.InputError, match="store is"):
            sweep(sea(), address)


class Stop(Exception):
    pass


def planned(ds, store, **options):
    """The empty store of a sweep, and the graph that would have filled it."""
    graphs = []

    def scheduler(graph, keys, **_):
        if not store.exists():
            return dask.get(graph, keys)
        graphs.append(dict(graph))
        raise Stop

    with dask.config.set(scheduler=scheduler), pytest.raises(Stop):
        xpolrt.sweep(ds, store, progress=False, on_invalid="mask", **options)
    return xr.open_zarr(store), graphs[0]


def test_ten_million_columns_make_a_light_graph(store):
    ds = sea(absorption=(("y", "x"), da.full((4000, 2500), 0.1, chunks=(500, 2500))))
    empty, graph = planned(ds, store, outputs=["Rrs", "Kd"])
    count = empty.Rrs.data.npartitions
    assert 64 <= count <= 5000 and len(graph) < 10 * count
    assert len(cloudpickle.dumps(graph)) < 2000 * count


def test_a_large_shared_input_is_in_the_graph_once(store):
    matrix = xr.DataArray(
        np.random.default_rng(0).uniform(1, 2, (1000, 181)), dims=["layer", "scattering_angle"]
    )
    ds = xr.Dataset(
        {"absorption": ("x", np.full(40, 0.1)), "scattering": 0.2, "scattering_matrix": matrix},
        {
            "scattering_angle": np.arange(181.0),
            "layer_top": ("layer", np.arange(1000.0)),
            "solar_zenith": 30.0,
        },
    )
    _, graph = planned(ds, store, chunks={"x": 1}, outputs=["Rrs"])
    # A cluster sends each task by itself.
    assert matrix.nbytes < sum(len(cloudpickle.dumps(task)) for task in graph.values()) < 2 * matrix.nbytes


@pytest.mark.parametrize(
    ("lazy", "chunks", "expected"),
    [
        (None, None, {}),
        (None, {"y": 1}, {"y": 1}),
        ({"x": 7, "y": 2}, None, {"x": 7, "y": 2}),
        (-1, None, {}),
    ],
)
def test_chunks_are_those_given_and_else_small_enough(lazy, chunks, expected, store):
    ds = sea(absorption=("x", np.full(1400, 0.1)), scattering=("y", [0.1, 0.2, 0.3]))
    empty, _ = planned(ds.chunk(lazy) if lazy else ds, store, chunks=chunks, depth=np.arange(20))
    sizes = dict(zip(empty.radiance.dims, empty.radiance.data.chunksize, strict=True))
    assert sizes.items() >= expected.items()
    assert 1e6 < 8 * np.prod(list(sizes.values())) < 5e7
