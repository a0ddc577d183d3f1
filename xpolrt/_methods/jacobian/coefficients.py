"""What one unit more of an input does to the water's absorption, and to each of its scatterers.

This is the derivative of how a `Chunk` and a `Block` make `Layers` of the inputs. That is linear in pieces,
and where two pieces meet, the derivative is that of one of them.
"""

from dataclasses import replace

import numpy as np

from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.block import Block
from xpolrt._inputs.scatterers import neighboring_fractions
from xpolrt.optics import _seawater
from xpolrt.optics._particles import BACKSCATTER_FRACTION_RANGE, PETZOLD_BACKSCATTER_FRACTION

#: The inputs that change only the coefficients of the water's layers.
COEFFICIENTS = ("absorption", "scattering", "attenuation", "backscattering", "temperature", "salinity")
_STATE_STEP = 1e-3  # in kelvin, and in g/kg


def changes_of_water(block: Block, name: str) -> list[Layers]:
    """For one of `COEFFICIENTS`: a change in every layer. Each component with its own matrix has one."""
    water = block.water

    def change(*scattering: Array | float) -> Layers:
        parts = (
            replace(part, coefficient=np.zeros(water.absorption.shape) + coefficient)
            for part, coefficient in zip(water.scatterers, scattering, strict=True)
        )
        return Layers(water.edges, np.full(water.absorption.shape, float(name == "absorption")), tuple(parts))

    # With `attenuation` held, what is absorbed is no longer scattered.
    total = float(name in ("scattering", "attenuation")) - (name == "absorption" and block.has("attenuation"))
    if block.has("seawater"):
        return [change(*_of_default_matrix(block, name, total))]
    count = len(water.scatterers)
    return [change(*own) for own in (total * np.eye(count) if total else np.zeros((1, count)))]


def _of_default_matrix(block: Block, name: str, total: Array | float) -> tuple[Array, ...]:
    """The changes of seawater and of the particles, given that of all ``scattering``."""
    pure, pure_change = _pure_seawater(block, name)
    backward = float(name == "backscattering")
    if block.has("backscattering") and not block.has("backscatter_fraction"):  # it sets the scattering
        by_particles = (backward - pure_change / 2) / PETZOLD_BACKSCATTER_FRACTION
        total = np.where(
            block.by_layer("backscattering") >= pure / 2, pure_change + by_particles, 2 * backward
        )
    seawater = np.where(block.by_layer("seawater") >= pure, pure_change, total)
    particles = total - seawater
    if not block.has("backscatter_fraction"):
        return seawater, particles

    fraction, (low, high) = block.by_layer("backscatter_fraction"), BACKSCATTER_FRACTION_RANGE
    matched = (block.by_layer("particles") > 0) & (fraction > low) & (fraction < high)
    particles_backward = np.where(matched, backward - seawater / 2, fraction * particles)
    _, below, above = neighboring_fractions(fraction)
    upper = (particles_backward - below * particles) / (above - below)
    return seawater, particles - upper, upper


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
