"""Matrices, moments and the solver's default matrix, tabulated on one set of angles."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xpolrt._core.scattering.matrices import Matrices, Series, Table
from xpolrt._errors import InputError, warn
from xpolrt._units import convert, unit_of
from xpolrt.optics import _particles, _seawater
from xpolrt.optics._add_water import at_least_three_orders, complete
from xpolrt.optics._labeled import evaluate
from xpolrt.optics._scatterers import matrix_axes, tabulate
from xpolrt.optics._tables import FloatArray

_ROWS_AT_ONCE = 256


class Implied(NamedTuple):
    """What the solver takes for a water without a matrix: seawater and Fournier-Forand particles."""

    scattering: xr.DataArray
    of_particles: xr.DataArray  # their share of it
    backscatter_fraction: xr.DataArray  # theirs

    @classmethod
    def of(
        cls, scattering: xr.DataArray | None, backscattering: xr.DataArray | None, seawater: xr.DataArray
    ) -> "Implied":
        fraction = xr.DataArray(_particles.PETZOLD_BACKSCATTER_FRACTION)
        if scattering is None and backscattering is None:
            return cls(seawater, xr.DataArray(0.0), fraction)
        if scattering is None:
            assert backscattering is not None
            scattering = evaluate(_scattering_for, backscattering, seawater)
        elif backscattering is not None:
            fraction = evaluate(_matching_fraction, scattering, backscattering, seawater)
        share = evaluate(_share_of_particles, scattering, seawater)
        # Most are all water or all particles, and need no matrix for each depth and wavelength.
        if (
            not share.chunks
            and len(shares := np.unique(share.values[(scattering > 0).broadcast_like(share).values])) == 1
        ):
            share = xr.DataArray(shares[0])
        return cls(scattering, share, fraction)

    @property
    def backscattering(self) -> xr.DataArray:
        return self.scattering * (0.5 + self.of_particles * (self.backscatter_fraction - 0.5))


def on_common_angles(shapes: list[xr.DataArray | Implied]) -> tuple[list[xr.DataArray], xr.Coordinates]:
    """Tables on (..., scattering_angle, element), and those axes."""
    standard = [shape if isinstance(shape, Implied) else _standard(shape) for shape in shapes]
    given = [shape for shape in standard if isinstance(shape, xr.DataArray) and _is_table(shape)]
    grids = [table["scattering_angle"].values for table in given]
    if len(grids) == len(standard) and all(np.array_equal(grid, grids[0]) for grid in grids):
        return given, matrix_axes(grids[0])

    # Without 0, where the forward peak of some is infinite. Below the first angle each is a power law.
    angles = np.unique(np.concatenate([_particles.ANGLES, *grids]).round(9))
    angles = angles[angles > 0]
    axes, tables = matrix_axes(angles), []
    for shape in standard:
        if isinstance(shape, Implied):
            arguments = [shape.of_particles, shape.backscatter_fraction]
            tables.append(tabulate(partial(_implied_matrix, angles), arguments, axes))
            continue
        known = shape["scattering_angle"].values if _is_table(shape) else None
        plain = xr.DataArray(shape.data, dims=(*shape.dims[:-2], "_row", "_column"))
        plain = plain.chunk(_row=-1, _column=-1) if plain.chunks else plain
        model = partial(_resampled, known, angles)
        tables.append(tabulate(model, [plain], axes, own_dims=[["_row", "_column"]]))
    return tables, axes


def _is_table(shape: xr.DataArray) -> bool:
    return "scattering_angle" in shape.dims


def _standard(shape: xr.DataArray) -> xr.DataArray:
    """With all six elements or coefficients, on ascending degrees or orders, as the last two dimensions."""
    if shape.name == "scattering_moments":
        moments = complete(convert(shape, "1", "scattering_moments"), "coefficient", _particles.COEFFICIENTS)
        return at_least_three_orders(moments).transpose(..., "order", "coefficient")
    if "scattering_angle" not in shape.dims or "scattering_angle" not in shape.coords:
        raise InputError("scattering_matrix needs a scattering_angle dimension with its coordinate. Add it.")
    angles = convert(shape["scattering_angle"], "degree", "scattering_angle").values
    distinct = np.unique(angles)
    if distinct.size < max(angles.size, 3) or not (distinct[0] >= 0 and 120 <= distinct[-1] < 180.02):
        raise InputError(
            f"scattering_matrix has {angles.size} angles from {distinct[0]:g} to {distinct[-1]:g} degrees. "
            "It needs at least 3, without repeats, between 0 and 180 and out to 120 or more."
        )
    table = complete(
        convert(shape, unit_of(shape) or "1", "scattering_matrix"), "element", _particles.ELEMENTS
    )
    table = table.assign_coords(scattering_angle=np.minimum(angles, 180)).sortby("scattering_angle")
    return table.transpose(..., "scattering_angle", "element")


def _resampled(known: FloatArray | None, angles: FloatArray, given: FloatArray) -> FloatArray:
    """Elements at `known` angles, or moments, as the solver would read them at `angles`."""
    rows = given.reshape(-1, *given.shape[-2:])
    tables = np.full((len(rows), angles.size, 6), np.nan)
    whole = np.flatnonzero(~np.isnan(rows).any(axis=(1, 2)))
    for start in range(0, whole.size, _ROWS_AT_ONCE):
        some = whole[start : start + _ROWS_AT_ONCE]
        matrices = _series(rows[some]) if known is None else _table(known, rows[some])
        tables[some] = matrices.elements(np.arange(some.size)[None], np.radians(angles)[None])[0]
    if (tables[..., 0] < 0).any():
        raise InputError(
            "scattering_moments sum to a negative F11, and so make no matrix to mix. Give more orders."
        )
    return tables.reshape(*given.shape[:-2], angles.size, 6)


def _series(moments: FloatArray) -> Matrices:
    if not (np.abs(moments[:, 0, 0] - 1) <= 1e-3).all():
        raise InputError("alpha1 of scattering_moments must be 1 at order 0. Divide the moments by it.")
    return Series(moments)


def _table(angles: FloatArray, elements: FloatArray) -> Matrices:
    f11 = elements[..., :1]
    if not (np.isfinite(f11).all() and (np.abs(elements) <= 1.01 * f11).all() and f11.any(axis=1).all()):
        raise InputError("F11 of scattering_matrix must be positive, and no other element can exceed it.")
    if (f11[:, 0] * angles[0] ** 1.999 > f11[:, 1] * angles[1] ** 1.999).any():
        raise InputError("scattering_matrix rises so steeply that its peak has no integral. Add F11 at 0.")
    positive = np.maximum(f11, 1e-20 * f11.max(axis=1, keepdims=True))  # its logarithm is interpolated
    return Table(np.radians(angles), np.concatenate([positive, elements[..., 1:]], axis=-1))


def _scattering_for(backscattering: FloatArray, seawater: FloatArray) -> FloatArray:
    of_particles = np.maximum(backscattering - seawater / 2, 0)
    return 2 * backscattering + of_particles * (1 / _particles.PETZOLD_BACKSCATTER_FRACTION - 2)


def _share_of_particles(scattering: FloatArray, seawater: FloatArray) -> FloatArray:
    return np.maximum(scattering - seawater, 0) / np.where(scattering == 0, 1, scattering)


def _matching_fraction(
    scattering: FloatArray, backscattering: FloatArray, seawater: FloatArray
) -> FloatArray:
    seawater = np.minimum(seawater, scattering)
    particles = scattering - seawater
    matching = (backscattering - seawater / 2) / np.where(particles > 0, particles, 1)
    fraction = np.clip(matching, *_particles.BACKSCATTER_FRACTION_RANGE)
    if np.any(np.abs(seawater / 2 + fraction * particles - backscattering) > 1e-3 * backscattering):
        warn(
            "A backscattering does not fit its scattering, so the particles' backscatter fraction is held "
            "between {:g} and {:g}.".format(*_particles.BACKSCATTER_FRACTION_RANGE)
        )
    return fraction


def _implied_matrix(angles: FloatArray, of_particles: FloatArray, fraction: FloatArray) -> FloatArray:
    particles = _particles.fournier_forand_matrix(fraction, angles=angles)
    water = _particles.rayleigh_matrix(_seawater.DEPOLARIZATION, angles)
    return water + np.asarray(of_particles)[..., None, None] * (particles - water)
