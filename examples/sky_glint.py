"""The factor rho = (Lt - Lw) / Lsky, by which an above-water radiometer removes reflected sky.

Usage: python sky_glint.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xpolrt

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

SUN = 30.0
scene = xr.merge([xpolrt.optics.case1(0.3, [550]), xpolrt.optics.clear_sky([550])]).squeeze("wavelength")
scene = scene.assign(solar_zenith=SUN).assign_coords(
    wind_speed=[0.0, 2.0, 5.0, 10.0], view_zenith=np.arange(20.0, 61, 5), relative_azimuth=[90.0, 135.0]
)
polarized, scalar = (scene.polrt.solve(outputs="rho", stokes=stokes).rho for stokes in ("IQU", "I"))
rho = xr.Dataset({"polarized": polarized, "scalar": scalar}).reset_coords(drop=True)
print("rho at a view zenith of 40 degrees:")
print(rho.sel(view_zenith=40, drop=True).to_dataframe().round(4))

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
for ax, azimuth in zip(axes, rho.relative_azimuth.values, strict=True):
    for number, wind in enumerate(rho.wind_speed.values):
        curve = rho.sel(relative_azimuth=azimuth, wind_speed=wind)
        ax.plot(curve.view_zenith, curve.polarized, f"C{number}-", label=f"wind {wind:g} m s⁻¹")
        ax.plot(curve.view_zenith, curve.scalar, f"C{number}--")
    ax.set(xlabel="view_zenith (°)", title=f"{azimuth:g}° from the sun")
axes[0].set_ylabel("rho")
axes[1].legend(frameon=False)
figure.suptitle(f"550 nm, sun at {SUN:g}°. Solid: with polarization. Dashed: without.")
figure.savefig(folder / "sky_glint.png")
