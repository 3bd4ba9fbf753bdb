"""The agents' side of a validation: run them, and read their wake."""

from collections.abc import Callable

import numpy as np
import xarray as xr

import boids
from bridge.calibration import Calibration
from bridge.calibration.launch import obstacle_velocity, quiet_start
from bridge.fields.coarse_graining import coarse_grain
from bridge.scenario import Scenario


def read_wake(
    simulation: boids.Simulation, scenario: Scenario, calibration: Calibration
) -> xr.Dataset:
    """The agents' fields now, in the obstacle's frame, laid out as the theory's are."""
    positions, velocities = simulation.positions, simulation.velocities
    positions -= np.multiply(obstacle_velocity(scenario, calibration), simulation.time)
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
