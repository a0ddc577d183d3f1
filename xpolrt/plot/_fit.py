"""A result of `invert`: the light, and the water with its bands of uncertainty."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._units import convert
from xpolrt.plot._comparison import one_to_one
from xpolrt.plot._labels import AS_TEXT, axis_label, legend, plain, title, unit_text
from xpolrt.plot._lines import Lines, depth_axes, figure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

#: The panels of a uniform water: each total, and its parts with their colors.
_PANELS = {
    "absorption": {
        "absorption": ("total", "0.15"),
        "phytoplankton_absorption": ("phytoplankton", "C2"),
        "dissolved_and_detrital_absorption": ("dissolved and detrital", "C1"),
    },
    "backscattering": {"backscattering": ("total", "0.15"), "particle_backscattering": ("particles", "C0")},
}
_MOST_LIGHTS, _MOST_PROFILES = 3, 3


def fit(
    result: xr.Dataset, measured: xr.Dataset | None = None, *, figure: "Figure | SubFigure | None" = None
) -> "Figure":
    """One fit of `xpolrt.invert`: its light, and its water with bands of one standard deviation.

    ``measured`` adds the light that was fitted, as dots. A water that was fitted by depth is drawn as the
    profiles of its parameters. ``figure`` is an empty figure or subfigure to draw in.
    """
    import matplotlib.pyplot as plt

    if not isinstance(result, xr.Dataset) or "chi_square" not in result or "fitted_light" not in result.attrs:
        raise InputError("plot.fit draws the result of xpolrt.invert(measured).")
    if several := [dim for dim, size in result["status"].sizes.items() if size != 1]:
        raise InputError(f"There is one fit for each {several[0]}. Select one label of {several}.")
    result = result.squeeze(result["status"].dims).compute()
    if not np.isfinite(result["chi_square"]):
        meaning = result["status"].attrs["flag_meanings"].split()[int(result["status"])]
        raise InputError(
            f"There is no fit to draw: its status is {meaning.replace('_', ' ')}. Select another."
        )

    lights = result.attrs["fitted_light"].split()[:_MOST_LIGHTS]
    fitted = result.attrs["fitted_parameters"].split()
    profiles = [name for name in fitted if result[name].dims == ("depth",)][:_MOST_PROFILES]
    totals = [] if profiles else [name for name in _PANELS if f"{name}_uncertainty" in result]
    count = len(lights) + len(profiles) + len(totals)
    figure = figure or plt.figure(figsize=(4 * count, 4), layout="constrained")
    axes = iter(figure.subplots(1, count, squeeze=False)[0])
    for name in lights:
        _light(ax := next(axes), result, measured, name)
    for name in profiles:
        _profile(next(axes), result, name)
    for name in totals:
        _spectra(next(axes), result, name)

    words = [
        title(result["chi_square"].drop_vars("wavelength", errors="ignore")).replace("\n", " "),
        f"χ² {float(result['chi_square']):.2g} per degree of freedom",
    ]
    words += ["did not converge"] * bool(result["status"])
    if "bottom_flag" in result:
        depth, error = (float(result[name]) for name in ("bottom_depth", "bottom_depth_uncertainty"))
        words.append(
            "bottom not seen" if result["bottom_flag"] == 2 else f"bottom at {depth:.3g} ± {error:.2g} m"
        )
    figure.suptitle("; ".join(filter(None, words)), fontsize="medium", **AS_TEXT)
    return figure_of(ax)


def _as_fitted(measured: xr.Dataset, name: str, model: xr.DataArray) -> xr.DataArray:
    """A measured variable on the dimensions and in the unit of the fitted one."""
    values = plain(measured[name], "fit").squeeze()
    if "measured_depth" in model.coords and "depth" in values.coords:
        values = values.rename(depth="measured_depth")
    if dict(values.sizes) != dict(model.sizes):
        raise InputError(
            f"measured has {name} on {dict(values.sizes)}, unlike the fit. Select the same pixel."
        )
    unit = model.attrs["units"]
    values = values if unit in ("1", values.attrs.get("units")) else convert(values, unit, name)
    return model.copy(data=values.transpose(*model.dims).values)


def _light(ax: "Axes", result: xr.Dataset, measured: xr.Dataset | None, name: str) -> None:
    model = result[f"{name}_fit"].squeeze().rename(name)
    dots = _as_fitted(measured, name, model) if measured is not None and name in measured else None
    vertical = next((str(dim) for dim in ("depth", "measured_depth") if dim in model.dims), None)
    dim = vertical or next((str(dim) for dim in ("wavelength", *model.dims) if dim in model.dims), None)
    if dim is None or model.ndim > 3 or "polar_angle" in model.dims:
        one_to_one(ax, model, model if dots is None else dots)
        return
    model = model.drop_vars([key for key, labels in model.coords.items() if not labels.ndim])
    lines, handles, order = Lines.of(model, dim), [], np.argsort(model[dim].values)
    x, turn = model[dim].values[order], -1 if vertical else 1
    for place, (line, color) in zip(lines.places(), lines, strict=True):
        handles += ax.plot(*(x, line.values[order])[::turn], color=color)
        if dots is not None:
            style: dict[str, Any] = {"color": handles[-1].get_color(), "markersize": 3, "fillstyle": "none"}
            ax.plot(*(x, dots.isel(place).values[order])[::turn], "o", **style)
    lines.explain(ax, handles)
    ax.set_title("line: fitted" if dots is None else "line: fitted, dots: measured", fontsize="medium")
    if vertical:
        depth_axes(ax, model if dots is None else dots, axis_label(model), None, vertical)
        ax.yaxis.set_inverted(True)
        ax.set_ylabel(axis_label(model[dim], "depth"), **AS_TEXT)
    else:
        ax.set_xlabel(axis_label(model[dim]), **AS_TEXT)
        ax.set_ylabel(axis_label(model), **AS_TEXT)


def _band(result: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, and one standard deviation either way. For a positive one that is a factor."""
    value, error = (np.atleast_1d(result[key].values) for key in (name, f"{name}_uncertainty"))
    if (value <= 0).any():
        return value, value - error, value + error
    factor = np.exp(np.minimum(error / value, 7))
    return value, value / factor, value * factor


def _profile(ax: "Axes", result: xr.Dataset, name: str) -> None:
    result = result[[name, f"{name}_uncertainty"]].sortby("depth")
    value, low, high = _band(result, name)
    ax.fill_betweenx(result["depth"].values, low, high, color="C2", alpha=0.25, linewidth=0)
    ax.plot(value, result["depth"].values, ".-", color="C2")
    wide = bool(0 < 30 * low.min() < high.max())
    depth_axes(ax, result[name], axis_label(result[name]), wide)
    if not wide and low.min() > 0:
        ax.set_xlim(left=0)
    ax.grid(alpha=0.25)


def _spectra(ax: "Axes", result: xr.Dataset, total: str) -> None:
    wavelength, handles, labels = np.atleast_1d(result["wavelength"].values), [], []
    order = np.argsort(wavelength)
    for name, (label, color) in _PANELS[total].items():
        if f"{name}_uncertainty" in result and (name == total or "wavelength" in result[name].dims):
            part = result[[name, f"{name}_uncertainty"]]
            part = part.sum("component") if "component" in part.dims else part
            part = part.isel({dim: 0 for dim in part[name].dims if dim != "wavelength"})  # at the surface
            value, low, high = (np.broadcast_to(each, wavelength.shape)[order] for each in _band(part, name))
            if len(wavelength) > 1:
                ax.fill_between(wavelength[order], low, high, color=color, alpha=0.2, linewidth=0)
            else:
                ax.vlines(wavelength, low, high, color=color)
            handles += ax.plot(wavelength[order], value, ".-" if len(order) < 20 else "-", color=color)
            labels.append(label)
    legend(ax, handles, labels)
    ax.set_yscale("log")
    ax.set_ylim(bottom=max(ax.get_ylim()[0], float(result[total].min()) / 30))
    ax.set_xlabel(axis_label(result["wavelength"]), **AS_TEXT)
    ax.set_ylabel(f"{total} ({unit_text(result[total])})", **AS_TEXT)
    ax.set_title("bands: one standard deviation", fontsize="medium")
    ax.grid(alpha=0.25)
