"""The density where a flock is most crowded, which is where its forces are stiffest."""

import math

import numpy as np

from boids import geometry
from boids.arrays import in_parts
from boids.engine.agents import Agents

_HASH = (1, 7919, 15485863)  # primes, which keep nearby cells in different bins


class Crowd:
    """The surroundings of an agent in the fullest cell of side 2 ``width``."""

    def __init__(self, agents: Agents, width: float) -> None:
        self._agents = agents
        keys = np.zeros(agents.count, np.int64)
        parts = in_parts(agents.count)
        for part in parts:
            for x, prime in zip(agents.positions[:, part], _HASH, strict=False):
                keys[part] += np.floor(x * (0.5 / width)).astype(np.int64) * prime
        keys &= (1 << max(12, agents.count.bit_length())) - 1
        members = agents.positions[:, keys == np.bincount(keys).argmax()].T
        offsets = members - np.median(members, axis=0) if len(members) > 2 else members[:1]
        centre = members[np.square(offsets).sum(axis=1).argmin()]
        del keys
        self._squares = np.zeros(agents.count)
        for part in parts:
            for x, middle, period in zip(agents.positions, centre, agents.periods, strict=True):
                self._squares[part] += geometry.nearest_image(x[part] - middle, period) ** 2
        self.is_lone_agent = np.count_nonzero(self._squares < (2 * width) ** 2) < 2

    def density(self, width: float) -> float:
        """Smoothed by a Gaussian of that standard deviation [M / L^d]."""
        agents, near = self._agents, self._squares[self._squares < (5 * width) ** 2]
        found = np.exp(near * (-0.5 / width**2)).sum() * gaussian_peak(width, agents.dimensions)
        # Only the nearest images were counted, and the mean stands in for the others.
        mean = agents.count / math.prod(agents.box) if agents.box else 0.0
        return agents.mass * max(float(found), mean)


def gaussian_peak(width: float, dimensions: int) -> float:
    return float((2 * math.pi * width**2) ** (-dimensions / 2))
