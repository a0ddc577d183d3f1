"""Patch the eigen solutions of the layers together, at a cost linear in their number.

The paper's state transition matrix holds growing exponentials. Instead, the relation b = Z a + y between
the amplitudes of the eigenmodes is carried from the far end to the surface. With t = tanh(k h),
q = t / k and c = sech(k h), all diagonal and bounded, a layer turns Z and y at its far edge into

    Z' = k t + c Z (1 + q Z)^-1 c,    y' = c (1 + Z q)^-1 y,    and    a = (1 + q Z)^-1 (c a' - q y).

Z does not depend on the light, so a `Stack` is built once and answers any number of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from xpolrt._core.layers.eigenmodes import decompose
from xpolrt._core.layers.kernel import Kernel
from xpolrt._core.layers.medium import ENDLESS
from xpolrt._core.layers.patching import carry_y, carry_z
from xpolrt._core.layers.waves import Decay, Waves, sum_by_light
from xpolrt._core.numerics.arrays import Array, dense, distinct

#: The least relative distance between a rate k and the rate of a source. The particular solution divides
#: by it, so moving k this far and the rounding that it amplifies both cost about 1e-8.
_RESONANCE = 3e-8
#: A layer of no thickness is given this much, which nothing shows, so that q is not 0.
_THINNEST = 1e-100
#: A layer's two edges, as seen from the surface.
NEAR, FAR = 0, 1


@dataclass(frozen=True)
class Source:
    """A source function with a `Decay`. Pairs are its parts (even, odd), seen the way that it fades."""

    decay: Decay
    on_streams: Sequence[Array]  # (column, layer, n, light * few), scaled as `Kernel.stream_basis`
    series: Sequence[Array] | None = None  # in the kernel's basis, if it has a form there
    exact: bool = True  # whether rays get it exactly, outside the Fourier modes, and not from the series


@dataclass(frozen=True)
class Particular:
    """The solution that fades as a source does: the amplitudes of the sum and of the difference."""

    source: Source
    a: Array  # (column, layer, n, light * few)
    b: Array


class Amplitudes(NamedTuple):
    away: Array  # (column, layer, n, light): of the eigenmodes that fade away from the surface
    toward: Array
    leaving: Array  # (column, n, light): scaled radiance that reaches the far end


class Field:
    """The solution in one stack: for a group of Stokes components, in one medium, in one mode.

    Its amplitudes are found when they are first read. Light that stays in the water never asks for the air's.
    """

    def __init__(
        self, stack: "Stack", particulars: Sequence[Particular], find: Callable[[], Amplitudes]
    ) -> None:
        self.stack, self.particulars, self._find = stack, particulars, find
        self._found: Amplitudes | None = None

    def _amplitudes(self) -> Amplitudes:
        # Not `cached_property`, which in Python 3.11 would make all threads wait for each other.
        self._found = self._found or self._find()
        return self._found

    @property
    def away(self) -> Array:
        return self._amplitudes().away

    @property
    def toward(self) -> Array:
        return self._amplitudes().toward

    @property
    def leaving(self) -> Array:
        return self._amplitudes().leaving

    def waves(self, rows: Sequence[Array]) -> list[Waves]:
        """``rows[0] @ sum + rows[1] @ difference`` away from the surface, and with a minus toward it."""
        return self._waves(rows[0] @ self.stack.modes.x, rows[1] @ self.stack.modes.y)

    def source_function(self, basis: Sequence[Array], whole: bool) -> list[Waves]:
        """In the directions of a kernel's ``basis``.

        The sources' own series are added: all of them if ``whole``, else those that rays do not get exactly.
        """
        kernel, vectors = self.stack.kernel, (self.stack.modes.x, self.stack.modes.y)
        at, (_, terms, directions) = [part.mT[:, None] for part in basis], basis[0].shape
        if terms < directions:  # the cheaper order of the same product
            even, odd = (0.5 * at[i] @ (kernel.scattering[i] @ vectors[i]) for i in (0, 1))
        else:
            even, odd = (rows @ one for rows, one in zip(kernel.rows(basis), vectors, strict=True))

        def own(source: Source) -> list[Array] | None:
            wanted = source.series is not None and (whole or not source.exact)
            return (
                [part @ series for part, series in zip(at, source.series or (), strict=True)]
                if wanted
                else None
            )

        return self._waves(even, odd, own)

    def _waves(
        self, even: Array, odd: Array, own: Callable[[Source], list[Array] | None] = lambda _: None
    ) -> list[Waves]:
        """From the rows' parts of each eigenmode, and what each source adds to them by itself."""
        slope = odd * self.stack.rate[:, :, None]
        result = [Waves(even + slope, even - slope, self.stack.rate, self.away, self.toward, shared=True)]
        for particular in self.particulars:
            parts = [even @ particular.a, odd @ particular.b]
            if added := own(particular.source):
                parts = [part + more for part, more in zip(parts, added, strict=True)]
            result.append(Waves.of_parts(particular.source.decay, *parts))
        return result


@lru_cache(maxsize=64)
def _black_floor(columns: int, size: int) -> Array:
    return np.broadcast_to(np.eye(size), (columns, size, size))


class Stack:
    """The layers of a medium over a Lambertian far end, which is black unless ``albedo`` (column,) is given.

    ``decays`` are those of all the sources that it will be asked about.
    """

    def __init__(self, kernel: Kernel, decays: Sequence[Decay] = (), albedo: Array | None = None) -> None:
        self.kernel, self.modes = kernel, decompose(kernel)
        medium = kernel.medium
        self.rate = self._workable_rates(decays)
        depth = self.rate * np.maximum(medium.thickness, _THINNEST)[..., None]
        fading = np.exp(-depth)
        divisor = 1 + fading * fading
        tanh = -np.expm1(-2 * depth) / divisor
        self._diagonals = np.array([self.rate * tanh, tanh / self.rate, 2 * fading / divisor])
        self.kt, self.q, self.c = self._diagonals[..., None]

        columns, size = medium.shape[0], self.rate.shape[-1]
        self.floor = _black_floor(columns, size)
        if albedo is not None and kernel.mode == 0 and kernel.components[0] == 0 and albedo.any():
            uniform = np.pad(medium.streams.scale, ((0, 0), (0, size - medium.streams.count)))
            share = (4 * albedo / (1 + albedo))[:, None, None]
            self.floor = self.floor - share * uniform[:, :, None] * uniform[:, None]

        first, inverse = medium.kinds
        if columns > 1 and len(first) < len(inverse):
            keys = (inverse.reshape(medium.shape), medium.thickness, self.rate.real, self.floor[:, 0])
            first, inverse = distinct(*keys)
        if len(first) < len(inverse) == columns:  # identical columns, as of one air over many waters
            parts = [part[inverse] for part in self._factor(first)]
        else:
            parts = self._factor(slice(None))
        #: ``impedance`` (column, n, n) takes the sum at the surface to the difference.
        self.impedance, self.z, self.m, self.inward, self.outward = parts

    def _workable_rates(self, decays: Sequence[Decay]) -> Array:
        """The rates k, kept off 0 and off those of the sources, where two exponentials would coincide."""
        thickness = self.kernel.medium.thickness[..., None]
        # This changes results by the square of `least`. A steady source divides by it, and needs more.
        least = 1e-4 if any(decay.least_rate < 1e-4 for decay in decays) else 1e-6
        floor = np.where(thickness < ENDLESS, least / np.maximum(thickness, 1.0), 1e-30)
        rate = np.where(np.abs(self.modes.rate) < floor, floor, self.modes.rate)
        if decays:
            others = np.concatenate([decay.rates for decay in decays], axis=-1)[..., None]
            while (close := np.abs(rate[:, :, None] - others) < _RESONANCE * others).any():
                rate = np.where(close.any(axis=2), rate * (1 + 2 * _RESONANCE), rate)
        return rate

    def _factor(self, columns: Array | slice) -> list[Array]:
        x, y, x_inverse, y_inverse = (matrices[columns] for matrices in self.modes.real)
        pairs = self.modes.conjugates and self.modes.conjugates[columns]
        # From one layer's eigenmodes to the next one's: b goes inward, to the surface, and a outward.
        inward = y_inverse[:, :-1] @ y[:, 1:]
        outward = (x[:, :-1].mT @ x_inverse[:, 1:].mT if pairs else inward).mT
        z, m = np.empty((2, *x.shape))
        endless = self.kernel.medium.thickness[columns, -1] >= ENDLESS
        if not endless.all():
            z[:, -1] = y_inverse[:, -1] @ self.floor[columns] @ x[:, -1]
        diagonals = dense(self._diagonals[:, columns])
        conjugate = dense(pairs.step) if pairs else np.zeros(x.shape[:3], int)
        near, half = np.zeros(z[:, 0].shape), np.empty(z.shape[2:])
        carry_z(z, m, near, inward, outward.mT, diagonals, conjugate, endless, half)
        if pairs:  # from the real basis to that of the eigenmodes
            z, m = (pairs.rows(pairs.columns(matrices)) for matrices in (z, m))
            nearer, farther = pairs[:, :-1], pairs[:, 1:]
            inward, outward = nearer.rows(farther.columns(inward)), farther.rows(nearer.columns(outward))
        return [y[:, 0] @ near @ x_inverse[:, 0], z, m, inward, outward]

    def to_surface(self, y: Array, added: Array) -> Array:
        """Carry y (column, layer, n, light) to the surface, adding to each layer's what comes from beyond.

        ``added`` is what each layer puts in at its near edge.
        """
        # Real matrices take the imaginary parts as lights of their own.
        parts, kind = y.view(self.m.dtype), self.m.dtype
        near, spare = np.empty(parts[:, 0].shape, kind), np.empty(parts.shape[2:], kind)
        carry_y(parts, dense(added).view(kind), near, spare, self.m, self.inward, self._diagonals)
        return near.view(y.dtype)

    def particular(self, source: Source) -> Particular:
        rate, (even, odd) = source.decay.rates[:, :, None], source.on_streams
        f, g = self.modes.y_inverse @ even, self.modes.x_inverse @ odd
        k = self.rate[..., None]
        a = 2 * (f + rate * g) / ((k - rate) * (k + rate))
        return Particular(source, a, 2 * g + rate * a)

    def carry(self, sources: Sequence[Source], entering: Array, steps: Array | None = None) -> "HalfSolution":
        """Carry sources, and scaled radiance (column, n, light) from the far end, to the surface.

        ``steps`` (a or b, near or far, column, layer, n, light) is what the light just outside each layer's
        edges has beyond the waves inside: a sheet of sources there, or a particular solution.
        """
        return HalfSolution(self, [self.particular(source) for source in sources], entering, steps)


class HalfSolution:
    """Half a solution: at the surface, difference = ``stack.impedance`` @ sum + ``offset``."""

    def __init__(
        self, stack: Stack, particulars: list[Particular], entering: Array, steps: Array | None
    ) -> None:
        self._stack, self._particulars = stack, particulars
        medium, modes = stack.kernel.medium, stack.modes
        shape = (*stack.rate.shape, entering.shape[-1])
        kind = np.result_type(stack.rate, entering, *(particular.b for particular in particulars))
        kind = kind if steps is None else np.result_type(kind, steps)
        # The particular solution at the near and far edges.
        self._a, self._b = a, b = np.zeros((2, 2, *shape), kind) if steps is None else steps.astype(kind, "C")
        for particular in particulars:
            decay = particular.source.decay
            values = np.array(decay.at_edges(medium.thickness))
            a += sum_by_light(particular.a, values)
            b += sum_by_light(particular.b, -values if decay.toward else values)

        # The waves cancel its a at the near edge, and so leave this much of it at the far one.
        self._left = a[FAR] - stack.c * a[NEAR]
        self._y = dense(stack.z @ self._left - b[FAR])
        if entering.any():
            self._y[:, -1] -= modes.y_inverse[:, -1] @ (stack.floor @ entering + entering)
        self.offset = modes.y[:, 0] @ stack.to_surface(self._y, b[NEAR] - stack.kt * a[NEAR])

    def field(self, total: Array) -> Field:
        """The whole solution, from the sum (column, n, light) at the surface."""
        return Field(self._stack, self._particulars, partial(self._amplitudes, total))

    def _amplitudes(self, total: Array) -> Amplitudes:
        stack, modes = self._stack, self._stack.modes
        near, passed = np.empty((2, *self._y.shape), np.result_type(self._y, total))
        carried, pull = modes.x_inverse[:, 0] @ total, stack.q * self._y
        for i in range(near.shape[1]):
            near[:, i] = carried = stack.outward[:, i - 1] @ carried if i else carried
            passed[:, i] = carried = stack.m[:, i] @ (stack.c[:, i] * carried - pull[:, i])
            carried += self._left[:, i]
        # What the waves alone have at both edges.
        near, far = near - self._a[NEAR], passed - stack.c * self._a[NEAR]
        far_b = stack.z @ passed + self._y
        near_b = stack.kt * near + stack.c * far_b
        leaving = modes.x[:, -1] @ carried + modes.y[:, -1] @ (far_b[:, -1] + self._b[FAR, :, -1])
        k = stack.rate[..., None]
        return Amplitudes((near + near_b / k) / 2, (far - far_b / k) / 2, leaving / 2)
