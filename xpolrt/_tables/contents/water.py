"""Where deep water with the default matrix lies in a table.

It has three degrees of freedom: bb / a, the particles' share of bb, and their backscatter fraction. Each is
stretched by a logarithm, in which the light is smooth, to run from 0 to 1.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.default_matrix import Split
from xpolrt._variables import INPUTS
from xpolrt.optics import _seawater
from xpolrt.optics._particles import PETZOLD_BACKSCATTER_FRACTION


class _Stretch(NamedTuple):
    """ln(value + offset), scaled."""

    low: float
    high: float
    offset: float

    @property
    def _start(self) -> float:
        return float(np.log(self.low + self.offset))

    @property
    def _length(self) -> float:
        return float(np.log(self.high + self.offset)) - self._start

    def value(self, place: Array) -> Array:
        return np.exp(self._start + self._length * place) - self.offset

    def to_place(self, values: Array) -> None:
        """In place."""
        values += self.offset
        np.log(values, out=values)
        values -= self._start
        values *= 1 / self._length

    def slope(self, values: Array) -> Array:
        return 1 / (self._length * (values + self.offset))


# The light of darker water would be lost in the rounding of the air's. It is linear in bb / a there, and the
# splines go on to 0, which is under a thousandth of their range away.
RATIO, SHARE, FRACTION = _Stretch(2e-4, 20.0, 0.05), _Stretch(0, 1 - 1e-9, 0.5), _Stretch(0.0019, 0.06, 0)
#: The fraction of particles that scatter less than this share of what seawater does is of no account.
_TRACE = 1e-5


def pure_scattering(known: Mapping[str, Array]) -> Array:
    temperature, salinity = (known.get(name, INPUTS[name].default) for name in ("temperature", "salinity"))
    return _seawater.scattering(known["wavelength"], np.asarray(temperature), np.asarray(salinity))


def inputs_at(place: Array, pure: Array, own_fraction: bool) -> dict[str, Array]:
    """The solver's inputs for places (column, 3), given the scattering of pure seawater."""
    backward = pure / 2 / (1 - SHARE.value(place[:, 1]).clip(0))
    fraction = FRACTION.value(place[:, 2]) if own_fraction else PETZOLD_BACKSCATTER_FRACTION
    inputs = {
        "absorption": backward / RATIO.value(place[:, 0]),
        "scattering": pure + (backward - pure / 2) / fraction,
    }
    return inputs | ({"backscattering": backward} if own_fraction else {})


class Change(NamedTuple):
    """What one unit more of an input does."""

    place: list[Array]
    u: Array
    total: Array


class Water:
    """All arrays broadcast to one ``shape``. NumPy's warnings must be off."""

    def __init__(self, absorption: Array, parts: Split, shape: tuple[int, ...]) -> None:
        self.absorption, self.parts, self.shape = absorption, parts, shape
        self._fraction = PETZOLD_BACKSCATTER_FRACTION if parts.fraction is None else parts.fraction
        self._by_particles = np.multiply(parts.particles, self._fraction, dtype=np.float32)
        self.backscattering = self._by_particles + (parts.seawater / 2).astype(np.float32)
        self._ratio = np.divide(self.backscattering, absorption, dtype=np.float32)

    @cached_property
    def u(self) -> Array:
        """bb / (a + bb)"""
        return self._ratio / (1 + self._ratio)

    @cached_property
    def total(self) -> Array:
        """a + bb"""
        return self.absorption + self.backscattering

    def ratio_inside(self) -> Array:
        return (self._ratio <= RATIO.high) & (self._ratio > 1e-12)

    def fraction_inside(self) -> Array:
        inside = np.asarray((self._fraction >= FRACTION.low) & (self._fraction <= FRACTION.high))
        return inside if inside.all() else inside | (self.parts.particles <= _TRACE * self.parts.seawater)

    @cached_property
    def place(self) -> Array:
        """(3, ...)"""
        place = np.empty((3, *self.shape), np.float32)
        place[0], place[2] = self._ratio, self._fraction
        np.divide(self._by_particles, self.backscattering, out=place[1])
        for stretch, values in zip((RATIO, SHARE, FRACTION), place, strict=True):
            stretch.to_place(values)
        return place

    def change(self, name: str, given: Collection[str], pure: Array) -> Change:
        """With the other inputs that are ``given`` held. ``pure`` is the scattering of pure seawater."""
        parts, fraction, backward = self.parts, self._fraction, self.backscattering
        absorbed, has_particles = float(name == "absorption"), parts.seawater >= pure
        scattered: Array | float = (name in ("scattering", "attenuation")) - absorbed * (
            "attenuation" in given
        )
        if name == "backscattering" and parts.fraction is None:  # it sets the scattering
            scattered = np.where(has_particles, 1 / PETZOLD_BACKSCATTER_FRACTION, 2.0)
        seawater = scattered * ~has_particles
        by_particles, of_fraction = fraction * (scattered - seawater), np.zeros(())
        if parts.fraction is not None:
            free = np.True_ if parts.held is None else ~parts.held
            by_particles = np.where(free, name == "backscattering", by_particles)
            of_fraction = np.where(free, (by_particles - fraction * scattered) / parts.particles, 0.0)
        more = seawater / 2 + by_particles
        share = self._by_particles / backward
        place = [
            RATIO.slope(self._ratio) * (more - self._ratio * absorbed) / self.absorption,
            SHARE.slope(share) * (by_particles - share * more) / backward,
            FRACTION.slope(np.asarray(fraction)) * of_fraction,
        ]
        return Change(place, (more - self.u * (more + absorbed)) / self.total, more + absorbed)
