"""``flockwake validate``."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import terminal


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
        passed = _run(scenario_file, out)
    if not passed:
        raise typer.Exit(terminal.FAILED)


def _run(scenario_file: Path | None, out: Path) -> bool:
    from bridge.scenario import Scenario

    with terminal.refusing_bad_input():
        scenario = Scenario() if scenario_file is None else Scenario.load(scenario_file)

    from bridge.report.output_folder import check_writable
    from bridge.report.page import percent
    from bridge.report.validation import FILES, REPORT, explain_noise, write_report
    from bridge.validation.run import carry_out, prepare

    with terminal.refusing_bad_input():
        check_writable(out, FILES)
        plan = prepare(scenario)

    if scenario.sweep:
        terminal.say("This is the base case alone: `flockwake sweep` runs the [sweep] table.")
    agents, steps = plan.calibration.agents, plan.steps
    if plan.ensemble:
        replicas = plan.ensemble.replicas
        terminal.say(f"Running {replicas} replicas of {agents:,} agents, in up to {steps:,} steps.")
    else:
        terminal.say(f"Running {agents:,} agents for {steps:,} steps.")
    with terminal.step_progress(steps) as progress:
        result = carry_out(plan, progress=progress)
    terminal.say("Working out the error budget and writing the report.")
    write_report(result, out)

    for warning in result.warnings:
        terminal.say(f"Warning: {warning}")
    verdict = result.verdict.capitalize()
    typer.echo(f"{verdict}: error {percent(result.error)}, tolerance {percent(result.tolerance)}.")
    if result.sampling:
        typer.echo(explain_noise(result, result.sampling))
    typer.echo(f"Report: {typer.format_filename(out / REPORT)}")
    return result.passed
