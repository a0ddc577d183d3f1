"""Maps over direction."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xpolrt._analysis.polarization import polarization
from xpolrt._errors import InputError
from xpolrt._units import convert
from xpolrt.plot._labels import AS_TEXT, axis_label, plain, title, unit_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_IN_WATER, _IN_AIR = ("polar_angle", "azimuth"), ("view_zenith", "relative_azimuth")
_POLARIZATION = ("dolp", "aolp", "docp")
_SIGNED = ("Q", "U", "V", "docp")
_ROUNDING = 1e-12  # of the largest I: a signed field below that is drawn as zero


def polar(
    field: xr.DataArray,
    panels: str | Sequence[str] | None = None,
    *,
    hemisphere: str = "up",
    figure: "Figure | SubFigure | None" = None,
) -> "Figure":
    """Polar maps of a Stokes field and its polarization, or of any one variable.

    The center is the vertical. Azimuth is the heading of travel seen from above, with the sunbeam's at the
    top. Only the azimuths that were solved are drawn, since the field need not be symmetric.

    Parameters
    ----------
    field
        On ``polar_angle`` and ``azimuth``, or on ``view_zenith`` and ``relative_azimuth``, and perhaps
        ``stokes``. Select one label of every other dimension. A result for ``directions`` is drawn as an
        image if they lie on two dimensions, and else as dots.
    panels
        Any of "I", "Q", "U", "V", "dolp", "aolp" and "docp". By default all that apply but "docp".
    hemisphere
        For ``polar_angle``: the light that travels "up" or "down".
    figure
        An empty figure or subfigure to draw in.
    """
    field = plain(field, "polar")
    if pixels := own_directions(field):
        field = _squeezed(field, (*pixels, "stokes")).compute()
        words = title(field)
    else:
        field, words = _directions(field, ("stokes",), hemisphere)
    if "stokes" in field.dims:
        maps = {str(name): field.sel(stokes=name, drop=True) for name in field["stokes"].values}
        if {"I", "Q", "U"} <= set(maps):
            maps |= {str(name): values for name, values in polarization(field).items()}
        words = f"{field.name}: {words}" if field.name else words
    else:
        maps = {str(field["stokes"].item() if "stokes" in field.coords else field.name or ""): field}
    if panels is None:
        panels = [name for name in maps if name != "docp" or len(maps) == 1]
    names = [panels] if isinstance(panels, str) else list(panels)
    if not names or set(names) - set(maps):
        raise InputError(f"panels is {names}. Choose from {list(maps)}.")
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = figure or _new_figure(max(3.4 * columns, 5), 3.0 * rows + 0.5)
    for number, name in enumerate(names, 1):
        ax = figure.add_subplot(rows, columns, number, projection=None if len(pixels) == 2 else "polar")
        floor = _ROUNDING * (1 if name in _POLARIZATION else _largest(field))
        colors = _colors(name, maps[name], floor)
        mesh = _draw_pixels(ax, maps[name], colors) if pixels else _draw(ax, maps[name], colors)
        _color_bar(ax, mesh)
        ax.set_title(axis_label(maps[name], name), fontsize="medium", **AS_TEXT)
    figure.suptitle(words, fontsize="medium", **AS_TEXT)
    return figure.figure


def vbrdf(matrix: xr.Dataset | xr.DataArray, *, figure: "Figure | SubFigure | None" = None) -> "Figure":
    """Each element of the VBRDF as a polar map of view zenith and relative azimuth, forward at the top.

    Select one ``incident_zenith`` and one label of every batch dimension. Rows are the outgoing Stokes
    component and columns the incoming one. ``figure`` is an empty figure or subfigure to draw in.
    """
    field = matrix["vbrdf"] if isinstance(matrix, xr.Dataset) and "vbrdf" in matrix else matrix
    if not isinstance(field, xr.DataArray) or not {"stokes", "stokes_in"} <= set(field.dims):
        raise InputError("plot.vbrdf draws the result of vbrdf, with its stokes and stokes_in dimensions.")
    field, words = _directions(plain(field, "vbrdf"), ("stokes", "stokes_in"), "up")
    rows, columns = field.sizes["stokes"], field.sizes["stokes_in"]
    figure = figure or _new_figure(max(2.3 * columns, 5), 1.9 * rows + 1)
    for number, (row, column) in enumerate(np.ndindex(rows, columns), 1):
        element = field.isel(stokes=row, stokes_in=column)
        outgoing, incoming = element["stokes"].item(), element["stokes_in"].item()
        ax = figure.add_subplot(rows, columns, number, projection="polar")
        kind = "I" if outgoing == incoming == "I" else "Q"
        _color_bar(ax, _draw(ax, element, _colors(kind, element, _ROUNDING * _largest(field))))
        ax.set_title(f"{outgoing} from {incoming}", fontsize="medium", **AS_TEXT)
        if number > 1:
            ax.tick_params(labelbottom=False, labelleft=False)
    figure.suptitle(f"VBRDF ({unit_text(field) or 'sr⁻¹'}): {words}", fontsize="medium", **AS_TEXT)
    return figure.figure


def _new_figure(width: float, height: float) -> "Figure":
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def own_directions(field: xr.DataArray) -> tuple[str, ...]:
    """The dimensions of `directions`, if a result was solved for those."""
    if not set(_IN_WATER) <= set(field.coords) or set(_IN_WATER) & set(field.dims):
        return ()
    return tuple(str(dim) for dim in field.dims if any(dim in field[angle].dims for angle in _IN_WATER))


def _squeezed(field: xr.DataArray, kept: tuple[str, ...]) -> xr.DataArray:
    others = [dim for dim in field.dims if dim not in kept]
    if several := [dim for dim in others if field.sizes[dim] > 1]:
        raise InputError(f"A polar map shows one {several[0]}. Select one label of each of {several}.")
    return field.squeeze(others)


def _directions(field: xr.DataArray, kept: tuple[str, ...], hemisphere: str) -> tuple[xr.DataArray, str]:
    """The field on `_zenith` and `_azimuth`, in degrees and rising; and a title that says what they are."""
    if hemisphere not in ("up", "down"):
        raise InputError(f"hemisphere is {hemisphere!r}. Choose 'up' or 'down'.")
    angles = next((pair for pair in (_IN_WATER, _IN_AIR) if set(pair) <= set(field.xindexes)), None)
    if angles is None:
        raise InputError(
            f"A polar map needs the dimensions {_IN_WATER} or {_IN_AIR}, and {field.name} has {field.dims}."
        )
    field = _squeezed(field, (*angles, *kept))
    zenith, azimuth = (convert(field[name], "degree", name).values for name in angles)
    radius = "radius is view_zenith"
    if angles == _IN_WATER:
        zenith = 180 - zenith if hemisphere == "up" else zenith
        radius = f"traveling {hemisphere}, radius is the angle from the vertical"
    words = "\n".join(filter(None, [title(field), radius]))
    (zenith, rings), (azimuth, spokes) = (np.unique(a, return_index=True) for a in (zenith, azimuth))
    rings, zenith = rings[zenith <= 90], zenith[zenith <= 90]
    if min(zenith.size, azimuth.size) < 2:
        raise InputError(f"A polar map needs two or more of each of {angles} in its hemisphere. Solve more.")
    field = field.isel({angles[0]: rings, angles[1]: spokes}).drop_vars(angles)
    field = field.rename({angles[0]: "_zenith", angles[1]: "_azimuth"})
    return field.assign_coords(_zenith=zenith, _azimuth=azimuth).compute(), words


def _largest(field: xr.DataArray) -> float:
    return float(np.abs(field.values[np.isfinite(field.values)]).max(initial=0))


def _colors(name: str, field: xr.DataArray, floor: float) -> dict[str, Any]:
    from matplotlib.colors import LogNorm, Normalize

    values = field.values[np.isfinite(field.values)]
    if name == "aolp":  # -90 and 90 are one direction
        return {"cmap": "twilight", "norm": Normalize(-90, 90)}
    if name in _SIGNED or values.min(initial=0) < -1e-6 * _largest(field):
        reach = _largest(field) if _largest(field) > floor else floor / _ROUNDING or 1.0
        return {"cmap": "RdBu_r", "norm": Normalize(-reach, reach)}
    if (
        name != "dolp" and values.size and 0 < 100 * values.min() < values.max()
    ):  # the sun's aureole, or glint
        return {"cmap": "viridis", "norm": LogNorm()}
    return {
        "cmap": "magma" if name == "dolp" else "viridis",
        "norm": Normalize(0 if name == "dolp" else None),
    }


def _edges(centers: np.ndarray) -> np.ndarray:
    return np.concatenate([centers[:1], (centers[1:] + centers[:-1]) / 2, centers[-1:]])


def _draw(ax: Any, field: xr.DataArray, colors: dict[str, Any]) -> Any:
    zenith, azimuth = field["_zenith"].values, field["_azimuth"].values
    around = _edges(azimuth)
    gap = 360 - np.ptp(azimuth)
    whole = gap <= np.diff(azimuth).max() * (1 + 1e-6)
    if whole and gap > 0:
        around[[0, -1]] += -gap / 2, gap / 2
    # A cell is drawn with straight sides, so each is cut into slivers that follow the circle.
    slivers = np.union1d(around, np.arange(around[0], around[-1], 3.0))
    cells = np.searchsorted(around, slivers[:-1], side="right") - 1
    values = field.transpose("_zenith", "_azimuth").values[:, cells]
    mesh = ax.pcolormesh(np.radians(slivers), _edges(zenith), values, rasterized=True, **colors)
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ticks = np.arange(0, 360, 90) if whole else np.arange(np.ceil(around[0] / 45) * 45, around[-1] + 1e-6, 45)
    ax.set_xticks(np.radians(ticks))
    ax.set_thetalim(*np.radians([0, 360] if whole else around[[0, -1]]))
    rings = [ring for ring in (30, 60) if ring < zenith[-1]] or [zenith[-1]]
    ax.set_rgrids(rings, [f"{ring:g}°" for ring in rings], angle=135)
    ax.set_rlim(0, zenith[-1])
    ax.tick_params(labelsize="x-small", pad=0)
    if whole:  # the labels lie on the map
        for label in ax.get_yticklabels():
            label.set_bbox({"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5})
    ax.grid(color="0.5", alpha=0.4, linewidth=0.5)
    return mesh


def _draw_pixels(ax: Any, field: xr.DataArray, colors: dict[str, Any]) -> Any:
    if field.ndim == 2:
        rows, columns = (field[dim] for dim in field.dims)
        ax.set_ylabel(axis_label(rows), **AS_TEXT)
        ax.set_xlabel(axis_label(columns), **AS_TEXT)
        ax.set_box_aspect(rows.size / columns.size)
        return ax.pcolormesh(columns, rows, field.values, rasterized=True, **colors)
    polar_angle, azimuth = (
        convert(field[name], "degree", name).broadcast_like(field).values for name in _IN_WATER
    )
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.tick_params(labelsize="x-small", pad=0)
    return ax.scatter(
        np.radians(azimuth).ravel(), polar_angle.ravel(), c=field.values.ravel(), s=12, **colors
    )


def _color_bar(ax: Any, mesh: Any) -> None:
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=0.8, aspect=14)
    bar.ax.tick_params(labelsize="x-small")
    if bar.ax.get_yscale() == "linear":
        bar.formatter.set_powerlimits((-3, 4))
        bar.formatter.set_useOffset(False)
        bar.ax.yaxis.get_offset_text().set(fontsize="x-small", horizontalalignment="left")
