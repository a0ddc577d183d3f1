"""Air, sun and PAR."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from xpolrt import InputError, InputWarning, optics
from xpolrt.optics import _atmosphere


def test_air():
    sky = optics.clear_sky([400, 550, 700], surface_pressure=[1013.25, 506.625]).sum("air_layer")
    assert sky.rayleigh_optical_depth[:, 0].values == approx([0.360213, 0.097065, 0.036421], abs=5e-7)
    assert sky.rayleigh_optical_depth[:, 1].values == approx(sky.rayleigh_optical_depth[:, 0].values / 2)
    assert sky.air_depolarization.values == approx([0.029688, 0.028324, 0.027827], abs=5e-7)


def test_ozone_lies_above_and_aerosol_below():
    sky = optics.clear_sky([305, 500, 550, 600, 950], aerosol_optical_depth_550=0.2, angstrom_exponent=1)
    assert sky.gas_optical_depth[0].values / 0.3 == approx([np.sqrt(27), 0.03162, 0.08893, 0.1386, 0])
    assert sky.aerosol_optical_depth[-1].values == approx(0.2 * 550 / sky.wavelength.values)
    assert sky.gas_optical_depth[1:].sum() == 0 and sky.aerosol_optical_depth[:-1].sum() == 0
    with pytest.raises(InputError, match="atm-cm"):
        optics.clear_sky(550, ozone=0.3)


def test_aerosol():
    sky = optics.clear_sky(550, angstrom_exponent=[-0.5, 0.5, 1.5])
    assert sky.aerosol_albedo.item() == _atmosphere.AEROSOL_ALBEDO == approx(0.992809, abs=5e-7)
    assert sky.aerosol_asymmetry.values == approx([0.82, 0.74915, 0.65])
    assert sky.aerosol_asymmetry[1] == _atmosphere.AEROSOL_ASYMMETRY


@pytest.mark.parametrize(
    ("wavelength", "zenith", "expected"), [(440, 30, 0.661626), (550, 30, 0.771398), (550, 60, 0.638789)]
)
def test_direct_beam_is_near_gregg_and_carder(wavelength, zenith, expected):
    """Their Rayleigh depth is another fit, and their air is curved."""
    sky = optics.clear_sky(wavelength).sum("air_layer")
    depth = sky.rayleigh_optical_depth + sky.aerosol_optical_depth + sky.gas_optical_depth
    assert np.exp(-depth.item() / np.cos(np.radians(zenith))) == approx(expected, rel=4e-3)


def test_sunlight_is_sampled_at_single_wavelengths_and_conserved_on_a_grid():
    assert optics.clear_sky([500, 800]).solar_irradiance.values == approx([1.916, 1.1248])
    fine = optics.clear_sky(np.arange(390, 710.1, 0.5), bandwidth=0).solar_irradiance
    coarse = optics.clear_sky(np.arange(700, 399, -20)).solar_irradiance
    assert 20 * coarse.sum().item() == approx(fine.integrate("wavelength").item(), rel=1e-12)
    assert optics.clear_sky(440, bandwidth=20).solar_irradiance.item() == approx(
        coarse.sel(wavelength=440).item()
    )


def test_time_gives_distance_and_zenith():
    sky = optics.clear_sky(500, time=["2023-01-03T12:00", "2023-07-04T12:00"], latitude=90, longitude=0)
    assert sky.solar_irradiance.values / 1.916 == approx([1.0167**2, 0.9833**2], rel=1e-3)
    assert sky.solar_zenith.values == approx([90 + 22.8, 90 - 22.9], abs=0.1)
    with pytest.raises(InputError, match="all three"):
        optics.clear_sky(500, latitude=10, longitude=0)


@pytest.mark.parametrize(
    "time",
    [
        "2003-10-17T12:30:30-07:00",
        np.datetime64("2003-10-17T19:30:30"),
        pd.Timestamp("2003-10-17T19:30:30").to_pydatetime(),
        pd.DatetimeIndex(["2003-10-17T12:30:30-07:00"]),
        xr.DataArray(pd.DatetimeIndex(["2003-10-17T12:30:30-07:00"]), dims="obs"),
        xr.DataArray(pd.DatetimeIndex(["2003-10-17T12:30:30-07:00"]).as_unit("ns"), dims="obs"),
    ],
)
def test_sun_position_on_the_example_of_reda_and_andreas(time):
    sun = optics.sun_position(time, 39.742476, -105.1786)
    assert sun.solar_zenith.item() == approx(50.11162 + 0.0163, abs=1e-3)  # theirs is refracted
    assert sun.solar_azimuth.item() == approx(194.34024, abs=1e-3)


def test_sun_position_broadcasts_and_passes_gaps():
    zenith = optics.sun_position(["2024-03-20T12:07", "NaT"], [0, 40, np.nan], 0).solar_zenith
    assert zenith.dims == ("time", "latitude")
    assert zenith[0, :2].values == approx([0, 40], abs=0.3)
    assert zenith.count() == 2
    for time, latitude in ((19000.5, 0), ("noon", 0), ("2024-01-01", 91)):
        with pytest.raises(InputError):
            optics.sun_position(time, latitude, 0)


def spectrum(wavelength, values=1.0, unit="W m^-2 nm^-1"):
    variable = ("wavelength", np.broadcast_to(values, len(wavelength)), {"units": unit})
    return xr.Dataset({"Eo": variable, "Ed": variable}, {"wavelength": wavelength})


@pytest.mark.parametrize(
    "wavelength", [np.arange(400, 701, 10), np.arange(803, 350, -7), np.arange(402.5, 700, 5)]
)
def test_par_of_a_flat_spectrum(wavelength):
    assert optics.par(spectrum(wavelength)).item() == approx(1379.29, abs=5e-3)
    assert optics.par(spectrum(wavelength, 100, "uW/cm^2/nm")).item() == approx(1379.29, abs=5e-3)


def test_par_of_a_line_and_of_gaps():
    wavelength = np.arange(350, 751)
    line = optics.par(spectrum(wavelength, np.where(wavelength < 400, np.nan, wavelength == 550)), "Ed")
    assert line.item() == approx(4.597641, abs=5e-7)
    assert (line.name, line.units) == ("PAR_Ed", "umol m^-2 s^-1")
    assert optics.par(spectrum(wavelength, np.where(wavelength == 500, np.nan, 1))).isnull()
    with pytest.warns(InputWarning, match="gap"):
        optics.par(spectrum([400, 550, 700]))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (spectrum([400, 700], unit="1"), "dimensionless"),
        (spectrum([400, 700], unit="W m-2 nm-1 sr-1"), "cannot be converted"),
        (spectrum([450, 550, 650]), "400 to 700"),
        (spectrum([550]), "400 to 700"),
        (spectrum([400, 700])[["Ed"]], "Eo"),
    ],
)
def test_par_refusals(result, message):
    with pytest.raises(InputError, match=message):
        optics.par(result)
