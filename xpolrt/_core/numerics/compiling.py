"""Loops that Numba compiles on first use, and keeps on disk.

Users wait for this after an install, so the loops are kept quick to compile. They make no arrays, but fill
those that the caller gives them. They copy element by element, since ``a[i] = b`` between arrays brings in
the code of an error message, which takes seconds.
"""

import gc
import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no counting of references to arrays, which is slow to compile
}
# Unless steps are inlined, freshly compiled loops round otherwise than those from the cache.
_STEP = _OPTIONS | {"forceinline": True}
#: For the few steps that make arrays, or call a function of NumPy's that returns one.
ALLOCATING: Any = _STEP | {"_nrt": True}
#: For each module with compiled code, a digest of all the source that this code is made from.
_digests: dict[str, str] = {}


def compiled(function: _Function) -> _Function:
    """Compile a loop on first use, keep it on disk, and let it run without the interpreter lock."""
    # Numba looks only at a function's own file, and would run the old code of those that it calls. It
    # names its cache after the function, so a name that changes with any of their source keeps it true.
    function.__qualname__ += f"_{_source_digest(function)}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder that the cache may write to
        return numba.njit(**_OPTIONS)(function)


def compiled_step(function: _Function) -> _Function:
    """A part of `compiled` loops, which is kept within them. Called from Python, it is not compiled."""
    _source_digest(function)
    return register_jitable(**_STEP)(function)


def _source_digest(function: Callable[..., Any]) -> str:
    """Of the function's file, of these options, and of the compiled code that its module has imported."""
    module = function.__module__
    if module not in _digests:
        imported = {
            value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
            for value in function.__globals__.values()
        }
        digest = hashlib.sha256()
        for path in inspect.getfile(function), __file__:
            with suppress(OSError):  # no source, so none that can change
                digest.update(Path(path).read_bytes())
        for name in sorted(imported & _digests.keys(), key=str):
            digest.update(_digests[str(name)].encode())
        _digests[module] = digest.hexdigest()[:12]
    return _digests[module]


@cache
def _say_compiling() -> None:
    with suppress(AttributeError, OSError, ValueError):  # no stderr, or a closed one
        sys.stderr.write(
            "xpolrt is compiling its solver. This takes some seconds, and is kept for next time.\n"
        )
        sys.stderr.flush()


class _WhileCompiling(event.Listener):
    """Explains the wait, and shortens it. Numba raises these events only for what is not in its cache.

    Numba makes so many small objects that Python's garbage collector would take a sixth of the time. It
    compiles one function at a time, whatever the threads, though within it those that it calls.
    """

    _paused_for: Any = None

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__ in _digests:
            _say_compiling()
            if gc.isenabled():
                self._paused_for = started.data
                gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self._paused_for:
            self._paused_for = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())
