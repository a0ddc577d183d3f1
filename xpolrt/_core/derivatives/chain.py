"""From the derivatives of the fields that are linear in the light, to those of the outputs."""

import numpy as np

from xpolrt._core.field.derived import is_faint, ratio
from xpolrt._core.field.request import Fields
from xpolrt._core.numerics.arrays import Array

#: The outputs that are sums of fields, with the sign of each.
_SUMS = {
    "Eo": {"Eod": 1, "Eou": 1},
    "Ltoa_water": {"Ltoa": 1, "Ltoa_black": -1},
    "Ltoa_path": {"Ltoa_black": 1, "Ltoa_glint": -1},
}


def _wide(values: Array) -> Array:
    """With axes for the change and the layer."""
    return values[..., None, None]


def with_es_held(slopes: Fields, of_sun_and_sky: Fields) -> Fields:
    """Sun and sky are scaled to a measured Es, so they dim as the air returns more of the sea's light."""
    dimming = np.nan_to_num(ratio(slopes["Es"], _wide(of_sun_and_sky["Es"])))
    result = dict(slopes)
    for name, values in of_sun_and_sky.items():
        if name != "deep_slope":
            lost = _wide(values) * np.expand_dims(dimming, tuple(range(2, values.ndim)))
            if name in slopes and slopes[name].shape != lost.shape:  # only I was asked for
                lost = lost[..., :1, :, :]
            result[name] = slopes.get(name, 0.0) - lost
    return result


def output_slopes(outputs: Fields, fields: Fields, slopes: Fields, depth: Array, bottom: Array) -> Fields:
    """For ``outputs`` that `derive` has made of the ``fields``. They may need to be broadcast."""

    def of(name: str) -> Array:
        return slopes.get(name, np.zeros((*fields[name].shape, 1, 1)))

    def of_intensity(name: str) -> Array:
        return of(name)[..., 0, :, :]

    def quotient(name: str, top: Array, below: Array, below_slopes: Array) -> Array:
        return ratio(top - _wide(outputs[name]) * below_slopes, _wide(below))

    result = {}
    for name, values in outputs.items():
        if name in _SUMS:
            found = sum(sign * of(part) for part, sign in _SUMS[name].items())
        elif name == "Rrs":
            found = quotient(name, of_intensity("Lw"), fields["Es"][..., None], of("Es")[:, :, None])
        elif name == "rho":
            reflected = of_intensity("Lt") - of_intensity("Lw")
            found = quotient(name, reflected, fields["Lsky"][..., 0], of_intensity("Lsky"))
        elif name in ("Kd", "KLu"):
            light = "Ed" if name == "Kd" else "Lu"
            found = quotient(name, -of(f"{light}_slope"), fields[light], of(light))
            found = np.where(_wide(is_faint(light, fields, depth, bottom)), slopes["deep_slope"], found)
        else:
            found = of(name)
        result[name] = np.where(_wide(np.isnan(values)), np.nan, found)
    return result
