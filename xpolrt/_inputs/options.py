"""Check the options of the solving methods. None always stands for the default."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xpolrt._core.directions.quads import quad_streams
from xpolrt._core.directions.streams import Streams, gauss_streams
from xpolrt._core.field.scene import Discretization
from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._units import convert
from xpolrt._variables import MOST_STREAMS, STOKES

Chunks = Mapping[str, int | str | tuple[int, ...] | None] | int | str | None
_MOST_AZIMUTHS = 720


@dataclass(frozen=True, init=False)
class QuadGrid:
    """The discretization of Corbett (2019): radiance and phase matrix averaged over quads.

    Parameters
    ----------
    mu_edges
        The cosines that divide one hemisphere, from 0 to 1.
    azimuths
        How many quads go around. Quad ``v`` is centered on the azimuth ``360 v / azimuths``.
    """

    mu_edges: tuple[float, ...]
    azimuths: int

    def __init__(self, mu_edges: ArrayLike, azimuths: int) -> None:
        edges = numbers("mu_edges", mu_edges, "1", -1e-12, 1 + 1e-12)
        edges = edges[::-1] if edges[0] > edges[-1] else edges
        if len(edges) < 2 or edges[0] > 1e-12 or edges[-1] < 1 - 1e-12 or (np.diff(edges) <= 1e-12).any():
            raise InputError(
                f"mu_edges is {edges.tolist()}, but must rise from 0 to 1 with no value repeated."
            )
        if len(edges) - 1 > MOST_STREAMS // 2:
            raise InputError(
                f"mu_edges makes {2 * len(edges) - 2} streams, and at most {MOST_STREAMS} are solved."
            )
        object.__setattr__(self, "mu_edges", (0.0, *edges[1:-1].tolist(), 1.0))
        object.__setattr__(self, "azimuths", whole("azimuths", azimuths, 1, _MOST_AZIMUTHS))


def whole(name: str, value: Any, low: int, high: float) -> int:
    value = getattr(value, "magnitude", value)
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high or value % 1:
        limits = f"from {low} to {high}" if np.isfinite(high) else f"of at least {low}"
        raise InputError(f"{name} is {value!r}, but must be a whole number {limits}.")
    return int(float(value))


def numbers(
    name: str, value: Any, unit: str, low: float, high: float, default: ArrayLike | None = None
) -> Array:
    """One or more finite numbers in a range, as a 1-D array in ``unit``."""
    if value is None and default is None:
        raise InputError(f"{name} is missing. Give it in {unit}.")
    if value is None:
        return np.array(default, float, ndmin=1)
    value = list(value) if isinstance(value, range) else value
    bare = type(value) is float or (type(value) is np.ndarray and value.dtype.kind in "iuf")
    values = np.atleast_1d(np.asarray(value, float) if bare else convert(value, unit, name).values)
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} has the shape {values.shape}. Give one number, or a list of them.")
    # Single precision, and radians, miss the ends of a range by a little.
    if (bad := ~((values >= low) & (values <= high * (1 + 1e-6)) & np.isfinite(values))).any():
        limits = f"between {low:g} and {high:g}" if np.isfinite(high) else f"finite and at least {low:g}"
        raise InputError(
            f"{name} holds {values[bad][0]:g}, but must be {limits}{'' if unit == '1' else ' ' + unit}."
        )
    return np.minimum(values, high)


def number(name: str, value: Any, unit: str, low: float, high: float, default: float | None = None) -> float:
    values = numbers(name, value, unit, low, high, default)
    if values.size > 1:
        raise InputError(f"{name} holds {values.size} values. Give one.")
    return float(values[0])


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """One of ``allowed``, whose first is the default."""
    if value is None:
        return next(iter(allowed))
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose from {list(allowed)}.")
    return str(value)


def choices(name: str, value: Any, allowed: Collection[str]) -> list[str]:
    """Any of ``allowed``, in their order there."""
    given = (
        [] if value is None else [value] if isinstance(value, str) or not np.iterable(value) else list(value)
    )
    picked = {choice(name, item, allowed) for item in given}
    return [item for item in allowed if item in picked]


@dataclass(frozen=True)
class Settings:
    """The options that all methods share."""

    streams: int
    stokes: tuple[str, ...]
    grid: QuadGrid | None
    on_invalid: str
    facets: str

    @classmethod
    def of(cls, streams: Any, stokes: Any, grid: Any, on_invalid: Any, facets: Any = None) -> "Settings":
        count = whole("streams", 32 if streams is None else streams, 4, MOST_STREAMS)
        if count % 2:
            raise InputError(f"streams is {count}, but counts both hemispheres. Give an even number.")
        if grid is not None and not isinstance(grid, QuadGrid):
            raise InputError(
                f"grid is {grid!r}. Give xpolrt.QuadGrid(mu_edges, azimuths), or None for Gauss streams."
            )
        return cls(
            2 * len(grid.mu_edges) - 2 if grid else count,
            STOKES[: len(choice("stokes", stokes, ("IQUV", "IQU", "I")))],
            grid,
            choice("on_invalid", on_invalid, ("raise", "mask")),
            choice("facets", facets, ("conserving", "single")),
        )

    def discretization(self, spread_beams: bool = False) -> Discretization:
        grid = self.grid
        quads = quad_streams(np.array(grid.mu_edges), grid.azimuths, spread_beams) if grid else None
        return Discretization(self.streams, len(self.stokes), self.facets == "conserving", quads)

    def open_water_streams(self) -> Streams:
        """The streams of water that has no surface."""
        return self.discretization().quads or gauss_streams(self.streams // 2)

    @cached_property
    def modes(self) -> int:
        return self.open_water_streams().mode_count(self.streams)

    def attributes(self) -> dict[str, Any]:
        attrs = {
            "streams": self.streams,
            "stokes": "".join(self.stokes),
            "on_invalid": self.on_invalid,
            "grid": "gauss",
        }
        if self.grid:
            attrs |= {"grid": "quads", "mu_edges": list(self.grid.mu_edges), "azimuths": self.grid.azimuths}
        return attrs
