"""Cut the work into chunks."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from xpolrt._engine.question import Question
from xpolrt._engine.regions import cut, filled
from xpolrt._engine.work import QUICK_COLUMNS, Work
from xpolrt._errors import InputError
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks, whole
from xpolrt._variables import OWN_DIMS

#: The lengths of the chunks along each batch dimension, and along `mode`.
Plan = dict[str, tuple[int, ...]]

_CHUNK_BYTES = 48e6  # of outputs
_BLOCKS_IN_A_CHUNK = 16
_INPUT_BYTES = 24  # of a column; they count where a shortcut makes the work small


def _output_bytes(question: Question, by_view: bool) -> int:
    modes = range(question.settings.modes)
    return sum(
        8 * prod(question.own_shape(name, modes))
        for name in question.outputs
        if question.entry(name).by_view == by_view
    )


def automatic_steps(work: Work, sizes: Mapping[str, int], tasks: int) -> dict[str, int]:
    """Chunks of a few seconds' work and tens of megabytes; at least ``tasks`` of them if that pays."""
    question, layout = work.question, work.layout
    steps: dict[str, int] = {}
    if not sizes:
        return steps

    def fill(dims: tuple[str, ...], room: float) -> int:
        steps.update(filled(sizes, dims, room, question.together))
        return prod(steps[dim] for dim in dims)

    per_view = _output_bytes(question, True) + 1
    if question.shortcut:
        most = _CHUNK_BYTES / (_INPUT_BYTES + per_view + _output_bytes(question, False))
        return work.quick_steps(sizes, min(most, max(prod(sizes.values()) / tasks, QUICK_COLUMNS)))
    views = fill(layout.views, 1e5)
    each = _output_bytes(question, False) + views * per_view
    lights = fill(layout.lights, min(_CHUNK_BYTES / each, 1e3))
    block = work.block_counts(lights, views).columns
    share = max(-(-prod(sizes[dim] for dim in layout.columns) // tasks), block // 4)
    fill(layout.columns, min(block * _BLOCKS_IN_A_CHUNK, share, _CHUNK_BYTES / (lights * each)))
    return steps


def _lengths(dim: str, asked: Any, size: int, automatic: int) -> tuple[int, ...]:
    """The chunks that one entry of the option asks for."""
    name = f"The chunk size of {dim}"
    if isinstance(asked, tuple | list):
        if sum(lengths := tuple(whole(name, length, 0, np.inf) for length in asked)) != size:
            raise InputError(f"The chunks of {dim} are {lengths}, but must add up to its size, {size}.")
        return lengths
    return (
        (size,) if asked == -1 else cut(size, automatic if asked == "auto" else whole(name, asked, 1, np.inf))
    )


def plan_chunks(work: Work, inputs: Inputs, chunks: Chunks, automatic: Mapping[str, int]) -> Plan:
    """As ``chunks`` says; else as the inputs are chunked; else ``automatic``."""
    sizes = {**inputs.sizes, "mode": work.question.settings.modes}
    if isinstance(chunks, Mapping):
        asked = {dim: step for dim, step in chunks.items() if step is not None}
    elif chunks is None:
        asked = {}
    else:
        asked = dict.fromkeys(
            inputs.sizes, chunks if chunks in ("auto", -1) else whole("chunks", chunks, 1, np.inf)
        )
    if unknown := set(asked) - set(sizes) - set(inputs.dataset.dims) - {"wavelength"}:
        raise InputError(f"chunks names {sorted(unknown)}, which the input lacks. Choose from {list(sizes)}.")
    for dim in set(asked) & OWN_DIMS:
        if len(_lengths(dim, asked[dim], size := inputs.dataset.sizes[dim], size)) > 1:
            raise InputError(
                f"chunks would split {dim!r}, but a column stays together. Choose from {list(sizes)}."
            )
    chosen_here = not asked and not inputs.lazy
    plan: Plan = {}
    for dim, size in sizes.items():
        if dim == work.question.together or (dim == "mode" and not work.question.splits_modes):
            plan[dim] = (size,)
        elif dim in asked or chosen_here:
            plan[dim] = _lengths(dim, asked.get(dim, "auto"), size, automatic.get(dim, size))
        elif not inputs.lazy:
            plan[dim] = (size,)
        else:
            found = (v.chunksizes[dim] for v in inputs.variables.values() if v.chunks and dim in v.dims)
            plan[dim] = max(found, key=len, default=(size,))
    return plan
