"""A scenario's walls, moved from its frame to that of `boids`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from boids.arrays import Vector
from boids.walls import Wall
from bridge.aliases import FloatArray
from bridge.planning.frame import components, origin_in
from bridge.scenario import Scenario

_PLACES = ("point", "centre")  # other vectors are directions


def walls_in(scenario: Scenario, box: Vector | None, dimensions: int) -> tuple[Wall, ...]:
    origin, walls = origin_in(scenario, box, dimensions), []
    for number, table in enumerate(scenario.walls, start=1):
        values = dict(table.given)
        for key, value in table.given:
            if isinstance(value, tuple):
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
