"""The bridge between the two models: scenarios, coarse-graining, comparison and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.compare.run import compare_tracks
    from bridge.fields.coarse_graining import coarse_grain
    from bridge.report.validation import write_report
    from bridge.scenario import Scenario
    from bridge.sweep.run import run_sweep
    from bridge.tracks.reading import read_tracks
    from bridge.validation.run import validate

__all__ = [
    "Scenario",
    "coarse_grain",
    "compare_tracks",
    "read_tracks",
    "run_sweep",
    "validate",
    "write_report",
]

# Imported on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "Scenario": "bridge.scenario",
    "coarse_grain": "bridge.fields.coarse_graining",
    "compare_tracks": "bridge.compare.run",
    "run_sweep": "bridge.sweep.run",
    "read_tracks": "bridge.tracks.reading",
    "validate": "bridge.validation.run",
    "write_report": "bridge.report.validation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
