"""What a file's columns or variables mean, and the account of which were used.

A quantity may have several sources, and each source an adjusted version, flags and an uncertainty. Whatever
is read is put on record, and whatever is not is left over for the list of the unused.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.names import Heading, Part
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Options, Record
from xpolrt._io.text.values import BLANKS, strings
from xpolrt._units import recased

_DESCRIBES_ANOTHER = re.compile(r"(?i)(qc|flags?|quality(_control)?|_sd|_se|_error|_mode|_dpres)$")
_BAROMETER = ("hpa", "mb", "mbar", "millibar", "millibars")
_DEGREES = re.compile(r"(?i)(decimal[ _])?(deg(rees?)?|°|dd)?[ _]*(n|e|north|east)?")


class Catalog(ABC):
    """`entries` are the file's names, each with the unit that is given apart from the name."""

    #: For each row, the number of its cast. Adjusted values are chosen cast by cast.
    casts: np.ndarray | None = None

    def __init__(self, record: Record, options: Options, entries: Iterable[tuple[str, str | None]]) -> None:
        self.record, self.options = record, options
        self.units: dict[Heading, str | None] = {}
        self.texts: list[str] = []
        self.losses: Counter[str] = Counter()
        #: By quantity and band, in order of preference.
        self.rivals: dict[str, dict[float | None, list[Heading]]] = {}
        self.flag_counts: dict[str, np.ndarray] = {}  # lost and total
        #: By quantity, band, part and whether adjusted.
        self.parts: dict[tuple[str, float | None, Part, bool], list[Heading]] = {}
        self.assembled: dict[str, dict[str, xr.DataArray]] = {}
        self.chosen: dict[str, Heading] = {}
        headings = []
        for text, unit in entries:
            self.texts.append(text)
            if heading := options.names.read(text):
                unit = heading.unit or unit or ""
                barometer = heading.name == "pressure" and unit.lower() in _BAROMETER
                if not barometer and self._accepts(heading, unit):
                    headings.append((heading, unit))
        for heading, unit in self._without_namesakes(headings):
            self.units[heading] = _spelled(heading, unit)
            self.parts.setdefault((heading.name, heading.band, heading.part, heading.adjusted), []).append(
                heading
            )
        for heading in sorted(self.units, key=self._preference):
            if heading.part == "value":
                rivals = self.rivals.setdefault(heading.name, {}).setdefault(heading.band, [])
                if not (heading.adjusted and any(_same_source(heading, rival) for rival in rivals)):
                    rivals.append(heading)

    @abstractmethod
    def _accepts(self, heading: Heading, unit: str) -> bool:
        """False if the source cannot hold what its name says."""

    @abstractmethod
    def values(self, heading: Heading) -> xr.Variable:
        """A source as floats in its own unit, NaN where missing. A spectrum lies on `wavelength`."""

    @abstractmethod
    def raw(self, text: str) -> xr.Variable:
        """A source as the file has it."""

    @abstractmethod
    def error(self, heading: Heading, row: int, cause: str) -> InputError:
        """An error that says where in the file it is."""

    def bands(self, heading: Heading) -> np.ndarray | None:
        """The wavelengths of a source that is a whole spectrum."""
        return None

    def meanings(self, heading: Heading) -> dict[str, str]:
        """The file's own word for each code of a flag."""
        return {}

    def _is_subsurface(self, heading: Heading) -> bool:
        """Whether the file shows that its lower-case rrs is the ratio below the surface."""
        return False

    def _without_namesakes(self, headings: list[tuple[Heading, str]]) -> Iterator[tuple[Heading, str]]:
        """Where one name could mean two things, the rest of the file decides."""
        values = [heading for heading, _ in headings if heading.part == "value"]
        plain = {heading.name for heading in values if heading.variant != "insitu"}
        capital = {heading.band for heading in values if heading.text.startswith("Rrs")}
        for heading, unit in headings:
            if heading.variant == "insitu" and heading.name in plain:
                continue  # the other side of a match-up, whose bands must not be mixed in
            if is_lower_rrs(heading) and (heading.band in capital or self._is_subsurface(heading)):
                heading = replace(heading, name="subsurface_rrs")
            yield heading, unit

    def _preference(self, heading: Heading) -> tuple:
        in_utc = (self.units[heading] or "").lower() in ("utc", "gmt")
        return heading.rank >= 0, not in_utc, heading.rank, bool(heading.variant), heading.adjusted

    def __contains__(self, name: str) -> bool:
        return name in self.rivals

    def forget(self, unusable: Callable[[Heading], bool]) -> None:
        """Treat some sources as not understood."""
        for rivals in (
            *self.parts.values(),
            *(r for slots in self.rivals.values() for r in slots.values()),
        ):
            rivals[:] = [heading for heading in rivals if not unusable(heading)]
        left = {name: {b: r for b, r in slots.items() if r} for name, slots in self.rivals.items()}
        self.rivals, self.chosen = {name: slots for name, slots in left.items() if slots}, {}

    def headings(self, name: str) -> list[Heading]:
        """All sources of a quantity's values."""
        return [heading for rivals in self.rivals.get(name, {}).values() for heading in rivals]

    def quantities(self) -> list[str]:
        """Those that the file has besides its labels, in its own order."""
        names = dict.fromkeys(heading.name for heading in self.units)
        return [name for name in names if name in self and QUANTITIES[name].role != "place"]

    def heading(self, name: str) -> Heading:
        """The source of a label: the preferred one, unless another is twice as full."""
        if name not in self.chosen:
            best, *rivals = self.headings(name)
            for rival in rivals if best.rank >= 0 else ():
                if 2 * self._filled(best) < self._filled(rival):
                    best = rival
            self.chosen[name] = best
        return self.chosen[name]

    def _filled(self, heading: Heading) -> int:
        return int(np.count_nonzero(~pd.isna(self._labels(heading))))

    def _labels(self, heading: Heading) -> np.ndarray:
        text = strings(self.raw(heading.text).values)
        text[text == ""] = None
        return text

    def labels(self, name: str) -> np.ndarray:
        """A label as text, None where blank."""
        heading = self.heading(name)
        self.use(name, heading.text)
        return self._labels(heading)

    def companion(self, heading: Heading, part: Part, adjusted: bool) -> Heading | None:
        """Under the source's own name; or under any name of its quantity, if it is the only source."""
        alone = len(self.rivals[heading.name][heading.band]) == 1
        for band in (heading.band,) if part == "value" else (heading.band, None):
            found = self.parts.get((heading.name, band, part, adjusted), [])
            found = sorted(found, key=lambda other: "unc" not in other.text.lower())  # before a mere spread
            for candidate in found:
                if _same_source(candidate, heading):
                    return candidate
            if found and alone and part != "value":
                return found[0]
        return None

    def use(self, name: str, *texts: str) -> None:
        """Note that these sources went into a quantity."""
        self.record.sources[name] = list(dict.fromkeys((*self.record.sources.get(name, ()), *texts)))

    def unused(self) -> list[str]:
        used = {text for texts in self.record.sources.values() for text in texts}
        return [text for text in self.texts if text and text not in used]

    def strangers(self) -> list[str]:
        """The unused sources that might matter: not understood, or a flag or label that was passed over."""
        known = {
            h.text for h in self.units if h.part != "value" or QUANTITIES[h.name].unit or h.name == "time"
        }
        names = self.options.names
        return [text for text in self.unused() if text not in known and not names.leaves_out(text)]

    def columns_to_check(self) -> list[str]:
        """Those of the strangers that have one value in each row."""
        return [text for text in self.strangers() if not _DESCRIBES_ANOTHER.search(text)]

    def is_inert(self, text: str) -> bool:
        """Whether a source is blank, or 0 or 1 throughout, so that it can tell nothing."""
        return False

    def close(self) -> Record:
        """The Record, with its account of what was lost and what was left."""
        record = self.record
        for label, (lost, total) in self.flag_counts.items():
            record.drop(lost, f"of {total} values of {label} for their quality flags")
            if 2 * lost > total:
                record.mostly_flagged.append(label)
        for what, count in self.losses.items():
            record.drop(count, what)
        record.ignored[:0] = self.unused()
        record.strangers += [text for text in self.strangers() if not self.is_inert(text)]
        return record


def _same_source(one: Heading, other: Heading) -> bool:
    return (one.alias, one.variant, one.rank) == (other.alias, other.variant, other.rank)


def is_lower_rrs(heading: Heading) -> bool:
    return heading.name == "Rrs" and heading.rank >= 0 and bool(re.match("(insitu_)?rrs", heading.text))


def _spelled(heading: Heading, unit: str) -> str | None:
    """A source's unit as `convert` reads it, or None if it has none."""
    name, relative = heading.name, QUANTITIES[heading.name].relative_unit
    if unit.lower() in ("-", "none") and relative and heading.part == "value":
        return relative  # light said to have no unit is not in watts
    if name == "pressure" and unit.lower() == "db":
        return "dbar"
    if name in ("latitude", "longitude") and _DEGREES.fullmatch(unit):
        return None
    if name in ("adg_s", "bbp_s") or unit.lower() in BLANKS or unit == "±":
        return None  # NASA labels the slopes with the units of their coefficients
    return recased(unit)
