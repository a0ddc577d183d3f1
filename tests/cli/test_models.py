"""Flags that add sediment, a bottom and a sky give what the models give in Python."""

import pytest
import xarray as xr

from xpolrt import optics
from xpolrt._cli import main

BANDS = [550.0, 694.3]
WATER = optics.case2(1, BANDS, 0.1)
FAST = {"outputs": ["Rrs", "Es"], "streams": 8, "stokes": "I"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(flags, water=WATER, sun="30", status=0):
        water.to_netcdf("water.nc")
        fast = "--outputs Rrs,Es --streams 8 --stokes I -o light.nc --overwrite"
        assert main(f"solve water.nc {fast} --solar-zenith {sun} {flags}".split()) == status
        return status or xr.load_dataset("light.nc")

    return run


def assert_solves_as(found, scene, within=1e-9):
    expected = scene.polrt.solve(**FAST)
    for name in FAST["outputs"]:
        assert set(found[name].dims) == set(expected[name].dims)
        assert abs(found[name] / expected[name] - 1).max() < within


def test_sediment(run):
    expected = optics.case2(1, BANDS, 0.1, sediment=[0, 5]).assign(solar_zenith=30)
    assert_solves_as(run("--sediment 0,5"), expected)
    as_attenuation = WATER.assign(attenuation=WATER.absorption + WATER.scattering).drop_vars("scattering")
    assert_solves_as(run("--sediment 0,5", as_attenuation), expected)
    assert_solves_as(run("--sediment 0,5", optics.mix(WATER)), expected, within=0.01)


@pytest.mark.parametrize("without", ["scattering", "backscattering"])
def test_no_sediment_changes_nothing(run, without):
    water = WATER.drop_vars(without)
    assert_solves_as(run("--sediment 0", water), water.assign(solar_zenith=30))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("coral", "coral"),
        ("sand,coral", ["sand", "coral"]),
        ("sand=0.7,coral=0.3", {"sand": 0.7, "coral": 0.3}),
    ],
)
def test_bottom(run, text, kind):
    scene = WATER.assign(optics.bottom(kind, BANDS)).assign(solar_zenith=30, bottom_depth=2)
    assert_solves_as(run(f"--bottom {text} --bottom-depth 2"), scene)


def test_aerosol_beside_a_matrix_that_leaves_elements_out(run):
    water = optics.mix(WATER).sel(element=["F11", "F22", "F33", "F44"])
    sky = optics.clear_sky(BANDS, aerosol="tropospheric", aerosol_optical_depth_550=0.3, relative_humidity=90)
    flags = "--aerosol tropospheric --aerosol-optical-depth-550 0.3 --relative-humidity 90"
    assert_solves_as(run(flags, water), optics.mix(WATER).assign(sky).assign(solar_zenith=30))


@pytest.mark.parametrize(("text", "sun"), [("70", 70), ("20,70", [20, 70])])
def test_water_vapor_follows_the_sun(run, text, sun):
    sky = optics.clear_sky(BANDS, water_vapor=3, solar_zenith=sun)
    assert_solves_as(run("--water-vapor 3", sun=text), xr.merge([WATER, sky]))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--bottom sand", "Add --bottom-depth"),
        ("--bottom mud --bottom-depth 2", "'mud' is not known"),
        ("--bottom sand=0.5 --bottom-depth 2", "add up to 0.5"),
        ("--bottom sand --bottom-depth 2 --bottom-albedo 0.2", "Keep one"),
        ("--aerosol smoke", "Choose one of"),
        ("--aerosol rural --aerosol-optical-depth 0.2", "--aerosol-optical-depth-550"),
        ("--sediment=-1", "sediment is -1"),
    ],
)
def test_refused(run, capsys, flags, message):
    run(flags, status=2)
    assert message in capsys.readouterr().err
