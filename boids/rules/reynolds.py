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
    """Reynolds, "Flocks, herds and schools", weighted as in the example that comes with Mesa.

        e <- unit(e + (cohesion sum_N d_j - separation sum_{N, r < personal_space} d_j
                       + alignment sum_N e_j) / max(count(N), 1))

    ``cohesion`` and ``separation`` are in 1/L, and all three weights are for one step. ``radius``,
    ``neighbours``, ``view`` and the angular ``noise`` are as in `Vicsek`.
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
