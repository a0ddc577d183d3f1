"""``xpolrt plot``."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xpolrt import plot
from xpolrt._analysis.compare import SCALES, compare
from xpolrt._cli import output
from xpolrt._cli.arguments import add_overwrite, positive, words
from xpolrt._cli.reading import add_reader_flags, reader_options
from xpolrt._cli.reread import read_result
from xpolrt._cli.table import print_table
from xpolrt._errors import InputError, warn
from xpolrt._io import open_radiometry
from xpolrt._io.records.record import Options
from xpolrt.plot._polar import own_directions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLES = """examples:
  xpolrt plot light.nc -o rrs.png
  xpolrt plot light.nc --variable radiance --select wavelength=490 --select depth=5
  xpolrt plot light.nc --measured float.nc --scale fit --select depth=0:100"""

_KINDS = (".png", ".pdf", ".svg", ".jpg")
_TABLES = (".csv", ".tsv", ".txt")
_PREFERRED = ("vbrdf", "Rrs", "Ed", "Lu", "radiance", "Lw", "Lt", "Lsky", "air_radiance", "Ltoa", "Es")
_MAPPED = {"polar_angle", "azimuth", "view_zenith", "relative_azimuth", "stokes", "stokes_in"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", help="a result in NetCDF, Zarr or CSV, or a file of measured light"
    )
    parser.add_argument(
        "-o", "--output", help=f"one of {', '.join(_KINDS)} (default: INPUT's name as .png, here)"
    )
    add_overwrite(parser)
    parser.add_argument("--variable", metavar="NAME", help=f"(default: the first of {', '.join(_PREFERRED)})")
    parser.add_argument(
        "--kind",
        choices=["spectrum", "profile", "polar", "vbrdf"],
        help="(default: by the variable's dimensions)",
    )
    parser.add_argument(
        "--select",
        action="append",
        default=[],
        metavar="DIM=VALUES",
        help="keep the nearest to each of A,B,C, or all within LOW:HIGH; may be repeated",
    )
    parser.add_argument(
        "--panels", type=words, metavar="NAMES", help="of a polar map: I,Q,U,V,dolp,aolp,docp"
    )
    parser.add_argument(
        "--hemisphere", choices=["up", "down"], default="up", help="of travel, in a polar map"
    )
    parser.add_argument("--dpi", type=positive, default=120, metavar="N", help="(default: 120)")
    against = parser.add_argument_group("model against measurement")
    against.add_argument(
        "--measured",
        action="append",
        metavar="FILE",
        help="compare with it, and print bias and scatter by band; may be repeated",
    )
    against.add_argument(
        "--scale", choices=SCALES, help="scale the model to the measured Es, or fit it by band"
    )
    add_reader_flags(against)


def run(arguments: argparse.Namespace) -> None:
    sources = [arguments.input, *(arguments.measured or ())]
    name = arguments.output or f"{Path(arguments.input).stem}.png"
    path = output.checked(name, _KINDS, arguments.overwrite, sources)
    if arguments.dpi > 1200:
        raise InputError(f"--dpi is {arguments.dpi}. Give at most 1200, or write a .pdf or .svg.")
    if arguments.scale and not arguments.measured:
        raise InputError("--scale is for a comparison. Add --measured FILE.")
    with _open(arguments) as result:
        figure = _against(result, arguments) if arguments.measured else _alone(result, arguments)
    output.write_figure(figure, path, arguments.dpi)


def _open(arguments: argparse.Namespace) -> xr.Dataset:
    path = Path(arguments.input).expanduser()
    options = Options(arguments.encoding, arguments.decimal, arguments.day_first)
    if path.suffix.lower() in _TABLES and (table := read_result(path, options)) is not None:
        return table
    try:
        if output.is_store(path):
            result = xr.open_zarr(path, consolidated=False)
        else:
            result = xr.open_dataset(path, engine="netcdf4", chunks={})
    except (OSError, ValueError):  # the readers either know the format, or say what is wrong
        result = xr.Dataset()
    if "xpolrt_format" not in result.attrs:
        result.close()
        return open_radiometry(path, **reader_options(arguments))
    if output.is_unfinished_sweep(path):
        warn(f"{path} is unfinished, so values are missing.")
    return result


def _against(result: xr.Dataset, arguments: argparse.Namespace) -> "Figure":
    measured = open_radiometry(arguments.measured, **reader_options(arguments))
    for selection in arguments.select:
        dim = selection.partition("=")[0]
        # The result is put on the measured depths and wavelengths, so it keeps all of its own.
        if dim in measured.dims:
            measured = _selected(measured, selection)
        else:
            result = _selected(result, selection)
    match = compare(result, measured, arguments.variable, scale=arguments.scale)
    figure = plot.comparison(match)
    print_table(match[["count", "bias", "scatter", "relative_bias", "relative_scatter"]])
    return figure


def _alone(result: xr.Dataset, arguments: argparse.Namespace) -> "Figure":
    for selection in arguments.select:
        result = _selected(result, selection)
    names = [str(name) for name in result.data_vars if name != "status"]
    if arguments.variable not in (None, *names):
        raise InputError(f"{arguments.input} has no {arguments.variable!r}. Choose from {', '.join(names)}.")
    candidates = (
        [arguments.variable] if arguments.variable else [*(n for n in _PREFERRED if n in names), *names]
    )
    fitting = [
        (result[name], kind)
        for name in candidates
        for kind in _kinds(result[name])
        if arguments.kind in (None, kind)
    ]
    if not fitting:
        raise InputError(
            f"{arguments.variable or arguments.input} has too few wavelengths, depths or directions for a "
            f"{arguments.kind or 'plot'}. The sizes are {dict(result.sizes)}."
        )
    field, kind = fitting[0]
    if kind == "spectrum":
        return plot.spectrum(field)
    if kind == "profile":
        return plot.profile(field)
    mapped = _MAPPED | set(own_directions(field))
    if several := [dim for dim in field.dims if dim not in mapped and field.sizes[dim] > 1]:
        output.say(f"note: the first {' and '.join(map(str, several))} is drawn. --select chooses another.")
        field = field.isel(dict.fromkeys(several, 0))
    if kind == "vbrdf":
        return plot.vbrdf(field)
    return plot.polar(field, arguments.panels, hemisphere=arguments.hemisphere)


def _kinds(field: xr.DataArray) -> list[str]:
    """The plots that a variable can make, the most telling first."""
    dims = {dim for dim, size in field.sizes.items() if size > 1}
    directions = {"polar_angle", "azimuth"} <= dims or {"view_zenith", "relative_azimuth"} <= dims
    directions |= bool(own_directions(field))
    possible = {
        "vbrdf" if "stokes_in" in field.dims else "polar": directions,
        "profile": bool({"depth", "altitude"} & dims),
        "spectrum": "wavelength" in dims,
    }
    return [kind for kind in possible if possible[kind]]


def _selected(ds: xr.Dataset, selection: str) -> xr.Dataset:
    dim, sign, text = selection.partition("=")
    if not sign or dim not in ds.dims:
        raise InputError(f"--select is {selection!r}. Write DIM=VALUES, with DIM one of {list(ds.dims)}.")
    labels = ds[dim].values
    try:
        kept = _positions(labels, text)
    except ValueError:
        kept = []
    if not kept:
        shown = ", ".join(map(str, labels[:8])) + (f" ... {labels[-1]}" if labels.size > 8 else "")
        raise InputError(f"--select {selection} matches nothing. {dim} holds {shown}.")
    return ds.isel({dim: kept})


def _positions(labels: np.ndarray, text: str) -> list[int]:
    if labels.dtype.kind not in "iufM":
        names = [str(label) for label in labels]
        return [names.index(name) for name in ([text] if text in names else text.split(","))]
    if labels.dtype.kind == "M":
        return [
            int(np.nanargmin(abs((labels - np.datetime64(part)) / np.timedelta64(1, "s"))))
            for part in text.split(",")
        ]
    if ":" in text:
        low, high = sorted(map(float, text.split(":")))
        return np.flatnonzero((labels >= low) & (labels <= high)).tolist()
    return list(dict.fromkeys(int(np.nanargmin(abs(labels - float(part)))) for part in text.split(",")))
