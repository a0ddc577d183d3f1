"""The aerosols and the absorption bands of `clear_sky`."""

import numpy as np
import pint
import pytest
import xarray as xr

from xpolrt import InputError, InputWarning, optics

FINE = optics.lognormal(0.1, 0.4)

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")


def gas(wavelength, **keywords):
    return optics.clear_sky(wavelength, ozone=0, **keywords).gas_optical_depth.sum("air_layer", skipna=False)


@pytest.mark.slow
def test_a_model_between_its_nodes_is_its_spheres():
    # Small rural particles: midway from 80 to 90 %, and at 600 nm, from the rows of the report.
    sizes = optics.lognormal(0.03274 + 0.25 * (0.03884 - 0.03274), 0.35 * np.log(10))
    table = np.loadtxt(optics.__path__[0] + "/data/shettle_fenn_indices.csv", str, delimiter=",")
    rows = table[table[:, 0] == "small_rural", 1:].astype(float)
    at_80, at_90 = (rows[rows[:, 0] == humidity] for humidity in (80, 90))
    between = 0.75 * at_80 + 0.25 * at_90
    bands = [550.0, 660.0]
    index = xr.DataArray(
        np.interp(bands, between[:, 1], between[:, 2] + 1j * between[:, 3]), {"wavelength": bands}
    )

    expected = optics.clear_sky(bands, aerosol=optics.spheres(bands, index, sizes, 1))
    found = optics.clear_sky(bands, aerosol="tropospheric", relative_humidity=82.5)
    assert np.allclose(found.aerosol_optical_depth, expected.aerosol_optical_depth, rtol=0.002)
    assert np.allclose(found.aerosol_albedo, expected.aerosol_albedo, atol=0.001)
    assert (
        abs(found.aerosol_matrix - expected.aerosol_matrix) < 0.004 * expected.aerosol_matrix.isel(element=0)
    ).all()


@pytest.mark.slow
def test_the_models_differ_as_they_should():
    names = ["maritime", "coastal", "rural", "tropospheric", "urban"]
    sky = optics.clear_sky(
        [550, 860], aerosol=names, relative_humidity=[0, 95], aerosol_optical_depth_550=0.3
    )
    depth = sky.aerosol_optical_depth.sum("air_layer")
    assert np.allclose(depth.sel(wavelength=550), 0.3)
    assert (depth.sel(wavelength=860, aerosol=names[:4], relative_humidity=95).diff("aerosol") < 0).all()
    assert (sky.aerosol_albedo.idxmin("aerosol") == "urban").all()
    assert (sky.aerosol_albedo.diff("relative_humidity") > 0).all()  # water dilutes what absorbs


def test_the_aerosol_polarizes_the_sky():
    def polarization(**aerosol):
        sky = optics.clear_sky(860, aerosol_optical_depth_550=0.3, **aerosol)
        scene = sky.assign(absorption=5, scattering=0, solar_zenith=50, view_zenith=40, relative_azimuth=180)
        light = scene.polrt.solve(outputs="Lsky", streams=8, stokes="IQU").Lsky
        return -light.sel(stokes="Q") / light.sel(stokes="I")

    assert polarization(aerosol=optics.spheres(860, 1.4, FINE, 1)) > 0.5 > 0.25 > polarization()


def test_spheres_need_not_be_at_550_nm():
    with_550 = optics.spheres([440, 550, 600, 660], 1.45 + 0.01j, FINE, 1)
    extinction = with_550.scattering_cross_section + with_550.absorption_cross_section
    expected = 0.1 * extinction.sel(wavelength=600) / extinction.sel(wavelength=550)
    for aerosol, within in (
        (optics.spheres(600, 1.45 + 0.01j, FINE, 1), 1e-9),
        (with_550.drop_vars("extinction_cross_section_550"), 1e-9),
        (with_550.sel(wavelength=[660, 550]), 0.01),
    ):
        sky = optics.clear_sky(600, aerosol=aerosol)
        assert sky.aerosol_optical_depth.sum() == pytest.approx(expected.item(), rel=within)
        assert sky.wavelength == 600 and sky.aerosol_matrix.dims == ("aerosol_angle", "element")


def test_bad_aerosols_are_refused():
    red = optics.spheres([650, 700], xr.DataArray([1.4, 1.41], dims="wavelength"), FINE, 1)
    for wavelength, aerosol, message in (
        (650, "desert", "Choose one of"),
        (650, 0.1, "Choose one of"),
        (650, optics.petzold(), "lacks scattering_cross_section"),
        (650, red, "Include 550 nm"),
        (440, optics.spheres(550, 1.4, FINE, 1), "not at 440"),
    ):
        with pytest.raises(InputError, match=message):
            optics.clear_sky(wavelength, aerosol=aerosol)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"angstrom_exponent": 1.2}, "no effect"), ({"relative_humidity": 100}, "held there")],
)
def test_what_a_model_cannot_follow_is_warned_of(keywords, message):
    with pytest.warns(InputWarning, match=message):
        optics.clear_sky(550, aerosol="tropospheric", **keywords)


def test_spheres_far_apart_are_warned_of():
    with pytest.warns(InputWarning, match="between 400 and 900 nm"):
        optics.clear_sky(600, aerosol=optics.spheres([400, 900], 1.4, FINE, 1))


def test_spheres_in_water_are_warned_of():
    with pytest.warns(InputWarning, match="medium_index=1"):
        optics.clear_sky(550, aerosol=optics.spheres(550, 1.4, FINE))


def test_gases_absorb_in_their_bands_alone():
    assert not gas([300, 443, 550], water_vapor=3, bandwidth=10).any()
    dry, moist = (
        gas([688, 762, 820, 940], water_vapor=[0, 2], bandwidth=5).transpose("water_vapor", ...).values
    )
    assert (dry[:2] > 0.05).all() and np.allclose(dry[2:], 0) and (moist[2:] > 0.05).all()
    assert moist[1] == pytest.approx(dry[1], rel=1e-3)


def test_a_band_lets_through_what_its_parts_do():
    def beam(wavelength, bandwidth):
        sky = optics.clear_sky(wavelength, ozone=0, water_vapor=2, bandwidth=bandwidth)
        return (sky.solar_irradiance * np.exp(-1.5 * sky.gas_optical_depth.sum("air_layer"))).mean().item()

    assert beam(740, 60) == pytest.approx(beam(np.arange(711, 770, 2), 2), rel=1e-9)
    assert beam(np.arange(715, 770, 10), None) == pytest.approx(beam(740, 60), rel=1e-9)
    assert beam(761.3, 0) == pytest.approx(beam(761.3, 0.01), rel=1e-4)


@pytest.mark.parametrize(
    ("wavelength", "slant"), [(590, 0.0705), (820, 0.1762), (937.5, 1.2603), (940, 0.5119), (950, 1.5032)]
)
def test_water_vapor_is_that_of_6s(wavelength, slant):
    # 6SV 1.1, with 1.4164 cm in its US standard air and the sun at 48.19 degrees.
    assert 1.5 * gas(wavelength, water_vapor=1.4164) == pytest.approx(slant, rel=0.01)


def test_the_lines_saturate():
    depth = gas(762, water_vapor=1, bandwidth=5, solar_zenith=[0, 60])
    assert 0.5 < depth[1] / depth[0] < 0.85  # the square-root law gives 0.71
    placed = optics.clear_sky(762, water_vapor=1, time="2024-06-01T08:00", latitude=40, longitude=0)
    given = optics.clear_sky(762, water_vapor=1, solar_zenith=placed.solar_zenith)
    assert np.allclose(placed.gas_optical_depth, given.gas_optical_depth)
    assert gas(762, water_vapor=1, surface_pressure=700) < 0.75 * gas(762, water_vapor=1)


def test_a_bandwidth_is_returned_only_if_given():
    assert optics.clear_sky([443, 555, 670], bandwidth=0).bandwidth == 0
    assert "bandwidth" not in optics.clear_sky([443, 555, 670])


def test_water_vapor_as_a_mass():
    mass = xr.DataArray(20.0, attrs={"units": "kg m-2"})
    assert gas(940, water_vapor=mass).item() == pytest.approx(gas(940, water_vapor=2).item())


def test_water_vapor_is_checked():
    assert gas(940, water_vapor=pint.Quantity(20, "mm")) == gas(940, water_vapor=2)
    assert gas(940, water_vapor=np.nan).isnull()
    with pytest.raises(InputError, match="water_vapor is 25 cm"):
        gas(940, water_vapor=25)
    with pytest.raises(InputError, match="each set the sun"):
        gas(940, solar_zenith=30, time="2024-06-01", latitude=0, longitude=0)
