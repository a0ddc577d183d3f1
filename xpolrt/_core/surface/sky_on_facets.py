"""A sky of any shape, reflected or refracted by the waves: a plain sum over their slopes.

Fourier modes on the streams would ring around a sharp feature, such as the aureole.
"""

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.numerics.arrays import FLIP, Array, dense
from xpolrt._core.numerics.compiling import compiled, compiled_step

# Slopes are spaced to sample the sky at its own step, but within these bounds, in radians.
_FINEST_STEP, _COARSEST_STEP = np.radians(0.75), np.radians(3.0)


def slope_count(sky: Pattern, reflected: bool) -> int:
    """For `even_slopes`. A facet's tilt turns a reflected ray by twice as much, and a refracted one less."""
    steps = np.concatenate([np.diff(sky.polar), np.diff(sky.azimuth), [_COARSEST_STEP]])
    return max(int((1.0 if reflected else 0.4) / max(steps.min(), _FINEST_STEP)), 12)


@compiled_step
def _below(nodes: Array, x: float) -> int:
    """The last of the ascending nodes that is not above x, or the first."""
    low, high = 0, len(nodes) - 1
    while low < high:
        middle = (low + high + 1) // 2
        if nodes[middle] <= x:
            low = middle
        else:
            high = middle - 1
    return low


@compiled
def _sum(
    sky: Array,
    around: Array,
    row: Array,
    turned: Array,
    matrix: Array,
    passed: Array,
    mirror: Array,
    ray: Array,
    azimuth: Array,
    out: Array,
) -> None:
    """Each facet stands for itself and for its mirror image in the look's vertical plane."""
    columns, stokes, looks, lights = out.shape
    last_row, last = sky.shape[2] - 1, sky.shape[3] - 1
    for column in range(columns):
        sea, lit, aim = column % len(row), column % len(sky), column % len(azimuth)
        for look in range(looks):
            r = ray[look]
            for facet in range(2 * row.shape[2]):
                f, side = facet // 2, facet % 2
                if matrix[sea, r, f, 0, 0] == 0:
                    continue
                heading = azimuth[aim, look] + (1 - 2 * side) * turned[sea, r, f]
                heading = around[0] + (heading - around[0]) % (2 * np.pi)
                i, j = int(row[sea, r, f]), min(_below(around, heading), last)
                u, v = row[sea, r, f] - i, (heading - around[j]) / (around[j + 1] - around[j])
                i2, j2 = min(i + 1, last_row), 0 if j == last else j + 1
                for light in range(lights):
                    for s in range(stokes):
                        near = (1 - v) * sky[lit, light, i, j, s] + v * sky[lit, light, i, j2, s]
                        far = (1 - v) * sky[lit, light, i2, j, s] + v * sky[lit, light, i2, j2, s]
                        arriving = (
                            0.5 * ((1 - u) * near + u * far) * passed[column, s, r, f] * mirror[side, s]
                        )
                        for t in range(stokes):
                            out[column, t, look, light] += (
                                matrix[sea, r, f, s, t] * mirror[side, t] * arriving
                            )


def sum_over_facets(
    sky: Pattern, mu: Array, turned: Array, matrix: Array, passed: Array, ray: Array, azimuth: Array
) -> Array:
    """Radiance (column, stokes, look, light) along looks that have these rays and azimuths (column, look).

    Run backward, each ray meets facets (column, ray, facet) that send it to the sky's cosine ``mu``,
    ``turned`` in azimuth. ``matrix`` takes the sky's Stokes vector, on its first axis, to the ray's.
    ``passed`` (column, stokes, ray, facet) is what the air lets through.
    """
    columns, stokes = passed.shape[:2]
    out = np.zeros((columns, stokes, len(ray), sky.values.shape[2]))
    row = np.interp(np.arccos(mu), sky.polar, np.arange(len(sky.polar)))
    around = np.append(sky.azimuth, sky.azimuth[0] + 2 * np.pi)
    mirror = np.stack([np.ones(4), FLIP])
    values, turned, matrix, passed, ray, azimuth = map(
        dense, (sky.values[:, 0], turned, matrix, passed, ray, azimuth)
    )
    _sum(values, around, row, turned, matrix, passed, mirror, ray, azimuth, out)
    return out
