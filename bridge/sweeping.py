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
    """Run every case of a scenario's [sweep] table, and return the table of results.

    The ``job`` is "validate" or "simulate", which is the default for a rule or walls.

    The folder ``out`` gets results.csv, report.html and the finished cases, which a later call
    reuses. At most ``workers`` cases run at once: here, or on the Dask cluster at the address
    ``scheduler``. ``progress(cases_done, cases)`` is called as they finish. Bad input raises
    ValueError before any starts; a case that fails has its ``reason`` in the table.
    """
    with opened_sweep(
        scenario, Path(out), FILES, job=job, workers=workers, scheduler=scheduler
    ) as sweep:
        with stage_of(progress)("Sweeping", len(sweep.cases), "case") as shown:
            table = sweep.compute(shown)
        write_outputs(scenario, table, sweep.folder)
    return SweepTable(table, scenario).shown()
