"""Whole scenes with `accuracy`: speed, errors, the cost of the tables, and a granule from file to store."""

import os
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr

import xpolrt
from tests.benchmarks.timing import Row, in_fresh_process, in_turns, one_thread, peak_megabytes, ratio, timed
from tests.tables.scenes import geometry, scene, worst_errors
from xpolrt._cli import main

LINES, ACROSS, WAVELENGTH = 1710, 1272, np.linspace(346, 719, 172)
COLUMNS = LINES * ACROSS * len(WAVELENGTH)
WIND = (0.5, 15)
OUTPUTS = {False: ["Rrs"], True: ["Rrs", "Ltoa"]}
WORK = {False: "`Rrs`", True: "`Rrs` and Stokes `Ltoa` under `clear_sky`"}


def under_air(ds):
    amount = xr.DataArray(np.random.default_rng(1).uniform(0.02, 0.3, ds.sizes["pixel"]), dims="pixel")
    return ds.merge(xpolrt.optics.clear_sky(WAVELENGTH, aerosol_optical_depth_550=amount))


def ocean(pixels, air):
    """Each pixel has its own chlorophyll, geometry, wind and amount of aerosol."""
    rng = np.random.default_rng(0)
    chlorophyll = xr.DataArray(10 ** rng.uniform(-1.5, 1, pixels), dims="pixel")
    ds = xpolrt.optics.case1(chlorophyll, WAVELENGTH).assign(geometry(pixels, rng, WIND))
    return under_air(ds) if air else ds


def quadratic(absorption, backscattering):
    u = backscattering / (absorption + backscattering)
    return 0.0949 * u + 0.0794 * u**2


@contextmanager
def empty_cache():
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, XPOLRT_CACHE=folder):
        yield


def building(air, accuracy):
    """Under air, the airless table is at hand by then, and its time is added."""
    solve = partial(xpolrt.solve, outputs=OUTPUTS[air])
    few = ocean(2, air)
    solve(few.isel(wavelength=[0]))
    column = timed(lambda: solve(few))[0] / few.absorption.size
    return timed(lambda: solve(ocean(3000, air), accuracy=accuracy, chunks="auto"))[0], column


def speed(air, goal):
    ds = ocean(20_000, air)
    (table, found), (baseline, _) = in_turns(
        partial(xpolrt.solve, ds, outputs=OUTPUTS[air], accuracy=3e-3),
        partial(quadratic, ds.absorption.values, ds.backscattering.values),
    )
    minutes = table / ds.absorption.size * COLUMNS / 60
    return Row(
        f"{WORK[air]} of a scene at `accuracy=3e-3`: time over the quadratic's",
        f"at most {goal}",
        f"{ratio(table, baseline)}, so {minutes:.1f} core-minutes for a granule",
        f"`table_error` {found.attrs['table_error']:.1e}",
    )


def exact_sample(air):
    """A scene of any water, and the exact solutions of 10,000 of its columns, 50 in each of 200 pixels."""
    ds, rng = scene(200, WAVELENGTH, wind=WIND), np.random.default_rng(2)
    ds = under_air(ds) if air else ds
    bands = np.array([rng.choice(len(WAVELENGTH), 50, replace=False) for _ in range(200)])
    solve = partial(xpolrt.solve, outputs=[*OUTPUTS[air], "Lw"])
    return ds, bands, [solve(ds.isel(pixel=pixel, wavelength=some)) for pixel, some in enumerate(bands)]


def worst(air, accuracy, sample):
    ds, bands, exact = sample
    found = xpolrt.solve(ds, outputs=[*OUTPUTS[air], "Lw"], accuracy=accuracy)
    errors = [worst_errors(found.isel(pixel=i, wavelength=bands[i]), one) for i, one in enumerate(exact)]
    return Row(
        f"{WORK[air]}, and Stokes `Lw`: the worst of 10,000 columns",
        f"within {accuracy:g}",
        ", ".join(f"{name} {max(each[name] for each in errors):.1e}" for name in sorted(errors[0])),
        f"`table_error` {found.attrs['table_error']:.1e}",
    )


def write_granule(path, lines):
    """Chlorophyll, and each pixel's angles and wind."""
    rng, shape = np.random.default_rng(0), (lines, ACROSS)
    ranges = {
        "solar_zenith": (10, 70),
        "view_zenith": (0, 70),
        "relative_azimuth": (0, 180),
        "wind_speed": WIND,
    }
    maps = {name: rng.uniform(*limits, shape) for name, limits in ranges.items()}
    maps["chlorophyll"] = 10 ** rng.uniform(-1.5, 1, shape)
    xr.Dataset({name: (("line", "pixel"), values.astype("f4")) for name, values in maps.items()}).to_netcdf(
        path
    )


def to_store(lines):
    """Seconds by the wall clock, and the peak memory."""
    with tempfile.TemporaryDirectory() as folder, one_thread():
        file, store = Path(folder, "granule.nc"), Path(folder, "light.zarr")
        write_granule(file, lines)
        flags = ["--outputs", "Rrs", "--accuracy", "3e-3", "--workers", "1", "--quiet", "-o", str(store)]
        command = ["solve", str(file), "--wavelength", ",".join(map(str, WAVELENGTH)), *flags]
        seconds, _ = timed(lambda: main(command), time.perf_counter)
        peak, light = peak_megabytes(), xr.open_zarr(store)
        assert "table_error" in light.attrs and light.Rrs[-1].notnull().all()
    return seconds, peak


def trip():
    (_, small), (seconds, large) = (in_fresh_process(to_store, lines) for lines in (LINES // 6, LINES))
    return Row(
        f"`xpolrt solve`, chlorophyll on {LINES} × {ACROSS} pixels to `Rrs` in 172 bands in Zarr, one worker",
        "flat memory, under 1000 MB",
        f"{seconds:.0f} s by the wall clock; {large:.0f} MB, and {small:.0f} MB for a sixth of the file",
        "",
    )


def granule(accuracies=(3e-3, 1e-3, 1e-2)):
    with empty_cache():
        samples = {air: exact_sample(air) for air in (False, True)}
        for accuracy in accuracies:
            spent = 0.0
            for air, goal in (False, 25), (True, 250):
                seconds, column = building(air, accuracy)
                spent += seconds
                yield Row(
                    f"Building the tables for {WORK[air]} at `accuracy={accuracy:g}`, in exact columns",
                    "at most 50,000",
                    f"{spent / column:,.0f} ({spent:.0f} s against {1e3 * column:.1f} ms)",
                    "",
                )
                yield worst(air, accuracy, samples[air])
                if accuracy == 3e-3:
                    yield speed(air, goal)
            if accuracy == 3e-3:
                yield trip()


def small_call():
    one = xr.Dataset({"absorption": 0.05, "scattering": 0.3, "solar_zenith": 30.0}, {"wavelength": 490.0})
    many = one.assign(absorption=("column", np.geomspace(0.02, 1, 10_000)))
    solve = partial(xpolrt.solve, outputs="Rrs")
    (calls, _), (batch, _) = in_turns(
        lambda: [solve(one) for _ in range(100)], partial(solve, many), budget=5
    )
    yield Row(
        "One column's `Rrs`: time over a column's in a large batch",
        "at most 35",
        ratio(calls / 100, batch / 10_000),
        "",
    )
