"""Couzin's zones: avoid the nearest, align with the next, and approach the rest."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from boids import checks
from boids.jit import formula
from boids.lanes import Lanes, sqrt, where
from boids.rules.base import Other, Own, Rule
from boids.rules.directions import guided, is_noisy, jittered, turned, unit, unit_or


class _CouzinLaw(NamedTuple):
    repulsion_radius: float
    orientation_radius: float
    shared_zone: float  # 1 or 0
    turn_cosine: float
    turn_sine: float

    @formula
    def terms(self, other: Other) -> tuple[Lanes, ...]:
        towards = other.offset * where(other.square > 0.0, 1.0 / sqrt(other.square), 0.0)
        repels = other.near & (other.square < self.repulsion_radius**2)
        orients = other.seen & (other.square < self.orientation_radius**2)
        nearest_attracting = 0.0 if self.shared_zone else self.orientation_radius
        attracts = other.seen & (other.square >= nearest_attracting**2)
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
        if self.shared_zone:
            social = own.heading + headings + attraction
        else:
            social = where(companions > 0.0, unit(own.heading + headings), 0.0) + unit(attraction)
        wish = guided(unit_or(where(intruders > 0.0, 0.0 - intrusion, social), own.heading), own)
        if is_noisy(own):
            shaken = unit_or(jittered(wish, own.noise, own.dice), own.heading)
            wish = where(own.noise > 0.0, shaken, wish)
        return turned(own.heading, wish, self.turn_cosine, self.turn_sine)


@dataclass(frozen=True, kw_only=True)
class Couzin(Rule):
    r"""The rule of Couzin et al., "Collective memory and spatial sorting in animal groups".

    An agent with the heading e has others at the offsets d, and a hat makes a unit vector. If
    anybody, seen or not, is in its zone of repulsion R, it wishes to go along the first of these,
    and otherwise along the second. O and A hold those seen in the zones of orientation and
    attraction, and an empty zone adds nothing.

    .. math::

        -\sum_R \hat d_j, \qquad
        \operatorname{unit}\Big(e + \sum_O e_j\Big) + \operatorname{unit}\Big(\sum_A \hat d_j\Big)

    Parameters
    ----------
    speed
        Every agent's speed [length/time].
    view
        The whole field of view [radians]. By default, agents see all round.
    repulsion_radius, orientation_radius, attraction_radius
        The outer edges of the three zones [length].
    turning_rate
        The fastest that a heading turns to the wish [radians/time].
    noise
        The standard deviation of a Gaussian that is added to each component of the unit wish.
    shared_zone
        Gives the rule of Couzin et al., "Effective leadership and decision-making in animal groups
        on the move". Both sums then run over all who are seen within the attraction radius, and are
        added as they are.
    """

    repulsion_radius: float = 1.0
    orientation_radius: float = 3.0
    attraction_radius: float = 15.0
    turning_rate: float = 0.7
    noise: float = 0.0
    shared_zone: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        names = "repulsion_radius", "orientation_radius", "turning_rate", "noise"
        checks.check_fields(
            self, attraction_radius=checks.positive, **dict.fromkeys(names, checks.non_negative)
        )
        checks.check_fields(self, shared_zone=checks.flag)
        radii = self.repulsion_radius, self._orienting_within, self.attraction_radius
        if sorted(radii) != list(radii):
            raise ValueError(
                "Couzin repulsion_radius, orientation_radius and attraction_radius are all "
                f"measured from the agent, so they must not decrease, but are {radii}"
            )

    @property
    def _orienting_within(self) -> float:
        return self.attraction_radius if self.shared_zone else self.orientation_radius

    @property
    def reach(self) -> float:
        return self.attraction_radius

    def law(self, dt: float) -> _CouzinLaw:
        turn = self.turning_rate * dt
        limit = (math.cos(turn), math.sin(turn)) if turn < math.pi else (-math.inf, 0.0)
        zones = self.repulsion_radius, self._orienting_within, float(self.shared_zone)
        return _CouzinLaw(*zones, *limit)
