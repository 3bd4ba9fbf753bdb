"""Which medium linearises which flock. The linear solvers take any of them."""

from typing import TypeAlias

from continuum.medium import Medium
from continuum.parameters import Flock, Obstacle, TonerTuFlock
from continuum.toner_tu import TonerTuMedium

AnyFlock: TypeAlias = Flock | TonerTuFlock
AnyMedium: TypeAlias = Medium | TonerTuMedium


def medium_around(obstacle: Obstacle, flock: AnyFlock, dimensions: int) -> AnyMedium:
    """In units of the obstacle's radius and the sound speed."""
    if isinstance(flock, TonerTuFlock):
        return TonerTuMedium.around(obstacle, flock, dimensions)
    return Medium.around(obstacle, flock, dimensions)
