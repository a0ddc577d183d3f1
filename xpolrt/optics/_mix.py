"""Several waters, or kinds of particle, as the components of one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._units import convert, plain_coordinates, unit_of
from xpolrt.optics._common_angles import Implied, on_common_angles
from xpolrt.optics._labeled import described, parameter, string_labels
from xpolrt.optics._water import pure_seawater

_PARTS = ("phytoplankton_absorption", "cdom_absorption")
_COEFFICIENTS = ("absorption", "scattering", "attenuation", "backscattering", *_PARTS)
_CONCENTRATIONS = ("number_concentration", "volume_concentration")
_SHAPES = ("scattering_matrix", "scattering_moments")
_OF_A_PARTICLE = ("scattering_cross_section", "absorption_cross_section", "mean_volume")
_MIXED = (*_COEFFICIENTS, *_CONCENTRATIONS, *_SHAPES, *_OF_A_PARTICLE, "extinction_cross_section_550")
_OWN_DIMS = ("component", "scattering_angle", "element", "order", "coefficient")
_SHARED_AXES = {"depth": "m", "layer_top": "m", "wavelength": "nm"}
#: What `.sel` leaves of a swept model. It describes one component, and not the mixture.
_LABELS = (
    *("slope", "smallest", "largest", "median", "width", "medium_index", "depth"),
    *("particle_index", "particle_index_real", "particle_index_imaginary"),
    *("backscatter_fraction", "asymmetry", "depolarization"),
)


def mix(*waters: xr.Dataset, **named: xr.Dataset) -> xr.Dataset:
    """One water, with `absorption`, `scattering` and `scattering_matrix` on a `component` for each of these.

    A keyword is its component's label. The others are labeled by position, from "0", or keep the components
    that they have. Each gives its amount as `scattering` or `attenuation`, in 1/m, and `absorption`; what
    is left out is 0. A result of `spheres` may instead give `number_concentration` in 1/m^3, or
    `volume_concentration` as a fraction. It absorbs by its cross sections unless it has `absorption`.

    One without a matrix or moments gets the solver's default: Fournier-Forand particles, and seawater's
    share if it has the attribute `includes_water = "yes"`, as `pure_seawater` and `case1` do. Only one may
    have that. Other variables, such as a sun or a bottom, are kept.
    """
    given = {str(position): water for position, water in enumerate(waters)} | named
    if not given or len(given) < len(waters) + len(named):
        raise InputError("mix needs one or more Datasets, with different labels.")
    given = {label: _prepared(label, water) for label, water in given.items()}
    watery = [label for label, water in given.items() if _includes_water(water)]
    if len(watery) > 1:
        raise InputError(
            f"The waters {watery} each include pure seawater, which mix would count twice. Keep it in one."
        )
    shared = _shared(given)

    labels, coefficients, shapes = [], [], []
    for label, water in given.items():
        for own_label, component in _components(label, water):
            amounts = _amounts(own_label, component)
            shapes.append(_shape(own_label, component, amounts, shared, label in watery, bool(watery)))
            labels.append(own_label if own_label not in labels else f"{label}_{own_label}")
            coefficients.append(amounts)

    names = ["absorption", "scattering", *(name for name in _PARTS if any(name in c for c in coefficients))]
    columns = {name: [amounts.get(name, xr.DataArray(0.0)) for amounts in coefficients] for name in names}
    columns["scattering_matrix"], axes = on_common_angles(shapes)
    mixed = shared.assign({name: _by_component(name, arrays) for name, arrays in columns.items()})
    mixed = mixed.assign_coords(axes).assign_coords(component=string_labels(labels))
    return mixed.unify_chunks().assign_attrs({"includes_water": "yes"} if watery else {})


def _prepared(label: str, water: Any) -> xr.Dataset:
    if not isinstance(water, xr.Dataset):
        raise InputError(
            f"mix takes Datasets, and {label!r} is a {type(water).__name__}. Pass each by itself."
        )
    water = plain_coordinates(water)
    for name in (*_COEFFICIENTS, *_CONCENTRATIONS):
        if name in water.dims:  # a swept amount: its labels stay, under another name
            water = water.rename({name: f"{name}_of_{label}"})
            water[name] = water[f"{name}_of_{label}"].variable.to_base_variable()
    if water.attrs.get("medium") == "air":
        warn(f"{label!r} holds spheres that were computed in air. Leave out medium_index for water.")
    for name, unit in _SHARED_AXES.items():  # equal numbers in other units are other places
        if name in water.coords and unit_of(water[name]):
            axis = convert(water[name], unit, name)
            if not np.array_equal(axis, water[name], equal_nan=True):
                water = water.assign_coords({name: axis.variable})
    if "source" in water and "component" in water["source"].dims:
        water["source"] = water["source"].sum("component", skipna=False, keep_attrs=True)
    water = water.reset_coords([name for name in _MIXED if name in water.coords])
    return water.drop_vars([name for name in _LABELS if name in water.coords and not water[name].ndim])


def _includes_water(water: xr.Dataset) -> bool:
    labeled = "component" in water.coords and "water" in np.atleast_1d(water["component"].values).tolist()
    return labeled or str(water.attrs.get("includes_water")).lower() in ("yes", "true", "1")


def _shared(given: dict[str, xr.Dataset]) -> xr.Dataset:
    """All that is not mixed, on which the waters must agree."""
    grids = {
        label: water["wavelength"].dims for label, water in given.items() if "wavelength" in water.coords
    }
    if len(set(grids.values())) > 1:
        raise InputError(f"The wavelengths lie on different dimensions, {grids}. Give all waters the same.")
    rests = []
    for water in given.values():
        rest = water.drop_vars(_MIXED, errors="ignore").drop_dims("component", errors="ignore")
        in_use = {dim for variable in rest.data_vars.values() for dim in variable.dims}  # as by an aerosol
        rests.append(rest.drop_vars(set(_OWN_DIMS) - in_use, errors="ignore"))
    try:
        return xr.merge(rests, compat="no_conflicts", join="exact", combine_attrs="override").drop_attrs(
            deep=False
        )
    except ValueError as error:
        raise InputError(
            f"The waters differ in something that they share: {str(error).partition(' You can')[0]} "
            "Give them the same wavelengths and depths, as with interp, and any other input once."
        ) from None


def _components(label: str, water: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    if "component" not in water.dims:
        yield (str(water["component"].item()) if "component" in water.coords else label), water
        return
    by_component = [name for name in _COEFFICIENTS if name in water and "component" in water[name].dims]
    if not any(name in water for name in _SHAPES):  # the default matrix is that of the total
        totals = {
            name: convert(water[name], "m^-1", name).sum("component", skipna=False) for name in by_component
        }
        yield label, water.assign(totals).drop_dims("component")
        return
    if not any(
        name in water and "component" in water[name].dims for name in ("scattering", *_CONCENTRATIONS)
    ):
        raise InputError(f"{label!r} has components, but not the scattering of each. Add that.")
    totals_only = [name for name in _COEFFICIENTS if name in water and name not in by_component]
    for position, own_label in enumerate(water["component"].values):
        component = water.isel(component=position, drop=True)
        # A total goes to the first, so that it counts once.
        yield str(own_label), component.assign(dict.fromkeys(totals_only if position else [], 0.0))


def _amounts(label: str, water: xr.Dataset) -> dict[str, xr.DataArray]:
    """The coefficients in 1/m, with `scattering` unless there is only `backscattering` or none at all."""
    amounts = {
        name: convert(water[name], "m^-1", f"{name} of {label!r}") for name in _COEFFICIENTS if name in water
    }
    ways = [name for name in ("scattering", "attenuation", *_CONCENTRATIONS) if name in water]
    if len(ways) > 1:
        raise InputError(f"{label!r} has both {ways[0]} and {ways[1]}. Keep one: each sets its amount.")
    shaped = any(name in water for name in _SHAPES)
    if shaped and "backscattering" in water:
        raise InputError(f"{label!r} has a matrix, which sets its backscattering. Give scattering instead.")
    if not ways and (shaped or not {"absorption", "backscattering"} & set(amounts)):
        raise InputError(
            f"{label!r} has no amount. Add scattering in 1/m, as by .assign(scattering=0.2), or to spheres "
            "number_concentration or volume_concentration."
        )
    particle = {name: convert(water[name], "um^2", name) for name in _OF_A_PARTICLE[:2] if name in water}
    if ways and ways[0] in _CONCENTRATIONS:
        amounts["scattering"] = _number(label, water) * particle["scattering_cross_section"] * 1e-12
    if len(particle) == 2 and "absorption" not in amounts:
        scatters, absorbs = particle.values()
        if "attenuation" in amounts:
            amounts["absorption"] = amounts["attenuation"] * absorbs / (scatters + absorbs)
        elif "scattering" in amounts:
            amounts["absorption"] = amounts["scattering"] * absorbs / scatters
    if "attenuation" in amounts:
        amounts["scattering"] = amounts.pop("attenuation") - amounts.get("absorption", 0.0)
    return amounts


def _number(label: str, water: xr.Dataset) -> xr.DataArray:
    """Particles in a cubic meter."""
    if lacking := [name for name in _OF_A_PARTICLE if name not in water]:
        raise InputError(f"{label!r} has a concentration, but no {lacking[0]}. Give its scattering instead.")
    if "number_concentration" in water:
        return parameter(water["number_concentration"], "number_concentration", "m^-3")
    fraction = parameter(water["volume_concentration"], "volume_concentration", "1", 0, 0.1)
    return fraction / convert(water["mean_volume"], "um^3", "mean_volume") * 1e18


def _shape(
    label: str,
    water: xr.Dataset,
    amounts: dict[str, xr.DataArray],
    shared: xr.Dataset,
    includes_water: bool,
    any_includes_water: bool,
) -> xr.DataArray | Implied:
    """The component's matrix or moments. Where it has neither, `amounts` gets the scattering implied."""
    if all(name in water for name in _SHAPES):
        raise InputError(f"{label!r} has both scattering_matrix and scattering_moments. Keep one.")
    for name in _SHAPES:
        if name in water:
            return water[name]
    seawater = xr.DataArray(0.0)
    if includes_water:
        if "wavelength" not in shared.variables:
            raise InputError(f"{label!r} includes seawater, whose share depends on wavelength. Add that.")
        state = shared["wavelength"], shared.get("temperature", 20.0), shared.get("salinity", 35.0)
        seawater = pure_seawater(*state)["scattering"]
    elif "includes_water" not in water.attrs and _may_hold_seawater(water, amounts, any_includes_water):
        warn(
            f"{label!r} has no matrix, and is taken for particles without seawater. Say which it is, by "
            ".assign_attrs(includes_water='yes') or 'no'."
        )
    implied = Implied.of(amounts.get("scattering"), amounts.get("backscattering"), seawater)
    amounts["scattering"] = implied.scattering
    return implied


def _may_hold_seawater(water: xr.Dataset, amounts: dict[str, xr.DataArray], beside_seawater: bool) -> bool:
    """Bare coefficients beside a seawater are surely particles, unless they come with its temperature."""
    described_as_water = bool({"temperature", "salinity"} & set(water.variables))
    return bool({"scattering", "backscattering"} & set(amounts)) and (
        described_as_water or not beside_seawater
    )


def _by_component(name: str, arrays: list[xr.DataArray]) -> xr.Variable:
    try:
        broadcast = xr.broadcast(*(xr.DataArray(array.variable.to_base_variable()) for array in arrays))
    except ValueError as error:
        raise InputError(f"The waters' {name} differ in size: {error}. Give them the same grid.") from None
    joined = xr.Variable.concat([array.variable for array in broadcast], "component")
    own = [dim for dim in ("scattering_angle", "element") if dim in joined.dims]
    return described(xr.DataArray(joined.transpose("component", ..., *own)), name).variable
