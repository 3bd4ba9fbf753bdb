"""What acts on the agents. These are data; `boids.engine` does the sums.

Every force is an acceleration, and m is the mass of an agent: the individuals it stands for.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from boids import checks
from boids.arrays import FloatArray, Vector


@dataclass(frozen=True, kw_only=True)
class Pressure:
    """Short-range repulsion between pairs.

        a_i = -sum_j m A grad W(r_ij),    W ~ (1 - q)^6 (1 + 6q + 35q^2/3),    q = r / support

    W is the Wendland C4 kernel with unit integral, and A is ``strength``. The continuum limit is
    P = A rho^2 / 2, with sound speed sqrt(A rho), approached at second order in ``support``.
    """

    strength: float
    support: float

    def __post_init__(self) -> None:
        checks.check_fields(self, strength=checks.non_negative, support=checks.positive)


@dataclass(frozen=True, kw_only=True)
class Attraction:
    """Screened attraction to all other agents and their periodic images, with no cutoff.

        a_i = sum_j m u0 grad G(r_ij),    G~(k) = 4 pi exp(-k^2 s^2 / 2) / (k^2 + kappa^2)

    u0 is ``strength`` (negative repels), kappa is ``screening`` [1/length] and s is ``softening``.
    Unsoftened, G is exp(-kappa r) / r in 3-D and 2 K0(kappa r) in 2-D.
    """

    strength: float
    screening: float
    softening: float

    def __post_init__(self) -> None:
        checks.check_fields(
            self, strength=checks.finite, screening=checks.positive, softening=checks.positive
        )


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """Screened pull towards the velocities of all other agents, with no cutoff.

        a_i = sum_j (m / rho_j) w0 G(r_ij) (v_j - v_i)

    w0 is ``strength`` and G is as in `Attraction`. rho_j is the flock's density at agent j,
    estimated with a Gaussian of standard deviation ``softening``. A fixed ``density`` in its place
    gives the Cucker-Smale form, which conserves momentum.
    """

    strength: float
    screening: float
    softening: float
    density: float | None = None

    def __post_init__(self) -> None:
        checks.check_fields(
            self,
            strength=checks.non_negative,
            screening=checks.positive,
            softening=checks.positive,
            density=checks.optional(checks.positive),
        )


@dataclass(frozen=True, kw_only=True)
class Hill:
    """What obstacles and predators share: a Gaussian hill of potential around a centre.

        a_i = -grad eta,    eta = strength exp(-|x - centre|^2 / radius^2)

    Over the first ``ramp`` of time the strength rises as sin^2(pi t / (2 ramp)).
    """

    strength: float
    radius: float
    ramp: float = 0.0

    def __post_init__(self) -> None:
        checks.check_fields(
            self, strength=checks.non_negative, radius=checks.positive, ramp=checks.non_negative
        )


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


@dataclass(frozen=True, kw_only=True)
class Obstacle(_Launched):
    """A Gaussian hill of potential, at rest or moving in a straight line.

        a_i = -grad eta,    eta = strength exp(-|x - position - velocity t|^2 / radius^2)

    Over the first ``ramp`` of time the strength rises as sin^2(pi t / (2 ramp)).
    """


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


@dataclass(frozen=True, kw_only=True)
class Pursuer(_Launched):
    """The hill of an `Obstacle`, which hunts the flock from ``position``.

        dV/dt = (speed n - V) / response_time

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


class CustomForce(ABC):
    """The base of a force of your own.

    Make it a frozen dataclass whose fields are numbers, text or tuples of them, so that a
    checkpoint can hold it.
    """

    @abstractmethod
    def accelerations(
        self, positions: FloatArray, velocities: FloatArray, time: float
    ) -> ArrayLike:
        """One row per agent, or one vector for all. The arrays are in the caller's order."""


@dataclass(frozen=True, kw_only=True)
class Cruise:
    """Rayleigh's speed regulation.

        dv/dt = (1 - v^2 / speed^2) v / relaxation_time

    At ``relaxation_time=0`` the speed is held and forces only turn; at infinity it is free.
    """

    speed: float
    relaxation_time: float

    def __post_init__(self) -> None:
        checks.check_fields(
            self, speed=checks.positive, relaxation_time=checks.non_negative_or_infinite
        )


Predator: TypeAlias = Obstacle | PathPredator | Pursuer
Force: TypeAlias = Pressure | Attraction | Alignment | Predator | CustomForce
