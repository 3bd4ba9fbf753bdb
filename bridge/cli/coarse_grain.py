"""``flockwake coarse-grain``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal
from bridge.cli.track_options import number_list, reads_tracks
from bridge.storage.file_names import readable
from bridge.tracks.options import ReadOptions, require_positive

if TYPE_CHECKING:
    from bridge.tracks.source import TrackSource
    from bridge.tracks.summary import TrackSummary


@reads_tracks
def coarse_grain(
    tracks: Annotated[
        Path,
        typer.Argument(metavar="TRACKS", help="The positions from a tracker or a simulator."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the fields and pictures go.")
    ] = Path("results/coarse-grain"),
    per_frame: Annotated[
        bool, typer.Option("--per-frame", help="Store every frame's fields, not their average.")
    ] = False,
    bandwidth: Annotated[
        float | None,
        typer.Option(metavar="LENGTH", help="The Gaussian's standard deviation."),
    ] = None,
    spacing: Annotated[
        float | None, typer.Option(metavar="LENGTH", help="Between the grid's nodes.")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="X0,X1,Y0,Y1[,Z0,Z1]", help="What the grid covers.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Turn tracks into density, velocity and speed fields, with pictures.

    Exit status: 0 once the outputs are written, 2 for bad input.
    """
    with terminal.explaining_failures():
        with terminal.refusing_bad_input():
            require_positive("--bandwidth", bandwidth)
            require_positive("--spacing", spacing)
            bounds = number_list("--window", window)

            from bridge.jobs import coarse_grain as job
            from bridge.report.track_figures import PICTURES, save_pictures
            from bridge.storage.output_folder import check_writable
            from bridge.storage.output_sets import published
            from bridge.tracks.grid import choose_grid

            check_writable(out, (job.FIELDS, *PICTURES))
            source, summary = _summarised(tracks, reading)
            grid = choose_grid(summary, bandwidth, spacing, bounds)
            if per_frame:
                job.require_room(out, grid, summary.frames)

        told = source.notes.lines()
        nodes = " x ".join(map(str, grid.shape))
        terminal.say(f"Smoothing with bandwidth {grid.bandwidth:g} on {nodes} nodes.")
        record = job.track_provenance(tracks, reading, source, summary)
        with published(out, "coarse-grain") as scratch:
            with terminal.step_progress(source.size, source.size_unit) as progress:
                path = scratch / job.FIELDS
                mean = job.write_fields(source, grid, record, path, per_frame, progress)
            save_pictures(mean, record, source.unit, scratch)
    terminal.warn(line for line in source.notes.lines() if line not in told)
    terminal.show_path("Fields", out / job.FIELDS)
    typer.echo(f"Pictures: {', '.join(readable(str(out / name)) for name in PICTURES)}")


def _summarised(tracks: Path, reading: ReadOptions) -> tuple["TrackSource", "TrackSummary"]:
    from bridge.tracks.reading import open_tracks
    from bridge.tracks.summary import summarise_tracks

    terminal.say(f"Reading {tracks}.")
    source = open_tracks(tracks, reading)
    if source.table is None:
        with terminal.step_progress(source.size, source.size_unit) as progress:
            summary = summarise_tracks(source, progress)
    else:
        summary = summarise_tracks(source)
    typer.echo(
        f"Read a {source.dimensions}-D {source.format}: "
        f"{summary.positions:,} positions in {summary.frames:,} frames."
    )
    terminal.warn(source.notes.lines())
    return source, summary
