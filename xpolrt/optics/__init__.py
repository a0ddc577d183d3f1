"""Published models of water, particles and air, as Datasets of solver inputs to solve or to merge.

Arguments broadcast by name, may carry units, and stay lazy under Dask. A bare list becomes a dimension
named after its parameter.
"""

from xpolrt.optics._add_water import add_water
from xpolrt.optics._bottom import bottom
from xpolrt.optics._case1 import case1
from xpolrt.optics._case2 import case2
from xpolrt.optics._distributions import lognormal, power_law
from xpolrt.optics._mix import mix
from xpolrt.optics._par import par
from xpolrt.optics._scatterers import fournier_forand, henyey_greenstein, petzold, rayleigh
from xpolrt.optics._sky import clear_sky
from xpolrt.optics._spheres import spheres
from xpolrt.optics._sun import sun_position
from xpolrt.optics._water import pure_seawater, refractive_index

__all__ = [
    "add_water",
    "bottom",
    "case1",
    "case2",
    "clear_sky",
    "fournier_forand",
    "henyey_greenstein",
    "lognormal",
    "mix",
    "par",
    "petzold",
    "power_law",
    "pure_seawater",
    "rayleigh",
    "refractive_index",
    "spheres",
    "sun_position",
]
