"""The step of agents that follow a rule: sort, feel the forces, look round and turn, move.

Each step sorts afresh, so the agents' arrays are all the state there is, apart from the width of
the rows in a search for the k nearest. `boids.rules.step` has the stages, and here are their two
drivers.
"""

import math
from typing import Any

import numpy as np

from boids import checks
from boids.arrays import FloatArray, IntArray, NamedArrays
from boids.engine.agents import Agents, as_words
from boids.engine.cell_list import sort_agents, sort_on_one_thread, with_skin
from boids.engine.noise import stream_key
from boids.engine.reflection import Boundaries
from boids.engine.surroundings import sizes_for
from boids.forces.base import CustomSum, Instant, Moment
from boids.forces.field import ForceField, advance_parts, sum_parts
from boids.forces.pursuit import Pursuers, can_catch
from boids.jit import CHUNK, chunks, for_laws, serial_with_arrays, thread_count
from boids.rules import step as stages
from boids.rules.base import Law, Rule
from boids.rules.nearest import first_reach, next_reach
from boids.rules.sight import RuleArrays
from boids.rules.step import RuleScheme, face_chunk, move_chunk, steer_share
from boids.stepper import Settings, Stepper

MOST_FUSED = CHUNK  # agents, up to which threads cost more than they save
_STRIDE = 2_000_000  # pairs, or the like, between two chances for Ctrl-C


class RuleStepper(Stepper):
    def __init__(self, rule: Rule, agents: Agents, field: ForceField, settings: Settings) -> None:
        super().__init__(agents, field, settings)
        _set_speed(agents, rule.speed)
        self._order, self._cells = np.empty_like(agents.ids), np.empty_like(agents.ids)
        self._accelerations = np.empty(agents.velocities.shape if settings.forces else (0, 0))
        self._law, key = rule.law(settings.dt), stream_key(settings.seed, "rule")
        # The margin lets in those who are exactly on the edge of the view.
        cosine = math.cos(min((rule.view or math.tau) / 2, math.pi)) - 1e-15
        usual = rule.speed, float(getattr(rule, "noise", 0.0))
        self._scheme = RuleScheme(agents.periods, *usual, settings.dt, rule.reach, cosine, key)
        self._k = rule.nearest and min(rule.nearest, agents.founders)
        self._reach = np.array([first_reach(agents, self._k) if self._k else rule.reach])
        small = agents.founders <= MOST_FUSED and field.fused_work < math.inf
        self._fused = small and not field.fused(np.empty(0))[1]
        if self._fused:
            self.stride = max(1, int(_STRIDE / agents.count / (20 + field.fused_work)))

    @property
    def _flock(self) -> RuleArrays:
        agents = self._agents
        motion = agents.positions, agents.velocities, agents.spare_vectors
        return RuleArrays(*motion, agents.ids, agents.traits, agents.trait_rows)

    def step(self, first: int, times: FloatArray) -> int:
        done = (self._step_fused if self._fused else self._step_threaded)(first, times)
        return self._completed(done, first, times)

    def remove(self, row: int, *others: IntArray) -> list[IntArray]:
        left = super().remove(row, *others)
        work = self._order, self._cells, self._accelerations
        self._order, self._cells, self._accelerations = map(self._agents.fitted, work)
        return left

    def _step_fused(self, first: int, times: FloatArray) -> int:
        columns = tuple(map(as_words, self._agents.columns.values()))
        parts, rule = self._field.fused(times)[0], (self._scheme, self._law, self._k, self._reach)
        loop = _fused_loop(self._law, *parts, *self._field.laws)
        outside = self._agents.walls, self._field.hunters, parts, self._accelerations
        return int(loop(columns, self._flock, *rule, *outside, first, times))

    def _step_threaded(self, first: int, times: FloatArray) -> int:
        """With no times, the stages are compiled on a table of one agent, and run on nobody."""
        agents, scheme, field = self._agents, self._scheme, self._field
        if not len(times):
            one = {name: values[..., :1] for name, values in agents.columns.items()}
            agents = agents.of(one, agents.mass, agents.box)
            if field.terms and not any(isinstance(term, CustomSum) for term in field.terms):
                self.accelerations(0.0)
        sizes = sizes_for(max(self._reach.item(), field.pair_reach), not field.pair_reach)
        cell_list = sort_agents(
            agents, sizes, self._order[: agents.count], self._cells[: agents.count]
        )
        flock, tasks, failed = self._flock, len(times) * chunks(agents.count), np.zeros(1, np.int64)
        for time in times.tolist() if field.terms else ():
            field.sum(Moment(time - scheme.dt, agents.velocities, cell_list), self._accelerations)
            field.advance(scheme.dt, time)
        stages.face_all(tasks, flock, scheme)
        claimed = np.zeros(len(times) * chunks(agents.count, stages.PART), np.int64)
        tallies = np.zeros((thread_count(), 2), np.int64)
        given = flock, cell_list.grid, scheme, self._law, self._k, first, claimed, tallies
        stages.steer_all(self._law)(len(tallies), *given)
        self._reach[0] = next_reach(self._reach[0], tallies)
        walls = self._agents.walls
        stages.move_all(tasks, flock, scheme, self._accelerations, walls, first, failed)
        return -1 if failed[0] else len(times)

    def accelerations(self, time: float) -> FloatArray:
        """The sort that this needs is undone, so that asking does not change the run."""
        agents, total = self._agents, np.zeros_like(self._agents.velocities)
        kept = {name: values.copy() for name, values in agents.columns.items()}
        try:
            cell_list = sort_agents(agents, with_skin(self._field.reach), self._order, self._cells)
            self._field.sum(Moment(time, agents.velocities, cell_list), total)
            return total[:, np.argsort(self._order)]
        finally:
            vars(agents).update(kept)

    def state(self) -> NamedArrays:
        return {"search_reach": self._reach}

    def restore(self, saved: NamedArrays) -> None:
        if self._k:
            self._reach[:] = checks.positive("search_reach", saved["search_reach"].item())


def _take_steps(
    columns: tuple[IntArray, ...],
    flock: RuleArrays,
    scheme: RuleScheme,
    law: Law,
    k: int | None,
    reach: FloatArray,
    walls: Boundaries | None,
    hunters: Pursuers | None,
    parts: tuple[Any, ...],
    forces: FloatArray,
    first: int,
    times: FloatArray,
) -> int:
    """Returns how many it has taken, with a minus if the last left the flock non-finite."""
    (positions, velocities, _, ids, _, _), dt = flock, scheme.dt
    flags, tallies = np.empty((2, 1), np.int64), np.empty((1, 2), np.int64)
    for n in range(len(times)):
        grid = sort_on_one_thread(columns, positions, scheme.periods, sizes_for(reach[0], True))
        now = Instant(positions, velocities, ids, scheme.periods, forces, times[n] - dt, dt, n)
        sum_parts(parts, now)
        advance_parts(parts, now)
        flags[0, 0] = flags[1, 0] = tallies[0, 0] = tallies[0, 1] = 0
        face_chunk(flock, scheme, 0)
        steer_share(flock, grid, scheme, law, k, first + n, flags[0], tallies, 0)
        reach[0] = next_reach(reach[0], tallies)
        move_chunk(flock, scheme, forces, walls, first + n, flags[1], 0)
        if flags[1, 0]:
            return -(n + 1)
        after = Instant(positions, velocities, ids, scheme.periods, forces, times[n], dt, n)
        if can_catch(hunters, after):
            return n + 1
    return len(times)


_fused_loop = for_laws(serial_with_arrays, _take_steps)


def _set_speed(agents: Agents, usual: float) -> None:
    """Bring the velocities to their length. Those that have it keep their bits."""
    row = agents.trait_rows.speed
    for start in range(0, agents.count, 32 * CHUNK):  # in parts, to need no more memory
        velocities = agents.velocities[:, start : start + 32 * CHUNK]
        speed = agents.traits[row, start : start + 32 * CHUNK] if row >= 0 else usual
        lengths = np.hypot.reduce(velocities)
        if not lengths.all():
            raise ValueError(
                "with a rule, the velocities give the starting headings, but that of agent "
                f"{agents.ids[start + np.argmin(lengths)]} is zero"
            )
        np.copyto(velocities, velocities / lengths * speed, where=abs(lengths / speed - 1) > 1e-14)
