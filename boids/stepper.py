"""The settings and the clock of a run, and what `Simulation` asks of a scheme that steps it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from boids import checks
from boids.arrays import FloatArray, IntArray, NamedArrays, Vector
from boids.engine.agents import Agents
from boids.forces.base import Force, Storable
from boids.forces.field import ForceField
from boids.rules.base import Rule
from boids.walls import Wall


@dataclass(frozen=True, kw_only=True)
class Cruise(Storable):
    r"""Rayleigh's regulation of the agents' speed.

    .. math:: \frac{dv}{dt} = \Big(1 - \frac{v^2}{v_0^2}\Big) \frac{v}{\tau}

    Parameters
    ----------
    speed
        v0 [length/time].
    relaxation_time
        tau [time]. At 0 the speed is held and forces only turn, and at infinity it is free.
    """

    speed: float
    relaxation_time: float

    def __post_init__(self) -> None:
        checks.check_fields(
            self, speed=checks.positive, relaxation_time=checks.non_negative_or_infinite
        )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every argument of `Simulation` but the arrays. Updates, copies and files follow from it.

    A field that is ``described`` holds `Storable` objects. A new field needs a default, with which
    older checkpoints load.
    """

    forces: tuple[Force, ...] = field(metadata={"described": True})
    dt: float
    cruise: Cruise | None = field(metadata={"described": True})
    box: Vector | None
    mass: float
    noise: float
    seed: int
    rule: Rule | None = field(default=None, metadata={"described": True})
    walls: tuple[Wall, ...] = field(default=(), metadata={"described": True})

    def __post_init__(self) -> None:
        if not isinstance(self.cruise, Cruise | None):
            raise ValueError(f"cruise must be a boids.Cruise or None, not {self.cruise!r}")
        if not isinstance(self.rule, Rule | None):
            raise ValueError(f"rule must be one such as boids.Vicsek(speed=1), not {self.rule!r}")
        for name, check in {
            "forces": _list_of(Force),
            "walls": _list_of(Wall),
            "dt": checks.positive,
            "box": checks.optional(checks.sides),
            "mass": checks.positive,
            "noise": checks.non_negative,
            "seed": checks.whole,
        }.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        for name in "cruise", "noise":
            if self.rule and getattr(self, name):
                raise ValueError(f"rule excludes {name}, as a rule has its own speed and noise")

    @property
    def driven(self) -> bool:
        """Whether anything but the forces may add energy."""
        cruising = self.cruise is not None and self.cruise.relaxation_time < math.inf
        return bool(self.rule or self.noise or cruising)

    def non_finite(self, step: int, time: float) -> FloatingPointError:
        return FloatingPointError(
            f"the flock went non-finite by step {step} (time {time:.6g}); "
            f"dt = {self.dt:.6g} is probably too long for the forces"
        )


def _list_of(kind: type) -> Callable[[str, Any], tuple[Any, ...]]:
    def check(name: str, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, Iterable):
            raise ValueError(f"{name} must be a list of {name}, not {value!r}")
        items = tuple(value)
        for item in items:
            if not isinstance(item, kind):
                raise ValueError(f"{name} holds {item!r}, which is not a {kind.__name__.lower()}")
        return items

    return check


class Epoch(NamedTuple):
    """When ``dt`` last changed. Times are counted from there, so that no rounding builds up."""

    step: int = 0
    time: float = 0.0

    def time_at(self, step: Any, dt: float) -> Any:
        return self.time + (step - self.step) * dt


class Stepper(ABC):
    """A driver of a scheme's stages. It may put the agents in any order."""

    stride = 1  # the most steps that it takes at once

    def __init__(self, agents: Agents, field: ForceField, settings: Settings) -> None:
        self._agents, self._field, self._settings = agents, field, settings

    @abstractmethod
    def step(self, first: int, times: FloatArray) -> int:
        """Take a step to each of ``times``. A run's ``first`` is 1, and a number keys its noise.

        Returns how many it took, as it stops when a pursuer can catch somebody. With no times it
        only compiles, which Ctrl-C may stop.
        """

    @abstractmethod
    def accelerations(self, time: float) -> FloatArray:
        """The sum of the forces, between two steps and in the agents' order."""

    def _completed(self, done: int, first: int, times: FloatArray) -> int:
        """From what a compiled loop returns, which is negative if its last step failed."""
        if done < 0:
            raise self._settings.non_finite(first - done - 1, times[-done - 1])
        return done

    def remove(self, row: int, *others: IntArray) -> list[IntArray]:
        """Take an agent out between two steps, as `Agents.remove` does."""
        return self._agents.remove(row, *others)

    def forget_places(self) -> None:
        """Agents have been moved by hand, so what it knows of their neighbours no longer holds."""
        return

    @abstractmethod
    def state(self) -> NamedArrays:
        """Its arrays that a checkpoint must hold for the run to go on bit for bit."""

    @abstractmethod
    def restore(self, saved: NamedArrays) -> None:
        """Take up a saved `state`, or raise a ValueError if it does not fit."""


class Deserted(Stepper):
    """When nobody is left, the predators still move."""

    def step(self, first: int, times: FloatArray) -> int:
        for time in times.tolist():
            self._field.advance(self._settings.dt, time)
        return len(times)

    def accelerations(self, time: float) -> FloatArray:
        return np.zeros_like(self._agents.velocities)

    def state(self) -> NamedArrays:
        return {}

    def restore(self, saved: NamedArrays) -> None:
        return
