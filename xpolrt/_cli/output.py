"""Write so that nothing is lost and nothing is left half written."""

import json
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from xpolrt._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def say(message: str) -> None:
    """On the error stream, so that the output stream holds tables alone."""
    print(message, file=sys.stderr)


def is_store(path: Path) -> bool:
    return (path / "zarr.json").is_file() or (path / ".zgroup").is_file()


def is_unfinished_sweep(path: Path) -> bool:
    from xpolrt._sweep.store import CREATING, STATE, UNFINISHED

    try:
        return json.loads((path / "zarr.json").read_bytes())["attributes"][STATE] in (CREATING, UNFINISHED)
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _holds_something(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() else path.exists()


def checked(
    name: str | Path,
    kinds: Collection[str],
    overwrite: bool,
    inputs: Iterable[str] = (),
    resume: bool = False,
) -> Path:
    """Where to write, refused before any work is done if that would fail or destroy something."""
    path = Path(name).expanduser()
    kind = path.suffix.lower()
    if kind not in kinds:
        raise InputError(f"The output {name} must end in one of {', '.join(kinds)}.")
    if not path.parent.is_dir():
        raise InputError(f"The output's folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The output's folder {path.parent} cannot be written to. Choose another.")
    if any(Path(source).expanduser().resolve().is_relative_to(path.resolve()) for source in inputs):
        raise InputError(f"The output {name} is an input too. Choose another name.")
    if kind != ".zarr" and path.is_dir():
        raise InputError(f"{name} is a folder, and is never replaced by a file. Choose another name.")
    if kind == ".zarr" and (path.is_file() or (_holds_something(path) and not is_store(path))):
        raise InputError(
            f"{name} exists and is not a Zarr store, so it is never replaced. Choose another name."
        )
    if _holds_something(path) and not overwrite and not (resume and is_unfinished_sweep(path)):
        raise InputError(f"{name} exists. Add --overwrite to replace it, or choose another name.")
    return path


def _move_into_place(new: Path, path: Path) -> None:
    if not path.is_dir():
        new.replace(path)
        return
    # A folder cannot be replaced in one step, so the old one goes aside until the new one stands.
    aside = Path(tempfile.mkdtemp(prefix=f"{path.name}.old-", dir=path.parent))
    try:
        path.rename(aside / path.name)
        new.rename(path)
    finally:
        if not path.exists():
            (aside / path.name).rename(path)
        shutil.rmtree(aside)


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes ``path`` only if all goes well."""
    target = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".xpolrt-", dir=target.parent) as folder:
        yield Path(folder) / path.name
        _move_into_place(Path(folder) / path.name, target)
    say(f"Wrote {path}")


def write_store(result: xr.Dataset, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        result.to_zarr(path)


def write_figure(figure: "Figure", path: Path, dpi: int = 120) -> None:
    import matplotlib.pyplot as plt

    try:
        with staged(path) as temporary:
            figure.savefig(temporary, dpi=dpi)
    finally:
        plt.close(figure)


def write_sweep(sweep: Callable[[Path], object], path: Path, overwrite: bool) -> None:
    """Start or resume a sweep. One that replaces a store grows beside it until it is complete."""
    target = path.resolve()
    beside = target.with_name(f"{target.name}.partial")
    if not _holds_something(target):
        _start(sweep, target)
    elif not overwrite:
        say(f"Resuming {path}; --overwrite would start anew if the input has changed.")
        sweep(target)
    elif not _resumed(sweep, target):
        if not _resumed(sweep, beside):
            if is_unfinished_sweep(beside):  # of other input, from an earlier --overwrite
                shutil.rmtree(beside)
            _start(sweep, beside)
        _move_into_place(beside, target)
    say(f"Wrote {path}")


def _resumed(sweep: Callable[[Path], object], store: Path) -> bool:
    if is_unfinished_sweep(store):
        # Other input is refused here. Bad input is too, and is refused again by the fresh start that follows.
        with suppress(InputError):
            sweep(store)
            return True
    return False


def _start(sweep: Callable[[Path], object], store: Path) -> None:
    try:
        sweep(store)
    except InputError:
        if is_unfinished_sweep(store):  # mended input would be another sweep, so it can never be finished
            shutil.rmtree(store)
        raise
    except KeyboardInterrupt:
        say(f"{store} is unfinished. The same command resumes it.")
        raise
