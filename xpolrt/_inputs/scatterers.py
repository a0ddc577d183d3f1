"""The scatterers of a block. Their matrices are kept from one block to the next."""

import hashlib
import threading
from functools import cache
from operator import itemgetter

import numpy as np
from cachetools import LRUCache, cached

from xpolrt._core.numerics.arrays import Array, distinct
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.scattering.matrices import Matrices, Scatterer, Series, Table
from xpolrt.optics import _particles, _seawater

_ANGLES = np.radians(_particles.ANGLES)
_KEPT_BYTES = 1.2e8


def _digest(*arrays: Array | None) -> bytes:
    parts = (repr(array.shape).encode() + array.tobytes() for array in arrays if array is not None)
    return hashlib.blake2b(b"".join(parts)).digest()


@cached(LRUCache(_KEPT_BYTES, getsizeof=itemgetter(1)), key=_digest, lock=threading.Lock())
def _library(rows: Array, angle: Array | None) -> tuple[Matrices, float]:
    """The matrices, and about how many bytes they and their fits take."""
    size = 4 * rows.nbytes + 1e4 * (len(rows) + 10)
    if angle is None:
        return Series(rows), size
    floor = 1e-20 * rows[..., :1].max(axis=1, keepdims=True)  # F11 is interpolated in its logarithm
    return Table(angle, np.concatenate([np.maximum(rows[..., :1], floor), rows[..., 1:]], axis=-1)), size


def scatterer(rows: Array, index: Array, coefficient: Array, angle: Array | None = None) -> Scatterer:
    """From moments (row, order, 6), or elements (row, angle, 6). ``index`` picks a row for each layer."""
    first, same = distinct(rows)
    index = np.full(coefficient.shape, same[index])
    return Scatterer(_library(rows[first], angle)[0], index, coefficient)


def rayleigh(depolarization: Array, coefficient: Array) -> Scatterer:
    matrices, index = _rayleigh_matrices(depolarization)
    return Scatterer(matrices, np.full(coefficient.shape, index), coefficient)


@kept(lambda found: 1e4 * found[0].count)
def _rayleigh_matrices(depolarization: Array) -> tuple[Matrices, Array]:
    values, index = np.unique(depolarization, return_inverse=True)
    return _library(_particles.rayleigh_moments(values), None)[0], index.reshape(depolarization.shape)


def henyey_greenstein(asymmetry: Array, coefficient: Array) -> Scatterer:
    values, index = np.unique(asymmetry, return_inverse=True)
    return scatterer(
        _particles.henyey_greenstein_matrix(values), index.reshape(asymmetry.shape), coefficient, _ANGLES
    )


@cache
def _fournier_forand() -> tuple[Array, Table]:
    """Backscatter fractions 2 % apart, and their matrices.

    A fraction between two is a mixture of them. That has the backscattering asked for, and differs from
    its own Fournier-Forand function by about 1e-4.
    """
    low, high = _particles.BACKSCATTER_FRACTION_RANGE
    fractions = _particles.PETZOLD_BACKSCATTER_FRACTION * np.exp(0.02 * np.arange(-200, 200))
    fractions = np.concatenate([[low], fractions[(fractions > low) & (fractions < high)], [high]])
    return fractions, Table(_ANGLES, _particles.fournier_forand_matrix(fractions))


@cache
def _usual_particles() -> Table:
    return Table(_ANGLES, _particles.fournier_forand_matrix([_particles.PETZOLD_BACKSCATTER_FRACTION]))


def neighboring_fractions(fraction: Array) -> tuple[Array, Array, Array]:
    """The two tabulated particles that are mixed for a fraction: the lower's row, and both fractions."""
    fractions, _ = _fournier_forand()
    lower = np.clip(np.searchsorted(fractions, fraction) - 1, 0, len(fractions) - 2)
    return lower, fractions[lower], fractions[lower + 1]


def default_scatterers(seawater: Array, particles: Array, fraction: Array | None) -> tuple[Scatterer, ...]:
    water = rayleigh(np.array(_seawater.DEPOLARIZATION), seawater)
    if fraction is None:
        return water, Scatterer(_usual_particles(), np.zeros(particles.shape, int), particles)
    (_, table), (lower, below, above) = _fournier_forand(), neighboring_fractions(fraction)
    share = (fraction - below) / (above - below)
    return (
        water,
        Scatterer(table, lower, particles * (1 - share)),
        Scatterer(table, lower + 1, particles * share),
    )
