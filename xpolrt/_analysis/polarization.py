"""Degree and angle of polarization."""

import numpy as np
import xarray as xr

from xpolrt._errors import InputError


def polarization(field: xr.DataArray) -> xr.Dataset:
    """The polarization of any array with a ``stokes`` dimension, such as ``radiance`` or ``Lw``.

    Returns
    -------
    ``dolp``, the degree of linear polarization; ``aolp``, its angle, half of atan2(U, Q), in degrees; and,
    if the array has V, ``docp``, the degree of circular polarization V / I. All are NaN where I is 0.
    """
    labels = []
    if isinstance(field, xr.DataArray) and "stokes" in field.dims:
        if "stokes" not in field.coords and field.sizes["stokes"] <= 4:
            field = field.assign_coords(stokes=list("IQUV"[: field.sizes["stokes"]]))
        labels = list(field["stokes"].values)
    if not {"I", "Q", "U"} <= set(labels):
        raise InputError(
            "polarization needs one array whose 'stokes' dimension holds I, Q and U, such as "
            "light.radiance or light.Lw from solve with stokes='IQU' or 'IQUV'."
        )
    field = field.copy(data=getattr(field.data, "magnitude", field.data), deep=False)
    i, q, u = (field.sel(stokes=name, drop=True) for name in "IQU")
    i = i.where(i > 0)
    parts = {
        "dolp": (np.hypot(q, u) / i, "1", "degree of linear polarization"),
        "aolp": (np.degrees(np.arctan2(u, q) / 2) + 0 * i, "degree", "angle of linear polarization"),
    }
    if "V" in labels:
        parts["docp"] = (field.sel(stokes="V", drop=True) / i, "1", "degree of circular polarization")
    result = xr.Dataset({name: values for name, (values, _, _) in parts.items()})
    for name, (_, unit, long_name) in parts.items():
        result[name].attrs, result[name].encoding = {"units": unit, "long_name": long_name}, {}
    return result
