"""From a plan to forces, and agents that are ready to run."""

import boids
from boids.arrays import NamedArrays
from boids.forces import Force
from bridge.aliases import FloatArray
from bridge.planning.layout import cruising
from bridge.planning.parts import naming_walls, predator_forces
from bridge.planning.plan import Plan


def flock_forces(plan: Plan) -> list[Force]:
    """Pressure, and attraction and alignment unless they are 0."""
    flock = plan.scenario.flock
    attraction = boids.Attraction(
        strength=flock.attraction,
        screening=flock.attraction_screening,
        softening=plan.attraction_softening,
    )
    alignment = boids.Alignment(
        strength=flock.alignment,
        screening=flock.alignment_screening,
        softening=plan.alignment_softening,
    )
    pressure = boids.Pressure(strength=plan.pressure_strength, support=plan.support)
    return [pressure, *(force for force in (attraction, alignment) if force.strength)]


def launch(plan: Plan) -> boids.Simulation:
    """Start the agents of a plan.

    Parameters
    ----------
    plan
        From `plan_simulation`.

    Returns
    -------
    boids.Simulation
        The run at time 0, in which the scenario's origin is at ``plan.origin``.
    """
    seed = plan.scenario.agents.seed
    if plan.start:
        return launch_from(
            plan, plan.start.positions, plan.start.velocities, seed, plan.start.traits
        )
    positions = plan.lattice.sites(plan.cells) * plan.spacing
    return launch_from(plan, positions, cruising(plan.scenario, positions), seed)


def launch_from(
    plan: Plan,
    positions: FloatArray,
    velocities: FloatArray,
    seed: int,
    traits: NamedArrays | None = None,
) -> boids.Simulation:
    """The given agents at the moment when the obstacle appears."""
    scenario, flock, rule, walls = plan.scenario, plan.scenario.flock, plan.rule, plan.walls
    predators = predator_forces(scenario, plan.origin, plan.ramp)
    cruise = boids.Cruise(speed=flock.speed, relaxation_time=flock.relaxation_time)
    with naming_walls(walls, plan.box):
        return boids.Simulation(
            positions,
            velocities,
            forces=predators if rule else [*flock_forces(plan), *predators],
            cruise=None if rule else cruise,
            box=plan.box or None,
            dt=plan.dt,
            mass=plan.mass,
            noise=scenario.agents.noise,
            seed=seed,
            rule=rule,
            walls=walls,
            traits=traits,
        )
