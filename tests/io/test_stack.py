"""Many files as one Dataset."""

import dask
import numpy as np
import pytest
import xarray as xr
from pytest import approx

from tests.shared import shared
from xpolrt import InputError, InputWarning, compare, open_iops, open_radiometry
from xpolrt.optics import pure_seawater

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")

HEADER = "time,lat,lon,depth,chl,Ed490,Es490\n"


def cast(day, depths):
    return "".join(
        f"2022-03-{day} 12:00,30,{day},{z},{day + z},{np.exp(-z / 10)},{1 + z / 99}\n" for z in depths
    )


def test_stacked_casts_read_as_one_table_of_them_does(write):
    casts = [cast(11, [1, 5, 9]), cast(12, [2, 4]), cast(13, [3])]
    files = [write(HEADER + rows, f"cast{index}") for index, rows in enumerate(casts)]
    for reader in (open_iops, open_radiometry):
        stacked = reader(files, stack=True)
        assert stacked.file.values.tolist() == ["cast0", "cast1", "cast2"]
        xr.testing.assert_allclose(stacked.drop_vars("file"), reader(write(HEADER + "".join(casts))))
    assert open_iops(files[:1], 490, stack=True).sizes["profile"] == 1
    with pytest.raises(InputError, match="stack=True"):
        open_iops(files)


def test_argo_cycles():
    files = [shared(f"samples/argo/SR6903247_{name}.nc") for name in ("001", "050")]
    stacked = open_radiometry(files, stack=True)
    assert stacked.cycle.values.tolist() == [1, 50]
    np.testing.assert_array_equal(stacked.Ed[1].dropna("depth", how="all"), open_radiometry(files[1]).Ed)


def test_samples_lie_along_time_each_in_its_own_unit_and_sun(write):
    files = [
        write("time,lat,lon,Es440 (uW/cm^2/nm)\n2022-03-21 12:00,30,0,120\n", "timed"),
        write("date,lat,lon,Es440 (W/m^2/nm),Es550 (W/m^2/nm)\n2022-03-22,30,0,1.1,1.3\n", "dated"),
    ]
    light = open_radiometry(files, stack=True)
    np.testing.assert_allclose(light.Es.transpose("time", ...), [[1.2, np.nan], [1.1, 1.3]])
    np.testing.assert_allclose(light.solar_zenith, [29.7, np.nan], atol=0.05)


def test_casts_on_other_bands_or_with_a_part_missing(write):
    first = write("depth,agp440,agp560,bp440,bp560\n1,.12,0,.3,.3\n2,.12,0,.3,.3\n", "first")
    second = write("depth,agp440,agp500,agp560,bp440,bp560\n1,.1,.1,.1,.3,.3\n", "second")
    water = open_iops([first, second], stack=True).sel(wavelength=500, depth=1)
    assert (water.absorption - pure_seawater(500.0).absorption).values.ravel() == approx([0.06, 0.1])
    with pytest.warns(InputWarning, match="bp is missing in third"):
        open_iops([first, write("depth,agp440,agp560\n1,.1,.1\n", "third")], stack=True)


def test_many_profiles_keep_their_own_depths(write, monkeypatch):
    monkeypatch.setattr("xpolrt._io.datasets.radiometry._SPARSE", 10)
    files = [
        write(HEADER + cast(day, np.array([1, 5, 9][: 2 + day % 2]) + day / 50), f"{day}")
        for day in range(11, 17)
    ]
    light = open_radiometry(files, stack=True)
    assert light.depth.dims == ("profile", "level") and light.Ed.count() == 15
    depth = xr.DataArray([0.0, 10.0], {"depth": [0.0, 10.0]})
    model = xr.Dataset({"Ed": np.exp(-depth / 10) * xr.DataArray(np.ones(6), dims="profile"), "Es": 1.0})
    match = compare(model, light, "Ed", scale="Es")
    assert match["count"] == 15
    np.testing.assert_allclose(match.modeled, light.Ed * light.Es)


def test_daily_maps_stay_lazy(save):
    def day(number, name, value, lat=40.0):
        period = {"time_coverage_start": f"2022-0{number}-16T00:00:00Z", "processing_level": "L3 Mapped"}
        grid = {"lat": [lat], "lon": [0.0, 1.0]}
        return save({name: (("lat", "lon"), [[value, value]])}, grid, period, f"{number}{name}{lat}")

    files = [day(7, "Rrs_443", 0.007), day(1, "Rrs_443", 0.001), day(1, "Rrs_555", 0.002)]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("opening computed something")):
        light = open_radiometry(files, stack=True)
        water = open_iops([day(1, "chlor_a", 0.1), day(7, "chlor_a", 0.7)], 490, stack=True)
    np.testing.assert_array_equal(light.Rrs.isel(lat=0, lon=0), [[0.001, 0.002], [0.007, np.nan]])
    assert water.chlorophyll.isel(lat=0, lon=0).values.tolist() == [0.1, 0.7]
    assert water.solar_zenith.values.ravel() == approx([60.9, 18.7], abs=0.05)
    with pytest.raises(InputError, match="its grid is not"):
        open_radiometry([files[0], day(1, "Rrs_443", 0.001, lat=41.0)], stack=True)
    with pytest.raises(InputError, match="same product"):
        open_radiometry([files[0], files[0]], stack=True)
    with pytest.warns(InputWarning, match="other times"):
        open_radiometry([files[0], files[2]])
