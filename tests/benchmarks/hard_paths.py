"""What F34 costs, and a whole field of directions and depths."""

import os
import pickle
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import xpolrt
from tests.benchmarks import peers
from tests.benchmarks.timing import Row, in_fresh_process, in_turns, one_thread, peak_megabytes, ratio, timed
from tests.shared import SHARED
from tests.validation.cases import labeled_moments
from tests.validation.test_osoaa import OPTIONS, truncated_case

ROOT = Path(__file__).resolve().parents[2]
LAST_RELEASE = "e82a2d6"
ZENITHS = np.linspace(0, 89.4, 51)
FIELD = {"outputs": "radiance", "azimuth": [45, 225], **OPTIONS}
UPWARD = {"depth": 0, "polar_angle": 180 - ZENITHS, **FIELD}
WHOLE = {"depth": np.linspace(0, 5, 81), "polar_angle": np.append(ZENITHS, 180 - ZENITHS), **FIELD}
# Solves what it is sent, once for each line that it reads, and answers with the time.
SERVANT = """
import pickle, sys, time, dask, threadpoolctl, xpolrt
ds, options = pickle.load(open(sys.argv[1], "rb"))
with dask.config.set(scheduler="synchronous"), threadpoolctl.threadpool_limits(1):
    for _ in sys.stdin:
        start = time.process_time()
        xpolrt.solve(ds, **options)
        print(time.process_time() - start, flush=True)
"""


def f34():
    plain, moments = peers.as_dataset(peers.draw(16)), peers.MOMENTS.copy()
    moments[2:, 5] = 0.05 * moments[2:, 0]
    circular = plain.assign(scattering_moments=labeled_moments(moments))
    solve = partial(xpolrt.solve, **peers.WANTED)
    (without, _), (with_it, light) = in_turns(partial(solve, plain), partial(solve, circular))
    exact = solve(circular, mode_tolerance=0).radiance
    error = float((abs(light.radiance - exact).sel(stokes="V") / exact.sel(stokes="I")).max())
    yield Row(
        "Peer case with F34 at 0.05 against none: time",
        "at most 3",
        ratio(with_it, without),
        f"V {error:.0e} of I",
    )


def whole_field():
    if not SHARED.exists():
        yield Row("OSOAA's case B", "", "not run: needs ../shared", "")
        return
    ds = truncated_case("B")
    upward, whole = (partial(xpolrt.solve, ds, **options) for options in (UPWARD, WHOLE))
    (short, _), (long, _) = in_turns(upward, whole)
    work = "OSOAA's case B, 102 x 2 directions at 81 depths against upward at one: time"
    yield Row(work, "at most 2", ratio(long, short), "")
    before = ds.assign(aerosol_moments=ds.aerosol_moments.rename(aerosol_order="order"))
    work = f"That upward case: speed over that of commit {LAST_RELEASE}"
    yield Row(work, "at least 1.5", ratio(*against_last_release(before, UPWARD)), "")


def against_last_release(ds, options):
    """The median times of that and of this code, each in a process of its own, taking turns."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", LAST_RELEASE, "xpolrt"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        (order := Path(folder, "order.pickle")).write_bytes(pickle.dumps((ds, options)))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        command, env = [sys.executable, "-c", SERVANT, order], os.environ | {"PYTHONPATH": "."}
        with (
            subprocess.Popen(command, cwd=folder, env=env, **pipes) as old,
            subprocess.Popen(command, cwd=ROOT, env=env, **pipes) as new,
        ):
            rounds = [
                [(one.stdin.write("\n"), float(one.stdout.readline()))[1] for one in (old, new)]
                for _ in range(12)
            ]
    return np.median(rounds[1:], axis=0)


def unchanged_calls():
    sea = xpolrt.optics.case1(0.5, np.linspace(400, 700, 20)).assign(solar_zenith=30.0)
    air = {"rayleigh_optical_depth": 0.1, "aerosol_optical_depth": 0.1, "wind_speed": 5.0}
    for name, ds in {"a flat sea": sea, "wind and air": sea.assign(air)}.items():
        old, new = against_last_release(ds, {"depth": [0, 5, 10]})
        work = f"All outputs at 20 wavelengths and 3 depths, {name}: time over that of commit {LAST_RELEASE}"
        yield Row(work, "at most 1", ratio(new, old), "")
    for stokes, columns in ("IQU", 16), ("I", 64):
        options = {"stokes": stokes, "mode_tolerance": 0.0, **peers.WANTED}
        old, new = against_last_release(peers.as_dataset(peers.draw(columns)), options)
        work = f"Peer case, {stokes}, all modes: time over that of commit {LAST_RELEASE}"
        yield Row(work, "at most 1", ratio(new, old), "")


def memory_of_a_million(wind):
    ds = xpolrt.optics.case1(0.5, 490.0).assign(solar_zenith=30.0, wind_speed=wind)
    angles = np.linspace(0, 180, 1000)
    with one_thread():
        seconds, light = timed(
            partial(xpolrt.solve, ds, outputs="radiance", depth=2, polar_angle=angles, azimuth=angles)
        )
    assert np.isfinite(light.radiance).all()
    return peak_megabytes(), seconds


def million_directions():
    for wind in 0.0, 5.0:
        megabytes, seconds = in_fresh_process(memory_of_a_million, wind)
        work = f"Peak memory of the process, radiance in 1000 x 1000 directions, wind {wind:g} m/s"
        yield Row(work, "under 1000 MB", f"{megabytes:.0f} MB, in {seconds:.0f} s", "all finite")
