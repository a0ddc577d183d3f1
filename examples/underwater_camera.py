"""What a polarization camera with a fisheye lens sees, looking up from 3 m.

Usage: python underwater_camera.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import xpolrt

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

# The distance from the image's center is the angle from the zenith. The sun is toward the top.
angles = np.linspace(-90, 90, 91)
camera = xr.Dataset(coords={name: (name, angles, {"units": "degree"}) for name in ("y", "x")})
radius = np.hypot(camera.y, camera.x)
camera["polar_angle"] = radius.where(radius <= 90)
camera["azimuth"] = np.degrees(np.arctan2(camera.x, camera.y)).assign_attrs(units="degree")

scene = xr.merge([xpolrt.optics.case1(0.1, [490]), xpolrt.optics.clear_sky([490])])
scene = scene.assign(solar_zenith=55.0, wind_speed=2.0)
light = scene.polrt.solve(outputs="radiance", depth=3, directions=camera, stokes="IQU", mode_tolerance=1e-3)
image = light.radiance.squeeze()

dolp = xpolrt.polarization(image).dolp
print(f"The light is up to {100 * dolp.max():.0f} % polarized.")
xpolrt.plot.polar(image, ["I", "dolp", "aolp"]).savefig(folder / "underwater_camera.png")
