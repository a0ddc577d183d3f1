"""Single-precision arrays that start on a line of the processor's cache.

NumPy's own may start anywhere in one. Every second load of eight numbers then reads two lines, which makes a
lookup up to a fifth slower, and by chance.
"""

import math

import numpy as np

from xpolrt._core.numerics.arrays import Array

_LINE_BYTES = 64


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    size = math.prod(shape) * np.dtype(np.float32).itemsize
    room = np.zeros(size + _LINE_BYTES, np.uint8)
    start = -room.ctypes.data % _LINE_BYTES
    return room[start : start + size].view(np.float32).reshape(shape)


def aligned(array: Array) -> Array:
    copy = aligned_zeros(array.shape)
    copy[...] = array
    return copy
