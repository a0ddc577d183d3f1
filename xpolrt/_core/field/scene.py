"""The sea and the air above it, as given and on their streams."""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.directions.streams import Streams, coupled_streams
from xpolrt._core.layers.medium import Layers, Medium
from xpolrt._core.numerics.arrays import Array, shared
from xpolrt._core.surface.flat import AIR, WATER, FlatSurface
from xpolrt._core.surface.rough import RoughSurface


@dataclass(frozen=True)
class Discretization:
    streams: int
    stokes: int  # how many components: 1, 3 or 4
    conserving: bool = True  # see `RoughSurface`
    quads: Streams | None = None

    def streams_of(self, index: Array) -> tuple[Streams, Streams]:
        """Those of the water, and of the air."""
        return (self.quads, self.quads) if self.quads else coupled_streams(self.streams, index)


@dataclass(frozen=True)
class Sea:
    """Columns whose surfaces are of one kind: none, flat or rough."""

    water: Layers
    albedo: Array  # (column,)
    index: Array  # (column,)
    wind: Array  # (column,)
    air: Layers | None = None  # from the surface up


class Scene:
    """A `Sea` on its streams. ``media`` holds the air, perhaps of no thickness, and the water."""

    def __init__(self, sea: Sea, grid: Discretization, emits: bool = False) -> None:
        self.albedo, self.stokes, self.columns = sea.albedo, grid.stokes, len(sea.albedo)
        water, air = grid.streams_of(sea.index)
        vacuum = Layers(np.zeros((self.columns, 2)), np.zeros((self.columns, 1)), ())
        self.media = Medium(sea.air or vacuum, air, grid.stokes), Medium(sea.water, water, grid.stokes, emits)
        self.has_air = sea.air is not None
        self.sides = (AIR, WATER) if self.has_air else (WATER,)
        index = shared(sea.index)[:, None]
        self.surface: FlatSurface | RoughSurface = FlatSurface(index, air, water, grid.stokes)
        if self.surface.refracts and sea.wind.any():
            self.surface = RoughSurface(
                index, air, water, grid.stokes, shared(sea.wind)[:, None], grid.conserving
            )

    @property
    def water(self) -> Medium:
        return self.media[WATER]

    @property
    def mode_count(self) -> int:
        """How many Fourier modes scatter."""
        return self.water.streams.mode_count(max(medium.orders for medium in self.media))
