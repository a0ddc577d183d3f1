"""Compute a command's result, say which columns failed, and print or write it."""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from xpolrt._cli import output, table
from xpolrt._engine.process import worker_count

_KINDS = (".nc", ".zarr", ".csv")
_LOADED_BYTES = 500e6  # a larger result streams to its file


def output_path(arguments: argparse.Namespace, resume: bool) -> Path | None:
    if arguments.output is None:
        return None
    return output.checked(arguments.output, _KINDS, arguments.overwrite, arguments.input, resume)


def into_store(fill: Callable[..., xr.Dataset], path: Path, arguments: argparse.Namespace) -> None:
    """By a call that takes ``store``, ``chunks`` and ``progress``, and resumes."""

    def run(store: Path) -> None:
        with _threads(arguments.workers):
            _report(fill(store=store, chunks=arguments.chunks, progress=not arguments.quiet))

    output.write_sweep(run, path, arguments.overwrite)


@contextmanager
def _threads(count: int | None) -> Iterator[None]:
    """Dask's own pool would let tasks write on after an error, while their output is being removed."""
    import dask

    count = count or worker_count()
    with ThreadPoolExecutor(count) as pool, dask.config.set(pool=pool):
        yield


@contextmanager
def _computing(arguments: argparse.Namespace) -> Iterator[None]:
    from tqdm import tqdm
    from tqdm.dask import TqdmCallback

    bar = TqdmCallback(tqdm_class=tqdm, desc="solving", unit="task", delay=2, disable=arguments.quiet)
    with _threads(arguments.workers), bar:
        yield


def deliver(result: xr.Dataset, ds: xr.Dataset, path: Path | None, arguments: argparse.Namespace) -> None:
    """Compute a lazy result, and print or write it."""
    kind = path.suffix.lower() if path else None
    if kind in (None, ".csv"):
        table.check_size(result, table.MOST_CSV_ROWS if path else table.MOST_PRINTED_ROWS)
    record = ("source_file", "source_format", "assumptions", "dropped")
    result = result.assign_attrs({key: ds.attrs[key] for key in record if key in ds.attrs})
    if kind in (None, ".csv") or result.nbytes < _LOADED_BYTES:
        with _computing(arguments):
            result = result.compute()
        _report(result)
    if path is None:
        table.print_table(result)
        return
    with output.staged(path) as temporary, _computing(arguments):
        if kind == ".csv":
            table.write_csv(result, temporary)
        elif kind == ".nc":
            result.to_netcdf(temporary)
        else:
            output.write_store(result, temporary)


def _report(result: xr.Dataset) -> None:
    import dask

    status, meanings = result["status"].data, result["status"].attrs["flag_meanings"].split()
    counts = dask.compute(*((status == flag).sum() for flag in range(len(meanings))))  # chunk by chunk
    for flag, (meaning, count) in enumerate(zip(meanings, counts, strict=True)):
        if flag and count:
            words = meaning.replace("_", " ")
            output.say(f"xpolrt: warning: {count:,} of {status.size:,} columns have status {flag}, {words}.")
