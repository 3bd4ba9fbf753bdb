"""A disordered flock's replicas: where they run, and what they come to together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from bridge.agreement.regime import Course
from bridge.agreement.uncertainty import Uncertainty
from bridge.aliases import FloatArray, Progress
from bridge.jobs.validate.replica_runs import run_replica
from bridge.planning.plan import Ensemble, Plan
from bridge.workers.batch import Advance, Arrays, Batch, Job

_PROGRAM = "bridge.jobs.validate.replica_worker"
_TRIAL_TWINS = 2  # replicas after which the twins are first checked
MOST_TWIN_SCATTER = math.sqrt(0.5)  # beyond it, a second replica does more than a twin
# These change neither a replica's run nor how it is read.
_AFTERWARDS = {"title": None, "validation": {"replicas": None, "tolerance": 1, "response": None}}


@dataclass(frozen=True, kw_only=True, eq=False)
class Replicas:
    """Independent measurements of one wake, along the dimension ``replica``."""

    wakes: xr.Dataset
    course: Course
    twin_scatter: float | None
    """The replicas' scatter with twins subtracted, over that without; None if none were run."""
    twins_subtracted: bool


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How a disordered flock was sampled, and how sure that leaves the comparison."""

    ensemble: Ensemble
    uncertainty: Uncertainty
    twin_scatter: float | None
    twins_subtracted: bool


@dataclass
class StepCount:
    """Turns steps that are done, in any order, into calls of ``progress``."""

    progress: Progress
    steps: int
    done: int = 0

    def advance(self, steps: int) -> None:
        self.done += steps
        self.progress(self.done, self.steps)


def gather(
    plan: Plan, numbers: Iterable[int], twin: bool, batch: Batch, advance: Advance
) -> list[Arrays]:
    """The replicas with these ``numbers``, as `run_replica` gives them."""
    assert plan.ensemble
    one = replace(plan.ensemble, replicas=1, twins=twin)
    identity = f"{plan.scenario.updated(_AFTERWARDS).to_toml()}{replace(plan, ensemble=one)!r}"
    jobs = [
        Job(
            identity=f"{identity}{number}",
            task={"scenario": plan.scenario.to_toml(), "replica": str(number), "twin": str(twin)},
            work=partial(run_replica, plan, number, twin),
            steps=one.steps(),
        )
        for number in numbers
    ]
    return batch.answers(_PROGRAM, jobs, advance)


def measure_replicas(plan: Plan, ensemble: Ensemble, batch: Batch, progress: Progress) -> Replicas:
    """Run every replica. ``progress(steps_done, steps)`` has fewer steps once twins are given up.

    A twin has its replica's start and noise but no obstacle. Its mean contrast is zero, so
    subtracting it changes the scatter of the density and not what is measured.
    """
    count, twins, scatter = StepCount(progress, ensemble.steps()), ensemble.twins, None
    runs: list[Arrays] = []
    for until in (_TRIAL_TWINS, ensemble.replicas) if twins else (ensemble.replicas,):
        runs += gather(plan, range(len(runs), until), twins, batch, count.advance)
        if twins:
            contrasts = np.array([run["contrast"] for run in runs])
            scatter = _scatter(contrasts[:, 0] - contrasts[:, 1]) / _scatter(contrasts[:, 0])
            twins = scatter < MOST_TWIN_SCATTER
            count.steps = count.steps if twins else ensemble.steps(twins=until)

    angles, speeds, polarisations = np.concatenate([run["motions"][0] for run in runs]).T
    return Replicas(
        wakes=combined(plan, runs, (1, -1) if twins else (1,)),
        course=Course(
            heading=math.sqrt(np.square(angles).mean()),
            speed=float(speeds.mean()) / plan.scenario.flock.speed,
            polarisation=float(polarisations.mean()),
        ),
        twin_scatter=scatter,
        twins_subtracted=twins,
    )


def combined(plan: Plan, runs: Sequence[Arrays], weights: Sequence[float]) -> xr.Dataset:
    """For each replica, the sum of its own wake and its twins' with these ``weights``."""
    names = list("xyz"[: plan.dimensions])

    def summed(name: str) -> FloatArray:
        return np.array([sum(map(np.multiply, weights, run[name])) for run in runs])

    return xr.Dataset(
        {
            "density_contrast": (["replica", *names], summed("contrast")),
            "velocity_change": (["replica", *names, "component"], summed("velocity")),
        },
        coords={**dict(zip(names, plan.axes, strict=True)), "component": names},
    )


def _scatter(contrasts: FloatArray) -> float:
    return max(math.sqrt(contrasts.var(axis=0).sum()), np.finfo(float).tiny)
