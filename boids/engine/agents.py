"""The table of agents: named columns, which one sort permutes together."""

import math
from collections.abc import Callable, Mapping, Sequence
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

    def remove(self, row: int, *others: NDArray[Any]) -> list[NDArray[Any]]:
        """Close the gap in every column, and in a scheme's ``others``, which are returned."""
        left = without_agent([*self.columns.values(), *others], row)
        vars(self).update(zip(self._names, left, strict=False))
        self.spares = {each.shape: each for each in map(self.fitted, self.spares.values())}
        return left[len(self._names) :]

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


def without_agent(columns: Sequence[NDArray[Any]], row: int) -> list[NDArray[Any]]:
    """The columns less one agent, in the same memory. Their middles stay, so that least moves."""
    words = tuple(map(as_words, columns))
    _close_gaps(2 * len(words), words, row)
    left = []
    for values, (rows, count) in zip(columns, (each.shape for each in words), strict=True):
        kept = values.reshape(-1)[rows // 2 :][: rows * (count - 1)]
        left.append(kept.reshape(*values.shape[:-1], count - 1))
    return left


@parallel
def _close_gaps(columns: tuple[IntArray, ...], row: int, task: int) -> None:
    """Each column has two tasks: its first half moves up, and its second half down."""
    values = columns[task // 2]
    (rows, count), half = values.shape, len(values) // 2
    if task % 2:
        for axis in range(half, rows):
            gap = axis * count + row
            lanes.move(values, gap + 1, min(gap + count, rows * count), half - axis - 1)
    else:
        for axis in range(half - 1, -1, -1):
            gap = axis * count + row
            lanes.move(values, max(gap - count + 1, 0), gap, half - axis)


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


def _clear(values: FloatArray, chunk: int) -> None:
    """Zero an array from the threads that use each part next, to keep it in their caches."""
    start, stop = chunk_of(values.shape[1], chunk)
    for axis in range(len(values)):
        for i in range(np.uint64(start), np.uint64(stop)):
            values[axis, i] = 0.0


clear_chunk, _clear_all = formula(_clear), parallel(_clear)


def clear(values: FloatArray) -> None:
    _clear_all(chunks(values.shape[1]), values)
