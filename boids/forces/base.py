"""What all forces share, and the two kinds that need no loop of their own: pair and custom."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from boids.arrays import FloatArray, IntArray, NamedArrays, Vector
from boids.engine.agents import Agents
from boids.engine.cell_list import CellList
from boids.engine.pair_loop import PairLaw, add_all_pairs, add_pairs
from boids.jit import formula

Kind = TypeVar("Kind")
BUILT_IN: dict[str, type] = {}
# Agents, up to which all pairs cost less than a cell list. They must fit in a `lanes.scratch` row.
MOST_FOR_ALL_PAIRS = 400
_STEPS_WATCHED, _AGENTS_WATCHED = 6, 1024  # of a custom force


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
    cell_list: CellList | None  # a small flock has none, unless a term has a `reach`


class Instant(NamedTuple):
    """What the `fused` parts of the terms are given, in each step of a small flock."""

    positions: FloatArray
    velocities: FloatArray
    ids: IntArray
    periods: Vector
    out: FloatArray  # the accelerations, which a part adds to
    time: float
    dt: float
    turn: int  # which of the times that were given to `fused` ends this step


class Rate(NamedTuple):
    """How fast a force acts [1/T]. A step is stable if (frequency dt / 2)^2 + damping dt < 1."""

    source: str
    frequency: float = 0.0
    damping: float = 0.0
    length: float = 0.0  # over which the force changes


class Term(ABC, Generic[Kind]):
    """The sum of some forces of one kind, with whatever it keeps from one step to the next."""

    stage = 0  # terms are added in this order, and then in the caller's, which fixes the rounding
    feels_velocity = False
    laws: tuple[Any, ...] = ()  # what its `fused` parts hold that may be a user's code
    reach = 0.0  # within which it needs neighbours from the cell list
    sort_scale: float | None = None  # the reach that suits it best, if no term needs neighbours

    def __init__(self, forces: Sequence[Kind], agents: Agents) -> None:
        self.forces, self.agents = forces, agents

    @abstractmethod
    def add(self, now: Moment, out: FloatArray) -> None:
        """Add the accelerations to ``out``, which is laid out as the agents' arrays are."""

    @abstractmethod
    def rates(self) -> list[Rate]:
        """What limits the time step, with the agents as they are now."""

    @abstractmethod
    def fused(self, times: FloatArray) -> tuple[Any, ...] | None:
        """The term within a small flock's compiled loop, for the steps that end at ``times``.

        Each entry is a named tuple with a `jit.formula` ``add`` or ``advance``, or both, of an
        `Instant`. With None, the loop stops in every step for Python to call the term itself.
        """

    def fused_work(self) -> float:
        """What that costs for each agent, in pairs. Infinite if a cell list or a mesh is better."""
        return math.inf if self.reach else 0.0

    def energies(self, rows: slice) -> FloatArray | float | None:
        """Those agents' shares of its potential energy. None unless it is known to add none."""
        return None

    def leaps(self, dt: float) -> list[str]:
        """What a step of a rule carries agents over, in words."""
        return []

    def take_over(self, earlier: Self | None, time: float) -> None:
        """Start at ``time``, after the ``earlier`` term of this kind if the run had one."""

    def advance(self, dt: float, until: float) -> None:
        """Take the step that ends at ``until``. The agents are still at its start."""

    def state(self) -> NamedArrays:
        """The arrays that `advance` changes in place, which a checkpoint must hold."""
        return {}


class Force(Storable, ABC):
    summed_by: ClassVar[type[Term[Any]]]


class _AllPairs(NamedTuple):
    law: PairLaw

    @formula
    def add(self, now: Instant) -> None:
        add_all_pairs(self.law, now.positions, now.periods, now.out)


class PairSum(Term["PairForce"]):
    def __init__(self, forces: Sequence["PairForce"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self.laws = tuple(force.pair_law(agents.mass, agents.dimensions) for force in forces)
        self.reach = max(law.reach for law in self.laws)
        self._meets_images = 2 * self.reach > min(agents.box or [math.inf])

    def add(self, now: Moment, out: FloatArray) -> None:
        assert now.cell_list
        for law in self.laws:
            add_pairs(law, self.agents, now.cell_list, out)

    def fused(self, times: FloatArray) -> tuple[_AllPairs, ...]:
        return tuple(map(_AllPairs, self.laws))

    def fused_work(self) -> float:
        few = self.agents.founders <= MOST_FOR_ALL_PAIRS and not self._meets_images
        return self.agents.founders * len(self.laws) if few else math.inf

    def rates(self) -> list[Rate]:
        names = " and ".join(dict.fromkeys(type(force).__name__ for force in self.forces))
        frequency = math.hypot(*(force.frequency(self.agents) for force in self.forces))
        return [Rate(names, frequency, length=self.reach)]

    def energies(self, rows: slice) -> FloatArray | None:
        from scipy.spatial import KDTree  # slow to import, and most runs never need it

        agents = self.agents
        box: Any = agents.box
        tree = KDTree(agents.wrap(agents.positions.T.copy()), balanced_tree=False, boxsize=box)
        some = KDTree(tree.data[rows], boxsize=box)
        pairs = some.sparse_distance_matrix(tree, self.reach, output_type="ndarray")
        each = [force.potential(pairs["v"], agents) for force in self.forces]
        known = [values for values in each if values is not None]
        if len(known) < len(each) or self._meets_images:
            return None
        return np.asarray(np.bincount(pairs["i"], np.sum(known, axis=0) / 2, some.n), float)


class PairForce(Force):
    """A force along the line between two agents, which depends on their distance alone."""

    summed_by = PairSum

    @abstractmethod
    def pair_law(self, mass: float, dimensions: int) -> PairLaw: ...

    def frequency(self, agents: Agents) -> float:
        """Of the fastest vibration among ``agents`` [1/T], or 0 if it is not known."""
        return 0.0

    def potential(self, r: FloatArray, agents: Agents) -> FloatArray | None:
        """Of a pair at each distance, over an agent's mass [L^2/T^2], if it is known."""
        return None


class CustomSum(Term["CustomForce"]):
    feels_velocity = True

    def __init__(self, forces: Sequence["CustomForce"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self._recent: list[deque[FloatArray]] = [deque(maxlen=_STEPS_WATCHED) for _ in forces]
        self._dt, self._stepping = 0.0, False

    def advance(self, dt: float, until: float) -> None:
        self._dt, self._stepping = dt, True

    def fused(self, times: FloatArray) -> None:
        return None

    def add(self, now: Moment, out: FloatArray) -> None:
        agents, shape, time = self.agents, out.shape[::-1], now.time
        stepping, self._stepping = self._stepping, False
        for force, recent in zip(self.forces, self._recent, strict=True):
            positions = agents.wrap(agents.in_callers_order(agents.positions))
            velocities = agents.in_callers_order(now.velocities)
            result = np.asarray(force.accelerations(positions, velocities, time), np.float64)
            source = f"{type(force).__name__}.accelerations"
            if result.shape not in (shape, shape[1:]):
                raise ValueError(f"{source} must return shape {shape}, not {result.shape}")
            if not np.isfinite(result).all():
                raise FloatingPointError(
                    f"{source} returned a non-finite value at time {time:.6g}"
                    + (f"; dt = {self._dt:.6g} may be too long for it" if stepping else "")
                )
            out += np.broadcast_to(result, shape).take(agents.callers_rows(), axis=0).T
            if stepping and result.shape == shape:
                recent.append(result[:: 1 + len(result) // _AGENTS_WATCHED].copy())

    def rates(self) -> list[Rate]:
        """The equation is unknown, but an unstable step shows as a zigzag that grows.

        A drag nu makes it grow by g in a step, where nu dt = 2 g (g + 1) / (3 g + 1). A spring
        with the same growth allows a longer step, so the drag's limit serves for both.
        """
        rates = []
        for force, recent in zip(self.forces, self._recent, strict=True):
            if len(recent) == _STEPS_WATCHED and len(set(map(len, recent))) == 1:
                changes = np.diff(np.reshape(recent, (len(recent), -1)), axis=0)
                before, after = changes[:-1], changes[1:]
                g = -float(np.sum(before * after) / np.sum(before * before))
                if g > 1.001 and np.linalg.norm(after + g * before) < 0.1 * np.linalg.norm(after):
                    damping = 2 * g * (g + 1) / (3 * g + 1) / self._dt
                    rates.append(Rate(type(force).__name__, damping=damping))
        return rates


class CustomForce(Force):
    """The base of a force of your own.

    Make it a frozen dataclass whose fields are numbers, text, arrays or tuples of them, so that a
    checkpoint can hold it.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Wind(boids.CustomForce):
    ...     push: float
    ...
    ...     def accelerations(self, positions, velocities, time):
    ...         return self.push, 0
    >>> leaf = boids.Simulation([[0, 0]], [[0, 0]], forces=[Wind(push=2)], dt=0.25)
    >>> leaf.run(4)
    >>> leaf.positions
    array([[1., 0.]])
    """

    summed_by = CustomSum

    @abstractmethod
    def accelerations(
        self, positions: FloatArray, velocities: FloatArray, time: float
    ) -> ArrayLike:
        """Your force, which is asked for once in each step.

        Parameters
        ----------
        positions
            A row for each agent, in the caller's order [length].
        velocities
            The same for their velocities [length/time].
        time
            The simulation's clock [time].

        Returns
        -------
        array_like
            A row for each agent, or one vector for all [length/time^2].
        """
