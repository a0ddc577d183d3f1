"""`jacobian`: the outputs of `solve`, and their derivatives with respect to its inputs."""

from collections.abc import Iterable
from inspect import signature
from typing import Any

import xarray as xr

from xpolrt._engine.run import run
from xpolrt._errors import InputError
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks
from xpolrt._methods.jacobian.question import IN_TABLES, Jacobian
from xpolrt._methods.jacobian.variables import variables_of
from xpolrt._methods.solve import pose, with_tables

#: The analytic derivatives take about as long as so many solutions.
_SOLUTIONS = 3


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
        Those of `solve`. With ``accuracy``, its table also gives the derivatives for the coefficients.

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
    if unknown := sorted(options.keys() - signature(pose).parameters.keys()):
        raise TypeError(
            f"jacobian() got an unexpected keyword argument {unknown[0]!r}. It takes those of solve()."
        )
    field, gathered = pose(ds, outputs=[] if outputs is None else outputs, **options)
    if not field.outputs:
        raise InputError("outputs names nothing to differentiate. Give one or more, such as 'Rrs'.")
    question = Jacobian(field, variables_of(inputs, gathered, field.roles), gathered)
    return run(_with_tables(question, gathered), gathered, chunks)


def _with_tables(question: Jacobian, inputs: Inputs) -> Jacobian:
    """With tables for its shortcut, if it has an `accuracy`, and they hold its derivatives and pay."""
    field = question.field
    if field.accuracy is None:
        return question
    from xpolrt._tables import costs
    from xpolrt._tables.lookup import survey

    if others := [one.name for one in question.variables if one.name not in IN_TABLES]:
        if _SOLUTIONS * costs.of_solving(field.settings, field.outputs, inputs) > costs.SLOW:
            survey.warn_of_slow("every column", f"no table holds derivatives with respect to {others[0]}")
        return question
    tables = with_tables(field, inputs, repeats=_SOLUTIONS).shortcut
    return question if tables is None else question.with_shortcut(tables)
