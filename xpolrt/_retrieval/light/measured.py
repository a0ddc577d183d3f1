"""A Dataset of measurements, sorted into light, known inputs and batch dimensions. No value is computed."""

import re
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xpolrt import optics
from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError, warn
from xpolrt._inputs.structure import OPTICAL_DEPTHS
from xpolrt._inputs.unused import warn_of_unused
from xpolrt._retrieval.variables import FIT, Variables
from xpolrt._units import convert, plain_coordinates, unit_of, wavelength_nm
from xpolrt._variables import INPUTS, LIGHT_FIELD, ON_REQUEST, OUTPUTS, OWN_DIMS, RELATIVE, STOKES

VIEW = ("view_zenith", "relative_azimuth")
SKIES = (*OPTICAL_DEPTHS, "sky_radiance", "diffuse_fraction")
#: The unit of light that has none that converts.
ARBITRARY = "arbitrary"

_VIEW_DIMS = re.compile("view|look|angle|azimuth|direction|camera|geometr", re.I)
_ROLES = frozenset(entry.role for entry in INPUTS.values())
_RELATIVE_WORDS = re.compile(r"rel|arb|count|^a\.?u\.?$|^dn$|^m?v(olts?)?$|unitless|none|normali|^-$", re.I)


@dataclass(frozen=True)
class Measured:
    """The variables are in standard units, and still on the user's batch dimensions."""

    dataset: xr.Dataset  # for its coordinates. It has a dimension `wavelength`.
    wavelength: Array  # in nm
    light: Variables
    uncertainty: Variables
    units: dict[str, str]  # of the light: that of `solve`, its relative form, or the user's arbitrary one
    known: Variables
    batch: dict[str, int]
    one_band: bool  # whether `wavelength` was a scalar

    @classmethod
    def of(cls, ds: xr.Dataset, together: str | Iterable[str] | None = None) -> "Measured":
        if not isinstance(ds, xr.Dataset):
            raise InputError(
                f"measured is a {type(ds).__name__}. Give an xarray Dataset, as open_radiometry returns."
            )
        ds = plain_coordinates(ds)
        one_band = "wavelength" in ds.variables and not ds["wavelength"].ndim
        names = [name for name in (*LIGHT_FIELD, *ON_REQUEST) if name in ds.data_vars]
        if not names:
            raise InputError(
                f"There is no light to fit in {list(ds.data_vars)}. Name it as solve does: Rrs, Kd, Ed, Lu..."
            )
        ds = _with_bands(ds, names)
        warn_of_unused(ds[[name for name in ds.data_vars if name != "bottom_albedo"]], _ROLES - {"light"})
        units = {name: _unit(ds[name], name) for name in names}
        light = {name: _in_unit(ds[name], units[name], name) for name in names}
        uncertainty = {
            name: _uncertainty(ds, name, units[name]) for name in names if f"{name}_uncertainty" in ds
        }
        known = {name: _known(ds[name], name) for name in INPUTS if name in ds.variables}
        wavelength = wavelength_nm(ds["wavelength"]).values
        if np.isnan(wavelength).any() or not wavelength.size:
            raise InputError("wavelength is empty or holds NaN. Drop those bands.")
        del known["wavelength"]
        if "view_zenith" in known and "Rrs has been normalized" in str(ds.attrs.get("assumptions")):
            warn(
                "Rrs is taken as seen from view_zenith, but a standard satellite product has been normalized "
                "already. If this is one, use ds.drop_vars(['view_zenith', 'relative_azimuth'])."
            )

        own = _own_dims(ds, names, known, together)
        variables = [*light.values(), *uncertainty.values(), *known.values()]
        batch = {str(dim): ds.sizes[dim] for v in variables for dim in v.dims if dim not in own}
        if FIT in own:
            raise InputError(f"The dimension {FIT!r} has a name that the fit needs. Rename it.")
        return cls(ds, wavelength, light, uncertainty, units, known, batch, one_band)

    def is_relative(self, name: str) -> bool:
        return name in self.units and self.units[name] != OUTPUTS[name].unit

    def stokes(self) -> list[str]:
        """The labels of the dimension `stokes`."""
        if "stokes" not in self.dataset.coords:
            return list(STOKES[: self.dataset.sizes.get("stokes", 1)])
        values = np.atleast_1d(self.dataset["stokes"].values)
        labels = [(v.decode() if isinstance(v, bytes) else str(v)).strip().upper() for v in values]
        if not set(labels) <= set(STOKES):
            raise InputError(f"stokes has the labels {labels}. Use any of {list(STOKES)}.")
        return labels


def _with_bands(ds: xr.Dataset, light: Collection[str]) -> xr.Dataset:
    if "wavelength" not in ds.variables:
        raise InputError("wavelength is missing. Add it as a coordinate, in nm.")
    dims = ds["wavelength"].dims
    if len(dims) > 1:
        raise InputError(f"wavelength lies along {dims}. Put all spectra on one list of bands.")
    ds = ds.set_coords("wavelength")
    if dims:
        return ds if dims == ("wavelength",) else ds.swap_dims({dims[0]: "wavelength"})
    band = ds["wavelength"].variable.set_dims("wavelength")
    return ds.drop_vars("wavelength").assign_coords(wavelength=band)


def _unit(array: xr.DataArray, name: str) -> str:
    standard, given = OUTPUTS[name].unit, unit_of(array)
    try:
        convert(xr.DataArray(1.0, attrs={"units": given}), standard, name)
    except InputError:
        if given in ("1", "dimensionless", "sr^-1", "sr-1", "1/sr", "1 / steradian") and standard in RELATIVE:
            return RELATIVE[standard]
        if name in ("Kd", "KLu") or not _RELATIVE_WORDS.search(str(given)):
            raise
        return ARBITRARY
    return standard


def _in_unit(array: xr.DataArray, unit: str, name: str) -> xr.Variable:
    if unit in (ARBITRARY, *RELATIVE.values()) and unit != OUTPUTS[name].unit:
        array = xr.DataArray(getattr(array.data, "magnitude", array.data), dims=array.dims)
        unit = "1"
    return xr.Variable(array.dims, convert(array, unit, name).data)


def _uncertainty(ds: xr.Dataset, name: str, unit: str) -> xr.Variable:
    """A bare one is in the unit that its light was given in. One in percent is a share of the light."""
    array = ds[f"{name}_uncertainty"]
    if extra := set(array.dims) - {*ds[name].dims, "wavelength"}:
        raise InputError(f"{name}_uncertainty lies along {min(map(str, extra))!r}, but {name} does not.")
    if unit_of(array) in ("%", "percent"):
        return abs(_in_unit(ds[name], unit, name)) * convert(array, "percent", name).variable / 100
    if unit_of(array) is None:
        array = array.assign_attrs(units=unit_of(ds[name]))
    return _in_unit(array, unit, name)


def _known(array: xr.DataArray, name: str) -> xr.Variable:
    unit = INPUTS[name].unit
    if unit == "any":
        array, unit = xr.DataArray(getattr(array.data, "magnitude", array.data), dims=array.dims), "1"
    if name == "solar_irradiance" and unit_of(array) in ("1", "dimensionless"):
        unit = "1"
    return xr.Variable(array.dims, convert(xr.DataArray(array.variable), unit, name).data, {"units": unit})


def _own_dims(ds: xr.Dataset, light: Collection[str], known: Variables, together: Any) -> set[Hashable]:
    """Those along which the measurements are of one water, and so belong to one fit."""
    own: set[Hashable] = {"wavelength", "altitude", "polar_angle", "azimuth", "measured_depth", *OWN_DIMS}
    for name in ("polar_angle", "azimuth"):
        if name in ds.variables and {"radiance", "air_radiance"} & set(light):
            own |= set(ds[name].dims)
    if "depth" in ds.variables and any("depth" in OUTPUTS[name].dims for name in light):
        dims = ds["depth"].dims
        if len(dims) == 1 and dims[0] not in ("depth", "level"):
            raise InputError(
                f"depth lies along {dims[0]!r}. For a profile, use ds.swap_dims({{{dims[0]!r}: 'depth'}}). "
                "For separate waters, give depth and the light a last dimension 'level' of length 1."
            )
        own |= set(dims[-1:])
    if together is None:
        views = {dim for name in VIEW if name in known for dim in known[name].dims}
        others = {dim for name in known if name not in VIEW for dim in known[name].dims}
        return own | {
            dim for dim in views if _VIEW_DIMS.search(str(dim)) or (dim in VIEW and dim not in others)
        }
    asked = {together} if isinstance(together, str) else set(together)
    if unknown := asked - set(ds.dims):
        raise InputError(f"together names {sorted(unknown)}, which measured lacks. It has {list(ds.dims)}.")
    return own | asked


def sun_from_place(ds: xr.Dataset) -> Variables:
    """`solar_zenith`, if the Dataset has a time and a place."""
    if not {"time", "latitude", "longitude"} <= set(ds.variables) or ds["time"].dtype.kind != "M":
        return {}
    zenith = optics.sun_position(ds["time"], ds["latitude"], ds["longitude"])["solar_zenith"]
    return {"solar_zenith": xr.Variable(zenith.dims, zenith.data, {"units": "degree"})}


def missing_sun(measured: Measured, given: Collection[str], usual: float | None) -> Variables:
    """The sun, where nothing gives one: from the time and place, or else at the ``usual`` angle."""
    overcast = "diffuse_fraction" in given and "surface_irradiance" in given
    if overcast or {"solar_zenith", "sky_radiance", "source"} & set(given):
        return {}
    sun = sun_from_place(measured.dataset)
    if sun and set(sun["solar_zenith"].dims) <= set(measured.batch):
        return sun
    if usual is None:
        raise InputError("The sun is missing. Add solar_zenith, or time, latitude and longitude.")
    warn(f"solar_zenith is missing, and is taken as {usual:g} degrees. Add it, or a time and place.")
    return {"solar_zenith": xr.Variable((), usual, {"units": "degree"})}


def missing_sky(
    wavelength: Array, given: Collection[str], relative_sun: bool = False, aerosol: str | None = None
) -> Variables:
    """A clear sky, unless the inputs that are ``given`` hold one; and the sunlight, unless they hold that."""
    sky = optics.clear_sky(wavelength, aerosol=aerosol)
    names = [str(name) for name in sky.variables if name not in ("wavelength", "air_layer")]
    if set(SKIES) & set(given):
        names = [] if {"surface_irradiance", "sky_radiance"} & set(given) else ["solar_irradiance"]
    elif "solar_zenith" not in given:  # a source, in the dark
        names = []
    if {"aerosol_matrix", "aerosol_moments"} & set(given):
        names = [name for name in names if name != "aerosol_asymmetry"]
    if relative_sun or "solar_zenith" not in given:
        names = [name for name in names if name != "solar_irradiance"]
    return {name: sky[name].variable.to_base_variable() for name in names if name not in given}
