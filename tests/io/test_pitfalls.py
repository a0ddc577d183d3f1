"""Files that could be read into plausible but wrong numbers."""

import numpy as np
import pytest
import xarray as xr

from tests.io.seabass import seabass
from xpolrt import InputError, InputWarning, open_iops, open_radiometry, solve
from xpolrt.optics import pure_seawater


@pytest.mark.parametrize("fill", [-99, -8888, 9999, 1e20, 9.96921e36])
def test_undeclared_fill_values_are_gaps(write, save, fill):
    table = write(f"lon,depth,absorption,scattering\n-99,0,.1,.3\n-99,1,{fill},.3\n-99,2,.3,.3\n")
    water = open_iops(table)
    np.testing.assert_allclose(water.absorption, [0.1, 0.2, 0.3])
    assert water.longitude == -99
    hydrolight = write("text\n" * 10 + f"1 440\n0 .1 .5\n1 .1 {fill}\n2 .1 .7\n-1 0 0\n")
    np.testing.assert_allclose(np.diff(open_iops(hydrolight).scattering.squeeze()), 0.1)
    light = open_radiometry(save({"Ed": ("depth", [1.0, fill])}, {"depth": [0, 1]}))
    np.testing.assert_array_equal(light.Ed, [1, np.nan])


def test_missing_water_shows_without_a_red_band(write):
    with pytest.warns(InputWarning, match="includes_water=False"):
        open_iops(write("a440,a555,c440,c555\n.04,.005,.3,.2\n"), includes_water=True)


def test_water_added_twice_gets_a_warning(write):
    with pytest.warns(InputWarning, match="counts twice"):
        open_iops(write("a555,a715,c555,c715\n.07,1.0,.3,1.2\n"), includes_water=False)


def test_a_unit_on_the_first_band_only(write):
    text = "absorption440 ({}),absorption550,scattering440,scattering550\n.1,.08,.3,.2\n"
    np.testing.assert_allclose(open_iops(write(text.format("1/m"))).absorption, [0.1, 0.08])
    with pytest.raises(InputError, match="only some columns"):
        open_iops(write(text.format("1/cm")))


def test_unknown_depth_column_gets_a_warning(write):
    with pytest.warns(InputWarning, match="name it depth"):
        open_iops(write("CTD depth (m),absorption,scattering\n0,.1,.3\n5,.2,.3\n"))


def test_pressure_in_db_and_particle_attenuation_with_cdom(write):
    water = open_iops(write("Pressure (db),agp440,ag440,cp440\n10,.09,.04,.5\n"))
    np.testing.assert_allclose(water.depth, 9.92, atol=0.01)
    np.testing.assert_allclose((water.scattering - pure_seawater([440.0]).scattering).squeeze(), 0.45)


def test_every_scalar_input_of_the_solver_passes(write):
    water = open_iops(
        write("absorption,scattering,quantum_yield,aerosol_albedo,source (W/m^3/sr/nm)\n.1,.3,.01,.9,2\n")
    )
    assert (water.quantum_yield, water.aerosol_albedo, water.source) == (0.01, 0.9, 2)
    assert "source" not in open_iops(write("absorption,scattering,source\n.1,.3,my lab\n"))


def test_a_sweep_at_one_time_is_not_averaged(write):
    rows = [
        f"2024-05-20 12:00,'=A1,{z},{view},.5,{rrs}\n"
        for view, rrs in ((0, 2e-3), (40, 4e-3))
        for z in (0, 5)
    ]
    light = open_radiometry(write("time,station,depth,view_zenith,Ed440 (1),Rrs440\n" + "".join(rows)))
    np.testing.assert_allclose(light.Rrs.squeeze(), [2e-3, 4e-3])
    np.testing.assert_allclose(light.view_zenith, [0, 40])
    assert set(light.station.values) == {"=A1"}


@pytest.mark.parametrize(
    "time",
    ["Mon May 20 12:30:00 2024", "Monday, 20th May 2024 12:30", "2024-May-20 12:30", "20.5.2024 12h30"],
)
def test_dates_in_words(write, time):
    water = open_iops(write(f'time,absorption,scattering\n"{time}",.1,.3\n'))
    assert water.time == np.datetime64("2024-05-20T12:30")


def test_relative_solution_gives_its_ratios_only(tmp_path):
    water = xr.Dataset({"absorption": 0.1, "scattering": 0.3, "solar_zenith": 30.0}, {"wavelength": [440.0]})
    solved = solve(water, streams=8, depth=[0, 5], outputs=["Ed", "Lu", "Kd", "Es", "Lw", "Rrs"])
    for name, saved in {"whole.nc": solved, "parts.nc": solved.drop_vars("Rrs")}.items():
        saved.to_netcdf(tmp_path / name)
        light = open_radiometry(tmp_path / name)
        assert set(light.data_vars) == {"Rrs", "Kd"}
        np.testing.assert_allclose(light.Rrs, solved.Rrs)
        assert "relative" in light.attrs["assumptions"]


@pytest.mark.parametrize("unit", ["1", "-", "none", "%"])
def test_relative_light_never_passes_for_watts(write, unit):
    with pytest.raises(InputError, match="relative"):
        open_radiometry(write(f"depth,Ed490 ({unit})\n0,1\n5,.5\n"))
    mixed = open_radiometry(write(f"Es490 ({unit}),Lw490 (W/m2/nm/sr)\n.9,.01\n"))
    assert set(mixed.data_vars) == {"Lw"}


def test_light_too_bright_for_our_unit_gets_a_warning(write):
    with pytest.warns(InputWarning, match="too much for daylight"):
        open_radiometry(write("depth,Ed490\n1,110\n2,90\n"))


def test_netcdf_of_parts(save):
    pure = pure_seawater([440.0])
    water = open_iops(save({"ap": 0.05, "ag": 0.04, "bp": 0.3}, {"wavelength": [440.0]}))
    np.testing.assert_allclose(water.absorption - pure.absorption, 0.09)
    water = open_iops(save({"absorption": 0.1, "bbp": 0.002}, {"wavelength": [440.0]}))
    np.testing.assert_allclose(water.backscattering - pure.scattering / 2, 0.002)
    np.testing.assert_allclose(water.absorption, 0.1)
    with pytest.raises(InputError, match="includes_water"):
        open_iops(save({"a": 0.1, "c": 0.4}, {"wavelength": [440.0]}))


def test_netcdf_chlorophyll_keeps_its_vertical_structure_and_units(save):
    layers = {"chlorophyll": ("layer", [1, 2.0]), "layer_top": ("layer", [0, 500.0], {"units": "cm"})}
    water = open_iops(save(layers, {"solar_zenith": ("solar_zenith", [0.5], {"units": "radian"})}), 440)
    np.testing.assert_allclose(water.layer_top, [0, 5])
    np.testing.assert_allclose(water.solar_zenith, np.degrees(0.5))
    assert (solve(water, streams=8, outputs=["Rrs"]).status == 0).all()
    rows = open_iops(save({"chlorophyll": ("obs", [1, 2.0]), "depth": ("obs", [0, 5.0])}), 440)
    with pytest.raises(InputError, match="depth"):
        solve(rows.assign(solar_zenith=30.0), streams=8)


def test_netcdf_spectra_are_never_relabeled(save):
    spectra = {"absorption": ("band", [0.2, 0.1]), "scattering": ("band", [0.3, 0.4])}
    water = open_iops(save(spectra | {"wavelength": ("band", [550.0, 440.0])}), [440, 550])
    np.testing.assert_allclose(water.absorption, [0.1, 0.2])
    with pytest.raises(InputError, match="no values"):
        open_iops(save({"absorption": ("wavelength", [0.2, 0.1]), "scattering": 0.3}), [440, 550])


def test_cases_that_the_table_does_not_tell_apart(write):
    rows = [f"A,{albedo},{z},{rrs}\n" for albedo, rrs in ((0.1, 2e-3), (0.5, 6e-3)) for z in (0, 5)]
    with pytest.warns(InputWarning) as caught:
        open_radiometry(write("station,floor,depth,Rrs440\n" + "".join(rows)))
    messages = " ".join(str(warning.message) for warning in caught)
    assert "different Rrs" in messages and "'floor' is not used, yet it tells apart rows" in messages
    with pytest.raises(InputError, match="averaged over stokes"):
        open_radiometry(write("station,stokes,depth,Lw440\nA,I,0,.01\nA,Q,0,-.001\n"))


def test_a_tilted_sensor_gets_a_warning(write, recwarn):
    open_radiometry(write("depth,Ed490,EdZRoll,LuZPitch\n1,1.0,358,179\n5,0.8,-9999,182\n"))
    assert not recwarn
    tilted = write("depth;Ed490;tilt\n1;1,0;2\n5;0,8;25,5\n")
    open_radiometry(tilted, names={"tilt": None})
    assert not recwarn
    with pytest.warns(InputWarning, match="'tilt' .* in 1 of 2 rows"):
        open_radiometry(tilted)


@pytest.mark.parametrize(
    "content",
    ["wavelength,Ed,Lt\n443,1.2,.01\n", seabass("Ed443,Lw443", "1.2,.01", data_type="above_water")],
)
def test_ed_beside_light_in_air_may_be_es(write, content):
    with pytest.warns(InputWarning, match="'Ed': 'Es'"):
        open_radiometry(write(content))
    assert open_radiometry(write(content), names={"Ed": "Es"}).Es == 1.2


@pytest.mark.parametrize("name", ["sun_elevation", "Solar altitude"])
def test_the_suns_height_is_not_offered_as_its_zenith(write, name):
    with pytest.warns(InputWarning, match="90 less it") as caught:
        open_radiometry(write(f"Rrs443,{name}\n.005,58\n"))
    assert len(caught) == 1


def test_a_negative_elevation_is_the_sea_floor(write):
    with pytest.warns(InputWarning, match="bottom, at 5 m"):
        open_radiometry(write("Event\tElevation [m]\tRrs443\nA\t-5\t.003\nB\t-900\t.004\nC\t300\t.004\n"))


def test_one_position_written_in_two_ways(write):
    above = "Coverage:\tX * LONGITUDE: 7.9\nEvent(s):\tA * LATITUDE: 54.1 * LONGITUDE: 7.900000\n"
    light = open_radiometry(write(f"/* DATA\n{above}*/\nDepth water [m]\tEd490\n1\t.9\n3\t.5\n"))
    assert (light.latitude, light.longitude) == (54.1, 7.9)


def test_seabass_calls_the_day_of_the_year_jd(write):
    days = {"start_date": 20190601, "end_date": 20190731}
    light = open_radiometry(write(seabass("year,jd,time,Rrs443", "2019,181,12:00:00,.005", **days)))
    assert light.time == np.datetime64("2019-06-30T12:00")
