"""How far the modeled light may lie from the measured: each reading's own error, and the shared gains."""

from collections.abc import Hashable
from dataclasses import dataclass, fields

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.light.readings import Reading, Readings, follows_sky
from xpolrt._retrieval.variables import flat, shaped

#: One standard deviation where none is given: a share of the reading, and a floor in the standard unit.
_USUAL = {
    "Rrs": (0.035, 5e-5),
    **dict.fromkeys(("Lw", "Lt"), (0.035, 5e-5)),
    **dict.fromkeys(("Ltoa", "Ltoa_water"), (0.01, 5e-5)),
    **dict.fromkeys(("Kd", "KLu"), (0.15, 0.003)),
    **dict.fromkeys(("Ed", "Eod", "Eo", "Ed_direct"), (0.10, 3e-4)),
    "radiance": (0.10, 1e-6),
}
_OTHERS = (0.05, 1e-6)
#: Outside this range, in nm, the upward light's share is so many times larger. Above it, so is Kd's, as
#: inelastic light outlasts the sun's there.
_BEST_BANDS, _OUTSIDE = (400, 600), 3.0
_UPWARD = ("Rrs", "Lw", "Lt", "Lu", "Eu", "Eou")
#: Chlorophyll's fluorescence, where the model lacks it: center and width in nm, and the share at its peak.
_FLUORESCENCE = (685.0, 11.0, 0.5)
#: Bands closer than about this, in nm, share their error.
_SHARED_BANDS = 15.0
#: The depths of a profile, or the directions of a field, count as at most so many independent errors.
_INDEPENDENT = 30
#: A reading above this many times its noise is compared by its logarithm.
_CLEAR_OF_NOISE = 3.0

#: The standard deviation of the logarithm of a gain.
_FREE = 20.0


@dataclass(frozen=True)
class Observations:
    """Each is (pixel, reading)."""

    target: Array  # the measured value, or its logarithm
    logarithmic: Array
    precision: Array  # one over the standard deviation of `target`; 0 for a reading that is skipped
    weight: Array  # under 1 for a reading that shares its error with others

    def at(self, pixels: Array) -> "Observations":
        return Observations(*(getattr(self, field.name)[pixels] for field in fields(self)))


def observations(
    readings: Readings, light: Array, given: Array, model_error: bool, fluorescence: bool
) -> Observations:
    """From the light and its ``given`` uncertainty, (pixel, reading), either of which may be NaN.

    The usual error stands in for one that is not given. With ``model_error`` it is added to one that is.
    """
    valid, has_own = np.isfinite(light), np.isfinite(given) & (given > 0)
    share, floor, crowd = np.empty(readings.size), np.empty(light.shape), np.empty(light.shape)
    for one in readings.each:
        share[one.place] = _share(one, readings.wavelength, model_error and not fluorescence)
        floor[:, one.place] = _floor(one, light[:, one.place])
        crowd[:, one.place] = _crowd(one, readings, valid[:, one.place])
    noise = np.where(has_own, given, floor)
    shared = (share * _brightness(readings, light)) ** 2 * (~has_own | model_error)
    if model_error:
        shared += floor**2 * has_own
    variance = noise**2 + shared
    independent = np.where(has_own, noise**2, 0)

    valid &= variance > 0
    logarithmic = valid & (light > _CLEAR_OF_NOISE * noise) & (readings.component() == 0)
    scale = np.where(logarithmic, light, 1.0)
    with np.errstate(all="ignore"):
        weight = variance / (independent + (variance - independent) * crowd)
        return Observations(
            np.where(logarithmic, np.log(scale), np.where(valid, light, 0)),
            logarithmic,
            np.where(valid, scale / np.sqrt(variance), 0),
            np.where(valid, weight, 0),
        )


def _share(one: Reading, wavelength: Array, lacks_fluorescence: bool) -> Array:
    share = np.full(len(wavelength), _USUAL.get(one.name, _OTHERS)[0])
    if one.name in (*_UPWARD, "Kd", "KLu"):
        share[wavelength > _BEST_BANDS[1]] *= _OUTSIDE
    if one.name in _UPWARD:
        share[wavelength < _BEST_BANDS[0]] *= _OUTSIDE
        center, width, peak = _FLUORESCENCE
        share = np.hypot(
            share, lacks_fluorescence * peak * np.exp(-(((wavelength - center) / width) ** 2) / 2)
        )
    return flat(xr.Variable("wavelength", share), 1, one.sizes)[0]


def _floor(one: Reading, light: Array) -> Array | float:
    """In relative units only the negative readings tell what the noise is."""
    if not one.relative:
        return _USUAL.get(one.name, _OTHERS)[1]
    if "stokes" in one.sizes:
        return 0.0
    below = np.where(np.isfinite(light) & (light < 0), light, 0)
    return np.sqrt((below**2).sum(axis=1) / np.maximum(np.count_nonzero(below, axis=1), 1))[:, None]


def _brightness(readings: Readings, light: Array) -> Array:
    """What a share is a share of: for Q, U and V, the largest of the Stokes components."""
    size = np.abs(np.where(np.isfinite(light), light, 0))
    for one in readings.each:
        if "stokes" in one.sizes:
            size[:, one.place] = flat(
                shaped(size[:, one.place], one.sizes).max("stokes"), len(size), one.sizes
            )
    return size


def _crowd(one: Reading, readings: Readings, valid: Array) -> Array:
    """How many readings share each one's error. Without this, many bands would pass for great precision."""
    count, there = len(valid), shaped(valid.astype(float), one.sizes)
    others: list[Hashable] = [dim for dim in one.sizes if dim not in ("wavelength", "stokes")]
    in_band = np.maximum(there.sum(others) / _INDEPENDENT, 1) if others else xr.Variable((), 1.0)
    apart = (readings.wavelength[:, None] - readings.wavelength) / _SHARED_BANDS
    by_band = there.transpose(..., "wavelength")
    neighbors = by_band.copy(data=np.maximum(by_band.values @ np.exp(-(apart**2) / 2), 1))
    return flat(neighbors * in_band, count, one.sizes)


@dataclass(frozen=True)
class Gains:
    """Unknown factors on the modeled light, which are fitted with the water."""

    pattern: Array  # (gain, reading): 1 where it applies
    width: Array  # (gain,): the standard deviation of its logarithm

    @classmethod
    def of(cls, readings: Readings, sky_is_measured: bool, arbitrary: set[str]) -> "Gains":
        """Light in relative units, or under a sky that was not measured, is fitted by its shape.

        It has a free gain, and where it varies with depth or direction, another for each band.
        """
        band = readings.along("wavelength", np.arange(len(readings.wavelength)), 0)
        groups: dict[str, list[Reading]] = {}
        for one in readings.each:
            if one.name in arbitrary:
                groups[one.name] = [one]
            elif follows_sky(one.name) and not sky_is_measured:
                groups.setdefault("relative" if one.relative else "watts", []).append(one)
        patterns = []
        for members in groups.values():
            if [one.name for one in members] == ["Es"]:
                continue
            applies = np.zeros(readings.size, bool)
            for one in members:
                applies[one.place] = True
            patterns.append(applies)
            if any(_has_shape(one, readings) for one in members):
                patterns += [applies & (band == index) for index in range(len(readings.wavelength))]
        return cls(
            np.array(patterns, float).reshape(len(patterns), readings.size), np.full(len(patterns), _FREE)
        )


def _has_shape(one: Reading, readings: Readings) -> bool:
    """Whether it is a profile or a field, which says something of the water in each band alone."""
    dims = set(one.sizes) - {"wavelength", "stokes"} if one.name == "radiance" else {readings.vertical}
    return any(one.sizes.get(dim, 1) > 1 for dim in dims)
