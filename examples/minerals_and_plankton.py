"""How the polarization of the light that leaves the sea tells minerals from plankton.

Usage: python minerals_and_plankton.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xpolrt import optics

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

# The two differ in their index alone.
index = xr.DataArray([1.05, 1.18], coords={"particles": ["plankton", "minerals"]})
particles = optics.spheres(660, index, optics.power_law(4, smallest=0.01, largest=50))
amount = xr.DataArray(b := [0.1, 0.2, 0.5, 1, 2, 5, 10], coords={"amount": b})
sea = optics.mix(optics.pure_seawater(660), particles.assign(scattering=amount))

sea = sea.assign(solar_zenith=50.0, relative_azimuth=0).assign_coords(view_zenith=np.arange(0, 71, 5))
light = sea.polrt.solve(outputs=["Rrs", "Lw"], stokes="IQU")
polarization = -100 * light.Lw.sel(stokes="Q") / light.Lw.sel(stokes="I")
matrix = particles.scattering_matrix.sel(scattering_angle=slice(0, 175))
once = -100 * matrix.sel(element="F12") / matrix.sel(element="F11")

print("Polarization of Lw at a view zenith of 50 degrees, in percent, by the particles' scattering in 1/m:")
print(polarization.sel(view_zenith=50).transpose("particles", "amount").to_pandas().round(0))

figure, axes = plt.subplots(1, 3, figsize=(11, 3.5), sharey=True, layout="constrained")
for name in index.particles.values:
    kind = {"particles": name}
    axes[0].plot(once.scattering_angle, once.sel(kind), label=name)
    axes[1].plot(light.view_zenith, polarization.sel(kind).sel(amount=1))
    axes[2].semilogx(light.Rrs.sel(kind).sel(view_zenith=0), polarization.sel(kind).sel(view_zenith=50), "o-")
axes[0].set(xlabel="scattering angle (degree)", ylabel="polarization (%)", title="Scattered once, at 660 nm")
axes[1].set(xlabel="view zenith (degree), toward the sun", title="Lw, where particles scatter 1 m⁻¹")
axes[2].set(xlabel="Rrs at nadir (sr⁻¹)", title="Lw at 50°, from 0.1 to 10 m⁻¹")
axes[0].legend()
figure.savefig(folder / "minerals_and_plankton.png")
