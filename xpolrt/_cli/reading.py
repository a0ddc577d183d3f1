"""The input files of a command: the flags that say how to read them, and what the reader assumed."""

import argparse
import os
import re
from collections.abc import Sequence
from typing import Any

import xarray as xr

import xpolrt
from xpolrt._cli import output
from xpolrt._cli.arguments import given, numbers, words

_WHOLE = "(?:a|b|c|bb|absorption|scattering|attenuation|backscattering)"
_LIST_OF_WHOLE = re.compile(rf"{_WHOLE}(,{_WHOLE})*")


def with_water_lists(argv: Sequence[str]) -> list[str]:
    """With `--includes-water bb` as `--water-in bb`. An optional value would swallow a file's name."""
    result: list[str] = []
    for word in argv:
        if (
            result[-1:] == ["--includes-water"]
            and _LIST_OF_WHOLE.fullmatch(word)
            and not os.path.exists(word)
        ):
            result[-1] = "--water-in"
        result.append(re.sub("^--includes-water=", "--water-in=", word))
    return result


def _names(text: str) -> list[tuple[str, str | None]]:
    """From "tiefe=depth,L_up_490=Lu490". A comma in the file's name, as in "Depth, m=depth", stays."""
    pairs = re.findall(r"([^=]+)=([^,=]*)(?:,|$)", text)
    if not pairs or ",".join(map("=".join, pairs)) != text.rstrip(","):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form tiefe=depth,L_up_490=Lu490.")
    return [(own.strip(), None if to.strip() in ("", "None", "none") else to.strip()) for own, to in pairs]


def add_reader_flags(group: Any) -> None:
    group.add_argument(
        "--names",
        type=_names,
        action="extend",
        metavar="OWN=KNOWN",
        help="the file's names for what the reader knows, as tiefe=depth,L_up_490=Lu490; OWN= leaves one out",
    )
    group.add_argument(
        "--stack",
        action="store_true",
        help="the files are different casts or days, and not parts of one water",
    )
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
    names = dict(arguments.names or ())
    return given(arguments, "stack", "reject", "encoding", "decimal", "day_first") | {"names": names}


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
    reading.add_argument(
        "--water-in",
        dest="includes_water",
        type=words,
        metavar="NAMES",
        help="those of them that do, as bb; --includes-water bb says the same",
    )
    add_reader_flags(reading)


def open_water(arguments: argparse.Namespace) -> xr.Dataset:
    return xpolrt.open_iops(
        arguments.input, arguments.wavelength, arguments.includes_water, **reader_options(arguments)
    )


def read_water(arguments: argparse.Namespace) -> xr.Dataset:
    ds = open_water(arguments)
    if not arguments.quiet:
        say_what_was_assumed(ds)
    return ds


def say_what_was_assumed(ds: xr.Dataset) -> None:
    for key, heading in (("assumptions", "note"), ("dropped", "dropped")):
        for line in str(ds.attrs.get(key, "none")).splitlines():
            if line != "none":
                output.say(f"{heading}: {line}")
