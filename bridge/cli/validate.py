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
) -> None:
    """Run agents past an obstacle and compare their wake with the theory's.

    Exit status: 0 if they agree within the tolerance, 1 if not or if noise hides the
    answer, 2 for bad input.
    """
    with terminal.explaining_failures():
        _run(scenario_file, out)


def _run(scenario_file: Path | None, out: Path) -> None:
    from bridge.scenario import Scenario

    with terminal.refusing_bad_input():
        scenario = Scenario() if scenario_file is None else Scenario.load(scenario_file)

    from bridge.jobs.validate.validation import carry_out, prepare
    from bridge.report.comparison_outputs import FILES, write_report
    from bridge.storage.output_folder import check_writable

    with terminal.refusing_bad_input():
        check_writable(out, FILES)
        plan, theory = prepare(scenario)

    if scenario.sweep:
        terminal.say("This is the base case alone: `flockwake sweep` runs the [sweep] table.")
    agents, steps = plan.agents, plan.total_steps
    if plan.ensemble:
        replicas = plan.ensemble.replicas
        terminal.say(f"Running {replicas} replicas of {agents:,} agents, in up to {steps:,} steps.")
    else:
        terminal.say(f"Running {agents:,} agents for {steps:,} steps.")
    with terminal.step_progress(steps) as progress:
        result = carry_out(plan, theory, progress=progress)
    terminal.say("Working out the error budget and writing the report.")
    write_report(result, out)
    announce(result, out)
