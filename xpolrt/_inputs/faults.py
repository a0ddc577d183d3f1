"""Find missing and invalid values in a chunk: raise with their place, or keep a status for each column."""

from collections.abc import Mapping
from math import prod

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._inputs.gather import Layout
from xpolrt._variables import INPUTS, INVALID, LABELS, MISSING

#: Room for inputs that were rounded, or stored in single precision.
SLACK = 1e-5
#: The least of the large fill values in common use. As an absorption, it would give a plausible 0.
_FILL_VALUE = 1e20


def _label(value: object) -> str:
    value = value.item() if isinstance(value, np.number | np.str_) else value
    return f"{value:g}" if isinstance(value, float) else repr(value) if isinstance(value, str) else str(value)


def any_along(where: Array, first: int) -> Array:
    """Over all axes from the ``first`` on. NumPy is slow even where those have length 1."""
    if prod(where.shape[first:]) == 1:
        return where.reshape(where.shape[:first])
    return np.asarray(where.any(axis=tuple(range(first, where.ndim))))


class Faults:
    """Arrays have an axis for every batch dimension, of length 1 where they lack it, and then their own."""

    def __init__(
        self, layout: Layout, dims: Mapping[str, tuple[str, ...]], labels: Mapping[str, Array], mask: bool
    ) -> None:
        self._layout, self._dims, self._labels, self._mask = layout, dims, labels, mask
        self._rank = len(layout.batch)
        #: The status that follows from the sea and the air, from the light, and from the sensor.
        self.status = {kind: np.zeros((1,) * self._rank, np.int8) for kind in ("column", "light", "view")}

    def mark(self, name: str, where: Array, status: int = MISSING) -> None:
        if where.any():
            role = INPUTS[name].role
            kind = role if role in self.status else "column"
            flagged = any_along(where, self._rank)
            self.status[kind] = np.maximum(self.status[kind], np.int8(status) * flagged)

    def _place(self, name: str, index: tuple[int, ...], shape: tuple[int, ...]) -> str:
        layout, parts = self._layout, []
        for dim, i, size in zip((*layout.batch, *INPUTS[name].dims), index, shape, strict=False):
            if dim in layout.batch:
                if size > 1 or dim in self._dims.get(name, ()):
                    parts.append(f"{dim}={_label(self._labels[dim][i])}")
            elif dim == "layer" and layout.vertical == "depth" and size > 1:
                samples = layout.axes["depth"]
                parts.append(f"depth={(samples if size == len(samples) else np.unique(samples))[i]:g}")
            elif size > 1 and dim in LABELS:
                parts.append(f"{dim}={LABELS[dim][i]!r}")
            elif size > 1:
                parts.append(f"{dim}={np.degrees(layout.axes[dim][i]) if dim in layout.axes else i:g}")
        return f" at {', '.join(parts)}" if parts else ""

    def describe(self, name: str, values: Array, where: Array) -> str:
        """The first value that is picked out, with its unit and its place."""
        index = tuple(map(int, np.unravel_index(np.argmax(where), where.shape)))
        unit = "" if INPUTS[name].unit in ("1", "any") else f" {INPUTS[name].unit}"
        value = np.broadcast_to(values, where.shape)[index]
        return f"{name} is {value:g}{unit}{self._place(name, index, where.shape)}"

    def refuse(self, name: str, values: Array, where: Array, why: str) -> None:
        if where.any() and not self._mask:
            raise InputError(
                f"{self.describe(name, values, where)}, but {why} Or pass on_invalid='mask' to skip it."
            )
        self.mark(name, where, INVALID)

    def check(self, name: str, values: Array, used: Array | bool) -> None:
        """Refuse values that are out of range or unphysical, where ``used``."""
        entry = INPUTS[name]
        if np.ndim(used):
            used = np.reshape(used, np.shape(used) + (1,) * (values.ndim - np.ndim(used)))

        def refuse(where: Array, why: str, shown: Array = values) -> None:
            if where.any():
                self.refuse(name, shown, where & used, why)

        remedy = "Correct it; if it is a fill value, make it NaN."
        slack = SLACK if name in ("wavelength", "view_zenith") else 0.0  # their ends are in common use
        limits = (
            f"between {entry.low:g} and {entry.high:g}"
            if np.isfinite(entry.high)
            else f"at least {entry.low:g}"
        )
        unit = "" if entry.unit == "1" else f" {entry.unit}"
        low, high = entry.low * (1 - slack), entry.high * (1 + slack)
        # The two ends are quicker to find than every value is to compare.
        least, most = (end.reduce(values, axis=None, initial=np.nan) for end in (np.fmin, np.fmax))
        if least < low or most > high:
            refuse((values < low) | (values > high), f"it must be {limits}{unit}. {remedy}")
        absurd = np.inf if entry.unit == "any" else _FILL_VALUE
        if name != "bottom_depth" and max(-least, most) >= absurd:
            refuse(np.abs(values) >= absurd, f"it must be finite and of a physical size. {remedy}")
        last = entry.dims[-1] if entry.dims else None
        first = values[..., :1] if last else values
        if last == "stokes":
            refuse(first < 0, f"it must be at least 0. {remedy}", first)
            polarized = np.linalg.norm(values[..., 1:], axis=-1, keepdims=True)
            refuse(
                polarized > first * (1 + SLACK), "Q, U and V add up to more than that. Correct them.", first
            )
        elif last == "element":
            refuse(first < 0, f"F11 must be at least 0. {remedy}", first)
            refuse(
                first.max(axis=-2, keepdims=True) == 0,
                "F11 cannot be 0 at all angles. Correct it.",
                first[..., :1, :],
            )
            refuse(
                np.abs(values) > first * 1.01,
                "no element can exceed F11. Give elements, not their ratios to F11.",
            )
            angle = self._layout.axes[entry.dims[-2]]
            steep = first[..., :1, :] * angle[0] ** 1.999 > first[..., 1:2, :] * angle[1] ** 1.999
            why = "it rises so steeply there that the forward peak has no finite integral. Add F11 at 0."
            refuse(steep, why, first[..., :1, :])
        elif last == "coefficient":
            norm = first[..., :1, :]
            refuse(np.abs(norm - 1) > 1e-3, "alpha1 must be 1 at order 0. Divide the moments by it.", norm)
            limit = (2 * np.arange(values.shape[-2]) + 1 + 2e-3)[:, None] * (1 + SLACK)
            refuse(
                np.abs(values) > limit,
                "no moment of order l can exceed 2l + 1. Check that the factor is in once.",
            )
