"""The sources that the changes make of the light of one Fourier mode, in one group of Stokes components.

With sources q, the sum S and the difference D of the hemispheres obey D' = -A S + 2 q_even and
S' = -B D + 2 q_odd. A change adds q_even = -dA S / 2 and q_odd = -dB D / 2, and more of the sun's first
scattering. A reading then changes by the integral over depth of

    (S* q_even - D* q_odd) / 2

where S* and D* solve the transposed equations. Transposing only flips the sign of V, so they too are sums
of the layer's eigenmodes: S* = X a and D* = Y b, flipped.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.derivatives.responses import Response, Scattered
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.stack import Field, Source
from xpolrt._core.layers.waves import Decay, Waves
from xpolrt._core.numerics.arrays import Array
from xpolrt._core.sources.emitters import BeamDecay, BeamWaves
from xpolrt._core.surface.flat import WATER

_V = 3
#: An even and an odd part, each (column, layer, row, x).
_Parts = Sequence[Array]


class _OnEigenmodes(NamedTuple):
    """The integrand above for one medium, with a row for each of a and of b."""

    diffuse: _Parts | None  # for each of the light's own a and b
    others: list[tuple[Decay, _Parts]]


class Group:
    """The light's ``field``, and the kernels of the water and of each change."""

    def __init__(self, field: Field, lighting: Lighting, changes: Changes) -> None:
        self.field, self.kernel, self._changes = field, field.stack.kernel, changes
        kernel, water = self.kernel, changes.water
        self.components, self._sun = kernel.components, lighting.underwater
        self.kernels = [kernel if medium is water else kernel.of(medium) for medium in changes.media]
        self._projections = self._sun.projections(kernel) if self._sun else []
        self._beams: dict[Kernel, list[Source]] = {}
        self._emission = [one for one in lighting.emitters[WATER] if one is not self._sun]
        #: Transposing a matrix on the streams multiplies both sides by these, (n,).
        self.flip = self._signs(water.streams.count)

    def _signs(self, directions: int) -> Array:
        return np.repeat(np.where(np.array(self.components) == _V, -1.0, 1.0), directions)

    def beams(self, kernel: Kernel) -> list[Source]:
        """The sun's first scattering by a kernel."""
        if kernel not in self._beams:
            scatters = kernel.medium.layers.scatterers
            self._beams[kernel] = (
                self._sun.scattered(kernel, self._projections) if self._sun and scatters else []
            )
        return self._beams[kernel]

    def rows(self, kernel: Kernel, basis: list[Array]) -> list[Array]:
        """As `Kernel.rows`, but from the directions' end, which is the short way for a few of them."""
        pairs = zip(kernel.weigh(basis), kernel.stream_basis, strict=True)
        signs: Array | float = 0.5
        if _V in self.components:
            signs = signs * np.outer(self._signs(basis[0].shape[-1] // len(self.components)), self.flip)
        return [(weighed.mT @ on_streams[:, None]) * signs for weighed, on_streams in pairs]

    def beams_along(self, kernel: Kernel, basis: list[Array]) -> list[BeamWaves]:
        """What rays with this basis get of the sun's first scattering through the Fourier modes."""
        return [
            _beam_waves(
                source.decay, [at.mT[:, None] @ z for at, z in zip(basis, source.series, strict=True)]
            )
            for source in self.beams(kernel)
            if source.series is not None and not source.exact
        ]

    def along(self, kernel: Kernel, basis: list[Array]) -> Scattered:
        """The source function that a kernel makes of the light, along rays with this basis."""
        if not kernel.medium.layers.scatterers:
            return Scattered([], [])
        return Scattered(self.field.waves(self.rows(kernel, basis)), self.beams_along(kernel, basis))

    @cached_property
    def _on_eigenmodes(self) -> list[_OnEigenmodes]:
        """For each change; and last for the water as it is, of which only the beams are needed."""
        modes, basis = self.field.stack.modes, self.kernel.stream_basis
        vectors = modes.x, modes.y
        series = [terms[:, None] @ v for terms, v in zip(basis, vectors, strict=True)]
        left, left_series = [v.mT for v in vectors], [z.mT for z in series]
        if _V in self.components:
            left = [v * self.flip for v in left]
            left_series = [v @ terms.mT[:, None] for v, terms in zip(left, basis, strict=True)]

        def received(sources: list[Source]) -> list[tuple[Decay, _Parts]]:
            return [
                (one.decay, [v @ (0.5 * q) for v, q in zip(left, one.on_streams, strict=True)])
                for one in sources
            ]

        def diffuse(kernel: Kernel) -> _Parts | None:
            """-X^T dA X / 4, and the same of Y and dB."""
            loss = -0.25 * kernel.loss()[..., None]
            if not kernel.medium.layers.scatterers and not loss.any():
                return None
            parts = [rows @ (loss * v) for rows, v in zip(left, vectors, strict=True)]
            if kernel.medium.layers.scatterers:
                for part, rows, weighed in zip(parts, left_series, kernel.weigh(series), strict=True):
                    weighed *= 0.25
                    part += rows @ weighed
            return parts

        result = []
        for kernel in self.kernels:
            glowing = self._emission if kernel is self.kernel else []  # a lower floor adds water that glows
            sources = [*self.beams(kernel), *(source for one in glowing for source in one.sources(kernel))]
            result.append(_OnEigenmodes(diffuse(kernel), received(sources)))
        return [*result, _OnEigenmodes(None, received(self.beams(self.kernel)))]

    def response(self, rate: Array, amplitudes: _Parts | None) -> Response:
        """Of receivers with amplitudes a and b (column, layer, n, receiver), or else of the eigenmodes."""

        def received(parts: _Parts) -> _Parts:
            if amplitudes is None:
                return parts[0], parts[1] * rate[..., None]
            return [own.mT @ part for own, part in zip(amplitudes, parts, strict=True)]

        *changed, water = self._on_eigenmodes
        scattered = [
            Scattered(
                [
                    *(self._waves(*received(diffuse)) if diffuse else ()),
                    *(Waves.of_parts(decay, *received(parts)) for decay, parts in others),
                ],
                [],
            )
            for diffuse, others in changed
        ]
        beams = [_beam_waves(decay, received(parts)) for decay, parts in water.others]
        return Response(self._changes, rate, scattered, beams)

    def _waves(self, of_a: Array, of_b: Array) -> list[Waves]:
        """As `Field.waves`, for rows that take the amplitudes a and b."""
        field, rate = self.field, self.field.stack.rate
        slope = of_b * rate[:, :, None]
        return [
            Waves(of_a + slope, of_a - slope, rate, field.away, field.toward, shared=True),
            *(Waves.of_parts(one.source.decay, of_a @ one.a, of_b @ one.b) for one in field.particulars),
        ]

    @cached_property
    def eigenmodes_response(self) -> Response:
        """The same for all readings, which only weigh it."""
        return self.response(self.field.stack.rate, None)

    def rate_slopes(self, which: Array) -> Array:
        """Of one eigenmode (column, layer) whose rate is not repeated: (column, layer, change)."""
        stack, (column, layer) = self.field.stack, np.ogrid[: len(which), : which.shape[1]]
        k = stack.rate[column, layer, which]
        norm = np.sum(
            self.flip * stack.modes.x[column, layer, :, which] * stack.modes.y[column, layer, :, which], -1
        )
        slopes = np.zeros((*which.shape, len(self.kernels)))
        for i, (diffuse, _) in enumerate(self._on_eigenmodes[:-1]):
            if diffuse:
                even, odd = (part[column, layer, which, which] for part in diffuse)
                slopes[..., i] = (-2 * (even / k + odd * k) / norm).real
        return slopes


def _beam_waves(decay: Decay, parts: _Parts) -> BeamWaves:
    assert isinstance(decay, BeamDecay)
    return BeamWaves(decay, Waves.of_parts(decay, *parts))
