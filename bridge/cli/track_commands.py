"""The commands that read tracks."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal
from bridge.cli.track_options import number_list, reads_tracks
from bridge.jobs.compare.compare_options import CompareOptions
from bridge.storage.encodings import readable
from bridge.storage.output_folder import check_writable
from bridge.tracks.options import ReadOptions, require_positive

if TYPE_CHECKING:
    from bridge.jobs.compare.compare_tracks import TrackComparison
    from bridge.tracks.source import TrackSource
    from bridge.tracks.summary import TrackSummary

_Tracks = Annotated[
    Path, typer.Argument(metavar="TRACKS", help="The positions from a tracker or a simulator.")
]
_Bandwidth = Annotated[
    float | None, typer.Option(metavar="LENGTH", help="The Gaussian's standard deviation.")
]


@reads_tracks
def describe(
    tracks: _Tracks,
    out: Annotated[Path, terminal.out_option("report and the table")] = Path("results/describe"),
    *,
    reading: ReadOptions,
) -> None:
    """Look at tracks, measure the group, and say whether it suits the theory.

    Exit status: 0 once the outputs are written, whatever they say; 2 for bad input.
    """
    with terminal.refusing_bad_input():
        from bridge.jobs.describe.description import run_description
        from bridge.report.description_outputs import FILES, REPORT, write_description

        check_writable(out, FILES)
        terminal.say(f"Reading {tracks}.")
        found = run_description(tracks, reading, terminal.stage)
    terminal.say("Drawing the report.")
    write_description(found, out)
    terminal.warn(found.warnings)
    typer.echo(f"{found.finding}.")
    typer.echo(f"Means over the frames ({len(found.table):,}):")
    for name, mean in found.table.drop(columns=["frame", "time"]).mean().dropna().items():
        typer.echo(f"  {name}: {mean:.5g}")
    if found.correlation and found.correlation.length:
        typer.echo(f"The correlation length of the velocity is {found.correlation.length:.3g}.")
    typer.echo(found.suitability.summary)
    if not found.suitability.met:
        typer.echo(
            "Among a hundred or more, flockwake waves may still hear sound in 2-D, by pairs."
        )
    terminal.show_path("Report", out / REPORT)


@reads_tracks
def coarse_grain(
    tracks: _Tracks,
    out: Annotated[Path, terminal.out_option("fields and pictures")] = Path("results/coarse-grain"),
    per_frame: Annotated[
        bool, typer.Option("--per-frame", help="Store every frame's fields, not their average.")
    ] = False,
    bandwidth: _Bandwidth = None,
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
    with terminal.refusing_bad_input():
        require_positive("--bandwidth", bandwidth)
        require_positive("--spacing", spacing)
        bounds = number_list("--window", window)

        from bridge.jobs import coarse_grain as job
        from bridge.jobs.field_grid import choose_grid
        from bridge.report.track_figures import PICTURES, save_pictures
        from bridge.storage.output_sets import published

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


@reads_tracks
def compare(
    tracks: _Tracks,
    scenario_file: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A TOML file, in the tracks' units.")
    ],
    out: Annotated[Path, terminal.out_option("report, metrics and fields")] = Path(
        "results/compare"
    ),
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
    bandwidth: _Bandwidth = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compare the wake in tracks made elsewhere with the theory's.

    Exit status: 0 if they agree within the tolerance with nothing fitted, 1 if not or if
    noise hides the answer, 2 for bad input.
    """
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

        scenario = Scenario.load(scenario_file)
        check_writable(out, FILES)
        result = run_comparison(tracks, scenario, options, reading, terminal.stage)
    write_report(result, out)
    typer.echo(f"{result.frames_in_words} Bandwidth {result.fields.attrs['bandwidth']:.3g}.")
    terminal.announce(result, out, _fit_in_words(result))


def _fit_in_words(result: "TrackComparison") -> Iterator[str]:
    from bridge.report.page import percent

    if result.fit:
        yield result.fit.summary
    if result.fit and result.fitted_error is not None:
        for name, found in result.fit.estimates.items():
            if found.value is not None:
                yield f"  {name.replace('_', ' ')}: {found.value:.5g} +- {found.standard_error:.2g}"
        yield f"  error with the fitted values: {percent(result.fitted_error)}"


@reads_tracks
def waves(
    source: Annotated[
        Path, typer.Argument(metavar="TRACKS_OR_SCENARIO", help="Tracks, or a .toml file to run.")
    ],
    out: Annotated[Path, terminal.out_option("report, metrics and fit")] = Path("results/waves"),
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="spectrum (the default in a periodic box), pairs (otherwise) or kicks.",
        ),
    ] = None,
    reach: Annotated[
        float | None, typer.Option(metavar="LENGTH", help="The longest separation of pairs.")
    ] = None,
    wavenumbers: Annotated[
        str | None, typer.Option(metavar="LOWEST,HIGHEST", help="The waves to listen to.")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="X0,X1,Y0,Y1", help="A rectangle that the flock fills.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Measure a flock's sound from its own fluctuations, and predict its wedge.

    Exit status: 0 once the outputs are written, also if the medium is not determined; 2 for
    bad input.
    """
    with terminal.refusing_bad_input():
        wanted = number_list("--wavenumbers", wavenumbers)
        bounds = number_list("--window", window)

        from bridge.jobs.waves import WaveOptions, run_waves
        from bridge.report.wave_outputs import FILES, REPORT, write_waves
        from bridge.scenario import Scenario

        options = WaveOptions.checked(method, reach, wanted, bounds)
        check_writable(out, FILES)
        flock = Scenario.load(source) if source.suffix.lower() == ".toml" else source
        found = run_waves(flock, options, reading, terminal.stage)
    write_waves(found, out)
    terminal.warn(found.warnings)
    typer.echo(found.summary)
    for name, value in vars(found.medium).items() if found.medium else ():
        error = found.standard_errors[name]
        typer.echo(f"  {name}: {value:.4g} +- {error:.2g}{found.remark_on(name)}")
    terminal.show_path("Report", out / REPORT)
