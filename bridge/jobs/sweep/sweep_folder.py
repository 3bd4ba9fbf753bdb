"""A sweep from start to end: check, reuse what is kept, compute the rest, and tabulate it all."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.aliases import Progress
from bridge.jobs.sweep.combinations import Case, SweepJob, chosen_job, list_cases
from bridge.jobs.sweep.outcome import ERROR_SUFFIX, Outcome, keep, recall
from bridge.scenario import Scenario
from bridge.shown_table import TableResult
from bridge.storage.output_folder import check_writable, locked
from bridge.storage.version import product_fingerprint
from bridge.workers.batch import Batch

CASES = "cases"
RESULTS_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A sweep that holds its folder. ``pending`` and ``outcomes`` are by the cases' names."""

    job: SweepJob
    cases: list[Case]
    folder: Path
    batch: Batch
    pending: dict[str, Case]
    outcomes: dict[str, Outcome]

    def compute(
        self, progress: Progress | None = None, say: Callable[[str], None] = lambda _: None
    ) -> pd.DataFrame:
        total = len(self.pending) + len(self.outcomes)
        tasks = {
            name: {"scenario": case.scenario.to_toml(), "start": case.start}
            for name, case in self.pending.items()
            if case.scenario
        }
        if progress:
            progress(len(self.outcomes), total)
        with closing(replace(self.batch, say=say).replies(self.job.program, tasks)) as finished:
            for name, reply in finished:
                scenario, outcome = self.pending.pop(name).scenario, Outcome(**reply)
                if scenario and outcome.lasting:
                    keep(_case_file(self.folder, name), scenario, outcome)
                self.outcomes[name] = outcome
                if progress:
                    progress(len(self.outcomes), total)
        return tabulate(self.cases, self.outcomes)


@contextmanager
def opened_sweep(
    scenario: Scenario,
    folder: Path,
    outputs: Iterable[str],
    *,
    workers: int | None,
    scheduler: str | None,
    job: str | None = None,
) -> Iterator[Sweep]:
    """All the checks that come before long work. They raise ValueError."""
    chosen = chosen_job(scenario, job)
    cases = list_cases(scenario, chosen)
    check_writable(folder, outputs)
    check_writable(folder / CASES, ())
    batch = Batch(workers=workers, scheduler=scheduler)
    batch.require_ready()
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        named = {case.name: case for case in cases if case.scenario}
        recalled = {name: recall(_case_file(folder, name), chosen.numbers) for name in named}
        kept = {name: outcome for name, outcome in recalled.items() if outcome}
        yield Sweep(
            job=chosen,
            cases=cases,
            folder=folder,
            batch=batch,
            pending={name: each for name, each in named.items() if name not in kept},
            outcomes=kept,
        )


def _case_file(folder: Path, name: str) -> Path:
    return folder / CASES / f"{name}.json"


@dataclass(frozen=True, eq=False)
class SweepTable(TableResult):
    scenario: Scenario


def tabulate(cases: list[Case], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    version, _, source = product_fingerprint().rpartition("+")
    found = (column for case in cases if case.scenario for column in outcomes[case.name].numbers)
    numbers, rows = dict.fromkeys([*cases[0].job.numbers, *found], float), []
    for case in cases:
        name = case.name
        outcome = outcomes[name] if case.scenario else Outcome(reason=case.refusal)
        rows.append(
            {
                **case.settings,
                "replica": case.replica,
                "seed": None,
                "verdict": outcome.verdict,
                **{column: outcome.numbers.get(column) for column in numbers},
                "reason": outcome.reason,
                "warnings": outcome.warnings,
                "case": name,
                "job": case.job.name,
                "format_version": RESULTS_VERSION,
                "product_version": version,
                "source_digest": source,
                "libraries": outcome.libraries,
            }
        )
    table = pd.DataFrame(rows).astype(numbers)
    # Set apart from the rows, where a gap would turn the seeds into rounded floats.
    seeds = [case.scenario.agents.seed if case.scenario else None for case in cases]
    table["seed"] = pd.array(seeds, dtype="Int64")
    return table.astype({"agents": "Int64", "steps": "Int64"})


def observables_in(table: pd.DataFrame) -> list[str]:
    """Of a sweep of simulations."""
    return [name for name in table.columns if name + ERROR_SUFFIX in table.columns]


def over_replicas(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each observable's mean over the rows that agree in ``keys``, and its standard error.

    That follows from the runs' own errors, or from their scatter if it is larger, as it is where
    they settle into different states.
    """
    names, groups = observables_in(table), [table[key] for key in keys]
    means = table[names].groupby(groups).mean()
    for name in names:
        runs = table[name].groupby(groups)
        within = (table[name + ERROR_SUFFIX] ** 2).groupby(groups).mean()
        means[name + ERROR_SUFFIX] = np.sqrt(np.fmax(within, runs.var()) / runs.count())
    return means.reset_index()
