"""A long series with vectors for coefficients, cut down so that it is quick to sum for every pixel.

Each term is a product of five functions: of the sun, the view, the azimuth, the wind and the aerosol. The
terms are sorted by size into blocks. Small terms need few digits, so their block needs few singular vectors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import compiled
from xpolrt._tables.fit.alignment import aligned, aligned_zeros

_FIRST_BLOCK, _BLOCK_GROWTH = 32, 1.5
#: So many pixels are summed side by side, within the processor's first cache.
_PIXELS = 64
#: Making a term's product costs as much as using it this many times.
_COST_OF_A_TERM = 3
_AT_ONCE = 4


class Expansion(NamedTuple):
    terms: Array  # (term, 3): which function of the sun, which of the view, and which of the `others`
    others: Array  # (other, 3): which function of the azimuth, of the wind and of the aerosol
    blocks: Array  # (block, 2): how many terms, and how many singular vectors
    weights: Array  # of every term in each of its block's vectors, flat
    vectors: Array  # (vector, component)

    @property
    def counts(self) -> Array:
        """How many functions of each of the five variables it needs."""
        return np.array([int(one.max(initial=0)) + 1 for one in (*self.terms.T[:2], *self.others.T)])

    def at(self, sun: Array, view: Array, azimuth: Array, wind: Array, aerosol: Array) -> Array:
        """The sum (pixel, component), from functions (function, pixel) of each variable, as float32."""
        count, (mode, by_wind, by_aerosol) = sun.shape[1], self.others.T
        others = azimuth[mode] * wind[by_wind]
        if len(aerosol) > 1:  # the first is 1
            others *= aerosol[by_aerosol]
        stacked = np.zeros((len(sun) + len(view) + len(others), -(-count // _PIXELS) * _PIXELS), np.float32)
        np.concatenate([sun, view, others], out=stacked[:, :count])
        groups = aligned(stacked.reshape(len(stacked), -1, _PIXELS).swapaxes(0, 1))
        sums = aligned_zeros((len(groups), len(self.vectors), _PIXELS))
        rows = self.terms + np.array([0, len(sun), len(sun) + len(view)], np.uint16)
        _sum_terms(groups, rows, self.blocks, self.weights, aligned_zeros((_AT_ONCE, _PIXELS)), sums)
        return (sums.mT @ self.vectors).reshape(-1, self.vectors.shape[1])[:count]


@compiled
def _sum_terms(
    groups: Array, rows: Array, blocks: Array, weights: Array, products: Array, sums: Array
) -> None:
    """Four terms at a time, which saves most of the writing to ``sums``."""
    p0, p1, p2, p3 = products[0], products[1], products[2], products[3]
    for group in range(len(groups)):
        f, term, weight, first_vector = groups[group], 0, 0, 0
        for block in range(len(blocks)):
            count = blocks[block, 1]
            for _ in range(blocks[block, 0] // _AT_ONCE):
                for i in range(_AT_ONCE):
                    row, product = rows[term + i], products[i]
                    sun, view, others = f[row[0]], f[row[1]], f[row[2]]
                    for pixel in range(_PIXELS):
                        product[pixel] = sun[pixel] * view[pixel] * others[pixel]
                for vector in range(count):
                    total, at = sums[group, first_vector + vector], weight + vector
                    w0, w1, w2, w3 = (
                        weights[at],
                        weights[at + count],
                        weights[at + 2 * count],
                        weights[at + 3 * count],
                    )
                    for pixel in range(_PIXELS):
                        total[pixel] += w0 * p0[pixel] + w1 * p1[pixel] + w2 * p2[pixel] + w3 * p3[pixel]
                term, weight = term + _AT_ONCE, weight + _AT_ONCE * count
            first_vector += count


class _Block(NamedTuple):
    """Some terms, and the singular vectors (vector, component) of their coefficients."""

    terms: Array
    vectors: Array
    worth: Array  # of each vector: the squared error that it removes, over the work that it costs


def _blocks(coefficients: Array) -> list[_Block]:
    order, blocks = np.argsort(-np.sum(coefficients**2, axis=1), kind="stable"), []
    start, length = 0, _FIRST_BLOCK
    while start < len(order):
        terms = order[start : start + length]
        part = coefficients[terms].astype(float)
        squares, vectors = np.linalg.eigh(part.T @ part)
        worth = squares[::-1] / len(terms)
        worth[0] /= 1 + _COST_OF_A_TERM
        blocks.append(_Block(terms, vectors.T[::-1].astype(np.float32), np.minimum.accumulate(worth)))
        start, length = start + length, int(length * _BLOCK_GROWTH)
    return blocks


def shortest(terms: Array, coefficients: Array, acceptable: Callable[[Array], bool]) -> Expansion:
    """From coefficients (term, component). ``acceptable`` judges what would be dropped of them."""
    blocks = _blocks(coefficients)

    def kept(least: float) -> list[tuple[Array, Array]]:
        return [(b.terms, b.vectors[b.worth > least]) for b in blocks if b.worth[0] > least]

    def dropped(least: float) -> Array:
        rest = coefficients.copy()
        for picked, vectors in kept(least):
            rest[picked] -= rest[picked] @ vectors.T @ vectors
        return rest

    largest = max(blocks[0].worth[0], 1e-200)
    good, bad = largest * 1e-16, largest * 10
    while bad > 2 * good:
        middle = np.sqrt(good) * np.sqrt(bad)
        good, bad = (middle, bad) if acceptable(dropped(middle)) else (good, middle)
    return _packed(terms, coefficients, kept(good) or [(np.zeros(0, int), blocks[0].vectors[:0])])


def _packed(terms: Array, coefficients: Array, blocks: list[tuple[Array, Array]]) -> Expansion:
    """From each block's terms and vectors. Terms that share functions follow each other."""
    rows, weights = [], []
    for picked, vectors in blocks:
        picked = picked[np.lexsort(terms[picked].T)]
        padding = [(0, -len(picked) % _AT_ONCE), (0, 0)]
        rows.append(np.pad(terms[picked], padding))
        weights.append(np.pad(coefficients[picked] @ vectors.T, padding))
    kept = np.concatenate(rows)
    others, which = np.unique(kept[:, 2:], axis=0, return_inverse=True)
    return Expansion(
        np.column_stack([kept[:, :2], which]).astype(np.uint16),
        others,
        np.array([part.shape for part in weights], np.int64),
        np.concatenate([part.ravel() for part in weights]),
        np.concatenate([vectors for _, vectors in blocks]),
    )
