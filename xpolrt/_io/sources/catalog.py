"""What a file's columns or variables mean, and the one way from them to a quantity.

A quantity may have several sources, and each source an adjusted version, flags and an uncertainty. Whatever
is read is put on record, and whatever is not is left over for the list of the unused.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.names import Heading, Part
from xpolrt._io.records.quantities import MEASURED, QUANTITIES, SOLVER_NAMES, VERTICAL, WHOLE
from xpolrt._io.records.record import Options, Record
from xpolrt._io.sources.quality import rejected
from xpolrt._io.text.values import BLANKS, strings
from xpolrt._units import convert, recased

_DESCRIBES_ANOTHER = re.compile(r"(?i)(qc|flags?|quality(_control)?|_sd|_se|_error|_mode|_dpres)$")
_FEW_BANDS = 8  # whose losses are reported one by one
_BAROMETER = ("hpa", "mb", "mbar", "millibar", "millibars")
_DEGREES = re.compile(r"(?i)(decimal[ _])?(deg(rees?)?|°|dd)?[ _]*(n|e|north|east)?")
# Short names that other things go by too, such as LT for local time. A failure to read one is no error.
_INESSENTIAL = ("Lt", "Lsky", "water_depth", "adg_s", "bbp_s")


@dataclass(frozen=True)
class _Reading:
    """One source's values, adjusted and screened, with their uncertainty in the same unit."""

    heading: Heading
    values: xr.Variable
    unit: str | None
    uncertainty: xr.Variable | None
    texts: tuple[str, ...]
    flagged: int = 0

    @property
    def count(self) -> int:
        """Of its values. A lazy source is taken to be full."""
        return (
            self.values.size if self.values.chunks else int(np.count_nonzero(~np.isnan(self.values.values)))
        )


class Catalog(ABC):
    """`entries` are the file's names, each with the unit that is given apart from the name."""

    #: For each row, the number of its cast. Adjusted values are chosen cast by cast.
    casts: np.ndarray | None = None

    def __init__(self, record: Record, options: Options, entries: Iterable[tuple[str, str | None]]) -> None:
        self.record, self.options = record, options
        self.units: dict[Heading, str | None] = {}
        self.texts: list[str] = []
        self.losses: Counter[str] = Counter()
        self._flagged: dict[str, np.ndarray] = {}  # lost and total
        self._sources: dict[str, dict[float | None, list[Heading]]] = {}
        self._parts: dict[tuple[str, float | None, Part, bool], list[Heading]] = {}
        self._fields: dict[str, dict[str, xr.DataArray]] = {}
        self._chosen: dict[str, Heading] = {}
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
            self._parts.setdefault((heading.name, heading.band, heading.part, heading.adjusted), []).append(
                heading
            )
        for heading in sorted(self.units, key=self._preference):
            if heading.part == "value":
                rivals = self._sources.setdefault(heading.name, {}).setdefault(heading.band, [])
                if not (heading.adjusted and any(_same_source(heading, rival) for rival in rivals)):
                    rivals.append(heading)

    @abstractmethod
    def _accepts(self, heading: Heading, unit: str) -> bool:
        """False if the source cannot hold what its name says."""

    @abstractmethod
    def _numbers(self, heading: Heading) -> xr.Variable:
        """A source as floats in its own unit, NaN where missing. A spectrum lies on `wavelength`."""

    @abstractmethod
    def raw(self, text: str) -> xr.Variable:
        """A source as the file has it."""

    @abstractmethod
    def error(self, heading: Heading, row: int, cause: str) -> InputError:
        """An error that says where in the file it is."""

    def _bands(self, heading: Heading) -> np.ndarray | None:
        """The wavelengths of a source that is a whole spectrum."""
        return None

    def _meanings(self, heading: Heading) -> dict[str, str]:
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
            if _is_lower_rrs(heading) and (heading.band in capital or self._is_subsurface(heading)):
                heading = replace(heading, name="subsurface_rrs")
            yield heading, unit

    def _preference(self, heading: Heading) -> tuple:
        in_utc = (self.units[heading] or "").lower() in ("utc", "gmt")
        return heading.rank >= 0, not in_utc, heading.rank, bool(heading.variant), heading.adjusted

    def __contains__(self, name: str) -> bool:
        return name in self._sources

    def forget(self, unusable: Callable[[Heading], bool]) -> None:
        """Treat some sources as not understood."""
        for rivals in (
            *self._parts.values(),
            *(r for slots in self._sources.values() for r in slots.values()),
        ):
            rivals[:] = [heading for heading in rivals if not unusable(heading)]
        left = {name: {b: r for b, r in slots.items() if r} for name, slots in self._sources.items()}
        self._sources, self._chosen = {name: slots for name, slots in left.items() if slots}, {}

    def headings(self, name: str) -> list[Heading]:
        """All sources of a quantity's values."""
        return [heading for rivals in self._sources.get(name, {}).values() for heading in rivals]

    def quantities(self) -> list[str]:
        """Those that the file has besides its labels, in its own order."""
        names = dict.fromkeys(heading.name for heading in self.units)
        return [name for name in names if name in self and QUANTITIES[name].role != "place"]

    def heading(self, name: str) -> Heading:
        """The source of a label: the preferred one, unless another is twice as full."""
        if name not in self._chosen:
            best, *rivals = self.headings(name)
            for rival in rivals if best.rank >= 0 else ():
                if 2 * self._filled(best) < self._filled(rival):
                    best = rival
            self._chosen[name] = best
        return self._chosen[name]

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

    def flagged(self, name: str) -> np.ndarray | None:
        """Where a label's own flag rules it out."""
        bad, texts = self._screen(self.heading(name))
        self.use(name, *texts)
        return None if bad is None else bad.values

    def numbers(self, name: str) -> xr.DataArray | None:
        """A quantity in our unit."""
        values = self.fields(name).get(name)
        if values is None or not QUANTITIES[name].unit:
            return values
        try:
            return convert(values, QUANTITIES[name].unit, repr(self.record.sources[name][0]))
        except InputError as error:
            raise self.record.error(str(error)) from None

    def fields(self, name: str) -> dict[str, xr.DataArray]:
        """A quantity in the file's unit, with its uncertainty if it is light; empty if the file lacks it."""
        if name in self and name not in self._fields:
            try:
                self._fields[name] = self._assemble(name)
                if name in _INESSENTIAL and QUANTITIES[name].role == "light":
                    self._refuse_counts(name)
            except InputError as error:
                if name not in _INESSENTIAL:
                    raise
                self._fields[name] = {}
                self.record.sources.pop(name, None)
                self.record.doubts[name] = f"{name} is left out. {str(error).partition(': ')[2]}"
        return self._fields.get(name, {})

    def _refuse_counts(self, name: str) -> None:
        with suppress(InputError):
            self._factor(self._fields[name][name].attrs.get("units"), QUANTITIES[name].relative_unit, name)
            return
        self.numbers(name)

    def _assemble(self, name: str) -> dict[str, xr.DataArray]:
        slots = dict(self._sources[name])
        whole = slots.pop(None, None)
        readings = [self._best(rivals) for rivals in slots.values()]
        if whole and (not slots or self._band_count(whole[0]) > sum(r.count > 0 for r in readings)):
            reading = self._best(whole)
            if reading.count or not slots:
                readings, slots = [reading], {}
        readings = self._in_one_unit(readings)
        self._put_on_record(name, readings)

        bands = np.array(list(slots)) if slots else self._bands(readings[0].heading)
        attrs = {"units": readings[0].unit} if readings[0].unit else {}

        def joined(layers: list[xr.Variable]) -> xr.DataArray:
            values = _along_wavelength(layers) if slots else layers[0]
            coords = {"wavelength": bands} if "wavelength" in values.dims else {}
            return xr.DataArray(values.data, coords, values.dims, attrs=attrs)

        fields = {name: joined([reading.values for reading in readings])}
        if any(reading.uncertainty is not None for reading in readings):
            fields[f"{name}_uncertainty"] = joined(
                [r.values * np.nan if r.uncertainty is None else r.uncertainty for r in readings]
            )
        return fields

    def _band_count(self, heading: Heading) -> int:
        if (bands := self._bands(heading)) is not None:
            return len(bands)
        tall = self.numbers("wavelength") if self.casts is not None else None
        return 0 if tall is None else len(np.unique(tall))

    def _best(self, rivals: list[Heading]) -> _Reading:
        """The preferred source, unless another is twice as full. Those of chlorophyll fill its gaps."""
        best = self._read(rivals[0])
        for heading in rivals[1:]:
            if best.count == best.values.size or best.heading.rank < 0:
                break
            with suppress(InputError):
                other = self._read(heading)
                self._factor(other.unit, QUANTITIES[heading.name].unit or None, heading.text)
                if 2 * (best.count + best.flagged) < other.count:
                    self.record.assume(f"{heading.text} was read, as it is fuller than {best.heading.text}.")
                    best = other
                elif heading.name == "chlorophyll" and other.values.dims == best.values.dims:
                    best = self._completed(best, other)
        return best

    def _completed(self, best: _Reading, other: _Reading) -> _Reading:
        factor = self._factor(other.unit, best.unit or QUANTITIES[best.heading.name].unit, other.heading.text)
        filled = replace(
            best, values=best.values.fillna(other.values * factor), texts=best.texts + other.texts
        )
        if filled.count == best.count:
            return best
        self.record.assume(f"Where {best.heading.text} is missing, {other.heading.text} was read.")
        return filled

    def _read(self, heading: Heading) -> _Reading:
        """A source, adjusted where it has been, and without what its flags rule out."""
        values, unit = self._numbers(heading), self.units[heading]
        bad, texts = self._screen(heading)
        texts.insert(0, heading.text)
        better = None if heading.adjusted else self._companion(heading, "value", adjusted=True)
        unit = unit or (self.units[better] if better else None)
        uncertainty = self._uncertainty(heading, values, unit, texts)
        if better:
            adjusted = self._numbers(better)
            if (factor := self._factor(self.units[better] or unit, unit, better.text)) != 1:
                adjusted = adjusted * factor
            its_bad, its_texts = self._screen(better)
            texts += [better.text, *its_texts]
            use = self._is_adjusted(heading, adjusted, its_bad, texts)
            values = xr.where(use, adjusted, values)
            if bad is not None or its_bad is not None:
                bad = xr.where(use, False if its_bad is None else its_bad, False if bad is None else bad)
            if (its_own := self._uncertainty(better, adjusted, unit, texts)) is not None:
                uncertainty = xr.where(use, its_own, np.nan if uncertainty is None else uncertainty)
        reading = _Reading(heading, values, unit, uncertainty, tuple(texts))
        if bad is None:
            return reading
        screened = replace(reading, values=values.where(~bad))
        if uncertainty is not None:
            screened = replace(screened, uncertainty=uncertainty.where(~bad))
        return replace(screened, flagged=max(reading.count - screened.count, 0))

    def _companion(self, heading: Heading, part: Part, adjusted: bool) -> Heading | None:
        """Under the source's own name; or under any name of its quantity, if it is the only source."""
        alone = len(self._sources[heading.name][heading.band]) == 1
        for band in (heading.band,) if part == "value" else (heading.band, None):
            found = self._parts.get((heading.name, band, part, adjusted), [])
            found = sorted(found, key=lambda other: "unc" not in other.text.lower())  # before a mere spread
            for candidate in found:
                if _same_source(candidate, heading):
                    return candidate
            if found and alone and part != "value":
                return found[0]
        return None

    def _screen(self, heading: Heading) -> tuple[xr.Variable | None, list[str]]:
        """Where a source's flags rule it out, and their names."""
        flags = [self._companion(heading, "flag", heading.adjusted)]
        if heading.adjusted and not flags[0] and heading in self._sources[heading.name][heading.band]:
            flags = [self._companion(heading, "flag", False)]  # there are no raw values for it to describe
        if heading.name in ("latitude", "longitude"):
            flags += self._parts.get(("position", None, "flag", False), [])
        if self.options.reject is not None and QUANTITIES[heading.name].role in MEASURED:
            flags += self.headings("flag")
        bad, texts = None, []
        for flag in filter(None, flags):
            its = rejected(self.record, flag, self.raw(flag.text), self._meanings(flag), self.options.reject)
            bad = its if bad is None else bad | its
            texts.append(flag.text)
        return bad, texts

    def _is_adjusted(
        self, heading: Heading, adjusted: xr.Variable, bad: xr.Variable | None, texts: list[str]
    ) -> xr.Variable:
        """By the data mode; without one, throughout each cast that has an adjusted value."""
        if adjusted.chunks is not None:
            self.record.assume(f"{heading.text} is the adjusted one.")
            return xr.Variable((), True)
        if mode := self._companion(heading, "mode", False):
            texts.append(mode.text)
            modes = self.raw(mode.text)
            use = xr.Variable(modes.dims, np.isin(strings(modes.values).astype(str), ("A", "D")))
        else:
            # Argo blanks an adjusted value that is bad, so its flag alone may show that there was one.
            worked_on = adjusted.notnull() | (
                False if bad is None else bad & self._numbers(heading).notnull()
            )
            down = {"wavelength", "layer", *(h.text for name in VERTICAL for h in self.headings(name))}
            use = worked_on.any([dim for dim in worked_on.dims if dim in down])
            if self.casts is not None:
                use = use.copy(data=np.isin(self.casts, self.casts[use.values]))
        casts = np.arange(use.size) if self.casts is None else self.casts
        if count := len(np.unique(casts[use.values.ravel()])):
            total = len(np.unique(casts))
            self.record.assume(f"{heading.text} is the adjusted one in {count} of {total} profiles.")
        return use

    def _uncertainty(
        self, heading: Heading, values: xr.Variable, unit: str | None, texts: list[str]
    ) -> xr.Variable | None:
        quantity = QUANTITIES[heading.name]
        found = (
            self._companion(heading, "uncertainty", heading.adjusted) if quantity.role == "light" else None
        )
        if found is None:
            return None
        try:
            spread = self._numbers(found)
            if self.units[found] in ("%", "percent"):
                spread = abs(values) * spread / 100
            elif (factor := self._factor(self.units[found], unit or quantity.unit, found.text)) != 1:
                spread = spread * factor
        except InputError as error:
            self.record.doubts[heading.name] = f"{found.text} is left out. {str(error).partition(': ')[2]}"
            return None
        if not set(spread.dims) <= set(values.dims):
            return None
        self.use(f"{heading.name}_uncertainty", found.text)
        return spread.set_dims(values.sizes).transpose(*values.dims)

    def _factor(self, unit: str | None, wanted: str | None, text: str) -> float:
        if unit is None or wanted is None or unit == wanted:
            return 1.0
        try:
            return float(convert(xr.DataArray(1.0, attrs={"units": unit}), wanted, repr(text)))
        except InputError as error:
            raise self.record.error(str(error)) from None

    def _in_one_unit(self, readings: list[_Reading]) -> list[_Reading]:
        units = {reading.unit for reading in readings}
        if len(units) == 1:
            return readings
        first = readings[0].heading
        ours = QUANTITIES[first.name].unit
        factors = [self._factor(reading.unit, ours, reading.heading.text) for reading in readings]
        if None in units and set(factors) != {1}:  # a unit written on the first column may be meant for all
            raise self.record.error(f"only some columns of {first.name} have a unit. Give it for all.")
        return [
            replace(
                reading,
                values=reading.values * factor,
                unit=ours,
                uncertainty=None if reading.uncertainty is None else reading.uncertainty * factor,
            )
            for reading, factor in zip(readings, factors, strict=True)
        ]

    def _put_on_record(self, name: str, readings: list[_Reading]) -> None:
        record, first = self.record, readings[0].heading
        self._chosen[name] = first
        for reading in readings:
            self.use(name, *reading.texts)
            band = reading.heading.band
            label = f"{name} at {band:g} nm" if band and len(readings) <= _FEW_BANDS else name
            counts = np.array([reading.flagged, reading.flagged + reading.count])
            self._flagged[label] = self._flagged.get(label, 0) + counts
        # Our own long names are totals by definition; a, b, c and bb are written both ways in the field.
        if name in WHOLE and all(reading.heading.alias in SOLVER_NAMES for reading in readings):
            record.includes_water[name] = True
        if name in ("aph", "ag") and first.alias in SOLVER_NAMES:
            record.fluorescent.append(name)
        if name == "Rrs" and _is_lower_rrs(first):
            record.assume(
                "rrs was taken for Rrs, above the surface. If it is the ratio below the surface, pass "
                "names={'rrs': 'subsurface_rrs'}."
            )
        whole_bands = Counter(int(reading.heading.band or 0) for reading in readings)
        band, count = whole_bands.most_common(1)[0]
        if count > 1 and len(whole_bands) <= 2 * _FEW_BANDS:
            twins = [r.heading.text for r in readings if int(r.heading.band or 0) == band]
            record.doubts[name] = (
                f"{twins[0]!r} and {twins[1]!r} were read as two bands within 1 nm. If they are two "
                "sensors or depths, choose one with names=."
            )
        if first.alias == "ed0":
            record.assume("Ed0 was taken for Es, the irradiance in air, as C-OPS names it.")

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
        for label, (lost, total) in self._flagged.items():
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


def _is_lower_rrs(heading: Heading) -> bool:
    return heading.name == "Rrs" and heading.rank >= 0 and bool(re.match("(insitu_)?rrs", heading.text))


def _along_wavelength(layers: list[xr.Variable]) -> xr.Variable:
    sizes = {dim: size for layer in layers for dim, size in layer.sizes.items()}
    data = np.stack([layer.set_dims(sizes).transpose(*sizes).data for layer in layers], axis=-1)
    values = xr.Variable((*sizes, "wavelength"), data)
    return values if values.chunks is None else values.chunk({"wavelength": -1})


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
