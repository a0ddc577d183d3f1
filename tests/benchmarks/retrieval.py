"""What `invert` costs, and how the three functions of measured light meet their goals."""

from functools import partial

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xpolrt
from tests.benchmarks.granule import ACROSS, LINES, WAVELENGTH
from tests.benchmarks.timing import Row, in_fresh_process, in_turns, one_thread, peak_megabytes, ratio, timed
from tests.retrieval import cases
from tests.shared import shared
from xpolrt import optics

ACCURACY = 0.01


def _scene(count, wavelength, slanted=False):
    """Coastal and open waters under a clear sky, and their Rrs with 2 % of noise."""
    rng = np.random.default_rng(0)

    def by_pixel(values):
        return xr.DataArray(values, dims="pixel")

    amounts = (by_pixel(np.exp(rng.normal(mean, 1, count))) for mean in (-1, -3.5, -2))
    water = optics.case2(next(amounts), wavelength, *amounts)[["absorption", "backscattering"]]
    angles = {"solar_zenith": by_pixel(rng.uniform(10, 60, count))}
    if slanted:
        angles["view_zenith"] = by_pixel(rng.uniform(0, 55, count))
        angles["relative_azimuth"] = by_pixel(rng.uniform(0, 180, count))
    scene = water.assign(angles).merge(optics.clear_sky(wavelength))
    rrs = scene.polrt.solve(outputs="Rrs", accuracy=ACCURACY).Rrs
    return scene, xr.Dataset({"Rrs": rrs * (1 + 0.02 * rng.standard_normal(rrs.shape)), **angles})


def _peak(copies):
    """Of a lazy fit that is reduced as it is made."""
    with one_thread():
        measured = _scene(20_000, cases.BANDS)[1].chunk().expand_dims(copy=copies).chunk(copy=1)
        xpolrt.invert(measured, accuracy=ACCURACY).chlorophyll.mean().compute()
    return peak_megabytes()


def inversion():
    invert = partial(xpolrt.invert, accuracy=ACCURACY, progress=False)
    scene, measured = _scene(100_000, cases.BANDS)
    solve = partial(xpolrt.solve, scene, outputs="Rrs", accuracy=ACCURACY)
    (fitting, fit), (solving, _) = in_turns(partial(invert, measured), solve, budget=5)
    work, converged = "`invert` of 100,000 spectra of 7 bands", f"{(fit.status == 0).mean():.2%} converged"
    yield Row(f"{work}, over `solve`, both with `accuracy`", "at most 50", ratio(fitting, solving), converged)
    few, many = (in_fresh_process(_peak, copies) for copies in (2, 20))
    yield Row("Its peak memory, for 400,000 and 40,000 spectra", "flat", f"{many:.0f} and {few:.0f} MB", "")

    measured = _scene(2000, WAVELENGTH, slanted=True)[1]
    seconds = in_turns(partial(invert, measured), budget=1)[0][0] / 2000
    cost = f"{1e3 * seconds:.2f} ms a pixel, so {seconds * LINES * ACROSS / 3600:.2f} core-hours"
    yield Row("`invert` of a PACE granule with `accuracy`, each pixel in its geometry", "none", cost, "")

    measured = _scene(100, cases.BANDS)[1]
    for name, part in ("one spectrum", measured.isel(pixel=0)), ("100 spectra", measured):
        with dask.config.set(num_workers=1):
            seconds = timed(partial(xpolrt.invert, part, progress=False))[0]
        yield Row(f"`invert` of {name} of 7 bands, exactly", "none", f"{seconds:.2g} s", "")


def _percent(values):
    size = 100 * np.abs(np.ravel(values))
    return f"median {np.median(size):.1f} %, worst {size.max():.1f} %"


def _beside_qaa(title, light, truth, goal):
    fit = xpolrt.invert(light, progress=False)
    whole, rest = (cases.scores(fit, light.Rrs, truth, part) for part in (slice(None), slice(1, None, 2)))
    for name in truth:
        words = [
            "{rms:.3f} against {rms of QAA:.3f}, bias {bias:+.2f}, {within:.0%} within".format_map(row)
            for row in (whole.loc[name], rest.loc[name])
        ]
        yield Row(f"{title}, {name}", goal, words[0], f"second half: {words[1]}")


def _published_factors():
    """Ours over each model's, to a nadir view under the same sun, in Case 1 water."""
    table = pd.read_csv(shared("reference/brdf_coefficients.csv"))
    table = table.set_index(["model", "solar_zenith", "view_zenith", "relative_azimuth"]).to_xarray()
    water = optics.case1([0.05, 0.5, 5.0], cases.BANDS[[0, 1, 2, 4, 6]])
    total, pure = (
        water.absorption + water.backscattering,
        optics.pure_seawater(water.wavelength).scattering / 2,
    )
    of_water, of_particles = pure / total, (water.backscattering - pure) / total
    rrs = (table.Gw0 + table.Gw1 * of_water) * of_water + (
        table.Gp0 + table.Gp1 * of_particles
    ) * of_particles
    theirs = (
        (rrs.sel(view_zenith=0, drop=True) / rrs).sel(solar_zenith=[30, 60]).isel(view_zenith=slice(1, None))
    )
    seen = water.assign_coords(
        {name: theirs[name] for name in ("solar_zenith", "view_zenith", "relative_azimuth")}
    )
    ours = xpolrt.normalize(cases.measure(seen, streams=16), None, together=(), streams=16, progress=False)
    for model, difference in (ours.brdf_factor / theirs - 1).groupby("model"):
        yield Row(f"`normalize` beside {model}", "none", _percent(difference.values), "")


def _normalizing():
    geometry = {
        "solar_zenith": ("case", [20.0, 30, 45, 60, 60, 50]),
        "view_zenith": ("case", [30.0, 40, 40, 40, 40, 0]),
        "relative_azimuth": ("case", [90.0, 135, 135, 135, 90, 0]),
    }
    waters = cases.waters_to_normalize(cases.BANDS[[0, 1, 2, 4, 6]])
    for kind in dict.fromkeys(name.split()[0] for name in waters):
        for sun, wind in (30.0, 0.0), (0.0, 0.0), (0.0, 5.0):
            own = [water.assign(wind_speed=wind) for name, water in waters.items() if name.startswith(kind)]
            found = xr.concat(
                [cases.normalized(w, geometry, sun, streams=16) for w in own], "water", data_vars="all"
            )
            within = (abs(found.error) < found.brdf_factor_uncertainty / found.brdf_factor).mean()
            others = f"untouched: {_percent(found.untouched)}; {within:.0%} within"
            yield Row(
                f"`normalize`, {kind}, to a sun at {sun:g}, wind {wind:g}",
                "3 %",
                _percent(found.error),
                others,
            )
    yield from _published_factors()


def _glint():
    geometry = {
        "solar_zenith": ("case", [20.0, 40, 60, 40, 40]),
        "wind_speed": ("case", [5.0, 5, 5, 2, 10]),
        "view_zenith": 40.0,
        "relative_azimuth": 135.0,
    }
    skies = [("maritime", 0.1), ("maritime", 0.3), ("rural", 0.2), ("urban", 0.3), (None, 0.2)]
    for aerosol, depth, polarized in [*((*sky, False) for sky in skies), (None, 0.2, True)]:
        sky = {"aerosol": aerosol, "aerosol_optical_depth_550": depth}
        found = cases.glint(geometry, [400, 443, 490, 555, 665, 750], polarized, **sky)
        errors = abs(found.error), abs(found.error_of_constant)
        ours, constant = (f"median {error.median():.1e}, worst {error.max():.1e}" for error in errors)
        work = f"`remove_glint`, {aerosol or 'depolarizing'} aerosol of {depth}{', with Q' * polarized}"
        yield Row(work, "5e-5", ours, f"0.028: {constant}")


def _retrievals():
    for name, errors in cases.own_spectra(1000, streams=16).items():
        found = f"bias {errors.mean():+.2f} deviations, {np.mean(abs(errors) < 1):.0%} within"
        yield Row(f"Own spectra, {name}", "unbiased, 60 to 76 %", found, "")
    fit = cases.shallow(np.arange(1.0, 16), np.arange(400, 701, 20.0))
    for kind, part in fit.groupby("bottom"):
        error = part.bottom_depth / part.true_depth - 1
        yield Row(
            f"Depth of {kind}, 1 to 15 m",
            "10 %, or flagged",
            _percent(error),
            f"flags {part.bottom_flag.values.ravel().astype(int)}",
        )
    yield from _glint()
    yield from _normalizing()
    yield from _beside_qaa("IOCCG", *cases.ioccg(), "below QAA, 55 to 80 %")
    light, truth = cases.nomad()
    yield from _beside_qaa("NOMAD's Rrs", light.drop_vars("Kd"), truth, "no worse than QAA")
    yield from _beside_qaa("NOMAD's Rrs and Kd", light, truth, "no worse than QAA")
    yield Row(
        "The float's Kd, fitted over measured", "10 %", str(cases.float_attenuation().values.round(3)), ""
    )
    fit, residual = cases.tyler()
    yield Row("Tyler's radiance", "15 %", f"{residual:.1%}", f"absorption {fit.absorption:.3f}")


def retrievals():
    try:
        yield from _retrievals()
    except pytest.skip.Exception as lacking:
        yield Row("The rest of the retrievals", "", f"not run: {lacking.msg}", "")
