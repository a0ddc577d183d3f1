"""How the time and memory of stacking files grow with their number."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import xpolrt
from tests.benchmarks.timing import Row, in_fresh_process, one_thread, peak_megabytes, timed

FEW, MANY = 100, 1000
LEVELS, PIXELS = 100, (90, 180)
START = np.datetime64("2020-01-01T12:00", "ns")


def cycle(path, day, random):
    levels = ("N_PROF", "N_LEVELS")
    pressure = np.sort(random.uniform(0, 250, (1, LEVELS)))
    variables = {
        "JULD": ("N_PROF", [day]),
        "LATITUDE": ("N_PROF", [30.0]),
        "LONGITUDE": ("N_PROF", [0.0]),
        "PRES": (levels, pressure),
        "CHLA": (levels, random.uniform(0.1, 1, pressure.shape)),
        "CHLA_QC": (levels, np.ones(pressure.shape, "i1")),
        "DOWN_IRRADIANCE490": (levels, np.exp(-0.05 * pressure)),
    }
    xr.Dataset(variables).to_netcdf(path, engine="scipy")


def daily_map(path, day, random):
    grid = {"lat": np.linspace(89, -89, PIXELS[0]), "lon": np.linspace(-179, 179, PIXELS[1])}
    attrs = {"processing_level": "L3 Mapped", "time_coverage_start": str(day.astype("datetime64[s]"))}
    xr.Dataset(
        {"chlor_a": (tuple(grid), random.uniform(0.1, 1, PIXELS).astype("f4"))}, grid, attrs
    ).to_netcdf(path)


def cost(reader, files):
    """CPU seconds, and megabytes above those of a process that has stacked two files."""
    with one_thread():
        reader(files[:2], stack=True)
        before = peak_megabytes()
        seconds, _ = timed(lambda: reader(files, stack=True))
    return seconds, peak_megabytes() - before


def stacking():
    random = np.random.default_rng(0)
    for work, write, readers in (
        (f"Argo cycles of {LEVELS} levels", cycle, (xpolrt.open_iops, xpolrt.open_radiometry)),
        ("daily maps", daily_map, (xpolrt.open_iops,)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, f"{index}.nc") for index in range(MANY)]
            for index, path in enumerate(files):
                write(path, START + np.timedelta64(index, "D"), random)
            for reader in readers:
                (short, small), (long, large) = (
                    in_fresh_process(cost, reader, files[:n]) for n in (FEW, MANY)
                )
                yield Row(
                    f"`{reader.__name__}`, {MANY:,} against {FEW} stacked {work}",
                    f"{MANY // FEW} times the time and memory",
                    f"{long / short:.1f} times the time ({long:.1f} s against {short:.2f} s); "
                    f"{large:.0f} MB against {small:.0f} MB",
                    "",
                )
