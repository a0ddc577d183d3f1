"""A few values of each published benchmark, so that these checks need no other files.

They are turned to the signs and angles of docs/conventions.md. Radiance is per unit irradiance normal to the
beam. The limits are those of the whole tables, in the files beside this one.
"""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.cases import water
from tests.validation.matrices import ELEMENTS, rayleigh
from tests.validation.measure import within


def degrees(cosine):
    return np.degrees(np.arccos(cosine))


def radiance(ds, rows, **options):
    """Computed and published values, for rows of (depth, cosine from straight down, azimuth, *Stokes)."""
    rows = np.array(rows)
    labels = {"depth": rows[:, 0], "polar_angle": degrees(rows[:, 1]), "azimuth": rows[:, 2]}
    grid = {name: np.unique(values) for name, values in labels.items()}
    field = xpolrt.solve(ds, outputs=["radiance"], **grid, **options).radiance
    found = field.sel({name: xr.DataArray(values, dims="row") for name, values in labels.items()})
    published = rows[:, 3:]
    return found.transpose("row", "stokes").to_numpy()[:, : published.shape[1]], published


def rayleigh_slab(**variables):
    return water(0.0, 1.0, rayleigh(), refractive_index=1.0, **variables)


@pytest.mark.parametrize(
    ("thickness", "floor", "sun", "row"),
    [
        (0.25, 0.25, 0.92, (0, -1.0, 30, 0.0885100555, -0.00106605801, 0.0018464679)),
        (0.5, 0.0, 0.2, (0.5, 0.92, 90, 0.0162007222, 0.0112737086, 0.00192594988)),
        (1.0, 0.25, 0.8, (1.0, 0.52, 60, 0.115372026, 0.00503645817, 0.0258005442)),
    ],
)
def test_natraj_2009(thickness, floor, sun, row):
    """Natraj, Li and Yung (2009), Astrophysical Journal 691, 1909: Rayleigh slabs."""
    ds = rayleigh_slab(bottom_depth=thickness, bottom_albedo=floor, solar_zenith=degrees(sun))
    found, published = radiance(ds, [row], streams=64, mode_tolerance=0)
    within("Natraj 2009, a typed row", found - published, 1e-6)


@pytest.mark.parametrize(
    ("sun", "row"),
    [
        (0.1, (0, -0.2, 60, 0.0478603583, 0.0222320866, 0.008750221)),
        (0.5, (0, -0.4, 60, 0.151199949, 0.017834139, 0.0530974663)),
        (0.8, (0, -0.4, 180, 0.277157269, -0.00736770567, 0)),
    ],
)
def test_natraj_2012(sun, row):
    """Natraj and Hovenier (2012), Astrophysical Journal: an infinitely deep Rayleigh medium."""
    found, published = radiance(rayleigh_slab(solar_zenith=degrees(sun)), [row], streams=64, mode_tolerance=0)
    within("Natraj 2012, a typed row", found - published, 1e-6)


def test_siewert_2000():
    """Siewert (2000), JQSRT 64, 227, problem IIA, as recomputed by VLIDORT 2.8.3."""
    moments = [
        [1, 0, 0, 0.915207, 0, 0],
        [2.104031, 0, 0, 2.095727, 0, 0],
        [2.095158, 3.726079, 3.615946, 2.008624, 0.116688, 0.065456],
        [1.414939, 2.202868, 2.240516, 1.436545, 0.20937, 0.221658],
        [0.703593, 1.190694, 1.139473, 0.706244, 0.227137, 0.097752],
        [0.235001, 0.391203, 0.365605, 0.238475, 0.144524, 0.052458],
        [0.064039, 0.105556, 0.082779, 0.056448, 0.05264, 0.009239],
        [0.012837, 0.020484, 0.013649, 0.009703, 0.0124, 0.001411],
        [0.00201, 0.003097, 0.001721, 0.001267, 0.002093, 0.000133],
        [0.000246, 0.000366, 0.000172, 0.00013, 0.000267, 1.1e-05],
        [2.4e-05, 3.5e-05, 1.4e-05, 1.1e-05, 2.7e-05, 1e-06],
        [2e-06, 3e-06, 1e-06, 1e-06, 2e-06, 0],
    ]
    rows = [
        (0, -0.2, 90, 0.05386313, 0.002216264, 0.002903683, -9.9652e-05),
        (0.25, 0.5, 90, 0.0252661, 0.0009459438, 0.002021293, -3.195322e-06),
        (1, 0.7, 0, 0.2943653, -0.0001694004, 0, 0),
    ]
    albedo = 0.973527
    ds = water(1 - albedo, albedo, moments, bottom_depth=1.0, solar_zenith=degrees(0.6), refractive_index=1.0)
    found, published = radiance(ds, rows, streams=40, mode_tolerance=0)
    within("Siewert 2000, typed rows, share of I", (found - published) / published[:, :1], 2e-5)


def lognormal_spheres(index, wavelength, radius, median, width):
    """The scattering matrix by Mie's theory, for radii that are evenly spaced in their logarithm."""
    import miepython

    series = [miepython.coefficients(index, x) for x in 2 * np.pi * radius / wavelength]
    longest = max(len(a) for a, _ in series)
    order = np.arange(1, longest + 1)
    a, b = np.stack([np.pad(pair, ((0, 0), (0, longest - len(pair[0])))) for pair in series], axis=1)
    a, b = (each * (2 * order + 1) / (order * (order + 1)) for each in (a, b))
    angle = np.concatenate([np.arange(0, 5, 0.05), np.arange(5, 180.1, 0.5)])
    mu, pi = np.cos(np.radians(angle)), np.zeros((longest + 1, angle.size))
    pi[1] = 1
    for n in order[1:]:  # Bohren and Huffman (1983), equation 4.47
        pi[n] = ((2 * n - 1) * mu * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    tau = order[:, None] * mu * pi[1:] - (order[:, None] + 1) * pi[:-1]
    s1, s2 = a @ pi[1:] + b @ tau, a @ tau + b @ pi[1:]
    number = np.exp(-0.5 * (np.log(radius / median) / width) ** 2)
    across, along, mixed = number @ abs(s1) ** 2, number @ abs(s2) ** 2, number @ (2 * s1 * s2.conj()).real
    elements = [along + across, along - across, along + across, mixed, 0 * mixed, mixed]  # F34 only makes V
    return xr.DataArray(elements, {"element": ELEMENTS, "scattering_angle": angle})


def test_kokhanovsky_2010():
    """Kokhanovsky et al. (2010), JQSRT: the aerosol slab, by SCIATRAN. Its matrix is made anew here."""
    radius = np.geomspace(0.02, 30, 2000)
    matrix = lognormal_spheres(1.385, 0.412, radius, median=0.3, width=0.92)
    thickness = 0.3262
    ds = xr.Dataset({"absorption": 0.0, "scattering": 1.0, "scattering_matrix": matrix})
    ds = ds.assign(bottom_depth=thickness, solar_zenith=60.0, refractive_index=1.0)
    rows = [
        (0, np.cos(np.radians(110)), 0, 0.06330531, 0.004228526, 0),
        (thickness, np.cos(np.radians(20)), 0, 0.03291937, 0.001835609, 0),
        (thickness, np.cos(np.radians(40)), 90, 0.01026713, -0.0009129013, -0.0007492937),
    ]
    found, published = radiance(ds, rows, stokes="IQU", streams=48, mode_tolerance=1e-4)
    within("Kokhanovsky 2010, typed rows, share of I", (found - published) / published[:, :1], 5e-3)


def test_chandrasekhar_1960():
    """Chandrasekhar (1960), Radiative Transfer, Table XXIV: light that leaves a deep Rayleigh medium."""
    cosine, intensity, polarization = np.transpose(
        [(1e-7, 0.131911, 0.11713), (0.2, 0.195566, 0.0541), (0.5, 0.275774, 0.02252), (1, 0.404056, 0)]
    )
    where = {"depth": [30], "polar_angle": degrees(cosine), "azimuth": [0]}
    ds = rayleigh_slab(solar_zenith=0.0, bottom_depth=30.0)
    light = xpolrt.solve(ds, outputs=["radiance", "Ed"], streams=64, **where).squeeze()
    i, q = ((light.radiance / light.Ed).sel(stokes=name).to_numpy() for name in "IQ")
    within("Milne's problem, typed rows", [i - intensity, -q / i - polarization], 1e-4)


def test_rtsos():
    """The stored validation case `flat_ocean_Ray_MC` of the code RTSOS: air over a flat sea."""
    air = {"rayleigh_optical_depth": 0.495, "gas_optical_depth": 0.005, "air_depolarization": 0.0}
    sea = {"refractive_index": 1.338, "bottom_depth": 0.5, "bottom_albedo": 0.1}
    rows = [
        (0, -0.1, 0, 0.02126938, -0.00326238, 0, 0),
        (0, -0.2, 90, 0.01530222, 0.001513133, 0.002421074, 0.0001108526),
        (0.5, -0.5, 90, 0.002674812, 0, 0, 0),
    ]
    found, published = radiance(water(0.01, 0.99, rayleigh(), solar_zenith=degrees(0.2), **air, **sea), rows)
    within("RTSOS, typed rows, share of I", (found - published) / published[:, :1], 1e-3)


@pytest.mark.parametrize(
    ("model", "output", "published"),
    [
        ("AOS-I", "Ltoa", (0.06556982, -0.02052873, 0.03106242)),
        ("AOS-II", "Lt", (0.01301605, -0.002683869, 0.003657516)),
        ("AOS-III", "Ltoa", (0.07206475, -0.02137833, 0.03227893)),
    ],
)
def test_chowdhary_2020(model, output, published):
    """Chowdhary, Zhai, Xu, Frouin and Ramon (2020), JQSRT 242, 106717: air over a rough sea, at 350 nm."""
    absorption, scattering = (1.0, 0.0) if model == "AOS-I" else (0.0204, 0.0134)
    geometry = {"solar_zenith": 30.0, "view_zenith": 50.0, "relative_azimuth": 60.0}
    ds = water(absorption, scattering, rayleigh(), bottom_depth=100.0, wind_speed=7.0, **geometry)
    if model != "AOS-II":
        ds = ds.assign(rayleigh_optical_depth=0.63031, air_depolarization=0.0)
    found = xpolrt.solve(ds, outputs=[output], facets="single", streams=64)[output].to_numpy()[:3]
    reflectance = np.pi * (found - published) / np.cos(np.radians(30))
    within(f"Chowdhary 2020 {model}, a typed row, reflectance", reflectance, 2e-5)


@pytest.mark.parametrize(
    ("problem", "means", "spreads"),
    [
        (1, (0.0433, 0.0435, 0.00559), (0.003, 0.007, 0.052)),
        (2, (0.187, 0.0463, 0.00326), (0.005, 0.017, 0.055)),
        (5, (0.0433, 0.0122, 0.000763), (0.009, 0.028, 0.036)),
    ],
)
def test_mobley_1993(problem, means, spreads):
    """Mobley et al. (1993), Applied Optics 32, 7484, Table 5: Ed, Eou and Lu at optical depth 5."""
    particles = xpolrt.optics.rayleigh(0.0) if problem == 1 else xpolrt.optics.petzold()
    ds = particles.assign(absorption=0.1, scattering=0.9, solar_zenith=60.0)
    options = {"depth": [5], "stokes": "I", "outputs": ["Ed", "Eou", "Lu"]}
    if problem == 5:
        ds, options["facets"] = ds.assign(solar_zenith=80.0, wind_speed=(0.04 - 0.003) / 0.00512), "single"
    light = xpolrt.solve(ds, **options)
    found, means = np.array([light[name].item() for name in options["outputs"]]), np.array(means)
    allowed = 2 * np.array(spreads) * means + 0.005 * 10 ** np.floor(np.log10(means))
    within(f"Mobley 1993 problem {problem}, a typed row, share of the limit", (found - means) / allowed, 1)
