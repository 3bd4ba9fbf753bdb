"""The bridge between the two models: scenarios, coarse-graining, comparison and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bridge.showing import provide_views

if TYPE_CHECKING:
    from bridge.fields.coarse_graining import coarse_grain
    from bridge.jobs.compare.compare_tracks import compare_tracks
    from bridge.jobs.describe.description import describe_tracks
    from bridge.jobs.paper.reproduction import reproduce_paper
    from bridge.jobs.validate.validation import validate
    from bridge.jobs.waves import measure_waves
    from bridge.planning.launch import launch
    from bridge.planning.planner import plan_simulation
    from bridge.report.comparison_outputs import write_report
    from bridge.report.track_animation import animate_tracks
    from bridge.scenario import Scenario
    from bridge.sweeping import run_sweep
    from bridge.tracks.reading import read_tracks

__all__ = [
    "Scenario",
    "animate_tracks",
    "coarse_grain",
    "compare_tracks",
    "describe_tracks",
    "launch",
    "measure_waves",
    "plan_simulation",
    "read_tracks",
    "reproduce_paper",
    "run_sweep",
    "validate",
    "write_report",
]

# Imported on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "Scenario": "bridge.scenario",
    "animate_tracks": "bridge.report.track_animation",
    "coarse_grain": "bridge.fields.coarse_graining",
    "compare_tracks": "bridge.jobs.compare.compare_tracks",
    "describe_tracks": "bridge.jobs.describe.description",
    "launch": "bridge.planning.launch",
    "plan_simulation": "bridge.planning.planner",
    "measure_waves": "bridge.jobs.waves",
    "reproduce_paper": "bridge.jobs.paper.reproduction",
    "run_sweep": "bridge.sweeping",
    "read_tracks": "bridge.tracks.reading",
    "validate": "bridge.jobs.validate.validation",
    "write_report": "bridge.report.comparison_outputs",
}

provide_views("bridge.report.views")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(_HOMES[name]), name)
    except Exception as error:  # a stranger's boids or continuum may fail in any way
        from _flockwake import find_clash

        if clash := find_clash():
            raise ImportError(clash) from error
        raise


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
