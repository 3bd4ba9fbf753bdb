"""``flockwake compare``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal
from bridge.cli.track_options import number_list, reads_tracks
from bridge.cli.verdict import announce
from bridge.jobs.compare.compare_options import CompareOptions
from bridge.tracks.options import ReadOptions

if TYPE_CHECKING:
    from bridge.jobs.compare.result import TrackComparison


@reads_tracks
def compare(
    tracks: Annotated[
        Path, typer.Argument(metavar="TRACKS", help="The positions from a tracker or a simulator.")
    ],
    scenario_file: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A TOML file, in the tracks' units.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the report, metrics and fields go.")
    ] = Path("results/compare"),
    fit: Annotated[
        bool, typer.Option("--fit", help="Also estimate sound speed, damping and strength.")
    ] = False,
    medium: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The metrics.json of `flockwake waves`.")
    ] = None,
    obstacle: Annotated[
        str | None, typer.Option(metavar="X,Y[,Z]", help="Where it is. Default: obstacle.position.")
    ] = None,
    obstacle_track: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The obstacle's own track.")
    ] = None,
    obstacle_id: Annotated[
        str | None, typer.Option(metavar="ID", help="Which of the tracks is the obstacle.")
    ] = None,
    heading: Annotated[
        str, typer.Option(metavar="DEGREES|X,Y[,Z]", help="The flock's, anticlockwise from +x.")
    ] = "0",
    frames: Annotated[
        str | None,
        typer.Option(metavar="FIRST:LAST|all|last", help="Default: once the wake has formed."),
    ] = None,
    times: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Choose the frames by their time.")
    ] = None,
    bandwidth: Annotated[
        float | None, typer.Option(metavar="LENGTH", help="The Gaussian's standard deviation.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compare the wake in tracks made elsewhere with the theory's.

    Exit status: 0 if they agree within the tolerance with nothing fitted, 1 if not or if
    noise hides the answer, 2 for bad input.
    """
    with terminal.explaining_failures():
        with terminal.refusing_bad_input():
            direction = number_list("--heading", heading) or (0.0,)
            options = CompareOptions(
                obstacle=number_list("--obstacle", obstacle),
                obstacle_track=obstacle_track,
                obstacle_id=obstacle_id,
                heading=direction if len(direction) > 1 else direction[0],
                frames=frames,
                times=times,
                bandwidth=bandwidth,
                fit=fit,
                medium=medium,
            )

            from bridge.jobs.compare.compare_tracks import run_comparison
            from bridge.report.comparison_outputs import FILES, write_report
            from bridge.scenario import Scenario
            from bridge.storage.output_folder import check_writable

            scenario = Scenario.load(scenario_file)
            check_writable(out, FILES)
            result = run_comparison(tracks, scenario, options, reading, terminal.stage)
        write_report(result, out)
    typer.echo(f"{result.frames_in_words} Bandwidth {result.fields.attrs['bandwidth']:.3g}.")
    announce(result, out, _fit_in_words(result))


def _fit_in_words(result: "TrackComparison") -> Iterator[str]:
    from bridge.report.page import percent

    if result.fit:
        yield result.fit.summary
    if result.fit and result.fitted_error is not None:
        for name, found in result.fit.estimates.items():
            if found.value is not None:
                yield f"  {name.replace('_', ' ')}: {found.value:.5g} +- {found.standard_error:.2g}"
        yield f"  error with the fitted values: {percent(result.fitted_error)}"
