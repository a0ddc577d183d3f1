"""A mixture must scatter as its parts would, put together by hand."""

import numpy as np
import pint
import pytest
import xarray as xr

from xpolrt import InputError, InputWarning, optics

BANDS = [440.0, 600.0]
WATER = optics.pure_seawater(BANDS)
PROFILE = xr.DataArray([0.1, 0.6], {"depth": [0.0, 5.0]})

pytestmark = pytest.mark.filterwarnings("error::xpolrt.InputWarning")


@pytest.fixture(scope="module")
def cells():
    return optics.spheres(BANDS, 1.06 + 0.002j, optics.lognormal(0.4, 0.3))


def assert_same_light(first, second, within=2e-4, streams=8):
    view = {"solar_zenith": 40, "view_zenith": 30, "relative_azimuth": 70}
    found, expected = (
        ds.assign(view).polrt.solve(outputs="Lw", streams=streams).Lw for ds in (first, second)
    )
    assert (abs(found - expected) < within * expected.sel(stokes="I")).all()


@pytest.mark.parametrize(
    "shape",
    [
        optics.petzold(),
        optics.rayleigh(0.2),
        xr.Dataset({"scattering_moments": ("order", (2 * np.arange(60) + 1) * 0.7 ** np.arange(60))}),
        optics.henyey_greenstein(0.6)
        .sel(element="F11", drop=True)
        .isel(scattering_angle=slice(None, None, -2)),
    ],
    ids=["table", "moments", "alpha1", "F11"],
)
def test_with_seawater_it_is_add_water(shape):
    particles = shape.assign(absorption=0.02, scattering=PROFILE, wavelength=BANDS)
    assert_same_light(optics.mix(particles, WATER), optics.add_water(particles))


@pytest.mark.parametrize("without", [[], ["scattering"], ["backscattering"]])
def test_a_water_without_a_matrix_keeps_the_solvers_default(without):
    water = optics.case1(PROFILE, BANDS).drop_vars(without)
    assert_same_light(optics.mix(water), water, within=5e-4)


def test_components_keep_their_amounts_and_labels(cells):
    dye = xr.Dataset({"absorption": 0.05, "cdom_absorption": 0.05, "solar_zenith": 20})
    mixed = optics.mix(WATER, cells=cells.assign(scattering=PROFILE), dye=dye)
    assert list(mixed.component) == ["0", "cells", "dye"]
    assert mixed.attrs == {"includes_water": "yes"} and mixed.solar_zenith == 20
    assert (mixed.scattering.sel(component="cells") == PROFILE).all()
    assert not mixed.scattering.sel(component="dye").any()
    assert list(mixed.cdom_absorption) == [0, 0, 0.05]
    assert "depth" not in mixed.scattering_matrix.dims
    assert list(optics.mix(mixed, mixed.sel(component=["cells"]).drop_attrs()).component)[3:] == ["1_cells"]


def test_tables_on_the_same_angles_are_left_alone(cells):
    mixed = optics.mix(cells.assign(scattering=1), cells.assign(scattering=2))
    assert (mixed.scattering_matrix == cells.scattering_matrix).all()
    assert optics.add_water(mixed).sizes["component"] == 3


@pytest.mark.slow
def test_a_mixture_is_the_weighted_sum_of_its_matrices(cells):
    haze = optics.spheres(BANDS, 0.75, optics.lognormal(0.1, 0.3))
    mixed = optics.mix(
        cells.assign(scattering=0.3, absorption=0.1),
        haze.assign(scattering=0.1),
        optics.rayleigh().assign(scattering=0),
    )
    matrix = 0.3 * cells.scattering_matrix + 0.1 * haze.scattering_matrix
    summed = xr.Dataset({"absorption": 0.1, "scattering": 0.4, "scattering_matrix": matrix})
    assert_same_light(mixed, summed, streams=32)  # enough that truncation does not show


def test_each_way_to_give_an_amount(cells):
    number = 2e11  # in a cubic meter
    scattering, absorption = (
        number * 1e-12 * cells[f"{name}_cross_section"] for name in ("scattering", "absorption")
    )
    for amount in (
        {"number_concentration": number},
        {"number_concentration": xr.DataArray(2e5, attrs={"units": "mL-1"})},
        {"volume_concentration": (number * 1e-12 * cells.mean_volume).assign_attrs(units="ppm")},
        {"scattering": scattering.drop_attrs()},
        {"attenuation": (scattering + absorption).drop_attrs()},
        {"scattering": scattering.copy(data=pint.Quantity(scattering.values / 100, "1/cm")).drop_attrs()},
    ):
        mixed = optics.mix(cells.assign(amount)).squeeze("component")
        assert np.allclose(mixed.scattering, scattering) and np.allclose(mixed.absorption, absorption)


def test_a_negative_concentration_is_refused(cells):
    with pytest.raises(InputError, match="number_concentration is -1"):
        optics.mix(cells.assign(number_concentration=-1))


def test_a_total_beside_components_counts_once(cells):
    both = xr.concat([cells, cells], "component").assign(scattering=("component", [1, 2]), absorption=0.3)
    assert list(optics.mix(both).absorption) == [0.3, 0]


def test_an_amount_can_be_swept(cells):
    mixed = optics.mix(WATER, cells=cells.assign(scattering=[0.1, 0.2]))
    assert list(mixed.scattering_of_cells) == [0.1, 0.2]
    assert mixed.scattering.sel(component="cells").isel(wavelength=0).values.tolist() == [0.1, 0.2]


def test_members_of_one_sweep_mix():
    swept = optics.spheres(500, [1.05, 1.15], optics.power_law([3, 4], 0.1, 0.5)).assign(scattering=0.1)
    mixed = optics.mix(swept.isel(particle_index=0, slope=0), swept.isel(particle_index=1, slope=1))
    assert set(mixed.coords) == {"wavelength", "component", "scattering_angle", "element"}


def test_unmarked_water_is_warned_of(cells):
    with pytest.warns(InputWarning, match="without seawater"):
        optics.mix(WATER.drop_attrs(deep=False), cells.assign(scattering=0.1))


PETZOLD = optics.petzold().assign(scattering=0.1)


@pytest.mark.parametrize(
    ("waters", "message"),
    [
        ([], "one or more"),
        ([[WATER, PETZOLD]], "is a list"),
        ([WATER, optics.case1(1, BANDS)], "count twice"),
        ([WATER, optics.petzold()], "has no amount"),
        ([WATER, PETZOLD.assign(attenuation=0.2)], "both scattering and attenuation"),
        ([WATER, PETZOLD.assign(backscattering=0.01)], "sets its backscattering"),
        ([WATER, optics.petzold().assign(number_concentration=1e9)], "no scattering_cross_section"),
        ([WATER, PETZOLD.assign_coords(wavelength=[440.0, 601.0])], "same wavelengths"),
        ([WATER, PETZOLD.assign_coords(wavelength=440.0)], "different dimensions"),
        ([optics.pure_seawater(440), PETZOLD.assign_coords(wavelength=550.0)], "wavelength"),
        ([PETZOLD.assign(scattering=PROFILE), PETZOLD.assign(scattering=PROFILE[:1])], "depth"),
        ([WATER.assign(wind_speed=2), PETZOLD.assign(wind_speed=5)], "wind_speed"),
        ([WATER, PETZOLD.assign(scattering_matrix=-PETZOLD.scattering_matrix)], "must be positive"),
        (
            [WATER, xr.Dataset({"scattering": 1, "scattering_moments": ("order", [1, 2.7, 4])})],
            "negative F11",
        ),
    ],
)
def test_refused(waters, message):
    with pytest.raises(InputError, match=message):
        optics.mix(*waters)


def test_what_would_be_mixed_up_is_noticed():
    seawater = optics.pure_seawater(550)
    with pytest.warns(InputWarning, match="includes_water"):
        optics.mix(optics.case1(1, 550).drop_attrs(deep=False), seawater)
    with pytest.warns(InputWarning, match="in air"):
        optics.mix(seawater, optics.spheres(550, 1.4, optics.lognormal(0.1, 0.3), 1).assign(scattering=1.0))
    meters, feet = (
        xr.Dataset({"absorption": ("depth", [0.1, 0.2])}, {"depth": ("depth", [1, 2], {"units": unit})})
        for unit in ("m", "ft")
    )
    with pytest.raises(InputError, match="depths"):
        optics.mix(meters, feet)
    glowing = optics.mix(seawater, xr.Dataset({"absorption": 0.1})).assign(source=("component", [1.0, 2.0]))
    assert optics.mix(glowing).source == 3
