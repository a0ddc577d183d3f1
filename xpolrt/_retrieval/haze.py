"""How hazy the sky is, from its measured radiance over the irradiance."""

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.variables import FIT, Variables

#: The aerosol's optical depths that are solved, and their dimension. The last hides the sun, as cloud does.
HAZES, HAZE = np.array([0.0, 0.1, 0.4, 4.0]), "haze"
#: The candidates among which the measured sky is sought: optical depths at 550 nm, and Angstrom exponents.
_DEPTHS, _EXPONENTS = np.geomspace(0.005, 4, 60), np.linspace(0, 2, 9)
#: The error of the model's Lsky / Es, as a share.
_SKY_ERROR = 0.05
#: What is usual for the logarithm of the depth and for the exponent: a mean and a standard deviation.
_USUAL_DEPTH, _USUAL_EXPONENT = (np.log(0.1), 1.5), (0.8, 0.7)


def under_measured_haze(
    ratios: Variables, modeled: xr.Variable, nodes: Array, bands: Array, measured: Array
) -> Variables:
    """Ratios that were solved on `HAZES` and a few wavelengths, the ``nodes``, brought to the ``bands``.

    They are averaged over the candidates, each weighted by how near its Lsky / Es comes to the ``measured``
    one, (pixel, band). The indices below are pixel, candidate, node, haze and Stokes component.
    """
    depth = (_DEPTHS[:, None, None] * (nodes / 550) ** -_EXPONENTS[:, None]).reshape(-1, len(nodes))
    # The ratios are nearly linear in the direct beam's transmission.
    between = _interpolation(-np.exp(-HAZES), -np.exp(-np.minimum(depth, HAZES[-1])))
    to_bands = _interpolation(np.log(nodes), np.log(bands))  # (band, node)
    with np.errstate(all="ignore"):
        at_nodes = np.einsum(
            "pnh,cnh->pcn", np.log(modeled.transpose(FIT, "wavelength", HAZE).values), between
        )
        misfit = (at_nodes @ to_bands.T - np.log(measured)[:, None]) / _SKY_ERROR
    usable = np.isfinite(misfit)
    mean_square = (np.where(usable, misfit, 0) ** 2).sum(axis=2) / np.maximum(usable.sum(axis=2), 1)
    unusual = ((np.log(_DEPTHS)[:, None] - _USUAL_DEPTH[0]) / _USUAL_DEPTH[1]) ** 2
    unusual = unusual + ((_EXPONENTS - _USUAL_EXPONENT[0]) / _USUAL_EXPONENT[1]) ** 2
    cost = len(nodes) * mean_square + unusual.ravel()

    likelihood = np.exp((cost.min(axis=1, keepdims=True) - cost) / 2)
    weights = np.einsum("pc,cnh->pnh", likelihood / likelihood.sum(axis=1, keepdims=True), between)
    found = {}
    for name, ratio in ratios.items():
        averaged = np.einsum(
            "pnhs,pnh->pns", ratio.transpose(FIT, "wavelength", HAZE, "stokes").values, weights
        )
        found[name] = xr.Variable((FIT, "wavelength", "stokes"), to_bands @ averaged)
    return found


def _interpolation(nodes: Array, wanted: Array) -> Array:
    """The weights of the values at ascending nodes, on a last axis, in a smooth curve through them."""
    from scipy.interpolate import make_interp_spline

    if len(nodes) == 1:
        return np.ones((*wanted.shape, 1))
    return make_interp_spline(nodes, np.eye(len(nodes)), k=min(3, len(nodes) - 1))(wanted)
