"""A long series with vectors for coefficients, cut down so that it is quick to sum for every pixel.

Each term is a product of five functions: of the sun, the view, the azimuth, the wind and the aerosol. The
terms are sorted by size into blocks. Small terms need few digits, so their block needs few singular vectors.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.compiling import compiled

_FIRST_BLOCK, _BLOCK_GROWTH = 32, 1.5
#: So many pixels are summed side by side, within the processor's first cache.
_PIXELS = 128
#: Making a term's product costs as much as using it this many times.
_COST_OF_A_TERM = 3


class Expansion(NamedTuple):
    terms: Array  # (term, 5): which function of each variable
    blocks: Array  # (block, 2): how many terms, and how many singular vectors
    weights: Array  # of every term in each of its block's vectors, flat
    vectors: Array  # (vector, component)

    def at(self, functions: Sequence[Array]) -> Array:
        """The sum (pixel, component), from each variable's functions (function, pixel)."""
        count, starts = functions[0].shape[1], np.cumsum([0, *map(len, functions)])
        stacked = np.zeros((starts[-1], -(-count // _PIXELS) * _PIXELS), np.float32)
        np.concatenate(functions, out=stacked[:, :count])
        groups = np.ascontiguousarray(stacked.reshape(starts[-1], -1, _PIXELS).swapaxes(0, 1))
        sums = np.zeros((len(groups), len(self.vectors), _PIXELS), np.float32)
        rows = (self.terms + starts[:-1]).astype(np.uint32)
        _sum_terms(groups, rows, self.blocks, self.weights, np.empty(_PIXELS, np.float32), sums)
        return (sums.mT @ self.vectors).reshape(-1, self.vectors.shape[1])[:count]


@compiled
def _sum_terms(
    groups: Array, rows: Array, blocks: Array, weights: Array, product: Array, sums: Array
) -> None:
    for group in range(len(groups)):
        f, term, weight, first_vector = groups[group], 0, 0, 0
        for block in range(len(blocks)):
            for _ in range(blocks[block, 0]):
                row = rows[term]
                sun, view, azimuth, wind, aerosol = f[row[0]], f[row[1]], f[row[2]], f[row[3]], f[row[4]]
                for pixel in range(_PIXELS):
                    product[pixel] = sun[pixel] * view[pixel] * azimuth[pixel] * wind[pixel] * aerosol[pixel]
                for vector in range(first_vector, first_vector + blocks[block, 1]):
                    total, share = sums[group, vector], weights[weight]
                    for pixel in range(_PIXELS):
                        total[pixel] += share * product[pixel]
                    weight += 1
                term += 1
            first_vector += blocks[block, 1]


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
    parts = kept(good) or [(np.zeros(0, int), blocks[0].vectors[:0])]
    return Expansion(
        terms[np.concatenate([picked for picked, _ in parts])].astype(np.int16),
        np.array([(len(picked), len(vectors)) for picked, vectors in parts], np.int64),
        np.concatenate([(coefficients[picked] @ vectors.T).ravel() for picked, vectors in parts]),
        np.concatenate([vectors for _, vectors in parts]),
    )
