"""Warn of the seas in which the default streams can be off by more than 3 %.

The thresholds come from comparing 32 streams with 96. `docs/validation.md` has the other bounds.
"""

from collections.abc import Collection, Iterator

import numpy as np

from xpolrt._core.directions.rotation import turn
from xpolrt._core.field.request import Request
from xpolrt._core.field.scene import Discretization
from xpolrt._core.layers.medium import Medium
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.scattering.moments import F11
from xpolrt._core.scattering.truncation import peak_width
from xpolrt._errors import warn
from xpolrt._inputs.block import Block
from xpolrt._inputs.structure import AEROSOL_MATRICES

_ENOUGH_STREAMS = 64
_LOW_SUN = 80.0  # degrees
_CONTRAST = 0.55  # between the layers' single-scattering albedos
_AT_THE_SURFACE = 0.5  # in optical depth
_CALM = 0.003  # a mean square slope below that of any wind
_NEAR = np.radians(6.0)  # to the sun's mirror image, or to its shadow
#: Relative errors of the truncated F11: the root mean square outside the peak, and that at 180 degrees.
_RIPPLE, _GLORY = 0.13, 0.65


def warn_of_unresolved(block: Block, request: Request, grid: Discretization) -> None:
    if grid.streams >= _ENOUGH_STREAMS or grid.quads:
        return
    outputs = request.outputs
    doubts = [
        *_of_coefficients(block, outputs, request.depth),
        *_of_a_low_sun(block, outputs),
        *_of_the_matrix(block, request, grid),
        *_of_the_aerosol(block, request),
    ]
    for doubt in doubts:
        warn(f"{doubt} Solve with streams={_ENOUGH_STREAMS} or more, until it no longer changes.")


def _of_coefficients(block: Block, outputs: Collection[str], depth: Array) -> Iterator[str]:
    if "Kd" not in outputs and "radiance" not in outputs:
        return
    water, variance = block.water, block.sea.variance
    scattering = np.sum([part.coefficient for part in water.scatterers], axis=0)
    attenuation = np.maximum(water.absorption + scattering, 1e-300)

    # Kd is then a small difference of large gains and losses. Waves make it harder.
    turbid = scattering[:, 0] * (0.002 + 0.004 * (variance > 0) + variance**2) > 4.5 * water.absorption[:, 0]
    shallow = depth.min() * attenuation[:, 0] < _AT_THE_SURFACE
    if "Kd" in outputs and (shallow & turbid & (water.absorption[:, 0] > 0) & (block.sea.index > 1)).any():
        yield (
            "Kd just below the surface may be off by over 3 %, since this water scatters hundreds of times "
            "as much as it absorbs."
        )
    if "radiance" in outputs and np.ptp(scattering / attenuation, axis=1).max() > _CONTRAST:
        yield (
            "Where layers that mostly scatter meet layers that mostly absorb, radiance may be off by up to "
            "5 % at polar angles of 85 to 95 degrees, and within 30 degrees of the refracted sun."
        )


def _of_a_low_sun(block: Block, outputs: Collection[str]) -> Iterator[str]:
    where = {"radiance": "radiance at polar angles of 50 to 100 degrees", "KLu": "KLu near the surface"}
    grazed = [words for name, words in where.items() if name in outputs]
    if not grazed or not block.has("solar_zenith"):
        return
    zenith = block.by_light("solar_zenith")
    low_sun = ((zenith > _LOW_SUN) & (zenith < 90)).any(axis=1)
    if (low_sun & ((block.sea.variance > 0) | (block.sea.air is not None))).any():
        yield f"With the sun beyond {_LOW_SUN:g} degrees, {' and '.join(grazed)} may be off by over 3 %."


def _of_the_matrix(block: Block, request: Request, grid: Discretization) -> Iterator[str]:
    """Large spheres of about one size have rings and a glory, which a short series cannot follow."""
    if block.has("seawater"):  # the default matrix is smooth
        return
    leaving = [name for name in ("Rrs", "Lw") if name in request.outputs]
    backscattered = bool(leaving) and _looks_near_sun(block, request, np.pi).any()
    if "radiance" not in request.outputs and not backscattered:
        return
    water = Medium(block.water, grid.streams_of(block.sea.index)[0], stokes=1)
    if not water.peak.any():
        return
    angle = np.linspace(peak_width(water.streams.orders), np.pi, 64)[None]
    exact, truncated = water.exact_matrix(angle)[..., F11], water.truncated_matrix(angle)[..., F11]
    misfit = np.divide(truncated - exact, exact, out=np.zeros_like(exact), where=exact > 0)
    ripples = np.sqrt(np.mean(misfit[..., :-3] ** 2, axis=-1)).max() > _RIPPLE
    cause = "The scattering matrix has finer features than the streams, so"
    if ripples and "radiance" in request.outputs:
        yield f"{cause} radiance may be off by 5 to 15 % in any direction, in the first few optical depths."
    if backscattered and (ripples or np.abs(misfit[..., -1]).max() > _GLORY):
        yield f"{cause} {' and '.join(leaving)} may be off by over 3 % with the sun right behind the sensor."


def _of_the_aerosol(block: Block, request: Request) -> Iterator[str]:
    """What its peak scatters counts as part of the sun. That shows where the glint is narrow."""
    aloft = [name for name in ("Ltoa", "Ltoa_path") if name in request.outputs]
    if not aloft or not block.has("aerosol_optical_depth"):
        return
    variance, coarse = block.sea.variance, any(map(block.has, AEROSOL_MATRICES))
    hazy = block.get("aerosol_optical_depth").any(axis=1)
    narrow = hazy & (variance < _CALM) & (coarse | ((variance > 0) & ("Ltoa_path" in aloft)))
    if narrow.any() and (narrow & _looks_near_sun(block, request, 0.0)).any():
        yield (
            f"{' and '.join(aloft)} may be off by over 3 % within {np.degrees(_NEAR):.0f} degrees of the "
            "sun's mirror image in so calm a sea, where the aerosol's aureole is not resolved."
        )


def _looks_near_sun(block: Block, request: Request, azimuth: float) -> Array:
    """Whether any view (column,) has about the sun's zenith angle, at this relative azimuth."""
    if not block.has("solar_zenith"):
        return np.zeros(len(block.columns), bool)
    sun, views = np.cos(np.radians(block.by_light("solar_zenith")))[..., None], request.views
    angle = turn(sun, views.mu[:, None], views.azimuth[:, None] - azimuth).angle
    return (angle < _NEAR).any(axis=(1, 2))
