"""The one vocabulary: what the name of a column or a variable means, in any format.

A name is a quantity, then perhaps a band, a word such as `_adjusted` or `_qc`, and a unit. If any of it is
left over, it is not understood at all.
"""

import copy
import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from xpolrt._errors import InputError
from xpolrt._io.records.quantities import QUANTITIES

Part = Literal["value", "flag", "uncertainty", "mode"]

#: Each alias's quantity, and its rank among the others of that quantity.
ALIASES = {
    alias: (name, rank)
    for name, quantity in QUANTITIES.items()
    if quantity.role != "uncertainty"
    for rank, alias in reversed(list(enumerate((*quantity.aliases, name.lower()))))
}
_FLAGS = "qc quality_control qc_agg qc_flag quality_flag quality flag flags flag_w qf"
_UNCERTAINTIES = "uncertainty unc sd std stdev std_dev se error err rmsd"
_PARTS: dict[str, Part] = {
    **dict.fromkeys(_FLAGS.split(), "flag"),
    **dict.fromkeys(_UNCERTAINTIES.split(), "uncertainty"),
    "data_mode": "mode",
}
_LABELS = ("station", "cast", "sample", "flag")  # a flag on one of these is on nothing that could be dropped
_LONGEST = 100  # characters
_BANDS = (150.0, 2600.0)  # nm; another number in a name is a depth, a year or a serial number

_NUMBER = r"\d{3,4}(?:[.,_]\d+)?"
_BAND = re.compile(rf"(_?)({_NUMBER})(?:_?nm)?")
_SUFFIX = re.compile(rf"(.+?)(_adjusted|_adj)?(?:_({'|'.join(_PARTS)}))?")
_SUFFIX_BEFORE_BAND = re.compile(rf"(.+?)_(adjusted|{'|'.join(_PARTS)})_?({_NUMBER})")
_ALGORITHM = re.compile(r"_(giop|qaa|gsm|lee)$")  # of NASA's products
_BELOW_SURFACE = re.compile(r"(?i)^e_?d[_ ]?0[-−]")
_BRACKETED_BAND = re.compile(r"[(\[]\s*(\d{3,4}(?:[.,]\d+)?)\s*(?:nm)?\s*[)\]]")
_BRACKETED_UNIT = re.compile(r"([^(\[]+)[(\[](.*)[)\]]")
# PANGAEA puts a remark after the unit. One that only names the method leaves the meaning alone.
_REMARK = re.compile(r"(.+\])\s*\((.*)\)")
_METHOD = re.compile(r"(?i)[^<>\d]*(hplc|chromatograph|fluorom|photomet|radiomet|\bctd\b)[^<>\d]*")
_TRAILING_UNIT = re.compile(
    r"(.+?)(?:\s*[,/]\s*|\s+in\s+|[\s_]+)"
    r"(nm|[uμ]m|c?m|ft|db|dbar|deg(?:rees?)?(?:_north|_east)?|rad|deg_?[CF]|°C|psu|utc|gmt|knots|m[/_]s"
    r"|(?:1[/_]|per[_ ])(?:c?m|sr)|(?:c?m|sr)(?:\^?[-−]|_)?1|mg[/_ ]?m[\^_]?-?3|[uμ]g[/_]?l"
    r"|[uμm]?W[/ ].+|[uμm]?W_c?m2(?:_nm|_sr|_um)+)",
    re.IGNORECASE,
)
# Units as they are spelled where a name may hold only letters, digits and underscores.
_RESPELLED = [
    (re.compile(pattern, re.IGNORECASE), spelling)
    for pattern, spelling in [
        (r"^(?:per_|1_)", "1/"),
        (r"^(c?m|sr)_?1$", r"1/\1"),
        (r"^mg_?m_?-?3$", "mg/m3"),
        (r"^([uμ]g)_?l$", r"\1/l"),
        (r"^m_s$", "m/s"),
        (r"(?<=[W2mr])_(?=c?m2|nm|um|sr)", "/"),
    ]
]


@dataclass(frozen=True)
class Heading:
    """A name, understood."""

    text: str
    name: str
    alias: str
    band: float | None = None
    unit: str | None = None
    part: Part = "value"
    adjusted: bool = False
    rank: int = 0  # the lowest is preferred, and one below zero was named by the user or the format
    variant: str = ""  # the method or instrument, where the name gives one


class Vocabulary:
    """The built-in names, and before them the user's own. One that maps to None is left out unremarked."""

    def __init__(self, names: Mapping[str, str | None] | None = None) -> None:
        self._own: dict[str, Heading | None] = {}
        self._unmet: dict[str, str] = {}
        if names is not None and not isinstance(names, Mapping):
            raise InputError(f"names is {names!r:.80}. Give a dict, such as {{'tiefe': 'depth'}}.")
        for text, target in (names or {}).items():
            key = _key(_tidied(str(text)))
            self._own[key], self._unmet[key] = _target(text, target), str(text)

    def with_defaults(self, names: Mapping[str, str | None]) -> "Vocabulary":
        """With a format's own names too, for what the user has not named."""
        taken = {target.name for target in self._own.values() if target}
        defaults = Vocabulary(names)._own
        extended = copy.copy(self)
        extended._own = {k: to for k, to in defaults.items() if not to or to.name not in taken} | self._own
        return extended

    def unmet(self) -> list[str]:
        """The user's names that nothing has matched so far."""
        return list(self._unmet.values())

    def read(self, text: str) -> Heading | None:
        found = self._lookup(text)
        return found if isinstance(found, Heading) else None

    def leaves_out(self, text: str) -> bool:
        return self._lookup(text) is False

    def _lookup(self, text: str) -> Heading | Literal[False] | None:
        for reading in _readings(text) if self._own else ():
            if reading.alias in self._own:
                self._unmet.pop(reading.alias, None)
                target = self._own[reading.alias]
                if target is None:
                    return False
                if reading.band is None or (target.band is None and QUANTITIES[target.name].spectral):
                    return replace(
                        target,
                        text=text,
                        band=target.band or reading.band,
                        unit=target.unit or reading.unit,
                        part=reading.part if target.part == "value" else target.part,
                        adjusted=reading.adjusted or target.adjusted,
                        rank=-1,
                    )
        return _built_in(text)


def understand(text: str) -> Heading | None:
    """A name such as `Depth (m)` or `a(440) [1/m]` that holds a quantity itself, not its flag or error."""
    heading = _built_in(text)
    return heading if heading and heading.part == "value" else None


def _target(text: object, target: object) -> Heading | None:
    if target is None:
        return None
    if heading := _built_in(str(target)):
        return heading
    close = difflib.get_close_matches(str(target).lower(), ALIASES, 3)
    raise InputError(
        f"names gives {text!r} the meaning {target!r}, which is not known. Give a name such as "
        f"{', '.join(map(repr, close or ['depth', 'Lu490', 'chl_qc']))}, or None to leave it out."
    )


def _built_in(text: str) -> Heading | None:
    if len(text) > _LONGEST or text[:1].isdigit() or _BELOW_SURFACE.match(text):
        return None
    for reading in _readings(text):
        if reading.alias not in ALIASES:
            continue
        name, rank = ALIASES[reading.alias]
        if reading.band is not None and not QUANTITIES[name].spectral:
            continue
        if reading.part == "flag" and name in _LABELS:
            return None
        return replace(reading, name=name, rank=rank)
    return None


def _readings(text: str) -> Iterator[Heading]:
    """Each way to take a name apart, the most literal first. Their `name` is still empty."""
    label, method = _tidied(text), ""
    yield Heading(text, "", _key(label))
    if remarked := _REMARK.fullmatch(label):
        label, method = remarked.groups()
        if not _METHOD.fullmatch(method):
            return
    stems: list[tuple[str, str | None]] = [(label, None)]
    if match := _BRACKETED_UNIT.fullmatch(label):
        stems.append((match[1], match[2].strip() or None))
    if match := _TRAILING_UNIT.fullmatch(label):
        stems.append((match[1], _respelled(match[2])))
    for stem, unit in stems:
        for key, variant in _variants(_key(stem)):
            for body, adjusted, part in _suffixes(key):
                for alias, band in _bands(body):
                    yield Heading(text, "", alias, band, unit, part, adjusted, variant=variant or method)


def _variants(key: str) -> Iterator[tuple[str, str]]:
    yield key, ""
    if key.startswith("insitu_"):
        yield key.removeprefix("insitu_"), "insitu"
    if algorithm := _ALGORITHM.search(key):
        yield key[: algorithm.start()], algorithm[1]


def _suffixes(key: str) -> Iterator[tuple[str, bool, Part]]:
    yield key, False, "value"
    if early := _SUFFIX_BEFORE_BAND.fullmatch(key):
        key = f"{early[1]}_{early[3]}_{early[2]}"
    if (match := _SUFFIX.fullmatch(key)) and (match[2] or match[3]):
        yield match[1], bool(match[2]), _PARTS.get(match[3], "value")


def _bands(body: str) -> Iterator[tuple[str, float | None]]:
    yield body, None
    for start in range(1, len(body) - 2):
        match = _BAND.fullmatch(body, start)
        # In Ed0490 or Lu0490 the zero is a depth, and no padding.
        if match and (match[1] or match[2][0] != "0" or body[:start] not in ("ed", "eu", "lu")):
            band = float(re.sub("[,_]", ".", match[2]))
            if _BANDS[0] <= band <= _BANDS[1]:
                yield body[:start], band


def _tidied(text: str) -> str:
    return _BRACKETED_BAND.sub(r"_\1", unicodedata.normalize("NFKC", text).strip().lstrip("#%").strip())


def _key(stem: str) -> str:
    return re.sub(r"[\s_:-]+", "_", stem.lower()).strip("_")


def _respelled(unit: str) -> str:
    for pattern, spelling in _RESPELLED:
        unit = pattern.sub(spelling, unit)
    return unit
