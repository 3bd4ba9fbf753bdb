"""A case that is simulated only for the time averages of its observables, with their errors."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

import boids
from bridge.aliases import FloatArray
from bridge.jobs.simulate.schedule import schedule_outputs
from bridge.jobs.sweep.outcome import COMPUTED, ERROR_SUFFIX, MEMORY_MARGIN, Outcome, libraries
from bridge.planning.launch import launch
from bridge.planning.layout import start_digest
from bridge.planning.plan import Plan
from bridge.planning.planner import plan_simulation
from bridge.scenario import Scenario
from bridge.workers.pool import Reply, Task
from bridge.workers.serving import Turn

_FEWEST_READINGS = 4
_ROUNDING = 1e-12
_DEFAULT_READINGS = 200
_MOST_READINGS = 100_000
_FEWEST_INDEPENDENT = 10


class TimeAverage(NamedTuple):
    mean: float
    standard_error: float
    independent: float
    """How many independent readings would give that error. With few, it is itself unsure."""


def time_average(readings: FloatArray) -> TimeAverage:
    """The mean's variance is the sum of the autocovariance over all lags, divided by the count.

    The sum stops before noise takes over: at the first pair of lags that is not positive (Geyer,
    "Practical Markov chain Monte Carlo").
    """
    count, mean = len(readings), float(np.mean(readings))
    if count < _FEWEST_READINGS or not math.isfinite(mean):
        return TimeAverage(mean, math.nan, count)
    if np.ptp(readings) <= _ROUNDING * abs(mean):
        return TimeAverage(mean, 0.0, math.inf)
    power = np.abs(np.fft.rfft(readings - mean, 2 * count)) ** 2
    covariance = np.fft.irfft(power)[: count // 2 * 2] / count
    pairs = covariance.reshape(-1, 2).sum(axis=1)
    pairs = np.minimum.accumulate(pairs[: np.argmax(np.append(pairs, 0) <= 0)])
    total = max(2 * pairs.sum() - covariance[0], covariance[0])
    # Subtracting the readings' own mean took that mean's variance from every lag.
    variance = total / max(count - (4 * len(pairs) - 1), count / 4)
    return TimeAverage(mean, math.sqrt(variance), float(covariance[0] / variance))


class Readings(NamedTuple):
    """They are ``every`` steps apart, from step ``first`` to the end of the run."""

    first: int
    every: int


def plan_averages(scenario: Scenario) -> tuple[Plan, Readings]:
    plan, given = plan_simulation(scenario), scenario.output
    transient = plan.duration / 2 if given.transient is None else given.transient
    if transient >= plan.duration:
        raise ValueError(
            f"output.transient is {transient:g}, which leaves nothing of a run that lasts "
            f"{plan.duration:g}"
        )
    steps = plan.steps - math.ceil(transient / plan.dt - 1e-6)
    every = steps // _DEFAULT_READINGS
    if given.observable_interval:
        every = schedule_outputs(plan).steps_per_row
    every = max(every, math.ceil(steps / _MOST_READINGS), 1)
    return plan, Readings(plan.steps - steps // every * every, every)


def averages(
    plan: Plan, readings: Readings, started: Callable[[], object]
) -> dict[str, TimeAverage]:
    """Each observable's, named as in observables.csv. ``started`` is called after one step.

    The count and the caught are those at the end. The rate of catches has Poisson's error.
    """
    simulation = launch(plan)
    simulation.updated().run(1)  # on a copy, as the readings may begin at once
    started()
    simulation.run(readings.first)
    table = boids.observe(simulation, plan.steps - readings.first, every=readings.every)
    table = table.drop(columns=["step", "time"]).rename(columns=schedule_outputs(plan).columns)
    found: dict[str, TimeAverage] = {}
    for name, column in table.items():
        if name in ("count", "caught"):
            found[str(name)] = TimeAverage(float(column.iloc[-1]), math.nan, math.inf)
        else:  # A flock that has been eaten up has no more readings.
            found[str(name)] = time_average(
                (column.dropna() if column.any() else column).to_numpy()
            )
    if plan.scenario._hunts and len(table) > 1:
        caught = table["caught"].iloc[-1] - table["caught"].iloc[0]
        span = (plan.steps - readings.first) * plan.dt
        found["catch_rate"] = TimeAverage(caught / span, math.sqrt(caught) / span, math.inf)
    return found


def doubts(found: dict[str, TimeAverage]) -> list[str]:
    slow = [
        name
        for name, average in found.items()
        if math.isfinite(average.mean) and average.independent < _FEWEST_INDEPENDENT
    ]
    message = (
        f"The run has under {_FEWEST_INDEPENDENT} independent readings of {', '.join(slow)}, so "
        "the error may be too small. Raise agents.duration, or compare replicas."
    )
    return [message] if slow else []


def simulate_case(task: Task, turn: Turn) -> Reply:
    scenario = Scenario._from_toml(task["scenario"])
    if (start := scenario.agents.start_file) and start_digest(start) != task["start"]:
        raise ValueError(f"agents.start: the worker found other arrays in {start}")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        plan, readings = plan_averages(scenario)
        turn.reserve(MEMORY_MARGIN * plan.bytes)
        found = averages(plan, readings, turn.compiled)
    numbers = {"agents": plan.agents, "steps": plan.steps, "transient": readings.first * plan.dt}
    for name, average in found.items():
        numbers |= {name: average.mean, name + ERROR_SUFFIX: average.standard_error}
    said = dict.fromkeys(f"{str(warning.message).rstrip('.')}." for warning in caught)
    outcome = Outcome(
        verdict=COMPUTED,
        numbers={name: value if math.isfinite(value) else None for name, value in numbers.items()},
        warnings=" ".join([*said, *doubts(found)]),
        libraries=libraries(),
        lasting=True,
    )
    return asdict(outcome)
