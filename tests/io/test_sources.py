"""What holds in every format: the vocabulary, quality, time, and the account of what is not used."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from tests.io.seabass import seabass
from xpolrt import InputError, InputWarning, open_iops, open_radiometry
from xpolrt._io.records.names import understand
from xpolrt._io.records.quantities import QUANTITIES, SHAPES, SOLVER_NAMES
from xpolrt._variables import INPUTS

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")

BANDS = (440, 555)
FORMATS = ("csv", "xlsx", "seabass", "netcdf", "zarr")


def random_cast(seed):
    """Columns under random names from the vocabulary, by what they mean."""
    random = np.random.default_rng(seed)
    count = random.integers(3, 7)
    values = {
        ("depth", None): np.cumsum(random.integers(1, 9, count)).astype(float),
        ("time", None): ["2022-03-21T12:00:00"] * count,
        ("latitude", None): np.full(count, random.integers(-50, 50), float),
        ("longitude", None): np.full(count, random.integers(-40, 40), float),
        ("temperature", None): random.uniform(5, 25, count).round(2),
        ("wind_speed", None): np.full(count, random.integers(1, 9), float),
    }
    for name, low in {"agp": 0.02, "cgp": 0.4, "bbp": 0.002, "Ed": 0.3, "Lu": 0.001, "Es": 0.6}.items():
        values |= {(name, band): random.uniform(low, 2 * low, count).round(5) for band in BANDS}
    spellings, cast = {}, {}
    for (name, band), column in values.items():
        aliases = [alias for alias in (*QUANTITIES[name].aliases, name) if re.fullmatch(r"\w+", alias)]
        style = random.choice([str.upper, str.lower, str.title])
        stem = spellings.setdefault(
            name, style(random.choice(aliases)) + random.choice(["", "_"]) * bool(band)
        )
        cast[name, band] = (f"{stem}{band or ''}", column)
    return cast


def written(columns, form, folder):
    table, path = pd.DataFrame(dict(columns)), folder / f"cast.{form}"
    if form == "csv":
        table.to_csv(path, index=False)
    elif form == "xlsx":
        table.to_excel(path, index=False)
    elif form == "seabass":
        fields, rows = table.to_csv(index=False).split("\n", 1)
        path.write_text(seabass(fields, rows, north_latitude="NA", east_longitude="NA"))
    else:
        dataset = xr.Dataset({name: ("obs", values.to_numpy()) for name, values in table.items()})
        dataset.to_netcdf(path) if form == "netcdf" else dataset.to_zarr(path, mode="w", consolidated=False)
    return path


@pytest.mark.parametrize("seed", range(3))
def test_a_random_cast_reads_the_same_in_every_format(tmp_path, seed):
    cast = random_cast(seed)
    paths = [written(cast.values(), form, tmp_path) for form in FORMATS]
    waters, lights = ([reader(path) for path in paths] for reader in (open_iops, open_radiometry))
    for water, light in zip(waters, lights, strict=True):
        xr.testing.assert_equal(water, waters[0])
        xr.testing.assert_equal(light, lights[0])
    for name in ("Ed", "Lu", "Es"):
        np.testing.assert_array_equal(light[name].T, [cast[name, band][1] for band in BANDS])
    for name in ("depth", "temperature"):
        np.testing.assert_array_equal(water[name], cast[name, None][1])
    particles = np.array([cast["cgp", band][1] - cast["agp", band][1] for band in BANDS])
    assert np.abs(water.scattering.T - particles).max() < 0.006  # pure water's share
    assert "solar_zenith" in water and water.wind_speed == cast["wind_speed", None][1][0]


@pytest.mark.parametrize("seed", range(10))
def test_a_heading_made_unknown_is_named_and_can_be_given(tmp_path, seed):
    cast, form = random_cast(seed), FORMATS[seed % 5]
    reader = (open_iops, open_radiometry)[seed % 2]
    whole = reader(written(cast.values(), form, tmp_path))
    name, band = lost = list(cast)[seed * 7 % len(cast)]
    path = written((cast | {lost: ("xyzzy", cast[lost][1])}).values(), form, tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            message = reader(path).attrs["assumptions"]
        except InputError as error:
            message = str(error)
    assert "xyzzy" in message
    xr.testing.assert_equal(reader(path, names={"xyzzy": f"{name}{band or ''}"}), whole)


def test_every_plain_input_of_the_solver_is_in_the_vocabulary():
    for name in set(INPUTS) - set(SHAPES):
        assert understand(name).name == SOLVER_NAMES.get(name, name)


@pytest.mark.parametrize(
    "text, meaning",
    [
        ("Ed0490", ("Es", 490, None)),
        ("Ed01020", ("Es", 1020, None)),
        ("Ed0[443]", ("Es", 443, None)),
        ("EdZ:443", ("Ed", 443, None)),
        ("Rrs_0443", ("Rrs", 443, None)),
        ("a_m1", ("a", None, "1/m")),
        ("chla_mg_m3", ("chlorophyll", None, "mg/m3")),
        ("Lu490_uW_cm2_nm_sr", ("Lu", 490, "uW/cm2/nm/sr")),
        ("Ed_490 [W/m**2/nm]", ("Ed", 490, "W/m**2/nm")),
        ("Ed0-490", None),
        ("Lu0490", None),
        ("b100", None),
        ("Rrs443_bias", None),
        ("Chl a [µg/l] (std dev)", None),
    ],
)
def test_a_name_is_understood_whole_or_not_at_all(text, meaning):
    heading = understand(text)
    assert (heading and (heading.name, heading.band, heading.unit)) == meaning


def test_names(write):
    path = write("Tiefe (cm),L_up_490,L_up_555,L_up_555_qc,Lu443\n100,.3,.2,1,.1\n200,.2,.1,4,.1\n")
    light = open_radiometry(path, names={"tiefe": "depth", "L_up": "Lu (uW/cm^2/nm/sr)", "Lu443": None})
    np.testing.assert_allclose(light.Lu, [[0.003, 0.002], [0.002, np.nan]])
    assert light.depth.values.tolist() == [1, 2]
    with pytest.raises(InputError, match="'dept', which is not known.*'depth'"):
        open_radiometry(path, names={"tiefe": "dept"})
    with pytest.warns(InputWarning, match="'teife', but"):
        open_radiometry(write("Rrs440\n.01\n"), names={"teife": "depth"})
    with pytest.raises(InputError, match="names="):
        open_radiometry(write("L_up_490\n.3\n"))


@pytest.mark.parametrize(
    "text, name, expected",
    [
        ("depth,tot_chl_a,chl\n0,,1\n5,,2\n", "chlorophyll", [1, 2]),
        ("station,tot_chl_a,chl\nA,.9,1\nB,,2\n", "chlorophyll", [0.9, 2]),
        ("depth,z,chl\n,1,1\n,5,2\n", "depth", [1, 5]),
        ("a676,agp440,agp555,bbp440\n.5,.1,.02,.01\n", "wavelength", [440, 555]),
        ("wavelength,agp,agp440,bp\n440,.1,.1,.3\n555,.02,.1,.3\n", "wavelength", [440, 555]),
    ],
)
def test_an_empty_or_narrower_source_hides_no_fuller_one(write, text, name, expected):
    assert open_iops(write(text))[name].values.tolist() == expected


@pytest.mark.parametrize(
    "column, values, message",
    [
        ("Prof_m", "1 5 9 13", None),
        ("profondeur", "1 5 9 13", "depths of a profile"),
        ("water_depth", "101 105 109 113", "depths of a profile"),
        ("Uhrzeit", "1 2 3 4", "may give the time"),
        ("chl_corrected", "1 2 3 4", "better chlorophyll"),
        ("sensor_quality", "0 1 0 0", "may mark bad values"),
        ("flag", "1 4 1 1", "may mark bad values"),
        ("flag", "0 0 0 0", None),
        ("chl_flag", "0 1 0 0", "no scale that is known"),
        ("view angle", "40 40 40 40", "may be an angle"),
        ("bottom_type", "sand sand mud mud", "may describe the bottom"),
        ("oxygen", "201 202 203 204", None),
    ],
)
@pytest.mark.parametrize("form", ["csv", "netcdf"])
def test_an_unused_name_is_listed_and_warned_of_if_it_might_matter(tmp_path, form, column, values, message):
    values = [float(value) if value.isdigit() else value for value in values.split()]
    path = written({"chl": [1.0, 2, 3, 4], column: values}.items(), form, tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(InputError, match="no radiometry"):
            open_radiometry(path)
        attrs = open_iops(path, 440).attrs
    said = " ".join(str(warning.message) for warning in caught if warning.category is InputWarning)
    assert column in attrs["used"] + attrs["unused"]
    assert (message in said and column in said) if message else not said


def test_an_unknown_column_that_splits_a_profile(write):
    rows = [f"{leg},{z + shift},{100 - z}" for leg, shift in (("down", 0), ("up", 0.3)) for z in (1, 5, 9)]
    path = write("leg,depth,Ed490 (uW/cm^2/nm)\n" + "\n".join(rows))
    with pytest.warns(InputWarning, match="'leg' is not used, yet it tells apart"):
        open_radiometry(path)
    assert open_radiometry(path, names={"leg": "cast"}).sizes["station"] == 2
    assert open_radiometry(path, names={"leg": None}).sizes["depth"] == 6


def test_both_readers_account_for_everything(write):
    path = write(seabass("depth,chl,Ed490,PAR", "1,.3,1,900", secchi_depth=12, cruise="X1", wave_height="NA"))
    assert open_iops(path, 490).attrs["unused"] == "Ed490, PAR, /secchi_depth, /cruise"
    assert open_radiometry(path).attrs["unused"] == "chl, PAR, /secchi_depth, /cruise"
    assert open_radiometry(path).attrs["used"] == "depth: depth\nEd: Ed490"


def test_flags_by_their_own_meanings_and_for_a_whole_row(save, write):
    flags = {"flag_values": [0, 1], "flag_meanings": "good bad"}
    path = save({"Rrs_443": ("x", [0.01, 0.02]), "Rrs_443_flag": ("x", [0, 1], flags)})
    np.testing.assert_array_equal(open_radiometry(path).Rrs, [[0.01], [np.nan]])
    light = open_radiometry(write("Rrs443,qc\n.01,A\n.02,X\n"), reject=["x"])
    np.testing.assert_array_equal(light.Rrs, [[0.01], [np.nan]])


def test_detection_limits(write):
    assert open_iops(write("depth,chl\n0,<0.02\n5,bdl\n9,.4\n"), 440).chlorophyll.values.tolist() == [
        0,
        0,
        0.4,
    ]
    with pytest.warns(InputWarning, match="beyond a detection limit"):
        water = open_iops(write(seabass("depth,chl", "0,1\n5,-7777\n9,1", above_detection_limit=-7777)), 440)
    assert "1 values of chlorophyll beyond" in water.attrs["dropped"]


def test_the_uncertainty_of_a_ratio(write):
    light = open_radiometry(write("Lw440,Lw440_unc,Es440,Es440_unc\n.01,.0003,2,.08\n"))
    assert light.Rrs_uncertainty.item() == approx(0.005 * 0.05)


@pytest.mark.parametrize(
    "fields, rows, end",
    [
        ("time", ["23:50:00", "00:10:00"], {"end_date": 20220101, "end_time": "00:10:00"}),
        ("time", ["23:50:00", "00:10:00"], {"end_date": 20211231, "end_time": "00:10:00"}),
        ("time", ["23:50:00", "00:10:00"], {}),
        ("time", ["00:10:00", "23:50:00"], {"end_date": 20220101, "end_time": "00:10:00"}),
        ("time (hhmm)", ["2350", "10"], {}),
        ("hour,minute", ["23,50", "0,10"], {"end_date": 20220101}),
        ("sdy,time", ["365,23:50:00", "1,00:10:00"], {}),
    ],
)
def test_clocks_across_midnight(write, fields, rows, end):
    body = "\n".join(f"{row},.01" for row in rows)
    path = write(seabass(f"{fields},Rrs443", body, start_date=20211231, start_time="23:50:00[GMT]", **end))
    times = np.datetime_as_string(open_radiometry(path).time, "m")
    assert sorted(times) == ["2021-12-31T23:50", "2022-01-01T00:10"]


def test_clocks_that_leave_the_day_open_do_not_fix_the_sun(write):
    path = write(seabass("time,Rrs443", "10:00,.01\n11:00,.01", start_date=20220301, end_date=20220309))
    with pytest.warns(InputWarning, match="which day"):
        assert "solar_zenith" not in open_radiometry(path)


def test_facts_above_a_table(write):
    light = open_radiometry(
        write("# Date: 2022-03-21\n# Latitude: 30 N\n# lon = 0\ntime,Rrs443\n08:30,.01\n")
    )
    assert light.solar_zenith == approx(59.5, abs=0.05)


@pytest.mark.parametrize(
    "heading, value", [("JULD", 26377.5), ("time (seconds since 1970-01-01)", 1647864000)]
)
def test_a_count_from_an_epoch(write, heading, value):
    assert open_radiometry(write(f"{heading},Rrs443\n{value},.01\n")).time == np.datetime64(
        "2022-03-21T12:00"
    )


def test_a_column_of_time_zones(write):
    text = "time,timezone,lat,lon,Rrs443\n2022-03-21 12:00,{},30,0,.01\n"
    assert "solar_zenith" in open_radiometry(write(text.format("UTC")))
    with pytest.warns(InputWarning, match="timezone is EST"):
        assert "solar_zenith" not in open_radiometry(write(text.format("EST")))


def test_a_slow_cast_with_clocks_alone_stays_whole(write):
    assert open_iops(write("time,depth,chl\n10:00,50,1\n10:50,1,2\n"), 440).chlorophyll.dims == ("depth",)


def test_numbered_sensors_are_not_taken_for_bands_in_silence(write):
    with pytest.warns(InputWarning, match="'Ed490_1' and 'Ed490_2'"):
        open_radiometry(write("depth,Ed490_1,Ed490_2\n1,1,.9\n"))


def test_adjusted_values_on_a_depth_axis_are_not_mixed_with_raw_ones(save):
    versions = {"chlorophyll": ("depth", [1.0, 50, 1]), "chlorophyll_adjusted": ("depth", [0.5, np.nan, 0.5])}
    assert open_iops(save(versions, {"depth": [1, 5, 9]}), 440).chlorophyll.values == approx(0.5)


def test_an_unknown_sensor_is_not_taken_for_a_label(write):
    random = np.random.default_rng(0)
    rows = [f"{row // 3},{1 - row / 999},{random.normal():.1f}" for row in range(90)]
    with pytest.warns(InputWarning, match="Most depths occur more than once") as caught:
        assert open_radiometry(write("depth,Ed490,roll\n" + "\n".join(rows))).Ed.dims == (
            "depth",
            "wavelength",
        )
    assert len(caught) == 1


def test_a_climatology_gets_the_sun_of_its_season(save):
    period = {"time_coverage_start": "2003-01-01T00:00:00Z", "time_coverage_end": "2022-01-31T23:59:59Z"}
    path = save({"chlor_a": (("lat", "lon"), [[0.3]])}, {"lat": [40.0], "lon": [0.0]}, period)
    assert open_iops(path, 440).solar_zenith.item() == approx(60.9, abs=0.2)


def test_a_barometer_is_no_depth(write):
    with pytest.warns(InputWarning, match="taken for the air's"):
        assert "depth" not in open_iops(write("pressure,chl\n1013,1\n1009,2\n"), 440).coords


def test_angles_in_a_header(write):
    for text in (
        seabass("Rrs443", ".01", senz=40, relaz=-135),
        "# VZA: 40 deg\n# RelAz = -135\nRrs443\n.01\n",
    ):
        light = open_radiometry(write(text))
        assert (light.view_zenith, light.relative_azimuth) == (40, -135)


def test_an_impossible_date_is_refused(write, save):
    grid = ({"chlor_a": (("lat", "lon"), [[0.3]])}, {"lat": [0.0], "lon": [0.0]})
    for path in (
        write("year,sdy,Rrs443\n2021,366,.01\n", "leap"),
        write("date,hour,minute,Rrs443\n20210101,10,75,.01\n", "minutes"),
        write(seabass("time,Rrs443", "10:00,.01", start_date=20220230), "header"),
        save(*grid, {"time_coverage_start": "201213010000Z"}, "attribute"),
        save({"Rrs_443": 0.01, "time": ((), 0.0, {"units": "days since 1718-01-01"})}, name="axis"),
    ):
        with pytest.raises(InputError, match="no day|no minute|year 1718"):
            open_radiometry(path)
