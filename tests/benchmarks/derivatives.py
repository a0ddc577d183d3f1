"""What derivatives cost."""

import numpy as np
import xarray as xr

import xpolrt
from tests.benchmarks import peers, waters
from tests.benchmarks.timing import Row, in_fresh_process, in_turns, one_thread, peak_megabytes, ratio

COEFFICIENTS = ["absorption", "scattering", "backscattering"]
VIEW_ZENITH, AZIMUTH = 30.0, 60.0


def profiles(layers, columns):
    """Each with its own a, b and bb in layers down to 30 m, over deep water."""
    ds = waters.scene(layers * columns).coarsen(column=layers).construct(column=("profile", "layer"))
    ds["absorption"] = ds.absorption / 4  # so that no layer is out of sight, and left out
    return ds.assign_coords(layer_top=("layer", 30 / layers * np.arange(layers)))


def with_xpolrt(case):
    """The peer case's derivatives (column, stokes, layer) for extinction and for albedo, in one view."""
    ds = peers.as_dataset(case).assign(view_zenith=VIEW_ZENITH, relative_azimuth=AZIMUTH)
    thickness, albedo = case.thickness[:, None], case.albedo[:, None]

    def run():
        found = xpolrt.jacobian(ds, "Lw", ["absorption", "scattering"], stokes="IQU", mode_tolerance=0)
        absorption, scattering = found.d_Lw_d_absorption.values, found.d_Lw_d_scattering.values
        return (1 - albedo) * absorption + albedo * scattering, thickness * (scattering - absorption)

    return run


def with_sasktran2(case):
    """The same, by its own derivatives."""
    import sasktran2 as sk

    columns, layers = case.albedo.shape
    config = sk.Config()
    config.num_threads, config.num_stokes = 1, 3
    config.num_streams = config.num_singlescatter_moments = config.num_forced_azimuth = len(peers.MOMENTS)
    config.single_scatter_source = sk.SingleScatterSource.DiscreteOrdinates
    config.multiple_scatter_source = sk.MultipleScatterSource.DiscreteOrdinates
    config.do_backprop = True
    sun, heights = np.cos(np.radians(peers.SOLAR_ZENITH)), np.arange(layers + 1.0)
    geometry = sk.Geometry1D(
        sun, 0.0, 6372000.0, heights, sk.InterpolationMethod.LowerInterpolation, sk.GeometryType.PlaneParallel
    )
    viewing = sk.ViewingGeometry()
    viewing.add_ray(
        sk.GroundViewingSolar(sun, np.radians(AZIMUTH), np.cos(np.radians(VIEW_ZENITH)), layers + 1.0)
    )
    engine = sk.Engine(config, geometry, viewing)
    levels = np.append(np.arange(layers)[::-1], 0)

    def run():
        air = sk.Atmosphere(
            geometry, config, numwavel=columns, calculate_derivatives=True, legendre_derivative=False
        )
        air.storage.total_extinction[:] = case.thickness.T[levels]
        air.storage.ssa[:] = case.albedo.T[levels]
        for name, column in {"a1": 0, "a2": 1, "a3": 2, "b1": 4}.items():
            getattr(air.leg_coeff, name)[: len(peers.MOMENTS)] = peers.MOMENTS[:, column, None, None]
        found = engine.calculate_radiance(air).isel(los=0, altitude=levels[:-1])
        signs = np.array([1, 1, -1])[:, None]
        return [
            found[name].transpose("wavelength", "stokes", ...).values * signs
            for name in ("wf_extinction", "wf_ssa")
        ]

    return run


def disagreement(ours, theirs):
    """The largest difference, over the largest entry for that input and Stokes component."""
    return float(np.max(np.abs(np.subtract(ours, theirs)) / np.abs(theirs).max(axis=-1, keepdims=True)))


def _against_solution(work, ds, goal, outputs="Rrs", **options):
    (ours, found), (once, _) = in_turns(
        lambda: xpolrt.jacobian(ds, outputs, COEFFICIENTS, **options),
        lambda: xpolrt.solve(ds, outputs=outputs, **options),
        budget=5,
    )
    # One pair of solutions checks a random direction through all layers and coefficients at once.
    rng, first = np.random.default_rng(0), ds.isel(profile=0)
    step = {name: 1e-5 * first[name] * rng.normal(size=ds.sizes["layer"]) for name in COEFFICIENTS}
    sign = xr.DataArray([-1, 1], dims="sign")
    moved = first.assign({name: first[name] + sign * step[name] for name in step})
    expected = xpolrt.solve(moved, outputs=outputs, **options)[outputs].diff("sign") / 2
    change = sum(xr.dot(found[f"d_{outputs}_d_{name}"].isel(profile=0), step[name]) for name in step)
    agreement = f"{float(abs(change - expected).max() / abs(expected).max()):.0e} from differences"
    return Row(f"Derivatives of {work}: time over that of a solution", goal, ratio(ours, once), agreement)


def _peak_memory(layers, columns, outputs, depths):
    with one_thread():
        found = xpolrt.jacobian(
            profiles(layers, columns), outputs, COEFFICIENTS, depth=np.linspace(0, 30, depths)
        )
    return peak_megabytes(), all(np.isfinite(values).all() for values in found.values())


def derivatives():
    work = "Rrs for a, b and bb in each of 60 layers"
    yield _against_solution(work, profiles(60, 20), "at most 5")
    slanted = profiles(60, 2).assign(wind_speed=5.0, view_zenith=40.0, relative_azimuth=135.0)
    yield _against_solution(f"{work}, with wind and a slanted view", slanted, "at most 5")
    yield _against_solution("the same in 600 layers, at nadir", profiles(600, 2), "at most 5")
    yield _against_solution(
        "Kd at 10 depths, in 60 layers", profiles(60, 10), "none", "Kd", depth=np.arange(10) * 3.1
    )
    cases = [(60, 200, "Rrs", 1), (300, 1, ["Ed", "Kd", "KLu"], 300), (20, 1, "radiance", 10)]
    peaks, finite = zip(*(in_fresh_process(_peak_memory, *case) for case in cases), strict=True)
    yield Row(
        "Peak memory with derivatives: Rrs of 200 columns of 60 layers; Ed, Kd and KLu at 300 depths in 300 "
        "layers; radiance at 10 depths in 20 layers",
        "under 1000 MB",
        ", ".join(f"{peak:.0f} MB" for peak in peaks),
        "all finite" if all(finite) else "NOT FINITE",
    )


def derivatives_against_sasktran2():
    many = peers.draw(16)
    one = peers.Columns(many.thickness[:1], many.albedo[:1])
    (theirs, expected), (ours, found) = in_turns(with_sasktran2(one), with_xpolrt(many))
    agreement = f"{disagreement([part[:1] for part in found], expected):.0e} of the largest"
    work = "Peer case, IQU, one view, with derivatives for extinction and albedo: speed over sasktran2's"
    yield Row(work, "at least 10", ratio(theirs, ours / len(many.albedo)), agreement)
