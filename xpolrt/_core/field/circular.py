"""Leave F34 out of the Fourier modes in which it does not matter.

F34 ties V to U, and makes a mode cost about four times as much. Its effect on a mode is a small share of
that mode, which is measured. Once this share of the modes is under the tolerance, V splits off.
"""

from collections.abc import Callable

import numpy as np

from xpolrt._core.numerics.arrays import Array

#: A mode's Fourier coefficient (column, place, stokes, look, light) at each sight.
Amplitudes = dict[str, Array]


class CircularShortcut:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._share: float | None = None  # of a mode that is due to F34
        self._sizes: list[float] = []  # of the modes so far, over I

    def amplitudes(
        self, with_f34: Callable[[], Amplitudes], without: Callable[[], Amplitudes], totals: Amplitudes
    ) -> Amplitudes:
        """Those of the next mode, by the cheaper call if that will do."""
        quick = without() if self._worth_trying() else None
        if quick is not None and self._is_negligible(size := _size(quick, totals)):
            self._sizes.append(size)
            return quick
        exact = with_f34()
        self._sizes.append(_size(exact, totals))
        if quick is not None and self._sizes[-1] > 0:
            share = _size({name: exact[name] - quick[name] for name in exact}, totals) / self._sizes[-1]
            self._share = max(share, self._share or 0.0)
        return exact

    def _fading(self) -> float:
        """From one mode to the next."""
        before, last = self._sizes[-2:]
        return min(last / before, 0.8) if before > 0 else 0.8

    def _worth_trying(self) -> bool:
        if self._share is None:  # it is measured on the second mode
            return bool(self._sizes)
        return self._is_negligible(self._sizes[-1] * self._fading())

    def _is_negligible(self, size: float) -> bool:
        """Whether F34's share of a mode, of its conjugate and of all that follow is under the tolerance."""
        return self._share is not None and 2 * self._share * size <= self._tolerance * (1 - self._fading())


def _size(amplitudes: Amplitudes, totals: Amplitudes) -> float:
    """The largest, over I."""
    return max(
        float(np.max(np.abs(values) / np.maximum(np.abs(totals[name][:, :, :1]), 1e-290), initial=0.0))
        for name, values in amplitudes.items()
    )
