"""How `validate` and `compare` end."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bridge.cli import terminal

if TYPE_CHECKING:
    from bridge.agreement.comparison import Comparison


def announce(result: "Comparison", out: Path, details: Iterable[str] = ()) -> None:
    """Show the warnings, the verdict and the report's place, and exit with the verdict's status."""
    from bridge.report.comparison_outputs import REPORT
    from bridge.report.comparison_page import explain
    from bridge.report.page import percent

    terminal.warn(result.warnings)
    verdict, error = result.verdict.capitalize(), result.judged_error
    typer.echo(f"{verdict}: error {percent(error)}, tolerance {percent(result.tolerance)}.")
    for line in (*explain(result), *details):
        typer.echo(line)
    terminal.show_path("Report", out / REPORT)
    if not result.passed:
        raise typer.Exit(terminal.FAILED)
