"""Run the steps of a build on Dask's scheduler or cluster, under one progress bar."""

from collections.abc import Callable, Sequence
from typing import Any

import dask
from dask.callbacks import Callback
from tqdm.auto import tqdm

from xpolrt._tables.contents.recipe import Recipe


class Tasks:
    """A build finds out as it goes how much there is to do, so the bar's total grows."""

    def __init__(self, recipe: Recipe, bar: tqdm) -> None:
        self.recipe, self._bar = recipe, bar

    def __call__(self, function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """``function(recipe, *each)`` for each of the arguments."""
        recipe, bar = dask.delayed(self.recipe, traverse=False, pure=False), self._bar
        tasks = [
            dask.delayed(_call, pure=False)(function, recipe, dask.delayed(_Packed(each), pure=False))
            for each in arguments
        ]
        keys, done = {task.key for task in tasks}, bar.n + len(tasks)
        bar.total = max(bar.total, done)
        with Callback(posttask=lambda key, *_: key in keys and bar.update()):
            results = dask.compute(*tasks, optimize_graph=False)
        bar.update(done - bar.n)  # a cluster makes no calls back
        return list(results)


class _Packed:
    """Keeps Dask from searching the arguments for tasks."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _call(function: Callable[..., Any], recipe: Recipe, packed: _Packed) -> Any:
    return function(recipe, *packed.arguments)
