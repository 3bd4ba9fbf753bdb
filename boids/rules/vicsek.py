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
    r"""Vicsek et al., "Novel type of phase transition in a system of self-driven particles".

    An agent with the heading e sees the neighbours N at the offsets d.

    .. math::

        e \leftarrow \operatorname{unit}\Big(\operatorname{unit}\Big(e + \sum_N e_j\Big)
        - s \sum_N \max(1 - d_j^2/R^2, 0) \frac{d_j}{R}\Big)

    Parameters
    ----------
    speed
        Every agent's speed [length/time].
    view
        The whole field of view [radians]. By default, agents see all round.
    radius
        R, how far an agent sees [length].
    neighbours
        If it is given, an agent heeds this many of the nearest, at any distance.
    noise
        A number from 0 to 1, whose meaning depends on its kind.
    noise_kind
        "angular" draws the heading from the arc or cap that holds this fraction of all directions.
        "vectorial" adds a random unit vector to the sum of headings, weighted by the noise times
        their number.
    separation
        s, the weight of steering apart. About 0.1 keeps a quiet flock from forming bands.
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
