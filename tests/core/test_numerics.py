"""The solver's building blocks, against libraries and closed forms."""

import numpy as np
import pytest
from scipy.special import eval_jacobi, eval_legendre

from xpolrt._core.directions.streams import coupled_streams
from xpolrt._core.numerics.linalg import invert_definite, symmetric_pencil
from xpolrt._core.numerics.quadrature import gauss, gauss_interpolation, nodes_of
from xpolrt._core.numerics.schur import general_eigen
from xpolrt._core.numerics.wigner import wigner


def graded(rng, size, strength):
    """Positive definite, and scaled as the solver's matrices are."""
    mu = np.resize(gauss(16)[0], size)
    root = rng.normal(size=(5, size, size)) * strength / np.sqrt(size)
    return (np.eye(size) - root @ root.mT) / np.sqrt(np.outer(mu, mu))


@pytest.mark.parametrize("size", [1, 2, 3, 7, 16, 48, 65])
@pytest.mark.parametrize("strength", [0.0, 1e-9, 1e-170, 0.25])  # weak scattering repeats eigenvalues
def test_eigenproblem_and_inverse_against_lapack(size, strength):
    rng = np.random.default_rng(size)
    a, b = graded(rng, size, strength), graded(rng, size, strength)
    _, values, x, y = symmetric_pencil(a.copy(), b.copy())
    np.testing.assert_allclose(np.sort(values), np.sort(np.linalg.eigvals(b @ a).real), rtol=1e-9)
    np.testing.assert_allclose(x.mT @ y, np.broadcast_to(np.eye(size), a.shape), atol=1e-12)
    np.testing.assert_allclose((x * values[:, None]) @ y.mT, b @ a, atol=1e-13 * values.max())
    scaled = rng.uniform(1e-6, 1e6, (size, 1)) * b[0]
    expected = np.linalg.inv(scaled)
    invert_definite(scaled)
    np.testing.assert_allclose(scaled, expected, rtol=1e-6, atol=1e-20)


def test_an_indefinite_matrix_is_handed_back():
    assert not symmetric_pencil(np.eye(2)[None], np.diag([1.0, -1.0])[None])[0]


def test_wigner_functions_against_jacobi_polynomials():
    x, order = np.linspace(-1, 1, 9), np.arange(300)[:, None]
    np.testing.assert_allclose(wigner(0, 0, 300, x), eval_legendre(order, x), atol=1e-11)
    expected = ((1 + x) / 2) ** 2 * eval_jacobi(order[2:] - 2, 0, 4, x)
    np.testing.assert_allclose(wigner(2, 2, 300, x)[2:], expected, atol=1e-11)


@pytest.mark.parametrize(("m", "n"), [(0, 2), (5, -2), (-7, 2), (200, 0)])
def test_wigner_functions_are_orthogonal(m, n):
    nodes, weights = gauss(256)
    first = max(abs(m), abs(n))
    d = wigner(m, n, 256, 2 * nodes - 1)[first:]
    np.testing.assert_allclose((d * weights) @ d.T, np.diag(1 / (2 * np.arange(first, 256) + 1)), atol=1e-12)


def test_interpolation_and_a_distributions_own_gauss_nodes():
    nodes, x = gauss(6)[0], np.linspace(0, 1, 11)
    np.testing.assert_allclose(gauss_interpolation(6, x) @ nodes**5, x**5, atol=1e-13)
    np.testing.assert_allclose(nodes_of(*gauss(50), 6), nodes, atol=1e-13)


def test_streams_under_a_surface_carry_the_flux_of_a_hemisphere():
    water, air = coupled_streams(32, np.array([1.1, 1.34, 1.8]))
    assert (water.count, air.count) == (16, 10)
    np.testing.assert_allclose(np.sum(water.weight * water.mu, axis=1), 0.5, rtol=1e-14)
    np.testing.assert_allclose(water.weight.sum(axis=1), 1, rtol=1e-6)


def vectors_of(values, parts):
    pairing = np.sign(values.imag)[:, None]
    return np.select(
        [pairing > 0, pairing < 0],
        [parts + 1j * np.roll(parts, -1, 2), np.roll(parts, 1, 2) - 1j * parts],
        parts,
    )


@pytest.mark.parametrize("size", [1, 2, 3, 7, 16, 64, 65, 200])
@pytest.mark.parametrize("strength", [0.0, 1e-15, 1e-9, 1e-170, 0.25])
def test_general_eigenproblem_against_lapack(size, strength):
    rng = np.random.default_rng(size)
    twist = strength * rng.normal(size=(5, size, size)) / np.sqrt(size)
    matrices = graded(rng, size, strength) @ (graded(rng, size, strength) + twist - twist.mT)
    values, parts = general_eigen(matrices)
    expected, x = np.linalg.eigvals(matrices), vectors_of(values, parts)
    for part in np.real, np.imag:
        np.testing.assert_allclose(np.sort(part(values)), np.sort(part(expected)), rtol=1e-9, atol=1e-9)
    again = (x * values[:, None]) @ np.linalg.inv(x)
    np.testing.assert_allclose(again, matrices, atol=1e-12 * np.abs(values).max())


def test_a_cycle_has_the_roots_of_unity():
    """The usual shifts make no headway on it."""
    cycle = np.roll(np.eye(6), 1, axis=0)[None]
    values, parts = general_eigen(cycle)
    np.testing.assert_allclose(
        np.sort(np.angle(values[0] * np.exp(0.1j))), np.arange(-3, 3) * np.pi / 3 + 0.1
    )
    x = vectors_of(values, parts)
    np.testing.assert_allclose(cycle @ x, x * values[:, None], atol=1e-13)
