import subprocess
import sys

import dask
import numpy as np
import pint
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

from xpolrt import InputError
from xpolrt._units import convert, unit_of, wavelength_nm

IRRADIANCE, RADIANCE = "W m^-2 nm^-1", "W m^-2 nm^-1 sr^-1"


def tagged(value, unit):
    return xr.DataArray(value, attrs={"units": unit, "comment": "old"})


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("computed")


@pytest.mark.parametrize(
    ("spellings", "wanted", "expected"),
    [
        (
            ["m-1", "1/m", "/m", "m^-1", "m⁻¹", "m**-1", "m^{-1}", "per meter", "1 / meter", "", " "],
            "m^-1",
            2,
        ),
        (["cm-1", "1/cm", "10^2 m-1"], "m-1", 200),
        (["um", "µm", "μm", "micron", "microns", "Micrometers"], "nm", 2000),
        (["radian", "rad"], "degree", 360 / np.pi),
        (["degrees", "deg", "°", "Degrees", "degrees_north", "degree_E"], "degree", 2),
        (["uW/cm^2/nm", "uW cm-2 nm-1", "µW/(cm² nm)"], IRRADIANCE, 0.02),
        (["mW m-2 nm-1", "W m-2 um-1", "W.m-2.um-1", "mWm-2nm-1"], IRRADIANCE, 0.002),
        (["W m-2 nm-1 sr-1", "W/m2/sr/nm", "W/(m^2 nm sr)", "W (m2 nm sr)-1"], RADIANCE, 2),
        (["mg/m3", "mg m^-3", "ug/L", "ug l-1", "mg/m^3"], "mg m^-3", 2),
        (["degC", "degreesC", "degree_Celsius", "degrees_Celsius", "Celsius", "°C", "deg C", "C"], "degC", 2),
        (["K", "kelvin", "degK"], "degC", -271.15),
        (["degF"], "degC", -50 / 3),
        (["psu", "PSU", "1e-3", "0.001", "g/kg", "g kg-1", "1", "PSS-78", "ppt", "‰"], "g kg^-1", 2),
        (["kg/kg"], "g/kg", 2000),
        (["knots", "kt"], "m s^-1", 2 * 1852 / 3600),
        (["m s-1", "m/s", "ms-1", "meters/second"], "m s^-1", 2),
        (["1", "unitless", "none", "None", "dimensionless", 1], "1", 2),
        (["%", "percent"], "1", 0.02),
        (["mb", "mbar"], "hPa", 2),
        (["atm-cm", "cm"], "DU", 2000),
    ],
)
def test_spellings(spellings, wanted, expected):
    for spelling in spellings:
        result = convert(tagged(2, spelling), wanted, "x")
        assert result.item() == pytest.approx(expected, rel=1e-12), spelling
        assert result.dtype == np.float64
        assert result.attrs == {"units": wanted}


@pytest.mark.parametrize(
    ("found", "wanted"),
    [
        (RADIANCE, IRRADIANCE),
        (IRRADIANCE, RADIANCE),
        ("degree", "1"),
        ("1", "degree"),
        ("sr-1", "1"),
        ("m-1 sr-1", "m^-1"),
        ("m", "m^-1"),
        ("none", "m^-1"),
        ("psu", "1"),
        ("dB", "1"),
        ("degrees", "degC"),
        ("degC/m", "degC"),
        ("bananas", "m"),
        ("m/", "m"),
        ("(m", "m"),
        ("m)", "m"),
        ("0 m", "m"),
    ],
)
def test_wrong_unit_names_variable_and_both_units(found, wanted):
    with pytest.raises(InputError) as error:
        convert(tagged(1.0, found), wanted, "thing")
    assert all(part in str(error.value) for part in ("thing", repr(found), repr(wanted)))


@pytest.mark.parametrize("value", ["30", None, 1j, [1, [2, 3]], np.datetime64("2020"), xr.Dataset()])
def test_what_is_not_a_number_is_refused(value):
    with pytest.raises(InputError, match="thing"):
        convert(value, "m", "thing")


def test_quantities_of_a_private_registry():
    registry = pint.UnitRegistry()
    registry.formatter.default_format = "~L"
    registry.define("rope = 6 m")
    assert convert(registry.Quantity(1, "1/cm"), "m^-1", "x") == 100
    assert convert(registry.Quantity(20, "degC"), "K", "x") == 293.15
    assert convert(registry.Quantity(35, "g/kg"), "g kg^-1", "x") == 35
    assert convert(registry.Quantity(0.5, ""), "1", "x") == 0.5
    assert convert(xr.DataArray(registry.Quantity([2], "rope")), "m", "x") == 12
    assert list(convert([1 * registry.km, 2 * registry.m], "m", "x")) == [1000, 2]
    with pytest.raises(InputError):
        convert(registry.Quantity(1, "W/m**2/nm/sr"), IRRADIANCE, "x")


def test_quantified_dataset_and_its_index():
    ds = xr.Dataset(
        {"a": ("wavelength", [1, 2], {"units": "1/cm"})},
        {"wavelength": ("wavelength", [0.44, 0.55], {"units": "um"})},
    ).pint.quantify()
    result = convert(ds.a, "m^-1", "a")
    assert list(result.values) == [100, 200]
    assert result.sel(wavelength=0.55) == 200
    assert result.wavelength.attrs["units"] == "micrometer"
    assert list(wavelength_nm(ds.wavelength).values) == [440, 550]
    assert ds.a.pint.units is not None


def test_lazy_and_leaves_the_input_alone():
    value = tagged(np.array([1, 2], "int16"), "km").chunk(1)
    value.encoding["scale_factor"] = 3
    with dask.config.set(scheduler=refuse_to_compute):
        results = [convert(item, "m", "x") for item in (value, value.pint.quantify())]
        too_long = wavelength_nm(value)
    for result in results:
        assert result.chunks and not result.encoding
        assert list(result.values) == [1000, 2000]
    assert value.attrs == {"units": "km", "comment": "old"}
    with pytest.raises(InputError, match="300 to 1000"):
        too_long.compute()


def test_unit_of():
    assert [unit_of(item) for item in (1.0, [1], tagged(1, ""), tagged(1, "m"))] == [None, None, None, "m"]


def test_wavelength_labels_and_range():
    assert wavelength_nm([300, 1000]).sel(wavelength=1000) == 1000
    assert wavelength_nm(550).wavelength == 550
    assert list(wavelength_nm(pint.Quantity([0.3, 0.55], "um")).wavelength) == [300, 550]
    assert list((wavelength_nm(wavelength_nm([400, 500]) + 5)).wavelength) == [405, 505]
    for value in (0.55, 5.5e-7):
        with pytest.raises(InputError, match="Give its unit"):
            wavelength_nm(value)
    with pytest.raises(InputError, match="1200 nm.*300 to 1000 nm"):
        wavelength_nm(tagged(1.2, "um"))


def test_usual_spellings_do_not_load_a_unit_registry():
    script = (
        "import sys, xarray as xr; from xpolrt._units import convert;"
        "values = [xr.DataArray(1, attrs={'units': unit}) for unit in ('m-1', 'm^-1', '1/m')];"
        "sys.modules['pint'] = None; [convert(value, 'm^-1', 'x') for value in values]"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_quantities_inside_dask_chunks():

    from tests.cases import sea

    plain = sea(absorption=("x", [0.1, 0.2]))
    lazy = sea(absorption=("x", [0.001, 0.002], {"units": "1/cm"})).pint.quantify().chunk(x=1)
    found, expected = (ds.polrt.solve(outputs="Rrs", streams=4).Rrs for ds in (lazy, plain))
    np.testing.assert_allclose(found, expected)
