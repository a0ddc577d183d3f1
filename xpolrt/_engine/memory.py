"""How much is solved at once, so that working memory stays bounded."""

import numpy as np

from xpolrt._core.numerics.arrays import Array, in_groups

#: Working memory of one block, in bytes. More would leave the cache, and less would show Python's overhead.
BLOCK_BYTES = 48e6


def groups_that_fit(count: int, needed: float, fixed: float = 0.0) -> list[Array]:
    """The positions of ``count`` items that take ``needed`` bytes of one column, in groups that fit.

    ``fixed`` is what the column takes anyway. Each group solves it again, so none is made smaller than that.
    """
    room = max(8 * BLOCK_BYTES, fixed)
    return in_groups(np.arange(count), max(int(count * room / max(needed, 1)), 1))
