"""Sun glint, in closed form. Only the factor by which the facets conserve energy is tabulated."""

import numpy as np
from scipy.interpolate import RectBivariateSpline

from xpolrt._core.numerics.arrays import FLIP, Array
from xpolrt._core.surface.facets import Facets, beam_radiance
from xpolrt._core.surface.flat import AIR
from xpolrt._core.surface.lobes import Lobes
from xpolrt._core.surface.rough import RoughSurface
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.fit.angles import LOWEST

_ZENITHS, _SLOPES = 51, 16


def _nodes(recipe: Recipe) -> tuple[Array, Array]:
    """Zenith angles, and logarithms of the mean square slope."""
    least, most = np.log(recipe.variance)
    return np.linspace(0, LOWEST, _ZENITHS), np.linspace(least, most + 0.01, _SLOPES if most > least else 4)


def own_factors(recipe: Recipe) -> Array:
    """Those of rays in air, (zenith, slope)."""
    (zenith, logarithms), grid = _nodes(recipe), recipe.settings.discretization()
    index, mu = np.array([recipe.surface["refractive_index"]]), np.cos(np.radians(zenith))
    water, air = grid.streams_of(index)
    factors = []
    for variance in np.exp(logarithms):
        surface = RoughSurface(index[None], air, water, grid.stokes, np.array([[variance]]), grid.conserving)
        lobes = Lobes(AIR, mu, index + 0 * mu, variance + 0 * mu, surface.count, surface.factors)
        factors.append(lobes.own)
    return np.hstack(factors)


def glint(recipe: Recipe, factors: Array, sun: Array, view: Array, azimuth: Array, variance: Array) -> Array:
    """(stokes, pixel, 1), for a beam whose irradiance on a level surface is 1. Angles are in degrees."""
    sun_mu, view_mu = np.cos(np.radians([sun, view]))
    index, shadowed = np.array(recipe.surface["refractive_index"]), recipe.settings.facets == "conserving"
    image = beam_radiance(Facets(sun_mu, index, variance, shadowed), view_mu, np.radians(azimuth), True)
    own = RectBivariateSpline(*_nodes(recipe), factors)
    scale = own.ev(sun, np.log(variance)) * own.ev(view, np.log(variance)) / sun_mu
    scale *= 1 - recipe.surface["whitecap_fraction"]
    return (image[..., 0] * FLIP * scale[:, None]).T[: len(recipe.settings.stokes), :, None]
