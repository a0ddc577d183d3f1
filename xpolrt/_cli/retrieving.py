"""``xpolrt invert`` and ``xpolrt normalize``."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xpolrt
from xpolrt._cli import delivering, output
from xpolrt._cli.arguments import add_method, add_overwrite, add_tolerances, flag_of, given, numbers, words
from xpolrt._cli.reading import add_reader_flags, reader_options, say_what_was_assumed
from xpolrt._errors import InputError
from xpolrt._variables import INPUTS

INVERT_EXAMPLES = """examples:
  xpolrt invert stations.sb -o water.csv
  xpolrt invert float.nc --model case1 --fit chlorophyll=0.1 --fit cdom_absorption=0.01 --plot fit.png
  xpolrt invert reef.csv --solar-zenith 30 --fit bottom_depth=5
  xpolrt invert granule.nc --accuracy 0.01 -o water.zarr"""
NORMALIZE_EXAMPLES = """Where the file has Lt and no Rrs, the glint is removed first.

examples:
  xpolrt normalize ship.sb --view-zenith 40 -o normalized.nc
  xpolrt normalize lake.csv --solar-zenith 21 --view-zenith 40 --relative-azimuth 135 --wind-speed 2"""

_KNOWN = (
    *("solar_zenith", "view_zenith", "relative_azimuth", "wind_speed", "temperature", "salinity"),
    *("bottom_depth", "bottom_albedo", "diffuse_fraction"),
)
_GEOMETRY = _KNOWN[:3]
_OPTIONS = ("streams", "stokes", "facets", "on_invalid", "inelastic", "accuracy", "mode_tolerance")
#: What is fitted of each model, unless --fit says otherwise.
_MODELS = {
    "case1": {"chlorophyll": 0.3},
    "case2": {"chlorophyll": 1.0, "cdom_absorption": 0.05, "sediment": 0.5},
}
_PRINTED = ("absorption", "backscattering", "bottom_depth", "bottom_flag", "chi_square", "status")


def _parameter(text: str) -> tuple[str, Any]:
    """From "chlorophyll=0.5", "chlorophyll=0.5x3" for a factor, or "sand_cover=0.5+-0.2" for a spread."""
    name, _, rest = text.partition("=")
    try:
        if "+-" in rest:
            value, spread = map(float, rest.split("+-"))
            return name, xpolrt.Prior(value, spread=spread)
        return name, xpolrt.Prior(*map(float, rest.split("x", 1)))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except ValueError:
        forms = "NAME=VALUE, NAME=VALUExFACTOR or NAME=VALUE+-SPREAD"
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {forms}.") from None


def add_invert(parser: argparse.ArgumentParser) -> None:
    asked = _add_shared(parser)
    asked.add_argument("--outputs", type=words, metavar="NAMES", help="the light to fit (default: all)")
    asked.add_argument(
        "--plot", metavar="FILE", help="draw the fit of one spectrum or cast: .png, .pdf, .svg"
    )


def add_normalize(parser: argparse.ArgumentParser) -> None:
    _add_shared(parser)
    wanted = parser.add_argument_group("the geometry to normalize to")
    for name in _GEOMETRY:
        wanted.add_argument(
            flag_of(f"to_{name}"), type=float, default=0.0, metavar="DEGREES", help="(default: 0)"
        )


def _add_shared(parser: argparse.ArgumentParser) -> Any:
    parser.add_argument(
        "input", nargs="+", metavar="INPUT", help="measured light, in any format that is read"
    )
    parser.add_argument(
        "-o", "--output", help="a .nc, .csv, or a .zarr that resumes; without it a table is printed"
    )
    add_overwrite(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress, nor what was assumed")
    reading = parser.add_argument_group("reading")
    reading.add_argument("--wavelength", type=numbers, metavar="LIST", help="nm; keeps the nearest bands")
    add_reader_flags(reading)
    known = parser.add_argument_group("how the light was measured", "Each replaces the file's value.")
    for name in _KNOWN:
        unit = "" if INPUTS[name].unit == "1" else f" ({INPUTS[name].unit})"
        meaning = INPUTS[name].meaning.replace("`", "") + unit
        known.add_argument(flag_of(name), type=float, metavar="VALUE", help=meaning)
    asked = parser.add_argument_group("what to fit")
    asked.add_argument("--model", choices=list(_MODELS), help="(default: phytoplankton, CDOM and particles)")
    asked.add_argument(
        "--fit",
        type=_parameter,
        action="append",
        metavar="NAME=VALUE",
        help="a parameter and its prior: within a factor of 10, or as VALUExFACTOR or VALUE+-SPREAD",
    )
    asked.add_argument("--inelastic", type=words, metavar="NAMES", help="any of raman, chlorophyll, cdom")
    add_tolerances(add_method(parser))
    return asked


def invert(arguments: argparse.Namespace) -> None:
    path = delivering.output_path(arguments, resume=True)
    figure = arguments.plot and output.checked(arguments.plot, (".png", ".pdf", ".svg"), arguments.overwrite)
    measured = _without_glint(_read(arguments), arguments)
    if figure and (
        several := [
            d for d, n in measured.sizes.items() if n > 1 and d not in ("wavelength", "depth", "stokes")
        ]
    ):
        raise InputError(f"--plot draws one spectrum or cast, and the file has several along {several[0]}.")
    call = partial(xpolrt.invert, measured, **_fitting(arguments), **given(arguments, "outputs"))
    if figure:  # small, and so computed once for both
        result = call(progress=not arguments.quiet).compute()
        output.write_figure(xpolrt.plot.fit(result, measured), figure)
        delivering.deliver(_for_table(result, path), measured, path, arguments)
    else:
        _deliver(call, partial(_for_table, path=path), measured, path, arguments)


def normalize(arguments: argparse.Namespace) -> None:
    path = delivering.output_path(arguments, resume=True)
    measured = _without_glint(_read(arguments), arguments)
    if "view_zenith" not in measured.variables and not arguments.quiet:
        output.say("note: The file gives no view, so it is taken as straight down. Else add --view-zenith.")
    wanted = {name: getattr(arguments, f"to_{name}") for name in _GEOMETRY}
    call = partial(xpolrt.normalize, measured, **wanted, **_fitting(arguments))

    def shown(result: xr.Dataset) -> xr.Dataset:
        return (
            result.drop_vars([name for name in result.data_vars if name in INPUTS])
            if _is_table(path)
            else result
        )

    _deliver(call, shown, measured, path, arguments)


def _read(arguments: argparse.Namespace) -> xr.Dataset:
    ds = xpolrt.open_radiometry(arguments.input, **reader_options(arguments))
    if not arguments.quiet:
        say_what_was_assumed(ds)
    if "wavelength" in ds.dims:
        bands, low, high = ds["wavelength"].values, INPUTS["wavelength"].low, INPUTS["wavelength"].high
        kept = np.flatnonzero((bands >= low) & (bands <= high))
        if len(kept) < len(bands) and not arguments.quiet:
            output.say(f"note: {len(bands) - len(kept)} bands outside {low:g} to {high:g} nm are left out.")
        if arguments.wavelength and len(kept):
            kept = kept[np.unique(np.abs(bands[kept, None] - arguments.wavelength).argmin(axis=0))]
        ds = ds.isel(wavelength=kept)
    for name, value in given(arguments, *_KNOWN).items():
        if name in ds.dims:
            raise InputError(f"The file's light varies along {name}, so a flag cannot replace it.")
        replaced = [name, "slope_variance"] if name == "wind_speed" else [name]
        ds = ds.drop_vars(replaced, errors="ignore").assign({name: ((), value, {"units": INPUTS[name].unit})})
    if "solar_zenith" not in ds.variables and ("Lt" in ds or arguments.run is normalize):
        raise InputError(
            f"{arguments.input[0]} gives no sun, nor a time and place. Add --solar-zenith 30, say."
        )
    return ds


def _without_glint(ds: xr.Dataset, arguments: argparse.Namespace) -> xr.Dataset:
    if "Lt" not in ds or "Rrs" in ds or "Lt" in (getattr(arguments, "outputs", None) or ()):
        return ds
    if not arguments.quiet:
        output.say("note: Rrs is from Lt, less the sky and the sun that the surface reflects.")
    options = given(arguments, "streams", "stokes", "facets", "on_invalid", "mode_tolerance")
    found = xpolrt.remove_glint(ds, progress=not arguments.quiet, **options)
    found = found.drop_vars(["Lw", "rho", "Lt_glint", "status"])
    rest = ds.drop_vars([name for name in ds.data_vars if str(name).partition("_")[0] in ("Lt", "Lsky")])
    return rest.assign(found.data_vars)


def _fitting(arguments: argparse.Namespace) -> dict[str, Any]:
    usual = {name: xpolrt.Prior(value) for name, value in _MODELS.get(arguments.model, {}).items()}
    model = getattr(xpolrt.optics, arguments.model) if arguments.model else None
    return {"model": model, "parameters": usual | dict(arguments.fit or ()), **given(arguments, *_OPTIONS)}


def _is_table(path: Path | None) -> bool:
    return path is None or path.suffix.lower() == ".csv"


def _for_table(result: xr.Dataset, path: Path | None) -> xr.Dataset:
    """A row for each band of each fit. A file gets all that lies on those; the screen gets the totals."""
    if not _is_table(path):
        return result
    rows = {*result["status"].dims, "wavelength"}
    names = [str(name) for name in result.data_vars if set(result[name].dims) <= rows]
    names = [name for name in names if name not in INPUTS or f"{name}_uncertainty" in result]
    if path is None:
        printed = (*_PRINTED, result.attrs["fitted_parameters"].split()[0])
        names = [name for name in names if name.removesuffix("_uncertainty") in printed]
    return result[names]


def _deliver(
    call: Callable[..., xr.Dataset],
    shown: Callable[[xr.Dataset], xr.Dataset],
    measured: xr.Dataset,
    path: Path | None,
    arguments: argparse.Namespace,
) -> None:
    if path is not None and path.suffix.lower() == ".zarr":
        delivering.into_store(call, path, arguments)
    else:
        result = call(chunks=arguments.chunks or "auto", progress=not arguments.quiet)
        delivering.deliver(shown(result), measured, path, arguments)
