"""A scenario's obstacles and predators, as forces on agents."""

import math

import numpy as np

import boids
from boids.arrays import Vector
from boids.forces import Predator
from bridge.planning.frame import components
from bridge.scenario import Scenario, tables

_PURSUIT_SPEED = 1.5  # of the flock's


def predator_forces(scenario: Scenario, origin: Vector, ramp: float) -> list[Predator]:
    """The listed predators in order, then the obstacle unless its strength is 0.

    The scenario's origin lies at ``origin`` in the simulation.
    """
    forces = [
        _force(scenario, f"predators.{number}", predator, origin)
        for number, predator in enumerate(scenario.predators, start=1)
    ]
    if (obstacle := scenario.obstacle).strength:
        straight = tables.Predator(
            strength=obstacle.strength,
            radius=obstacle.radius,
            position=obstacle.position,
            velocity=obstacle.velocity,
            ramp=ramp,
        )
        forces.append(_force(scenario, "obstacle", straight, origin))
    return forces


def top_speed(predator: Predator) -> float:
    if isinstance(predator, boids.PathPredator):
        legs = np.linalg.norm(np.diff(predator.points, axis=0), axis=1)
        return float((legs / np.diff(predator.times)).max(initial=0.0))
    launch = math.hypot(*predator.velocity or ())
    return max(launch, predator.speed) if isinstance(predator, boids.Pursuer) else launch


def _force(scenario: Scenario, name: str, given: tables.Predator, origin: Vector) -> Predator:
    def vector(key: str, parts: Vector | None) -> Vector:
        return components(f"{name}.{key}", parts, len(origin))

    def place(key: str, parts: Vector | None) -> Vector:
        return tuple(np.add(vector(key, parts), origin).tolist())

    hill = {"strength": given.strength, "radius": given.radius, "ramp": given.ramp}
    if given.times and given.points:
        points = tuple(place("points", point) for point in given.points)
        return boids.PathPredator(times=given.times, points=points, **hill)
    position, velocity = place("position", given.position), vector("velocity", given.velocity)
    if given.motion == "straight":
        return boids.Obstacle(position=position, velocity=velocity, **hill)
    return boids.Pursuer(
        position=position,
        velocity=velocity,
        speed=given.speed or _PURSUIT_SPEED * scenario.flock.speed,
        target=given.target or "centre",
        response_time=given.response_time or 0.0,
        **hill,
    )
