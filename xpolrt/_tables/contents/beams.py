"""What has a closed form in air, and is too sharp or too steep to tabulate.

These are the beams' transmittances, and sunlight that the aerosol scatters once. Radiances are
(stokes, pixel, band), for a sun whose irradiance on a level surface is 1 above the air.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xpolrt._core.directions.fresnel import reflection
from xpolrt._core.directions.rotation import IN_MERIDIAN, turn
from xpolrt._core.layers.medium import Medium
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.scattering.truncation import peak_width
from xpolrt._core.sources.shells import slant_depth
from xpolrt._tables.contents import exact
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.fit.angles import Angles

#: With a forward peak of less optical depth, the solver leaves the aureole as it is.
_FAINT_PEAK = 2e-3


class Depths(NamedTuple):
    """Optical depths (band, layer), from the surface up."""

    clear: Array
    aerosol: Array  # of an amount of 1


class AirOptics:
    """The air of all bands, as the solver sees it."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.air is not None
        grid, bands = recipe.settings.discretization(), range(len(recipe.air.wavelength))
        self.stokes, self.rough, self.index = grid.stokes, recipe.rough, recipe.surface["refractive_index"]
        self.open_water = 1 - recipe.surface["whitecap_fraction"]

        def medium(amount: float) -> Medium:
            cases = [exact.Case(None, 0.0, band, amount) for band in bands]
            layers = exact.block_of(recipe, cases, Angles((0.0,), (0.0,), (0.0,))).sea.air
            assert layers is not None
            return Medium(layers, grid.streams_of(np.array([self.index]))[1], grid.stokes)

        clear, hazy = medium(0.0), medium(1.0)
        self.edges = clear.layers.edges[:1] if "air_layer_top" in recipe.air.inputs else None
        #: To the streams, what the forward peak scatters goes straight on.
        self.scaled = Depths(clear.thickness, hazy.thickness - clear.thickness)
        self.true = Depths(clear.true_thickness, hazy.true_thickness - clear.true_thickness)
        #: For Q, U and V, which a peak may remove though it passes I on: (band,), for an amount of 1.
        passed = hazy.transmittance(np.ones((1, 1)))[..., 0]
        self.depolarizing = np.log(passed[:, 0] / passed[:, min(1, grid.stokes - 1)])
        self.peak = Depths(np.zeros_like(clear.width), self.true.aerosol - self.scaled.aerosol)
        self.gas = Depths(clear.layers.absorption * clear.width, np.zeros_like(clear.width))
        self.aerosols = [
            replace(part, coefficient=part.coefficient * hazy.width) for part in hazy.layers.scatterers[1:]
        ]
        self.has_f34 = not hazy.symmetric
        self.aureole = 2 * min(peak_width(hazy.streams.orders), 0.25)


class Beams:
    """Angles in degrees and the aerosol's amount are (pixel,), and ``band`` is (1 or pixel, band)."""

    def __init__(
        self, optics: AirOptics, sun: Array, view: Array, azimuth: Array, amount: Array, band: Array
    ) -> None:
        self._optics, self._amount, self._band = optics, amount[:, None], band
        self.sun_mu, self.view_mu = np.cos(np.radians(sun))[:, None], np.cos(np.radians(view))[:, None]
        self._azimuth, self._layers = np.radians(azimuth)[:, None], optics.gas.clear.shape[1]

    def _path(self, depths: Depths, slant: Array) -> Array:
        """The optical path (pixel, band) that is ``slant`` (pixel, layer) times each layer's depth."""
        both, weights = np.hstack(depths)[self._band], np.hstack([slant, slant * self._amount])
        return weights @ both[0].T if len(both) == 1 else (both @ weights[..., None])[..., 0]

    def _above(self, edge: int) -> Array:
        return np.arange(self._layers) >= edge

    def _from_sun(self, edge: int = 0) -> Array:
        """The slant of the sun's path to an edge between layers, counted from the surface."""
        if self._optics.edges is None:
            return self._above(edge) / self.sun_mu
        each_alone = np.eye(self._layers)[..., None]
        return slant_depth(self._optics.edges, each_alone, self.sun_mu.T, edge).T

    def passed(self, depths: Depths, up_too: bool = False) -> Array:
        """The share of the sun that reaches the surface, and perhaps goes up along the view again."""
        return np.exp(-self._path(depths, self._from_sun() + up_too / self.view_mu))

    def glint_by_peak(self, up_too: bool, polarized: bool) -> Array:
        """What the aerosol's forward peak passes on of the glint, over the glint that is never scattered."""
        optics = self._optics
        peak = self._path(optics.peak, self._from_sun() + up_too / self.view_mu)
        if up_too and polarized:
            peak -= self._amount / self.view_mu * optics.depolarizing[self._band]
        return np.expm1(peak)

    def in_aureole(self, accuracy: float) -> Array:
        """Where the mirrored view is so near the sun that the aerosol's peak matters, (pixel, band)."""
        optics = self._optics
        peak = self._amount * optics.peak.aerosol.sum(axis=1)[self._band]
        change = np.clip(peak / _FAINT_PEAK - 1, 0, 1) * peak / self.sun_mu
        angle = turn(self.sun_mu, self.view_mu, self._azimuth).angle
        return (change > accuracy / 2) & (angle < np.minimum(optics.aureole, 0.8 * np.arcsin(self.sun_mu)))

    def _fresnel(self, mu: Array) -> Array:
        """(pixel, 4, 4)"""
        return self._optics.open_water * IN_MERIDIAN.matrix(
            reflection(mu[:, 0], np.array(self._optics.index))
        )

    def _scattered(self, mirrored: bool, upward: bool) -> Array:
        """Of the sun or its image in a flat sea: at the top of the air if ``upward``, else at the surface."""
        optics, band = self._optics, self._band
        change = turn((-1) ** mirrored * self.sun_mu, (-1) ** upward * self.view_mu, self._azimuth)
        beam = self._fresnel(self.sun_mu)[:, None, :, 0] if mirrored else np.ones((1, 1, 1))
        unit = np.broadcast_to(np.eye(6), (len(self.sun_mu), 6, 6))
        # (pixel, stokes, element): what each element of the matrix makes of the beam's I, and of its Q.
        parts = [np.stack(change.column(unit, i), 1) * beam[..., i, None] for i in range(1 + mirrored)]
        by_element = np.sum(parts, axis=0)
        by_element = by_element[:, : optics.stokes] * (self._amount / self.sun_mu / self.view_mu)[..., None]

        def path(edge: int) -> Array:
            sun = self._from_sun() + ~self._above(edge) / self.sun_mu if mirrored else self._from_sun(edge)
            return self._path(optics.scaled, sun + (self._above(edge) == upward) / self.view_mu)

        total = np.zeros((optics.stokes, len(self.sun_mu), band.shape[1]))
        for aerosol in optics.aerosols:
            for layer in np.flatnonzero(aerosol.coefficient.any(axis=0)).tolist():
                lower, upper = path(layer), path(layer + 1)
                gap = np.abs(upper - lower) + 1e-12
                fading = np.exp(-np.minimum(lower, upper)) * np.expm1(-gap) / gap
                fading *= aerosol.coefficient[band, layer] / (-4 * np.pi)
                rows = aerosol.index[band, layer]
                rows = rows[:, :1] if (rows == rows[:, :1]).all() else rows  # bands often share one matrix
                angle = change.angle.T if len(band) == 1 else change.angle
                elements = aerosol.matrices.elements(rows, angle)
                elements = elements[0].swapaxes(0, 1) if len(band) == 1 else elements[:, :, 0]
                total += (by_element @ elements.mT).swapaxes(0, 1) * fading
        return total

    @cached_property
    def sky(self) -> Array:
        """The part of Lsky."""
        direct = self._scattered(mirrored=False, upward=False)
        return direct if self._optics.rough else direct + self._scattered(mirrored=True, upward=False)

    @cached_property
    def reflected(self) -> Array:
        """The part of Lt. A rough sea smooths it, and so has none that is sharp."""
        if self._optics.rough:
            return np.zeros((self._optics.stokes, 1, 1))
        stokes = slice(self._optics.stokes)
        return (self._fresnel(self.view_mu)[:, stokes, stokes] @ self.sky.swapaxes(0, 1)).swapaxes(0, 1)

    @cached_property
    def path(self) -> Array:
        """The part of Ltoa_path."""
        direct = self._scattered(mirrored=False, upward=True)
        if self._optics.rough:
            return direct
        passed = np.exp(-self._path(self._optics.scaled, self._above(0) / self.view_mu))
        return direct + self._scattered(mirrored=True, upward=True) + passed * self.reflected
