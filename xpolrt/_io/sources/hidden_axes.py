"""Columns that are not understood, but whose values show that they tell rows apart."""

import re

import numpy as np
import pandas as pd

from xpolrt._io.records.profiles import codes
from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.text.values import is_number, strings
from xpolrt._units import WAVELENGTH_RANGE

_MOST_COLUMNS = 40
# These count or describe the replicates that are meant to be averaged.
_OF_REPLICATES = re.compile(
    r"(?i)^(rep|bottle|niskin|rosette|vol|scan|record|index|row|obs|n_|unnamed|comment|note)|count"
    r"|^(id|sample|filter)\b|_id$"
)


def _columns(catalog: Catalog) -> dict[str, np.ndarray]:
    texts = catalog.columns_to_check()[:_MOST_COLUMNS]
    return {text: strings(catalog.raw(text).values) for text in texts}


def unnamed_label(catalog: Catalog, point: list[np.ndarray]) -> np.ndarray | None:
    """A column of another name that tells apart all the rows which would otherwise be replicates.

    `point` holds what is known of each row: its depth, band, time and position.
    """
    count = len(point[0])
    if 4 * (codes(*point).max() + 1) > 3 * count:
        return None
    for text, values in _columns(catalog).items():
        if 2 * len(set(values)) > count or codes(values, *point).max() + 1 < count:
            continue
        if _is_like_a_label(values, codes(*point)):
            banded = "wavelength" in catalog or any(heading.band for heading in catalog.units)
            catalog.record.assume(
                f"The column {text!r} names the stations. If it is something else, say so with names=.",
                warn=not banded and all(map(_could_be_a_band, set(values))),
            )
            catalog.use("station", text)
            return values
    return None


def _is_like_a_label(values: np.ndarray, point: np.ndarray) -> bool:
    """A sensor's rounded readings recur too, but not in runs of rows, nor at most of the depths and bands."""
    part = codes(values)
    parts = part.max() + 1
    in_runs = np.count_nonzero(np.diff(part)) == parts - 1
    return bool(
        in_runs or parts * (point.max() + 1) <= 4 * len(values) or not all(map(is_number, set(values)))
    )


def _could_be_a_band(cell: str) -> bool:
    return (
        bool(re.fullmatch(r"\d+(\.\d+)?", cell)) and WAVELENGTH_RANGE[0] <= float(cell) <= WAVELENGTH_RANGE[1]
    )


def warn_of_lost_axes(
    catalog: Catalog, profile: np.ndarray, depth: np.ndarray | None, band: np.ndarray
) -> None:
    """Warn of a column that splits what is read as one profile, or one spectrum, into several."""
    if profile.max() + 1 == len(profile):
        return
    real = np.ones(len(profile), dtype=bool) if depth is None else ~np.isnan(depth)
    profile, band, depth = profile[real], band[real], None if depth is None else depth[real]
    point = codes(profile, band, *([] if depth is None else [depth]))
    if point.max() + 1 == len(point) and (depth is None or not turns_back(profile, band, depth)):
        return
    for text, values in _columns(catalog).items():
        if not _OF_REPLICATES.search(text) and _splits(values[real], profile, point, depth):
            catalog.record.warn(
                f"the column {text!r} is not used, yet it tells apart rows that are averaged or joined. "
                f"If they are different casts, pass names={{{text!r}: 'cast'}}; if not, give it None."
            )
            return


def turns_back(profile: np.ndarray, band: np.ndarray, depth: np.ndarray) -> bool:
    """Whether the rows of any profile go both down and up."""
    steps = pd.Series(depth).groupby([profile, np.nan_to_num(band)]).diff().groupby(profile)
    return bool(((steps.max() > 0) & (steps.min() < 0)).any())


def _splits(values: np.ndarray, profile: np.ndarray, point: np.ndarray, depth: np.ndarray | None) -> bool:
    count, part = len(values), codes(profile, values)
    parts = part.max() + 1
    if parts == profile.max() + 1 or "" in values:
        return False
    averaged, told_apart = count - (point.max() + 1), codes(point, part).max() - point.max()
    few = 2 * parts <= count
    if few and depth is not None and np.count_nonzero(np.diff(part)) == parts - 1:
        # Runs of rows, as of casts one after another: do two of them cover the same depths?
        spans = pd.DataFrame({"profile": profile, "depth": depth}).groupby(part)
        runs = spans.agg(profile=("profile", "first"), top=("depth", "min"), bottom=("depth", "max"))
        runs = runs.sort_values(["profile", "top"])
        above = runs.shift()
        overlap = np.minimum(runs["bottom"], above["bottom"]) - runs["top"]
        shorter = np.minimum(runs["bottom"] - runs["top"], above["bottom"] - above["top"])
        if ((runs["profile"] == above["profile"]) & (overlap > 0.5 * shorter) & (shorter > 0.5)).any():
            return True
    label = _is_like_a_label(values, point) if few else not all(map(is_number, set(values)))
    return bool(label and 4 * averaged >= count and told_apart >= 0.9 * averaged)
