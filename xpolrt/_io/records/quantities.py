"""What files can hold: each quantity's unit and kind, and the column names that stand for it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from xpolrt._variables import INPUTS, IRRADIANCE, RADIANCE, RELATIVE


@dataclass(frozen=True)
class Quantity:
    """`role` says which function returns it; a "setting" goes to the solver as it is."""

    role: Literal["iop", "light", "setting", "place"]
    unit: str
    meaning: str
    aliases: tuple[str, ...] = ()
    spectral: bool = False
    vertical: bool = False
    noise: float = 0.0  # how far below zero an instrument in working order may read

    @property
    def relative_unit(self) -> str | None:
        """For light in watts, the unit that it has under a sun of 1."""
        return RELATIVE.get(self.unit) if self.role == "light" else None


def _coefficient(meaning: str, *aliases: str, noise: float = 0.05) -> Quantity:
    return Quantity("iop", "m^-1", meaning, aliases, spectral=True, vertical=True, noise=noise)


def _light(unit: str, meaning: str, *aliases: str, vertical: bool = False) -> Quantity:
    return Quantity("light", unit, meaning, aliases, spectral=True, vertical=vertical)


def _setting(name: str, meaning: str, *aliases: str, spectral: bool = False) -> dict[str, Quantity]:
    entry = INPUTS[name]
    return {name: Quantity("setting", entry.unit, meaning, aliases, spectral, "layer" in entry.dims)}


# Where a file has several aliases of a quantity, the earliest is used. The key comes last if not listed.
_CHLOROPHYLL = ("chlorophyll", "chlorophyll_a", "tot_chl_a", "tchla", "chl", "chl_a", "chla", "chlor_a")

QUANTITIES = {
    "a": _coefficient("absorption", "absorption", "absorption_coefficient"),
    "b": _coefficient("scattering", "scattering", "scattering_coefficient"),
    "c": _coefficient("attenuation", "attenuation", "attenuation_coefficient", "beam_attenuation"),
    "bb": _coefficient("backscattering", "backscattering", "backscattering_coefficient", "b_b", noise=0.001),
    "agp": _coefficient("absorption by particles and CDOM", "apg", "anw", "a_pg", "a_gp", "a_nw"),
    "ap": _coefficient("particle absorption", "a_p"),
    "ag": _coefficient("CDOM absorption", "cdom_absorption", "acdom", "a_cdom", "a_g"),
    "aph": _coefficient("phytoplankton absorption", "phytoplankton_absorption", "a_ph"),
    "ad": _coefficient("detritus absorption", "anap", "a_nap", "a_d"),
    "adg": _coefficient("absorption by detritus and CDOM", "a_dg"),
    "cgp": _coefficient("attenuation by particles and CDOM", "cpg", "cnw", "c_pg", "c_gp", "c_nw"),
    "cp": _coefficient("particle attenuation", "c_p"),
    "cg": _coefficient("CDOM attenuation"),
    "bp": _coefficient("particle scattering", "b_p"),
    "bbp": _coefficient("particle backscattering", "b_bp", "bb_p", noise=0.001),
    "aw": _coefficient("pure-water absorption"),
    "bbw": _coefficient("pure-water backscattering"),
    "chlorophyll": Quantity("iop", "mg m^-3", "chlorophyll a", _CHLOROPHYLL, vertical=True, noise=0.1),
    "Ed": _light(IRRADIANCE, "downward plane irradiance", "e_d", vertical=True),
    "Eu": _light(IRRADIANCE, "upward plane irradiance", "e_u", vertical=True),
    "Lu": _light(RADIANCE, "radiance traveling straight up", "l_u", vertical=True),
    "Kd": _light("m^-1", "diffuse attenuation of Ed", "k_d", vertical=True),
    "Es": _light(IRRADIANCE, "downward plane irradiance above the surface", "e_s"),
    "Lw": _light(RADIANCE, "water-leaving radiance", "l_w", "lw_i"),
    "Lt": _light(RADIANCE, "total radiance just above the surface", "l_t", "lt_i"),
    "Lsky": _light(RADIANCE, "radiance of the sky that the sea mirrors", "lsky", "l_sky", "lsky_i", "li"),
    "Rrs": _light("sr^-1", "remote-sensing reflectance", "r_rs"),
    **_setting("temperature", "water temperature", "wt", "temp"),
    **_setting("salinity", "salinity", "sal", "psal"),
    **_setting("solar_zenith", "solar zenith angle", "sza", "solar_zenith_angle"),
    **_setting("wind_speed", "wind speed", "wind", "windspeed"),
    **_setting("bottom_depth", "depth of the bottom"),
    **_setting("bottom_albedo", "albedo of the bottom", spectral=True),
    **_setting("refractive_index", "refractive index of the water", spectral=True),
    **_setting("view_zenith", "zenith angle of the view", "view_zenith", "senz", "vza"),
    **_setting("relative_azimuth", "azimuth of the view from the sunbeam", "relative_azimuth", "relaz"),
    **_setting("solar_irradiance", "solar irradiance", spectral=True),
    **_setting("surface_irradiance", "irradiance above the surface", spectral=True),
    **_setting("sky_radiance", "sky radiance", spectral=True),
    **_setting("diffuse_fraction", "share of Es from the sky", spectral=True),
    **_setting("rayleigh_optical_depth", "Rayleigh optical depth", spectral=True),
    **_setting("aerosol_optical_depth", "aerosol optical depth", spectral=True),
    **_setting("gas_optical_depth", "optical depth of absorbing gases", spectral=True),
    **_setting("air_depolarization", "depolarization of the air", spectral=True),
    **_setting("aerosol_albedo", "single-scattering albedo of the aerosol", spectral=True),
    **_setting("aerosol_asymmetry", "asymmetry of the aerosol", spectral=True),
    **_setting("quantum_yield", "quantum yield of chlorophyll fluorescence"),
    **_setting("raman_coefficient", "Raman coefficient at 488 nm"),
    **_setting("raman_exponent", "exponent of the Raman coefficient"),
    **_setting("source", "internal emission", spectral=True),
    "wavelength": Quantity("place", "nm", "wavelength", ("lambda", "λ", "wl", "wavelengths")),
    "depth": Quantity("place", "m", "depth", ("depth", "z", "depth_bin", "bin_depth", "depsm")),
    "layer_top": Quantity("place", "m", "depth of the layer's top"),
    "pressure": Quantity("place", "dbar", "sea pressure", ("pres", "pressure", "prdm")),
    "latitude": Quantity("place", "degree", "latitude", ("lat",)),
    "longitude": Quantity("place", "degree", "longitude", ("lon", "long")),
    "date": Quantity("place", "", "date"),
    "time": Quantity("place", "", "time", ("datetime", "date_time", "date/time", "timestamp", "time")),
    **{part: Quantity("place", "", part) for part in ("year", "month", "day", "hour", "minute", "second")},
    "sdy": Quantity("place", "", "day of the year"),
    "station": Quantity("place", "", "station", ("station", "station_name", "station_id", "stn", "site")),
    "cast": Quantity("place", "", "cast", ("cast", "ctd_cast", "profile", "cast_id", "profile_id")),
    "sample": Quantity("place", "", "sample", ("sample", "sample_id", "id", "name")),
}

# The four whose names alone do not say whether pure water is in them.
WHOLE = ("a", "b", "c", "bb")

ALIASES = {
    alias: (name, rank)
    for name, quantity in QUANTITIES.items()
    for rank, alias in reversed(list(enumerate((*quantity.aliases, name.lower()))))
}

_BAND = re.compile(r"(.+?)_?(\d{3,4}(?:[.,_]\d+)?)(?:_?nm)?")
_BRACKETED_BAND = re.compile(r"[(\[]\s*(\d{3,4}(?:[.,]\d+)?)\s*(?:nm)?\s*[)\]]")
_BRACKETED_UNIT = re.compile(r"([^(\[]+)[(\[](.*)[)\]]")
_TRAILING_UNIT = re.compile(
    r"(.+?)(?:\s*[,/]\s*|\s+in\s+|[\s_]+)"
    r"(nm|[uμ]m|c?m|ft|dbar|deg(?:rees?)?|rad|deg_?[CF]|°C|psu|utc|gmt|knots|m/s"
    r"|(?:1/|per[_ ])(?:c?m|sr)|(?:c?m|sr)\^?[-−]1|mg[/_ ]m\^?-?3|[uμ]g/l|[uμm]?W[/ ].+)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Heading:
    """A column name, understood."""

    text: str
    name: str
    alias: str
    band: float | None
    unit: str | None


def understand(text: str) -> Heading | None:
    """Read a column name such as `Depth (m)`, `ap440.7` or `a(440) [1/m]`; None if it is none of ours."""
    if len(text) > 100 or text[:1].isdigit():
        return None
    label = _BRACKETED_BAND.sub(r"_\1", unicodedata.normalize("NFKC", text).strip().lstrip("#%").strip())
    readings: list[tuple[str, str | None]] = [(label, None)]
    for pattern in (_BRACKETED_UNIT, _TRAILING_UNIT):
        if match := pattern.fullmatch(label):
            readings.append((match[1], re.sub(r"(?<=^per)_", " ", match[2].strip()).replace("mg_m", "mg/m")))
    for stem, unit in readings:
        alias = re.sub(r"[\s_-]+", "_", stem.lower()).strip("_")
        if alias in ALIASES:
            return Heading(text, ALIASES[alias][0], alias, None, unit or None)
        match = _BAND.fullmatch(alias)
        if match and match[1] in ALIASES and QUANTITIES[name := ALIASES[match[1]][0]].spectral:
            return Heading(text, name, match[1], float(re.sub("[,_]", ".", match[2])), unit or None)
    return None
