"""The cell list: the agents sorted into rows of thin cells along x.

An agent's neighbours are then a few contiguous runs of the arrays, which `boids.engine.neighbours`
finds. Rows are wider than the reach of the interactions by a skin, so one sort serves until the
agents' displacements differ by that much. A flock that moves as one hardly ever needs another.

In open space the row numbers wrap round too, so a far straggler costs nothing. Distant agents may
then share a row, and whoever searches it finds them out of range.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boids import checks
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.agents import Agents, gather_part
from boids.jit import (
    formula,
    parallel,
    parallel_with_arrays,
    routine,
    routine_with_arrays,
    serial,
    share,
    shared,
    thread_count,
)

SKIN = 0.12  # of the reach
CELLS_PER_REACH = 32  # along x
LONGEST_TRIP = 256  # reaches that a flock may travel before it is wrapped, since that costs digits


class Sizes(NamedTuple):
    reach: float
    row_width: float  # at the least
    cell_width: float
    rows_repeat: bool = False  # whether row numbers may come round within a large periodic box


class Cells(NamedTuple):
    """A `CellList` as compiled code needs it."""

    starts: IntArray
    cells: IntArray
    rows: int
    layers: int
    reach: float
    cell_width: float


@dataclass
class CellList:
    """Rows lie side by side in layers, which are stacked along the last axis.

    Row r of layer l has the number l * rows + r. In 2-D, a layer has one row.
    """

    reach: float
    cell_width: float
    shape: IntArray  # the rows in a layer, and the layers
    starts: IntArray  # where each row begins in the agents' arrays, and where the last one ends
    cells: IntArray  # each agent's cell along x, at the time of the sort
    displacements: FloatArray  # the least and the most that anybody has moved since, on each axis

    @cached_property
    def longest_row(self) -> int:
        return int(np.diff(self.starts).max())

    @property
    def grid(self) -> Cells:
        rows, layers = self.shape.tolist()
        return Cells(self.starts, self.cells, rows, layers, self.reach, self.cell_width)

    @property
    def stale(self) -> bool:
        """Whether another sort is due. It also is if a displacement is not finite."""
        skin, trip = SKIN * self.reach, LONGEST_TRIP * self.reach
        bounds = self.displacements.T.tolist()
        return not all(most - least <= skin and abs(most) <= trip for least, most in bounds)

    def with_starts(self, starts: IntArray) -> "CellList":
        """The same list with saved ``starts``. They are checked, as the loops check no bounds."""
        rows = math.prod(checks.counting("cell_list_shape", count) for count in self.shape)
        starts = starts.astype(np.int64)
        ends_fit = starts.shape == (rows + 1,) and starts[-1] == len(self.cells)
        if not ends_fit or starts[0] != 0 or (np.diff(starts) < 0).any():
            raise ValueError("its cell list does not fit its agents")
        return replace(self, starts=starts)


class _Buckets(NamedTuple):
    positions: FloatArray
    numbers: IntArray  # of each agent's row
    tallies: IntArray  # for each worker, how many of its agents are in each row


def with_skin(reach: float) -> Sizes:
    """For a list that serves many steps."""
    return Sizes(reach, reach * (1 + SKIN), reach / CELLS_PER_REACH)


def sort_agents(agents: Agents, sizes: Sizes, order: IntArray, cells: IntArray) -> CellList:
    """Wrap and sort the agents. ``order`` is left saying where each was."""
    extents = agents.box or tuple(np.ptp(agents.positions[1:], axis=1))
    counts, widths = _cross_section(agents.count, agents.periods, extents, sizes)
    workers, numbers = thread_count(), cells  # which are not needed until the numbers are used up
    tallies = np.empty((workers, math.prod(counts)), np.int64)
    starts = np.empty(tallies.shape[1] + 1, np.int64)
    _number_rows(
        workers, _Buckets(agents.positions, numbers, tallies), agents.periods, counts, widths
    )
    _accumulate(tallies, starts)
    _group(workers, numbers, tallies, order)
    parts = np.searchsorted(starts, np.arange(workers + 1) * agents.count / workers)
    _sort_rows(workers, agents.positions[0], sizes.cell_width, starts, parts, order, cells)
    agents.permute(order)
    shape, displacements = np.array(counts, np.int64), np.zeros((2, agents.dimensions))
    return CellList(sizes.reach, sizes.cell_width, shape, starts, cells, displacements)


@routine_with_arrays
def sort_on_one_thread(
    columns: tuple[IntArray, ...], positions: FloatArray, periods: Vector, sizes: Sizes
) -> Cells:
    """`sort_agents` within a compiled loop, which sorts the ``columns`` in place."""
    work = np.empty((3, positions.shape[1]), np.int64)
    order, cells, scratch = work[0], work[1], work[2]
    extents = (0.0, 0.0) if periods[0] else (_extent(positions[1]), _extent(positions[-1]))
    counts, widths = _cross_section(len(order), periods, extents, sizes)
    starts = np.empty(counts[0] * counts[1] + 1, np.int64)
    tallies = np.empty((1, len(starts) - 1), np.int64)
    _number_share(_Buckets(positions, cells, tallies), periods, counts, widths, 0)
    _accumulate_inline(tallies, starts)
    _group_share(cells, tallies, order, 0)
    _sort_share(positions[0], sizes.cell_width, starts, (0, len(starts) - 1), order, cells, 0)
    for values in columns:
        for row in range(len(values)):
            gather_part(values[row], order, scratch, (0, len(order)))
            for i in range(len(order)):
                values[row, i] = scratch[i]
    return Cells(starts, cells, counts[0], counts[1], sizes.reach, sizes.cell_width)


@formula
def _extent(places: FloatArray) -> float:
    least = most = places[0]
    for place in places:
        least, most = min(least, place), max(most, place)
    return float(most - least)


@shared
def _rows_across(side: float, extent: float, sizes: Sizes, most: float) -> tuple[int, float]:
    width = sizes.row_width
    count = int(max(1.0, min(most, side / width if side else extent / width + 3)))
    rounds = max(1.0, side / width // count) if sizes.rows_repeat else 1.0
    return count, side / (rounds * count) if side else width


@shared
def _cross_section(
    count: int, periods: Vector, extents: Vector, sizes: Sizes
) -> tuple[tuple[int, int], Vector]:
    """How many rows there are in a layer and how many layers, and how wide each is."""
    most = max(count, 64) ** (1 / (len(periods) - 1))  # empty rows cost time too
    rows, row_width = _rows_across(periods[1], extents[0], sizes, most)
    layers, layer_width = _rows_across(periods[-1], extents[-1], sizes, most)
    return (rows if len(periods) == 3 else 1, layers), (row_width, layer_width)


def _number(
    buckets: _Buckets, periods: Vector, counts: tuple[int, ...], widths: Vector, worker: int
) -> None:
    """Wrap the agents into the box, and find the row of each."""
    positions, numbers, tallies = buckets
    start, stop = share(len(numbers), worker, len(tallies))
    for number in range(tallies.shape[1]):
        tallies[worker, number] = 0
    for i in range(np.uint64(start), np.uint64(stop)):
        number = 0
        for axis in range(len(periods) - 1, -1, -1):
            x, period = positions[axis, i], periods[axis]
            if period > 0 and not 0 <= x < period:
                x %= period
                positions[axis, i] = x
            if axis > 0:
                count, width = counts[axis + 2 - len(periods)], widths[axis + 2 - len(periods)]
                cell = np.floor(x / width)
                if period == 0 or period > 1.5 * count * width:
                    cell -= count * np.floor(cell / count)
                number = number * count + int(min(max(0.0, cell), count - 1.0))
        numbers[i] = number
        tallies[worker, np.uint64(number)] += 1


_number_share, _number_rows = routine(_number), parallel(_number)


def _sum_tallies(tallies: IntArray, starts: IntArray) -> None:
    """Find where each row starts, and replace each worker's tally by where its part starts."""
    starts[0] = total = 0
    for row in range(tallies.shape[1]):
        for worker in range(len(tallies)):
            tallies[worker, row], total = total, total + tallies[worker, row]
        starts[row + 1] = total


_accumulate_inline, _accumulate = formula(_sum_tallies), serial(_sum_tallies)


def _count_in(numbers: IntArray, cursors: IntArray, order: IntArray, worker: int) -> None:
    """A stable counting sort. There is only one stable order, however many workers make it."""
    start, stop = share(len(numbers), worker, len(cursors))
    for i in range(np.uint64(start), np.uint64(stop)):
        place = cursors[worker, np.uint64(numbers[i])]
        order[np.uint64(place)], cursors[worker, np.uint64(numbers[i])] = i, place + 1


_group_share, _group = formula(_count_in), parallel(_count_in)


@routine
def _radix_sort(
    x: FloatArray, cell_width: float, order: IntArray, cells: IntArray, scratch: IntArray
) -> None:
    """Sort one row by cell: in one pass, or in a few if it holds a distant straggler."""
    count = len(order)
    keys, members, sorted_keys = scratch[:count], scratch[count:], scratch[2 * count :]
    cursors = scratch[3 * count :]
    lowest, highest = 2**61, -(2**61)
    for i in range(count):
        key = int(min(max(-(2.0**61), np.floor(x[np.uint64(order[i])] / cell_width)), 2.0**61))
        keys[i], lowest, highest = key, min(lowest, key), max(highest, key)
    span, bits, shift = highest - lowest, 4, 0
    while 1 << bits <= min(span, 4 * count):
        bits += 1
    mask = (1 << bits) - 1
    while shift < 63 and span >> shift > 0:
        digits = min(mask, span >> shift) + 1
        for digit in range(digits + 1):
            cursors[digit] = 0
        for i in range(count):
            cursors[np.uint64(((keys[i] - lowest) >> shift & mask) + 1)] += 1
        total = 0
        for digit in range(digits):
            total += cursors[digit]
            cursors[digit] = total
        for i in range(count):
            key = keys[i]
            slot = np.uint64((key - lowest) >> shift & mask)
            place = cursors[slot]
            members[np.uint64(place)], sorted_keys[np.uint64(place)] = order[i], key
            cursors[slot] = place + 1
        for i in range(count):
            order[i], keys[i] = members[i], sorted_keys[i]
        shift += bits
    for i in range(count):
        cells[i] = keys[i]


def _sort(
    x: FloatArray,
    cell_width: float,
    starts: IntArray,
    parts: IntArray | Run,
    order: IntArray,
    cells: IntArray,
    worker: int,
) -> None:
    """Sort the rows from ``parts[worker]`` to the next worker's."""
    longest = 0
    for row in range(parts[worker], parts[worker + 1]):
        longest = max(longest, starts[row + 1] - starts[row])
    scratch = np.empty(11 * longest + 17, np.int64)  # 3 per agent, and up to 8 digits per agent
    for row in range(parts[worker], parts[worker + 1]):
        start, stop = starts[row], starts[row + 1]
        if stop > start:
            _radix_sort(x, cell_width, order[start:stop], cells[start:stop], scratch)


_sort_share, _sort_rows = routine_with_arrays(_sort), parallel_with_arrays(_sort)
