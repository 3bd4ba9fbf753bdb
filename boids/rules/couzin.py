"""Couzin's zones: avoid the nearest, align with the next, and approach the rest."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from boids import checks
from boids.jit import formula
from boids.lanes import Lanes, sqrt, where
from boids.rules.base import Other, Own, Rule
from boids.rules.directions import jittered, turned, unit, unit_or


class _CouzinLaw(NamedTuple):
    repulsion_radius: float
    orientation_radius: float
    noise: float
    turn_cosine: float
    turn_sine: float

    @formula
    def terms(self, other: Other) -> tuple[Lanes, ...]:
        towards = other.offset * where(other.square > 0.0, 1.0 / sqrt(other.square), 0.0)
        repels = other.near & (other.square < self.repulsion_radius**2)
        orients = other.seen & (other.square < self.orientation_radius**2)
        attracts = other.seen & (other.square >= self.orientation_radius**2)
        return (
            where(repels, 1.0, 0.0),
            where(repels, towards, 0.0),
            where(orients, 1.0, 0.0),
            where(orients, other.heading, 0.0),
            where(attracts, towards, 0.0),
        )

    @formula
    def heading(self, own: Own) -> Lanes:
        intruders, intrusion, companions, headings, attraction = own.sums
        orientation = where(companions > 0.0, unit(own.heading + headings), 0.0)
        wish = where(intruders > 0.0, 0.0 - intrusion, orientation + unit(attraction))
        wish = unit_or(wish, own.heading)
        if self.noise:
            wish = unit_or(jittered(wish, self.noise, own.dice), own.heading)
        return turned(own.heading, wish, self.turn_cosine, self.turn_sine)


@dataclass(frozen=True, kw_only=True)
class Couzin(Rule):
    """Couzin et al., "Collective memory and spatial sorting in animal groups".

    If anybody, seen or not, is within the ``repulsion_radius``, the wish is -sum unit(d_j) over
    those. Otherwise it is

        unit(e + sum e_j) + unit(sum unit(d_j))

    over those seen within the ``orientation_radius``, and those seen from there to the
    ``attraction_radius`` [L]. An empty zone adds nothing. A Gaussian of standard deviation
    ``noise`` is added to each component of the unit wish, and the heading turns to it by at most
    ``turning_rate`` [radians/T] times dt. ``view`` is as in `Vicsek`.
    """

    repulsion_radius: float = 1.0
    orientation_radius: float = 3.0
    attraction_radius: float = 15.0
    turning_rate: float = 0.7
    noise: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        names = "repulsion_radius", "orientation_radius", "turning_rate", "noise"
        checks.check_fields(
            self, attraction_radius=checks.positive, **dict.fromkeys(names, checks.non_negative)
        )
        radii = self.repulsion_radius, self.orientation_radius, self.attraction_radius
        if sorted(radii) != list(radii):
            raise ValueError(
                "Couzin repulsion_radius, orientation_radius and attraction_radius are all "
                f"measured from the agent, so they must not decrease, but are {radii}"
            )

    @property
    def reach(self) -> float:
        return self.attraction_radius

    def law(self, dt: float) -> _CouzinLaw:
        turn = self.turning_rate * dt
        limit = (math.cos(turn), math.sin(turn)) if turn < math.pi else (-math.inf, 0.0)
        return _CouzinLaw(self.repulsion_radius, self.orientation_radius, self.noise, *limit)
