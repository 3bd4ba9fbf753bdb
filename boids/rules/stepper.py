"""The step of agents that follow a rule: sort, look round and turn, feel the forces, move.

Each step sorts afresh, so the agents' arrays are all the state there is, apart from the width of
the rows in a search for the k nearest.
"""

import math

import numpy as np

from boids import checks
from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents
from boids.engine.cell_list import CellList, find_order, sort_agents
from boids.engine.noise import stream_key
from boids.engine.surroundings import sizes_for
from boids.forces.base import CustomForce, Moment
from boids.forces.field import ForceField
from boids.jit import CHUNK, chunks, thread_count
from boids.rules.base import Rule
from boids.rules.nearest import first_reach, next_reach
from boids.rules.sight import Flock
from boids.rules.step import PART, Job, gather, loops_for, move
from boids.stepper import Epoch, Settings, Stepper
from boids.walls import mirrors_of

SMALL_FLOCK = 2048  # agents, up to which threads cost more than they save
_STRIDE = 100_000  # agent-steps of a small flock between two chances for Ctrl-C


class RuleStepper(Stepper):
    def __init__(self, rule: Rule, agents: Agents, field: ForceField, settings: Settings) -> None:
        self._agents, self._field, self._settings = agents, field, settings
        _set_speed(agents, rule.speed)
        self._headings = np.empty_like(agents.velocities)
        self._order, self._cells = np.empty_like(agents.ids), np.empty_like(agents.ids)
        self._accelerations = np.empty(agents.velocities.shape if settings.forces else (0, 0))
        self._mirrors = mirrors_of(settings.walls, agents, settings.seed)
        self._law = rule.law(settings.dt)
        self._loops = loops_for(type(self._law))
        # The margin lets in those who are exactly on the edge of the view.
        cosine = math.cos(min((rule.view or math.tau) / 2, math.pi)) - 1e-15
        self._job = Job(
            rule.speed, settings.dt, rule.reach, cosine, stream_key(settings.seed, "rule")
        )
        self._k = rule.nearest and min(rule.nearest, agents.count)
        self._reach = np.array([first_reach(agents, self._k) if self._k else rule.reach])
        self._alone = agents.count <= SMALL_FLOCK and not settings.forces
        self.stride = _STRIDE // agents.count if self._alone else 1

    @property
    def _flock(self) -> Flock:
        agents = self._agents
        return Flock(agents.positions, agents.velocities, self._headings, agents.ids)

    def compile(self, time: float) -> None:
        if self._alone:
            self._step_on_one_thread(0, 0)
            return
        agents, flock, job, none = self._agents, self._flock, self._job, self._order[:0]
        origin = np.zeros((agents.dimensions, 1))
        one = Agents(origin, origin, np.zeros(1, np.int64), 1.0, agents.box)
        grid = find_order(one, sizes_for(1.0, True), one.ids, one.ids.copy()).grid
        gather(0, agents.positions, none, 1.0, self._headings, none)
        tasks = none, none.reshape(0, 2)
        self._loops.on_all_threads(
            0, flock, grid, agents.periods, self._law, job, self._k, 0, *tasks
        )
        move(0, flock, agents.periods, job, self._accelerations, self._mirrors, 0)
        forces = self._settings.forces
        if forces and not any(isinstance(force, CustomForce) for force in forces):
            self.accelerations(time)

    def step(self, first: int, count: int, epoch: Epoch) -> None:
        number = first + count - 1
        time = epoch.time_at(number, self._settings.dt)
        if self._alone:
            self._step_on_one_thread(first, count)
        else:
            self._step_on_all_threads(number, time)
        self._settings.require_finite(self._flock.velocities[0], number, time)

    def _step_on_one_thread(self, first: int, count: int) -> None:
        run = self._flock, self._agents.periods, self._law, self._job, self._k, self._mirrors
        self._loops.on_one_thread(*run, self._reach, (first, first + count))

    def _step_on_all_threads(self, number: int, time: float) -> None:
        cell_list = self._sort()
        flock, periods, job, law = self._flock, self._agents.periods, self._job, self._law
        if self._settings.forces:
            np.multiply(flock.headings, job.speed, out=flock.velocities)
            self._field.sum(Moment(time - job.dt, flock.velocities, cell_list), self._accelerations)
            self._field.advance(job.dt, time)
        claimed = np.zeros(-(-self._agents.count // PART), np.int64)
        tallies = np.zeros((thread_count(), 2), np.int64)
        loop = self._loops.on_all_threads
        grid = cell_list.grid
        loop(len(tallies), flock, grid, periods, law, job, self._k, number, claimed, tallies)
        if self._k:
            self._reach[0] = next_reach(self._reach[0], tallies)
        move(len(claimed), flock, periods, job, self._accelerations, self._mirrors, number)

    def accelerations(self, time: float) -> FloatArray:
        """The sort that this needs is undone, so that asking does not change the run."""
        agents, total = self._agents, np.zeros_like(self._headings)
        kept = agents.positions.copy(), agents.velocities.copy(), agents.ids.copy()
        try:
            cell_list = sort_agents(agents, self._field.reach, self._headings)
            self._field.sum(Moment(time, agents.velocities, cell_list), total)
            return agents.in_callers_order(total)[kept[2]].T
        finally:
            agents.positions, agents.velocities, agents.ids = kept

    def state(self) -> NamedArrays:
        return {"search_reach": self._reach}

    def restore(self, saved: NamedArrays) -> None:
        if self._k:
            self._reach[:] = checks.positive("search_reach", saved["search_reach"].item())

    def _sort(self) -> CellList:
        """Leaves the headings, but no velocities. Arrays change roles, which saves copying back."""
        agents, order, tasks = self._agents, self._order, chunks(self._agents.count)
        pair_reach = self._field.pair_reach
        sizes = sizes_for(max(self._reach.item(), pair_reach), not pair_reach)
        cell_list = find_order(agents, sizes, order, self._cells)
        gather(tasks, agents.positions, order, 1.0, self._headings, agents.ids[:0])
        gather(tasks, agents.velocities, order, 1 / self._job.speed, agents.positions, agents.ids)
        agents.positions, self._headings = self._headings, agents.positions
        agents.ids, self._order = order, agents.ids
        return cell_list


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
