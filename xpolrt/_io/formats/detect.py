"""Tell a file's format from its content, and hand it to that format's reader."""

import os

import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.formats import argo, hydrolight, imos, nasa, nomad, seabass
from xpolrt._io.formats.native import in_memory_if_small
from xpolrt._io.formats.netcdf import SIGNATURES, intact, open_netcdf
from xpolrt._io.formats.table import read_table
from xpolrt._io.formats.workbook import read_workbook
from xpolrt._io.records.record import Options, Record
from xpolrt._io.text.lines import read_text

_ZARR_MARKERS = ("zarr.json", ".zgroup")
_OWN_NAMES = {"absorption", "chlorophyll", "xpolrt_format"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (xls). Save it as xlsx or CSV.",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
    b"%PDF": "a PDF document. Export its table as CSV.",
    b"\x0e\x03\x13\x01": "an HDF4 file. Download the NetCDF version.",
}


def read(path: str, options: Options) -> Record | xr.Dataset:
    """A Record, or the Dataset itself if the file is in xpolrt's own names."""
    if os.path.isdir(path):
        if not any(os.path.exists(os.path.join(path, marker)) for marker in _ZARR_MARKERS):
            raise InputError(f"{path}: this folder is no Zarr store. Name a file in it.")
        with intact(path):
            return in_memory_if_small(
                xr.open_zarr(path, chunks=None, consolidated=False, decode_timedelta=False)
            )
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file. Check the name and the folder.")
    try:
        with open(path, "rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be opened ({error.strerror}).") from None
    if start.startswith(SIGNATURES):
        with intact(path):
            return _read_netcdf(path, start, options)
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(path, options)
    for signature, advice in _FOREIGN.items():
        if start.startswith(signature):
            raise InputError(f"{path}: this is {advice}")

    text = read_text(path, options.encoding)
    if seabass.is_seabass(text):
        return seabass.read_seabass(text, options)
    if nomad.is_nomad(text):
        return nomad.read_nomad(text, options)
    if hydrolight.is_hydrolight(text):
        return hydrolight.read_hydrolight(text, options)
    return read_table(text, options)


def _read_netcdf(path: str, start: bytes, options: Options) -> Record | xr.Dataset:
    if start.startswith(b"\x89HDF"):
        import netCDF4

        with netCDF4.Dataset(path) as file:
            groups = set(file.groups)
        if nasa.is_level2(groups):
            return nasa.read_level2(path, groups, options)
        if "level-3_binned_data" in groups:
            raise InputError(f"{path}: this Level-3 file is binned (L3b). Download the mapped one (L3m).")
    with open_netcdf(path) as dataset:
        if _OWN_NAMES & {*dataset.variables, *dataset.attrs} or "source_format" in dataset.attrs:
            return in_memory_if_small(dataset)
        if argo.is_argo(dataset):
            return argo.read_argo(path, dataset, options)
        if imos.is_imos(dataset):
            return imos.read_imos(path, dataset, options)
        if not nasa.is_level3(dataset):
            return in_memory_if_small(dataset)
    return nasa.read_level3(path)
