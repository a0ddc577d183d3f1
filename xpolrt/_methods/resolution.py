"""Warn of the seas in which the default streams can be off by more than 3 %.

The thresholds come from comparing 32 streams with 96. `docs/validation.md` has the other bounds.
"""

from collections.abc import Collection

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import warn
from xpolrt._inputs.block import Block

_ENOUGH_STREAMS = 64
_LOW_SUN = 80.0  # degrees
_CONTRAST = 0.55  # between the layers' single-scattering albedos
_AT_THE_SURFACE = 0.5  # in optical depth
_REMEDY = f"Solve with streams={_ENOUGH_STREAMS} or more."


def warn_of_unresolved(block: Block, outputs: Collection[str], depth: Array, streams: int) -> None:
    if streams >= _ENOUGH_STREAMS or not {"radiance", "Kd", "KLu"} & set(outputs):
        return
    water, variance = block.water, block.sea.variance
    scattering = np.sum([part.coefficient for part in water.scatterers], axis=0)
    attenuation = np.maximum(water.absorption + scattering, 1e-300)
    shallow = depth.min() * attenuation[:, 0] < _AT_THE_SURFACE

    # Kd is then a small difference of large gains and losses. Waves make it harder.
    turbid = scattering[:, 0] * (0.002 + 0.004 * (variance > 0) + variance**2) > 4.5 * water.absorption[:, 0]
    if "Kd" in outputs and (shallow & turbid & (water.absorption[:, 0] > 0) & (block.sea.index > 1)).any():
        warn(
            "Kd just below the surface may be off by over 3 %, since this water scatters hundreds of times "
            f"as much as it absorbs. {_REMEDY}"
        )

    zenith = block.by_light("solar_zenith") if block.has("solar_zenith") else np.zeros((1, 1))
    low_sun = ((zenith > _LOW_SUN) & (zenith < 90)).any(axis=1)
    grazed = [name for name in ("radiance", "KLu") if name in outputs]
    if grazed and (low_sun & ((variance > 0) | (block.sea.air is not None))).any():
        where = {"radiance": "radiance at polar angles of 50 to 100 degrees", "KLu": "KLu near the surface"}
        warn(
            f"With the sun beyond {_LOW_SUN:g} degrees, {' and '.join(where[n] for n in grazed)} "
            f"may be off by over 3 %. {_REMEDY}"
        )

    if "radiance" in outputs and np.ptp(scattering / attenuation, axis=1).max() > _CONTRAST:
        warn(
            "Where layers that mostly scatter meet layers that mostly absorb, radiance may be off by up to "
            f"5 % at polar angles of 85 to 95 degrees, and within 30 degrees of the refracted sun. {_REMEDY}"
        )
