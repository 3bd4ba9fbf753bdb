"""Reynolds' boids: stay together, keep apart, and head alike."""

from dataclasses import dataclass
from typing import NamedTuple

from boids import checks
from boids.jit import formula
from boids.lanes import Lanes, maximum, where
from boids.rules.base import OneZoneRule, Other, Own
from boids.rules.directions import guided, is_noisy, scattered, unit_or


class _ReynoldsLaw(NamedTuple):
    personal_space: float
    cohesion: float
    separation: float
    alignment: float

    @formula
    def terms(self, other: Other) -> tuple[Lanes, ...]:
        too_close = other.square < self.personal_space**2
        pull = where(too_close, self.cohesion - self.separation, self.cohesion)
        urge = pull * other.offset + self.alignment * other.heading
        return where(other.seen, 1.0, 0.0), where(other.seen, urge, 0.0)

    @formula
    def heading(self, own: Own) -> Lanes:
        count, urges = own.sums
        wish = guided(unit_or(own.heading + urges / maximum(count, 1.0), own.heading), own)
        return scattered(wish, own.noise, own.dice) if is_noisy(own) else wish


@dataclass(frozen=True, kw_only=True)
class Reynolds(OneZoneRule):
    r"""The rule of Reynolds, "Flocks, herds and schools", weighted as in Mesa's example.

    An agent with the heading e sees the neighbours N at the offsets d. Of those, P are in its
    personal space.

    .. math::

        e \leftarrow \operatorname{unit}\Big(e + \frac{c \sum_N d_j - s \sum_P d_j
        + a \sum_N e_j}{\max(|N|, 1)}\Big)

    Parameters
    ----------
    speed
        Every agent's speed [length/time].
    view
        The whole field of view [radians]. By default, agents see all round.
    radius
        How far an agent sees [length].
    neighbours
        If it is given, an agent heeds this many of the nearest, at any distance.
    noise
        The angular noise of `Vicsek`, as a fraction of all directions.
    personal_space
        The distance within which agents avoid each other [length].
    cohesion, separation
        The weights c and s, for one step [1/length].
    alignment
        The weight a, for one step.
    """

    radius: float = 5.0
    personal_space: float = 1.0
    cohesion: float = 0.03
    separation: float = 0.015
    alignment: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        names = "personal_space", "cohesion", "separation", "alignment"
        checks.check_fields(self, **dict.fromkeys(names, checks.non_negative))
        self._require_noise_to_be_a_fraction()

    def law(self, dt: float) -> _ReynoldsLaw:
        weights = self.cohesion, self.separation, self.alignment
        return _ReynoldsLaw(self.personal_space, *weights)
