"""A sweep's results as one table, with a row for each case."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.jobs.sweep.combinations import Case
from bridge.jobs.sweep.outcome import ERROR_SUFFIX, Outcome
from bridge.scenario import Scenario
from bridge.shown_table import TableResult
from bridge.storage.version import product_fingerprint

FORMAT_VERSION = 1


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
                "format_version": FORMAT_VERSION,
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
