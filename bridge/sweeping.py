"""`run_sweep`, which stands above the layers because it both computes and reports."""

from os import PathLike
from pathlib import Path

import pandas as pd

from bridge.aliases import Progress, stage_of
from bridge.jobs.sweep.sweep_folder import SweepTable, opened_sweep
from bridge.report.sweep_outputs import FILES, write_outputs
from bridge.scenario import Scenario


def run_sweep(
    scenario: Scenario,
    out: str | PathLike[str],
    *,
    job: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run every case of a scenario's [sweep] table.

    Bad input raises ValueError before any case starts.

    Parameters
    ----------
    scenario
        A `Scenario` with such a table.
    out
        The folder for results.csv, report.html and the finished cases, which a later call reuses.
    job
        "validate", or "simulate", which is the default for a rule, walls, groups or catches.
    workers
        How many cases may run at once. By default, there is one for each core.
    scheduler
        The address of a Dask cluster to run them on.
    progress
        Is called with the cases done and their number.

    Returns
    -------
    pandas.DataFrame
        A row for each case, as in results.csv. One that fails has its ``reason``.
    """
    with opened_sweep(
        scenario, Path(out), FILES, job=job, workers=workers, scheduler=scheduler
    ) as sweep:
        with stage_of(progress)("Sweeping", len(sweep.cases), "case") as shown:
            table = sweep.compute(shown)
        write_outputs(scenario, table, sweep.folder)
    return SweepTable(table, scenario).shown()
