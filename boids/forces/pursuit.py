"""Pursuers: their step, and whom they can catch.

The step is exact for a fixed aim, which is taken at mid-step for second order.
"""

import math
from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.functions import cosine_and_sine
from boids.engine.reflection import Boundaries, Point, is_open, trace
from boids.forces.base import Instant
from boids.geometry import nearest_image
from boids.jit import formula, routine, serial
from boids.lanes import EIGHT, WIDE, Lanes

# The columns of `Pursuers.habits`. The third and the last are 1 or 0.
HABITS = ("speed", "response_time", "_hunts_nearest", "catch_radius", "confined")
_SPEED, _LAG, _HUNTS_NEAREST, _CATCH_RADIUS, _CONFINED = range(len(HABITS))
_EARLY = 1e-6  # steps; a handling time of whole steps must not lose one to rounding


class Pursuers(NamedTuple):
    rows: IntArray  # which of the potentials they are
    habits: FloatArray
    positions: FloatArray  # of all the potentials
    velocities: FloatArray
    busy_until: FloatArray
    walls: Boundaries | None  # None unless one is confined

    @formula
    def advance(self, now: Instant) -> None:
        _pursue_inline(self, now)


@formula
def _point(vector: Lanes) -> Point:
    parts = lanes.components(vector)
    z = lanes.highest(parts[-1]) if len(parts) == 3 else 0.0
    return lanes.highest(parts[0]), lanes.highest(parts[1]), z


@routine
def _nearest_agent(
    place: Lanes, now: Instant, reach: float, walls: Boundaries | None, confined: bool
) -> int:
    """The row of the nearest within ``reach``, or -1. Ties go to the lower id."""
    box, count = lanes.repeat(now.periods), len(now.ids)
    here, wide_box = lanes.widened(place, EIGHT), lanes.widened(box, EIGHT)
    nearest, least = -1, reach * reach
    for start in range(0, count, WIDE):
        gaps = nearest_image(lanes.load_before(now.positions, start, count, here) - here, wide_box)
        if not lanes.any_below(lanes.dot(gaps, gaps), 1.000001 * least + 1e-300):
            continue
        for i in range(start, min(start + WIDE, count)):
            gap = nearest_image(lanes.load_one(now.positions, i, place) - place, box)
            square = lanes.highest(lanes.squared(gap))
            wins_tie = square == least and (nearest < 0 or now.ids[i] < now.ids[nearest])
            if not (square < least or wins_tie):
                continue
            if walls is None or not confined or is_open(walls, _point(place), _point(gap)):
                nearest, least = i, square
    return nearest


@routine
def _mean(values: FloatArray, period: float) -> float:
    """With a period, it is taken over the images nearest to the circular mean."""
    count, guess = len(values), 0.0
    sines = cosines = total = zero = lanes.widened(lanes.repeat((0.0,)), EIGHT)
    if period:
        for i in range(0, count, WIDE):
            laps = lanes.load_before(values, i, count, zero) * (1 / period)
            cosine, sine = cosine_and_sine(math.tau * (laps - lanes.rint(laps)))
            sines, cosines = sines + sine, cosines + cosine
        empty_lanes = -count % WIDE  # Each has added a cosine of 1.
        along = lanes.highest(lanes.total(cosines)) - empty_lanes
        guess = math.atan2(lanes.highest(lanes.total(sines)), along) / math.tau * period
    for i in range(0, count, WIDE):
        offsets = lanes.load_before(values, i, count, zero + guess) - guess
        total = total + nearest_image(offsets, period)
    return float(guess + lanes.highest(lanes.total(total)) / count)


@formula
def _centre(vectors: FloatArray, periods: Vector, wrapped: bool) -> Lanes:
    means = lanes.scratch((0,))
    for axis in range(len(periods)):
        means[0, axis] = _mean(vectors[axis], periods[axis] * wrapped)
    return lanes.load_each(means, 0, lanes.repeat(periods))


@formula
def _heading(position: Lanes, velocity: Lanes, now: Instant, hunts_nearest: bool) -> Lanes:
    """The unit vector to the target at mid-step, or zero if there is none."""
    box = lanes.repeat(now.periods)
    if hunts_nearest:
        prey = max(_nearest_agent(position, now, math.inf, None, False), 0)
        place = lanes.load_one(now.positions, prey, box)
        motion = lanes.load_one(now.velocities, prey, box)
    else:
        place = _centre(now.positions, now.periods, True)
        motion = _centre(now.velocities, now.periods, False)
    offset = nearest_image(place - position + now.dt / 2 * (motion - velocity), box)
    square = lanes.dot(offset, offset)
    return lanes.where(square > 0.0, offset / lanes.sqrt(square), 0.0)


@formula
def _bounced(
    walls: Boundaries | None, start: Lanes, move: Lanes, velocity: Lanes, confined: bool
) -> tuple[Point, Point]:
    """Where a move ends, and the velocity there. A bounce turns that as it does the move."""
    straight, speed = _point(move), math.sqrt(lanes.highest(lanes.squared(velocity)))
    if walls is None or not confined:
        return _point(start + move), _point(velocity)
    end, (x, y, z) = trace(walls, _point(start), straight, 1.0, 0)
    if (x, y, z) == straight:
        return end, _point(velocity)
    scale = speed / math.sqrt(x * x + y * y + z * z)
    return end, (scale * x, scale * y, scale * z)


def _pursue(pursuers: Pursuers, now: Instant) -> None:
    box, dt = lanes.repeat(now.periods), now.dt
    for n, row in enumerate(pursuers.rows):
        habits = pursuers.habits[n]
        position = lanes.load_each(pursuers.positions[row], 0, box)
        velocity = lanes.load_each(pursuers.velocities[row], 0, box)
        aim, lag = 0.0 * box, habits[_LAG]
        if len(now.ids):
            aim = habits[_SPEED] * _heading(position, velocity, now, habits[_HUNTS_NEAREST] > 0)
        turned = -math.expm1(-dt / lag) if lag else 1.0
        move = aim * dt + (velocity - aim) * (lag * turned)
        velocity = velocity + (aim - velocity) * turned
        end, motion = _bounced(pursuers.walls, position, move, velocity, habits[_CONFINED] > 0)
        for axis in range(len(now.periods)):
            pursuers.positions[row, axis], pursuers.velocities[row, axis] = end[axis], motion[axis]


def _next_catch(pursuers: Pursuers, now: Instant, first: int) -> tuple[int, int]:
    """The next pursuer from the ``first`` that can catch somebody and its prey's row, or -1."""
    for n in range(first, len(pursuers.rows)):
        row, habits = pursuers.rows[n], pursuers.habits[n]
        if habits[_CATCH_RADIUS] and now.time + _EARLY * now.dt >= pursuers.busy_until[row]:
            place = lanes.load_each(pursuers.positions[row], 0, lanes.repeat(now.periods))
            confined = habits[_CONFINED] > 0
            prey = _nearest_agent(place, now, habits[_CATCH_RADIUS], pursuers.walls, confined)
            if prey >= 0:
                return n, prey
    return -1, -1


@formula
def can_catch(hunters: Pursuers | None, now: Instant) -> bool:
    """A small flock's loop stops there, as the table is about to change."""
    if hunters is None:
        return False
    return _next_catch_inline(hunters, now, 0)[0] >= 0


_pursue_inline, pursue = routine(_pursue), serial(_pursue)
_next_catch_inline, next_catch = routine(_next_catch), serial(_next_catch)
