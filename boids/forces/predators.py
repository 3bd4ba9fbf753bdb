"""Obstacles and predators: Gaussian hills of potential, which differ in how they move."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal, Self, TypeAlias

import numpy as np

from boids import checks, geometry
from boids.arrays import FloatArray, NamedArrays, Vector
from boids.engine.agents import Agents
from boids.forces.base import Force, Moment, Rate, Term
from boids.forces.hill_sum import Shape, add_hill
from boids.jit import chunks, shared

_LONGEST_STRIDE = 2.0  # radii in a step; the push is then a sixth wrong, and beyond it soon random


@shared
def risen(time: float, ramp: float) -> float:
    """The share of its strength that a hill has."""
    return math.sin(math.pi / 2 * time / ramp) ** 2 if time < ramp else 1.0


class HillSum(Term["Hill"]):
    stage = 1

    def __init__(self, forces: Sequence["Hill"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self.positions, self.velocities = np.zeros((2, len(forces), agents.dimensions))
        for row, hill in enumerate(forces):
            if len(start := hill._scheduled(0.0)) != agents.dimensions:
                raise ValueError(
                    f"{type(hill).__name__} position is {len(start)}-D, "
                    f"but the agents are {agents.dimensions}-D"
                )
            self.positions[row] = start
            if isinstance(hill, Pursuer):  # the others keep to a schedule, and need no velocity
                self.velocities[row] = hill.velocity or 0.0

    def add(self, now: Moment, out: FloatArray) -> None:
        agents = self.agents
        for hill, centre in zip(self.forces, self.positions.tolist(), strict=True):
            shape = Shape(hill.sign * hill.strength * risen(now.time, hill.ramp), hill.radius)
            where = agents.positions, out, tuple(centre), agents.periods
            add_hill(chunks(agents.count), *where, shape, agents.width)

    def advance(self, dt: float, until: float) -> None:
        for row, hill in enumerate(self.forces):
            hill._move(self.positions[row], self.velocities[row], self.agents, dt, until)

    def schedule(self, times: FloatArray) -> FloatArray:
        """Where the hills that do not hunt are, with shape (times, hills, axes)."""
        places = np.empty((len(times), *self.positions.shape))
        for row, hill in enumerate(self.forces):
            places[:, row] = hill._scheduled(times)
        return places

    def rates(self) -> list[Rate]:
        hills = zip(self.forces, self.positions, strict=True)
        return [hill._rate(position, self.agents) for hill, position in hills if hill.strength]

    def leaps(self, dt: float) -> list[str]:
        strides = ((hill, hill._passing_speed(self.agents.velocities) * dt) for hill in self.forces)
        return [
            f"a step carries agents {stride:.3g} past a {type(hill).__name__} of radius "
            f"{hill.radius:.3g}, so many leap over it. Use dt = {dt * hill.radius / stride:.2g} "
            "or less, or a larger radius"
            for hill, stride in strides
            if hill.strength and stride > _LONGEST_STRIDE * hill.radius
        ]

    def take_over(self, earlier: Self | None, time: float) -> None:
        """A pursuer goes on from one that was launched alike. The others keep to the clock."""
        hunting = dict(enumerate(earlier.forces if earlier else ()))
        # Unchanged hills choose first, in case several were launched alike.
        for row, hill in sorted(enumerate(self.forces), key=lambda e: e[1] not in hunting.values()):
            if not isinstance(hill, Pursuer):
                self.positions[row] = hill._scheduled(time)
            elif earlier and (alike := [n for n, old in hunting.items() if hill._follows(old)]):
                old_row = next((n for n in alike if hunting[n] == hill), alike[0])
                del hunting[old_row]
                self.positions[row] = earlier.agents.wrap(earlier.positions[old_row].copy())
                self.velocities[row] = earlier.velocities[old_row]

    def state(self) -> NamedArrays:
        return {"obstacle_positions": self.positions, "obstacle_velocities": self.velocities}


@dataclass(frozen=True, kw_only=True)
class Hill(Force):
    """What obstacles and predators share. `Obstacle` gives the equation."""

    summed_by = HillSum

    strength: float
    radius: float
    ramp: float = 0.0
    sign: ClassVar[int] = 1

    def __post_init__(self) -> None:
        checks.check_fields(
            self, strength=checks.non_negative, radius=checks.positive, ramp=checks.non_negative
        )

    @abstractmethod
    def _scheduled(self, time: float | FloatArray) -> FloatArray:
        """Where the hill is at ``time``, unless it reacts to the agents."""

    def _move(
        self, position: FloatArray, velocity: FloatArray, agents: Agents, dt: float, until: float
    ) -> None:
        position[:] = self._scheduled(until)

    @abstractmethod
    def _passing_speed(self, velocities: FloatArray) -> float:
        """About the fastest that the hill and an agent pass each other."""

    def _rate(self, position: FloatArray, agents: Agents) -> Rate:
        """A step must follow the hill's curvature as far up as agents get, and not leap over it.

        With u = r^2 / radius^2, eta'' = (4 u - 2) eta / radius^2, which is greatest at u = 3/2.
        """
        speed = self._passing_speed(agents.velocities)
        gaps = geometry.shortest(agents.positions.T - position, agents.box)
        nearest = float(_lengths(gaps.T).min()) / self.radius
        climbed = speed * speed / (2 * self.strength) + math.exp(-nearest * nearest)
        u = max(1.5, -math.log(max(climbed, 1e-300)))
        swing = math.sqrt((4 * u - 2) * self.strength * math.exp(-u))
        swing = swing if self.sign > 0 else math.sqrt(2 * self.strength)  # at a well's bottom
        frequency = max(swing, 2 * speed / _LONGEST_STRIDE) / self.radius
        return Rate(type(self).__name__, frequency, length=self.radius)


@dataclass(frozen=True, kw_only=True)
class _Launched(Hill):
    position: Vector
    velocity: Vector | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_fields(self, position=checks.vector, velocity=checks.optional(checks.vector))
        if self.velocity is not None and len(self.velocity) != len(self.position):
            raise ValueError(
                f"{type(self).__name__} velocity must have as many components as its position"
            )

    def _scheduled(self, time: float | FloatArray) -> FloatArray:
        return np.asarray(self.position + np.multiply.outer(time, self.velocity or (0.0,)))

    def _passing_speed(self, velocities: FloatArray) -> float:
        return float(_lengths(velocities - np.reshape(self.velocity or 0.0, (-1, 1))).max())


@dataclass(frozen=True, kw_only=True)
class Obstacle(_Launched):
    """A Gaussian hill of potential, at rest or moving in a straight line.

        a_i = -grad eta,    eta = strength exp(-|x - position - velocity t|^2 / radius^2)

    ``strength`` is in L^2/T^2. Over the first ``ramp`` [T], it rises as sin^2(pi t / (2 ramp)).
    """


@dataclass(frozen=True, kw_only=True)
class Well(Obstacle):
    """The opposite of an `Obstacle`. Half the difference of their wakes is the linear part."""

    sign = -1


@dataclass(frozen=True, kw_only=True)
class PathPredator(Hill):
    """The hill of an `Obstacle`, which passes ``points`` at ``times``.

    It moves in a straight line from each to the next, and waits at the first and at the last.
    """

    times: tuple[float, ...]
    points: tuple[Vector, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_fields(
            self, times=checks.each(checks.finite), points=checks.each(checks.vector)
        )
        if len(self.times) != len(self.points):
            raise ValueError(
                f"PathPredator has {len(self.times)} times but {len(self.points)} points"
            )
        if any(later <= earlier for earlier, later in pairwise(self.times)):
            raise ValueError(f"PathPredator times must increase, but are {self.times}")
        if len(set(map(len, self.points))) > 1:
            raise ValueError("PathPredator points must all have the same number of components")

    @property
    def position(self) -> Vector:
        """The first point."""
        return self.points[0]

    def _scheduled(self, time: float | FloatArray) -> FloatArray:
        return np.array([np.interp(time, self.times, x) for x in np.transpose(self.points)]).T

    def _passing_speed(self, velocities: FloatArray) -> float:
        """Legs that take no time to speak of are jumps, so the median leg stands for the path."""
        legs = _lengths(np.diff(self.points, axis=0).T) / np.diff(self.times)
        own = float(np.sort(legs)[(len(legs) - 1) // 2]) if len(legs) else 0.0
        return max(own, float(_lengths(velocities).max()))


@dataclass(frozen=True, kw_only=True)
class Pursuer(_Launched):
    """The hill of an `Obstacle`, which hunts the flock from ``position``.

        dV/dt = (speed n - V) / response_time,    with speed in L/T and response_time in T

    n is the unit vector to the ``target``: the flock's centre, or the nearest agent. V starts as
    ``velocity``, or at rest. At ``response_time=0`` the pursuer always heads straight for it.
    """

    speed: float
    target: Literal["centre", "nearest"] = "centre"
    response_time: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_fields(self, speed=checks.positive, response_time=checks.non_negative)
        if self.target not in ("centre", "nearest"):
            raise ValueError(f'Pursuer target must be "centre" or "nearest", not {self.target!r}')

    def _follows(self, other: Hill) -> bool:
        launch = self.position, self.velocity
        return isinstance(other, Pursuer) and (other.position, other.velocity) == launch

    def _passing_speed(self, velocities: FloatArray) -> float:
        return max(self.speed, float(_lengths(velocities).max()))

    def _move(
        self, position: FloatArray, velocity: FloatArray, agents: Agents, dt: float, until: float
    ) -> None:
        """The exact step for a fixed aim, which is taken at mid-step to make it second order."""
        places, motions = agents.positions.T, agents.velocities.T
        if self.target == "centre":
            place, motion = geometry.centre(places, agents.box), motions.mean(axis=0)
        else:
            gaps = geometry.shortest(places - position, agents.box)
            nearest = np.square(gaps).sum(axis=1).argmin()
            place, motion = places[nearest], motions[nearest]
        offset = geometry.shortest(place - position + dt / 2 * (motion - velocity), agents.box)
        aim = self.speed * offset / (math.hypot(*offset) or 1.0)
        turned = -math.expm1(-dt / self.response_time) if self.response_time else 1.0
        position += aim * dt + (velocity - aim) * (self.response_time * turned)
        velocity += (aim - velocity) * turned


Predator: TypeAlias = Obstacle | PathPredator | Pursuer


def _lengths(vectors: FloatArray) -> FloatArray:
    """Of an array of shape (axes, vectors)."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", vectors, vectors)))
