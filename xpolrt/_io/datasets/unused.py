"""The account of what a reader used and left, and the warnings about what it left that might matter."""

import difflib
import re
from collections.abc import Iterator

from xpolrt._io.records.names import understand
from xpolrt._io.records.quantities import QUANTITIES, VERTICAL
from xpolrt._io.records.record import Record, shortlist

_MOST_LISTED = 30  # in `assumptions`; the attribute `unused` has all
_LONG_NAMES = ["absorption", "scattering", "attenuation", "backscattering", "chlorophyll", "wavelength"]
_LONG_NAMES += [name for name, quantity in QUANTITIES.items() if quantity.role == "setting"]
_LONG_NAMES.remove("source")  # an everyday word


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# These are matched in a name that is in lower case, with spaces between its words, and without its unit.
_COMPANION = _words("sd|se|unc|std|err(or)?|flag|qc|bincount|quality|count|bias|rmsd")
_DEPTH = re.compile(r"depth|tiefe|profond|profund|diepte|djup|dyb|druck|(?<![a-z])(pres|dbar|dep\b)")
_OTHER_DEPTH = re.compile(
    r"bot|secchi|optical|mix|max|euphotic|air|baro|atm|nominal|presen|mld|dcm|cline|column|total"
)
_TIME = re.compile(r"time|date|datum|zeit|heure|fecha|hora|(?<![a-z])(utc|gmt|jd|julian|hours?)(?![a-z])")
_OTHER_TIME = re.compile(r"integ|expos|elaps|creat|updat|process|calib|analy|refer|b(ou)?nds|zone")
_POSITION = _words("lat|lon|long|lng|latitude|longitude|breite|laenge")
_BAND = re.compile(r"wavel|wellenl|lambda|longueur|(?<![a-z])(bands?|nm|wave|wv)(?![a-z])")
_FLAG = _words("qc|qf|qa|flags?|quality|qual|valid")
_SUMMARY_FLAG = re.compile(r"profile .* qc")  # Argo's grade for a whole profile
_ADJUSTED = _words("adjusted|adj|corr|corrected|cor|cal|calibrated|final|npq")
_ZENITH = re.compile(r"zenith|nadir|(?<![a-z])(zen|theta|angle|elev(ation)? angle|(sun|solar) (elev|alt))")
_HEIGHT = re.compile(r"elev|altit")
_AZIMUTH = re.compile(r"azim|(?<![a-z])(azi?|phi|raa|dphi|vaa)(?![a-z])")
_OTHER_ANGLE = re.compile(r"wind|pitch|roll|tilt|head|scatter|^(sol(ar)?|sun) az")
_BOTTOM = re.compile(r"bottom|sea ?floor|sea ?bed|bathy|substrate|benthic|(?<![a-z])(btm|floor)(?![a-z])")


def account(record: Record, used: set[str]) -> dict[str, str]:
    """The attributes `used` and `unused`. Also warns, and puts the unused among the assumptions."""
    wanted = {
        name: texts
        for name, texts in record.sources.items()
        if name in used or name in record.coords or name not in QUANTITIES or QUANTITIES[name].role == "place"
    }
    taken = {text for texts in wanted.values() for text in texts}
    left = {
        name: [text for text in texts if text not in taken]
        for name, texts in record.sources.items()
        if name not in wanted
    }
    brief = [item for name, texts in left.items() for item in _folded(name, texts)] + record.ignored
    if brief:
        record.assume(f"Not used: {shortlist(brief, _MOST_LISTED)}.")
    roles = {QUANTITIES[name].role for name in used}
    for name, doubt in record.doubts.items():
        if name in wanted or (name not in record.fields and QUANTITIES[name].role in roles):
            record.warn(doubt)
    for message in _suspicions(record, set(wanted)):
        record.warn(message)
    unused = [*(text for texts in left.values() for text in texts), *record.ignored, *record.remarks]
    return {
        "used": "\n".join(f"{name}: {', '.join(texts)}" for name, texts in wanted.items() if texts) or "none",
        "unused": ", ".join(dict.fromkeys(unused)) or "none",
    }


def _folded(name: str, texts: list[str]) -> list[str]:
    return texts if len(texts) <= 12 else [f"{name} ({len(texts)} columns, from {texts[0]})"]


def _plain(text: str) -> str:
    stem = re.sub(r"\s*[(\[][^\d].*|\s*[(\[]1/.*", "", text[:100]) or text[:100]
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem).lower()))


def _suspicions(record: Record, have: set[str]) -> Iterator[str]:
    """One message for each kind of thing that an unused name looks like, if the result lacks that thing."""
    names = {text: _plain(text) for text in record.strangers}
    others = {_plain(text) for text in record.ignored}

    def like(pattern: re.Pattern[str], unless: re.Pattern[str] | None = None) -> list[str]:
        found = [text for text, plain in names.items() if pattern.search(plain)]
        return [text for text in found if not (unless and unless.search(names[text]))]

    def message(texts: list[str], problem: str, remedy: str, meaning: str) -> Iterator[str]:
        if texts:
            listed = ", ".join(map(repr, texts[:4])) + (f" and {len(texts) - 4} more" if texts[4:] else "")
            yield (
                f"{listed} {'are' if texts[1:] else 'is'} not used, {problem}. {remedy}: "
                f"names={{{texts[0]!r}: {meaning!r}}}. Otherwise give it None there."
            )
            for text in texts:
                del names[text]

    flags = [text for text in like(_FLAG, _SUMMARY_FLAG) if not _belongs_to(names[text], others)]
    yield from message(
        flags, "but may mark bad values", "To screen by it, pass reject= with its bad codes, and", "flag"
    )
    for text in like(_ADJUSTED):
        heading = understand(_ADJUSTED.sub(" ", re.sub(r"[(\[].*", "", text).lower()).strip(" _"))
        if heading and heading.name in have and not _COMPANION.search(names[text]):
            meaning = f"{heading.name}{heading.band or ''}".removesuffix(".0")
            alike = [
                other
                for other in names
                if re.sub(r"\d+", "", names[other]) == re.sub(r"\d+", "", names[text])
            ]
            yield from message(alike, f"but may be a better {heading.name}", "To read it, name it", meaning)
            break
    names = {text: plain for text, plain in names.items() if not _COMPANION.search(plain)}
    samples = max((_sample_count(record, name) for name in have & set(record.fields)), default=1)
    # In a solution's table, sample_depth is only a label.
    if samples > 1 and not have & set(VERTICAL) and not record.has_status:
        depths = like(_DEPTH, _OTHER_DEPTH) + _varying_floor(record)
        names |= {text: "" for text in depths}
        problem = "so the rows are separate waters"
        yield from message(depths, problem, "If it gives the depths of a profile, name it depth", "depth")
    if not have & {"time", "hour"} and record.composite_day is None and "solar_zenith" not in record.fields:
        yield from message(like(_TIME, _OTHER_TIME), "but may give the time", "If so, name it", "time")
    if not {"latitude", "longitude"} <= have and "solar_zenith" not in record.fields:
        lacking = "longitude" if "latitude" in have else "latitude"
        yield from message(like(_POSITION), "but may give the position", "If so, name it", lacking)
    if not any("wavelength" in values.dims for values in record.fields.values()) and have - {"chlorophyll"}:
        yield from message(
            like(_BAND, re.compile("height|period")), "but may be an axis", "If so, name it", "wavelength"
        )
    angles = [] if {"view_zenith", "solar_zenith"} <= set(record.fields) else like(_ZENITH, _OTHER_ANGLE)
    angles = [text for text in angles if not _AZIMUTH.search(names[text])]
    for text in [text for text in angles if _HEIGHT.search(names[text])]:
        angles.remove(text)
        yield (
            f"{text!r} is not used, but may be an angle above the horizon. If it is the sun's or the view's, "
            "assign 90 less it as solar_zenith or view_zenith. Otherwise give it None in names=."
        )
    solar = bool(angles and re.search("sun|sol", names[angles[0]]))
    yield from message(
        angles, "but may be an angle", "If so, name it", "solar_zenith" if solar else "view_zenith"
    )
    if "relative_azimuth" not in record.fields:
        remedy = "If it is the view's from the sun, name it"
        yield from message(like(_AZIMUTH, _OTHER_ANGLE), "but may be an angle", remedy, "relative_azimuth")
    bottom = like(_BOTTOM, re.compile("temp|sal|layer"))
    if bottom and not {"bottom_depth", "bottom_albedo"} <= set(record.fields):
        meaning = "bottom_albedo" if re.search("alb|refl", names[bottom[0]]) else "bottom_depth"
        yield from message(bottom, "but may describe the bottom", "If so, name it", meaning)
    for text in list(names):
        stem = re.split(r"[(\[\d]", text[:60].lower())[0].strip(" _")
        for close in difflib.get_close_matches(stem, _LONG_NAMES, 1, 0.88):
            if close not in stem or close == stem:
                yield from message([text], f"but looks like {close}", "If it holds that, name it so", close)


def _belongs_to(flag: str, unused: set[str]) -> bool:
    """Whether a flag is that of something which is not used either."""
    words = flag.split()
    starts = (" ".join(words[:count]) for count in range(1, len(words)))
    return _FLAG.sub("", flag).strip() in unused - {""} or any(start in unused for start in starts)


def _sample_count(record: Record, name: str) -> int:
    values = record.fields[name]
    return 1 if values.chunks else values.size // values.sizes.get("wavelength", 1)


def _varying_floor(record: Record) -> list[str]:
    """Some call a sample's depth its water depth. The sea floor would not move at one station."""
    floor = record.fields.get("water_depth")
    if floor is None or floor.chunks or not floor.ndim or float(floor.max()) == float(floor.min()):
        return []
    places = [record.coords[name] for name in ("latitude", "station") if name in record.coords]
    moves = any(len(set(place.values.ravel().tolist())) == floor.size for place in places)
    return [] if moves else record.sources["water_depth"][:1]
