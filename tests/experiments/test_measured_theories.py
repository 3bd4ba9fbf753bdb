"""The experiments on measured theories, in brief runs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bridge
from bridge.agreement.measured_theory import in_tunnel
from bridge.agreement.uncertainty import estimate_uncertainty
from experiments import any_flock, individuals, rule_noise, rule_wake
from experiments.tunnel_runs import FLOCKS
from tests.experiments.printed import printed_figures

pytestmark = pytest.mark.slow


def test_kicks_predict_the_wake_of_boids_at_least_as_well_as_the_paper_does(tmp_path, capsys):
    rule_wake.main(reynolds=True, method="kicks", averaging_time=300, out=tmp_path)
    found = printed_figures(capsys)
    assert found["reynolds, measured gap"] < min(0.12, found["reynolds, paper's gap"])
    assert (tmp_path / "reynolds_wake.png").exists()


def manuals_table():
    """For each flock, the gaps with their intervals: to the paper, the spectrum and kicks."""
    page = (Path(__file__).parents[2] / "docs" / "prediction.md").read_text(encoding="utf-8")
    gap = r"([\d.]+)% \(([\d.]+) to ([\d.]+)\)"
    rows = re.findall(r"^\| `(\w+)` \|(.*)", page, re.MULTILINE)
    return {name: np.array(re.findall(gap, cells), float) / 100 for name, cells in rows}


@pytest.mark.parametrize("name", FLOCKS)
def test_the_manuals_gaps_hold(name, tmp_path, capsys):
    any_flock.main([name], tmp_path)
    found = printed_figures(capsys)
    assert found[f"{name}, noise"] < 0.06
    keys = ("paper's", "spectrum", "measured")
    for key, (_, low, high) in zip(keys, manuals_table()[name], strict=True):
        # Another processor's rounding makes a chaotic run a new sample, with its own error.
        margin = (high - low) / 2
        assert low - margin <= found[f"{name}, {key} gap"] <= high + margin


def test_a_medium_whose_sound_speed_is_a_tenth_off_fails():
    result = bridge.validate(FLOCKS["vicsek"].updated({"validation.method": "kicks"}))
    assert result.passed
    for factor in (0.9, 1.1):
        wrong = replace(result.medium, sound_speed=factor * result.medium.sound_speed)
        wake = in_tunnel(wrong, result.calibration)["density_contrast"]
        missed = estimate_uncertainty(result.runs.values, wake.values)
        assert missed.verdict(np.hypot(missed.gap, missed.noise), result.tolerance) == "failed"


def test_a_quiet_flock_has_a_theory_and_a_disordered_one_has_none(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(rule_noise, "NOISES", (0.08, 0.9))
    rule_noise.main(averaging_time=100, out=tmp_path)
    found = printed_figures(capsys)
    assert found["noise 0.08, measured gap"] < 0.1  # the top of the manual's interval
    assert not any(name.startswith("noise 0.9,") for name in found)
    assert (tmp_path / "rule_noise.png").exists()


def test_an_obstacle_of_one_spacing_meets_sound_that_is_too_slow(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(individuals, "RADII", (1,))
    individuals.main(averaging_time=10, out=tmp_path)
    # Its waves are no longer than the pressure's range, which weakens the force.
    assert 3 < printed_figures(capsys)["radius 1, sound speed"] < 4
    assert (tmp_path / "individuals.png").exists()
