"""What files can hold: each quantity's unit and kind, and the names that stand for it."""

from dataclasses import dataclass, replace
from typing import Literal

from xpolrt._variables import INPUTS, IRRADIANCE, RADIANCE, RELATIVE


@dataclass(frozen=True)
class Quantity:
    """`role` says where it goes: "iop" to `open_iops`, "light" and "uncertainty" to `open_radiometry`, a
    "setting" to the solver as it is. An "aid" only helps to make or check those, and a "place" is a label.

    `aliases` are in lower case, with `_` for a space or hyphen. Where a file has several, the earliest is
    preferred. The quantity's own key comes last unless it is listed.
    """

    role: Literal["iop", "light", "uncertainty", "setting", "aid", "place"]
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


def _coefficient(meaning: str, aliases: str = "", noise: float = 0.05) -> Quantity:
    return Quantity("iop", "m^-1", meaning, tuple(aliases.split()), spectral=True, vertical=True, noise=noise)


def _light(unit: str, meaning: str, aliases: str, vertical: bool = False) -> Quantity:
    return Quantity("light", unit, meaning, tuple(aliases.split()), spectral=True, vertical=vertical)


def _aid(unit: str, meaning: str, aliases: str = "", spectral: bool = False) -> Quantity:
    return Quantity("aid", unit, meaning, tuple(aliases.split()), spectral)


def _place(unit: str, meaning: str, aliases: str = "") -> Quantity:
    return Quantity("place", unit, meaning, tuple(aliases.split()))


_CHLOROPHYLL = (
    "chlorophyll chlorophyll_a tot_chl_a tchla chl chl_a chla chlor_a tchl_a total_chlorophyll_a "
    "dv_cphl_a_and_cphl_a cphl_a cphl chl_ocx chl_stimf chlorophyll_concentration "
    "chlorophyll_a_concentration mass_concentration_of_chlorophyll_a_in_sea_water "
    "mass_concentration_of_chlorophyll_in_sea_water"
)
_IOPS = {
    "a": _coefficient("absorption", "absorption absorption_coefficient a atot a_tot"),
    "b": _coefficient("scattering", "scattering scattering_coefficient"),
    "c": _coefficient("attenuation", "attenuation attenuation_coefficient beam_attenuation"),
    "bb": _coefficient("backscattering", "backscattering backscattering_coefficient b_b", noise=0.001),
    "agp": _coefficient("absorption by particles and CDOM", "apg anw a_pg a_gp a_nw"),
    "ap": _coefficient("particle absorption", "a_p ap particle_absorption"),
    "ag": _coefficient("CDOM absorption", "cdom_absorption acdom a_cdom a_g"),
    "aph": _coefficient("phytoplankton absorption", "phytoplankton_absorption a_ph aph aphy a_phy"),
    "ad": _coefficient("detritus absorption", "anap a_nap a_d"),
    "adg": _coefficient("absorption by detritus and CDOM", "a_dg adg acdm dissolved_and_detrital_absorption"),
    "cgp": _coefficient("attenuation by particles and CDOM", "cpg cnw c_pg c_gp c_nw"),
    "cp": _coefficient("particle attenuation", "c_p"),
    "cg": _coefficient("CDOM attenuation"),
    "bp": _coefficient("particle scattering", "b_p"),
    "bbp": _coefficient("particle backscattering", "b_bp bb_p bbp particle_backscattering", noise=0.001),
    "aw": _coefficient("pure-water absorption"),
    "bbw": _coefficient("pure-water backscattering"),
    "chlorophyll": Quantity(
        "iop", "mg m^-3", "chlorophyll a", tuple(_CHLOROPHYLL.split()), vertical=True, noise=0.1
    ),
}
_LIGHT = {
    "Ed": _light(
        IRRADIANCE,
        "downward plane irradiance",
        "e_d ed edz ed_z down_irradiance down_irradiance_spectrum",
        vertical=True,
    ),
    "Eu": _light(IRRADIANCE, "upward plane irradiance", "e_u eu euz eu_z up_irradiance", vertical=True),
    "Lu": _light(
        RADIANCE,
        "radiance traveling straight up",
        "l_u lu luz lu_z up_radiance up_radiance_spectrum",
        vertical=True,
    ),
    "Kd": _light("m^-1", "diffuse attenuation of Ed", "k_d", vertical=True),
    "Es": _light(IRRADIANCE, "downward plane irradiance above the surface", "e_s es ed0 ed0+ ed_0+ ed_air"),
    "Lw": _light(RADIANCE, "water-leaving radiance", "l_w lw_i"),
    "Lt": _light(RADIANCE, "total radiance just above the surface", "l_t lt_i"),
    "Lsky": _light(RADIANCE, "radiance of the sky that the sea mirrors", "lsky l_sky lsky_i li"),
    "Rrs": _light("sr^-1", "remote-sensing reflectance", "r_rs rrs remote_sensing_reflectance"),
}
_UNCERTAINTIES = {
    f"{name}_uncertainty": replace(light, role="uncertainty", meaning=f"uncertainty of {name}", aliases=())
    for name, light in _LIGHT.items()
}

# Every other input of the solver is a setting under its own name. These have a description or more names.
_DESCRIBED = {
    "temperature": (
        "water temperature",
        "wt temp temperature water_temperature sea_water_temperature water_temp temp_c luztemp edztemp",
    ),
    "salinity": ("salinity", "sal psal salinity sea_water_salinity sea_water_practical_salinity"),
    "solar_zenith": ("solar zenith angle", "sza solar_zenith_angle solar_zenith solz sun_zenith"),
    "wind_speed": ("wind speed", "wind windspeed"),
    "bottom_depth": ("depth of the bottom", ""),
    "bottom_albedo": ("albedo of the bottom", ""),
    "refractive_index": ("refractive index of the water", ""),
    "view_zenith": (
        "zenith angle of the view",
        "view_zenith senz vza view_zenith_angle viewing_zenith sensor_zenith sensor_zenith_angle",
    ),
    "relative_azimuth": (
        "azimuth of the view from the sunbeam",
        "relative_azimuth relaz rel_az relative_azimuth_angle",
    ),
    "surface_irradiance": ("irradiance above the surface", ""),
    "diffuse_fraction": ("share of Es from the sky", ""),
    "rayleigh_optical_depth": ("Rayleigh optical depth", ""),
    "gas_optical_depth": ("optical depth of absorbing gases", ""),
    "air_depolarization": ("depolarization of the air", ""),
    "aerosol_albedo": ("single-scattering albedo of the aerosol", ""),
    "aerosol_asymmetry": ("asymmetry of the aerosol", ""),
    "quantum_yield": ("quantum yield of chlorophyll fluorescence", ""),
    "raman_coefficient": ("Raman coefficient at 488 nm", ""),
    "raman_exponent": ("exponent of the Raman coefficient", ""),
    "source": ("internal emission", ""),
}
_SAME_IN_ALL_BANDS = [
    "temperature",
    "salinity",
    "solar_zenith",
    "wind_speed",
    "bottom_depth",
    "view_zenith",
    "relative_azimuth",
    "quantum_yield",
    "raman_coefficient",
    "raman_exponent",
    "slope_variance",
    "whitecap_fraction",
    "air_layer_top",
]

#: The solver's names for the optical properties.
SOLVER_NAMES = {
    "absorption": "a",
    "scattering": "b",
    "attenuation": "c",
    "backscattering": "bb",
    "cdom_absorption": "ag",
    "phytoplankton_absorption": "aph",
}
#: The solver's inputs that describe a phase function, which no Record holds.
SHAPES = tuple(name for name in INPUTS if name.endswith(("_matrix", "_moments")))


def _setting(name: str) -> Quantity:
    meaning, aliases = _DESCRIBED.get(name, (name.replace("_", " "), ""))
    spectral, vertical = name not in _SAME_IN_ALL_BANDS, "layer" in INPUTS[name].dims
    return Quantity("setting", INPUTS[name].unit, meaning, tuple(aliases.split()), spectral, vertical)


_AIDS = {
    "adg_s": _aid("nm^-1", "spectral slope of adg"),
    "bbp_s": _aid("1", "spectral exponent of bbp"),
    "subsurface_rrs": _aid("sr^-1", "Lu over Ed just below the surface", spectral=True),
    "water_depth": _aid(
        "m",
        "depth of the sea floor",
        "water_depth bathy_depth bot_depth depth_bot seafloor_depth sea_floor_depth bathymetry "
        "sea_floor_depth_below_sea_surface site_nominal_depth",
    ),
}
_PLACES = {
    "wavelength": _place("nm", "wavelength", "lambda λ wl wavelengths wavelength wvl wavelength_3d"),
    "depth": _place("m", "depth", "depth z depth_bin bin_depth depsm depth_water luzdepth edzdepth euzdepth"),
    "layer_top": _place("m", "depth of the layer's top"),
    "pressure": _place("dbar", "sea pressure", "pres pressure prdm press pres_rel sea_water_pressure"),
    "latitude": _place("degree", "latitude", "lat"),
    "longitude": _place("degree", "longitude", "lon long"),
    "position": _place("", "latitude and longitude together, for their flag"),
    "date": _place("", "date"),
    "time": _place("", "time", "datetimeutc datetime date_time date/time timestamp time juld"),
    **{part: _place("", part) for part in ("year", "month", "day", "hour", "minute", "second")},
    "sdy": _place("", "day of the year", "sdy doy day_of_year"),
    "station": _place("", "station", "station station_name station_id stn site event event_label"),
    "cast": _place("", "cast", "cast ctd_cast profile cast_id profile_id"),
    "sample": _place("", "sample", "sample sample_id id name sample_label"),
    "platform_number": _place("", "number of the float"),
    "cycle_number": _place("", "cycle of the float"),
    "direction": _place("", "whether the float rose or sank"),
    "flag": _place("", "quality of the whole sample", "flag flags qc quality qc_flag quality_flag"),
}
_SETTINGS = {name: _setting(name) for name in INPUTS if name not in (*SOLVER_NAMES, *SHAPES, *_PLACES)}

QUANTITIES = _IOPS | _LIGHT | _UNCERTAINTIES | _SETTINGS | _AIDS | _PLACES

#: The four whose names alone do not say whether pure water is in them.
WHOLE = ("a", "b", "c", "bb")
#: The roles of what a file is opened for.
MEASURED = ("iop", "light")
#: The quantities that make a file one of optical data.
OPTICAL = frozenset({*_IOPS, *_LIGHT, "subsurface_rrs"})
#: What can give a sample's depth, in order of preference.
VERTICAL = ("layer_top", "depth", "pressure")
