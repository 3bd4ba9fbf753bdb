"""The flocks that are timed: one agent per unit area, each up to 0.3 from a square lattice's site.

The sound speed is 1 and the flock moves at 2. That lattice is unstable, so the flock is a fluid
whose agents keep changing their neighbours.
"""

from dataclasses import dataclass

import numpy as np

import boids
from boids.arrays import FloatArray
from boids.forces import Force

DT = 0.2
SPEED = 2.0
_SOFTENING = 8.0


@dataclass(frozen=True)
class Job:
    side: int
    dimensions: int = 2
    support: float = 3.25

    @property
    def agents(self) -> int:
        return int(self.side**self.dimensions)

    def positions(self) -> FloatArray:
        points = np.random.default_rng(0).uniform(-0.3, 0.3, (self.agents, self.dimensions))
        grid = points.reshape(*(self.side,) * self.dimensions, -1)
        for axis in range(self.dimensions):
            grid[..., axis].swapaxes(axis, -1)[...] += np.arange(self.side)
        return np.remainder(points, self.side, out=points)

    def simulation(self, *, all_forces: bool = False) -> boids.Simulation:
        positions, box = self.positions(), (self.side,) * self.dimensions
        forces: list[Force] = [boids.Pressure(strength=1, support=self.support)]
        if all_forces:
            forces += [
                boids.Attraction(strength=1e-5, screening=0.05, softening=_SOFTENING),
                boids.Alignment(strength=1e-5, screening=0.05, softening=_SOFTENING),
                boids.Obstacle(strength=0.01, radius=8, position=tuple(s / 2 for s in box)),
            ]
        return boids.Simulation(
            positions,
            np.broadcast_to(SPEED * np.eye(self.dimensions)[0], positions.shape),
            forces=forces,
            cruise=boids.Cruise(speed=SPEED, relaxation_time=1) if all_forces else None,
            box=box,
            dt=DT,
        )
