"""Decide which of a file's quantities make up absorption, scattering and backscattering."""

from dataclasses import dataclass, replace

import numpy as np

from xpolrt._io.records.quantities import QUANTITIES, WHOLE
from xpolrt._io.records.record import Record
from xpolrt._io.records.spectra import covers

#: For all of a, b, c and bb; or those of them that include it; or None to go by the format.
IncludesWater = bool | frozenset[str] | None

_VISIBLE = np.arange(400.0, 701.0)

# In order of preference. Absorption is the sum of a group.
_ABSORPTION = (("a",), ("agp",), ("ap", "ag"), ("aph", "adg"), ("aph", "ad", "ag"))
_LAST_RESORTS = (("chlorophyll", "ag"), ("chlorophyll",), ("ap",), ("aph", "ad"))
# From c, cgp, cp + cg and cp + ag the whole absorption is taken; from cp alone, that of the particles.
_SCATTERING = (
    ("b",),
    ("bp",),
    ("c",),
    ("cgp",),
    ("cp", "ap"),
    ("cp", "aph", "ad"),
    ("cp", "cg"),
    ("cp", "ag"),
)
_BACKSCATTERING = (("bb",), ("bbp",))


@dataclass(frozen=True)
class Recipe:
    absorption: tuple[str, ...]
    scattering: tuple[str, ...]
    backscattering: tuple[str, ...]
    with_water: frozenset[str] = frozenset()  # those of a, b, c and bb that include it
    parts: tuple[str, ...] = ()  # of the absorption, passed on because they fluoresce

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys((*self.absorption, *self.scattering, *self.backscattering, *self.parts)))


def holds_water(includes_water: IncludesWater, name: str) -> bool | None:
    """What the user says of one of a, b, c and bb."""
    return name in includes_water if isinstance(includes_water, frozenset) else includes_water


def choose(record: Record, includes_water: IncludesWater, wavelength: np.ndarray | None) -> Recipe:
    """Raises if the file cannot be solved alone, or does not say whether water is in its coefficients."""
    bands = _VISIBLE if wavelength is None else wavelength
    present = {name for name, values in record.fields.items() if values.chunks or values.notnull().any()}

    def available(groups: tuple[tuple[str, ...], ...]) -> list[tuple[str, ...]]:
        return [group for group in groups if set(group) <= present]

    absorption = _fullest(record, available(_ABSORPTION) or available(_LAST_RESORTS)[:1], bands)
    if wavelength is None and "chlorophyll" not in absorption:
        spectra = [record.fields[name] for name in absorption if "wavelength" in record.fields[name].dims]
        bands = spectra[0]["wavelength"].values if spectra else bands
    scattering = _fullest(record, available(_SCATTERING), bands)
    backscattering = _fullest(record, available(_BACKSCATTERING), bands)
    fallback = ("chlorophyll",) if "chlorophyll" in present else ()
    if scattering and (backscattering or fallback) and not _reaches(record, scattering[0], absorption):
        record.assume(f"{scattering[0]} is given at too few wavelengths to be used.")
        scattering = ()
    if not scattering and not backscattering:
        scattering = fallback
    _refuse_incomplete(record, absorption, scattering or backscattering)
    recipe = Recipe(
        absorption, scattering, backscattering, parts=tuple(sorted(present & {*record.fluorescent}))
    )
    return replace(recipe, with_water=_with_water(record, recipe, includes_water))


def _fullest(record: Record, groups: list[tuple[str, ...]], bands: np.ndarray) -> tuple[str, ...]:
    """The first group, unless it reaches less than half as many bands and samples as another."""
    if len(groups) < 2:
        return groups[0] if groups else ()

    def reach(name: str) -> float:
        values = record.fields[name]
        spectral = "wavelength" in values.dims
        share = covers(values.sortby("wavelength") if spectral else values, bands).mean() + 1 / (
            4 * len(bands)
        )
        if values.chunks is not None:
            return share
        return share * float((values.notnull().any("wavelength") if spectral else values.notnull()).mean())

    reaches = [min(map(reach, group)) for group in groups]
    chosen = next(group for group, its in zip(groups, reaches, strict=True) if 2 * its >= max(reaches))
    if chosen != groups[0]:
        record.assume(f"{' and '.join(chosen)} was used, as it is fuller than {' and '.join(groups[0])}.")
    return chosen


def _with_water(record: Record, recipe: Recipe, includes_water: IncludesWater) -> frozenset[str]:
    whole = [name for name in recipe.names if name in WHOLE]
    said = (
        record.includes_water
        if includes_water is None
        else {n: holds_water(includes_water, n) for n in whole}
    )
    if unknown := [name for name in whole if name not in said]:
        raise record.error(
            f"the file does not say whether {', '.join(unknown)} include pure water. Pass "
            "includes_water=False if not (as from an ac-9 or ac-s), includes_water=True for totals, or a "
            "list of those that do, such as ['bb']."
        )
    if includes_water and not whole and "chlorophyll" not in recipe.absorption:
        raise record.error(
            f"includes_water is {includes_water if includes_water is True else 'given'}, but "
            f"{' and '.join(recipe.names)} exclude pure water by definition. Leave includes_water out."
        )
    source = "includes_water" if includes_water is not None else f"the {record.format} format"
    for inside in (True, False):
        if names := [name for name in whole if said[name] == inside]:
            record.assume(f"Pure water is {'' if inside else 'not '}in {', '.join(names)}, by {source}.")
    return frozenset(name for name in whole if said[name])


def _reaches(record: Record, name: str, absorption: tuple[str, ...]) -> bool:
    """False for the single band of a transmissometer beside a whole spectrum of absorption."""
    values = record.fields[name]
    if not absorption or values.sizes.get("wavelength") != 1:
        return True
    spectra = [record.fields[part] for part in absorption if "wavelength" in record.fields[part].dims]
    return bool(spectra) and bool(covers(values, spectra[0]["wavelength"].values).all())


def _refuse_incomplete(record: Record, absorption: tuple[str, ...], scattering: tuple[str, ...]) -> None:
    lacks = []
    if not absorption or (not scattering and absorption in _LAST_RESORTS):
        lacks.append("the whole absorption (a, agp, or ap with ag)")
    if not scattering:
        lacks.append("scattering (b, c, bb, bp, cgp, bbp, or cp with ap)")
    if lacks:
        light = any(QUANTITIES[name].role == "light" for name in record.fields)
        raise record.error(
            f"this file cannot be solved alone. It has {record.inventory()}. It lacks {' and '.join(lacks)}, "
            "or chlorophyll to model from. "
            + (
                "Read its light with open_radiometry."
                if light
                else "Open it in a list with a file that has the rest."
            )
        )
