"""Attraction and alignment, as two sums over all agents.

The first has the masses as its source, and gives the attraction and each agent's local density.
The second has the agents' volumes and volume-weighted velocities, and gives the alignment.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np
from numba import prange

from boids.arrays import FloatArray
from boids.engine.agents import Agents
from boids.forces import Alignment, Attraction, Force
from boids.jit import parallel
from boids.mesh.kernels import Channel, Kernel
from boids.mesh.open_space import OpenSum
from boids.mesh.periodic import PeriodicSum
from boids.mesh.stencil import CHANNELS


class ScreenedForces:
    """An attraction, an alignment, or one of each with the same softening."""

    def __init__(
        self, attraction: Attraction | None, alignment: Alignment | None, agents: Agents
    ) -> None:
        self._attraction, self._alignment = attraction, alignment
        axes = range(agents.dimensions)
        of_mass, of_velocity = [], []
        if attraction:
            kernel = Kernel(attraction.softening, attraction.screening)
            of_mass += [Channel(kernel, 0, axis) for axis in axes]
        self._density_channel = len(of_mass)
        if alignment:
            kernel = Kernel(alignment.softening, alignment.screening)
            of_velocity += [Channel(kernel, source) for source in range(len(axes) + 1)]
            if alignment.density is None:
                of_mass.append(Channel(Kernel(alignment.softening), 0))
        self._mass_sum = _sum_for(of_mass, agents) if of_mass else None
        self._velocity_sum = _sum_for(of_velocity, agents) if of_velocity else None
        self._values = np.zeros((agents.count, CHANNELS))

    def add(self, agents: Agents, velocities: FloatArray, out: FloatArray) -> None:
        values = self._values
        if self._mass_sum:
            _set_masses(values, agents.mass)
            self._mass_sum.apply(agents.positions, values)
        if self._attraction:
            _add_attraction(values, self._attraction.strength, out)
        if self._alignment and self._velocity_sum:
            gaussian_peak = (2 * math.pi * self._alignment.softening**2) ** (-len(out) / 2)
            least_density = self._alignment.density or agents.mass * gaussian_peak
            channel = -1 if self._alignment.density else self._density_channel
            _set_volumes(values, channel, least_density, agents.mass, velocities)
            self._velocity_sum.apply(agents.positions, values)
            _add_alignment(values, self._alignment.strength, velocities, out)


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


@parallel
def _set_masses(values: FloatArray, mass: float) -> None:
    for i in prange(len(values)):
        for channel in range(CHANNELS):
            values[i, channel] = mass if channel == 0 else 0.0


@parallel
def _add_attraction(sums: FloatArray, strength: float, out: FloatArray) -> None:
    for i in prange(len(sums)):
        for axis in range(len(out)):
            out[axis, i] += strength * sums[i, axis]


@parallel
def _set_volumes(
    values: FloatArray, channel: int, least_density: float, mass: float, velocities: FloatArray
) -> None:
    """The density is that in ``channel``, or where there is none, ``least_density``."""
    for i in prange(len(values)):
        volume = mass / (max(values[i, channel], least_density) if channel >= 0 else least_density)
        values[i, 0] = volume
        for axis in range(len(velocities)):
            values[i, axis + 1] = volume * velocities[axis, i]


@parallel
def _add_alignment(
    sums: FloatArray, strength: float, velocities: FloatArray, out: FloatArray
) -> None:
    for i in prange(len(sums)):
        for axis in range(len(out)):
            out[axis, i] += strength * (sums[i, axis + 1] - sums[i, 0] * velocities[axis, i])
