"""Every example runs, and what it finds makes physical sense."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from tests.shared import shared

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """Runs the example that the test is named after, and returns its variables."""

    def run(sample=None):
        script = EXAMPLES / f"{request.node.name.removeprefix('test_')}.py"
        files = [shared(f"samples/{sample}")] if sample else []
        monkeypatch.setattr(sys, "argv", [str(part) for part in (script, *files, tmp_path)])
        found = runpy.run_path(str(script), run_name="__main__")
        assert list(tmp_path.glob(f"{script.stem}*.png"))
        return found

    # Most of a figure's cost is its layout.
    monkeypatch.setattr(Figure, "get_layout_engine", lambda _: None)
    return run


def test_every_example_has_a_test():
    assert {f"test_{script.stem}" for script in EXAMPLES.glob("*.py")} <= set(globals())


def test_quickstart(example, tmp_path):
    example()
    light = xr.open_zarr(tmp_path / "quickstart.zarr", consolidated=False).load()
    assert light.Rrs.idxmax() < 450 and (light.Ed.diff("depth") < 0).all()


def test_cast(example, capsys):
    assert example("mooring/IMOS_ac9_cast_SWAIN_20060308.nc")["light"].Rrs.idxmax() == 555
    assert "Solved 9 wavelengths at 22 depths" in capsys.readouterr().out


@pytest.mark.slow
def test_cast_uncertainty(example):
    found = example("mooring/IMOS_ac9_cast_SWAIN_20060308.nc")
    water, offset = found["water"], found["offset"]
    moved = water.assign(absorption=water.absorption + xr.DataArray([0.01, -0.01], dims="sign"))
    np.testing.assert_allclose(
        offset, moved.polrt.solve(outputs="Rrs").Rrs.diff("sign").squeeze() / 2, rtol=0.02
    )
    assert (found["noise"] < offset).all()


@pytest.mark.slow
def test_sensing_depth(example):
    most = example()["most"]
    assert 470 <= most.idxmax() <= 500 and 30 < most.max() < 45 and most.sel(wavelength=670) < 4


def test_vbrdf(example):
    matrix = example()["reflectance"].vbrdf.sel(stokes_in="I", view_zenith=60, relative_azimuth=0).squeeze()
    clear, turbid = (-matrix.sel(stokes="Q") / matrix.sel(stokes="I")).values
    assert 1 > clear > turbid > 0


def test_asymptotic(example):
    found = example()
    error = abs(found["profiles"].Kd / found["limit"].K_inf - 1)
    assert (error.sel(depth=120) < 0.01).all() and (error.sel(depth=0) > 0.03).all()


def test_glowing_layer(example):
    light = example()["light"].sel(wavelength=480)
    assert 20 < light.Eo.idxmax() < 25 and light.Eu.idxmax() == 20 and light.Ed.idxmax() == 25


def test_top_of_atmosphere(example):
    nadir = example()["nadir"]
    assert 0.05 < nadir.Lw / nadir.Ltoa < 0.25  # the air makes most of what a satellite sees


def test_underwater_camera(example):
    found = example()
    image, angle = found["image"].sel(stokes="I"), found["camera"].polar_angle
    assert image.where(angle < 45).median() > 3 * image.where(angle > 55).median()  # Snell's window
    assert (image.isnull() == angle.isnull()).all() and 0.3 < found["dolp"].max() < 1


def test_parts_of_ltoa(example):
    shares = example()["shares"]
    np.testing.assert_allclose(shares.to_dataarray().sum("variable"), 1, rtol=1e-9)
    assert shares.Ltoa_glint.sel(view=30, wavelength=865) > 0.5 > shares.Ltoa_water.max()


def test_sky_glint(example):
    rho = example()["rho"].sel(view_zenith=40, relative_azimuth=135)
    assert rho.scalar.sel(wind_speed=5) == pytest.approx(0.028, rel=0.15)  # HydroLight's, under its own sky
    assert (rho.scalar.diff("wind_speed") > 0).all() and (rho.polarized > rho.scalar).all()


def test_inelastic(example):
    share = example()["share"]
    assert (share > 0).all() and (abs(share.idxmax("wavelength") - 685) <= 5).all()


def test_minerals_and_plankton(example):
    polarization = example()["polarization"].sel(view_zenith=50)
    assert (polarization.sel(particles="plankton") > polarization.sel(particles="minerals")).all()
    assert (polarization.diff("amount") < 0).all()  # light that is scattered again and again forgets it


def test_sand_and_seagrass(example):
    contrast = example()["contrast"].sel(wavelength=550)
    assert contrast[0] > 5 and (contrast.diff("bottom_depth") < 0).all() and contrast[-1] == 1


def test_argo_float(example):
    band = example("argo/SR6903247_050.nc")["table"].sel(wavelength=490)
    assert band.Kd_modeled.item() == pytest.approx(band.Kd_measured.item(), rel=0.25)


def test_nomad_stations(example):
    found = example("seabass/nomad_v2_a_bb_subset.txt")
    assert found["match"]["count"].sel(wavelength=443) == 95
    # The fit of Gordon et al. (1988), taken through the surface as by Lee et al. (2002).
    water = found["water"].sel(wavelength=443)
    ratio = water.backscattering / (water.absorption + water.backscattering)
    below = 0.0949 * ratio + 0.0794 * ratio**2
    modeled = found["light"].Rrs.sel(wavelength=443)
    assert np.median(modeled / (0.52 * below / (1 - 1.7 * below))) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_pace_map(example):
    found = example("satellite/PACE_OCI_20240601_L3m_chlor_a_crop.nc")
    light, chlorophyll = found["light"], found["water"].chlorophyll.compute()
    assert found["lazy"].Rrs.chunks and ((light.status == 0) == chlorophyll.notnull()).all()
    blueness = light.Rrs.sel(wavelength=443) / light.Rrs.sel(wavelength=555)
    assert xr.corr(np.log(blueness), np.log(chlorophyll)) < -0.95


@pytest.mark.slow
def test_pace_inversion(example):
    water = example("satellite/PACE_OCI_20250305_L2_AOP_crop.nc")["water"]
    assert (water.status == 0).sum() == 11 and 0.05 < water.chlorophyll.median() < 1


@pytest.mark.slow
def test_lake_glint(example):
    table = example("above_water/lake_20180530.csv")["table"]
    assert 540 <= table.Rrs.idxmax() <= 570 and 0 < table.Rrs.sel(wavelength=750) < 2e-4
    assert ((table.brdf_factor > 0.85) & (table.brdf_factor < 1)).all()


@pytest.mark.slow
def test_float_inversion(example):
    table = example("argo/SR6903247_050.nc")["table"]
    np.testing.assert_allclose(table.Kd_fitted, table.Kd_measured, rtol=0.1)
