"""Scattering by homogeneous spheres: Mie's series, summed over sizes.

For a size parameter x and a relative index m, with the Riccati-Bessel functions psi and chi of x and the
logarithmic derivative D of psi at m x,

    a_n = (G psi_n - psi_n-1) / (G xi_n - xi_n-1),   G = D_n / m + n / x,   xi = psi - i chi

and b_n is the same with G = m D_n + n / x. The amplitudes perpendicular and parallel to the plane are

    S2 +- S1 = sum over n of (2n + 1) / (n (n + 1)) (a_n +- b_n) (tau_n +- pi_n)

The angular functions pi and tau are those of every size, so many spheres take one matrix product.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import compiled
from xpolrt._core.scattering.moments import F11, F12, F22, F33, F34, F44

_SIZES_AT_ONCE = 128
#: The elements that differ for a sphere, and where each of the six is found among them.
_DISTINCT = (F11, F12, F33, F34)
_SAME_AS = {F22: F11, F44: F33}
_SOURCE = [_DISTINCT.index(_SAME_AS.get(element, element)) for element in range(6)]


class Scattered(NamedTuple):
    """Cross sections are in units of 1 / k^2, for the wavenumber k in the medium."""

    matrix: Array  # (population, angle, 6), with F11 of mean 1
    scattering: Array  # (population,)
    absorption: Array  # (population,)


def scatter(index: complex, size: Array, numbers: csc_array, angle: Array) -> Scattered:
    """Populations with ``numbers`` (population, size) of spheres of each ascending size parameter.

    The imaginary part of ``index`` is positive where it absorbs. Angles are in radians.
    """
    terms = term_count(size)
    functions = np.empty((2, terms[-1], angle.size))
    _angular_functions(np.cos(angle), functions)
    derivative, ratio = np.empty(terms[-1] + 1, complex), np.empty(terms[-1] + 1)

    elements = np.zeros((numbers.shape[0], len(_DISTINCT) * angle.size))
    cross_sections = np.zeros((numbers.shape[0], 2))
    for start in range(0, size.size, _SIZES_AT_ONCE):
        some = slice(start, start + _SIZES_AT_ONCE)
        count, longest = len(size[some]), terms[some][-1]
        series = np.zeros((2, count, 2, longest))  # (sum or difference, size, real or imaginary, term)
        each_cross_section = np.empty((count, 2))
        _coefficients(complex(index), size[some], terms[some], derivative, ratio, series, each_cross_section)
        amplitudes = series.reshape(2, 2 * count, longest) @ functions[:, :longest]
        each_matrix = np.empty((count, len(_DISTINCT), angle.size))
        _products(amplitudes.reshape(2, count, 2, angle.size), each_matrix)

        present = np.unique(numbers.indices[numbers.indptr[start] : numbers.indptr[start + count]])
        weights = numbers[:, some].toarray()[present]
        elements[present] += weights @ each_matrix.reshape(count, -1)
        cross_sections[present] += weights @ each_cross_section

    scattering, absorption = cross_sections.T
    matrix = elements.reshape(-1, len(_DISTINCT), angle.size)[:, _SOURCE].swapaxes(1, 2)
    return Scattered(4 * np.pi * matrix / scattering[:, None, None], scattering, absorption)


def term_count(size: Array) -> Array:
    """Where the series may stop, after Wiscombe (1980)."""
    return (size + 4.05 * np.cbrt(size) + 2).astype(np.int64)


@compiled
def _angular_functions(cosine: Array, out: Array) -> None:
    """Fill ``out`` (2, term, angle) with tau + pi and tau - pi. Its rows hold pi on the way."""
    terms = out.shape[1]
    for n in range(1, terms + 1):
        for i in range(cosine.size):
            last = out[0, n - 2, i] if n > 1 else 0.0
            before = out[0, n - 3, i] if n > 2 else 0.0
            pi = ((2 * n - 1) * cosine[i] * last - n * before) / (n - 1) if n > 1 else 1.0
            out[0, n - 1, i] = pi
            out[1, n - 1, i] = n * cosine[i] * pi - (n + 1) * last
    for row in range(terms):
        for i in range(cosine.size):
            pi, tau = out[0, row, i], out[1, row, i]
            out[0, row, i], out[1, row, i] = tau + pi, tau - pi


@compiled
def _coefficients(
    index: complex,
    size: Array,
    terms: Array,
    derivative: Array,
    ratio: Array,
    series: Array,
    cross_sections: Array,
) -> None:
    """Fill ``series`` with the weighted a + b and a - b, and ``cross_sections`` (size, 2).

    ``derivative`` and ``ratio`` are room for one sphere's D_n and psi_n / psi_n-1.
    """
    over_index = 1 / index
    for sphere in range(size.size):
        x, count = size[sphere], terms[sphere]

        # Both are stable only downward, and forget their start within a few widths of the turning point.
        turning = max(float(count), abs(index) * x)
        first = int(turning + 8 * turning ** (1 / 3)) + 8
        d, over_mx = 0j, over_index / x
        for n in range(first, 1, -1):
            step = n * over_mx
            below = d + step
            d = step - below.conjugate() * (1 / (below.real**2 + below.imag**2 + 1e-300))
            if n <= count + 1:
                derivative[n - 1] = d
        falling = 0.0
        for n in range(count + int(8 * x ** (1 / 3)) + 8, int(x), -1):
            falling = 1 / ((2 * n + 1) / x - falling)
            if n <= count:
                ratio[n] = falling

        psi_last, psi, chi_last, chi = np.cos(x), np.sin(x), -np.sin(x), np.cos(x)
        scattered = absorbed = 0.0
        for n in range(1, count + 1):
            rise = (2 * n - 1) / x
            psi_last, psi = psi, (rise * psi - psi_last if n <= x else ratio[n] * psi)
            chi_last, chi = chi, rise * chi - chi_last
            a = b = 0j
            for factor in (over_index, index):
                g = derivative[n] * factor + n / x
                regular, irregular = g * psi - psi_last, g * chi - chi_last
                whole = regular - 1j * irregular
                scale = 1 / (whole.real**2 + whole.imag**2)
                a, b = b, regular * whole.conjugate() * scale
                scattered += (2 * n + 1) * (regular.real**2 + regular.imag**2) * scale
                # Re a - |a|^2, in a form that is exactly 0 for a real index.
                absorbed -= (2 * n + 1) * (regular * irregular.conjugate()).imag * scale
            weight = (2 * n + 1) / (n * (n + 1))
            series[0, sphere, 0, n - 1] = weight * (a.real + b.real)
            series[0, sphere, 1, n - 1] = weight * (a.imag + b.imag)
            series[1, sphere, 0, n - 1] = weight * (a.real - b.real)
            series[1, sphere, 1, n - 1] = weight * (a.imag - b.imag)
        cross_sections[sphere, 0] = 2 * np.pi * scattered
        cross_sections[sphere, 1] = 2 * np.pi * absorbed


@compiled
def _products(amplitudes: Array, out: Array) -> None:
    """Fill ``out`` (size, 4, angle) with F11, F12, F33 and F34, from S2 + S1 and S2 - S1."""
    for sphere in range(out.shape[0]):
        for i in range(out.shape[2]):
            plus_real, plus_imag = amplitudes[0, sphere, 0, i], amplitudes[0, sphere, 1, i]
            minus_real, minus_imag = amplitudes[1, sphere, 0, i], amplitudes[1, sphere, 1, i]
            plus, minus = plus_real**2 + plus_imag**2, minus_real**2 + minus_imag**2
            out[sphere, 0, i] = (plus + minus) / 4
            out[sphere, 1, i] = (minus_real * plus_real + minus_imag * plus_imag) / 2
            out[sphere, 2, i] = (plus - minus) / 4
            out[sphere, 3, i] = (minus_imag * plus_real - minus_real * plus_imag) / 2
