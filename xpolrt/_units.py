"""Bring values into the units that the models work in, however files spell theirs.

pint knows the sizes of the units. It is imported only when a spelling differs from the wanted one.
"""

import math
import re
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any

import numpy as np
import xarray as xr

from xpolrt._errors import InputError

WAVELENGTH_RANGE = (300.0, 1000.0)

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−µμ·⋅", "0123456789-+-uu  ")
_PURE_NUMBER = {"1", "-", "none", "unitless", "dimensionless", "fraction", "ratio"}
_SALINITY = {"g/kg", "g kg-1", "psu", "pss", "pss-78", "pss78", "ppt", "practical_salinity_unit"}
# Words that pint lacks or reads as something else (to it, "mb" is a millibarn and "C" a coulomb).
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"(?i)^((deg(rees?)?|°)[ _.]*)?(c|celsius|centigrade)$", "degC"),
        (r"(?i)^(deg(rees?)?|°)[ _.]*(f|fahrenheit)$", "degF"),
        (r"(?i)^(deg(rees?)?|°)[ _.]*(k|kelvin)$", "kelvin"),
        (r"(?i)^(deg(rees?)?|°)[ _]*(n|e|north|east|true)?$", "degree"),
        (r"(?i)^(du|dobson([ _]units?|s)?)$", "1e-3 cm"),
        (r"^atm[ _-]?cm$", "cm"),
        (r"^mb$", "millibar"),
        (r"^ms-1$", "m s-1"),
        (r"(?i)\bper\b", "/"),
        (r"W(c?m)", r"W \1"),
        (r"%", " percent "),
        (r"‰", " permille "),
        (r"Å", "angstrom"),
    ]
]
_TOKEN = re.compile(
    r"\s*(?:(?P<number>\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?:\^(?P<number_power>[-+]?\d{1,2}))?"
    r"|(?P<word>[A-Za-z_]+|\))\^?(?P<power>[-+]?\d{1,2})?(?:\.0\b)?"
    r"|(?P<operator>[(/*.]))"
)


def unit_of(value: Any) -> str | None:
    """The unit that a value carries, as a quantity or in a `units` attribute; None if it is bare."""
    holder = _quantity_in(value)
    unit = holder.units if holder is not None else getattr(value, "attrs", {}).get("units")
    if unit is None:
        return None
    if hasattr(unit, "dimensionality"):
        return format(unit, "D") or "1"
    return (unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)).strip() or None


def recased(unit: str) -> str:
    """The unit of a heading that was put in one letter case. No quantity of ours is in megawatts."""
    if unit.isupper() and unit != "K" and not unit.endswith("T"):  # a time zone stays as it is
        unit = unit.lower()
    return re.sub(r"(?<![a-z])([uμµm]?)w(?![a-z])", r"\1W", unit)


def convert(value: Any, unit: str, name: str) -> xr.DataArray:
    """`value` as float64 in `unit`, with fresh attributes. A bare value is taken to be in `unit` already.

    Dask arrays stay lazy. Coordinates keep their labels, so that the result still aligns with its
    siblings; those that were quantities become plain, with a `units` attribute. The result may share
    memory with `value`.
    """
    if isinstance(value, list | tuple) and any(unit_of(item) for item in value):
        value = [convert(item, unit, name).values for item in value]
    found = unit_of(value)
    quantity = _quantity_in(value)
    try:
        scale, offset = (1.0, 0.0) if found is None else _conversion(found, unit)
    except LookupError:
        if quantity is None:
            raise InputError(
                f"{name} has the unit {found!r}, which is not understood. "
                f"Give it in {unit!r}, or in another unit of that kind."
            ) from None
        # Only the quantity's own registry knows a unit that its user defined.
        root = quantity.to_root_units()
        if unit_of(root) == found:
            raise _wrong_unit(name, found, unit) from None
        return convert(value.copy(data=root) if isinstance(value, xr.DataArray) else root, unit, name)
    except TypeError:
        raise _wrong_unit(name, found, unit) from None

    array = _labeled(value, quantity, name)
    data = _as_float(array.data, name)
    if scale != 1.0:
        data = data * scale
    if offset != 0.0:
        data = data + offset
    return xr.DataArray(data, coords=array.coords, dims=array.dims, name=array.name, attrs={"units": unit})


def wavelength_nm(value: Any, name: str = "wavelength") -> xr.DataArray:
    """Wavelengths in nm, checked against the range of the models, with a `wavelength` coordinate.

    A `wavelength` coordinate that already says the same is kept in its own unit, so that the result aligns
    with the Dataset it came from. NaN passes. Dask arrays are checked when they are computed.
    """
    result = convert(value, "nm", name)
    if result.dims == ("dim_0",) and not isinstance(value, xr.DataArray):
        result = result.rename(dim_0="wavelength")
    check = partial(_check_wavelength, variable=name, bare=unit_of(value) is None)
    if result.chunks is None:
        check(result.values)
    else:
        result = result.copy(data=result.data.map_blocks(check, dtype=float, meta=result.data._meta))
    if "wavelength" in result.coords:
        labels = result.coords["wavelength"]
        if result.chunks is not None or labels.chunks is not None or _same_wavelengths(labels, result):
            return result
    attrs = {"units": "nm", "long_name": "wavelength"}
    return result.assign_coords(wavelength=(result.dims, result.data, attrs))


def plain_coordinates(array: Any) -> Any:
    """A DataArray or Dataset whose quantified coordinates are plain again, with a `units` attribute."""
    plain = {}
    for name, coordinate in array.coords.variables.items():
        quantity = _quantity_in(coordinate)
        if quantity is not None or hasattr(coordinate.attrs.get("units"), "dimensionality"):
            data = coordinate.data if quantity is None else quantity.magnitude
            plain[name] = (coordinate.dims, data, {**coordinate.attrs, "units": unit_of(coordinate)})
    return array.drop_vars(list(plain)).assign_coords(plain) if plain else array


def _same_wavelengths(labels: xr.DataArray, wavelength: xr.DataArray) -> bool:
    if labels.dims != wavelength.dims or labels.dtype.kind not in "iuf":
        return False
    return np.allclose(convert(labels, "nm", "wavelength").values, wavelength.values, equal_nan=True)


def _check_wavelength(values: np.ndarray, variable: str, bare: bool) -> np.ndarray:
    low, high = WAVELENGTH_RANGE
    # The margin lets the ends pass after a conversion from single precision.
    outside = (values < low * (1 - 1e-6)) | (values > high * (1 + 1e-6))
    if not outside.any():
        return values
    first = values[outside].flat[0]
    if bare and 0 < first < 10:
        raise InputError(
            f"{variable} is {first:g} and has no unit, so it was read as nm, outside the models' range of "
            f"{low:g} to {high:g} nm. Give its unit, as in attrs={{'units': 'um'}}, or give it in nm."
        )
    raise InputError(
        f"{variable} is {first:g} nm, outside the models' range of {low:g} to {high:g} nm. "
        "Select the wavelengths within that range."
    )


def _wrong_unit(name: str, found: str | None, wanted: str) -> InputError:
    return InputError(
        f"{name} has the unit {found!r}, which cannot be converted to {wanted!r}. "
        f"Give it in {wanted!r}, or in another unit of that kind."
    )


def _quantity_in(value: Any) -> Any:
    """The pint quantity that `value` is or holds, found without importing pint or reading a file."""
    if isinstance(value, xr.DataArray):
        value = value.variable
    if isinstance(value, xr.Variable):
        value = value._data
    if (chunk := _quantity_in(value._meta) if hasattr(type(value), "dask") else None) is not None:
        # `chunk` after `quantify` leaves a quantity in each Dask chunk.
        return chunk.units._REGISTRY.Quantity(
            value.map_blocks(attrgetter("magnitude"), meta=chunk.magnitude), chunk.units
        )
    return value if hasattr(type(value), "magnitude") and hasattr(type(value), "units") else None


def _labeled(value: Any, quantity: Any, name: str) -> xr.DataArray:
    """`value` as a DataArray that holds no quantity."""
    if isinstance(value, xr.DataArray | xr.Variable):
        data = value.data if quantity is None else quantity.magnitude
        if isinstance(value, xr.Variable):
            return xr.DataArray(data, dims=value.dims)
        return xr.DataArray(data, coords=plain_coordinates(value).coords, dims=value.dims, name=value.name)
    if value is None or isinstance(value, xr.Dataset | dict):
        raise InputError(f"{name} must be a number or an array of numbers, not {type(value).__name__}.")
    try:
        return xr.DataArray(value if quantity is None else quantity.magnitude)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a number or a regular array of numbers: {error}") from None


def _as_float(data: Any, name: str) -> Any:
    if data.dtype.kind in "biufO":
        try:
            return data.astype(np.float64, copy=False)
        except (TypeError, ValueError):
            pass
    raise InputError(f"{name} must hold real numbers, but its type is {data.dtype}. Convert it to float.")


@lru_cache(maxsize=1024)
def _conversion(found: str, wanted: str) -> tuple[float, float]:
    """Scale and offset from one spelling to another.

    Raises LookupError for a spelling that is not understood, and TypeError for a unit of another kind.
    """
    found, wanted = _tidy(found), _tidy(wanted)
    if found == wanted:
        return 1.0, 0.0
    if wanted.lower() in _SALINITY:
        # CF gives practical salinity the unit 1, though its values are parts per thousand.
        if found.lower() in _SALINITY | _PURE_NUMBER:
            return 1.0, 0.0
        wanted = "g/kg"
    elif found.lower() in _SALINITY:
        raise TypeError(found)
    source, target = _parse(found), _parse(wanted)
    if source == target:
        return 1.0, 0.0

    import pint

    registry = pint.get_application_registry()
    source_unit, target_unit = _pint_unit(registry, source[1]), _pint_unit(registry, target[1])
    source_size, source_root = registry.get_root_units(source_unit)
    target_size, target_root = registry.get_root_units(target_unit)
    # Unlike dimensions, root units keep the radian: that tells radiance from irradiance, angle from number.
    if source_root != target_root:
        raise TypeError(found)
    scale = float(source_size / target_size)
    offset, one = registry.Quantity(np.array([0.0, 1.0]), source_unit).to(target_unit).magnitude
    if not math.isclose(one, scale + offset, rel_tol=1e-9):  # a logarithmic unit
        raise TypeError(found)
    return _snap(scale * source[0] / target[0]), _snap(float(offset) / target[0])


def _snap(number: float) -> float:
    """Remove the rounding noise from a round factor, so that 0.55 um is exactly 550 nm."""
    short = float(f"{number:.6g}")
    return short if math.isclose(short, number, rel_tol=1e-14) else number


def _tidy(spelling: str) -> str:
    text = spelling.translate(_SUPERSCRIPTS).strip("[] ").replace("**", "^")
    text = re.sub(r"\s*\^\s*(?:[({]\s*([-+]?\d+)\s*[)}])?", lambda match: "^" + (match[1] or ""), text)
    return re.sub(r"(?<=[A-Za-z])\^", "", re.sub(r"\s*/\s*", "/", text))


def _parse(spelling: str) -> tuple[float, dict[str, int]]:
    """The numeric factor and the power of each word, read from left to right as UDUNITS does."""
    if spelling.lower() in _PURE_NUMBER:
        return 1.0, {}
    for pattern, replacement in _REWRITES:
        spelling = pattern.sub(replacement, spelling).strip()
    # One list of (word or number, power) for each open parenthesis, with the sign that it was opened under.
    groups: list[tuple[int, list[tuple[str | float, int]]]] = [(1, [])]
    position, sign = 0, 1
    while position < len(spelling):
        token = _TOKEN.match(spelling, position)
        if token is None or (token["word"] == ")" and len(groups) == 1):
            raise LookupError(spelling)
        position = token.end()
        power = int(token["power"] or token["number_power"] or 1)
        if token["operator"] == "(":
            groups.append((sign, []))
        elif token["word"] == ")":
            outer_sign, terms = groups.pop()
            groups[-1][1].extend((term, inner * power * outer_sign) for term, inner in terms)
        elif not token["operator"]:
            groups[-1][1].append((token["word"] or float(token["number"]), sign * power))
        sign = -1 if token["operator"] == "/" else 1
    if len(groups) > 1 or sign < 0 or not groups[0][1]:
        raise LookupError(spelling)
    factor, powers = 1.0, dict[str, int]()
    for term, power in groups[0][1]:
        if isinstance(term, str):
            powers[term] = powers.get(term, 0) + power
        elif 1e-30 < term < 1e30 and abs(power * math.log10(term)) < 30:
            factor *= term**power
        else:
            raise LookupError(spelling)
    return factor, powers


def _pint_unit(registry: Any, powers: dict[str, int]) -> Any:
    unit = registry.Unit("")
    for word, power in powers.items():
        # The case of a symbol matters (mW, MW); that of a name written out does not (Meters).
        for candidate in (word, word.lower()) if len(word) > 3 else (word,):
            try:
                unit = unit * registry.Unit(candidate) ** power
                break
            except (AttributeError, ValueError):
                continue
        else:
            raise LookupError(word)
    return unit
