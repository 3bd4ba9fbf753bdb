"""The outputs of ``flockwake waves``, and the part of them that a validation shows too."""

from dataclasses import asdict
from pathlib import Path

from matplotlib.figure import Figure

from bridge.report import wave_figures
from bridge.report.page import render
from bridge.report.style import data_uri, figure_style
from bridge.sound.medium_file import FORMAT_VERSION
from bridge.sound.waves import Waves
from bridge.storage.data_files import write_json, write_netcdf
from bridge.storage.output_sets import published
from bridge.storage.version import made_by

REPORT, METRICS, SPECTRUM, CORRELATION = FILES = (
    *("report.html", "metrics.json"),
    *("spectrum.nc", "correlation.nc"),
)
_METRICS = (
    "method standard_errors undetermined wedge_angle wedge_angle_error wavenumbers flock choices"
)


def write_waves(waves: Waves, folder: Path) -> None:
    """Write the report, the metrics and what was fitted into ``folder``: all, or none."""
    origin = {**made_by(FORMAT_VERSION), **waves.record}
    with figure_style():
        figures = medium_figures(waves)
        if waves.wake:
            figures["wake"] = wave_figures.expected_wake(waves.wake)
        images = {name: data_uri(figure) for name, figure in figures.items()}
    page = render("waves.html", {"waves": waves, "figures": images, "origin": origin})
    with published(folder, "waves", outdated=FILES) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        extras = {"summary": waves.summary, "warnings": waves.warnings}
        write_json(scratch / METRICS, medium_metrics(waves) | extras | origin)
        write_netcdf(scratch / SPECTRUM, waves.spectrum, origin)
        if waves.method == "pairs":
            write_netcdf(scratch / CORRELATION, waves.correlation, origin)


def medium_figures(waves: Waves) -> dict[str, Figure]:
    """The lobes are drawn with no medium too, as they show why there is none."""
    figures = {}
    if waves.correlation:
        figures["lobes"] = wave_figures.lobes(waves.correlation)
    if waves.spectrum and waves.medium:
        figures["branches"] = wave_figures.branches(waves.spectrum, waves.medium)
        figures["peaks"] = wave_figures.speed_and_peaks(waves.spectrum, waves.medium)
    return figures


def medium_metrics(waves: Waves) -> dict[str, object]:
    return {
        "medium": waves.medium and asdict(waves.medium),
        **{key: getattr(waves, key) for key in _METRICS.split()},
        "checks": {name: asdict(check) for name, check in waves.checks.items()},
    }
