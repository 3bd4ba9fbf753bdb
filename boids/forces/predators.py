"""Obstacles and predators: Gaussian hills of potential, which differ in how they move."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal, Self, TypeAlias

import numpy as np
from numba import prange

from boids import checks, geometry
from boids.arrays import FloatArray, NamedArrays, Vector
from boids.engine.agents import Agents
from boids.forces.base import Force, Moment, Rate, Term
from boids.jit import CHUNK, formula, parallel, signed, task

_RANGE = 6.2  # radii; exp(-6.2^2) is below the rounding of the peak
_LONGEST_STRIDE = 2.0  # radii in a step; the push is then a sixth wrong, and beyond it soon random
_Size = tuple[float, float]  # a hill's strength and radius


class _HillSum(Term["Hill"]):
    stage = 1

    def __init__(self, forces: Sequence["Hill"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self._positions, self._velocities = np.zeros((2, len(forces), agents.dimensions))
        for row, hill in enumerate(forces):
            if len(start := hill._scheduled(0.0)) != agents.dimensions:
                raise ValueError(
                    f"{type(hill).__name__} position is {len(start)}-D, "
                    f"but the agents are {agents.dimensions}-D"
                )
            self._positions[row] = start
            if isinstance(hill, Pursuer):  # the others keep to a schedule, and need no velocity
                self._velocities[row] = hill.velocity or 0.0

    def add(self, now: Moment, out: FloatArray) -> None:
        for hill, centre in zip(self.forces, self._positions.tolist(), strict=True):
            rise = math.sin(math.pi / 2 * now.time / hill.ramp) ** 2 if now.time < hill.ramp else 1
            size = hill.sign * hill.strength * rise, hill.radius
            _add_hill(self.agents.positions, out, tuple(centre), self.agents.periods, size)

    def advance(self, dt: float, until: float) -> None:
        for row, hill in enumerate(self.forces):
            hill._move(self._positions[row], self._velocities[row], self.agents, dt, until)

    def rates(self) -> list[Rate]:
        hills = zip(self.forces, self._positions, strict=True)
        return [hill._rate(position, self.agents) for hill, position in hills if hill.strength]

    def take_over(self, earlier: Self | None, time: float) -> None:
        """A pursuer goes on from one that was launched alike. The others keep to the clock."""
        hunting = dict(enumerate(earlier.forces if earlier else ()))
        # Unchanged hills choose first, in case several were launched alike.
        for row, hill in sorted(enumerate(self.forces), key=lambda e: e[1] not in hunting.values()):
            if not isinstance(hill, Pursuer):
                self._positions[row] = hill._scheduled(time)
            elif earlier and (alike := [n for n, old in hunting.items() if hill._follows(old)]):
                old_row = next((n for n in alike if hunting[n] == hill), alike[0])
                del hunting[old_row]
                self._positions[row] = earlier.agents.wrap(earlier._positions[old_row].copy())
                self._velocities[row] = earlier._velocities[old_row]

    def state(self) -> NamedArrays:
        return {"obstacle_positions": self._positions, "obstacle_velocities": self._velocities}


@dataclass(frozen=True, kw_only=True)
class Hill(Force):
    """What obstacles and predators share. `Obstacle` gives the equation."""

    summed_by = _HillSum

    strength: float
    radius: float
    ramp: float = 0.0
    sign: ClassVar[int] = 1

    def __post_init__(self) -> None:
        checks.check_fields(
            self, strength=checks.non_negative, radius=checks.positive, ramp=checks.non_negative
        )

    @abstractmethod
    def _scheduled(self, time: float) -> FloatArray:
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

    def _scheduled(self, time: float) -> FloatArray:
        return np.asarray(self.position + np.multiply(self.velocity or 0.0, time))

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

    def _scheduled(self, time: float) -> FloatArray:
        return np.array([np.interp(time, self.times, x) for x in np.transpose(self.points)])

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


@formula
def _nearest_image(offset: float, period: float, inverse_period: float) -> float:
    return offset - period * float(np.rint(offset * inverse_period))


@formula
def _profile(offset: float, period: float) -> tuple[float, float]:
    """exp(-x^2) and minus its slope, summed over the images on one axis. Lengths are in radii."""
    images = int(_RANGE / period + 0.5) if period else 0
    height = slope = 0.0
    for image in range(-images, images + 1):
        x = offset + image * period
        bump = math.exp(-x * x)
        height += bump
        slope += 2 * x * bump
    return height, slope


@task
def _add_chunk(
    positions: FloatArray, out: FloatArray, centre: Vector, periods: Vector, hill: _Size, start: int
) -> None:
    strength, radius = hill
    inverse_x = 1 / periods[0] if periods[0] else 0.0
    inverse_y = 1 / periods[1] if periods[1] else 0.0
    inverse_z = 1 / periods[-1] if periods[-1] else 0.0
    for i in range(np.uint64(start), np.uint64(min(start + CHUNK, positions.shape[1]))):
        x = _nearest_image(positions[0, i] - centre[0], periods[0], inverse_x)
        y = _nearest_image(positions[1, i] - centre[1], periods[1], inverse_y)
        z = 0.0
        if len(centre) == 3:
            z = _nearest_image(positions[2, i] - centre[-1], periods[-1], inverse_z)
        if x * x + y * y + z * z > (_RANGE * radius) ** 2:
            continue
        height_x, slope_x = _profile(x / radius, periods[0] / radius)
        height_y, slope_y = _profile(y / radius, periods[1] / radius)
        scale = strength / radius
        if len(centre) == 3:
            height_z, slope_z = _profile(z / radius, periods[-1] / radius)
            out[2, i] += scale * height_x * height_y * slope_z
            scale *= height_z
        out[0, i] += scale * slope_x * height_y
        out[1, i] += scale * height_x * slope_y


@parallel
def _add_hill(
    positions: FloatArray, out: FloatArray, centre: Vector, periods: Vector, hill: _Size
) -> None:
    """Add the force of a hill and of all its periodic images."""
    for chunk in prange(-(-positions.shape[1] // CHUNK)):
        _add_chunk(positions, out, centre, periods, hill, signed(chunk) * CHUNK)
