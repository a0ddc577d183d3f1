"""The air of a table: any inputs that vary by band, with an aerosol whose amount may vary by pixel."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.structure import OPTICAL_DEPTHS

AEROSOL = "aerosol_optical_depth"
#: An aerosol is that of the table if each optical depth is within this share of its amount of it.
_SAME_SHAPE = 2e-5


@dataclass(frozen=True, eq=False)
class Air:
    """The aerosol's *amount* is its optical depth in the band where that is greatest."""

    wavelength: Array  # (band,), rising; one NaN if all bands have the same air
    inputs: dict[str, Array]  # (1 or band, own...) as a `Chunk` takes them; the aerosol's for an amount of 1
    axes: dict[str, Array]
    amounts: tuple[float, float]  # the least and the most

    @cached_property
    def digest(self) -> str:
        """Of all but the amounts."""
        digest = hashlib.sha256()
        for name, values in sorted(({"wavelength": self.wavelength} | self.inputs | self.axes).items()):
            # The aerosol was divided by its amount, so its last digits differ from scene to scene.
            values = values.round(6) if name == AEROSOL else values
            digest.update(f"{name} {values.shape}".encode() + values.astype("<f8").tobytes())
        return digest.hexdigest()

    def up_to(self, amount: float) -> "Air":
        return replace(self, amounts=(0.0, amount))

    def of(self, band: Array, amount: Array) -> dict[str, Array]:
        """The solver's inputs (1 or column, own...)."""
        inputs = {name: values[band] if len(values) > 1 else values for name, values in self.inputs.items()}
        if AEROSOL in inputs:
            inputs[AEROSOL] = inputs[AEROSOL] * amount[:, None]
        return inputs

    def find(self, known: Mapping[str, Array]) -> tuple[Array, Array, Array]:
        """The band (1 or pixel, band), the amount (1 or pixel, 1), and where the air is this one."""
        wavelength = known["wavelength"]
        band = np.searchsorted(self.wavelength, wavelength).clip(max=len(self.wavelength) - 1)
        same = (self.wavelength[band] == wavelength) | np.isnan(self.wavelength[0])
        least, most = self.amounts
        if AEROSOL not in self.inputs or AEROSOL not in known:
            return band, np.full((1, 1), most), same
        shape = self.inputs[AEROSOL][band if len(self.inputs[AEROSOL]) > 1 else np.zeros((1, 1), int)]
        layers = range(shape.shape[-1])  # NumPy is slow along so short an axis
        depths = [known[AEROSOL][..., layer] for layer in layers]
        by_band = sum(depths[1:], depths[0]) / np.where(shape.any(axis=-1), shape.sum(axis=-1), np.nan)
        amount = np.nan_to_num(np.fmin.reduce(by_band, axis=1, keepdims=True), nan=least)
        for layer, depth in enumerate(depths):
            same = same & (np.abs(depth - amount * shape[..., layer]) <= _SAME_SHAPE * amount + 1e-12)
        within = (amount >= least * (1 - _SAME_SHAPE)) & (amount <= most * (1 + _SAME_SHAPE))
        return band, amount.clip(least, most), same & within

    @property
    def layers(self) -> int:
        return max(self.inputs[name].shape[1] for name in OPTICAL_DEPTHS if name in self.inputs)
