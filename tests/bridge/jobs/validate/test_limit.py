"""Real agents, extrapolated to zero spacing and step."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import continuum
from bridge import Scenario, validate
from bridge.agreement.uncertainty import relative_error
from bridge.cli import app
from bridge.planning.planner import plan_limit

NONLINEAR = Scenario().updated({"validation.theory": "nonlinear"})
SHORT = NONLINEAR.updated({"window": {"x": (-0.3, 0.5), "y": (-0.4, 0.4)}, "agents.resolution": 10})
README, FINDINGS = (
    (Path(__file__).parents[4] / name).read_text(encoding="utf-8")
    for name in ("README.md", "docs/findings.md")
)


def error_with_sound_speed(result, factor):
    """Of the limit against the nonlinear theory of another flock."""
    run, scenario = result.calibration, result.scenario
    flock = replace(scenario.flock, sound_speed=factor * scenario.flock.sound_speed)
    box = {"time": run.duration, "box": run.box, "ramp": run.ramp, "smoothing": run.bandwidth}
    wake = continuum.nonlinear_wake(flock, scenario.obstacle, *run.axes, **box)
    return relative_error(result.fields["agents_limit"], wake["density_contrast"])


@pytest.mark.parametrize("changes", [{}, {"flock.alignment": 30, "agents.softening": 0.02}])
def test_the_runs_differ_only_in_their_scale(changes):
    plans = plan_limit(SHORT.updated(changes))
    for name in ("dt", "support", "attraction_softening", "alignment_softening"):
        ratios = [getattr(plan, name) / plan.spacing for plan in plans]
        assert ratios == pytest.approx([ratios[0]] * 3, rel=1e-12)
    for name in ("box", "bandwidth", "duration", "ramp"):
        assert np.ptp([getattr(plan, name) for plan in plans], axis=0) == pytest.approx(0)


def test_a_moving_obstacles_limit_is_the_theory_and_tells_a_wrong_one_apart():
    result = validate(SHORT.updated({"obstacle.velocity": (4, -8)}), limit=True)
    assert result.passed
    assert result.limit.clean
    assert result.limit.error < result.limit.uncertainty < result.error / 4
    assert error_with_sound_speed(result, 1.002) > 2 * result.limit.uncertainty


def test_a_limit_of_coarse_runs_gets_no_verdict_in_any_output(tmp_path):
    coarse = SHORT.updated({"agents.resolution": 2, "validation.tolerance": 0.4})
    (tmp_path / "case.toml").write_text(coarse.to_toml())
    arguments = ["validate", str(tmp_path / "case.toml"), "--limit", "--out", str(tmp_path)]
    ran = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert (ran.exit_code, ran.stdout[:13]) == (1, "Inconclusive:")
    assert "the order is not clean" in ran.stdout
    assert "the order is not clean" in (tmp_path / "report.html").read_text(encoding="utf-8")
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert {"error", "uncertainty", "order"} <= set(metrics["limit"])
    assert metrics["limit"]["error"] < 0.4
    assert not metrics["passed"]
    fields = xr.load_dataset(tmp_path / "fields.nc")
    error = relative_error(fields["agents_limit"], fields["continuum"])
    assert metrics["limit"]["error"] == pytest.approx(error)


def test_a_disordered_flock_has_no_limit():
    with pytest.raises(ValueError, match="needs a quiet lattice"):
        validate(SHORT.updated({"agents.noise": 1}), limit=True)


def stated(result):
    """The limit's error and uncertainty, as the manual would give them."""
    return [f"{100 * value:.2g}%" for value in (result.limit.error, result.limit.uncertainty)]


@pytest.mark.slow
@pytest.mark.parametrize("strength", [1, 10])
def test_the_papers_case_tends_to_the_nonlinear_solution_as_the_manual_says(strength):
    result = validate(NONLINEAR.updated({"obstacle.strength": strength}), limit=True)
    error, uncertainty = stated(result)
    assert f"| {strength} | Nonlinear | {error} | {uncertainty} |" in FINDINGS
    assert strength != 1 or (f"[{error} from" in README and f"of {uncertainty}." in README)
    assert result.limit.error < result.limit.uncertainty
    assert error_with_sound_speed(result, 1.002) > 10 * result.limit.uncertainty


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:this is a long run")
@pytest.mark.parametrize("changes", [{}, {"window.z": (-0.5, 0.5), "agents.resolution": 8}])
def test_a_weak_obstacles_limit_is_the_linear_wake(changes):
    result = validate(Scenario().updated(changes | {"obstacle.strength": 0.02}), limit=True)
    assert result.passed
    assert "| Linear | {} | {} |".format(*stated(result)) in FINDINGS
    assert result.limit.error < result.limit.uncertainty + result.calibration.box_mismatch
