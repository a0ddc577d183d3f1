"""Many depths and looks are read in passes that fit in memory, and put together again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from xpolrt._core.field.request import BY_DIRECTION, Fields, Request
from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.block import Block
from xpolrt._methods.jacobian.footprint import SlopesFootprint
from xpolrt._variables import OUTPUTS

#: Outputs start with axes for the column and the light; the looks stand on one, after the Stokes components
#: and the depth or altitude.
_FIRST_OWN_AXIS, _LOOK_AXIS = 2, 4


@dataclass(frozen=True)
class Pass:
    """A ``request`` for some of the ``depths`` and ``looks`` of the ``whole``."""

    whole: Request
    request: Request
    depths: Array
    looks: Array

    def insert(self, results: Fields, found: Fields) -> None:
        """Enter what it has found, which may have more axes at the end. Unknown directions stay NaN."""
        for name, part in found.items():
            axes = {}
            if "depth" in (dims := OUTPUTS[name].dims):
                axes[_FIRST_OWN_AXIS + dims.index("depth")] = self.depths, len(self.whole.depth)
            if name in BY_DIRECTION:
                axes[_LOOK_AXIS] = self.looks, len(self.whole.polar)
            if name not in results:
                shape = [axes[axis][1] if axis in axes else size for axis, size in enumerate(part.shape)]
                results[name] = np.full(shape, np.nan)
            mesh = dict(zip(axes, np.ix_(*(positions for positions, _ in axes.values())), strict=True))
            results[name][tuple(mesh.get(axis, slice(None)) for axis in range(part.ndim))] = part


def passes(whole: Request, footprint: SlopesFootprint, block: Block) -> Iterator[Pass]:
    """What depends on neither depth nor look is read in the first."""
    by_depth = {name for name in whole.outputs if "depth" in OUTPUTS[name].dims}
    known_looks = np.concatenate(whole.groups) if whole.groups else np.zeros(0, int)
    depth_groups, look_groups = footprint.groups(block, len(known_looks))
    for (later_depths, depths), (later_looks, some) in product(
        enumerate(depth_groups), enumerate(look_groups)
    ):
        outputs = whole.outputs & by_depth if later_depths else whole.outputs
        looks = known_looks[some]
        request = replace(
            whole,
            outputs=outputs & BY_DIRECTION if later_looks else outputs,
            depth=whole.depth[depths] if by_depth else np.zeros(1),
            polar=whole.polar[looks],
            azimuth=whole.azimuth[looks],
            groups=[np.arange(len(looks))],
            keep_modes=False,
        )
        if request.outputs:
            yield Pass(whole, request, depths, looks)
