"""Runs with a rule or walls."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import boids
from boids.display.colouring import HEADING_COLOURS
from boids.display.scenery import _SOLID
from boids.display.snapshot import Snapshot
from bridge import Scenario, launch, plan_simulation
from bridge.jobs.simulate.run_folder import opened_run
from bridge.report import movie
from tests.bridge.jobs.simulate.runs import frames, results, simulate

TUNNEL = Scenario.load(Path(__file__).parents[2] / "samples" / "scenario-1-rule.toml").updated(
    {"rule.neighbours": None, "output.frame_interval": 8}
)
ARENA = {"agents.box": None, "walls": [{"kind": "arena", "centre": (30, 0), "radius": 6}]}


@pytest.mark.usefixtures("either_driver")
def test_the_files_are_those_of_the_plans_run_in_the_scenarios_frame(tmp_path):
    assert simulate(TUNNEL, tmp_path / "run").exit_code == 0
    simulation = launch(plan_simulation(TUNNEL))
    table = pd.read_csv(tmp_path / "run" / "observables.csv")
    pd.testing.assert_frame_equal(table, boids.observe(simulation, 40, every=8))
    places = np.array([frame.particles.position[:, :2] for frame in frames(tmp_path / "run")])
    np.testing.assert_allclose(places[-1], simulation.positions - (10, 6), atol=1e-6)
    assert np.linalg.norm(places - (-4, 1), axis=-1).min() > 2 - 1e-6
    assert places[..., 1].min() >= -4


@pytest.mark.parametrize(
    "changes",
    [{}, pytest.param({"obstacle.strength": 0.1, "obstacle.radius": 2}, marks=pytest.mark.slow)],
)
@pytest.mark.usefixtures("either_driver")
def test_a_longer_run_is_the_unbroken_one(tmp_path, changes):
    scenario = TUNNEL.updated(changes)
    simulate(scenario, tmp_path / "whole")
    simulate(scenario.updated({"agents.duration": 13}), tmp_path / "run")
    assert "Warning" not in simulate(scenario, tmp_path / "run", "--resume").stderr
    assert results(tmp_path / "run") == results(tmp_path / "whole")
    refused = simulate(scenario.updated({"walls.1.radius": 1}), tmp_path / "run", "--resume")
    assert "walls.1.radius was 2.0 and is 1.0" in refused.stderr


@pytest.mark.usefixtures("either_driver")
def test_steps_are_taken_in_pieces_that_end_where_something_is_due(tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.jobs.simulate.recorder._SECONDS_PER_PIECE", 1e6)
    output = {"frame_interval": 100, "observable_interval": 70, "checkpoint_interval": 150}
    stops = []
    with opened_run(TUNNEL.updated({"agents.duration": 200, "output": output}), tmp_path) as run:
        run.finish(lambda done, _: stops.append(done))
    assert stops == [0, 1, 3, 7, 15, 31, 63, 70, 100, 140, 150, 200]


def colour_at(scenario, folder, *points):
    """In the first frame of the movie."""
    pictures = []
    with opened_run(scenario.updated({"agents.duration": 1}), folder) as run:
        run.finish()
    with (
        mock.patch.object(Snapshot, "draw", autospec=True, side_effect=Snapshot.draw) as draw,
        mock.patch.object(movie, "write_gif", lambda shown, *_: pictures.append(next(shown))),
    ):
        movie.write_movie(run, folder / "movie.gif", lambda *_: None)
    pixels = np.asarray(pictures[0]) / 255
    columns, rows = draw.call_args.args[1].transData.transform(points).astype(int).T
    return pixels[-1 - rows, columns]


@pytest.mark.parametrize(
    ("changes", "solid", "free"),
    [
        ({}, [(-4, 1), (-2.3, 1), (5, -5)], [(4, 1), (-1.7, 1), (5, -3.7)]),
        ({"walls.1.centre": (9, 1)}, [(-9.5, 1)], [(-8.5, 1)]),
        (ARENA, [(35, 5)], [(34, 4)]),
    ],
)
@pytest.mark.usefixtures("either_driver")
def test_the_movie_draws_walls_where_they_are(tmp_path, changes, solid, free):
    lone = TUNNEL.updated({"flock.density": 1e-3, **changes})
    colours = colour_at(lone, tmp_path, *solid, *free)
    assert np.allclose(colours, [to_rgb(_SOLID)] * len(solid) + [(1, 1, 1)] * len(free))


@pytest.mark.parametrize("limits", [{}, {"_MOST_ARROWS": 0}, {"_MOST_ARROWS": 0, "_MOST_DOTS": 0}])
@pytest.mark.usefixtures("either_driver")
def test_the_movie_colours_by_heading(tmp_path, monkeypatch, limits):
    for name, limit in limits.items():
        monkeypatch.setattr(f"boids.display.snapshot.{name}", limit)
    # Two headings either side of the ring's seam, whose plain mean would be the opposite one.
    np.savez(tmp_path / "a.npz", positions=[(3, 2)] * 2, velocities=[(-1, 1e-3), (-1, -1e-3)])
    scenario = TUNNEL.updated({"agents.start": str(tmp_path / "a.npz")})
    (colour,) = colour_at(scenario, tmp_path / "run", (3, 2))
    assert colour == pytest.approx(HEADING_COLOURS(0.0)[:3], abs=0.1)  # edges blend with white
