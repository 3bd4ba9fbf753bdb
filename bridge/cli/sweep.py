"""``flockwake sweep``."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal

if TYPE_CHECKING:
    import pandas as pd

    from bridge.jobs.sweep.sweep_folder import Sweep


def sweep(
    scenario_file: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A TOML file with a [sweep] table.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the table, report and finished cases go.")
    ] = Path("results/sweep"),
    job: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="validate or simulate. Left out: simulate for a rule or walls."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most cases at once. Left out: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, as tcp://HOST:8786."),
    ] = None,
) -> None:
    """Validate or simulate each combination in a [sweep] table, reusing the cases kept in DIR.

    Exit status: 0 if every case was computed, whatever its verdict; 1 if some were not; 2 for bad
    input; 130 after Ctrl-C.
    """
    with terminal.explaining_failures():
        complete = _run(scenario_file, out, job, workers, scheduler)
    if not complete:
        raise typer.Exit(terminal.FAILED)


def _run(
    scenario_file: Path, out: Path, job: str | None, workers: int | None, scheduler: str | None
) -> bool:
    from bridge.scenario import Scenario

    with terminal.refusing_bad_input():
        scenario = Scenario.load(scenario_file)

    from _flockwake_numba import require_jit
    from bridge.jobs.sweep.outcome import NOT_COMPUTED
    from bridge.jobs.sweep.sweep_folder import opened_sweep
    from bridge.report.sweep_outputs import FILES, REPORT, RESULTS, write_outputs

    if scheduler is None:  # local workers inherit our environment
        require_jit()
    with ExitStack() as held:
        with terminal.refusing_bad_input():
            opened = opened_sweep(
                scenario, out, FILES, job=job, workers=workers, scheduler=scheduler
            )
            run = held.enter_context(opened)
        table = _compute(run)
        write_outputs(scenario, table, out)

    reasons = table["reason"][table["verdict"] == NOT_COMPUTED]
    if len(reasons):
        terminal.say(f"Warning: {len(reasons):,} not computed. The first: {reasons.iloc[0]}")
    tally = ", ".join(f"{name}: {count:,}" for name, count in table.value_counts("verdict").items())
    typer.echo(f"Cases: {len(table):,} ({tally}).")
    terminal.show_path("Results", out / RESULTS)
    terminal.show_path("Report", out / REPORT)
    return reasons.empty


def _compute(run: "Sweep") -> "pd.DataFrame":
    kept, pending = len(run.outcomes), len(run.pending)
    terminal.say(f"Cases kept from before: {kept:,}. To run: {pending:,}, {run.batch.place}.")
    try:
        with terminal.step_progress(kept + pending, "case") as progress:
            return run.compute(progress, terminal.say)
    except ValueError as error:
        terminal.stop(f"Error: {error}", terminal.BAD_INPUT)
    except (KeyboardInterrupt, SystemExit):
        terminal.say("The finished cases are kept. The same command goes on from there.")
        raise
