"""From a calibration to forces, and agents that are ready to run."""

import numpy as np

import boids
from boids.forces import Force
from bridge.aliases import FloatArray
from bridge.calibration.calibration import Calibration
from bridge.scenario import Scenario
from continuum import Flock
from continuum.parameters import components


def flock_forces(
    flock: Flock, pressure_strength: float, support: float, softenings: tuple[float, float]
) -> list[Force]:
    """Pressure, and attraction and alignment, with their ``softenings``, unless they are 0."""
    forces: list[Force] = [boids.Pressure(strength=pressure_strength, support=support)]
    if flock.attraction:
        forces.append(
            boids.Attraction(
                strength=flock.attraction,
                screening=flock.attraction_screening,
                softening=softenings[0],
            )
        )
    if flock.alignment:
        forces.append(
            boids.Alignment(
                strength=flock.alignment,
                screening=flock.alignment_screening,
                softening=softenings[1],
            )
        )
    return forces


def agent_forces(scenario: Scenario, calibration: Calibration) -> list[Force]:
    """The scenario's forces on agents. The obstacle starts at the origin."""
    softenings = calibration.attraction_softening, calibration.alignment_softening
    return [
        *flock_forces(
            scenario.flock, calibration.pressure_strength, calibration.support, softenings
        ),
        boids.Obstacle(
            strength=scenario.obstacle.strength,
            radius=scenario.obstacle.radius,
            position=(0.0,) * calibration.dimensions,
            velocity=obstacle_velocity(scenario, calibration),
            ramp=calibration.ramp,
        ),
    ]


def quiet_start(scenario: Scenario, calibration: Calibration) -> boids.Simulation:
    """A uniform flock on the calibration's lattice, heading along +x."""
    positions = calibration.lattice.sites(calibration.cells) * calibration.spacing
    velocities = np.zeros_like(positions)
    velocities[:, 0] = scenario.flock.speed
    return launch(scenario, calibration, positions, velocities, scenario.agents.seed)


def launch(
    scenario: Scenario,
    calibration: Calibration,
    positions: FloatArray,
    velocities: FloatArray,
    seed: int,
) -> boids.Simulation:
    """The given agents at the moment when the obstacle appears."""
    flock = scenario.flock
    return boids.Simulation(
        positions,
        velocities,
        forces=agent_forces(scenario, calibration),
        cruise=boids.Cruise(speed=flock.speed, relaxation_time=flock.relaxation_time),
        box=calibration.box,
        dt=calibration.dt,
        mass=calibration.mass,
        noise=scenario.agents.noise,
        seed=seed,
    )


def obstacle_velocity(scenario: Scenario, calibration: Calibration) -> tuple[float, ...]:
    return components("obstacle.velocity", scenario.obstacle.velocity, calibration.dimensions)
