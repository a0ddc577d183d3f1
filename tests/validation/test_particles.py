"""Spheres, and seas and skies made of them, against published tables and another code."""

import numpy as np
import pandas as pd
import pytest
from pvlib.spectrum import get_reference_spectra

from tests.shared import shared
from tests.validation.measure import within
from tests.validation.test_osoaa import SEAS, errors_against_osoaa
from xpolrt import optics
from xpolrt._core.scattering.moments import sum_series

JUNGE = optics.power_law(4, 0.01, 200)
FINE = optics.lognormal(0.1, 0.46)


def reference(name, **options):
    return pd.read_csv(shared(f"reference/{name}.csv"), **options)


@pytest.mark.parametrize(
    "name",
    [
        "junge_phyto_443",
        pytest.param("junge_mineral_550", marks=pytest.mark.slow),
        "lognormal_fine_550",
        pytest.param("junge_phyto_550", marks=pytest.mark.slow),
        pytest.param("junge_mineral_443", marks=pytest.mark.slow),
    ],
)
def test_spheres_of_osoaa(name):
    row = reference("osoaa_spheres", index_col="name").loc[name]
    table = reference("osoaa_sphere_matrices", index_col="name").loc[name]
    sizes, medium = (JUNGE, 1.34) if name.startswith("junge") else (FINE, 1)
    found = optics.spheres(row.wavelength_air_nm, complex(row.index_real, -row.index_imag), sizes, medium)

    f11, f12, _, f33, _, _ = found.scattering_matrix.sel(scattering_angle=table.angle_deg.values).values.T
    error = abs(f11 / table.F11 - 1)
    within(f"{name}: F11 from 0.5 to 170 degrees", error[table.angle_deg.between(0.5, 170)].max(), 0.003)
    within(f"{name}: F11", error.max(), 0.01)
    within(f"{name}: F12 / F11", abs(f12 / f11 - table.F12 / table.F11).max(), 0.002)
    within(f"{name}: F33 / F11", abs(f33 / f11 - table.F33 / table.F11).max(), 0.006)
    extinction = found.scattering_cross_section + found.absorption_cross_section
    within(f"{name}: scattering", abs(found.scattering_cross_section.item() / row.scattering_um2 - 1), 0.01)
    assert extinction == pytest.approx(row.extinction_um2, rel=0.01)
    assert found.mean_volume == pytest.approx(row.mean_volume_um3, rel=0.01)
    angle, whole = np.radians(found.scattering_angle.values), found.scattering_matrix.values[:, 0]
    assert np.trapezoid(whole * np.sin(2 * angle), angle) / 4 == pytest.approx(row.asymmetry, abs=0.005)


def test_aerosol_of_kokhanovsky():
    found = optics.spheres(412, 1.385, optics.lognormal(0.3, 0.92, largest=30), 1).scattering_matrix
    moments = reference("kokhanovsky2010_moments", index_col="order").to_numpy()
    expected = sum_series(moments[None], np.radians(found.scattering_angle.values))[0]
    ratios, expected_ratios = found.values / found.values[:, :1], expected / expected[:, :1]
    within("Kokhanovsky's aerosol: F11", abs(found.values[:, 0] / expected[:, 0] - 1).max(), 0.01)
    within("Kokhanovsky's aerosol: the other elements over F11", abs(ratios - expected_ratios).max(), 0.01)
    assert abs(expected_ratios[:, 4]).max() > 0.2  # so that F34 of the other sign would have failed


@pytest.mark.slow
def test_maritime_aerosol_of_osoaa():
    depth = optics.clear_sky([443, 550], aerosol="maritime", relative_humidity=98).aerosol_optical_depth
    assert depth.sum("air_layer").values == pytest.approx([0.10323, 0.1], rel=0.002)


def case_from_sizes(case):
    wavelength, rayleigh, aerosol = {"A": (443, 0.230356, 0.10323), "B": (550, 0.094803, 0.2)}[case]
    if case == "A":
        sky = optics.clear_sky(443, aerosol="maritime", relative_humidity=98)
    else:
        sky = optics.clear_sky(550, aerosol=optics.spheres(550, 1.45 - 0.005j, FINE, 1))
    bulk = reference("osoaa_bulk", index_col="case").loc[case]
    sea = optics.mix(
        optics.rayleigh(0.0906).assign(absorption=bulk.absorption, scattering=bulk.b_water),
        optics.spheres(wavelength, 1.05, JUNGE).assign(scattering=bulk.b_phyto),
        optics.spheres(wavelength, 1.15, JUNGE).assign(scattering=bulk.b_mineral),
    )
    heights = np.array([np.inf, 16, 11, 8, 6, 4.5, 3.3, 2.4, 1.6, 1, 0.5, 0])  # km
    return sea.assign(
        rayleigh_optical_depth=("air_layer", rayleigh * np.diff(np.exp(-heights / 8))),
        aerosol_optical_depth=("air_layer", aerosol * np.diff(np.exp(-heights / 2))),
        aerosol_matrix=sky.aerosol_matrix,
        aerosol_albedo=sky.aerosol_albedo,
        solar_zenith=30,
        solar_irradiance=np.pi,
        **SEAS[case],
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", SEAS)
def test_from_sizes_to_the_radiance_of_osoaa(case):
    for level, error in errors_against_osoaa(case_from_sizes(case), case, "converged").items():
        within(f"OSOAA's case {case} from its sizes at {level}, share of I", error, 5e-3)


def astm_errors():
    """The direct beam over that of ASTM G173, less 1, in 10 nm bands. The air is that of the standard."""
    centers = np.arange(650, 1001, 10)
    air = {"ozone": 343.8, "water_vapor": 1.4164, "aerosol": "rural", "relative_humidity": 50}
    sky = optics.clear_sky(np.append(500, centers), bandwidth=10, **air)
    depths = sky.drop_vars("aerosol_matrix").sum("air_layer")
    aerosol = depths.aerosol_optical_depth * 0.084 / depths.aerosol_optical_depth.sel(wavelength=500)
    slant = 1.5 * (depths.rayleigh_optical_depth + depths.gas_optical_depth + aerosol)
    beam = (sky.solar_irradiance * np.exp(-slant)).sel(wavelength=centers)
    direct = get_reference_spectra()["direct"]
    return beam / [np.trapezoid(direct.loc[center - 5 : center + 5]) / 10 for center in centers] - 1


@pytest.mark.slow
def test_direct_beam_of_astm_g173():
    errors = abs(astm_errors())
    strongest = [930, 940, 950]  # of water vapor, where the aim of 5 % is missed
    within("ASTM G173: direct beam", errors.drop_sel(wavelength=strongest).max().item(), 0.05)
    within("ASTM G173: direct beam, 930 to 950 nm", errors.sel(wavelength=strongest).max().item(), 0.15)
