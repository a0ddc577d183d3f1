"""Flags that add built-in optical models to a file's inputs."""

import argparse
from typing import Any

import xarray as xr

import xpolrt
from xpolrt._cli.arguments import flag_of, given, numbers, words
from xpolrt._errors import InputError
from xpolrt.optics._add_water import complete
from xpolrt.optics._aerosols import AEROSOLS
from xpolrt.optics._bottom import BOTTOMS
from xpolrt.optics._particles import ELEMENTS
from xpolrt.optics._sediment import add_sediment

#: Keywords of `clear_sky` that take numbers, and their help.
_SKY_NUMBERS = {
    "aerosol_optical_depth_550": "at 550 nm (default: 0.1)",
    "relative_humidity": "percent (default: 80)",
    "water_vapor": "cm; brings in its bands and oxygen's",
}


def add_model_flags(group: Any) -> None:
    add_sea_flags(group)
    group.add_argument(
        "--clear-sky", action="store_true", help="add the solar spectrum and a clear marine atmosphere"
    )
    group.add_argument(
        "--aerosol", type=words, metavar="NAMES", help=f"a clear sky with any of {', '.join(AEROSOLS)}"
    )
    for name, meaning in _SKY_NUMBERS.items():
        group.add_argument(flag_of(name), type=numbers, metavar="LIST", help=f"of a clear sky, {meaning}")


def add_sea_flags(group: Any) -> None:
    group.add_argument("--sediment", type=numbers, metavar="LIST", help="g/m3, added to the file's water")
    group.add_argument(
        "--bottom",
        type=_bottoms,
        metavar="NAMES",
        help=f"any of {', '.join(BOTTOMS)}; or shares of the area, as sand=0.7,seagrass=0.3",
    )


def with_models(ds: xr.Dataset, arguments: argparse.Namespace) -> xr.Dataset:
    asked = given(arguments, "sediment", "bottom", "aerosol", *_SKY_NUMBERS)
    first = "clear_sky" if getattr(arguments, "clear_sky", False) else next(iter(asked), None)
    if first and "wavelength" not in ds.variables:
        raise InputError(f"{flag_of(first)} needs wavelengths, and the file has none. Add --wavelength.")
    if "sediment" in asked:
        ds = add_sediment(ds, _one_or_many(asked.pop("sediment")))
    if "bottom" in asked:
        ds = _with_bottom(ds, asked.pop("bottom"), arguments)
    if asked or first == "clear_sky":
        ds = _with_sky(ds, {name: _one_or_many(values) for name, values in asked.items()}, arguments)
    return ds


def _with_bottom(ds: xr.Dataset, kind: Any, arguments: argparse.Namespace) -> xr.Dataset:
    if given(arguments, "bottom_albedo"):
        raise InputError("--bottom and --bottom-albedo each set the bottom's albedo. Keep one.")
    if "bottom_depth" not in ds.variables and not given(arguments, "bottom_depth"):
        raise InputError("--bottom needs a depth, and the file has none. Add --bottom-depth.")
    floor = xpolrt.optics.bottom(kind if isinstance(kind, dict) else _one_or_many(kind), ds["wavelength"])
    return ds.drop_vars("bottom_albedo", errors="ignore").assign(floor.data_vars)


def _with_sky(ds: xr.Dataset, keywords: dict[str, Any], arguments: argparse.Namespace) -> xr.Dataset:
    if given(arguments, "aerosol_optical_depth"):
        raise InputError("A clear sky has its aerosol in layers. Use --aerosol-optical-depth-550.")
    if "time" in ds.variables and ds["time"].dtype.kind == "M" and bool(ds["time"].notnull().all()):
        keywords["time"] = ds["time"]
    if "water_vapor" in keywords:  # its optical depths hold for one sun
        suns = getattr(arguments, "solar_zenith", None)
        keywords["solar_zenith"] = _one_or_many(suns) if suns else ds.get("solar_zenith")
    if "aerosol" in keywords:
        ds = ds.drop_vars(
            ["aerosol_asymmetry", "aerosol_moments", "aerosol_matrix", "aerosol_angle"], errors="ignore"
        )
    sky = xpolrt.optics.clear_sky(ds["wavelength"], **keywords)
    if "aerosol" in keywords and "scattering_matrix" in ds and "element" in ds.dims:
        # The water's matrix may leave elements out, and the aerosol's would be cut to those.
        matrix = complete(ds["scattering_matrix"], "element", ELEMENTS)
        ds = ds.drop_dims("element").assign(scattering_matrix=matrix)
    kept = {"solar_zenith", *({"bandwidth"} & set(ds.variables))}
    return ds.assign({name: array for name, array in sky.data_vars.items() if name not in kept})


def _bottoms(text: str) -> list[str] | dict[str, float]:
    """From "sand,coral", or from "sand=0.7,coral=0.3"."""
    if "=" not in text:
        return words(text)
    try:
        shares = [(name, float(share)) for name, share in (word.split("=") for word in words(text))]
    except ValueError:
        shares = []
    if not shares or len(dict(shares)) < len(shares):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form sand=0.7,seagrass=0.3.")
    return dict(shares)


def _one_or_many(values: list) -> Any:
    return values[0] if len(values) == 1 else values
