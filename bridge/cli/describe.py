"""``flockwake describe``."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import terminal
from bridge.cli.track_options import reads_tracks
from bridge.tracks.options import ReadOptions


@reads_tracks
def describe(
    tracks: Annotated[
        Path, typer.Argument(metavar="TRACKS", help="The positions from a tracker or a simulator.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the report and the table go.")
    ] = Path("results/describe"),
    *,
    reading: ReadOptions,
) -> None:
    """Look at tracks, measure the group, and say whether it suits the theory.

    Exit status: 0 once the outputs are written, whatever they say; 2 for bad input.
    """
    with terminal.explaining_failures():
        with terminal.refusing_bad_input():
            from bridge.jobs.describe.description import run_description
            from bridge.report.description.outputs import FILES, REPORT, write_description
            from bridge.storage.output_folder import check_writable

            check_writable(out, FILES)
            terminal.say(f"Reading {tracks}.")
            found = run_description(tracks, reading, terminal.stage)
        terminal.say("Drawing the report.")
        write_description(found, out)
    terminal.warn(found.warnings)
    typer.echo(f"Means over the frames ({len(found.table):,}):")
    for name, mean in found.table.drop(columns=["frame", "time"]).mean().dropna().items():
        typer.echo(f"  {name}: {mean:.5g}")
    typer.echo(found.suitability.summary)
    terminal.show_path("Report", out / REPORT)
