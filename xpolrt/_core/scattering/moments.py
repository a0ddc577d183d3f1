"""Between the six elements of a scattering matrix and its six series of moments.

Elements are F11, F12, F22, F33, F34, F44. Moments are alpha1 to alpha4, beta1, beta2, with the factor
2l + 1 included. Both stand on the last axis. Each of the six combinations made by `separate_elements`
is a series in one kind of Wigner function, with the coefficients made by `separate_moments`.
"""

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.numerics.wigner import wigner

F11, F12, F22, F33, F34, F44 = range(6)
ALPHA1, ALPHA2, ALPHA3, ALPHA4, BETA1, BETA2 = range(6)
#: The indices (m, n) of the Wigner functions of each separated series.
KINDS = ((0, 0), (0, 0), (2, 2), (2, -2), (0, 2), (0, 2))
#: The functions are tabulated for this many orders times angles at once.
_TABLE_SIZE = 2**20

_ELEMENTS = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 1],
        [0, 0, 1, 1, 0, 0],
        [0, 0, 1, -1, 0, 0],
        [0, -1, 0, 0, 0, 0],
        [0, 0, 0, 0, -1, 0],
    ],
    dtype=float,
).T
_MOMENTS = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 0, 0, 1, 0, 0],
        [0, 1, 1, 0, 0, 0],
        [0, 1, -1, 0, 0, 0],
        [0, 0, 0, 0, 1, 0],
        [0, 0, 0, 0, 0, 1],
    ],
    dtype=float,
).T
_TO_ELEMENTS = np.linalg.inv(_ELEMENTS)
_TO_MOMENTS = np.linalg.inv(_MOMENTS)


def separate_elements(elements: Array) -> Array:
    return elements @ _ELEMENTS


def separate_moments(moments: Array) -> Array:
    return moments @ _MOMENTS


def join_moments(series: Array) -> Array:
    return series @ _TO_MOMENTS


@kept(lambda functions: sum(one.nbytes for one in functions))
def series_functions(orders: int, angle: Array) -> list[Array]:
    """The Wigner functions of each separated series, each (..., order, angle)."""
    cosine = np.cos(angle)
    functions = {kind: wigner(*kind, orders, cosine) for kind in set(KINDS)}
    return [functions[kind] for kind in KINDS]


def sum_series(moments: Array, angle: Array) -> Array:
    """Elements (..., row, angle, 6) from moments (..., row, order, 6) at angles (..., angle) in radians."""
    series, orders, parts = separate_moments(moments), moments.shape[-2], []
    pieces = 1 + min(angle.size * orders // _TABLE_SIZE, angle.shape[-1])
    for some in np.array_split(angle, pieces, axis=-1) if pieces > 1 else [angle]:
        parts.append(np.stack([series[..., i] @ d for i, d in enumerate(series_functions(orders, some))]))
    values = np.concatenate(parts, axis=-1)
    return (values.reshape(6, -1).T @ _TO_ELEMENTS).reshape(*values.shape[1:], 6)


def expand(elements: Array, angle: Array, weight: Array, orders: int) -> Array:
    """Moments (row, order, 6) of elements (row, angle, 6), with weights that sum to 1 over the sphere."""
    values = separate_elements(elements) * weight[:, None]
    series = [values[..., i] @ d.T for i, d in enumerate(series_functions(orders, angle))]
    return join_moments(np.stack(series, axis=-1)) * (2 * np.arange(orders) + 1)[:, None]
