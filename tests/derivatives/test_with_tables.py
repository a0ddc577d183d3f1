"""With `accuracy`, the table gives the derivatives."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.measure import within
from xpolrt._tables import costs

OPTIONS = {"streams": 8, "stokes": "IQU"}
OUTPUTS = ["Rrs", "Lw", "Kd", "Eu"]


@pytest.fixture(autouse=True)
def tables_always_pay(monkeypatch):
    monkeypatch.setattr(costs, "of_solving", lambda *_: costs.QUICK)
    monkeypatch.setattr(costs, "of_building", lambda _: 0.0)


def scene(count=200):
    rng = np.random.default_rng(0)

    def drawn(low, high):
        return xr.DataArray(np.exp(rng.uniform(np.log(low), np.log(high), count)), dims="pixel")

    particles = drawn(0.02, 5)
    variables = {
        "absorption": drawn(0.02, 2),
        "scattering": 0.003 + particles,
        "backscattering": 0.0015 + particles * drawn(0.004, 0.04),
        "solar_zenith": drawn(5, 70),
    }
    return xr.Dataset(variables, coords={"wavelength": 500.0})


@pytest.mark.slow
@pytest.mark.parametrize("left_out", [["scattering"], []])
def test_the_table_gives_the_derivatives(left_out):
    ds = scene().drop_vars(left_out)
    inputs = [name for name in ("absorption", "scattering", "backscattering") if name in ds]
    quick, exact = (xpolrt.jacobian(ds, OUTPUTS, inputs, **OPTIONS, accuracy=bound) for bound in (3e-3, None))
    assert quick.attrs["table_error"] < 3e-3
    for output in OUTPUTS:
        size = exact[output].sel(stokes="I") if output == "Lw" else exact[output]
        for name in inputs:
            error = quick[f"d_{output}_d_{name}"] - exact[f"d_{output}_d_{name}"]
            assert error.any()
            within(f"Table, d ln {output} / d ln {name}", error * ds[name] / size, 3e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*the bottom is in sight")
def test_what_the_table_does_not_cover_is_solved():
    ds = scene(4).drop_vars("scattering")
    ds["absorption"] = (
        ds.absorption
        * xr.DataArray([0.4, 0.6], dims="component")
        * xr.DataArray([1, 1, 1, np.nan], dims="pixel")
    )
    ds = ds.assign(bottom_depth=("pixel", [np.inf, 1e4, 2.0, np.inf]), bottom_albedo=0.3)
    inputs = ["absorption", "bottom_albedo", "bottom_depth"]
    quick = xpolrt.jacobian(
        ds, ["Rrs", "Kd"], inputs, **OPTIONS, accuracy=3e-3, chunks={"pixel": 3}
    ).compute()
    exact = xpolrt.jacobian(ds, ["Rrs", "Kd"], inputs, **OPTIONS)
    assert "table_error" in quick.attrs and list(quick.status) == [0, 0, 0, 1]
    xr.testing.assert_allclose(quick, exact, rtol=0.02)
    xr.testing.assert_allclose(quick.isel(pixel=2), exact.isel(pixel=2), rtol=1e-9)


def test_other_inputs_are_solved_exactly(monkeypatch):
    monkeypatch.setattr(costs, "SLOW", 1.0)
    ds = scene(2)
    with pytest.warns(xpolrt.InputWarning, match="no table holds derivatives with respect to solar_zenith"):
        found = xpolrt.jacobian(ds, "Rrs", ["absorption", "solar_zenith"], **OPTIONS, accuracy=3e-3)
    xr.testing.assert_equal(found, xpolrt.jacobian(ds, "Rrs", ["absorption", "solar_zenith"], **OPTIONS))
