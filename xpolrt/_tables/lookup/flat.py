"""A checked chunk as pixels by bands: a pixel is whatever shares one geometry and one amount of aerosol."""

from math import prod
from typing import Any

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.default_matrix import Split
from xpolrt._inputs.structure import PIXEL_GEOMETRY
from xpolrt._tables.contents.air import AEROSOL
from xpolrt._tables.lookup.conditions import SPECTRAL
from xpolrt._variables import INPUTS, SOLVED

WATER_INPUTS = ("absorption", "scattering", "attenuation", "backscattering")


class FlatChunk:
    """Without ``views``, the sensor is left out, and the axes that it alone has are of length 1."""

    def __init__(self, chunk: Chunk, views: bool) -> None:
        used = [name for name in (*PIXEL_GEOMETRY, *SPECTRAL) if views or INPUTS[name].role != "view"]
        values, rank = {name: chunk.values[name] for name in used if name in chunk.values}, len(chunk.shape)
        unseen = 0 if views else len(chunk.layout.views)
        self.shape = chunk.shape[: rank - unseen] + (1,) * unseen

        def varying(name: str) -> set[int]:
            return {axis for axis in range(rank) if name in values and values[name].shape[axis] > 1}

        by_pixel = set().union(*map(varying, PIXEL_GEOMETRY), varying(AEROSOL) - varying("wavelength"))
        self._groups = sorted(by_pixel), [axis for axis in range(rank) if axis not in by_pixel]
        self._order = [axis for group in self._groups for axis in group]

        self.known = {name: self._flat(array, name == AEROSOL) for name, array in values.items()}
        water = (chunk.values.get(name) for name in ("seawater", "particles", "backscatter_fraction"))
        self.parts = Split(*(None if a is None else self._flat(a) for a in (*water, chunk.held_fraction)))  # type: ignore[arg-type]
        self.absorption, self.pure = self._flat(chunk.values["absorption"]), self._flat(chunk.pure_seawater)
        self.water_inputs = [name for name in WATER_INPUTS if name in chunk.given]

        #: Where the light that falls in is polarized, as no table's is.
        self.polarized: Array = np.zeros((1, 1), bool)
        for name in {"solar_irradiance", "sky_radiance"} & values.keys():
            self.polarized = self.polarized | self._flat(np.asarray(values[name][..., 1:].any(axis=-1)))
        status = chunk.faults.status["column"]
        if status.any() and "solar_zenith" in values:  # a pixel under cloud needs no geometry
            clear = (self._flat(status) == SOLVED).any(axis=1, keepdims=True)
            self.known["solar_zenith"] = np.where(clear, self.known["solar_zenith"], np.nan)

    def _flat(self, array: Array, keep_own: bool = False) -> Array:
        """(1 or pixel, 1 or band), and then the array's own axis, or only its first element."""
        rank = len(self.shape)
        first: tuple[Any, ...] = (..., *(0,) * (array.ndim - rank))
        array = array if keep_own else array[first]
        sizes = [
            [self.shape[axis] if any(array.shape[i] > 1 for i in group) else 1 for axis in group]
            for group in self._groups
        ]
        own = array.shape[rank:]
        ordered = array.transpose(*self._order, *range(rank, array.ndim))
        whole = np.broadcast_to(ordered, (*sizes[0], *sizes[1], *own))
        return np.ascontiguousarray(whole).reshape(*map(prod, sizes), *own)

    def restored(self, array: Array) -> Array:
        """From (pixel, band, ...) to the chunk's axes."""
        own, rank = array.shape[2:], len(self.shape)
        counts = [prod(self.shape[axis] for axis in group) for group in self._groups]
        array = array if list(array.shape[:2]) == counts else np.broadcast_to(array, (*counts, *own)).copy()
        ordered = array.reshape((*(self.shape[axis] for axis in self._order), *own))
        return ordered.transpose(*np.argsort(self._order), *range(rank, ordered.ndim))
