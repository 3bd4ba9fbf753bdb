"""A sweep from start to end: check, reuse what is kept, compute the rest, and report."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bridge.aliases import Progress
from bridge.report.folder_lock import locked
from bridge.report.output_folder import check_writable
from bridge.report.sweep import FILES, write_outputs
from bridge.scenario import Scenario, checks
from bridge.sweep.cases import Case, list_cases, product_fingerprint
from bridge.sweep.cluster import connected, run_on_cluster
from bridge.sweep.local import run_locally, worker_count
from bridge.sweep.outcome import Outcome, keep, recall
from bridge.sweep.table import tabulate

CASES = "cases"


def run_sweep(
    scenario: Scenario,
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Validate every case of a scenario's [sweep] table, and return the table of results.

    The folder ``out`` gets results.csv, report.html and the finished cases, which a later call
    reuses. At most ``workers`` cases run at once: here, or on the Dask cluster at the address
    ``scheduler``. ``progress(cases_done, cases)`` is called as they finish. Bad input raises
    ValueError before any starts; a case that fails has its ``reason`` in the table.
    """
    with opened_sweep(scenario, Path(out), workers=workers, scheduler=scheduler) as sweep:
        sweep.compute(progress)
        return sweep.report()


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A sweep that holds its folder. ``pending`` and ``outcomes`` are by the cases' names."""

    scenario: Scenario
    cases: list[Case]
    folder: Path
    workers: int | None
    client: Any
    pending: dict[str, Scenario]
    outcomes: dict[str, Outcome]

    def compute(
        self, progress: Progress | None = None, say: Callable[[str], None] = lambda _: None
    ) -> None:
        product, total = product_fingerprint(), len(self.pending) + len(self.outcomes)
        jobs = {
            name: {"scenario": scenario.to_toml(), "product": product}
            for name, scenario in self.pending.items()
        }
        if progress:
            progress(len(self.outcomes), total)
        if self.client is None:
            finished = run_locally(jobs, worker_count(self.workers))
        else:
            finished = run_on_cluster(jobs, self.client, self.workers, say)
        with closing(finished):
            for name, outcome in finished:
                scenario = self.pending.pop(name)
                if outcome.lasting:
                    keep(_case_file(self.folder, name), scenario, outcome)
                self.outcomes[name] = outcome
                if progress:
                    progress(len(self.outcomes), total)

    def report(self) -> pd.DataFrame:
        table = tabulate(self.cases, self.outcomes)
        write_outputs(self.scenario, table, self.folder)
        return table


@contextmanager
def opened_sweep(
    scenario: Scenario, folder: Path, *, workers: int | None, scheduler: str | None
) -> Iterator[Sweep]:
    """All the checks that come before long work. They raise ValueError."""
    if workers is not None:
        checks.whole(1, 1_000_000)("workers", workers)
    cases = list_cases(scenario)
    check_writable(folder, FILES)
    check_writable(folder / CASES, ())
    with ExitStack() as held:
        client = None if scheduler is None else held.enter_context(connected(scheduler))
        folder.mkdir(parents=True, exist_ok=True)
        held.enter_context(locked(folder))
        named = {case.name: case.scenario for case in cases if case.scenario}
        kept = {name: found for name in named if (found := recall(_case_file(folder, name)))}
        yield Sweep(
            scenario=scenario,
            cases=cases,
            folder=folder,
            workers=workers and int(workers),
            client=client,
            pending={name: each for name, each in named.items() if name not in kept},
            outcomes=kept,
        )


def _case_file(folder: Path, name: str) -> Path:
    return folder / CASES / f"{name}.json"
