"""From depth samples or layers, padded or reaching below the bottom, to the layers that are solved."""

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.faults import Faults, any_along
from xpolrt._inputs.gather import Layout
from xpolrt._variables import INPUTS


def is_layered(name: str) -> bool:
    return INPUTS[name].dims[:1] == ("layer",)


def above_bottom(values: dict[str, Array], layout: Layout, samples: Array | None = None) -> Array:
    """Which layers or samples count, (batch..., layer). The first always does."""
    bottom = values["bottom_depth"][..., None]
    if layout.vertical == "depth":
        depth = layout.axes["depth"] if samples is None else samples
        return ~(depth > np.maximum(bottom, depth[0]))
    if layout.vertical == "layer":
        below = np.logical_or.accumulate(values["layer_top"] >= bottom, axis=-1)
        return ~below | (np.arange(below.shape[-1]) == 0)
    return np.ones_like(bottom, bool)


def _average_repeats(values: Array, depth: Array, axis: int) -> Array:
    starts = np.unique(depth, return_index=True)[1]
    if len(starts) == len(depth) or values.shape[axis] == 1:
        return values
    known = ~np.isnan(values)
    total, count = (
        np.add.reduceat(v, starts, axis=axis) for v in (np.where(known, values, 0.0), known.astype(int))
    )
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


def resolve_layers(values: dict[str, Array], layout: Layout, faults: Faults) -> Array:
    """How many layers each column has, (batch...). Averages repeated samples and sets ``layer_top``."""
    rank = len(layout.batch)
    layered = [name for name in values if is_layered(name)]
    samples = None
    if layout.vertical == "depth":
        samples = np.unique(layout.axes["depth"])
        values.update({name: _average_repeats(values[name], layout.axes["depth"], rank) for name in layered})

    known = np.ones((1,) * rank + (layout.layers,), bool)
    for name in layered:
        if (missing := np.isnan(values[name])).any():
            known = known & ~any_along(missing, rank + 1)
    known = known & above_bottom(values, layout, samples)
    if layout.layers == 1:
        count = np.ones((1,) * rank, int)
        faults.mark("absorption", ~known)
    else:
        count = np.cumprod(known, axis=-1).sum(axis=-1)
        faults.mark("absorption", (count == 0) | (count < known.sum(axis=-1)))  # a gap, rather than padding

    if layout.vertical == "layer":
        top = values["layer_top"]
        faults.refuse(
            "layer_top", top, (top > 0) & (np.arange(layout.layers) == 0), "the first layer must start at 0."
        )
        rising = np.diff(top, axis=-1, prepend=0.0) < 0
        faults.refuse(
            "layer_top", top, rising, "it lies above the layer before it. Sort the layers, top first."
        )
    else:
        tops = [0.0] if samples is None else np.append(0.0, (samples[1:] + samples[:-1]) / 2)
        values["layer_top"] = np.reshape(tops, (1,) * rank + (-1,))
    return np.maximum(count, 1)
