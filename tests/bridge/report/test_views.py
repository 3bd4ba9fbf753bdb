import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bridge
import continuum
from bridge import Scenario
from bridge.agreement.limit import Limit
from bridge.jobs.sweep.sweep_folder import SweepTable
from bridge.sound.listening import listen
from bridge.sound.plane_wave import Sound
from bridge.sound.waves import Waves
from tests.bridge import stand_in
from tests.bridge.jobs.compare import made_tracks
from tests.bridge.sound.made_modes import made_modes
from tests.showing import picture_in, plotted

EXAMPLES = sorted((Path(bridge.__file__).parent / "examples").glob("*.toml"))
HOSTILE = '"><script>$\\bad$'
TRACKS = np.arange(3.0)[:, None, None] * [[1, 0], [0, 1]] + [[0, 0], [5, 5]]


def assert_escaped(html):
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_a_scenario_shows_what_it_changes_and_its_wedge():
    scenario = Scenario().updated({"title": HOSTILE, "flock.sound_speed": 30, "agents.seed": 7})
    assert "agents.seed: 7" in repr(scenario)
    assert "resolution" not in repr(scenario)
    assert_escaped(scenario._repr_html_())
    ends = sorted(tuple(line.get_xydata()[-1]) for line in plotted(scenario).lines)
    np.testing.assert_allclose(np.abs(ends), np.sqrt(0.5))  # tan(angle) = cs / v0


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_is_sketched(path):
    scenario = Scenario.load(path)
    axes = scenario.plot(Figure().add_subplot())
    assert len(axes.patches) >= len(scenario.predators) + len(scenario.walls)
    assert 0 < np.ptp(axes.get_xlim()) < np.inf
    assert len(repr(scenario).splitlines()) < 35


def test_walls_are_sketched_about_the_middle_of_the_box():
    walls = [{"kind": "inlet"}, {"kind": "ball", "centre": [-4, 1], "radius": 2}]
    scenario = Scenario().updated({"agents.box": (20, 10), "walls": walls})
    *_, inlet, ball = scenario.plot(Figure().add_subplot()).patches
    assert set(inlet.get_xy()[:, 0]) == {-10}
    assert ball.center == (-4, 1)


@pytest.mark.slow
def test_a_validation_shows_its_verdict_and_the_agents_wake(monkeypatch):
    stand_in.replace_agents(monkeypatch, stand_in.scaled_theory(1.2))
    result = bridge.validate(Scenario().updated(stand_in.SMALL | {"title": HOSTILE}))
    assert repr(result).startswith("Failed: error 20%, tolerance 5%")
    assert_escaped(result._repr_html_())
    np.testing.assert_array_equal(plotted(result).images[0].get_array(), result.fields.agents.T)


def test_a_wake_in_space_is_shown_in_its_middle_plane():
    x, scenario = np.linspace(-0.4, 0.4, 9), Scenario()
    wake = continuum.steady_wake(scenario.flock, scenario.obstacle, x, x, x)
    axes = stand_in.compare(wake, wake, 0.1).plot(Figure().add_subplot())
    np.testing.assert_array_equal(axes.images[0].get_array(), wake.density_contrast[..., 4].T)


@pytest.mark.slow
def test_a_comparison_of_tracks():
    result = bridge.compare_tracks(made_tracks.table([made_tracks.lattice()]), made_tracks.SMALL)
    assert repr(result).startswith("Passed")
    assert plotted(result).images


def test_a_limit():
    runs = {"spacings": (0.04, 0.02, 0.01), "errors": (0.16, 0.04, 0.01)}
    sizes = dict.fromkeys(("error", "uncertainty", "truncation", "floor"), 0.001)
    limit = Limit(order=2, likeness=1, **runs, **sizes)
    assert "error 0.1%" in repr(limit)
    assert plotted(limit).lines[1].get_xydata().tolist() == [[25, 16], [50, 4], [100, 1]]


def test_waves_with_and_without_a_medium():
    waves = listen(made_modes(1))
    assert f"sound_speed: {waves.medium.sound_speed:.2f}" in repr(waves)
    assert len(plotted(waves).lines) == 2
    unknown = Waves(summary="Not determined.", warnings=(HOSTILE,))
    assert_escaped(unknown._repr_html_())
    assert "<img" not in unknown._repr_html_()
    assert "not determined" in unknown.plot(Figure().add_subplot()).texts[0].get_text()


def test_a_plane_wave():
    times = np.linspace(0, 9, 20)
    found = {"speed": 1.5, "speed_error": np.nan, "damping": 0.1, "damping_error": 0.02}
    sound = Sound(wavevector=(1, 0), misfit=0, times=times, response=np.cos(times) + 0j, **found)
    assert "speed: 1.5\n  damping: 0.100 ± 0.020" in repr(sound)
    np.testing.assert_array_equal(plotted(sound).lines[0].get_ydata(), np.cos(times))


@pytest.mark.slow
def test_the_paper():
    found = bridge.reproduce_paper()
    assert repr(found).count(": fails") == 2
    assert plotted(found).images


def test_a_sweep_draws_the_mean_of_its_replicas():
    scenario = Scenario().updated({"title": HOSTILE, "sweep": {"flock.speed": [20, 10]}})
    cases = {"flock.speed": [20.0, 20.0, 10.0, 10.0], "error": [0.1, 0.3, 0.5, np.nan]}
    result = SweepTable(pd.DataFrame(cases).assign(verdict="failed", tolerance=0.05), scenario)
    assert_escaped(result.shown()._repr_html_())
    assert plotted(result.shown()).lines[1].get_xydata().tolist() == [[10, 0.5], [20, 0.2]]
    empty = replace(result, table=result.table.assign(error=np.nan))
    assert "No case" in empty.plot(Figure().add_subplot()).texts[0].get_text()


def test_a_table_that_shows_itself_is_still_a_plain_one():
    table = bridge.describe_tracks(TRACKS)
    np.testing.assert_allclose(plotted(table).lines[0].get_ydata(), np.sqrt(0.5))
    assert table.plot(axes := Figure().add_subplot()) is axes
    assert type(table) is pd.DataFrame
    assert b"bridge" not in pickle.dumps(table)
    axes = table.plot(x="frame", y="size", ax=Figure().add_subplot())
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), table["size"])
    assert table.plot.scatter("frame", "size", ax=Figure().add_subplot()).collections
    del table["rotation"]
    assert "<table" in table._repr_html_()


def test_tracks_are_animated_and_a_long_recording_is_thinned(monkeypatch):
    assert picture_in(bridge.animate_tracks(TRACKS, every=2)._repr_html_()).n_frames == 2
    monkeypatch.setattr("bridge.report.movie.animation_of", lambda shots: shots)
    shots = bridge.animate_tracks(
        np.arange(250.0)[:, None, None] + [[0, 1]], reading={"box": (9, 9)}
    )
    assert [shot.title for shot in shots] == [f"frame {n}" for n in range(0, 250, 4)]
    assert shots[3].positions.tolist() == [[3, 4]]
