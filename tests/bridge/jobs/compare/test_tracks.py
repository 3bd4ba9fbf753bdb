import json
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from bridge import compare_tracks
from bridge.cli import app
from bridge.jobs.compare.recording import heading_axes
from tests.bridge.jobs.compare.made_tracks import SMALL, STRONG, lattice, scattered, table

# The made tracks are right to first order in a contrast of 0.002.
EXACT = 0.005
SAMPLE = Path(__file__).parents[2] / "samples" / "compare-metrics-1.json"


@pytest.fixture(scope="module")
def points():
    return lattice()


def test_a_known_wake_passes_and_a_wrong_sound_speed_fails(points):
    result = compare_tracks(table([points]), SMALL)
    assert result.passed
    assert result.error < EXACT
    assert result.mean_density == pytest.approx(0.02**-2, rel=1e-6)
    assert not result.warnings
    wrong = compare_tracks(table([points]), SMALL.updated({"flock.sound_speed": 15.75}))
    assert wrong.verdict == "failed"


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-180, 180), st.floats(-50, 50))
def test_the_tracks_own_axes_make_no_difference(points, degrees, shift):
    turn = np.exp(1j * math.radians(degrees))
    moved = (points @ [1, 1j] * turn + shift).view(float).reshape(-1, 2)
    tracks = table([moved], (30 * turn.real, 30 * turn.imag))
    result = compare_tracks(tracks, SMALL, obstacle=(shift, 0), heading=degrees)
    assert result.error < EXACT
    assert not result.warnings


def test_a_wrong_heading_is_pointed_out(points):
    result = compare_tracks(table([points]), SMALL, heading=3)
    assert not result.passed
    assert "--heading=1.0000," in " ".join(result.warnings)


def test_a_cone_is_found_along_any_axis():
    scenario = SMALL.updated({"window": {"x": (-0.1, 0.2), "y": (-0.2, 0.2), "z": (-0.2, 0.2)}})
    cone = lattice(scenario, 0.025, 3, (-0.45, 0.55, 0.55))[:, [1, 2, 0]]
    assert compare_tracks(table([cone], (0, 0, 30)), scenario, heading=(0, 0, 2)).error < EXACT
    assert np.linalg.det(heading_axes((1, -2, 3), 3)) == pytest.approx(1)


def test_a_wake_is_followed_across_periodic_edges(points):
    tracks, reading = table([points % 2]), {"box": (2, 2)}
    assert compare_tracks(tracks, SMALL, reading=reading).error < EXACT
    longer = compare_tracks(tracks, SMALL.updated({"window.x": (-1, 1.6)}), reading=reading)
    assert longer.fields.agents.sel(x=slice(1.31, None)).isnull().all()


def test_what_the_tracks_do_not_cover_is_left_out(points):
    result = compare_tracks(table([points[np.hypot(*points.T) < 0.9]]), SMALL)
    assert result.error < EXACT
    assert result.fields.agents.sel(x=0.8, y=0.4, method="nearest").isnull()
    assert "of the window is compared" in result.warnings[0]


def test_a_moving_obstacle_may_be_given_in_three_ways(tmp_path):
    scenario = SMALL.updated({"obstacle.velocity": (-5, 2)})
    path, wake = np.outer(range(3), (-5, 2)) + 7.0, lattice(scenario)
    flock = table([wake + place for place in path])
    table(path[:, None]).iloc[[0, 2]].to_csv(tmp_path / "hawk.csv", index=False)
    together = table([np.vstack([place, wake + place]) for place in path])
    for tracks, where in [
        (flock, {"obstacle": (7, 7)}),
        (flock, {"obstacle_track": tmp_path / "hawk.csv"}),
        (together, {"obstacle_id": "0"}),
    ]:
        result = compare_tracks(tracks, scenario, frames="all", **where)
        assert (result.error < EXACT, result.agents, result.warnings) == (True, len(wake), ())
    unaware = compare_tracks(together, SMALL, obstacle_id=0, frames="last")
    assert "obstacle.velocity = [-5, 2]" in unaware.warnings[0]


def test_the_obstacles_track_takes_the_flocks_scale_and_its_new_clock(tmp_path):
    scenario = SMALL.updated({"obstacle.velocity": (-5, 2)})
    path, wake = np.outer(range(3), (-5, 2)) + 7.0, lattice(scenario)
    flock = table([100 * (wake + place) for place in path])
    table(100 * path[:, None]).to_csv(hawk := tmp_path / "hawk.csv", index=False)
    reading = {"scale": 0.01, "resample": 0.5}
    result = compare_tracks(flock, scenario, frames="all", obstacle_track=hawk, reading=reading)
    assert (result.error < EXACT, len(result.frames)) == (True, 5)


def test_frames_in_which_the_wake_is_forming_are_left_out(points):
    # The flock crosses the window in 0.04.
    tracks = table([lattice(wake=False)] * 2 + [points] * 6, interval=0.03)
    result = compare_tracks(tracks, SMALL)
    assert result.passed
    assert len(result.frames) >= 5
    assert compare_tracks(tracks, SMALL, frames="all").error == pytest.approx(2 / 8, abs=EXACT)
    assert compare_tracks(tracks, SMALL, times="0.06:0.09").frames == (2, 3)


@pytest.mark.parametrize("frames", [1, 8])
def test_noise_is_measured_and_is_no_pass(frames):
    tracks = table(scattered(0, 20_000, frames))
    result = compare_tracks(tracks, STRONG, frames="all")
    assert result.verdict == "inconclusive"
    # Shot noise, of variance 1 / (4 pi h^2 n); a window holds only some 200 independent patches.
    count = 4 * math.pi * result.fields.bandwidth**2 * result.mean_density * frames
    expected = 1 / math.sqrt(count * np.square(result.fields.continuum).mean())
    assert result.standard_error == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"obstacle": (40, 0)}, "cover next to none"),
        ({"obstacle": (0, 0, 0)}, "needs 2 numbers"),
        ({"obstacle_id": "hawk"}, "no individual hawk"),
        ({"obstacle": (0, 0), "obstacle_id": 1}, "only one of"),
        ({"heading": (0, 0)}, "length zero"),
        ({"frames": "5:9"}, "selects nothing"),
        ({"times": "soon"}, "FIRST:LAST"),
        ({"bandwidth": 30}, "wider than the window"),
    ],
)
def test_bad_input_is_named(points, options, message):
    with pytest.raises(ValueError, match=message):
        compare_tracks(table([points]), SMALL, **options)


def test_the_command_keeps_the_fit_apart_from_the_verdict(points, tmp_path):
    tracks, scenario, out = tmp_path / "<b>.npy", tmp_path / "guess.toml", tmp_path / "out"
    np.save(tracks, points[None])
    scenario.write_text(SMALL.updated({"flock.sound_speed": 19.5}).to_toml())
    command = ["compare", str(tracks), str(scenario), "--out", str(out), "--fit"]
    assert CliRunner().invoke(app, [*command, "--frames", "x"]).exit_code == 2
    assert not out.exists()
    assert CliRunner().invoke(app, command).exit_code == 1
    metrics, sample = (json.loads(path.read_text()) for path in (out / "metrics.json", SAMPLE))
    assert (metrics["passed"], metrics["agents"]) == (False, len(points))
    assert metrics["fit"]["error"] < EXACT
    assert metrics["fit"]["sound_speed"]["value"] == pytest.approx(15, rel=EXACT)
    assert sample.keys() <= metrics.keys()
    assert sample["fit"].keys() <= metrics["fit"].keys()
    assert "&lt;b&gt;.npy" in (out / "report.html").read_text()
    with xr.open_dataset(out / "fields.nc") as fields:
        gap = np.linalg.norm(fields.agents - fields.continuum) / np.linalg.norm(fields.continuum)
        assert gap == pytest.approx(metrics["error"])
        assert fields.bandwidth == metrics["bandwidth"]


def test_the_flocks_travel_tells_the_time_where_frames_are_only_counted():
    stream = lattice(spacing=0.04, reach=(-3.5, 1.3, 1.0), wake=False)
    result = compare_tracks(stream + np.outer(range(8), (0.36, 0))[:, None], SMALL)
    assert "one lasts 0.012;" in result.warnings[-2]
    assert "blur the wake" in result.warnings[-1]
    assert result.frames[0] * 0.36 > 0.9  # it has crossed the window
