"""What every public function promises: laziness, attributes, and files that round-trip."""

import pickle

import dask
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

from xpolrt import InputError, optics

GRID = np.arange(400, 701, 50)
CALLS = {
    "rayleigh": optics.rayleigh,
    "henyey_greenstein": optics.henyey_greenstein,
    "fournier_forand": optics.fournier_forand,
    "pure_seawater": lambda x: optics.pure_seawater(GRID, x),
    "refractive_index": lambda x: optics.refractive_index(500 + x, x),
    "case1": lambda x: optics.case1(x, GRID, particle_backscattering=x / 100, cdom_absorption=x),
    "case2": lambda x: optics.case2(x, GRID, x, 10 * x, sediment_slope=x),
    "bottom": lambda x: optics.bottom({"sand": x, "coral": 1 - x}, GRID),
    "clear_sky": lambda x: optics.clear_sky(GRID, ozone=1000 * x, time="2024-06-01", latitude=x, longitude=0),
    "power_law": lambda x: optics.power_law(4 + x, x, 10),
    "spheres": lambda x: optics.spheres(GRID[:2], 1.1 + x * 0.1j, optics.lognormal(x, 0.1), 1),
    "spheres_measured": lambda x: optics.spheres(500, 1.1, xr.DataArray([2, 1], {"radius": [0.1, 0.2]}) ** x),
    "mix": lambda x: optics.mix(optics.case1(x, GRID[:2]), optics.henyey_greenstein(x).assign(scattering=x)),
    "clear_sky_moist": lambda x: optics.clear_sky(
        [400, 550], aerosol="tropospheric", relative_humidity=80 + 0 * x, water_vapor=x
    ),
    "clear_sky_of_spheres": lambda x: optics.clear_sky(
        760, aerosol=optics.spheres([750, 770], 1.4, optics.lognormal(x, 0.1), 1), water_vapor=x
    ),
    "clear_sky_on_bands": lambda x: optics.clear_sky(500 + x),
    "sun_position": lambda x: optics.sun_position(np.datetime64("2024-06-01") + x.astype("m8[s]"), x, x),
    "add_water": lambda x: optics.add_water(
        optics.fournier_forand(x).assign(absorption=x, scattering=x, temperature=x, wavelength=GRID)
    ),
    "par": lambda x: optics.par(
        xr.Dataset({"Eo": x * xr.DataArray(GRID, {"wavelength": GRID})})
    ).to_dataset(),
}
ARGUMENT = xr.DataArray([0.1, 0.2, np.nan], {"station": ("station", [1, 2, 3], {"units": "km"})})


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("computed")


@pytest.mark.parametrize("name", CALLS)
def test_lazy_equals_eager(name):
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = CALLS[name](ARGUMENT.chunk(2))
    assert lazy.chunks
    computed, eager = pickle.loads(pickle.dumps(lazy)).compute(), CALLS[name](ARGUMENT)
    if "spheres" in name:  # sums over sizes are rounded by how many populations share them
        xr.testing.assert_allclose(computed, eager, rtol=1e-10, atol=1e-14)
        computed = computed.copy(data={key: array.data for key, array in eager.items()})
    xr.testing.assert_identical(computed, eager)


@pytest.mark.parametrize("name", CALLS)
def test_described_and_writable(name, tmp_path):
    ds = CALLS[name](ARGUMENT)
    assert all(
        set(variable.attrs) == {"units", "long_name"}
        for variable in ds.drop_vars("temperature", errors="ignore").values()
    )
    assert ds.station.attrs == {"units": "km"}
    ds.pint.quantify()
    ds.to_netcdf(tmp_path / "ds.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "ds.nc"), ds)


def test_lazy_values_are_checked_when_computed():
    lazy = optics.case1(ARGUMENT.copy(data=[1, 2, -3]).chunk(2), GRID)
    with pytest.raises(InputError, match="chlorophyll is -3.*station=3"):
        lazy.compute()
