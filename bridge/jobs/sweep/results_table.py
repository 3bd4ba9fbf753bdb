"""A sweep's results as one table, with a row for each case."""

from collections.abc import Mapping

import pandas as pd

from bridge.jobs.sweep.combinations import Case
from bridge.jobs.sweep.outcome import NUMBERS, Outcome
from bridge.storage.version import product_fingerprint

FORMAT_VERSION = 1


def tabulate(cases: list[Case], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    version, _, source = product_fingerprint().rpartition("+")
    rows = []
    for case in cases:
        name = case.name
        outcome = outcomes[name] if case.scenario else Outcome(reason=case.refusal)
        rows.append(
            {
                **case.settings,
                "replica": case.replica,
                "seed": None,
                "verdict": outcome.verdict,
                **{column: outcome.numbers.get(column) for column in NUMBERS},
                "reason": outcome.reason,
                "warnings": outcome.warnings,
                "case": name,
                "format_version": FORMAT_VERSION,
                "product_version": version,
                "source_digest": source,
                "libraries": outcome.libraries,
            }
        )
    table = pd.DataFrame(rows).astype(dict.fromkeys(NUMBERS, float))
    # Set apart from the rows, where a gap would turn the seeds into rounded floats.
    seeds = [case.scenario.agents.seed if case.scenario else None for case in cases]
    table["seed"] = pd.array(seeds, dtype="Int64")
    return table.astype({"agents": "Int64", "steps": "Int64"})
