"""Decide which of a file's quantities make up absorption, scattering and backscattering."""

from dataclasses import dataclass, replace

from xpolrt._io.records.quantities import QUANTITIES, WHOLE
from xpolrt._io.records.record import Record
from xpolrt._io.records.spectra import covers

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
    with_water: bool  # whether a, b, c and bb include it
    parts: tuple[str, ...] = ()  # of the absorption, passed on because they fluoresce

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys((*self.absorption, *self.scattering, *self.backscattering, *self.parts)))


def choose(record: Record, includes_water: bool | None) -> Recipe:
    """Raises if the file cannot be solved alone, or does not say whether water is in its coefficients."""

    def first(*groups: tuple[str, ...]) -> tuple[str, ...]:
        return next((group for group in groups if set(group) <= set(record.fields)), ())

    absorption = first(*_ABSORPTION, *_LAST_RESORTS)
    scattering, backscattering = first(*_SCATTERING), first(*_BACKSCATTERING)
    fallback = first(("chlorophyll",))
    if scattering and (backscattering or fallback) and not _reaches(record, scattering[0], absorption):
        record.ignored.append(f"{scattering[0]} (at too few wavelengths)")
        scattering = ()
    if not scattering and not backscattering:
        scattering = fallback
    _refuse_incomplete(record, absorption, scattering or backscattering)

    recipe = Recipe(absorption, scattering, backscattering, False, tuple(record.fluorescent))
    whole = [name for name in recipe.names if name in WHOLE]
    with_water = record.includes_water if includes_water is None else includes_water
    if whole and with_water is None:
        raise record.error(
            f"the file does not say whether {', '.join(whole)} include pure water. Pass "
            "includes_water=False if not (as from an ac-9 or ac-s), or includes_water=True for totals."
        )
    if includes_water and not whole and "chlorophyll" not in absorption:
        raise record.error(
            f"includes_water is True, but {' and '.join(recipe.names)} exclude pure water by definition. "
            "Leave includes_water out."
        )
    if whole:
        source = "includes_water" if includes_water is not None else f"the {record.format} format"
        record.assume(f"Pure water is {'' if with_water else 'not '}in {', '.join(whole)}, by {source}.")
    unused = [name for name in record.fields if QUANTITIES[name].role == "iop" and name not in recipe.names]
    record.ignored[:0] = unused
    return replace(recipe, with_water=bool(with_water))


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
