"""Spectra and depth profiles."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt.plot._labels import AS_TEXT, axis_label, legend, plain, point_label, title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 1000
_MOST_IN_A_LEGEND = 10
_MOST_MARKED = 16
_HUES = (380, 450, 490, 540, 590, 720), (0, 0.15, 0.3, 0.5, 0.72, 1)  # nm, and place in the color map
_DECADES = 8  # below that, light is far beyond any radiometer


def spectrum(field: xr.DataArray, *, ax: "Axes | None" = None, log: bool = False) -> "Figure":
    """A variable against wavelength, with a line for each label of its other dimensions.

    It is drawn on ``ax``, or in a new figure. ``log`` makes the axis of the values logarithmic.
    """
    field = along(plain(field, "spectrum"), "wavelength")
    ax = axes(ax)
    lines = Lines.of(field, "wavelength")
    marker = "." if field.sizes["wavelength"] <= _MOST_MARKED else ""
    handles = [ax.plot(*known(line, "wavelength"), color=color, marker=marker)[0] for line, color in lines]
    lines.explain(ax, handles)
    ax.set_xlabel(axis_label(field["wavelength"]), **AS_TEXT)
    ax.set_ylabel(axis_label(field), **AS_TEXT)
    ax.set_yscale("log" if log else "linear")
    return figure_of(ax)


def profile(field: xr.DataArray, *, ax: "Axes | None" = None, log: bool | None = None) -> "Figure":
    """A variable against depth, which runs down, or altitude, with a line for each of its other labels.

    It is drawn on ``ax``, or in a new figure. ``log`` is by default true for values that are positive and
    span more than a factor of 20.
    """
    field = plain(field, "profile")
    vertical = "altitude" if "altitude" in field.dims and "depth" not in field.dims else "depth"
    field, ax = along(field, vertical), axes(ax)
    lines = Lines.of(field, vertical)
    marker = "." if field.sizes[vertical] <= _MOST_MARKED else ""
    handles = [ax.plot(*known(line, vertical)[::-1], color=color, marker=marker)[0] for line, color in lines]
    lines.explain(ax, handles)
    depth_axes(ax, field, axis_label(field), log, vertical)
    return figure_of(ax)


def axes(ax: "Axes | None") -> "Axes":
    import matplotlib.pyplot as plt

    return ax or plt.subplots(layout="constrained")[1]


def figure_of(ax: Any) -> "Figure":
    return ax.figure.figure  # also from within a subfigure


def along(field: xr.DataArray, dim: str) -> xr.DataArray:
    """In memory and in order along ``dim``, without other dimensions of length 1."""
    if dim not in field.coords or field[dim].ndim > 1:
        raise InputError(f"{field.name} has no {dim} to draw along. Its dimensions are {list(field.dims)}.")
    if dim not in field.dims:
        field = field.swap_dims({field[dim].dims[0]: dim}) if field[dim].ndim else field.expand_dims(dim)
    if (count := field.size // field.sizes[dim]) > _MOST_LINES:
        others = [other for other in field.dims if other != dim]
        raise InputError(f"{field.name} would make {count:,} lines. Select fewer, along {others}.")
    single = [other for other, size in field.sizes.items() if size == 1 and other != dim]
    return field.squeeze(single).sortby(dim).compute()


def known(line: xr.DataArray, dim: str) -> tuple[np.ndarray, np.ndarray]:
    """Labels and values. Gaps stay open, unless they would leave a value with no neighbor to join."""
    present = line.notnull().values
    padded = np.pad(present, 1)
    keep = present if (present & ~padded[:-2] & ~padded[2:]).any() else slice(None)
    return line[dim].values[keep], line.values[keep]


def depth_axes(
    ax: "Axes", field: xr.DataArray, label: str, log: bool | None, vertical: str = "depth"
) -> None:
    values = field.values[np.isfinite(field.values)]
    positive = values[values > 0]
    if log is None:
        # Measured light ends in a little negative noise.
        signed = not positive.size or values.min() < -1e-3 * positive.max()
        log = not signed and positive.max() > 20 * positive.min()
    ax.set_xscale("log" if log else "linear")
    if not log:
        ax.locator_params(axis="x", nbins=5)
    elif positive.size and positive.min() < (floor := positive.max() / 10**_DECADES):
        ax.set_xlim(floor, 2 * positive.max())
    ax.set_xlabel(label, **AS_TEXT)
    ax.set_ylabel(axis_label(field[vertical]), **AS_TEXT)
    ax.yaxis.set_inverted(vertical == "depth")


@dataclass(frozen=True)
class Lines:
    """The lines of an array and their colors: told apart by a legend if few, else by a color bar."""

    field: xr.DataArray
    others: list[Hashable]
    colors: list[Any]
    bar: Any

    @classmethod
    def of(cls, field: xr.DataArray, dim: str | None) -> "Lines":
        from matplotlib import colormaps
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize

        others = [other for other in field.dims if other != dim]
        field = field.assign_coords({other: field[other] for other in others if other not in field.coords})
        count = int(np.prod([field.sizes[other] for other in others]))
        if len(others) != 1 or field[others[0]].dtype.kind not in "iuf":
            # A single line takes the next color of its axes, so that several calls can share them.
            return cls(field, others, [None] if count == 1 else [f"C{i}" for i in range(count)], None)
        labels = field[others[0]].values
        if others[0] == "wavelength":
            palette = ListedColormap(colormaps["turbo"](np.linspace(0.03, 0.97, 256)))
        else:
            palette = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
        if count == 1:
            return cls(field, others, [None], None)
        if count <= _MOST_IN_A_LEGEND:
            shares = (np.argsort(np.argsort(labels)) + 0.5) / count
            if others[0] == "wavelength":  # near the light's own color, unless two would look alike
                hues = np.interp(labels, *_HUES)
                shares = hues if np.diff(np.sort(hues)).min() > 0.04 else shares
            return cls(field, others, list(palette(shares)), None)
        finite = labels[np.isfinite(labels)]
        bar = ScalarMappable(Normalize(finite.min(), finite.max()), palette)
        return cls(field, others, list(bar.to_rgba(labels)), bar)

    def places(self) -> list[dict[Hashable, int]]:
        shape = [self.field.sizes[other] for other in self.others]
        return [dict(zip(self.others, index, strict=True)) for index in np.ndindex(*shape)]

    def __iter__(self) -> Any:
        return zip((self.field.isel(place) for place in self.places()), self.colors, strict=True)

    def explain(self, ax: "Axes", handles: list[Any]) -> None:
        words = title(self.field)
        if self.bar is not None:
            bar = ax.figure.colorbar(self.bar, ax=ax)
            bar.set_label(axis_label(self.field[self.others[0]]), **AS_TEXT)
        elif len(handles) > _MOST_IN_A_LEGEND:
            words = f"{words}\n{len(handles)} lines, by {', '.join(map(str, self.others))}".strip()
        elif self.others:
            legend(ax, handles, [point_label(line, self.others) for line, _ in self])
        ax.set_title(words, fontsize="medium", **AS_TEXT)
        ax.grid(alpha=0.25)
