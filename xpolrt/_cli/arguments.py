"""Flags that several commands share, and how their text becomes values."""

import argparse
import math
from typing import Any

import numpy as np

_LONGEST_RANGE = 100_000


def flag_of(name: str) -> str:
    """The flag that gives an input: "--wind-speed" for "wind_speed"."""
    return f"--{name.replace('_', '-')}"


def numbers(text: str) -> list[float]:
    """From "0,5,10", or from "0:10:5", which includes its end; or from both, as "0:10:5,20"."""
    values: list[float] = []
    for part in text.split(","):
        try:
            fields = [float(field) for field in part.split(":")]
        except ValueError:
            fields = []
        if len(fields) not in (1, 3) or any(map(math.isnan, fields)):
            raise argparse.ArgumentTypeError(
                f"{part!r} is not a number or a range. Write a list as 0,5,10 and a range as START:STOP:STEP."
            )
        values += fields if len(fields) == 1 else _range(part, *fields)
    return list(dict.fromkeys(values))


def _range(text: str, start: float, stop: float, step: float) -> list[float]:
    steps = (stop - start) / step if step and math.isfinite(step) else math.nan
    if not 0 <= steps < _LONGEST_RANGE:
        raise argparse.ArgumentTypeError(
            f"the range {text!r} must get from START to STOP by STEP in under {_LONGEST_RANGE:,} steps."
        )
    return np.round(start + step * np.arange(int(steps + 1e-9) + 1), 10).tolist()


def words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0.")
    return int(text)


def chunk_sizes(text: str) -> dict[str, int]:
    pairs = [word.partition("=") for word in words(text)]
    if not pairs or not all(sign for _, sign, _ in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form wavelength=10,lat=50.")
    return {dim: positive(size) for dim, _, size in pairs}


def add_overwrite(parser: Any) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace an output that exists")


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that were used, so that the defaults stay the library's."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def add_method(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("method")
    group.add_argument(
        "--streams", type=positive, metavar="N", help="polar directions in water (default: 32)"
    )
    group.add_argument("--stokes", choices=["IQUV", "IQU", "I"], help="I is scalar theory (default: IQUV)")
    group.add_argument("--facets", choices=["conserving", "single"], help="of waves (default: conserving)")
    group.add_argument("--on-invalid", choices=["raise", "mask"], help="for a bad column (default: raise)")
    group.add_argument("--chunks", type=chunk_sizes, metavar="DIM=N,...", help="(default: by size of work)")
    group.add_argument("--workers", type=positive, metavar="N", help="threads (default: one for each core)")
    return group


def add_tolerances(group: Any) -> None:
    group.add_argument(
        "--mode-tolerance", type=float, metavar="SHARE", help="where Fourier modes stop (default: 1e-5)"
    )
    group.add_argument(
        "--accuracy",
        type=float,
        metavar="SHARE",
        help="the error that you accept, 0.001 to 0.1; a large scene is then looked up in a table",
    )
