"""A flock of agents, advanced in time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from boids import checks
from boids.arrays import FloatArray, Vector
from boids.engine import stepping
from boids.engine.agents import Agents
from boids.engine.obstacles import add_obstacle
from boids.engine.pencils import sort_agents
from boids.engine.pressure import add_pressure
from boids.engine.screened import screened_forces
from boids.forces import Alignment, Attraction, Cruise, Force, Obstacle, Pressure
from boids.interrupts import interrupts_held


class Simulation:
    """Agents under ``forces``, speed regulation and noise.

        dx = v dt,    dv = (sum of forces + cruise) dt + sqrt(2 noise) dW

    ``positions`` and ``velocities`` have shape (agents, 2) or (agents, 3), and are copied. ``box``
    is periodic from 0; without one, space is open. The scheme is second order in ``dt``, and its
    results do not depend on the number of threads, nor on how the steps are split over calls.
    """

    def __init__(
        self,
        positions: ArrayLike,
        velocities: ArrayLike,
        *,
        forces: Iterable[Force] = (),
        dt: float,
        cruise: Cruise | None = None,
        box: Iterable[float] | None = None,
        mass: float = 1.0,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._agents = _checked_agents(positions, velocities, box, mass)
        self._forces = _checked_forces(forces, self._agents.dimensions)
        if not isinstance(cruise, Cruise | None):
            raise ValueError(f"cruise must be a boids.Cruise or None, not {cruise!r}")
        self._cruise = cruise
        self._dt = checks.positive("dt", dt)
        self._noise = checks.non_negative("noise", noise)
        self._seed = checks.whole("seed", seed)
        self._steps = 0

        self._kick = stepping.half_kick(cruise, self._dt)
        self._screened = list(screened_forces(self._forces, self._agents))
        aligned = any(isinstance(force, Alignment) for force in self._forces)
        self._predicted = np.empty_like(self._agents.velocities) if aligned else None
        self._accelerations = np.empty_like(self._agents.velocities)
        self._pencils = sort_agents(self._agents, self._reach(), self._accelerations)
        self._sum_forces(self._agents.velocities, self._accelerations)

    @property
    def positions(self) -> FloatArray:
        """A copy, in the caller's order, and inside the box if there is one."""
        return self._agents.wrap(self._agents.in_callers_order(self._agents.positions))

    @property
    def velocities(self) -> FloatArray:
        """A copy, in the caller's order."""
        return self._agents.in_callers_order(self._agents.velocities)

    @property
    def steps(self) -> int:
        """Steps taken so far."""
        return self._steps

    @property
    def time(self) -> float:
        return self._steps * self._dt

    def accelerations(self) -> FloatArray:
        """The sum of the forces now, without cruise or noise, in the caller's order."""
        total = np.empty_like(self._accelerations)
        self._sum_forces(self._agents.velocities, total)
        return self._agents.in_callers_order(total)

    def run(self, steps: int) -> None:
        """Advance by ``steps``. Ctrl-C stops between two steps, so the run can go on from there.

        Raises FloatingPointError if the flock goes non-finite.
        """
        # Non-finite values are caught and named, so numpy need not warn of them.
        with np.errstate(all="ignore"), interrupts_held() as release:
            for _ in range(checks.whole("steps", steps)):
                self._step()
                release()
        self._require_finite(self._agents.velocities)

    def _step(self) -> None:
        agents, total, predicted = self._agents, self._accelerations, self._predicted
        noise = self._draw_noise()
        sorted_noise = None if noise is None else agents.in_sorted_order(noise)
        self._pencils.travel += stepping.begin_step(
            agents, total, sorted_noise, predicted, self._kick
        )
        self._steps += 1
        self._require_finite(self._pencils.travel)
        if self._pencils.stale:
            self._pencils = sort_agents(agents, self._pencils.reach, total, predicted)
            sorted_noise = None if noise is None else agents.in_sorted_order(noise)
        self._sum_forces(agents.velocities if predicted is None else predicted, total)
        stepping.end_step(agents, total, sorted_noise, self._kick)

    def _sum_forces(self, velocities: FloatArray, out: FloatArray) -> None:
        stepping.clear(out)
        for force in self._forces:
            if isinstance(force, Pressure):
                add_pressure(force, self._agents, self._pencils, out)
            elif isinstance(force, Obstacle):
                add_obstacle(force, self._agents, self.time, out)
        for screened in self._screened:
            screened.add(self._agents, velocities, out)

    def _draw_noise(self) -> FloatArray | None:
        """This step's random accelerations: a function of the seed, the step and the agent."""
        if not self._noise:
            return None
        generator = np.random.default_rng(
            np.random.SeedSequence(self._seed, spawn_key=(self._steps,))
        )
        shape = self._agents.count, self._agents.dimensions
        return generator.normal(scale=np.sqrt(2 * self._noise / self._dt), size=shape)

    def _reach(self) -> float:
        """The scale of the sort: the pairs' range, or else one that keeps the mesh in cache."""
        supports = [f.support for f in self._forces if isinstance(f, Pressure)]
        softenings = [f.softening for f in self._forces if isinstance(f, Attraction | Alignment)]
        unforced = max(self._agents.box) if self._agents.box else 1e100
        return max(supports, default=4 * min(softenings, default=unforced))

    def _require_finite(self, values: FloatArray) -> None:
        if not np.isfinite(values).all():
            raise FloatingPointError(
                f"the flock went non-finite by step {self._steps} (time {self.time:.6g}); "
                f"dt = {self._dt:.6g} is probably too long for the forces"
            )


def _checked_agents(
    positions: ArrayLike, velocities: ArrayLike, box: Iterable[float] | None, mass: float
) -> Agents:
    places = checks.agent_vectors("positions", positions)
    motions = checks.agent_vectors("velocities", velocities)
    if places.shape != motions.shape:
        raise ValueError(f"velocities have shape {motions.shape}, but positions {places.shape}")
    sides: Vector | None = checks.optional(checks.sides)("box", box)
    if sides is not None and len(sides) != places.shape[1]:
        raise ValueError(f"box has {len(sides)} sides, but positions are {places.shape[1]}-D")
    ids = np.arange(len(places), dtype=np.int64)
    return Agents(places.T.copy(), motions.T.copy(), ids, checks.positive("mass", mass), sides)


def _checked_forces(forces: Iterable[Force], dimensions: int) -> tuple[Force, ...]:
    if not isinstance(forces, Iterable):
        raise ValueError(f"forces must be a list of forces, not {forces!r}")
    forces = tuple(forces)
    for force in forces:
        if not isinstance(force, Force):
            raise ValueError(f"forces holds {force!r}, which is not a force")
        if isinstance(force, Obstacle) and len(force.position) != dimensions:
            raise ValueError(
                f"Obstacle position is {len(force.position)}-D, but the agents are {dimensions}-D"
            )
    return forces
