"""How deep a bottom of sand can be told from one of seagrass.

Usage: python sand_and_seagrass.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xpolrt import optics

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

wavelength = np.arange(400, 751, 10)
water = optics.case2(0.5, wavelength, cdom_absorption=0.05, sediment=0.5)
scene = xr.merge([water, optics.bottom(["sand", "seagrass"], wavelength)])
scene = scene.assign(solar_zenith=30.0).assign_coords(bottom_depth=[1, 2, 5, 10, 20, np.inf])
Rrs = scene.polrt.solve(outputs="Rrs", streams=16).Rrs

contrast = Rrs.sel(bottom="sand") / Rrs.sel(bottom="seagrass")
print("Rrs over sand, as a multiple of that over seagrass:")
print(contrast.sel(wavelength=[440, 550, 670]).to_pandas().round(2))

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
for ax, bottom in zip(axes, Rrs.bottom.values, strict=True):
    for depth, color in zip(Rrs.bottom_depth.values, plt.cm.viridis(np.linspace(0.85, 0, 6)), strict=True):
        label, style = (f"{depth:g} m", "-") if np.isfinite(depth) else ("deep", "--")
        ax.semilogy(wavelength, Rrs.sel(bottom=bottom, bottom_depth=depth), style, color=color, label=label)
    ax.set(xlabel="wavelength (nm)", title=bottom)
axes[0].set(ylabel="Rrs (sr⁻¹)")
axes[1].legend(ncols=3)
figure.savefig(folder / "sand_and_seagrass.png")
