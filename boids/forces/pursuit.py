"""The step of pursuers: exact for a fixed aim, which is taken at mid-step for second order."""

import math
from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.forces.base import Instant
from boids.geometry import nearest_image
from boids.jit import formula, routine, serial
from boids.lanes import Lanes


class Pursuers(NamedTuple):
    rows: IntArray  # which of the potentials they are
    habits: FloatArray  # for each: its speed, its response time, and 1 if it hunts the nearest
    positions: FloatArray  # of all the potentials
    velocities: FloatArray

    @formula
    def advance(self, now: Instant) -> None:
        _pursue_inline(self, now)


@formula
def _nearest_agent(place: Lanes, now: Instant) -> int:
    nearest, least = 0, math.inf
    for i in range(len(now.ids)):
        gap = lanes.load_one(now.positions, i, place) - place
        square = lanes.highest(lanes.squared(nearest_image(gap, lanes.repeat(now.periods))))
        if square < least:
            nearest, least = i, square
    return nearest


@routine
def _mean(values: FloatArray, period: float) -> float:
    """With a period, it is taken over the images nearest to the circular mean."""
    guess = sine = cosine = total = 0.0
    if period:
        for i in range(len(values)):
            angle = values[i] * (math.tau / period)
            sine, cosine = sine + math.sin(angle), cosine + math.cos(angle)
        guess = math.atan2(sine, cosine) / math.tau * period
    for i in range(len(values)):
        total += nearest_image(values[i] - guess, period)
    return guess + total / len(values)


@formula
def _centre(vectors: FloatArray, periods: Vector, wrapped: bool) -> Lanes:
    means = lanes.scratch((0,))
    for axis in range(len(periods)):
        means[0, axis] = _mean(vectors[axis], periods[axis] * wrapped)
    return lanes.load_each(means, 0, lanes.repeat(periods))


def _pursue(pursuers: Pursuers, now: Instant) -> None:
    box, dt = lanes.repeat(now.periods), now.dt
    for n, row in enumerate(pursuers.rows):
        speed, lag = pursuers.habits[n, 0], pursuers.habits[n, 1]
        position = lanes.load_each(pursuers.positions[row], 0, box)
        velocity = lanes.load_each(pursuers.velocities[row], 0, box)
        if pursuers.habits[n, 2]:
            prey = _nearest_agent(position, now)
            place, motion = (
                lanes.load_one(now.positions, prey, box),
                lanes.load_one(now.velocities, prey, box),
            )
        else:
            place, motion = (
                _centre(now.positions, now.periods, True),
                _centre(now.velocities, now.periods, False),
            )
        offset = nearest_image(place - position + dt / 2 * (motion - velocity), box)
        square = lanes.dot(offset, offset)
        aim = lanes.where(square > 0.0, speed * offset / lanes.sqrt(square), 0.0)
        turned = -math.expm1(-dt / lag) if lag else 1.0
        position = position + (aim * dt + (velocity - aim) * (lag * turned))
        for axis, x in enumerate(lanes.components(position)):
            pursuers.positions[row, axis] = lanes.highest(x)
        for axis, v in enumerate(lanes.components(velocity + (aim - velocity) * turned)):
            pursuers.velocities[row, axis] = lanes.highest(v)


_pursue_inline, pursue = routine(_pursue), serial(_pursue)
