"""The catalog of a table of text cells."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.names import Heading
from xpolrt._io.records.quantities import MEASURED, QUANTITIES, WHOLE
from xpolrt._io.records.record import Options, Record, line_error
from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.text import values as parse

_MOST_CODES = 1000  # a column with more distinct cells is no flag or label, and is not tidied
_ANY_VALUE = ("relative_azimuth", "bottom_depth")
_BELOW_LIMIT = re.compile(r"(?i)[<≤]\s*(?:[\d.,e-]+|lod|loq|m?dl)|bdl|b\.d\.l\.|blod|bld")
_ABOVE_LIMIT = re.compile(r"[>≥]\s*[\d.,]+")
# A spreadsheet would run these as formulas, so a careful writer puts an apostrophe first.
_GUARD = re.compile(r"^'(?=\s*[=+@-])")


class Columns(Catalog):
    """`rows` pairs each line number with its cells."""

    def __init__(
        self,
        record: Record,
        names: Sequence[str],
        units: Sequence[str] | None,
        rows: Iterable[tuple[int, list[str]]],
        delimiter: str,
        options: Options,
    ) -> None:
        given = [*(units or ()), *[""] * len(names)]
        super().__init__(record, options, zip(names, given, strict=False))
        self._refuse_twins()
        self.missing = list(parse.USUAL_FILL)
        self.below_detection = self.above_detection = np.nan  # the codes that stand for such values
        self._parsed: dict[Heading, xr.Variable] = {}
        self.lines: list[int] = []
        kept = []
        width = max(index for index, name in enumerate(names) if name) + 1
        for line, cells in rows:
            if len(cells) < width or any(cells[len(names) :]):
                cause = "The file may be cut short" if len(cells) < width else "Check the separators"
                raise line_error(
                    record.path, line, f"found {len(cells)} values for {width} columns. {cause}."
                )
            self.lines.append(line)
            kept.append(cells)
        if not kept:
            raise record.error("there are no rows of data below the header. The file may be cut short.")
        self._cells: dict[str, Sequence[str]] = {}
        for name, column in zip(names, zip(*kept, strict=False), strict=False):
            self._cells.setdefault(name, column)
        self.casts = np.zeros(len(kept), dtype=int)
        values = (h.text for h in self.units if h.part == "value" and QUANTITIES[h.name].unit)
        self.decimal = options.decimal or parse.decimal_mark(map(self._cells.__getitem__, values), delimiter)

    def _refuse_twins(self) -> None:
        seen: dict[tuple, Heading] = {}
        for heading in self.units:
            if heading.part != "value" or not (
                QUANTITIES[heading.name].unit or heading.name in ("time", "date")
            ):
                continue
            twin = seen.setdefault(
                (heading.name, heading.band, heading.variant, self._preference(heading)), heading
            )
            if twin is not heading or self.texts.count(heading.text) > 1:
                raise self.record.error(
                    f"two columns, {twin.text!r} and {heading.text!r}, have one meaning. Rename one, or "
                    "leave it out with names=."
                )

    def _accepts(self, heading: Heading, unit: str) -> bool:
        return heading.name != "source" or "w" in unit.lower()  # else it says where the data came from

    def raw(self, text: str) -> xr.Variable:
        blank = {f"{value:g}" for value in self.missing} | parse.BLANKS
        cells = self._cells[text]
        distinct = set(cells)
        if len(distinct) > _MOST_CODES:
            return xr.Variable("row", np.array(cells, dtype=object))
        plain = {cell: "" if cell.lower() in blank else re.sub(r"[.,]0+$", "", cell) for cell in distinct}
        return xr.Variable("row", np.array([plain[cell] for cell in cells], dtype=object))

    def is_inert(self, text: str) -> bool:
        few = len(set(self._cells[text][:_MOST_CODES])) < 10
        return few and set(self.raw(text).values) - {""} in (set(), {"0"}, {"1"})

    def _labels(self, heading: Heading) -> np.ndarray:
        cells = self._cells[heading.text]
        blank = {"", *(f"{value:g}" for value in self.missing)}
        if QUANTITIES[heading.name].unit or heading.name in ("time", "date"):
            blank |= {cell for cell in set(cells) if cell.lower() in parse.BLANKS}
        # A no-break space, or two spaces, look like one space to whoever typed the name.
        plain = {
            cell: None
            if cell in blank
            else " ".join(unicodedata.normalize("NFC", _GUARD.sub("", cell)).split())
            for cell in set(cells)
        }
        return np.array([plain[cell] for cell in cells], dtype=object)

    def error(self, heading: Heading, row: int, cause: str) -> InputError:
        return line_error(self.record.path, self.lines[row], f"in the column {heading.text!r}, {cause}")

    def values(self, heading: Heading) -> xr.Variable:
        if heading not in self._parsed:
            self._parsed[heading] = xr.Variable("row", self._parse(heading))
        return self._parsed[heading]

    def _parse(self, heading: Heading) -> np.ndarray:
        quantity, cells = QUANTITIES[heading.name], self._cells[heading.text]
        below = above = np.zeros(len(cells), dtype=bool)
        try:
            values = parse.numbers(cells, self.decimal, partial(self.error, heading))
        except InputError:
            if quantity.role not in MEASURED:
                raise
            below, above = (
                np.array([bool(limit.fullmatch(cell)) for cell in cells])
                for limit in (_BELOW_LIMIT, _ABOVE_LIMIT)
            )
            plain = ["" if beyond else cell for cell, beyond in zip(cells, below | above, strict=True)]
            values = parse.numbers(plain, self.decimal, partial(self.error, heading))
        if heading.name != "bottom_depth" and np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            raise self.error(
                heading, row, f"{cells[row]!r} is not finite. Correct it, or leave the cell empty."
            )
        missing = np.isin(values, self.missing[len(parse.USUAL_FILL) :])  # as declared
        below, above = below | (values == self.below_detection), above | (values == self.above_detection)
        below, above = below & ~missing, above & ~missing
        missing |= np.isin(values, self.missing) | below | above
        if quantity.role != "place" and heading.name not in _ANY_VALUE:
            missing |= parse.is_fill(values)
        values = np.where(missing, np.nan, values)
        if heading.part == "value" and (below | above).any():
            self._beyond_limits(heading.name, values, below, above)
        return values

    def _beyond_limits(self, name: str, values: np.ndarray, below: np.ndarray, above: np.ndarray) -> None:
        """Too little of a constituent to detect is none. Light, or a total with water, cannot be none."""
        if QUANTITIES[name].role == "iop" and name not in WHOLE and below.any():
            values[below] = 0.0
            self.record.assume(f"Values of {name} below the detection limit are 0.")
            below = np.zeros_like(below)
        if lost := np.count_nonzero(below | above):
            self.losses[f"values of {name} beyond a detection limit"] += int(lost)
            if QUANTITIES[name].role == "iop":
                self.record.doubts[name] = (
                    f"values of {name} lie beyond a detection limit. They are gaps, which neighboring depths "
                    "fill with milder values. Write in an estimate if they matter."
                )
