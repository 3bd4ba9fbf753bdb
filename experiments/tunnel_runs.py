"""What the experiments on a measured theory share: their flocks, their runs and their chart."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import bridge
from bridge.agreement.comparison import Comparison
from bridge.agreement.uncertainty import Uncertainty
from bridge.cli import terminal
from bridge.jobs.validate.validation import ValidationResult, run_validation
from bridge.report.page import ACCENT, INK, MUTED
from bridge.workers.batch import Batch
from experiments.made_recordings import BOIDS


def _flock(density: float, rule: dict[str, object], strength: float) -> bridge.Scenario:
    return bridge.Scenario().updated(
        {
            "flock": {"density": density, "speed": 0.5},
            "rule": rule,
            "obstacle": {"strength": strength, "radius": 3},
            "window": {"x": (-7.5, 24), "y": (-30, 30)},
            "validation.bandwidth": 1,
        }
    )


VICSEK = _flock(4, {"kind": "vicsek", "radius": 1, "noise": 0.08, "separation": 0.12}, 0.008)
_ZONES = {"repulsion_radius": 0.35, "orientation_radius": 1.4, "attraction_radius": 1.4}
_COUZIN = {"kind": "couzin", "turning_rate": 0.4, "noise": 0.1, **_ZONES}
PAPER_MODEL = bridge.Scenario().updated(
    {
        "flock": {"density": 1, "speed": 10, "sound_speed": 5, "attraction": 0},
        "flock.alignment": 0.02,
        "flock.alignment_screening": 0.3,
        "obstacle": {"strength": 2, "radius": 4},
        "agents": {"start": "random", "noise": 5, "resolution": 4},
        "validation.theory": "measured",
    }
)
FLOCKS = {
    "vicsek": VICSEK,
    "predator": VICSEK.updated({"obstacle.velocity": (-0.2, 0.2)}),
    "reynolds": _flock(4, {"kind": "reynolds", "radius": 1, **BOIDS}, 0.007),
    "couzin": _flock(2, _COUZIN, 0.012).updated({"agents.dt": 0.5}),
    "plain": _flock(2, {"kind": "vicsek", "radius": 1, "noise": 0.2}, 0.009),
    "nearest": _flock(2, {"kind": "vicsek", "neighbours": 7, "noise": 0.15}, 0.009),
    "paper": PAPER_MODEL.updated({"window": {"x": (-10, 32), "y": (-32, 32)}}),
}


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
    print(f"{case}, peak: {float(abs(result.fields['continuum']).max()):.1%}")
    print_gap(f"{case}, measured", result.uncertainty)
    print_gap(f"{case}, paper's", result.paper.uncertainty)
    return result


def print_gap(theory: str, found: Uncertainty | None) -> None:
    assert found
    low, high = found.gap_interval
    print(f"{theory} gap: {found.gap:.1%} ({low:.1%} to {high:.1%})", flush=True)


def draw_gaps(axes: Axes, results: Mapping[float, ValidationResult]) -> None:
    """Both theories' gaps with their 95% intervals, and the noise."""
    theories: dict[str, tuple[str, list[Comparison]]] = {
        "Measured theory": (INK, list(results.values())),
        "The paper's theory": (ACCENT, [each.paper for each in results.values() if each.paper]),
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
