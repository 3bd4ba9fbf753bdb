"""The two stages of a velocity Verlet step, before and after the forces, for a chunk of agents."""

import math
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.agents import TraitRows, own_or
from boids.engine.functions import all_finite, inverse_root
from boids.engine.noise import StepKeys, key_of_step, normal_of_step
from boids.engine.reflection import Boundaries, Drift, drift
from boids.jit import chunk_of, formula, parallel, routine
from boids.lanes import Lanes, Width
from boids.stepper import Cruise


class Motion(NamedTuple):
    """What a step works on. The last two arrays are empty in a run that does not need them."""

    positions: FloatArray
    velocities: FloatArray
    ids: IntArray
    traits: FloatArray
    accelerations: FloatArray
    noise: FloatArray  # random accelerations, which are constant over the step
    predicted: FloatArray  # the velocities expected at the end of the step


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


class Scheme(NamedTuple):
    """What stays the same throughout a run."""

    kick: Kick
    speed: float  # of the cruise
    noise: float
    trait_rows: TraitRows
    periods: Vector
    width: Width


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
def _cruised(velocity: Lanes, memory: float, pull: Lanes) -> Lanes:
    """The exact flow of Rayleigh's term over half the kick. An agent at rest stays at rest."""
    square = lanes.maximum(1e-300, memory + pull * lanes.dot(velocity, velocity))
    return velocity * inverse_root(square)


@formula
def _kicked(motion: Motion, scheme: Scheme, i: int, stop: int, zero: Lanes) -> Lanes:
    """The velocities of the agents from ``i``, after half a step."""
    kick, velocity = scheme.kick, lanes.load_before(motion.velocities, i, stop, zero)
    acceleration = lanes.load_before(motion.accelerations, i, stop, zero)
    if len(motion.noise):
        acceleration = acceleration + lanes.load_before(motion.noise, i, stop, zero)
    impulse = kick.duration * acceleration
    if kick.pull == 0:
        return velocity + impulse
    haste = lanes.components(zero)[0] + 1.0  # The square of the cruise's speed over the agent's.
    if scheme.trait_rows.speed >= 0:
        haste = scheme.speed / own_or(motion.traits, scheme.trait_rows.speed, i, stop, haste)
        haste = haste * haste
    velocity = _cruised(velocity, kick.memory, kick.pull * haste)
    velocity = velocity + impulse - kick.withheld * haste * lanes.dot(impulse, velocity) * velocity
    velocity = _cruised(velocity, kick.memory, kick.pull * haste)
    return velocity + kick.restored * haste * lanes.dot(impulse, velocity) * velocity


@formula
def _draw_noise(motion: Motion, scheme: Scheme, key: np.uint64, part: Run) -> None:
    row, dt = scheme.trait_rows.noise, 2 * scheme.kick.duration
    deviation = math.sqrt(2 * scheme.noise / dt)
    for i in range(np.uint64(part[0]), np.uint64(part[1])):
        if row >= 0:
            deviation = math.sqrt(2 * motion.traits[row, i] / dt)
        for axis in range(len(motion.noise)):
            place = motion.ids[i] * len(motion.noise) + axis
            motion.noise[axis, i] = deviation * normal_of_step(key, place)


def _begin(
    motion: Motion,
    scheme: Scheme,
    keys: StepKeys | None,
    walls: Boundaries | None,
    step: int,
    extremes: FloatArray,
    chunk: int,
) -> bool:
    """Draw the noise, kick and drift. False if a position is no longer finite.

    ``extremes`` has shape (2, axes, lanes times chunks). It takes the least and the greatest
    displacements, or NaN.
    """
    positions, velocities, ids, _, accelerations, noise, predicted = motion
    width, (start, stop) = scheme.width, chunk_of(len(ids), chunk)
    if keys is not None and len(noise):
        _draw_noise(motion, scheme, key_of_step(keys, step - 1), (start, stop))
    moves = Drift(positions, velocities, ids, accelerations, noise, 2 * scheme.kick.duration, step)
    zero = lanes.widened(lanes.repeat(scheme.periods) * 0.0, width)
    least, most, total = zero + np.inf, zero - np.inf, zero
    for i in range(start, stop, len(width)):
        moved = drift(walls, moves, i, stop, _kicked(motion, scheme, i, stop, zero))
        # Empty lanes get NaN, which `minimum` and `maximum` pass over.
        live = lanes.where(lanes.numbered(zero) < stop - i, moved, np.nan)
        least, most, total = lanes.minimum(live, least), lanes.maximum(live, most), total + moved
    if len(predicted):  # in a loop of its own, as two kicks are too long a chain to overlap
        _kick_into(predicted, motion, scheme, zero, (start, stop))
    lanes.store(extremes[0], len(width) * chunk, least + 0.0 * total)
    lanes.store(extremes[1], len(width) * chunk, most)
    return all_finite(total)


@formula
def _kick_into(out: FloatArray, motion: Motion, scheme: Scheme, zero: Lanes, part: Run) -> None:
    start, stop = part
    for i in range(start, stop, lanes.width_of(zero)):
        lanes.store_before(out, i, stop, _kicked(motion, scheme, i, stop, zero))


def _end(motion: Motion, scheme: Scheme, chunk: int) -> None:
    zero = lanes.widened(lanes.repeat(scheme.periods) * 0.0, scheme.width)
    _kick_into(motion.velocities, motion, scheme, zero, chunk_of(len(motion.ids), chunk))


begin_chunk, begin_step = routine(_begin), parallel(_begin)
end_chunk, end_step = routine(_end), parallel(_end)
