"""A table is built once, and never trusted if its file is not as it was written."""

import os
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.tables.scenes import scene
from tests.validation.cluster import loopback_cluster
from xpolrt._methods.solve import pose
from xpolrt._tables import cache
from xpolrt._tables.contents import recipe
from xpolrt._tables.matching import recipes_for

pytestmark = pytest.mark.usefixtures("any_batch")

WATER = scene(5, [490.0]).drop_vars(["scattering", "view_zenith"])
OPTIONS = {"outputs": "Rrs", "accuracy": 0.01, "streams": 12}


def solve():
    return xpolrt.solve(WATER, **OPTIONS)


def recipe_of(ds, **options):
    question, inputs = pose(ds, **OPTIONS | options)
    return recipes_for(question, question.outputs, inputs, question.accuracy)[0]


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """In an empty cache. The builds are counted, and all give one table that the tests share."""
    table, calls = cache.kept_or_built(recipe_of(WATER), progress=False), []
    monkeypatch.setenv("XPOLRT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(
        cache, "build", lambda wanted, *_: calls.append(wanted) or replace(table, recipe=wanted)
    )
    return calls


def test_another_process_finds_it(builds):
    first = solve()
    cache._in_memory.clear()
    xr.testing.assert_identical(solve(), first)
    assert len(builds) == len(list(cache.folder().iterdir())) == 1


def flipped(content):
    middle = len(content) // 2
    return (
        content[:middle]
        + bytes(byte ^ 1 for byte in content[middle : middle + 600])
        + content[middle + 600 :]
    )


@pytest.mark.parametrize(
    "damage", [flipped, lambda content: content[:-100], lambda _: b"", lambda _: b"text"]
)
def test_a_damaged_file_is_built_again(builds, damage):
    first = solve()
    (path,) = cache.folder().iterdir()
    size = path.stat().st_size
    path.write_bytes(damage(path.read_bytes()))
    os.utime(path, (0, 0))
    xr.testing.assert_identical(solve(), first)
    assert len(builds) == 2 and path.stat().st_size == size


def test_other_source_code_makes_it_stale_even_under_the_new_name(builds, monkeypatch):
    solve()
    (old,) = cache.folder().iterdir()
    monkeypatch.setattr(recipe, "_source", lambda: "another solver")
    old.rename(cache._path(recipe_of(WATER)))
    solve()
    assert len(builds) == 2


def test_an_unwritable_folder_is_no_error(builds, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    xr.testing.assert_identical(solve(), solve())
    assert len(builds) == 1


def test_old_tables_make_room_and_other_files_stay(builds, monkeypatch):
    cache.folder().mkdir()
    names = [f"table-{'0' * 32}.npz", f"table-{'1' * 32}.npz", "table-2.abc.partial", "table-of-mine.npz"]
    for age, name in enumerate(names):
        (cache.folder() / name).write_bytes(bytes(10**6))
        os.utime(cache.folder() / name, (100 - age, 100 - age))
    monkeypatch.setattr(cache, "MOST_BYTES", 1.9e6)
    solve()
    assert [(cache.folder() / name).exists() for name in names] == [True, False, False, True]


def test_the_key_follows_what_changes_the_numbers_and_nothing_else():
    def hazy(amounts, **more):
        sky = xpolrt.optics.clear_sky(
            [490.0], aerosol_optical_depth_550=xr.DataArray(amounts, dims="pixel"), **more
        )
        return recipe_of(WATER.merge(sky)).key

    amounts = np.linspace(0.05, 0.3, 5)
    assert (
        hazy(amounts) == hazy(0.77 * amounts) and recipe_of(WATER).key == recipe_of(WATER.isel(pixel=0)).key
    )
    keys = [hazy(amounts), hazy(3 * amounts), hazy(amounts, ozone=250), recipe_of(WATER).key]
    keys += [
        recipe_of(WATER, **option).key for option in ({"streams": 16}, {"stokes": "I"}, {"accuracy": 1e-3})
    ]
    keys += [recipe_of(WATER.assign({name: 1.33})).key for name in ("wind_speed", "refractive_index")]
    assert len(set(keys)) == len(keys)


@pytest.mark.slow
def test_a_cluster_builds_one_table_under_a_bar(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("XPOLRT_CACHE", str(tmp_path / "alone"))  # the shared cache may hold a finer table
    alone = solve()
    capsys.readouterr()
    monkeypatch.setenv("XPOLRT_CACHE", str(tmp_path))
    with loopback_cluster(2):
        found = xpolrt.solve(WATER, chunks={"pixel": 2}, **OPTIONS).compute()
    xr.testing.assert_allclose(found, alone)
    assert (
        len(list(tmp_path.glob("table-*"))) == 1 and "table for a flat sea: 100%" in capsys.readouterr().err
    )
