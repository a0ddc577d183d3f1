"""Raman scattering and fluorescence, against their published redistribution functions written out anew."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.cases import depth_quadrature, water
from tests.validation.matrices import ISOTROPIC, phase_matrix, rayleigh
from tests.validation.measure import within

# No finite grid holds all that excites its shortest bands.
pytestmark = pytest.mark.filterwarnings("ignore::xpolrt.InputWarning")

PROCESSES = ["raman", "chlorophyll", "cdom"]
SUN = np.cos(np.radians(50))


def gaussian(offset, width):
    return np.sqrt(4 * np.log(2) / np.pi) / width * np.exp(-4 * np.log(2) * (offset / width) ** 2)


def raman_coefficient(exciting):
    return 2.7e-4 * (488 / exciting) ** 5.5


def raman_spectrum(exciting, emitted):
    """Walrafen (1967), per nm emitted."""
    shift = 1e7 * (1 / exciting - 1 / emitted)
    lines = [(0.41, 3250, 210), (0.39, 3425, 175), (0.10, 3530, 140), (0.10, 3625, 140)]
    return sum(area * gaussian(shift - center, width) for area, center, width in lines) * 1e7 / emitted**2


def cdom_spectrum(exciting, emitted):
    """Hawes (1992), sample FA7: photons per nm emitted, for each one absorbed."""
    heights = np.array([5.18, 6.34, 8.00, 9.89, 9.39, 10.48, 12.59, 13.48, 13.61, 9.27]) * 1e-5
    height = np.interp(exciting, np.arange(310, 491, 20), heights, left=0, right=0)
    offset = (1 / emitted - 0.470 / exciting - 8.077e-4) / (0.6 * (0.407 / exciting - 4.57e-4))
    return height * np.exp(-(offset**2)) * (emitted > exciting)


def spectra(wavelength):
    """Smooth, and so absorbing that light shifted twice is a thousandth of light shifted once."""
    absorption = 1 + ((wavelength - 450) / 300) ** 2
    return {
        "absorption": absorption,
        "phytoplankton_absorption": 0.05 * absorption * (450 / wavelength),
        "cdom_absorption": 0.1 * np.exp(-0.005 * (wavelength - 400)),
        "solar_irradiance": 1.5 - ((wavelength - 520) / 400) ** 2,
    }


def spectral_water(wavelength, scattering):
    ds = water(0.0, scattering, rayleigh(), solar_zenith=50.0).assign_coords(wavelength=wavelength)
    return ds.assign({name: ("wavelength", values) for name, values in spectra(wavelength).items()})


def redistribution(process, exciting, emitted):
    """Energy emitted per meter and nm, for unit scalar irradiance."""
    if process == "raman":
        return raman_coefficient(exciting) * raman_spectrum(exciting, emitted)
    if process == "cdom":
        return spectra(exciting)["cdom_absorption"] * cdom_spectrum(exciting, emitted) * exciting / emitted
    absorbed = spectra(exciting)["phytoplankton_absorption"] * (exciting > 370) * (exciting < 690)
    return absorbed * 0.02 * gaussian(emitted - 685, 25) * exciting / emitted


def closed_form(process, emitted, depth, mu, azimuth):
    """Upward radiance (emitted, stokes) where the exciting light is the beam alone."""
    step = 0.1
    exciting, emitted = np.arange(300 + step / 2, 720, step), emitted[:, None]
    beam, leaving = spectra(exciting), spectra(emitted)["absorption"]
    path = np.exp(-beam["absorption"] * depth / SUN) / (leaving + beam["absorption"] * mu / SUN)
    total = (redistribution(process, exciting, emitted) * beam["solar_irradiance"] * path).sum(1) * step
    moments = rayleigh(2 * 0.17 / 1.17) if process == "raman" else ISOTROPIC
    return np.outer(total, phase_matrix(moments, -mu, SUN, np.radians(azimuth))[:, 0]) / (4 * np.pi)


@pytest.mark.parametrize(
    ("process", "emitted"),
    [("raman", [401, 501, 601, 701]), ("chlorophyll", [673, 685, 697]), ("cdom", [451, 501, 551, 601])],
)
def test_water_without_elastic_scattering(process, emitted):
    emitted, depths = np.array(emitted, float), [0, 1]
    ds = spectral_water(np.arange(301.0, 720, 2), 0.0).assign(refractive_index=1.0)
    light = xpolrt.solve(ds, inelastic=[process], depth=depths, polar_angle=[135], azimuth=[60], streams=16)
    light = light.sel(wavelength=emitted).transpose("depth", "wavelength", ...)
    nadir = np.array([closed_form(process, emitted, depth, 1.0, 0)[:, 0] for depth in depths])
    within(f"Closed form, {process}, Lu", light.Lu.to_numpy() / nadir - 1, 0.01)
    np.testing.assert_allclose(light.Lu_inelastic, light.Lu, rtol=1e-9)
    np.testing.assert_allclose(light.Rrs_inelastic, light.Rrs, rtol=1e-9)
    slant = np.array([closed_form(process, emitted, depth, np.sqrt(0.5), 60) for depth in depths])
    radiance = light.radiance.squeeze(["polar_angle", "azimuth"]).to_numpy()
    within(f"Closed form, {process}, Stokes vector, share of I", (radiance - slant) / slant[..., :1], 0.01)
    if process == "raman":
        polarized = (radiance[..., 1:3] / radiance[..., :1]) / (slant[..., 1:3] / slant[..., :1])
        within("Closed form, raman, Q / I and U / I", polarized - 1, 0.01)


STRETCHED = np.geomspace(380, 900, 36)
RAGGED = np.array([380.0, 412, 443, 490, 510, 555, 620, 665, 681, 709, 754, 865])


@pytest.mark.parametrize(
    ("process", "wavelength"), [*((process, STRETCHED) for process in PROCESSES), ("chlorophyll", RAGGED)]
)
def test_what_is_emitted_is_what_is_absorbed_times_the_yield(process, wavelength):
    ds = spectral_water(wavelength, 0.8)
    # Only bands wholly inside a process's range excite it, and nothing is shifted off the grid.
    for name in ["solar_irradiance", "phytoplankton_absorption", "cdom_absorption"]:
        ds[name] = ds[name].where((ds.wavelength > 400) & (ds.wavelength < 475), 0)
    depth, weight = depth_quadrature(0, 20)
    options = {"outputs": ["Ed", "Eu", "Eo"], "depth": np.append(0, depth), "streams": 16}
    light = xpolrt.solve(ds, inelastic=[process], **options).transpose("wavelength", "depth")
    width, scalar = np.gradient(wavelength), light.Eo.to_numpy()[:, 1:] @ weight
    # Each band's water absorbs what comes in through the surface, and what is emitted into that band.
    emitted = (ds.absorption.to_numpy() * scalar - (light.Ed - light.Eu).to_numpy()[:, 0]) * width
    if process == "raman":
        # Its coefficient is one of energy.
        ratio = emitted.sum() / (raman_coefficient(wavelength) * scalar * width).sum()
    else:
        fine = np.arange(380.05, 900, 0.1)
        yields = 0.02 if process == "chlorophyll" else cdom_spectrum(wavelength[:, None], fine).sum(1) * 0.1
        absorption = ds["cdom_absorption" if process == "cdom" else "phytoplankton_absorption"].to_numpy()
        ratio = emitted @ wavelength / ((yields * absorption * scalar * width) @ wavelength)
    within(f"Emitted against absorbed, {process}, {len(wavelength)} bands", ratio - 1, 5e-3)


@pytest.mark.parametrize("bottom", [30.0, np.inf])
def test_one_thick_layer_against_a_hundred_slices(bottom):
    wavelength = np.arange(360.0, 721, 30)
    whole = spectral_water(wavelength, 0.2).assign(bottom_depth=bottom)
    for name in ["absorption", "phytoplankton_absorption", "cdom_absorption"]:
        whole[name] = whole[name] * (0.02 + 0.3 * (whole.wavelength > 580))
    sliced = whole.assign(layer_top=("layer", np.linspace(0, 30, 100, endpoint=False)))
    sliced["absorption"] = sliced.absorption * xr.ones_like(sliced.layer_top)
    names = ["Rrs", "Rrs_inelastic", "Lu", "Lu_inelastic", "Ed"]
    options = {"outputs": names, "depth": [0, 4, 25], "inelastic": PROCESSES, "streams": 16}
    one, many = (xpolrt.solve(ds, **options).sel(wavelength=slice(400, None)) for ds in (whole, sliced))
    for name in names:
        within(f"One layer against 100 slices, bottom at {bottom}, {name}", one[name] / many[name] - 1, 5e-3)


@pytest.mark.filterwarnings("ignore::xpolrt.InputWarning")
def test_far_down_in_clear_water_where_all_red_light_is_inelastic():
    wavelength = np.arange(380.0, 801, 20)
    ds = xpolrt.optics.case1(0.02, wavelength).assign(solar_zenith=30.0, solar_irradiance=1.0)
    top = xr.DataArray(2.0 * np.arange(125), dims="layer")
    options = {"outputs": ["Ed", "Lu"], "depth": [15, 65, 201], "streams": 8, "stokes": "I"}
    whole, sliced = (
        xpolrt.solve(water, inelastic=["raman", "chlorophyll", "cdom"], **options)
        for water in (ds, ds.assign(layer_top=top))
    )
    for name in options["outputs"]:
        within(f"Endless clear water against slices, to 200 m, {name}", whole[name] / sliced[name] - 1, 5e-3)


MODIS = [340, 360, 380, 412, 443, 488, 531, 547, 667, 678, 748]
OLCI = [340, 360, 380, 400, 412.5, 442.5, 490, 510, 560, 620, 665, 673.75, 681.25, 708.75, 753.75]


def fluorescent_rrs(chlorophyll, bands, bandwidth=None):
    sky = xpolrt.optics.clear_sky(bands, bandwidth=bandwidth)
    ds = xr.merge([xpolrt.optics.case1(chlorophyll, bands), sky]).assign(solar_zenith=30.0)
    options = {"inelastic": ["raman", "chlorophyll"], "streams": 12, "stokes": "I"}
    return xpolrt.solve(ds, outputs=["Rrs", "Rrs_inelastic"], **options)


@pytest.mark.parametrize("chlorophyll", [0.05, 3.0, 20.0])
def test_sensor_bands_against_a_fine_grid(chlorophyll):
    """The water is that of a band's center, so only the inelastic part is averaged over the band."""
    fine = fluorescent_rrs(chlorophyll, np.arange(330.0, 771, 2)).Rrs_inelastic
    for name, bands in {"MODIS": MODIS, "OLCI": OLCI}.items():
        for bandwidth in 10.0, 0.0:
            light = fluorescent_rrs(chlorophyll, bands, bandwidth).sel(wavelength=slice(400, None))
            offsets = np.linspace(-4, 4, 5) if bandwidth else [0.0]
            mean = np.mean([fine.interp(wavelength=light.wavelength.values + x) for x in offsets], axis=0)
            expected = light.Rrs - light.Rrs_inelastic + mean
            label = f"Rrs on {name}'s bands, {bandwidth:g} nm wide, chlorophyll {chlorophyll:g}"
            within(label, light.Rrs / expected - 1, 0.04)


def test_fluorescence_on_the_band_beside_a_wide_gap():
    assert fluorescent_rrs(3.0, MODIS, 10.0).Rrs.sel(wavelength=667) == pytest.approx(6.71e-4, rel=0.04)


def test_wide_gaps_without_a_bandwidth_are_warned_of():
    with pytest.warns(xpolrt.InputWarning, match="gap from 754 to 865 nm.*bandwidth"):
        xpolrt.solve(spectral_water(RAGGED, 0.1), outputs="Rrs", inelastic="chlorophyll", streams=4)
