"""From a scenario to agents that are ready to run, with every scale derived from the flock's."""

import math
import warnings
from dataclasses import replace

import numpy as np

import boids
from boids.forces import Predator
from boids.lattice import stable_lattice
from bridge.calibration import Calibration, calibrate
from bridge.calibration.calibration import (
    MOST_STEPS,
    lattice_pressure,
    step_count,
    widest_softenings,
)
from bridge.calibration.ensemble import CLUMPING, noise_heat
from bridge.calibration.launch import flock_forces, quiet_start
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from bridge.scenario.tables import Output
from bridge.scenario.validation_limits import validation_objections
from bridge.simulation.droplet import ball_volume, settled_droplet
from bridge.simulation.layout import Layout, lay_out, start_kind
from bridge.simulation.plan import Plan, fitted_to_frames, output_steps
from bridge.simulation.predators import predator_forces, top_speed
from continuum import is_stable

_SOUND_CROSSINGS = 4  # the default duration
_OVERSHOOT = 3.0  # the density that a collapse is allowed to reach, over the settled one
_PRESSURE_BLUR = 0.22  # the pair kernel's standard deviation, in supports
_RADII_PER_STEP = 0.3  # that an agent may move through a predator's hill


def assemble(scenario: Scenario) -> tuple[boids.Simulation, Plan]:
    """Raises ValueError, naming the setting, for a run that cannot be made."""
    with refusing_overflow():
        return _assemble(scenario)


def _assemble(scenario: Scenario) -> tuple[boids.Simulation, Plan]:
    given = scenario.agents
    objections = set(validation_objections(replace(scenario, output=Output())))
    if not is_stable(scenario.flock):
        return _free_run(scenario)
    if not objections and not given.disordered and scenario.obstacle.strength:
        return _wake_run(scenario, calibrate(scenario))
    disturbances = {"agents.jitter", "obstacle.position", "predators"}
    fills_the_box = start_kind(scenario) not in ("blob", "file")
    if objections <= disturbances and fills_the_box and not (given.box and given.duration):
        wake = calibrate(scenario)
        sized = {"agents.box": given.box or wake.box, "agents.duration": wake.duration}
        return _free_run(scenario.updated(sized), wake.ramp)
    return _free_run(scenario)


def _wake_run(scenario: Scenario, calibration: Calibration) -> tuple[boids.Simulation, Plan]:
    """The very run that a validation makes."""
    steps = fitted_to_frames(scenario, calibration.duration, calibration.steps)
    calibration = replace(calibration, steps=steps)
    per_frame, per_row, per_checkpoint = output_steps(
        scenario, calibration.agents, calibration.dt, steps
    )
    return quiet_start(scenario, calibration), Plan(
        agents=calibration.agents,
        mass=calibration.mass,
        spacing=calibration.spacing,
        support=calibration.support,
        pressure_strength=calibration.pressure_strength,
        attraction_softening=calibration.attraction_softening,
        alignment_softening=calibration.alignment_softening,
        dt=calibration.dt,
        steps=steps,
        predator_names=["obstacle"],
        predator_radii=[scenario.obstacle.radius],
        view_centre=[sum(ends) / 2 for ends in calibration.window],
        steps_per_frame=per_frame,
        steps_per_row=per_row,
        steps_per_checkpoint=per_checkpoint,
    )


def _free_run(scenario: Scenario, ramp: float = 0.0) -> tuple[boids.Simulation, Plan]:
    flock, given, layout = scenario.flock, scenario.agents, lay_out(scenario)
    count, dimensions = layout.positions.shape
    predators = predator_forces(scenario, dimensions, ramp)
    mean, peak = _settled_densities(scenario, layout)
    spacing = layout.spacing / mean ** (1 / dimensions)
    size = (layout.volume / mean) ** (1 / dimensions)
    duration = given.duration or _SOUND_CROSSINGS * size / flock.sound_speed

    lattice = stable_lattice(dimensions)
    support = given.support or lattice.support * spacing
    strength = flock.sound_speed**2 / flock.density
    if layout.box and peak == 1 and start_kind(scenario) in ("lattice", "jittered"):
        strength = lattice_pressure(scenario, lattice, support, spacing)
    finest = min([size / 8, *(predator.radius for predator in predators)])
    softenings = widest_softenings(scenario.updated({"obstacle.radius": finest}), spacing, duration)
    if layout.box is None and peak > 1 and not given.softening:
        # A drop's radius is right when attraction is as blurred as pressure. A blur of a fortieth
        # of its size more swells it by 0.5%, and keeps the mesh of a large flock coarse.
        blur = math.hypot(_PRESSURE_BLUR * support, size / 40)
        softenings = min(softenings[0], blur), softenings[1]
    hardest = _hardest_case(scenario, layout, predators, peak, duration)
    steps = step_count(hardest, dimensions, spacing, support, duration)
    if not given.dt:
        steps = max(steps, _steps_for_predators(scenario, predators, duration))
    steps = fitted_to_frames(scenario, duration, steps)

    forces = flock_forces(flock, strength, support, softenings)
    names = [f"predator_{number + 1}" for number in range(len(scenario.predators))] + ["obstacle"]
    per_frame, per_row, per_checkpoint = output_steps(scenario, count, duration / steps, steps)
    plan = Plan(
        agents=count,
        mass=flock.density * layout.volume / count,
        spacing=spacing,
        support=support,
        pressure_strength=strength,
        attraction_softening=softenings[0],
        alignment_softening=softenings[1],
        dt=duration / steps,
        steps=steps,
        predator_names=names[: len(predators)],
        predator_radii=[predator.radius for predator in predators],
        view_centre=[0.0] * dimensions,
        steps_per_frame=per_frame,
        steps_per_row=per_row,
        steps_per_checkpoint=per_checkpoint,
    )
    simulation = boids.Simulation(
        layout.positions,
        layout.velocities,
        forces=[*forces, *predators],
        cruise=boids.Cruise(speed=flock.speed, relaxation_time=flock.relaxation_time),
        box=layout.box,
        dt=plan.dt,
        mass=plan.mass,
        noise=given.noise,
        seed=given.seed,
    )
    return simulation, plan


def _settled_densities(scenario: Scenario, layout: Layout) -> tuple[float, float]:
    """The mean density that the agents must resolve, and the highest, over the starting one."""
    droplet = settled_droplet(scenario.flock, layout.dimensions)
    if droplet is None:
        if layout.box is None:
            warnings.warn(
                "this flock will spread for ever. To hold it together, 4 pi density attraction "
                "must be above (sound_speed attraction_screening)^2",
                stacklevel=2,
            )
        return 1.0, 1.0
    mean = layout.volume / ball_volume(droplet.radius, layout.dimensions)
    peak = max(1.0, _OVERSHOOT * droplet.peak_to_mean * mean)
    # In a box the flock may break into many drops, or none, so the start's spacing is kept.
    return (1.0 if layout.box else mean), peak


def _hardest_case(
    scenario: Scenario, layout: Layout, predators: list[Predator], peak: float, duration: float
) -> Scenario:
    """A uniform flock whose sound is as fast as anything that agents here do to their neighbours.

    The squares add of sound at the highest density, the kick from the strongest predator, the
    spread of the starting velocities, and three standard deviations of what the noise builds up.
    """
    flock, given = scenario.flock, scenario.agents
    still = scenario.updated({"obstacle.velocity": (flock.speed, 0.0)})
    if given.dt:  # the user's step is refused only if it is sure to be unstable
        return still
    clumping = 1.0 if start_kind(scenario) == "lattice" and not given.noise else CLUMPING
    squared_speed = (
        flock.sound_speed**2 * max(peak, clumping)
        + 2 * max((predator.strength for predator in predators), default=0.0)
        + 9 * float(np.var(layout.velocities, axis=0).max())
        + 9 * noise_heat(scenario, duration)
    )
    return still.updated({"flock.sound_speed": math.sqrt(squared_speed)})


def _steps_for_predators(scenario: Scenario, predators: list[Predator], duration: float) -> int:
    def rate(predator: Predator) -> float:
        speed = scenario.flock.speed + top_speed(predator) + math.sqrt(2 * predator.strength)
        return speed / (_RADII_PER_STEP * predator.radius)

    steps = duration * max(map(rate, predators), default=0.0)
    if not steps <= MOST_STEPS:
        raise ValueError(
            f"following the predators would take {steps:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: make them wider or slower, or lower agents.duration"
        )
    return math.ceil(steps)
