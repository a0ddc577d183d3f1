"""What the changes' sources give to *receivers*: exponentials in a layer, of which importance is a sum.

A receiver takes in the light of one hemisphere, and fades against its travel, from the edge at which that
light leaves the layer. Sources are `Waves` whose rows are the receivers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.derivatives.overlaps import Overlaps, overlaps
from xpolrt._core.layers.waves import Waves
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.sources.emitters import BeamWaves

#: The hemispheres, by how their light travels from the surface.
AWAY, TOWARD = 0, 1
#: Sums (hemisphere, column, layer, receiver, x) by their importance, to (column, layer, reading, x).
Weigh = Callable[[Array], Array]


@dataclass(frozen=True)
class Scattered:
    """The sources in one medium, the water or a change of it."""

    diffuse: list[Waves]
    beams: list[BeamWaves]

    @property
    def waves(self) -> list[Waves]:
        return self.diffuse + [beam.waves for beam in self.beams]


class Response:
    """Of receivers with rates (column, layer, receiver), to the sources of each change.

    ``beams`` are the sun's sources in the water as it is, which the changes dim.
    """

    def __init__(
        self, changes: Changes, rate: Array, changed: Sequence[Scattered], beams: Sequence[BeamWaves]
    ) -> None:
        self._changes, self._rate, self._thickness = changes, rate, changes.water.thickness
        self._overlaps: dict[int, Overlaps] = {}
        nothing = np.zeros((2, *rate.shape, changes.lights))
        means = [
            sum((waves.at_edges(*self._times(waves, self._shared(waves))) for waves in one.waves), nothing)
            for one in changed
        ]
        #: From changes in its own layer, (hemisphere, column, layer, receiver, change, light).
        self.local = np.stack(means, axis=-2) * changes.extent[:, :, None, :, None]
        self._from_beams = []
        thickness = self._thickness[..., None, None]
        for decay, waves in beams:
            start = decay.start.reshape(*rate.shape[:2], 1, -1) * thickness
            weighted = Overlaps(*(mean.mT for mean in overlaps(waves.rate, rate, self._thickness, True)))
            self.local = self.local + changes.dimming(decay, start * np.stack(self._times(waves, weighted)))
            self._from_beams.append((decay, start * np.stack(self._times(waves, self._shared(waves)))))

    def _shared(self, waves: Waves) -> Overlaps:
        """The sources of all changes fade as the light does, and hold the very same array of rates."""
        if id(waves.rate) not in self._overlaps:
            self._overlaps[id(waves.rate)] = overlaps(self._rate, waves.rate, self._thickness)
        return self._overlaps[id(waves.rate)]

    @staticmethod
    def _times(waves: Waves, means: Overlaps) -> tuple[Array, Array]:
        return waves.along * means.opposite, waves.against * means.same

    def on_the_way(self, sources: Sequence[Waves]) -> Array:
        """What the receivers get of sources, each part times the share of the layer that it then crosses."""
        total = np.zeros((2, *self._rate.shape, self._changes.lights))
        for waves in sources:
            means = overlaps(self._rate, waves.rate, self._thickness, weighted=True)
            total = total + waves.at_edges(*self._times(waves, means))
        return total * self._thickness[..., None, None]

    def slopes(self, weigh: Weigh) -> Array:
        slopes = weigh(self.local.reshape(*self.local.shape[:-2], -1))
        slopes = slopes.reshape(*slopes.shape[:-1], *self.local.shape[-2:])
        for decay, received in self._from_beams:
            by_layer = weigh(received)
            beyond = np.zeros_like(by_layer)
            beyond[:, :-1] = np.cumsum(by_layer[:, :0:-1], axis=1)[:, ::-1]
            slopes = slopes + self._changes.dimming(decay, beyond)
        return slopes
