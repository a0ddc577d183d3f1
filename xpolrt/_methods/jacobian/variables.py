"""The inputs with respect to which derivatives are taken, and how the derivatives are labeled."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._inputs.block import NO_SURFACE, NO_WAVES
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.structure import AEROSOL_MATRICES, MATRICES, OPTICAL_DEPTHS
from xpolrt._variables import INPUTS

_A_SHAPE = "it is a shape, not an amount"
#: The inputs that have no derivative, and why.
_REFUSED = {
    "wavelength": "every other input changes with it",
    "bandwidth": "it says how results are reported",
    **dict.fromkeys(("layer_top", "air_layer_top"), "it says where the other inputs hold"),
    **dict.fromkeys(MATRICES, f"{_A_SHAPE}. Give each matrix a `component`, and ask for scattering"),
    **dict.fromkeys(AEROSOL_MATRICES, f"{_A_SHAPE}. Ask for aerosol_optical_depth"),
    **dict.fromkeys(
        ("solar_irradiance", "sky_radiance", "source"), "light is linear in it. Solve for it alone instead"
    ),
}
#: Inputs with a default, and those that stand in their place.
_DISPLACED_BY = {
    "temperature": MATRICES,
    "salinity": MATRICES,
    "wind_speed": ("slope_variance",),
    "aerosol_asymmetry": AEROSOL_MATRICES,
}
#: At or below these the surface is of another kind.
_ANOTHER_SURFACE = {"wind_speed": 0.0, "slope_variance": NO_WAVES, "refractive_index": NO_SURFACE}
_STEP_UNITS = {"degC": "K", "g/kg": "g kg^-1"}


@dataclass(frozen=True)
class Variable:
    """An input, and the sizes of the dimensions that it adds to a derivative."""

    name: str
    sizes: dict[str, int]

    @property
    def layers(self) -> int:
        """Of water or of air. 0 if it is the same in all, and so changes in all at once."""
        return self.sizes.get("layer", self.sizes.get("air_layer", 0))

    def derivative_name(self, output: str) -> str:
        return f"d_{output}_d_{self.name}"

    def derivative_unit(self, unit: str) -> str:
        """That of an output, over the input's."""
        own, powers = INPUTS[self.name].unit, Counter[str]()
        for sign, product in (1, unit), (-1, _STEP_UNITS.get(own, own)):
            for factor in product.split():
                base, _, power = factor.partition("^")
                powers[base] += sign * int(power or 1)
        factors = [base if n == 1 else f"{base}^{n}" for base, n in powers.items() if n and base != "1"]
        return " ".join(factors) or "1"

    def check(self, chunk: Chunk) -> None:
        if self.name in _ANOTHER_SURFACE:
            values = chunk.values[self.name]
            why = "the surface changes its kind there, and the light has no derivative. Give a larger value."
            chunk.faults.refuse(self.name, values, values <= _ANOTHER_SURFACE[self.name], why)


def variables_of(names: Any, inputs: Inputs, roles: Collection[str]) -> list[Variable]:
    """From the argument ``inputs`` of `jacobian`."""
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not names:
        raise InputError("inputs names nothing to vary. Give one or more, such as 'absorption'.")
    for name in names:
        if why := _why_refused(name, inputs, roles):
            raise InputError(f"There is no derivative with respect to {name!r}: {why}.")
    return [Variable(str(name), _own_sizes(name, inputs)) for name in dict.fromkeys(names)]


def _why_refused(name: Any, inputs: Inputs, roles: Collection[str]) -> str | None:
    if not isinstance(name, str) or name not in INPUTS:
        close = get_close_matches(str(name), INPUTS, n=1, cutoff=0.8)
        hint = f"Did you mean {close[0]!r}? Else, for" if close else "For"
        return f"it is no input of solve. {hint} a model's parameter, apply the chain rule to its results"
    if name in _REFUSED:
        return _REFUSED[name]
    entry, given = INPUTS[name], inputs.variables
    if entry.role not in roles:
        return f"it is read only with inelastic={entry.role!r}"
    if other := next((other for other in _DISPLACED_BY.get(name, ()) if other in given), None):
        return f"{other} stands in its place"
    if name not in given and entry.role == "air" and not any(depth in given for depth in OPTICAL_DEPTHS):
        return "the Dataset has no air. Add an optical depth"
    if name not in given and entry.default is None:
        return "the Dataset does not give it, so it is unclear what to hold. Add it, or ask for another"
    return None


def _own_sizes(name: str, inputs: Inputs) -> dict[str, int]:
    given = inputs.dataset[name].sizes if name in inputs.variables else {}
    layers = {"layer": inputs.layout.layers} if inputs.layout.vertical in given else {}
    return layers | {dim: given[dim] for dim in ("air_layer", "component") if dim in given}


def coordinates(dims: Collection[str], inputs: Inputs) -> dict[str, xr.Variable]:
    """Those of the dimensions that the variables add."""
    ds, coords = inputs.dataset, {}
    for dim in dims:
        if dim in ds.variables and (dim != "layer" or inputs.layout.vertical == "layer"):
            coords[dim] = ds.variables[dim]
    if "layer" not in dims:
        return coords
    top = {"units": "m", "long_name": "depth of the layer's top"}
    if inputs.layout.vertical == "layer":
        given = inputs.variables["layer_top"]
        return coords | {"layer_top": xr.Variable(given.dims, given.data, top)}
    samples = np.unique(inputs.layout.axes["depth"])
    return coords | {
        "layer_top": xr.Variable("layer", np.append(0.0, (samples[1:] + samples[:-1]) / 2), top),
        "layer_depth": xr.Variable(
            "layer", samples, {"units": "m", "long_name": "depth of the layer's sample"}
        ),
    }
