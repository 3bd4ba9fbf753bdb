"""The sum of all the forces."""

from collections.abc import Iterable

import numpy as np

from boids.arrays import FloatArray
from boids.engine import stepping
from boids.engine.agents import Agents
from boids.engine.obstacles import add_hill
from boids.engine.pencils import Pencils
from boids.engine.predators import Predators
from boids.engine.pressure import add_pressure
from boids.engine.screened import screened_forces
from boids.forces import Alignment, Attraction, CustomForce, Force, Predator, Pressure


class ForceField:
    def __init__(self, forces: Iterable[Force], agents: Agents) -> None:
        self.forces = _checked(forces, agents.dimensions)
        self._agents = agents
        self._screened = list(screened_forces(self.forces, agents))
        self.predators = Predators(
            [force for force in self.forces if isinstance(force, Predator)], agents.dimensions
        )

    @property
    def feels_velocity(self) -> bool:
        return any(isinstance(force, Alignment | CustomForce) for force in self.forces)

    @property
    def reach(self) -> float:
        """The scale of the sort: the pairs' range, or else one that keeps the mesh in cache."""
        supports = [f.support for f in self.forces if isinstance(f, Pressure)]
        softenings = [f.softening for f in self.forces if isinstance(f, Attraction | Alignment)]
        unforced = max(self._agents.box) if self._agents.box else 1e100
        return max(supports, default=4 * min(softenings, default=unforced))

    def sum(self, pencils: Pencils, velocities: FloatArray, time: float, out: FloatArray) -> None:
        agents = self._agents
        stepping.clear(out)
        for force in self.forces:
            if isinstance(force, Pressure):
                add_pressure(force, agents, pencils, out)
            elif isinstance(force, CustomForce):
                out += _custom(force, agents, velocities, time)
        for hill, centre in zip(self.predators.hills, self.predators.positions, strict=True):
            add_hill(hill, centre, agents, time, out)
        for screened in self._screened:
            screened.add(agents, velocities, out)


def _custom(force: CustomForce, agents: Agents, velocities: FloatArray, time: float) -> FloatArray:
    positions = agents.wrap(agents.in_callers_order(agents.positions))
    result = np.asarray(
        force.accelerations(positions, agents.in_callers_order(velocities), time), dtype=np.float64
    )
    source = f"{type(force).__name__}.accelerations"
    if result.shape not in (positions.shape, positions.shape[1:]):
        raise ValueError(f"{source} must return shape {positions.shape}, not {result.shape}")
    if not np.isfinite(result).all():
        raise FloatingPointError(f"{source} returned a non-finite value at time {time:.6g}")
    return agents.in_sorted_order(np.broadcast_to(result, positions.shape))


def _checked(forces: Iterable[Force], dimensions: int) -> tuple[Force, ...]:
    if not isinstance(forces, Iterable):
        raise ValueError(f"forces must be a list of forces, not {forces!r}")
    forces = tuple(forces)
    for force in forces:
        if not isinstance(force, Force):
            raise ValueError(f"forces holds {force!r}, which is not a force")
        if isinstance(force, Predator) and len(force.position) != dimensions:
            raise ValueError(
                f"{type(force).__name__} position is {len(force.position)}-D, "
                f"but the agents are {dimensions}-D"
            )
    return forces
