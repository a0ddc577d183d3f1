"""``xpolrt solve`` and ``xpolrt vbrdf``."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

import xpolrt
from xpolrt._cli import delivering
from xpolrt._cli.arguments import (
    add_method,
    add_overwrite,
    add_tolerances,
    flag_of,
    given,
    numbers,
    words,
)
from xpolrt._cli.models import add_model_flags, add_sea_flags, with_models
from xpolrt._cli.reading import add_water_files, read_water
from xpolrt._errors import InputError
from xpolrt._inputs.structure import WAVES
from xpolrt._variables import INPUTS, LIGHT_FIELD, ON_REQUEST

_LISTS = "A LIST is 0,5,10 or START:STOP:STEP. Join one that starts with a minus sign to its flag by '='."
SOLVE_EXAMPLES = f"""{_LISTS}

examples:
  xpolrt solve cast.nc --depth 0,5,10
  xpolrt solve cast.csv --no-includes-water --solar-zenith 0:60:20 -o light.nc
  xpolrt solve granule.nc --outputs Rrs --wavelength 443,555 -o map.zarr"""
VBRDF_EXAMPLES = f"""{_LISTS}

examples:
  xpolrt vbrdf cast.nc --wavelength 488 --view-zenith 40 --relative-azimuth 135
  xpolrt vbrdf cast.nc --above-surface --wind-speed 5 -o vbrdf.nc"""

_IN_A_TABLE = ["Rrs", "Ed", "Eu", "Lu", "Kd"]
_SURFACE = (*WAVES, "whitecap_fraction", "whitecap_albedo", "refractive_index")
_BOUNDARIES = (*_SURFACE, "bottom_depth", "bottom_albedo")
_SCENE = (
    *("solar_zenith", "view_zenith", "relative_azimuth", *_BOUNDARIES),
    *("solar_irradiance", "surface_irradiance", "sky_radiance", "diffuse_fraction"),
    *("rayleigh_optical_depth", "aerosol_optical_depth", "gas_optical_depth", "air_layer_top"),
    *("air_depolarization", "aerosol_albedo", "aerosol_asymmetry"),
    *("quantum_yield", "raman_coefficient", "raman_exponent", "bandwidth"),
)
_SOLVE_OPTIONS = (
    *("outputs", "depth", "polar_angle", "azimuth", "altitude"),
    *("inelastic", "mode_tolerance", "accuracy"),
)
_SHARED_OPTIONS = ("streams", "stokes", "on_invalid", "facets")


def add_solve(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, ". A .zarr that was interrupted is resumed")
    asked = parser.add_argument_group("what to solve")
    asked.add_argument(
        "--outputs",
        type=words,
        metavar="NAMES",
        help=f"any of {', '.join(LIGHT_FIELD)} (default: all, but {','.join(_IN_A_TABLE)} in a table); "
        f"or, only where named, {', '.join(ON_REQUEST)}",
    )
    for flag, meaning in (
        ("--depth", "m (default: the file's samples, else 0)"),
        ("--polar-angle", "of radiance, degrees, 0 travels down (default: 0:180:10)"),
        ("--azimuth", "of radiance, degrees from the sunbeam's heading (default: 0:180:15)"),
        ("--altitude", "of air_radiance, m (default: 0)"),
    ):
        asked.add_argument(flag, type=numbers, metavar="LIST", help=meaning)
    asked.add_argument(
        "--directions", metavar="FILE", help="in place of those two angles: a NetCDF file that holds both"
    )
    asked.add_argument("--inelastic", type=words, metavar="NAMES", help="any of raman, chlorophyll, cdom")
    add_model_flags(_add_inputs(parser, "light, boundaries and sensor", _SCENE))
    add_tolerances(add_method(parser))


def add_vbrdf(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "")
    asked = parser.add_argument_group("what to solve")
    for flag, default, meaning in (
        ("--incident-zenith", "30", "degrees"),
        ("--view-zenith", "0:80:10", "degrees"),
        ("--relative-azimuth", "0:180:15", "degrees, 0 is forward"),
    ):
        asked.add_argument(
            flag, type=numbers, default=default, metavar="LIST", help=f"{meaning} (default: {default})"
        )
    asked.add_argument("--depth", type=float, help="m; the reflector is all that lies below (default: 0)")
    asked.add_argument("--above-surface", action="store_true", help="angles in air, through the surface")
    add_sea_flags(_add_inputs(parser, "boundaries", _BOUNDARIES))
    add_method(parser)


def _add_files(parser: argparse.ArgumentParser, note: str) -> None:
    add_water_files(parser)
    parser.add_argument("-o", "--output", help=f"a .nc, .zarr or .csv; without it a table is printed{note}")
    add_overwrite(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress, nor what was assumed")


def _add_inputs(parser: argparse.ArgumentParser, title: str, names: tuple[str, ...]) -> Any:
    group = parser.add_argument_group(
        title, "Each replaces the file's value. Several values make a dimension."
    )
    for name in names:
        entry = INPUTS[name]
        notes = [entry.unit] * (entry.unit != "1")
        notes += [] if entry.default is None else [f"default: {entry.default:.4g}"]
        meaning = entry.meaning.replace("`", "").replace("%", "%%") + (
            f" ({'; '.join(notes)})" if notes else ""
        )
        group.add_argument(flag_of(name), type=numbers, metavar="LIST", help=meaning)
    return group


def solve(arguments: argparse.Namespace) -> None:
    path = delivering.output_path(arguments, resume=True)
    ds = _scene(arguments, _SCENE)
    if not {"solar_zenith", "sky_radiance", "source", "diffuse_fraction"} & set(ds.variables):
        raise InputError(
            f"{arguments.input[0]} gives no sun, nor a time and place. Add --solar-zenith 30, say."
        )
    options, kind = given(arguments, *_SOLVE_OPTIONS, *_SHARED_OPTIONS), path.suffix.lower() if path else None
    if arguments.directions:
        options["directions"] = _read_directions(arguments.directions)
    if kind in (None, ".csv"):
        options.setdefault("outputs", _IN_A_TABLE)
    if path and kind == ".zarr":
        delivering.into_store(partial(xpolrt.sweep, ds, **options), path, arguments)
    else:
        delivering.deliver(
            xpolrt.solve(ds, chunks=arguments.chunks or "auto", **options), ds, path, arguments
        )


def vbrdf(arguments: argparse.Namespace) -> None:
    path = delivering.output_path(arguments, resume=False)
    if not arguments.above_surface and (flags := given(arguments, *_SURFACE)):
        raise InputError(f"{flag_of(next(iter(flags)))} describes the surface. Add --above-surface.")
    ds = _scene(arguments, _BOUNDARIES)
    names = ("incident_zenith", "view_zenith", "relative_azimuth", "depth", "above_surface", *_SHARED_OPTIONS)
    delivering.deliver(
        xpolrt.vbrdf(ds, chunks=arguments.chunks or "auto", **given(arguments, *names)), ds, path, arguments
    )


def _read_directions(path: str) -> xr.Dataset:
    try:
        return xr.load_dataset(Path(path).expanduser(), engine="netcdf4")
    except OSError as error:
        raise InputError(f"--directions {path} cannot be read as NetCDF: {error.strerror}.") from error


def _scene(arguments: argparse.Namespace, names: tuple[str, ...]) -> xr.Dataset:
    """The file's water, with what the flags add or replace."""
    water = read_water(arguments)
    ds = with_models(water, arguments)
    if given(arguments, *WAVES):
        ds = ds.drop_vars(WAVES, errors="ignore")
    for name, values in given(arguments, *names).items():
        if name in water.dims and any(name in water[other].dims for other in water.data_vars):
            raise InputError(f"The file's variables vary along {name}, so a flag cannot replace it.")
        dims, data = ((), values[0]) if len(values) == 1 else (name, values)
        ds = ds.drop_vars(name, errors="ignore").assign_coords(
            {name: (dims, data, {"units": INPUTS[name].unit})}
        )
    return ds
