"""Chlorophyll and CDOM by depth from a BGC-Argo float's Ed, under a sky of unknown brightness.

Usage: python float_inversion.py FILE [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import xpolrt
from xpolrt import Prior

if len(sys.argv) < 2:
    sys.exit(__doc__)
file = sys.argv[1]
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "output")
folder.mkdir(parents=True, exist_ok=True)

# Further down, the ultraviolet channel reads its own dark noise.
measured = xpolrt.open_radiometry(file).sel(depth=slice(0, 100))
layers = xr.DataArray(np.ones(5), {"depth": [10.0, 30.0, 50.0, 70.0, 90.0]})
parameters = {"chlorophyll": Prior(0.1 * layers, 3), "cdom_absorption": Prior(0.01 * layers, 3)}
water = xpolrt.invert(measured, xpolrt.optics.case1, parameters)
fitted = water.Ed_fit.rename(measured_depth="depth")


def attenuation(irradiance: xr.DataArray) -> xr.DataArray:
    """Kd as the slope of ln Ed over the top 50 m, a span that averages out the focusing by waves."""
    logarithm = np.log(irradiance.where(measured.Ed > 0).sel(depth=slice(0, 50)))
    return -logarithm.polyfit("depth", 1).polyfit_coefficients.sel(degree=1, drop=True)


table = xr.Dataset({"Kd_fitted": attenuation(fitted), "Kd_measured": attenuation(measured.Ed)})
print(table.reset_coords(drop=True).to_pandas().round(4).to_string())
profiles = water[[f"{name}{suffix}" for name in parameters for suffix in ("", "_uncertainty")]]
print(profiles.reset_coords(drop=True).to_pandas().round(4).to_string())
xpolrt.plot.fit(water, measured).savefig(folder / "float_inversion.png", dpi=80)
