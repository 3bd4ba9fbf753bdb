import pytest

from experiments import disordered_sound, disordered_wake
from tests.experiments.printed import printed_figures

pytestmark = pytest.mark.slow


def test_a_random_noisy_flock_shows_the_wedge(tmp_path, capsys):
    disordered_wake.main(resolution=4, replicas=8, out=tmp_path / "wedge.png")
    found = printed_figures(capsys)
    for side in ("upper", "lower"):
        angle, error = found[f"{side} angle from agents"], found[f"{side} angle's standard error"]
        assert 0 < error < 1
        # Agents this coarse carry slow sound: a lattice, too, is a degree inside the theory.
        assert angle == pytest.approx(found[f"{side} angle from the theory"], abs=1 + 3 * error)
        # Disorder adds 0.7% to the sound speed, which is 0.16 degrees.
        assert angle == pytest.approx(found[f"{side} angle from a lattice"], abs=0.16 + 3 * error)
    assert (tmp_path / "wedge.png").exists()


def test_plane_waves_explain_most_of_the_gap(capsys):
    disordered_sound.main(resolution=4, replicas=12)
    found = printed_figures(capsys)
    assert found["gap to the disordered medium"] < found["gap to the theory"] / 2
    assert found["disordered viscosity"] > 2 * found["lattice viscosity"]
