"""The agents' side of a validation: run them, and read their wake."""

from collections.abc import Callable

import xarray as xr

import boids
from bridge.fields.coarse_graining import coarse_grain
from bridge.planning.launch import launch
from bridge.planning.plan import Plan
from continuum.parameters import components


def read_wake(simulation: boids.Simulation, plan: Plan) -> xr.Dataset:
    """The agents' fields now, in the obstacle's frame, laid out as the theory's are."""
    flock, positions, velocities = plan.scenario.flock, simulation.positions, simulation.velocities
    drift = components("obstacle.velocity", plan.scenario.obstacle.velocity, plan.dimensions)
    positions -= [part * simulation.time for part in drift]
    velocities[:, 0] -= flock.speed
    fields = coarse_grain(
        positions,
        *plan.axes,
        bandwidth=plan.bandwidth,
        box=plan.box,
        mass=plan.mass,
        velocities=velocities,
    )
    contrast = fields.density / flock.density - 1
    return xr.Dataset({"density_contrast": contrast, "velocity_change": fields.velocity})


def measure_wake(plan: Plan, tick: Callable[[], None] = lambda: None) -> xr.Dataset:
    """Run a quiet lattice past the obstacle. ``tick`` is called after each step."""
    simulation = launch(plan)
    advance(simulation, plan.steps, tick)
    return read_wake(simulation, plan)


def advance(simulation: boids.Simulation, steps: int, tick: Callable[[], None]) -> None:
    for _ in range(steps):
        simulation.run(1)
        tick()
