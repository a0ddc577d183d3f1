"""Model against measurement."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt.plot._labels import AS_TEXT, axis_label, plain
from xpolrt.plot._lines import Lines, along, depth_axes, figure_of, known

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_SCALED = {"fit": ", scaled to fit", "Es": ", scaled to the measured Es"}


def comparison(match: xr.Dataset, *, figure: "Figure | SubFigure | None" = None) -> "Figure":
    """The result of `xpolrt.compare`: the values on the left, and their relative difference by band.

    One profile is drawn against depth and one spectrum against wavelength, with the model as lines and the
    measurements as dots. Anything larger is drawn as modeled against measured. ``figure`` is an empty figure
    or subfigure to draw in.
    """
    import matplotlib.pyplot as plt

    if not isinstance(match, xr.Dataset) or not {"modeled", "measured", "relative_bias"} <= set(match):
        raise InputError("plot.comparison draws the result of xpolrt.compare(result, measured).")
    name = match.attrs.get("variable", "value")
    match = match.squeeze([dim for dim, size in match.sizes.items() if size == 1 and dim != "wavelength"])
    if "wavelength" in match.coords and not match["wavelength"].ndim:
        match = match.expand_dims("wavelength")
    if several := [dim for dim in match["relative_bias"].dims if dim != "wavelength"]:
        raise InputError(f"There is one comparison for each {several[0]}. Select one label of {several}.")
    modeled, measured = (plain(match[key], "comparison").rename(name) for key in ("modeled", "measured"))

    figure = figure or plt.figure(figsize=(9.5, 4.2), layout="constrained")
    by_band = "wavelength" in match.dims
    left = figure.add_subplot(1, 1 + by_band, 1)
    if set(modeled.dims) - {"wavelength"} == {"depth"}:
        _together(left, modeled, measured, "depth")
        depth_axes(left, measured, axis_label(measured), None)
    elif modeled.dims == ("wavelength",):
        _together(left, modeled, measured, "wavelength")
        left.set_xlabel(axis_label(match["wavelength"]), **AS_TEXT)
        left.set_ylabel(axis_label(measured), **AS_TEXT)
    else:
        one_to_one(left, modeled, measured)
    if by_band:
        _differences(figure.add_subplot(1, 2, 2), match)
    words = f"{name}: model against measurement{_SCALED.get(match.attrs.get('scale', ''), '')}"
    figure.suptitle(words, **AS_TEXT)
    return figure_of(left)


def _together(ax: "Axes", modeled: xr.DataArray, measured: xr.DataArray, dim: str) -> None:
    lines, handles = Lines.of(along(modeled, dim), dim), []
    order = -1 if dim == "depth" else 1
    for (line, color), (dots, _) in zip(lines, Lines.of(along(measured, dim), dim), strict=True):
        handles += ax.plot(*known(line, dim)[::order], color=color)
        ax.plot(
            *known(dots, dim)[::order], "o", color=handles[-1].get_color(), markersize=3, fillstyle="none"
        )
    lines.explain(ax, handles)
    ax.set_title(f"{ax.get_title()}\nlines: modeled, dots: measured".strip(), fontsize="medium", **AS_TEXT)


def one_to_one(ax: "Axes", modeled: xr.DataArray, measured: xr.DataArray) -> None:
    both = (modeled.notnull() & measured.notnull()).transpose(*modeled.dims).values
    x, y = measured.transpose(*modeled.dims).values[both], modeled.values[both]
    if "wavelength" in modeled.dims:
        bands = modeled["wavelength"].broadcast_like(modeled).transpose(*modeled.dims).values[both]
        dots = ax.scatter(x, y, c=bands, s=8, cmap="turbo", rasterized=True)
        ax.figure.colorbar(dots, ax=ax).set_label(axis_label(modeled["wavelength"]), **AS_TEXT)
    else:
        ax.scatter(x, y, s=8, rasterized=True)
    if x.size:
        ends = np.array([min(x.min(), y.min()), max(x.max(), y.max())])
        ax.plot(ends, ends, color="0.3", linewidth=0.8)
        if 0 < 20 * ends[0] < ends[1]:
            ax.set(xscale="log", yscale="log")
    ax.set_xlabel(f"measured {axis_label(measured)}", **AS_TEXT)
    ax.set_ylabel(f"modeled {axis_label(modeled)}", **AS_TEXT)
    ax.grid(alpha=0.25)


def _differences(ax: "Axes", match: xr.Dataset) -> None:
    """The range itself, since bias plus or minus scatter could reach below -100 %."""
    percent = 100 * (match["modeled"] / match["measured"].where(match["measured"] > 0) - 1)
    ax.axhline(0, color="0.3", linewidth=0.8)
    for wavelength, band in zip(
        match["wavelength"].values, percent.transpose("wavelength", ...), strict=True
    ):
        if (values := band.values[np.isfinite(band.values)]).size:
            ax.vlines(wavelength, *np.percentile(values, [16, 84]), color="C0")
    ax.plot(match["wavelength"].values, match["relative_bias"].values, "o", color="C0", markersize=4)
    ax.set_title("median, and 16 to 84 % of the pairs", fontsize="medium")
    ax.set_xlabel(axis_label(match["wavelength"]), **AS_TEXT)
    ax.set_ylabel("modeled / measured − 1 (%)")
    ax.grid(alpha=0.25)
