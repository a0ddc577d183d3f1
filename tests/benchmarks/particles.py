"""Mie scattering by a power law of sizes, against miepython and against more wavelengths."""

import os

import numpy as np

from tests.benchmarks.timing import Row, in_fresh_process, in_turns, one_thread, ratio, timed, worst_ratio
from xpolrt import optics

INDEX, WAVELENGTH, SMALLEST, LARGEST = 1.05, 443, 0.01, 200
RADII, ANGLES = np.geomspace(SMALLEST, LARGEST, 2000), np.linspace(0, 180, 400)


def _miepython():
    """The time of its amplitudes, and |S1|^2 + |S2|^2 by radius and angle."""
    os.environ["MIEPYTHON_USE_JIT"] = "1"  # read once, at its import
    import miepython

    def amplitudes(radii):
        sizes = 2 * np.pi * 1.34 * radii / (WAVELENGTH / 1000)
        return [miepython.S1_S2(INDEX, x, np.cos(np.radians(ANGLES)), norm="wiscombe") for x in sizes]

    with one_thread():
        amplitudes(RADII[:2])
        seconds, found = timed(lambda: amplitudes(RADII))
    return seconds, (np.abs(found) ** 2).sum(axis=1)


def spheres():
    theirs, intensity = in_fresh_process(_miepython)
    for slope in 4, 3:
        sizes = optics.power_law(slope, SMALLEST, LARGEST)
        (one, found), (sixty, _) = in_turns(
            lambda sizes=sizes: optics.spheres(WAVELENGTH, INDEX, sizes),
            lambda sizes=sizes: optics.spheres(np.linspace(400, 695, 60), INDEX, sizes),
            budget=5,
        )
        sideways = (ANGLES > 5) & (ANGLES < 170)
        f11 = found.scattering_matrix.sel(element="F11")
        ours = np.exp(np.interp(ANGLES, f11.scattering_angle, np.log(f11)))[sideways]
        shape = (RADII ** (1 - slope) @ intensity)[sideways]
        agreement = f"shape of F11 {worst_ratio(ours / np.median(ours / shape), shape):.0e}"
        work = f"`spheres`, slope {slope} from {SMALLEST} to {LARGEST} µm"
        yield Row(
            f"{work}: time over miepython's amplitudes at 2,000 radii and 400 angles",
            "under 0.5",
            ratio(one, theirs),
            agreement,
        )
        yield Row(f"{work}: 60 wavelengths over one", "at most 10", ratio(sixty, one), "")
