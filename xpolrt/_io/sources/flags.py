"""The one reading of quality flags that hold a code for each value."""

import re

import numpy as np
import xarray as xr

from xpolrt._io.records.names import Heading
from xpolrt._io.records.record import Record
from xpolrt._io.text.values import strings

# Argo, IMOS, QARTOD and WOCE agree on these: probably bad, bad, missing.
_BAD_CODES = ("3", "4", "9")
_BAD_WORDS = re.compile(r"(?i)bad|fail|suspect|questionable|missing|invalid|reject")
_GOOD_WORDS = re.compile(r"(?i)good|pass(ed)?|ok|valid|probably[ _]good|nan?")
_STANDARD_SCALE = re.compile(r"(?i)qc|quality_control")


def rejected(
    record: Record,
    heading: Heading,
    flags: xr.Variable,
    meanings: dict[str, str],
    reject: tuple[str, ...] | None,
) -> xr.Variable:
    """Where `flags` rule a value out. `meanings` are the file's own words for its codes, if it has any."""
    lazy = flags.chunks is not None
    codes = flags.data if lazy else np.char.upper(strings(flags.values).astype(str))
    found = set() if lazy else set(np.unique(codes).tolist()) - {""}
    if reject is None:
        reject = _by_default(record, heading, found, meanings)
    elif found and all(map(str.isdigit, found)):
        named = {meaning.upper(): code for code, meaning in meanings.items()}
        reject = tuple(named.get(flag, flag) for flag in reject)
        if words := [flag for flag in reject if not flag.lstrip("-").isdigit()]:
            raise record.error(f"reject holds {words[0]!r}, but the flags in {heading.text} are numbers.")
    record.assume(f"Quality flags that were rejected: {', '.join(reject) or 'none'}.")
    wanted = [int(flag) for flag in reject if flag.isdigit()] if lazy else np.array(reject, dtype=str)
    return xr.Variable(flags.dims, np.isin(codes, wanted))


def _by_default(
    record: Record, heading: Heading, found: set[str], meanings: dict[str, str]
) -> tuple[str, ...]:
    if own := tuple(code for code, meaning in meanings.items() if _BAD_WORDS.search(meaning)):
        return own
    words = {code for code in found if not code.isdigit() and not _GOOD_WORDS.fullmatch(code)}
    bad_words = {word for word in words if _BAD_WORDS.search(word)}
    # Outside the standard scale, 0 is mostly good and 1 mostly bad, but some have it the other way.
    counts_from_zero = "0" in found and len(found) > 1 and not _STANDARD_SCALE.search(heading.text)
    if counts_from_zero or words - bad_words or any(code.isdigit() and len(code) > 1 for code in found):
        record.doubts[heading.name] = (
            f"the flags in {heading.text!r} ({', '.join(sorted(found)[:8])}) are on no scale that is known, "
            f"and only {', '.join(_BAD_CODES)} were rejected. Pass reject= with those that mark a bad value."
        )
    return (*_BAD_CODES, *sorted(bad_words))
