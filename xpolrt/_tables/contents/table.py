"""A finished table, and its form as named arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._tables.contents.beams import AirOptics
from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.fit.alignment import aligned
from xpolrt._tables.fit.expansion import Expansion

#: A table serves an output if the worst error that its check found is within this share of the accuracy.
_MARGIN = 0.65


@dataclass(frozen=True)
class Part:
    """One of `quantities.KINDS`. An expansion's components are (band function, water function)."""

    waters: Array  # a spline of the water's functions; empty for black water
    bands: Array  # (band, function)
    expansions: dict[str, Expansion]


@dataclass(frozen=True, eq=False)
class Table:
    recipe: Recipe
    parts: dict[str, Part]
    own_factors: Array  # for the glint; empty without it
    errors: dict[str, float]  # the worst that the check found in each output

    @cached_property
    def optics(self) -> AirOptics:
        return AirOptics(self.recipe)

    def serves(self, name: str, accuracy: float) -> bool:
        return self.errors[name] <= _MARGIN * accuracy

    def arrays(self) -> dict[str, Array]:
        """Under air, the airless parts are left out: they are a table of their own."""
        arrays = {"own_factors": self.own_factors}
        arrays |= {f"errors/{name}": np.array(error) for name, error in self.errors.items()}
        for kind, part in self.parts.items():
            if kind in self.recipe.kinds:
                arrays |= {f"{kind}/waters": part.waters, f"{kind}/bands": part.bands}
                for name, expansion in part.expansions.items():
                    arrays |= {
                        f"{kind}/{name}/{field}": array for field, array in expansion._asdict().items()
                    }
        return arrays

    @classmethod
    def of(cls, recipe: Recipe, arrays: Mapping[str, Array], airless: "Table | None") -> "Table":
        parts = dict(airless.parts) if airless else {}
        for kind in recipe.kinds:
            names = [
                key.split("/")[1] for key in arrays if key.startswith(f"{kind}/") and key.endswith("/terms")
            ]
            expansions = {
                name: Expansion(*(arrays[f"{kind}/{name}/{field}"] for field in Expansion._fields))
                for name in names
            }
            parts[kind] = Part(aligned(arrays[f"{kind}/waters"]), arrays[f"{kind}/bands"], expansions)
        errors = {name: float(arrays[f"errors/{name}"]) for name in recipe.outputs}
        return cls(recipe, parts, arrays["own_factors"], errors)
