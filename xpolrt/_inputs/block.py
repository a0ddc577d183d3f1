"""Some columns, lights and views of a chunk, few enough to solve at once, in the solver's form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.field.lighting import Light, Sun
from xpolrt._core.field.request import Looks
from xpolrt._core.field.scene import Sea
from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import FLIP, Array
from xpolrt._core.scattering.matrices import Scatterer
from xpolrt._core.surface.facets import slope_variance
from xpolrt._core.surface.foam import Foam
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.scatterers import default_scatterers, henyey_greenstein, rayleigh, scatterer
from xpolrt._inputs.structure import AEROSOL_MATRICES, OPTICAL_DEPTHS
from xpolrt._variables import INPUTS, SOLVED

#: An index closer to 1 than this reflects under 1e-13 of the light, and counts as no surface.
NO_SURFACE = 1 + 1e-7
#: Waves whose mean square slope is less spread the sun by under a tenth of its disk, and count as flat.
NO_WAVES = 1e-7
_UNPOLARIZED = np.array([1.0, 0.0, 0.0, 0.0])


@dataclass(frozen=True)
class Block:
    """``columns``, ``lights`` and ``views`` are flat positions along the chunk's dimensions of each kind."""

    chunk: Chunk
    columns: Array
    lights: Array
    views: Array

    def has(self, name: str) -> bool:
        return name in self.chunk.values

    # Picking the block's values from the chunk's arrays, which have length 1 where they do not vary.

    @cached_property
    def _positions(self) -> list[Array]:
        """Along each batch axis: (column, 1) for one of the columns', else (1, light or view)."""
        layout = self.chunk.layout
        sizes = dict(zip(layout.batch, self.chunk.shape, strict=True))
        positions: list[Array] = []
        for dims, flat in (
            (layout.columns, self.columns[:, None]),
            (layout.lights, self.lights[None]),
            (layout.views, self.views[None]),
        ):
            if dims:
                positions += np.unravel_index(flat, [sizes[dim] for dim in dims])
        return positions

    def _index(self, array: Array, width: int = 1) -> tuple[Array | int, ...]:
        """Takes ``array[None]`` to (column, width, ...). The index of the added axis sets that shape."""
        along = (0 if size == 1 else at for at, size in zip(self._positions, array.shape, strict=False))
        return np.zeros((len(self.columns), width), int), *along

    def _pick(self, array: Array, width: int = 1) -> Array:
        if not self._positions and width == 1 == len(self.columns):  # no batch at all
            return array[None, None].copy()
        return array[None][self._index(array, width)]

    def _layer_index(self, array: Array, layer: Array) -> tuple[Array | int, ...]:
        layer_axis = len(self.chunk.shape)
        return *self._index(array), np.minimum(layer, array.shape[layer_axis] - 1)

    def get(self, name: str) -> Array:
        """An input as (column, ...)."""
        return self._pick(self.chunk.values[name])[:, 0]

    def by_layer(self, name: str) -> Array:
        """An input as (column, layer, ...)."""
        array = self.chunk.values[name]
        if self.chunk.layout.layers == 1:
            return self._pick(array)[:, 0]
        return array[None][self._layer_index(array, self.layer)]

    def by_light(self, name: str) -> Array:
        """(column, light, ...), with 0 for a faulty light, whose results are masked afterward."""
        return self._unless_faulty(name, "light", len(self.lights))

    def by_view(self, name: str) -> Array:
        """(column, view), with 0 for a faulty view."""
        return self._unless_faulty(name, "view", len(self.views))

    def _unless_faulty(self, name: str, kind: str, count: int) -> Array:
        values = self._pick(self.chunk.values[name], count)
        if not self.chunk.faults.status[kind].any():
            return values
        good = self._pick(self.chunk.faults.status[kind], count) == SOLVED
        return np.where(good.reshape(*good.shape, *(1,) * (values.ndim - good.ndim)), values, 0.0)

    @cached_property
    def layer_count(self) -> Array:
        return self._pick(self.chunk.layer_count)[:, 0]

    @property
    def air_layer_count(self) -> int:
        return max(
            (self.chunk.values[name].shape[-1] for name in OPTICAL_DEPTHS if self.has(name)), default=0
        )

    @cached_property
    def layer(self) -> Array:
        """Each column's layers. The last repeats to pad a short column; only its last copy has thickness."""
        return np.minimum(np.arange(self.layer_count.max()), self.layer_count[:, None] - 1)

    # The sea and the air.

    def _given_matrices(self, name: str, layer: Array, coefficient: Array) -> list[Scatterer]:
        """From coefficients (column, layer, component) and a matrix (..., layer, component, x, 6)."""
        array = self.chunk.values[name]
        batch_and_layer = (1, *array.shape[: len(self.chunk.shape) + 1])
        flat = np.ravel_multi_index(self._layer_index(array, layer), batch_and_layer)
        used, index = np.unique(flat, return_inverse=True)
        rows = array[None][np.unravel_index(used, batch_and_layer)].reshape(len(used), -1, *array.shape[-2:])
        angle = self.chunk.layout.axes.get(INPUTS[name].dims[-2])  # moments have none
        return [scatterer(rows[:, i], index, coefficient[..., i], angle) for i in range(rows.shape[1])]

    @cached_property
    def water(self) -> Layers:
        if self.has("seawater"):
            fraction = self.by_layer("backscatter_fraction") if self.has("backscatter_fraction") else None
            scatterers = default_scatterers(self.by_layer("seawater"), self.by_layer("particles"), fraction)
        else:
            name = "scattering_matrix" if self.has("scattering_matrix") else "scattering_moments"
            scatterers = tuple(self._given_matrices(name, self.layer, self.by_layer("scattering")))
        bottom = self.get("bottom_depth")[:, None]
        edges = np.concatenate([np.minimum(self.by_layer("layer_top"), bottom), bottom], axis=1)
        return Layers(edges, self.by_layer("absorption"), scatterers)

    def _air(self) -> Layers | None:
        if not any(map(self.has, OPTICAL_DEPTHS)):
            return None
        absent = np.zeros((len(self.columns), 1))
        depths = np.broadcast_arrays(*(self.get(n) if self.has(n) else absent for n in OPTICAL_DEPTHS))
        count = depths[0].shape[1]
        below_top = np.tile(np.arange(count + 1.0), (len(self.columns), 1))
        if self.has("air_layer_top"):
            heights = np.hstack([self.get("air_layer_top"), absent])
            below_top = heights[:, :1] - heights
        molecules, aerosol, gas = (depth / np.diff(below_top) for depth in depths)

        scattered = aerosol * self.get("aerosol_albedo")
        scatterers = [rayleigh(self.get("air_depolarization"), molecules)]
        if given := next(filter(self.has, AEROSOL_MATRICES), None):
            scatterers += self._given_matrices(given, np.arange(count), scattered[..., None])
        elif aerosol.any():
            scatterers.append(henyey_greenstein(self.get("aerosol_asymmetry"), scattered))
        return Layers(below_top, gas + (aerosol - scattered), tuple(scatterers)).upside_down()

    @cached_property
    def _index_and_variance(self) -> tuple[Array, Array]:
        if not self.has("refractive_index"):  # the question is about the water alone
            return np.ones(len(self.columns)), np.zeros(len(self.columns))
        index, wind = self.get("refractive_index"), self.get("wind_speed")
        variance = (
            self.get("slope_variance") if self.has("slope_variance") else slope_variance(wind) * (wind > 0)
        )
        return np.where(index < NO_SURFACE, 1.0, index), np.where(variance < NO_WAVES, 0.0, variance)

    @property
    def surface_kind(self) -> Array:
        """Of each column: 0 for none, 1 for a flat one and 2 for a rough one."""
        index, variance = self._index_and_variance
        return (index > 1) * (1 + (variance > 0))

    @cached_property
    def sea(self) -> Sea:
        albedo = np.where(np.isinf(self.get("bottom_depth")), 0.0, self.get("bottom_albedo"))
        (index, variance), foam = self._index_and_variance, None
        if self.has("whitecap_fraction") and self.get("whitecap_fraction").any():
            foam = Foam(self.get("whitecap_fraction"), self.get("whitecap_albedo"), index)
        return Sea(self.water, albedo, index, variance, self._air(), self.has("air_layer_top"), foam)

    # The light, and the sensor.

    def light(self, stokes: int) -> Light:
        """The light as given. `surface_irradiance` has not scaled it yet."""
        sun, sky, source = self._sun(stokes), None, None
        if self.has("diffuse_fraction"):
            sun, sky = self._with_uniform_sky(sun, stokes)
        if self.has("sky_radiance"):
            sky = self._pattern(self.by_light("sky_radiance")[:, None], "sky_zenith", "sky_azimuth", stokes)
        if self.has("source"):
            emission = self.by_layer("source")[:, :, None]
            source = self._pattern(emission, "source_polar_angle", "source_azimuth", stokes)
        return Light(len(self.lights), sun, sky, source)

    def _sun(self, stokes: int) -> Sun | None:
        if not self.has("solar_zenith"):
            return None
        zenith = self.by_light("solar_zenith")
        irradiance = self.by_light("solar_irradiance") if self.has("solar_irradiance") else _UNPOLARIZED
        risen = zenith < 90
        return Sun(
            np.where(risen, np.cos(np.radians(zenith)), 1.0), irradiance[..., :stokes] * risen[..., None]
        )

    def _with_uniform_sky(self, sun: Sun | None, stokes: int) -> tuple[Sun | None, Pattern]:
        """A sun and a sky whose irradiances are as `diffuse_fraction` says."""
        share = self.by_light("diffuse_fraction")
        direct = sun.plane_irradiance if sun else np.zeros_like(share)
        if self.has("surface_irradiance"):  # only the proportions matter
            diffuse = np.where(direct > 0, direct, 1.0) * share
            sun = sun and Sun(sun.mu, sun.irradiance * (1 - share)[..., None])
        else:
            diffuse = direct * share / (1 - share)
        radiance = diffuse[:, None, :, None, None, None] * _UNPOLARIZED[:stokes] / np.pi
        return sun, Pattern(radiance, polar=np.zeros(1), azimuth=np.zeros(1))

    def _pattern(self, values: Array, polar_dim: str, azimuth_dim: str, stokes: int) -> Pattern:
        axes = self.chunk.layout.axes
        polar, azimuth = axes.get(polar_dim, np.zeros(1)), axes.get(azimuth_dim, np.zeros(1))
        if len(azimuth) > 1 and azimuth[-1] <= np.pi * (1 + 1e-6):  # one side of the sun stands for both
            mirrored = np.flatnonzero((azimuth > 0) & (azimuth < np.pi * (1 - 1e-6)))[::-1]
            azimuth = np.append(azimuth, 2 * np.pi - azimuth[mirrored])
            values = np.concatenate([values, values[..., mirrored, :] * FLIP], axis=-2)
        return Pattern(values[..., :stokes], polar, azimuth)

    def looks(self) -> Looks:
        """The directions in which light travels to the sensor."""
        zenith, azimuth = (
            np.radians(self.by_view("view_zenith")),
            np.radians(self.by_view("relative_azimuth")),
        )
        return Looks(np.abs(np.cos(zenith)), azimuth)
