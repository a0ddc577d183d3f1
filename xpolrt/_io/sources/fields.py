"""From a catalog's sources to one quantity: the best source of each band, all in one unit."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.names import Heading
from xpolrt._io.records.quantities import QUANTITIES, SOLVER_NAMES, WHOLE
from xpolrt._io.sources.catalog import Catalog, is_lower_rrs
from xpolrt._io.sources.quality import Reading, read_source, unit_factor
from xpolrt._units import convert

_FEW_BANDS = 8  # whose losses are reported one by one
# Short names that other things go by too, such as LT for local time. A failure to read one is no error.
_INESSENTIAL = ("Lt", "Lsky", "water_depth", "adg_s", "bbp_s")


def in_our_unit(catalog: Catalog, name: str) -> xr.DataArray | None:
    """A quantity in our unit."""
    values = fields_of(catalog, name).get(name)
    if values is None or not QUANTITIES[name].unit:
        return values
    try:
        return convert(values, QUANTITIES[name].unit, repr(catalog.record.sources[name][0]))
    except InputError as error:
        raise catalog.record.error(str(error)) from None


def fields_of(catalog: Catalog, name: str) -> dict[str, xr.DataArray]:
    """A quantity in the file's unit, with its uncertainty if it is light; empty if the file lacks it."""
    if name in catalog and name not in catalog.assembled:
        try:
            catalog.assembled[name] = _assemble(catalog, name)
            if name in _INESSENTIAL and QUANTITIES[name].role == "light":
                _refuse_counts(catalog, name)
        except InputError as error:
            if name not in _INESSENTIAL:
                raise
            catalog.assembled[name] = {}
            catalog.record.sources.pop(name, None)
            catalog.record.doubts[name] = f"{name} is left out. {str(error).partition(': ')[2]}"
    return catalog.assembled.get(name, {})


def _refuse_counts(catalog: Catalog, name: str) -> None:
    with suppress(InputError):
        unit_factor(
            catalog, catalog.assembled[name][name].attrs.get("units"), QUANTITIES[name].relative_unit, name
        )
        return
    in_our_unit(catalog, name)


def _assemble(catalog: Catalog, name: str) -> dict[str, xr.DataArray]:
    slots = dict(catalog.rivals[name])
    whole = slots.pop(None, None)
    readings = [_best(catalog, rivals) for rivals in slots.values()]
    if whole and (not slots or _band_count(catalog, whole[0]) > sum(r.count > 0 for r in readings)):
        reading = _best(catalog, whole)
        if reading.count or not slots:
            readings, slots = [reading], {}
    readings = _in_one_unit(catalog, readings)
    _put_on_record(catalog, name, readings)

    bands = np.array(list(slots)) if slots else catalog.bands(readings[0].heading)
    attrs = {"units": readings[0].unit} if readings[0].unit else {}

    def joined(layers: list[xr.Variable]) -> xr.DataArray:
        values = _along_wavelength(layers) if slots else layers[0]
        coords = {"wavelength": bands} if "wavelength" in values.dims else {}
        return xr.DataArray(values.data, coords, values.dims, attrs=attrs)

    fields = {name: joined([reading.values for reading in readings])}
    if any(reading.uncertainty is not None for reading in readings):
        fields[f"{name}_uncertainty"] = joined(
            [r.values * np.nan if r.uncertainty is None else r.uncertainty for r in readings]
        )
    return fields


def _band_count(catalog: Catalog, heading: Heading) -> int:
    if (bands := catalog.bands(heading)) is not None:
        return len(bands)
    tall = in_our_unit(catalog, "wavelength") if catalog.casts is not None else None
    return 0 if tall is None else len(np.unique(tall))


def _best(catalog: Catalog, rivals: list[Heading]) -> Reading:
    """The preferred source, unless another is twice as full. Those of chlorophyll fill its gaps."""
    best = read_source(catalog, rivals[0])
    for heading in rivals[1:]:
        if best.count == best.values.size or best.heading.rank < 0:
            break
        with suppress(InputError):
            other = read_source(catalog, heading)
            unit_factor(catalog, other.unit, QUANTITIES[heading.name].unit or None, heading.text)
            if 2 * (best.count + best.flagged) < other.count:
                catalog.record.assume(f"{heading.text} was read, as it is fuller than {best.heading.text}.")
                best = other
            elif heading.name == "chlorophyll" and other.values.dims == best.values.dims:
                best = _completed(catalog, best, other)
    return best


def _completed(catalog: Catalog, best: Reading, other: Reading) -> Reading:
    factor = unit_factor(
        catalog, other.unit, best.unit or QUANTITIES[best.heading.name].unit, other.heading.text
    )
    filled = replace(best, values=best.values.fillna(other.values * factor), texts=best.texts + other.texts)
    if filled.count == best.count:
        return best
    catalog.record.assume(f"Where {best.heading.text} is missing, {other.heading.text} was read.")
    return filled


def _in_one_unit(catalog: Catalog, readings: list[Reading]) -> list[Reading]:
    units = {reading.unit for reading in readings}
    if len(units) == 1:
        return readings
    first = readings[0].heading
    ours = QUANTITIES[first.name].unit
    factors = [unit_factor(catalog, reading.unit, ours, reading.heading.text) for reading in readings]
    if None in units and set(factors) != {1}:  # a unit written on the first column may be meant for all
        raise catalog.record.error(f"only some columns of {first.name} have a unit. Give it for all.")
    return [
        replace(
            reading,
            values=reading.values * factor,
            unit=ours,
            uncertainty=None if reading.uncertainty is None else reading.uncertainty * factor,
        )
        for reading, factor in zip(readings, factors, strict=True)
    ]


def _put_on_record(catalog: Catalog, name: str, readings: list[Reading]) -> None:
    record, first = catalog.record, readings[0].heading
    catalog.chosen[name] = first
    for reading in readings:
        catalog.use(name, *reading.texts)
        band = reading.heading.band
        label = f"{name} at {band:g} nm" if band and len(readings) <= _FEW_BANDS else name
        counts = np.array([reading.flagged, reading.flagged + reading.count])
        catalog.flag_counts[label] = catalog.flag_counts.get(label, 0) + counts
    # Our own long names are totals by definition; a, b, c and bb are written both ways in the field.
    if name in WHOLE and all(reading.heading.alias in SOLVER_NAMES for reading in readings):
        record.includes_water[name] = True
    if name in ("aph", "ag") and first.alias in SOLVER_NAMES:
        record.fluorescent.append(name)
    if name == "Rrs" and is_lower_rrs(first):
        record.assume(
            "rrs was taken for Rrs, above the surface. If it is the ratio below the surface, pass "
            "names={'rrs': 'subsurface_rrs'}."
        )
    whole_bands = Counter(int(reading.heading.band or 0) for reading in readings)
    band, count = whole_bands.most_common(1)[0]
    if count > 1 and len(whole_bands) <= 2 * _FEW_BANDS:
        twins = [r.heading.text for r in readings if int(r.heading.band or 0) == band]
        record.doubts[name] = (
            f"{twins[0]!r} and {twins[1]!r} were read as two bands within 1 nm. If they are two "
            "sensors or depths, choose one with names=."
        )
    if first.alias == "ed0":
        record.assume("Ed0 was taken for Es, the irradiance in air, as C-OPS names it.")


def _along_wavelength(layers: list[xr.Variable]) -> xr.Variable:
    sizes = {dim: size for layer in layers for dim, size in layer.sizes.items()}
    data = np.stack([layer.set_dims(sizes).transpose(*sizes).data for layer in layers], axis=-1)
    values = xr.Variable((*sizes, "wavelength"), data)
    return values if values.chunks is None else values.chunk({"wavelength": -1})
