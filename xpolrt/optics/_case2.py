"""Case 2 water: phytoplankton, dissolved matter and sediment that vary on their own."""

from typing import Any

import numpy as np
import xarray as xr

from xpolrt._units import wavelength_nm
from xpolrt.optics import _sediment
from xpolrt.optics._case1 import case1
from xpolrt.optics._labeled import dataset, evaluate, parameter
from xpolrt.optics._particles import BACKSCATTER_FRACTION_RANGE
from xpolrt.optics._tables import FloatArray


def case2(
    chlorophyll: Any,
    wavelength: Any,
    cdom_absorption: Any = 0.0,
    sediment: Any = 0.0,
    *,
    sediment_slope: Any = _sediment.SLOPE,
    sediment_backscatter_fraction: Any = _sediment.BACKSCATTER_FRACTION,
    temperature: Any = 20.0,
    salinity: Any = 35.0,
) -> xr.Dataset:
    """Coastal water from `chlorophyll` in mg/m^3, `cdom_absorption` in 1/m at 440 nm and `sediment` in g/m^3.

    Returns what `case1` does, whose water and phytoplankton these are. `cdom_absorption` is all of the CDOM:
    none comes with the chlorophyll. As in `case1`, it may also be a measured spectrum.

    Sediment follows Babin et al. (2003). Its scattering falls as wavelength to the power -`sediment_slope`,
    and `sediment_backscatter_fraction` of it goes backward.
    """
    cdom = 0.0 if cdom_absorption is None else cdom_absorption
    water = case1(chlorophyll, wavelength, cdom_absorption=cdom, temperature=temperature, salinity=salinity)
    absorption, scattering, backscattering = evaluate(
        _with_sediment,
        water["absorption"],
        water["scattering"],
        water["backscattering"],
        parameter(sediment, "sediment", "g m^-3"),
        wavelength_nm(wavelength).rename("wavelength"),
        parameter(sediment_slope, "sediment_slope", "1", -2, 4),
        parameter(
            sediment_backscatter_fraction, "sediment_backscatter_fraction", "1", *BACKSCATTER_FRACTION_RANGE
        ),
        outputs=3,
    )
    totals = {"absorption": absorption, "scattering": scattering, "backscattering": backscattering}
    if "wavelength" in absorption.dims:
        totals = {name: total.transpose(..., "wavelength") for name, total in totals.items()}
    others = {str(name): water[name] for name in water.data_vars if name not in totals}
    return dataset(**totals, **others).assign_attrs(water.attrs)


def _with_sediment(
    absorption: FloatArray,
    scattering: FloatArray,
    backscattering: FloatArray,
    sediment: FloatArray,
    wavelength: FloatArray,
    slope: FloatArray,
    backscatter_fraction: FloatArray,
) -> tuple[FloatArray, ...]:
    absorbed, scattered = _sediment.coefficients(sediment, wavelength, slope)
    totals = absorption + absorbed, scattering + scattered, backscattering + backscatter_fraction * scattered
    return tuple(np.array(total) for total in np.broadcast_arrays(*totals))
