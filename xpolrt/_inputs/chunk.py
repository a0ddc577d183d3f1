"""One chunk of the inputs, as NumPy arrays that have been checked."""

from collections.abc import Collection, Mapping

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import warn
from xpolrt._inputs import layering
from xpolrt._inputs.default_matrix import scattering_of, split
from xpolrt._inputs.faults import SLACK, Faults
from xpolrt._inputs.gather import Layout
from xpolrt._inputs.structure import MATRICES
from xpolrt._variables import INPUTS, LABELS, NO_SUN, SOLVED
from xpolrt.optics import _seawater
from xpolrt.optics._particles import BACKSCATTER_FRACTION_RANGE

#: The most that alpha1 / (2l + 1) is at the end of a series that was not cut. Rayleigh's ends at 0.1.
_LAST_MOMENT_OF_A_WHOLE_SERIES = 0.11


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
        self.layout, self.shape, self.faults, self.given = layout, shape, faults, frozenset(given)
        self.values = {name: _completed(name, array) for name, array in given.items()}
        self._fill_in_defaults(roles)
        self._check_ranges(given)
        #: How many layers each column has, (batch...).
        self.layer_count = layering.resolve_layers(self.values, layout, faults)
        self._used = np.arange(layout.layers) < self.layer_count[..., None]

        self._sum_components()
        self._check_water()
        if not any(name in self.values for name in MATRICES):
            self._default_matrix()
        if "air_layer_top" in self.values:
            self._check_heights()
        if layout.shared_order:
            self._check_series_are_whole()
        if "light" in roles:
            self._check_light()

    def _fill_in_defaults(self, roles: Collection[str]) -> None:
        for name, entry in INPUTS.items():
            if entry.role in roles and entry.default is not None and name not in self.values:
                self.values[name] = np.array(entry.default, ndmin=len(self.shape) + len(entry.dims))

    def _check_ranges(self, names: Collection[str]) -> None:
        """Layers below the bottom may hold anything, and NaN in a layer may be padding."""
        layer_axis, above_bottom = len(self.shape), layering.above_bottom(self.values, self.layout)
        for name in names:
            values = self.values[name]
            if layering.is_layered(name):
                self.faults.check(name, values, above_bottom if values.shape[layer_axis] > 1 else True)
            else:
                self.faults.check(name, values, True)
                self.faults.mark(name, np.isnan(values))

    def _sum_components(self) -> None:
        """`scattering` keeps the axis, and its components too if each has a matrix of its own."""
        values, axis = self.values, len(self.shape) + 1
        own_matrices = any(values[name].shape[axis] > 1 for name in MATRICES if name in values)
        for name, array in values.items():
            if (
                "component" not in INPUTS[name].dims
                or name in MATRICES
                or (name == "scattering" and own_matrices)
            ):
                continue
            total = array if array.shape[axis] == 1 else array.sum(axis=axis, keepdims=True)
            values[name] = total if name == "scattering" else total.squeeze(axis)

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
        values, backward = self.values, self.values.get("backscattering")
        state = values["wavelength"][..., None], values["temperature"], values["salinity"]
        self.pure_seawater = _seawater.scattering(*state)
        if "scattering" not in values:
            values["scattering"] = scattering_of(self.pure_seawater, values["backscattering"])[..., None]
            backward = None  # the scattering that follows from it leaves nothing to match
        parts = split(self.pure_seawater, values["scattering"][..., 0], backward)
        values["seawater"], values["particles"] = parts.seawater, parts.particles
        self.held_fraction = parts.held
        if parts.fraction is not None:
            values["backscatter_fraction"] = parts.fraction
        if parts.held is not None:
            self._warn_of_unmatched()

    def _warn_of_unmatched(self) -> None:
        names = "backscattering", "seawater", "particles", "backscatter_fraction"
        backward, seawater, particles, fraction = (self.values[name] for name in names)
        low, high = BACKSCATTER_FRACTION_RANGE
        unmatched = np.abs(seawater / 2 + fraction * particles - backward) > 1e-3 * backward
        unmatched = unmatched & self._used & (self.faults.status["column"] == SOLVED)[..., None]
        if unmatched.any():
            warn(
                f"{self.faults.describe('backscattering', backward, unmatched)}, which does not fit the "
                f"scattering there. The particles' backscatter fraction is held between {low:g} and "
                f"{high:g} ({np.count_nonzero(unmatched)} such values). Check that both include pure "
                "seawater."
            )

    def _check_heights(self) -> None:
        top = self.values["air_layer_top"]
        why = "each layer must end above the next, and the last above 0 m. Give the top layer first."
        self.faults.refuse("air_layer_top", top, np.diff(top, axis=-1, append=0.0) >= 0, why)

    def _check_series_are_whole(self) -> None:
        """Assigning a series to a Dataset that has a shorter one on the same dimension cuts it in silence."""
        for name in "aerosol_moments", "scattering_moments":
            alpha1 = self.values[name][..., 0]
            orders = alpha1.shape[-1]
            if orders > 1 and (alpha1[..., -1] / (2 * orders - 1) > _LAST_MOMENT_OF_A_WHOLE_SERIES).any():
                warn(
                    f"{name} ends at order {orders - 1}, far from 0, as if xarray had cut it to the other "
                    "series on 'order'. Put aerosol_moments on a dimension of its own, 'aerosol_order'."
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
        by_kind = self.faults.status
        status = np.maximum(by_kind["column"], by_kind["light"])
        if views:
            status = np.maximum(status, by_kind["view"])
        if "solar_zenith" in self.values:
            status = np.where(
                (status == SOLVED) & (self.values["solar_zenith"] >= 90), np.int8(NO_SUN), status
            )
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
