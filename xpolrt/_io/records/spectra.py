"""Put spectra that were measured on different bands onto one set of wavelengths."""

import numpy as np
import xarray as xr

from xpolrt._io.records.record import Record
from xpolrt._units import WAVELENGTH_RANGE

MODEL_BANDS = np.arange(400.0, 701.0, 10.0)  # where a model has no measured bands to follow

_SAME_BAND = 1e-3  # nm; more than single precision loses


def extend_by_slopes(record: Record) -> None:
    """Spectra of adg and bbp from one band and a slope, by the laws of GIOP (Werdell et al. 2013)."""
    for name, key in (("adg", "adg_s"), ("bbp", "bbp_s")):
        if key not in record.fields or name not in record.fields:
            continue
        one, slope = record.fields[name], record.fields[key]
        if one.sizes.get("wavelength") != 1:
            continue
        bands = record.fields.get("aph", xr.DataArray()).coords.get("wavelength", MODEL_BANDS)
        wavelength = xr.DataArray(np.asarray(bands), {"wavelength": np.asarray(bands)})
        anchor = one["wavelength"].item()
        shape = np.exp(-slope * (wavelength - anchor)) if name == "adg" else (anchor / wavelength) ** slope
        record.fields[name] = (one.squeeze("wavelength", drop=True) * shape).assign_attrs(one.attrs)
        record.sources[name] = record.sources[name] + record.sources.pop(key)
        record.assume(f"{name} is from its value at {anchor:g} nm and the file's spectral slope.")


def within_models(record: Record, name: str, values: xr.DataArray) -> xr.DataArray:
    """Without the bands at which pure water is not tabulated."""
    if "wavelength" not in values.dims:
        return values
    low, high = WAVELENGTH_RANGE
    bands = values["wavelength"].values
    inside = (bands >= low) & (bands <= high)
    if not inside.any():
        raise record.error(
            f"{name} is given from {bands[0]:g} to {bands[-1]:g} nm, outside the range of {low:g} to "
            f"{high:g} nm. If that is another unit, say so in the file, as in 'wavelength (um)'."
        )
    record.drop((~inside).sum(), f"bands of {name} outside {low:g} to {high:g} nm")
    return values if inside.all() else values.isel(wavelength=inside)


def covers(values: xr.DataArray, wavelength: np.ndarray) -> np.ndarray:
    """Which wavelengths lie within the measured span."""
    if "wavelength" not in values.dims:
        return np.ones(len(wavelength), dtype=bool)
    bands = values["wavelength"].values
    return (wavelength >= bands[0] - _SAME_BAND) & (wavelength <= bands[-1] + _SAME_BAND)


def regrid(record: Record, name: str, values: xr.DataArray, wavelength: np.ndarray) -> xr.DataArray:
    """Linear in wavelength, and never beyond the measured span. Lazy values stay lazy."""
    if "wavelength" not in values.dims:
        return values
    bands = values["wavelength"].values
    if np.array_equal(bands, wavelength):
        return values
    if not (inside := covers(values, wavelength)).all():
        raise record.error(
            f"wavelength is {wavelength[~inside][0]:g} nm, but {name} is given only from {bands[0]:g} to "
            f"{bands[-1]:g} nm. Ask for wavelengths within that span."
        )
    if values.chunks is None and len(bands) > 2 and values.isnull().any():
        values = values.interpolate_na("wavelength")
    # On a measured band, both neighbors are that band, so that a NaN beside it does no harm.
    below = np.searchsorted(bands, wavelength + _SAME_BAND, side="right") - 1
    above = np.maximum(np.searchsorted(bands, wavelength - _SAME_BAND), below)
    step = bands[above] - bands[below]
    weight = xr.DataArray((wavelength - bands[below]) / np.where(step > 0, step, np.inf), dims="wavelength")
    if (step > 0).any():
        record.assume(f"{name} was interpolated linearly in wavelength.")
    bare = values.drop_vars([key for key, coord in values.coords.items() if "wavelength" in coord.dims])
    lower, upper = bare.isel(wavelength=below), bare.isel(wavelength=above)
    return (lower + (upper - lower) * weight).assign_coords(wavelength=wavelength)
