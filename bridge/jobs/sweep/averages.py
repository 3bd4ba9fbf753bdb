"""A simulation that is run only for the averages of its observables over time."""

import math
from collections.abc import Callable
from typing import NamedTuple

import boids
from bridge.fields.time_series import TimeAverage, time_average
from bridge.jobs.simulate.schedule import schedule_outputs
from bridge.planning.launch import launch
from bridge.planning.plan import Plan
from bridge.planning.planner import plan_simulation
from bridge.scenario import Scenario

_DEFAULT_READINGS = 200
_MOST_READINGS = 100_000
_FEWEST_INDEPENDENT = 10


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
    """Each observable's, named as in observables.csv. ``started`` is called after one step."""
    simulation = launch(plan)
    simulation.updated().run(1)  # on a copy, as the readings may begin at once
    started()
    simulation.run(readings.first)
    table = boids.observe(simulation, plan.steps - readings.first, every=readings.every)
    table = table.drop(columns=["step", "time"]).rename(columns=schedule_outputs(plan).columns)
    return {name: time_average(table[name].to_numpy()) for name in table.columns}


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
