"""The program that the workers of a sweep of simulations run. Each task is one case."""

import math
import tomllib
import warnings
from dataclasses import asdict

from bridge.jobs.sweep.averages import averages, doubts, plan_averages
from bridge.jobs.sweep.jobs import MEMORY_MARGIN
from bridge.jobs.sweep.outcome import COMPUTED, ERROR_SUFFIX, Outcome, libraries
from bridge.planning.layout import BYTES_PER_AGENT
from bridge.planning.start_file import start_digest
from bridge.scenario import Scenario
from bridge.workers.pool import Reply, Task
from bridge.workers.serving import Turn, serve


def simulate_case(task: Task, turn: Turn) -> Reply:
    scenario = Scenario.from_dict(tomllib.loads(task["scenario"]))
    if (start := scenario.agents.start_file) and start_digest(start) != task["start"]:
        raise ValueError(f"agents.start: the worker found other arrays in {start}")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        plan, readings = plan_averages(scenario)
        turn.reserve(MEMORY_MARGIN * plan.agents * BYTES_PER_AGENT[plan.dimensions])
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


if __name__ == "__main__":
    serve(simulate_case)
