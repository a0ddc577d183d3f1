"""How an error of 0.01 per meter in a cast's absorption reaches Rrs.

Usage: python cast_uncertainty.py FILE [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xpolrt

if len(sys.argv) < 2:
    sys.exit(__doc__)
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "output")
folder.mkdir(parents=True, exist_ok=True)

ERROR = 0.01  # per meter
water = xpolrt.open_iops(sys.argv[1])
# The instrument measures attenuation, so an error in absorption is the opposite error in scattering.
water = water.assign(attenuation=water.absorption + water.scattering).drop_vars("scattering")
found = water.polrt.jacobian("Rrs", "absorption")

by_layer = ERROR * found.d_Rrs_d_absorption
offset = abs(by_layer.sum("layer"))  # one error at all depths, as from a calibration
noise = np.sqrt((by_layer**2).sum("layer"))  # an error of its own in each sample
percent = {"offset": 100 * offset / found.Rrs, "noise": 100 * noise / found.Rrs}
table = (
    found.Rrs.to_series()
    .to_frame("Rrs (1/sr)")
    .assign(**{f"{name} (%)": v.values for name, v in percent.items()})
)
print(table.to_string(float_format="{:.3g}".format))

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
left.fill_between(found.wavelength, found.Rrs - offset, found.Rrs + offset, alpha=0.3)
left.plot(found.wavelength, found.Rrs, "o-")
left.set(xlabel="wavelength (nm)", ylabel="Rrs (sr$^{-1}$)", ylim=0)
right.plot(found.wavelength, percent["offset"], "o-", label="one offset")
right.plot(found.wavelength, percent["noise"], "o-", label="each sample's noise")
right.set(xlabel="wavelength (nm)", ylabel="uncertainty of Rrs (%)", ylim=0)
right.legend(loc="lower center", ncols=2)
right.set_title(f"From {ERROR} m$^{{-1}}$ in absorption")
figure.savefig(folder / "cast_uncertainty.png")
