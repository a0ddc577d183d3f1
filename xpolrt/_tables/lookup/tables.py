"""The tables that serve one call: for a flat sea, for a rough one, or both."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.chunk import Chunk
from xpolrt._tables.contents.table import Table
from xpolrt._tables.lookup.conditions import Conditions
from xpolrt._tables.lookup.flat import FlatChunk
from xpolrt._tables.lookup.pixels import LookedUp, Pixels
from xpolrt._tables.lookup.survey import survey, warn_of_slow
from xpolrt._variables import OUTPUTS


@dataclass(frozen=True)
class Tables:
    tables: tuple[Table, ...]
    accuracy: float
    outputs: tuple[str, ...] = ()  # those that the call wants
    #: A chunk that leaves so many columns to the solver says so, since no warning came before the run.
    slow_count: float = np.inf

    @property
    def attrs(self) -> dict[str, Any]:
        """For the result: the worst error that the tables' checks found in its outputs."""
        return {"table_error": max(table.errors[name] for table in self.tables for name in self.outputs)}

    def warn_if_slow(self, chunk: Chunk, count: int) -> None:
        if count >= self.slow_count:
            warn_of_slow(
                "some of the columns", survey(chunk, [t.recipe for t in self.tables], self.outputs).reason
            )

    def at(self, known: Mapping[str, Array]) -> Pixels:
        """For the solver's inputs other than the water, each of which broadcasts to (pixel, band).

        The geometry varies by pixel alone. Lights are I alone. The aerosol's optical depth has a last axis
        for its layers, and the rest of the air is the tables' own, found by ``wavelength``.
        """
        with np.errstate(all="ignore"):
            return Pixels(
                self.tables, self.accuracy, Conditions(known, [table.recipe for table in self.tables])
            )

    def of_chunk(self, chunk: Chunk, outputs: Collection[str], slopes: bool = False) -> LookedUp:
        """With the chunk's batch axes, then stokes. Outputs that do not depend on the view have one view."""
        flat = FlatChunk(chunk, views=any(OUTPUTS[name].by_view for name in outputs))
        inputs = flat.water_inputs if slopes else []
        found = self.at(flat.known).of_split(outputs, flat.absorption, flat.parts, flat.pure, inputs)
        covered = found.covered & ~flat.polarized if flat.polarized.any() else found.covered
        views = tuple(range(len(chunk.shape) - len(chunk.layout.views), len(chunk.shape)))

        def restored(name: str, array: Array) -> Array:
            first_view = tuple(slice(1 if axis in views else None) for axis in range(len(chunk.shape)))
            return flat.restored(array) if OUTPUTS[name].by_view else flat.restored(array)[(*first_view, ...)]

        return LookedUp(
            {name: restored(name, array) for name, array in found.values.items()},
            {name: {by: restored(name, a) for by, a in each.items()} for name, each in found.slopes.items()},
            flat.restored(covered),
        )
