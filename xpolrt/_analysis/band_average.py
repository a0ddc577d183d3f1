"""Spectra as a sensor's bands see them."""

from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xpolrt._analysis.compare import WIDEST_GAP
from xpolrt._errors import InputError, warn
from xpolrt._units import convert, plain_coordinates, unit_of

_Spectra = TypeVar("_Spectra", bound=xr.Dataset | xr.DataArray)
_Curve = tuple[np.ndarray, np.ndarray]  # wavelengths, and a response that is linear between them

#: The share of a band's response that must fall on values.
_COVERED = 0.99
#: A sensor sees the ratio of two band means, which is the ratio's mean weighted by its denominator.
_DENOMINATORS = {"Rrs": "Es", "Rrs_inelastic": "Es", "Kd": "Ed", "KLu": "Lu"}


def band_average(
    spectra: _Spectra,
    response: xr.DataArray | None = None,
    *,
    center: Any = None,
    width: Any = None,
    shape: str = "gaussian",
) -> _Spectra:
    """Average over a sensor's bands, given as response curves or as centers and widths.

    The spectrum is taken as linear between its wavelengths. A band is NaN if over 1 % of its response falls
    on NaN, or beyond the spectrum's ends, which gets a warning. Dask arrays stay lazy.

    Parameters
    ----------
    spectra
        With a ``wavelength`` dimension. In a Dataset, ``Rrs`` is weighted by ``Es``, ``Kd`` by ``Ed`` and
        ``KLu`` by ``Lu`` where those are present, and ``status`` is the highest within the band.
    response
        Curves of any scale, on ``wavelength`` and one dimension of bands. NaN pads them.
    center, width
        In nm, in place of ``response``. The width is the full one at half height, for all bands or for each.
    shape
        Of the bands given by ``center`` and ``width``: "gaussian" or "boxcar".

    Returns
    -------
    The same variables, with one ``wavelength`` for each band: its center, or its response's centroid. The
    labels of the response curves become the coordinate ``band``.
    """
    if not isinstance(spectra, xr.Dataset | xr.DataArray):
        raise InputError(f"band_average takes a Dataset or a DataArray, not a {type(spectra).__name__}.")
    if (response is None) == (center is None) or (center is None) != (width is None):
        raise InputError("Give the bands either as response, or as center and width.")
    plain = plain_coordinates(spectra)
    grid = _grid(plain, "The spectrum")
    curves, coords = _ideal_bands(center, width, shape) if response is None else _measured_bands(response)
    weights = xr.Variable(("band", "wavelength"), _weights(grid, curves, coords["wavelength"][1]))
    bare = plain.drop_vars([name for name, c in plain.coords.items() if "wavelength" in c.dims])
    return _averaged(bare, weights).assign_coords(coords)


def _averaged(bare: xr.Dataset | xr.DataArray, weights: xr.Variable) -> Any:
    if isinstance(bare, xr.DataArray):
        return xr.DataArray(_mean(bare.variable, weights), bare.coords, name=bare.name)
    averaged = {}
    for name, variable in bare.data_vars.variables.items():
        if "wavelength" not in variable.dims:
            averaged[name] = variable
        elif name == "status":
            averaged[name] = _highest(variable, weights)
        elif variable.dtype.kind in "iuf":
            denominator = bare.variables.get(_DENOMINATORS.get(str(name)))
            if denominator is not None and "depth" in denominator.dims and "depth" not in variable.dims:
                denominator = _magnitude(denominator).mean("depth")  # the Es of each sample of a cast
            averaged[name] = _mean(variable, weights, denominator)
    return xr.Dataset(averaged, bare.coords, bare.attrs)


def _grid(array: xr.Dataset | xr.DataArray, what: str) -> np.ndarray:
    if "wavelength" not in array.dims or "wavelength" not in array.coords:
        raise InputError(f"{what} needs a wavelength dimension with its labels, in nm.")
    grid = convert(array["wavelength"], "nm", "wavelength").values
    if grid.size < 2 or not (np.diff(np.sort(grid)) > 0).all():
        raise InputError(f"{what} needs two or more wavelengths, without repeats or NaN.")
    return grid


def _ideal_bands(center: Any, width: Any, shape: str) -> tuple[list[_Curve], dict[str, Any]]:
    centers = np.atleast_1d(convert(center, "nm", "center").values)
    widths = np.atleast_1d(convert(width, "nm", "width").values)
    if centers.ndim > 1 or not centers.size or widths.shape not in ((1,), centers.shape):
        raise InputError(
            f"center has {centers.size} values and width {widths.size}. Give one width or one each."
        )
    for name, values in (("center", centers), ("width", widths)):
        if (bad := values[~((values > 0) & np.isfinite(values))]).size:
            raise InputError(f"{name} holds {bad[0]:g}, but must be a positive number of nm.")
    if shape == "gaussian":
        offset = np.linspace(-2, 2, 801)  # in widths; 3e-6 of the area lies beyond
        height = 0.5 ** (4 * offset**2)
    elif shape == "boxcar":
        offset, height = np.array([-0.5, 0.5]), np.ones(2)
    else:
        raise InputError(f"shape is {shape!r}. Choose 'gaussian' or 'boxcar'.")
    curves = [(middle + offset * full, height) for middle, full in np.broadcast(centers, widths)]
    return curves, {"wavelength": ("wavelength", centers, {"units": "nm", "long_name": "band center"})}


def _measured_bands(response: xr.DataArray) -> tuple[list[_Curve], dict[str, Any]]:
    if not isinstance(response, xr.DataArray) or response.ndim > 2 or not response.size:
        raise InputError("response must be a DataArray on wavelength and one dimension of bands.")
    response = plain_coordinates(response)
    grid = _grid(response, "response")
    order = np.argsort(grid)
    curves, centers = [], []
    for number, row in enumerate(np.atleast_2d(response.transpose(..., "wavelength").values)[:, order]):
        known = np.isfinite(row)
        # Published curves hold a little negative noise.
        if known.sum() < 2 or row[known].max() <= 0 or row[known].min() < -0.01 * row[known].max():
            raise InputError(
                f"response number {number} is empty or negative. Give a linear response, not dB."
            )
        curves.append((grid[order][known], np.maximum(row[known], 0)))
        points, areas = _quadrature(curves[-1], grid)
        centers.append(points @ areas)
    coords: dict[str, Any] = {
        "wavelength": ("wavelength", np.array(centers), {"units": "nm", "long_name": "band centroid"})
    }
    for dim in set(response.dims) & set(response.coords) - {"wavelength"}:
        labels = response[dim].values
        coords["band"] = ("wavelength", labels.astype(object) if labels.dtype.kind == "U" else labels)
    return curves, coords


def _quadrature(curve: _Curve, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points and shares of the response, exact for a spectrum that is linear between the grid's points."""
    wavelength, height = curve
    edges = np.union1d(wavelength, np.clip(grid, wavelength[0], wavelength[-1]))
    step = np.diff(edges)
    points = (edges[:-1] + step * (0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3))).ravel()  # two-point Gauss
    areas = np.interp(points, wavelength, height) * np.tile(step, 2)
    return points, areas / areas.sum()


def _weights(grid: np.ndarray, curves: list[_Curve], centers: np.ndarray) -> np.ndarray:
    """Shape (band, wavelength). A row sums to the share of the band that the grid covers."""
    order = np.argsort(grid)
    rising, weights, rough = grid[order], np.zeros((len(curves), grid.size)), []
    for row, curve in zip(weights, curves, strict=True):
        points, areas = _quadrature(curve, grid)
        inside = (points > rising[0]) & (points < rising[-1])
        points, areas = points[inside], areas[inside]
        above = np.searchsorted(rising, points)
        gap = rising[above] - rising[above - 1]
        share = (points - rising[above - 1]) / gap
        np.add.at(row, order[above - 1], areas * (1 - share))
        np.add.at(row, order[above], areas * share)
        rough.append(areas[gap > WIDEST_GAP].sum() > 1 - _COVERED)
    uncovered = weights.sum(axis=1) < _COVERED
    span = f"The spectrum runs from {rising[0]:g} to {rising[-1]:g} nm"
    if uncovered.all():
        raise InputError(f"{span} and covers none of the bands, at {_listed(centers)} nm. Widen it.")
    if uncovered.any():
        warn(f"{span} and does not cover the bands at {_listed(centers[uncovered])} nm. They are NaN.")
    if (coarse := centers[np.array(rough) & ~uncovered]).size:
        warn(f"The bands at {_listed(coarse)} nm are rough: they lie in gaps over {WIDEST_GAP:g} nm.")
    return weights


def _listed(centers: np.ndarray) -> str:
    return ", ".join(f"{center:.5g}" for center in centers[:12]) + (", ..." if centers.size > 12 else "")


def _magnitude(variable: xr.Variable) -> xr.Variable:
    return xr.Variable(variable.dims, getattr(variable.data, "magnitude", variable.data))


def _summed(values: xr.Variable, weights: xr.Variable) -> xr.Variable:
    """Over each band, which takes the place of the wavelength."""
    if values.chunks is not None:
        values = values.chunk({"wavelength": -1})
    last = values.transpose(..., "wavelength")
    return xr.Variable(last.dims, last.data @ weights.values.T).transpose(*values.dims)


def _mean(variable: xr.Variable, weights: xr.Variable, light: xr.Variable | None = None) -> xr.Variable:
    values = _magnitude(variable)
    weighted = light is not None and "wavelength" in light.dims and set(light.dims) <= set(values.dims)
    factor = _magnitude(light) if light is not None and weighted else 1.0
    product = values * factor
    known = product.notnull() & (abs(product) != np.inf)
    total = _summed((known * factor).where(known, 0.0), weights)
    covered = (_summed(known * 1.0, weights) >= _COVERED) & (total > 0)
    mean = _summed(product.where(known, 0.0), weights) / total.where(covered)
    unit = unit_of(variable)
    mean.attrs = {**variable.attrs, **({"units": unit} if unit else {})}
    return mean


def _highest(status: xr.Variable, weights: xr.Variable) -> xr.Variable:
    bands = [
        status.isel(wavelength=np.flatnonzero(row >= min(row.max(), 1 - _COVERED))).max("wavelength")
        for row in weights.values
    ]
    highest = xr.Variable.concat(bands, "wavelength").transpose(*status.dims)
    return xr.Variable(highest.dims, highest.data, status.attrs)
