"""The outputs that are not linear in the light, from the fields that are."""

import numpy as np

from xpolrt._core.field.request import IRRADIANCES, NADIR, Fields, Request
from xpolrt._core.numerics.arrays import Array

_UNDERFLOW = 1e-290


def ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom > 0)


def is_faint(name: str, fields: Fields, depth: Array, bottom: Array) -> Array:
    """Where Ed or Lu is too faint for a float. It has long been fading at its layer's asymptotic rate."""
    faint = (fields[name] < _UNDERFLOW) & (fields["Es"] > 0)[..., None] & (depth > 0)
    if name == "Lu":  # which is also 0 on a black floor, and in water that does not scatter
        faint &= (fields["Ed"] < 1e20 * _UNDERFLOW) & (depth < bottom[:, None, None])
    return faint


def _attenuation(name: str, fields: Fields, depth: Array, bottom: Array) -> Array:
    usual = ratio(-fields[f"{name}_slope"], fields[name])
    return np.where(is_faint(name, fields, depth, bottom), fields["deep_slope"], usual) + 0.0


def derive(fields: Fields, request: Request, bottom: Array) -> Fields:
    """The outputs asked for. ``bottom`` (column,) is the floor's depth, below which they are NaN."""
    outputs, result = request.outputs, dict(fields)
    if "Eo" in outputs:
        result["Eo"] = fields["Eod"] + fields["Eou"]
    if "rho" in outputs:
        result["rho"] = ratio((fields["Lt"] - fields["Lw"])[..., 0], fields["Lsky"][..., 0])
    if "Ltoa_water" in outputs:
        result["Ltoa_water"] = fields["Ltoa"] - fields["Ltoa_black"]
    if "Ltoa_path" in outputs:
        result["Ltoa_path"] = fields["Ltoa_black"] - fields["Ltoa_glint"]
    for name, leaving in ("Rrs", "Lw"), ("Rrs_inelastic", "Lw_inelastic"):
        if name in outputs:
            result[name] = ratio(fields[leaving][..., 0], fields["Es"][..., None])
    for name, light in ("Kd", "Ed"), ("KLu", "Lu"):
        if name in outputs:
            result[name] = _attenuation(light, fields, request.depth, bottom)

    below = (request.depth > bottom[:, None])[:, None]  # (column, light, depth)
    if "radiance" in outputs:
        result["radiance"] = np.where(below[:, :, None, :, None], np.nan, result["radiance"])
    for name in outputs & (IRRADIANCES | NADIR | {"Ed_direct"}):
        result[name] = np.where(below, np.nan, result[name])
    return {name: result[name] for name in outputs}
