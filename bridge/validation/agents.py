"""The agents' side of a validation: set them up, run them, and read their wake."""

from collections.abc import Callable

import numpy as np
import xarray as xr

import boids
from boids.forces import Force
from bridge.calibration import Calibration
from bridge.fields.coarse_graining import coarse_grain
from bridge.scenario import Scenario
from continuum.parameters import components


def agent_forces(scenario: Scenario, calibration: Calibration) -> list[Force]:
    """The scenario's forces on agents. The obstacle starts at the origin."""
    flock, obstacle = scenario.flock, scenario.obstacle
    return [
        boids.Pressure(strength=calibration.pressure_strength, support=calibration.support),
        boids.Attraction(
            strength=flock.attraction,
            screening=flock.attraction_screening,
            softening=calibration.attraction_softening,
        ),
        boids.Alignment(
            strength=flock.alignment,
            screening=flock.alignment_screening,
            softening=calibration.alignment_softening,
        ),
        boids.Obstacle(
            strength=obstacle.strength,
            radius=obstacle.radius,
            position=(0.0,) * calibration.dimensions,
            velocity=_obstacle_velocity(scenario, calibration),
            ramp=calibration.ramp,
        ),
    ]


def quiet_start(scenario: Scenario, calibration: Calibration) -> boids.Simulation:
    """A uniform flock on the calibration's lattice, heading along +x."""
    flock = scenario.flock
    positions = calibration.lattice.sites(calibration.cells) * calibration.spacing
    velocities = np.zeros_like(positions)
    velocities[:, 0] = flock.speed
    return boids.Simulation(
        positions,
        velocities,
        forces=agent_forces(scenario, calibration),
        cruise=boids.Cruise(speed=flock.speed, relaxation_time=flock.relaxation_time),
        box=calibration.box,
        dt=calibration.dt,
        mass=calibration.mass,
        seed=scenario.agents.seed,
    )


def read_wake(
    simulation: boids.Simulation, scenario: Scenario, calibration: Calibration
) -> xr.Dataset:
    """The agents' fields now, in the obstacle's frame, laid out as the theory's are."""
    positions, velocities = simulation.positions, simulation.velocities
    positions -= np.multiply(_obstacle_velocity(scenario, calibration), simulation.time)
    velocities[:, 0] -= scenario.flock.speed
    fields = coarse_grain(
        positions,
        *calibration.axes,
        bandwidth=calibration.bandwidth,
        box=calibration.box,
        mass=calibration.mass,
        velocities=velocities,
    )
    return xr.Dataset(
        {
            "density_contrast": fields.density / scenario.flock.density - 1,
            "velocity_change": fields.velocity,
        }
    )


def measure_wake(
    scenario: Scenario, calibration: Calibration, progress: Callable[[int], None] | None = None
) -> xr.Dataset:
    """Run the agents past the obstacle. ``progress`` is told the number of steps done."""
    simulation = quiet_start(scenario, calibration)
    while simulation.steps < calibration.steps:
        simulation.run(1)
        if progress:
            progress(simulation.steps)
    return read_wake(simulation, scenario, calibration)


def _obstacle_velocity(scenario: Scenario, calibration: Calibration) -> tuple[float, ...]:
    return components("obstacle.velocity", scenario.obstacle.velocity, calibration.dimensions)
