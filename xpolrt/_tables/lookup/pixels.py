"""Pixels whose geometry is known, ready for any water."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._inputs.default_matrix import Split, scattering_of, split
from xpolrt._tables.contents.table import Table
from xpolrt._tables.contents.water import Water, pure_scattering
from xpolrt._tables.lookup.conditions import Conditions, Lights
from xpolrt._tables.lookup.geometry import Geometry, Rows, picked
from xpolrt._tables.lookup.light import Light
from xpolrt._variables import OUTPUTS

#: Light that has crossed this optical depth of absorption, there and back, is under 1e-14 of what it was.
_OUT_OF_SIGHT = 16.5


class LookedUp(NamedTuple):
    """Arrays are (pixel, band), and then stokes if an output has it."""

    values: dict[str, Array]
    slopes: dict[str, dict[str, Array]]  # of each output, for each of the water's inputs
    covered: Array  # elsewhere the numbers mean nothing


def is_deep(absorption: Array, bottom: Array | None) -> Array:
    if bottom is None or np.isposinf(bottom).all():
        return np.ones((1, 1), bool)
    with np.errstate(invalid="ignore"):
        return absorption * bottom > _OUT_OF_SIGHT


def _rows(where: Array) -> Rows:
    """A slice if that will do, since it copies nothing."""
    return slice(None) if where.all() else np.flatnonzero(where)


def _picker(rows: Rows) -> Callable[[Array | None], Array | None]:
    return lambda array: None if array is None else picked(array, rows)


class Pixels:
    def __init__(self, tables: Sequence[Table], accuracy: float, conditions: Conditions) -> None:
        self._conditions, self._accuracy, self._recipe = conditions, accuracy, tables[0].recipe
        self._geometries = [
            Geometry(table, conditions, _rows(conditions.table == number))
            for number, table in enumerate(tables)
        ]
        #: Where each pixel stands among those of its table.
        self._rank = np.zeros(conditions.count, int)
        for number in range(len(tables)):
            self._rank[conditions.table == number] = np.arange(np.sum(conditions.table == number))

    def light(
        self, outputs: Collection[str], slopes: bool = False, rows: Array | None = None, **water: Array
    ) -> LookedUp:
        """For ``water`` as `solve` takes it, (pixel, band), in these ``rows`` of the pixels or in all."""
        water = {name: np.atleast_2d(np.asarray(values, float)) for name, values in water.items()}
        with np.errstate(all="ignore"):
            pure = picked(pure_scattering(self._conditions.known), slice(None) if rows is None else rows)
            absorption, backward = water["absorption"], water.get("backscattering")
            scattering = (
                water["attenuation"] - absorption if "attenuation" in water else water.get("scattering")
            )
            if scattering is None:
                parts = split(pure, scattering_of(pure, water["backscattering"]), None)
            else:
                parts = split(pure, scattering, backward)
        return self.of_split(outputs, absorption, parts, pure, list(water) if slopes else [], rows)

    def of_split(
        self,
        outputs: Collection[str],
        absorption: Array,
        parts: Split,
        pure: Array,
        inputs: Sequence[str],
        rows: Array | None = None,
    ) -> LookedUp:
        """With slopes for the ``inputs``, which are then all that the water was given by."""
        if parts.fraction is not None and not all(one.table.recipe.own_fraction for one in self._geometries):
            raise ValueError("These tables were made for water with scattering or backscattering, not both.")
        conditions, wanted = self._conditions, slice(None) if rows is None else rows
        known = {
            name: picked(values, wanted) for name, values in conditions.known.items() if values.ndim == 2
        }
        pixel = np.arange(conditions.count)[wanted]
        shape = np.broadcast_shapes(
            (len(pixel), 1), absorption.shape, *(a.shape for a in (*parts, *known.values()) if a is not None)
        )
        pixel, stokes = np.broadcast_to(pixel, shape[:1]), len(self._recipe.settings.stokes)
        found = {
            name: np.empty((1 + len(inputs), *shape, stokes if "stokes" in OUTPUTS[name].dims else 1))
            for name in outputs
        }
        covered, table = np.zeros(shape, bool), conditions.table[pixel]
        for array in found.values():
            array[:, table < 0] = np.nan
        for number, geometry in enumerate(self._geometries):
            if not (table == number).any():
                continue
            here = _rows(table == number)
            own = slice(None) if rows is None and shape[0] == conditions.count else self._rank[pixel[here]]
            lights = Lights(*map(_picker(here), map(_picker(wanted), conditions.lights)))  # type: ignore[arg-type]
            with np.errstate(all="ignore"):
                own_parts = Split(*map(_picker(here), parts))  # type: ignore[arg-type]
                water = Water(picked(absorption, here), own_parts, (len(pixel[here]), shape[1]))
                changes = [water.change(name, inputs, picked(pure, here)) for name in inputs]
                light = Light(geometry, own, lights, water, changes, alone=list(outputs) == ["Rrs"])
                inside = water.ratio_inside() & water.fraction_inside()
                for name, array in found.items():
                    for component, values in enumerate(light.output(name)):
                        array[..., component][:, here] = values
                    if (doubtful := light.doubtful(name, self._accuracy)) is not None:
                        inside = inside & ~doubtful
            covered[here] = inside
        for also in picked(conditions.same_air, wanted), is_deep(absorption, known.get("bottom_depth")):
            if not also.all():
                covered &= also
        found = {name: a if "stokes" in OUTPUTS[name].dims else a[..., 0] for name, a in found.items()}
        return LookedUp(
            {name: array[0] for name, array in found.items()},
            {name: dict(zip(inputs, array[1:], strict=True)) for name, array in found.items()},
            covered,
        )
