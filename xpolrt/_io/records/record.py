"""What every reader returns: the file's own quantities, before anything is modeled or mended."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from xpolrt._errors import InputError, warn
from xpolrt._io.records.names import Vocabulary
from xpolrt._io.records.quantities import MEASURED, QUANTITIES
from xpolrt._units import convert


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file may leave open."""

    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    reject: tuple[str, ...] | None = None
    names: Vocabulary = field(default_factory=Vocabulary)
    stack: bool = False

    def with_names(self, names: dict[str, str | None]) -> "Options":
        """With a format's own names, below the user's."""
        return replace(self, names=self.names.with_defaults(names))


@dataclass
class Record:
    """The quantities of one file, under the keys of `QUANTITIES` and still in the file's units.

    Each field has its own `wavelength` axis. Those that vary with depth lie on `level`, and `depth` gives
    the levels of each profile in meters: ascending, distinct, and padded with NaN.
    """

    path: str
    format: str
    fields: dict[str, xr.DataArray] = field(default_factory=dict)
    coords: dict[str, xr.DataArray] = field(default_factory=dict)
    depth: xr.DataArray | None = None
    depth_is_layer_top: bool = False
    includes_water: dict[str, bool] = field(default_factory=dict)  # of a, b, c and bb, where the file says
    time_fixes_sun: bool | xr.DataArray = True  # False for a date without a time of day
    composite_day: xr.DataArray | None = None  # the day of each map that is made of many overpasses
    normalized: bool = False  # whether Rrs has been brought to a view straight down
    above_water: bool = False  # whether the file says that its sensors were
    stacked: bool = False
    uneven_bands: list[str] = field(default_factory=list)  # fields whose stacked files differ in them
    fluorescent: list[str] = field(default_factory=list)  # aph and ag, if given under the solver's names
    files: list[str] = field(default_factory=list)  # if there are several
    sources: dict[str, list[str]] = field(default_factory=dict)  # the file's names for each quantity read
    ignored: list[str] = field(default_factory=list)  # the columns, variables and header facts that were not
    strangers: list[str] = field(default_factory=list)  # those among them that might matter
    remarks: list[str] = field(default_factory=list)  # unused attributes, and keys such as the investigators
    doubts: dict[str, str] = field(default_factory=dict)  # a warning, for whoever wants that quantity
    assumptions: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    mostly_flagged: list[str] = field(default_factory=list)

    @property
    def has_status(self) -> bool:
        """As a table of a solution does."""
        return "status" in self.ignored

    def take(self, name: str) -> xr.DataArray:
        """A field in our unit, with ascending wavelengths."""
        try:
            values = convert(self.fields[name], QUANTITIES[name].unit, name)
        except InputError as error:
            raise self.error(str(error)) from None
        if "wavelength" in values.dims and not values.indexes["wavelength"].is_monotonic_increasing:
            return values.sortby("wavelength")
        return values

    def place(self, name: str) -> xr.DataArray | None:
        """The coordinate that is the time, latitude or longitude, under whatever name a dimension has."""
        keys = (name, *self.sources.get(name, ()))
        return next((self.coords[key] for key in keys if key in self.coords), None)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def assume(self, message: str, *, warn: bool = False) -> None:
        if message not in self.assumptions:
            self.assumptions.append(message)
            if warn:
                self.warn(message)

    def drop(self, count: int | np.integer, what: str, *, warn: bool = False) -> None:
        if count:
            self.dropped.append(f"{count} {what}")
            if warn:
                self.warn(f"Dropped {count} {what}.")

    def warn(self, message: str) -> None:
        warn(f"{self.path}: {message}")

    def warn_of_flags(self, names: list[str]) -> None:
        """Warn if the file's own quality flags took most of a field that is wanted."""
        if lost := [label for label in self.mostly_flagged if label.split()[0] in names]:
            self.warn(
                f"quality flags rule out most values of {' and '.join(lost)}; see attrs['dropped']. "
                "To keep those flagged 3 (probably bad), pass reject=[4, 9]."
            )

    def inventory(self) -> str:
        """What the file has, in words, for a message about what it lacks."""
        held = []
        for name, values in self.fields.items():
            if QUANTITIES[name].role in MEASURED:
                bands = values.coords["wavelength"].values if "wavelength" in values.dims else np.empty(0)
                span = " to ".join(f"{band:g}" for band in np.unique(np.sort(bands)[[0, -1][: bands.size]]))
                held.append(f"{name} ({QUANTITIES[name].meaning}{f', {span} nm' if span else ''})")
        text = ", ".join(held) or "no usable optical quantity"
        if self.ignored:
            text += f"; not used: {shortlist(self.ignored)} (names= can say what these hold)"
        if self.dropped:
            text += f"; dropped: {', '.join(self.dropped)}"
        return text

    def attrs(self) -> dict[str, str]:
        return {
            "source_file": ", ".join(Path(path).name for path in self.files or [self.path]),
            "source_format": self.format,
            "assumptions": "\n".join(self.assumptions) or "none",
            "dropped": "\n".join(self.dropped) or "none",
        }


def shortlist(names: list[str], most: int = 12) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:40] for name in names[:most]) + rest


def line_error(path: str, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")
