"""The paper's claim for its step from one eigenproblem of size 8M to two of 3M and M."""

import numpy as np

from tests.benchmarks.timing import Row, in_turns, ratio, worst_ratio
from xpolrt._core.directions.streams import gauss_streams
from xpolrt._core.layers.eigenmodes import decompose
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.medium import Layers, Medium
from xpolrt._inputs.scatterers import default_scatterers

WATERS, MODE = 100, 1


def reduced():
    particles = np.linspace(0.1, 2, WATERS)[:, None]
    scatterers = default_scatterers(np.full_like(particles, 0.003), particles, None)
    layers = Layers(np.tile([0, np.inf], (WATERS, 1)), np.full_like(particles, 0.1), scatterers)
    medium = Medium(layers, gauss_streams(16), 4)
    harmonics = medium.streams.harmonics(MODE, medium.orders)
    groups = [Kernel(medium, MODE, group, harmonics) for group in [(0, 1, 2), (3,)]]

    a, b = Kernel(medium, MODE, (0, 1, 2, 3), harmonics).operators(None)
    tau, rho = -(a + b) / 2, (b - a) / 2
    whole = np.block([[tau, rho], [-rho, -tau]])
    operators = [kernel.operators(None) for kernel in groups]
    ways = {
        "the same general eigensolver": lambda: [np.sqrt(np.linalg.eig(b @ a)[0].real) for a, b in operators],
        "xpolrt's symmetric one": lambda: [decompose(kernel).rate[:, 0] for kernel in groups],
    }
    (full, (values, _)), *others = in_turns(lambda: np.linalg.eig(whole), *ways.values(), budget=5)
    expected = np.sort(values.real)[:, a.shape[-1] :]
    for name, (seconds, rates) in zip(ways, others, strict=True):
        agreement = f"rates {worst_ratio(np.sort(np.hstack(rates)), expected):.0e}"
        work = f"Eigenproblem of 3M + M, with {name}: speed over that of 8M, for M = 16"
        yield Row(work, "the paper predicts 18", ratio(full, seconds), agreement)
