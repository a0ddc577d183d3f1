"""Real public files against the check values that were read from them by other means."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from tests.shared import shared
from xpolrt import InputError, InputWarning, open_iops, open_radiometry
from xpolrt._io.formats.detect import read
from xpolrt._io.records.record import Options
from xpolrt.optics import pure_seawater

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning", "ignore:.*quality flags")

AC9 = "mooring/IMOS_ac9_cast_SWAIN_20060308.nc"
ACS = "mooring/IMOS_acs_LJCO_20211201_crop.nc"
LEVEL2 = "satellite/PACE_OCI_20250305_L2_AOP_crop.nc"
CHLOROPHYLL_MAP = "satellite/PACE_OCI_20240601_L3m_chlor_a_crop.nc"
NOMAD = "seabass/nomad_v2_a_bb_subset.txt"
SOLVABLE = [
    AC9,
    ACS,
    CHLOROPHYLL_MAP,
    NOMAD,
    "hydrolight/eco_clear_ac_input.txt",
    "argo/7902199_Sprof.nc",
    "argo/SD5903586_001.nc",
    "argo/SR6903247_001.nc",
    "argo/SR6903247_020D.nc",
    "argo/SR6903247_050.nc",
    "seabass/BENCALTChla_first19.sb",
    "seabass/VIIRS_2024_HPLC_NASA_R1_first8.sb",
    "seabass/chl-AL9807.sb",
    "seabass/chl-s170604w.sub",
]


def sample(name):
    return shared(f"samples/{name}")


def without_water(ds):
    water = pure_seawater(ds.wavelength, ds.get("temperature", 20.0), ds.get("salinity", 35.0))
    water["backscattering"] = water.scattering / 2
    return xr.Dataset({name: ds[name] - water[name] for name in water if name in ds})


def test_ac9_cast():
    cast = open_iops(sample(AC9))
    top = without_water(cast).sel(depth=0.6, wavelength=440)
    assert (top.absorption, top.absorption + top.scattering) == approx((0.2426, 0.4695))
    assert cast.time == np.datetime64("2006-03-08T02:25:41")
    assert (cast.latitude, cast.longitude) == (-23.16, 150.92)
    # Near local noon, the sun's zenith angle is latitude minus declination (-5.0 degrees).
    assert cast.solar_zenith == approx(18.6, abs=0.5)
    with xr.open_dataset(sample(AC9)) as raw:
        twice = raw.ac9_a_corr.values[-2:, 0]
    assert twice[1] == 0.3734
    assert without_water(cast).absorption.sel(depth=4.8, wavelength=412) == approx(twice.mean())
    assert "Pure water was added" in cast.attrs["assumptions"]


def test_acs_mooring_puts_c_on_the_bands_of_a():
    mooring = open_iops(sample(ACS))
    first = without_water(mooring).isel(time=0).sel(wavelength=432.0)
    assert first.absorption == approx(3.8130, abs=1e-4)
    at_band_of_c = without_water(open_iops(sample(ACS), 431.1, reject=[])).isel(time=0)  # flagged 4
    assert (at_band_of_c.absorption + at_band_of_c.scattering).item() == approx(9.7556, abs=1e-4)
    assert mooring.absorption.isnull().mean() == approx(0.18, abs=0.005)
    assert mooring.sample_depth == 3
    assert first.scattering.isnull()


def test_dalec():
    light = open_radiometry(sample("mooring/IMOS_DALEC_rrs_20141009.nc"))
    assert light.Rrs.sel(wavelength=440) == approx(0.00549129, rel=1e-6)
    assert light.solar_zenith == approx(24.577, abs=1e-3)
    assert light.wind_speed == approx(6 * 1852 / 3600)


def test_hydrolight_ac_and_bb():
    ac, bb = (sample(f"hydrolight/eco_clear_{kind}_input.txt") for kind in ("ac", "bb"))
    water = open_iops([ac, bb])
    assert dict(water.sizes) == {"depth": 1, "wavelength": 176}
    first = without_water(water).sel(wavelength=400, depth=1)
    assert (first.absorption, first.backscattering) == approx((0.050527, 0.002506))
    # HydroLight's own printout for these files, with its own pure water.
    printed = open_iops([ac, bb], 405).squeeze()
    assert (printed.absorption, printed.scattering) == approx((0.0557, 0.1072), rel=0.06)


@pytest.mark.parametrize(
    "name, pressure, chlorophyll, bbp, irradiance",
    [
        ("001", 20.72, 0.0438, 4.96043e-4, 0.145924),
        ("020D", 20.0, 0.0511, 5.05897e-4, 0.318021),
        ("050", 19.9, 0.12775, 5.36741e-4, 0.633858),
    ],
)
def test_argo_profile(name, pressure, chlorophyll, bbp, irradiance):
    path = sample(f"argo/SR6903247_{name}.nc")
    place = {"depth": 0.9926 * pressure, "method": "nearest", "tolerance": 0.02}
    water = open_iops(path, [490, 700])
    assert water.chlorophyll.sel(**place) == approx(chlorophyll, rel=1e-5)
    assert without_water(water).backscattering.sel(wavelength=700).sel(**place) == approx(bbp, rel=1e-5)
    assert water.absorption.notnull().all() and water.depth[0] >= 0
    assert open_radiometry(path).Ed.sel(wavelength=490).sel(**place) == approx(irradiance, rel=1e-5)


def test_argo_backscattering_that_is_flagged_is_modeled_unless_asked_for():
    path = sample("argo/SD5903586_001.nc")
    with pytest.warns(InputWarning, match="most values of bbp"):
        water = open_iops(path, 700)
    assert water.sizes["depth"] == 60
    assert water.chlorophyll.sel(depth=21.4, method="nearest") == approx(0.8833, rel=1e-4)
    assert "60 of 60 values of bbp" in water.attrs["dropped"]
    kept = without_water(open_iops(path, 700, reject=[4, 9])).sel(depth=21.4, method="nearest")
    assert kept.backscattering.item() == approx(1.16536e-3, rel=1e-5)


def test_argo_many_profiles():
    path = sample("argo/7902199_Sprof.nc")
    with pytest.warns(InputWarning, match="most values of chlorophyll"):
        assert open_iops(path, 700).sizes["profile"] == 39
    water = open_iops(path, 700, reject=[4, 9])
    assert (water.layer_top.isel(layer=0) == 0).all()
    assert (water.layer_top.isnull() == water.absorption.isnull()).all()
    first = water.isel(profile=0)
    first = first.isel(layer=int((first.layer_top <= 19.9).sum()) - 1)
    assert first.chlorophyll == approx(1.48295, rel=1e-5)
    assert without_water(first).backscattering.item() == approx(2.224e-3, rel=1e-3)


@pytest.mark.parametrize(
    "name, count, first, last",
    [
        ("VIIRS_2024_HPLC_NASA_R1_first8.sb", 8, 0.407, 0.116),
        ("BENCALTChla_first19.sb", 19, 1.766, 5.881),
        ("chl-AL9807.sb", 80, 1.7352, 0.33258),
        ("chl-s170604w.sub", 27, 1.560230, 1.458916),
    ],
)
def test_seabass_chlorophyll(name, count, first, last):
    water = open_iops(sample(f"seabass/{name}"))
    values = water.chlorophyll.values[water.chlorophyll.notnull()]
    assert (len(values), values[0], values[-1]) == (count, first, last)
    assert water.solar_zenith.notnull().all()


def test_seabass_casts_become_layers():
    water = open_iops(sample("seabass/BENCALTChla_first19.sb"))
    assert water.sizes["station"] == 5
    np.testing.assert_allclose(water.layer_top.sel(station="20855"), [0, 6.83, 17.78, np.nan])


def test_seabass_radiometry():
    rrs = open_radiometry(sample("seabass/HyperSAS_20160520_Rrs.sb")).Rrs
    assert rrs.sel(wavelength=[442.3, 554.5]).values == approx([0.003466, 0.001871])
    light = open_radiometry(sample("seabass/HyperSAS_20160520_Es.sb"))
    assert (light.Es.sel(wavelength=442.3), light.solar_zenith) == approx((0.59162113, 59.4))
    assert light.sizes["wavelength"] == 121


def test_nomad():
    water, light = open_iops(sample(NOMAD)), open_radiometry(sample(NOMAD))
    assert water.sizes["station"] == 95 and water.station.equals(light.station)
    water, light = (ds.sel(station="4279", wavelength=443) for ds in (water, light))
    assert (water.absorption, water.backscattering) == approx((0.05521, 0.003503), rel=2e-4)
    assert (light.Lw, light.Es, light.Rrs) == approx((0.0031894, 0.98603, 0.31894 / 98.603), rel=1e-4)


def test_level2_reflectance():
    light = open_radiometry(sample(LEVEL2))
    assert light.Rrs.chunks and light.solar_zenith.chunks
    pixel = light.isel(number_of_lines=0, pixels_per_line=9).compute()
    assert pixel.Rrs.sel(wavelength=[442, 555]).values == approx([0.006008, 0.001698], abs=1e-12)
    assert (pixel.latitude, pixel.longitude, pixel.l2_flags) == approx((32.58162, -66.88782, 536871200))
    assert pixel.solar_zenith == approx(39.0, abs=0.5)
    assert light.Rrs.sel(wavelength=442).count() == 11
    assert open_radiometry(sample(LEVEL2), reject=["HISATZEN", "STRAYLIGHT"]).Rrs.count() == 0


def test_level3():
    corner = open_radiometry(sample("satellite/PACE_OCI_2025winter_L3m_Rrs_crop.nc")).isel(lat=0, lon=0)
    assert corner.Rrs.sel(wavelength=[442, 555]).values == approx([0.006438, 0.001690], abs=1e-12)
    water = open_iops(sample(CHLOROPHYLL_MAP), 443)
    assert water.absorption.chunks
    water = water.compute()
    assert water.absorption.count() == 13141
    assert (water.chlorophyll.median(), water.chlorophyll[0, 180]) == approx((0.14344, 0.454161), rel=1e-4)
    assert water.solar_zenith[0] == approx(44.95 - 22.1, abs=0.2)


@pytest.mark.parametrize(
    "name, field, wavelength, value",
    [
        ("mooring/IMOS_cdom_StormBay_2009.nc", "ag", 440.053, 0.179872),
        ("seabass/Tara_ACS_apcp2011_351ap.sb", "ap", 440.7, 0.0235),
        ("seabass/VIIRS_2024_ag_st_12_77m_R4.sb", "ag", 249.902008, 1.362292),
        ("seabass/Water_Absorption.sb", "aw", 440, 0.00635),
        ("hydrolight/eco_clear_bb_input.txt", "bb", 400, 0.002506),
        ("seabass/HyperSAS_20160520_Rrs.sb", "Rrs", 442.3, 0.003466),
    ],
)
def test_file_that_cannot_be_solved_says_what_it_has_and_lacks(name, field, wavelength, value):
    with pytest.raises(InputError, match=rf"It has {field} \(.*It lacks the whole absorption"):
        open_iops(sample(name))
    values = read(str(sample(name)), Options()).take(field)
    assert values.sel(wavelength=wavelength, method="nearest").values.flat[0] == approx(value, rel=1e-5)


def test_file_without_light_says_so():
    with pytest.raises(InputError, match=r"no radiometry.*It has a \(absorption, 412 to 715 nm\)"):
        open_radiometry(sample(AC9))


@pytest.mark.parametrize("name", [AC9, NOMAD, "argo/7902199_Sprof.nc", "seabass/chl-s170604w.sub"])
def test_result_survives_netcdf_and_zarr(name, tmp_path):
    water = open_iops(sample(name))
    water.to_netcdf(tmp_path / "file")
    water.to_zarr(tmp_path / "store", consolidated=False)
    for copy in ("file", "store"):
        xr.testing.assert_equal(open_iops(tmp_path / copy), water)


@pytest.mark.parametrize("name", [AC9, "argo/SR6903247_050.nc", LEVEL2, "hydrolight/eco_clear_ac_input.txt"])
def test_truncated_file(name, write):
    content = sample(name).read_bytes()
    with pytest.raises(InputError, match="data.*cut short"):
        open_iops(write(content[: len(content) // 2]))


@pytest.mark.parametrize("name", SOLVABLE)
def test_every_sample_that_opens_also_solves(name):
    water = open_iops(sample(name), 490)
    if "lat" in water.dims:
        water = water.isel(lat=slice(0, 2), lon=slice(178, 182))
    if "solar_zenith" not in water:
        water["solar_zenith"] = 30.0
    light = water.polrt.solve(outputs=["Rrs"], streams=8, stokes="I").compute()
    rrs = light.Rrs.values[light.status.broadcast_like(light.Rrs).values == 0]
    assert not (light.status == 2).any()
    assert ((rrs > 1e-4) & (rrs < 0.05)).all()
    assert rrs.size or (water.solar_zenith >= 90).all()
