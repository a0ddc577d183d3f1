"""One source as it should be used: adjusted, screened by its flags, and with its uncertainty."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.names import Heading
from xpolrt._io.records.quantities import MEASURED, QUANTITIES, VERTICAL
from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.sources.flags import rejected
from xpolrt._io.text.values import strings
from xpolrt._units import convert


@dataclass(frozen=True)
class Reading:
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


def read_source(catalog: Catalog, heading: Heading) -> Reading:
    """A source, adjusted where it has been, and without what its flags rule out."""
    values, unit = catalog.values(heading), catalog.units[heading]
    bad, texts = _screen(catalog, heading)
    texts.insert(0, heading.text)
    better = None if heading.adjusted else catalog.companion(heading, "value", adjusted=True)
    unit = unit or (catalog.units[better] if better else None)
    uncertainty = _uncertainty(catalog, heading, values, unit, texts)
    if better:
        adjusted = catalog.values(better)
        if (factor := unit_factor(catalog, catalog.units[better] or unit, unit, better.text)) != 1:
            adjusted = adjusted * factor
        its_bad, its_texts = _screen(catalog, better)
        texts += [better.text, *its_texts]
        use = _is_adjusted(catalog, heading, adjusted, its_bad, texts)
        values = xr.where(use, adjusted, values)
        if bad is not None or its_bad is not None:
            bad = xr.where(use, False if its_bad is None else its_bad, False if bad is None else bad)
        if (its_own := _uncertainty(catalog, better, adjusted, unit, texts)) is not None:
            uncertainty = xr.where(use, its_own, np.nan if uncertainty is None else uncertainty)
    reading = Reading(heading, values, unit, uncertainty, tuple(texts))
    if bad is None:
        return reading
    screened = replace(reading, values=values.where(~bad))
    if uncertainty is not None:
        screened = replace(screened, uncertainty=uncertainty.where(~bad))
    return replace(screened, flagged=max(reading.count - screened.count, 0))


def _screen(catalog: Catalog, heading: Heading) -> tuple[xr.Variable | None, list[str]]:
    """Where a source's flags rule it out, and their names."""
    flags = [catalog.companion(heading, "flag", heading.adjusted)]
    if heading.adjusted and not flags[0] and heading in catalog.rivals[heading.name][heading.band]:
        flags = [catalog.companion(heading, "flag", False)]  # there are no raw values for it to describe
    if heading.name in ("latitude", "longitude"):
        flags += catalog.parts.get(("position", None, "flag", False), [])
    if catalog.options.reject is not None and QUANTITIES[heading.name].role in MEASURED:
        flags += catalog.headings("flag")
    bad, texts = None, []
    for flag in filter(None, flags):
        its = rejected(
            catalog.record, flag, catalog.raw(flag.text), catalog.meanings(flag), catalog.options.reject
        )
        bad = its if bad is None else bad | its
        texts.append(flag.text)
    return bad, texts


def _is_adjusted(
    catalog: Catalog, heading: Heading, adjusted: xr.Variable, bad: xr.Variable | None, texts: list[str]
) -> xr.Variable:
    """By the data mode; without one, throughout each cast that has an adjusted value."""
    if adjusted.chunks is not None:
        catalog.record.assume(f"{heading.text} is the adjusted one.")
        return xr.Variable((), True)
    if mode := catalog.companion(heading, "mode", False):
        texts.append(mode.text)
        modes = catalog.raw(mode.text)
        use = xr.Variable(modes.dims, np.isin(strings(modes.values).astype(str), ("A", "D")))
    else:
        # Argo blanks an adjusted value that is bad, so its flag alone may show that there was one.
        worked_on = adjusted.notnull() | (False if bad is None else bad & catalog.values(heading).notnull())
        down = {"wavelength", "layer", *(h.text for name in VERTICAL for h in catalog.headings(name))}
        use = worked_on.any([dim for dim in worked_on.dims if dim in down])
        if catalog.casts is not None:
            use = use.copy(data=np.isin(catalog.casts, catalog.casts[use.values]))
    casts = np.arange(use.size) if catalog.casts is None else catalog.casts
    if count := len(np.unique(casts[use.values.ravel()])):
        total = len(np.unique(casts))
        catalog.record.assume(f"{heading.text} is the adjusted one in {count} of {total} profiles.")
    return use


def _uncertainty(
    catalog: Catalog, heading: Heading, values: xr.Variable, unit: str | None, texts: list[str]
) -> xr.Variable | None:
    quantity = QUANTITIES[heading.name]
    found = catalog.companion(heading, "uncertainty", heading.adjusted) if quantity.role == "light" else None
    if found is None:
        return None
    try:
        spread = catalog.values(found)
        if catalog.units[found] in ("%", "percent"):
            spread = abs(values) * spread / 100
        elif (factor := unit_factor(catalog, catalog.units[found], unit or quantity.unit, found.text)) != 1:
            spread = spread * factor
    except InputError as error:
        catalog.record.doubts[heading.name] = f"{found.text} is left out. {str(error).partition(': ')[2]}"
        return None
    if not set(spread.dims) <= set(values.dims):
        return None
    catalog.use(f"{heading.name}_uncertainty", found.text)
    return spread.set_dims(values.sizes).transpose(*values.dims)


def unit_factor(catalog: Catalog, unit: str | None, wanted: str | None, text: str) -> float:
    if unit is None or wanted is None or unit == wanted:
        return 1.0
    try:
        return float(convert(xr.DataArray(1.0, attrs={"units": unit}), wanted, repr(text)))
    except InputError as error:
        raise catalog.record.error(str(error)) from None


def ruled_out(catalog: Catalog, name: str) -> np.ndarray | None:
    """Where a label's own flag rules it out."""
    bad, texts = _screen(catalog, catalog.heading(name))
    catalog.use(name, *texts)
    return None if bad is None else bad.values
