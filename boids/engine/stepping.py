"""The time step: half a kick, a drift, new forces, half a kick (velocity Verlet).

Forces that depend on velocity see the velocity predicted for the end of the step, which keeps the
second order with one evaluation of the forces per step. Noise is one more acceleration, constant
over the step.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from boids import lanes
from boids.arrays import FloatArray, Vector
from boids.engine.agents import Agents
from boids.forces import Cruise
from boids.jit import CHUNK, formula, parallel, serial, signed, task
from boids.lanes import WIDTH, Lanes

_ABSENT = np.empty((0, 0))


class Kick(NamedTuple):
    """Coefficients of the solution of dv/dt = a + cruise over ``duration``, with ``a`` constant.

    Plain splitting (the cruise's exact flow, a kick, the flow again) falls to first order once
    the relaxation time tau is below the step. So a share of the kick along the heading is withheld
    and another is restored after the second flow. With z = 2 duration / tau, these make the
    change of speed (1 - exp(-z)) / z of the free one, as it is exactly for a weak force, and the
    turn right to second order, for every tau from 0 to infinity.
    """

    duration: float
    memory: float = 1.0  # exp(-z / 2)
    pull: float = 0.0  # (1 - memory) / speed^2
    withheld: float = 0.0  # per speed^2
    restored: float = 0.0


def half_kick(cruise: Cruise | None, dt: float) -> Kick:
    duration = dt / 2
    if cruise is None or cruise.relaxation_time == math.inf:
        return Kick(duration)
    z = min(2 * duration / cruise.relaxation_time, 1e300) if cruise.relaxation_time else 1e300
    if z < 1e-3:  # the closed forms cancel badly here
        withheld, restored = z / 6 - z * z / 24, z / 6 - z * z / 12
    else:
        speed_gain = -math.expm1(-z) / z
        withheld = 0.5 - (1 - speed_gain) / z
        restored = speed_gain - (1 - withheld) * math.exp(-z / 2)
    shares = -math.expm1(-z / 2), withheld, restored
    return Kick(duration, math.exp(-z / 2), *(share / cruise.speed**2 for share in shares))


def begin_step(
    agents: Agents,
    accelerations: FloatArray,
    noise: FloatArray | None,
    predicted: FloatArray | None,
    kick: Kick,
) -> FloatArray:
    """Kick and drift. Returns the least and the greatest displacement on each axis.

    The result is not finite if any position is not.
    """
    extremes = np.empty((-(-agents.count // CHUNK), 3, agents.dimensions, WIDTH))
    _begin(
        agents.positions,
        agents.velocities,
        accelerations,
        _ABSENT if noise is None else noise,
        _ABSENT if predicted is None else predicted,
        kick,
        agents.periods,
        extremes,
    )
    return _bounds(extremes, 2 * kick.duration)


def end_step(
    agents: Agents, accelerations: FloatArray, noise: FloatArray | None, kick: Kick
) -> None:
    noise = _ABSENT if noise is None else noise
    _end(agents.velocities, accelerations, noise, kick, agents.periods)


@formula
def _cruised(velocity: Lanes, kick: Kick) -> Lanes:
    """The exact flow of Rayleigh's term over half the kick. An agent at rest stays at rest."""
    square = lanes.maximum(1e-300, kick.memory + kick.pull * lanes.dot(velocity, velocity))
    return velocity * (1.0 / lanes.sqrt(square))


@formula
def _kicked(velocity: Lanes, acceleration: Lanes, kick: Kick) -> Lanes:
    impulse = kick.duration * acceleration
    if kick.pull == 0:
        return velocity + impulse
    velocity = _cruised(velocity, kick)
    velocity = velocity + impulse - kick.withheld * lanes.dot(impulse, velocity) * velocity
    velocity = _cruised(velocity, kick)
    return velocity + kick.restored * lanes.dot(impulse, velocity) * velocity


@task
def _begin_chunk(
    positions: FloatArray,
    velocities: FloatArray,
    accelerations: FloatArray,
    noise: FloatArray,
    predicted: FloatArray,
    kick: Kick,
    periods: Vector,
    extremes: FloatArray,
    start: int,
) -> None:
    stop = min(start + CHUNK, positions.shape[1])
    zero = lanes.repeat(periods) * 0.0
    least, most, poison = zero + np.inf, zero - np.inf, zero
    for i in range(start, stop, WIDTH):
        acceleration = lanes.load_before(accelerations, i, stop, zero)
        if len(noise):
            acceleration = acceleration + lanes.load_before(noise, i, stop, zero)
        # Empty lanes hold NaN, which `minimum` and `maximum` pass over.
        velocity = _kicked(
            lanes.load_before(velocities, i, stop, zero + np.nan), acceleration, kick
        )
        least, most = lanes.minimum(velocity, least), lanes.maximum(velocity, most)
        position = lanes.load_before(positions, i, stop, zero) + 2 * kick.duration * velocity
        lanes.store_before(velocities, i, stop, velocity)
        lanes.store_before(positions, i, stop, position)
        poison = poison + 0.0 * lanes.load_before(positions, i, stop, zero)
        if len(predicted):
            lanes.store_before(predicted, i, stop, _kicked(velocity, acceleration, kick))
    lanes.store(extremes[0], 0, least)
    lanes.store(extremes[1], 0, most)
    lanes.store(extremes[2], 0, poison)


@parallel
def _begin(
    positions: FloatArray,
    velocities: FloatArray,
    accelerations: FloatArray,
    noise: FloatArray,
    predicted: FloatArray,
    kick: Kick,
    periods: Vector,
    extremes: FloatArray,
) -> None:
    for chunk in prange(len(extremes)):
        start, found = signed(chunk) * CHUNK, extremes[chunk]
        _begin_chunk(
            positions, velocities, accelerations, noise, predicted, kick, periods, found, start
        )


@serial
def _bounds(extremes: FloatArray, dt: float) -> FloatArray:
    bounds = np.empty((2, extremes.shape[2]))
    for axis in range(extremes.shape[2]):
        least, most, poison = np.inf, -np.inf, 0.0
        for chunk in range(len(extremes)):
            for lane in range(WIDTH):
                least = min(least, extremes[chunk, 0, axis, lane])
                most = max(most, extremes[chunk, 1, axis, lane])
                poison += extremes[chunk, 2, axis, lane]
        bounds[0, axis], bounds[1, axis] = least * dt + poison, most * dt + poison
    return bounds


@task
def _end_chunk(
    velocities: FloatArray,
    accelerations: FloatArray,
    noise: FloatArray,
    kick: Kick,
    periods: Vector,
    start: int,
) -> None:
    stop = min(start + CHUNK, velocities.shape[1])
    zero = lanes.repeat(periods) * 0.0
    for i in range(start, stop, WIDTH):
        acceleration = lanes.load_before(accelerations, i, stop, zero)
        if len(noise):
            acceleration = acceleration + lanes.load_before(noise, i, stop, zero)
        velocity = lanes.load_before(velocities, i, stop, zero)
        lanes.store_before(velocities, i, stop, _kicked(velocity, acceleration, kick))


@parallel
def _end(
    velocities: FloatArray,
    accelerations: FloatArray,
    noise: FloatArray,
    kick: Kick,
    periods: Vector,
) -> None:
    for chunk in prange(-(-velocities.shape[1] // CHUNK)):
        _end_chunk(velocities, accelerations, noise, kick, periods, signed(chunk) * CHUNK)


@parallel
def clear(values: FloatArray) -> None:
    """Zero an array from the threads that use each part next, to keep it in their caches."""
    for i in prange(values.shape[1]):
        for axis in range(len(values)):
            values[axis, i] = 0.0
