"""Attraction and alignment, as two sums over all agents.

The first counts the agents, and gives the attraction and each agent's local density.
The second has the agents' volumes and volume-weighted velocities, and gives the alignment.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from numba import prange

from boids.arrays import FloatArray, Vector
from boids.engine.agents import Agents
from boids.forces import Alignment, Attraction, Force
from boids.jit import parallel
from boids.mesh.kernels import Channel, Kernel
from boids.mesh.open_space import OpenSum
from boids.mesh.periodic import PeriodicSum
from boids.mesh.stencil import CHANNELS, aligned_zeros


class ScreenedForces:
    """An attraction, an alignment, or one of each with the same softening."""

    def __init__(
        self, attraction: Attraction | None, alignment: Alignment | None, agents: Agents
    ) -> None:
        self._attraction, self._alignment = attraction, alignment
        axes = range(agents.dimensions)
        of_count, of_velocity = [], []
        if attraction:
            kernel = Kernel(attraction.softening, attraction.screening)
            of_count += [Channel(kernel, None, axis) for axis in axes]
        self._density_channel = len(of_count)
        if alignment:
            kernel = Kernel(alignment.softening, alignment.screening)
            of_velocity += [Channel(kernel, source) for source in range(len(axes) + 1)]
            if alignment.density is None:
                of_count.append(Channel(Kernel(alignment.softening), None))
        self._count_sum = _sum_for(of_count, agents) if of_count else None
        self._velocity_sum = _sum_for(of_velocity, agents) if of_velocity else None
        self._values = aligned_zeros((agents.count, CHANNELS))

    def add(self, agents: Agents, velocities: FloatArray, out: FloatArray) -> None:
        values = self._values
        if self._count_sum:
            self._count_sum.apply(agents.positions, values)
        if self._attraction:
            _add_attraction(values, self._attraction.strength * agents.mass, agents.periods, out)
        if self._alignment and self._velocity_sum:
            gaussian_peak = (2 * math.pi * self._alignment.softening**2) ** (-len(out) / 2)
            fixed = self._alignment.density
            least = fixed / agents.mass if fixed else gaussian_peak
            _set_volumes(
                values, -1 if fixed else self._density_channel, least, agents.periods, velocities
            )
            self._velocity_sum.apply(agents.positions, values)
            _add_alignment(values, self._alignment.strength, agents.periods, velocities, out)


def screened_forces(forces: Sequence[Force], agents: Agents) -> Iterator[ScreenedForces]:
    attractions = [f for f in forces if isinstance(f, Attraction) and f.strength]
    alignments = [f for f in forces if isinstance(f, Alignment) and f.strength]
    for softening in sorted({f.softening for f in attractions} | {f.softening for f in alignments}):
        for attraction, alignment in zip_longest(
            [f for f in attractions if f.softening == softening],
            [f for f in alignments if f.softening == softening],
        ):
            yield ScreenedForces(attraction, alignment, agents)


def _sum_for(channels: Sequence[Channel], agents: Agents) -> OpenSum | PeriodicSum:
    if agents.box is None:
        return OpenSum(channels)
    return PeriodicSum(channels, agents.box, agents.count)


# These loops take the box only for its length, which lets numba unroll them over the axes.


@parallel
def _add_attraction(sums: FloatArray, strength: float, periods: Vector, out: FloatArray) -> None:
    for i in prange(len(sums)):
        for axis in range(len(periods)):
            out[axis, i] += strength * sums[i, axis]


@parallel
def _set_volumes(
    values: FloatArray, channel: int, least: float, periods: Vector, velocities: FloatArray
) -> None:
    """The agents per volume are those in ``channel``, or where there is none, ``least``."""
    for i in prange(len(values)):
        volume = 1 / (max(values[i, channel], least) if channel >= 0 else least)
        values[i, 0] = volume
        for axis in range(len(periods)):
            values[i, axis + 1] = volume * velocities[axis, i]


@parallel
def _add_alignment(
    sums: FloatArray, strength: float, periods: Vector, velocities: FloatArray, out: FloatArray
) -> None:
    for i in prange(len(sums)):
        for axis in range(len(periods)):
            out[axis, i] += strength * (sums[i, axis + 1] - sums[i, 0] * velocities[axis, i])
