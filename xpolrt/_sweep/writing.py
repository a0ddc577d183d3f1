"""Write the blocks of a Dask array where they are made, on local threads or on a cluster."""

import sys
import threading
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.process import worker_count

# Dask cannot interrupt a task. So each process counts the writes of every run, and can bar them.
_gate = threading.Condition()
_writes: Counter[str] = Counter()
_barred: set[str] = set()


def _gated(write: Callable[..., None], run: str, block: Any, block_id: Any = None) -> None:
    with _gate:
        if run in _barred:
            return
        _writes[run] += 1
    try:
        write(block, block_id)
    finally:
        with _gate:
            _writes[run] -= 1
            _gate.notify_all()


def _bar(run: str) -> None:
    with _gate:
        _barred.add(run)
        _gate.wait_for(lambda: not _writes[run])


def each_block(
    array: Any, write: Callable[..., None], wanted: Array, advance: Callable[[], Any] = lambda: None
) -> None:
    """Call ``write(block, index)`` in the task that makes each wanted block. No call outlasts this one."""
    import dask.threaded
    from dask.base import get_scheduler
    from dask.callbacks import Callback

    if not wanted.any():
        return
    run = uuid.uuid4().hex
    written = array.map_blocks(partial(_gated, write, run), name=f"sweep-{run}", meta=array._meta)
    keys = [(written.name, *index) for index in np.argwhere(wanted).tolist()]
    # Fusing whole chains would put each write behind an alias, and a worker could be lost between the two.
    with dask.config.set({"optimization.fuse.active": False}):
        graph = written.__dask_optimize__(written.__dask_graph__(), keys)
    get = get_scheduler(collections=[written])
    client, distributed = getattr(get, "__self__", None), sys.modules.get("distributed")
    if distributed and isinstance(client, distributed.Client):
        futures = client.get(graph, keys, sync=False)
        try:
            for future in distributed.as_completed(futures):
                if future.status != "finished":
                    future.result()
                future.release()  # or a lost worker's finished chunks would be done again
                advance()
        except BaseException:
            with suppress(Exception):  # the cluster may be gone, and the first error says more
                client.cancel(futures)
                client.run(_bar, run, on_error="ignore")
            raise
    else:
        last, threads = set(keys), worker_count()
        # A pool of its own lets the chunks under way finish after an error. The user's pool is barred.
        own = get is dask.threaded.get and dask.config.get("pool", None) is None
        try:
            with (
                ThreadPoolExecutor(threads) as pool,
                Callback(posttask=lambda k, *_: k in last and advance()),
            ):
                get(graph, keys, **({"pool": pool} if own else {}))
        except BaseException:
            _bar(run)
            raise
