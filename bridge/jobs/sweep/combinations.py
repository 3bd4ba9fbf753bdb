"""The cases of a sweep, what is done with each, and what tells one from another."""

import hashlib
import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from bridge.jobs.sweep.outcome import NUMBERS, RUN_NUMBERS
from bridge.scenario import Scenario, checks
from bridge.scenario.tables import REPLICAS
from bridge.scenario.toml_file import format_value
from bridge.scenario.validation_limits import require_validatable
from bridge.storage.version import product_fingerprint


@dataclass(frozen=True, kw_only=True)
class SweepJob:
    name: str
    program: str
    """The function that its workers run."""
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


VALIDATE = SweepJob(
    name="validate",
    program="bridge.jobs.sweep.worker:compute_case",
    numbers=NUMBERS,
    admit=require_validatable,
)
SIMULATE = SweepJob(
    name="simulate",
    program="bridge.jobs.sweep.averages:simulate_case",
    numbers=RUN_NUMBERS,
    require_any=_require_any_plan,
)


def chosen_job(scenario: Scenario, name: str | None) -> SweepJob:
    """Left to itself, a sweep validates, unless there is no theory for the scenario."""
    if name is None:
        no_theory = scenario.rule or scenario.walls or scenario.groups or scenario._hunts
        return SIMULATE if no_theory else VALIDATE
    jobs = {job.name: job for job in (VALIDATE, SIMULATE)}
    return jobs[str(checks.one_of(*jobs)("job", name))]


@dataclass(frozen=True, kw_only=True)
class Case:
    """One run of a job. Settings that do not go together leave a ``refusal`` and no scenario."""

    settings: dict[str, Any]
    replica: int
    scenario: Scenario | None = None
    refusal: str = ""
    job: SweepJob = VALIDATE
    start: str = ""
    """The digest of the arrays in its start file, if it has one."""

    @property
    def name(self) -> str:
        """A digest of all that decides the result: the product, the job and its input."""
        if self.scenario is None:
            return ""
        parts = product_fingerprint(), self.job.name, self.start, self.scenario.to_toml()
        return _digest("\n".join(parts).encode(errors="replace"))[:24]


def swept_values(scenario: Scenario) -> dict[str, tuple[Any, ...]]:
    return {key: values for key, values in scenario.sweep if key != REPLICAS}


def list_cases(scenario: Scenario, job: SweepJob = VALIDATE) -> list[Case]:
    """Every combination, the last key changing fastest, and the replicas of each together."""
    if not scenario.sweep:
        raise ValueError(
            "the scenario has nothing to sweep. Add a [sweep] table with lines such as "
            '"obstacle.strength" = [1, 10, 30]'
        )
    swept, base = swept_values(scenario), replace(scenario, sweep=())
    combinations = [
        _combine(base, dict(zip(swept, values, strict=True)))
        for values in itertools.product(*swept.values())
    ]
    _require_sound_values(swept, combinations)
    combinations = [_admitted(replace(case, job=job)) for case in combinations]
    if not any(case.scenario for case in combinations):
        raise ValueError(combinations[0].refusal)
    job.require_any(case.scenario for case in combinations if case.scenario)
    replicas = dict(scenario.sweep).get(REPLICAS, 1)
    return [_replicate(case, replica) for case in combinations for replica in range(replicas)]


def _combine(base: Scenario, settings: dict[str, Any]) -> Case:
    try:
        scenario = base.updated(settings)
    except ValueError as error:
        return Case(settings=settings, replica=0, refusal=str(error))
    return Case(settings=settings, replica=0, scenario=replace(scenario, title=None))


def _require_sound_values(swept: dict[str, tuple[Any, ...]], combinations: list[Case]) -> None:
    """A value is bad, and not merely in bad company, if no combination can hold it."""
    sound = {item for case in combinations if case.scenario for item in case.settings.items()}
    for case in combinations:
        if not sound.issuperset(case.settings.items()):
            raise ValueError(f"[sweep] has a bad value: {case.refusal}")
    for key, values in swept.items():
        value, count = Counter(values).most_common(1)[0]
        if count > 1:
            raise ValueError(f"[sweep] {key} lists {format_value(value)[:80]} more than once")


def _admitted(case: Case) -> Case:
    if case.scenario is None:
        return case
    try:
        case.job.admit(case.scenario)
    except ValueError as error:
        return replace(case, scenario=None, refusal=str(error))
    if start := case.scenario.agents.start_file:
        from bridge.planning.layout import start_digest  # brings in the compiler

        return replace(case, start=start_digest(start))
    return case


def _replicate(case: Case, replica: int) -> Case:
    if case.scenario is None or replica == 0:
        return replace(case, replica=replica)
    # Not seed + replica, which neighbouring seeds would share. A spreadsheet holds 48 bits exactly.
    seed = int(_digest(f"{case.scenario.agents.seed} {replica}".encode())[:12], 16)
    return replace(case, replica=replica, scenario=case.scenario.updated({"agents.seed": seed}))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
