"""Join files that describe one water, such as HydroLight's ac and bb files or two satellite products."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xpolrt._io.records.quantities import QUANTITIES, WHOLE
from xpolrt._io.records.record import Record


def merge(first: Record, second: Record) -> Record:
    merged = replace(
        first,
        path=f"{first.path} and {second.path}",
        format=" and ".join(dict.fromkeys((first.format, second.format))),
        coords=second.coords | first.coords,
        ignored=first.ignored + second.ignored,
        assumptions=list(dict.fromkeys(first.assumptions + second.assumptions)),
        dropped=first.dropped + second.dropped,
        mostly_flagged=first.mostly_flagged + second.mostly_flagged,
    )
    if _samples(first) != _samples(second) or any(
        not coord.equals(second.coords[name])
        for name, coord in first.coords.items()
        if coord.ndim and coord.chunks is None and name in second.coords
    ):
        raise merged.error("these files do not hold the same stations or pixels. Open each alone.")
    conventions = {record.includes_water for record in (first, second) if set(WHOLE) & set(record.fields)}
    merged.includes_water = conventions.pop() if len(conventions) == 1 else None

    depths = [record.depth for record in (first, second) if record.depth is not None]
    if len(depths) == 2 and not depths[0].equals(depths[1]):
        if depths[0].ndim > 1 or first.depth_is_layer_top or second.depth_is_layer_top:
            raise merged.error("only single profiles can be joined if their depths differ. Open each alone.")
        merged.depth = xr.DataArray(np.union1d(*depths), dims="level")
    elif depths:
        merged.depth = depths[0]
    merged.fields = _on_levels(first, merged.depth)
    for name, values in _on_levels(second, merged.depth).items():
        if name not in merged.fields:
            merged.fields[name] = values
        elif QUANTITIES[name].role != "setting":
            earlier = merged.fields[name]
            both = "wavelength" in earlier.dims and "wavelength" in values.dims
            if not both or np.intersect1d(earlier["wavelength"], values["wavelength"]).size:
                raise merged.error(f"both files give {name}. Join only files that complete each other.")
            merged.fields[name] = xr.concat([earlier, values], "wavelength")
    return merged


def _samples(record: Record) -> dict:
    sizes = {dim: size for values in record.fields.values() for dim, size in values.sizes.items()}
    return {dim: size for dim, size in sizes.items() if dim not in ("level", "wavelength")}


def _on_levels(record: Record, depth: xr.DataArray | None) -> dict[str, xr.DataArray]:
    fields = {name: record.take(name) for name in record.fields}
    if record.depth is None or depth is None or record.depth.equals(depth):
        return fields
    return {
        name: values.assign_coords(level=record.depth.values).reindex(level=depth.values).drop_vars("level")
        if "level" in values.dims
        else values
        for name, values in fields.items()
    }
