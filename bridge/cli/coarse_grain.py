"""``flockwake coarse-grain``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal
from bridge.cli.track_options import number_list, reads_tracks
from bridge.tracks.options import ReadOptions, require_positive

if TYPE_CHECKING:
    from bridge.tracks.source import TrackSource
    from bridge.tracks.survey import Survey


@reads_tracks
def coarse_grain(
    tracks: Annotated[
        Path,
        typer.Argument(metavar="TRACKS", help="A table, .npy array, LAMMPS dump or GSD file."),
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
    """Turn tracks into density and velocity fields, with pictures.

    Exit status: 0 once the outputs are written, 2 for bad input.
    """
    with terminal.explaining_failures():
        with terminal.refusing_bad_input():
            require_positive("--bandwidth", bandwidth)
            require_positive("--spacing", spacing)
            bounds = number_list("--window", window)

            from bridge.report import track_fields
            from bridge.report.output_folder import check_writable
            from bridge.tracks.grid import choose_grid

            check_writable(out, track_fields.FILES)
            source, survey = _surveyed(tracks, reading)
            grid = choose_grid(survey, bandwidth, spacing, bounds)
            if per_frame:
                track_fields.require_room(out, grid, survey.frames)

        told = source.notes.lines()
        nodes = " x ".join(map(str, grid.shape))
        terminal.say(f"Smoothing with bandwidth {grid.bandwidth:g} on {nodes} nodes.")
        record = track_fields.track_provenance(tracks, reading, source, survey)
        with terminal.step_progress(source.size, source.size_unit) as progress:
            track_fields.write_fields(source, grid, record, out, per_frame, progress)
    _warn([line for line in source.notes.lines() if line not in told])
    fields, *pictures = (typer.format_filename(out / name) for name in track_fields.FILES)
    typer.echo(f"Fields: {fields}")
    typer.echo(f"Pictures: {', '.join(pictures)}")


def _surveyed(tracks: Path, reading: ReadOptions) -> tuple["TrackSource", "Survey"]:
    from bridge.tracks.reading import open_tracks
    from bridge.tracks.survey import survey_tracks

    terminal.say(f"Reading {typer.format_filename(tracks)}.")
    source = open_tracks(tracks, reading)
    if source.table is None:
        with terminal.step_progress(source.size, source.size_unit) as progress:
            survey = survey_tracks(source, progress)
    else:
        survey = survey_tracks(source)
    typer.echo(
        f"Read a {source.dimensions}-D {source.format}: "
        f"{survey.positions:,} positions in {survey.frames:,} frames."
    )
    _warn(source.notes.lines())
    return source, survey


def _warn(lines: list[str]) -> None:
    for line in lines:
        terminal.say(f"Warning: {line}")
