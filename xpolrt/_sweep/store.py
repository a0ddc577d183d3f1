"""A Zarr store that is filled chunk by chunk, and can be left at any moment.

A chunk's ``status`` is written after its outputs, and reads as "not computed yet" until then. So it is the
record of what is finished. The root's attributes hold the state, the chunks and a fingerprint of the work.
"""

import errno
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import fsspec
import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import collect_aiterator, sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore

from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError
from xpolrt._sweep.fingerprint import Steps, chunk_shape
from xpolrt._variables import PENDING

STATE, FINGERPRINT, CHUNKS = "xpolrt_sweep", "xpolrt_fingerprint", "xpolrt_chunks"
CREATING, UNFINISHED, COMPLETE = "creating", "unfinished", "complete"

_ROOT = "zarr.json"
#: Zarr writes a local file under such a name and then renames it, so a killed process may leave one.
_LEFTOVER = re.compile(r"[^/.]+\.[0-9a-f]{32}\.partial")


def _skeleton(template: xr.Dataset, steps: Steps) -> dict[str, Any]:
    """The files of a store with nothing computed: the metadata, and the coordinates that are in memory."""
    if nested := [name for name in template.coords if "/" in str(name)]:
        raise InputError(f"Zarr cannot hold the coordinate {nested[0]!r}. Give it a name without a slash.")
    encoding: dict[Any, dict[str, Any]] = {
        name: variable.encoding | {"chunks": chunk_shape(variable, steps)}
        for name, variable in template.variables.items()
        if name not in template.xindexes
    }
    for name in template:
        encoding[name]["fill_value"] = PENDING if name == "status" else np.nan
    files: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        try:
            template.to_zarr(
                MemoryStore(files), encoding=encoding, compute=False, safe_chunks=False, zarr_format=3
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Zarr cannot hold one of the coordinates {list(template.coords)}: {error}. "
                "Make it numbers, text or times without a time zone, or drop it."
            ) from error
    return files


def _dims(array: Any) -> tuple[str, ...]:
    return array.metadata.dimension_names or ()


@dataclass(frozen=True)
class SweepStore:
    """Only an address, so that it travels to the workers."""

    address: str | Store  # an absolute path, a URL or a Zarr store
    storage_options: Mapping[str, Any] | None

    @classmethod
    def at(cls, store: Any, storage_options: Mapping[str, Any] | None) -> "SweepStore":
        if isinstance(store, Store):
            return cls(store, None)
        if not isinstance(store, str | os.PathLike) or not str(store):
            raise InputError(f"store is {store!r}. Give a path, or an fsspec URL.")
        address = str(store) if "://" in str(store) else os.fspath(store)
        protocol, path = fsspec.core.split_protocol(address)
        if protocol in (None, "file", "local"):  # Zarr's own local store writes atomically, unlike fsspec's
            address = os.path.abspath(os.path.expanduser(path))
            if os.path.isfile(address):
                raise InputError(f"{address} is a file, and a sweep writes a folder. Choose another name.")
        elif protocol.split("::")[-1] not in fsspec.available_protocols():
            raise InputError(f"store is {address!r}, but fsspec knows no {protocol!r}. Check the URL.")
        return cls(address, storage_options)

    def _store(self, read_only: bool = False) -> Store:
        if isinstance(self.address, Store):
            return self.address
        if "://" not in self.address:
            return LocalStore(self.address, read_only=read_only)
        return FsspecStore.from_url(self.address, dict(self.storage_options or {}), read_only=read_only)

    def _current(self, read_only: bool = True) -> Store:
        """The store, for listing. An object store's client keeps old listings, without the workers' files."""
        store = self._store(read_only)
        if isinstance(store, FsspecStore):
            store.fs.invalidate_cache()
        return store

    def _group(self, read_only: bool = False) -> Any:
        if read_only:
            return zarr.open_group(self._current(), mode="r", zarr_format=3)
        return zarr.open_group(self._store(), mode="r+", zarr_format=3)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            raise OSError(
                error.errno,
                f"{os.strerror(error.errno)} while writing {self.address}. The finished chunks are kept: "
                "free some space, and run the same sweep again.",
            ) from error

    def record(self) -> dict[str, Any]:
        """The attributes of an earlier run; none if the store is empty. Refuses anything else."""
        store, attrs = self._current(), {}
        names: tuple[str, ...] = ()
        with suppress(FileNotFoundError):
            names = collect_aiterator(store.list_dir(""))
            if (root := sync(store.get(_ROOT, default_buffer_prototype()))) is not None:
                with suppress(ValueError, LookupError, TypeError):
                    attrs = dict(json.loads(root.to_bytes())["attributes"])
        if {STATE, FINGERPRINT, CHUNKS} <= set(attrs):
            return attrs
        if attrs or not all(_LEFTOVER.fullmatch(name) for name in names if name):
            raise InputError(
                f"{self.address} holds something that is not a sweep. Choose another store, or remove it."
            )
        return {}

    @contextmanager
    def creating(self, template: xr.Dataset, steps: Steps) -> Iterator[None]:
        """Lay the store out around the writing of the lazy coordinates. Begun again, it writes the same."""
        files, store = _skeleton(template.assign_attrs({STATE: UNFINISHED}), steps), self._store()
        root = files.pop(_ROOT)
        # The first file claims the store. It lists no arrays, because they are not there yet.
        claim = json.loads(root.to_bytes()) | {"consolidated_metadata": None}
        claim["attributes"][STATE] = CREATING
        with self._writing():
            sync(store.set(_ROOT, root.from_bytes(json.dumps(claim).encode())))
            for key in sorted(files, key=lambda key: (not key.startswith("status/"), key.endswith(_ROOT))):
                sync(store.set(key, files[key]))
        yield
        with self._writing():
            sync(store.set(_ROOT, root))

    def holds(self, template: xr.Dataset, steps: Steps) -> bool:
        """Whether the outputs are laid out as this sweep's. A copy may have its attributes, and be cut up."""
        stored = {
            name: dict(zip(_dims(array), zip(array.shape, array.chunks, strict=True), strict=True))
            for name, array in self._group(read_only=True).arrays()
        }
        return all(
            stored.get(name)
            == dict(zip(array.dims, zip(array.shape, chunk_shape(array, steps), strict=True), strict=True))
            for name, array in template.items()
        )

    def finished(self, outputs: Iterable[str], counts: Mapping[str, int]) -> Array:
        """Which of the chunks, so many along each batch dimension, have all their files and a status."""
        group = self._group(read_only=True)
        keys = set(collect_aiterator(group.store.list()))
        done = xr.Variable(list(counts), np.ones(list(counts.values()), bool))
        for name in outputs:
            if (array := group[name]).size:
                there = np.zeros(array.cdata_shape if array.ndim else (), bool)
                for index in np.ndindex(there.shape):
                    there[index] = f"{name}/{array.metadata.encode_chunk_key(index)}" in keys
                if name == "status":
                    there[there] = _has_status(array, np.argwhere(there))
                found = xr.Variable(_dims(array), there)
                done = done & found.isel({dim: 0 for dim in found.dims if dim not in counts})
        return np.asarray(done.transpose(*counts))

    def write(self, variables: Mapping[str, xr.Variable], place: Mapping[str, slice]) -> None:
        """One chunk of each."""
        group = None
        # Zarr's own error cannot travel back from a worker, even as a cause.
        with suppress(FileNotFoundError):
            group = self._group()
        if group is None:
            raise OSError(f"A worker does not find {self.address}. Choose a store that all workers share.")
        with self._writing():
            for name in sorted(variables, key="status".__eq__):
                # Even a chunk that is all NaN gets its file, so that a lost file can be told from it.
                array = group[name].with_config({"write_empty_chunks": True})
                where = tuple(place.get(dim, slice(None)) for dim in _dims(array))
                array[where] = variables[name].transpose(*_dims(array)).values

    def mark(self, state: str) -> None:
        store = self._current(read_only=False)
        with self._writing():
            for key in collect_aiterator(store.list()):
                if _LEFTOVER.fullmatch(key.rpartition("/")[2]):
                    sync(store.delete(key))
            self._group().attrs[STATE] = state

    def open(self) -> xr.Dataset:
        return xr.open_zarr(self._current(), consolidated=None)


def _has_status(status: Any, indices: Array) -> Array:
    """Whether each of these chunks holds a status. One that a file system left half written does not."""
    try:
        corners = tuple((indices * np.array(status.chunks, int)).T)
        return np.full(len(indices), (status.vindex[corners] if corners else status[...]) != PENDING)
    except (RuntimeError, ValueError):  # from the codecs
        if len(indices) < 2:
            return np.zeros(len(indices), bool)
        return np.concatenate([_has_status(status, half) for half in np.array_split(indices, 2)])
