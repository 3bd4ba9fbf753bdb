"""The table of agents: named columns, which one sort permutes together."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from boids import geometry, lanes
from boids.arrays import FloatArray, IntArray, NamedArrays, Run, Vector
from boids.engine.reflection import Boundaries
from boids.jit import chunk_of, chunks, formula, parallel
from boids.lanes import EIGHT, FOUR, Lanes, Width


def column(initial: Callable[[int], NDArray[Any]] | None = None) -> Any:
    """Declare a column, which sorts, `Simulation.updated` and checkpoints then carry.

    Its last axis is the agent, and its entries have eight bytes. ``initial`` makes it for so many
    agents where it is not given, as in an older checkpoint.
    """
    return field(metadata={"initial": initial})


class TraitRows(NamedTuple):
    """Where each trait that acts begins in `Agents.traits`, or -1 if the agents lack it."""

    speed: int = -1
    noise: int = -1
    goal: int = -1
    read: Vector = ()  # a zero for each trait that a rule reads; those are the first rows


@dataclass(kw_only=True)
class Agents:
    """They are in the order of the last sort, and may have left a periodic box a little since."""

    positions: FloatArray = column()
    velocities: FloatArray = column()
    ids: IntArray = column(np.arange)  # each agent's row in the arrays that were first given
    traits: FloatArray = column(lambda count: np.empty((0, count)))
    mass: float
    box: Vector | None
    founders: int
    """How many there were when the run was assembled. Its methods are chosen for that number, so
    that a restart after some catches chooses alike."""
    trait_rows: TraitRows = field(default=TraitRows())
    walls: Boundaries | None = None
    wide: bool = True  # whether loops take eight at a time or four, which round differently

    @classmethod
    def of(cls, given: Mapping[str, NDArray[Any]], mass: float, box: Vector | None) -> Self:
        """A table with copies of the ``given`` columns."""
        count = given["positions"].shape[-1]
        columns: dict[str, Any] = {
            each.name: given[each.name].copy() if each.name in given else initial(count)
            for each in fields(cls)
            if (initial := each.metadata.get("initial", False)) is not False
        }
        return cls(**columns, mass=mass, box=box, founders=max(count, 1))

    @property
    def columns(self) -> NamedArrays:
        return {name: getattr(self, name) for name in self._names}

    @cached_property
    def _names(self) -> list[str]:
        return [each.name for each in fields(self) if each.metadata]

    @cached_property
    def spares(self) -> dict[tuple[int, ...], IntArray]:
        """Work space by its shape. A sort exchanges these with the columns, to copy less."""
        return {}

    @property
    def spare_vectors(self) -> FloatArray:
        """Work space like the positions, which lasts until the next sort."""
        return self.spare(self.positions.shape).view(np.float64)

    def spare(self, shape: tuple[int, ...]) -> IntArray:
        if shape not in self.spares:
            self.spares[shape] = np.empty(shape, np.int64)
        return self.spares[shape]

    def permute(self, order: IntArray) -> None:
        """Put the agent of row ``order[i]`` in row i. Each column is then another array."""
        for name in self._names:
            setattr(self, name, self.permuted(getattr(self, name), order))

    def permuted(self, values: NDArray[Any], order: IntArray) -> NDArray[Any]:
        """As `permute`, for a scheme's own array, which it must not use again."""
        if not values.size:
            return values
        out, self.spares[values.shape] = self.spare(values.shape), values.view(np.int64)
        _gather(chunks(len(order)), as_words(values), order, as_words(out))
        return out.view(values.dtype)

    def remove(self, row: int) -> None:
        """Close the gap in every column, in place. The spare vectors keep their entries too."""
        vectors = without_agent(self.spare(self.positions.shape), row)
        for name in self._names:
            setattr(self, name, without_agent(getattr(self, name), row))
        spares = [self.fitted(spare) for spare in self.spares.values()]
        self.spares = {spare.shape: spare for spare in (*spares, vectors)}

    def fitted(self, work: NDArray[Any]) -> NDArray[Any]:
        """Work space that was made for more agents, in the shape for those who are left."""
        shape = (*work.shape[:-1], self.count)
        return work.reshape(-1)[: math.prod(shape)].reshape(shape) if work.size else work

    @property
    def count(self) -> int:
        return len(self.ids)

    @property
    def dimensions(self) -> int:
        return len(self.positions)

    @property
    def periods(self) -> Vector:
        """The box, with zeros for open space."""
        return self.box or (0.0,) * self.dimensions

    @property
    def width(self) -> Width:
        return EIGHT if self.wide else FOUR

    def in_callers_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """A column as a new array, with a row for each agent."""
        result, rows = np.empty(values.shape[::-1], values.dtype), self.callers_rows()
        for source, target in zip(np.atleast_2d(values), np.atleast_2d(result.T), strict=True):
            target[rows] = source
        return result

    def callers_rows(self) -> IntArray:
        """Each agent's row in the caller's order, which is its id until somebody has left."""
        if self.ids.max(initial=-1) < self.count:
            return self.ids
        rows = np.empty_like(self.ids)
        rows[np.argsort(self.ids)] = np.arange(self.count)
        return rows

    def wrap(self, points: FloatArray) -> FloatArray:
        """Move points of shape (..., axes) into the box, in place."""
        return points if self.box is None else geometry.wrap(points, self.box)


def without_agent(values: NDArray[Any], row: int) -> NDArray[Any]:
    """A column less one agent, in the same memory. Its middle stays, so that least is moved."""
    *leading, count = values.shape
    flat, gaps = values.reshape(-1), range(row, values.size, count)
    before = len(gaps) // 2
    for moves, gap in enumerate(reversed(gaps[:before]), start=1):
        start = max(gap - count + 1, 0)
        flat[start + moves : gap + moves] = flat[start:gap]
    for moves, gap in enumerate(gaps[before:], start=1):
        stop = min(gap + count, len(flat))
        flat[gap + 1 - moves : stop - moves] = flat[gap + 1 : stop]
    return flat[before : before + len(flat) - len(gaps)].reshape(*leading, count - 1)


@formula
def own_or(traits: FloatArray, row: int, i: int, stop: int, usual: Lanes) -> Lanes:
    """The trait that begins at ``row`` for the agents from ``i``, or else the ``usual`` value."""
    return lanes.load_before(traits[row:], i, stop, usual) if row >= 0 else usual


def as_words(values: NDArray[Any]) -> IntArray:
    """Any column as rows of integers, so that one loop can move them all."""
    return np.atleast_2d(values.view(np.int64))


@formula
def gather_part(values: IntArray, order: IntArray, out: IntArray, part: Run) -> None:
    for i in range(np.uint64(part[0]), np.uint64(part[1])):
        out[i] = values[np.uint64(order[i])]


@parallel
def _gather(values: IntArray, order: IntArray, out: IntArray, chunk: int) -> None:
    for row in range(len(values)):
        gather_part(values[row], order, out[row], chunk_of(len(order), chunk))
