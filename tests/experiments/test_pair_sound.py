import numpy as np
import pytest

from experiments import pair_accuracy, school_sound
from experiments.made_recordings import FLOCKS, patch
from tests.experiments.printed import printed_figures

pytestmark = pytest.mark.slow


def test_pairs_find_the_sound_speed_to_a_tenth_and_know_their_error(capsys):
    pair_accuracy.main(seeds=20)
    found = printed_figures(capsys)
    for name in ("patch", "ring"):
        assert found[f"{name}, seeds with a medium"] == 20
        assert found[f"{name}, rms error"] < 0.1
        assert 1 / 1.5 < found[f"{name}, stated error"] / found[f"{name}, rms error"] < 1.5


def test_the_school_s_experiment_reads_a_folder_of_trex_files(tmp_path, capsys):
    tracks = patch("stiff", 0, frames=900)
    for fish in range(tracks.shape[1]):
        (folder := tmp_path / "school [1]" / f"Fish {fish // 100}").mkdir(
            parents=True, exist_ok=True
        )
        x, y = np.nan_to_num(tracks[:, fish].T, nan=np.inf)
        columns = {"X#wcentroid": x, "Y#wcentroid": y, "frame": 12_000.0 + np.arange(900)}
        np.savez(folder / f"tank_fish{fish}.npz", **columns)
    school_sound.main(tmp_path / "school [1]", tmp_path)
    assert printed_figures(capsys)["sound_speed"] == pytest.approx(40 * FLOCKS["stiff"][2], rel=0.1)
    assert (tmp_path / "school_sound.png").exists()
