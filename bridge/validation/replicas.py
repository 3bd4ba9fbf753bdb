"""The agents' side for a disordered flock: replicas, averages over time, and twins."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

import boids
from bridge.aliases import FloatArray, Progress
from bridge.calibration import Calibration
from bridge.calibration.ensemble import TRIAL_TWINS, Ensemble
from bridge.calibration.launch import launch
from bridge.scenario import Scenario
from bridge.simulation.layout import lay_out
from bridge.validation.agents import read_wake

MOST_TWIN_SCATTER = math.sqrt(0.5)  # beyond it, a second replica does more than a twin


@dataclass(frozen=True, kw_only=True)
class Course:
    """How a flock held its course while it was read."""

    heading: float
    """The rms angle, in radians, of its mean velocity from +x."""
    speed: float
    """The size of its mean velocity, over the scenario's speed."""
    polarisation: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Replicas:
    """Independent measurements of one wake, along the dimension ``replica``."""

    wakes: xr.Dataset
    course: Course
    twin_scatter: float | None
    """The replicas' scatter with twins subtracted, over that without; None if none were run."""
    twins_subtracted: bool


def measure_replicas(
    scenario: Scenario,
    calibration: Calibration,
    ensemble: Ensemble,
    progress: Progress | None = None,
) -> Replicas:
    """Run every replica. ``progress(steps_done, steps)`` has fewer steps once twins are given up.

    A twin has its replica's start and noise but no obstacle. Its mean contrast is zero, so
    subtracting it changes the scatter of the density and not what is measured.
    """
    counter, steps = itertools.count(1), ensemble.steps()

    def tick() -> None:
        if progress:
            progress(next(counter), steps)

    def average(simulation: boids.Simulation) -> tuple[xr.Dataset, list[FloatArray]]:
        _advance(simulation, ensemble.forming_steps, tick)
        total, motions = read_wake(simulation, scenario, calibration), [_motion(simulation)]
        for _ in range(ensemble.readings - 1):
            _advance(simulation, ensemble.steps_per_reading, tick)
            total += read_wake(simulation, scenario, calibration)
            motions.append(_motion(simulation))
        return total / ensemble.readings, motions

    unobstructed = scenario.updated({"obstacle.strength": 0})
    wakes, differences, motions = [], [], []
    holding, scatter = ensemble.twins, None
    for replica in range(ensemble.replicas):
        state = settle(scenario, calibration, replica, ensemble.settling_steps, tick)
        wake, motion = average(launch(scenario, calibration, *state))
        wakes.append(wake)
        motions += motion
        if holding:
            differences.append(wake - average(launch(unobstructed, calibration, *state))[0])
            if len(wakes) in (TRIAL_TWINS, ensemble.replicas):
                scatter = _scatter(differences) / _scatter(wakes)
                holding = scatter < MOST_TWIN_SCATTER
                steps = steps if holding else ensemble.steps(twins=len(differences))

    angles, speeds, polarisations = np.transpose(motions)
    return Replicas(
        wakes=xr.concat(differences if holding else wakes, "replica"),
        course=Course(
            heading=math.sqrt(np.square(angles).mean()),
            speed=float(speeds.mean()) / scenario.flock.speed,
            polarisation=float(polarisations.mean()),
        ),
        twin_scatter=scatter,
        twins_subtracted=holding,
    )


def settle(
    scenario: Scenario,
    calibration: Calibration,
    replica: int,
    steps: int,
    tick: Callable[[], None] = lambda: None,
) -> tuple[FloatArray, FloatArray, int]:
    """A replica's positions and velocities after ``steps`` alone, and the seed to go on with."""
    seeds = np.random.default_rng([replica, scenario.agents.seed]).integers(2**62, size=3)
    start_seed, settling_seed, next_seed = seeds.tolist()
    filled = {"box": calibration.box, "count": calibration.agents, "seed": start_seed}
    alone = scenario.updated({"agents": filled, "obstacle.strength": 0})
    start = lay_out(alone)
    simulation = launch(alone, calibration, start.positions, start.velocities, settling_seed)
    _advance(simulation, steps, tick)
    return simulation.positions, simulation.velocities, next_seed


def _advance(simulation: boids.Simulation, steps: int, tick: Callable[[], None]) -> None:
    for _ in range(steps):
        simulation.run(1)
        tick()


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
