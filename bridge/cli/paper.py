"""``flockwake paper``."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import terminal


def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the report, figures and claims go.")
    ] = Path("results/paper"),
) -> None:
    """Redraw the paper's figures and test its formulae against the exact linear wake.

    No agents take part; `validate` runs those.

    Exit status: 0 once the outputs are written, whatever the verdicts; 2 for bad input.
    """
    with terminal.explaining_failures():
        _run(out)


def _run(out: Path) -> None:
    from bridge.jobs.paper.claims import judge_claims, judge_notes
    from bridge.jobs.paper.reproduction import STEPS, reproduce
    from bridge.report.paper import outputs
    from bridge.storage.output_folder import check_writable

    with terminal.refusing_bad_input():
        check_writable(out, outputs.FILES)

    terminal.say("Computing and measuring the paper's wakes, then drawing its figures.")
    steps = STEPS + len(outputs.FIGURES)
    with terminal.step_progress(steps) as progress:
        found = reproduce(lambda done, _: progress(done, steps))
        topics, notes = judge_claims(found), judge_notes(found)
        outputs.write_outputs(
            found, topics, notes, out, lambda done, _: progress(STEPS + done, steps)
        )

    verdicts = outputs.count_verdicts(topics)
    tally = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
    typer.echo(f"{verdicts.total()} claims ({tally}).")
    typer.echo("These test the paper's formulae against the exact linear wake, with no agents.")
    terminal.show_path("Report", out / outputs.REPORT)
