"""The outputs of ``flockwake waves``, and the part of them that a validation shows too."""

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

REPORT, METRICS = "report.html", "metrics.json"
_FITTED = {"spectrum": "spectrum", "pairs": "correlation", "kicks": "response"}
FILES = (REPORT, METRICS, *(f"{name}.nc" for name in _FITTED.values()))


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
        write_json(scratch / METRICS, waves.details() | extras | origin)
        for name in {"spectrum", _FITTED[waves.method]}:  # users' scripts may expect the first
            write_netcdf(scratch / f"{name}.nc", getattr(waves, name), origin)


def medium_figures(waves: Waves) -> dict[str, Figure]:
    """Lobes and answers are drawn with no medium too, as they show why there is none."""
    figures = {}
    if waves.correlation:
        figures["lobes"] = wave_figures.lobes(waves.correlation)
    if waves.response:
        figures["answers"] = wave_figures.answers(waves.response, waves.flock["speed"])
    if waves.spectrum and waves.medium:
        figures["branches"] = wave_figures.branches(waves.spectrum, waves.medium)
        figures["peaks"] = wave_figures.speed_and_peaks(waves.spectrum, waves.medium)
    return figures
