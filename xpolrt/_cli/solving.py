"""``xpolrt solve`` and ``xpolrt vbrdf``."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

import xpolrt
from xpolrt._cli import output, table
from xpolrt._cli.arguments import (
    add_overwrite,
    chunk_sizes,
    given,
    numbers,
    positive,
    words,
)
from xpolrt._cli.models import add_model_flags, add_sea_flags, with_models
from xpolrt._cli.reading import add_water_files, read_water
from xpolrt._engine.process import worker_count
from xpolrt._errors import InputError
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

_KINDS = (".nc", ".zarr", ".csv")
_IN_A_TABLE = ["Rrs", "Ed", "Eu", "Lu", "Kd"]
_WAVES = ("wind_speed", "slope_variance")
_SURFACE = (*_WAVES, "whitecap_fraction", "whitecap_albedo", "refractive_index")
_BOUNDARIES = (*_SURFACE, "bottom_depth", "bottom_albedo")
_SCENE = (
    *("solar_zenith", "view_zenith", "relative_azimuth", *_BOUNDARIES),
    *("solar_irradiance", "surface_irradiance", "sky_radiance", "diffuse_fraction"),
    *("rayleigh_optical_depth", "aerosol_optical_depth", "gas_optical_depth", "air_layer_top"),
    *("air_depolarization", "aerosol_albedo", "aerosol_asymmetry"),
    *("quantum_yield", "raman_coefficient", "raman_exponent", "bandwidth"),
)
_SHARED_OPTIONS = ("streams", "stokes", "on_invalid", "facets")
_LOADED_BYTES = 500e6  # a larger result streams to its file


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
    method = _add_method(parser)
    method.add_argument(
        "--mode-tolerance", type=float, metavar="SHARE", help="where Fourier modes stop (default: 1e-5)"
    )
    method.add_argument(
        "--accuracy",
        type=float,
        metavar="SHARE",
        help="the error that you accept, 0.001 to 0.1; a large scene is then looked up in a table",
    )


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
    _add_method(parser)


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
        group.add_argument(f"--{name.replace('_', '-')}", type=numbers, metavar="LIST", help=meaning)
    return group


def _add_method(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("method")
    group.add_argument(
        "--streams", type=positive, metavar="N", help="polar directions in water (default: 32)"
    )
    group.add_argument("--stokes", choices=["IQUV", "IQU", "I"], help="I is scalar theory (default: IQUV)")
    group.add_argument("--facets", choices=["conserving", "single"], help="of waves (default: conserving)")
    group.add_argument("--on-invalid", choices=["raise", "mask"], help="for a bad column (default: raise)")
    group.add_argument("--chunks", type=chunk_sizes, metavar="DIM=N,...", help="(default: by size of work)")
    group.add_argument("--workers", type=positive, metavar="N", help="threads (default: one for each core)")
    return group


def solve(arguments: argparse.Namespace) -> None:
    path = _output_path(arguments, resume=True)
    ds = _scene(arguments, _SCENE)
    if not {"solar_zenith", "sky_radiance", "source", "diffuse_fraction"} & set(ds.variables):
        raise InputError(
            f"{arguments.input[0]} gives no sun, nor a time and place. Add --solar-zenith 30, say."
        )
    names = (
        "outputs",
        "depth",
        "polar_angle",
        "azimuth",
        "altitude",
        "inelastic",
        "mode_tolerance",
        "accuracy",
    )
    options, kind = given(arguments, *names, *_SHARED_OPTIONS), path.suffix.lower() if path else None
    if arguments.directions:
        options["directions"] = _read_directions(arguments.directions)
    if kind in (None, ".csv"):
        options.setdefault("outputs", _IN_A_TABLE)
    if path and kind == ".zarr":

        def sweep(store: Path) -> None:
            with _threads(arguments.workers):
                result = xpolrt.sweep(
                    ds, store, chunks=arguments.chunks, progress=not arguments.quiet, **options
                )
            _report(result)

        output.write_sweep(sweep, path, arguments.overwrite)
    else:
        _deliver(xpolrt.solve(ds, chunks=arguments.chunks or "auto", **options), ds, path, arguments)


def vbrdf(arguments: argparse.Namespace) -> None:
    path = _output_path(arguments, resume=False)
    if not arguments.above_surface and (flags := given(arguments, *_SURFACE)):
        raise InputError(
            f"--{next(iter(flags)).replace('_', '-')} describes the surface. Add --above-surface."
        )
    ds = _scene(arguments, _BOUNDARIES)
    names = ("incident_zenith", "view_zenith", "relative_azimuth", "depth", "above_surface", *_SHARED_OPTIONS)
    _deliver(
        xpolrt.vbrdf(ds, chunks=arguments.chunks or "auto", **given(arguments, *names)), ds, path, arguments
    )


def _read_directions(path: str) -> xr.Dataset:
    try:
        return xr.load_dataset(Path(path).expanduser(), engine="netcdf4")
    except OSError as error:
        raise InputError(f"--directions {path} cannot be read as NetCDF: {error.strerror}.") from error


def _output_path(arguments: argparse.Namespace, resume: bool) -> Path | None:
    if arguments.output is None:
        return None
    return output.checked(arguments.output, _KINDS, arguments.overwrite, arguments.input, resume)


def _scene(arguments: argparse.Namespace, names: tuple[str, ...]) -> xr.Dataset:
    """The file's water, with what the flags add or replace."""
    water = read_water(arguments)
    ds = with_models(water, arguments)
    if given(arguments, *_WAVES):  # either stands for the other
        ds = ds.drop_vars(_WAVES, errors="ignore")
    for name, values in given(arguments, *names).items():
        if name in water.dims and any(name in water[other].dims for other in water.data_vars):
            raise InputError(f"The file's variables vary along {name}, so a flag cannot replace it.")
        dims, data = ((), values[0]) if len(values) == 1 else (name, values)
        ds = ds.drop_vars(name, errors="ignore").assign_coords(
            {name: (dims, data, {"units": INPUTS[name].unit})}
        )
    return ds


@contextmanager
def _threads(count: int | None) -> Iterator[None]:
    """Dask's own pool would let tasks write on after an error, while their output is being removed."""
    import dask

    count = count or worker_count()
    with ThreadPoolExecutor(count) as pool, dask.config.set(pool=pool):
        yield


@contextmanager
def _computing(arguments: argparse.Namespace) -> Iterator[None]:
    from tqdm import tqdm
    from tqdm.dask import TqdmCallback

    bar = TqdmCallback(tqdm_class=tqdm, desc="solving", unit="task", delay=2, disable=arguments.quiet)
    with _threads(arguments.workers), bar:
        yield


def _deliver(result: xr.Dataset, ds: xr.Dataset, path: Path | None, arguments: argparse.Namespace) -> None:
    """Compute a lazy result, and print or write it."""
    kind = path.suffix.lower() if path else None
    if kind in (None, ".csv"):
        table.check_size(result, table.MOST_CSV_ROWS if path else table.MOST_PRINTED_ROWS)
    record = ("source_file", "source_format", "assumptions", "dropped")
    result = result.assign_attrs({key: ds.attrs[key] for key in record if key in ds.attrs})
    if kind in (None, ".csv") or result.nbytes < _LOADED_BYTES:
        with _computing(arguments):
            result = result.compute()
        _report(result)
    if path is None:
        table.print_table(result)
        return
    with output.staged(path) as temporary, _computing(arguments):
        if kind == ".csv":
            table.write_csv(result, temporary)
        elif kind == ".nc":
            result.to_netcdf(temporary)
        else:
            output.write_store(result, temporary)


def _report(result: xr.Dataset) -> None:
    import dask

    status, meanings = result["status"].data, result["status"].attrs["flag_meanings"].split()
    counts = dask.compute(*((status == flag).sum() for flag in range(len(meanings))))  # chunk by chunk
    for flag, (meaning, count) in enumerate(zip(meanings, counts, strict=True)):
        if flag and count:
            words = meaning.replace("_", " ")
            output.say(f"xpolrt: warning: {count:,} of {status.size:,} columns have status {flag}, {words}.")
