"""The settings and the clock of a run, and what `Simulation` asks of a scheme that steps it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from boids import checks
from boids.arrays import FloatArray, NamedArrays, Vector
from boids.forces.base import Force, Storable


@dataclass(frozen=True, kw_only=True)
class Cruise(Storable):
    """Rayleigh's regulation to ``speed`` [L/T] within ``relaxation_time`` [T].

        dv/dt = (1 - v^2 / speed^2) v / relaxation_time

    At ``relaxation_time=0`` the speed is held and forces only turn; at infinity it is free.
    """

    speed: float
    relaxation_time: float

    def __post_init__(self) -> None:
        checks.check_fields(
            self, speed=checks.positive, relaxation_time=checks.non_negative_or_infinite
        )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every argument of `Simulation` but the two arrays. Updates, copies and files follow from it.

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

    def __post_init__(self) -> None:
        if not isinstance(self.cruise, Cruise | None):
            raise ValueError(f"cruise must be a boids.Cruise or None, not {self.cruise!r}")
        for name, check in {
            "forces": _forces,
            "dt": checks.positive,
            "box": checks.optional(checks.sides),
            "mass": checks.positive,
            "noise": checks.non_negative,
            "seed": checks.whole,
        }.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))

    def require_finite(self, values: FloatArray, step: int, time: float) -> None:
        if not np.isfinite(values).all():
            raise FloatingPointError(
                f"the flock went non-finite by step {step} (time {time:.6g}); "
                f"dt = {self.dt:.6g} is probably too long for the forces"
            )


def _forces(name: str, value: Iterable[Force]) -> tuple[Force, ...]:
    if not isinstance(value, Iterable):
        raise ValueError(f"{name} must be a list of forces, not {value!r}")
    forces = tuple(value)
    for force in forces:
        if not isinstance(force, Force):
            raise ValueError(f"{name} holds {force!r}, which is not a force")
    return forces


class Epoch(NamedTuple):
    """When ``dt`` last changed. Times are counted from there, so that no rounding builds up."""

    step: int = 0
    time: float = 0.0


class Stepper(Protocol):
    """It owns its work arrays and the cell list, and may put the agents in any order."""

    def step(self, number: int, time: float) -> None:
        """Take the step that ends at ``time``. Its ``number`` counts from 1, and keys the noise."""

    def accelerations(self, time: float) -> FloatArray:
        """The sum of the forces, between two steps and in the agents' order."""

    def state(self) -> NamedArrays:
        """Its arrays that a checkpoint must hold for the run to go on bit for bit."""

    def restore(self, saved: NamedArrays) -> None:
        """Take up a saved `state`, or raise a ValueError if it does not fit."""
