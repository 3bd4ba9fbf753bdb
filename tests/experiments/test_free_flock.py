import numpy as np
import pytest

from experiments import predator_attack, splitting_flock
from experiments.free_flock import largest_groups
from tests.experiments.printed import printed_figures

AGENTS = 400


def test_groups_are_chains_of_near_agents():
    positions = np.array([(x, 0) for x in (0, 1, 2, 5, 6, 9)])
    assert largest_groups(positions, link=1.1) == (3 / 6, 2 / 6)
    assert largest_groups(positions, link=3.1) == (1, 0)


@pytest.mark.slow
def test_a_flock_splits_and_only_attraction_rejoins_it(tmp_path, capsys):
    splitting_flock.main(agents=AGENTS, out=tmp_path / "split.png")
    found = printed_figures(capsys)
    whole, split = found["separation at the start"], found["separation at the split"]
    assert found["smaller half"] > 0.45  # two halves, less a few stragglers
    assert split > 3 * whole
    assert found["largest group at the end, with attraction"] > 0.95
    # As close as the two sides of the unbroken flock, but for mixing and stragglers.
    assert found["separation at the end, with attraction"] == pytest.approx(whole, rel=0.2)
    assert found["separation at the end, without attraction"] > 0.9 * split
    assert (tmp_path / "split.png").exists()


@pytest.mark.usefixtures("either_driver")
def test_a_flock_that_stays_whole_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(splitting_flock, "DURATION", 4)
    with pytest.raises(SystemExit, match="did not split"):
        splitting_flock.main(agents=100, radius=0.02, out=tmp_path / "split.png")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_only_agents_that_feel_the_predator_make_way(tmp_path, capsys):
    predator_attack.main(agents=AGENTS, out=tmp_path / "attack.png")
    found = printed_figures(capsys)
    assert found["lowest polarisation, unaware"] > 0.999
    assert found["lowest polarisation, alert"] < 0.95
    assert found["largest size, alert"] > 1.5 * found["largest size, unaware"]
    assert found["final clearance, alert"] > predator_attack.PURSUER.radius
    assert found["final clearance, unaware"] < 0.09  # the agents' mean spacing
    assert (tmp_path / "attack.png").exists()
