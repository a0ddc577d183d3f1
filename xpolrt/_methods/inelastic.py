"""The inputs of Raman scattering and fluorescence."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import groupby

import numpy as np

from xpolrt._core.field.lighting import Light
from xpolrt._core.field.request import Fields, Request
from xpolrt._core.field.scene import Discretization
from xpolrt._core.inelastic.shared_rates import common_edges, relayered
from xpolrt._core.inelastic.spectrum import Process, Spectrum
from xpolrt._core.numerics.arrays import Array
from xpolrt._errors import InputError, warn
from xpolrt._inputs.block import NO_SURFACE, Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs
from xpolrt._inputs.structure import WAVES
from xpolrt._units import wavelength_nm
from xpolrt.optics import _inelastic as models
from xpolrt.optics._bands import is_spectrum
from xpolrt.optics._particles import rayleigh_moments

PROCESSES = models.PROCESSES
_ABSORBERS = {"chlorophyll": "phytoplankton_absorption", "cdom": "cdom_absorption"}
#: A spectrum whose working memory is under this is decomposed once. A larger one is, for every shift.
_SPECTRUM_BYTES = 5e8


@lru_cache(maxsize=32)
def _unexcited(process: str, wavelength: tuple[float, ...]) -> str:
    """The bands that lack their excitation, in words."""
    flagged = zip(wavelength, models.unexcited(process, wavelength), strict=True)
    runs = [
        [band for band, _ in run] for lacking, run in groupby(flagged, key=lambda pair: pair[1]) if lacking
    ]
    return ", ".join(f"{run[0]:g} to {run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs)


def check_inputs(inputs: Inputs, processes: list[str]) -> Inputs:
    """The inputs, ordered so that each spectrum is in one piece."""
    variables = inputs.variables
    if variables["wavelength"].dims != ("wavelength",):
        raise InputError(
            "inelastic moves light between wavelengths. Give wavelength as a dimension, with two or more; "
            "if it lies along another dimension, use swap_dims."
        )
    if not inputs.absolute:
        raise InputError(
            "inelastic needs the spectrum of the light that excites it. Add solar_irradiance or "
            "surface_irradiance by wavelength, in W m-2 nm-1; xpolrt.optics.clear_sky gives one."
        )
    for name in ("bottom_depth", *WAVES):
        if name in variables and "wavelength" in variables[name].dims:
            raise InputError(
                f"{name} varies with wavelength, but inelastic needs one sea for all. Select one value."
            )
    wavelength = tuple(np.sort(wavelength_nm(inputs.dataset["wavelength"]).values).tolist())
    if "bandwidth" not in variables and not is_spectrum(np.array(wavelength)):
        below = int(np.argmax(np.diff(wavelength)))
        warn(
            "Inelastic light is averaged over bands that reach halfway to their neighbors, also across the "
            f"gap from {wavelength[below]:g} to {wavelength[below + 1]:g} nm, so Rrs may be far off beside "
            "it. For a sensor's bands, add `bandwidth`, in nm; 0 samples the spectrum."
        )
    for process in processes:
        if process in _ABSORBERS and _ABSORBERS[process] not in variables:
            raise InputError(
                f"inelastic has {process!r}, which needs {_ABSORBERS[process]}: the part of absorption that "
                "fluoresces, in m-1. Add it; xpolrt.optics.case1 gives one."
            )
        if bands := _unexcited(process, wavelength):
            warn(
                f"The {process} emission at {bands} nm is too low: it is excited beyond the wavelengths "
                f"given, {wavelength[0]:g} to {wavelength[-1]:g} nm. Extend them."
            )
    return inputs.with_last("wavelength")


def check_chunk(chunk: Chunk) -> None:
    """A fault at one wavelength would falsify the others, so it marks them all."""
    axis, index = chunk.layout.batch.index("wavelength"), chunk.values["refractive_index"]
    mixed = (index < NO_SURFACE) & (index >= NO_SURFACE).any(axis=axis, keepdims=True)
    chunk.faults.refuse(
        "refractive_index", index, mixed, "there is a surface at other wavelengths. Correct it."
    )
    for kind, status in chunk.faults.status.items():
        chunk.faults.status[kind] = status.max(axis=axis, keepdims=True)


def _coefficient(block: Block, process: str) -> Array:
    if process == "raman":
        wavelength = block.get("wavelength")[:, None]
        return models.raman_coefficient(
            wavelength, block.by_layer("raman_coefficient"), block.by_layer("raman_exponent")
        )
    return block.by_layer(_ABSORBERS[process]) * (
        block.by_layer("quantum_yield") if process == "chlorophyll" else 1.0
    )


def solve_spectrum(
    block: Block,
    names: list[str],
    light_of: Callable[[Block], Light],
    bytes_for: Callable[[int], float],
    grid: Discretization,
    request: Request,
) -> Fields:
    """The block's columns are the wavelengths of one water. ``bytes_for`` one of them, by its layers."""
    edges = common_edges(block.water, request.depth.max())
    water, key = relayered(block.water, edges)
    wavelength = block.get("wavelength")
    rank, isotropic = np.argsort(np.argsort(wavelength)), np.eye(1, 6)
    width = block.get("bandwidth")[np.argsort(wavelength)] if block.has("bandwidth") else None
    processes = [
        Process(
            models.redistribution(name, np.sort(wavelength), width)[np.ix_(rank, rank)],
            _coefficient(block, name)[key],
            rayleigh_moments(models.RAMAN_DEPOLARIZATION) if name == "raman" else isotropic,
        )
        for name in names
    ]
    needed = len(wavelength) * bytes_for(len(edges) - 1)
    count = 1 if needed < _SPECTRUM_BYTES else min(int(4 * needed / _SPECTRUM_BYTES), len(wavelength))
    parts = []
    for bands in np.array_split(np.arange(len(wavelength)), count):
        part = block if count == 1 else replace(block, columns=block.columns[bands])
        light = light_of(part)
        if light.source is not None:
            values = light.source.values[relayered(part.water, edges)[1]]
            light = replace(light, source=replace(light.source, values=values))
        parts.append((replace(part.sea, water=water.pick((bands, slice(None)), water.edges[bands])), light))
    return Spectrum(parts, grid, processes, keep=count == 1).fields(request)
