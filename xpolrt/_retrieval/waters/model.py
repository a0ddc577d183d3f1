"""A model of the water, called for many pixels at once whether or not it was written for that."""

import inspect
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._retrieval.variables import FIT, Variables, take
from xpolrt._units import convert, unit_of
from xpolrt._variables import INPUTS, OWN_DIMS

COEFFICIENTS = ("absorption", "scattering", "attenuation", "backscattering")
PARTS = ("phytoplankton_absorption", "dissolved_and_detrital_absorption", "particle_backscattering")
#: A model raises one of these for a value that it cannot take. InputError is a ValueError.
_REFUSALS = (ValueError, ArithmeticError)


def accepted(function: Callable[..., Any], names: Collection[str]) -> set[str]:
    """Those of the names that a model takes. Of the solver's inputs, only those that it names itself."""
    try:
        signature = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {name for name in names if name not in INPUTS}
    open_ended = any(p.kind is p.VAR_KEYWORD for p in signature.values())
    return {name for name in names if name in signature or (open_ended and name not in INPUTS)}


def required(function: Callable[..., Any]) -> list[str]:
    try:
        signature = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    named = (p for p in signature if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return [p.name for p in named if p.default is p.empty and p.name != "wavelength"]


@dataclass(frozen=True)
class Model:
    function: Callable[..., Any]
    wavelength: Array
    coords: Variables  # of the dimensions of its arguments and of what it returns
    units: Mapping[str, str]  # of the arguments that came with one
    fixed: Mapping[str, Any]  # arguments that are no numbers
    at_once: bool = True  # whether it takes all pixels in one call
    #: One pixel's arguments, what it returns for them, and which of that changes from one to the next.
    typical: Variables = field(default_factory=dict)
    example: Variables = field(default_factory=dict)
    varying: frozenset[str] = frozenset()

    def tried(self, typical: Variables, steps: Variables) -> tuple["Model", dict[str, frozenset[str]]]:
        """The model once it has shown what it returns, and which outputs a step in each argument changes."""
        returned = self._returned(typical)
        labels = {str(d): returned[d].variable.to_base_variable() for d in returned.xindexes if d in OWN_DIMS}
        arguments, outputs, changes = [typical], [example := self._call(typical)], {}
        for name, value in example.items():
            if stray := set(value.dims) - {*OWN_DIMS, "wavelength", *self.coords}:
                raise InputError(
                    f"The model's {name} lies along {stray.pop()!r}. A model describes one water: give what "
                    "varies from one to the next in `parameters`, without a Prior if it is known."
                )
        for name, step in steps.items():
            try:
                outputs.append(self._call(moved := typical | {name: typical[name] + step}))
            except _REFUSALS:  # at the end of its range
                outputs.append(self._call(moved := typical | {name: typical[name] - step}))
            arguments.append(moved)
            changes[name] = frozenset(n for n, value in outputs[-1].items() if not value.equals(example[n]))

        model = replace(self, coords=self.coords | labels, typical=typical, example=example)
        try:
            together = self._call(
                typical | {n: xr.Variable.concat([a[n] for a in arguments], FIT) for n in steps}
            )
            for pixel, one in enumerate(outputs):
                for name, value in take(together, pixel).items():
                    np.testing.assert_allclose(value.transpose(*one[name].dims), one[name], rtol=1e-9)
        except Exception:  # a model for plain numbers fails on arrays in many ways
            varying = frozenset(COEFFICIENTS).intersection(example).union(*changes.values())
            return replace(model, at_once=False, varying=varying), changes
        return replace(model, varying=frozenset(n for n, v in together.items() if FIT in v.dims)), changes

    def at(self, wavelength: Array) -> "Model":
        """The same on other wavelengths. Raises ValueError if it gives nothing there."""
        model = replace(self, wavelength=wavelength)
        example = model._call(self.typical)
        for value in example.values():
            if value.sizes.get("wavelength", len(wavelength)) != len(wavelength) or value.isnull().any():
                raise ValueError("The model keeps to its own wavelengths.")
        return replace(model, example=example)

    def __call__(self, arguments: Variables, count: int) -> Variables:
        """Its outputs in standard units. They are NaN for a pixel whose arguments it refuses."""
        if not count:
            return self._repeated(self.example, 0)
        try:
            if self.at_once:
                return self._call(arguments)
            if count == 1:
                return self._repeated(self._call(take(arguments, 0)), 1)
        except _REFUSALS:
            if count == 1:
                return self._repeated(self.example | {n: self.example[n] * np.nan for n in self.varying}, 1)
        edges = [0, count // 2, count] if self.at_once else range(count + 1)
        parts = [self(take(arguments, slice(start, stop)), stop - start) for start, stop in pairwise(edges)]
        return {
            name: xr.Variable.concat([part[name] for part in parts], FIT) if FIT in value.dims else value
            for name, value in parts[0].items()
        }

    def _repeated(self, outputs: Variables, count: int) -> Variables:
        return {
            n: v.set_dims({FIT: count, **v.sizes}) if n in self.varying else v for n, v in outputs.items()
        }

    def _call(self, arguments: Variables) -> Variables:
        returned, outputs = self._returned(arguments), {}
        for name in [*INPUTS, *PARTS]:
            if name in returned.variables and name != "wavelength":
                variable, unit = returned.variables[name], INPUTS[name].unit if name in INPUTS else "m^-1"
                if name == "solar_irradiance" and unit_of(variable) in ("1", "dimensionless"):
                    unit = "1"
                data = variable.values if unit == "any" else convert(variable, unit, name).values
                outputs[name] = xr.Variable(variable.dims, data, {} if unit == "any" else {"units": unit})
        return outputs

    def _returned(self, arguments: Variables) -> xr.Dataset:
        # Without its unit, which xarray would hand on to whatever the model computes from it.
        band = xr.Variable("wavelength", self.wavelength)
        coords: dict[Hashable, xr.Variable] = {**self.coords, "wavelength": band}  # type: ignore[dict-item]
        labeled = {
            name: xr.DataArray(
                value.values,
                {dim: coords[dim] for dim in value.dims if dim in coords},
                value.dims,
                attrs={"units": self.units[name]} if name in self.units else None,
            )
            if value.ndim or name in self.units
            else float(value.values)
            for name, value in arguments.items()
        }
        with np.errstate(all="ignore"):
            returned = self.function(
                wavelength=xr.DataArray(band, {"wavelength": band}), **labeled, **self.fixed
            )
        if not isinstance(returned, xr.Dataset | Mapping):
            raise InputError(
                f"The model returns a {type(returned).__name__}. It must return a Dataset of inputs."
            )
        return returned if isinstance(returned, xr.Dataset) else xr.Dataset(returned)
