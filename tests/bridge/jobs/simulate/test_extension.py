"""Making a run longer."""

import json
import shutil
from pathlib import Path

import pytest

import boids
from bridge import Scenario
from tests.bridge.jobs.simulate.runs import HUNT, contents, frames, results, simulate

SAMPLE = Path(__file__).parents[2] / "samples" / "run-1"


def lasting(duration, folder, changes=None):
    scenario = HUNT.updated({"agents.duration": duration} | (changes or {}))
    result = simulate(scenario, folder, "--resume")
    assert result.exit_code == 0, result.stderr
    return result.stderr


def record(folder):
    """run.json, which the checkpoint and the trajectory must repeat."""
    found = json.loads((folder / "run.json").read_text())
    notes = boids.Simulation.load(folder / "checkpoint.npz").notes
    assert notes["run"] == json.loads(frames(folder)[-1].log["flockwake/run"].tobytes()) == found
    assert notes.keys() == {"run", "written"}
    return found


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    lasting(1.3, folder)
    return folder


# A frame is 4 steps and a row is 3. 0.15 / 3 and 0.35 / 7 are not 0.05 in floating point.
@pytest.mark.parametrize("durations", [[0.6], [0.05], [0.15], [0.35, 0.8], [0.5, 0.55, 1.25]])
@pytest.mark.mostly_slow
def test_a_longer_run_has_the_bits_of_an_unbroken_one(tmp_path, unbroken, durations):
    for duration in (*durations, 1.3):
        assert "Warning" not in lasting(duration, tmp_path / "run")
    assert results(tmp_path / "run") == results(unbroken)
    assert record(tmp_path / "run") == record(unbroken)
    assert "already finished" in lasting(1.3, tmp_path / "run")


class Killed(BaseException):
    """Unlike Ctrl-C, it gets no checkpoint."""


@pytest.mark.parametrize("then", [0.9, 1.3])
@pytest.mark.parametrize("moves", range(4))  # checkpoint, run.json, trajectory, checkpoint
@pytest.mark.mostly_slow
def test_a_kill_at_any_stage_of_an_extension_is_resumed(
    tmp_path, monkeypatch, unbroken, moves, then
):
    folder, move, done = tmp_path / "run", Path.replace, []

    def dying(source, target):
        if len(done) == moves:
            raise Killed
        done.append(target)
        return move(source, target)

    lasting(0.35, folder)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", dying)
        with pytest.raises(Killed):
            lasting(0.9, folder)
    lasting(then, folder)
    assert record(folder)["plan"]["steps"] == round(then / 0.05)
    lasting(1.3, folder)
    assert results(folder) == results(unbroken)


@pytest.mark.usefixtures("either_driver")
def test_derived_settings_are_kept_and_the_record_says_so(tmp_path):
    folder = tmp_path / "run"
    derived = {"agents.dt": None, "output.frame_interval": None, "agents.space": "open"}
    lasting(None, folder, derived)
    first = record(folder)["plan"]
    duration = (first["steps"] + 9.5) * first["dt"]
    assert "keeps the dt" in lasting(duration, folder, derived)
    later = record(folder)
    assert f"duration = {duration}" in later["scenario"]
    assert (later["plan"]["dt"], later["plan"]["steps"]) == (first["dt"], first["steps"] + 10)
    assert [(e["earlier_duration"], e["from_step"]) for e in later["extensions"]] == [
        (None, first["steps"])
    ]
    end = later["plan"]["steps"]
    steps = [frame.configuration.step for frame in frames(folder)]
    assert steps == [*range(0, end, first["steps_per_frame"]), end]


def test_an_unfinished_run_of_format_1_is_made_longer(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "run")
    scenario = Scenario.load(SAMPLE / "scenario.toml").updated({"agents.duration": 3.3})
    assert simulate(scenario, folder, "--resume").exit_code == 0
    assert [frame.configuration.step for frame in frames(folder)] == [*range(0, 66, 4), 66]
    assert record(folder)["plan"]["steps"] == 66
    for old, new in zip(frames(SAMPLE), frames(folder), strict=False):
        assert old.particles.position.tobytes() == new.particles.position.tobytes()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"agents.duration": 1}, "longer but not shorter"),
        ({"agents.duration": None}, "agents.duration was 1.3 and is left out"),
        ({"agents.duration": 1e12}, "the limit is"),
        ({"agents.duration": 2, "agents.dt": 0.01}, "agents.dt was 0.05"),
    ],
)
def test_other_changes_are_refused(unbroken, changes, said):
    before, result = contents(unbroken), simulate(HUNT.updated(changes), unbroken, "--resume")
    assert (result.exit_code, said in result.stderr) == (2, True)
    assert contents(unbroken) == before
