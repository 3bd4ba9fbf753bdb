"""Copies of one flock that share its noise, and that it can feed with its own agents."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from boids.arrays import FloatArray, IntArray
from boids.forces.base import Force
from boids.jit import serial
from boids.simulation import Simulation


class Twins:
    """A run for each list of ``extra_forces``. The last list is empty if any is to be fed.

    An agent draws the same random numbers in each, so most noise drops out of their differences
    until they drift apart.
    """

    def __init__(self, flock: Simulation, extra_forces: Sequence[Sequence[Force]]) -> None:
        self.runs = [flock.updated(forces=[*flock.forces, *extra]) for extra in extra_forces]
        self._rows = np.empty(flock._agents.ids.max() + 1, np.int64)

    def arrays(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Each run's own positions and velocities, as (axis, agent): unordered and not wrapped."""
        return ((run._agents.positions, run._agents.velocities) for run in self.runs)

    def feed(self, start: float, width: float, straightening: float) -> None:
        """Whoever is in a strip of the last run gets that place and velocity in all the others.

        The strip runs across a 2-D periodic box, from x = ``start``. All velocities are then
        turned alike towards +x, by the share ``straightening`` of the last run's mean heading.
        """
        free = self.runs[-1]._agents
        source = free.positions, free.velocities
        vx, vy = _find_in_strip(*source, free.ids, start, width, free.periods[0], self._rows)
        angle = -straightening * math.atan2(vy, vx)
        for run in self.runs:  # the free flock comes last, so that it is copied before it is turned
            agents = run._agents
            own = agents.positions, agents.velocities, agents.ids
            _copy_and_turn(*own, self._rows, *source, math.cos(angle), math.sin(angle))
            if agents is not free:
                run._stepper.forget_places()


@serial
def _find_in_strip(
    positions: FloatArray,
    velocities: FloatArray,
    ids: IntArray,
    start: float,
    width: float,
    length: float,
    rows: IntArray,
) -> tuple[float, float]:
    """Note each agent's row if it is in the strip, and -1 if not. Returns the summed velocity."""
    vx, vy, per_length = 0.0, 0.0, 1 / length
    for i in range(len(ids)):
        laps = (positions[0, i] - start) * per_length
        rows[np.uint64(ids[i])] = i if laps - np.floor(laps) < width * per_length else -1
        vx, vy = vx + velocities[0, i], vy + velocities[1, i]
    return vx, vy


@serial
def _copy_and_turn(
    positions: FloatArray,
    velocities: FloatArray,
    ids: IntArray,
    rows: IntArray,
    source_positions: FloatArray,
    source_velocities: FloatArray,
    cosine: float,
    sine: float,
) -> None:
    for i in range(len(ids)):
        row = rows[np.uint64(ids[i])]
        if row >= 0:
            for axis in range(2):
                positions[axis, i] = source_positions[axis, np.uint64(row)]
                velocities[axis, i] = source_velocities[axis, np.uint64(row)]
    for i in range(len(ids)):
        vx, vy = velocities[0, i], velocities[1, i]
        velocities[0, i], velocities[1, i] = cosine * vx - sine * vy, sine * vx + cosine * vy
