"""What a sweep can do with each of its cases."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bridge.jobs.sweep.outcome import NUMBERS, RUN_NUMBERS
from bridge.scenario import Scenario, checks
from bridge.scenario.validation_limits import require_validatable

MEMORY_MARGIN = 2  # for the meshes, which the agents' own bytes leave out


@dataclass(frozen=True, kw_only=True)
class Job:
    name: str
    program: str
    """The module that its workers run."""
    numbers: tuple[str, ...]
    """Those that every computed case has."""
    admit: Callable[[Scenario], None] = lambda _: None
    """Raises ValueError for a case that is not worth sending to a worker."""
    require_any: Callable[[Iterable[Scenario]], None] = lambda _: None
    """Raises ValueError if the workers would refuse every case."""


def _require_any_plan(scenarios: Iterable[Scenario]) -> None:
    from bridge.jobs.sweep.averages import plan_averages  # brings in the compiler

    refusals = []
    for scenario in scenarios:
        try:
            with warnings.catch_warnings(action="ignore"):  # each case reports its own
                plan_averages(scenario)
        except ValueError as error:
            if "of memory" not in str(error):  # a worker may have more
                refusals.append(error)
                continue
        return
    raise refusals[0]


VALIDATE = Job(
    name="validate", program="bridge.jobs.sweep.worker", numbers=NUMBERS, admit=require_validatable
)
SIMULATE = Job(
    name="simulate",
    program="bridge.jobs.sweep.simulation_worker",
    numbers=RUN_NUMBERS,
    require_any=_require_any_plan,
)


def chosen_job(scenario: Scenario, name: str | None) -> Job:
    """Left to itself, a sweep validates, unless there is no theory for the scenario."""
    if name is None:
        return SIMULATE if scenario.rule or scenario.walls else VALIDATE
    jobs = {job.name: job for job in (VALIDATE, SIMULATE)}
    checks.one_of(*jobs)("job", name)
    return jobs[name]
