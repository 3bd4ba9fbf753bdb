"""One replica of a disordered flock, as arrays. It is the same wherever it runs."""

import math

import numpy as np

import boids
from bridge.aliases import FloatArray
from bridge.fields.time_average import TimeAverage
from bridge.jobs.validate.measurement import read_wake, run_on
from bridge.planning.launch import launch_from
from bridge.planning.layout import cruising, fill_box
from bridge.planning.plan import Ensemble, Plan
from bridge.planning.tunnel import SIGNS, launch_tunnel
from bridge.workers.batch import Advance, Arrays


def run_replica(plan: Plan, replica: int, twin: bool, advance: Advance) -> Arrays:
    """``contrast`` and ``velocity`` have the replica and then its twins along their first axis."""
    assert plan.ensemble
    if plan.scenario.validation.theory == "measured":
        runs = [_in_tunnel(plan, plan.ensemble, replica, sign, advance) for sign in SIGNS]
    else:
        state = settle(plan, replica, plan.ensemble.settling_steps, advance)
        plans = [plan, plan.changed({"obstacle.strength": 0})][: 1 + twin]
        runs = [_in_box(launch_from(each, *state), plan, plan.ensemble, advance) for each in plans]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def settle(
    plan: Plan, replica: int, steps: int, advance: Advance = lambda _: None
) -> tuple[FloatArray, FloatArray, int]:
    """A replica's positions and velocities after ``steps`` alone, and the seed to go on with."""
    given, alone = plan.scenario.agents, plan.changed({"obstacle.strength": 0})
    start_seed, settling_seed, next_seed = _seeds(plan, replica, 3)
    positions = fill_box(given, plan.agents, plan.box, start_seed)
    simulation = launch_from(alone, positions, cruising(plan.scenario, positions), settling_seed)
    run_on(simulation, steps, advance)
    return simulation.positions, simulation.velocities, next_seed


def _seeds(plan: Plan, replica: int, count: int) -> list[int]:
    generator = np.random.default_rng([replica, plan.scenario.agents.seed])
    return list(generator.integers(2**62, size=count).tolist())


def _in_box(
    simulation: boids.Simulation, plan: Plan, ensemble: Ensemble, advance: Advance
) -> Arrays:
    run_on(simulation, ensemble.forming_steps, advance)
    total, motions = read_wake(simulation, plan), [_motion(simulation)]
    for _ in range(ensemble.readings - 1):
        run_on(simulation, ensemble.steps_per_reading, advance)
        total += read_wake(simulation, plan)
        motions.append(_motion(simulation))
    return {
        "contrast": total["density_contrast"].values / ensemble.readings,
        "velocity": total["velocity_change"].values / ensemble.readings,
        "motions": np.array(motions),
    }


def _in_tunnel(plan: Plan, ensemble: Ensemble, replica: int, sign: int, advance: Advance) -> Arrays:
    """The velocity is the sideways flux over the mean density, as in the medium's equations."""
    start_seed, noise_seed = _seeds(plan, replica, 2)
    simulation = launch_tunnel(plan, (start_seed, noise_seed), sign)
    average = TimeAverage(plan.box, plan.bandwidth)
    for reading in range(ensemble.readings):
        steps = ensemble.steps_per_reading if reading else ensemble.forming_steps
        run_on(simulation, steps, advance)
        average.add(simulation.positions, simulation.velocities[:, 1])

    # The tunnel is its own mirror image, and averaging with that lowers the noise by a third.
    x, (y, centre) = plan.axes[0] + plan.origin[0], (plan.axes[1], plan.origin[1])
    (density, flux), (mirrored, mirrored_flux) = (
        average.smoothed(x, centre + s * y) for s in (1, -1)
    )
    # Agents leave the inlet faster than the flock moves, so the window's own mean is the one.
    across = np.linspace(0, plan.box[1], math.ceil(plan.box[1] / plan.bandwidth), endpoint=False)
    mean = average.smoothed(x, across)[0].mean()
    sideways = (flux - mirrored_flux) / (2 * mean)
    return {
        "contrast": (density + mirrored) / (2 * mean) - 1,
        "velocity": np.stack([0 * sideways, sideways], axis=-1),
        "motions": _motion(simulation)[None],
    }


def _motion(simulation: boids.Simulation) -> FloatArray:
    """The mean velocity's angle from +x and its size, and the polarisation."""
    velocities = simulation.velocities
    shares = np.full(len(velocities), 1 / len(velocities))
    speeds = np.sqrt(np.einsum("ij,ij->i", velocities, velocities))
    mean, heading = shares @ velocities, shares / np.where(speeds > 0, speeds, 1) @ velocities
    angle = math.atan2(math.hypot(*mean[1:]), mean[0])
    return np.array([angle, math.hypot(*mean), math.hypot(*heading)])
