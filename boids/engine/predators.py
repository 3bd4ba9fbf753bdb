"""Where the obstacles and predators are."""

import math
from collections.abc import Sequence

import numpy as np

from boids import geometry
from boids.arrays import FloatArray
from boids.engine.agents import Agents
from boids.forces import Obstacle, PathPredator, Predator, Pursuer


class Predators:
    """``positions`` and ``velocities`` have a row for each. Only pursuers need the latter."""

    def __init__(self, predators: Sequence[Predator], dimensions: int) -> None:
        self.hills = tuple(predators)
        self.positions = np.zeros((len(predators), dimensions))
        self.velocities = np.zeros_like(self.positions)
        for row, predator in enumerate(predators):
            if isinstance(predator, Pursuer):
                self.positions[row], self.velocities[row] = (
                    predator.position,
                    predator.velocity or 0,
                )
            else:
                self.positions[row] = _scheduled(predator, 0.0)

    def advance(self, agents: Agents, dt: float, until: float) -> None:
        """Take the step that ends at ``until``. The agents are still at its start."""
        for row, predator in enumerate(self.hills):
            if isinstance(predator, Pursuer):
                _pursue(predator, self.positions[row], self.velocities[row], agents, dt)
            else:
                self.positions[row] = _scheduled(predator, until)


def _scheduled(predator: Obstacle | PathPredator, time: float) -> FloatArray:
    if isinstance(predator, Obstacle):
        return np.asarray(predator.position + np.multiply(predator.velocity or 0.0, time))
    return np.array([np.interp(time, predator.times, x) for x in np.transpose(predator.points)])


def _pursue(
    pursuer: Pursuer, position: FloatArray, velocity: FloatArray, agents: Agents, dt: float
) -> None:
    """The exact step for a fixed aim, which is taken at mid-step to make it second order."""
    places, motions = agents.positions.T, agents.velocities.T
    if pursuer.target == "centre":
        place, motion = geometry.centre(places, agents.box), motions.mean(axis=0)
    else:
        nearest = np.square(geometry.shortest(places - position, agents.box)).sum(axis=1).argmin()
        place, motion = places[nearest], motions[nearest]
    offset = geometry.shortest(place - position + dt / 2 * (motion - velocity), agents.box)
    aim = pursuer.speed * offset / (math.hypot(*offset) or 1.0)
    turned = -math.expm1(-dt / pursuer.response_time) if pursuer.response_time else 1.0
    position += aim * dt + (velocity - aim) * (pursuer.response_time * turned)
    velocity += (aim - velocity) * turned
