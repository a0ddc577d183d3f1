"""The depths from which Rrs comes, over a deep chlorophyll maximum.

Usage: python sensing_depth.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xpolrt

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

THICKNESS = 2.0  # m
depth = xr.DataArray(np.arange(THICKNESS / 2, 120, THICKNESS), dims="depth")
chlorophyll = (0.05 + 0.6 * np.exp(-0.5 * ((depth - 45) / 10) ** 2)).assign_coords(depth=depth)
water = xpolrt.optics.case1(chlorophyll, wavelength=np.arange(400.0, 701, 10)).assign(solar_zenith=30.0)
found = water.polrt.jacobian("Rrs", "backscattering")

# What each layer's backscattering adds to Rrs, as a share of what all of it does.
added = found.d_Rrs_d_backscattering * water.backscattering.rename(depth="layer")
share = (added / added.sum("layer")).swap_dims(layer="layer_depth")
above = share.cumsum("layer_depth").assign_coords(layer_depth=share.layer_depth + THICKNESS / 2)
half, most = (
    xr.DataArray(
        [np.interp(part, [0, *row], [0, *above.layer_depth]) for row in above.values], [above.wavelength]
    )
    for part in (0.5, 0.9)
)
for band in 410, 490, 550:
    print(f"{band} nm: half from above {half.loc[band]:.0f} m, and 90 % from above {most.loc[band]:.0f} m")

figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 3.8), layout="constrained", sharey=True, width_ratios=[1, 3]
)
left.plot(chlorophyll, depth, color="green")
left.set(xlabel="chlorophyll (mg m$^{-3}$)", ylabel="depth (m)", ylim=(80, 0), xlim=0)
per_meter = (100 * share.T / THICKNESS).clip(min=1e-3)
mesh = right.pcolormesh(share.wavelength, share.layer_depth, per_meter, norm="log", vmin=0.01, cmap="Blues")
right.plot(half.wavelength, half, "k--", label="half comes from above")
right.plot(most.wavelength, most, "k", label="90 % comes from above")
right.set_xlabel("wavelength (nm)")
right.legend(loc="lower right")
figure.colorbar(mesh, label="share of Rrs (% per m)", extend="min")
figure.savefig(folder / "sensing_depth.png")
