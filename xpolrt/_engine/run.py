"""Answer a question chunk by chunk: at once on all cores, or lazily."""

from functools import partial
from math import prod

import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.labels import check_names, labeled
from xpolrt._engine.lazy import lazy_outputs
from xpolrt._engine.memory import refuse_too_large
from xpolrt._engine.plan import Plan, automatic_steps, plan_chunks
from xpolrt._engine.process import worker_count
from xpolrt._engine.question import Question
from xpolrt._engine.regions import regions
from xpolrt._engine.work import QUICK_COLUMNS, Work
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.options import Chunks

_LAZY_TASKS = 16  # at least, where the user leaves the chunks open


def run(question: Question, inputs: Inputs, chunks: Chunks) -> xr.Dataset:
    check_names(question, inputs)
    work = Work.of(question, inputs)
    lazy = chunks is not None or inputs.lazy
    steps = automatic_steps(work, inputs.sizes, _LAZY_TASKS if lazy else _threads())
    if question.shortcut and not lazy:  # its own pieces, which it would otherwise cut again and copy
        steps = work.quick_steps(inputs.sizes, QUICK_COLUMNS)
    plan = plan_chunks(work, inputs, chunks, steps)
    outputs = lazy_outputs(work, inputs, plan) if lazy else outputs_at_once(work, inputs, plan)
    return labeled(question, inputs, outputs)


def outputs_at_once(work: Work, inputs: Inputs, plan: Plan) -> dict[str, Array]:
    remedy = "Ask for fewer outputs, pass chunks={...} for a lazy result, or write it to a store with sweep."
    refuse_too_large("The result", 8 * sum(map(prod, work.shapes(inputs.sizes).values())), remedy)
    result, batch = work.empty(inputs.sizes), inputs.layout.batch
    data = {name: variable.values for name, variable in inputs.variables.items()}
    fill = partial(work.fill, result, data, {dim: inputs.labels(dim) for dim in batch})

    places = regions({dim: plan[dim] for dim in batch})
    if len(places) == 1 or _threads() == 1:
        for region in places:
            fill(region)
    else:
        import dask.threaded

        tasks = {f"chunk-{i}": (partial(fill, region),) for i, region in enumerate(places)}
        dask.threaded.get(tasks, list(tasks), num_workers=_threads())
    return result


def _threads() -> int:
    """How many threads Dask's settings allow."""
    import dask.config

    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return worker_count()
