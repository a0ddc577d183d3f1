"""Small inputs, and the comparisons that the pipeline's tests share."""

from itertools import product

import numpy as np
import xarray as xr

import xpolrt

#: Options that keep `solve` quick, and its answer independent of the neighboring columns.
QUICK = {
    "streams": 8,
    "depth": [0, 3, 12],
    "polar_angle": [20, 160],
    "azimuth": [40],
    "mode_tolerance": 0,
}

METHODS = {
    "solve": lambda ds, **options: xpolrt.solve(ds, **{**QUICK, **options}),
    "vbrdf": lambda ds, **options: ds.polrt.vbrdf([10, 50], [30], [0, 70], 1.0, streams=6, **options),
    "asymptotic": lambda ds, **options: ds.polrt.asymptotic([0, 120], streams=6, **options),
    "eigenmodes": lambda ds, **options: ds.polrt.eigenmodes(streams=4, **options),
    "transfer": lambda ds, **options: ds.polrt.transfer(0.5, 3, True, streams=4, **options),
}
solve = METHODS["solve"]


def sea(**variables):
    """Homogeneous water under a sun. A variable given as None is left out."""
    usual = {"absorption": 0.05, "scattering": 0.2, "solar_zenith": 30.0, "wavelength": 550.0}
    given = {name: value for name, value in (usual | variables).items() if value is not None}
    return xr.Dataset(given).set_coords({"wavelength"} & set(given))


def assert_same(found, expected, tolerance=1e-9):
    """Equal to a share of each output's largest value, with NaN in the same places."""
    assert set(found) == set(expected)
    for name, values in expected.items():
        scale = np.abs(np.nan_to_num(values.to_numpy())).max(initial=0)
        other = found[name].transpose(*values.dims)
        np.testing.assert_allclose(other, values, rtol=0, atol=tolerance * scale + 1e-15, err_msg=name)


def assert_same_one_by_one(ds, dims, method=solve, tolerance=1e-9):
    together = method(ds)
    for index in product(*(range(ds.sizes[dim]) for dim in dims)):
        place = dict(zip(dims, index, strict=True))
        assert_same(together.isel(place, missing_dims="ignore"), method(ds.isel(place)), tolerance)
