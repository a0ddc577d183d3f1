"""Make a `Scene` of the arguments of `invert`: which model, which unknowns, and within which limits."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._inputs.structure import MATRICES, OPTICAL_DEPTHS
from xpolrt._retrieval.light.measured import Measured, missing_sky, missing_sun
from xpolrt._retrieval.variables import FIT, Variables, flat, own_sizes
from xpolrt._retrieval.waters import water as default
from xpolrt._retrieval.waters.model import COEFFICIENTS, PARTS, Model, accepted, required
from xpolrt._retrieval.waters.prior import Prior, center_and_width, labeled
from xpolrt._retrieval.waters.scene import Parameter, Scene, steps
from xpolrt._units import convert, unit_of
from xpolrt._variables import INPUTS, OWN_DIMS, RELATIVE

#: The units of the arguments of `optics.case1` and `optics.case2`.
_USUAL_UNITS = {
    "chlorophyll": "mg m^-3",
    "sediment": "g m^-3",
    **dict.fromkeys(PARTS, "m^-1"),
    **{name: entry.unit for name, entry in INPUTS.items() if entry.unit != "any"},
}
#: Where one of these is known, the model's other says the same again.
_REPLACES = {
    "attenuation": ("scattering",),
    "scattering": ("attenuation",),
    **dict.fromkeys(MATRICES, ("backscattering", *MATRICES)),
}
_USUAL_SUN = 30.0
_MOST_UNKNOWNS = 2000
#: A model's own limits are sought this many standard deviations from the center, in so many halvings.
_REACH, _HALVINGS = 6.0, 16


@dataclass(frozen=True)
class Setup:
    """The Variables are on the user's batch dimensions."""

    scene: Scene
    known: Variables
    arguments: Variables
    center: Variables
    width: Variables
    guessed: frozenset[str]  # the parameters whose priors a spectrum of Rrs may center

    @property
    def is_default(self) -> bool:
        return self.scene.model is not None and isinstance(self.scene.model.function, default.Water)


def set_up(
    measured: Measured,
    function: Callable[..., Any] | None,
    asked: Mapping[str, Any] | None,
    normalizing: bool,
) -> Setup:
    """For ``normalizing``, directions matter: the sun must be known, and the particles' matrix chosen."""
    if not isinstance(asked, Mapping | None) or not (function is None or callable(function)):
        raise InputError(
            "model must be a function, and parameters a mapping such as {'chlorophyll': Prior(1)}."
        )
    asked, guessed = dict(asked or {}), set[str]()
    known = {name: value for name, value in measured.known.items() if name not in asked}
    if function is None and not _is_whole_water(asked, known):
        function = default.Water.without({*asked, *known}, scatters=normalizing)
        guessed = set(function.priors()) - set(asked)
        of_model = set(function.priors()) | {"temperature", "salinity"}.intersection({*asked, *known})
        asked = function.priors() | asked
    else:
        of_model = accepted(function, [*asked, *known]) if function else set()
    _check_names(function, asked, of_model)

    coords = _coordinates(measured, asked)
    arguments, fixed = {name: known[name] for name in of_model & set(known)}, {}
    parameters, center, width, units = list[Parameter](), {}, {}, {}
    for name, value in asked.items():
        ours = name not in of_model or isinstance(function, default.Water)
        unit = _unit(name) if ours else unit_of(value.value if isinstance(value, Prior) else value)
        if unit and not ours:
            units[name] = unit
        if isinstance(value, Prior):
            center[name], width[name] = (
                xr.Variable(a.dims, a.data) for a in center_and_width(value, unit, name)
            )
            start = parameters[-1].place.stop if parameters else 0
            parameters.append(
                _parameter(name, value, center[name], measured, start, name in of_model, unit, ours)
            )
        elif name not in of_model:
            known[name] = labeled(value, unit, name).variable
        elif ours or isinstance(value, xr.DataArray):
            arguments[name] = labeled(value, unit, name).variable
        else:
            fixed[name] = value
    if parameters and parameters[-1].place.stop > _MOST_UNKNOWNS:
        raise InputError(
            f"There are {parameters[-1].place.stop} unknowns, and at most {_MOST_UNKNOWNS} are fitted."
        )

    model, made = None, frozenset[str]()
    direct = {p.name for p in parameters if not p.of_model}
    if function is not None:
        on_grid = _on_depths(arguments, measured, coords)
        model = Model(function, measured.wavelength, coords, units, fixed)
        model, parameters = _tried(model, parameters, center, width, on_grid, measured.batch)
        held = (set(known) - of_model) | direct
        made = frozenset(model.example) - held - {other for name in held for other in _REPLACES.get(name, ())}
        coords, arguments = model.coords, on_grid
    known = _on_depths(known, measured, coords)
    known |= missing_sun(measured, {*known, *made, *direct}, None if normalizing else _USUAL_SUN)
    sky = _sky(measured, {*known, *made}, [p for p in parameters if not p.of_model])
    bands = {"wavelength": xr.Variable("wavelength", measured.wavelength, {"units": "nm"})}
    scene = Scene(tuple(parameters), model, made, sky, coords | bands)
    return Setup(scene, known, arguments, center, width, frozenset(guessed))


def _is_whole_water(asked: Collection[str], known: Collection[str]) -> bool:
    """Whether the solver's own inputs leave nothing for the default model to make."""
    given = {*asked, *known}
    scatters = "backscattering" in given or (asked and set(COEFFICIENTS[1:]) & given)
    lacks_bottom = "bottom_depth" in asked and "bottom_albedo" not in given
    return bool(
        "absorption" in given and scatters and not lacks_bottom and not set(asked) & set(default.PARAMETERS)
    )


def _check_names(function: Callable[..., Any] | None, asked: Collection[str], of_model: set[str]) -> None:
    for name in asked:
        if name == "wavelength" or (name not in of_model and name not in INPUTS):
            own = list(function.priors()) if isinstance(function, default.Water) else None
            raise InputError(
                f"parameters has {name!r}, which is neither an argument of the model nor an input of solve. "
                + (f"Give a model that takes it, or choose from {own}." if own else "Check its spelling.")
            )
    if function and (lacking := [name for name in required(function) if name not in of_model]):
        raise InputError(
            f"The model needs {lacking[0]}. Add it to parameters, as a Prior to fit it or as a value."
        )


def _unit(name: str) -> str:
    return default.PARAMETERS[name][0] if name in default.PARAMETERS else _USUAL_UNITS.get(name, "1")


def _parameter(
    name: str,
    prior: Prior,
    center: xr.Variable,
    measured: Measured,
    start: int,
    of_model: bool,
    unit: str | None,
    ours: bool,
) -> Parameter:
    sizes = {dim: size for dim, size in center.sizes.items() if dim not in measured.batch}
    limits = (INPUTS[name].low, INPUTS[name].high) if name in INPUTS and not of_model else (-np.inf, np.inf)
    low, high = default.LIMITS.get(name, limits) if ours else limits
    if name in ("temperature", "salinity") and ours:
        low, high = INPUTS[name].low, INPUTS[name].high
    if prior.spread is None:
        low, high = np.log(max(low, 1e-30)), np.log(min(high, 1e30))
    described = default.PARAMETERS[name][1] if ours and name in default.PARAMETERS else name.replace("_", " ")
    attrs = {"long_name": described, "units": unit or _USUAL_UNITS.get(name, "1")}
    place = slice(start, start + prod(sizes.values()))
    return Parameter(
        name, sizes, place, prior.spread is None, of_model, attrs, (low, high), frozenset({name})
    )


def _coordinates(measured: Measured, asked: Mapping[str, Any]) -> Variables:
    """Those of the water's own dimensions. The parameters' `depth` need not be that of the light."""
    ds, coords = measured.dataset, dict[str, xr.Variable]()
    for name, value in asked.items():
        parts = (value.value, value.factor, value.spread) if isinstance(value, Prior) else (value,)
        for array in (part for part in parts if isinstance(part, xr.DataArray)):
            if extra := set(array.dims) - {*getattr(parts[0], "dims", ()), *measured.batch}:
                raise InputError(f"The Prior of {name} is known along {extra.pop()!r}, but its value is not.")
            for dim, size in array.sizes.items():
                labels = array[dim].variable.to_base_variable()
                if dim == "depth" and dim not in array.coords:
                    if ds.sizes.get(dim) != size:
                        raise InputError(f"{name} lies along depth, which has no values. Add them, in m.")
                    labels = ds[dim].variable.to_base_variable()
                if dim == "depth":
                    labels = convert(labels, "m", "depth").variable
                other = coords.get(str(dim), ds[dim].variable if dim in ds.dims and dim != "depth" else None)
                labeled_both = dim in array.coords and (dim in coords or dim in ds.coords)
                if other is not None and (
                    other.size != size or (labeled_both and not np.array_equal(labels, other))
                ):
                    raise InputError(
                        f"{name} has other labels along {dim!r} than the rest. Give all the same."
                    )
                if dim not in measured.batch and dim != "wavelength":
                    coords[str(dim)] = labels
    used = {dim for value in measured.known.values() for dim in value.dims} & OWN_DIMS
    return {str(dim): ds[dim].variable.to_base_variable() for dim in used if dim in ds.coords} | coords


def _on_depths(variables: Variables, measured: Measured, coords: Variables) -> Variables:
    """Known profiles on the water's depths, where a Prior or the model has other depths than the light."""
    ds, moved = measured.dataset, {}
    for name, value in variables.items():
        if "depth" in value.dims and name in measured.known and "depth" in ds.coords:
            given, wanted = (convert(d, "m", "depth").values for d in (ds["depth"], coords["depth"]))
            if not np.array_equal(given, wanted) and value.sizes["depth"] == len(given):
                moved[name] = value.isel(depth=np.abs(given[:, None] - wanted).argmin(axis=0))
    return variables | moved


def _typical(value: xr.Variable, batch: Collection[str], name: str) -> xr.Variable:
    """One pixel's worth, for trying the model."""
    sizes = {dim: size for dim, size in value.sizes.items() if dim not in batch}
    usual = INPUTS[name].default if name in INPUTS else None
    if sizes.keys() == value.sizes.keys() and value.chunks is None:
        return value
    if usual is not None and np.isfinite(usual):
        return xr.Variable((), usual).set_dims(sizes)
    values = value.transpose(..., *sizes).values.reshape(-1, *sizes.values())
    middle = np.ma.median(np.ma.masked_invalid(values), axis=0) if len(values) else np.ones(values.shape[1:])
    return xr.Variable(tuple(sizes), np.ma.filled(middle, 1.0))


def _tried(
    model: Model,
    parameters: list[Parameter],
    center: Variables,
    width: Variables,
    arguments: Variables,
    batch: Collection[str],
) -> tuple[Model, list[Parameter]]:
    """The model and its parameters, once it has shown what each changes and which values it refuses."""
    typical = {name: _typical(value, batch, name) for name, value in arguments.items()}
    step = {
        n: 1e-3 * abs(typical[n]) + 1e-6 for n, value in arguments.items() if set(value.dims) & set(batch)
    }
    own = {
        p.name: (_typical(center[p.name], batch, ""), _typical(width[p.name], batch, "")) for p in parameters
    }
    for p in (p for p in parameters if p.of_model):
        middle, deviation = own[p.name]
        typical[p.name] = xr.ufuncs.exp(middle) if p.logarithmic else middle
        size = xr.apply_ufunc(steps, p.logarithmic, middle, deviation)
        step[p.name] = size * typical[p.name] if p.logarithmic else size
    model, changes = model.tried(typical, step)
    fitted = [replace(p, changes=changes[p.name]) if p.of_model else p for p in parameters]
    if isinstance(model.function, default.Water):
        return model, fitted
    return model, [
        replace(p, limits=_limits(model, typical, step, p, *own[p.name])) if p.of_model else p for p in fitted
    ]


def _limits(
    model: Model,
    typical: Variables,
    varied: Collection[str],
    p: Parameter,
    center: xr.Variable,
    width: xr.Variable,
) -> tuple[float, float]:
    """A fit slides along a limit that it knows of, as where a share reaches 1. At another it would stall."""

    def takes(unknown: float) -> bool:
        value = xr.full_like(center, np.exp(unknown) if p.logarithmic else unknown)
        arguments = {
            n: v.set_dims((FIT, *v.dims)) if n in varied else v
            for n, v in (typical | {p.name: value}).items()
        }
        outputs = model(arguments, 1)
        return all(_in_range(name, outputs[name]) for name in model.varying if name in INPUTS)

    limits = list(p.limits)
    for side, sign in enumerate((-1, 1)):
        inside = float(center.mean())
        outside = float(np.clip(inside + sign * _REACH * float(width.max()), *p.limits))
        if not takes(outside) and takes(inside):
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if takes(middle) else (inside, middle)
            limits[side] = inside
    return limits[0], limits[1]


def _in_range(name: str, value: xr.Variable) -> bool:
    values = flat(value, 1, own_sizes(value))
    return bool(((values >= INPUTS[name].low) & (values <= INPUTS[name].high)).all())


def _sky(measured: Measured, given: set[str], fitted: list[Parameter]) -> Variables:
    """A fitted optical depth joins the clear sky, which is made one layer if that depth has only one."""
    depths = [p for p in fitted if p.name in OPTICAL_DEPTHS]
    given |= {p.name for p in fitted if p not in depths}
    relative = any(
        measured.is_relative(name) and unit in RELATIVE.values() for name, unit in measured.units.items()
    )
    sky = missing_sky(measured.wavelength, given, relative)
    if any("air_layer" not in p.sizes for p in depths):
        sky = {
            n: v.sum("air_layer") if "air_layer" in v.dims else v
            for n, v in sky.items()
            if n != "air_layer_top"
        }
    return {name: value for name, value in sky.items() if name not in {p.name for p in depths}}
