"""What the experiments on a measured theory share: their flocks, their runs and their chart."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import bridge
from bridge.agreement.comparison import Comparison
from bridge.cli import terminal
from bridge.jobs.validate.validation import ValidationResult, run_validation
from bridge.report.style import ACCENT, INK, MUTED
from bridge.workers.batch import Batch

VICSEK = bridge.Scenario().updated(
    {
        "flock": {"density": 4, "speed": 0.5},
        "rule": {"kind": "vicsek", "radius": 1, "noise": 0.08, "separation": 0.12},
        "obstacle": {"strength": 0.012, "radius": 6},
        "validation.tolerance": 0.25,
    }
)


def measure(case: str, scenario: bridge.Scenario, folder: Path) -> ValidationResult | None:
    """Validate and print the figures, or the reason why the flock has no medium.

    The replicas are kept in ``folder``, so a second call only listens.
    """
    batch = Batch(keep=folder / "replicas", say=terminal.say)
    try:
        result = run_validation(scenario, False, batch, terminal.stage)
    except ValueError as reason:
        print(f"{case}: {reason}")
        return None
    assert result.waves
    assert result.paper
    print(f"{case}, polarisation: {result.waves.flock['polarisation']:.3f}")
    print(f"{case}, sound speed: {result.flock.sound_speed:.4g}")
    for label, figures in (("predicted", "smoothed_theory"), ("seen", "agents")):
        angle = getattr(result.wedge, figures).angles[0]
        print(f"{case}, wedge {label}: {f'{math.degrees(angle):.1f} degrees' if angle else 'none'}")
    print(f"{case}, noise: {result.standard_error:.1%}")
    for theory, each in (("measured", result), ("paper's", result.paper)):
        assert each.uncertainty
        low, high = each.uncertainty.gap_interval
        print(f"{case}, {theory} gap: {each.uncertainty.gap:.1%} ({low:.1%} to {high:.1%})")
    return result


def draw_gaps(axes: Axes, results: Mapping[float, ValidationResult]) -> None:
    """Both theories' gaps with their 95% intervals, and the noise."""
    theories: dict[str, tuple[str, list[Comparison]]] = {
        "Measured theory": (INK, list(results.values())),
        "The paper's theory": (ACCENT, [result.paper for result in results.values()]),
    }
    for label, (colour, comparisons) in theories.items():
        found = [each.uncertainty for each in comparisons if each.uncertainty]
        gaps, low, high = 100 * np.array([(each.gap, *each.gap_interval) for each in found]).T
        axes.plot(list(results), gaps, "o-", color=colour, label=label)
        axes.fill_between(list(results), low, high, color=colour, alpha=0.15, linewidth=0)
    noises = [100 * result.standard_error for result in results.values()]
    axes.plot(list(results), noises, ":", color=MUTED, label="Noise of the measurement")
    axes.set(ylabel="gap to the agents, in per cent", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend()
