"""How much working memory the analytic derivatives of one column take, beside the solution's own."""

from dataclasses import dataclass, replace

import numpy as np

from xpolrt._core.field.request import IRRADIANCES, NADIR, STOKES_AT_SENSOR
from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._core.peak.small_angles import ANGLES
from xpolrt._core.surface.rough_rays import lobe_sizes
from xpolrt._engine.memory import BLOCK_BYTES
from xpolrt._inputs.block import Block
from xpolrt._methods.footprint import Footprint

#: The share of the numbers counted below that are held at any one time.
_AT_ONCE = 0.5


@dataclass(frozen=True)
class SlopesFootprint:
    """An estimate, good to a factor of about 2."""

    solution: Footprint
    outputs: frozenset[str]
    changes: int
    depths: int
    altitudes: int

    def bytes(self, layers: int, lights: int, views: int) -> float:
        solution, outputs = self.solution, self.outputs
        stokes, size, slopes = solution.stokes, solution.size, (self.changes + 1) * lights
        cones, across = lobe_sizes(solution.streams) if solution.rough else (1, 1)
        views *= solution.sensor
        places = stokes * (
            self.depths * ("radiance" in outputs) + self.altitudes * ("air_radiance" in outputs)
        )
        of_a_view = max(stokes * len(outputs & STOKES_AT_SENSOR), 1)
        rays = views * cones + (solution.rays if places else 1) * (cones if "air_radiance" in outputs else 1)
        readings = (
            views * of_a_view
            + solution.rays * places
            + 2 * self.depths * len(outputs & (IRRADIANCES | NADIR))
        )
        by_look = views * of_a_view + solution.looks * places

        numbers = (
            (4 + 4 * self.changes) * size**2  # what each change does to the eigenmodes
            + (10 + 4 * self.changes) * stokes * rays * (size + 3 * cones * lights)  # the same along rays
            + readings * (16 * size + 6 * slopes + 9 * cones * lights)  # their importance
            + by_look * (3 * stokes * across**2 + 8 * slopes)
            + 12 * slopes * stokes * across**4 * (views + solution.looks * bool(places))  # single scattering
        )
        sublayers = layers + self.depths - 1
        return (
            solution.bytes(sublayers, lights, views)
            + 8 * sublayers * numbers * _AT_ONCE
            + self._peak(sublayers, lights)
        )

    def _peak(self, layers: int, lights: int) -> float:
        """Its corrections are made at a place for each depth, layer and change."""
        solution = self.solution
        if not solution.peak or "radiance" not in self.outputs:
            return 0.0
        per_place = 8 * len(ANGLES) + 1000 * solution.rays + 32 * solution.stokes * solution.looks * lights
        return self.depths * layers * self.changes * per_place

    def groups(self, block: Block, looks: int) -> tuple[list[Array], list[Array]]:
        """The positions of the depths, and of so many looks, that are read in one pass."""
        counts = int(block.layer_count.max()) + block.air_layer_count, len(block.lights), len(block.views)
        one_pass, most_looks = self, max(looks, 1)
        room = max(4 * BLOCK_BYTES, 2 * self.least().bytes(*counts))
        while one_pass.bytes(*counts) > room:
            solution = one_pass.solution
            if one_pass.depths > 1:
                one_pass = replace(one_pass, depths=(one_pass.depths + 1) // 2)
                solution = replace(solution, places=min(solution.places, one_pass.depths + self.altitudes))
            else:
                most_looks = (most_looks + 1) // 2
                solution = replace(solution, rays=(solution.rays + 1) // 2, looks=(solution.looks + 1) // 2)
            one_pass = replace(one_pass, solution=solution)
        return in_groups(np.arange(self.depths), one_pass.depths), in_groups(np.arange(looks), most_looks)

    def least(self) -> "SlopesFootprint":
        """Of a pass with one depth and one look."""
        places = min(self.solution.places, 1 + self.altitudes)
        return replace(self, depths=1, solution=replace(self.solution.without_directions(), places=places))
