"""The rays through the water along which radiance is read, and how much light on them matters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.derivatives.responses import AWAY, TOWARD, Response, Scattered
from xpolrt._core.layers.rays import Rays
from xpolrt._core.numerics.arrays import Array, Components, by_layer, span


@dataclass(frozen=True)
class Importance:
    """For each hemisphere that matters: what radiance that leaves a layer adds to the readings of its ray.

    Each is (column, layer, ray, reading, stokes, cone). In slopes, the readings run through ray after ray.
    """

    weights: dict[int, Array]

    def __add__(self, other: "Importance") -> "Importance":
        weights = self.weights | other.weights
        for side in self.weights.keys() & other.weights.keys():
            weights[side] = self.weights[side] + other.weights[side]
        return Importance(weights)

    def of(self, hemisphere: int, components: Components, values: Array) -> Array:
        """Weigh (column, layer, stokes * ray * cone, x), giving (column, layer, ray * reading, x)."""
        weights = self.weights[hemisphere][..., span(components), :]
        columns, layers, rays, readings, stokes, cones = weights.shape
        values = values.reshape(columns, layers, stokes, rays, cones, -1).swapaxes(2, 3)
        product = weights.reshape(columns, layers, rays, readings, -1) @ values.reshape(
            columns, layers, rays, stokes * cones, -1
        )
        return product.reshape(columns, layers, rays * readings, -1)

    def weigh(self, components: Components, values: Array) -> Array:
        """As `of`, summed over the hemispheres on the first axis."""
        first, *others = (self.of(side, components, values[side]) for side in self.weights)
        return sum(others, first)


class Antenna:
    """Rays of cosine ``mu`` (column, ray, cone). One in air has several cones under a rough surface."""

    def __init__(self, changes: Changes, mu: Array) -> None:
        self._changes, water = changes, changes.water
        self._rays = Rays(water, water.at_every_edge(), mu.reshape(len(mu), -1))
        #: (column, ray * cone)
        self.mu = self._rays.mu
        slant = 1 / self.mu[:, None, None]
        # These three have the axes (column, layer, stokes, ray * cone).
        self._rate = self._rays.extinction * slant
        across = self._rate * water.thickness[..., None, None]
        self._through = np.exp(-across)
        rates = np.stack([medium.extinction(self.mu) * slant for medium in changes.media], axis=-1)
        #: The optical path that each change adds, (column, layer, stokes, ray * cone, change).
        self.lost = rates * changes.extent[:, :, None, None]
        path = np.cumsum(np.pad(across, ((0, 0), (1, 0), (0, 0), (0, 0))), axis=1)
        #: From the surface to each edge, (column, edge, ray, 1, stokes, cone).
        self._path = path.reshape(*path.shape[:3], *mu.shape[1:]).swapaxes(2, 3)[:, :, :, None]
        self._to_surface = np.exp(-self._path)

    def rate(self, components: Components) -> Array:
        """Per optical depth, (column, layer, stokes * ray * cone)."""
        return self._rate[:, :, span(components)].reshape(*self._rate.shape[:2], -1)

    def slant(self, components: Components) -> Array:
        """The path per unit of depth, (column, 1, stokes * ray * cone, 1)."""
        return np.tile(1 / self.mu, len(components))[:, None, :, None]

    def at_surface(self, weights: Array) -> Importance:
        """For readings with weights (column, ray, reading, stokes, cone) of the light that arrives there."""
        return Importance({TOWARD: weights[:, None] * self._to_surface[:, :-1]})

    def at_edges(self, edge: Array, upward: Array, stokes: int) -> Importance:
        """For readings (place, stokes) of the rays themselves, at edges (column, place).

        ``upward`` is (column, place, ray).
        """
        # Axes are (column, layer, ray, place, stokes read, stokes, cone).
        own = np.eye(stokes, self._path.shape[-2])[..., None]
        path, there = self._path[:, :, :, None], by_layer(self._path, edge).swapaxes(1, 2)[:, None]
        below = (np.arange(path.shape[1] - 1)[:, None] >= edge[:, None])[:, :, None, :, None, None, None]
        upward = upward.mT[:, None, :, :, None, None, None]
        weights = {}
        for side, crossed, distance in (
            (TOWARD, below & upward, path[:, :-1] - there),
            (AWAY, ~below & ~upward, there - path[:, 1:]),
        ):
            if crossed.any() or side == TOWARD:
                passed = np.exp(-np.where(crossed, distance, np.inf)) * own
                weights[side] = passed.reshape(*passed.shape[:3], -1, *passed.shape[-2:])
        return Importance(weights)

    def on_floor(self, importance: Importance) -> Array:
        """The importance (column, reading) of the floor's radiance."""
        weights = importance.weights[TOWARD][:, -1, :, :, 0]
        through = self._through[:, -1, 0].reshape(len(weights), weights.shape[1], 1, -1)
        return np.sum(weights * through, axis=-1).reshape(len(weights), -1)

    def slopes(
        self,
        importance: Importance,
        components: Components,
        scattered: Scattered,
        changed: Sequence[Scattered],
        floor: Array | None,
        sent: Array | None,
    ) -> Array:
        """With the light on the streams held, for the source functions of the water and of each change.

        The rays start with the radiance of the ``floor`` (column, light), and with what the surface has
        ``sent`` down (column, stokes, ray, light).
        """
        changes, picked = self._changes, span(components)
        response = Response(changes, self.rate(components), changed, scattered.beams)
        far = np.zeros((len(self._rate), *self._rate.shape[2:], changes.lights))
        if floor is not None:
            far[:, 0] = floor[:, None]
        path = self._rays.trace([(components, waves) for waves in scattered.waves], far)
        away = path.away if sent is None else path.away + self._rays.reach * sent[:, None]
        entering = (np.stack([away[:, :-1], path.toward[:, 1:]]) * self._through[..., None])[:, :, :, picked]

        # A change also dims the rays: what has entered a layer, and what the layer adds on the way.
        slant = self.slant(components)
        dimmed = entering.reshape(*response.local.shape[:4], -1) / slant + response.on_the_way(
            scattered.waves
        )
        lost = self.lost[:, :, picked].reshape(*dimmed.shape[1:4], -1)
        response.local = response.local - lost[..., None] * dimmed[..., None, :]
        weigh = partial(importance.weigh, components)
        return response.slopes(lambda values: weigh(values * slant))
