"""Following an agent's move from wall to wall, as a ray of light between mirrors.

The whole path is traced, so no step is long enough to jump a wall. Points have three components
here, with z = 0 in 2-D.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.noise import branch, uniform
from boids.engine.outlines import Outlines, outline_clearance, outline_hit, outline_slack
from boids.geometry import nearest_image
from boids.jit import formula, routine
from boids.lanes import Lanes

Point: TypeAlias = tuple[float, float, float]

_MOST_BOUNCES = 10_000  # in a step; only a path along the wall of an arena comes near it
_PIECES = 16  # of a parabola near a wall; the heat of a bounce falls as their number squared
_MOST_DRAWS = 1000  # of a free place on the inlet, after which an agent keeps its own
_ROUNDING = 1e-15  # of the coordinates: how far from a wall a move ends, at the least
_RADIUS, _SIDE = 6, 7  # columns of the table, after a point and a normal


class Boundaries(NamedTuple):
    table: FloatArray  # a `plane_row` or a `sphere_row` in each row
    length: float  # the periodic box, with zeros for open space
    width: float
    height: float
    inlet: float  # its x, or NaN
    key: int  # of the inlet's random numbers
    outlines: Outlines | None  # of the polygons


class Drift(NamedTuple):
    """What a drift works on. Under forces, a move is really a parabola."""

    positions: FloatArray
    velocities: FloatArray
    ids: IntArray
    accelerations: FloatArray  # empty under a rule
    noise: FloatArray  # random accelerations, or empty
    dt: float
    step: int


def plane_row(point: FloatArray, normal: FloatArray) -> Vector:
    return *(*point, 0.0)[:3], *(*normal, 0.0)[:3], 0.0, 0.0


def sphere_row(centre: Vector, radius: float, side: int) -> Vector:
    """``side`` is 1 if the agents are outside, and -1 if they are inside."""
    return *(*centre, 0.0)[:3], 0.0, 0.0, 0.0, radius, side


@formula
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def _along(a: Point, factor: float, b: Point) -> Point:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@formula
def _column(array: FloatArray, i: int) -> Point:
    return array[0, np.uint64(i)], array[1, np.uint64(i)], array[2, i] if len(array) == 3 else 0.0


@formula
def _clearance(walls: Boundaries, n: int, x: Point) -> tuple[float, Point]:
    """How far a point is on the free side of surface n, and the way in which that grows."""
    table, side = walls.table, walls.table[n, _SIDE]
    a, b, c = x[0] - table[n, 0], x[1] - table[n, 1], x[2] - table[n, 2]
    if side == 0:
        normal = table[n, 3], table[n, 4], table[n, 5]
        return _dot((a, b, c), normal), normal
    if side > 0:
        a, b = nearest_image(a, walls.length), nearest_image(b, walls.width)
        c = nearest_image(c, walls.height)
    distance = math.sqrt(a * a + b * b + c * c)
    scale = side / distance if distance else 0.0
    return side * (distance - table[n, _RADIUS]), (scale * a, scale * b, scale * c)


@routine
def _is_free(walls: Boundaries, x: Point) -> bool:
    clearance = outline_clearance(walls.outlines, x[0], x[1])[0]
    free = clearance >= outline_slack(walls.outlines, x[0], x[1]) / 2
    for n in range(len(walls.table)):
        free &= _clearance(walls, n, x)[0] >= _slack(walls, n, x) / 2
    return free


@formula
def _slack(walls: Boundaries, n: int, x: Point) -> float:
    """More than rounding can change a clearance, whoever computes it."""
    table = walls.table
    size = abs(table[n, 0]) + abs(table[n, 1]) + abs(table[n, 2]) + table[n, _RADIUS]
    box = max(walls.length, walls.width, walls.height)
    return float(_ROUNDING * max(size + abs(x[0]) + abs(x[1]) + abs(x[2]), box))


@routine
def _time_to_sphere(offset: Point, v: Point, radius: float, side: float) -> float:
    """When a path from ``offset`` enters the wall. It is 0 if rounding has put it inside."""
    a, b, c = _dot(v, v), _dot(offset, v), _dot(offset, offset) - radius * radius
    root = math.sqrt(max(b * b - a * c, 0.0))
    if side > 0:
        return max(c / (root - b), 0.0) if b < 0 and root > 0 else np.inf
    return max(-c / (root + b), 0.0) if b > 0 else (root - b) / a


@formula
def _images(offset: float, move: float, radius: float, side: float) -> Run:
    """The images of a ball that a move may touch, along one axis."""
    if not side:
        return 0, 1
    low, high = offset + min(move, 0.0) - radius, offset + max(move, 0.0) + radius
    return math.ceil(low / side), math.floor(high / side) + 1


@routine
def _time_to_surface(walls: Boundaries, n: int, x: Point, v: Point, within: float) -> float:
    table, radius, side = walls.table, walls.table[n, _RADIUS], walls.table[n, _SIDE]
    a, b, c = x[0] - table[n, 0], x[1] - table[n, 1], x[2] - table[n, 2]
    if side == 0:
        normal = table[n, 3], table[n, 4], table[n, 5]
        approach = -_dot(v, normal)
        return max(_dot((a, b, c), normal), 0.0) / approach if approach > 0 else np.inf
    if side < 0:
        return _time_to_sphere((a, b, c), v, radius, side)
    time, (length, width, height) = np.inf, (walls.length, walls.width, walls.height)
    for i in range(*_images(a, within * v[0], radius, length)):
        for j in range(*_images(b, within * v[1], radius, width)):
            for k in range(*_images(c, within * v[2], radius, height)):
                offset = a - i * length, b - j * width, c - k * height
                time = min(time, _time_to_sphere(offset, v, radius, side))
    return time


@formula
def _next_inlet(walls: Boundaries, x: float) -> float:
    """The inlet's first image beyond x; NaN if there is none."""
    return float(walls.inlet + (np.floor((x - walls.inlet) / walls.length) + 1) * walls.length)


@formula
def _first_hit(
    walls: Boundaries, x: Point, v: Point, within: float, last: Point
) -> tuple[float, Point]:
    """When a path first meets a wall, and its normal there. That is zero if it meets none."""
    time, nx, ny = outline_hit(walls.outlines, x, v, within, last)
    hit = -1
    for n in range(len(walls.table)):
        when = _time_to_surface(walls, n, x, v, time)
        if when < time:
            time, hit = when, n
    return time, _clearance(walls, hit, _along(x, time, v))[1] if hit >= 0 else (nx, ny, 0.0)


@routine
def is_open(walls: Boundaries, x: Point, move: Point) -> bool:
    """Whether no wall is in the way of a straight move."""
    return _first_hit(walls, x, move, 1.0, (0.0, 0.0, 0.0))[0] >= 1


@routine
def trace(walls: Boundaries, origin: Point, v: Point, dt: float, key: int) -> tuple[Point, Point]:
    """Where a move ends, and with what velocity."""
    x, left, draws, normal = origin, dt, 0, (0.0, 0.0, 0.0)
    # A lap of the box at a time, which bounds the images of a ball that must be tried.
    lap = walls.length / math.sqrt(_dot(v, v)) if walls.length else np.inf
    for _ in range(_MOST_BOUNCES):
        time, normal = _first_hit(walls, x, v, min(left, lap), normal)
        image = _next_inlet(walls, x[0])
        if v[0] > 0 and x[0] + time * v[0] >= image:
            time = min(time, (image - x[0]) / v[0])
            x, left = (walls.inlet, x[1] + time * v[1], x[2] + time * v[2]), left - time
            v = math.sqrt(_dot(v, v)), 0.0, 0.0
            for _ in range(_MOST_DRAWS):
                y, z = uniform(key, draws) * walls.width, uniform(key, draws + 1) * walls.height
                draws += 2
                if _is_free(walls, (x[0], y, z)):
                    x = x[0], y, z
                    break
        elif time < min(left, lap):
            x, left = _along(x, time, v), left - time
            v = _along(v, -2 * _dot(v, normal), normal)
        elif time < left:
            x, left = _along(x, time, v), left - time
        else:
            break
    else:  # What is left of the move must not pass through a polygon.
        left = outline_hit(walls.outlines, x, v, left, normal)[0]
    x = _along(x, left, v)
    clearance, nx, ny = outline_clearance(walls.outlines, x[0], x[1])
    x = _along(x, max(outline_slack(walls.outlines, x[0], x[1]) - clearance, 0.0), (nx, ny, 0.0))
    for n in range(len(walls.table)):
        clearance, normal = _clearance(walls, n, x)
        x = _along(x, max(_slack(walls, n, x) - clearance, 0.0), normal)
    return x if _is_free(walls, x) else origin, v  # which only the tip of a corner needs


@routine
def _trace_parabola(
    walls: Boundaries, origin: Point, v: Point, pull: Point, dt: float, key: int
) -> tuple[Point, Point]:
    """As `trace`, for a drift of velocity Verlet, whose ``v`` has had half a kick of ``pull``.

    That drift is a flight under the old acceleration. A mirror at its end would heat the flock, so
    the bounce is put within the flight, which is cut into short, straight pieces.
    """
    x, piece = origin, dt / _PIECES
    v = _along(v, -(dt + piece) / 2, pull)
    for n in range(_PIECES):
        x, v = trace(walls, x, _along(v, piece, pull), piece, branch(key, n))
    return x, _along(v, (piece - dt) / 2, pull)


@routine
def _reflect(walls: Boundaries, moves: Drift, start: int, stop: int) -> None:
    positions, velocities, ids, accelerations, noise, dt, step = moves
    for i in range(start, stop):
        origin, v = _column(positions, i), _column(velocities, i)
        pull = _column(accelerations, i) if len(accelerations) else (0.0, 0.0, 0.0)
        pull = _along(pull, 1.0, _column(noise, i)) if len(noise) else pull
        # A parabola strays from its chord by an eighth of the pull times dt^2 at most.
        reach = math.sqrt(_dot(v, v)) * dt + math.sqrt(_dot(pull, pull)) * dt * dt / 8
        x, room = _along(origin, dt, v), outline_clearance(walls.outlines, origin[0], origin[1])[0]
        near = room - 2 * outline_slack(walls.outlines, origin[0], origin[1]) <= 1.01 * reach
        for n in range(len(walls.table)):
            near |= _clearance(walls, n, origin)[0] - 2 * _slack(walls, n, origin) <= 1.01 * reach
        if (near or x[0] >= _next_inlet(walls, origin[0])) and reach < np.inf:
            key = branch(branch(walls.key, step), ids[i])
            if near and _dot(pull, pull):
                x, v = _trace_parabola(walls, origin, v, pull, dt, key)
            else:
                x, v = trace(walls, origin, v, dt, key)
        for axis in range(len(positions)):
            positions[axis, i], velocities[axis, i] = x[axis], v[axis]


@formula
def drift(walls: Boundaries | None, moves: Drift, i: int, stop: int, velocity: Lanes) -> Lanes:
    """Move the agents from ``i``, one for each lane of ``velocity``. Returns how far they went."""
    zero = lanes.zero_each((velocity,))[0]
    origin = lanes.load_before(moves.positions, i, stop, zero)
    lanes.store_before(moves.velocities, i, stop, velocity)
    if walls is None:
        lanes.store_before(moves.positions, i, stop, origin + moves.dt * velocity)
    else:
        _reflect(walls, moves, i, min(i + lanes.width_of(zero), stop))
    return lanes.load_before(moves.positions, i, stop, zero) - origin
