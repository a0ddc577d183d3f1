"""A sweep to S3, on a cluster. The object store is a mock that only this machine can reach."""

import os
import subprocess
import sys
import time
from pathlib import Path

import fsspec
import numpy as np
import psutil
import pytest
import xarray as xr

from tests.sweep.test_sweep import assert_as_solved, sweep
from tests.sweep.test_sweep_resume import many, wait_for

URL = "s3://sweeps/light.zarr"


def access(endpoint):
    """All given outright, so that the client looks nowhere else for them."""
    region = {"region_name": "us-east-1"}
    return {"endpoint_url": endpoint, "key": "dummy", "secret": "dummy", "client_kwargs": region}


def observer(endpoint):
    """A client apart from the sweep's, which keeps no listings."""
    return fsspec.filesystem("s3", use_listings_cache=False, **access(endpoint))


def stalling_sweep(scheduler, endpoint):
    """Once three chunks are finished, no more of the input can be read."""
    from distributed import Client

    def read(values):
        while len(observer(endpoint).find(f"{URL}/status/c")) >= 3:
            time.sleep(0.5)
        return values

    ds = many().chunk(x=1)
    ds["absorption"] = ("x", ds.absorption.data.map_blocks(read, meta=np.empty(0)))
    with Client(scheduler):
        sweep(ds, URL, storage_options=access(endpoint))


@pytest.fixture
def endpoint(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE":
        monkeypatch.setenv(name, str(tmp_path / "none"))
    pytest.importorskip("s3fs")
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        observer(endpoint).call_s3("create_bucket", Bucket="sweeps")
        # Each version of a file is kept, so one that is written twice shows.
        versions = {"Status": "Enabled"}
        observer(endpoint).call_s3("put_bucket_versioning", Bucket="sweeps", VersioningConfiguration=versions)
        yield endpoint
    finally:
        server.stop()


@pytest.mark.slow
def test_a_killed_sweep_resumes_on_a_cluster(endpoint):
    from tests.validation.cluster import loopback_cluster

    s3 = observer(endpoint)
    with loopback_cluster(2) as client:
        workers = set(client.run(os.getpid).values())
        code = (
            f"from tests.sweep.test_object_store import *; stalling_sweep{client.scheduler.address, endpoint}"
        )
        with subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[2]) as process:
            try:
                wait_for(lambda: len(s3.find(f"{URL}/status/c")) >= 3 or process.poll() is not None)
            finally:
                process.kill()
        wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        addresses = set(client.nthreads())
        for pid in workers:
            psutil.Process(pid).kill()
        wait_for(lambda: len(set(client.nthreads()) - addresses) == 2)  # the cluster replaces them

        left = xr.open_zarr(URL, storage_options=access(endpoint), chunks=None).load()
        assert left.attrs["xpolrt_sweep"] == "unfinished" and 3 <= (left.status == 0).sum() < 12
        found = sweep(many(), URL, storage_options=access(endpoint)).load()

    assert_as_solved(found, many())
    for chunk in np.flatnonzero(left.status == 0):
        versions = s3.call_s3("list_object_versions", Bucket="sweeps", Prefix=f"light.zarr/Ed/c/{chunk}/")
        assert len(versions["Versions"]) == 1
