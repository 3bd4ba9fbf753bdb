"""What a mesh sums: a vector and a scalar at each agent, from a radial kernel for each channel.

Either every agent counts as 1, and the vector is a gradient, or the agents carry a `Flow`.

A kernel is a sum of Gaussians, so it can be cut into bands of width:

    G(r) = integral 2 pi exp(-kappa^2 (w^2 - s^2) / 2) N(r; w) d(w^2),    from w = s

N is the unit Gaussian of standard deviation w. A band of narrow Gaussians has a short range, and a
band of wide ones is smooth enough for a coarse mesh.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.jit import formula
from boids.lanes import Lanes

_LAST_EXPONENT = 13.0  # a wave is dropped if softening leaves 2e-6 of it, beside the longest
RANGE = 5.0  # standard deviations, where a Gaussian is 4e-6 of its peak
_LAST_SCREENING = 36.0  # exp(-36) is rounding
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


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


@formula
def carried(flow: Flow, i: int, stop: int, like: Lanes) -> tuple[Lanes, Lanes]:
    """V v and V, for the four agents from ``i``."""
    density = lanes.load_before(flow.densities, i, stop, lanes.repeat((0.0,)))
    volume = 1.0 / lanes.maximum(density, flow.least)
    return volume * lanes.load_before(flow.velocities, i, stop, like), volume


@formula
def deliver(
    vector: Lanes, scalar: Lanes, velocities: FloatArray, i: int, stop: int, out: Sums
) -> None:
    """Pass on the sums of the four agents from ``i``. Only a flow's have ``velocities``."""
    if len(velocities):
        vector = vector - scalar * lanes.load_before(velocities, i, stop, vector)
    before = lanes.load_before(out.vectors, i, stop, vector)
    lanes.store_before(out.vectors, i, stop, before + out.strength * vector)
    lanes.store_before(out.scalars, i, stop, scalar)


def widest(kernel: Kernel) -> float:
    """The width beyond which screening leaves nothing."""
    if kernel.screening is None:
        return kernel.softening
    return math.hypot(kernel.softening, math.sqrt(2 * _LAST_SCREENING) / kernel.screening)


@dataclass(frozen=True)
class Band:
    """The Gaussians with standard deviations from ``narrow`` to ``wide``."""

    narrow: float
    wide: float

    @property
    def range(self) -> float:
        return RANGE * self.wide

    def gaussians(self, kernel: Kernel, dimensions: int) -> tuple[FloatArray, FloatArray]:
        """Peaks and variances of the Gaussians that add up to this band of ``kernel``."""
        if kernel.screening is None:
            variances = np.array([kernel.softening**2])
            weights = np.array([float(self.narrow == kernel.softening)])
        else:
            # Gauss-Legendre panels in log(w^2), fine enough for the screening's fall too.
            span = max(0.0, 2 * math.log(min(self.wide, widest(kernel)) / self.narrow))
            fall = (kernel.screening * self.narrow) ** 2 * math.expm1(span) / 2
            panels = max(1, math.ceil(span), math.ceil(fall / 6))
            steps = np.add.outer(np.arange(panels), (_NODES + 1) / 2).ravel() * span / panels
            variances = self.narrow**2 * np.exp(steps)
            screened = np.exp(-(kernel.screening**2) * (variances - kernel.softening**2) / 2)
            weights = np.pi * variances * screened * np.tile(_WEIGHTS, panels) * span / panels
        return weights * (2 * np.pi * variances) ** (-dimensions / 2), variances
