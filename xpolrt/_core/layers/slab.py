"""The eigenmodes and the operators of a slab, on the streams, with plain signs and no scaling."""

import numpy as np

from xpolrt._core.layers.eigenmodes import decompose
from xpolrt._core.layers.kernel import Kernel, coupled_groups
from xpolrt._core.layers.medium import Medium
from xpolrt._core.layers.stack import Stack
from xpolrt._core.numerics.arrays import FLIP, Array, span


def _kernels(medium: Medium, mode: int) -> list[tuple[Kernel, slice]]:
    """Each group's kernel, and where it stands in a vector of all Stokes components."""
    harmonics = medium.streams.harmonics(mode, medium.orders)
    groups = coupled_groups(tuple(range(medium.stokes)), mode, medium.symmetric)
    return [(Kernel(medium, mode, group, harmonics), span(group, medium.streams.count)) for group in groups]


def _to_radiance(medium: Medium) -> Array:
    """The factors (down or up, stokes, stream) that turn the solver's variables into s."""
    return np.stack([np.ones(4), FLIP])[:, : medium.stokes, None] / medium.streams.scale[0]


def eigenvectors(medium: Medium, mode: int) -> tuple[Array, Array]:
    """Rates per meter (column, layer, eigenmode), and vectors (..., hemisphere, stream, stokes)."""
    size = medium.stokes * medium.streams.count
    rate, vectors = (
        np.zeros((*medium.shape, size), complex),
        np.zeros((*medium.shape, size, 2, size), complex),
    )
    for kernel, place in _kernels(medium, mode):
        modes = decompose(kernel)
        rate[..., place], slope = modes.rate, modes.y * modes.rate[:, :, None]
        vectors[:, :, place, 0, place], vectors[:, :, place, 1, place] = (
            (modes.x + slope).mT,
            (modes.x - slope).mT,
        )
    order = np.argsort(rate, axis=-1)
    vectors = (
        np.take_along_axis(vectors.reshape(*rate.shape, -1), order[..., None], axis=2)
        * _to_radiance(medium).ravel()
    )
    largest = np.take_along_axis(vectors, np.argmax(np.abs(vectors), axis=-1, keepdims=True), axis=-1)
    vectors /= np.linalg.norm(vectors, axis=-1, keepdims=True) * largest / np.abs(largest)
    rate = np.take_along_axis(rate, order, axis=-1) * medium.attenuation[..., None]
    return rate, vectors.reshape(*rate.shape, 2, medium.stokes, -1).swapaxes(-1, -2)


def _unscaled(operator: Array, out: Array, into: Array) -> Array:
    """Apply factors (..., stokes, stream) to both sides of an operator, and put stream before stokes."""
    operator = operator.reshape(len(operator), *out.shape, *into.shape) * np.multiply.outer(out, 1 / into)
    return operator.swapaxes(-1, -2).swapaxes(out.ndim - 1, out.ndim)


def operators(medium: Medium, mode: int, from_below: bool) -> tuple[Array, Array]:
    """Reflectance and transmittance (column, stream, stokes, stream, stokes) for light on the near side."""
    size = medium.stokes * medium.streams.count
    reflectance, transmittance = np.zeros((2, medium.shape[0], size, size))
    for kernel, place in _kernels(medium, mode):
        stack = Stack(kernel)
        identity = np.broadcast_to(np.eye(stack.rate.shape[-1]), stack.impedance.shape)
        total = 2 * np.linalg.inv(identity + stack.impedance)
        reflectance[:, place, place] = total - identity
        transmittance[:, place, place] = stack.carry([], 0 * identity).field(total).leaving.real
    onward, back = _to_radiance(medium)[:: -1 if from_below else 1]
    return _unscaled(reflectance, back, onward), _unscaled(transmittance, onward, onward)


def state_transition(medium: Medium, mode: int) -> Array:
    """The paper's E exp(D z) E^-1 through all layers, (column, hemisphere, stream, stokes) on both sides."""
    size = medium.stokes * medium.streams.count
    result = np.zeros((medium.shape[0], 2, size, 2, size))
    for kernel, place in _kernels(medium, mode):
        modes = decompose(kernel)
        depth = (modes.rate * medium.thickness[..., None])[:, :, None]
        cosh, sinh = np.cosh(depth), medium.thickness[..., None, None] * np.sinc(1j * depth / np.pi)  # over k
        x, y, squares = modes.x, modes.y, modes.rate[:, :, None] ** 2
        steps = np.block(
            [
                [(x * cosh) @ modes.x_inverse, -(x * sinh) @ modes.y_inverse],
                [-(y * sinh * squares) @ modes.x_inverse, (y * cosh) @ modes.y_inverse],
            ]
        ).real
        mix = np.kron(
            [[1, 1], [1, -1]], np.eye(x.shape[-1])
        )  # between hemispheres, and their sum and difference
        matrix = mix
        for layer in range(medium.shape[1]):
            matrix = steps[:, layer] @ matrix
        result[:, :, place, :, place] = (mix @ matrix / 2).reshape(len(result), 2, x.shape[-1], 2, -1)
    return _unscaled(result, _to_radiance(medium), _to_radiance(medium))
