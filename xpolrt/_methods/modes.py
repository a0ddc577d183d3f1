"""The methods that answer mode by mode, on the streams: `eigenmodes` and `transfer`."""

import numpy as np
import xarray as xr

from xpolrt._core.layers import slab
from xpolrt._core.layers.medium import Layers, Medium
from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.question import Question
from xpolrt._engine.run import run
from xpolrt._errors import InputError
from xpolrt._inputs import options
from xpolrt._inputs.block import Block
from xpolrt._inputs.chunk import Chunk
from xpolrt._inputs.gather import Inputs, gather
from xpolrt._inputs.options import Chunks, QuadGrid, Settings
from xpolrt._variables import OUTPUTS

#: A state transition matrix may grow this many e-folds. What it says of fading light is then good to 1e-7.
_MOST_GROWTH = 20.0


class _OnStreams(Question):
    def __init__(self, settings: Settings) -> None:
        self.settings, streams = settings, settings.open_water_streams()
        stokes, stream = np.array(settings.stokes, object), np.arange(streams.count)
        hemisphere = np.array(["down", "up"], object)
        self.coords = {
            "mode": np.arange(settings.modes),
            "eigenmode": np.arange(len(stokes) * streams.count),
            "side": np.array(["top", "bottom"], object),
            "part": np.array(["real", "imag"], object),
            "mu": streams.mu[0].copy(),
            "weight": streams.weight[0].copy(),
        }
        for name, values in ("stokes", stokes), ("stream", stream), ("hemisphere", hemisphere):
            self.coords |= {name: values, f"{name}_in": values}

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        return super().working_bytes(layers, 1, 1) * (1 + self.settings.modes / 2)

    def _medium(self, layers: Layers) -> Medium:
        return Medium(layers, self.settings.open_water_streams(), len(self.settings.stokes))


class Eigenmodes(_OnStreams):
    outputs = ["decay_rate", "oscillation", "eigenvector"]

    def __init__(self, settings: Settings, inputs: Inputs) -> None:
        super().__init__(settings)
        layout = inputs.layout
        self._vertical, self._layers = layout.vertical, layout.layers
        if layout.vertical == "depth":
            self.coords["depth"] = np.unique(layout.axes["depth"])
        elif layout.vertical:
            labels = inputs.dataset["layer"].values
            self.coords["layer"] = labels.astype(object if labels.dtype.kind == "U" else labels.dtype)

    def own_dims(self, name: str) -> tuple[str, ...]:
        dims = (self._vertical if dim == "layer" else dim for dim in OUTPUTS[name].dims)
        return tuple(dim for dim in dims if dim)

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        medium = self._medium(block.water)
        rate, vector = (
            np.stack(part, axis=1)
            for part in zip(*(slab.eigenvectors(medium, m) for m in modes), strict=True)
        )
        result = {
            "decay_rate": rate.real,
            "oscillation": rate.imag,
            "eigenvector": np.stack([vector.real, vector.imag], axis=-1),
        }
        layer = np.arange(self._layers)
        for name, values in result.items():
            result[name] = values[:, :, np.minimum(layer, medium.shape[1] - 1)]
            result[name].swapaxes(1, 2)[layer >= block.layer_count[:, None]] = np.nan
        return result


class Transfer(_OnStreams):
    def __init__(self, settings: Settings, top: float, bottom: float, state_transition: bool) -> None:
        super().__init__(settings)
        self.top, self.bottom, self.attrs = top, bottom, {"top": top, "bottom": bottom}
        self.outputs = ["reflectance", "transmittance"] + ["state_transition"] * state_transition

    def check(self, chunk: Chunk) -> None:
        if "state_transition" in self.outputs:
            values, last = chunk.values, chunk.layer_count[..., None] - 1
            layer = np.arange(chunk.layout.layers)
            top = np.clip(values["layer_top"], self.top, self.bottom)
            width = np.where(layer < last, np.roll(top, -1, axis=-1), self.bottom) - top
            attenuation = values["absorption"] + values["scattering"].sum(axis=-1)
            depths = np.where(layer <= last, width * attenuation, 0.0)
            most = _MOST_GROWTH * self.coords["mu"][0]
            thickest = np.nanmax(depths.sum(axis=-1), initial=0)
            why = (
                "the slab is then too thick for an accurate state transition matrix, which holds growing "
                f"exponentials: its optical thickness is up to {thickest:.3g}, and these streams allow "
                f"{most:.3g}. Take a thinner slab or fewer streams, or use reflectance and transmittance."
            )
            chunk.refuse_layers("absorption", np.cumsum(depths, axis=-1) > most, why)

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        layers = block.water.between(self.top, self.bottom)
        media = self._medium(layers), self._medium(layers.upside_down())
        both = np.array([[slab.operators(medium, m, medium is media[1]) for medium in media] for m in modes])
        result = dict(zip(self.outputs, np.moveaxis(both, (2, 3), (0, 1)), strict=False))
        if "state_transition" in self.outputs:
            result["state_transition"] = np.stack([slab.state_transition(media[0], m) for m in modes], axis=1)
        for values in result.values():
            values[block.get("bottom_depth") < self.bottom] = np.nan
        return result


def eigenmodes(
    ds: xr.Dataset,
    *,
    streams: int | None = 32,
    stokes: str | None = "IQUV",
    grid: QuadGrid | None = None,
    chunks: Chunks = None,
    on_invalid: str | None = "raise",
) -> xr.Dataset:
    """The solutions exp(-(decay_rate + i oscillation) z) x eigenvector of each layer and Fourier mode.

    Rates are in m-1, and ascend along ``eigenmode``. Eigenvectors have unit length, and their real and
    imaginary parts lie along ``part``. The options are those of `solve`.
    """
    inputs = gather(ds, Question.roles)
    return run(Eigenmodes(Settings.of(streams, stokes, grid, on_invalid), inputs), inputs, chunks)


def transfer(
    ds: xr.Dataset,
    top: float,
    bottom: float,
    state_transition: bool | None = False,
    *,
    streams: int | None = 32,
    stokes: str | None = "IQUV",
    grid: QuadGrid | None = None,
    chunks: Chunks = None,
    on_invalid: str | None = "raise",
) -> xr.Dataset:
    """Reflectance and transmittance of the water between two depths, in meters, by Fourier mode.

    A plain matrix product takes the mode's radiance that enters on a ``side`` to that which leaves. With
    ``state_transition``, the matrix that takes both hemispheres from ``top`` to ``bottom`` is added; a slab
    too thick for it to be accurate is refused. The other options are those of `solve`.
    """
    upper, lower = (
        options.number(name, value, "m", 0, np.inf) for name, value in (("top", top), ("bottom", bottom))
    )
    if lower < upper:
        raise InputError(
            f"bottom is {lower:g} m, above top at {upper:g} m. Depth is positive down: swap them."
        )
    question = Transfer(Settings.of(streams, stokes, grid, on_invalid), upper, lower, bool(state_transition))
    return run(question, gather(ds, question.roles), chunks)
