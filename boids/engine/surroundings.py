"""Everybody near a few agents of one row, each by the shortest way, as runs of the arrays.

A pair force acts from every periodic image, which `boids.engine.neighbours` visits. A rule counts
each agent once, and may look further than the cell list's reach. Where a search would meet itself
round the box, or the rows repeat within it, the search is folded: it takes everybody along that
axis at most once, and leaves the choice of image to the caller.
"""

from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.cell_list import Cells, Sizes
from boids.engine.neighbours import first_near, row_image
from boids.jit import formula, routine, routine_with_arrays, shared

MARGIN = 1e-9  # by which rows must be wider than a search, to be safe from rounding
_CELLS_PER_REACH = 8  # few, as a rule sorts in every step


class Surroundings(NamedTuple):
    """Work space. `search_from` fills the first three arrays, and `find_runs` the others."""

    rows: IntArray  # for each row: its start and its stop
    guesses: IntArray  # for each row: the start and the stop of its last run
    row_shifts: FloatArray  # of shape (3, rows), what takes its agents to the right image
    runs: IntArray  # for each run: its start and its stop
    shifts: FloatArray  # of shape (3, runs)


class ListedRows(NamedTuple):
    """Which rows are listed in the `Surroundings`."""

    own: int
    aside: int  # how many to either side of it
    rows: int  # how many of those hold anybody
    radius: float


@shared
def sizes_for(reach: float, rows_repeat: bool) -> Sizes:
    """With rows that repeat, a small flock in a vast box costs no more than in open space."""
    cell_width = reach * (1 + 2 * MARGIN) / _CELLS_PER_REACH
    return Sizes(reach, reach * (1 + MARGIN), cell_width, rows_repeat)


@routine_with_arrays
def room_for(rows: int) -> Surroundings:
    runs = 3 * rows
    return Surroundings(
        np.empty(2 * rows, np.int64),
        np.empty(2 * rows, np.int64),
        np.empty((3, rows)),
        np.empty(2 * runs, np.int64),
        np.empty((3, runs)),
    )


@formula
def _rows_aside(grid: Cells, radius: float) -> int:
    """How far a search goes to either side."""
    return 1 if radius <= grid.reach else int(min(1e15, radius / grid.reach * (1 + MARGIN))) + 1


@formula
def _folded(grid: Cells, period: float, count: int, radius: float) -> float:
    may_repeat = period > 1.99 * count * grid.reach
    return period if may_repeat or 2 * _rows_aside(grid, radius) + 1 > count else 0.0


@formula
def folded_periods(grid: Cells, periods: Vector, radius: float) -> Vector:
    """The periods of the axes on which a search is folded, with zeros for the rest."""
    along = 0.0 if 2 * radius * (1 + MARGIN) < periods[0] else periods[0]
    last = _folded(grid, periods[-1], grid.layers, radius)
    if len(periods) == 3:
        return along, _folded(grid, periods[1], grid.rows, radius), last
    return along, last


@formula
def zeros(periods: Vector) -> Vector:
    """The folded periods of a search that is not folded."""
    if len(periods) == 3:
        return 0.0, 0.0, 0.0
    return 0.0, 0.0


@formula
def _span(own: int, aside: int, count: int) -> Run:
    return (0, count) if 2 * aside + 1 > count else (own - aside, own + aside + 1)


@routine
def _list_rows(grid: Cells, periods: Vector, own: int, aside: int, around: Surroundings) -> int:
    """List the rows up to ``aside`` from the row ``own`` that hold anybody, and say how many."""
    own_layer, own_row = divmod(own, grid.rows) if len(periods) == 3 else (own, 0)
    first_layer, layer_stop = _span(own_layer, aside, grid.layers)
    first_row, row_stop = _span(own_row, aside, grid.rows)
    count = 0
    for layer in range(first_layer, layer_stop):
        for row in range(first_row, row_stop):
            (start, stop), shift = row_image(grid, periods, layer, row, 0.0)
            if start < stop:
                _set_run(around.rows, count, (start, stop))
                _set_run(around.guesses, count, (start, start))
                for axis in range(len(periods)):
                    around.row_shifts[axis, count] = shift[axis]
                count += 1
    return count


@formula
def search_from(
    grid: Cells, periods: Vector, own: int, radius: float, last: ListedRows, around: Surroundings
) -> ListedRows:
    """List the rows within ``radius`` of the row ``own``, unless the ``last`` search has."""
    aside = _rows_aside(grid, radius)
    if own == last.own and aside == last.aside:
        return ListedRows(own, aside, last.rows, radius)
    return ListedRows(own, aside, _list_rows(grid, periods, own, aside, around), radius)


@formula
def _not_beyond(cells: IntArray, start: int, guess: int, lowest: int) -> int:
    """The ``guess``, or the ``start`` if it is too late for `first_near`."""
    return start if guess <= start or cells[np.uint64(guess - 1)] >= lowest else guess


@formula
def _list_run(around: Surroundings, periods: Vector, n: int, row: int, run: Run, image: int) -> int:
    _set_run(around.runs, n, run)
    around.shifts[0, np.uint64(n)] = image * periods[0] if image else 0.0
    for axis in range(1, len(periods)):
        around.shifts[axis, np.uint64(n)] = around.row_shifts[axis, np.uint64(row)]
    return n + int(run[0] < run[1])


@formula
def run_at(runs: IntArray, n: int) -> Run:
    return runs[np.uint64(2 * n)], runs[np.uint64(2 * n + 1)]


@formula
def _set_run(runs: IntArray, n: int, run: Run) -> None:
    runs[np.uint64(2 * n)], runs[np.uint64(2 * n + 1)] = run


@formula
def find_runs(
    grid: Cells,
    periods: Vector,
    own: Run,
    radius: float,
    rows: int,
    around: Surroundings,
    may_widen: bool,
) -> int:
    """List the runs of the first ``rows`` that may lie within ``radius`` of the agents ``own``.

    Each is sought from where the row's last run was, which only a wider radius can be behind.
    """
    cells, per_length = grid.cells, 1 / grid.cell_width
    folded = folded_periods(grid, periods, radius)[0] > 0
    extent = 2**62 if folded else int(min(2.0**62, radius * per_length * (1 + MARGIN) + 1))
    lowest, beyond = cells[np.uint64(own[0])] - extent, cells[np.uint64(own[1] - 1)] + extent + 1
    count = 0
    for row in range(rows):
        (start, stop), (first, last) = run_at(around.rows, row), run_at(around.guesses, row)
        if may_widen:
            first = _not_beyond(cells, start, max(start, first - 4), lowest)
        first, last = first_near(cells, first, stop, lowest), first_near(cells, last, stop, beyond)
        _set_run(around.guesses, row, (first, last))
        count = _list_run(around, periods, count, row, (first, last), 0)

    period = int(min(2.0**61, periods[0] * per_length))  # in cells, and up to one too few
    if periods[0] and not folded and (lowest <= 0 or beyond >= period):
        for row in range(rows):
            start, stop = run_at(around.rows, row)
            if lowest <= 0:
                wrapped = lowest + period - 1
                first = _not_beyond(cells, start, stop - lanes.WINDOW + 1, wrapped)
                first = first_near(cells, first, stop, wrapped)
                count = _list_run(around, periods, count, row, (first, stop), -1)
            if beyond >= period:
                last = first_near(cells, start, stop, beyond - period + 1)
                count = _list_run(around, periods, count, row, (start, last), 1)
    return count
