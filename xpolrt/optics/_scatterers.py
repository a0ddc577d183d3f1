"""Scattering matrices and moments as Datasets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt.optics import _particles
from xpolrt.optics._labeled import aligned, dataset, parameter, string_labels
from xpolrt.optics._tables import FloatArray


def rayleigh(depolarization: Any = 0.0) -> xr.Dataset:
    """`scattering_moments` of molecules (Hansen and Travis 1974).

    `depolarization` is the ratio for unpolarized light, from 0 to 6/7: 0.039 for seawater, 0.028 for air.
    """
    ratio = parameter(depolarization, "depolarization", "1", 0, 6 / 7)
    axes = {"order": np.arange(3), "coefficient": string_labels(_particles.COEFFICIENTS)}
    return dataset(scattering_moments=tabulate(_particles.rayleigh_moments, [ratio], xr.Coordinates(axes)))


def henyey_greenstein(asymmetry: Any, polarization: str = "none") -> xr.Dataset:
    """`scattering_matrix` of the Henyey-Greenstein function with mean cosine `asymmetry`.

    The table resolves the peak for asymmetries from -0.95 to 0.9999. `polarization` gives the other elements
    as ratios to F11: "voss_fry" (measured in the ocean), "rayleigh", or "none" (fully depolarizing).
    """
    mean_cosine = parameter(asymmetry, "asymmetry", "1", -0.95, 0.9999)
    return _matrix(_particles.henyey_greenstein_matrix, mean_cosine, polarization)


def fournier_forand(
    backscatter_fraction: Any = _particles.PETZOLD_BACKSCATTER_FRACTION, polarization: str = "voss_fry"
) -> xr.Dataset:
    """`scattering_matrix` of ocean particles that backscatter this share, 0.0005 to 0.5, of their scattering.

    F11 is the function of Fournier and Forand (1994), in the family of Mobley, Sundman and Boss (2002).
    `polarization` is as in `henyey_greenstein`.
    """
    fraction = parameter(
        backscatter_fraction, "backscatter_fraction", "1", *_particles.BACKSCATTER_FRACTION_RANGE
    )
    return _matrix(_particles.fournier_forand_matrix, fraction, polarization)


def petzold(polarization: str = "voss_fry") -> xr.Dataset:
    """`scattering_matrix` of Petzold's (1972) average particle, as given by Mobley et al. (1993).

    Its backscatter fraction is 0.0183. `polarization` is as in `henyey_greenstein`.
    """
    return dataset(scattering_matrix=xr.DataArray(_particles.petzold_matrix(polarization), matrix_axes()))


def _matrix(model: Callable[..., FloatArray], argument: xr.DataArray, polarization: str) -> xr.Dataset:
    _particles.reduced_matrix(polarization)  # refuses a wrong name now, not when Dask computes
    matrix = tabulate(partial(model, polarization=polarization), [argument], matrix_axes())
    return dataset(scattering_matrix=matrix)


def matrix_axes(angles: FloatArray = _particles.ANGLES) -> xr.Coordinates:
    labels = ("scattering_angle", angles.copy(), {"units": "degree", "long_name": "scattering angle"})
    return xr.Coordinates({"scattering_angle": labels, "element": string_labels(_particles.ELEMENTS)})


def tabulate(
    model: Callable[..., Any],
    arguments: list[xr.DataArray],
    axes: xr.Coordinates,
    numbers: int = 0,
    own_dims: list[list[str]] | None = None,
) -> Any:
    """Like `evaluate`, for a model that gives a table on `axes`, and after it as many `numbers`.

    Each argument's `own_dims` are passed whole, as its last axes.
    """
    results = xr.apply_ufunc(
        model,
        *aligned(*arguments),
        input_core_dims=own_dims,
        output_core_dims=[list(axes)] + [[]] * numbers,
        dask="parallelized",
        output_dtypes=[float] * (1 + numbers),
        dask_gufunc_kwargs={"output_sizes": dict(axes.sizes)},
        keep_attrs="override",
    )
    return (results[0].assign_coords(axes), *results[1:]) if numbers else results.assign_coords(axes)
