"""A stack of homogeneous layers, of water or of air, with the forward peak taken out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xpolrt._core.directions.streams import Streams
from xpolrt._core.numerics.arrays import GRAZING, Array, Components, by_layer, distinct
from xpolrt._core.scattering.matrices import Scatterer
from xpolrt._core.scattering.moments import ALPHA1, ALPHA2, ALPHA3, ALPHA4, BETA1, BETA2, sum_series

#: The optical thickness of a layer without end. Every exponential is exactly 0 across it.
ENDLESS = 1e40
#: An emitting layer is given at least this optical thickness, since a source is taken per unit of it.
_THINNEST_SOURCE = 1e-8
_MANY_SEGMENTS = 8
#: The moments that do not count, by the number of Stokes components that are solved.
_UNUSED_MOMENTS = {1: [ALPHA2, ALPHA3, ALPHA4, BETA1, BETA2], 3: [ALPHA4, BETA2], 4: []}


@dataclass(frozen=True)
class Layers:
    """Optical properties, from the surface outward. Lengths are meters; in air without heights, layers."""

    edges: Array  # (column, layer + 1), from 0; the last may be infinite
    absorption: Array  # (column, layer)
    scatterers: tuple[Scatterer, ...]

    def pick(self, key: tuple[slice | Array, slice | Array], edges: Array) -> "Layers":
        """Some columns and layers of these, between new edges."""
        parts = [replace(s, index=s.index[key], coefficient=s.coefficient[key]) for s in self.scatterers]
        return Layers(edges, self.absorption[key], tuple(parts))

    def plus(self, change: "Layers", amount: Array) -> "Layers":
        """With so much (column, layer) of a change, whose coefficients may have any sign."""
        added = (replace(part, coefficient=amount * part.coefficient) for part in change.scatterers)
        return Layers(self.edges, self.absorption + amount * change.absorption, (*self.scatterers, *added))

    def between(self, top: float, bottom: float) -> "Layers":
        """What lies between two depths, measured from the upper one."""
        edges = np.clip(self.edges, top, bottom) - top
        used = np.flatnonzero((np.diff(edges) > 0).any(axis=0))
        first, last = (used[0], used[-1] + 1) if used.size else (0, 1)
        return self.pick((slice(None), slice(first, last)), edges[:, first : last + 1])

    def upside_down(self) -> "Layers":
        return self.pick((slice(None), slice(None, None, -1)), self.edges[:, -1:] - self.edges[:, ::-1])


@dataclass(frozen=True)
class Places:
    """Stretches of a column, each inside one layer, in optical depth; (column, place) each."""

    layer: Array
    before: Array  # from the layer's near edge to the stretch
    length: Array
    after: Array  # from the stretch to the layer's far edge

    def pick(self, place: Array) -> "Places":
        return Places(*(part[:, place] for part in (self.layer, self.before, self.length, self.after)))


@dataclass(frozen=True)
class Levels:
    """Depths at which light is wanted, and the segments into which they and the edges cut a column."""

    points: Places
    segments: Places
    node: Array  # (column, depth): the segment that starts there

    @cached_property
    def alike(self) -> list[Array] | None:
        """The segments in groups of one layer and length, if evenly spaced depths make these groups large."""
        count = self.segments.length.shape[1]
        if count < _MANY_SEGMENTS:
            return None
        _, group = distinct(self.segments.layer.T * 1.0, np.log(self.segments.length.T + 1e-300).round(12))
        groups = [np.flatnonzero(group == one) for one in range(group.max() + 1)]
        return groups if len(groups) * _MANY_SEGMENTS <= count else None


class Medium:
    """Layers as the streams see them: light that the peak scatters counts as not scattered."""

    def __init__(self, layers: Layers, streams: Streams, stokes: int, emits: bool = False) -> None:
        self.layers, self.streams, self.stokes = layers, streams, stokes
        moments, peak = self._mixture()
        self.orders = int(np.nonzero(moments.any(axis=(0, 1, 3)))[0].max(initial=0)) + 1
        if emits:  # Raman scattering has moments up to order 2
            self.orders = max(self.orders, 3)

        self.width = layers.edges[:, 1:] - layers.edges[:, :-1]
        scattering = moments[..., 0, ALPHA1]
        least = _THINNEST_SOURCE / np.where(self.width > 0, self.width, np.inf) if emits else 0.0
        absorption = np.maximum(layers.absorption, np.maximum(least, 1e-30) - scattering)
        #: Optical depth per meter, (column, layer).
        self.attenuation = absorption + scattering
        self.thickness = self.optical(self.width, self.attenuation)
        self._per_optical_depth(absorption, moments, peak)

    def _mixture(self) -> tuple[Array, Array]:
        """The moments and the peak of all scatterers together, per meter."""
        layers, orders = self.layers, self.streams.orders
        moments = np.zeros((*layers.absorption.shape, orders, 6))
        peak = np.zeros((*layers.absorption.shape, 4))
        for part in layers.scatterers:
            fit = part.matrices.truncated(part.index, orders)
            moments += part.coefficient[..., None, None] * fit.moments
            peak += part.coefficient[..., None] * fit.peak
        moments[..., _UNUSED_MOMENTS[self.stokes]] = 0.0
        return moments, peak

    def _per_optical_depth(self, absorption: Array, moments: Array, peak: Array) -> None:
        self.shape: tuple[int, int] = self.attenuation.shape
        self.coalbedo = absorption / self.attenuation
        #: The moments times the single-scattering albedo, (column, layer, order, 6).
        self.moments = moments[..., : self.orders, :] / self.attenuation[..., None, None]
        #: What the peak scatters per optical depth, (column, layer).
        self.peak = peak[..., 0] / self.attenuation
        self._depolarized = ((peak[..., :1] - peak) / self.attenuation[..., None])[..., : self.stokes]

    @staticmethod
    def optical(length: Array, attenuation: Array) -> Array:
        return np.minimum(length * attenuation, ENDLESS)

    @cached_property
    def symmetric(self) -> bool:
        """Whether F34 is 0 throughout, so that V splits off and the eigenproblem is symmetric."""
        return not self.moments[..., BETA2].any()

    @cached_property
    def fading_groups(self) -> list[Components]:
        """The Stokes components, grouped by their `extinction`."""
        groups = [(0,), (1, 2), (3,)] if self._depolarized.any() else [(0, 1, 2, 3)]
        return [group[: self.stokes] for group in groups if group[0] < self.stokes]

    @cached_property
    def kinds(self) -> tuple[Array, Array]:
        """The distinct layers among (column * layer), and which of them each layer is."""
        if self.shape == (1, 1):
            return distinct(self.coalbedo)
        mu = np.broadcast_to(self.streams.mu[:, None, :1], (*self.shape, 1))
        keys = (self.moments, self._depolarized, self.coalbedo, mu)
        return distinct(*(key.reshape(self.coalbedo.size, -1) for key in keys))

    @cached_property
    def quadrature_error(self) -> Array:
        """What the streams make of each Legendre polynomial's mean, (column, order): 1, 0, 0... if exact."""
        mean = (self._legendre(None) * self.streams.weight[:, None]).sum(axis=-1)
        return mean * (np.arange(self.orders) % 2 == 0)

    def _legendre(self, mu: Array | None) -> Array:
        """The polynomials (column, order, direction), along ``mu`` or on the streams."""
        streams, orders = self.streams, self.orders
        zonal = streams.harmonics(0, orders) if mu is None else streams.harmonics_at(0, orders, mu)
        return zonal.values[0, :, :orders]

    def extinction(self, mu: Array | None = None) -> Array:
        """Loss per optical depth, (column, layer, stokes, direction), along ``mu`` or on the streams.

        It is 1 but for two things. A depolarizing peak removes Q, U and V. And what the streams miss of
        the scattering from a direction is counted as going straight on, so that energy is conserved.
        """
        scattered = (self.moments[..., ALPHA1] * self.quadrature_error[:, None]) @ self._legendre(mu)
        return (self.coalbedo[..., None] + scattered)[:, :, None] + self._depolarized[..., None]

    @cached_property
    def stream_extinction(self) -> Array:
        return self.extinction()

    def transmittance(self, mu: Array) -> Array:
        """Of the whole medium along directions (column, direction): (column, stokes, direction)."""
        depth = self.thickness[..., None] * (1 + self._depolarized)
        return np.exp(-depth.sum(axis=1)[..., None] / np.maximum(mu, GRAZING)[:, None])

    def exact_matrix(self, angle: Array) -> Array:
        """The whole matrix per optical depth at (column, angle), shape (column, layer, angle, 6)."""
        if not self.layers.scatterers:
            return np.zeros((*self.shape, angle.shape[1], 6))
        first, *others = (part.elements(angle, self.attenuation) for part in self.layers.scatterers)
        for other in others:
            first += other
        return first

    def truncated_matrix(self, angle: Array) -> Array:
        """As `exact_matrix`, for the series that the streams use."""
        return sum_series(self.moments, angle)

    @cached_property
    def true_attenuation(self) -> Array:
        """Per meter, with the peak."""
        return self.layers.absorption + sum(part.coefficient for part in self.layers.scatterers)

    @property
    def true_thickness(self) -> Array:
        """With the peak, (column, layer)."""
        return self.optical(self.width, self.true_attenuation)

    def true_optical_depth(self, depth: Array) -> Array:
        """With the peak, down to each depth, shape (column, depth)."""
        attenuation = self.true_attenuation
        tops = np.cumsum(np.pad(attenuation[:, :-1] * self.width[:, :-1], ((0, 0), (1, 0))), axis=1)
        layer = self._layer_at(depth)
        inside = depth - by_layer(self.layers.edges, layer)
        return by_layer(tops, layer) + by_layer(attenuation, layer) * inside

    def _layer_at(self, depth: Array) -> Array:
        return (self.layers.edges[:, 1:-1, None] <= depth).sum(axis=1)

    def _places(self, layer: Array, start: Array, end: Array) -> Places:
        near, far = by_layer(self.layers.edges, layer), by_layer(self.layers.edges, layer + 1)
        attenuation = by_layer(self.attenuation, layer)
        after = np.subtract(far, end, out=np.zeros_like(far), where=end < far)
        return Places(layer, *(self.optical(x, attenuation) for x in (start - near, end - start, after)))

    def levels(self, depth: Array) -> Levels:
        """Cut the column at depths (depth,). One beyond its far end is taken at that end."""
        if depth.tolist() == [0]:  # which every sight and link asks for
            return self._at_surface
        return self._cut(depth)

    @cached_property
    def _at_surface(self) -> Levels:
        top, layer = np.zeros((self.shape[0], 1)), self._layer_at(np.zeros(1))
        points = Places(layer, top, top, by_layer(self.thickness, layer))
        return Levels(points, self._whole_layers(), np.zeros(top.shape, int))

    def _whole_layers(self) -> Places:
        none = np.zeros(self.shape)
        return Places(np.zeros(self.shape, int) + np.arange(self.shape[1]), none, self.thickness, none)

    def _cut(self, depth: Array) -> Levels:
        edges, count = self.layers.edges, self.shape[1]
        at = np.minimum(depth, edges[:, -1:])
        inner = (depth > 0) & (depth < edges[:, -1].max())
        starts = np.hstack([edges[:, :-1], at[:, inner]])
        order = np.argsort(starts, axis=1, kind="stable")
        starts = np.take_along_axis(starts, order, axis=1)
        node = np.tile(np.where(depth > 0, starts.shape[1], 0), (len(edges), 1))
        node[:, inner] = np.argsort(order, axis=1)[:, count:]
        layer = np.cumsum(order < count, axis=1) - 1
        segments = self._places(layer, starts, np.hstack([starts[:, 1:], edges[:, -1:]]))
        return Levels(self._places(self._layer_at(depth), at, at), segments, node)

    def at_every_edge(self) -> Levels:
        """Levels at the top of each layer, and at the far end."""
        edges, count = self.layers.edges, self.shape[1]
        node = np.tile(np.arange(count + 1), (len(edges), 1))
        none = np.zeros(self.shape)
        before, after = (np.pad(v, ((0, 0), (0, 1))) for v in (none, self.thickness))
        before[:, -1] = self.thickness[:, -1]
        points = Places(np.minimum(node, count - 1), before, 0 * before, after)
        return Levels(points, self._whole_layers(), node)


class MediumChange(Medium):
    """Coefficients of any sign that are added to a medium, per unit of its own optical depth.

    What a medium scatters and what it removes are linear in its coefficients, so the same steps give the
    change of each. It must need no orders or Stokes components that the medium lacks.
    """

    def __init__(self, medium: Medium, added: Layers) -> None:
        self.layers = replace(
            added, scatterers=tuple(one for one in added.scatterers if one.coefficient.any())
        )
        self.streams, self.stokes, self.orders = medium.streams, medium.stokes, medium.orders
        self.width, self.attenuation, self.thickness = medium.width, medium.attenuation, medium.thickness
        self.quadrature_error = medium.quadrature_error
        self._per_optical_depth(added.absorption, *self._mixture())
