"""Some columns, lights and views of a chunk, few enough to solve at once, in the solver's form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xpolrt._core.directions.pattern import Pattern
from xpolrt._core.field.radiance import Looks
from xpolrt._core.field.scene import Light, Sea
from xpolrt._core.layers.medium import Layers
from xpolrt._core.numerics.arrays import FLIP, Array
from xpolrt._core.scattering.matrices import Scatterer
from xpolrt._inputs import scatterers as libraries
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.structure import OPTICAL_DEPTHS

#: An index closer to 1 than this reflects under 1e-13 of the light, and counts as no surface.
NO_SURFACE = 1 + 1e-7


@dataclass(frozen=True)
class Block:
    """``columns``, ``lights`` and ``views`` are flat positions along the chunk's dimensions of each kind."""

    chunk: Chunk
    columns: Array
    lights: Array
    views: Array

    @cached_property
    def _positions(self) -> list[Array]:
        """Along each batch axis: (column, 1) for one of the columns', else (1, light or view)."""
        layout = self.chunk.layout
        sizes, positions = dict(zip(layout.batch, self.chunk.shape, strict=True)), list[Array]()
        flat = self.columns[:, None], self.lights[None], self.views[None]
        for dims, index in zip((layout.columns, layout.lights, layout.views), flat, strict=True):
            positions += np.unravel_index(index, [sizes[dim] for dim in dims]) if dims else ()
        return positions

    def _index(self, array: Array, width: int = 1) -> tuple[Array | int, ...]:
        """Takes ``array[None]`` to (column, width, ...), whichever batch axes it varies along."""
        along = (0 if size == 1 else at for at, size in zip(self._positions, array.shape, strict=False))
        return np.zeros((len(self.columns), width), int), *along

    def _pick(self, array: Array, width: int = 1) -> Array:
        return array[None][self._index(array, width)]

    def get(self, name: str) -> Array:
        return self._pick(self.chunk.values[name])[:, 0]

    @cached_property
    def layer_count(self) -> Array:
        return self._pick(self.chunk.layer_count)[:, 0]

    @cached_property
    def _layer(self) -> Array:
        """Each column's layers. The last repeats to pad a short column; only its last copy has thickness."""
        return np.minimum(np.arange(self.layer_count.max()), self.layer_count[:, None] - 1)

    def _layer_index(self, array: Array, layer: Array) -> tuple[Array | int, ...]:
        return *self._index(array), np.minimum(layer, array.shape[len(self.chunk.shape)] - 1)

    def by_layer(self, name: str) -> Array:
        array = self.chunk.values[name]
        return array[None][self._layer_index(array, self._layer)]

    def _given_matrices(self, name: str, layer: Array, coefficient: Array) -> list[Scatterer]:
        """From coefficients (column, layer, component) and a matrix (..., layer, component, x, 6)."""
        array = self.chunk.values[name]
        shape = (1, *array.shape[: len(self.chunk.shape) + 1])
        used, index = np.unique(
            np.ravel_multi_index(self._layer_index(array, layer), shape), return_inverse=True
        )
        rows = array[None][np.unravel_index(used, shape)].reshape(len(used), -1, *array.shape[-2:])
        angle = self.chunk.layout.axes["scattering_angle"] if name == "scattering_matrix" else None
        return [
            libraries.scatterer(rows[:, i], index, coefficient[..., i], angle) for i in range(rows.shape[1])
        ]

    @cached_property
    def water(self) -> Layers:
        values = self.chunk.values
        if "seawater" in values:
            fraction = self.by_layer("backscatter_fraction") if "backscatter_fraction" in values else None
            scatterers = libraries.default_scatterers(
                self.by_layer("seawater"), self.by_layer("particles"), fraction
            )
        else:
            name = "scattering_matrix" if "scattering_matrix" in values else "scattering_moments"
            scatterers = tuple(self._given_matrices(name, self._layer, self.by_layer("scattering")))
        bottom = self.get("bottom_depth")[:, None]
        edges = np.hstack([np.minimum(self.by_layer("layer_top"), bottom), bottom])
        return Layers(edges, self.by_layer("absorption"), scatterers)

    def _air(self) -> Layers | None:
        values = self.chunk.values
        if not any(name in values for name in OPTICAL_DEPTHS):
            return None
        none = np.zeros((len(self.columns), 1))
        rayleigh, aerosol, gas = np.broadcast_arrays(
            *(self.get(n) if n in values else none for n in OPTICAL_DEPTHS)
        )
        albedo, layers = self.get("aerosol_albedo"), np.arange(rayleigh.shape[1] + 1)
        scatterers = [libraries.rayleigh(self.get("air_depolarization"), rayleigh)]
        if "aerosol_moments" in values:
            scatterers += self._given_matrices("aerosol_moments", layers[:-1], (aerosol * albedo)[..., None])
        elif aerosol.any():
            scatterers.append(libraries.henyey_greenstein(self.get("aerosol_asymmetry"), aerosol * albedo))
        edges = np.tile(layers.astype(float), (len(none), 1))
        return Layers(edges, gas + aerosol * (1 - albedo), tuple(scatterers)).upside_down()

    @cached_property
    def sea(self) -> Sea:
        index, wind = np.ones(len(self.columns)), np.zeros(len(self.columns))
        if "refractive_index" in self.chunk.values:
            index, wind = self.get("refractive_index"), self.get("wind_speed")
        albedo = np.where(np.isinf(self.get("bottom_depth")), 0.0, self.get("bottom_albedo"))
        return Sea(self.water, albedo, np.where(index < NO_SURFACE, 1.0, index), wind, self._air())

    def by_light(self, name: str) -> Array:
        """(column, light, ...), with 0 for a faulty light, whose results are masked afterward."""
        values = self._pick(self.chunk.values[name], len(self.lights))
        good = self._pick(self.chunk.faults.status["light"], len(self.lights)) == 0
        return np.where(good.reshape(*good.shape, *(1,) * (values.ndim - 2)), values, 0.0)

    def _pattern(self, values: Array, polar: str, azimuth: str, stokes: int) -> Pattern:
        axes = self.chunk.layout.axes
        around = axes.get(azimuth, np.zeros(1))
        if around[-1] <= np.pi * (1 + 1e-6):  # one side of the sun's plane stands for both
            inner = np.flatnonzero((around > 0) & (around < np.pi * (1 - 1e-6)))[::-1]
            if len(around) > 1:
                around = np.append(around, 2 * np.pi - around[inner])
                values = np.concatenate([values, values[..., inner, :] * FLIP], axis=-2)
        return Pattern(values[..., :stokes], axes.get(polar, np.zeros(1)), around)

    def light(self, stokes: int) -> Light:
        """The light as given. `surface_irradiance` has not scaled it yet."""
        values, shape = self.chunk.values, (len(self.columns), len(self.lights))
        unpolarized = np.eye(4)[0]
        sun = sky = source = None
        plane = np.zeros(shape)
        if "solar_zenith" in values:
            zenith = self.by_light("solar_zenith")
            beam = (
                self.by_light("solar_irradiance")
                if "solar_irradiance" in values
                else np.tile(unpolarized, (*shape, 1))
            )
            sun = (
                np.where(zenith < 90, np.cos(np.radians(zenith)), 1.0),
                beam[..., :stokes] * (zenith < 90)[..., None],
            )
            plane = sun[0] * sun[1][..., 0]
        if "diffuse_fraction" in values:
            share = self.by_light("diffuse_fraction")
            if "surface_irradiance" not in values:
                diffuse = plane * share / (1 - share)
            else:  # only the proportions matter
                diffuse = np.where(plane > 0, plane, 1.0) * share
                sun = sun and (sun[0], sun[1] * (1 - share)[..., None])
            radiance = diffuse[:, None, :, None, None, None] * unpolarized / np.pi
            sky = self._pattern(radiance, "", "", stokes)
        if "sky_radiance" in values:
            sky = self._pattern(self.by_light("sky_radiance")[:, None], "sky_zenith", "sky_azimuth", stokes)
        if "source" in values:
            source = self._pattern(
                self.by_layer("source")[:, :, None], "source_polar_angle", "source_azimuth", stokes
            )
        return Light(shape[1], sun, sky, source)

    def looks(self) -> Looks:
        """The sensor's directions; straight down for a faulty one, whose results are masked afterward."""
        good = self._pick(self.chunk.faults.status["view"], len(self.views)) == 0
        zenith, azimuth = (
            np.radians(np.where(good, self._pick(self.chunk.values[name], len(self.views)), 0.0))
            for name in ("view_zenith", "relative_azimuth")
        )
        return Looks(np.abs(np.cos(zenith)), azimuth)
