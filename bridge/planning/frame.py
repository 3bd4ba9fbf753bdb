"""The scenario's frame, whose box is centred on the origin, and that of `boids`, from 0."""

from boids.arrays import Vector
from bridge.scenario import Scenario


def origin_in(scenario: Scenario, box: Vector | None, dimensions: int) -> Vector:
    """Where the scenario's origin lies in the simulation.

    Planes and arenas need the two boxes to coincide. Rules follow suit, so that adding a wall
    moves nothing. Otherwise the origin is the box's corner, which periodicity makes as good.
    """
    if box and (scenario.rule or scenario.walls):
        return tuple(side / 2 for side in box)
    return (0.0,) * dimensions


def components(key: str, parts: Vector | None, dimensions: int) -> Vector:
    """A vector in the flock's dimensions. What is missing is 0."""
    padded = (*(parts or ()), 0.0, 0.0, 0.0)
    if any(padded[dimensions:]):
        raise ValueError(
            f"{key} has a z component, but the flock is 2-D: set agents.dimensions = 3"
        )
    return padded[:dimensions]
