"""``xpolrt inspect``."""

import argparse
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

import xpolrt
from xpolrt._cli.reading import add_water_files, open_water, reader_options
from xpolrt._errors import InputError, InputWarning

EXAMPLES = """examples:
  xpolrt inspect cast.sb
  xpolrt inspect cast.csv --names tiefe=depth,L_up_490=Lu490
  xpolrt inspect SR6903247_*.nc --stack"""

_WIDTH = 110


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_water_files(parser)


def run(arguments: argparse.Namespace) -> None:
    """Both readers' view of the files. It is an error only if neither can use them."""
    readers: dict[str, Callable[[], xr.Dataset]] = {
        "Water, as open_iops reads it": lambda: open_water(arguments),
        "Light, as open_radiometry reads it": lambda: xpolrt.open_radiometry(
            arguments.input, **reader_options(arguments)
        ),
    }
    lines, refusals = [], []
    for title, reader in readers.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                report = list(_report(reader()))
            except InputError as error:
                refusals.append(str(error))
                report = list(_section("refused", [str(error)]))
        doubts = [str(warning.message) for warning in caught if warning.category is InputWarning]
        lines += [title, *report, *_section("warnings", list(dict.fromkeys(doubts))), ""]
    if len(refusals) == len(readers):
        raise InputError("\n".join(dict.fromkeys(refusals)))
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines[:-1]).encode(encoding, "backslashreplace").decode(encoding))


def _report(ds: xr.Dataset) -> Iterator[str]:
    yield f"  format: {ds.attrs['source_format']}"
    yield f"  dimensions: {', '.join(f'{dim} {size}' for dim, size in ds.sizes.items()) or 'none'}"
    yield from _section("variables", [_described(ds[name]) for name in (*ds.data_vars, *ds.coords)])
    for key, title in (("used", "read from"), ("assumptions", "assumed"), ("dropped", "dropped")):
        entries = str(ds.attrs.get(key, "none")).splitlines()
        yield from _section(title, [line for line in entries if not line.startswith(("none", "Not used:"))])
    if ds.attrs.get("unused", "none") != "none":
        yield from _section("not used", [ds.attrs["unused"]])


def _section(title: str, entries: list[str]) -> Iterator[str]:
    if entries:
        yield f"  {title}:"
    for entry in entries:
        printable = "".join(character if character.isprintable() else " " for character in entry)
        yield textwrap.fill(
            printable,
            _WIDTH,
            initial_indent="    ",
            subsequent_indent="      ",
            break_long_words=False,
            break_on_hyphens=False,
        )


def _described(array: xr.DataArray) -> str:
    """Its name, dimensions and range. Lazy values are not read for this."""
    name = f"{array.name}({', '.join(map(str, array.dims))})" if array.dims else str(array.name)
    unit = str(array.attrs.get("units", ""))
    if array.chunks is not None:
        return f"{name}: lazy{f', in {unit}' if unit else ''}"
    values = array.values[array.notnull().values]
    if not values.size:
        return f"{name}: all missing"
    if values.dtype.kind in "iuf":
        span = " to ".join(dict.fromkeys(f"{value:.5g}" for value in (values.min(), values.max())))
    elif values.dtype.kind == "M":
        span = " to ".join(dict.fromkeys(np.datetime_as_string(t, "s") for t in (values.min(), values.max())))
    else:
        span = ", ".join(map(str, values[:4])) + (" ..." if values.size > 4 else "")
    gaps = f", {array.size - values.size} missing" if values.size < array.size else ""
    return f"{name}: {span} {unit}".rstrip() + gaps
