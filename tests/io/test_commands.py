"""The readers' flags, and `xpolrt inspect`."""

from pathlib import Path

import pytest
import xarray as xr

from xpolrt._cli import main
from xpolrt._cli.reread import read_result

FAULTS = Path(__file__).parent / "faults"


def inspect(capsys, *words):
    status = main(["inspect", *map(str, words)])
    captured = capsys.readouterr()
    return status, " ".join((captured.out + captured.err).split())


def test_inspect_shows_what_is_read_assumed_and_left(capsys, write):
    path = write('"Tiefe, m",chl,L_up_490,oxygen,bottom_type\n1,.3,.01,200,sand\n5,.4,.005,210,sand\n')
    status, text = inspect(capsys, path, "--names", "Tiefe, m=depth,L_up_490=Lu490")
    assert status == 0
    for line in (
        "Lu: L_up_490",
        "chlorophyll(depth): 0.3 to 0.4 mg m^-3",
        "modeled from chlorophyll",
        "oxygen",
    ):
        assert line in text
    assert "may describe the bottom" in text
    assert "may describe the bottom" not in inspect(capsys, path, "--names", "bottom_type=")[1]


def test_inspect_fails_only_if_neither_reader_can_use_the_file(capsys, write):
    status, text = inspect(capsys, FAULTS / "deck_sensor.csv")
    assert status == 0 and "refused" in text and "Es: Ed0490" in text
    status, text = inspect(capsys, write("L_up_490\n1\n"))
    assert status == 2 and "names=" in text
    assert inspect(capsys, FAULTS / "deck_sensor.csv", "--names", "tiefe")[0] == 2


def test_water_in_some_and_stack(capsys):
    files = [FAULTS / "hydrolight_ac.txt", FAULTS / "hydrolight_bb_with_water.txt"]
    for flag in (["--includes-water", "bb"], ["--includes-water=bb"], ["--water-in", "bb"]):
        assert "Pure water is in bb, by includes_water" in inspect(capsys, *flag, *files)[1]
    assert "Pure water is in a, c, bb" in inspect(capsys, "--includes-water", *files)[1]
    assert "profile 2" in inspect(capsys, FAULTS / "argo_table.csv", FAULTS / "depth_water.tab", "--stack")[1]


RESULT = """\
station,wavelength (nm),time,latitude (degree),Lw_I (sr^-1),Rrs (sr^-1),status
01,440.0,2024-05-20 17:30:00,29.5,0.004,0.005,0
01,550.0,2024-05-20 17:30:00,29.5,0.002,0.003,0
02,440.0,2024-05-21 17:30:00,28.5,0.006,0.007,0
02,550.0,2024-05-21 17:30:00,28.5,,,1
"""
SAVED_AGAIN = {
    "decimal commas": RESULT.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "UTF-16 with a title": ("My run\n\n" + RESULT.replace(",", "\t")).encode("utf-16"),
    "capitals": RESULT.upper(),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in RESULT.splitlines()),
}


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_a_result_that_a_spreadsheet_saved_again(write, monkeypatch, form):
    again = read_result(write(SAVED_AGAIN[form]))
    assert again.Rrs.sel(station="02", wavelength=440) == 0.007
    monkeypatch.setattr("xpolrt._cli.reread._EDITABLE_BYTES", 0)
    written = read_result(write(RESULT))
    xr.testing.assert_equal(again.transpose(*written.dims), written.transpose(*written.dims))
