"""A sweep from start to end: check, reuse what is kept, and compute the rest."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from bridge.aliases import Progress
from bridge.jobs.sweep.combinations import Case, list_cases
from bridge.jobs.sweep.jobs import Job, chosen_job
from bridge.jobs.sweep.outcome import Outcome, keep, recall
from bridge.jobs.sweep.results_table import tabulate
from bridge.scenario import Scenario
from bridge.storage.folder_lock import locked
from bridge.storage.output_folder import check_writable
from bridge.workers.batch import Batch

CASES = "cases"


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A sweep that holds its folder. ``pending`` and ``outcomes`` are by the cases' names."""

    job: Job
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
