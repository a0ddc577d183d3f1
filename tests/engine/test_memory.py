"""Working memory follows the size of a block, not of the input."""

import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr

from tests.cases import assert_same, sea
from xpolrt._engine import memory

BLOCK_BYTES = 1e6
COLUMNS = ("a", np.linspace(0.1, 0.2, 40))
CAST = sea(absorption=("depth", np.linspace(0.1, 0.2, 20)), depth=("depth", np.arange(20)))


def pattern(polar, azimuth):
    return xr.DataArray(
        np.ones((46, 180)), coords={polar: np.arange(0, 91, 2), azimuth: np.arange(0, 360, 2)}
    )


def irradiance(**variables):
    return sea(solar_zenith=None, absorption=COLUMNS, **variables).polrt.solve(outputs="Ed", streams=4)


CALLS = {
    "sky": lambda: irradiance(sky_radiance=pattern("sky_zenith", "sky_azimuth")),
    "source": lambda: irradiance(source=pattern("source_polar_angle", "source_azimuth")),
    "directions": lambda: CAST.polrt.solve(depth=0, azimuth=np.arange(180), streams=4),
    "vbrdf": lambda: CAST.polrt.vbrdf(30, np.arange(0, 90, 15), np.arange(100), streams=4),
}


@pytest.mark.parametrize("case", CALLS)
def test_working_memory_is_bounded(case, monkeypatch):
    expected = CALLS[case]()  # this also loads the compiled loops
    monkeypatch.setattr(memory, "BLOCK_BYTES", BLOCK_BYTES)
    with dask.config.set(scheduler="synchronous"):
        tracemalloc.start()
        try:
            found = CALLS[case]()
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 16 * BLOCK_BYTES
    assert_same(found, expected, 1e-5)
