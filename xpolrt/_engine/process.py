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
#: For each running task, the libraries that had more threads, and how many.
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
def _blas() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def solving() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is the process's: the first task sets it, the last lifts it."""
    with _lock:
        _keep_freed_memory()
        if _limits:
            _limits.append(_limits[0])
        else:
            _limits.append([(one, count) for one in _blas() if (count := one.get_num_threads()) != 1])
            for library, _ in _limits[0]:
                library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            before = _limits.pop()
            if not _limits:
                for library, count in before:
                    library.set_num_threads(count)
