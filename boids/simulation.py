"""A flock of agents, advanced in time."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from boids import checkpoint, checks
from boids.arrays import FloatArray, Vector
from boids.engine import stepping
from boids.engine.agents import Agents
from boids.engine.force_field import ForceField
from boids.engine.noise import draw_noise
from boids.engine.pencils import sort_agents
from boids.forces import Cruise, CustomForce, Force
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
        self._field = ForceField(forces, self._agents)
        if not isinstance(cruise, Cruise | None):
            raise ValueError(f"cruise must be a boids.Cruise or None, not {cruise!r}")
        self._cruise = cruise
        self._dt = checks.positive("dt", dt)
        self._noise = checks.non_negative("noise", noise)
        self._seed = checks.whole("seed", seed)
        self._steps = 0
        self.notes: dict[str, Any] = {}
        """Whatever you put here is saved with the run, as JSON."""

        self._kick = stepping.half_kick(cruise, self._dt)
        self._accelerations = np.empty_like(self._agents.velocities)
        self._predicted = np.empty_like(self._accelerations) if self._field.feels_velocity else None
        self._jolts = np.empty_like(self._accelerations) if self._noise else None
        self._pencils = sort_agents(self._agents, self._field.reach, self._accelerations)
        self._mid_step = False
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
    def obstacle_positions(self) -> FloatArray:
        """A row for each obstacle and predator, in the order of the forces."""
        return self._agents.wrap(self._field.predators.positions.copy())

    @property
    def forces(self) -> tuple[Force, ...]:
        return self._field.forces

    @property
    def dt(self) -> float:
        return self._dt

    @property
    def box(self) -> Vector | None:
        return self._agents.box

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
        self._require_whole()
        # Non-finite values are caught and named, so numpy need not warn of them.
        with np.errstate(all="ignore"), interrupts_held() as release:
            for _ in range(checks.whole("steps", steps)):
                self._step()
                release()
        self._require_finite(self._agents.velocities)

    def save(self, path: checkpoint.PathLike) -> None:
        """Write a checkpoint, from which `load` goes on bit for bit."""
        self._require_whole()
        header = {
            "forces": [checkpoint.describe(force) for force in self._field.forces],
            "cruise": self._cruise and checkpoint.describe(self._cruise),
            "settings": {
                "dt": self._dt,
                "box": self.box,
                "mass": self._agents.mass,
                "noise": self._noise,
                "seed": self._seed,
            },
            "steps": self._steps,
            "notes": self.notes,
            "pencils": self._pencils.shape,
        }
        checkpoint.write(path, header, {"starts": self._pencils.starts, **self._state()})

    @classmethod
    def load(
        cls, path: checkpoint.PathLike, *, custom_forces: Iterable[type[CustomForce]] = ()
    ) -> Self:
        """The run that `save` wrote. Give the classes of any forces of your own that it uses."""
        header, arrays = checkpoint.read(path)
        classes = tuple(custom_forces)
        try:
            simulation = cls(
                arrays["positions"].T,
                arrays["velocities"].T,
                forces=[checkpoint.rebuild(force, classes) for force in header["forces"]],
                cruise=header["cruise"] and checkpoint.rebuild(header["cruise"]),
                **header["settings"],
            )
            simulation._restore(header, arrays)
        except (KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged: {error!r}") from error
        except ValueError as error:
            raise ValueError(f"{path} cannot be loaded: {error}") from error
        return simulation

    def _state(self) -> checkpoint.Arrays:
        """The arrays that change as the run goes on, and keep their shapes."""
        return {
            "ids": self._agents.ids,
            "positions": self._agents.positions,
            "velocities": self._agents.velocities,
            "accelerations": self._accelerations,
            "obstacle_positions": self._field.predators.positions,
            "obstacle_velocities": self._field.predators.velocities,
            "along": self._pencils.along,
            "travel": self._pencils.travel,
        }

    def _restore(self, header: Mapping[str, Any], arrays: checkpoint.Arrays) -> None:
        for name, array in self._state().items():
            if arrays[name].shape != array.shape or not np.isfinite(arrays[name]).all():
                raise ValueError(f"its {name} do not fit its agents")
            array[...] = arrays[name]
        if not np.array_equal(np.sort(self._agents.ids), np.arange(self._agents.count)):
            raise ValueError("its ids do not name each agent once")
        self._pencils = self._pencils.regrouped(header["pencils"], arrays["starts"])
        self._steps = checks.whole("steps", header["steps"])
        self.notes = header["notes"]

    def _step(self) -> None:
        agents, total, predicted = self._agents, self._accelerations, self._predicted
        self._mid_step = True
        self._field.predators.advance(agents, self._dt, (self._steps + 1) * self._dt)
        self._draw_noise(self._steps)
        self._pencils.travel += stepping.begin_step(
            agents, total, self._jolts, predicted, self._kick
        )
        self._steps += 1
        self._require_finite(self._pencils.travel)
        if self._pencils.stale:
            self._pencils = sort_agents(agents, self._pencils.reach, total, predicted)
            self._draw_noise(self._steps - 1)
        self._sum_forces(agents.velocities if predicted is None else predicted, total)
        stepping.end_step(agents, total, self._jolts, self._kick)
        self._mid_step = False

    def _sum_forces(self, velocities: FloatArray, out: FloatArray) -> None:
        self._field.sum(self._pencils, velocities, self.time, out)

    def _draw_noise(self, step: int) -> None:
        if self._jolts is not None:
            scale = math.sqrt(2 * self._noise / self._dt)
            draw_noise(self._seed, step, scale, self._agents.ids, self._jolts)

    def _require_whole(self) -> None:
        if self._mid_step:
            raise RuntimeError(f"step {self._steps} failed half way, so this run cannot go on")
        self._require_finite(self._agents.velocities)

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
