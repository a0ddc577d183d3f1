"""``xpolrt invert`` and ``xpolrt normalize``, and the plot of a fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xpolrt
from tests.retrieval.cases import measure
from xpolrt import InputError, optics
from xpolrt._cli import main

FEW = ["--streams", "8", "--stokes", "IQU", "-q"]
BANDS = [412, 443, 490, 555]


def write(path, light):
    columns = {f"{name} ({light[name].units})": light[name].values for name in light if light[name].ndim}
    pd.DataFrame({"wavelength (nm)": BANDS, **columns}).to_csv(path, index=False)
    return str(path)


@pytest.fixture(scope="module")
def light():
    water = optics.case1(0.5, BANDS).assign(solar_zenith=30.0, view_zenith=40.0, relative_azimuth=135.0)
    return measure(water, ["Rrs", "Lt", "Lsky", "Es"], streams=8, stokes="IQU").sel(stokes="I", drop=True)


@pytest.mark.slow
def test_invert_prints_draws_and_stores(light, tmp_path, capsys):
    file = write(tmp_path / "rrs.csv", light[["Rrs"]])
    call = ["invert", file, "--solar-zenith", "30", "--view-zenith", "40", "--relative-azimuth", "135", *FEW]
    call += ["--model", "case1", "--fit", "chlorophyll=1x20"]
    assert main([*call, "--plot", str(tmp_path / "fit.png")]) == 0 and (tmp_path / "fit.png").exists()
    assert "absorption_uncertainty" in capsys.readouterr().out
    assert main([*call, "-o", str(tmp_path / "fit.zarr")]) == 0
    assert xr.open_zarr(tmp_path / "fit.zarr").chlorophyll.values == pytest.approx(0.5, rel=0.02)


@pytest.mark.slow
def test_normalize_removes_glint_first(light, tmp_path):
    file, out = write(tmp_path / "lt.csv", light[["Lt", "Lsky", "Es"]]), tmp_path / "out.csv"
    assert (
        main(["normalize", file, "--solar-zenith", "30", "--to-solar-zenith", "30", "-o", str(out), *FEW])
        == 0
    )
    truth = measure(optics.case1(0.5, BANDS).assign(solar_zenith=30.0), streams=8).Rrs
    np.testing.assert_allclose(pd.read_csv(out)["Rrs (sr^-1)"], truth, rtol=0.04)


def test_bad_commands(light, tmp_path, capsys):
    file = write(tmp_path / "rrs.csv", light[["Rrs"]])
    assert main(["normalize", file]) == 2 and "--solar-zenith" in capsys.readouterr().err
    assert main(["invert", file, "--fit", "chlorophyll"]) == 2 and "NAME=VALUE" in capsys.readouterr().err


def test_plot_has_bands_and_keeps_labels_as_text(light):
    measured = light[["Rrs"]].expand_dims(station=["$a^$", "b"]).assign(solar_zenith=30.0)
    measured["Rrs"] = measured.Rrs.where(measured.station != "b")
    fit = xpolrt.invert(measured, streams=8)
    figure = xpolrt.plot.fit(fit.isel(station=0), measured.isel(station=0))
    assert [len(ax.collections) for ax in figure.axes] == [0, 3, 2] and "$a^$" in figure.get_suptitle()
    for result, words in (fit, "Select one"), (fit.isel(station=1), "missing input"), (measured, "result of"):
        with pytest.raises(InputError, match=words):
            xpolrt.plot.fit(result)
