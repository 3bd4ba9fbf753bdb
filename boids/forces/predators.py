"""Obstacles and predators: Gaussian potentials, which differ in how they move."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal, Self, TypeAlias, cast

import numpy as np

from boids import checks, geometry
from boids.arrays import FloatArray, NamedArrays, Vector, in_parts
from boids.engine.agents import Agents
from boids.forces.base import Force, Instant, Moment, Rate, Term
from boids.forces.gaussians import RANGE, Gaussians, add_gaussians
from boids.forces.pursuit import HABITS, Pursuers, next_catch, pursue
from boids.jit import chunks

_LONGEST_STRIDE = 2.0  # radii in a step; the push is then a sixth wrong, and beyond it soon random


class PotentialSum(Term["Potential"]):
    stage = 1

    def __init__(self, forces: Sequence["Potential"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self.positions, self.velocities = np.zeros((2, len(forces), agents.dimensions))
        for row, each in enumerate(forces):
            if len(start := each._scheduled(0.0)) != agents.dimensions:
                raise ValueError(
                    f"{type(each).__name__} position is {len(start)}-D, "
                    f"but the agents are {agents.dimensions}-D"
                )
            self.positions[row] = start
            if isinstance(each, Pursuer):  # the others keep to a schedule, and need no velocity
                self.velocities[row] = each.velocity or 0.0
        self._scheduled = np.array([not isinstance(each, Pursuer) for each in forces])
        shapes = [(each.sign * each.strength, each.radius, each.ramp) for each in forces]
        self._shapes = np.column_stack([shapes, self._scheduled])
        pursuers = [each for each in forces if isinstance(each, Pursuer)]
        habits = np.array([[getattr(each, name) for name in HABITS] for each in pursuers], float)
        self.confined = [row for row, each in enumerate(forces) if getattr(each, "confined", False)]
        self.positions[self.confined] = agents.wrap(self.positions[self.confined])
        self._busy_until = np.zeros(len(forces))
        # An inlet is no wall to a pursuer.
        walls = agents.walls._replace(inlet=math.nan) if agents.walls and self.confined else None
        motion = self.positions, self.velocities, self._busy_until
        self._pursuers = Pursuers(np.flatnonzero(~self._scheduled), habits, *motion, walls)
        self.hunters = self._pursuers if any(each.catch_radius for each in pursuers) else None

    def add(self, now: Moment, out: FloatArray) -> None:
        agents = self.agents
        each = Gaussians(self._shapes, self.positions, np.empty((0, 0, 0)), agents.width)
        add_gaussians(chunks(agents.count), each, agents.positions, agents.periods, now.time, out)

    def advance(self, dt: float, until: float) -> None:
        for row in np.flatnonzero(self._scheduled).tolist():
            self.positions[row] = self.forces[row]._scheduled(until)
        if len(self._pursuers.rows):
            pursue(self._pursuers, self._instant(until, dt))

    def catches(self, time: float, dt: float) -> Iterator[tuple[int, int]]:
        """The rows of each predator that catches now and of its prey, whom the caller removes."""
        hunter = -1
        while hunter + 1 < len(self._pursuers.rows):
            hunter, prey = next_catch(self._pursuers, self._instant(time, dt), hunter + 1)
            if hunter < 0:
                return
            row = self._pursuers.rows[hunter]
            self._busy_until[row] = time + cast(Pursuer, self.forces[row]).handling_time
            yield row, prey

    def _instant(self, time: float, dt: float) -> Instant:
        agents = self.agents
        flock = agents.positions, agents.velocities, agents.ids, agents.periods
        return Instant(*flock, agents.positions[:0], time, dt, 0)

    def fused(self, times: FloatArray) -> tuple[Gaussians | Pursuers, ...]:
        schedule = np.stack([each._scheduled(times) for each in self.forces], axis=1).copy()
        gaussians = Gaussians(self._shapes, self.positions, schedule, self.agents.width)
        return (gaussians, self._pursuers) if len(self._pursuers.rows) else (gaussians,)

    def fused_work(self) -> float:
        side = min(self.agents.box or [math.inf])
        return sum(10 + 2 * RANGE * each.radius / side for each in self.forces)

    def rates(self) -> list[Rate]:
        placed = zip(self.forces, self.positions, strict=True)
        return [each._rate(position, self.agents) for each, position in placed if each.strength]

    def leaps(self, dt: float) -> list[str]:
        strides = ((each, each._passing_speed(self.agents.velocities) * dt) for each in self.forces)
        return [
            f"a step carries agents {stride:.3g} past a {type(each).__name__} of radius "
            f"{each.radius:.3g}, so many leap over it. Use dt = {dt * each.radius / stride:.2g} "
            "or less, or a larger radius"
            for each, stride in strides
            if each.strength and stride > _LONGEST_STRIDE * each.radius
        ]

    def take_over(self, earlier: Self | None, time: float) -> None:
        """A pursuer goes on from one that was launched alike. The others keep to the clock."""
        hunting = dict(enumerate(earlier.forces if earlier else ()))
        # Unchanged pursuers choose first, in case several were launched alike.
        for row, each in sorted(enumerate(self.forces), key=lambda e: e[1] not in hunting.values()):
            if not isinstance(each, Pursuer):
                self.positions[row] = each._scheduled(time)
            elif earlier and (alike := [n for n, old in hunting.items() if each._follows(old)]):
                old_row = next((n for n in alike if hunting[n] == each), alike[0])
                del hunting[old_row]
                self.positions[row] = earlier.agents.wrap(earlier.positions[old_row].copy())
                self.velocities[row] = earlier.velocities[old_row]
                self._busy_until[row] = earlier._busy_until[old_row]

    def state(self) -> NamedArrays:
        state = {"obstacle_positions": self.positions, "obstacle_velocities": self.velocities}
        return state | ({"obstacle_busy_until": self._busy_until} if self.hunters else {})


@dataclass(frozen=True, kw_only=True)
class Potential(Force):
    """What obstacles and predators share. `Obstacle` gives the equation."""

    summed_by = PotentialSum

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
        """Where the potential is at ``time``, unless it reacts to the agents."""

    @abstractmethod
    def _passing_speed(self, velocities: FloatArray) -> float:
        """About the fastest that the potential and an agent pass each other."""

    def _rate(self, position: FloatArray, agents: Agents) -> Rate:
        """A step must follow the curvature as far up as agents get, and not leap over the peak.

        With u = r^2 / radius^2, eta'' = (4 u - 2) eta / radius^2, which is greatest at u = 3/2.
        """
        parts = in_parts(agents.count)
        speed = max(self._passing_speed(agents.velocities[:, part]) for part in parts)
        gaps = (geometry.shortest(agents.positions[:, p].T - position, agents.box) for p in parts)
        nearest = min(float(_lengths(some.T).min()) for some in gaps) / self.radius
        climbed = speed * speed / (2 * self.strength) + math.exp(-nearest * nearest)
        u = max(1.5, -math.log(max(climbed, 1e-300)))
        swing = math.sqrt((4 * u - 2) * self.strength * math.exp(-u))
        swing = swing if self.sign > 0 else math.sqrt(2 * self.strength)  # at a well's bottom
        frequency = max(swing, 2 * speed / _LONGEST_STRIDE) / self.radius
        return Rate(type(self).__name__, frequency, length=self.radius)


@dataclass(frozen=True, kw_only=True)
class _Launched(Potential):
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
    r"""A Gaussian potential, at rest or moving in a straight line.

    .. math:: a_i = -\nabla\eta, \qquad \eta = \eta_0 \exp(-|x - x_0 - v_p t|^2 / l^2)

    Parameters
    ----------
    strength
        eta0 [length^2/time^2].
    radius
        l [length].
    ramp
        Until this time, the strength rises as sin^2(pi t / (2 ramp)) [time].
    position
        x0, where it is at time 0 [length].
    velocity
        vp [length/time]. By default, it is at rest.
    """


@dataclass(frozen=True, kw_only=True)
class Well(Obstacle):
    """The opposite of an `Obstacle`. Half the difference of their wakes is the linear part."""

    sign = -1


@dataclass(frozen=True, kw_only=True)
class PathPredator(Potential):
    """The potential of an `Obstacle`, which follows a path.

    It moves in a straight line from each point to the next, and waits at the first and at the last.

    Parameters
    ----------
    strength
        The potential's height [length^2/time^2].
    radius
        Its radius [length].
    ramp
        The time over which the strength rises [time].
    times
        When it passes each point, in rising order [time].
    points
        The places that it passes [length].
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
    r"""The potential of an `Obstacle`, which hunts the flock.

    .. math:: \frac{dV}{dt} = \frac{s\,n - V}{\tau}

    V is its velocity, and n the unit vector to its target.

    Parameters
    ----------
    strength
        The potential's height [length^2/time^2].
    radius
        Its radius [length].
    ramp
        The time over which the strength rises [time].
    position
        Where it starts [length].
    velocity
        V at the start [length/time]. By default, it is at rest.
    speed
        s [length/time].
    target
        The flock's "centre", or the "nearest" agent.
    response_time
        tau [time]. At 0, it always heads straight for its target.
    catch_radius
        After each step, it catches the nearest agent within this distance [length].
    handling_time
        After a catch, it catches nobody for so long [time].
    confined
        Whether walls reflect it and shield its prey.
    """

    speed: float
    target: Literal["centre", "nearest"] = "centre"
    response_time: float = 0.0
    catch_radius: float = 0.0
    handling_time: float = 0.0
    confined: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        spans = dict.fromkeys(
            ("response_time", "catch_radius", "handling_time"), checks.non_negative
        )
        checks.check_fields(self, speed=checks.positive, confined=checks.flag, **spans)
        if self.target not in ("centre", "nearest"):
            raise ValueError(f'Pursuer target must be "centre" or "nearest", not {self.target!r}')

    @property
    def _hunts_nearest(self) -> bool:
        return self.target == "nearest"

    def _follows(self, other: Potential) -> bool:
        launch = self.position, self.velocity
        return isinstance(other, Pursuer) and (other.position, other.velocity) == launch

    def _passing_speed(self, velocities: FloatArray) -> float:
        return max(self.speed, float(_lengths(velocities).max()))


Predator: TypeAlias = Obstacle | PathPredator | Pursuer


def _lengths(vectors: FloatArray) -> FloatArray:
    """Of an array of shape (axes, vectors)."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", vectors, vectors)))
