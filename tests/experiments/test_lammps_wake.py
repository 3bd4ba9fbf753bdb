import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from bridge import Scenario, compare_tracks


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("lammps"), reason="needs the bench extra")
def test_lammps_makes_the_wake_and_rejects_a_wrong_sound_speed(tmp_path):
    command = [sys.executable, "-m", "experiments.lammps_wake", "--resolution", "8"]
    subprocess.run([*command, "--out", tmp_path], cwd=Path(__file__).parents[2], check=True)
    assert json.loads((tmp_path / "metrics.json").read_text())["error"] < 0.05
    wrong = Scenario.load(tmp_path / "scenario.toml").updated({"flock.sound_speed": 1.05})
    assert compare_tracks(tmp_path / "wake.dump", wrong).verdict == "failed"
