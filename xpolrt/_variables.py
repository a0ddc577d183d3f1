"""Every input and output: the one table behind validation, attributes and the reference in the docs."""

from dataclasses import dataclass
from math import inf

from xpolrt._units import WAVELENGTH_RANGE
from xpolrt.optics._atmosphere import AEROSOL_ALBEDO, AEROSOL_ASYMMETRY
from xpolrt.optics._particles import COEFFICIENTS, ELEMENTS

#: Raised when a change to stored results needs a migration.
FORMAT = 1
MOST_STREAMS = 256
MOST_LAYERS = 10_000

STOKES = ("I", "Q", "U", "V")
#: The dimensions of inputs that hold names.
LABELS = {"stokes": STOKES, "element": ELEMENTS, "coefficient": COEFFICIENTS}
IRRADIANCE, RADIANCE = "W m^-2 nm^-1", "W m^-2 nm^-1 sr^-1"
POWER_DENSITY = "W m^-3 nm^-1"
#: What those become when the sun is a dimensionless 1.
RELATIVE = {IRRADIANCE: "1", RADIANCE: "sr^-1", POWER_DENSITY: "m^-1"}

SOLVED, MISSING, INVALID, NO_SUN, PENDING = range(5)
STATUS_MEANINGS = "solved missing_input invalid_input sun_below_horizon not_computed_yet"


@dataclass(frozen=True)
class Input:
    role: str  # water, source, surface, air, light, view, inelastic, or the one process that needs it
    unit: str
    meaning: str
    low: float = 0.0
    high: float = inf
    default: float | None = None
    #: Those that it may have besides batch dimensions. `layer` stands for `depth` too.
    dims: tuple[str, ...] = ()


_LAYERED, _SUMMED = ("layer",), ("layer", "component")
_AIR = ("air_layer",)
_MOMENTS = ("order", "coefficient")

INPUTS = {
    "wavelength": Input("water", "nm", "Needed by the default matrix and by `inelastic`.", *WAVELENGTH_RANGE),
    "absorption": Input("water", "m^-1", "Total, with pure water. Required.", dims=_SUMMED),
    "scattering": Input("water", "m^-1", "Total, or by `component`.", dims=_SUMMED),
    "attenuation": Input("water", "m^-1", "In place of `scattering`.", dims=_SUMMED),
    "backscattering": Input(
        "water", "m^-1", "Total. Shapes the default matrix; given alone, sets `scattering` too.", dims=_SUMMED
    ),
    "scattering_matrix": Input(
        "water", "any", "For all of its `scattering`.", -inf, dims=(*_SUMMED, "scattering_angle", "element")
    ),
    "scattering_moments": Input("water", "1", "In place of the matrix.", -inf, dims=(*_SUMMED, *_MOMENTS)),
    "temperature": Input("water", "degC", "For pure seawater.", -5, 50, 20.0, _LAYERED),
    "salinity": Input("water", "g/kg", "For pure seawater.", 0, 100, 35.0, _LAYERED),
    "layer_top": Input("water", "m", "Where each layer starts; the first at 0.", dims=_LAYERED),
    "bottom_depth": Input("water", "m", "Of a Lambertian bottom.", default=inf),
    "bottom_albedo": Input("water", "1", "Of that bottom.", 0, 1, 0.0),
    "source": Input(
        "source",
        "W m^-3 sr^-1 nm^-1",
        "Internal emission.",
        -inf,
        dims=(*_SUMMED, "source_polar_angle", "source_azimuth", "stokes"),
    ),
    "phytoplankton_absorption": Input(
        "chlorophyll", "m^-1", "The part of `absorption` that fluoresces red.", dims=_SUMMED
    ),
    "quantum_yield": Input("chlorophyll", "1", "Of chlorophyll fluorescence.", 0, 1, 0.02, _LAYERED),
    "cdom_absorption": Input("cdom", "m^-1", "The part of `absorption` that is CDOM.", dims=_SUMMED),
    "raman_coefficient": Input("raman", "m^-1", "At 488 nm, in energy units.", 0, 0.01, 2.7e-4, _LAYERED),
    "raman_exponent": Input("raman", "1", "Of its wavelength law.", 0, 10, 5.5, _LAYERED),
    "bandwidth": Input("inelastic", "nm", "The width of each band that is reported.", 0, 200),
    "refractive_index": Input("surface", "1", "At 1 there is no surface.", 1, 2, 1.34),
    "wind_speed": Input("surface", "m s^-1", "At 0 the surface is flat.", 0, 50, 0.0),
    "slope_variance": Input("surface", "1", "Mean square slope of both axes, in place of the wind.", 0, 0.3),
    "whitecap_fraction": Input("surface", "1", "The share of the surface that is foam.", 0, 1, 0.0),
    "whitecap_albedo": Input("surface", "1", "Of that foam, which passes the rest on.", 0, 1, 0.22),
    "air_layer_top": Input(
        "air", "m", "The height of each layer's top. The sun then crosses curved shells.", 0, 1e6, dims=_AIR
    ),
    "rayleigh_optical_depth": Input("air", "1", "Of the air's molecules.", dims=_AIR),
    "aerosol_optical_depth": Input("air", "1", "Scattering and absorption together.", dims=_AIR),
    "gas_optical_depth": Input("air", "1", "Of absorbing gases.", dims=_AIR),
    "air_depolarization": Input("air", "1", "Of the air's molecules.", 0, 6 / 7, 0.0279, _AIR),
    "aerosol_albedo": Input("air", "1", "Single-scattering albedo.", 0, 1, AEROSOL_ALBEDO, _AIR),
    "aerosol_asymmetry": Input(
        "air", "1", "Of a depolarizing Henyey-Greenstein function.", -0.99, 0.999, AEROSOL_ASYMMETRY, _AIR
    ),
    "aerosol_matrix": Input(
        "air", "any", "In place of the asymmetry.", -inf, dims=(*_AIR, "aerosol_angle", "element")
    ),
    "aerosol_moments": Input(
        "air",
        "1",
        "In place of the matrix. May lie on `order` too.",
        -inf,
        dims=(*_AIR, "aerosol_order", "coefficient"),
    ),
    "solar_zenith": Input("light", "degree", "In air. Absent means no sun.", 0, 180),
    "solar_irradiance": Input(
        "light", IRRADIANCE, "Normal to the beam, above the air.", -inf, dims=("stokes",)
    ),
    "sky_radiance": Input(
        "light",
        RADIANCE,
        "Uniform or patterned, above the air.",
        -inf,
        dims=("sky_zenith", "sky_azimuth", "stokes"),
    ),
    "surface_irradiance": Input("light", IRRADIANCE, "A measured `Es`, to which sun and sky are scaled."),
    "diffuse_fraction": Input("light", "1", "The share of `Es` from a uniform sky.", 0, 1),
    "view_zenith": Input("view", "degree", "Of the sensor above water; 0 looks straight down.", 0, 90, 0.0),
    "relative_azimuth": Input(
        "view", "degree", "0 looks into the glint, 180 away from the sun.", -720, 720, 0.0
    ),
}

#: Dimensions that are never batch dimensions.
OWN_DIMS = frozenset({"depth", *(dim for entry in INPUTS.values() for dim in entry.dims)})


@dataclass(frozen=True)
class Output:
    unit: str
    long_name: str
    dims: tuple[str, ...] = ()
    standard_name: str | None = None
    by_view: bool = False  # whether it has the batch dimensions that only the sensor's angles have
    by_mode: bool = False  # whether it is a sum over Fourier modes
    dtype: str = "float64"


def _in_water(unit: str, long_name: str, standard_name: str | None = None) -> Output:
    return Output(unit, long_name, ("depth",), standard_name)


def _at_sensor(unit: str, long_name: str, dims: tuple[str, ...], standard_name: str | None = None) -> Output:
    return Output(unit, long_name, dims, standard_name, by_view=True, by_mode=True)


_PER_NM = "per_unit_wavelength"
_ANGLES = ("incident_zenith", "view_zenith", "relative_azimuth")
_OPERATOR = ("mode", "side", "stream", "stokes", "stream_in", "stokes_in")

LIGHT_FIELD = {
    "radiance": Output(
        RADIANCE, "Stokes radiance in water", ("stokes", "depth", "polar_angle", "azimuth"), by_mode=True
    ),
    "Ed": _in_water(
        IRRADIANCE, "downward plane irradiance", f"downwelling_radiative_flux_{_PER_NM}_in_sea_water"
    ),
    "Eu": _in_water(
        IRRADIANCE, "upward plane irradiance", f"upwelling_radiative_flux_{_PER_NM}_in_sea_water"
    ),
    "Eod": _in_water(
        IRRADIANCE, "downward scalar irradiance", f"downwelling_spherical_irradiance_{_PER_NM}_in_sea_water"
    ),
    "Eou": _in_water(IRRADIANCE, "upward scalar irradiance"),
    "Eo": _in_water(
        IRRADIANCE, "scalar irradiance", f"omnidirectional_spherical_irradiance_{_PER_NM}_in_sea_water"
    ),
    "Ed_direct": _in_water(IRRADIANCE, "downward plane irradiance of unscattered sunlight"),
    "Lu": _in_water(RADIANCE, "radiance traveling straight up"),
    "Kd": _in_water(
        "m^-1",
        "attenuation of Ed",
        "volume_attenuation_coefficient_of_downwelling_radiative_flux_in_sea_water",
    ),
    "KLu": _in_water("m^-1", "attenuation of Lu"),
    "Es": Output(
        IRRADIANCE,
        "downward plane irradiance above the surface",
        (),
        f"surface_downwelling_radiative_flux_{_PER_NM}_in_air",
    ),
    "Lw": _at_sensor(
        RADIANCE,
        "water-leaving Stokes radiance",
        ("stokes",),
        f"surface_upwelling_radiance_{_PER_NM}_in_air_emerging_from_sea_water",
    ),
    "Rrs": _at_sensor(
        "sr^-1",
        "remote-sensing reflectance",
        (),
        "surface_ratio_of_upwelling_radiance_emerging_from_sea_water_to_downwelling_radiative_flux_in_air",
    ),
    "Lt": _at_sensor(
        RADIANCE,
        "Stokes radiance just above the surface",
        ("stokes",),
        f"surface_upwelling_radiance_{_PER_NM}_in_air",
    ),
    "Ltoa": _at_sensor(
        RADIANCE, "Stokes radiance above the air", ("stokes",), f"toa_outgoing_radiance_{_PER_NM}"
    ),
}
INELASTIC_PARTS = {
    "Rrs_inelastic": _at_sensor("sr^-1", "inelastic part of Rrs", ()),
    "Lu_inelastic": _in_water(RADIANCE, "inelastic part of Lu"),
}
#: Given only where `outputs` names them.
ON_REQUEST = {
    "absorbed": _in_water(POWER_DENSITY, "absorbed power"),
    "Lsky": _at_sensor(
        RADIANCE, "Stokes radiance of the sky that a flat sea mirrors into the sensor", ("stokes",)
    ),
    "rho": _at_sensor("1", "surface-reflected radiance over sky radiance", ()),
    "Lt_glint": _at_sensor(RADIANCE, "unscattered sun glint just above the surface", ("stokes",)),
    "Ltoa_glint": _at_sensor(RADIANCE, "unscattered sun glint above the air", ("stokes",)),
    "Ltoa_water": _at_sensor(RADIANCE, "part of Ltoa that is due to the water", ("stokes",)),
    "Ltoa_path": _at_sensor(RADIANCE, "part of Ltoa that is due to the air and the surface", ("stokes",)),
    "air_radiance": Output(
        RADIANCE, "Stokes radiance in air", ("stokes", "altitude", "polar_angle", "azimuth"), by_mode=True
    ),
}
OUTPUTS = {
    **LIGHT_FIELD,
    **ON_REQUEST,
    **INELASTIC_PARTS,
    "vbrdf": Output(
        "sr^-1",
        "vector bidirectional reflectance distribution function",
        ("stokes", "stokes_in", *_ANGLES),
        by_mode=True,
    ),
    "K_inf": Output("m^-1", "asymptotic attenuation"),
    "R_inf": Output("1", "asymptotic irradiance reflectance"),
    "mean_cosine_inf": Output("1", "asymptotic mean cosine"),
    "radiance_inf": Output("sr^-1", "asymptotic Stokes radiance for Ed = 1", ("stokes", "polar_angle")),
    "decay_rate": Output("m^-1", "decay rate of the eigenmode", ("mode", "layer", "eigenmode")),
    "oscillation": Output("m^-1", "imaginary part of the decay rate", ("mode", "layer", "eigenmode")),
    "eigenvector": Output(
        "1",
        "eigenvector of unit length",
        ("mode", "layer", "eigenmode", "hemisphere", "stream", "stokes", "part"),
    ),
    "reflectance": Output("1", "reflectance operator of the slab", _OPERATOR),
    "transmittance": Output("1", "transmittance operator of the slab", _OPERATOR),
    "state_transition": Output(
        "1",
        "state transition matrix from the slab's top to its bottom",
        ("mode", "hemisphere", "stream", "stokes", "hemisphere_in", "stream_in", "stokes_in"),
    ),
    "status": Output("1", "status of the column", (), "status_flag", by_view=True, dtype="int8"),
}

#: The unit, if any, and the long name of each coordinate that a result may have.
COORDINATES = {
    "depth": ("m", "depth"),
    "altitude": ("m", "height above the surface"),
    "polar_angle": ("degree", "polar angle of travel, 0 straight down"),
    "azimuth": ("degree", "azimuth of travel from the sunbeam's heading"),
    "incident_zenith": ("degree", "zenith angle of incidence"),
    "view_zenith": ("degree", "zenith angle of the view"),
    "relative_azimuth": ("degree", "azimuth of travel from the incident light's heading"),
    "stokes": (None, "Stokes component"),
    "stokes_in": (None, "incoming Stokes component"),
    "mode": (None, "Fourier mode"),
    "eigenmode": (None, "eigenmode, slowest first"),
    "hemisphere": (None, "direction of travel"),
    "hemisphere_in": (None, "direction of travel at the slab's top"),
    "side": (None, "side on which the light enters"),
    "part": (None, "part of a complex number"),
    "layer": (None, "layer"),
    "stream": (None, "stream"),
    "stream_in": (None, "incoming stream"),
    "mu": ("1", "cosine of the stream's polar angle"),
    "weight": ("1", "quadrature weight of the stream"),
}
