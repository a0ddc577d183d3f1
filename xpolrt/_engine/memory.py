"""How much is solved at once, so that working memory stays bounded."""

from contextlib import suppress

import numpy as np

from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._errors import InputError

#: Working memory of one block, in bytes. More would leave the cache, and less would show Python's overhead.
BLOCK_BYTES = 48e6


def groups_that_fit(count: int, needed: float, fixed: float = 0.0) -> list[Array]:
    """The positions of ``count`` items that take ``needed`` bytes of one column, in groups that fit.

    ``fixed`` is what the column takes anyway. A group may solve it again, so none is made smaller than that.
    """
    room = max(4 * BLOCK_BYTES, fixed)
    return in_groups(np.arange(count), max(int(count * room / max(needed, 1)), 1))


def is_small(needed: float) -> bool:
    """Whether so many bytes may be held beside a block's own."""
    return needed < 4 * BLOCK_BYTES


def refuse_too_large(what: str, needed: float, remedy: str) -> None:
    if needed > 1e8 and needed > (free := 0.8 * _free_bytes()):
        raise InputError(
            f"{what} would take {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. {remedy}"
        )


def _free_bytes() -> float:
    """Of the machine, within the limits of a container and of this process."""
    import psutil
    from distributed.system import memory_limit

    used = psutil.Process().memory_info()
    free = min(psutil.virtual_memory().available, memory_limit() - used.rss)
    with suppress(AttributeError):  # not on every system
        limit, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        free = free if limit == psutil.RLIM_INFINITY else min(free, limit - used.vms)
    return free
