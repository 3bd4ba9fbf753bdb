"""A flock of agents, advanced in time."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from boids import checkpoint, checks
from boids.arrays import FloatArray, NamedArrays, Vector
from boids.engine.agents import Agents
from boids.forces.base import CustomForce, Force
from boids.forces.field import ForceField
from boids.interrupts import interrupts_held
from boids.stepper import Cruise, Settings, Stepper
from boids.verlet import VelocityVerlet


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
        self._field = ForceField(forces, self._agents)
        self._settings = Settings(dt, cruise, noise, seed)
        self._stepper: Stepper = VelocityVerlet(self._agents, self._field, self._settings)
        self._mid_step = False
        self._steps = 0
        self.notes: dict[str, Any] = {}
        """Whatever you put here is saved with the run, as JSON."""

    @property
    def positions(self) -> FloatArray:
        """A copy, in the caller's order, and inside the box if there is one."""
        return self._agents.wrap(self._agents.in_callers_order(self._agents.positions))

    @property
    def velocities(self) -> FloatArray:
        """A copy, in the caller's order."""
        return self._agents.in_callers_order(self._agents.velocities)

    @property
    def obstacle_positions(self) -> FloatArray:
        """A row for each obstacle and predator, in the order of the forces."""
        none = np.empty((0, self._agents.dimensions))
        return self._agents.wrap(self._field.state().get("obstacle_positions", none).copy())

    @property
    def forces(self) -> tuple[Force, ...]:
        return self._field.forces

    @property
    def dt(self) -> float:
        return self._settings.dt

    @property
    def box(self) -> Vector | None:
        return self._agents.box

    @property
    def steps(self) -> int:
        """Steps taken so far."""
        return self._steps

    @property
    def time(self) -> float:
        return self._steps * self.dt

    def accelerations(self) -> FloatArray:
        """The sum of the forces now, without cruise or noise, in the caller's order."""
        return self._agents.in_callers_order(self._stepper.accelerations(self.time))

    def run(self, steps: int) -> None:
        """Advance by ``steps``. Ctrl-C stops between two steps, so the run can go on from there.

        Raises FloatingPointError if the flock goes non-finite.
        """
        self._require_whole()
        # Non-finite values are caught and named, so numpy need not warn of them.
        with np.errstate(all="ignore"), interrupts_held() as release:
            for _ in range(checks.whole("steps", steps)):
                self._mid_step = True
                self._steps += 1
                self._stepper.step(self._steps)
                self._mid_step = False
                release()
        self._settings.require_finite(self._agents.velocities, self._steps)

    def save(self, path: checkpoint.PathLike) -> None:
        """Write a checkpoint, from which `load` goes on bit for bit."""
        self._require_whole()
        settings = vars(self._settings) | {"box": self.box, "mass": self._agents.mass}
        cruise = settings.pop("cruise")
        header = {
            "forces": [checkpoint.describe(force) for force in self._field.forces],
            "cruise": cruise and checkpoint.describe(cruise),
            "settings": settings,
            "steps": self._steps,
            "notes": self.notes,
        }
        checkpoint.write(path, header, self._state() | self._stepper.state())

    @classmethod
    def load(
        cls, path: checkpoint.PathLike, *, custom_forces: Iterable[type[CustomForce]] = ()
    ) -> Self:
        """The run that `save` wrote. Give the classes of any forces of your own that it uses."""
        header, arrays = checkpoint.read(path)
        classes = tuple(custom_forces)
        try:
            checkpoint.migrate(header, arrays)
            simulation = cls(
                arrays["positions"].T,
                arrays["velocities"].T,
                forces=[checkpoint.rebuild(force, classes) for force in header["forces"]],
                cruise=header["cruise"] and checkpoint.rebuild(header["cruise"]),
                **header["settings"],
            )
            checkpoint.fill(simulation._state(), arrays)
            ids = simulation._agents.ids
            if not np.array_equal(np.sort(ids), np.arange(len(ids))):
                raise ValueError("its ids do not name each agent once")
            simulation._stepper.restore(arrays)
            simulation._steps = checks.whole("steps", header["steps"])
            simulation.notes = header["notes"]
        except (KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged: {error!r}") from error
        except ValueError as error:
            raise ValueError(f"{path} cannot be loaded: {error}") from error
        return simulation

    def _state(self) -> NamedArrays:
        """The arrays that change as the run goes on, apart from the stepper's."""
        own = {name: getattr(self._agents, name) for name in ("ids", "positions", "velocities")}
        return own | self._field.state()

    def _require_whole(self) -> None:
        if self._mid_step:
            raise RuntimeError(f"step {self._steps} failed half way, so this run cannot go on")
        self._settings.require_finite(self._agents.velocities, self._steps)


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
