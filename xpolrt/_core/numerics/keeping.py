"""Keep what follows from the geometry alone, which is the same for one water after another."""

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from cachetools import LRUCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

MOST_BYTES = 96e6
#: Longer arguments are those of a scene whose pixels each have their own geometry, which will not recur.
_LONGEST_ARGUMENT = 512

_kept: LRUCache[Hashable, tuple[Any, float]] = LRUCache(MOST_BYTES, getsizeof=lambda entry: entry[1])
_lock = threading.Lock()


def kept(bytes_of: Callable[[Any], float]) -> Callable[[_Function], _Function]:
    """For a function of numbers and arrays, whose result nobody changes. ``bytes_of`` gives its size."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            if any(isinstance(one, np.ndarray) and one.size > _LONGEST_ARGUMENT for one in arguments):
                return function(*arguments)
            key = (function, *map(_hashable, arguments))
            with _lock:
                entry = _kept.get(key)
            if entry is None:
                result = function(*arguments)
                entry = result, bytes_of(result) + 1e3
                if entry[1] < MOST_BYTES / 2:
                    with _lock:
                        _kept[key] = entry
            return entry[0]

        return cast(_Function, call)

    return decorate


def _hashable(argument: Any) -> Hashable:
    return (argument.shape, argument.tobytes()) if isinstance(argument, np.ndarray) else argument
