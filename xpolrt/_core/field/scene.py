"""The sea and the air above it, as given and on their streams."""

from dataclasses import dataclass, replace

import numpy as np

from xpolrt._core.directions.streams import Streams, coupled_streams, gauss_streams
from xpolrt._core.layers.medium import Layers, Medium
from xpolrt._core.numerics.arrays import Array, Components, shared
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.surface.flat import AIR, WATER, FlatSurface
from xpolrt._core.surface.foam import Foam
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
    variance: Array  # (column,): the mean square slope, 0 if flat
    air: Layers | None = None  # from the surface up
    curved: bool = False  # whether the air's edges are the heights of shells, in meters
    foam: Foam | None = None

    def black(self) -> "Sea":
        """With water that sends no light back."""
        columns = len(self.albedo)
        water = Layers(np.tile([0.0, np.inf], (columns, 1)), np.ones((columns, 1)), ())
        return replace(self, water=water, albedo=np.zeros(columns))


def _nothing(columns: int) -> Layers:
    return Layers(np.zeros((columns, 2)), np.zeros((columns, 1)), ())


@kept(lambda medium: 4e3 * medium.shape[0])
def _vacuum(columns: int, count: int, stokes: int) -> Medium:
    return Medium(_nothing(columns), gauss_streams(count), stokes)


@kept(lambda surface: 1e3 * len(surface.index) * surface.streams[WATER].count ** 2)
def _flat(index: Array, streams: int, stokes: int) -> FlatSurface:
    water, air = coupled_streams(streams, index[:, 0])
    return FlatSurface(index, air, water, stokes)


class Scene:
    """A `Sea` on its streams. ``media`` holds the air, perhaps of no thickness, and the water."""

    def __init__(self, sea: Sea, grid: Discretization, emits: bool = False) -> None:
        self.albedo, self.stokes, self.columns = sea.albedo, grid.stokes, len(sea.albedo)
        water, air = grid.streams_of(sea.index)
        if sea.air is None and not grid.quads:
            above = _vacuum(self.columns, air.count, grid.stokes)
        else:
            above = Medium(sea.air or _nothing(self.columns), air, grid.stokes)
        self.media = above, Medium(sea.water, water, grid.stokes, emits)
        self.has_air, self.curved, self.foam = sea.air is not None, sea.curved, sea.foam
        self.sides = (AIR, WATER) if self.has_air else (WATER,)
        index = shared(sea.index)[:, None]
        self.surface: FlatSurface | RoughSurface = (
            FlatSurface(index, air, water, grid.stokes)
            if grid.quads
            else _flat(index, grid.streams, grid.stokes)
        )
        if self.surface.refracts and sea.variance.any():
            self.surface = RoughSurface(
                index, air, water, grid.stokes, shared(sea.variance)[:, None], grid.conserving
            )

    @property
    def water(self) -> Medium:
        return self.media[WATER]

    def surface_operator(self, mode: int, components: Components) -> Array:
        """That of `Surface`, with the foam."""
        operator = self.surface.operator(mode, components)
        if self.foam is None:
            return operator
        operator = self.foam.open_part(operator)
        return operator if mode else operator + self.foam.operator(self.surface.streams, components)

    @property
    def mode_count(self) -> int:
        """How many Fourier modes scatter."""
        return self.water.streams.mode_count(max(medium.orders for medium in self.media))
