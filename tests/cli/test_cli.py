"""The command line, run in this process in an empty folder."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xpolrt._cli import main
from xpolrt._cli.arguments import numbers
from xpolrt._cli.reread import read_result
from xpolrt._sweep.store import SweepStore

SOLVE = "solve water.nc --streams 8 --outputs Rrs,Ed --solar-zenith"


@pytest.fixture(autouse=True)
def water(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = xr.Dataset(
        {"absorption": ("wavelength", [0.05, 0.06, 0.08]), "scattering": 0.3},
        {"wavelength": [440.0, 460, 480]},
    )
    ds.to_netcdf("water.nc")
    ds.assign(absorption=ds.absorption * [1, 1, -1]).to_netcdf("negative.nc")
    return ds


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()

    return run


def rrs(water, zenith):
    return water.assign(solar_zenith=zenith).polrt.solve(outputs="Rrs", streams=8).Rrs.values


def stored(path):
    return xr.open_zarr(path, consolidated=False)


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_lists_and_ranges():
    assert numbers("0:0.3:0.1,5,5") == [0, 0.1, 0.2, 0.3, 5]
    assert numbers("10:0:-5") == [10, 5, 0]


@pytest.mark.parametrize("command", ["", "solve", "vbrdf", "plot", "demo"])
def test_help(run, command):
    assert f"usage: xpolrt {command}" in run(f"{command} --help").out


def test_every_kind_of_output_holds_the_librarys_answer(run, water):
    expected = rrs(water, 30)
    printed = pd.read_csv(io.StringIO(run(f"{SOLVE} 30").out), sep=r"\s+", skiprows=1, header=None)
    np.testing.assert_allclose(printed[3], expected, rtol=1e-4)
    for name in ("a.nc", "a.zarr", "a.csv"):
        run(f"{SOLVE} 30 -o {name}")
    for found in (xr.load_dataset("a.nc").Rrs, stored("a.zarr").Rrs, pd.read_csv("a.csv")["Rrs (sr^-1)"]):
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_flags_replace_inputs_and_lists_make_dimensions(run, water):
    water.assign(solar_zenith=70.0, bottom_albedo=("wavelength", [0.1] * 3)).to_netcdf("water.nc")
    run(f"{SOLVE} 0,40 --bottom-depth 3,6 --bottom-albedo 0.4 -o a.nc")
    found = xr.load_dataset("a.nc").Rrs.sel(solar_zenith=40, bottom_depth=3)
    np.testing.assert_allclose(found, rrs(water.assign(bottom_depth=3, bottom_albedo=0.4), 40), rtol=1e-6)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve absent.nc", "absent.nc"),
        ("solve water.nc", "--solar-zenith"),
        (f"{SOLVE} 30 --depth 1:2", "START:STOP:STEP"),
        (f"{SOLVE} 30 --depth 0:1:0", "STEP"),
        (f"{SOLVE} 30 --wind-speed=-1 -o a.zarr", "wind_speed"),
        (f"{SOLVE} 30 --outputs Rss", "Rss"),
        (f"{SOLVE} 30 -o a.txt", ".csv"),
        (f"{SOLVE} 30 -o no/a.nc", "does not exist"),
        (f"{SOLVE} 30 -o negative.nc", "--overwrite"),
        (f"{SOLVE} 30 -o water.nc --overwrite", "is an input"),
        (f"{SOLVE} 0:80:1 --depth 0:1000:1", "rows"),
        ("solve negative.nc --solar-zenith 30 -o water.nc --overwrite", "absorption"),
        ("solve negative.nc --solar-zenith 30 --chunks wavelength=1 -o a.zarr", "absorption"),
        ("vbrdf water.nc --wind-speed 5", "--above-surface"),
        ("plot water.nc", "no radiometry"),
        ("plot absent.zarr", "absent.zarr"),
    ],
)
def test_bad_input_exits_with_2_and_changes_nothing(run, command, message):
    before = files()
    assert message in run(command, 2).err
    assert files() == before


def test_a_store_is_replaced_only_on_request_and_by_a_good_one(run, water):
    run(f"{SOLVE} 30 -o a.zarr")
    Path("notes.zarr").mkdir()
    Path("notes.zarr/thesis.txt").write_text("mine")
    before = files()
    run(f"{SOLVE} 30 -o a.zarr", 2)
    run("solve negative.nc --solar-zenith 30 -o a.zarr --overwrite", 2)
    assert "not a Zarr store" in run(f"{SOLVE} 30 -o notes.zarr --overwrite", 2).err
    assert files() == before
    run(f"{SOLVE} 60 -o a.zarr --overwrite")
    np.testing.assert_allclose(stored("a.zarr").Rrs, rrs(water, 60), rtol=1e-6)
    assert sorted(os.listdir()) == ["a.zarr", "negative.nc", "notes.zarr", "water.nc"]


@pytest.mark.parametrize(("old", "flag"), [(False, ""), (False, "--overwrite"), (True, "--overwrite")])
def test_the_same_command_resumes(run, water, monkeypatch, old, flag):
    if old:
        run(f"{SOLVE} 0 -o a.zarr")
    write, written, room = SweepStore.write, [], 2

    def interrupted_write(*arguments):
        if len(written) == room:
            raise KeyboardInterrupt
        written.append(write(*arguments))

    monkeypatch.setattr(SweepStore, "write", interrupted_write)
    command = f"{SOLVE} 30 --chunks wavelength=1 --workers 1 -o a.zarr {flag}"
    assert "resumes" in run(command, 130).err
    assert stored("a.zarr").xpolrt_sweep == ("complete" if old else "unfinished")
    room = 3  # enough for the missing chunk alone
    run(command)
    np.testing.assert_allclose(stored("a.zarr").Rrs, rrs(water, 30), rtol=1e-6)


def test_a_failed_write_leaves_the_old_file(run, monkeypatch):
    def full_disk(_, path):
        path.write_text("half")
        raise OSError("No space left on device")

    Path("a.nc").write_text("old")
    before = files()
    monkeypatch.setattr(xr.Dataset, "to_netcdf", full_disk)
    assert "No space" in run(f"{SOLVE} 30 -o a.nc --overwrite", 2).err
    assert files() == before


def test_csv_text_stays_text_and_numbers_stay_numbers(run, water):
    names = ["=1+1", "+a", "-b", "@c", "d,e"]
    water.expand_dims(station=names).assign_coords(longitude=-60.5).to_netcdf("water.nc")
    run(f"{SOLVE} 30 --outputs Lw -o a.csv")
    table = pd.read_csv("a.csv")
    assert table.station.unique().tolist() == ["'=1+1", "'+a", "'-b", "'@c", "d,e"]
    assert (table.longitude == -60.5).all() and (table["Lw_Q (sr^-1)"] < 0).all()


def test_reader_flags_and_plain_warnings(run, water):
    Path("cast.csv").write_text("wavelength;a;b\n440;0,05;0,3\n")
    assert "water" in run("solve cast.csv --solar-zenith 30", 2).err
    assert "Pure water was added" in run("solve cast.csv --solar-zenith 30 --no-includes-water").err
    water.assign(windspeed=3.0).to_netcdf("water.nc")
    (line,) = run(f"{SOLVE} 30 --quiet").err.splitlines()
    assert line.startswith("xpolrt: warning: ") and "windspeed" in line
    assert "1 of 3 columns have status 2" in run("solve negative.nc --solar-zenith 9 --on-invalid mask").err


def test_vbrdf(run, water):
    command = "vbrdf water.nc --streams 8 --stokes IQU --view-zenith 0,40 --relative-azimuth 0,60"
    run(f"{command} -o a.csv")
    expected = water.polrt.vbrdf(30, [0, 40], [0, 60], streams=8, stokes="IQU").vbrdf
    found = pd.read_csv("a.csv")["vbrdf_UI (sr^-1)"]
    np.testing.assert_allclose(found, expected.sel(stokes="U", stokes_in="I").values.ravel(), atol=1e-10)
    run(f"{command} --stokes I -o a.zarr")
    assert "first wavelength" in run("plot a.zarr").err
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_plots(run):
    run(f"{SOLVE} 30 --outputs Rrs,Ed,radiance --depth 0,5 --clear-sky -o a.nc")
    for flags, words in (
        ("", "Rrs (sr⁻¹)"),
        ("--kind profile", "Ed (W m⁻² nm⁻¹)"),
        ("--variable radiance --select depth=4 --select wavelength=460 --panels Q", "460 nm"),
    ):
        run(f"plot a.nc -o a.svg --overwrite {flags}")
        assert words in Path("a.svg").read_text(encoding="utf-8")
    run("plot a.nc -o a.svg", 2)
    assert "matches nothing" in run("plot a.nc --select depth=deep", 2).err
    half = xr.load_dataset("a.nc").Rrs.values / 2
    pd.DataFrame({"wavelength": [440, 460, 480], "Rrs": half}).to_csv("measured.csv", index=False)
    assert run("plot a.nc --measured measured.csv").out.splitlines()[1].split()[4] == "100"


@pytest.mark.parametrize(
    "command",
    [
        f"{SOLVE} 30",
        f"{SOLVE} 20,40 --depth 0,5 --view-zenith 0,30 --outputs Rrs,Ed,Lw,radiance --polar-angle 120,180",
        "vbrdf water.nc --streams 8 --view-zenith 0,40 --relative-azimuth 0,90",
    ],
)
def test_a_csv_result_reads_back_as_the_netcdf_one_and_is_drawn(run, command):
    run(f"{command} -o a.csv")
    run(f"{command} -o a.nc")
    found = read_result(Path("a.csv"))
    for name, expected in xr.load_dataset("a.nc").drop_vars("status").items():
        assert set(found[name].dims) == set(expected.dims) and found[name].units == expected.units
        np.testing.assert_allclose(found[name].transpose(*expected.dims), expected, rtol=1e-9, atol=1e-15)
    run("plot a.csv")


def test_a_measured_csv_is_not_taken_for_a_result():
    Path("measured.csv").write_text("wavelength,Rrs,status\n440,0.005,1\n550,0.002,1\n")
    assert read_result(Path("measured.csv")) is None


def test_demo_runs_twice(run):
    first = run("demo")
    assert "Rrs (sr^-1)" in first.out and Path("output/demo.png").exists()
    assert (stored("output/demo.zarr").status == 0).all()
    before = files()
    assert run("demo").out == first.out
    assert files() == before


def test_the_module_is_the_command():
    done = subprocess.run([sys.executable, "-m", "xpolrt", "solve", "absent"], capture_output=True, text=True)
    assert (
        done.returncode == 2 and done.stderr.startswith("xpolrt: error: ") and "Traceback" not in done.stderr
    )


def test_air_and_surface_flags(run, water):
    water.assign(wind_speed=3.0).to_netcdf("windy.nc")
    camera = xr.Dataset({"polar_angle": ("pixel", [20.0, 160, 100]), "azimuth": ("pixel", [0.0, 90, 180])})
    camera.to_netcdf("camera.nc")
    given = {"solar_zenith": 30.0, "slope_variance": 0.02, "whitecap_fraction": 0.01}
    given |= {"rayleigh_optical_depth": 0.1, "air_layer_top": 8000.0}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in given.items())
    asked = "--outputs rho,air_radiance --altitude 0,100 --directions camera.nc"
    run(f"solve windy.nc {flags} {asked} --streams 8 -o air.nc")
    options = {"outputs": ["rho", "air_radiance"], "altitude": [0, 100], "directions": camera, "streams": 8}
    expected, found = water.assign(given).polrt.solve(**options), xr.load_dataset("air.nc")
    for name in options["outputs"]:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-9)
    run("plot air.nc --variable air_radiance")
    assert Path("air.png").exists()
    assert "nowhere.nc" in run(f"{SOLVE} 30 --directions nowhere.nc", status=2).err
