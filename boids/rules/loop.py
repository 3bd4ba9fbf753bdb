"""The loop that gives every agent its new heading, for any `Law`.

It takes four agents of a row at a time, one in each lane, and shows them the others one by one.
An agent's sums thus run in the order of the cell list, whoever shares out the work.
"""

from typing import Any, NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, Run, Vector
from boids.engine.agents import own_or
from boids.engine.cell_list import Cells
from boids.engine.neighbours import first_from
from boids.engine.surroundings import (
    ListedRows,
    Surroundings,
    find_runs,
    folded_periods,
    run_at,
    search_from,
    zeros,
)
from boids.jit import formula, method, routine
from boids.lanes import WIDTH, Lanes
from boids.rules.base import Law, Other, Own, RandomKeys
from boids.rules.nearest import Nearest, find_nearest
from boids.rules.sight import Focal, Found, RuleArrays, as_plain, is_plain, look

_terms, _heading = method("terms"), method("heading")


class Sight(NamedTuple):
    radius: float
    cosine: float  # of half the view, or below -1 for all round
    key: int  # of this step's random numbers
    noise: float  # the rule's own


@formula
def _read(traits: FloatArray, read: Vector, start: int, stop: int) -> Any:
    """The traits that the rule reads, of the agents from ``start``."""
    if len(read) == 0:
        return ()
    return lanes.components(lanes.load_before(traits, start, stop, lanes.repeat(read)))


@formula
def _read_one(traits: FloatArray, read: Vector, j: int) -> Any:
    if len(read) == 0:
        return ()
    return lanes.components(lanes.load_one(traits, j, lanes.repeat(read)))


@formula
def _four_from(
    flock: RuleArrays, periods: Vector, own: Run, sight: Sight
) -> tuple[Focal, RandomKeys]:
    """Lanes beyond the end of the row repeat the first agent."""
    (i, stop), like = own, lanes.repeat(periods)
    place = lanes.load_one(flock.positions, i, like)
    heading = lanes.load_one(flock.headings, i, like)
    positions = lanes.load_before(flock.positions, i, stop, place)
    headings = lanes.load_before(flock.headings, i, stop, heading)
    ids, last = flock.ids, stop - 1
    second, third = ids[np.uint64(min(i + 1, last))], ids[np.uint64(min(i + 2, last))]
    dice = RandomKeys(sight.key, (ids[np.uint64(i)], second, third, ids[np.uint64(last)]))
    return Focal(i, positions, headings, sight.cosine), dice


@formula
def _sum_terms(
    flock: RuleArrays,
    law: Law,
    around: Surroundings,
    viewpoint: tuple[Focal, Found],
    limit: Lanes,
    last_id: Lanes,
    tied: bool,
    traits: tuple[Lanes, ...],
) -> Any:
    """Over those with a square below the ``limit``, or if ``tied`` on it, up to the last id."""
    four, found = viewpoint
    offset, square, heading, near, seen = look(flock, four, four.positions, 0, found.periods)
    sums = lanes.zero_each(_terms(law, Other(offset, square, heading, near, seen, traits, traits)))
    for run in range(found.runs):
        origins = four.positions - lanes.load_one(around.shifts, run, four.positions)
        j, stop = run_at(around.runs, run)
        while j < stop:
            offset, square, heading, near, seen = look(flock, four, origins, j, found.periods)
            within = square < limit
            if tied:
                within = within | ((square <= limit) & (last_id >= flock.ids[np.uint64(j)]))
            theirs = _read_one(flock.traits, flock.trait_rows.read, j)
            other = Other(offset, square, heading, near & within, seen & within, theirs, traits)
            sums = lanes.add_each(sums, _terms(law, other))
            j += 1
    return sums


@routine
def steer(
    flock: RuleArrays,
    grid: Cells,
    periods: Vector,
    law: Law,
    sight: Sight,
    around: Surroundings,
    k: int | None,
    nearest: Nearest,
    part: Run,
) -> None:
    """Find the new headings of a ``part`` of the agents."""
    i, end = part
    row = first_from(grid.starts, 0, len(grid.starts), i + 1) - 1
    limit = last_id = lanes.repeat((sight.radius**2,))
    found = Found(0, folded_periods(grid, periods, sight.radius))
    search, tied = ListedRows(row, -1, 0, grid.reach), False
    while i < end:
        while grid.starts[row + 1] <= i:
            row += 1
        stop = min(i + WIDTH, end, grid.starts[row + 1])
        four, dice = _four_from(flock, periods, (i, stop), sight)
        search = search_from(grid, periods, row, search.radius, search, around)
        if k is None:
            runs = find_runs(grid, periods, (i, stop), sight.radius, search.rows, around, False)
            found = Found(runs, found.periods)
        else:
            found, limit, last_id, tied, search = find_nearest(
                flock, grid, periods, four, stop, search, around, k, nearest
            )
        rows = flock.trait_rows
        traits = _read(flock.traits, rows.read, i, stop)
        if is_plain(four, found) and not tied:
            viewpoint = as_plain(four, found)
            sums = _sum_terms(flock, law, around, viewpoint, limit, last_id, False, traits)
        else:
            sums = _sum_terms(flock, law, around, (four, found), limit, last_id, tied, traits)
        goal = own_or(flock.traits, rows.goal, i, stop, lanes.repeat(zeros(periods)))
        noise = own_or(flock.traits, rows.noise, i, stop, lanes.repeat((sight.noise,)))
        own = Own(four.headings, sums, dice, goal, noise, traits)
        lanes.store_before(flock.velocities, i, stop, _heading(law, own))
        i = stop
