"""The approximations, on functions that are known in closed form."""

import numpy as np
import pytest

from xpolrt._tables.fit import spline
from xpolrt._tables.fit.angles import Angles, Series, azimuth_functions, zenith_functions
from xpolrt._tables.fit.axes import chebyshev, polynomials, skeleton
from xpolrt._tables.fit.expansion import shortest
from xpolrt._tables.fit.sparse import grow


def test_a_spline_has_its_functions_values_and_slopes():
    x, y, z = np.meshgrid(*map(spline.lobatto, (9, 8, 5)), indexing="ij")
    fitted = spline.fitted(np.stack([np.exp(x) * np.cos(y), z**2], axis=-1), (30, 20, 10))
    place = np.random.default_rng(0).uniform(0, 1, (3, 50, 4)).astype(np.float32)
    place[:, 0, :2] = [0, 1]
    factors = np.zeros((50, spline.function_count(fitted)), np.float32)
    factors[..., :2] = 2, 3
    x, y, z = place
    wave = 2 * np.exp(x) * np.cos(y)
    assert spline.sum_at(fitted, place, factors) == pytest.approx(wave + 3 * z**2, abs=2e-5)
    assert spline.functions_at(fitted, place)[..., 1] == pytest.approx(z**2, abs=1e-6)
    for axis, slope in enumerate([wave, -wave * np.tan(y), 6 * z]):
        assert spline.sum_at(fitted, place, factors, axis) == pytest.approx(slope, abs=3e-3)
    place[:, 1] = [np.nan, np.inf, -np.inf, 1e30]
    assert np.isfinite(spline.sum_at(fitted, place, factors)).all()


def test_a_sparse_grid_meets_its_tolerance_with_few_points():
    axes = [polynomials(0.0, 1.0)] * 3

    def function(x):
        return np.exp(x[:, :1] - 0.5 * x[:, 1:2]) / (3 + x[:, 2:])

    def sample(points):
        values = function(axes[0].nodes[np.array(points)])
        return values, values

    found, x = grow(axes, sample, 1e-6, [(0, 0, 0)]), np.random.default_rng(0).uniform(0, 1, (200, 3))
    terms = np.prod([chebyshev(x[:, i], 0, 1, 18)[found.points[:, i]] for i in range(3)], axis=0)
    assert terms.T @ found.coefficients == pytest.approx(function(x), rel=1e-5)
    assert len(found.points) < np.prod(found.points.max(axis=0) + 1) / 2


def test_a_skeleton_gives_every_candidate_within_its_own_size():
    depth, slant = np.geomspace(1e-4, 1, 100)[:, None], np.linspace(1, 8, 30)
    values = -np.expm1(-depth * slant)
    axis, functions = skeleton(values, values, 1e-5)
    assert len(axis.nodes) < 12
    assert functions @ np.linalg.solve(axis.orthogonal, values[axis.nodes]) == pytest.approx(values, rel=1e-5)


@pytest.mark.parametrize("odd", [False, True])
def test_a_shortened_series_in_the_angles(odd):
    def function(sun, view, azimuth):
        sun, view, azimuth = np.radians([sun, view, azimuth])
        across = np.sin(sun) * np.sin(view)
        return (
            np.exp(np.cos(sun) * np.cos(view) + across * np.cos(azimuth)) * (across * np.sin(azimuth)) ** odd
        )

    nodes = Angles.nodes(10, 10, nadir=False)
    series = Series(nodes, nodes.shape, odd)
    coefficients = series.coefficients(function(*nodes.flat())[None]).T.astype(np.float32) * np.float32(
        [1, -2]
    )
    terms = np.pad(series.terms, [(0, 0), (0, 2)])
    short = shortest(terms, coefficients, lambda dropped: np.abs(series.values(dropped.T)).max() < 1e-3)
    sun, view, azimuth = np.random.default_rng(0).uniform(0, [75, 75, 360], (100, 3)).T
    suns, views, modes, *_ = short.counts
    ones = np.ones((1, 100))
    found = short.at(
        zenith_functions(sun, suns),
        zenith_functions(view, views),
        azimuth_functions(azimuth, modes, odd),
        ones,
        ones,
    )
    assert found == pytest.approx(np.outer(function(sun, view, azimuth), [1, -2]), abs=1.5e-3)
    assert len(short.terms) < len(terms) / 4 and (short.blocks[:, 1] == 1).all()
