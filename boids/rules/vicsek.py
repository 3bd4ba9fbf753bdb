"""Vicsek's rule: head as your neighbours do."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from boids import checks
from boids.jit import formula
from boids.lanes import Lanes, maximum, where, zero_each
from boids.rules.base import OneZoneRule, Other, Own
from boids.rules.directions import guided, is_noisy, scattered, unit, unit_or


class _VicsekLaw(NamedTuple):
    radius: float
    separation: float
    vectorial: float  # 1 if the noise is vectorial, and 0 if it is angular

    @formula
    def terms(self, other: Other) -> tuple[Lanes, ...]:
        count, crowding = zero_each((other.square, other.offset))
        if self.separation + self.vectorial > 0:  # or else the loop can be shorter
            closeness = maximum(1.0 - other.square * (1 / self.radius**2), 0.0)
            count = where(other.seen, 1.0, 0.0)
            crowding = where(other.seen, closeness * other.offset, 0.0)
        return count, where(other.seen, other.heading, 0.0), crowding

    @formula
    def heading(self, own: Own) -> Lanes:
        count, headings, crowding = own.sums
        flow = own.heading + headings
        if self.vectorial:
            any_direction = scattered(own.heading, 1.0, own.dice)
            flow = flow + own.noise * (count + 1.0) * any_direction
        if self.separation:
            flow = unit(flow) - self.separation / self.radius * crowding
        wish = guided(unit_or(flow, own.heading), own)
        return (
            scattered(wish, own.noise, own.dice) if is_noisy(own) and not self.vectorial else wish
        )


@dataclass(frozen=True, kw_only=True)
class Vicsek(OneZoneRule):
    """Vicsek et al., "Novel type of phase transition in a system of self-driven particles".

        e <- unit(unit(e + sum_N e_j) - separation sum_N max(1 - r^2 / R^2, 0) d_j / R)

    N holds those seen within R, the ``radius`` [L], or else the nearest ``neighbours`` seen at any
    distance. An agent sees up to half of ``view`` [radians] from its heading, or all round.

    Angular ``noise`` then draws the heading from the arc or cap that holds this fraction of all
    directions. Vectorial noise adds noise (count(N) + 1) times a random unit vector to the sum.
    """

    radius: float = 1.0
    noise_kind: Literal["angular", "vectorial"] = "angular"
    separation: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_fields(self, separation=checks.non_negative)
        if self.noise_kind not in ("angular", "vectorial"):
            raise ValueError(
                f'Vicsek noise_kind must be "angular" or "vectorial", not {self.noise_kind!r}'
            )
        if self.noise_kind == "angular":
            self._require_noise_to_be_a_fraction()

    def law(self, dt: float) -> _VicsekLaw:
        return _VicsekLaw(self.radius, self.separation, float(self.noise_kind == "vectorial"))
