"""``flockwake waves``."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import terminal
from bridge.cli.track_options import number_list, reads_tracks
from bridge.tracks.options import ReadOptions


@reads_tracks
def waves(
    source: Annotated[
        Path, typer.Argument(metavar="TRACKS_OR_SCENARIO", help="Tracks, or a .toml file to run.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the report, metrics and fit go.")
    ] = Path("results/waves"),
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
    with terminal.explaining_failures():
        with terminal.refusing_bad_input():
            wanted = number_list("--wavenumbers", wavenumbers)
            bounds = number_list("--window", window)

            from bridge.jobs.waves import WaveOptions, run_waves
            from bridge.report.wave_outputs import FILES, REPORT, write_waves
            from bridge.scenario import Scenario
            from bridge.storage.output_folder import check_writable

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
