"""From a Record to a Dataset that is ready to solve."""

from math import prod

import numpy as np
import xarray as xr

from xpolrt._io.datasets.finish import finish, warn_of_bottom
from xpolrt._io.datasets.recipe import IncludesWater, Recipe, choose
from xpolrt._io.datasets.repair import Fields, close_gaps, fill_gaps, without_negatives
from xpolrt._io.datasets.sun import solar_zenith
from xpolrt._io.datasets.totals import Water, totals
from xpolrt._io.records.quantities import QUANTITIES
from xpolrt._io.records.record import Record
from xpolrt._io.records.spectra import MODEL_BANDS, covers, extend_by_slopes, regrid, within_models
from xpolrt._variables import INPUTS

_FEW_BANDS = 20
_CHUNK_VALUES, _EAGER_BYTES = 2_000_000, 100e6
_VIEW = ("view_zenith", "relative_azimuth")
_IN_SIGHT = 5.0  # optical depths down and up again, after which less than 1 % of the light is left
# The lowest and highest believable value.
_AMBIENT = {
    "temperature": (-2.5, 40.0),
    "salinity": (0.0, 45.0),
    "wind_speed": (0.0, INPUTS["wind_speed"].high),
}


def iop_dataset(record: Record, wavelength: np.ndarray | None, includes_water: IncludesWater) -> xr.Dataset:
    extend_by_slopes(record)
    recipe = choose(record, includes_water, wavelength)
    record.warn_of_flags([*recipe.names, "bbp"])
    fields: Fields = {}
    own_bands = (values.sizes.get("wavelength", 1) for values in record.fields.values())
    bands = max(len(MODEL_BANDS if wavelength is None else wavelength), *own_bands)
    for name in recipe.names:
        values = _in_strips(within_models(record, name, record.take(name)), bands)
        fields[name] = without_negatives(record, name, values, total=name in recipe.with_water)
        if record.depth is None and name not in record.uneven_bands:
            fields[name] = _lazy_if_large(fields[name], bands)
        if name in record.uneven_bands and values.chunks is None:
            fields[name] = Water().bridged(name, fields[name], name in recipe.with_water)
            record.assume(
                f"The files have different bands of {name}, and each is interpolated to the others'."
            )
    # A satellite's Rrs is for a view straight down, and so is the solution that it will be set against.
    elsewhere = ("solar_zenith", *(_VIEW if record.normalized else ()))
    settings = [
        name for name in record.fields if QUANTITIES[name].role == "setting" and name not in elsewhere
    ]
    fields |= {name: _believable(record, name) for name in settings}
    fields, depth = close_gaps(record, fields, recipe.names, list(recipe.absorption))
    for name in filter(_AMBIENT.__contains__, settings):
        fields[name] = _with_default(record, name, fields[name], depth)

    if wavelength is None:
        wavelength = _own_bands(record, recipe, fields)
    water = Water(**{name: fields[name] for name in ("temperature", "salinity") if name in fields})
    variables = totals(record, recipe, fields, water, wavelength)
    if depth is not None and "scattering" in variables and "level" in variables["scattering"].dims:
        # Attenuation far below absorption leaves new gaps.
        variables["scattering"] = fill_gaps(
            record, "scattering", variables["scattering"], depth, depth.notnull()
        )
    if "chlorophyll" in fields:
        variables["chlorophyll"] = fields["chlorophyll"]
    for name in settings:
        variables[name] = (
            fields[name] if wavelength is None else regrid(record, name, fields[name], wavelength)
        )
    if (zenith := solar_zenith(record)) is not None:
        variables["solar_zenith"] = zenith
    if variables["absorption"].chunks is None:
        _count_missing(record, variables)
        _check_bottom(record, variables)
    dataset = xr.Dataset(variables, None if wavelength is None else {"wavelength": wavelength})
    dataset = _with_vertical(record, dataset, depth)
    return finish(record, dataset, [*recipe.names, *settings]).assign_attrs(includes_water="yes")


def _lazy_if_large(values: xr.DataArray, bands: int) -> xr.DataArray:
    """A map that is small in the file may not fit in memory once it has a spectrum in every pixel."""
    if values.chunks is None and values.size // values.sizes.get("wavelength", 1) * bands * 8 > _EAGER_BYTES:
        return _in_strips(values.chunk(), bands)
    return values


def _in_strips(values: xr.DataArray, bands: int) -> xr.DataArray:
    """With lazy tiles cut along their first dimension, so that each makes a spectral chunk of modest size."""
    tile = {dim: max(lengths) for dim, lengths in values.chunksizes.items() if dim != "wavelength"}
    pieces = -(-prod(tile.values()) * bands // _CHUNK_VALUES)
    along = next((dim for dim, length in tile.items() if length > 1), None)
    if along is None or pieces < 2:
        return values
    step = max(tile[along] >> (pieces - 1).bit_length(), 1)  # by halves, which fit the tiles' edges
    return _in_strips(values.chunk({along: step}), bands)


def _check_bottom(record: Record, variables: Fields) -> None:
    """Warn if the file gives the depth of the sea floor, and light would come back from there."""
    if "water_depth" in record.fields and "bottom_depth" not in variables:
        backscattering = (
            variables["backscattering"] if "backscattering" in variables else 0.02 * variables["scattering"]
        )
        attenuation = 1.2 * (variables["absorption"] + backscattering)  # Kd, roughly, under a high sun
        attenuation = attenuation.mean([dim for dim in attenuation.dims if dim in ("level", "layer")])
        warn_of_bottom(record, _IN_SIGHT / (2 * attenuation), "is in sight, but the water is taken as deep")


def _believable(record: Record, name: str) -> xr.DataArray:
    values = record.take(name)
    if name not in _AMBIENT or values.chunks is not None:
        return values
    low, high = _AMBIENT[name]
    wild = (values < low) | (values > high)
    record.drop(
        int(wild.sum()), f"values of {name} outside {low:g} to {high:g} {QUANTITIES[name].unit}", warn=True
    )
    return values.where(~wild)


def _with_default(
    record: Record, name: str, values: xr.DataArray, depth: xr.DataArray | None
) -> xr.DataArray:
    """A sample is not lost for want of its temperature."""
    default = INPUTS[name].default
    lacking = values.isnull()
    if depth is not None and "level" in values.dims:
        lacking = lacking & depth.notnull()
    if values.chunks is None and lacking.any():
        record.assume(
            f"{int(lacking.sum())} missing values of {name} are {default:g} {QUANTITIES[name].unit}."
        )
    return values.where(~lacking, default)


def _own_bands(record: Record, recipe: Recipe, fields: Fields) -> np.ndarray | None:
    """The bands of the absorption that the other spectra reach; for chlorophyll alone, the visible."""
    spectra = [name for name in (*recipe.absorption, *recipe.scattering) if "wavelength" in fields[name].dims]
    if "chlorophyll" in recipe.absorption:
        bands = MODEL_BANDS
        # With the bands of a multispectral radiometer, the result can be compared with it as it is.
        for name, values in record.fields.items():
            if QUANTITIES[name].role == "light" and 0 < values.sizes.get("wavelength", 0) <= _FEW_BANDS:
                bands = np.union1d(bands, within_models(record, name, values)["wavelength"].values)
    else:
        spectra = spectra or [name for name in fields if "wavelength" in fields[name].dims]
        if not spectra:
            return None
        bands = fields[spectra[0]]["wavelength"].values
    inside = np.all([covers(fields[name], bands) for name in spectra] or [bands > 0], axis=0)
    if not inside.any():
        raise record.error(f"{' and '.join(spectra)} share no wavelength. It has {record.inventory()}.")
    record.drop((~inside).sum(), f"bands beyond the span that {' and '.join(spectra)} share")
    return bands[inside]


def _count_missing(record: Record, variables: Fields) -> None:
    coefficients = [
        variables[name] for name in ("absorption", "scattering", "backscattering") if name in variables
    ]
    missing = sum(coefficients[1:], coefficients[0]).isnull().isel(level=0, missing_dims="ignore")
    if missing.all():
        raise record.error(f"no sample is complete enough to solve. It has {record.inventory()}.")
    record.drop(
        int(missing.sum()), f"of {missing.size} columns (samples times bands) as incomplete: they are NaN"
    )


def _with_vertical(record: Record, dataset: xr.Dataset, depth: xr.DataArray | None) -> xr.Dataset:
    """Profiles on one `depth` axis if they share it, and otherwise as layers with their own tops."""
    if depth is not None and "level" in dataset.dims:
        rows = depth.transpose(..., "level").values.reshape(-1, depth.sizes["level"])
        shared = np.fmax.reduce(rows)
        if record.depth_is_layer_top:
            dataset = dataset.assign(layer_top=depth).rename(level="layer")
        elif np.all((rows == shared) | np.isnan(rows)):
            dataset = dataset.rename(level="depth").assign_coords(depth=shared)
        else:
            tops = ((depth + depth.shift(level=1)) / 2).where(depth["level"] > 0, 0.0)
            dataset = dataset.assign(layer_top=tops).rename(level="layer")
            record.assume("Each sample stands for the layer between the midpoints to its neighbors.")
    return dataset
