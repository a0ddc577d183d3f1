"""From a PACE chlorophyll map to maps of Rrs and of water-leaving polarization, for every pixel.

Usage: python pace_map.py FILE [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xpolrt

if len(sys.argv) < 2:
    sys.exit(__doc__)
file = sys.argv[1]
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "output")
folder.mkdir(parents=True, exist_ok=True)

water = xpolrt.open_iops(file, wavelength=np.union1d(np.arange(400, 701, 5), 443))
water = water.assign(view_zenith=50.0, relative_azimuth=0.0)
# The first run builds a table, in a few seconds. Later runs find it in the cache.
lazy = water.polrt.solve(outputs=["Rrs", "Lw"], accuracy=0.01)
light = lazy.assign(dolp=xpolrt.polarization(lazy.Lw).dolp).compute()

print(f"Solved {(light.status == 0).sum().item():,} columns.")
print(f"The table's check found errors of at most {light.attrs['table_error']:.2%}. Medians:")
print(
    light[["Rrs", "dolp"]]
    .sel(wavelength=[443, 555])
    .median(["lat", "lon"])
    .reset_coords(drop=True)
    .to_pandas()
)

maps = {
    "Rrs at 443 nm (sr⁻¹)": light.Rrs.sel(wavelength=443),
    "Rrs at 555 nm (sr⁻¹)": light.Rrs.sel(wavelength=555),
    "degree of linear polarization of Lw at 443 nm": light.dolp.sel(wavelength=443),
}
figure, axes = plt.subplots(1, 3, figsize=(13, 3.5), sharey=True, layout="constrained")
for ax, (title, values) in zip(axes, maps.items(), strict=True):
    values.plot(ax=ax, robust=True, cbar_kwargs={"label": ""})
    ax.set(title=title, xlabel="longitude (°E)", ylabel="", facecolor="0.9")
axes[0].set_ylabel("latitude (°N)")
figure.savefig(folder / "pace_map.png")
