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
from boids.engine.cell_list import Cells
from boids.engine.surroundings import (
    MARGIN,
    ListedRows,
    Surroundings,
    find_runs,
    folded_periods,
    run_at,
    search_from,
)
from boids.jit import formula, routine, routine_with_arrays, shared
from boids.lanes import WIDTH, Lanes
from boids.rules.sight import Focal, Found, RuleArrays, as_plain, is_plain, look

_LOG_UNIT = 1 / 64  # logarithms are added as whole numbers of these, so that order cannot matter
_QUEUE = 256
_ROOM = 1.22  # times the typical radius, which is wide enough for nearly all


class Nearest(NamedTuple):
    """Work space. Each entry of the first two arrays has four lanes."""

    least: FloatArray  # the least values so far, in order: k + 1 or more
    queue: FloatArray  # values that wait to be held against them
    tally: IntArray  # the sum of the logarithms of the radii that held k, and their number


@routine_with_arrays
def room_for_nearest(k: int | None, tally: IntArray) -> Nearest:
    entries = 0 if k is None else (k // 4 + 1) * 4
    return Nearest(np.empty(WIDTH * entries), np.empty(WIDTH * _QUEUE), tally)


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


@formula
def _in_order(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    return lanes.minimum(first, second), lanes.maximum(first, second)


@formula
def _empty_queue(nearest: Nearest, count: int) -> None:
    """Insert with no branch, into four entries at a time. What they pass on goes to the next."""
    least, queue, like = nearest.least, nearest.queue, lanes.repeat((0.0,))
    for place in range(0, len(least), 4 * WIDTH):
        a, b = lanes.load(least, place, like), lanes.load(least, place + WIDTH, like)
        c = lanes.load(least, place + 2 * WIDTH, like)
        d = lanes.load(least, place + 3 * WIDTH, like)
        for entry in range(count):
            a, value = _in_order(a, lanes.load(queue, WIDTH * entry, like))
            b, value = _in_order(b, value)
            c, value = _in_order(c, value)
            d, value = _in_order(d, value)
            lanes.store(queue, WIDTH * entry, value)
        for held in a, b, c, d:
            lanes.store(least, place, held)
            place += WIDTH


@formula
def _rank(
    flock: RuleArrays,
    around: Surroundings,
    viewpoint: tuple[Focal, Found],
    nearest: Nearest,
    bound: Lanes,
    by_id: bool,
) -> int:
    """Find the least squared distances of those seen, as far as they are below the ``bound``.

    Or rank ``by_id`` those on the bound, after all nearer. Returns how many agents it looked at.
    """
    (four, found), far = viewpoint, lanes.repeat((np.inf,))
    ceiling = np.inf if by_id else lanes.highest(bound)
    for place in range(0, len(nearest.least), WIDTH):
        lanes.store(nearest.least, place, far)
    count = looks = 0
    for run in range(found.runs):
        origins = four.positions - lanes.load_one(around.shifts, run, four.positions)
        j, stop = run_at(around.runs, run)
        looks += stop - j
        while j < stop:
            other = look(flock, four, origins, j, found.periods)
            value = lanes.where(other.seen, other.square, far)
            if by_id:
                tied = lanes.where(value <= bound, flock.ids[np.uint64(j)], far)
                value = lanes.where(value < bound, -1.0, tied)
            lanes.store(nearest.queue, WIDTH * count, value)
            count += lanes.any_below(value, ceiling)
            if count == _QUEUE:
                _empty_queue(nearest, count)
                count = 0
            j += 1
    _empty_queue(nearest, count)
    return looks


# One copy that is not made part of its callers serves all the rarer cases.
_rank_any = routine(getattr(_rank, "py_func", _rank))  # it is plain if the compiler is off


@formula
def find_nearest(
    flock: RuleArrays,
    grid: Cells,
    periods: Vector,
    four: Focal,
    stop: int,
    search: ListedRows,
    around: Surroundings,
    k: int,
    nearest: Nearest,
) -> tuple[Found, Lanes, Lanes, bool, ListedRows]:
    """Returns the runs that hold the k nearest, a limit to their squared distances, the last id on
    that limit, whether that id is needed to break a tie, and the search to try next."""
    radius, growth = search.radius, 1.4
    while True:
        runs = find_runs(grid, periods, (four.start, stop), radius, search.rows, around, True)
        found = Found(runs, folded_periods(grid, periods, radius))
        bound = lanes.repeat((radius * radius,))
        if is_plain(four, found):
            looks = _rank(flock, around, as_plain(four, found), nearest, bound, False)
        else:
            looks = _rank_any(flock, around, (four, found), nearest, bound, False)
        limit = lanes.load(nearest.least, WIDTH * (k - 1), bound)
        needed = math.sqrt(lanes.highest(limit)) * (1 + MARGIN)
        if needed <= radius or radius == np.inf:
            break
        wider = np.inf if 2 * looks > len(flock.ids) else max(growth * radius, grid.reach)
        radius, growth = min(needed, wider), 1.3 * growth
        search = search_from(grid, periods, search.own, radius, search, around)

    last_id = runner_up = lanes.minimum(lanes.load(nearest.least, WIDTH * k, bound), bound)
    tied = lanes.highest(lanes.where((runner_up <= limit) & (limit < np.inf), 1.0, 0.0)) > 0
    if tied:
        _rank_any(flock, around, (four, found), nearest, limit, True)
        last_id = lanes.load(nearest.least, WIDTH * (k - 1), bound)
    else:
        limit = runner_up
    radius = grid.reach
    if 0 < needed < np.inf:
        nearest.tally[0] += int(math.log(needed) / _LOG_UNIT)
        nearest.tally[1] += 1
        radius = needed if needed > _ROOM * radius else min(2 * needed, radius)
    return found, limit, last_id, tied, ListedRows(search.own, search.aside, search.rows, radius)
