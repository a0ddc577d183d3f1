"""``ds.polrt``: the solving functions, as methods of a Dataset."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

import xarray as xr

from xpolrt._methods.asymptotic import asymptotic
from xpolrt._methods.jacobian import jacobian
from xpolrt._methods.modes import eigenmodes, transfer
from xpolrt._methods.solve import solve
from xpolrt._methods.vbrdf import vbrdf
from xpolrt._retrieval.glint import remove_glint
from xpolrt._retrieval.invert import invert
from xpolrt._retrieval.normalize import normalize
from xpolrt._sweep.sweep import sweep

_Options = ParamSpec("_Options")


def _method(
    function: Callable[Concatenate[xr.Dataset, _Options], xr.Dataset],
) -> Callable[Concatenate["PolrtAccessor", _Options], xr.Dataset]:
    @wraps(function)
    def method(self: "PolrtAccessor", /, *args: _Options.args, **kwargs: _Options.kwargs) -> xr.Dataset:
        return function(self._dataset, *args, **kwargs)

    return method


@xr.register_dataset_accessor("polrt")
class PolrtAccessor:
    """Polarized radiative transfer in the water that this Dataset describes, or whose light it holds."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    solve = _method(solve)
    jacobian = _method(jacobian)
    vbrdf = _method(vbrdf)
    asymptotic = _method(asymptotic)
    eigenmodes = _method(eigenmodes)
    transfer = _method(transfer)
    sweep = _method(sweep)
    invert = _method(invert)
    normalize = _method(normalize)
    remove_glint = _method(remove_glint)
