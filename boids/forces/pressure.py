"""Pressure: the pair force whose continuum limit carries sound."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boids import checks, lanes
from boids.arrays import FloatArray
from boids.engine.agents import Agents
from boids.forces.base import PairForce
from boids.forces.crowding import Crowd
from boids.jit import formula
from boids.lanes import Lanes


def kernel_peak(support: float, dimensions: int) -> float:
    """W(0), which gives the Wendland C4 kernel a unit integral [1/L^d]."""
    return (9 / math.pi if dimensions == 2 else 495 / (32 * math.pi)) / support**dimensions


class _WendlandLaw(NamedTuple):
    """-grad W = 280 W(0) / (3 support^2) (1 - q)^5 (1/5 + q) r, which needs no division."""

    reach: float
    scale: float

    @formula
    def profile(self, r: Lanes) -> Lanes:
        gap = lanes.maximum(1.0 - r * (1 / self.reach), 0.0)  # 1 - q
        return (gap * gap) * (gap * gap) * (gap * (1.2 - gap))


@dataclass(frozen=True, kw_only=True)
class Pressure(PairForce):
    r"""Short-range repulsion between pairs.

    .. math::

        a_i = -\sum_j m A \nabla W(r_{ij}), \qquad
        W \propto (1 - q)^6 (1 + 6q + 35q^2/3), \qquad q = r / h

    W is the Wendland C4 kernel with unit integral. The continuum limit is P = A rho^2 / 2, with the
    sound speed sqrt(A rho). It is approached at second order in the support.

    Parameters
    ----------
    strength
        A [length^(d+2)/(mass time^2)], in d dimensions.
    support
        h, the range [length]. About three spacings suits a fluid.
    """

    strength: float
    support: float

    def __post_init__(self) -> None:
        checks.check_fields(self, strength=checks.non_negative, support=checks.positive)

    def pair_law(self, mass: float, dimensions: int) -> _WendlandLaw:
        peak = kernel_peak(self.support, dimensions)
        return _WendlandLaw(self.support, 280 / 3 * mass * self.strength * peak / self.support**2)

    def potential(self, r: FloatArray, agents: Agents) -> FloatArray:
        q = (r / self.support).clip(max=1)
        peak = agents.mass * self.strength * kernel_peak(self.support, agents.dimensions)
        return np.asarray(peak * (1 - q) ** 6 * (1 + 6 * q + 35 / 3 * q**2))

    def frequency(self, agents: Agents) -> float:
        """3.7 cs / support in 2-D and 4.55 in 3-D, as on the lattices, where cs is highest."""
        crowd = Crowd(agents, self.support / 2)
        density = 0.0 if crowd.is_lone_agent else crowd.density(self.support / 2)
        factor = 3.7 if agents.dimensions == 2 else 4.55
        return factor * math.sqrt(self.strength * density) / self.support
