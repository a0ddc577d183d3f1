"""The changes of the water with respect to which derivatives are taken."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from xpolrt._core.layers.medium import Layers, Medium, MediumChange
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.sources.emitters import BeamDecay


class Floor(Enum):
    ALBEDO, DEPTH = "albedo", "depth"


#: One unit more in each layer's coefficients, or in a property of the floor. That counts as the last layer's.
Change = Layers | Floor


class Changes:
    """Each change as a medium, which is added to the water over some optical depth of each layer.

    A lower floor adds more of the last layer's own water. That is the same wherever in the layer it goes, as
    long as no light is read inside it.
    """

    def __init__(self, water: Medium, changes: Sequence[Change], lights: int) -> None:
        self.water, self.lights = water, lights
        self.is_albedo, self.is_depth = (np.array([change is one for change in changes]) for one in Floor)
        nothing = replace(water.layers, absorption=np.zeros(water.shape), scatterers=())
        self.media = [
            water
            if change is Floor.DEPTH
            else MediumChange(water, nothing if change is Floor.ALBEDO else change)
            for change in changes
        ]
        per_meter_of_floor = np.zeros(water.shape)
        per_meter_of_floor[:, -1] = water.attenuation[:, -1] * np.isfinite(water.layers.edges[:, -1])
        #: That optical depth, (column, layer, change).
        self.extent = np.where(self.is_depth, per_meter_of_floor[..., None], water.thickness[..., None])
        self._beam_rates: dict[int, tuple[BeamDecay, Array]] = {}

    def beam_rates(self, decay: BeamDecay) -> Array:
        """The changes of its rates, (column, layer, change, light, few)."""
        if id(decay) not in self._beam_rates:  # holding on to the decay keeps its id its own
            self._beam_rates[id(decay)] = decay, np.stack([decay.rate_in(one) for one in self.media], axis=2)
        return self._beam_rates[id(decay)][1]

    def dimming(self, decay: BeamDecay, beyond: Array) -> Array:
        """The slopes that come from dimming the sun's beams on their way.

        ``beyond`` (..., column, layer, reading, light * few) is what each beam gives once it is past a layer.
        """
        lost = self.beam_rates(decay) * self.extent[..., None, None]
        beyond = beyond.reshape(*beyond.shape[:-1], *lost.shape[-2:])
        return -np.moveaxis(beyond.swapaxes(-2, -3) @ lost.transpose(0, 1, 3, 4, 2), -3, -1)

    def in_place(self, layer: Array, explicit: Array) -> Array:
        """Slopes from (column, reading, change, light), for readings that hold their ``layer``'s water."""
        own = np.arange(self.water.shape[1])[:, None] == layer[:, None]
        return own[..., None, None] * (explicit * ~self.is_depth[:, None])[:, None]
