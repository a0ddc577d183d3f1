"""What one unit more of an input does to the water's absorption, and to each of its scatterers.

This is the derivative of how a `Chunk` and a `Block` make `Layers` of the inputs. That is linear in pieces,
and where two pieces meet, the derivative is that of one of them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.scattering.matrices import Scatterer
from xpolrt._inputs.block import Block
from xpolrt._inputs.scatterers import neighboring_fractions
from xpolrt.optics import _seawater
from xpolrt.optics._particles import BACKSCATTER_FRACTION_RANGE, PETZOLD_BACKSCATTER_FRACTION

#: The inputs that change only the coefficients of the water's layers.
COEFFICIENTS = ("absorption", "scattering", "attenuation", "backscattering", "temperature", "salinity")
_STATE_STEP = 1e-3  # in kelvin, and in g/kg
_ON_A_NODE = 1e-6  # as near as single precision comes


def changes_of_water(block: Block, name: str) -> list[Layers]:
    """For one of `COEFFICIENTS`: a change in every layer. Each component with its own matrix has one."""
    water = block.water
    absorption = np.full(water.absorption.shape, float(name == "absorption"))
    # With `attenuation` held, what is absorbed is no longer scattered.
    total = float(name in ("scattering", "attenuation")) - (name == "absorption" and block.has("attenuation"))
    if block.has("seawater"):
        changes = [_of_default_matrix(block, name, total)]
    else:
        changes = [[_with(one, total)] for one in water.scatterers] if total else [[]]
    return [Layers(water.edges, absorption, tuple(scatterers)) for scatterers in changes]


def _with(scatterer: Scatterer, coefficient: Array | float) -> Scatterer:
    return replace(scatterer, coefficient=np.zeros(scatterer.index.shape) + coefficient)


def _of_default_matrix(block: Block, name: str, total: Array | float) -> list[Scatterer]:
    """The changes of seawater and of the particles, given that of all `scattering`."""
    pure, pure_change = _pure_seawater(block, name)
    backward = float(name == "backscattering")
    if block.has("backscattering") and not block.has("backscatter_fraction"):  # it sets the scattering
        by_particles = (backward - pure_change / 2) / PETZOLD_BACKSCATTER_FRACTION
        has_particles = block.by_layer("backscattering") >= pure / 2
        total = np.where(has_particles, pure_change + by_particles, 2 * backward)
    seawater = np.where(block.by_layer("seawater") >= pure, pure_change, total)
    of_seawater, of_particles, *_ = block.water.scatterers
    if not block.has("backscatter_fraction"):
        return [_with(of_seawater, seawater), _with(of_particles, total - seawater)]
    return [_with(of_seawater, seawater), *_of_table(block, total - seawater, backward - seawater / 2)]


def _of_table(block: Block, particles: Array, backward: Array) -> Iterator[Scatterer]:
    """The changes of the two tabulated particles, from those of their scattering and their backscattering."""
    fraction, (low, high) = block.by_layer("backscatter_fraction"), BACKSCATTER_FRACTION_RANGE
    matched = (block.by_layer("particles") > 0) & (fraction > low) & (fraction < high)
    backward = np.where(matched, backward, fraction * particles)
    # On a node, such as Petzold's fraction, it is the mean of both sides.
    sides = [neighboring_fractions(fraction * (1 + side * _ON_A_NODE * matched)) for side in (-1, 1)]
    sides = sides[:1] if np.array_equal(sides[0], sides[1]) else sides
    table = block.water.scatterers[1].matrices
    for row, below, above in sides:
        upper = (backward - below * particles) / (above - below)
        yield Scatterer(table, row, (particles - upper) / len(sides))
        yield Scatterer(table, row + 1, upper / len(sides))


def _pure_seawater(block: Block, name: str) -> tuple[Array, Array]:
    """Its scattering, and the change of that."""
    wavelength, temperature, salinity = (
        block.get("wavelength")[:, None],
        block.by_layer("temperature"),
        block.by_layer("salinity"),
    )
    pure = _seawater.scattering(wavelength, temperature, salinity)
    if name not in ("temperature", "salinity"):
        return pure, np.zeros_like(pure)
    warmer, saltier = _STATE_STEP * (name == "temperature"), _STATE_STEP * (name == "salinity")
    near, far = (
        _seawater.scattering(wavelength, temperature + n * warmer, salinity + n * saltier) for n in (1, 2)
    )
    return pure, (4 * near - far - 3 * pure) / (2 * _STATE_STEP)
