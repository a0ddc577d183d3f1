"""Units on the way in, and labels, attributes and storing on the way out."""

import pickle

import netCDF4
import numpy as np
import pandas as pd
import pint_xarray
import pytest
import xarray as xr
import zarr

import xpolrt
from tests.cases import METHODS, assert_same, sea, solve

UNITS = pint_xarray.unit_registry
CAST = sea(
    absorption=(("station", "layer"), [[0.1, 0.2], [0.3, np.nan], [np.nan, np.nan]]),
    layer_top=("layer", [0.0, 2.0]),
    wavelength=("wavelength", [0.44, 0.55], {"units": "um", "nothing": None, "ragged": [1, [2]]}),
    solar_irradiance=((), 150.0, {"units": "uW/cm^2/nm"}),
).assign_coords(
    station=["a", "b", "c"],
    layer=["mixed", "deep"],
    time=("station", pd.date_range("2024-01-01", periods=3)),
    lat=("station", [1.0, 2.0, 3.0], {"units": "degrees_north"}),
    chlorophyll=("station", [1.0, 2.0, 3.0], {"units": "mg m-3"}),
    practical=("station", [35.0, 34.0, 33.0], {"units": "PSS-78"}),
    solar_zenith=((), 0.5, {"units": "radian"}),
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chunks", [None, {"station": 2, "mode": 3}])
@pytest.mark.parametrize("method", METHODS)
def test_round_trips(method, chunks, tmp_path):
    result = METHODS[method](CAST, chunks=chunks)
    result.to_netcdf(tmp_path / "result.nc")
    result.to_zarr(tmp_path / "result.zarr", consolidated=False)
    result = result.compute()
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "result.zarr", consolidated=False).load(), result)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(result)), result)
    assert all(values.pint.units is not None for values in result.pint.quantify().values())
    assert result.xpolrt_format == 1 and result.xpolrt_version == xpolrt.__version__


@pytest.mark.parametrize("method", [*METHODS, "sweep"])
def test_files_follow_cf(method, tmp_path):
    ds = CAST.assign_coords(lon=xr.Variable("station", [4.0, np.nan, 6.0]).chunk())
    if method == "sweep":
        result = xpolrt.sweep(ds, tmp_path / "result.zarr", streams=4, outputs=["Ed"], progress=False)
    else:
        result = METHODS[method](ds)
        result.to_zarr(tmp_path / "result.zarr", consolidated=False)
    result.to_netcdf(tmp_path / "result.nc")
    store = zarr.open_group(tmp_path / "result.zarr", mode="r")
    with netCDF4.Dataset(tmp_path / "result.nc") as file:
        assert file.Conventions == store.attrs["Conventions"] == "CF-1.11"
        for name in result.coords:
            assert "_FillValue" not in [*file[name].ncattrs(), *store[name].attrs], name
    for stored in xr.load_dataset(tmp_path / "result.nc"), xr.open_zarr(store.store, consolidated=False):
        np.testing.assert_array_equal(stored.lon, ds.lon)


def test_quantities_everywhere():
    ds = sea(
        absorption=("depth", [0.001, 0.002], {"units": "1/cm"}),
        depth=("depth", [100, 300], {"units": "cm"}),
        wavelength=("wavelength", [0.55], {"units": "um"}),
        solar_zenith=("solar_zenith", [np.pi / 6], {"units": "radian"}),
        temperature=((), 283.15, {"units": "K"}),
        wind_speed=((), 18.0, {"units": "km/hour"}),
    )
    plain = sea(absorption=("depth", [0.1, 0.2]), depth=("depth", [1, 3]), temperature=10, wind_speed=5)
    quantified = ds.pint.quantify()
    for depth in quantified.depth, ds.depth, [100, 300] * UNITS.cm, [1 * UNITS.m, 300 * UNITS.cm], None:
        light = solve(quantified, depth=depth, azimuth=np.radians(40) * UNITS.radian)
        assert light.depth.values.tolist() == [1, 3]
        assert_same(light.squeeze(["wavelength", "solar_zenith"]), solve(plain, depth=[1, 3]))
    assert light.pint.quantify().Rrs.pint.units == UNITS.sr**-1


def test_light_has_units_only_if_it_was_given_some():
    relative, absolute = solve(sea()), solve(sea(solar_irradiance=((), 100, {"units": "uW/cm^2/nm"})))
    assert_same(absolute, relative)
    assert (relative.Ed.units, relative.Lu.units) == ("1", "sr^-1")
    assert "standard_name" not in relative.Ed.attrs
    assert (absolute.Ed.units, absolute.Lu.units) == ("W m^-2 nm^-1", "W m^-2 nm^-1 sr^-1")


@pytest.mark.parametrize("method", METHODS)
def test_the_input_is_never_changed(method):
    ds = CAST.assign_coords(wavelength=[440, 550]).copy(deep=True)
    result = METHODS[method](ds)
    result.chlorophyll.values[:] = 0
    xr.testing.assert_identical(ds, CAST.assign_coords(wavelength=[440, 550]))


def test_packing_of_an_input_file_does_not_reach_the_result(tmp_path):
    packed = {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -1}
    ds = sea(absorption=("a", [0.1, np.nan]), a=("a", [0.5, 1.5]))
    ds.to_netcdf(tmp_path / "in.nc", encoding={"absorption": packed, "a": packed})
    with xr.open_dataset(tmp_path / "in.nc") as opened:
        light = solve(opened)
    assert not any(variable.encoding for variable in light.values())
    assert all(label.encoding in ({}, {"_FillValue": None}) for label in light.coords.values())
    assert_same(light, solve(ds))


def test_polarization():
    field = xr.DataArray([[2, 0, 1, -0.5], [0, 0, 0, 0]], dims=("a", "stokes"), attrs={"units": "sr^-1"})
    labeled = field.assign_coords(stokes=list("IQUV"))
    for given in field, labeled.isel(stokes=[3, 1, 0, 2]).chunk(), labeled.pint.quantify():
        found = xpolrt.polarization(given)
        np.testing.assert_allclose(found.to_dataarray(), [[0.5, np.nan], [45, np.nan], [-0.25, np.nan]])
        assert found.aolp.units == "degree"
    assert list(xpolrt.polarization(labeled.isel(stokes=[0, 1, 2]))) == ["dolp", "aolp"]
    with pytest.raises(xpolrt.InputError, match="I, Q and U"):
        xpolrt.polarization(labeled.isel(stokes=[0]))
