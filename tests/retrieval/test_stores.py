"""A fit that is written to a store, and those that format 1 wrote."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xpolrt
from xpolrt import InputError, Prior, optics
from xpolrt._retrieval import report

FOLDER = Path(__file__).parents[1] / "stored" / "format1"
OPTIONS = {"streams": 8, "stokes": "IQU", "progress": False}
MEASURED = xr.Dataset(
    {
        "Rrs": (
            ("station", "wavelength"),
            [[0.008, 0.007, 0.0055, 0.0017], [np.nan] * 4, [0.002, 0.0026, 0.004, 0.0045]],
            {"units": "sr-1"},
        ),
        "solar_zenith": ("station", [30.0, 40.0, 50.0]),
    },
    {"station": ["north", "middle", "south"], "wavelength": [412.0, 443.0, 490.0, 555.0]},
)
FITTED = [
    *("absorption", "backscattering", "phytoplankton_absorption", "dissolved_and_detrital_absorption"),
    *("particle_backscattering", "chlorophyll", "dissolved_and_detrital_absorption_440"),
    *("dissolved_and_detrital_slope", "particle_backscattering_550", "particle_backscattering_slope"),
]
#: What the stored fit's absorption at 443 nm was when it was made.
ABSORPTION = [0.030849439, np.nan, 0.21173671]


def assert_whole(found, tolerance):
    names = {*FITTED, *(f"{name}_uncertainty" for name in FITTED), "Rrs_fit", "chi_square", "solar_zenith"}
    assert names <= set(found) and found.status.values.tolist() == [0, 1, 0]
    assert found.attrs["xpolrt_format"] == 1 and found.attrs["fitted_light"] == "Rrs"
    np.testing.assert_allclose(found.absorption.sel(wavelength=443), ABSORPTION, rtol=tolerance)


@pytest.fixture
def fitted_counts(monkeypatch):
    counts, fit_block = [], report.fit_block

    def counted(problem, values, count):
        counts.append(int(np.isfinite(values["known solar_zenith"].values).sum()))
        return fit_block(problem, values, count)

    monkeypatch.setattr(report, "fit_block", counted)
    return counts


def test_stored_fit_opens_and_is_solved_and_drawn():
    fit = xr.load_dataset(FOLDER / "fit.nc")
    assert_whole(fit, 1e-6)
    np.testing.assert_allclose(
        fit.polrt.solve(outputs="Rrs", streams=8, stokes="IQU").Rrs, fit.Rrs_fit, rtol=5e-3
    )
    assert len(xpolrt.plot.fit(fit.isel(station=0)).axes) == 3


def test_stored_unfinished_fit_resumes_with_only_what_is_missing(tmp_path, fitted_counts):
    store = shutil.copytree(FOLDER / "unfinished_fit.zarr", tmp_path / "fit.zarr")
    assert xr.open_zarr(store).status.values.tolist() == [0, 1, 4]
    found = xpolrt.invert(MEASURED, store=store, **OPTIONS)
    assert_whole(found, 0.1)
    assert sum(fitted_counts) == 1 and found.attrs["xpolrt_sweep"] == "complete"


@pytest.mark.slow
def test_store_holds_the_eager_result_and_refuses_other_work(tmp_path):
    lazy, asked = MEASURED.chunk(station=1), {"chlorophyll": Prior(1.0)}
    found = xpolrt.invert(lazy, optics.case1, asked, store=tmp_path / "fit.zarr", **OPTIONS)
    xr.testing.assert_allclose(found.compute(), xpolrt.invert(MEASURED, optics.case1, asked, **OPTIONS))

    def case1(wavelength, chlorophyll):
        return optics.case1(2 * chlorophyll, wavelength)

    for arguments in (
        (lazy * 2, optics.case1, asked),
        (lazy, case1, asked),
        (lazy, optics.case1, {"chlorophyll": Prior(1.0, 2)}),
    ):
        with pytest.raises(InputError, match="other inputs"):
            xpolrt.invert(*arguments, store=tmp_path / "fit.zarr", **OPTIONS)
