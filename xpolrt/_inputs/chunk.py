"""One chunk of the inputs, as NumPy arrays that have been checked."""

from collections.abc import Collection, Mapping

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import warn
from xpolrt._inputs import layering as profiles
from xpolrt._inputs.faults import SLACK, Faults
from xpolrt._inputs.gather import Layout
from xpolrt._inputs.structure import MATRICES
from xpolrt._variables import INPUTS, LABELS, NO_SUN
from xpolrt.optics import _seawater
from xpolrt.optics._particles import BACKSCATTER_FRACTION_RANGE, PETZOLD_BACKSCATTER_FRACTION


class Chunk:
    """``values`` have an axis for every batch dimension, then those that `INPUTS` lists.

    Defaults are filled in, coefficients are summed over components unless those have matrices, and the
    default matrix is described by ``seawater``, ``particles`` and ``backscatter_fraction``. Faulty columns go
    through this arithmetic too, so NumPy's warnings must be off; they are never solved.
    """

    def __init__(
        self,
        layout: Layout,
        given: Mapping[str, Array],
        shape: tuple[int, ...],
        roles: Collection[str],
        faults: Faults,
    ) -> None:
        self.layout, self.shape, self.faults = layout, shape, faults
        rank, self.values = len(self.shape), {name: _completed(name, array) for name, array in given.items()}
        values, faults = self.values, self.faults
        for name, entry in INPUTS.items():
            if entry.role in roles and entry.default is not None and name not in values:
                values[name] = np.full((1,) * (rank + len(entry.dims)), entry.default)

        used = profiles.above_bottom(values, layout)
        for name in given:
            layered = profiles.is_layered(name)
            faults.check(name, values[name], used if layered and values[name].shape[rank] > 1 else True)
            if not layered:
                faults.mark(name, np.isnan(values[name]))
        self.layer_count = profiles.resolve_layers(values, layout, faults)
        self._used = np.arange(layout.layers) < self.layer_count[..., None]

        self._sum_components(rank)
        self._check_water()
        if not any(name in values for name in MATRICES):
            self._default_matrix()
        if "light" in roles:
            self._check_light()

    def _sum_components(self, rank: int) -> None:
        values = self.values
        separate = any(values[name].shape[rank + 1] > 1 for name in MATRICES if name in values)
        for name, array in values.items():
            if (
                "component" in INPUTS[name].dims
                and name not in MATRICES
                and not (separate and name == "scattering")
            ):
                values[name] = array.sum(axis=rank + 1, keepdims=name == "scattering")

    def refuse_layers(self, name: str, where: Array, why: str) -> None:
        if where.any():
            self.faults.refuse(name, self.values[name], where & self._used, why)

    def _check_water(self) -> None:
        values, absorption = self.values, self.values["absorption"]
        if "attenuation" in values:
            why = "it cannot be less than absorption. Check that both include pure water."
            self.refuse_layers("attenuation", values["attenuation"] < absorption * (1 - SLACK), why)
            values["scattering"] = np.maximum(values["attenuation"] - absorption, 0.0)[..., None]
        for part in ("phytoplankton_absorption", "cdom_absorption"):
            if part in values:
                why = "it cannot exceed absorption, of which it is a part. Give absorption as the total."
                self.refuse_layers(part, values[part] > absorption * (1 + SLACK), why)
        if "source" in values:
            last = np.arange(self.layout.layers) == self.layer_count[..., None] - 1
            endless = last & np.isinf(values["bottom_depth"])[..., None]
            emits = values["source"][..., 0].max(axis=(-1, -2)) > 0
            why = "an endless source there would brighten without limit. Add absorption or a bottom."
            self.refuse_layers("absorption", endless & emits & (absorption == 0), why)

    def _default_matrix(self) -> None:
        values = self.values
        seawater = _seawater.scattering(
            values["wavelength"][..., None], values["temperature"], values["salinity"]
        )
        back, fraction = values.get("backscattering"), PETZOLD_BACKSCATTER_FRACTION
        if "scattering" in values:
            total = values["scattering"][..., 0]
        else:
            of_particles = np.maximum(values["backscattering"] - seawater / 2, 0.0)
            total = 2 * values["backscattering"] + of_particles * (1 / fraction - 2)
            values["scattering"], back = total[..., None], None
        values["seawater"] = seawater = np.minimum(seawater, total)
        values["particles"] = particles = total - seawater
        if back is not None:
            matched = np.where(particles > 0, (back - seawater / 2) / particles, fraction)
            values["backscatter_fraction"] = held = np.clip(matched, *BACKSCATTER_FRACTION_RANGE)
            off = np.abs(seawater / 2 + held * particles - back) > 1e-3 * back
            off = off & self._used & (self.faults.status["column"] == 0)[..., None]
            if off.any():
                low, high = BACKSCATTER_FRACTION_RANGE
                warn(
                    f"{self.faults.describe('backscattering', back, off)}, which does not fit the "
                    f"scattering there. The particles' backscatter fraction is held between {low:g} and "
                    f"{high:g} ({np.count_nonzero(off)} such values). Check that both include pure seawater."
                )

    def _check_light(self) -> None:
        values, share = self.values, self.values.get("diffuse_fraction")
        if share is not None and "surface_irradiance" not in values:
            why = "a sky with no sun needs surface_irradiance to set its brightness. Add that."
            self.faults.refuse("diffuse_fraction", share, share == 1, why)
        if share is not None and "solar_zenith" not in values:
            self.faults.refuse(
                "diffuse_fraction", share, share < 1, "there is no sun to give the rest. Add solar_zenith."
            )
        if "surface_irradiance" in values and (share is None or "solar_zenith" in values):
            unmet = values["surface_irradiance"] > 0
            if "solar_zenith" in values:
                sun = values.get("solar_irradiance", np.ones(1))[..., 0]
                unmet = unmet & (values["solar_zenith"] < 90) & (sun == 0) & (share is None or share < 1)
            if "sky_radiance" in values:
                unmet = unmet & ~values["sky_radiance"].any(axis=(-1, -2, -3))
            why = "sun and sky are 0 there, so there is no light to scale. Correct them."
            self.faults.refuse("surface_irradiance", values["surface_irradiance"], unmet, why)

    def status(self, views: bool = True) -> Array:
        """The status of everything in the chunk; without that of the sensor, unless ``views``."""
        kinds = self.faults.status
        status = np.maximum(
            np.maximum(kinds["column"], kinds["light"]), kinds["view"] if views else np.int8(0)
        )
        if "solar_zenith" in self.values:
            status = np.where((status == 0) & (self.values["solar_zenith"] >= 90), np.int8(NO_SUN), status)
        return status


def _completed(name: str, values: Array) -> Array:
    """With zeros for the Stokes components, elements or coefficients that were not given."""
    last = "".join(INPUTS[name].dims[-1:])
    if last == "coefficient":
        values = _without_padding(values)
    if last in LABELS and (lacking := len(LABELS[last]) - values.shape[-1]):
        values = np.concatenate([values, np.zeros((*values.shape[:-1], lacking))], axis=-1)
    return values


def _without_padding(moments: Array) -> Array:
    """Zeros for the NaN that `xarray.merge` puts after the shorter of two series."""
    padding = np.logical_and.accumulate(np.isnan(moments[..., ::-1, :]), axis=-2)[..., ::-1, :]
    return np.where(padding & ~padding[..., :1, :1], 0.0, moments) if padding.any() else moments
