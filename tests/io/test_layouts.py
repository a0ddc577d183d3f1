"""Invented values in the layouts that archives and instruments use."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from xpolrt import InputError, InputWarning, open_iops, open_radiometry
from xpolrt.optics import pure_seawater

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")

NOON = np.datetime64("2022-03-21T12:00", "ns")
SUN = approx(29.7, abs=0.1)  # then, at 30 N on the prime meridian
FIELDS = "id,latitude,longitude,date_time,aqua_senz,aqua_tdiff,aqua_rrs443,aqua_rrs555,insitu_rrs443\n"
UNITS = "#/units=none,degrees,degrees,yyyy-mm-dd hh:mm:ss,degrees,s,sr^-1,sr^-1,sr^-1\n"
MATCHES = (
    "7,30,0,2022-03-21 12:00:00,41,600,0.004,0.002,0.005\n8,31,0,2022-03-22 12:00:00,9,60,0.003,0.001,-999\n"
)


@pytest.mark.parametrize(
    "middle",
    [
        FIELDS + UNITS + "#/end_header\n",
        f"#/fields={FIELDS}{UNITS}#/end_header\n",
        f"{UNITS}#/end_header\n{FIELDS}",
    ],
    ids=["within", "key", "below"],
)
def test_nasa_match_ups(write, middle):
    path = write(f"#/begin_header\n#! rrs443 , 2 , 0.9\n#/missing=-999\n#/delimiter=comma\n{middle}{MATCHES}")
    light = open_radiometry(path)
    np.testing.assert_array_equal(light.Rrs, [[0.005], [np.nan]])
    assert light.solar_zenith[0] == SUN and "aqua_rrs443" in light.attrs["unused"]
    satellite = open_radiometry(path, names={"aqua_rrs": "Rrs", "aqua_senz": "view_zenith"})
    assert (
        satellite.Rrs.values.tolist() == [[0.004, 0.002], [0.003, 0.001]] and satellite.view_zenith[0] == 41
    )


def test_cops(write):
    names = (
        "GeneralExcelTime,DateTime,DateTimeUTC,Millisecond,Ed0Roll,Ed0490 (µW/(cm² nm)),EdZPitch,"
        "EdZ490 (µW/(cm² nm)),EdZPAR (µE/(cm² s)),LuZ490 (µW/(sr cm² nm)),LuZDepth (m),LuZTemp (°C)\n"
    )
    rows = [
        f"44641.3,3/21/2022 8:00:0{z} AM,3/21/2022 12:00:0{z}.250 PM,250,"
        f"1.{z},{130 - z},0.{z},{100 // z},.1,.5,{z},18\n"
        for z in (1, 2, 4)
    ]
    text = "Start of Header\nEd0 and EdZ, by depth\nEnd of Header\n" + names + "".join(rows)
    light = open_radiometry(write(text.encode("cp1252"))).squeeze()
    np.testing.assert_allclose(
        [light.Ed, light.Es, light.Lu], [[1, 0.5, 0.25], [1.29, 1.28, 1.26], [0.005] * 3]
    )
    assert light.time == NOON + np.timedelta64(1250, "ms")


def test_pangaea_with_the_event_in_its_preamble(write):
    preamble = (
        "/* DATA DESCRIPTION:\nCitation:\tChlorophyll, absorption and scattering at one station\n"
        "Event(s):\tX_1-1 * LATITUDE: 30.000000 * LONGITUDE: 0.000000 * DATE/TIME: 2022-03-21T12:00:00 * "
        "ELEVATION: -6.0 m\n" + "Parameter(s):\tChlorophyll a [µg/l] (Chl a) * PI: nobody\n" * 400 + "*/\n"
    )
    table = "Depth water [m]\tTemp [°C]\tChl a [µg/l] (Fluorometry)\tChl a [µg/l] (>20 µm)\n"
    table += "1\t9\t.4\t.1\n5\t9\t.6\t.2\n"
    with pytest.warns(InputWarning, match="6 m by ELEVATION"):
        water = open_iops(write(preamble + table), 490)
    assert water.chlorophyll.values.tolist() == [0.4, 0.6] and water.solar_zenith == SUN


def argo_points(case):
    """Two cycles of three levels: the first in delayed mode, and the second in real time."""
    columns = {
        "PLATFORM_NUMBER": [6900001] * 6,
        "CYCLE_NUMBER": [1] * 3 + [2] * 3,
        "DIRECTION": ["A"] * 6,
        "TIME": [NOON] * 3 + [NOON + np.timedelta64(5, "D")] * 3,
        "LATITUDE": [30.0] * 6,
        "LONGITUDE": [0.0] * 6,
        "POSITION_QC": [1] * 6,
        "PRES": [5.0, 15, 25] * 2,
        "CHLA": [0.8, 1.0, 1.2, 0.5, 9.0, 0.7],
        "CHLA_QC": [3, 3, 3, 1, 4, 1],
        "CHLA_ADJUSTED": [0.4, 0.5, 0.6] + [np.nan] * 3,
        "CHLA_ADJUSTED_QC": [1, 1, 1, 0, 0, 0],
        "DOXY": [200.0] * 6,
        "DOXY_QC": [3, 4, 3, 1, 1, 1],
    }
    return {case(name): ("row", values) for name, values in columns.items()}


@pytest.mark.parametrize("form", ["argopy", "ERDDAP NetCDF", "ERDDAP CSV"])
def test_flat_argo(save, write, form):
    points = argo_points(str.upper if form == "argopy" else str.lower)
    if form == "argopy":
        points["CHLA_DATA_MODE"] = ("row", list("DDDRRR"))
    path = save(points)
    if form == "ERDDAP CSV":
        names, rows = xr.Dataset(points).to_pandas().to_csv(index=False, na_rep="NaN").split("\n", 1)
        path = write(
            f"{names}\n,,,UTC,degrees_north,degrees_east,,decibar,mg/m3,,mg/m3,,micromole/kg,\n{rows}"
        )
    water = open_iops(path, 490)
    assert water.cycle.values.tolist() == [1, 2] and water.solar_zenith[0] == SUN
    np.testing.assert_array_equal(water.chlorophyll, [[0.4, 0.5, 0.6], [0.5, 0.7, np.nan]])


def test_hyperspectral_argo(save):
    spectra = ("N_PROF", "N_LEVELS", "N_VALUES70")
    light = np.array([np.full((2, 3), np.nan), [[1.0, 1.2, np.nan], [0.5, 0.8, np.nan]]])
    variables = {
        "PRES": (spectra[:2], [[1.0, 2.0], [0.0, 10.0]]),
        "DOWN_IRRADIANCE490": (spectra[:2], [[0.9, 0.8], [np.nan] * 2]),
        "CYCLE_NUMBER": ("N_PROF", [3, 3]),
        "DOWN_IRRADIANCE_SPECTRUM": (spectra, light, {"units": "W/m^2/nm"}),
        "DOWN_IRRADIANCE_SPECTRUM_QC": (spectra[:2], [["", ""], ["1", "1"]]),
        "DOWN_IRRADIANCE_SPECTRUM_WAVELENGTHS": (spectra, (light * 0 + [400.1, 500.2, 0]).astype("f4")),
        "UP_RADIANCE_SPECTRUM": (spectra, light / 100, {"units": "W/m^2/nm/sr"}),
        "UP_RADIANCE_SPECTRUM_WAVELENGTHS": (spectra, light * 0 + [401, 501, 0]),
    }
    read = open_radiometry(save(variables))
    assert read.Ed.sel(wavelength=[400.1, 500.2]).values.tolist() == [[1.0, 1.2], [0.5, 0.8]]
    assert read.Lu.sel(wavelength=501).values == approx([0.012, 0.008])
    variables["DOWN_IRRADIANCE_SPECTRUM"] = (spectra, 100 * light, {"units": "W/m^2/nm"})
    with pytest.warns(InputWarning, match="too much for daylight"):
        open_radiometry(save(variables))


def test_imos_pigments_in_a_ragged_array(save):
    variables = {
        "TIME": ("profile", [NOON, NOON + np.timedelta64(1, "D")]),
        "LATITUDE": ("station", [-20.0, 30.0]),
        "LONGITUDE": ("station", [150.0, 0.0]),
        "station_name": ("station", ["far", "near"]),
        "station_index": ("profile", [2, 1]),
        "row_size": ("profile", [2, 1]),
        "DEPTH": ("obs", [0.0, 10.0, 0.0]),
        "CPHL_a": ("obs", [0.2, 0.4, 1.0], {"units": "mg m-3"}),
        "CPHL_b": ("obs", [0.02, 0.04, 0.1], {"units": "mg m-3"}),
    }
    water = open_iops(save(variables, attrs={"Conventions": "CF-1.6,IMOS-1.3"}), 490).sel(station="near")
    assert water.chlorophyll.values.tolist() == [0.2, 0.4] and water.solar_zenith == SUN


def test_oc_cci(save):
    values = {
        "Rrs_443": 0.005,
        "Rrs_443_rmsd": 0.001,
        "Rrs_443_bias": 0.1,
        "kd_490": 0.05,
        "water_class1": 0.3,
    }
    values |= {"atot_443": 0.9, "aph_443": 0.02, "adg_443": 0.01, "bbp_443": 0.002, "chlor_a_log10_rmsd": 0.2}
    path = save(
        {name: (("time", "lat", "lon"), [[[value]]]) for name, value in values.items()},
        {"time": [NOON.astype("datetime64[D]")], "lat": [30.0], "lon": [100.0]},
        {"processing_level": "Level-3"},
    )
    light = open_radiometry(path).compute().squeeze()
    assert (light.Rrs.sel(wavelength=443), light.Rrs_uncertainty.sel(wavelength=443)) == (0.005, 0.001)
    assert light.Kd.sel(wavelength=490) == 0.05 and light.solar_zenith == SUN
    assert open_iops(path).absorption.values == approx(0.03 + pure_seawater(443.0).absorption.item())


def test_erddap_grid_with_an_altitude(save):
    coords = {"time": [NOON], "altitude": [0.0], "latitude": [30.0], "longitude": [-150.0]}
    path = save({"chlorophyll": (tuple(coords), [[[[0.3]]]])}, coords, {"processing_level": "L3 Mapped"})
    water = open_iops(path, 490)
    assert water.chlorophyll.dims == ("time", "latitude", "longitude") and water.solar_zenith.item() == SUN


def test_lower_case_rrs_is_announced(write, save):
    assert "rrs was taken for Rrs" in open_radiometry(write("rrs443\n0.01\n")).attrs["assumptions"]
    assert open_radiometry(write("rrs_443,Rrs_443\n0.01,0.005\n")).Rrs.item() == 0.005
    image = {"rrs_443": (("y", "x"), [[0.01]]), "lat": (("y", "x"), [[30.0]]), "lon": (("y", "x"), [[0.0]])}
    light = open_radiometry(save(image, attrs={"generated_by": "ACOLITE", "isodate": "2022-03-21T12:00:00Z"}))
    assert light.Rrs.item() == approx(0.0052 / 0.983) and light.solar_zenith.item() == SUN
    assert "below the surface" in light.attrs["assumptions"]
    named = open_radiometry(write("rrs443\n0.01\n"), names={"rrs": "subsurface_rrs"})
    assert named.Rrs.item() == approx(0.0052 / 0.983)


def test_above_water_radiometry(write):
    text = (
        "wavelength,Lt (mW/m2/nm/sr),Lt_sd (%),Li (mW/m2/nm/sr),Es (mW/m2/nm),wind (knots),vza,relaz\n"
        "440,8,5,60,1000,10,40,135\n550,4,10,30,1200,10,40,135\n"
    )
    light = open_radiometry(write(text))
    np.testing.assert_allclose(
        [light.Lt, light.Lt_uncertainty, light.Lsky], [[8e-3, 4e-3], [4e-4] * 2, [0.06, 0.03]]
    )
    assert (light.wind_speed, light.view_zenith, light.relative_azimuth) == approx(
        (5.1444, 40, 135), rel=1e-4
    )
    assert light.Lt_uncertainty.units == light.Lt.units


def test_lt_may_be_local_time(write):
    with pytest.warns(InputWarning, match="Lt is left out"):
        assert list(open_radiometry(write("LT,Rrs440\n12:30,0.004\n"))) == ["Rrs"]


def test_a_saved_input_passes_whole_and_lazily(save, monkeypatch):
    water = {"absorption": ("wavelength", [0.1, 0.2]), "scattering": 0.3, "note": ("wavelength", [1, 2])}
    path = save(
        water | {"solar_zenith": ("z", [10.0, 20.0])}, {"wavelength": [440.0, 550.0], "layer_top": 0.0}
    )
    xr.testing.assert_equal(open_iops(path), xr.load_dataset(path))
    monkeypatch.setattr("xpolrt._io.formats.netcdf.EAGER_BYTES", 10)
    xr.load_dataset(path).to_netcdf(path.with_name("classic"), engine="scipy")
    xr.load_dataset(path).to_zarr(path.with_name("store"), consolidated=False)
    for copy in (path, path.with_name("classic"), path.with_name("store")):
        assert open_iops(copy).absorption.chunks
        xr.testing.assert_equal(open_iops(copy), xr.load_dataset(path))


def test_a_saved_input_with_water_in_some_or_under_other_names(save):
    path = save({"absorption": 0.1, "backscattering": 0.004}, {"wavelength": [440.0]})
    water = open_iops(path, includes_water=["backscattering"])
    assert water.backscattering == 0.004
    assert water.absorption.item() == approx(0.1 + pure_seawater(440.0).absorption.item())
    parts = save({"absorption": 0.1, "streuung": ("component", [0.1, 0.2])})
    assert open_iops(parts, names={"streuung": "scattering"}).scattering.dims == ("component",)
    with pytest.raises(InputError, match="includes_water is"):
        open_iops(path, includes_water=["bbp"])
