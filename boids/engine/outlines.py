"""The edges of all polygons, in a grid of cells that each list the edges near them.

A question about a place then looks at one cell, however many edges lie elsewhere. Each edge has
the free side on its left. The *depth* of a place is the number of walls that cover it.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from boids.arrays import FloatArray, IntArray, Vector
from boids.geometry import nearest_image
from boids.jit import formula, routine, serial

_CELLS_ACROSS, _MOST_CELLS_ALONG = 256, 2048
_RIM = 2  # cells round the polygons
_MARGIN = 0.5  # cells, within which a cell lists the edges round it
_PROBE_X, _PROBE_Y = math.pi - 2.65, math.e - 2.2  # in a cell; no edge passes through it by design
_ROUNDING = 1e-14  # of the coordinates


class Outlines(NamedTuple):
    edges: FloatArray  # for each: x and y of its start, of its end, and of its normal
    starts: IntArray  # where each cell's list begins in ``members``
    members: IntArray
    gaps: FloatArray  # for each cell, a distance within which it has no unlisted edge
    depths: IntArray  # at each cell's probe
    middle: tuple[float, float]
    shape: tuple[int, int]  # columns and rows
    cell: float
    periods: tuple[float, float]
    tanks: int  # the depth far outside


def outlines_of(rings: Sequence[FloatArray], tanks: int, periods: tuple[float, float]) -> Outlines:
    """The ``rings`` of corners, of which so many are ``tanks``, lie within any periodic box."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    periods = (0.0, 0.0) if tanks else periods  # Nobody gets from a tank to its image.
    corners = np.concatenate(rings)
    low, sides = corners.min(axis=0), np.ptp(corners, axis=0)
    cell = max(math.sqrt(sides.prod()) / _CELLS_ACROSS, sides.max() / _MOST_CELLS_ALONG)
    middle, shape = low + sides / 2, np.ceil(sides / cell).astype(int) + 2 * _RIM
    ends = np.concatenate([np.hstack([ring, np.roll(ring, -1, axis=0)]) for ring in rings])
    close = np.greater(periods, 0) & (periods - sides < 2 * (_RIM + 1) * cell)
    shifts = product(
        *((0, -side, side) if near else (0,) for side, near in zip(periods, close, strict=True))
    )
    ends = np.concatenate([ends + 2 * shift for shift in shifts])
    along = ends[:, 2:] - ends[:, :2]
    normals = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]

    in_cells = (ends - np.tile(middle - shape * cell / 2, 2)) / cell
    cells, members = _lists(in_cells, shape)
    sizes = np.bincount(cells, minlength=shape.prod())
    gaps = np.asarray(distance_transform_edt(sizes.reshape(shape) == 0)) - math.sqrt(2)
    for axis in np.flatnonzero(periods):  # An image may be nearer than the polygons themselves.
        reach = abs(np.indices(tuple(shape))[axis] + 0.5 - shape[axis] / 2) + 0.5
        gaps = np.minimum(gaps, (periods[axis] - sides[axis] / 2) / cell - reach)
    return Outlines(
        edges=np.hstack([ends, normals]),
        starts=np.append(0, np.cumsum(sizes)),
        members=members[np.argsort(cells, kind="stable")],
        gaps=cell * gaps.clip(0.99 * _MARGIN).ravel(),
        depths=tanks + _crossings(in_cells, shape).ravel(),
        middle=tuple(middle.tolist()),
        shape=tuple(shape.tolist()),
        cell=float(cell),
        periods=periods,
        tanks=tanks,
    )


def _spans(low: FloatArray, high: FloatArray, size: int) -> tuple[IntArray, IntArray]:
    """Each span's number, beside each whole number from floor(low) to floor(high) below size."""
    first, stop = (np.floor(x).clip(0, size).astype(np.int64) for x in (low, high + 1))
    counts = np.maximum(stop - first, 0)
    owners = np.repeat(np.arange(len(low)), counts)
    return owners, (first - np.cumsum(counts) + counts)[owners] + np.arange(len(owners))


def _lists(ends: FloatArray, shape: IntArray) -> tuple[IntArray, IntArray]:
    """The pairs of a cell and an edge that are within the margin. Lengths are in cells."""
    heights = np.sort(ends[:, 1::2], axis=1)
    edges, rows = _spans(heights[:, 0] - _MARGIN, heights[:, 1] + _MARGIN, shape[1])
    ax, ay, bx, by = ends[edges].T
    rise = np.where(abs(by - ay) < 1e-12, 1e-12, by - ay)
    x = [
        ax + (bx - ax) * ((rows + y - ay) / rise).clip(0, 1)
        for y in (-1.01 * _MARGIN, 1 + 1.01 * _MARGIN)
    ]
    pairs, columns = _spans(np.minimum(*x) - _MARGIN, np.maximum(*x) + _MARGIN, shape[0])
    return columns * shape[1] + rows[pairs], edges[pairs]


def _crossings(ends: FloatArray, shape: IntArray) -> IntArray:
    """The walls entered less those left, on the way from the far left to each cell's probe."""
    heights = np.sort(ends[:, 1::2], axis=1) - _PROBE_Y
    edges, rows = _spans(heights[:, 0] + 1, heights[:, 1], shape[1])
    ax, ay, bx, by = ends[edges].T
    x = ax + (bx - ax) * (rows + _PROBE_Y - ay) / (by - ay)
    changes = np.zeros((shape[0] + 1, shape[1]), np.int64)
    columns = np.ceil(x - _PROBE_X).clip(0, shape[0]).astype(np.int64)
    np.add.at(changes, (columns, rows), np.where(by > ay, 1, -1))
    return changes.cumsum(axis=0)[:-1]


@formula
def outline_slack(outlines: Outlines | None, x: float, y: float) -> float:
    """More than rounding can move a point or an edge."""
    if outlines is None:
        return 0.0
    size = abs(outlines.middle[0]) + abs(outlines.middle[1]) + outlines.cell * max(outlines.shape)
    return float(_ROUNDING * (size + max(outlines.periods) + abs(x) + abs(y)))


@formula
def _locate(outlines: Outlines, x: float, y: float) -> tuple[float, float, int, float]:
    """The point's image among the polygons, its cell or -1 beyond them all, and that cell's gap."""
    (columns, rows), (mid_x, mid_y), cell = outlines.shape, outlines.middle, outlines.cell
    across = nearest_image(x - mid_x, outlines.periods[0])
    up = nearest_image(y - mid_y, outlines.periods[1])
    if outlines.periods[0]:
        x, y = mid_x + across, mid_y + up
    column, row = across / cell + columns / 2, up / cell + rows / 2
    if not (0 <= column < columns and 0 <= row < rows):
        return x, y, -1, cell * (_RIM + max(-column, column - columns, -row, row - rows))
    number = int(column) * rows + int(row)
    return x, y, number, outlines.gaps[number]


@formula
def _is_left(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> bool:
    return (bx - ax) * (y - ay) > (by - ay) * (x - ax)


@routine
def outline_clearance(outlines: Outlines | None, x: float, y: float) -> tuple[float, float, float]:
    """How far a point is on the free side, and the nearest edge's normal. Far off, it is less."""
    if outlines is None:
        return math.inf, 0.0, 0.0
    x, y, number, gap = _locate(outlines, x, y)
    if number < 0:
        return -gap if outlines.tanks else gap, 0.0, 0.0
    (columns, rows), edges = outlines.shape, outlines.edges
    probe_x = outlines.middle[0] + outlines.cell * (number // rows + _PROBE_X - columns / 2)
    probe_y = outlines.middle[1] + outlines.cell * (number % rows + _PROBE_Y - rows / 2)
    depth, least, normal = outlines.depths[number], gap * gap, (0.0, 0.0)
    for entry in range(outlines.starts[number], outlines.starts[number + 1]):
        n = np.uint64(outlines.members[entry])
        ax, ay, bx, by, nx, ny = (
            edges[n, 0],
            edges[n, 1],
            edges[n, 2],
            edges[n, 3],
            edges[n, 4],
            edges[n, 5],
        )
        if _is_left(probe_x, probe_y, x, y, ax, ay) != _is_left(probe_x, probe_y, x, y, bx, by):
            depth += int(_is_left(ax, ay, bx, by, probe_x, probe_y)) - _is_left(
                ax, ay, bx, by, x, y
            )
        beyond = max((ax - x) * ny - (ay - y) * nx, (x - bx) * ny - (y - by) * nx, 0.0)
        square = ((x - ax) * nx + (y - ay) * ny) ** 2 + beyond * beyond
        if square < least:
            least, normal = square, (nx, ny)
    return math.sqrt(least) * (-1 if depth > 0 else 1), normal[0], normal[1]


@routine
def outline_hit(
    outlines: Outlines | None, place: Vector, v: Vector, within: float, last: Vector
) -> tuple[float, float, float]:
    """When a path first enters an edge, and that edge's normal. It is ``within`` if none is met.

    ``last`` is the normal of the bounce that began the path, or zero.
    """
    if outlines is None:
        return within, 0.0, 0.0
    x, y, vx, vy = place[0], place[1], v[0], v[1]
    speed, slack, edges = (
        math.sqrt(vx * vx + vy * vy),
        outline_slack(outlines, x, y),
        outlines.edges,
    )
    time, normal = 0.0, (0.0, 0.0)
    while time < within and speed > 0:
        px, py, number, gap = _locate(outlines, x + time * vx, y + time * vy)
        entries = (outlines.starts[number], outlines.starts[number + 1]) if number >= 0 else (0, 0)
        for entry in range(*entries):
            n = np.uint64(outlines.members[entry])
            nx, ny = edges[n, 4], edges[n, 5]
            height, approach = (px - edges[n, 0]) * nx + (py - edges[n, 1]) * ny, -vx * nx - vy * ny
            # Where two polygons abut, their buried edges would trap a path between them.
            facing = nx * last[0] + ny * last[1] < -1 + 1e-15 and time == 0
            if approach > 0 and height >= (slack if facing else -slack):
                delay = max(height, 0.0) / approach
                hx, hy = px + delay * vx, py + delay * vy
                # Edges overlap by the slack, so that no path slips between two.
                before = (edges[n, 0] - hx) * ny - (edges[n, 1] - hy) * nx
                after = (hx - edges[n, 2]) * ny - (hy - edges[n, 3]) * nx
                if max(before, after) <= slack and time + delay < within:
                    within, normal = time + delay, (nx, ny)
        time += gap / speed
    return within, normal[0], normal[1]


@serial
def fill_clearances(outlines: Outlines, points: FloatArray, out: FloatArray) -> None:
    """What lies within rounding of an edge counts as on it."""
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        out[i] = outline_clearance(outlines, x, y)[0] + outline_slack(outlines, x, y) / 4
