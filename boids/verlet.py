"""The step of agents under forces: half a kick, a drift, new forces, half a kick.

Forces that depend on velocity see the velocity predicted for the end of the step, which keeps the
second order with one evaluation of the forces per step. Noise is one more acceleration, constant
over the step.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from boids import checkpoint, lanes
from boids.arrays import FloatArray, NamedArrays, Vector
from boids.engine.agents import Agents
from boids.engine.cell_list import sort_agents
from boids.engine.noise import draw_noise
from boids.engine.reflection import Moves, reflect
from boids.forces.base import Moment
from boids.forces.field import ForceField
from boids.jit import CHUNK, formula, parallel, serial, signed, task
from boids.lanes import WIDTH, Lanes
from boids.stepper import Cruise, Settings, Stepper
from boids.walls import mirrors_of


class VelocityVerlet(Stepper):
    def __init__(self, agents: Agents, field: ForceField, settings: Settings, time: float) -> None:
        self._agents, self._field, self._settings = agents, field, settings
        self._kick = _half_kick(settings.cruise, settings.dt)
        self._mirrors = mirrors_of(settings.walls, agents, settings.seed)
        shape = agents.velocities.shape
        self._motion = _Motion(
            agents.positions,
            agents.velocities,
            accelerations=np.empty(shape),
            noise=np.empty(shape if settings.noise else (0, 0)),
            predicted=np.empty(shape if field.feels_velocity else (0, 0)),
        )
        self._cell_list = sort_agents(agents, field.reach, self._motion.accelerations)
        field.sum(Moment(time, agents.velocities, self._cell_list), self._motion.accelerations)

    def step(self, number: int, time: float, count: int = 1) -> None:
        agents, field, motion, dt = self._agents, self._field, self._motion, self._settings.dt
        field.advance(dt, time)
        self._draw_noise(number)
        self._cell_list.displacements += self._kick_and_drift(number)
        if self._cell_list.stale:
            self._settings.require_finite(self._cell_list.displacements, number, time)
            spare = motion.accelerations  # which are about to be summed anew
            self._cell_list = sort_agents(agents, field.reach, spare, *motion.predicted)
            self._draw_noise(number)  # the same values, in the new order
        velocities = motion.predicted if field.feels_velocity else agents.velocities
        field.sum(Moment(time, velocities, self._cell_list), motion.accelerations)
        _end_step(motion, self._kick, agents.periods)

    def accelerations(self, time: float) -> FloatArray:
        total = np.empty_like(self._agents.velocities)
        self._field.sum(Moment(time, self._agents.velocities, self._cell_list), total)
        return total

    def state(self) -> NamedArrays:
        return {
            "accelerations": self._motion.accelerations,
            "cell_list_shape": self._cell_list.shape,
            "cell_list_starts": self._cell_list.starts,
            "cell_list_cells": self._cell_list.cells,
            "cell_list_displacements": self._cell_list.displacements,
        }

    def restore(self, saved: NamedArrays) -> None:
        arrays = self.state()
        del arrays["cell_list_starts"]  # its length follows the saved shape
        checkpoint.fill(arrays, saved)
        self._cell_list = self._cell_list.with_starts(saved["cell_list_starts"])

    def _kick_and_drift(self, number: int) -> FloatArray:
        """`_begin_step`, with the walls. A bounce is only right to first order in dt."""
        agents, motion = self._agents, self._motion
        if self._mirrors is None:
            return _begin_step(motion, self._kick, agents.periods)
        origins = agents.positions.copy()
        _begin_step(motion, self._kick, agents.periods)
        predicted = motion.predicted
        if len(predicted):
            predicted -= agents.velocities  # which leaves the second half kick, whatever the bounce
        moves = Moves(origins, agents.positions, agents.velocities, agents.ids, self._settings.dt)
        reflect(self._mirrors, moves, number)
        if len(predicted):
            predicted += agents.velocities
        displacements = np.subtract(agents.positions, origins, out=origins)
        return np.array([displacements.min(axis=1), displacements.max(axis=1)])

    def _draw_noise(self, number: int) -> None:
        settings = self._settings
        if settings.noise:
            scale = math.sqrt(2 * settings.noise / settings.dt)
            draw_noise(settings.seed, number - 1, scale, self._agents.ids, self._motion.noise)


class _Motion(NamedTuple):
    """What a step works on. The last two arrays are empty in a run that does not need them."""

    positions: FloatArray
    velocities: FloatArray
    accelerations: FloatArray
    noise: FloatArray  # random accelerations, which are constant over the step
    predicted: FloatArray  # the velocities expected at the end of the step


class _Kick(NamedTuple):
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


def _half_kick(cruise: Cruise | None, dt: float) -> _Kick:
    duration = dt / 2
    if cruise is None or cruise.relaxation_time == math.inf:
        return _Kick(duration)
    z = min(2 * duration / cruise.relaxation_time, 1e300) if cruise.relaxation_time else 1e300
    if z < 1e-3:  # the closed forms cancel badly here
        withheld, restored = z / 6 - z * z / 24, z / 6 - z * z / 12
    else:
        speed_gain = -math.expm1(-z) / z
        withheld = 0.5 - (1 - speed_gain) / z
        restored = speed_gain - (1 - withheld) * math.exp(-z / 2)
    shares = -math.expm1(-z / 2), withheld, restored
    return _Kick(duration, math.exp(-z / 2), *(share / cruise.speed**2 for share in shares))


def _begin_step(motion: _Motion, kick: _Kick, periods: Vector) -> FloatArray:
    """Kick and drift. Returns the least and the greatest displacement on each axis.

    The result is not finite if any position is not.
    """
    extremes = np.empty((-(-motion.positions.shape[1] // CHUNK), 3, len(periods), WIDTH))
    _begin(motion, kick, periods, extremes)
    return _bounds(extremes, 2 * kick.duration)


@formula
def _cruised(velocity: Lanes, kick: _Kick) -> Lanes:
    """The exact flow of Rayleigh's term over half the kick. An agent at rest stays at rest."""
    square = lanes.maximum(1e-300, kick.memory + kick.pull * lanes.dot(velocity, velocity))
    return velocity * (1.0 / lanes.sqrt(square))


@formula
def _kicked(velocity: Lanes, acceleration: Lanes, kick: _Kick) -> Lanes:
    impulse = kick.duration * acceleration
    if kick.pull == 0:
        return velocity + impulse
    velocity = _cruised(velocity, kick)
    velocity = velocity + impulse - kick.withheld * lanes.dot(impulse, velocity) * velocity
    velocity = _cruised(velocity, kick)
    return velocity + kick.restored * lanes.dot(impulse, velocity) * velocity


@task
def _begin_chunk(
    motion: _Motion, kick: _Kick, periods: Vector, extremes: FloatArray, start: int
) -> None:
    positions, velocities, accelerations, noise, predicted = motion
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
        poison = poison + 0.0 * lanes.load_before(positions, i, stop, zero)  # NaN if not finite
        if len(predicted):
            lanes.store_before(predicted, i, stop, _kicked(velocity, acceleration, kick))
    lanes.store(extremes[0], 0, least)
    lanes.store(extremes[1], 0, most)
    lanes.store(extremes[2], 0, poison)


@parallel
def _begin(motion: _Motion, kick: _Kick, periods: Vector, extremes: FloatArray) -> None:
    for chunk in prange(len(extremes)):
        _begin_chunk(motion, kick, periods, extremes[chunk], signed(chunk) * CHUNK)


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
def _end_chunk(motion: _Motion, kick: _Kick, periods: Vector, start: int) -> None:
    _, velocities, accelerations, noise, _ = motion
    stop = min(start + CHUNK, velocities.shape[1])
    zero = lanes.repeat(periods) * 0.0
    for i in range(start, stop, WIDTH):
        acceleration = lanes.load_before(accelerations, i, stop, zero)
        if len(noise):
            acceleration = acceleration + lanes.load_before(noise, i, stop, zero)
        velocity = lanes.load_before(velocities, i, stop, zero)
        lanes.store_before(velocities, i, stop, _kicked(velocity, acceleration, kick))


@parallel
def _end_step(motion: _Motion, kick: _Kick, periods: Vector) -> None:
    for chunk in prange(-(-motion.velocities.shape[1] // CHUNK)):
        _end_chunk(motion, kick, periods, signed(chunk) * CHUNK)
