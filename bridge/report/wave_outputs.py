"""The outputs of ``flockwake waves``, and the part of them that a validation shows too."""

from dataclasses import asdict
from pathlib import Path

from matplotlib.figure import Figure

from bridge.report import wave_figures
from bridge.report.page import render
from bridge.report.style import data_uri, figure_style
from bridge.sound.listening import Waves
from bridge.sound.medium_file import FORMAT_VERSION
from bridge.storage.data_files import write_json, write_netcdf
from bridge.storage.output_sets import published
from bridge.storage.version import made_by

REPORT, METRICS, SPECTRUM = FILES = ("report.html", "metrics.json", "spectrum.nc")


def write_waves(waves: Waves, folder: Path) -> None:
    """Write the report, metrics and spectrum into ``folder``: all three, or none."""
    origin = {**made_by(FORMAT_VERSION), **waves.record}
    with figure_style():
        figures = {name: data_uri(figure) for name, figure in medium_figures(waves).items()}
    page = render("waves.html", {"waves": waves, "figures": figures, "origin": origin})
    with published(folder, "waves") as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        extras = {"summary": waves.summary, "warnings": waves.warnings}
        write_json(scratch / METRICS, medium_metrics(waves) | extras | origin)
        write_netcdf(scratch / SPECTRUM, waves.spectrum, origin)


def medium_figures(waves: Waves) -> dict[str, Figure]:
    if waves.medium is None:
        return {}
    return {
        "branches": wave_figures.branches(waves.spectrum, waves.medium),
        "peaks": wave_figures.speed_and_peaks(waves.spectrum, waves.medium),
    }


def medium_metrics(waves: Waves) -> dict[str, object]:
    keys = ("standard_errors", "wedge_angle", "wedge_angle_error", "wavenumbers", "flock")
    medium = waves.medium and asdict(waves.medium)
    return {"medium": medium, **{key: getattr(waves, key) for key in keys}}
