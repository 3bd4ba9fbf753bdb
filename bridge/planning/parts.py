"""A scenario's rule, groups, predators and walls as the objects of `boids`.

A scenario's box is centred on its origin, while that of `boids` runs from 0.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

import boids
from boids.arrays import NamedArrays, Vector
from boids.forces import Predator
from boids.rules import Rule
from boids.walls import Wall
from bridge.aliases import FloatArray
from bridge.scenario import Scenario, tables

_PURSUIT_SPEED = 1.5  # of the flock's
_PLACES = ("point", "centre")  # other vectors are directions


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


def rule_of(scenario: Scenario) -> Rule | None:
    if (table := scenario.rule) is None:
        return None
    rule: Rule = table.kinds()[table.kind](speed=scenario.flock.speed, **dict(table.given))
    return rule


def given_step(scenario: Scenario) -> float | None:
    """The scenario's own step, or else the one that is customary for its rule."""
    if scenario.agents.dt or not scenario.rule:
        return scenario.agents.dt
    return 0.1 if isinstance(rule_of(scenario), boids.Couzin) else 1.0


def group_traits(scenario: Scenario, dimensions: int) -> NamedArrays:
    """Traits with a row for each group, and a last one for the others."""
    groups, rule = scenario.groups, rule_of(scenario)
    traits = {"group": np.array([*(group.name for group in groups), tables.OTHERS])}
    usual = {"speed": scenario.flock.speed, "noise": getattr(rule, "noise", scenario.agents.noise)}
    for name, value in usual.items():
        given = [getattr(group, name) for group in groups]
        if any(each is not None for each in given):
            traits[name] = np.array([value if each is None else each for each in (*given, None)])
    if any(group.goal for group in groups):
        goals = [
            components(f"groups.{group.name}.goal", group.goal, dimensions) for group in groups
        ]
        traits["goal"] = np.array([*goals, (0.0,) * dimensions])
    return traits


def dealt_traits(scenario: Scenario, count: int, dimensions: int) -> NamedArrays:
    """The agents are dealt out to the groups in order."""
    if not scenario.groups:
        return {}
    # Fractions are rounded as they add up, so that those which make a whole leave nobody over.
    shares = (group.count or count * (group.fraction or 0) for group in scenario.groups)
    ends = np.floor(np.cumsum(list(shares)) + 0.5).astype(np.int64)
    if ends[-1] > count:
        raise ValueError(f"the groups have {ends[-1]:,} members, but there are {count:,} agents")
    sizes = np.diff([0, *ends, count])
    return {k: np.repeat(v, sizes, axis=0) for k, v in group_traits(scenario, dimensions).items()}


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

    shape: dict[str, Any] = {"strength": given.strength, "radius": given.radius, "ramp": given.ramp}
    if given.times and given.points:
        points = tuple(place("points", point) for point in given.points)
        return boids.PathPredator(times=given.times, points=points, **shape)
    position, velocity = place("position", given.position), vector("velocity", given.velocity)
    if given.motion == "straight":
        return boids.Obstacle(position=position, velocity=velocity, **shape)
    return boids.Pursuer(
        position=position,
        velocity=velocity,
        speed=given.speed or _PURSUIT_SPEED * scenario.flock.speed,
        target=given.target or "centre",
        response_time=given.response_time or 0.0,
        catch_radius=given.catch_radius or 0.0,
        handling_time=given.handling_time or 0.0,
        confined=bool(given.confined),
        **shape,
    )


def walls_in(scenario: Scenario, box: Vector | None, dimensions: int) -> tuple[Wall, ...]:
    origin, walls = origin_in(scenario, box, dimensions), []
    for number, table in enumerate(scenario.walls, start=1):
        values = dict(table.given)
        for key, value in table.given:
            if key == "points":
                values[key] = np.add(value, origin[:2]).tolist()
            elif isinstance(value, tuple):
                vector = components(f"walls.{number}.{key}", value, dimensions)
                values[key] = tuple(np.add(vector, origin)) if key in _PLACES else vector
            elif key == "x":
                values[key] = value + origin[0]
        walls.append(table.kinds()[table.kind](**values))
    return tuple(walls)


def are_free(walls: Sequence[Wall], points: FloatArray, box: Vector | None) -> NDArray[np.bool_]:
    """For each point, whether all the walls allow an agent there."""
    free = np.ones(len(points), bool)
    with naming_walls(walls, box):
        for wall in walls:
            free &= wall.allows(points, box)
    return free


@contextmanager
def naming_walls(walls: Sequence[Wall], box: Vector | None) -> Iterator[None]:
    """Reword a refusal from `boids`, whose coordinates are not the ones that the user wrote."""
    try:
        yield
    except ValueError as error:
        message = str(error).replace(f"runs from 0 to {box}", f"is {box} about the origin")
        for number, wall in enumerate(walls, start=1):
            message = message.replace(str(wall), f"walls.{number}")
        if message == str(error):
            raise
        raise ValueError(message) from None
