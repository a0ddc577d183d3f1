"""What compiling adds to the first `xpolrt demo` after an install. Each run is a process of its own."""

import os
import resource
import subprocess
import sys
import tempfile

import numpy as np
import xarray as xr

from tests.benchmarks.timing import Row, ratio, timed, worst_ratio


def _children_time():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _demo(cache, output):
    command = [sys.executable, "-m", "xpolrt", "demo", "-o", output]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "OMP_NUM_THREADS": "1"}
    return timed(
        lambda: subprocess.run(command, env=environment, capture_output=True, check=True), _children_time
    )[0]


def first_run():
    rounds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            rounds.append([_demo(f"{folder}/cache", f"{folder}/{output}") for output in "aba"])
            compiled, cached = (xr.open_zarr(f"{folder}/{output}/demo.zarr").Rrs.values for output in "ab")
    first, second, keeping = np.median(rounds, axis=0)
    agreement = f"Rrs {worst_ratio(compiled, cached):.0e}"
    work = "The first `xpolrt demo` against a second"
    yield Row(f"{work}, into a new folder: time", "at most 3", ratio(first, second), agreement)
    yield Row(f"{work} that finds its files, and writes none: time", "at most 3", ratio(first, keeping), "")
