"""Split the scattering into seawater's and the particles'. Seawater scatters half of its backward."""

from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt.optics._particles import BACKSCATTER_FRACTION_RANGE, PETZOLD_BACKSCATTER_FRACTION


class Split(NamedTuple):
    seawater: Array
    particles: Array
    #: The particles' backscatter fraction, or None for the usual one.
    fraction: Array | None
    #: Where that had to be held within its range, or None if nowhere.
    held: Array | None = None


def scattering_of(pure: Array, backscattering: Array) -> Array:
    """That of pure seawater and the usual particles, which together have this backscattering."""
    of_particles = np.maximum(backscattering - pure / 2, 0.0)
    return 2 * backscattering + of_particles * (1 / PETZOLD_BACKSCATTER_FRACTION - 2)


def split(pure: Array, scattering: Array, backscattering: Array | None) -> Split:
    """``pure`` is pure seawater's scattering. The particles give ``backscattering`` as far as they can."""
    low, high = BACKSCATTER_FRACTION_RANGE
    particles = scattering - pure
    plain = not np.fmin.reduce(particles, axis=None, initial=np.inf) <= 0  # the usual case, and quicker
    seawater = pure if plain else np.minimum(pure, scattering)
    particles = particles if plain else scattering - seawater
    if backscattering is None:
        return Split(seawater, particles, None)
    matching = (backscattering - seawater / 2) / particles
    least, most = (end.reduce(matching, axis=None, initial=low) for end in (np.fmin, np.fmax))
    if plain and least >= low and most <= high:
        return Split(seawater, particles, matching)
    fraction = np.clip(np.where(particles > 0, matching, PETZOLD_BACKSCATTER_FRACTION), low, high)
    return Split(seawater, particles, fraction, fraction != matching)
