"""One replica of a disordered flock, as arrays. It is the same wherever it runs."""

import math

import numpy as np

import boids
from boids.forces import Force
from boids.forces.predators import Well
from boids.twins import Twins
from bridge.aliases import FloatArray
from bridge.fields.time_average import MeanFields
from bridge.jobs.validate.measurement import read_wake, run_on
from bridge.planning.launch import launch_from
from bridge.planning.layout import cruising, fill_box
from bridge.planning.parts import predator_forces
from bridge.planning.plan import Plan
from bridge.workers.batch import Advance, Arrays

_STRAIGHTENING = 0.2  # of the free flock's mean heading, at each feeding


def run_replica(plan: Plan, replica: int, twin: bool, advance: Advance) -> Arrays:
    """Each array has the run with the obstacle, and then its twins, along its first axis.

    In a wind tunnel the first twin has the opposite obstacle. The last twin has none.
    """
    ensemble = plan.ensemble
    assert ensemble
    state = settle(plan, replica, ensemble.settling_steps, advance)
    (obstacle,) = predator_forces(plan.scenario, plan.origin, plan.ramp)
    extras: list[list[Force]] = [[obstacle]]
    if ensemble.opposites:
        extras.append([Well(**vars(obstacle))])
    if twin:
        extras.append([])
    twins = Twins(launch_from(plan.changed({"obstacle.strength": 0}), *state), extras)
    gauge = _Tunnel(plan, twins) if plan.strip else _Box(plan, twins)
    for reading in range(ensemble.readings):
        gauge.run(ensemble.steps_per_reading if reading else ensemble.forming_steps, advance)
        gauge.read()
    return gauge.means()


def settle(
    plan: Plan, replica: int, steps: int, advance: Advance = lambda _: None
) -> tuple[FloatArray, FloatArray, int]:
    """A replica's positions and velocities after ``steps`` alone, and the seed to go on with."""
    given, alone = plan.scenario.agents, plan.changed({"obstacle.strength": 0})
    generator = np.random.default_rng([replica, given.seed])
    start_seed, settling_seed, next_seed = generator.integers(2**62, size=3).tolist()
    if plan.strip:
        positions = boids.starts.random(plan.agents, plan.box, seed=start_seed)
    else:
        positions = fill_box(given, plan.agents, plan.box, start_seed)
    simulation = launch_from(alone, positions, cruising(plan.scenario, positions), settling_seed)
    run_on(simulation, steps, advance)
    return simulation.positions, simulation.velocities, next_seed


class _Box:
    """Twins that are left to themselves, and are read a few times, exactly."""

    def __init__(self, plan: Plan, twins: Twins) -> None:
        self._plan, self._twins = plan, twins
        self._sums: Arrays = {}
        self._motions: list[list[FloatArray]] = []

    def run(self, steps: int, advance: Advance) -> None:
        for run in self._twins.runs:
            run_on(run, steps, advance)

    def read(self) -> None:
        wakes = [read_wake(run, self._plan) for run in self._twins.runs]
        for name, field in (("contrast", "density_contrast"), ("velocity", "velocity_change")):
            self._sums[name] = self._sums.get(name, 0) + np.array([wake[field] for wake in wakes])
        self._motions.append([_motion(run) for run in self._twins.runs])

    def means(self) -> Arrays:
        means = {name: total / len(self._motions) for name, total in self._sums.items()}
        return means | {"motions": np.array(self._motions).swapaxes(0, 1)}


class _Tunnel:
    """Twins that the free flock feeds, and that are read thousands of times, in cells."""

    def __init__(self, plan: Plan, twins: Twins) -> None:
        self._plan, self._twins = plan, twins
        self._averages = [MeanFields(plan.box, plan.bandwidth) for _ in twins.runs]

    @property
    def _centre(self) -> FloatArray:
        return np.asarray(self._twins.runs[0].obstacle_positions[0])

    def run(self, steps: int, advance: Advance) -> None:
        assert self._plan.strip
        assert self._plan.ensemble
        (start, end), every = self._plan.strip, self._plan.ensemble.steps_per_reading
        for done in range(0, steps, every):
            self._twins.feed(self._centre[0] + start, end - start, _STRAIGHTENING)
            for run in self._twins.runs:
                run.run(piece := min(every, steps - done))
                advance(piece)

    def read(self) -> None:
        centre = self._centre
        for average, arrays in zip(self._averages, self._twins.arrays(), strict=True):
            average.add(arrays[0], arrays[1][1], centre)

    def means(self) -> Arrays:
        """The velocity is the sideways flux over the mean density, as in the medium's equations."""
        plan, (x, y) = self._plan, self._plan.axes
        fields = np.array([average.smoothed(x, y) for average in self._averages])
        if not plan.scenario.obstacle.velocity[1]:  # the tunnel is then its own mirror image
            mirrored = np.array([average.smoothed(x, -y) for average in self._averages])
            fields = (fields + mirrored * np.reshape([1, -1], (2, 1, 1))) / 2
        density, flux = fields.swapaxes(0, 1) * math.prod(plan.box) / plan.agents
        return {
            "contrast": density - 1,
            "velocity": np.stack([0 * flux, flux], axis=-1),
            "motions": np.array([[_motion(run)] for run in self._twins.runs]),
        }


def _motion(simulation: boids.Simulation) -> FloatArray:
    """The mean velocity's angle from +x and its size, and the polarisation."""
    velocities = simulation.velocities
    shares = np.full(len(velocities), 1 / len(velocities))
    speeds = np.sqrt(np.einsum("ij,ij->i", velocities, velocities))
    mean, heading = shares @ velocities, shares / np.where(speeds > 0, speeds, 1) @ velocities
    angle = math.atan2(math.hypot(*mean[1:]), mean[0])
    return np.array([angle, math.hypot(*mean), math.hypot(*heading)])
