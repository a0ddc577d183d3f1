"""The comparisons of docs/retrieval.md. The tests hold them to their goals, and the benchmark prints them."""

import numpy as np
import pandas as pd
import xarray as xr

import xpolrt
from tests.shared import shared
from xpolrt import Prior, optics

BANDS = np.array([412.0, 443.0, 490.0, 510.0, 555.0, 620.0, 665.0])
COAST = {"chlorophyll": Prior(1.0), "cdom_absorption": Prior(0.1), "sediment": Prior(1.0)}
PARTS = {
    "a": "absorption",
    "aph": "phytoplankton_absorption",
    "adg": "dissolved_and_detrital_absorption",
    "bb": "backscattering",
    "bbp": "particle_backscattering",
}


def measure(water, outputs="Rrs", sky=None, **options):
    """The light of a water under a clear sky, with the angles and the wind that it was solved for."""
    sky = optics.clear_sky(water.wavelength) if sky is None else sky
    light = water.merge(sky).polrt.solve(outputs=outputs, **options).drop_vars("status")
    known = ["solar_zenith", "view_zenith", "relative_azimuth", "wind_speed"]
    return light.assign({name: water[name] for name in known if name in water.data_vars})


def with_noise(measured, name, share, seed=0):
    light = measured[name]
    noise = np.random.default_rng(seed).standard_normal(light.shape)
    return measured.assign({name: light * (1 + share * noise), f"{name}_uncertainty": share * light})


def own_spectra(count, **options):
    """For each parameter of case2: the errors of its logarithm, in standard deviations."""
    rng = np.random.default_rng(1)
    truth = {
        name: xr.DataArray(prior.value * np.exp(rng.normal(0, 0.7, count)), dims="pixel")
        for name, prior in COAST.items()
    }
    water = optics.case2(wavelength=BANDS, **truth).assign(solar_zenith=35.0)
    fit = xpolrt.invert(with_noise(measure(water, **options), "Rrs", 0.02), optics.case2, COAST, **options)
    return {
        name: (np.log(fit[name] / truth[name]) * fit[name] / fit[f"{name}_uncertainty"]).values
        for name in truth
    }


def qaa(rrs):
    """QAA version 6 (Lee et al. 2002, with later coefficients), written apart from the product's first guess.

    Returns a, aph and adg at the band nearest 443 nm, and bb and bbp at that nearest 555 nm.
    """
    rrs = rrs.sel(wavelength=[412, 443, 490, 555, 670], method="nearest")
    band, above = rrs.wavelength.values, rrs.transpose("wavelength", ...).values.copy()
    pure = optics.pure_seawater(band)
    aw, bbw = pure.absorption.values[:, None], pure.scattering.values[:, None] / 2
    guess = 1.27 * above[3] ** 1.47 + 0.00018 * (above[2] / above[3]) ** -3.19
    above[4] = np.where(above[4] > 0, above[4], guess)
    below = above / (0.52 + 1.7 * above)
    u = (np.sqrt(0.089**2 + 4 * 0.1245 * below) - 0.089) / (2 * 0.1245)
    chi = np.log10((below[1] + below[2]) / (below[3] + 5 * below[4] ** 2 / below[2]))
    green = aw[3] + 10 ** (-1.146 - 1.366 * chi - 0.469 * chi**2)
    red = aw[4] + 0.39 * (above[4] / (above[1] + above[2])) ** 1.14
    ratio = below[1] / below[3]
    eta = 2 * (1 - 1.2 * np.exp(-0.9 * ratio))
    from_green, from_red = (
        (u[i] * a / (1 - u[i]) - bbw[i]) * (band[i] / band[:, None]) ** eta for i, a in ((3, green), (4, red))
    )
    bbp = np.where(above[4] < 0.0015, from_green, from_red)
    a = (1 - u) * (bbp + bbw) / u
    zeta, xi = 0.74 + 0.2 / (0.8 + ratio), np.exp((0.015 + 0.002 / (0.6 + ratio)) * 27)
    adg = (a[0] - zeta * a[1] - (aw[0] - zeta * aw[1])) / (xi - zeta)
    return {"a": a[1], "aph": a[1] - aw[1] - adg, "adg": adg, "bb": bbp[3] + bbw[3], "bbp": bbp[3]}


def ioccg():
    """Rrs, and the truth at 440 and 550 nm."""
    table = pd.read_csv(shared("reference/ioccg2006.csv"), index_col="spectrum")
    rrs = table.filter(like="Rrs_")
    bands = [float(name[4:]) for name in rrs]
    light = xr.Dataset(
        {"Rrs": (("station", "wavelength"), rrs.values), "solar_zenith": 30.0}, {"wavelength": bands}
    )
    columns = {"a": "a_440", "aph": "aph_440", "adg": "adg_440", "bb": "bb_550"}
    return light, {name: table[column].values for name, column in columns.items()}


def nomad():
    """Rrs and Kd, and what was measured in the water at 443 and 555 nm."""
    path = shared("samples/seabass/nomad_v2_a_bb_subset.txt")
    table = pd.read_csv(path, comment="!", na_values=-999)
    light = xpolrt.open_radiometry(path)[["Rrs", "Kd", "solar_zenith"]]
    truth = {
        "a": table.a443,
        "aph": table.ap443 - table.ad443,
        "adg": table.ag443 + table.ad443,
        "bbp": table.bb555 - float(optics.pure_seawater(555.0).scattering) / 2,
    }
    return light, {name: values.values for name, values in truth.items()}


def scores(fit, rrs, truth, stations=slice(None)):
    """For each quantity, the rms and mean error of log10 beside QAA's, where both have a positive answer."""
    rival, rows = qaa(rrs), {}
    for name, true in truth.items():
        at = fit.sel(wavelength=553 if name.startswith("bb") else 442, method="nearest")
        ours, deviation = at[PARTS[name]].values, at[f"{PARTS[name]}_uncertainty"].values
        ours, deviation, theirs, true = (v[stations] for v in (ours, deviation, rival[name], true))
        both = (true > 0) & (theirs > 0) & (ours > 0)
        error, other = (np.log10(values[both] / true[both]) for values in (ours, theirs))
        rows[name] = {
            "count": both.sum(),
            "rms": np.sqrt(np.mean(error**2)),
            "rms of QAA": np.sqrt(np.mean(other**2)),
            "bias": error.mean(),
            "bias of QAA": other.mean(),
            "within": np.mean((np.abs(ours - true) < deviation)[true > 0]),
        }
    return pd.DataFrame(rows).T


def float_attenuation():
    """Kd over the top 50 m, fitted over measured, with CDOM fitted to the float's own water."""
    path = shared("samples/argo/SR6903247_050.nc")
    measured = xpolrt.open_radiometry(path).sel(depth=slice(0, 100))
    fit = xpolrt.invert(measured, optics.case1, {"chlorophyll": Prior(0.1), "cdom_absorption": Prior(0.01)})
    slopes = [
        np.log(light.where(measured.Ed > 0).sel(depth=slice(0, 50)))
        .polyfit("depth", 1)
        .polyfit_coefficients[0]
        for light in (fit.Ed_fit, measured.Ed)
    ]
    return slopes[0] / slopes[1]


def tyler():
    """The fit, and the median of its relative residuals."""
    table = pd.read_csv(shared("reference/tyler1958.csv"), index_col=["depth", "polar_angle", "azimuth"])
    measured = (
        table.to_xarray()
        .assign(solar_zenith=33.4, attenuation=0.396, salinity=0.0)
        .assign_coords(wavelength=480.0)
    )
    measured.radiance.attrs["units"] = "relative"
    fit = xpolrt.invert(measured, parameters={"absorption": Prior(0.1, 3), "backscattering": Prior(0.003)})
    return fit, float(abs(fit.radiance_fit / measured.radiance - 1).median())


def shallow(depths, bands, seed=0):
    """Fits of sand and of seagrass under clear water, with 2 % of noise."""
    floor = optics.bottom(["sand", "seagrass"], bands)
    water = (
        optics.case1(0.2, bands).merge(floor).assign(solar_zenith=30.0, bottom_depth=("true_depth", depths))
    )
    measured = with_noise(measure(water, streams=16), "Rrs", 0.02, seed).assign_coords(true_depth=depths)
    return xpolrt.invert(measured, parameters={"bottom_depth": Prior(5.0)}, streams=16)


def waters_to_normalize(bands):
    """Case 1 water, and water whose particles scatter otherwise than the model's."""
    waters = {f"case1 {chl:g}": optics.case1(chl, bands) for chl in (0.05, 0.5, 5.0)}
    matrices = {
        "Petzold": optics.petzold(),
        "plankton": optics.spheres(550.0, 1.05, optics.power_law(4.0, 0.01, 50)),
        "minerals": optics.spheres(550.0, 1.18 + 0.001j, optics.power_law(4.0, 0.01, 50)),
    }
    for name, particles in matrices.items():
        matrix = particles if isinstance(particles, xr.DataArray) else particles.scattering_matrix
        for chlorophyll in (0.2, 2.0):
            own = optics.case1(chlorophyll, bands)[["absorption", "scattering"]]
            own = own - optics.pure_seawater(bands)[["absorption", "scattering"]]
            own = own.drop_attrs(deep=False).assign(
                scattering_matrix=matrix.drop_vars("wavelength", errors="ignore")
            )
            waters[f"{name} {chlorophyll:g}"] = optics.add_water(own)
    return waters


def normalized(water, geometry, sun=0.0, **options):
    """The result of normalize, with its relative ``error`` and that of leaving Rrs as it is."""
    measured = measure(water.assign(geometry), **options)
    truth = measure(water.assign(solar_zenith=sun), **options).Rrs
    found = xpolrt.normalize(measured, sun, **options)
    return found.assign(
        error=found.Rrs / truth - 1, untouched=measured.Rrs / truth - 1, measured=measured.Rrs
    )


def glint(geometry, bands, polarized=False, **sky):
    """The errors in Rrs of remove_glint and of a constant rho, under a sky that neither is told."""
    water = optics.case1(0.5, bands).assign(geometry)
    light = measure(water, ["Lt", "Lsky", "Es", "Rrs"], optics.clear_sky(bands, **sky), streams=24)
    found = xpolrt.remove_glint((light if polarized else light.sel(stokes="I", drop=True)).drop_vars("Rrs"))
    light = light.sel(stokes="I", drop=True)
    constant = (light.Lt - 0.028 * light.Lsky) / light.Es
    return found.assign(error=found.Rrs - light.Rrs, error_of_constant=constant - light.Rrs)
