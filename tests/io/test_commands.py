"""The readers' flags, and `xpolrt inspect`."""

from pathlib import Path

from xpolrt._cli import main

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
