"""The truncated problems that OSOAA 2.0 (Chami et al. 2015) solves at its default settings."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.cases import at_rows, labeled_moments, relative_difference, table
from tests.validation.matrices import COEFFICIENTS, rayleigh
from tests.validation.measure import within

SEAS = {
    "A": {"wind_speed": 7.0, "bottom_depth": 15.0, "bottom_albedo": 0.3},
    "B": {"wind_speed": 5.0, "bottom_depth": 5.0, "bottom_albedo": 0.2},
}
OPTIONS = {"stokes": "IQU", "facets": "single"}


def truncated_case(case):
    bulk, air = table("osoaa_bulk").set_index("case").loc[case], table("osoaa_air").query("case == @case")
    moments = {
        name: rows.reindex(columns=COEFFICIENTS, fill_value=0.0).to_numpy()
        for name, rows in table("osoaa_moments").query("case == @case").groupby("particles")
    }
    seawater = np.pad(rayleigh(0.0906), ((0, len(moments["phyto"]) - 3), (0, 0)))
    scattering = [bulk.b_water, bulk.b_phyto * (1 - bulk.f_phyto), bulk.b_mineral * (1 - bulk.f_mineral)]
    return xr.Dataset(
        {
            "absorption": bulk.absorption,
            "scattering": ("component", scattering),
            "scattering_moments": labeled_moments(
                [seawater, moments["phyto"], moments["mineral"]], "component"
            ),
            "rayleigh_optical_depth": ("air_layer", air.rayleigh_optical_depth),
            "aerosol_optical_depth": ("air_layer", air.aerosol_optical_depth),
            "aerosol_albedo": bulk.aerosol_albedo_truncated,
            "aerosol_moments": labeled_moments(moments["aerosol"]).rename(order="aerosol_order"),
            "solar_zenith": 30.0,
            "solar_irradiance": np.pi,
            **SEAS[case],
        }
    )


def errors_against_osoaa(ds, case, setting):
    """By level, as shares of I. In case A, OSOAA's glint is known to be low, and is left out."""
    rows = table("osoaa_radiance").query("case == @case and setting == @setting")
    if case == "A":
        rows = rows.query("level == '0-' or (relative_azimuth_deg == 225 and view_zenith_deg > 25)")
    zenith, azimuth = np.unique(rows.view_zenith_deg), np.unique(rows.relative_azimuth_deg)
    light = xpolrt.solve(
        ds.assign_coords(view_zenith=zenith, relative_azimuth=azimuth),
        outputs=["Ltoa", "Lt", "radiance"],
        polar_angle=180 - zenith,
        azimuth=azimuth,
        **OPTIONS,
    )
    below = light.radiance.squeeze("depth").rename(polar_angle="view_zenith", azimuth="relative_azimuth")
    fields = {"toa": light.Ltoa, "0+": light.Lt, "0-": below.assign_coords(view_zenith=zenith)}
    return {
        level: relative_difference(
            at_rows(fields[level], view_zenith=at.view_zenith_deg, relative_azimuth=at.relative_azimuth_deg),
            at,
        )
        for level, at in rows.groupby("level")
    }


@pytest.mark.parametrize("case", SEAS)
def test_osoaa_at_its_default_settings(case):
    for level, error in errors_against_osoaa(truncated_case(case), case, "default").items():
        within(f"OSOAA's case {case} at {level}, share of I", error, 5e-3)
