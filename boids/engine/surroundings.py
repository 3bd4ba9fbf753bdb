"""Everybody near a few agents of one row, each by the shortest way, as runs of the arrays.

A pair force acts from every periodic image, which `boids.engine.neighbours` visits. A rule counts
each agent once, and may look further than the cell list's reach. Where a search would meet itself
round the box, it is folded: it takes everybody along that axis once, and leaves the choice of image
to the caller.
"""

from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.cell_list import CELLS_PER_REACH, Grid
from boids.engine.neighbours import first_from
from boids.jit import formula, task

MARGIN = 1e-9  # by which rows must be wider than a search, to be safe from rounding


class Surroundings(NamedTuple):
    """Work space. `find_rows` fills the first two arrays, and `find_runs` the others."""

    rows: IntArray  # for each row: its start, its stop, and those of its last run
    row_shifts: FloatArray  # of shape (3, rows), what takes its agents to the right image
    runs: IntArray  # for each run: its start and its stop
    shifts: FloatArray  # of shape (3, runs)


@formula
def room_for(rows: int) -> Surroundings:
    runs = 3 * rows
    return Surroundings(
        np.empty((rows, 4), np.int64),
        np.empty((3, rows)),
        np.empty((runs, 2), np.int64),
        np.empty((3, runs)),
    )


@formula
def rows_aside(grid: Grid, radius: float) -> int:
    """How far a search goes to either side."""
    return 1 if radius <= grid.reach else int(min(1e15, radius / grid.reach * (1 + MARGIN))) + 1


@formula
def folded_periods(grid: Grid, periods: Vector, radius: float) -> Vector:
    """The periods of the axes on which a search is folded, with zeros for the rest."""
    across = 2 * rows_aside(grid, radius) + 1
    along = 0.0 if 2 * radius * (1 + MARGIN) < periods[0] else periods[0]
    last = periods[-1] if across > grid.layers else 0.0
    if len(periods) == 3:
        return along, periods[1] if across > grid.rows else 0.0, last
    return along, last


@formula
def _span(own: int, aside: int, count: int) -> Run:
    return (0, count) if 2 * aside + 1 > count else (own - aside, own + aside + 1)


@formula
def _image(place: int, count: int) -> int:
    return int(place >= count) - int(place < 0)


@task
def find_rows(grid: Grid, periods: Vector, own: int, aside: int, around: Surroundings) -> int:
    """List the rows up to ``aside`` from the row ``own`` that hold anybody, and say how many."""
    own_layer, own_row = divmod(own, grid.rows) if len(periods) == 3 else (own, 0)
    first_layer, layer_stop = _span(own_layer, aside, grid.layers)
    first_row, row_stop = _span(own_row, aside, grid.rows)
    count = 0
    for layer in range(first_layer, layer_stop):
        layer_image = _image(layer, grid.layers)
        for row in range(first_row, row_stop):
            row_image = _image(row, grid.rows)
            number = (layer - layer_image * grid.layers - row_image) * grid.rows + row
            start, stop = grid.starts[number], grid.starts[number + 1]
            if start < stop:
                around.rows[count, 0], around.rows[count, 1] = start, stop
                around.rows[count, 2] = around.rows[count, 3] = start
                around.row_shifts[1, count] = row_image * periods[1]
                around.row_shifts[len(periods) - 1, count] = layer_image * periods[-1]
                count += 1
    return count


@formula
def _first_near(cells: IntArray, start: int, stop: int, guess: int, lowest: int) -> int:
    """`first_from`, with no branch to mispredict if the answer lies just after the ``guess``."""
    behind = cells[np.uint64(max(guess - 1, start))] >= lowest
    below: int = lanes.count_below(cells, guess, stop, lowest)
    if (behind & (guess > start)) | (below == lanes.WINDOW):
        return first_from(cells, start, stop, lowest)
    return guess + below


@formula
def _list_run(around: Surroundings, periods: Vector, n: int, row: int, run: Run, image: int) -> int:
    place = np.uint64(n)
    around.runs[place, 0], around.runs[place, 1] = run
    around.shifts[0, place] = image * periods[0]
    for axis in range(1, len(periods)):
        around.shifts[axis, place] = around.row_shifts[axis, np.uint64(row)]
    return n + int(run[0] < run[1])


@task
def find_runs(
    grid: Grid, periods: Vector, own: Run, radius: float, rows: int, around: Surroundings
) -> int:
    """List the runs of the first ``rows`` that may lie within ``radius`` of the agents ``own``."""
    cells, per_length = grid.cells, CELLS_PER_REACH / grid.reach
    folded = folded_periods(grid, periods, radius)[0] > 0
    extent = 2**62 if folded else int(min(2.0**62, radius * per_length * (1 + MARGIN) + 1))
    lowest, beyond = cells[own[0]] - extent, cells[own[1] - 1] + extent + 1
    count = 0
    for row in range(rows):
        bounds = around.rows[np.uint64(row)]
        first = _first_near(cells, bounds[0], bounds[1], bounds[2], lowest)
        last = _first_near(cells, bounds[0], bounds[1], bounds[3], beyond)
        bounds[2], bounds[3] = first, last
        count = _list_run(around, periods, count, row, (first, last), 0)

    period = int(min(2.0**61, periods[0] * per_length))  # in cells, and up to one too few
    if periods[0] and not folded and (lowest <= 0 or beyond >= period):
        for row in range(rows):
            start, stop = around.rows[row, 0], around.rows[row, 1]
            if lowest <= 0:
                guess = max(start, stop - lanes.WINDOW + 1)
                first = _first_near(cells, start, stop, guess, lowest + period - 1)
                count = _list_run(around, periods, count, row, (first, stop), -1)
            if beyond >= period:
                last = _first_near(cells, start, stop, start, beyond - period + 1)
                count = _list_run(around, periods, count, row, (start, last), 1)
    return count
