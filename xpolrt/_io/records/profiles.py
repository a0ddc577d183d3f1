"""Sort a file's rows into profiles and levels."""

import numpy as np
import pandas as pd
import xarray as xr

from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record

_IN_AIR = -0.5  # m; a sensor's offset can put a sample this far above the surface
_PAUSE = np.timedelta64(30, "m")
_DRIFT = 0.01  # degrees between one row of a cast and the next
_LEAST_SPAN = 0.5  # m; less is an underway or moored sensor that bobs
_MOST_VALUES = 250_000_000


def depth_from_pressure(record: Record, pressure: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Meters from decibars, by TEOS-10, to the centimeter."""
    import gsw

    record.assume("Depth is from pressure by TEOS-10, at latitude 45 where none is known.")
    depth = -gsw.z_from_p(np.abs(pressure), np.nan_to_num(latitude, nan=45.0))
    return np.round(np.sign(pressure) * depth, 2) + 0.0


def codes(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct rows of these columns, in the order in which they first appear."""
    table = pd.DataFrame(dict(enumerate(columns)))
    return table.groupby(list(table.columns), sort=False, dropna=False).ngroup().to_numpy()


def join_casts(
    stamp: np.ndarray, label: np.ndarray, depth: np.ndarray, place: dict[str, np.ndarray]
) -> np.ndarray:
    """The profile of each row, where an instrument may have stamped each depth with its own time.

    `stamp` numbers the rows that share label, time and position. Neighbors in time are joined unless the
    label changes, they lie apart in time or place, or they are whole profiles of the same depths.
    """
    rows = pd.DataFrame({"label": label, "top": depth, "bottom": depth, **place})
    how = dict.fromkeys(rows.columns, "first") | {"top": "min", "bottom": "max"}
    stamps = rows.groupby(stamp).agg(how).sort_values(["label", "time"], kind="stable")
    before = stamps.shift()
    wait = stamps["time"] - before["time"]
    overlap = np.minimum(stamps["bottom"], before["bottom"]) - np.maximum(stamps["top"], before["top"])
    starts = (
        (stamps["label"] != before["label"])
        | (wait > _PAUSE)
        | ((stamps["latitude"] - before["latitude"]).abs() > _DRIFT)
        | (((stamps["longitude"] - before["longitude"] + 180) % 360 - 180).abs() > _DRIFT)
        | ((overlap > 0) & ~((wait > np.timedelta64(0, "s")) & (wait < np.timedelta64(1, "m"))))
    )
    cast = starts.cumsum()
    span = stamps["bottom"].groupby(cast).transform("max") - stamps["top"].groupby(cast).transform("min")
    return codes(cast.where(span >= _LEAST_SPAN, -1 - stamps.index).sort_index().to_numpy()[stamp])


class Layout:
    """Where each row belongs. It fills a Record, and averages the rows that share a place."""

    def __init__(
        self, record: Record, profile: np.ndarray, depth: np.ndarray | None, *, padded: bool = False
    ) -> None:
        """`padded` says that rows without a depth are the format's padding, and no loss."""
        self.record, self.profile = record, profile
        self.count = int(profile.max()) + 1
        self.level = np.zeros(len(profile), dtype=int)
        if depth is None or np.isnan(depth).all():
            return
        if np.nanmax(depth) <= 0 and np.nanmin(depth) < _IN_AIR:
            raise record.error(
                f"depths run to {np.nanmin(depth):g} m, but depth is positive down. Negate them."
            )
        record.drop(np.count_nonzero(depth < _IN_AIR), f"rows more than {-_IN_AIR} m above the surface")
        record.drop(0 if padded else np.isnan(depth).sum(), "rows without a depth")
        depth = np.where(depth >= _IN_AIR, np.maximum(depth, 0.0), np.nan)
        rank = pd.Series(depth).groupby(profile).rank(method="dense")
        self.level = rank.fillna(0).to_numpy(dtype=int) - 1
        kept = self.level >= 0
        refuse_sparse(record, self.count * (self.level.max() + 1))
        levels = np.full((self.count, self.level.max() + 1), np.nan)
        levels[profile[kept], self.level[kept]] = depth[kept]
        record.depth = xr.DataArray(levels, dims=("profile", "level"))

    def add(
        self,
        name: str,
        values: np.ndarray,
        unit: str | None,
        bands: np.ndarray | None = None,
        *,
        tall: bool = False,
        vertical: bool = True,
    ) -> None:
        """Add a field from one value a row, one spectrum a row on `bands`, or (`tall`) one band a row."""
        present = ~np.isnan(values)
        vertical = vertical and self.record.depth is not None
        if vertical:
            present[self.level < 0] = False
        if tall and bands is not None:
            present &= ~np.isnan(bands)
        if not present.any():
            return
        where = np.nonzero(present)
        index = {"profile": self.profile[where[0]]} | ({"level": self.level[where[0]]} if vertical else {})
        shape = [self.count, self.level.max() + 1][: len(index)]
        coords = {}
        if bands is not None:
            coords["wavelength"], index["wavelength"] = np.unique(bands[where[-1]], return_inverse=True)
            shape.append(len(coords["wavelength"]))
        size = int(np.prod(shape))
        refuse_sparse(self.record, size)
        cell = np.ravel_multi_index(tuple(index.values()), shape)
        counts = np.bincount(cell, minlength=size)
        mean = np.bincount(cell, values[present], size) / np.where(counts > 0, counts, np.nan)
        if counts.max() > 1 and QUANTITIES[name].role not in ("setting", "aid"):
            self.record.assume(f"Values of {name} at one {'depth' if vertical else 'station'} were averaged.")
        # Rrs belongs to a whole water, so the depths of one profile all repeat the same value.
        if name == "Rrs" and not np.allclose(values[present], mean[cell], rtol=0.01, atol=1e-6):
            self.record.warn(
                "rows with different Rrs were averaged. If they are different cases, add a station or "
                "cast column that tells them apart."
            )
        self.record.fields[name] = xr.DataArray(
            mean.reshape(shape), coords, tuple(index), attrs={"units": unit} if unit else {}
        )

    def first(self, values: np.ndarray) -> np.ndarray:
        """The first known value in each profile."""
        known = pd.Series(values).groupby(self.profile).first().reindex(range(self.count))
        return known.to_numpy(dtype=values.dtype)


def refuse_sparse(record: Record, size: int) -> None:
    if size > _MOST_VALUES:
        raise record.error(
            f"its profiles, depths and wavelengths make a grid of {size:,} values, more than "
            f"{_MOST_VALUES:,}. Bin the depths, or split the file."
        )


def label_profiles(record: Record, coords: dict[str, np.ndarray]) -> Record:
    """Give each profile its coordinates, and name their dimension after what tells them apart.

    Stacked files always have that dimension, and it is `profile` or `time`.
    """
    count = len(next(iter(coords.values())))
    known = {name: values for name, values in coords.items() if not pd.isna(values).all()}
    deep = record.depth is not None and record.depth.sizes["level"] > 1
    dim = "profile" if deep or record.stacked else "sample"
    if record.stacked:
        candidates = [] if deep else ["time"]
    else:
        candidates = ["station"] if deep else ["time", "station"]
    several = count > 1 or record.stacked
    for name in candidates:
        if name in known and pd.Index(known[name]).is_unique and not pd.isna(known[name]).any():
            dim = name

    def relabel(values: xr.DataArray) -> xr.DataArray:
        return values.rename(profile=dim) if several else values.isel(profile=0)

    record.fields = {name: relabel(values) for name, values in record.fields.items()}
    for name, values in known.items():
        record.coords[name] = relabel(xr.DataArray(values, dims="profile"))
    if record.depth is not None:
        record.depth = relabel(record.depth)
    if record.depth is not None and several and not deep and not record.depth_is_layer_top:
        record.coords["sample_depth"] = record.depth.isel(level=0)
        record.fields = {
            name: values.isel(level=0, missing_dims="ignore") for name, values in record.fields.items()
        }
        record.depth = None
    return record
