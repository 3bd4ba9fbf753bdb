import math

import pandas as pd
import pytest

from experiments import paper_angles, paper_ridges, relaxation_time, validity_map
from tests.experiments.printed import printed_figures

pytestmark = pytest.mark.slow


def test_the_maps_tell_coarse_agents_a_strong_obstacle_and_noise_apart(tmp_path):
    validity_map.main(quick=True, out=tmp_path)

    def verdicts(name, *keys):
        assert (tmp_path / name / "map.png").exists()
        table = pd.read_csv(tmp_path / name / "results.csv")
        return table.set_index(list(keys))["verdict"].to_dict()

    assert verdicts("strength", "agents.resolution", "validation.theory") == {
        (3, "linear"): "failed",
        (3, "nonlinear"): "failed",
        (8, "linear"): "failed",
        (8, "nonlinear"): "passed",
    }
    noisy = verdicts("noise", "agents.noise", "obstacle.strength")
    assert (noisy[1, 1], noisy[300, 1]) == ("passed", "inconclusive")


def test_agents_give_the_papers_angles(tmp_path, capsys):
    paper_angles.main(resolution=8, quick=True, out=tmp_path / "angles.png")
    figures = printed_figures(capsys)
    for panel in ("Static", "Moving at 60 degrees", "Moving at 30 degrees"):
        assert figures[f"{panel}, ridges measured"] == 2
        # Mach's angle, the rival to the paper's, is 3.4 degrees from it in the static case.
        assert figures[f"{panel}, largest gap to the formulae"] < 0.5


def test_agents_give_the_theorys_heights_and_widths(tmp_path, capsys):
    paper_ridges.main(resolution=12, quick=True, out=tmp_path / "ridges.png")
    figures = printed_figures(capsys)
    for quantity in ("height", "width"):
        for parameter in ("gamma", "x"):
            # A validation's default tolerance.
            assert figures[f"{quantity} against {parameter}, largest gap"] < 0.05


def test_the_wedge_opens_from_the_papers_angle_to_machs(tmp_path, capsys):
    relaxation_time.main(resolution=8, quick=True, out=tmp_path / "tau.png")
    figures = printed_figures(capsys)
    for tau, angle in (("0", math.atan(0.5)), ("inf", math.asin(0.5))):
        # A seventh of the distance between the two angles.
        expected = pytest.approx(math.degrees(angle), abs=0.5)
        assert figures[f"tau = {tau}, angle from agents"] == expected
        assert figures[f"tau = {tau}, error"] < 0.05
