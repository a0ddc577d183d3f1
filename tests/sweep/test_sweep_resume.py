"""A sweep that is stopped at any moment goes on where it was, and ends as an unbroken one."""

import errno
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import xarray as xr
from zarr.storage import LocalStore

import xpolrt
from tests.sweep.test_sweep import assert_as_solved, contents, sea, sweep
from xpolrt._sweep.store import SweepStore


def files(store):
    return {path.relative_to(store): content for path, content in contents(store).items()}


def finished(store):
    """The files of the finished chunks, each with what would show that it was written again."""
    chunks = [path.name for path in store.glob("status/c/*") if path.suffix != ".partial"]
    paths = [store / name / "c" / chunk for chunk in chunks for name in ("status", "Rrs")]
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def assert_honest(store, whole):
    """To a plain reader: it says that it is unfinished, and has the right values wherever it has a status."""
    found = xr.open_zarr(store).load()
    assert found.attrs["xpolrt_sweep"] == "unfinished" and found.status.dtype == np.int8
    done = found.status != 4
    xr.testing.assert_equal(found.where(done), whole.where(done))
    for name in "Rrs", "Ed":
        assert (found[name].isnull() | (found[name] == whole[name])).all()
    return found


def fail(monkeypatch, when):
    """A disk that is full for the files that ``when`` picks. Returns the list of those written."""
    put, written = LocalStore.set, []

    async def put_or_fail(self, key, value):
        if when(key, written):
            raise OSError(errno.ENOSPC, "No space left on device")
        await put(self, key, value)
        written.append(key)

    monkeypatch.setattr(LocalStore, "set", put_or_fail)
    return written


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_full_disk_at_every_single_write(tmp_path, monkeypatch):
    ds = sea(absorption=("x", [0.1, 0.2, 0.3])).assign_coords(lat=xr.Variable("x", [5.0, 6, 7]).chunk())
    room = np.inf
    written = fail(monkeypatch, lambda key, written: len(written) >= room)
    with dask.config.set(scheduler="synchronous"):
        whole = sweep(ds, tmp_path / "whole", chunks=2).load()
        states = set()
        for stop in range(len(written)):
            store, room = tmp_path / str(stop), stop
            written.clear()
            with pytest.raises(OSError, match="No space.*finished chunks are kept") as caught:
                sweep(ds, store, chunks=2)
            assert caught.value.errno == errno.ENOSPC
            states.add(state := SweepStore.at(store, None).record().get("xpolrt_sweep"))
            if state == "unfinished":
                assert_honest(store, whole)
            elif state:
                with pytest.raises(xpolrt.InputError, match="streams"):
                    sweep(ds, store, streams=6)
            kept, room = finished(store), np.inf
            sweep(ds, store, chunks=2)
            assert finished(store).items() >= kept.items()
            assert files(store) == files(tmp_path / "whole")
    assert states == {None, "creating", "unfinished"}


def test_no_view_has_a_status_before_the_light_that_all_views_share(tmp_path, monkeypatch):
    ds = sea(absorption=0.1, view_zenith=("view", [0.0, 10, 20, 30]))
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        fail(patch, lambda key, _: key.startswith("Ed/c"))
        sweep(ds, tmp_path, chunks=1)
    found = xr.open_zarr(tmp_path)
    assert (found.status == 4).all() and found.Ed.isnull().all()
    assert_as_solved(sweep(ds, tmp_path), ds)


def test_no_thread_writes_after_an_error(tmp_path, monkeypatch):
    write, both, calls = SweepStore.write, threading.Barrier(2, timeout=60), []

    def one_fails_and_one_is_slow(*arguments):
        if both.wait():
            raise OSError("lost")
        time.sleep(0.2)
        calls.append(write(*arguments))

    monkeypatch.setattr(SweepStore, "write", one_fails_and_one_is_slow)
    with dask.config.set(num_workers=2), pytest.raises(OSError, match="lost"):
        sweep(sea(), tmp_path, chunks=1)
    assert len(calls) == 1
    found = xr.open_zarr(tmp_path)
    assert (found.status == 4).sum() == 4
    np.testing.assert_array_equal(found.Rrs.isnull(), found.status == 4)


def test_lost_and_half_written_files_are_made_again(tmp_path):
    sweep(sea(), tmp_path, chunks=1)
    whole, kept = files(tmp_path), finished(tmp_path)
    (tmp_path / "Ed/c/1/0").unlink()
    (tmp_path / "status/c/3").write_bytes(whole[Path("status/c/3")][:5])
    (tmp_path / f"Rrs/c/3.{'0' * 32}.partial").write_bytes(b"half")
    sweep(sea(), tmp_path)
    assert files(tmp_path) == whole
    assert {path.name for path, _ in finished(tmp_path).items() - kept.items()} == {"1", "3"}


def many():
    return sea(absorption=("x", np.linspace(0.05, 0.5, 12))).assign_coords(x=[f"cast {i}" for i in range(12)])


def stalling(store, release):
    """`many`, lazy. Once three chunks are finished, no more of it can be read until ``release`` exists."""

    def read(values):
        while len(list(store.glob("status/c/*"))) >= 3 and not release.exists():
            time.sleep(0.005)
        return values

    ds = many().chunk(x=1)
    return ds.assign(absorption=("x", ds.absorption.data.map_blocks(read, meta=np.empty(0))))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    store = tmp_path_factory.mktemp("unbroken")
    assert_as_solved(sweep(many(), store, chunks=1), many())
    return store


def test_a_killed_process(tmp_path, unbroken):
    code = f"from tests.sweep.test_sweep_resume import *; p = Path({str(tmp_path)!r}); "
    code += "sweep(stalling(p, p / 'never'), p)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[2]) as process:
        try:
            wait_for(lambda: len(finished(tmp_path)) >= 6 or process.poll() is not None)
        finally:
            process.kill()
    assert 3 <= (assert_honest(tmp_path, xr.open_zarr(unbroken).load()).status == 0).sum() < 12
    kept = finished(tmp_path)
    sweep(many(), tmp_path)
    assert finished(tmp_path).items() >= kept.items()
    assert files(tmp_path) == files(unbroken)


@pytest.fixture(scope="module")
def client():
    from tests.validation.cluster import loopback_cluster  # slow, and the killed process imports this file

    with loopback_cluster(2) as client:
        yield client


def test_an_error_on_a_cluster_stops_all_writing(tmp_path, unbroken, client):
    def slow_or_full():
        from zarr.storage import _local

        put = _local._put

        def patched(path, value, exclusive=False):
            if (tmp_path / "full").exists() and path.parent.name == "c":
                if len(list(store.glob("status/c/*"))) >= 3 and not (tmp_path / "failed").exists():
                    (tmp_path / "failed").touch()
                    raise OSError(errno.ENOSPC, "No space left on device")
                time.sleep(0.05)
            return put(path, value, exclusive)

        _local._put = patched

    store = tmp_path / "light.zarr"
    (tmp_path / "full").touch()
    client.run(slow_or_full)
    with pytest.raises(OSError, match="finished chunks are kept"):
        sweep(many(), store, chunks=1)
    left, kept = files(store), finished(store)
    wait_for(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))
    assert files(store) == left and 4 <= len(kept) < 24
    (tmp_path / "full").unlink()
    sweep(many(), store)
    assert finished(store).items() >= kept.items()
    assert files(store) == files(unbroken)


def test_workers_that_do_not_share_the_store(client, tmp_path):
    with pytest.raises(OSError, match="all workers share"):
        sweep(sea(), f"memory://{tmp_path.name}")


def test_a_killed_worker(tmp_path, unbroken, client):
    victim = psutil.Process(min(client.run(os.getpid).values()))
    store, release = tmp_path / "light.zarr", tmp_path / "release"

    def kill():
        try:
            wait_for(lambda: len(finished(store)) >= 6)
            victim.kill()
            return finished(store)
        finally:
            release.touch()

    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill)
        sweep(stalling(store, release), store)
    kept = killing.result()
    assert len(kept) < 24
    # The scheduler may not have heard yet of the chunk that the worker finished last.
    assert len(kept.items() - finished(store).items()) <= 2
    assert files(store) == files(unbroken)
