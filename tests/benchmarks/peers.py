"""The peer case, and three solvers set up for it.

Each ``with_*`` function does the setup that needs no optical properties and returns the call to be timed.
That call gives upward radiance at the top, as (column, zenith, azimuth, stokes) in xpolrt's convention.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

import xpolrt
from tests.validation.cases import labeled_moments

SOLAR_ZENITH = 40.0
VIEW_ZENITH = np.array([10.0, 30.0, 50.0, 70.0])
AZIMUTH = np.array([0.0, 60.0, 120.0, 180.0])
WANTED = {"outputs": ["radiance"], "depth": [0], "polar_angle": 180 - VIEW_ZENITH, "azimuth": AZIMUTH}
ORDER = np.arange(32)
MOMENTS = np.outer((2 * ORDER + 1) * 0.7**ORDER, [1, 0.9, 0.8, 0.8, 0.1, 0])
MOMENTS[:2, [1, 2, 4]] = 0


class Columns(NamedTuple):
    """Both are (column, layer), top first."""

    thickness: np.ndarray
    albedo: np.ndarray


def draw(columns, layers=10, seed=0):
    rng = np.random.default_rng(seed)
    return Columns(rng.uniform(0.1, 1, (columns, layers)), rng.uniform(0.5, 0.95, (columns, layers)))


def as_dataset(case):
    """Layers 1 m thick, so that attenuation is optical thickness."""
    layers = case.albedo.shape[1]
    return xr.Dataset(
        {
            "absorption": (("column", "layer"), case.thickness * (1 - case.albedo)),
            "scattering": (("column", "layer"), case.thickness * case.albedo),
            "scattering_moments": labeled_moments(MOMENTS),
            "layer_top": ("layer", np.arange(float(layers))),
            "bottom_depth": float(layers),
            "refractive_index": 1.0,
            "solar_zenith": SOLAR_ZENITH,
        }
    )


def with_xpolrt(case, stokes="IQU", streams=32, mode_tolerance=0.0):
    ds = as_dataset(case)
    options = {"stokes": stokes, "streams": streams, "mode_tolerance": mode_tolerance}

    def run():
        light = xpolrt.solve(ds, **WANTED, **options)
        return light.radiance.isel(depth=0).transpose("column", "polar_angle", "azimuth", "stokes").to_numpy()

    return run


def with_sasktran2(case, streams=32, modes=32, delta_m=False):
    """IQU by discrete ordinates, with columns as wavelengths. ``modes=None`` lets it stop by itself.

    Its ray-traced single scattering is no help here: it errs by 2 % on these layers, and with each cut in
    eight, which costs more than all 32 streams do, still by 4e-4.
    """
    import sasktran2 as sk

    columns, layers = case.albedo.shape
    config = sk.Config()
    config.num_threads, config.num_stokes = 1, 3
    config.num_streams, config.num_singlescatter_moments = streams, max(streams + delta_m, len(MOMENTS))
    config.single_scatter_source = sk.SingleScatterSource.DiscreteOrdinates
    config.multiple_scatter_source = sk.MultipleScatterSource.DiscreteOrdinates
    config.delta_m_scaling = delta_m
    if modes:
        config.num_forced_azimuth = modes
    sun, heights = np.cos(np.radians(SOLAR_ZENITH)), np.arange(layers + 1.0)
    geometry = sk.Geometry1D(
        sun, 0.0, 6372000.0, heights, sk.InterpolationMethod.LowerInterpolation, sk.GeometryType.PlaneParallel
    )
    viewing = sk.ViewingGeometry()
    for cosine in np.cos(np.radians(VIEW_ZENITH)):
        for azimuth in np.radians(AZIMUTH):
            viewing.add_ray(sk.GroundViewingSolar(sun, azimuth, cosine, layers + 1.0))
    engine = sk.Engine(config, geometry, viewing)
    # It counts levels from the ground, and the top level stands for no layer.
    levels = np.append(np.arange(layers)[::-1], 0)

    def run():
        air = sk.Atmosphere(geometry, config, numwavel=columns, calculate_derivatives=False)
        air.storage.total_extinction[:] = case.thickness.T[levels]
        air.storage.ssa[:] = case.albedo.T[levels]
        for name, column in {"a1": 0, "a2": 1, "a3": 2, "b1": 4}.items():
            getattr(air.leg_coeff, name)[: len(MOMENTS)] = MOMENTS[:, column, None, None]
        radiance = engine.calculate_radiance(air).radiance.to_numpy()
        return radiance.reshape(columns, len(VIEW_ZENITH), len(AZIMUTH), 3) * [1, 1, -1]

    return run


def with_nanodisort(case, streams=32):
    """Scalar, by CDISORT, with all modes."""
    import nanodisort

    columns, layers = case.albedo.shape
    solver = nanodisort.BatchSolver(nthreads=1)
    solver.nstr, solver.nmom, solver.nlyr = streams, max(streams, len(MOMENTS)), layers
    solver.ntau, solver.numu, solver.nphi = 1, len(VIEW_ZENITH), len(AZIMUTH)
    solver.usrtau = solver.usrang = solver.lamber = solver.quiet = True
    solver.onlyfl = solver.intensity_correction = False
    solver.umu0, solver.phi0, solver.accur = np.cos(np.radians(SOLAR_ZENITH)), 0.0, 0.0
    solver.set_utau(np.zeros(1))
    solver.set_umu(np.cos(np.radians(VIEW_ZENITH[::-1])))
    solver.set_phi(AZIMUTH.copy())
    solver.allocate(columns)
    moments = np.zeros((solver.nmom + 1, layers, columns), order="F")
    moments[: len(MOMENTS)] = (MOMENTS[:, 0] / (2 * ORDER + 1))[:, None, None]

    def run():
        solver.set_dtauc(case.thickness)
        solver.set_ssalb(case.albedo)
        solver.set_pmom(moments)
        solver.set_fbeam(np.ones(columns))
        solver.set_albedo(np.zeros(columns))
        solver.solve()
        return np.array(solver.uu)[:, ::-1, 0, :, None]

    return run
