"""The error and the warning that users see, and the one way to warn."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET = ContextVar("quiet", default=False)


class InputError(ValueError):
    """The input cannot be used as it is. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """The input was used, but perhaps not as its author meant."""


def warn(message: str) -> None:
    """Give an `InputWarning` that points to the user's own line, however deep in the package it arises."""
    if _QUIET.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and str(frame.f_globals.get("__name__")).partition(".")[0] == "xpolrt":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop this thread's warnings, as of trial steps. `warnings.catch_warnings` is not thread-safe."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
