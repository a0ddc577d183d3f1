"""The sun's zenith angle for a file's samples."""

import numpy as np
import xarray as xr

from xpolrt._io.records.record import Record
from xpolrt.optics import sun_position


def solar_zenith(record: Record) -> xr.DataArray | None:
    """The file's own angle, else the one that its time and place give."""
    if "solar_zenith" in record.coords:  # it is a dimension
        return None
    zenith = record.take("solar_zenith") if "solar_zenith" in record.fields else None
    if zenith is None or (zenith.chunks is None and zenith.isnull().any()):
        computed = _computed(record)
        zenith = computed if zenith is None else zenith if computed is None else zenith.fillna(computed)
    if zenith is None:
        record.assume("The file does not fix the sun: assign solar_zenith before solving.")
        return None
    if zenith.chunks is None:
        if unknown := int(zenith.isnull().sum()):
            record.assume(f"{unknown} samples lack the time or place that would fix the sun.")
        if dark := int((zenith >= 90).sum()):
            record.assume(f"{dark} of {zenith.size} samples were taken with the sun below the horizon.")
    return xr.DataArray(
        zenith.data, dims=zenith.dims, attrs={"units": "degree", "long_name": "solar zenith angle"}
    )


def _computed(record: Record) -> xr.DataArray | None:
    time, latitude, longitude = map(record.place, ("time", "latitude", "longitude"))
    if latitude is None or longitude is None:
        return None
    if (day := record.composite_day) is not None:
        days = np.datetime_as_string(day.values, "D")
        when = f"on {days.item()}" if days.size == 1 else "on each day"
        record.assume(f"A composite has no time of day: solar_zenith is that of noon {when}.")
        noon = day + np.timedelta64(12, "h")
        return sun_position(noon, xr.DataArray(latitude.values, dims=latitude.dims), 0.0)["solar_zenith"]
    if time is None or time.dtype.kind != "M":
        return None
    if record.time_fixes_sun is not True:
        time = time.where(record.time_fixes_sun)
    if time.isnull().all():
        return None
    record.assume("solar_zenith is from the time and place; a time without a zone is UTC.")
    return sun_position(time, latitude, longitude)["solar_zenith"]
