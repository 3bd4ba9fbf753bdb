import runpy

import pytest

from experiments import moving_predator, static_obstacle
from tests.experiments.printed import printed_figures

ANGLE_TOLERANCE = 0.5  # degrees: the accuracy that the paper claims for its own angles


@pytest.mark.slow
def test_agents_form_the_static_wedge(tmp_path, capsys):
    static_obstacle.main(resolution=6, out=tmp_path)
    found = printed_figures(capsys)
    assert found["half-angle from agents"] == pytest.approx(26.565, abs=ANGLE_TOLERANCE)
    assert (tmp_path / "report.html").exists()


@pytest.mark.slow
def test_agents_form_the_lopsided_wedge(tmp_path, capsys):
    moving_predator.main(resolution=6, out=tmp_path)
    found = printed_figures(capsys)
    # The directions of (30 cos 30, 30 sin 30 +- 15).
    assert found["upper ridge from agents"] == pytest.approx(49.107, abs=ANGLE_TOLERANCE)
    assert found["lower ridge from agents"] == pytest.approx(0, abs=ANGLE_TOLERANCE)


def test_the_two_models_agree_side_by_side(capsys):
    runpy.run_module("experiments.side_by_side")
    assert printed_figures(capsys)["error"] < 0.03  # it is 2.0% at the script's resolution
