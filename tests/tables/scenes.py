"""Random scenes, for the tests and the benchmarks of the tables."""

import numpy as np
import xarray as xr

import xpolrt


def scene(pixels, wavelength, seed=0, wind=None):
    """Any water that the tables cover, drawn anew for each band, with a geometry for each pixel."""
    rng, wavelength = np.random.default_rng(seed), np.asarray(wavelength, float)

    def by_column(low, high):
        values = np.exp(rng.uniform(np.log(low), np.log(high), (pixels, len(wavelength))))
        return xr.DataArray(values, dims=("pixel", "wavelength"))

    pure = xpolrt.optics.pure_seawater(wavelength).scattering
    by_particles = by_column(0.01, 300) * pure / 2
    backscattering = by_particles + pure / 2
    water = {
        "absorption": backscattering / by_column(1e-4, 15),
        "scattering": by_particles / by_column(0.002, 0.05) + pure,
        "backscattering": backscattering,
    }
    return xr.Dataset(water).assign(geometry(pixels, rng, wind))


def geometry(pixels, rng, wind=None):
    """A tenth of the pixels look into the glint's center, and a tenth straight back along the sun's beam."""
    sun, view, azimuth = (
        rng.uniform(0, 75, pixels),
        rng.uniform(0, 75, pixels),
        rng.uniform(-180, 180, pixels),
    )
    view[::5], azimuth[::10], azimuth[5::10] = sun[::5], 0, 180
    angles = {"solar_zenith": sun, "view_zenith": view, "relative_azimuth": azimuth}
    waves = {} if wind is None else {"wind_speed": rng.uniform(*wind, pixels)}
    return {name: xr.DataArray(values, dims="pixel") for name, values in (angles | waves).items()}


def worst_errors(found, exact):
    """Of each output, as a share of its I. Both must lack the same values."""
    errors = {}
    for name in set(exact) - {"status"}:
        assert (
            found[name].dims == exact[name].dims and (found[name].isnull() == exact[name].isnull()).all()
        ), name
        size = exact[name].sel(stokes="I") if "stokes" in exact[name].dims else exact[name]
        errors[name] = float((abs(found[name] - exact[name]) / np.maximum(abs(size), 1e-30)).max())
    return errors
