"""Keep what is the same for one water after another, such as all that follows from the geometry alone."""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from cachetools import LRUCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

MOST_BYTES = 96e6
#: Longer arguments are those of a scene whose pixels each have their own geometry, which will not recur.
_LONGEST_ARGUMENT = 4096

_kept: LRUCache[Hashable, tuple[Any, float]] = LRUCache(MOST_BYTES, getsizeof=lambda entry: entry[1])
_lock = threading.Lock()


def kept(bytes_of: Callable[[Any], float]) -> Callable[[_Function], _Function]:
    """For a function of numbers and arrays, whose result nobody changes. ``bytes_of`` gives its size."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            parts: list[Hashable] = [function]
            for one in arguments:
                if not isinstance(one, np.ndarray):
                    parts.append(one)
                elif one.size <= _LONGEST_ARGUMENT:
                    parts.append((one.shape, one.dtype.char, one.tobytes()))
                else:
                    return function(*arguments)
            key = tuple(parts)
            with _lock, suppress(KeyError):
                return _kept[key][0]
            result = function(*arguments)
            if (size := bytes_of(result) + 1e3) < MOST_BYTES / 2:
                with _lock:
                    _kept[key] = result, size
            return result

        return cast(_Function, call)

    return decorate
