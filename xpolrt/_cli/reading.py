"""The input files of a command: the flags that say how to read them, and what the reader assumed."""

import argparse
from typing import Any

import xarray as xr

import xpolrt
from xpolrt._cli import output
from xpolrt._cli.arguments import given, numbers, words


def add_reader_flags(group: Any) -> None:
    group.add_argument(
        "--reject",
        type=words,
        metavar="FLAGS",
        help="quality flags that rule a value out, as 4,9; '' keeps all",
    )
    group.add_argument("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1251")
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', where it is unclear"
    )
    group.add_argument(
        "--day-first", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is in February"
    )


def reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, "reject", "encoding", "decimal", "day_first")


def add_water_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="INPUT",
        help="SeaBASS, NOMAD, BGC-Argo, IMOS, NASA Level 2 or 3, HydroLight, CSV, xlsx, NetCDF or Zarr; "
        "several files complete each other, as an ac file and its bb file",
    )
    reading = parser.add_argument_group("reading")
    reading.add_argument("--wavelength", type=numbers, metavar="LIST", help="nm (default: the file's)")
    reading.add_argument(
        "--includes-water",
        action=argparse.BooleanOptionalAction,
        help="whether the file's a, b, c and bb include pure water (default: by its format)",
    )
    add_reader_flags(reading)


def read_water(arguments: argparse.Namespace) -> xr.Dataset:
    ds = xpolrt.open_iops(
        arguments.input, arguments.wavelength, arguments.includes_water, **reader_options(arguments)
    )
    if not arguments.quiet:
        say_what_was_assumed(ds)
    return ds


def say_what_was_assumed(ds: xr.Dataset) -> None:
    for key, heading in (("assumptions", "note"), ("dropped", "dropped")):
        for line in str(ds.attrs.get(key, "none")).splitlines():
            if line != "none":
                output.say(f"{heading}: {line}")
