"""What all rules share, and what the loop asks of each."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from boids import checks
from boids.forces.base import Storable
from boids.lanes import Lanes


class Other(NamedTuple):
    """One other agent, as four agents find it. It may be out of their range."""

    offset: Lanes  # the shortest vector to it
    square: Lanes  # of its distance
    heading: Lanes
    near: Lanes  # a mask: it is in range, whether seen or not
    seen: Lanes  # a mask: it is a neighbour
    traits: tuple[Lanes, ...]  # its values of the traits that the rule `reads`
    own_traits: tuple[Lanes, ...]  # and those of the four


class RandomKeys(NamedTuple):
    """What fixes the random numbers of four agents in one step."""

    key: int
    ids: tuple[int, int, int, int]


class Own(NamedTuple):
    """What four agents know once the terms of all the others have been summed."""

    heading: Lanes
    sums: Any  # of the law's terms, over all the others
    dice: RandomKeys
    goal: Lanes  # zero for those who have none
    noise: Lanes  # their own, or else the rule's
    traits: tuple[Lanes, ...]  # those that the rule `reads`


class Law(Protocol):
    """A named tuple of floats, with two methods that are each a `jit.formula`."""

    def terms(self, other: Other) -> tuple[Lanes, ...]:
        """What one other agent adds to the sums. They must be zero unless it is near."""

    def heading(self, own: Own) -> Lanes:
        """The new unit heading, with its noise."""


@dataclass(frozen=True, kw_only=True)
class Rule(Storable, ABC):
    """Agents keep their ``speed`` [L/T], and see up to half of ``view`` from their heading."""

    speed: float
    view: float | None = None
    reads: ClassVar[tuple[str, ...]] = ()
    """The names of the numeric traits that its law is given, in this order."""

    def __post_init__(self) -> None:
        checks.check_fields(self, speed=checks.positive, view=checks.optional(_view))

    @property
    @abstractmethod
    def reach(self) -> float:
        """The radius within which others are near."""

    @property
    def nearest(self) -> int | None:
        """How many of the nearest are neighbours at any distance, in place of those in reach."""
        return None

    @abstractmethod
    def law(self, dt: float) -> Law: ...


@dataclass(frozen=True, kw_only=True)
class OneZoneRule(Rule):
    """Its neighbours are those seen within ``radius``, or else the nearest ``neighbours`` seen."""

    radius: float
    neighbours: int | None = None
    noise: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_fields(
            self,
            radius=checks.positive,
            neighbours=checks.optional(checks.counting),
            noise=checks.non_negative,
        )

    @property
    def reach(self) -> float:
        return self.radius

    @property
    def nearest(self) -> int | None:
        return self.neighbours

    def _require_noise_to_be_a_fraction(self) -> None:
        if self.noise > 1:
            raise ValueError(
                f"{type(self).__name__} noise is a fraction of all directions, so it must be "
                f"at most 1, not {self.noise!r}"
            )


def _view(name: str, value: Any) -> float:
    if checks.positive(name, value) > round(math.tau, 1):  # which lets 2 pi be rounded up
        raise ValueError(f"{name} is in radians, so it must be at most 2 pi, not {value!r}")
    return float(value)
