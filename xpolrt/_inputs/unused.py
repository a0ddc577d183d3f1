"""Warn of variables that look meant for the solver, and that it would pass over."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from functools import lru_cache

import xarray as xr

from xpolrt._errors import warn
from xpolrt._inputs.structure import AEROSOL_SHAPES, OPTICAL_DEPTHS
from xpolrt._variables import INPUTS, OUTPUTS, OWN_DIMS

_SQUEEZED = {name.replace("_", ""): name for name in INPUTS}
#: What the field commonly calls an input, in lower case and without separators.
_OTHER_NAMES = {
    "wind_speed": "wind u10 w10 ws surfacewind windspeed10m",
    "slope_variance": "mss meansquareslope",
    "whitecap_fraction": "whitecaps whitecap whitecapcoverage whitecapcover foam foamfraction foamcoverage",
    "whitecap_albedo": "whitecapreflectance foamalbedo foamreflectance",
    "solar_zenith": "sza solz sunzenith solarzenithangle sunzenithangle theta0",
    "view_zenith": "vza senz sensorzenith sensorzenithangle viewzenithangle viewingzenith viewangle",
    "relative_azimuth": "raa relaz relativeazimuthangle viewazimuth",
    "bottom_depth": "waterdepth seafloordepth bathymetry",
    "bottom_albedo": "albedo bottomreflectance bottomreflectivity seabedalbedo benthicreflectance",
    "aerosol_optical_depth": "aod aot tauaerosol aerosolopticalthickness",
    "rayleigh_optical_depth": "taurayleigh rayleighopticalthickness molecularopticaldepth",
    "gas_optical_depth": "ozoneopticaldepth ozoneopticalthickness gasopticalthickness",
    "aerosol_albedo": "aerosolssa aerosolsinglescatteringalbedo",
    "aerosol_matrix": "aerosolscatteringmatrix aerosolphasefunction aerosolphasematrix",
    "aerosol_moments": "aerosolscatteringmoments",
    "scattering_matrix": "phasefunction phasematrix muellermatrix vsf volumescatteringfunction",
    "refractive_index": "indexofrefraction",
    "solar_irradiance": "f0 sunirradiance",
    "air_layer_top": "airlayerheight",
}
_MEANT = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
#: A variable on one of these can be meant for little else than the input named.
_TELLING_DIMS = {
    "scattering_angle": "scattering_matrix",
    "aerosol_angle": "aerosol_matrix",
    "coefficient": "scattering_moments",
    "sky_zenith": "sky_radiance",
    "source_polar_angle": "source",
}
_COMPANION = re.compile(r".+_(uncertainty|unc|sd|std|qc|flags?|fit|error|bounds|bnds)")
_NOT_FOR_THE_DATASET = {
    "number_concentration": "xpolrt.optics.mix makes coefficients of it.",
    "volume_concentration": "xpolrt.optics.mix makes coefficients of it.",
    "altitude": "It is an option of solve, for air_radiance.",
}
#: Inputs that have no effect without one of some others.
_NEEDS = {
    "bottom_albedo": ("bottom_depth",),
    "whitecap_albedo": ("whitecap_fraction",),
    "solar_irradiance": ("solar_zenith",),
    "air_depolarization": ("rayleigh_optical_depth",),
    "air_layer_top": OPTICAL_DEPTHS,
    **dict.fromkeys(("aerosol_albedo", *AEROSOL_SHAPES), ("aerosol_optical_depth",)),
}


@lru_cache(maxsize=1024)
def _misspelled(squeezed: str) -> str | None:
    close = get_close_matches(squeezed, _SQUEEZED, n=1, cutoff=0.87)
    return _SQUEEZED[close[0]] if close else None


def _meant(name: str, ds: xr.Dataset) -> str | None:
    """The input that a variable of another name seems to be."""
    if name in INPUTS or name in OWN_DIMS or name in OUTPUTS or _COMPANION.fullmatch(name):
        return None
    squeezed = "".join(filter(str.isalnum, name.lower()))
    if meant := _misspelled(squeezed):
        return None if meant in ds.variables and name.startswith(f"{meant}_") else meant
    meant = _MEANT.get(squeezed)
    if meant is None and name in ds.data_vars:
        meant = next((_TELLING_DIMS[str(dim)] for dim in ds[name].dims if dim in _TELLING_DIMS), None)
        return "aerosol_matrix" if meant == "scattering_matrix" and "aerosol" in squeezed else meant
    # Beside the input itself, another name for it is a label or what it was made from.
    return None if meant in ds.variables else meant


def warn_of_unused(ds: xr.Dataset, roles: Collection[str]) -> None:
    for name in map(str, ds.variables):
        if meant := _meant(name, ds):
            warn(f"{name!r} is not an input, and is ignored. If you meant {meant!r}, rename it.")
    for name, remedy in _NOT_FOR_THE_DATASET.items():
        if name in ds.data_vars and (name != "altitude" or "air_layer_top" in ds.variables):
            warn(f"{name!r} is not an input, and is ignored. {remedy}")
    for name, needed in _NEEDS.items():
        if name in ds.variables and INPUTS[name].role in roles and not set(needed) & set(ds.variables):
            where = "in deep water" if name == "bottom_albedo" else "by itself"
            warn(f"{name} has no effect {where}. Add {needed[0]}.")
