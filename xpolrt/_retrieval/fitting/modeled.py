"""The modeled light as it would be measured: corrected, scaled to the measured sky, and with its gains."""

import numpy as np
import xarray as xr

from xpolrt._core.numerics.arrays import Array
from xpolrt._retrieval.fitting.forward import Evaluation
from xpolrt._retrieval.fitting.problem import Problem
from xpolrt._retrieval.light.readings import follows_sky
from xpolrt._retrieval.variables import mean_onto, shaped, take


class Modeled:
    """For some trials, each of one of the block's ``pixels``. Their unknowns end with the gains."""

    def __init__(
        self, problem: Problem, quick: Evaluation, sky: xr.Variable | None, pixels: Array, width: Array
    ) -> None:
        self.problem, self.quick, self.sky, self.pixels, self.width = problem, quick, sky, pixels, width
        self.size, self.readings = problem.scene.size, quick.readings
        self.invalid = np.zeros(len(pixels), bool)
        #: The exact light is the quick one times `ratio`, plus `offset`.
        self.ratio: Array | None = None
        self.offset: Array | None = None

    def __call__(self, unknowns: Array, trials: Array) -> tuple[Array, Array]:
        own, pixels = unknowns[:, : self.size], self.pixels[trials]
        light, slopes, self.invalid[trials] = self.quick.with_slopes(
            own, self.width[trials, : self.size], pixels
        )
        if self.ratio is not None and self.offset is not None:
            light, slopes = (
                light * self.ratio[trials] + self.offset[trials],
                slopes * self.ratio[trials, None],
            )
        return self.as_measured(light, slopes, unknowns, trials)

    def as_measured(self, light: Array, slopes: Array, unknowns: Array, trials: Array) -> tuple[Array, Array]:
        if self.sky is None and not len(self.problem.gains.width):
            return light, slopes
        gain = self.gain(unknowns) * self.sky_ratio(light, trials)
        light = light * gain
        return light, np.concatenate(
            [slopes * gain[:, None], light[:, None] * self.problem.gains.pattern], axis=1
        )

    def gain(self, unknowns: Array) -> Array:
        return np.exp(np.clip(unknowns[:, self.size :] @ self.problem.gains.pattern, -200, 200))

    def sky_ratio(self, light: Array, trials: Array) -> Array | float:
        """The measured Es over the model's, for each reading that follows it."""
        if self.sky is None:
            return 1.0
        es = self.readings.each[-1]
        with np.errstate(all="ignore"):
            ratio = take({"Es": self.sky}, self.pixels[trials])["Es"] / shaped(light[:, es.place], es.sizes)
        each = {
            one.name: mean_onto(ratio, one.sizes) if follows_sky(one.name) else xr.Variable((), 1.0)
            for one in self.readings.each
        }
        return self.readings.row(each, len(trials))
