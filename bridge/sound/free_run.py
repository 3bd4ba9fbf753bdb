"""Listening to simulated agents: their modes as they run freely, and their answer to a push."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import boids
from bridge.aliases import FloatArray, Progress
from bridge.planning.launch import launch
from bridge.planning.plan import Plan
from bridge.sound.listening import Waves, listen
from bridge.sound.modes import Region, follow_modes

_SETTLING = 0.1  # of the run, which is left out
_PUSHES = 24
_FRAMES_PER_PUSH = 6
_TURN_PER_PUSH = 0.1  # radians; well above the heading's own wandering, and still linear


@dataclass(frozen=True)
class _Push(boids.CustomForce):
    acceleration: tuple[float, float]

    def accelerations(
        self, positions: FloatArray, velocities: FloatArray, time: float
    ) -> tuple[float, float]:
        return self.acceleration


def listen_to_agents(plan: Plan, progress: Progress) -> tuple[Waves, float]:
    """Run a plan for listening. Also returns the seconds that one agent's step takes here."""
    assert plan.listening
    region = Region(origin=(0.0, 0.0), sides=plan.box, periodic=(True, True))
    simulation, every = launch(plan), plan.listening.steps_per_frame
    steps = plan.steps + _PUSHES * _FRAMES_PER_PUSH * every

    seconds: list[float] = []

    def frames() -> Iterator[tuple[float, FloatArray, FloatArray]]:
        while simulation.steps + every <= plan.steps:
            began = time.monotonic()
            simulation.run(every)
            seconds.append(time.monotonic() - began)
            progress(simulation.steps, steps)
            if simulation.steps > _SETTLING * plan.steps:
                yield simulation.time, simulation.positions, simulation.velocities

    wanted = plan.listening.wavenumbers
    orders = region.orders(*wanted) if wanted else region.default_orders(plan.spacing)
    modes = follow_modes(frames(), region, orders)
    compliance = _compliance(simulation, _FRAMES_PER_PUSH * every)
    progress(steps, steps)
    return listen(modes, compliance), float(np.median(seconds)) / (every * plan.agents)


def _compliance(simulation: boids.Simulation, steps: int) -> tuple[float, float]:
    """The flock's sideways acceleration over a uniform force's, with its standard error."""
    forces, answers = simulation.forces, []
    for side in np.resize([1, -1], _PUSHES):
        before = complex(*simulation.velocities.mean(axis=0))
        push = 1j * side * _TURN_PER_PUSH * before / (steps * simulation.dt)
        simulation = simulation.updated(forces=[*forces, _Push((push.real, push.imag))])
        simulation.run(steps)
        after = complex(*simulation.velocities.mean(axis=0))
        answers.append(side * np.angle(after * before.conjugate()) / _TURN_PER_PUSH)
    return max(float(np.mean(answers)), 0.0), float(np.std(answers, ddof=1)) / math.sqrt(_PUSHES)
