"""The two halves of a velocity Verlet step, with the cruise, for a run of agents."""

import math
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, Run, Vector
from boids.engine.agents import Agents
from boids.engine.functions import inverse_root
from boids.jit import chunk_of, formula, parallel
from boids.lanes import Lanes, Width
from boids.stepper import Cruise


class Motion(NamedTuple):
    """What a step works on. The last two arrays are empty in a run that does not need them."""

    positions: FloatArray
    velocities: FloatArray
    accelerations: FloatArray
    noise: FloatArray  # random accelerations, which are constant over the step
    predicted: FloatArray  # the velocities expected at the end of the step

    @classmethod
    def of(cls, agents: Agents, *, noisy: bool, predicting: bool) -> "Motion":
        shape = agents.velocities.shape
        needed = (np.empty(shape if used else (0, 0)) for used in (True, noisy, predicting))
        return cls(agents.positions, agents.velocities, *needed)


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
    if restored < 1e-100:  # it could only underflow, which takes a processor a hundred times longer
        restored = 0.0
    shares = -math.expm1(-z / 2), withheld, restored
    return Kick(duration, math.exp(-z / 2), *(share / cruise.speed**2 for share in shares))


@formula
def _cruised(velocity: Lanes, kick: Kick) -> Lanes:
    """The exact flow of Rayleigh's term over half the kick. An agent at rest stays at rest."""
    square = lanes.maximum(1e-300, kick.memory + kick.pull * lanes.dot(velocity, velocity))
    return velocity * inverse_root(square)


@formula
def _kicked(velocity: Lanes, acceleration: Lanes, kick: Kick) -> Lanes:
    impulse = kick.duration * acceleration
    if kick.pull == 0:
        return velocity + impulse
    velocity = _cruised(velocity, kick)
    velocity = velocity + impulse - kick.withheld * lanes.dot(impulse, velocity) * velocity
    velocity = _cruised(velocity, kick)
    return velocity + kick.restored * lanes.dot(impulse, velocity) * velocity


@formula
def _acceleration(motion: Motion, i: int, stop: int, zero: Lanes) -> Lanes:
    acceleration = lanes.load_before(motion.accelerations, i, stop, zero)
    if len(motion.noise):
        return acceleration + lanes.load_before(motion.noise, i, stop, zero)
    return acceleration


def _begin(
    motion: Motion, kick: Kick, periods: Vector, width: Width, extremes: FloatArray, chunk: int
) -> None:
    """Kick and drift.

    ``extremes`` has shape (3, axes, lanes times chunks). It takes the least and the greatest
    velocities, and zeros, which are NaN if a position is not finite.
    """
    positions, velocities, _, _, predicted = motion
    start, stop = chunk_of(positions.shape[1], chunk)
    zero = lanes.widened(lanes.repeat(periods) * 0.0, width)
    least, most, poison = zero + np.inf, zero - np.inf, zero
    for i in range(start, stop, len(width)):
        acceleration = _acceleration(motion, i, stop, zero)
        # Empty lanes hold NaN, which `minimum` and `maximum` pass over.
        velocity = lanes.load_before(velocities, i, stop, zero + np.nan)
        velocity = _kicked(velocity, acceleration, kick)
        least, most = lanes.minimum(velocity, least), lanes.maximum(velocity, most)
        position = lanes.load_before(positions, i, stop, zero) + 2 * kick.duration * velocity
        lanes.store_before(velocities, i, stop, velocity)
        lanes.store_before(positions, i, stop, position)
        poison = poison + 0.0 * lanes.load_before(positions, i, stop, zero)  # NaN if not finite
    if len(predicted):  # in a loop of its own, as two kicks are too long a chain to overlap
        _kick_into(predicted, motion, kick, zero, (start, stop))
    lanes.store(extremes[0], len(width) * chunk, least)
    lanes.store(extremes[1], len(width) * chunk, most)
    lanes.store(extremes[2], len(width) * chunk, poison)


@formula
def _kick_into(out: FloatArray, motion: Motion, kick: Kick, zero: Lanes, part: Run) -> None:
    start, stop = part
    for i in range(start, stop, lanes.width_of(zero)):
        acceleration = _acceleration(motion, i, stop, zero)
        velocity = lanes.load_before(motion.velocities, i, stop, zero)
        velocity = _kicked(velocity, acceleration, kick)
        lanes.store_before(out, i, stop, velocity)


def _end(motion: Motion, kick: Kick, periods: Vector, width: Width, chunk: int) -> None:
    zero = lanes.widened(lanes.repeat(periods) * 0.0, width)
    _kick_into(motion.velocities, motion, kick, zero, chunk_of(motion.velocities.shape[1], chunk))


begin_chunk, begin_step = formula(_begin), parallel(_begin)
end_chunk, end_step = formula(_end), parallel(_end)
