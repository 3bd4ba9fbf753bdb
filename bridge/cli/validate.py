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
) -> None:
    """Run agents past an obstacle and compare their wake with the theory's.

    Exit status: 0 if they agree within the tolerance, 1 if not or if the answer
    stays open, 2 for bad input.
    """
    with terminal.explaining_failures():
        _run(scenario_file, out, limit)


def _run(scenario_file: Path | None, out: Path, limit: bool) -> None:
    from bridge.scenario import Scenario

    with terminal.refusing_bad_input():
        scenario = Scenario() if scenario_file is None else Scenario.load(scenario_file)

    from bridge.jobs.validate.validation import carry_out, prepare
    from bridge.report.comparison_outputs import FILES, write_report
    from bridge.storage.output_folder import check_writable

    with terminal.refusing_bad_input():
        check_writable(out, FILES)
        plans, theory = prepare(scenario, limit=limit)

    if scenario.sweep:
        terminal.say("This is the base case alone: `flockwake sweep` runs the [sweep] table.")
    agents, steps = (
        ", then ".join(f"{p.agents:,}" for p in plans),
        sum(p.total_steps for p in plans),
    )
    if ensemble := plans[0].ensemble:
        replicas = ensemble.replicas
        terminal.say(f"Running {replicas} replicas of {agents} agents, in up to {steps:,} steps.")
    else:
        terminal.say(f"Running {agents} agents for {steps:,} steps.")
    with terminal.step_progress(steps) as progress:
        result = carry_out(plans, theory, progress=progress)
    terminal.say("Working out the error budget and writing the report.")
    write_report(result, out)
    announce(result, out)
