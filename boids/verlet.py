"""The step of agents under forces: half a kick, a drift, new forces, half a kick.

Forces that depend on velocity see the velocity predicted for the end of the step, which keeps the
second order with one evaluation of the forces per step. Noise is one more acceleration, constant
over the step.
"""

import math

import numpy as np

from boids import checkpoint
from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents
from boids.engine.cell_list import sort_agents
from boids.engine.noise import draw_noise
from boids.engine.reflection import Moves, reflect
from boids.forces.base import Moment
from boids.forces.field import ForceField
from boids.jit import chunks
from boids.kicks import Motion, begin_step, end_step, half_kick
from boids.stepper import Epoch, Settings, Stepper
from boids.walls import mirrors_of


class VelocityVerlet(Stepper):
    def __init__(self, agents: Agents, field: ForceField, settings: Settings, time: float) -> None:
        self._agents, self._field, self._settings = agents, field, settings
        self._kick = half_kick(settings.cruise, settings.dt)
        self._mirrors = mirrors_of(settings.walls, agents, settings.seed)
        self._motion = Motion.of(agents, noisy=settings.noise > 0, predicting=field.feels_velocity)
        self._cell_list = sort_agents(agents, field.reach, self._motion.accelerations)
        field.sum(Moment(time, agents.velocities, self._cell_list), self._motion.accelerations)

    def compile(self, time: float) -> None:
        agents, motion = self._agents, self._motion
        begin_step(0, motion, self._kick, agents.periods, agents.width, np.empty((0, 0, 0)))
        end_step(0, motion, self._kick, agents.periods, agents.width)
        if self._settings.noise:
            draw_noise(0, 0, 0.0, agents.ids[:0], motion.noise)
        if self._mirrors:
            moves = Moves(
                agents.positions,
                agents.positions,
                agents.velocities,
                agents.ids,
                0.0,
                motion.accelerations,
                motion.noise,
            )
            reflect(0, self._mirrors, moves, 0)

    def step(self, first: int, count: int, epoch: Epoch) -> None:
        number, time = first, epoch.time_at(first, self._settings.dt)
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
        end_step(chunks(agents.count), motion, self._kick, agents.periods, agents.width)

    def accelerations(self, time: float) -> FloatArray:
        total = np.empty_like(self._agents.velocities)
        self._field.sum(Moment(time, self._agents.velocities, self._cell_list), total)
        return total

    def forget_places(self) -> None:
        self._cell_list.displacements[1] += 1e100

    def state(self) -> NamedArrays:
        return {
            "accelerations": self._motion.accelerations,
            "cell_list_shape": self._cell_list.shape,
            "cell_list_starts": self._cell_list.starts,
            "cell_list_cells": self._cell_list.cells,
            "cell_list_displacements": self._cell_list.displacements,
            "wide_lanes": np.array(self._agents.wide),
        }

    def restore(self, saved: NamedArrays) -> None:
        arrays = self.state()
        del arrays["cell_list_starts"]  # its length follows the saved shape
        self._agents.wide = bool(saved.get("wide_lanes", False))  # older runs keep their rounding
        del arrays["wide_lanes"]
        checkpoint.fill(arrays, saved)
        self._cell_list = self._cell_list.with_starts(saved["cell_list_starts"])

    def _begin_step(self) -> FloatArray:
        """Kick and drift. Returns the least and the greatest displacement on each axis.

        The result is not finite if any position is not.
        """
        agents, tasks = self._agents, chunks(self._agents.count)
        least, most, poison = extremes = np.empty((3, agents.dimensions, tasks * len(agents.width)))
        begin_step(tasks, self._motion, self._kick, agents.periods, agents.width, extremes)
        bounds = np.array([least.min(axis=1), most.max(axis=1)])
        return np.asarray(bounds * self._settings.dt + poison.sum(axis=1))

    def _kick_and_drift(self, number: int) -> FloatArray:
        """`_begin_step`, with the walls."""
        agents, motion = self._agents, self._motion
        if self._mirrors is None:
            return self._begin_step()
        origins = agents.positions.copy()
        self._begin_step()
        predicted = motion.predicted
        if len(predicted):
            predicted -= agents.velocities  # which leaves the second half kick, whatever the bounce
        moves = Moves(
            origins,
            agents.positions,
            agents.velocities,
            agents.ids,
            self._settings.dt,
            motion.accelerations,
            motion.noise,
        )
        reflect(chunks(agents.count), self._mirrors, moves, number)
        if len(predicted):
            predicted += agents.velocities
        displacements = np.subtract(agents.positions, origins, out=origins)
        return np.array([displacements.min(axis=1), displacements.max(axis=1)])

    def _draw_noise(self, number: int) -> None:
        settings = self._settings
        if settings.noise:
            scale = math.sqrt(2 * settings.noise / settings.dt)
            draw_noise(settings.seed, number - 1, scale, self._agents.ids, self._motion.noise)
