"""How far away the k-th nearest agent is, among those seen.

The search starts at a radius that served the last four agents, and widens until it holds enough.
From step to step, the width of the cell list's rows follows the typical radius.
"""

import math
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import Agents
from boids.engine.cell_list import Grid
from boids.engine.surroundings import (
    MARGIN,
    Surroundings,
    find_rows,
    find_runs,
    folded_periods,
    rows_aside,
)
from boids.jit import shared, task
from boids.lanes import WIDTH, Lanes
from boids.rules.sight import Flock, Found, Four, look

_LOG_UNIT = 1 / 64  # logarithms are added as whole numbers of these, so that order cannot matter
_ROOM = 1.3  # times the typical radius, which is wide enough for nearly all


class Nearest(NamedTuple):
    """Work space for the k nearest."""

    least: FloatArray  # the k + 1 least values so far, in order, with four lanes for each
    tally: IntArray  # the sum of the logarithms of the radii that held k, and their number


def first_reach(agents: Agents, k: int) -> float:
    """A width for the rows before any step, from a sample of the agents."""
    from scipy.spatial import KDTree  # slow to import, and most runs never need it

    points = agents.wrap(agents.positions.T.copy())
    tree = KDTree(points, balanced_tree=False, boxsize=np.array(agents.periods))
    radii = np.ravel(tree.query(points[:: agents.count // 256 + 1], k=[k + 1])[0])
    radii = radii[(radii > 0) & np.isfinite(radii)]
    return _ROOM * float(np.median(radii)) if len(radii) else 1.0


@shared
def next_reach(reach: float, tallies: IntArray) -> float:
    """The width for the next step, from each worker's `Nearest.tally`."""
    logarithms = count = 0
    for worker in range(len(tallies)):
        logarithms, count = logarithms + tallies[worker, 0], count + tallies[worker, 1]
    return _ROOM * math.exp(_LOG_UNIT * logarithms / count) if count else reach


@task
def _rank(
    flock: Flock, four: Four, around: Surroundings, found: Found, least: FloatArray, tie: Lanes
) -> None:
    """Find the least squared distances of those seen.

    With a ``tie`` of zero or more, rank instead the ids of those at that square, after all nearer.
    """
    far, by_id = lanes.repeat((np.inf,)), lanes.highest(tie) >= 0
    for place in range(0, len(least), WIDTH):
        lanes.store(least, place, far)
    for run in range(found.runs):
        origins = four.positions - lanes.load_one(around.shifts, run, four.positions)
        for j in range(around.runs[run, 0], around.runs[run, 1]):
            other = look(flock, four, origins, j, found.periods)
            value = lanes.where(other.seen, other.square, far)
            if by_id:
                tied = lanes.where(value <= tie, flock.ids[j], far)
                value = lanes.where(value < tie, -1.0, tied)
            for place in range(0, len(least), WIDTH):
                held = lanes.load(least, place, far)
                lanes.store(least, place, lanes.minimum(held, value))
                value = lanes.maximum(held, value)


@task
def find_nearest(
    flock: Flock,
    grid: Grid,
    periods: Vector,
    four: Four,
    place: tuple[int, int, float],
    around: Surroundings,
    nearest: Nearest,
) -> tuple[Found, Lanes, Lanes, float]:
    """The runs that hold the k nearest, the k-th one's square and id, and a radius to try next."""
    (row, stop, radius), least, growth = place, nearest.least, 1.5
    none, kth = lanes.repeat((-1.0,)), len(least) - 2 * WIDTH
    while True:
        aside = rows_aside(grid, radius)
        rows = find_rows(grid, periods, row, aside, around)
        runs = find_runs(grid, periods, (four.start, stop), radius, rows, around)
        found = Found(runs, folded_periods(grid, periods, radius))
        _rank(flock, four, around, found, least, none)
        limit = lanes.load(least, kth, none)
        needed = math.sqrt(lanes.highest(limit)) * (1 + MARGIN)
        if needed <= radius or radius == np.inf:
            break
        radius, growth = min(needed, max(growth * radius, grid.reach)), growth * growth

    last_id = lanes.repeat((np.inf,))
    tied = (lanes.load(least, kth + WIDTH, none) <= limit) & (limit < np.inf)
    if lanes.highest(lanes.where(tied, 1.0, 0.0)):
        _rank(flock, four, around, found, least, limit)
        last_id = lanes.load(least, kth, none)
    if not 0 < needed < np.inf:
        return found, limit, last_id, grid.reach
    nearest.tally[0] += int(math.log(needed) / _LOG_UNIT)
    nearest.tally[1] += 1
    radius = _ROOM * needed if needed > grid.reach else min(2 * needed, grid.reach)
    return found, limit, last_id, radius
