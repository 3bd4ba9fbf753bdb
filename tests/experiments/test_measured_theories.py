"""The experiments on measured theories, in brief runs."""

import pytest

from experiments import individuals, rule_noise, rule_wake
from tests.experiments.printed import printed_figures

pytestmark = pytest.mark.slow


def test_boids_leave_a_wedge_near_the_predicted_one(tmp_path, capsys):
    rule_wake.main(reynolds=True, averaging_time=100, out=tmp_path)
    found = printed_figures(capsys)
    # The manual has 3 degrees between them, and so brief an average adds one or two.
    assert abs(found["reynolds, wedge seen"] - found["reynolds, wedge predicted"]) < 6
    assert found["reynolds, measured gap"] < found["reynolds, paper's gap"]
    assert (tmp_path / "reynolds_wake.png").exists()


def test_a_quiet_flock_has_a_theory_and_a_disordered_one_has_none(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(rule_noise, "NOISES", (0.08, 0.9))
    rule_noise.main(averaging_time=100, out=tmp_path)
    found = printed_figures(capsys)
    assert found["noise 0.08, measured gap"] < found["noise 0.08, paper's gap"] / 2
    assert not any(name.startswith("noise 0.9,") for name in found)
    assert (tmp_path / "rule_noise.png").exists()


def test_an_obstacle_of_one_spacing_meets_sound_that_is_too_slow(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(individuals, "RADII", (1,))
    individuals.main(averaging_time=10, out=tmp_path)
    # Its waves are no longer than the pressure's range, which weakens the force.
    assert 3 < printed_figures(capsys)["radius 1, sound speed"] < 4
    assert (tmp_path / "individuals.png").exists()
