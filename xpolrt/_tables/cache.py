"""Tables are kept in the user's cache folder, and the last few in memory."""

import os
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs
from cachetools import LRUCache

from xpolrt._tables.contents.recipe import Recipe
from xpolrt._tables.contents.table import Table
from xpolrt._tables.making.build import build

#: Beyond this, the tables that were used longest ago are removed.
MOST_BYTES = 500e6
_PREFIX, _WHOLE, _PARTIAL = "table-", ".npz", ".partial"
#: A file that has been half written for so many seconds was left by a process that died.
_ABANDONED = 3600

_lock = threading.RLock()
#: Each with the state that its file had. One whose file has changed is read again.
_in_memory: LRUCache[Path, tuple[Table, tuple[int, int] | None]] = LRUCache(8)


def folder() -> Path:
    return Path(os.environ.get("XPOLRT_CACHE") or platformdirs.user_cache_dir("xpolrt")).expanduser()


def _path(recipe: Recipe) -> Path:
    return folder() / f"{_PREFIX}{recipe.key}{_WHOLE}"


def _state(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None


def kept(recipe: Recipe) -> Table | None:
    """None if there is none, or it cannot be trusted."""
    path = _path(recipe)
    with _lock:
        table, state = _in_memory.get(path, (None, None))
        if state == _state(path):
            return table
        airless = kept(recipe.without_air()) if recipe.air else None
        if recipe.air and airless is None:
            return None
        try:
            with open(path, "rb") as file, np.load(file) as stored:  # it checks each array's checksum
                arrays = dict(stored)
            if arrays["key"] != recipe.key or arrays["count"] != len(arrays):
                return None
            table = Table.of(recipe, arrays, airless)
        except Exception:  # damage shows as errors of many kinds
            return None
        with suppress(OSError):
            path.touch()
        _in_memory[path] = table, _state(path)
        return table


def kept_or_built(recipe: Recipe, progress: bool) -> Table:
    if table := kept(recipe):
        return table
    airless = kept_or_built(recipe.without_air(), progress) if recipe.air else None
    table, path = kept(recipe) or build(recipe, airless, progress), _path(recipe)
    with _lock:
        with suppress(OSError):  # the table then lasts as long as the process
            _write(table, path)
            _make_room(path)
        _in_memory[path] = table, _state(path)
    return table


def _write(table: Table, path: Path) -> None:
    """No reader sees it until it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial, arrays = path.with_suffix(f".{uuid.uuid4().hex}{_PARTIAL}"), table.arrays()
    arrays |= {"key": np.array(table.recipe.key), "count": np.array(len(arrays) + 2)}
    try:
        with open(partial, "wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _make_room(newest: Path) -> None:
    """Files of other names are not ours."""
    for partial in newest.parent.glob(f"{_PREFIX}*{_PARTIAL}"):
        if time.time() - partial.stat().st_mtime > _ABANDONED:
            partial.unlink(missing_ok=True)
    files = newest.parent.glob(f"{_PREFIX}{'[0-9a-f]' * len(newest.stem.removeprefix(_PREFIX))}{_WHOLE}")
    states, total = {path: state for path in files if (state := _state(path))}, 0
    for path in sorted(states, key=states.__getitem__, reverse=True):
        total += states[path][1]
        if total > MOST_BYTES and path != newest:
            path.unlink(missing_ok=True)
