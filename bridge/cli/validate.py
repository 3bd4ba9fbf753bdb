"""``flockwake validate``."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import terminal
from bridge.cli.verdict import announce


def validate(
    scenario_file: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENARIO]", help="A TOML file. Left out: the paper's case."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the report, metrics and fields go.")
    ] = Path("results/validate"),
    limit: Annotated[
        bool, typer.Option("--limit", help="Extrapolate three runs to zero spacing and step.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="The most replicas that run at once.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run replicas on this Dask cluster.")
    ] = None,
) -> None:
    """Run agents past an obstacle and compare their wake with the theory's.

    Exit status: 0 if they agree within the tolerance, 1 if not or if the answer
    stays open, 2 for bad input.
    """
    with terminal.explaining_failures():
        with terminal.refusing_bad_input():
            from bridge.scenario import Scenario

            scenario = Scenario() if scenario_file is None else Scenario.load(scenario_file)

            from bridge.jobs.validate.validation import run_validation
            from bridge.report.comparison_outputs import FILES, write_report
            from bridge.storage.output_folder import check_writable
            from bridge.workers.batch import Batch

            check_writable(out, FILES)
        if scenario.sweep:
            terminal.say("This is the base case alone: `flockwake sweep` runs the [sweep] table.")
        batch = Batch(workers=workers, scheduler=scheduler, keep=out / "replicas", say=terminal.say)
        try:
            result = run_validation(scenario, limit, batch, terminal.stage)
        except ValueError as error:
            terminal.stop(f"Error: {error}", terminal.BAD_INPUT)
        terminal.say("Working out where the error comes from, and writing the report.")
        write_report(result, out)
    announce(result, out)
