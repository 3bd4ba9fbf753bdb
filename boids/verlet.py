"""The step of agents under forces: half a kick, a drift, new forces, half a kick.

Forces that depend on velocity see the velocity predicted for the end of the step, which keeps the
second order with one evaluation of the forces per step. Noise is one more acceleration, constant
over the step. `boids.kicks` has the stages, and here are their two drivers.
"""

import math
from typing import Any

import numpy as np

from boids import checkpoint, lanes
from boids.arrays import FloatArray, IntArray, NamedArrays
from boids.engine.agents import Agents
from boids.engine.cell_list import sort_agents, with_skin
from boids.engine.noise import StepKeys, step_keys
from boids.engine.reflection import Boundaries
from boids.forces.base import MOST_FOR_ALL_PAIRS, Instant, Moment
from boids.forces.field import ForceField, advance_parts, sum_parts
from boids.forces.pursuit import Pursuers, can_catch
from boids.jit import chunks, for_laws, serial
from boids.kicks import Motion, Scheme, begin_chunk, begin_step, end_chunk, end_step, half_kick
from boids.stepper import Settings, Stepper

MOST_FUSED = MOST_FOR_ALL_PAIRS  # agents
_STRIDE = 5_000_000  # pairs, or the like, between two chances for Ctrl-C: some 0.05 s
_BEGIN, _FORCES, _END = 1, 2, 4  # the stages that a fused loop is to run


def verlet_for(agents: Agents, field: ForceField, settings: Settings, time: float) -> Stepper:
    """The choice depends on neither the positions nor the machine, so a restart chooses alike."""
    small = agents.founders <= MOST_FUSED and field.fused_work < math.inf
    return (FusedVerlet if small else ThreadedVerlet)(agents, field, settings, time)


class _Verlet(Stepper):
    def __init__(self, agents: Agents, field: ForceField, settings: Settings) -> None:
        super().__init__(agents, field, settings)
        self._kick, self._keys = half_kick(settings.cruise, settings.dt), step_keys(settings.seed)
        noisy = settings.noise or agents.trait_rows.noise >= 0
        self._noise, self._predicted = (
            np.empty(agents.velocities.shape if used else (0, 0))
            for used in (noisy, field.feels_velocity)
        )

    def _arguments(self) -> tuple[Motion, Scheme]:
        """The accelerations are summed anew after each sort, so the table's spare can hold them."""
        agents, cruise = self._agents, self._settings.cruise
        usual = cruise.speed if cruise else 0.0, self._settings.noise, agents.trait_rows
        work = agents.spare_vectors, self._noise, self._predicted
        scheme = Scheme(self._kick, *usual, agents.periods, agents.width)
        return Motion(agents.positions, agents.velocities, agents.ids, agents.traits, *work), scheme

    def remove(self, row: int, *others: IntArray) -> list[IntArray]:
        agents = self._agents
        accelerations, *left = super().remove(row, agents.spare(agents.positions.shape), *others)
        agents.spares[accelerations.shape] = accelerations
        self._noise, self._predicted = map(agents.fitted, (self._noise, self._predicted))
        return left

    def state(self) -> NamedArrays:
        return {"accelerations": self._agents.spare_vectors}

    def restore(self, saved: NamedArrays) -> None:
        checkpoint.fill(self.state(), saved)


class ThreadedVerlet(_Verlet):
    def __init__(self, agents: Agents, field: ForceField, settings: Settings, time: float) -> None:
        super().__init__(agents, field, settings)
        self._sort()
        field.sum(Moment(time, agents.velocities, self._cell_list), agents.spare_vectors)

    def step(self, first: int, times: FloatArray) -> int:
        agents, field, tasks = self._agents, self._field, chunks(self._agents.count) * len(times)
        keys = self._keys if len(self._noise) else None
        extremes = np.empty((2, agents.dimensions, tasks * len(agents.width)))
        for time in times.tolist():
            field.advance(self._settings.dt, time)
        begin_step(tasks, *self._arguments(), keys, self._agents.walls, first, extremes)
        for time in times.tolist():
            self._cell_list.displacements += extremes[0].min(axis=1), extremes[1].max(axis=1)
            if self._cell_list.stale:
                if not np.isfinite(self._cell_list.displacements).all():
                    raise self._settings.non_finite(first, time)
                self._sort()
            velocities = self._predicted if field.feels_velocity else agents.velocities
            field.sum(Moment(time, velocities, self._cell_list), agents.spare_vectors)
        end_step(tasks, *self._arguments())
        return len(times)

    def remove(self, row: int, *others: IntArray) -> list[IntArray]:
        cell_list = self._cell_list
        cell_list.cells, *left = super().remove(row, cell_list.cells, *others)
        cell_list.starts[np.searchsorted(cell_list.starts, row, "right") :] -= 1
        return left

    def _sort(self) -> None:
        agents = self._agents
        order, cells = np.empty_like(agents.ids), np.empty_like(agents.ids)
        self._cell_list = sort_agents(agents, with_skin(self._field.reach), order, cells)
        self._noise = agents.permuted(self._noise, order)
        self._predicted = agents.permuted(self._predicted, order)
        del agents.spares[order.shape]  # sorts are rare, so its memory is given back

    def accelerations(self, time: float) -> FloatArray:
        total = np.empty_like(self._agents.velocities)
        self._field.sum(Moment(time, self._agents.velocities, self._cell_list), total)
        return total

    def forget_places(self) -> None:
        self._cell_list.displacements[1] += 1e100

    def state(self) -> NamedArrays:
        names = "shape", "starts", "cells", "displacements"
        cell_list = {f"cell_list_{name}": getattr(self._cell_list, name) for name in names}
        return super().state() | cell_list | {"wide_lanes": np.array(self._agents.wide)}

    def restore(self, saved: NamedArrays) -> None:
        arrays = self.state()
        del arrays["cell_list_starts"], arrays["wide_lanes"]  # the first follows the saved shape
        self._agents.wide = bool(saved.get("wide_lanes", False))  # older runs keep their rounding
        checkpoint.fill(arrays, saved)
        self._cell_list = self._cell_list.with_starts(saved["cell_list_starts"])


class FusedVerlet(_Verlet):
    """Many steps in one compiled loop, on one thread and with no sorting."""

    def __init__(self, agents: Agents, field: ForceField, settings: Settings, time: float) -> None:
        super().__init__(agents, field, settings)
        self._unfused = field.fused(np.array([time]))[1]
        work = (agents.count + 20) * (20 + field.fused_work)
        self.stride = 1 if self._unfused else max(1, int(_STRIDE / work))
        self._extremes = np.empty((2, agents.dimensions, lanes.WIDE))
        agents.wrap(agents.positions.T)
        agents.spare_vectors[:] = self.accelerations(time)

    def step(self, first: int, times: FloatArray) -> int:
        motion, scheme = self._arguments()
        stages = _BEGIN | _FORCES | (0 if self._unfused else _END)
        done = self._run(motion, scheme, first, times, stages)
        for time in times.tolist() if self._unfused else ():
            felt = motion.predicted if len(motion.predicted) else motion.velocities
            for term in self._unfused:
                term.advance(self._settings.dt, time)
                term.add(Moment(time, felt, None), motion.accelerations)
            self._run(motion, scheme, first, times, _END)
        return done

    def accelerations(self, time: float) -> FloatArray:
        (motion, scheme), total = self._arguments(), np.empty_like(self._agents.velocities)
        motion = motion._replace(accelerations=total, predicted=motion.velocities)
        self._run(motion, scheme, 0, np.array([time]), _FORCES)
        for term in self._unfused:
            term.add(Moment(time, motion.velocities, None), total)
        return total

    def _run(
        self, motion: Motion, scheme: Scheme, first: int, times: FloatArray, stages: int
    ) -> int:
        parts = self._field.fused(times)[0]
        fixed = scheme, self._keys, self._agents.walls, self._field.hunters, self._extremes
        done = _fused_loop(*parts, *self._field.laws)(motion, *fixed, parts, first, times, stages)
        return self._completed(done, first, times)


def _take_steps(
    motion: Motion,
    scheme: Scheme,
    keys: StepKeys,
    walls: Boundaries | None,
    hunters: Pursuers | None,
    extremes: FloatArray,
    parts: tuple[Any, ...],
    first: int,
    times: FloatArray,
    stages: int,
) -> int:
    """Returns how many it has taken, with a minus if the last left the flock non-finite."""
    positions, velocities, ids, _, out, _, predicted = motion
    felt, box = predicted if len(predicted) else velocities, lanes.repeat(scheme.periods)
    for n in range(len(times)):
        clock = times[n], 2 * scheme.kick.duration, n
        now = Instant(positions, velocities, ids, scheme.periods, out, *clock)
        if stages & _BEGIN:
            advance_parts(parts, now)
            if not begin_chunk(motion, scheme, keys, walls, first + n, extremes, 0):
                return -(n + 1)
            for i in range(0, len(ids) if scheme.periods[0] else 0, lanes.WIDTH):
                place = lanes.load_before(positions, i, len(ids), box)
                lanes.store_before(positions, i, len(ids), place - box * lanes.floor(place / box))
        if stages & _FORCES:
            sum_parts(parts, Instant(positions, felt, ids, scheme.periods, out, *clock))
        if stages & _END:
            end_chunk(motion, scheme, 0)
        if can_catch(hunters, now):
            return n + 1
    return len(times)


_fused_loop = for_laws(serial, _take_steps)
