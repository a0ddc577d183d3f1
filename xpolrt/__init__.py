"""Polarized radiative transfer in ocean water, as an xarray plugin."""

from xpolrt import _accessor, optics, plot  # noqa: F401
from xpolrt._analysis.band_average import band_average
from xpolrt._analysis.compare import compare
from xpolrt._analysis.polarization import polarization
from xpolrt._engine.labels import VERSION as __version__  # noqa: F401
from xpolrt._errors import InputError, InputWarning
from xpolrt._inputs.options import QuadGrid
from xpolrt._io import open_iops, open_radiometry
from xpolrt._methods.asymptotic import asymptotic
from xpolrt._methods.jacobian import jacobian
from xpolrt._methods.modes import eigenmodes, transfer
from xpolrt._methods.solve import solve
from xpolrt._methods.vbrdf import vbrdf
from xpolrt._retrieval.glint import remove_glint
from xpolrt._retrieval.invert import invert
from xpolrt._retrieval.normalize import normalize
from xpolrt._retrieval.waters.prior import Prior
from xpolrt._sweep.sweep import sweep

__all__ = [
    "InputError",
    "InputWarning",
    "Prior",
    "QuadGrid",
    "asymptotic",
    "band_average",
    "compare",
    "eigenmodes",
    "invert",
    "jacobian",
    "normalize",
    "open_iops",
    "open_radiometry",
    "optics",
    "plot",
    "polarization",
    "remove_glint",
    "solve",
    "sweep",
    "transfer",
    "vbrdf",
]
