"""A disordered flock's replicas: where they run, and what they come to together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import xarray as xr

from bridge.agreement.regime import HeldCourse, assess_course
from bridge.aliases import FloatArray, Progress
from bridge.jobs.validate.measurement import Measurement, Sampling, StepCount
from bridge.jobs.validate.prediction import plan_runs
from bridge.jobs.validate.replica_runs import run_replica
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from bridge.workers.batch import Advance, Arrays, Batch, CachedTask, as_reply
from bridge.workers.pool import Reply, Task
from bridge.workers.serving import Turn

_PROGRAM = f"{__name__}:compute_replica"
_TRIAL_TWINS = 2  # replicas after which the twins are first checked
MOST_TWIN_SCATTER = math.sqrt(0.5)  # beyond it, a second replica does more than a twin
# These change neither a replica's run nor how it is read.
_AFTERWARDS = {
    "title": None,
    "validation": {"replicas": None, "tolerance": 1, "response": None, "method": None},
}
_NOISE_PER_TOLERANCE, _MOST_NOISE = 1 / 3, 0.03  # above either, more replicas are worth their time
# Of the runs with the obstacle, with its opposite and with none.
_WEIGHTS = {"linear": (0.5, -0.5, 0), "full": (1, 0, -1), "even": (0.5, 0.5, -1)}
_TWINS_DRIFTED = (
    "The twins without an obstacle drifted apart from their replicas, so they were "
    'not subtracted. Set validation.twins = "never" to save their time.'
)
_MEMORY_MARGIN = 4  # for the twins, and for the meshes, which the agents' own bytes leave out


def gather(
    plan: Plan, numbers: Iterable[int], twin: bool, batch: Batch, advance: Advance
) -> list[Arrays]:
    """The replicas with these ``numbers``, as `run_replica` gives them."""
    assert plan.ensemble
    one = replace(plan.ensemble, replicas=1, most_replicas=0, twins=twin)
    identity = f"{plan.scenario.updated(_AFTERWARDS).to_toml()}{replace(plan, ensemble=one)!r}"
    jobs = [
        CachedTask(
            identity=f"{identity}{number}",
            task={"scenario": plan.scenario.to_toml(), "replica": str(number), "twin": str(twin)},
            work=partial(run_replica, plan, number, twin),
            steps=one.steps(),
        )
        for number in numbers
    ]
    return batch.answers(_PROGRAM, jobs, advance)


def measure_replicas(plan: Plan, batch: Batch, progress: Progress) -> Measurement:
    """Run every replica. The total of ``progress`` changes if twins are given up or replicas added.

    A twin has its replica's start and noise. One with no obstacle has no mean contrast, so
    subtracting it changes the scatter of the density and not what is measured.
    """
    ensemble = plan.ensemble
    assert ensemble
    count, twins, scatter = StepCount(progress, ensemble.steps()), ensemble.twins, None
    response = (plan.scenario.validation.response or "linear") if ensemble.opposites else None
    on_trial, runs = twins and not response, list[Arrays]()
    for until in (_TRIAL_TWINS, ensemble.replicas) if on_trial else (ensemble.replicas,):
        runs += gather(plan, range(len(runs), until), twins, batch, count.advance)
        if on_trial and twins:
            contrasts = np.array([run["contrast"] for run in runs])
            scatter = _scatter(contrasts[:, 0] - contrasts[:, 1]) / _scatter(contrasts[:, 0])
            twins = scatter < MOST_TWIN_SCATTER
            count.steps = count.steps if twins else ensemble.steps(twins=until)
    weights = _WEIGHTS[response] if response else (1, -1) if twins else (1,)
    wakes = combined(plan, runs, weights)
    if (wanted := min(_enough(plan, wakes), ensemble.most_replicas)) > len(runs):
        ensemble = replace(ensemble, replicas=wanted)
        count.steps = ensemble.steps()
        batch.say(f"The wake is still noisy, so there will be {wanted} replicas.")
        runs += gather(plan, range(len(runs), wanted), twins, batch, count.advance)
        wakes = combined(plan, runs, weights)
    return Measurement(
        wake=wakes.mean("replica", skipna=False),
        runs=wakes["density_contrast"],
        sampling=Sampling(ensemble=ensemble, twin_scatter=scatter, twins_subtracted=twins),
        response=response,
        even=combined(plan, runs, _WEIGHTS["even"])["density_contrast"] if response else None,
        # A tunnel holds the heading, and its theory has the flock's true speed.
        regime=() if plan.strip else assess_course(_course(plan, runs)),
        notes=(_TWINS_DRIFTED,) if ensemble.twins and not twins else (),
    )


def _enough(plan: Plan, wakes: xr.Dataset) -> int:
    """The replicas that would bring the noise down, going by the wake's own size."""
    contrasts = wakes["density_contrast"].values
    noise = min(_NOISE_PER_TOLERANCE * plan.scenario.validation.tolerance, _MOST_NOISE)
    size = float(np.linalg.norm(contrasts.mean(axis=0)))
    return math.ceil(contrasts.var(axis=0, ddof=1).sum() / (noise * size) ** 2) if size > 0 else 0


def _course(plan: Plan, runs: Sequence[Arrays]) -> HeldCourse:
    angles, speeds, polarisations = np.concatenate([run["motions"][0] for run in runs]).T
    return HeldCourse(
        heading=math.sqrt(np.square(angles).mean()),
        speed=float(speeds.mean()) / plan.scenario.flock.speed,
        polarisation=float(polarisations.mean()),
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


@lru_cache(maxsize=1)
def _planned(text: str) -> Plan:
    return plan_runs(Scenario._from_toml(text))[-1]


def compute_replica(task: Task, turn: Turn) -> Reply:
    """What a worker runs."""
    plan, twin = _planned(task["scenario"]), task["twin"] == "True"
    turn.reserve(_MEMORY_MARGIN * plan.bytes)
    return as_reply(run_replica(plan, int(task["replica"]), twin, lambda _: turn.compiled()))
