"""The plan of a run: all that is derived from a scenario before any agent moves."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from boids.arrays import Vector
from boids.lattice import Lattice, stable_lattice
from boids.rules import Rule
from boids.walls import Wall
from bridge.aliases import FloatArray
from bridge.planning.layout import BYTES_PER_AGENT, Layout
from bridge.planning.parts import given_step, origin_in, rule_of, walls_in
from bridge.planning.window import Window, sample_axes
from bridge.scenario import Scenario
from continuum.parameters import relative_velocity

BANDWIDTH = 1.6  # spacings; the lattice's own ripple is then below rounding


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """Each replica settles alone, meets the obstacle for the plan's steps, and is averaged."""

    replicas: int
    most_replicas: int = 0
    """Up to which more are run, if those leave too much noise."""
    twins: bool
    """Whether to try subtracting from each replica a twin that has no obstacle."""
    opposites: bool = False
    """Whether each replica has another twin, with the opposite obstacle."""
    settling_steps: int
    forming_steps: int
    readings: int
    steps_per_reading: int

    @property
    def averaging_steps(self) -> int:
        return (self.readings - 1) * self.steps_per_reading

    @property
    def twin_steps(self) -> int:
        return self.forming_steps + self.averaging_steps

    def steps(self, twins: int | None = None) -> int:
        """In all, if so many ``twins`` are run. Left out: as many as there may be."""
        twins = self.replicas * self.twins if twins is None else twins
        runs = self.replicas * (1 + self.opposites) + twins
        return self.replicas * self.settling_steps + runs * self.twin_steps


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The agents that stand for a scenario's flock, their space and steps, and how to read them."""

    scenario: Scenario = field(repr=False)
    dimensions: int
    spacing: float
    mass: float
    duration: float
    ramp: float = 0.0
    steps: int = 0

    agents: int = 0
    box: Vector = ()
    """Empty in open space."""
    cells: tuple[int, ...] = ()
    """Of the lattice that fills the box exactly, where the wake of a uniform flock is planned."""
    start: Layout | None = field(default=None, compare=False, repr=False)
    """The starting agents of any other run."""

    support: float = 0.0
    pressure_strength: float = 0.0
    attraction_softening: float = 0.0
    alignment_softening: float = 0.0

    window: Window = ()
    bandwidth: float = 0.0
    box_mismatch: float = math.nan
    """Linear theory's estimate of the error that the finite box and duration alone cause."""
    ensemble: Ensemble | None = None
    """None unless the wake of a disordered flock is to be averaged."""
    strip: tuple[float, float] | None = None
    """In a wind tunnel, the x from the obstacle between which the free flock feeds its twins."""

    @property
    def dt(self) -> float:
        """The scenario's own where that fits, so that rounding does not tie it to the duration."""
        fitted, given = self.duration / self.steps, given_step(self.scenario)
        return given if given and math.isclose(fitted, given, rel_tol=1e-14) else fitted

    @property
    def origin(self) -> Vector:
        """Where the scenario's origin lies among the simulation's positions."""
        return origin_in(self.scenario, self.box, self.dimensions)

    @property
    def rule(self) -> Rule | None:
        return rule_of(self.scenario)

    @property
    def walls(self) -> tuple[Wall, ...]:
        return walls_in(self.scenario, self.box, self.dimensions)

    @property
    def bytes(self) -> int:
        """What one copy of the agents takes, without any mesh."""
        return self.agents * BYTES_PER_AGENT[self.dimensions]

    @property
    def total_steps(self) -> int:
        return self.ensemble.steps() if self.ensemble else self.steps

    @property
    def flow_speed(self) -> float:
        """How fast the flock passes the obstacle."""
        flock, obstacle = self.scenario.flock, self.scenario.obstacle
        return math.hypot(*relative_velocity(flock, obstacle, self.dimensions))

    @property
    def lattice(self) -> Lattice:
        return stable_lattice(self.dimensions)

    @property
    def neighbours(self) -> int:
        return len(self.lattice.neighbours(self.support / self.spacing))

    @cached_property
    def axes(self) -> tuple[FloatArray, ...]:
        return sample_axes(self.window, self.scenario.obstacle.radius)

    def filling(self, box: Vector) -> Self:
        """With the smallest whole lattice that covers ``box``."""
        cells = self.lattice.cells_to_fill([side / self.spacing for side in box])
        sides = tuple((self.lattice.cell * cells * self.spacing).tolist())
        agents = math.prod(cells) * len(self.lattice.basis)
        return replace(self, cells=cells, box=sides, agents=agents)

    def changed(self, settings: dict[str, object]) -> Self:
        """The same agents, box and steps for a changed scenario, such as one with no obstacle."""
        return replace(self, scenario=self.scenario.updated(settings))
