"""Warnings that point to the user's own line, however deep in the package they arise."""

import inspect
import warnings

from xpolrt._errors import InputWarning


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__", "") in ("xpolrt", __package__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
