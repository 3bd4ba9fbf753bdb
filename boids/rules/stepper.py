"""The step of agents that follow a rule: sort, look round and turn, feel the forces, move.

Each step sorts afresh, so the agents' arrays are all the state there is, apart from the width of
the rows in a search for the k nearest.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import prange

from boids import checks, lanes
from boids.arrays import FloatArray, IntArray, NamedArrays, Run, Vector
from boids.engine.agents import Agents
from boids.engine.cell_list import CellList, Grid, sort_agents, sort_on_one_thread
from boids.engine.noise import branch, stream_key
from boids.engine.reflection import Mirrors, Moves, reflect, reflect_part
from boids.engine.surroundings import MARGIN, room_for
from boids.forces.base import Moment
from boids.forces.field import ForceField
from boids.jit import CHUNK, formula, parallel, serial, share, signed, task, thread_count
from boids.lanes import WIDTH
from boids.rules.base import Law, Rule
from boids.rules.directions import unit_or
from boids.rules.loop import Sight, steer
from boids.rules.nearest import first_reach, next_reach
from boids.rules.sight import Flock
from boids.stepper import Settings, Stepper
from boids.walls import mirrors_of

SMALL_FLOCK = 2048  # agents, up to which threads cost more than they save
_STRIDE = 100_000  # agent-steps of a small flock between two chances for Ctrl-C
_PART = 512  # agents that a thread takes at a time


class _Job(NamedTuple):
    speed: float
    dt: float
    radius: float
    cosine: float
    key: int


class RuleStepper(Stepper):
    def __init__(self, rule: Rule, agents: Agents, field: ForceField, settings: Settings) -> None:
        self._agents, self._field, self._settings = agents, field, settings
        _set_speed(agents, rule.speed)
        self._flock = Flock(
            agents.positions, agents.velocities, np.empty_like(agents.velocities), agents.ids
        )
        self._accelerations = np.empty(agents.velocities.shape if settings.forces else (0, 0))
        self._mirrors = mirrors_of(settings.walls, agents, settings.seed)
        self._law = rule.law(settings.dt)
        self._loops = _loops_for(type(self._law))
        # The margin lets in those who are exactly on the edge of the view.
        cosine = math.cos(min((rule.view or math.tau) / 2, math.pi)) - 1e-15
        self._job = _Job(
            rule.speed, settings.dt, rule.reach, cosine, stream_key(settings.seed, "rule")
        )
        self._k = rule.nearest and min(rule.nearest, agents.count)
        self._reach = np.array([first_reach(agents, self._k) if self._k else rule.reach])
        self._alone = agents.count <= SMALL_FLOCK and not settings.forces
        self.stride = _STRIDE // agents.count if self._alone else 1

    def step(self, number: int, time: float, count: int = 1) -> None:
        if self._alone:
            run = self._flock, self._agents.periods, self._law, self._job, self._k, self._mirrors
            self._loops.on_one_thread(*run, self._reach, (number - count + 1, number + 1))
        else:
            self._step_on_all_threads(number, time)
        self._settings.require_finite(self._flock.velocities[0], number, time)

    def _step_on_all_threads(self, number: int, time: float) -> None:
        flock, periods, job, law = self._flock, self._agents.periods, self._job, self._law
        cell_list = self._sort()
        if self._settings.forces:
            self._field.sum(Moment(time - job.dt, flock.velocities, cell_list), self._accelerations)
            self._field.advance(job.dt, time)
        claimed = np.zeros(-(-self._agents.count // _PART), np.int64)
        tallies = np.zeros((thread_count(), 2), np.int64)
        loop = self._loops.on_all_threads
        _take_headings(flock, job.speed)
        loop(flock, cell_list.grid, periods, law, job, self._k, number, claimed, tallies)
        if self._k:
            self._reach[0] = next_reach(self._reach[0], tallies)
        _move(flock, periods, job, self._accelerations)
        if self._mirrors:
            moves = Moves(flock.headings, flock.positions, flock.velocities, flock.ids, job.dt)
            reflect(self._mirrors, moves, number)

    def accelerations(self, time: float) -> FloatArray:
        """The sort that this needs is undone, so that asking does not change the run."""
        flock, total = self._flock, np.zeros_like(self._flock.velocities)
        positions, velocities, ids = (
            flock.positions.copy(),
            flock.velocities.copy(),
            flock.ids.copy(),
        )
        try:
            self._field.sum(Moment(time, flock.velocities, self._sort()), total)
            return self._agents.in_callers_order(total)[ids].T
        finally:
            flock.positions[:], flock.velocities[:], flock.ids[:] = positions, velocities, ids

    def state(self) -> NamedArrays:
        return {"search_reach": self._reach}

    def restore(self, saved: NamedArrays) -> None:
        if self._k:
            self._reach[:] = checks.positive("search_reach", saved["search_reach"].item())

    def _sort(self) -> CellList:
        reach = max(self._reach.item(), self._field.pair_reach)
        return sort_agents(self._agents, reach, self._flock.headings, skin=MARGIN)


def _set_speed(agents: Agents, speed: float) -> None:
    """Bring the velocities to this length. Those that have it keep their bits."""
    for start in range(0, agents.count, 32 * CHUNK):  # in parts, to need no more memory
        velocities = agents.velocities[:, start : start + 32 * CHUNK]
        lengths = np.hypot.reduce(velocities)
        if not lengths.all():
            raise ValueError(
                "with a rule, the velocities give the starting headings, but that of agent "
                f"{start + np.argmin(lengths)} is zero"
            )
        np.copyto(velocities, velocities / lengths * speed, where=abs(lengths / speed - 1) > 1e-14)


def _take_headings(flock: Flock, speed: float) -> None:
    np.divide(flock.velocities, speed, out=flock.headings)


@task
def _move_part(flock: Flock, periods: Vector, job: _Job, forces: FloatArray, part: Run) -> None:
    """Turn by the forces and move. The old positions take the place of the old headings."""
    zero, stop = lanes.repeat(periods) * 0.0, part[1]
    for i in range(part[0], stop, WIDTH):
        heading = lanes.load_before(flock.velocities, i, stop, zero)
        if len(forces):
            acceleration = lanes.load_before(forces, i, stop, zero)
            heading = unit_or(job.speed * heading + job.dt * acceleration, heading)
        position = lanes.load_before(flock.positions, i, stop, zero)
        velocity = job.speed * heading
        lanes.store_before(flock.headings, i, stop, position)
        position = position + job.dt * velocity
        lanes.store_before(flock.positions, i, stop, position)
        # A position that overflows must show in the velocity, which is what is checked.
        lanes.store_before(flock.velocities, i, stop, velocity + 0.0 * lanes.dot(zero, position))


@parallel
def _move(flock: Flock, periods: Vector, job: _Job, forces: FloatArray) -> None:
    for chunk in prange(-(-len(flock.ids) // CHUNK)):
        start = signed(chunk) * CHUNK
        _move_part(flock, periods, job, forces, (start, min(start + CHUNK, len(flock.ids))))


@task
def _put_in_order(flock: Flock, order: IntArray, speed: float, scratch: IntArray) -> None:
    """Apply a sort, and take the headings from the velocities, which are then free."""
    for axis in range(len(flock.positions)):
        for i in range(len(order)):
            flock.headings[axis, i] = flock.velocities[axis, np.uint64(order[i])] / speed
        for i in range(len(order)):
            flock.velocities[axis, i] = flock.positions[axis, np.uint64(order[i])]
        for i in range(len(order)):
            flock.positions[axis, i] = flock.velocities[axis, i]
    for i in range(len(order)):
        scratch[i] = flock.ids[np.uint64(order[i])]
    for i in range(len(order)):
        flock.ids[i] = scratch[i]


@formula
def _steer_parts(
    flock: Flock,
    grid: Grid,
    periods: Vector,
    law: Law,
    job: _Job,
    k: int | None,
    step: int,
    claimed: IntArray,
    tallies: IntArray,
    worker: int,
) -> None:
    """A worker takes its own share of the parts, and then what slower ones have left."""
    sight, parts = Sight(job.radius, job.cosine, branch(job.key, step)), len(claimed)
    around = room_for(9 if k is None else grid.rows * grid.layers)
    start, stop = share(parts, worker, len(tallies))
    for turn in range(parts):
        part = start + turn if start + turn < stop else (stop - 1 - turn) % parts
        if lanes.claim(claimed, part):
            own = part * _PART, min((part + 1) * _PART, len(flock.ids))
            steer(flock, grid, periods, law, sight, around, k, tallies[worker], own)


class _Loops(NamedTuple):
    on_one_thread: Callable[..., None]  # takes whole steps
    on_all_threads: Callable[..., None]  # only steers


@cache
def _loops_for(kind_of_law: type) -> _Loops:
    """A law's own loops. They are made after the law, so their cached names cover its file."""

    @serial
    def take_steps(
        flock: Flock,
        periods: Vector,
        law: Law,
        job: _Job,
        k: int | None,
        mirrors: Mirrors | None,
        reach: FloatArray,
        steps: Run,
    ) -> None:
        positions, velocities, headings, ids = flock
        order, scratch = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
        tallies, everybody = np.empty((1, 2), np.int64), (0, len(ids))
        for step in range(steps[0], steps[1]):
            tallies[0, 0] = tallies[0, 1] = 0
            grid = sort_on_one_thread(positions, periods, reach[0], MARGIN, order)
            _put_in_order(flock, order, job.speed, scratch)
            sight = Sight(job.radius, job.cosine, branch(job.key, step))
            around = room_for(9 if k is None else grid.rows * grid.layers)
            steer(flock, grid, periods, law, sight, around, k, tallies[0], everybody)
            if k is not None:
                reach[0] = next_reach(reach[0], tallies)
            _move_part(flock, periods, job, headings[:0], everybody)
            if mirrors is not None:
                moves = Moves(headings, positions, velocities, ids, job.dt)
                reflect_part(mirrors, moves, step, everybody)

    @parallel
    def steer_all(
        flock: Flock,
        grid: Grid,
        periods: Vector,
        law: Law,
        job: _Job,
        k: int | None,
        step: int,
        claimed: IntArray,
        tallies: IntArray,
    ) -> None:
        for worker in prange(len(tallies)):
            _steer_parts(flock, grid, periods, law, job, k, step, claimed, tallies, signed(worker))

    return _Loops(take_steps, steer_all)
