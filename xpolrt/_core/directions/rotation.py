"""From a matrix in the plane of two directions to one between their meridian planes."""

from dataclasses import dataclass

import numpy as np

from xpolrt._core.numerics.arrays import Array, sine


@dataclass(frozen=True)
class Turn:
    """A change of direction: its angle, and cosine and sine of twice the tilt of its plane at both ends."""

    angle: Array
    cos_in: Array
    sin_in: Array
    cos_out: Array
    sin_out: Array

    def column(self, elements: Array, component: int) -> list[Array]:
        """The Stokes vector that a unit of one incoming component gives, from elements (..., 6)."""
        f11, f12, f22, f33, f34, f44 = (elements[..., i] for i in range(6))
        if component == 0:
            return [f11, self.cos_out * f12, -self.sin_out * f12, np.zeros(f11.shape)]
        if component == 3:
            return [np.zeros(f11.shape), self.sin_out * f34, self.cos_out * f34, f44]
        q, u = (self.cos_in, self.sin_in) if component == 1 else (-self.sin_in, self.cos_in)
        q_out, u_out = f22 * q, f33 * u
        return [
            f12 * q,
            self.cos_out * q_out + self.sin_out * u_out,
            self.cos_out * u_out - self.sin_out * q_out,
            -f34 * u,
        ]

    def matrix(self, elements: Array) -> Array:
        """The whole matrix, shape (..., 4, 4)."""
        result = np.empty((*elements.shape[:-1], 4, 4))
        for j in range(4):
            for i, value in enumerate(self.column(elements, j)):
                result[..., i, j] = value
        return result


#: A turn inside one meridian plane, as at a level surface.
IN_MERIDIAN = Turn(np.zeros(()), np.ones(()), np.zeros(()), np.ones(()), np.zeros(()))


def turn(mu_in: Array, mu_out: Array, azimuth: Array) -> Turn:
    """Between signed cosines (down is positive) that lie ``azimuth`` radians apart."""
    sin_in, sin_out, cos, sin = sine(mu_in), sine(mu_out), np.cos(azimuth), np.sin(azimuth)
    # Each direction, as seen along the other, lies in the plane of the turn.
    x_in, y_in = mu_in * sin_out * cos - sin_in * mu_out, sin_out * sin
    x_out, y_out = sin_in * mu_out * cos - mu_in * sin_out, -sin_in * sin
    size = np.hypot(x_in, y_in)
    straight = size < 1e-8  # forward or backward: any plane will do, so take the incoming meridian
    return Turn(
        np.arctan2(size, mu_in * mu_out + sin_in * sin_out * cos),
        *_doubled(np.where(straight, 1.0, x_in), np.where(straight, 0.0, y_in)),
        *_doubled(np.where(straight, cos, x_out), np.where(straight, -mu_out * sin, y_out)),
    )


def _doubled(x: Array, y: Array) -> tuple[Array, Array]:
    size = x * x + y * y
    return (x * x - y * y) / size, 2 * x * y / size
