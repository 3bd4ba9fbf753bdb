import gc
import json
import sys
import tomllib
import tracemalloc

import freud
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence
from scipy.spatial import KDTree

import boids
from bridge import Scenario
from bridge.jobs.simulate.run_folder import opened_run
from tests.bridge.jobs.simulate.runs import HUNT, frames, simulate

SHORT = HUNT.updated({"agents.duration": 0.5})
SPACES = {
    "box": {},
    "box in 3-D": {"agents.box": (5, 4, 6), "flock.alignment": 0},
    "open": {"agents.space": "open", "flock.alignment": 0},
    "open in 3-D": {"agents.space": "open", "agents.box": (5, 4, 6), "flock.alignment": 0},
}


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.usefixtures("either_driver")
def test_gsd_and_freud_find_the_flock(tmp_path, space):
    scenario, folder = SHORT.updated(SPACES[space]), tmp_path / "run"
    assert simulate(scenario, folder).exit_code == 0
    state, trajectory = boids.Simulation.load(folder / "checkpoint.npz"), frames(folder)
    last, sides = trajectory[-1], scenario.agents.box
    dimensions = len(sides)
    assert [frame.configuration.step for frame in trajectory] == [0, 4, 8, 10]
    assert last.log["flockwake/time"] == pytest.approx(0.5)

    system = freud.locality.AABBQuery.from_system(last)
    assert system.box.dimensions == last.configuration.dimensions == dimensions
    assert (np.abs(system.points[:, :dimensions]) <= system.box.L[:dimensions] / 2).all()
    assert not system.points[:, dimensions:].any()
    if state.box:
        assert system.box.L.tolist() == [*sides, 0][:3]
    # 1e-5 is single precision on numbers up to about 10.
    for stored, true in [
        (system.points, state.positions),
        (last.log["flockwake/predator_positions"], state.obstacle_positions),
    ]:
        gaps = boids.geometry.shortest(stored[:, :dimensions] - true, state.box)
        assert np.abs(gaps).max() < 1e-5
    assert last.particles.velocity[:, :dimensions] == pytest.approx(state.velocities, abs=1e-5)
    assert last.particles.mass.sum() == pytest.approx(np.prod(sides))

    distances = system.box.compute_all_distances(system.points, system.points)
    tree = KDTree(state.positions, boxsize=state.box)
    assert np.sort(distances) == pytest.approx(tree.query(state.positions, 48)[0], abs=1e-4)

    record = json.loads(last.log["flockwake/run"].tobytes())
    assert record == json.loads((folder / "run.json").read_text())
    assert Scenario.from_dict(tomllib.loads(record["scenario"])) == scenario
    assert (record["format_version"], record["seed"]) == (2, 7)


def test_the_table_is_what_the_agents_show(tmp_path):
    simulate(SHORT, tmp_path / "run")
    table = pd.read_csv(tmp_path / "run" / "observables.csv")
    assert table["step"].tolist() == [0, 3, 6, 9, 10]
    assert list(table)[-2:] == ["predator_1", "obstacle"]
    end = boids.observe(boids.Simulation.load(tmp_path / "run" / "checkpoint.npz"))
    assert table.iloc[-1].tolist() == pytest.approx(end.iloc[0].tolist(), rel=1e-14)  # parsing


@pytest.mark.slow
def test_memory_does_not_grow_with_the_run(tmp_path):
    held, every_step = [], {"output.frame_interval": 0.02, "agents.duration": 1.2}

    def measure(step, _):
        if step in (10, 60):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])

    scenario = HUNT.updated({"agents.count": 3000, "agents.dt": 0.02, "flock.alignment": 0})
    with opened_run(scenario.updated(every_step), tmp_path) as run:
        tracemalloc.start()
        try:
            run.finish(measure)
        finally:
            tracemalloc.stop()
    assert held[1] - held[0] < 5 * 3000 * 24  # five of the fifty frames in between


@pytest.mark.parametrize("space", ["box", "open in 3-D"])
@pytest.mark.usefixtures("either_driver")
def test_a_gif_shows_each_frame(tmp_path, space):
    assert simulate(SHORT.updated(SPACES[space]), tmp_path / "run", "--movie", "gif").exit_code == 0
    with Image.open(tmp_path / "run" / "movie.gif") as movie:
        below_the_title = [
            np.asarray(picture.convert("L"))[60:].tobytes()
            for picture in ImageSequence.Iterator(movie)
        ]
    assert len(below_the_title) == len(set(below_the_title)) == 4


def test_an_mp4_can_be_made_of_a_finished_run(tmp_path, monkeypatch):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    monkeypatch.setattr("boids.display.snapshot._MOST_DOTS", 10)
    simulate(SHORT, tmp_path / "run")
    simulate(SHORT, tmp_path / "run", "--resume", "--movie", tmp_path / "a film.mp4")
    assert ffmpeg.count_frames_and_secs(tmp_path / "a film.mp4")[0] == 4


@pytest.mark.parametrize(("movie", "said"), [("mp4", "movie extra"), ("a.avi", "gif, mp4")])
def test_a_movie_that_cannot_be_made_is_refused_first(tmp_path, monkeypatch, movie, said):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    result = simulate(SHORT, tmp_path / "run", "--movie", movie)
    assert result.exit_code == 2
    assert said in result.stderr
    assert not (tmp_path / "run").exists()
