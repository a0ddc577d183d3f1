"""Tables as people save them."""

import random
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from xpolrt import InputError, InputWarning, open_iops, open_radiometry
from xpolrt._io.text.lines import SIZE_LIMIT

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")

HEADER = "station,time,lat,lon,depth,wavelength,absorption,scattering\n"
BODY = """\
=A$1,2024-05-20 19:30:00,29.5,-87.25,1.5,440,0.05,0.3
=A$1,2024-05-20 19:30:00,29.5,-87.25,1.5,550,0.08,0.25
=A$1,2024-05-20 19:30:00,29.5,-87.25,10.5,440,0.06,1.312
=A$1,2024-05-20 19:30:00,29.5,-87.25,10.5,550,0.09,0.26
007,2024-06-03 12:00:00,24.5,-82.25,2,440,0.15,1.3
007,2024-06-03 12:00:00,24.5,-82.25,2,550,0.18,1.25
"""
CLEAN = HEADER + BODY
UNTIDY = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("lat,", "lat (°),").encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title": "Absorption and scattering, by depth\nExported,2024-07-01\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,,,,,\n  \n"),
    "capitals": HEADER.replace("depth", "depth (m)").replace("length", "length [nm]").upper() + BODY,
    "units row": HEADER + "-,UTC,deg,deg,m,nm,1/m,m-1\n" + BODY,
    "other dates": CLEAN.replace("2024-05-20", "20/05/2024").replace("2024-06-03", "03/06/2024"),
    "summary": CLEAN + "Total,,,,,,0.61,4.67\n",
    "comments": "# cruise 7\n# " + CLEAN + "# the end\n",
    "pasted together": CLEAN.replace(
        "007,2024-06-03 12:00:00,24.5,-82.25,2,440", HEADER + BODY.split("\n")[4][:-9]
    ),
    "station on its first row only": CLEAN.replace("3\n=A$1,2024-05-20 19:30:00,29.5,-87.25", "3\n,,,"),
    "spaces": CLEAN.replace(" ", "T").replace(",", "   "),
}


def test_clean_table(write):
    water = open_iops(write(CLEAN))
    assert water.station.values.tolist() == ["=A$1", "007"] and water.station.dtype == object
    np.testing.assert_array_equal(water.layer_top, [[0, 6], [0, np.nan]])
    np.testing.assert_array_equal(water.scattering.sel(wavelength=440), [[0.3, 1.312], [1.3, np.nan]])
    assert "Pure water is in a, b" in water.attrs["assumptions"]


@pytest.mark.parametrize("fault", UNTIDY)
def test_untidy_table_reads_as_the_clean_one(write, fault):
    xr.testing.assert_equal(open_iops(write(UNTIDY[fault])), open_iops(write(CLEAN, "clean")))


def test_workbook_reads_as_the_text(write, tmp_path):
    clean = write(CLEAN.replace("=A$1", "A"))
    table = pd.read_csv(clean, parse_dates=["time"], dtype={"station": str})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"notes": ["cruise 7"]}).to_excel(book, sheet_name="About")
        table.to_excel(book, sheet_name="Casts", index=False, startrow=2, startcol=1)
    content = (tmp_path / "book.xlsx").read_bytes()
    xr.testing.assert_equal(open_iops(write(content, "book")), open_iops(clean))
    with pytest.raises(InputError, match="cut short"):
        open_iops(write(content[:-200], "book"))


def test_units_are_converted(write):
    water = open_iops(write("wavelength (um),depth (cm),absorption (1/cm),scattering\n0.55,150,0.001,0.2\n"))
    assert water.absorption.sel(wavelength=550, depth=1.5) == approx(0.1)
    light = open_radiometry(write("DEPTH,ED490 (UW/CM^2/NM),LU490 (UW/CM^2/NM/SR)\n1,120,-0.5\n2,100,\n"))
    np.testing.assert_allclose(light.Ed.sel(wavelength=490), [1.2, 1.0])
    np.testing.assert_allclose(light.Lu.sel(wavelength=490), [-0.005, np.nan])
    with pytest.raises(InputError, match="Lu has the unit"):
        open_radiometry(write("depth,Lu490 (W/m^2/nm)\n1,1\n"))


def test_foreign_code_page_is_announced_and_can_be_named(write):
    path = write(CLEAN.replace("007", "Тида").encode("cp1251"))
    with pytest.warns(InputWarning, match="encoding="):
        open_iops(path)
    assert open_iops(path, encoding="cp1251").station[1] == "Тида"


def test_casts_are_told_apart_by_time_where_each_row_has_its_own(write):
    rows = [f"2024-05-20 {hour}:00:{z // 2:02},{z},{hour + z}" for hour in (10, 12) for z in range(6)]
    water = open_iops(write("time,depth,chl\n" + "\n".join(rows)))
    np.testing.assert_array_equal(water.chlorophyll, np.add.outer([10, 12], range(6)))


def test_a_chain_of_moored_sensors_gives_a_profile_for_each_time(write):
    rows = [f"2024-05-20 10:{minute},{z},{minute + z}" for minute in (10, 20, 30) for z in (1, 5)]
    water = open_iops(write("time,depth,chl\n" + "\n".join(rows)))
    np.testing.assert_array_equal(water.chlorophyll, np.add.outer([10, 20, 30], [1, 5]))


def test_a_sensor_that_bobs_gives_a_time_series(write):
    rows = [f"2024-05-20 10:1{minute},{1.4 + minute / 10},{minute}" for minute in range(3)]
    assert open_iops(write("time,depth,chl\n" + "\n".join(rows))).chlorophyll.dims == ("time",)


def test_cases_that_differ_only_in_an_unknown_column_are_not_averaged(write):
    rows = [f"{case},{z},440,{a},0.2" for case, a in (("clear", 0.1), ("turbid", 0.9)) for z in (0, 5)]
    water = open_iops(write("kind,depth,wavelength,absorption,scattering\n" + "\n".join(rows)))
    np.testing.assert_array_equal(water.absorption.squeeze(), [[0.1, 0.1], [0.9, 0.9]])


def test_settings_and_layers_pass_through(write):
    text = "layer_top,absorption,attenuation,solar_zenith,bottom_depth\n0,0.1,0.3,40,12\n5,0.2,0.7,40,12\n"
    water = open_iops(write(text))
    assert water.scattering.values == approx([0.2, 0.5])
    assert (water.layer_top.values.tolist(), water.solar_zenith, water.bottom_depth) == ([0, 5], 40, 12)


def test_a_date_alone_or_a_local_time_does_not_fix_the_sun(write):
    assert "solar_zenith" not in open_iops(write("date,lat,lon,chl\n2024-05-20,30,-80,1\n"))
    with pytest.warns(InputWarning, match="not UTC"):
        assert "solar_zenith" not in open_iops(write("time (local),lat,lon,chl\n2024-05-20 12:00,30,-80,1\n"))


def test_misspelled_column_is_announced(write):
    with pytest.warns(InputWarning, match="backscatering"):
        open_iops(write("wavelength,absorption,scattering,backscatering\n440,0.1,0.2,0.004\n"))


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN[:-12], "line 7: found 6 values for 8 columns.*cut short"),
        (CLEAN.replace("0.08", "0.o8"), "line 3: in the column 'absorption', '0.o8' is not a number"),
        (CLEAN.replace("0.08", "0,08"), "line 3: found 9 values"),
        (CLEAN.replace("0.08", "inf"), "line 3.*not finite"),
        (CLEAN.replace("0.08", "-0.08"), "absorption is -0.08 .* station =A.*depth 1.5, wavelength 550"),
        (CLEAN.replace("29.5", "129.5"), "line 2.*'129.5' is not within"),
        (CLEAN.replace("2024-05-20", "05/04/2024"), "line 2.*day_first"),
        (CLEAN.replace("lat,", "absorption,"), "two columns"),
        (CLEAN.encode("utf-16")[:-1], "line 7.*cut short"),
        (CLEAN.replace("station", "component"), "cannot hold components"),
        (HEADER, "no rows of data"),
        ("depth,chl\n-1,1\n-5,2\n", "positive down"),
        ("wavelength,absorption,scattering\n0.44,0.1,0.2\n", "outside the range"),
        ("", "empty"),
        ("\n<html><body>Not found</body></html>", "line 2: '<html>"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01", "binary"),
        (b"\x1f\x8b\x08\x00", "gzip"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_message_names_file_line_and_cause(write, content, message):
    with pytest.raises(InputError, match=f"cast7.*{message}"):
        open_iops(write(content, "cast7"))


def test_missing_file_folder_and_other_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("a.txt", "a")
    for name, message in (("absent", "no such file"), ("", "no Zarr store"), ("other.zip", "no xlsx")):
        with pytest.raises(InputError, match=message):
            open_iops(tmp_path / name)


def test_oversized_text_is_refused_unread(write):
    path = write(CLEAN)
    with open(path, "r+b") as file:
        file.truncate(SIZE_LIMIT + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        open_iops(path)


@pytest.mark.parametrize("seed", range(8))
def test_random_table_in_a_random_style(write, seed):
    random_ = np.random.default_rng(seed)
    bands, depths = np.sort(random_.choice(200, 3, replace=False)) + 400, np.cumsum(random_.integers(1, 9, 4))
    truth = random_.uniform(0.01, 3, (2, 4, 3)).round(4)
    table = pd.DataFrame({"Depth [m]": depths})
    for name, values in zip("ab", truth, strict=True):
        table[[f"{name}_{band}" for band in bands]] = values
    table = table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    separator, decimal = [(",", "."), (";", ","), ("\t", ","), ("|", ".")][seed % 4]
    text = table.to_csv(sep=separator, decimal=decimal, index=False, float_format="%.4f")
    water = open_iops(
        write(text.encode(random_.choice(["utf-8-sig", "utf-16", "utf-32"]))), includes_water=True
    )
    np.testing.assert_array_equal([water.absorption, water.scattering], truth)
    np.testing.assert_array_equal(water.depth, depths)


@pytest.mark.filterwarnings("ignore::xpolrt.InputWarning")
def test_damage_gives_a_result_or_a_message(write):
    choice = random.Random(0)
    for _ in range(40):
        at = choice.randrange(len(CLEAN))
        text = (
            CLEAN[:at]
            + choice.choice(["", ",", '"', "\n", "-", "x", "9e999"])
            + CLEAN[at + choice.randrange(9) :]
        )
        try:
            assert not (open_iops(write(text)).absorption < 0).any()
        except InputError as error:
            assert "data" in str(error)
