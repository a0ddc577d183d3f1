"""How much of a satellite's signal is air, glint and water, across its swath.

Usage: python parts_of_ltoa.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xpolrt

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

BANDS, PARTS = [443, 555, 865], ["Ltoa_path", "Ltoa_water", "Ltoa_glint"]
view = xr.DataArray(np.arange(-60.0, 61, 3), dims="view")  # positive toward the glint
scene = xr.merge([xpolrt.optics.case1(0.2, BANDS), xpolrt.optics.clear_sky(BANDS)]).assign_coords(view=view)
scene = scene.assign(
    solar_zenith=30.0, wind_speed=5.0, view_zenith=abs(view), relative_azimuth=xr.where(view < 0, 180.0, 0.0)
)
light = scene.polrt.solve(outputs=["Ltoa", *PARTS], stokes="IQU").sel(stokes="I")

shares = light[PARTS] / light.Ltoa
print("Shares of Ltoa, 30 degrees away from the glint's side:")
print(shares.sel(view=-30).reset_coords(drop=True).to_dataframe().round(3))

figure, axes = plt.subplots(1, len(BANDS), figsize=(10, 3.4), sharey=True, layout="constrained")
for ax, band in zip(axes, BANDS, strict=True):
    ax.stackplot(view, *(light[part].sel(wavelength=band) for part in PARTS), labels=PARTS)
    ax.set(title=f"{band} nm", xlabel="view_zenith (°), positive toward the glint", xlim=(-60, 60))
axes[0].set_ylabel("Ltoa (W m⁻² nm⁻¹ sr⁻¹)")
axes[-1].legend(frameon=False, loc="upper left")
figure.savefig(folder / "parts_of_ltoa.png")
