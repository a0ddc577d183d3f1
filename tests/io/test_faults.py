"""Small invented files, each in the layout of a real one that is easy to misread. They are in `faults`."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from xpolrt import InputError, InputWarning, compare, open_iops, open_radiometry, solve
from xpolrt.optics import case1, pure_seawater

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")

FAULTS = Path(__file__).parent / "faults"
QUICK = {"streams": 8, "stokes": "I"}


def flat(values):
    return values.values.ravel()


def test_a_clock_takes_the_headers_date():
    assert flat(open_radiometry(FAULTS / "time_only.sb").solar_zenith) == approx([78.5, 59.5, 43.2], abs=0.05)


def test_clocks_tell_two_casts_apart():
    light = open_radiometry(FAULTS / "time_only_two_casts.sb").Ed.squeeze()
    assert flat(light.isel(profile=0).dropna("depth")) == approx([0.30, 0.24, 0.18])
    assert flat(light.isel(profile=1).dropna("depth")) == approx([1.20, 0.98, 0.76])


def test_a_compact_stamp(tmp_path):
    assert open_iops(FAULTS / "compact_time.nc", 440).solar_zenith.item() == approx(63.0, abs=0.05)
    xr.load_dataset(FAULTS / "compact_time.nc").isel(time=0, drop=True).to_netcdf(tmp_path / "no_axis")
    assert open_iops(tmp_path / "no_axis", 440).solar_zenith.item() == approx(63.0, abs=0.05)


def test_the_time_axis_comes_before_the_attributes():
    water = open_iops(FAULTS / "stacked_months.nc", 440)
    assert flat(water.solar_zenith) == approx([60.9, 18.7], abs=0.05)
    assert flat(water.time.dt.month).tolist() == [1, 7]


def test_the_deck_sensor_is_in_air():
    light = open_radiometry(FAULTS / "deck_sensor.csv")
    assert flat(light.Ed) == approx([1.0, 0.5, 0.2]) and light.Es.item() == approx(1.2)


def test_pangaea_headings_make_one_profile():
    water = open_iops(FAULTS / "depth_water.tab", 440)
    assert water.chlorophyll.to_series().to_dict() == {2: 0.1, 20: 1.5, 40: 0.2}


def test_a_no_break_space_is_a_space():
    water = open_iops(FAULTS / "no_break_space.csv")
    assert water.station.item() == "North Bay" and flat(water.depth).tolist() == [1, 5, 9]


def test_the_sensors_of_an_argo_cycle_are_one_profile():
    water, light = open_iops(FAULTS / "argo_b_file.nc", 490), open_radiometry(FAULTS / "argo_b_file.nc")
    assert water.chlorophyll.dims == ("depth",)
    match = compare(solve(water, outputs="Ed", depth=light.depth, **QUICK), light, scale="fit")
    assert match["count"].item() == 3


def test_adjusted_values_and_flags_in_a_table():
    assert flat(open_iops(FAULTS / "argo_table.csv", 440).chlorophyll) == approx(0.4)
    assert flat(open_iops(FAULTS / "argo_table.csv", 440, reject=[]).chlorophyll) == approx([0.4, 20, 0.4])


def test_view_angles():
    light = open_radiometry(FAULTS / "view_angles.sb")
    assert (light.view_zenith, light.relative_azimuth, light.solar_zenith) == (40, 135, 60)


def test_a_cloud_during_the_cast():
    light = open_radiometry(FAULTS / "cloud_during_cast.sb")
    shares = [0.92, 0.77, 0.62, 0.49]
    assert flat(light.Ed / light.Es) == approx(shares, abs=0.005)
    watts = {"units": "W/m^2/nm"}
    steady = xr.Dataset({"Ed": (light.Ed / light.Es * 2).assign_attrs(watts), "Es": ((), 2.0, watts)})
    for scale in ("Es", "fit"):
        match = compare(steady, light, "Ed", scale=scale)
        assert flat(match.modeled) == approx(flat(light.Ed))
    with pytest.warns(InputWarning, match="scale='Es'"):
        compare(steady, light, "Ed")


def test_a_bottom_in_sight(write):
    with pytest.warns(InputWarning, match="4 m by /water_depth, is in sight.*bottom_depth and bottom_albedo"):
        open_iops(FAULTS / "shallow_station.sb")
    open_iops(write((FAULTS / "shallow_station.sb").read_text().replace("depth=4", "depth=400")))


def test_below_detection_is_none():
    water = open_iops(FAULTS / "below_detection.sb", 440)
    assert flat(water.chlorophyll).tolist() == [0, 0, 0.5, 0.1]
    assert solve(water, outputs="Rrs", **QUICK).Rrs.item() > 0.010


def test_files_of_two_stations_are_not_joined_in_silence():
    with pytest.warns(InputWarning, match="other places .1,668 km.*other times .2022-03-21.* and 2022-09-05"):
        open_iops([FAULTS / "station_one_ac.sb", FAULTS / "station_two_bb.sb"])


def test_water_in_the_backscattering_alone():
    files = [FAULTS / "hydrolight_ac.txt", FAULTS / "hydrolight_bb_with_water.txt"]
    water = open_iops(files, includes_water=["bb"]).sel(wavelength=412)
    assert water.backscattering.item() == approx(0.003902)
    assert water.absorption.item() == approx(0.03 + pure_seawater(412.0).absorption.item())


def test_level3_with_one_product_a_file(save):
    grid, pixels = {"lat": [1.0, 0.0], "lon": [5.0]}, np.ones((2, 1))
    attrs = {"processing_level": "L3 Mapped", "time_coverage_start": "2024-03-20T00:00:00Z"}
    values = {"adg_442": 0.03, "adg_s": 0.018, "bbp_442": 0.002, "bbp_s": 1.5}
    products = {name: (("lat", "lon"), value * pixels) for name, value in values.items()}
    products["aph"] = (("lat", "lon", "wavelength"), pixels[..., None] * [0.02, 0.01])
    bands = {"wavelength": [442.0, 550.0]}
    files = [save({n: v}, grid | (bands if n == "aph" else {}), attrs, n) for n, v in products.items()]
    whole = open_iops(save(products, grid | bands, attrs))
    for order in (files, files[::-1]):
        xr.testing.assert_allclose(open_iops(order), whole)
    expected = pure_seawater(550.0).absorption.item() + 0.01 + 0.03 * np.exp(-0.018 * 108)
    assert flat(whole.absorption.sel(wavelength=550)) == approx(expected)


def test_a_lone_band_does_not_hide_a_spectrum():
    water = open_iops(FAULTS / "lone_c660.sb").isel(depth=0)
    assert flat(water.wavelength).tolist() == [440, 555, 676]
    assert flat(water.scattering - pure_seawater(water.wavelength).scattering) == approx([0.5, 0.48, 0.38])


def test_a_packed_range_on_unpacked_values():
    assert flat(open_radiometry(FAULTS / "resaved_kd.nc").Kd) == approx(0.08)


def test_ordinary_files_are_read():
    grid = open_iops(FAULTS / "erddap_grid.nc", 440).compute()
    assert grid.absorption.item() == approx(case1(0.3, 440.0).absorption.item(), rel=1e-6)
    assert grid.solar_zenith.item() == approx(60.9, abs=0.05)
    float_ = open_iops(FAULTS / "argo_with_time.nc", 440)
    assert flat(float_.chlorophyll) == approx([0.2, 0.3, 0.4]) and float_.solar_zenith == approx(
        29.7, abs=0.05
    )
    assert flat(open_iops(FAULTS / "unit_suffix.csv", includes_water=True).scattering) == approx([0.8, 0.75])
    with pytest.raises(InputError, match="includes_water"):
        open_iops(FAULTS / "unit_suffix.csv")
