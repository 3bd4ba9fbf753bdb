"""The loop that gives every agent its new heading, for any `Law`.

It takes four agents of a row at a time, one in each lane, and shows them the others one by one.
An agent's sums thus run in the order of the cell list, whoever shares out the work.
"""

from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import IntArray, Run, Vector
from boids.engine.cell_list import Grid
from boids.engine.neighbours import first_from
from boids.engine.surroundings import (
    Surroundings,
    find_rows,
    find_runs,
    folded_periods,
)
from boids.jit import formula, method, task
from boids.lanes import WIDTH
from boids.rules.base import Dice, Law, Other, Own
from boids.rules.nearest import Nearest, find_nearest
from boids.rules.sight import Flock, Found, Four, look

_terms, _heading = method("terms"), method("heading")


class Sight(NamedTuple):
    radius: float
    cosine: float  # of half the view, or below -1 for all round
    key: int  # of this step's random numbers


@formula
def _four_from(flock: Flock, periods: Vector, own: Run, sight: Sight) -> tuple[Four, Dice]:
    """Lanes beyond the end of the row repeat the first agent."""
    (i, stop), like, ids = own, lanes.repeat(periods), flock.ids
    positions = lanes.load_before(
        flock.positions, i, stop, lanes.load_one(flock.positions, i, like)
    )
    headings = lanes.load_before(flock.headings, i, stop, lanes.load_one(flock.headings, i, like))
    four_ids = ids[i], ids[min(i + 1, stop - 1)], ids[min(i + 2, stop - 1)], ids[stop - 1]
    return Four(i, positions, headings, sight.cosine), Dice(sight.key, four_ids)


@task
def steer(
    flock: Flock,
    grid: Grid,
    periods: Vector,
    law: Law,
    sight: Sight,
    around: Surroundings,
    k: int | None,
    tally: IntArray,
    part: Run,
) -> None:
    """Find the new headings of a ``part`` of the agents."""
    i, end = part
    row = first_from(grid.starts, 0, len(grid.starts), i + 1) - 1
    limit = last_id = lanes.repeat((sight.radius**2,))
    found = Found(0, folded_periods(grid, periods, sight.radius))
    rows, radius = -1, grid.reach
    nearest = Nearest(np.empty(0 if k is None else WIDTH * (k + 1)), tally)
    while i < end:
        while grid.starts[row + 1] <= i:
            row, rows = row + 1, -1
        stop = min(i + WIDTH, end, grid.starts[row + 1])
        four, dice = _four_from(flock, periods, (i, stop), sight)
        if k is None:
            rows = find_rows(grid, periods, row, 1, around) if rows < 0 else rows
            runs = find_runs(grid, periods, (i, stop), sight.radius, rows, around)
            found = Found(runs, found.periods)
        else:
            found, limit, last_id, radius = find_nearest(
                flock, grid, periods, four, (row, stop, radius), around, nearest
            )

        sums = lanes.zero_each(_terms(law, look(flock, four, four.positions, i, periods)))
        for run in range(found.runs):
            origins = four.positions - lanes.load_one(around.shifts, run, four.positions)
            for j in range(around.runs[run, 0], around.runs[run, 1]):
                offset, square, heading, near, seen = look(flock, four, origins, j, found.periods)
                within = square < limit
                if k is not None:
                    within = within | ((square <= limit) & (last_id >= flock.ids[np.uint64(j)]))
                other = Other(offset, square, heading, near & within, seen & within)
                sums = lanes.add_each(sums, _terms(law, other))
        lanes.store_before(flock.velocities, i, stop, _heading(law, Own(four.headings, sums, dice)))
        i = stop
