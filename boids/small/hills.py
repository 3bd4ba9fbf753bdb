"""Obstacles and predators within the compiled loop."""

import math
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, Vector
from boids.forces.hill_sum import Shape, add_hill_to_chunk
from boids.forces.predators import Hill, HillSum, Pursuer, risen
from boids.jit import formula, lean
from boids.lanes import EIGHT

_STRENGTH, _RADIUS, _RAMP, _TARGET, _SPEED, _RESPONSE_TIME = range(6)
_NONE, _CENTRE, _NEAREST = range(3)


class Hills(NamedTuple):
    """Each array has a row for each hill. The last two are the `HillSum`'s own."""

    table: FloatArray
    positions: FloatArray
    velocities: FloatArray


def hills_for(term: HillSum | None) -> Hills:
    if term is None:
        return Hills(*np.empty((3, 0, 0)))
    return Hills(np.array(list(map(_row, term.forces)), float), term.positions, term.velocities)


def _row(hill: Hill) -> Vector:
    shape = hill.sign * hill.strength, hill.radius, hill.ramp
    if not isinstance(hill, Pursuer):
        return *shape, _NONE, 0, 0
    return *shape, _CENTRE if hill.target == "centre" else _NEAREST, hill.speed, hill.response_time


@lean
def add_hills(
    hills: Hills, positions: FloatArray, periods: Vector, time: float, out: FloatArray
) -> None:
    for n in range(len(hills.table)):
        row, centre = hills.table[n], _as_vector(hills.positions[n], periods)
        shape = Shape(row[_STRENGTH] * risen(time, row[_RAMP]), row[_RADIUS])
        add_hill_to_chunk(positions, out, centre, periods, shape, EIGHT, 0)


@formula
def _as_vector(row: FloatArray, like: Vector) -> Vector:
    if len(like) == 2:
        return row[0], row[1]
    return row[0], row[1], row[2]


@lean
def move_hills(
    hills: Hills,
    scheduled: FloatArray,
    positions: FloatArray,
    velocities: FloatArray,
    periods: Vector,
    dt: float,
) -> None:
    """The step of each hill's ``_move``."""
    target = lanes.scratch((0, 0, 0))
    place, motion, offset = target[0], target[1], target[2]
    for n in range(len(hills.table)):
        row, position, velocity = hills.table[n], hills.positions[n], hills.velocities[n]
        if row[_TARGET] == _NONE:
            for axis in range(len(periods)):
                position[axis] = scheduled[n, axis]
            continue
        nearest = _nearest_agent(position, positions, periods) if row[_TARGET] == _NEAREST else -1
        square = 0.0
        for axis in range(len(periods)):
            if nearest < 0:
                place[axis] = _mean(positions[axis], periods[axis])
                motion[axis] = _mean(velocities[axis], 0.0)
            else:
                place[axis], motion[axis] = positions[axis, nearest], velocities[axis, nearest]
            lead = dt / 2 * (motion[axis] - velocity[axis])
            offset[axis] = _shortest(place[axis] - position[axis] + lead, periods[axis])
            square += offset[axis] * offset[axis]
        lag = row[_RESPONSE_TIME]
        turned = -math.expm1(-dt / lag) if lag else 1.0
        for axis in range(len(periods)):
            aim = row[_SPEED] * offset[axis] / math.sqrt(square) if square else 0.0
            position[axis] += aim * dt + (velocity[axis] - aim) * (lag * turned)
            velocity[axis] += (aim - velocity[axis]) * turned


@formula
def _shortest(offset: float, period: float) -> float:
    return offset - period * float(np.rint(offset / period)) if period else offset


@formula
def _nearest_agent(position: FloatArray, positions: FloatArray, periods: Vector) -> int:
    nearest, least = 0, math.inf
    for i in range(positions.shape[1]):
        square = 0.0
        for axis in range(len(periods)):
            gap = _shortest(positions[axis, i] - position[axis], periods[axis])
            square += gap * gap
        if square < least:
            nearest, least = i, square
    return nearest


@lean
def _mean(values: FloatArray, period: float) -> float:
    """As `geometry.centre`, on one axis."""
    guess = sine = cosine = total = 0.0
    if period:
        for i in range(len(values)):
            angle = values[i] * (math.tau / period)
            sine, cosine = sine + math.sin(angle), cosine + math.cos(angle)
        guess = math.atan2(sine, cosine) / math.tau * period
    for i in range(len(values)):
        total += _shortest(values[i] - guess, period)
    return guess + total / len(values)
