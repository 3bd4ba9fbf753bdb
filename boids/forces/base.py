"""What all forces share, and the two kinds that need no loop of their own: pair and custom."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents
from boids.engine.cell_list import CellList
from boids.engine.pair_loop import PairLaw, add_pairs

Kind = TypeVar("Kind")
BUILT_IN: dict[str, type] = {}


class Storable:
    """A dataclass that a checkpoint can hold. This package's own are found again by name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith("boids."):
            BUILT_IN[cls.__name__] = cls


class Moment(NamedTuple):
    """What the forces depend on, besides the agents' positions."""

    time: float
    velocities: FloatArray
    cell_list: CellList


class Term(ABC, Generic[Kind]):
    """The sum of some forces of one kind, with whatever it keeps from one step to the next."""

    stage = 0  # terms are added in this order, and then in the caller's, which fixes the rounding
    feels_velocity = False
    reach = 0.0  # within which it needs neighbours from the cell list
    sort_scale: float | None = None  # the reach that suits it best, if no term needs neighbours

    def __init__(self, forces: Sequence[Kind], agents: Agents) -> None:
        self.forces, self.agents = forces, agents

    @abstractmethod
    def add(self, now: Moment, out: FloatArray) -> None:
        """Add the accelerations to ``out``, which is laid out as the agents' arrays are."""

    def advance(self, dt: float, until: float) -> None:
        """Take the step that ends at ``until``. The agents are still at its start."""

    def state(self) -> NamedArrays:
        """The arrays that `advance` changes in place, which a checkpoint must hold."""
        return {}


class Force(Storable, ABC):
    summed_by: ClassVar[type[Term[Any]]]


class _PairSum(Term["PairForce"]):
    def __init__(self, forces: Sequence["PairForce"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self.reach = max(force.pair_law(agents.mass, agents.dimensions).reach for force in forces)

    def add(self, now: Moment, out: FloatArray) -> None:
        for force in self.forces:
            law = force.pair_law(self.agents.mass, self.agents.dimensions)
            add_pairs(law, self.agents, now.cell_list, out)


class PairForce(Force):
    """A force along the line between two agents, which depends on their distance alone."""

    summed_by = _PairSum

    @abstractmethod
    def pair_law(self, mass: float, dimensions: int) -> PairLaw: ...


class _CustomSum(Term["CustomForce"]):
    feels_velocity = True

    def add(self, now: Moment, out: FloatArray) -> None:
        agents, shape = self.agents, out.shape[::-1]
        for force in self.forces:
            positions = agents.wrap(agents.in_callers_order(agents.positions))
            velocities = agents.in_callers_order(now.velocities)
            result = np.asarray(force.accelerations(positions, velocities, now.time), np.float64)
            source = f"{type(force).__name__}.accelerations"
            if result.shape not in (shape, shape[1:]):
                raise ValueError(f"{source} must return shape {shape}, not {result.shape}")
            if not np.isfinite(result).all():
                raise FloatingPointError(
                    f"{source} returned a non-finite value at time {now.time:.6g}"
                )
            out += np.broadcast_to(result, shape).take(agents.ids, axis=0).T


class CustomForce(Force):
    """The base of a force of your own.

    Make it a frozen dataclass whose fields are numbers, text or tuples of them, so that a
    checkpoint can hold it.
    """

    summed_by = _CustomSum

    @abstractmethod
    def accelerations(
        self, positions: FloatArray, velocities: FloatArray, time: float
    ) -> ArrayLike:
        """One row per agent, or one vector for all. The arrays are in the caller's order."""
