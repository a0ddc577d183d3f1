"""From radiometers above a lake to Rrs without glint, and on to normalized Rrs.

Usage: python lake_glint.py FILE [FOLDER]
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

# The file states none of these: it is about noon at the end of May in Corsica, with ripples.
measured = xpolrt.open_radiometry(file).assign(
    solar_zenith=21.0, view_zenith=40.0, relative_azimuth=135.0, wind_speed=2.0, salinity=0.0
)
leaving = xpolrt.remove_glint(measured)
normalized = xpolrt.normalize(leaving, streams=16)
constant = (measured.Lt - 0.028 * measured.Lsky) / measured.Es

table = normalized[["Rrs", "brdf_factor"]].rename(Rrs="normalized")
table = table.assign(rho=leaving.rho, Rrs=leaving.Rrs, with_constant_rho=constant)
print(table.sel(wavelength=[400, 490, 560, 665, 750]).to_pandas().to_string(float_format="{:.3g}".format))

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
band = measured.wavelength
left.plot(band, measured.Lt / measured.Es, color="0.5", label="Lt / Es")
left.plot(band, constant, "--", color="0.5", label="with rho = 0.028")
for ax, result, name, label, color in (
    (left, leaving, "Rrs", "without glint", "C0"),
    (left, normalized, "Rrs", "normalized", "C1"),
    (right, normalized, "brdf_factor", None, "C1"),
):
    value, error = result[name], result[f"{name}_uncertainty"]
    ax.plot(band, value, color=color, label=label)
    ax.fill_between(band, value - error, value + error, color=color, alpha=0.2, linewidth=0)
middle.plot(band, leaving.rho)
middle.axhline(0.028, linestyle="--", color="0.5")
left.legend(frameon=False)
for ax, label in zip((left, middle, right), ("Rrs (sr⁻¹)", "rho", "BRDF factor"), strict=True):
    ax.set(xlabel="wavelength (nm)", ylabel=label)
figure.savefig(folder / "lake_glint.png", dpi=80)
