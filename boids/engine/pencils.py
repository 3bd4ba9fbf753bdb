"""Sorting the agents into pencils: rows of cells along x, each in order of x.

An agent's neighbours are then a few contiguous runs of the arrays. Pencils are wider than the
forces reach by a skin, so one sort serves until the agents' displacements differ by that much.
A flock that moves as one therefore hardly ever needs another.

In open space the pencil numbers wrap round too, so a far straggler costs nothing: distant agents
may share a pencil, and the pair loop finds them out of range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba import prange

from boids import checks
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import Agents
from boids.jit import formula, parallel, signed, task, thread_count

SKIN = 0.12  # of the reach
BINS_PER_REACH = 32  # along a pencil, agents are in order to within one bin
LONGEST_TRIP = 256  # reaches that a flock may travel unwrapped, which costs digits


@dataclass
class Pencils:
    """Pencil (row, layer) has the number layer * rows + row. In 2-D, rows is 1."""

    reach: float
    shape: tuple[int, int]  # rows, layers
    starts: IntArray  # where each pencil begins in the arrays, and where the last one ends
    along: IntArray  # the bin of each agent's x when sorted
    travel: FloatArray  # bounds on any agent's displacement since, shape (2, axes)

    @property
    def width(self) -> float:
        """The least that a pencil measures across, unless the box itself is thinner."""
        return self.reach * (1 + SKIN)

    @property
    def bin_width(self) -> float:
        return self.reach / BINS_PER_REACH

    @cached_property
    def longest(self) -> int:
        """The most agents in a pencil."""
        return int(np.diff(self.starts).max())

    @property
    def slack(self) -> float:
        """By how much a difference in `along` can exceed the true distance along x."""
        return self.bin_width + float(self.travel[1, 0] - self.travel[0, 0])

    @property
    def stale(self) -> bool:
        least, most = self.travel.tolist()
        spread = max(high - low for low, high in zip(least, most, strict=True))
        return bool(spread > SKIN * self.reach or max(map(abs, most)) > LONGEST_TRIP * self.reach)

    def regrouped(self, shape: Sequence[int], starts: IntArray) -> "Pencils":
        """With a saved grouping, which is checked because the loops check no bounds."""
        rows, layers = (checks.whole("pencils", count) for count in shape)
        starts = starts.astype(np.int64)
        ends_fit = starts.shape == (rows * layers + 1,) and starts[-1] == len(self.along)
        if not ends_fit or starts[0] != 0 or (np.diff(starts) < 0).any():
            raise ValueError("its pencils do not fit its agents")
        return replace(self, shape=(rows, layers), starts=starts)


def sort_agents(
    agents: Agents, reach: float, spare: FloatArray, companion: FloatArray | None = None
) -> Pencils:
    """Wrap and sort the agents, and ``companion`` with them. ``spare`` is overwritten."""
    counts, widths = _cross_section(agents, reach * (1 + SKIN))
    workers = thread_count()
    numbers, order = spare.view(np.int64)[:2]
    tallies = np.zeros((workers, math.prod(counts)), np.int64)
    _number_pencils(agents.positions, agents.periods, counts, widths, numbers, tallies)

    ends = np.cumsum(tallies.T).reshape(-1, workers)
    starts = np.concatenate([[0], ends[:, -1]])
    _group(numbers, np.ascontiguousarray(ends.T - tallies), order)

    along = np.empty(agents.count, np.int64)
    shares = np.searchsorted(starts, np.linspace(0, agents.count, workers + 1))
    _order_along(agents.positions[0], reach / BINS_PER_REACH, starts, shares, order, along)

    rows = [*agents.positions, *agents.velocities, *(() if companion is None else companion)]
    for row in [agents.ids, *(row.view(np.int64) for row in rows)]:
        _permute(row, order, numbers)
    shape = (counts[0], counts[1]) if len(counts) == 2 else (1, counts[0])
    return Pencils(reach, shape, starts, along, np.zeros((2, agents.dimensions)))


def _cross_section(agents: Agents, width: float) -> tuple[tuple[int, ...], Vector]:
    """How many pencils there are on each axis across x, and how wide."""
    most = max(agents.count, 64) ** (1 / (agents.dimensions - 1))  # empty pencils cost time too
    if agents.box is None:
        extents = np.ptp(agents.positions[1:], axis=1)
        counts = tuple(int(min(extent / width + 3, most)) for extent in extents)
        return counts, (width,) * len(counts)
    counts = tuple(int(max(1, min(side / width, most))) for side in agents.box[1:])
    return counts, tuple(side / n for side, n in zip(agents.box[1:], counts, strict=True))


@formula
def _share(count: int, worker: int, workers: int) -> tuple[int, int]:
    return count * worker // workers, count * (worker + 1) // workers


@task
def _number_share(
    positions: FloatArray,
    periods: Vector,
    counts: tuple[int, ...],
    widths: Vector,
    numbers: IntArray,
    tallies: IntArray,
    worker: int,
) -> None:
    start, stop = _share(len(numbers), worker, len(tallies))
    for i in range(start, stop):
        number = 0
        for axis in range(len(periods) - 1, -1, -1):
            x, period = positions[axis, i], periods[axis]
            if period > 0 and not 0 <= x < period:
                x %= period
                positions[axis, i] = x
            if axis > 0:
                count = counts[axis - 1]
                cell = np.floor(x / widths[axis - 1])
                if period == 0:
                    cell -= count * np.floor(cell / count)
                number = number * count + int(min(max(0.0, cell), count - 1.0))
        numbers[i] = number
        tallies[worker, number] += 1


@parallel
def _number_pencils(
    positions: FloatArray,
    periods: Vector,
    counts: tuple[int, ...],
    widths: Vector,
    numbers: IntArray,
    tallies: IntArray,
) -> None:
    for worker in prange(len(tallies)):
        _number_share(positions, periods, counts, widths, numbers, tallies, signed(worker))


@parallel
def _group(numbers: IntArray, cursors: IntArray, order: IntArray) -> None:
    """A stable counting sort. There is only one stable order, however many workers make it."""
    for worker in prange(len(cursors)):
        start, stop = _share(len(numbers), signed(worker), len(cursors))
        for i in range(start, stop):
            order[cursors[worker, numbers[i]]] = i
            cursors[worker, numbers[i]] += 1


@task
def _radix_sort(
    x: FloatArray, bin_width: float, order: IntArray, along: IntArray, scratch: IntArray
) -> None:
    """Sort one pencil by bin: in one pass, or a few if it holds a distant straggler."""
    count = len(order)
    bins, members, sorted_bins = scratch[:count], scratch[count:], scratch[2 * count :]
    cursors = scratch[3 * count :]
    lowest, highest = 2**61, -(2**61)
    for i in range(count):
        bins[i] = int(min(max(-(2.0**61), np.floor(x[order[i]] / bin_width)), 2.0**61))
        lowest, highest = min(lowest, bins[i]), max(highest, bins[i])
    span, bits, shift = highest - lowest, 4, 0
    while 1 << bits <= min(span, 4 * count):
        bits += 1
    mask = (1 << bits) - 1
    while shift < 63 and span >> shift > 0:
        digits = min(mask, span >> shift) + 1
        for digit in range(digits + 1):
            cursors[digit] = 0
        for i in range(count):
            cursors[((bins[i] - lowest) >> shift & mask) + 1] += 1
        total = 0
        for digit in range(digits):
            total += cursors[digit]
            cursors[digit] = total
        for i in range(count):
            digit = (bins[i] - lowest) >> shift & mask
            members[cursors[digit]], sorted_bins[cursors[digit]] = order[i], bins[i]
            cursors[digit] += 1
        for i in range(count):
            order[i], bins[i] = members[i], sorted_bins[i]
        shift += bits
    for i in range(count):
        along[i] = bins[i]


@task
def _order_share(
    x: FloatArray, bin_width: float, starts: IntArray, order: IntArray, along: IntArray
) -> None:
    longest = 0
    for pencil in range(len(starts) - 1):
        longest = max(longest, starts[pencil + 1] - starts[pencil])
    scratch = np.empty(11 * longest + 17, np.int64)  # 3 per agent, and up to 8 digits per agent
    for pencil in range(len(starts) - 1):
        start, stop = starts[pencil], starts[pencil + 1]
        if stop > start:
            _radix_sort(x, bin_width, order[start:stop], along[start:stop], scratch)


@parallel
def _order_along(
    x: FloatArray,
    bin_width: float,
    starts: IntArray,
    shares: IntArray,
    order: IntArray,
    along: IntArray,
) -> None:
    for worker in prange(len(shares) - 1):
        _order_share(x, bin_width, starts[shares[worker] : shares[worker + 1] + 1], order, along)


@parallel
def _permute(values: IntArray, order: IntArray, scratch: IntArray) -> None:
    for i in prange(len(order)):
        scratch[i] = values[np.uint64(order[i])]
    for i in prange(len(order)):
        values[i] = scratch[i]
