"""The settings of the whole process that the solver's speed depends on."""

import ctypes
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # of glibc's mallopt

_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _keep_freed_memory() -> None:
    """Every Fourier mode allocates and frees tens of megabytes, and page faults can cost a third of the run.

    These are the values that glibc grows to by itself in a long run, unless Dask has pinned them.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, 2**25)
        libc.mallopt(_TRIM_THRESHOLD, 2**26)


def worker_count() -> int:
    """How many cores Dask's settings allow."""
    import dask.config
    from dask.system import CPU_COUNT

    return dask.config.get("num_workers", None) or CPU_COUNT


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def solving() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is the process's: the first task sets it, the last lifts it."""
    with _lock:
        _keep_freed_memory()
        _limits.append(_limits[0] if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
