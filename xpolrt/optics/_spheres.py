"""The scattering of a population of spheres, as a Dataset."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.scattering.sizes import LARGEST_SIZE_PARAMETER, Sizes, scatter_by_sizes
from xpolrt._errors import InputError, warn
from xpolrt._units import wavelength_nm
from xpolrt.optics._distributions import Distribution, distribution
from xpolrt.optics._labeled import dataset, parameter
from xpolrt.optics._particles import SPHERE_ANGLES
from xpolrt.optics._scatterers import matrix_axes, tabulate
from xpolrt.optics._tables import FloatArray

#: A medium of lower index is air.
DENSEST_AIR = 1.01
_REAL_RANGE, _LARGEST_IMAGINARY = (0.5, 4.0), 2.0
_LEAST_CONTRAST = 1e-6
_MISSED_BY_ANGLES = 0.02


def spheres(wavelength: Any, refractive_index: Any, sizes: Any, medium_index: Any = 1.34) -> xr.Dataset:
    """Mie scattering by homogeneous spheres, at `wavelength` in nm in a vacuum.

    `refractive_index` is relative to the medium: about 1.05 for plankton, 1.18 for minerals and 0.75 for
    bubbles. An imaginary part of either sign absorbs. `medium_index` is 1 in air. `sizes` comes from
    `power_law` or `lognormal`, or is a DataArray of dN/dr on `radius`, in um.

    Returns `scattering_matrix`, with F11 of mean 1, and for one mean particle `scattering_cross_section`
    and `absorption_cross_section` in um^2 and `mean_volume` in um^3. Add an amount and pass it to `mix`, or
    pass it to `clear_sky` as its `aerosol`. For that, spheres in air also have
    `extinction_cross_section_550`, unless their index or sizes vary with the wavelength.

    A list of indices lies along `particle_index`, since the solver takes `refractive_index` for the sea's.
    The size parameter, 2 pi radius over the wavelength in the medium, may reach 20,000.
    """
    spectral = wavelength_nm(wavelength).rename("wavelength")
    real, imaginary = _index_parts(refractive_index)
    medium = parameter(medium_index, "medium_index", "1", 1, 2)
    particles = partial(_population, real, imaginary, medium, distribution(sizes))
    matrix, scattering, absorption, volume = particles(spectral)
    result = dataset(
        scattering_matrix=matrix,
        scattering_cross_section=scattering,
        absorption_cross_section=absorption,
        mean_volume=volume,
    )
    if medium.chunks or not (medium.values < DENSEST_AIR).all():
        return result if medium.chunks else result.assign_attrs(medium="water")

    others = (real, medium, *distribution(sizes).arguments)
    if not any(set(spectral.dims) & set(other.dims) for other in others):
        _, scattering, absorption, _ = particles(xr.DataArray(550.0))
        attrs = {"units": "um^2", "long_name": "extinction cross section of one particle at 550 nm"}
        extinction = (scattering + absorption).variable
        result["extinction_cross_section_550"] = extinction.dims, extinction.data, attrs
    return result.assign_attrs(medium="air")


def _index_parts(index: Any) -> tuple[xr.DataArray, xr.DataArray]:
    """The real and the imaginary part, with coordinates that can be solved and written to a file."""
    if isinstance(index, xr.Variable):
        index = xr.DataArray(index)
    if not isinstance(index, xr.DataArray):
        try:
            values = np.asarray(index) + 0
            values.astype(complex)
        except (TypeError, ValueError):
            raise InputError(f"refractive_index is {index!r}. Give numbers, such as 1.05 + 0.001j.") from None
        if values.ndim > 1:
            raise InputError("refractive_index has unnamed dimensions. Pass a DataArray that names them.")
        index = xr.DataArray(values, {"particle_index": values} if values.ndim else None)
    if "refractive_index" in (*index.dims, *index.coords):
        index = index.rename(None).rename(refractive_index="particle_index")
    for name, labels in list(index.coords.items()):
        if labels.dtype.kind == "c":
            parts = {f"{name}_real": labels.values.real, f"{name}_imaginary": labels.values.imag}
            index = index.drop_vars([name]).assign_coords({k: (labels.dims, v) for k, v in parts.items()})
    return (
        parameter(index.real, "the real part of refractive_index", "1", *_REAL_RANGE),
        parameter(abs(index.imag), "the imaginary part of refractive_index", "1", 0, _LARGEST_IMAGINARY),
    )


def _population(
    real: xr.DataArray,
    imaginary: xr.DataArray,
    medium: xr.DataArray,
    sizes: Distribution,
    wavelength: xr.DataArray,
) -> tuple[xr.DataArray, ...]:
    return tabulate(
        partial(_scatter, sizes.build, [len(dims) for dims in sizes.own_dims]),
        [real, imaginary, medium, *sizes.arguments, wavelength],
        matrix_axes(SPHERE_ANGLES),
        numbers=3,
        own_dims=[[], [], [], *sizes.own_dims, []],
    )


def _scatter(build: Callable[..., Sizes], own_axes: list[int], *arguments: FloatArray) -> tuple:
    """The matrix, both cross sections and the volume. All populations of one index share their spheres."""
    real, imaginary, medium, *parameters, wavelength = map(np.asarray, arguments)
    own_shapes = [array.shape[array.ndim - own :] for array, own in zip(parameters, own_axes, strict=True)]
    batches = [array.shape[: array.ndim - own] for array, own in zip(parameters, own_axes, strict=True)]
    shape = np.broadcast_shapes(real.shape, medium.shape, wavelength.shape, *batches)
    parameters = [np.broadcast_to(p, shape + own) for p, own in zip(parameters, own_shapes, strict=True)]
    index = np.broadcast_to(real + 1j * imaginary, shape)
    wavenumber = np.broadcast_to(2 * np.pi * medium / (wavelength / 1000), shape)  # 1/um

    by_index: dict[complex, dict[tuple, Sizes]] = defaultdict(dict)
    for place in np.ndindex(shape):
        own = [array[place] for array in parameters]
        if not any(np.isnan(value).any() for value in (index[place], wavenumber[place], *own)):
            by_index[index.item(place)][place] = sizes = build(*own)
            _check(index.item(place), sizes.reach, wavenumber.item(place))

    matrix = np.full((*shape, SPHERE_ANGLES.size, 6), np.nan)
    scattering, absorption, volume = (np.full(shape, np.nan) for _ in range(3))
    for value, populations in by_index.items():
        wavenumbers = np.array([wavenumber[place] for place in populations])
        light = scatter_by_sizes(value, list(populations.values()), wavenumbers, np.radians(SPHERE_ANGLES))
        for row, (place, sizes) in enumerate(populations.items()):
            matrix[place], volume[place] = light.matrix[row], sizes.mean_volume
            scattering[place], absorption[place] = light.scattering[row], light.absorption[row]
    _warn_of_fringes(matrix[..., 0])
    return matrix, scattering, absorption, volume


def _check(index: complex, radius: float, wavenumber: float) -> None:
    if abs(index - 1) < _LEAST_CONTRAST:
        raise InputError("refractive_index is 1, and such spheres do not scatter. Leave them out.")
    if radius * wavenumber > LARGEST_SIZE_PARAMETER:
        raise InputError(
            f"The sizes reach a radius of {radius:.4g} um, a size parameter of {radius * wavenumber:,.0f}. "
            f"The limit is {LARGEST_SIZE_PARAMETER:,}, or {LARGEST_SIZE_PARAMETER / wavenumber:.4g} um at "
            "this wavelength. Check that radii are in um, or set a smaller `largest`."
        )


def _warn_of_fringes(f11: FloatArray) -> None:
    angle = np.radians(SPHERE_ANGLES)
    missed = np.abs(np.trapezoid(f11 * np.sin(angle), angle) / 2 - 1)
    if (missed > _MISSED_BY_ANGLES).any():
        warn(
            "The spheres are so large and alike that their fringes fall between the angles of the matrix, "
            f"whose integral is off by {np.nanmax(missed):.0%}. Widen the size distribution."
        )
