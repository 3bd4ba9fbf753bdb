"""The agents' side of a validation: run them, and read their wake."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

import boids
from bridge.agreement.regime import Indicator
from bridge.agreement.uncertainty import Uncertainty
from bridge.aliases import Progress
from bridge.fields.coarse_graining import coarse_grain
from bridge.planning.launch import launch
from bridge.planning.plan import Ensemble, Plan
from bridge.workers.batch import Advance
from continuum.parameters import components

_SECONDS_PER_PIECE = 0.05


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How a disordered flock was sampled, and how sure that leaves the comparison."""

    ensemble: Ensemble
    uncertainty: Uncertainty | None = None
    twin_scatter: float | None
    """The replicas' scatter with twins subtracted, over that without; None if none were run."""
    twins_subtracted: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """The agents' wake, with whatever else their experiment found. It knows no theory."""

    wake: xr.Dataset
    coarser: Sequence[xr.Dataset] = ()
    """The wakes of the runs before the finest."""
    runs: xr.DataArray | None = None
    """Each replica's contrast."""
    sampling: Sampling | None = None
    response: str | None = None
    even: xr.DataArray | None = None
    """The part of each replica's contrast that stays when the obstacle's sign is changed."""
    regime: tuple[Indicator, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass
class StepCount:
    """Turns steps that are done, in any order, into calls of ``progress``."""

    progress: Progress
    steps: int
    done: int = 0

    def advance(self, steps: int) -> None:
        self.done += steps
        self.progress(self.done, self.steps)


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


def measure_wake(plan: Plan, advance: Advance = lambda _: None) -> xr.Dataset:
    """Run a quiet lattice past the obstacle."""
    simulation = launch(plan)
    run_on(simulation, plan.steps, advance)
    return read_wake(simulation, plan)


def run_on(simulation: boids.Simulation, steps: int, advance: Advance) -> None:
    """In pieces that are short enough for progress to show."""
    end, piece = simulation.steps + steps, 1
    while (left := end - simulation.steps) > 0:
        began = time.monotonic()
        simulation.run(taken := min(piece, left))
        advance(taken)
        piece *= 2 if time.monotonic() - began < _SECONDS_PER_PIECE else 1
