"""The settings of a time step, and what `Simulation` asks of a scheme that takes one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from boids import checks
from boids.arrays import FloatArray, NamedArrays
from boids.forces.base import Storable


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


@dataclass
class Settings:
    dt: float
    cruise: Cruise | None
    noise: float
    seed: int

    def __post_init__(self) -> None:
        if not isinstance(self.cruise, Cruise | None):
            raise ValueError(f"cruise must be a boids.Cruise or None, not {self.cruise!r}")
        self.dt = checks.positive("dt", self.dt)
        self.noise = checks.non_negative("noise", self.noise)
        self.seed = checks.whole("seed", self.seed)

    def require_finite(self, values: FloatArray, step: int) -> None:
        if not np.isfinite(values).all():
            raise FloatingPointError(
                f"the flock went non-finite by step {step} (time {step * self.dt:.6g}); "
                f"dt = {self.dt:.6g} is probably too long for the forces"
            )


class Stepper(Protocol):
    """It owns its work arrays and the cell list, and may put the agents in any order."""

    def step(self, number: int) -> None:
        """Take the step that ends at the time ``number * dt``."""

    def accelerations(self, time: float) -> FloatArray:
        """The sum of the forces, between two steps and in the agents' order."""

    def state(self) -> NamedArrays:
        """Its arrays that a checkpoint must hold for the run to go on bit for bit."""

    def restore(self, saved: NamedArrays) -> None:
        """Take up a saved `state`, or raise a ValueError if it does not fit."""
