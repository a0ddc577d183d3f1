"""How Raman scattering and fluorescence move light between the bands of a wavelength grid, in nm."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from xpolrt._errors import InputError
from xpolrt._units import WAVELENGTH_RANGE
from xpolrt.optics._bands import band_edges, is_spectrum
from xpolrt.optics._tables import FloatArray, table

PROCESSES = ("raman", "chlorophyll", "cdom")
# The measured 0.17 is for linearly polarized light; Rayleigh's matrix takes the ratio for unpolarized light.
RAMAN_DEPOLARIZATION = 2 * 0.17 / (1 + 0.17)

_WIDTHS_PER_SIGMA = np.sqrt(8 * np.log(2))
# Area, center and full width at half maximum in 1/cm (Walrafen 1967, as given by Mobley 1994).
_RAMAN_LINES = ((0.41, 3250, 210), (0.39, 3425, 175), (0.10, 3530, 140), (0.10, 3625, 140))
_CHLOROPHYLL_EXCITATION = (370.0, 690.0)
# Hawes (1992), fulvic acid FA7.
_CDOM_EXCITATION = np.arange(310.0, 491.0, 20.0)
_CDOM_AMPLITUDE = 1e-5 * np.array([5.18, 6.34, 8.00, 9.89, 9.39, 10.48, 12.59, 13.48, 13.61, 9.27])
_NOTABLE = 0.01
#: The width of a band that is sampled, and the step at which light is interpolated between bands.
_NARROW = 1.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def raman_coefficient(
    wavelength: ArrayLike, at_488: ArrayLike = 2.7e-4, exponent: ArrayLike = 5.5
) -> FloatArray:
    """In 1/m and energy units, at the exciting wavelength (Bartlett et al. 1998)."""
    return np.asarray(at_488) * (488 / np.asarray(wavelength, dtype=np.float64)) ** np.asarray(exponent)


def redistribution(process: str, wavelength: ArrayLike, bandwidth: ArrayLike | None = None) -> FloatArray:
    """The read-only matrix W on (emitted, exciting) with source = W @ (coefficient * Eo).

    The source is in W/(m^3 nm) over all directions. The coefficient is the Raman coefficient, the quantum
    yield times phytoplankton absorption, or CDOM absorption. Fluorescence conserves photons, counted as
    irradiance * wavelength * width, and Raman scattering conserves energy, in which its coefficient is given.

    Without a `bandwidth`, bands meet at the midpoints of the ascending `wavelength`, and lose only what is
    emitted beyond the grid. With one, the emission is averaged over that width; and where the wavelengths
    have wide gaps, as a sensor's do, the exciting light is interpolated across them.

    W is not strictly triangular: a wide band emits into itself, and chlorophyll that is excited up to 690 nm
    emits on both sides of 685 nm.
    """
    grid = _grid(process, wavelength)
    widths = None if bandwidth is None else tuple(np.broadcast_to(bandwidth, len(grid)).tolist())
    return _redistribution(process, grid, widths)


def unexcited(process: str, wavelength: ArrayLike) -> NDArray[np.bool_]:
    """The bands that lack over 1 % of their emission, because it is excited beyond the ends of the grid.

    This is judged for a flat exciting spectrum from 300 nm on, where sunlight begins. Bands that get under
    1 % of the process's peak emission do not count.
    """
    centers = np.array(_grid(process, wavelength))
    low, high = WAVELENGTH_RANGE
    exciting = np.array([low, *np.clip(_edges(centers)[[0, -1]], low, high), high])
    bands = _emitting_bands(centers, None if is_spectrum(centers) else (0.0,))
    before, within, after = _mean_emission(process, bands, exciting).T
    total = before + within + after
    return (before + after > _NOTABLE * total) & (total > _NOTABLE * _peak_emission(process))


def _grid(process: str, wavelength: ArrayLike) -> tuple[float, ...]:
    if process not in PROCESSES:
        raise InputError(f"inelastic has {process!r}. Choose among {PROCESSES}.")
    grid = np.asarray(wavelength, dtype=np.float64)
    if grid.ndim != 1 or grid.size < 2 or not (np.diff(grid, prepend=0) > 0).all():
        raise InputError(
            f"{process} moves light between wavelengths, so it needs two or more, in ascending order and "
            "without repeats or NaN. Solve on a spectrum."
        )
    return tuple(grid.tolist())


def _edges(centers: FloatArray) -> FloatArray:
    # A very coarse grid would mirror its first edge below zero.
    return np.maximum(band_edges(centers), centers[0] / 2)


def _emitting_bands(centers: FloatArray, widths: tuple[float, ...] | None) -> FloatArray:
    """(start or stop, band)"""
    if widths is None:
        edges = _edges(centers)
        return np.stack([edges[:-1], edges[1:]])
    half = np.maximum(widths, _NARROW) / 2
    return np.stack([centers - half, centers + half])


def _mean_emission(process: str, bands: FloatArray, exciting: FloatArray) -> FloatArray:
    """(band, exciting interval): `_transfer` per nm of bands that may overlap or leave gaps."""
    cuts = np.unique(bands)
    inside = (bands[0, :, None] <= cuts[:-1]) & (cuts[1:] <= bands[1, :, None])
    return inside @ _transfer(process, cuts, exciting) / np.diff(bands, axis=0).T


def _between_bands(process: str, centers: FloatArray, wavelength: FloatArray) -> FloatArray:
    """Weights (wavelength, band) that interpolate the absorbed light; phytoplankton's by its usual shape."""
    weights = np.stack([np.interp(wavelength, centers, one) for one in np.eye(len(centers))], axis=1)
    if process != "chlorophyll":
        return weights
    grid, _, _, shape, _ = table("bricaud1998")
    return weights * np.interp(wavelength, grid, shape)[:, None] / np.interp(centers, grid, shape)


@lru_cache(maxsize=12)
def _redistribution(process: str, grid: tuple[float, ...], widths: tuple[float, ...] | None) -> FloatArray:
    centers = np.array(grid)
    edges, exciting, from_bands = _edges(centers), centers, np.eye(len(centers))
    if widths is not None and not is_spectrum(centers):
        edges = np.linspace(edges[0], edges[-1], int((edges[-1] - edges[0]) / _NARROW) + 2)
        exciting = (edges[1:] + edges[:-1]) / 2
        from_bands = _between_bands(process, centers, exciting)
    matrix = _mean_emission(process, _emitting_bands(centers, widths), edges)
    if process != "raman":
        matrix *= exciting / centers[:, None]
    matrix = matrix @ from_bands
    matrix.flags.writeable = False
    return matrix


@cache
def _peak_emission(process: str) -> float:
    edges = np.arange(WAVELENGTH_RANGE[0], WAVELENGTH_RANGE[1], 5.0)
    return float((_transfer(process, edges, np.array(WAVELENGTH_RANGE))[:, 0] / np.diff(edges)).max())


def _transfer(process: str, emitted: FloatArray, exciting: FloatArray) -> FloatArray:
    """The redistribution function integrated over both bands, in nm, for two sets of edges."""
    if process == "chlorophyll":
        shares = np.diff(ndtr((emitted - 685) * _WIDTHS_PER_SIGMA / 25))
        return np.outer(shares, np.diff(np.clip(exciting, *_CHLOROPHYLL_EXCITATION)))
    if process == "raman":
        cuts = _subdivide(exciting, exciting[0], exciting[-1], 1.0)
        shares_of = _raman_shares
    else:
        cuts = _subdivide(exciting, _CDOM_EXCITATION[0], _CDOM_EXCITATION[-1], 2.0)
        shares_of = _cdom_shares
    half = np.diff(cuts) / 2
    pieces = np.zeros((half.size, emitted.size - 1))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        pieces += (weight * half)[:, None] * shares_of((cuts[:-1] + half * (1 + node))[:, None], emitted)
    return _sum_by_band(pieces, cuts, exciting).T


def _subdivide(edges: FloatArray, start: float, stop: float, step: float) -> FloatArray:
    """Cuts at the edges and at every step from `start`, where the bands overlap `start` to `stop`."""
    cuts = np.union1d(edges, np.append(np.arange(start, stop, step), stop))
    return cuts[(cuts >= max(start, edges[0])) & (cuts <= min(stop, edges[-1]))]


def _sum_by_band(pieces: FloatArray, cuts: FloatArray, edges: FloatArray) -> FloatArray:
    """Add up the rows of `pieces`, which lie between `cuts`, into the bands between `edges`."""
    bands = np.zeros((edges.size - 1, pieces.shape[1]))
    np.add.at(bands, np.searchsorted(edges, cuts[:-1], side="right") - 1, pieces)
    return bands


def _raman_shares(exciting: FloatArray, edges: FloatArray) -> FloatArray:
    """The share of the scattered light that lands in each band, for a column of exciting wavelengths."""
    shift = 1e7 * (1 / exciting - 1 / edges)
    below = sum(
        area * ndtr((shift - center) * _WIDTHS_PER_SIGMA / width) for area, center, width in _RAMAN_LINES
    )
    shares = np.diff(below, axis=-1)
    # Cutting the far tails leaves the matrix banded, and free of subnormal numbers.
    return np.where(shares > 1e-14, shares, 0.0)


def _cdom_shares(exciting: FloatArray, edges: FloatArray) -> FloatArray:
    """Photons emitted into each band per photon absorbed, for a column of exciting wavelengths."""
    cuts = _subdivide(edges, edges[0], edges[-1], 10.0)
    # The fit has a tail below the exciting wavelength, which is dropped.
    reached = np.maximum(cuts, exciting)
    half = np.diff(reached, axis=-1) / 2
    pieces = np.zeros_like(half)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        pieces += weight * half * _cdom_efficiency(exciting, reached[:, :-1] + half * (1 + node))
    return _sum_by_band(pieces.T, cuts, edges).T


def _cdom_efficiency(exciting: FloatArray, emitted: FloatArray) -> FloatArray:
    """The spectral quantum efficiency in 1/nm (Hawes 1992)."""
    distance = (1 / emitted - 0.470 / exciting - 8.077e-4) / (0.6 * (0.407 / exciting - 4.57e-4))
    return np.interp(exciting, _CDOM_EXCITATION, _CDOM_AMPLITUDE) * np.exp(-(distance**2))
