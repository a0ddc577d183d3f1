"""Suspended sediment, alone and added to a water."""

from typing import Any

import numpy as np
import xarray as xr

from xpolrt._units import convert, wavelength_nm
from xpolrt.optics._common_angles import Implied
from xpolrt.optics._labeled import dataset, described, evaluate, parameter
from xpolrt.optics._mix import mix
from xpolrt.optics._scatterers import fournier_forand
from xpolrt.optics._tables import FloatArray
from xpolrt.optics._water import pure_seawater

# Babin et al. (2003)
_ABSORPTION_AT_443 = 0.031  # m^2/g
_ABSORPTION_SLOPE = 0.0123  # 1/nm
_SCATTERING_AT_555 = 0.51  # m^2/g

SLOPE = 1.0
BACKSCATTER_FRACTION = 0.014
_TOTALS = ("absorption", "scattering", "attenuation", "backscattering")


def coefficients(
    sediment: FloatArray, wavelength: FloatArray, slope: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Absorption and scattering in 1/m, for g/m^3 and nm."""
    absorption = _ABSORPTION_AT_443 * np.exp(-_ABSORPTION_SLOPE * (wavelength - 443))
    scattering = _SCATTERING_AT_555 * np.exp(-slope * np.log(wavelength / 555))
    return sediment * absorption, sediment * scattering


def add_sediment(ds: xr.Dataset, sediment: Any) -> xr.Dataset:
    """A water that the solver takes, with the sediment of `case2` added, in g/m^3."""
    amount = parameter(sediment, "sediment", "g m^-3")
    wavelength = wavelength_nm(ds["wavelength"]).rename("wavelength")
    absorbed, scattered = evaluate(coefficients, amount, wavelength, xr.DataArray(SLOPE), outputs=2)
    if "scattering_matrix" in ds or "scattering_moments" in ds:
        alone = dataset(absorption=absorbed, scattering=scattered).assign(
            fournier_forand(BACKSCATTER_FRACTION)
        )
        return mix(own=ds, sediment=alone).assign_attrs(ds.attrs)

    totals = {name: convert(ds[name], "m^-1", name) for name in _TOTALS if name in ds.variables}
    for name, total in totals.items():
        totals[name] = total.sum("component", skipna=False) if "component" in total.dims else total
    if "absorption" not in totals or len(totals) == 1:
        return ds  # the solver says what is missing
    if "attenuation" in totals and "scattering" not in totals:
        totals["scattering"] = totals.pop("attenuation") - totals["absorption"]
    # Sediment backscatters its own share, so both of the water's coefficients must be spelled out.
    if not {"scattering", "backscattering"} <= set(totals):
        seawater = pure_seawater(wavelength, ds.get("temperature", 20.0), ds.get("salinity", 35.0))
        implied = Implied.of(totals.get("scattering"), totals.get("backscattering"), seawater["scattering"])
        totals |= {"scattering": implied.scattering, "backscattering": implied.backscattering}
    added = {
        "absorption": absorbed,
        "scattering": scattered,
        "backscattering": BACKSCATTER_FRACTION * scattered,
    }
    ds = ds.drop_vars([name for name in _TOTALS if name not in totals], errors="ignore")
    return ds.assign({name: described(totals[name] + more, name) for name, more in added.items()})
