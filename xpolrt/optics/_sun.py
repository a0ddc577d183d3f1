"""Where the sun stands, by pvlib's implementation of the NREL solar position algorithm."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import plain_coordinates
from xpolrt.optics._labeled import dataset, evaluate, parameter
from xpolrt.optics._tables import FloatArray


def sun_position(time: Any, latitude: Any, longitude: Any) -> xr.Dataset:
    """`solar_zenith`, without refraction, and `solar_azimuth`, clockwise from north, in degrees.

    A `time` without a zone is UTC. Latitude is in degrees north and longitude in degrees east.
    NaT or NaN gives NaN.
    """
    north = parameter(latitude, "latitude", "degree", -90, 90)
    east = parameter(longitude, "longitude", "degree", -360, 360)
    zenith, azimuth = evaluate(_position, _times(time), north, east, outputs=2)
    return dataset(solar_zenith=zenith, solar_azimuth=azimuth)


def earth_sun_distance(time: Any) -> xr.DataArray:
    """In astronomical units."""
    return evaluate(_distance, _times(time))


def _times(time: Any) -> xr.DataArray:
    """Times as datetime64 in UTC."""
    if isinstance(time, xr.DataArray):
        time = plain_coordinates(time)
        if isinstance(time.dtype, np.dtype) and time.dtype.kind == "M":
            return time
        has_zone = isinstance(time.dtype, pd.DatetimeTZDtype)
        values = pd.DatetimeIndex(time.data).tz_convert(None).to_numpy() if has_zone else time.values
        return xr.DataArray(_parse(values), time.coords, time.dims)
    values = _parse(np.asarray(time))
    if values.ndim > 1:
        raise InputError(f"time has {values.ndim} unnamed dimensions. Pass a DataArray that names them.")
    return xr.DataArray(values, {"time": values}, ["time"] * values.ndim)


def _parse(values: np.ndarray) -> np.ndarray:
    remedy = "Give dates, such as '2024-06-01T12:00' or datetime64; decode a file's with xarray.decode_cf."
    if values.dtype.kind == "M":
        return values.astype("datetime64[us]")
    items = values.ravel().tolist()
    # pandas would read a number as nanoseconds since 1970.
    if numbers := [item for item in items if isinstance(item, int | float) and item == item]:
        raise InputError(f"time is the number {numbers[0]}. {remedy}")
    try:
        parsed = pd.to_datetime(items, utc=True, format="mixed")
    except (TypeError, ValueError) as error:
        raise InputError(f"time cannot be read ({error}). {remedy}") from None
    return parsed.tz_localize(None).to_numpy("datetime64[us]").reshape(values.shape)


def _position(time: np.ndarray, latitude: FloatArray, longitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    from pvlib.solarposition import spa_python

    time, latitude, longitude = np.broadcast_arrays(time, latitude, longitude)
    known = ~(np.isnat(time) | np.isnan(latitude) | np.isnan(longitude))
    zenith, azimuth = np.full(time.shape, np.nan), np.full(time.shape, np.nan)
    if known.any():
        position = spa_python(pd.DatetimeIndex(time[known], tz="UTC"), latitude[known], longitude[known])
        zenith[known], azimuth[known] = position["zenith"], position["azimuth"]
    return zenith, azimuth


def _distance(time: np.ndarray) -> FloatArray:
    from pvlib.solarposition import nrel_earthsun_distance

    time = np.asarray(time)
    known = ~np.isnat(time)
    distance = np.full(time.shape, np.nan)
    if known.any():
        distance[known] = nrel_earthsun_distance(pd.DatetimeIndex(time[known], tz="UTC"))
    return distance
