"""Flags that add built-in optical models to a file's inputs."""

import argparse
from typing import Any

import xarray as xr

import xpolrt
from xpolrt._errors import InputError


def add_model_flags(group: Any) -> None:
    group.add_argument(
        "--clear-sky", action="store_true", help="add the solar spectrum and a clear marine atmosphere"
    )


def with_models(ds: xr.Dataset, arguments: argparse.Namespace) -> xr.Dataset:
    if getattr(arguments, "clear_sky", False):
        if "wavelength" not in ds.variables:
            raise InputError("--clear-sky needs wavelengths, and the file has none. Add --wavelength.")
        dated = "time" in ds.variables and ds["time"].dtype.kind == "M" and bool(ds["time"].notnull().all())
        sky = xpolrt.optics.clear_sky(ds["wavelength"], time=ds["time"] if dated else None)
        ds = ds.assign(sky.data_vars)
    return ds
