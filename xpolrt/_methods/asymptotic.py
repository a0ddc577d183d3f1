"""The asymptotic light field."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xpolrt._core.layers.asymptotic import asymptotic_field
from xpolrt._core.numerics.arrays import Array
from xpolrt._engine.question import Question
from xpolrt._engine.run import run
from xpolrt._inputs import options
from xpolrt._inputs.block import Block
from xpolrt._inputs.gather import gather
from xpolrt._inputs.options import Chunks, QuadGrid, Settings


class Asymptotic(Question):
    outputs = ["K_inf", "R_inf", "mean_cosine_inf", "radiance_inf"]

    def __init__(self, settings: Settings, polar_angle: Array) -> None:
        self.settings = settings
        self.coords = {"stokes": np.array(settings.stokes, object), "polar_angle": polar_angle}

    def working_bytes(self, layers: int, lights: int, views: int) -> float:
        return (
            80.0 * self.settings.streams * (self.settings.streams + len(self.coords["polar_angle"]))
            + 100 * layers
        )

    def answer(self, block: Block, modes: range) -> dict[str, Array]:
        mu = np.round(np.cos(np.radians(self.coords["polar_angle"])), 15)
        return asymptotic_field(
            block.water, self.settings.open_water_streams(), len(self.settings.stokes), mu
        )


def asymptotic(
    ds: xr.Dataset,
    polar_angle: ArrayLike | None = None,
    *,
    streams: int | None = 32,
    stokes: str | None = "IQUV",
    grid: QuadGrid | None = None,
    chunks: Chunks = None,
    on_invalid: str | None = "raise",
) -> xr.Dataset:
    """The light field that the deepest layer would hold at great depth, whatever the light above.

    Returns ``K_inf`` in m-1, ``R_inf`` (Eu / Ed), ``mean_cosine_inf``, and ``radiance_inf`` for Ed = 1 at
    each ``polar_angle`` of travel (by default 0 to 180 degrees, by 10). Other options are those of `solve`.
    """
    angles = options.numbers("polar_angle", polar_angle, "degree", 0, 180, np.arange(0, 181, 10))
    question = Asymptotic(Settings.of(streams, stokes, grid, on_invalid), angles)
    return run(question, gather(ds, question.roles), chunks)
