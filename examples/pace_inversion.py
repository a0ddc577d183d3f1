"""From PACE's Rrs to maps of what is in the water, and the fit of one pixel.

Usage: python pace_inversion.py FILE [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import xpolrt

if len(sys.argv) < 2:
    sys.exit(__doc__)
file = sys.argv[1]
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "output")
folder.mkdir(parents=True, exist_ok=True)

# Level 2 or 3. Every fourth band holds all that the model can use.
measured = xpolrt.open_radiometry(file).sel(wavelength=slice(400, 700)).thin(wavelength=4)
water = xpolrt.invert(measured, accuracy=0.01).compute()
blue = water.sel(wavelength=443, method="nearest")

maps = {
    "chlorophyll (mg m⁻³)": water.chlorophyll,
    "dissolved and detrital absorption, 440 nm (m⁻¹)": water.dissolved_and_detrital_absorption_440,
    "particle backscattering, 550 nm (m⁻¹)": water.particle_backscattering_550,
    "uncertainty of absorption, 443 nm (%)": 100 * blue.absorption_uncertainty / blue.absorption,
}
print(f"Fitted {(water.status == 0).sum().item():,} of {water.status.size:,} pixels. Medians:")
for title, values in {**maps, "chi-square": water.chi_square}.items():
    print(f"  {title}: {values.median().item():.3g}")

figure = plt.figure(figsize=(14, 7), layout="constrained")
top, bottom = figure.subfigures(2, height_ratios=[3, 4])
for ax, (title, values) in zip(top.subplots(1, 4, sharey=True), maps.items(), strict=True):
    values.plot(ax=ax, robust=True, cbar_kwargs={"label": ""})
    ax.set(xlabel=values.dims[1], ylabel="", facecolor="0.9")
    ax.set_title(title, fontsize="medium")
top.axes[0].set_ylabel(water.status.dims[0])
typical = abs(water.chi_square - water.chi_square.median()).argmin(...)
xpolrt.plot.fit(water.isel(typical), measured.isel(typical), figure=bottom)
figure.savefig(folder / "pace_inversion.png", dpi=75)
