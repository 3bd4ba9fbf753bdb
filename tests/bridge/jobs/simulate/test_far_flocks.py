"""Flocks too far from the origin for single precision."""

import numpy as np
import pytest
from PIL import Image

import boids
from bridge import read_tracks
from bridge.jobs.simulate.trajectory import PREDATORS, read_vectors
from bridge.storage.encodings import open_gsd_file
from tests.bridge.jobs.simulate.runs import HUNT, frames, results, simulate

OPEN = HUNT.updated({"agents.space": "open", "agents.duration": 0.4, "flock.alignment": 0})


def started_at(place, folder, *options, duration=0.4):
    np.save(start := folder.with_suffix(".npy"), boids.starts.random(48, (8, 6)) + place)
    changes = {"agents.start": str(start), "agents.box": None, "agents.count": None}
    changes |= {"predators.1.position": tuple(np.add(place, 3.1)), "agents.duration": duration}
    result = simulate(OPEN.updated(changes), folder, *options)
    assert result.exit_code == 0, result.stderr
    return result.stderr


def last_positions(folder):
    tracks = read_tracks(folder / "trajectory.gsd")
    return tracks[tracks.frame == tracks.frame.max()][["x", "y"]].to_numpy()


@pytest.mark.usefixtures("either_driver")
def test_map_coordinates_lose_nothing(tmp_path):
    folder = tmp_path / "far"
    assert started_at((5e5, 6e6), folder).count("rounded by up to 0.25") == 1
    state = boids.Simulation.load(folder / "checkpoint.npz")
    assert np.array_equal(last_positions(folder), state.positions)
    rounded = frames(folder)[-1].particles.position[:, :2]
    assert np.array_equal(rounded, state.positions.astype(np.float32))
    with open_gsd_file(folder / "trajectory.gsd", "r") as file:
        assert np.array_equal(read_vectors(file, 2, PREDATORS)[:, :2], state.obstacle_positions)

    started_at((5e5, 6e6), pieces := tmp_path / "pieces", duration=0.25)
    started_at((5e5, 6e6), pieces, "--resume")
    assert read_tracks(pieces / "trajectory.gsd").equals(read_tracks(folder / "trajectory.gsd"))
    assert [frame[:4] for frame in results(pieces)[1]] == [f[:4] for f in results(folder)[1]]


@pytest.mark.usefixtures("either_driver")
def test_the_movie_shows_the_same_flock_as_near_the_origin(tmp_path):
    def middle(place, folder):
        said = started_at(place, folder, "--movie", "gif")
        assert ("rounded" in said) == any(place)
        with Image.open(folder / "movie.gif") as movie:
            return np.asarray(movie.convert("L").crop((130, 100, 560, 500)), float)

    near, far = middle((0, 0), tmp_path / "near"), middle((5e5, 6e6), tmp_path / "far")
    # Rounded positions would move nearly every dot off its place.
    assert np.abs(far - near).sum() < 0.1 * (255 - near).sum()


def test_a_flock_that_travels_far_is_followed(tmp_path):
    fast = OPEN.updated({"flock.speed": 1e6, "predators": [], "obstacle.strength": 0})
    said = simulate(fast, tmp_path / "run").stderr
    assert "At time 0.2 the flock is so far" in said
    state = boids.Simulation.load(tmp_path / "run" / "checkpoint.npz")
    assert np.array_equal(last_positions(tmp_path / "run"), state.positions)
    assert frames(tmp_path / "run")[1].particles.position[:, 0] == pytest.approx(2e5, abs=10)
