"""What a mesh sums: a vector and a scalar at each agent, from a radial kernel for each channel.

Either every agent counts as 1, and the vector is a gradient, or the agents carry a `Flow`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boids.arrays import FloatArray, IntArray, Vector

_LAST_EXPONENT = 13.0  # a wave is dropped if softening leaves 2e-6 of it, beside the longest


@dataclass(frozen=True)
class Kernel:
    """The screened kernel, or with no screening given, the softening Gaussian on its own."""

    softening: float
    screening: float | None = None

    def transform(self, k_squared: FloatArray) -> FloatArray:
        gaussian = np.exp(-k_squared * self.softening**2 / 2)
        if self.screening is None:
            return gaussian
        return 4 * np.pi * gaussian / (k_squared + self.screening**2)


@dataclass(frozen=True)
class Channel:
    """sum_j K(x - x_j) value_j, or if it is ``sloped``, its derivative along the axis ``index``.

    The indices count the vector's components and then the scalar, with no gap between those used.
    """

    kernel: Kernel
    index: int
    sloped: bool = False

    @property
    def axis(self) -> int | None:
        return self.index if self.sloped else None


class Flow(NamedTuple):
    """The values are V v for the vector and V for the scalar, where V = 1 / max(density, least).

    The vector that results is taken relative to the agent: sum_j K V_j (v_j - v_i).
    """

    velocities: FloatArray
    densities: FloatArray
    least: float

    def among(self, members: IntArray) -> "Flow":
        return Flow(self.velocities.take(members, axis=1), self.densities[members], self.least)


class Sums(NamedTuple):
    """Where the results go."""

    vectors: FloatArray  # which gain ``strength`` times the vector
    scalars: FloatArray  # which are overwritten, and may be the flow's densities
    strength: float


def highest_wavenumber(softening: float, box: Vector) -> float:
    """Of the waves in a periodic box that matter."""
    return math.hypot(2 * math.pi / max(box), math.sqrt(2 * _LAST_EXPONENT) / softening)
