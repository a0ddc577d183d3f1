"""`jacobian`: the outputs of `solve`, and their derivatives with respect to its inputs."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from xpolrt._engine.run import run
from xpolrt._errors import InputError
from xpolrt._inputs.options import Chunks
from xpolrt._methods.jacobian.question import Jacobian
from xpolrt._methods.jacobian.variables import variables_of
from xpolrt._methods.solve import pose


def jacobian(
    ds: xr.Dataset,
    outputs: str | Iterable[str],
    inputs: str | Iterable[str],
    *,
    chunks: Chunks = None,
    **options: Any,
) -> xr.Dataset:
    """Outputs of `solve`, and their derivatives with respect to some of its inputs.

    Parameters
    ----------
    ds
        As for `solve`. The inputs that it gives, besides the one that is varied, are held.
    outputs
        Any that `solve` gives.
    inputs
        The derivatives for the water's coefficients and for the bottom are analytic, and all layers together
        cost about one more solution. The wind, angles, air and others take two solutions for each number.
    chunks, **options
        Those of `solve`.

    Returns
    -------
    The outputs, ``status``, and for each pair a variable such as ``d_Rrs_d_absorption``. Each column's
    derivative is with respect to that column's own input. It has the output's dimensions, then whichever of
    ``layer``, ``air_layer`` and ``component`` the input varies along. Depth samples count as ``layer``.

    Raises
    ------
    InputError
        For input that cannot be solved, and for an input that has no derivative.
    """
    field, gathered = pose(ds, outputs=[] if outputs is None else outputs, **options)
    if not field.outputs:
        raise InputError("outputs names nothing to differentiate. Give one or more, such as 'Rrs'.")
    return run(Jacobian(field, variables_of(inputs, gathered, field.roles), gathered), gathered, chunks)
