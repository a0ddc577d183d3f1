"""A small vector doubling-and-adding solver that shares no code and no eigenproblem with xpolrt.

Each Fourier mode carries Gauss streams and two more kinds of direction: views, which receive scattered
light but have no weight, and beams, which have weight but receive none. So the sun needs no source term.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.linalg import block_diag, expm

from tests.validation.matrices import gauss, phase_matrix

STOKES = ["I", "Q", "U", "V"]
# A field is the sum over modes m of (2 - [m = 0]) Re(TWIST s_m exp(i m azimuth)); this makes kernels real.
TWIST = np.array([1, 1, -1j, -1j])


class Layer(NamedTuple):
    thickness: float  # optical
    albedo: float
    moments: np.ndarray


class Directions(NamedTuple):
    """One hemisphere."""

    mu: np.ndarray
    weight: np.ndarray
    is_beam: np.ndarray


class Slab(NamedTuple):
    """Operators named for the side where the light enters."""

    reflect_top: np.ndarray
    transmit_top: np.ndarray
    reflect_bottom: np.ndarray
    transmit_bottom: np.ndarray


def directions(mu, weight, views=(), beams=()):
    weight = np.concatenate([weight, np.zeros(len(views)), np.ones(len(beams))])
    is_beam = np.arange(len(weight)) >= len(mu) + len(views)
    return Directions(np.concatenate([mu, views, beams]), weight, is_beam)


def kernels(moments, grid):
    """Scattering operator of each mode, on (hemisphere, direction, stokes) with the downward half first."""
    mu, count = np.concatenate([grid.mu, -grid.mu]), 2 * len(moments)
    active = np.tile(grid.weight > 0, 2)
    azimuth = 2 * np.pi * np.arange(count) / count
    matrix = phase_matrix(moments, mu[:, None], mu[active], azimuth[:, None, None])
    modes = np.zeros((len(moments), len(mu), len(mu), 4, 4), complex)
    modes[:, :, active] = np.fft.rfft(matrix, axis=0)[: len(moments)] / count * TWIST / TWIST[:, None]
    assert np.abs(modes.imag).max() < 1e-6
    scale = np.outer(np.tile(~grid.is_beam, 2), np.tile(grid.weight, 2)) / 2
    return (modes.real * scale[..., None, None]).swapaxes(2, 3).reshape(len(moments), 4 * len(mu), -1)


def generator(albedo, kernel, mu):
    """The matrix that takes the field on cosines ``mu``, then ``-mu``, to its derivative by optical depth."""
    signed = np.repeat(np.concatenate([mu, -mu]), 4)
    return (albedo * kernel - np.eye(len(signed))) / signed[:, None]


def add(upper, lower):
    identity = np.eye(len(lower.reflect_top))
    down = np.linalg.solve(identity - upper.reflect_bottom @ lower.reflect_top, upper.transmit_top)
    up = np.linalg.solve(identity - lower.reflect_top @ upper.reflect_bottom, lower.transmit_bottom)
    return Slab(
        upper.reflect_top + upper.transmit_bottom @ lower.reflect_top @ down,
        lower.transmit_top @ down,
        lower.reflect_bottom + lower.transmit_top @ upper.reflect_bottom @ up,
        upper.transmit_bottom @ up,
    )


def double(derivative, thickness):
    """A homogeneous slab, doubled up from one so thin that its matrix exponential is harmless."""
    steps = int(np.ceil(np.log2(max(1, thickness * np.abs(np.diag(derivative)).max() / 4))))
    transition, half = expm(derivative * thickness / 2**steps), len(derivative) // 2
    down, up = slice(half), slice(half, None)
    transmit_up = np.linalg.inv(transition[up, up])
    reflect = -transmit_up @ transition[up, down]
    transmit = transition[down, down] + transition[down, up] @ reflect
    slab = Slab(reflect, transmit, transition[down, up] @ transmit_up, transmit_up)
    for _ in range(steps):
        slab = add(slab, slab)
    return slab


def mueller(parallel, perpendicular):
    """Mueller matrix of two amplitude factors, for V = 2 Im(E_par conj(E_perp))."""
    mean = (abs(parallel) ** 2 + abs(perpendicular) ** 2) / 2
    split, cross = abs(parallel) ** 2 - mean, parallel * np.conj(perpendicular)
    return block_diag([[mean, split], [split, mean]], [[cross.real, cross.imag], [-cross.imag, cross.real]])


def fresnel(mu, index):
    """Reflection and transmission of power into a medium of relative ``index``. Time goes as exp(-i w t)."""
    beyond = np.sqrt(complex(1 - (1 - mu**2) / index**2))
    parallel = (index * mu - beyond) / (index * mu + beyond)
    perpendicular = (mu - index * beyond) / (mu + index * beyond)
    passed = np.sqrt(np.maximum(0, 1 - np.abs([parallel, perpendicular]) ** 2))
    return mueller(parallel, perpendicular), mueller(*passed)


def refract(mu, index):
    return np.sqrt(1 - (1 - np.square(mu)) / index**2)


def flat_surface(air, index, streams, trapped_views):
    """The directions in water, the air's refracted ones first, and the surface between the two sets."""
    mu = refract(air.mu, index)
    etendue = air.mu / (index**2 * mu)
    water = Directions(mu, np.where(air.is_beam, 1, air.weight * etendue), air.is_beam)
    if index > 1:
        # The phase of total reflection has a square root at the critical angle, which this sine smooths.
        angle, weight = gauss(streams, 0, np.pi / 2)
        critical = refract(0, index)
        trapped = directions(critical * np.sin(angle), critical * np.cos(angle) * weight, trapped_views)
        water = Directions(*map(np.concatenate, zip(water, trapped, strict=True)))
    reflect, transmit = zip(*(fresnel(cosine, index) for cosine in air.mu), strict=True)
    gain = np.repeat(np.where(air.is_beam, air.mu / mu, index**2), 4)
    crossing = np.eye(4 * len(water.mu), 4 * len(air.mu)) @ block_diag(*transmit)
    from_below = block_diag(*(fresnel(cosine, 1 / index)[0] for cosine in water.mu))
    return water, Slab(block_diag(*reflect), crossing * gain, from_below, (crossing / gain).T)


def fields(slabs, floor, incident):
    """Downward and upward light at each boundary of a stack of slabs over a reflecting floor."""
    below, passing = [floor], []
    for slab in reversed(slabs):
        bounce = np.eye(len(below[0])) - slab.reflect_bottom @ below[0]
        passing.insert(0, np.linalg.solve(bounce, slab.transmit_top))
        below.insert(0, slab.reflect_top + slab.transmit_bottom @ below[0] @ passing[0])
    down = [incident]
    for operator in passing:
        down.append(operator @ down[-1])
    return [(light, reflect @ light) for light, reflect in zip(down, below, strict=True)]


def stack(layers, grid, modes):
    """For each mode, the slabs of the layers."""
    matrices = {id(layer.moments): layer.moments for layer in layers}
    operators = {key: [*kernels(moments, grid), *[0] * modes] for key, moments in matrices.items()}

    @cache
    def slab(mode, thickness, albedo, key):
        return double(generator(albedo, operators[key][mode], grid.mu), thickness)

    return [[slab(mode, *layer[:2], id(layer.moments)) for layer in layers] for mode in range(modes)]


def solve(
    layers, solar_zenith, polar_angle, azimuth, *, index=1.0, floor=0.0, air=(), view_zenith=(), streams=16
):
    """Response to each Stokes component of each beam, of unit normal irradiance. Angles are in degrees.

    ``radiance`` and irradiances are at the boundaries of ``layers``, and ``upward`` and ``downward`` (by
    ``view_zenith``) at those of ``air``. ``streams`` counts one hemisphere in air; water has twice as many.
    """
    cosine, beams = np.cos(np.radians(polar_angle)), np.cos(np.radians(np.atleast_1d(solar_zenith)))
    sensors, wanted = np.cos(np.radians(view_zenith)), np.unique(np.abs(cosine).round(14))
    escapes = wanted > refract(0, index)
    views = np.concatenate([sensors, refract(wanted[escapes], 1 / index)])
    above = directions(*gauss(streams), views, beams)
    water, surface = flat_surface(above, index, streams, wanted[~escapes])
    place = [np.argmin(np.abs(water.mu - abs(value)) + (water.weight > 0)) for value in cosine]
    incident = np.eye(4 * len(above.mu))[:, -4 * len(beams) :] / (2 * np.pi)
    lambert = np.kron(np.outer(~water.is_beam, 2 * floor * water.mu * water.weight), np.diag([1, 0, 0, 0]))
    modes = max(len(layer.moments) for layer in [*layers, *air])
    radiance = aloft = 0
    for mode, (sky, sea) in enumerate(
        zip(stack(air, above, modes), stack(layers, water, modes), strict=True)
    ):
        light = fields([*sky, surface, *sea], lambert * (mode == 0), incident)
        in_air = np.reshape(light[: len(air) + 1], (len(air) + 1, 2, -1, 4, len(beams), 4))
        in_water = np.reshape(light[len(air) + 1 :], (len(layers) + 1, 2, -1, 4, len(beams), 4))
        wave = (2 - (mode == 0)) * np.exp(1j * mode * np.radians(azimuth))
        wave = (wave[:, None, None, None] * TWIST[:, None, None] / TWIST).real
        radiance = radiance + in_water[:, (cosine < 0).astype(int), place, None] * wave
        aloft = aloft + in_air[:, :, streams : streams + len(sensors), None] * wave
        if mode == 0:
            mean_air, mean_water = (
                part[:, :, :, 0] * 2 * np.pi * [1, 1, 0, 0] for part in (in_air, in_water)
            )
    plane = np.einsum("lhdbs,d->hlbs", mean_water, water.weight * water.mu)
    scalar = np.einsum("lhdbs,d->hlbs", mean_water, water.weight)
    source = ("beam", "stokes_in")
    irradiances = dict(zip(["Ed", "Eu", "Eod", "Eou"], [*plane, *scalar], strict=True))
    return xr.Dataset(
        {
            "radiance": (("depth", "polar_angle", "azimuth", "stokes", *source), radiance),
            "upward": (("height", "view_zenith", "azimuth", "stokes", *source), aloft[:, 1]),
            "downward": (("height", "view_zenith", "azimuth", "stokes", *source), aloft[:, 0]),
            "Es": (source, np.einsum("dbs,d->bs", mean_air[-1, 0], above.weight * above.mu)),
            **{name: (("depth", *source), value) for name, value in irradiances.items()},
        },
        coords={
            "depth": np.cumsum([0, *(layer.thickness for layer in layers)]),
            "polar_angle": np.asarray(polar_angle),
            "view_zenith": np.asarray(view_zenith),
            "azimuth": np.asarray(azimuth),
            "stokes": STOKES,
        },
    )


def lit_by(response, stokes=(1, 0, 0, 0)):
    """The light that a single beam of this Stokes vector makes."""
    beam = xr.DataArray(np.asarray(stokes), dims="stokes_in")
    return (response.squeeze("beam") * beam).sum("stokes_in", skipna=False)
