"""The analytic derivatives of a block, sorted by input."""

from dataclasses import replace

import numpy as np

from xpolrt._core.derivatives.chain import output_slopes, with_es_held
from xpolrt._core.derivatives.changes import Change, Floor
from xpolrt._core.derivatives.solution import field_and_slopes
from xpolrt._core.field.derived import derive
from xpolrt._core.field.lighting import Light
from xpolrt._core.field.request import Fields, Request
from xpolrt._core.field.solution import black_water_field, elastic_field
from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.block import Block
from xpolrt._methods.jacobian.coefficients import COEFFICIENTS, changes_of_water
from xpolrt._methods.jacobian.footprint import SlopesFootprint
from xpolrt._methods.jacobian.passes import passes
from xpolrt._methods.jacobian.variables import Variable
from xpolrt._methods.light_field import LightField
from xpolrt._methods.resolution import warn_of_unresolved

FLOOR = {"bottom_albedo": Floor.ALBEDO, "bottom_depth": Floor.DEPTH}
#: The inputs that have analytic derivatives.
INPUTS = frozenset({*COEFFICIENTS, *FLOOR})


def answer(
    field: LightField, variables: list[Variable], footprint: SlopesFootprint, block: Block, modes: range
) -> dict[str, Array]:
    """The outputs, and their derivatives with two more axes, perhaps of length 1: layer and component."""
    request = field.request(block, modes)
    if not request.outputs:
        return {}
    warn_of_unresolved(block, request, field.settings.discretization())
    by_variable = [
        [FLOOR[one.name]] if one.name in FLOOR else changes_of_water(block, one.name) for one in variables
    ]
    changes: list[Change] = [change for own in by_variable for change in own]
    light = field.light(block)
    values: Fields = {}
    slopes: Fields = {}
    for one in passes(request, footprint, block):
        some_values, some_slopes = _one_pass(field, block, light, one.request, changes)
        one.insert(values, some_values)
        one.insert(slopes, some_slopes)
    ends = np.cumsum([len(own) for own in by_variable])[:-1]
    for name, of_output in slopes.items():
        for variable, own in zip(variables, np.split(of_output, ends, axis=-2), strict=True):
            found = _by_given_layer(own, block, variable.layers)
            if variable.name == "bottom_albedo":  # deep water has no use for it
                found[np.isinf(block.get("bottom_depth"))] *= 0.0
            values[variable.derivative_name(name)] = found.mT
    return values


def _by_given_layer(slopes: Array, block: Block, layers: int) -> Array:
    """From the block's layers, where a short column repeats its last, to the input's, or to one for all."""
    if not layers:
        return slopes.sum(axis=-1, keepdims=True)
    last = block.layer_count.reshape(-1, *(1,) * (slopes.ndim - 1)) - 1
    padded = np.pad(slopes, [(0, 0)] * (slopes.ndim - 1) + [(0, layers - slopes.shape[-1])])
    layer = np.arange(layers)
    of_last = np.sum(padded, axis=-1, keepdims=True, where=layer >= last)
    return np.where(layer < last, padded, np.where(layer == last, of_last, 0.0 * np.abs(of_last)))


def _one_pass(
    field: LightField, block: Block, light: Light, request: Request, changes: list[Change]
) -> tuple[Fields, Fields]:
    sea, grid, bottom = block.sea, field.settings.discretization(), block.get("bottom_depth")
    es_is_held = block.has("surface_irradiance") and sea.air is not None
    needed = replace(request, outputs=request.outputs | {"Es"}) if es_is_held else request
    fields, slopes = field_and_slopes(sea, light, grid, needed, changes)
    black = black_water_field(sea, light, grid, request)
    if es_is_held:
        unlit = replace(light, source=None)
        of_sun_and_sky = fields if light.source is None else elastic_field(sea, unlit, grid, request)
        slopes = with_es_held(slopes, of_sun_and_sky | black)
    outputs = derive(fields | black, request, bottom)
    slopes = output_slopes(outputs, fields | black, slopes, request.depth, bottom)
    tail = (len(changes), sea.water.absorption.shape[1])
    return outputs, {name: np.broadcast_to(v, (*outputs[name].shape, *tail)) for name, v in slopes.items()}
