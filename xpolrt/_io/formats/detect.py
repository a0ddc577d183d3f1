"""Tell a file's format from its content, and hand it to that format's reader."""

import os

import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.formats import argo, hydrolight, imos, maps, nasa, nomad, seabass
from xpolrt._io.formats.native import as_solver_input
from xpolrt._io.formats.netcdf import SIGNATURES, decoded, in_memory_if_small, intact, is_ours, open_raw
from xpolrt._io.formats.observations import are_observations, attribute_header, read_observations
from xpolrt._io.formats.table import read_table
from xpolrt._io.formats.workbook import read_workbook
from xpolrt._io.records.record import Options, Record
from xpolrt._io.sources.grid import read_grid
from xpolrt._io.sources.variables import Variables
from xpolrt._io.text.lines import read_text

_ZARR_MARKERS = ("zarr.json", ".zgroup")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (xls). Save it as xlsx or CSV.",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
    b"%PDF": "a PDF document. Export its table as CSV.",
    b"\x0e\x03\x13\x01": "an HDF4 file. Download the NetCDF version.",
}


def read(path: str, options: Options, whole: bool = False) -> Record | xr.Dataset:
    """A Record; or with `whole`, the Dataset itself if the file is the solver's input already."""
    if os.path.isdir(path):
        if not any(os.path.exists(os.path.join(path, marker)) for marker in _ZARR_MARKERS):
            raise InputError(f"{path}: this folder is no Zarr store. Name a file in it.")
        with intact(path):
            raw = xr.open_zarr(path, chunks=None, consolidated=False, decode_cf=False)
            return _read_arrays(path, raw, options, whole)
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file. Check the name and the folder.")
    try:
        with open(path, "rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be opened ({error.strerror}).") from None
    if start.startswith(SIGNATURES):
        with intact(path):
            return _read_netcdf(path, start, options, whole)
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


def _read_netcdf(path: str, start: bytes, options: Options, whole: bool) -> Record | xr.Dataset:
    if start.startswith(b"\x89HDF"):
        import netCDF4

        with netCDF4.Dataset(path) as file:
            groups = set(file.groups)
        if nasa.is_level2(groups):
            return nasa.read_level2(path, groups, options)
        if "level-3_binned_data" in groups:
            raise InputError(f"{path}: this Level-3 file is binned (L3b). Download the mapped one (L3m).")
    with open_raw(path) as raw:  # lazy values open the file again when they are computed
        return _read_arrays(path, raw, options, whole)


def _read_arrays(path: str, raw: xr.Dataset, options: Options, whole: bool) -> Record | xr.Dataset:
    dataset = decoded(path, raw)
    if whole and (water := as_solver_input(path, dataset, options)) is not None:
        return in_memory_if_small(water)
    if argo.is_argo(dataset) and not is_ours(dataset):
        return argo.read_argo(path, dataset, options)
    if imos.is_imos(dataset) and not is_ours(dataset) and not {"latitude", "longitude"} <= set(dataset.dims):
        return imos.read_imos(path, dataset, options)
    found = Variables(Record(path, ""), dataset, options)
    if maps.is_map(found):
        return maps.read_map(found, raw, options)
    if are_observations(found):
        return read_observations(Record(path, "NetCDF"), dataset, options)
    own = is_ours(dataset) or found.has_own_names()
    variables = Variables(Record(path, "xpolrt" if own else "NetCDF"), in_memory_if_small(dataset), options)
    record = read_grid(variables)
    if not own and "time" not in variables and (time := attribute_header(variables).time) is not None:
        record.coords["time"] = xr.DataArray(time)
    return record
