"""Formats for which no real file is at hand, on files written here from their descriptions."""

import dask
import netCDF4
import numpy as np
import pytest
import xarray as xr
from pytest import approx

from xpolrt import InputError, InputWarning, open_iops, open_radiometry
from xpolrt.optics import pure_seawater

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")

PURE = pure_seawater([440.0, 550.0])
SEABASS = """\
/begin_header
/station=P4
/data_type=cast
/start_date=20240320
/end_date=20240320
/start_time=12:07:00[GMT]
/end_time=12:15:00[GMT]
/north_latitude=40.0[DEG]
/south_latitude=40.0[DEG]
/east_longitude=0.0[DEG]
/west_longitude=0.0[DEG]
/wind_speed=-99
! a comment with an open "quote
/missing=-99
/below_detection_limit=-88
/delimiter=comma
/fields={fields}
/units={units}
/end_header
{rows}
"""
WIDE = SEABASS.format(
    fields="depth,agp440,agp550,cgp440,cgp550,cgp550_sd,Ed440,Lu440",
    units="m,1/m,1/m,1/m,1/m,1/m,uW/cm^2/nm,uW/cm^2/nm/sr",
    rows="9,0.3,0.03,0.9,0.53,1,20,0.1\n5,-99.0,-99,0.7,0.42,1,-99,0.2\n1,0.1,0.01,0.5,0.31,1,100,0.5",
)
TALL = SEABASS.format(
    fields="depth,wavelength,agp,cgp",
    units="m,nm,1/m,1/m",
    rows="1,440,0.1,0.5\n1,550,0.01,0.31\n5,440,0.2,0.7\n5,550,0.02,0.42\n9,440,0.3,0.9\n9,550,0.03,0.53",
)
ROWS = "1 0.1 0.01 0.5 0.31\n5 0.2 0.02 0.7 0.42\n9 0.3 0.03 0.9 0.53\n"
HYDROLIGHT = "depth, a and c\n" * 10 + "2 440 550\n" + ROWS + "-1 0 0 0 0\n"
PROFILES = {
    "SeaBASS wide": WIDE,
    "SeaBASS tall": TALL,
    "SeaBASS in capitals": TALL.upper(),
    "SeaBASS from a spreadsheet": TALL.replace(",", ";").replace(".", ",").replace("]\n", "];;;\r\n"),
    "HydroLight": HYDROLIGHT,
    "HydroLight with blank header lines": HYDROLIGHT.replace("depth, a and c", ""),
    "HydroLight with commas": HYDROLIGHT.replace(" ", ","),
    "HydroLight with decimal commas": HYDROLIGHT.replace(" ", "\t").replace(".", ","),
    "HydroLight on several lines": HYDROLIGHT.replace(" 0.5 ", " 0.5\n"),
    "HydroLight 6": "\\begin_header\nac\n\\end_header\n2 440.0 550.0\n" + ROWS + "\\end_data\n",
}


@pytest.mark.parametrize("form", PROFILES)
def test_one_profile_in_every_form(write, form):
    water = open_iops(write(PROFILES[form]))
    assert water.depth.values.tolist() == [1, 5, 9]
    np.testing.assert_allclose(water.absorption - PURE.absorption, [[0.1, 0.01], [0.2, 0.02], [0.3, 0.03]])
    np.testing.assert_allclose(water.scattering - PURE.scattering, [[0.4, 0.3], [0.5, 0.4], [0.6, 0.5]])


def test_seabass_header_gives_the_sun_and_light_keeps_its_gaps(write):
    light = open_radiometry(write(WIDE)).squeeze()
    assert light.solar_zenith == approx(40, abs=0.3)  # noon at the equinox
    np.testing.assert_allclose([light.Ed, light.Lu], [[1, np.nan, 0.2], [0.005, 0.002, 0.001]])
    assert light.station == "P4" and "wind_speed" not in light


def test_seabass_pressure_and_whole_coefficients(write):
    path = write(
        SEABASS.format(fields="pressure,a440,c440", units="dbar,1/m,1/m", rows="0,0.1,0.5\n1000,0.1,0.3")
    )
    water = open_iops(path)
    assert water.depth.values == approx([0, 990.0], abs=0.3)  # Saunders (1981), at 40 degrees
    assert water.absorption.values == approx(0.1)


@pytest.mark.parametrize(
    "text, message",
    [
        (WIDE[:200], "line 10: the file ends before /end_header"),
        (WIDE[:-12], "line 22: found 5 values for 8"),
        (WIDE.replace("/units=m,", "/units="), "line 18: /units lists 7 units for 8"),
        (WIDE.replace("/fields", "/feilds"), "without a /fields"),
        (HYDROLIGHT[:-20], "line 14: found 3 numbers, not 5"),
        (HYDROLIGHT.replace("0.7", "O.7"), "line 13: 'O.7' is not a number"),
    ],
    ids=range(6),
)
def test_damaged_text(write, text, message):
    with pytest.raises(InputError, match=message):
        open_iops(write(text))


def test_hydrolight_without_its_end_mark(write):
    with pytest.warns(InputWarning, match="cut short"):
        assert open_iops(write(HYDROLIGHT[:-11])).sizes["depth"] == 3


def granule(path, products, bands=()):
    """Two lines of two pixels, the last one cloudy, with its dimensions at the root as in a full file."""
    pixels = ("number_of_lines", "pixels_per_line")
    with netCDF4.Dataset(path, "w") as file:
        for dim in (*pixels, "pixel_control_points", "wavelength_3d"):
            file.createDimension(dim, 2)
        if bands:
            file.createGroup("sensor_band_parameters").createVariable("wavelength_3d", "i4", "wavelength_3d")[
                :
            ] = bands
        data, place, lines = map(
            file.createGroup, ("geophysical_data", "navigation_data", "scan_line_attributes")
        )
        for name, value in products.items():
            variable = data.createVariable(
                name, "i2", pixels + ("wavelength_3d",) * np.ndim(value), fill_value=-32767
            )
            variable.setncatts(
                {"scale_factor": np.float32(1e-4), "add_offset": np.float32(2.5), "valid_max": 25000}
            )
            variable[:] = np.broadcast_to(value, variable.shape)
            variable[1, 0] = 5.5  # beyond the valid range
        flags = data.createVariable("l2_flags", "i4", pixels)
        flags.setncatts(
            {"flag_masks": np.array([2, 256, 512], "i4"), "flag_meanings": "LAND STRAYLIGHT CLDICE"}
        )
        flags[:] = [[0, 256], [0, 512]]
        for name, value in (("latitude", 40), ("longitude", 0)):
            place.createVariable(name, "f4", (pixels[0], "pixel_control_points"))[:] = value
        for name, value in (("year", 2024), ("day", 80), ("msec", 43620000)):
            lines.createVariable(name, "i4", pixels[0])[:] = value
    return path


def never(*args, **kwargs):
    raise AssertionError("opening computed something")


@pytest.mark.parametrize(
    "products, bands",
    [
        ({"a": [0.05, 0.08], "bb": [0.004, 0.003], "aph": [0.02, 0.01], "bbp_440": 0.002}, (440, 550)),
        ({"a_440": 0.05, "a_550_giop": 0.08, "bb_440": 0.004, "bb_550": 0.003}, ()),
    ],
    ids=["PACE", "MODIS"],
)
def test_level2_iops(tmp_path, products, bands):
    with dask.config.set(scheduler=never):
        water = open_iops(granule(tmp_path / "granule", products, bands))
        open_iops(tmp_path / "granule", [450, 500])
    water = water.compute()
    np.testing.assert_allclose(water.absorption[0], [[0.05, 0.08]] * 2)
    np.testing.assert_allclose(water.backscattering[0], [[0.004, 0.003]] * 2)
    assert water.absorption[1].isnull().all()
    assert water.solar_zenith.values == approx(40, abs=0.3)
    assert open_iops(tmp_path / "granule", reject="straylight").absorption[0, 1].isnull().all()
    with pytest.raises(InputError, match="flags are LAND"):
        open_iops(tmp_path / "granule", reject=["CLOUD"])


def test_level2_geometry_goes_with_the_light_only(tmp_path):
    products = {"Rrs_443": 0.005, "Rrs_unc_443": 0.001, "chlor_a": 0.3, "senz": 4.0, "sena": 3.0, "sola": 1.0}
    light = open_radiometry(granule(tmp_path / "granule", products)).compute()
    pixel = light.isel(number_of_lines=0, pixels_per_line=0, wavelength=0)
    assert (pixel.Rrs_uncertainty, pixel.view_zenith, pixel.relative_azimuth) == approx((0.001, 4, 182))
    assert light.Rrs_uncertainty[1].isnull().all()
    water = open_iops(tmp_path / "granule", 443)
    assert "view_zenith" not in water and "senz" in water.attrs["unused"]


def test_level2_parts_and_slopes(tmp_path):
    products = {"aph": [0.02, 0.01], "adg_440": 0.03, "adg_s": 0.018, "bbp_440": 0.002, "bbp_s": 1.5}
    pixel = open_iops(granule(tmp_path / "granule", products, (440, 550))).compute().isel(wavelength=1)
    assert pixel.absorption[0, 0] == approx(PURE.absorption[1].item() + 0.01 + 0.03 * np.exp(-0.018 * 110))
    assert pixel.backscattering[0, 0] == approx(PURE.scattering[1].item() / 2 + 0.002 * 0.8**1.5)


def test_level3_products_in_separate_files(tmp_path):
    for name, value in (("Rrs_443", 0.006), ("Rrs_555", 0.002)):
        grid = xr.Dataset({name: (("lat", "lon"), np.full((2, 1), value))}, {"lat": [1.0, 0.0], "lon": [5.0]})
        grid.to_netcdf(tmp_path / name)
    light = open_radiometry([tmp_path / "Rrs_555", tmp_path / "Rrs_443"])
    assert light.Rrs.chunks and light.Rrs[0, 0].values.tolist() == [0.006, 0.002]


def test_own_names(tmp_path):
    own = xr.Dataset(
        {"absorption": ("wavelength", [0.1, 0.2]), "scattering": 0.3, "solar_zenith": 30.0},
        {"wavelength": [440.0, 550.0]},
    )
    own.to_netcdf(tmp_path / "water")
    xr.testing.assert_equal(open_iops(tmp_path / "water"), own)
    added = open_iops(tmp_path / "water", includes_water=False)
    np.testing.assert_allclose(added.absorption - PURE.absorption, [0.1, 0.2])

    profile = xr.Dataset(
        {
            "Ed": (("case", "depth"), [[50.0, 100.0]], {"units": "uW/cm^2/nm"}),
            "chlorophyll": ("depth", [2, 1]),
        },
        {"depth": [5.0, 0.0], "wavelength": 490.0, "case": np.array(["x"], object)},
    )
    profile.to_zarr(tmp_path / "store", consolidated=False)
    assert open_radiometry(tmp_path / "store").Ed.sel(case="x", wavelength=490).values == approx([1, 0.5])
    assert open_iops(tmp_path / "store", 440).chlorophyll.sel(depth=5) == 2


def test_foreign_netcdf_lists_what_it_has(tmp_path):
    xr.Dataset({"sst": ("x", [1.0])}).to_netcdf(tmp_path / "other")
    with pytest.raises(InputError, match="not used: sst.*lacks"):
        open_iops(tmp_path / "other")


def test_a_saved_solution_reads_as_radiometry(write, tmp_path):
    water = open_iops(write(TALL)).assign(solar_irradiance=1.5)
    light = water.polrt.solve(outputs=["Ed", "Lu", "Es", "Lw", "Rrs"], streams=8)
    light.to_netcdf(tmp_path / "light")
    again = open_radiometry(tmp_path / "light")
    for name in ("Ed", "Lu", "Es", "Lw", "Rrs"):
        xr.testing.assert_allclose(again[name].transpose(*light[name].dims).variable, light[name].variable)
