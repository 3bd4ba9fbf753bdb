"""The agents' side for a disordered flock: replicas, averages over time, and twins."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

import boids
from bridge.agreement.regime import Course
from bridge.aliases import FloatArray, Progress
from bridge.jobs.validate.measurement import advance, read_wake
from bridge.planning.launch import launch_from
from bridge.planning.layout import cruising, fill_box
from bridge.planning.plan import Ensemble, Plan

_TRIAL_TWINS = 2  # replicas after which the twins are first checked
MOST_TWIN_SCATTER = math.sqrt(0.5)  # beyond it, a second replica does more than a twin


@dataclass(frozen=True, kw_only=True, eq=False)
class Replicas:
    """Independent measurements of one wake, along the dimension ``replica``."""

    wakes: xr.Dataset
    course: Course
    twin_scatter: float | None
    """The replicas' scatter with twins subtracted, over that without; None if none were run."""
    twins_subtracted: bool


def measure_replicas(plan: Plan, ensemble: Ensemble, progress: Progress | None = None) -> Replicas:
    """Run every replica. ``progress(steps_done, steps)`` has fewer steps once twins are given up.

    A twin has its replica's start and noise but no obstacle. Its mean contrast is zero, so
    subtracting it changes the scatter of the density and not what is measured.
    """
    counter, steps = itertools.count(1), ensemble.steps()

    def tick() -> None:
        if progress:
            progress(next(counter), steps)

    def average(simulation: boids.Simulation) -> tuple[xr.Dataset, list[FloatArray]]:
        advance(simulation, ensemble.forming_steps, tick)
        total, motions = read_wake(simulation, plan), [_motion(simulation)]
        for _ in range(ensemble.readings - 1):
            advance(simulation, ensemble.steps_per_reading, tick)
            total += read_wake(simulation, plan)
            motions.append(_motion(simulation))
        return total / ensemble.readings, motions

    unobstructed = plan.changed({"obstacle.strength": 0})
    wakes, differences, motions = [], [], []
    holding, scatter = ensemble.twins, None
    for replica in range(ensemble.replicas):
        state = settle(plan, replica, ensemble.settling_steps, tick)
        wake, motion = average(launch_from(plan, *state))
        wakes.append(wake)
        motions += motion
        if holding:
            differences.append(wake - average(launch_from(unobstructed, *state))[0])
            if len(wakes) in (_TRIAL_TWINS, ensemble.replicas):
                scatter = _scatter(differences) / _scatter(wakes)
                holding = scatter < MOST_TWIN_SCATTER
                steps = steps if holding else ensemble.steps(twins=len(differences))

    angles, speeds, polarisations = np.transpose(motions)
    return Replicas(
        wakes=xr.concat(differences if holding else wakes, "replica"),
        course=Course(
            heading=math.sqrt(np.square(angles).mean()),
            speed=float(speeds.mean()) / plan.scenario.flock.speed,
            polarisation=float(polarisations.mean()),
        ),
        twin_scatter=scatter,
        twins_subtracted=holding,
    )


def settle(
    plan: Plan, replica: int, steps: int, tick: Callable[[], None] = lambda: None
) -> tuple[FloatArray, FloatArray, int]:
    """A replica's positions and velocities after ``steps`` alone, and the seed to go on with."""
    given, alone = plan.scenario.agents, plan.changed({"obstacle.strength": 0})
    seeds = np.random.default_rng([replica, given.seed]).integers(2**62, size=3)
    start_seed, settling_seed, next_seed = seeds.tolist()
    positions = fill_box(given, plan.agents, plan.box, start_seed)
    simulation = launch_from(alone, positions, cruising(plan.scenario, positions), settling_seed)
    advance(simulation, steps, tick)
    return simulation.positions, simulation.velocities, next_seed


def _motion(simulation: boids.Simulation) -> FloatArray:
    """The mean velocity's angle from +x and its size, and the polarisation."""
    velocities = simulation.velocities
    shares = np.full(len(velocities), 1 / len(velocities))
    speeds = np.sqrt(np.einsum("ij,ij->i", velocities, velocities))
    mean, heading = shares @ velocities, shares / np.where(speeds > 0, speeds, 1) @ velocities
    angle = math.atan2(math.hypot(*mean[1:]), mean[0])
    return np.array([angle, math.hypot(*mean), math.hypot(*heading)])


def _scatter(wakes: Sequence[xr.Dataset]) -> float:
    variance = np.var([wake["density_contrast"].values for wake in wakes], axis=0).sum()
    return max(math.sqrt(variance), np.finfo(float).tiny)
