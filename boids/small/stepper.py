"""Which flocks are small, and their `Stepper`."""

import math
from typing import Any, TypeVar

import numpy as np

from boids import checkpoint
from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents
from boids.engine.noise import step_keys
from boids.engine.pair_loop import PairLaw
from boids.forces.base import CustomSum, PairSum, Term
from boids.forces.field import ForceField
from boids.forces.hill_sum import RANGE
from boids.forces.predators import HillSum
from boids.forces.pressure import Pressure
from boids.forces.screened import ScreenedSum, SharedMesh
from boids.kicks import Motion, half_kick
from boids.lanes import WIDE
from boids.small.hills import hills_for
from boids.small.loop import BEGIN, END, FORCES, Job, Steps, loop_for
from boids.small.screened_sums import most_wavelengths, screened_for
from boids.stepper import Epoch, Settings, Stepper
from boids.walls import mirrors_of

SomeTerm = TypeVar("SomeTerm", bound=Term[Any])

# Agents, up to which all pairs cost less than a cell list. They must fit in a `lanes.scratch` row.
SMALL_FLOCK = 400
# A wave costs about what a mesh that resolves it does if there are so many agents,
_AGENTS_PER_MESH = 128
_MESH_OVERHEAD = 100_000  # and a mesh costs this much besides, in agents times waves.
_MOST_WAVES = 20_000
_STRIDE = 5_000_000  # pairs, or the like, between two chances for Ctrl-C: some 0.05 s


def is_small(agents: Agents, field: ForceField) -> bool:
    """It depends on neither the positions nor the machine, so a restart chooses alike."""
    known = PairSum, CustomSum, HillSum, ScreenedSum
    waves = _waves(agents, field)
    return (
        agents.count <= SMALL_FLOCK
        and all(isinstance(term, known) for term in field.terms)
        and len(set(map(type, _laws(agents, field)))) == 1
        and 2 * field.pair_reach <= min(agents.box or [math.inf])
        and waves <= _MOST_WAVES
        and waves * (agents.count - _AGENTS_PER_MESH) <= _MESH_OVERHEAD
    )


class SmallFlockStepper(Stepper):
    """The scheme of `VelocityVerlet`. It leaves the agents in the order that it finds them."""

    def __init__(self, agents: Agents, field: ForceField, settings: Settings, time: float) -> None:
        self._settings, self._customs = settings, _terms(field, CustomSum)
        self._hills = next(iter(_terms(field, HillSum)), None)
        self._laws = _laws(agents, field)
        self._mirrors = mirrors_of(settings.walls, agents, settings.seed)
        self._loop = loop_for(type(self._laws[0]))
        self._motion = Motion.of(agents, noisy=settings.noise > 0, predicting=field.feels_velocity)
        screened = tuple(screened_for(mesh, agents) for mesh in _meshes(field))
        self._job = Job(
            agents.periods,
            half_kick(settings.cruise, settings.dt),
            math.sqrt(2 * settings.noise / settings.dt),
            step_keys(settings.seed),
            agents.ids,
            hills_for(self._hills),
            screened or (screened_for(None, agents),),
            np.empty((3, agents.dimensions, WIDE)),
            np.empty_like(agents.positions),
        )
        self.stride = 1 if self._customs else max(1, int(_STRIDE / _work(agents, field)))
        agents.wrap(agents.positions.T)
        self._motion.accelerations[:] = self.accelerations(time)

    def compile(self, time: float) -> None:
        """The first sum of the forces has done that."""

    def step(self, first: int, count: int, epoch: Epoch) -> None:
        motion, dt = self._motion, self._settings.dt
        times = epoch.time + np.arange(first - epoch.step, first + count - epoch.step) * dt
        scheduled = self._hills.schedule(times) if self._hills else np.empty((count, 0, 0))
        steps = Steps(first, times, scheduled, BEGIN | FORCES | (0 if self._customs else END))
        done = self._loop(motion, self._job, self._laws, self._mirrors, steps)
        if done < count:
            self._settings.require_finite(motion.positions, first + done, times[done])
        if self._customs:
            for term in self._customs:
                term.advance(dt, times[0])
                term.add_at(float(times[0]), motion.predicted, motion.accelerations)
            self._loop(motion, self._job, self._laws, self._mirrors, steps._replace(parts=END))

    def accelerations(self, time: float) -> FloatArray:
        total, velocities = np.empty_like(self._motion.velocities), self._motion.velocities
        motion = self._motion._replace(accelerations=total, predicted=velocities)
        steps = Steps(0, np.array([time]), np.empty((1, 0, 0)), FORCES)
        self._loop(motion, self._job, self._laws, self._mirrors, steps)
        for term in self._customs:
            term.add_at(time, velocities, total)
        return total

    def state(self) -> NamedArrays:
        return {"accelerations": self._motion.accelerations}

    def restore(self, saved: NamedArrays) -> None:
        checkpoint.fill(self.state(), saved)


def _terms(field: ForceField, kind: type[SomeTerm]) -> list[SomeTerm]:
    return [term for term in field.terms if isinstance(term, kind)]


def _meshes(field: ForceField) -> list[SharedMesh]:
    return [mesh for term in _terms(field, ScreenedSum) for mesh in term.meshes]


def _laws(agents: Agents, field: ForceField) -> tuple[PairLaw, ...]:
    forces = [force for term in _terms(field, PairSum) for force in term.forces]
    none = [Pressure(strength=0, support=1)]
    return tuple(force.pair_law(agents.mass, agents.dimensions) for force in forces or none)


def _waves(agents: Agents, field: ForceField) -> float:
    """At the most."""
    if agents.box is None:
        return 0
    limits = [most_wavelengths(mesh.softening, agents.box) for mesh in _meshes(field)]
    return sum(math.prod(2 * most + 1 for most in axes) / 2 for axes in limits)


def _work(agents: Agents, field: ForceField) -> float:
    """Of a step, in pairs."""
    hills = [hill for term in _terms(field, HillSum) for hill in term.forces]
    side = min(agents.box or [math.inf])
    images = sum(10 + 2 * RANGE * hill.radius / side for hill in hills)
    pairs = agents.count * (len(_laws(agents, field)) + len(_meshes(field)))
    return (agents.count + 20) * (20 + pairs + images + _waves(agents, field))
