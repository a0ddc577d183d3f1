"""Checks of a Dataset's names and dimensions, which need none of its values."""

import re
from collections.abc import Collection, Hashable
from itertools import combinations

import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import unit_of
from xpolrt._variables import INPUTS, OWN_DIMS

_DEPTH = re.compile(r"(depth[stuvw]?|z|pres|press|pressure|dbar)(_(m|meters|dbar|bins?|adjusted))?", re.I)
_LEVELS = re.compile(r"(n_?)?(z|lev|levels?|layers?|depths?)|[sz]_(rho|t|l|w)", re.I)
#: Either stands for the other.
WAVES = ("wind_speed", "slope_variance")
#: What may vary from pixel to pixel of a scene, but not by band.
PIXEL_GEOMETRY = ("solar_zenith", "view_zenith", "relative_azimuth", *WAVES)
OPTICAL_DEPTHS = ("rayleigh_optical_depth", "aerosol_optical_depth", "gas_optical_depth")
MATRICES = ("scattering_matrix", "scattering_moments")
AEROSOL_MATRICES = ("aerosol_matrix", "aerosol_moments")
AEROSOL_SHAPES = ("aerosol_asymmetry", *AEROSOL_MATRICES)

_EXCLUSIVE = [
    ("scattering", "attenuation", "Keep one: attenuation is absorption plus scattering."),
    ("scattering_matrix", "scattering_moments", "Keep one: they say the same."),
    *(
        (matrix, "backscattering", "A matrix sets the backscattering, so drop one of them.")
        for matrix in MATRICES
    ),
    *((*pair, "Keep one: each sets the aerosol's matrix.") for pair in combinations(AEROSOL_SHAPES, 2)),
    ("wind_speed", "slope_variance", "Keep one: each sets the slopes of the waves."),
    *(
        ("diffuse_fraction", other, "Each sets the skylight, so drop one of them.")
        for other in ("sky_radiance", *OPTICAL_DEPTHS)
    ),
]


def _looks_like_depth(name: Hashable, ds: xr.Dataset) -> bool:
    variable = ds.variables.get(name, xr.Variable((), 0))
    standard_name = str(variable.attrs.get("standard_name"))
    of_air_or_floor = unit_of(variable) in ("hPa", "mbar", "mb") or standard_name.startswith("sea_floor")
    if name in INPUTS or (of_air_or_floor and name != "depth" and name not in ds.dims):
        return False
    return (
        bool(_DEPTH.fullmatch(str(name)))
        or str(variable.attrs.get("axis")).upper() == "Z"
        or "positive" in variable.attrs
        or standard_name in ("depth", "sea_water_pressure")
    )


def vertical_dimension(ds: xr.Dataset, names: Collection[str]) -> str | None:
    """``depth``, ``layer`` or None. Refuses whatever would let a profile pass for a batch of oceans."""
    used = {dim for name in names for dim in ds.variables[name].dims}
    vertical = sorted(map(str, used & {"depth", "layer"}))
    if len(vertical) == 2:
        raise InputError("The inputs lie on both 'depth' and 'layer'. Put them all on one of the two.")
    if "layer_top" in names and not vertical:
        dim = ds.variables["layer_top"].dims[-1]
        raise InputError(
            f"layer_top lies along {dim!r}, which would be solved as separate oceans. For a profile, use "
            f"ds.swap_dims({{{dim!r}: 'layer'}}); if the oceans are separate, drop layer_top."
        )
    batch = used - OWN_DIMS
    for dim in batch:
        if _LEVELS.fullmatch(str(dim)) or _looks_like_depth(dim, ds):
            if all(INPUTS[name].role == "air" for name in names if dim in ds.variables[name].dims):
                raise InputError(
                    f"The dimension {dim!r} looks vertical, and would be solved as separate skies. For "
                    f"layers of air, top first, use ds.rename({{{dim!r}: 'air_layer'}})."
                )
            raise InputError(
                f"The dimension {dim!r} looks vertical, and would be solved as separate oceans. If it is "
                f"depth in meters, positive down, use ds.rename({{{dim!r}: 'depth'}}); convert pressure or "
                "height first. If the oceans are separate, give it another name and drop its 'axis' and "
                "'positive' attributes."
            )
    for name, variable in ds.variables.items():
        along = [dim for dim in variable.dims if dim in batch]
        if along and not set(variable.dims) & {"depth", "layer"} and _looks_like_depth(name, ds):
            if vertical and name != "depth":
                continue
            rename = "" if name == "depth" else f".rename({{{name!r}: 'depth'}})"
            mend = f"use ds{rename}.swap_dims({{{along[0]!r}: 'depth'}}), with depth in meters"
            if variable.ndim > 1:
                mend = "rename its vertical dimension to 'layer' and give 'layer_top' in meters"
            raise InputError(
                f"{name!r} looks like depth along {tuple(variable.dims)}, which would be solved as "
                f"separate oceans. For a profile, {mend}. "
                f"If the oceans are separate, use ds.drop_vars({name!r})."
            )
    if vertical == ["layer"] and ("layer_top" not in names or "layer" not in ds.variables["layer_top"].dims):
        raise InputError(
            "The dimension 'layer' needs layer_top(layer): the depth where each layer starts, from 0 m."
        )
    if vertical == ["depth"] and "layer_top" in names:
        raise InputError(
            "layer_top goes with a 'layer' dimension, not with 'depth' samples. Drop one of them."
        )
    return vertical[0] if vertical else None


def check_water(ds: xr.Dataset, names: Collection[str]) -> None:
    """Refuse inputs that are lacking or that contradict each other."""
    for first, second, remedy in _EXCLUSIVE:
        if first in names and second in names:
            raise InputError(f"{first} and {second} are both given. {remedy}")
    if "absorption" not in names:
        raise InputError(
            "absorption is missing. Add the total absorption coefficient in m-1, with pure water's."
        )
    if not {"scattering", "attenuation", "backscattering"} & set(names):
        raise InputError("scattering is missing. Add scattering, attenuation or backscattering, in m-1.")
    for matrix in MATRICES:
        by_component = matrix in names and "component" in ds.variables[matrix].dims
        if by_component and ("scattering" not in names or "component" not in ds.variables["scattering"].dims):
            raise InputError(
                f"{matrix} is given by component, so scattering must be too. Add scattering(component)."
            )
    layered = {name: "air_layer" in ds.variables[name].dims for name in names if INPUTS[name].role == "air"}
    if any(layered.values()) and (
        flat := [name for name in (*OPTICAL_DEPTHS, "air_layer_top") if layered.get(name) is False]
    ):
        raise InputError(
            f"{flat[0]} is not on 'air_layer', but other inputs of the air are. Give it for each layer."
        )


def check_light(names: Collection[str]) -> None:
    uniform_sky = "diffuse_fraction" in names and "surface_irradiance" in names
    if not ({"solar_zenith", "sky_radiance", "source"} & set(names) or uniform_sky):
        raise InputError(
            "There is no light. Add solar_zenith for a sun, sky_radiance or source; "
            "or, for an overcast sky, diffuse_fraction = 1 with surface_irradiance."
        )
    if "solar_zenith" in names and "solar_irradiance" not in names:
        for other in ("sky_radiance", "source"):
            if other in names and (other == "sky_radiance" or "surface_irradiance" not in names):
                raise InputError(
                    f"A sun together with {other} needs solar_irradiance, so that their units agree."
                )
    has_sun_or_sky = {"solar_zenith", "sky_radiance", "diffuse_fraction"} & set(names)
    if "surface_irradiance" in names and not has_sun_or_sky:
        raise InputError(
            "surface_irradiance has no sun or sky to scale. Add solar_zenith, or diffuse_fraction = 1."
        )
