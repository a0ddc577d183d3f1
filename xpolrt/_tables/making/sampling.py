"""Sample one part of a table: choose a few waters and bands that stand for all, then grow a sparse grid."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from xpolrt._core.field.request import Fields
from xpolrt._core.numerics.arrays import Array, in_groups
from xpolrt._engine.memory import BLOCK_BYTES
from xpolrt._tables.contents import exact
from xpolrt._tables.contents.beams import AirOptics
from xpolrt._tables.contents.exact import Case
from xpolrt._tables.contents.quantities import KINDS, Sample, solved
from xpolrt._tables.fit.angles import Angles
from xpolrt._tables.fit.axes import Axis, polynomials, skeleton
from xpolrt._tables.fit.sparse import Point, Samples, grow
from xpolrt._tables.fit.spline import lobatto
from xpolrt._tables.making.tasks import Tasks

#: The order of the axes of the sparse grid.
WATER, BAND, WIND, AMOUNT = range(4)
#: Shares of the accuracy: what the skeletons may miss, and the surplus at which the grid stops growing.
_SKELETON, _SURPLUS = 0.08, 0.08
#: The diffuse light is so smooth that its surpluses fall off faster than expected.
_DIFFUSE_SURPLUS = 0.1
#: A few angles, at which all waters and all bands are compared.
_PILOT = Angles((3.0, 33.0, 56.0, 75.0), (0.0, 21.0, 47.0, 66.0, 75.0), (0.0, 75.0, 180.0))
#: Dark, mid and bright water.
_TYPICAL_WATERS = ((0.0, 1.0, 0.0), (0.4, 0.0, 0.5), (1.0, 0.7, 0.5))


@dataclass(frozen=True)
class Sampled:
    samples: Samples
    angles: Angles
    shapes: dict[str, tuple[int, ...]]  # of the quantities, which follow each other along the features
    waters: Array | None  # (node, node, node, function)
    bands: Array  # (band, function)


class Sampler:
    def __init__(self, kind: str, tasks: Tasks, optics: AirOptics | None) -> None:
        self._kind, self._tasks, self._recipe, self._optics = kind, tasks, tasks.recipe, optics
        self._below = kind.endswith("below")
        self._modes = self._recipe.grade.smooth_azimuths if kind == "diffuse leaving" else None
        #: The solutions without water or without air, which many samples share.
        self._kept: dict[tuple[Case, Angles], Fields] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}

    def _solve(self, cases: set[Case], angles: Angles) -> dict[Case, Fields]:
        alike = defaultdict(list)
        for case in sorted(cases, key=repr):
            alike[case.water is None, case.band is None, case.variance].append(case)
        batches = []
        for group in alike.values():
            most = max(int(2 * BLOCK_BYTES / exact.bytes_of(self._recipe, group[0], angles, self._modes)), 1)
            batches += [[group[i] for i in some] for some in in_groups(np.arange(len(group)), most)]
        results = self._tasks(solved, [(batch, angles, self._modes, self._below) for batch in batches])
        return {
            c: f
            for batch, fields in zip(batches, results, strict=True)
            for c, f in zip(batch, fields, strict=True)
        }

    def _sample(self, cases: Sequence[Case], angles: Angles) -> tuple[Array, Array]:
        """All quantities (case, feature), and their sizes."""
        kind = KINDS[self._kind]
        shared = {other for case in cases for other in kind.others(case)}
        found = self._solve(
            {*cases, *(other for other in shared if (other, angles) not in self._kept)}, angles
        )
        self._kept |= {(other, angles): found[other] for other in shared & found.keys()}
        values, sizes = [], []
        for case in cases:
            runs = [found[case], *(self._kept[other, angles] for other in kind.others(case))]
            quantities = kind.quantities(Sample(self._recipe, self._optics, case, angles), *runs)
            values.append(np.concatenate([quantity.values.ravel() for quantity in quantities.values()]))
            sizes.append(np.concatenate([quantity.size.ravel() for quantity in quantities.values()]))
        self._shapes = {name: quantity.values.shape for name, quantity in quantities.items()}
        return np.array(values), np.array(sizes)

    def _skeleton(self, cases: Sequence[Sequence[Case]]) -> tuple[Axis, Array]:
        """Of candidates that each are solved in a few cases."""
        if len(cases) == 1:
            return Axis(np.zeros(1, int), np.ones((1, 1)), np.ones(1), np.ones((1, 1))), np.ones((1, 1))
        pilot = Angles(_PILOT.suns, (0.0,), (30.0, 90.0)) if self._recipe.nadir or self._below else _PILOT
        values, sizes = (
            a.reshape(len(cases), -1) for a in self._sample([c for some in cases for c in some], pilot)
        )
        return skeleton(values, sizes, _SKELETON * self._recipe.grade.accuracy)

    def sampled(self) -> Sampled:
        recipe, optics = self._recipe, self._optics
        calm, stormy = recipe.variance
        clean, hazy = recipe.amounts
        bands: list[int | None] = [None]
        thin = thick = None
        if optics:
            bands, depth = (
                list(range(len(optics.gas.clear))),
                np.sum(optics.true.clear - optics.gas.clear, axis=1),
            )
            thin, thick = int(depth.argmin()), int(depth.argmax())

        counts = recipe.grade.waters if recipe.own_fraction else (*recipe.grade.waters[:2], 1)
        waters: list[tuple[float, ...] | None] = list(product(*map(lobatto, counts)))
        typical: Sequence[tuple[float, ...] | None] = _TYPICAL_WATERS
        if self._kind == "black":
            waters, typical = [None], [None] * 3
        airs = dict.fromkeys([(stormy, thick, hazy), (calm, thin, (clean + 3 * hazy) / 4)])
        by_water, water_functions = self._skeleton([[Case(water, *air) for air in airs] for water in waters])
        seas = dict.fromkeys(
            zip(typical, (stormy, calm, (calm + stormy) / 2), (hazy, (clean + hazy) / 2, clean), strict=True)
        )
        by_band, band_functions = self._skeleton(
            [[Case(water, variance, band, amount) for water, variance, amount in seas] for band in bands]
        )

        axes = by_water, by_band, polynomials(*recipe.wind_ends), polynomials(*recipe.amount_ends(self._kind))
        angles = recipe.smooth_angles if self._modes else recipe.fine_angles
        angles = Angles(angles.suns, (0.0,), (0.0,)) if self._below else angles

        def sample(points: list[Point]) -> tuple[Array, Array]:
            nodes = [[axis.nodes[index] for axis, index in zip(axes, point, strict=True)] for point in points]
            cases = [Case(waters[n[WATER]], n[WIND] ** 2, bands[n[BAND]], n[AMOUNT]) for n in nodes]
            return self._sample(cases, angles)

        first = [(water, 0, 0, 0) for water in range(len(by_water.nodes))]
        first += [(0, band, 0, 0) for band in range(1, len(by_band.nodes))]
        tolerance = (
            _DIFFUSE_SURPLUS if self._kind.startswith("diffuse") else _SURPLUS
        ) * recipe.grade.accuracy
        samples = grow(axes, sample, tolerance, first)
        on_grid = None if self._kind == "black" else water_functions.reshape(*counts, -1)
        return Sampled(samples, angles, self._shapes, on_grid, band_functions)
