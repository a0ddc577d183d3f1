"""The catalog of a NetCDF file or Zarr store, whose variables are taken as arrays or laid out as rows."""

import re
from collections.abc import Callable, Hashable
from math import prod

import numpy as np
import xarray as xr

from xpolrt._errors import InputError
from xpolrt._io.records.names import Heading
from xpolrt._io.records.quantities import MEASURED, OPTICAL, QUANTITIES, SOLVER_NAMES
from xpolrt._io.records.record import Options, Record
from xpolrt._io.sources.catalog import Catalog
from xpolrt._io.text.values import is_fill, strings
from xpolrt._units import convert, unit_of

_SUBSURFACE = re.compile(r"(?i)sub-?surface|below|beneath")


class Variables(Catalog):
    """`unpack` gives a variable's physical values by its name, in place of those that `dataset` has."""

    def __init__(
        self,
        record: Record,
        dataset: xr.Dataset,
        options: Options,
        unpack: Callable[[str], xr.Variable] | None = None,
    ) -> None:
        self.dataset, self._unpack = dataset, unpack
        self._rows: dict[Hashable, int] | None = None
        super().__init__(record, options, ((str(key), unit_of(v)) for key, v in dataset.variables.items()))
        record.remarks += map(str, dataset.attrs)
        #: The dimensions of spectra, each with the source of its wavelengths.
        self.spectral: dict[Hashable, Heading] = {}
        for heading in self.headings("wavelength"):
            if len(dims := self.dims(heading)) > 1:
                raise record.error(f"{heading.text} lies on {dims}. Give all samples one set of wavelengths.")
            if dims:
                self.spectral.setdefault(dims[0], heading)
        if "wavelength" in dataset.dims and "wavelength" not in self.spectral:
            raise record.error("the dimension wavelength has no values. Save it with its coordinate, in nm.")

    def dims(self, heading: Heading) -> tuple[Hashable, ...]:
        return self.dataset.variables[heading.text].dims

    def measured(self) -> list[Heading]:
        """The sources of optical properties and light."""
        return [heading for name in self.quantities() if name in OPTICAL for heading in self.headings(name)]

    def has_own_names(self) -> bool:
        """Whether it spells something that was measured exactly as this package does."""
        return any(heading.text in QUANTITIES or heading.text in SOLVER_NAMES for heading in self.measured())

    def sample_dims(self) -> list[Hashable]:
        """The dimensions of what was measured, besides wavelength."""
        dims = (dim for heading in self.measured() for dim in self.dims(heading))
        return [dim for dim in dict.fromkeys(dims) if dim not in self.spectral]

    def as_rows(self, dims: list[Hashable]) -> None:
        """From now on, give each source with one row for each point of these dimensions."""
        self._rows = {dim: self.dataset.sizes[dim] for dim in dims}
        self.spectral = {dim: heading for dim, heading in self.spectral.items() if dim not in dims}
        if not prod(self._rows.values()):
            raise self.record.error("there are no rows of data. The file may be cut short.")
        self.casts = np.zeros(prod(self._rows.values()), dtype=int)
        self.forget(lambda heading: not self._fits(heading.text) or heading in self.spectral.values())

    def _fits(self, text: str) -> bool:
        return self._rows is None or set(self.dataset.variables[text].dims) <= {*self._rows, *self.spectral}

    def _accepts(self, heading: Heading, unit: str) -> bool:
        variable = self.dataset.variables[heading.text]
        if heading.part == "flag" or heading.name == "flag":
            return "flag_masks" not in variable.attrs  # bits, not codes
        return variable.dtype.kind in "iuf" or not QUANTITIES[heading.name].unit or heading.part == "mode"

    def _is_subsurface(self, heading: Heading) -> bool:
        about = " ".join(str(value) for value in self.dataset.variables[heading.text].attrs.values())
        maker = " ".join(f"{key} {value}" for key, value in self.dataset.attrs.items() if key != "history")
        return bool(_SUBSURFACE.search(about)) or "acolite" in maker.lower()

    def meanings(self, heading: Heading) -> dict[str, str]:
        attrs = self.dataset.variables[heading.text].attrs
        codes, words = attrs.get("flag_values", ""), str(attrs.get("flag_meanings", "")).split()
        codes = re.findall(r"\w+", codes) if isinstance(codes, str) else strings(np.atleast_1d(codes))
        return dict(zip(codes, words, strict=True)) if len(codes) == len(words) else {}

    def error(self, heading: Heading, row: int, cause: str) -> InputError:
        return self.record.error(f"in the variable {heading.text!r}, {cause}")

    def raw(self, text: str) -> xr.Variable:
        variable = self.dataset.variables[text].to_base_variable()
        if self._unpack and variable.dtype.kind in "iuf" and text in self.dataset.data_vars:
            variable = self._unpack(text)
        return self._arranged(variable)

    def _arranged(self, variable: xr.Variable) -> xr.Variable:
        variable = xr.Variable(
            ["wavelength" if dim in self.spectral else dim for dim in variable.dims], variable.data
        )
        if self._rows is None:
            return variable
        bands = {dim: size for dim, size in variable.sizes.items() if dim not in self._rows}
        sizes = self._rows | bands
        data = variable.set_dims(sizes).transpose(*sizes).values
        return xr.Variable(("row", *bands), data.reshape(-1, *bands.values()))

    def values(self, heading: Heading) -> xr.Variable:
        values, role = self.raw(heading.text), QUANTITIES[heading.name].role
        if values.dtype.kind not in "iuf":
            raise self.error(heading, 0, "the values are not numbers.")
        if self._rows is not None and heading.name in ("depth", "wavelength", "latitude", "longitude"):
            values = values.copy(data=_as_typed(values.values))
        values = values.astype(float, copy=False)
        if heading.name == "depth" and self.dataset.variables[heading.text].attrs.get("positive") == "up":
            return -values
        if role in MEASURED and not self._unpack:
            return values.where(~values.copy(data=is_fill(values.data)))
        return values

    def bands(self, heading: Heading) -> np.ndarray | None:
        for dim in self.dims(heading):
            if axis := self.spectral.get(dim):
                self.use("wavelength", axis.text)
                return self.wavelengths(axis)
        return None

    def wavelengths(self, axis: Heading) -> np.ndarray:
        """In nm."""
        values, unit = self.dataset.variables[axis.text].values, self.units[axis]
        given = xr.DataArray(values if self._rows is None else _as_typed(values), attrs={"units": unit})
        return convert(given, "nm", "wavelength").values

    def is_inert(self, text: str) -> bool:
        if "xpolrt_format" in self.dataset.attrs:  # a solution's other outputs
            return True
        variable = self.dataset.variables[text]
        if self._rows is None or variable.dtype.kind not in "iuf":
            return False
        known = variable.values[~np.isnan(variable.values)]
        return bool((known == 0).all() or (known == 1).all())

    def columns_to_check(self) -> list[str]:
        flat = (text for text in super().columns_to_check() if self._fits(text))
        return [text for text in flat if not set(self.dataset.variables[text].dims) & set(self.spectral)]


def _as_typed(values: np.ndarray) -> np.ndarray:
    """Single-precision labels as they were typed, so that 0.6 and 440.7 can be selected."""
    if values.dtype != np.float32:
        return values
    distinct, index = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(float)[index].reshape(values.shape)
