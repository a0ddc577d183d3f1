"""One Fourier mode of the phase matrix, in real numbers.

The mode is a sum over orders of P(mu) C P(mu'). Each term is either the same in both hemispheres or
changes sign, once upward U and V are flipped. So the kernel is an even part, which acts on the sum of
the two hemispheres' radiances, and an odd part, which acts on their difference: the paper's tau + rho
and tau - rho. Each part is kept as basis.T @ coefficients @ basis.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from xpolrt._core.directions.streams import Harmonics
from xpolrt._core.layers.medium import Medium
from xpolrt._core.numerics.arrays import Array, Components, span
from xpolrt._core.numerics.keeping import kept
from xpolrt._core.scattering.moments import BETA1, BETA2

# Which of p, r, t takes a component of the series to a Stokes component.
_FUNCTION = {(0, 0): 0, (3, 3): 0, (1, 1): 1, (2, 2): 1, (1, 2): 2, (2, 1): 2}
# For each component: the one it is mixed with, the moment that mixes them, and that moment's sign.
_MIXING = {0: (1, BETA1, -1.0), 1: (0, BETA1, -1.0), 2: (3, BETA2, -1.0), 3: (2, BETA2, 1.0)}


@cache
def coupled_groups(components: Components, mode: int, symmetric: bool) -> list[Components]:
    """Split Stokes components into the groups that scattering does not mix: the paper's 3M + M."""
    cuts = [0, *([2] if mode == 0 else []), *([3] if symmetric else []), 4]
    groups = [
        tuple(c for c in components if low <= c < high) for low, high in zip(cuts, cuts[1:], strict=False)
    ]
    return [group for group in groups if group]


@dataclass(frozen=True)
class _Terms:
    """The terms of the even or of the odd part."""

    picked: list[Array]  # for each Stokes component of the group, its terms among the harmonics
    order: Array  # (term,)
    component: Array  # (term,)
    # Each is (term, 2): for the term itself, and for the one that it is mixed with.
    pair: Array  # the two terms
    position: Array  # of their moments, in a layer's (order * 6)
    sign: Array  # of those moments, or 0 if the other term is not in the group

    def moments_of(self, medium: Medium) -> Array:
        """Each term's own, and the one that mixes it: (column, layer, term, 2)."""
        return medium.moments.reshape(*medium.shape, -1).take(self.position, axis=2) * self.sign


@kept(lambda parts: 80 * sum(len(terms.order) for terms in parts))
def _both_parts(components: Components, orders: Array, even: Array) -> list[_Terms]:
    return [_select(components, orders, picks) for picks in (even, ~even)]


def _select(components: Components, orders: Array, picks: Array) -> _Terms:
    """``picks`` says which of the harmonics' terms I and Q take. U and V take the others."""
    picked = [np.flatnonzero(picks == (c < 2)) for c in components]
    starts = dict(zip(components, np.cumsum([0, *map(len, picked)]), strict=False))
    partner, moment, sign = [], [], []
    for c, terms in zip(components, picked, strict=True):
        other, beta, beta_sign = _MIXING[c]
        partner.append(starts.get(other, starts[c]) + np.arange(len(terms)))
        moment += [beta] * len(terms)
        sign += [beta_sign * (other in starts)] * len(terms)
    component = np.repeat(components, [len(terms) for terms in picked])
    order = orders[np.concatenate(picked)]
    return _Terms(
        picked,
        order,
        component,
        pair=np.column_stack([np.arange(len(order)), np.concatenate(partner)]),
        position=6 * order[:, None] + np.column_stack([component, np.array(moment, int)]),
        sign=np.column_stack([np.ones(len(order)), sign]),
    )


def _weighed(moments: Array, pairs: Array) -> Array:
    """The sum of moments (column, layer, term, 2) times pairs of terms (column, layer, term, 2, x)."""
    columns, layers, terms, _ = moments.shape
    if pairs.shape[:2] != (1, 1) or pairs.dtype != moments.dtype:
        return moments[..., :1] * pairs[..., 0, :] + moments[..., 1:] * pairs[..., 1, :]
    # All layers have one basis, so each term is one matrix product.
    weighed = np.empty((columns * layers, terms, pairs.shape[-1]))
    by_term = moments.reshape(columns * layers, terms, 2).swapaxes(0, 1)
    np.matmul(by_term, pairs[0, 0], out=weighed.swapaxes(0, 1))
    return weighed.reshape(columns, layers, *weighed.shape[1:])


class Kernel:
    """The kernel of one mode, for one group of Stokes components. Pairs of arrays are (even, odd)."""

    def __init__(self, medium: Medium, mode: int, components: Components, harmonics: Harmonics) -> None:
        self.medium, self.mode, self.components = medium, mode, components
        self._terms = _both_parts(components, harmonics.order, harmonics.even)
        streams = medium.streams
        factor = np.concatenate([streams.scale / streams.mu] * len(components), axis=1)[:, None]
        #: (column, term, stokes * stream), scaled so that the equations are symmetric.
        self.stream_basis = [basis * factor for basis in self.basis(harmonics)]
        self._moments = [terms.moments_of(medium) for terms in self._terms]

    def of(self, medium: Medium) -> "Kernel":
        """The same for another medium, which has the same streams and orders."""
        other = copy(self)
        vars(other).pop("scattering", None)
        other.medium, other._moments = medium, [terms.moments_of(medium) for terms in self._terms]
        return other

    @cached_property
    def scattering(self) -> list[Array]:
        """(column, layer, term, stokes * stream): from the sum or difference to a source's series."""
        return self.weigh(self.stream_basis)

    def labels(self, parity: int) -> tuple[Array, Array]:
        """The order and the component of each term of the even (0) or odd (1) part."""
        return self._terms[parity].order, self._terms[parity].component

    def basis(self, harmonics: Harmonics) -> list[Array]:
        """The basis at some directions, (column, term, stokes * direction)."""
        if self.components not in harmonics.bases:
            harmonics.bases[self.components] = self._basis(harmonics)
        return harmonics.bases[self.components]

    def _basis(self, harmonics: Harmonics) -> list[Array]:
        _, columns, _, directions = harmonics.values.shape
        result = []
        for terms in self._terms:
            basis = np.zeros((columns, len(terms.order), len(self.components), directions))
            start = 0
            for c, picked in zip(self.components, terms.picked, strict=True):
                for i, stokes in enumerate(self.components):
                    if (c, stokes) in _FUNCTION:
                        values = harmonics.values[_FUNCTION[c, stokes]]
                        basis[:, start : start + len(picked), i] = values[:, picked]
                start += len(picked)
            result.append(basis.reshape(columns, len(terms.order), len(self.components) * directions))
        return result

    def weigh(self, basis: list[Array]) -> list[Array]:
        """Multiply a basis (column, [layer,] term, x) by the layers' moments: (column, layer, term, x)."""
        basis = [values if values.ndim == 4 else values[:, None] for values in basis]
        result = [
            _weighed(moments, values.take(terms.pair, axis=2))
            for terms, moments, values in zip(self._terms, self._moments, basis, strict=True)
        ]
        if self.mode == 0 and self.components == (0, 1):
            self._keep_energy_out_of_q(result[0], basis[0])
        return result

    def _keep_energy_out_of_q(self, weighed: Array, basis: Array) -> None:
        """Where the streams do not integrate the series exactly, Q would make or destroy energy."""
        terms, mixed, error = self._terms[0], self._moments[0][..., 1:], self.medium.quadrature_error
        linear = terms.component == 1
        leak = mixed[:, :, linear] * (error[:, terms.order[linear]] / error[:, :1])[:, None, :, None]
        weighed[:, :, :1] -= leak.mT @ basis[:, :, linear]
        weighed[:, :, linear] -= leak * basis[:, :, :1]

    def loss(self) -> Array:
        """The diagonal (column, layer, n) of A and of B, before what scattering gives back."""
        medium = self.medium
        loss = medium.stream_extinction[:, :, span(self.components)] / medium.streams.mu[:, None, None]
        return loss.reshape(*medium.shape, -1)

    def operators(self, layers: Array | None) -> list[Array]:
        """A = -(tau + rho) and B = -(tau - rho), (layer, n, n), for layers picked from (column * layer)."""
        medium = self.medium
        count, size = medium.coalbedo.size, len(self.components) * medium.streams.count
        loss = self.loss().reshape(count, size)
        result = []
        for basis, scattering in zip(self.stream_basis, self.scattering, strict=True):
            if layers is None:
                operator = (-basis.mT[:, None] @ scattering).reshape(count, size, size)
            else:
                column, layer = np.divmod(layers, medium.shape[1])
                operator = -basis.mT[column if len(basis) > 1 else [0]] @ scattering[column, layer]
            operator.reshape(-1, size * size)[:, :: size + 1] += loss if layers is None else loss[layers]
            result.append(operator)
        return result

    def rows(self, basis: Sequence[Array]) -> list[Array]:
        """What takes the sum and the difference to the source function in some directions.

        Shape (column, layer, stokes * direction, stokes * stream).
        """
        return [
            0.5 * at.mT[:, None] @ scattering for at, scattering in zip(basis, self.scattering, strict=True)
        ]
